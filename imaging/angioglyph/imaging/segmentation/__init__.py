"""From pixel values to a mask of the vessels."""

from angioglyph.imaging.segmentation.pipeline import adopt, segment
from angioglyph.imaging.segmentation.result import Segmentation

__all__ = ["Segmentation", "adopt", "segment"]
