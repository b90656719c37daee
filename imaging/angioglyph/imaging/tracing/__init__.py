"""From a mask to a network."""

from angioglyph.imaging.tracing.cleaning import clean_mask
from angioglyph.imaging.tracing.pipeline import trace

__all__ = ["clean_mask", "trace"]
