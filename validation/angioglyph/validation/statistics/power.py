"""What a study could have found, from the spread that it showed."""

import numpy as np
from scipy import optimize, stats

from angioglyph.validation.statistics.linear_model import Floats

POWER = 0.8
MOST_SUBJECTS = 1000


def detectable(error: float, freedom: float, threshold: float) -> float:
    """The difference that a t test finds four times in five, at this p-value."""
    limit = stats.t.isf(threshold / 2, freedom)
    return float(error * optimize.brentq(lambda shift: _power(shift, freedom, threshold) - POWER, 0, 3 * limit + 3))


def subjects_needed(difference: float, error: float, freedom: float, n: float, threshold: float) -> int | None:
    """In each group, where `n` gave this error and these degrees of freedom. None if over `MOST_SUBJECTS`."""
    sizes = np.arange(2, MOST_SUBJECTS + 1)
    enough = _power(difference / error * np.sqrt(sizes / n), freedom * (sizes - 1) / (n - 1), threshold) >= POWER
    return int(sizes[enough][0]) if enough.any() else None


def _power(shift: Floats | float, freedom: Floats | float, threshold: float) -> Floats:
    # SciPy gives NaN so far out in the tail that the test cannot miss.
    return np.asarray(np.nan_to_num(stats.nct.sf(stats.t.isf(threshold / 2, freedom), freedom, shift), nan=1.0))
