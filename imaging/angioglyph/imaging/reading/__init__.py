"""Image files, as microscopes and other tools save them."""

from angioglyph.imaging.reading.files import image_parts, is_image
from angioglyph.imaging.reading.loading import read_image
from angioglyph.imaging.reading.slices import holds_slices

__all__ = ["holds_slices", "image_parts", "is_image", "read_image"]
