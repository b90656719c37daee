"""What readers see: the names and units of metrics, and users' own text kept as text."""

import math
import textwrap

from angioglyph.metrics.support import metric_of


def metric_name(metric: str, ndim: int = 3) -> str:
    """A column's name in plain words."""
    if metric == "volume_fraction" and ndim == 2:
        return "Area fraction"
    return metric_of(metric).label


def display_unit(metric: str, unit: str = "um", ndim: int = 3) -> tuple[float, str]:
    """The factor that takes a column to the unit that readers see, and that unit."""
    label = metric_of(metric)
    if not unit:  # someone else's table, which states none
        return 1.0, ""
    if label.unit == "%":
        return 100.0, "%"
    text = label.unit.format(field="²" if ndim == 2 else "³")
    if unit == "px":
        return 1.0, text.replace("mm", "px").replace("µm", "px")
    power = label.power - ndim if "{field}" in label.unit else label.power
    return 1e-3**power if "mm" in text else 1.0, text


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
