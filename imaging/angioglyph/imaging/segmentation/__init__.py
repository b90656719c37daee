"""From pixel values to a mask of the vessels."""

from angioglyph.imaging.segmentation.pipeline import Segmentation, adopt, segment

__all__ = ["Segmentation", "adopt", "segment"]
