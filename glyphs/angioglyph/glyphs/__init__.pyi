from .canvas import save_figure
from .drawings import draw_network, draw_overlay
from .plots import draw_metric
from .row import plot_glyphs

__all__ = ["draw_metric", "draw_network", "draw_overlay", "plot_glyphs", "save_figure"]
