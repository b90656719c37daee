from .animation import growth_gif
from .canvas import figure_bytes, new_axes, new_figure
from .drawings import Limits, draw_agreement, edge_values, shared_limits, value_range
from .fonts import without_a_font
from .labels import axis_label, display_unit, metric_name, number
from .maps import plot_maps
from .overlays import overlay_picture
from .perfusion import flow_range, plot_flow, plot_oxygen
from .plates import plot_cells, plot_galleries, plot_gel_sections, plot_networks, plot_sweep
from .plots import draw_bands, draw_course, draw_curves, draw_distributions, draw_histogram, draw_posterior, draw_trend
from .row import check_style

__all__ = [
    "Limits",
    "axis_label",
    "check_style",
    "display_unit",
    "draw_agreement",
    "draw_bands",
    "draw_course",
    "draw_curves",
    "draw_distributions",
    "draw_histogram",
    "draw_posterior",
    "draw_trend",
    "edge_values",
    "figure_bytes",
    "flow_range",
    "growth_gif",
    "metric_name",
    "new_axes",
    "new_figure",
    "number",
    "overlay_picture",
    "plot_cells",
    "plot_flow",
    "plot_galleries",
    "plot_gel_sections",
    "plot_maps",
    "plot_networks",
    "plot_oxygen",
    "plot_sweep",
    "shared_limits",
    "value_range",
    "without_a_font",
]
