"""Glyphs and every other figure."""

from angioglyph.glyphs.canvas import save_figure
from angioglyph.glyphs.drawings import draw_network, draw_overlay
from angioglyph.glyphs.plots import draw_metric
from angioglyph.glyphs.row import plot_glyphs

__all__ = ["draw_metric", "draw_network", "draw_overlay", "plot_glyphs", "save_figure"]
