"""A stand-in for simulating a whole study at any setting, made from single simulations at nearby ones.

A study of twelve networks at each of pyABC's thousands of proposals would take hours. Instead a quadratic surface
through the nearest simulations gives the trend, and their own scatter about it is resampled for the subjects.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from angioglyph.validation.calibration.summaries import of_study

Floats = NDArray[np.float64]

_NEIGHBOUR_SHARE, _PER_TERM = 0.3, 10
_RIDGE = 1e-3


class Local(NamedTuple):
    """The summaries at one place."""

    trend: Floats
    slopes: Floats  # (n_parameters, n_summaries)
    scatter: Floats  # the nearest simulations' residuals
    trend_error: float  # in units of one residual


@dataclass(frozen=True, eq=False)
class Emulator:
    """`places` is (n_simulations, n_parameters) in the unit cube, and `summaries` has a row for each."""

    places: Floats
    summaries: Floats
    n_subjects: int

    @cached_property
    def _pairs(self) -> tuple[NDArray[np.intp], ...]:
        return np.triu_indices(self.places.shape[1])

    def studies(self, place: Floats, count: int, rng: np.random.Generator) -> Floats:
        """(count, n_summaries): what studies the size of the data's would find at this place."""
        trend, _, scatter, trend_error = self.around(place)
        subjects = scatter[rng.integers(len(scatter), size=(count, self.n_subjects + 1))]
        # The last draw stands for the error of the trend itself, which a small budget leaves large.
        return trend + of_study(subjects[:, :-1]) + trend_error * subjects[:, -1]

    def around(self, place: Floats) -> Local:
        """The surface through the nearest simulations."""
        steps = self.places - place
        distances = np.sqrt((steps**2).sum(axis=1))
        n_terms = 1 + len(place) + len(self._pairs[0])
        count = min(max(int(_NEIGHBOUR_SHARE * len(steps)), _PER_TERM * n_terms), len(steps))
        near = np.argsort(distances)[:count]
        reach = 1.05 * distances[near[-1]]
        x, weights = steps[near] / reach, 1 - (distances[near] / reach) ** 2
        terms = np.column_stack([np.ones(count), x, x[:, self._pairs[0]] * x[:, self._pairs[1]]])
        weighted = terms.T * weights
        solver = np.linalg.solve(weighted @ terms + _RIDGE * np.diag(np.arange(n_terms) > 0), weighted)
        surface = solver @ self.summaries[near]
        leverage = np.minimum((terms * solver.T).sum(axis=1), 0.9)
        residuals = (self.summaries[near] - terms @ surface) / np.sqrt(1 - leverage)[:, None]
        nearest = residuals[: max(count // 2, min(count, 30))]
        return Local(surface[0], surface[1 : 1 + len(place)] / reach, nearest, float(np.linalg.norm(solver[0])))
