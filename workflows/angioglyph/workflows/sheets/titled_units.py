"""A metric whose title names a unit, as `Total length (mm)` and `length_density [mm/mm²]` do."""

import re
import unicodedata

from angioglyph.metrics.support import METRICS, micrometres
from angioglyph.workflows.sheets.titles import title_key

_POWERS = {"field_size": (2, 3), "pixel_size": (1,), "z_step": (1,), "band_from": (1,), "band_to": (1,)} | {
    name: (metric.power - 2, metric.power - 3) if "{field}" in metric.unit else (metric.power,)
    for name, metric in METRICS.items()
}
_NAMES = {title_key(name): name for name in _POWERS}


def metric_in_unit(title: str) -> tuple[str, float] | None:
    """Our name for the column, and the factor that takes it to µm. None for any other title.

    >>> metric_in_unit("Total length (mm)"), metric_in_unit("length_density [mm/mm²]"), metric_in_unit("depth (mm)")
    (('total_length', 1000.0), ('length_density', 0.001), None)
    """
    text = unicodedata.normalize("NFKC", title).replace("−", "-")[:200]
    parts = re.fullmatch(r"(.+?)\s*[(\[](.+)[)\]]|(.+)[ _]([uμnm]m)", text)
    if not parts or not (name := _NAMES.get(title_key(parts[1] or parts[3]))):
        return None
    unit = re.sub(r"/(px|pixel)$", "", (parts[2] or parts[4]).strip())
    if unit in ("%", "°") and METRICS[name].unit == unit:
        return name, 0.01 if unit == "%" else 1.0
    factor, power = 1.0, 0
    for sign, side in zip((1, -1), re.split(r"/|\bper\b", unit, maxsplit=1), strict=False):
        if side.strip() in ("", "1", "n", "#"):
            continue
        term = re.fullmatch(r"([^\W\d]+)\^?(-?\d)?", side.strip())
        if not term or not (size := micrometres(term[1].casefold())):
            return None
        exponent = sign * int(term[2] or 1)
        factor, power = factor * size**exponent, power + exponent
    if power not in _POWERS[name]:
        raise ValueError(f"{unit} is no unit of {name}; correct the title {title!r}")
    return name, factor
