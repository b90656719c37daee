"""Run many files or simulations, into folders that can be resumed."""

# The public names are listed in `__init__.pyi`. Each is imported on first use, so that a worker that only
# simulates or measures does not load the plotting and imaging libraries.

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
