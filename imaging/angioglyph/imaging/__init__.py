"""From images to networks, and from networks to images."""

from angioglyph.imaging.extraction import Extraction, analyse, extract
from angioglyph.imaging.image import Image
from angioglyph.imaging.microscope import render, voxelise
from angioglyph.imaging.reading import read_image

__all__ = ["Extraction", "Image", "analyse", "extract", "read_image", "render", "voxelise"]
