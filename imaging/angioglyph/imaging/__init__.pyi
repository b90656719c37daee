from .extraction import Extraction, analyse, extract
from .image import Image
from .microscope import render, voxelise
from .reading import read_image

__all__ = ["Extraction", "Image", "analyse", "extract", "read_image", "render", "voxelise"]
