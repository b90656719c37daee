"""What the other parts may use of `glyphs`, beyond its public names. It is no promise to users."""

from angioglyph.glyphs.animation import growth_gif
from angioglyph.glyphs.canvas import figure_bytes, new_axes, new_figure
from angioglyph.glyphs.drawings import Limits, draw_agreement, shared_limits
from angioglyph.glyphs.labels import axis_label, display_unit, metric_name, number
from angioglyph.glyphs.plates import plot_cells, plot_galleries, plot_gel_sections, plot_networks, plot_sweep
from angioglyph.glyphs.plots import draw_curves, draw_histogram, draw_posterior, draw_trend
from angioglyph.glyphs.row import check_style

__all__ = [
    "Limits",
    "axis_label",
    "check_style",
    "display_unit",
    "draw_agreement",
    "draw_curves",
    "draw_histogram",
    "draw_posterior",
    "draw_trend",
    "figure_bytes",
    "growth_gif",
    "metric_name",
    "new_axes",
    "new_figure",
    "number",
    "plot_cells",
    "plot_galleries",
    "plot_gel_sections",
    "plot_networks",
    "plot_sweep",
    "shared_limits",
]
