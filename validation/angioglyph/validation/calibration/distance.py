"""How far a study's summaries are from the data's, and which settings come near."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from angioglyph.validation.calibration.emulator import Emulator, Floats

_N_STUDIES, _MOST_PLACES = 200, 600
_PRECISION = 0.01  # no summary is trusted to better than about 1%, however little it varies
_PLAUSIBLE = 25.0  # in squared standard errors beyond the best fit
_PADDING = 0.05
_PULL = 0.25  # of a range, which costs as much as one standard error


@dataclass(frozen=True, eq=False)
class Distance:
    """Mahalanobis distance from the data, in the standard errors of a study at the best setting."""

    observed: Floats
    whitening: Floats
    places: Floats
    squares: Floats  # of the distance of the expected study at each place

    @classmethod
    def fitted(cls, emulator: Emulator, observed: Floats, rng: np.random.Generator) -> "Distance":
        """Find the best setting with the typical covariance, and then take the covariance there."""
        places = emulator.places[:: 1 + len(emulator.places) // _MOST_PLACES]
        studies = np.array([emulator.studies(place, _N_STUDIES, rng) for place in places])
        means = studies.mean(axis=1)
        centred = studies - means[:, None]
        covariances = np.einsum("psi,psj->pij", centred, centred) / (_N_STUDIES - 1)
        spreads = np.trace(covariances, axis1=1, axis2=2)
        chosen = spreads <= np.median(spreads)
        for _ in range(2):
            covariance = covariances[chosen].mean(axis=0) + _PRECISION**2 * np.eye(len(observed))
            whitening = np.linalg.inv(np.linalg.cholesky(covariance))
            squares = (((means - observed) @ whitening.T) ** 2).sum(axis=1)
            chosen = squares <= np.quantile(squares, 0.05)
        return cls(observed, whitening, places, squares)

    def best_near(self, emulator: Emulator, start: Floats) -> Floats:
        """The best fit, which keeps to `start` in the directions that the data leave free."""

        def misses(place: Floats) -> Floats:
            return np.append(self.whitening @ (emulator.around(place).trend - self.observed), (place - start) / _PULL)

        return np.asarray(
            optimize.least_squares(misses, start.clip(0.01, 0.99), bounds=(0, 1), diff_step=0.02, max_nfev=30).x
        )

    def __call__(self, study: Floats) -> float:
        return float(np.linalg.norm(self.whitening @ (study - self.observed)))

    @property
    def reachable(self) -> bool:
        """Whether some setting is as near the data as one study in a thousand is to its own expectation."""
        return bool(self.squares.min() < special.chdtri(len(self.observed), 0.001))

    def plausible_box(self) -> tuple[Floats, Floats]:
        """The corners of a box round all settings that the data have not ruled out."""
        limit = max(1.2 * self.squares.min() + _PLAUSIBLE, np.quantile(self.squares, 0.03))
        near = self.places[self.squares <= limit]
        return np.maximum(near.min(axis=0) - _PADDING, 0), np.minimum(near.max(axis=0) + _PADDING, 1)
