from .canvas import save_figure
from .drawings import draw_network, draw_overlay
from .maps import draw_distance_map, draw_rose
from .plots import draw_metric
from .row import plot_glyphs

__all__ = [
    "draw_distance_map",
    "draw_metric",
    "draw_network",
    "draw_overlay",
    "draw_rose",
    "plot_glyphs",
    "save_figure",
]
