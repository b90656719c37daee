"""The ratio of two groups' means, with its interval."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from angioglyph.validation.statistics.designs import Design, without_gaps


def ratio_interval(
    design: Design, values: NDArray[np.float64], level: float = 0.95, *, geometric: bool = False
) -> tuple[float, float, float]:
    """The group's mean over the reference's, and a t interval for its logarithm by the delta method.

    A bootstrap would be far too narrow with five subjects. The interval is NaN when a group has one subject
    or a mean of zero. Positive values that span orders of magnitude need `geometric` means, or it is too narrow.
    """
    design, values = without_gaps(design, values)
    ours, theirs = values[design.observed()], values[~design.observed()]
    if not (len(ours) and len(theirs)):
        return math.nan, math.nan, math.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = float(np.exp(np.log(ours).mean() - np.log(theirs).mean()) if geometric else ours.mean() / theirs.mean())
    if not (design.testable and 0 < ratio < math.inf):
        return ratio, math.nan, math.nan

    # Each subject's share of the error of a log mean. A paired subject's two shares partly cancel.
    relative = (np.log(x) if geometric else x / x.mean() for x in (ours, theirs))
    up, down = ((x - x.mean()) / math.sqrt(len(x) * (len(x) - 1)) for x in relative)
    variance = max(float(up @ up + down @ down - 2 * up[: design.n_pairs] @ down[: design.n_pairs]), 0.0)
    if variance < 1e-24:
        return ratio, ratio, ratio
    freedom = min(design.sizes) - 1.0
    if design.n_pairs == 0:  # Welch and Satterthwaite
        freedom = variance**2 / sum(float(x @ x) ** 2 / (len(x) - 1) for x in (up, down))
    reach = math.exp(min(special.stdtrit(freedom, (1 + level) / 2) * math.sqrt(variance), 100))
    return ratio, ratio / reach, ratio * reach
