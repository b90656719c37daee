"""What the other parts may use of `glyphs`, beyond its public names. It is no promise to users."""

import lazy_loader

# The names are in `support.pyi`, and each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub("angioglyph.glyphs", __file__)
