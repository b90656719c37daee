"""Glyphs and every other figure."""

import lazy_loader

# Names load on first use, so that saving an overlay does not wait for matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
