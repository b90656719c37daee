"""What readers see: the names and units of metrics, and users' own text kept as text."""

import math
import textwrap
from typing import NamedTuple


class _Label(NamedTuple):
    name: str
    unit: str = ""  # for data in µm; "{field}" stands for the area or volume that a density refers to
    power: int = 0  # of length, leaving out the field's


_LABELS = {
    "total_length": _Label("Total length", "mm", 1),
    "length_density": _Label("Length density", "mm/mm{field}", 1),
    "volume_fraction": _Label("Volume fraction", "%"),
    "branch_points_per_length": _Label("Branch points per length", "per mm", -1),
    "mean_vessel_length": _Label("Mean vessel length", "µm"),
    "mean_diameter": _Label("Mean diameter", "µm"),
    "tortuosity": _Label("Tortuosity"),
    "branch_angle": _Label("Branch angle", "°"),
    "mean_distance": _Label("Distance to a vessel", "µm"),
    "intervessel_distance": _Label("Intervessel distance", "µm"),
    "n_vessels": _Label("Number of vessels"),
    "n_branch_points": _Label("Number of branch points"),
    "n_tips": _Label("Number of tips"),
    "n_loops": _Label("Number of loops"),
    "n_components": _Label("Number of components"),
    "vessel_density": _Label("Vessel density", "per mm{field}"),
    "branch_point_density": _Label("Branch point density", "per mm{field}"),
    "tip_density": _Label("Tip density", "per mm{field}"),
    "loop_density": _Label("Loop density", "per mm{field}"),
    "component_density": _Label("Component density", "per mm{field}"),
    "extent_x": _Label("Extent in x", "µm"),
    "extent_y": _Label("Extent in y", "µm"),
    "ellipse_area": _Label("Ellipse area", "mm²", 2),
    "displacement": _Label("Displacement", "µm"),
    "waviness": _Label("Waviness"),
    "hairpin_x": _Label("Drift in x"),
    "hairpin_y": _Label("Drift in y"),
    "centre_x": _Label("Centre x", "µm"),
    "vessel_length_q1": _Label("Lower quartile of vessel length", "µm"),
    "vessel_length_median": _Label("Median vessel length", "µm"),
    "vessel_length_q3": _Label("Upper quartile of vessel length", "µm"),
    "vessel_length_distribution": _Label("Distribution of vessel length"),
    "glyph": _Label("Whole glyph"),
}


def metric_name(metric: str, ndim: int = 3) -> str:
    """A column's name in plain words."""
    if metric == "volume_fraction" and ndim == 2:
        return "Area fraction"
    return _LABELS.get(metric, _Label(metric)).name


def display_unit(metric: str, unit: str = "um", ndim: int = 3) -> tuple[float, str]:
    """The factor that takes a column to the unit that readers see, and that unit."""
    label = _LABELS.get(metric, _Label(metric))
    if label.unit == "%":
        return 100.0, "%"
    text = label.unit.format(field="²" if ndim == 2 else "³")
    if unit == "px":
        return 1.0, text.replace("mm", "px").replace("µm", "px")
    return 1e-3 ** (label.power - ndim * ("{field}" in label.unit)), text


def axis_label(metric: str, unit: str = "um", ndim: int = 3) -> str:
    """A column's name and display unit.

    >>> axis_label("length_density", "um", 2)
    'Length density (mm/mm²)'
    """
    text = display_unit(metric, unit, ndim)[1]
    return metric_name(metric, ndim) + (f" ({text})" if text else "")


def number(value: float, digits: int = 3) -> str:
    """A number to a few significant digits, or a dash when it is undefined.

    >>> number(12345.6), number(0.5), number(2e-4), number(math.nan)
    ('12,346', '0.500', '0.000200', '–')
    """
    if not math.isfinite(value):
        return "–"
    if value == 0 or abs(value) < 1e-4:
        return f"{value:.{digits}g}".replace("-", "−")
    decimals = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(decimals, 0)}f}".replace("-", "−")


def plain(text: object, width: int = 1000, max_lines: int = 3) -> str:
    """A user's text, wrapped, that matplotlib will not read as mathematics and that XML can hold."""
    printable = "".join(character if character.isprintable() else " " for character in str(text))
    return textwrap.fill(printable, width, max_lines=max_lines, placeholder="…").replace("$", r"\$")
