"""Random synthetic micrographs with known vessels, on which the shipped U-Nets are trained."""

from angioglyph.imaging.synthesis.micrographs import Micrograph, draw_micrograph

__all__ = ["Micrograph", "draw_micrograph"]
