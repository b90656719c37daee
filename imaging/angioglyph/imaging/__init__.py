"""From images to networks, and from networks to images."""

import lazy_loader

# Names load on first use, so that reading a file does not wait for numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
