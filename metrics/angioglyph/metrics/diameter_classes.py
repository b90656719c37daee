"""Length, density and tortuosity by calibre, so that capillaries and trunks can be compared apart."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from angioglyph.metrics.vessels import Vessels

Limits = Sequence[float] | float | str


def class_limits(given: Limits) -> list[float]:
    """The limits as numbers, if they are positive and rise."""
    try:
        limits = [float(x) for x in (given.replace(",", " ").split() if isinstance(given, str) else np.ravel(given))]
    except (TypeError, ValueError):
        limits = []
    if not limits or not all(low < high for low, high in pairwise([0, *limits, math.inf])):
        raise ValueError(f"diameter_classes={given!r} cannot be used; give rising diameters in µm, such as 10,25")
    return limits


def by_diameter(vessels: Vessels, given: Limits) -> dict[str, float]:
    """A vessel belongs, whole, to the class of its mean diameter. One on a limit belongs to the class above."""
    limits, network = class_limits(given), vessels.network
    texts = [np.format_float_positional(limit, trim="-") for limit in limits]
    names = [f"under_{texts[0]}", *(f"{low}_to_{high}" for low, high in pairwise(texts)), f"over_{texts[-1]}"]
    known = ~np.isnan(vessels.diameters)
    classes = np.where(known, np.searchsorted(limits, vessels.diameters * (1 + 1e-9), side="right"), -1)
    size = network.field.content(network.ndim) if network.field else math.nan
    is_defined = known.any() or not len(vessels)
    lengths = [float(vessels.lengths[classes == n].sum()) if is_defined else math.nan for n in range(len(names))]
    return {
        **{f"total_length_{name}": length for name, length in zip(names, lengths, strict=True)},
        **{f"length_density_{name}": length / (size or math.nan) for name, length in zip(names, lengths, strict=True)},
        **{f"tortuosity_{name}": vessels.tortuosity(classes == n) for n, name in enumerate(names)},
    }
