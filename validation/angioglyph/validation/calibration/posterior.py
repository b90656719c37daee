"""The posterior from pyABC, and the estimates that it gives."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from angioglyph.metrics.support import require
from angioglyph.validation.calibration.distance import Distance
from angioglyph.validation.calibration.emulator import Emulator, Floats
from angioglyph.validation.calibration.priors import Prior

N_PARTICLES, MAX_GENERATIONS = 400, 12

_KEPT_SHARE, _LEAST_ACCEPTANCE = 0.3, 0.1
_END = 0.02  # a share of the prior's range


def load_pyabc() -> Any:
    """pyABC, or an error that says how to install it."""
    return require("pyabc", extra="calibrate", purpose="calibrate")


def sample_posterior(
    emulator: Emulator, distance: Distance, seed: int, tell: Callable[[int, int], None]
) -> tuple[Floats, Floats]:
    """Places in the unit cube and their weights, by sequential Monte Carlo until few proposals are accepted."""
    pyabc, rng = load_pyabc(), np.random.default_rng(seed)
    names = [f"p{axis}" for axis in range(emulator.places.shape[1])]

    studies: dict[bytes, Floats] = {}

    def model(values: Any) -> dict[str, float]:
        place = np.array([values[name] for name in names])
        study = studies[place.tobytes()] = emulator.studies(place, 1, rng)[0]
        return {"distance": distance(study)}

    class Tolerance(pyabc.QuantileEpsilon):  # type: ignore[name-defined, misc]
        def update(self, t: int, *args: Any, **kwargs: Any) -> None:
            tell(t, MAX_GENERATIONS)
            super().update(t, *args, **kwargs)

    with _contained(seed):
        abc = pyabc.ABCSMC(
            model,
            pyabc.Distribution(**{name: pyabc.RV("uniform", 0, 1) for name in names}),
            lambda simulated, _: simulated["distance"],
            population_size=N_PARTICLES,
            # As wide as the population itself. Narrower steps give the few that reach the tails enormous weights.
            transitions=pyabc.MultivariateNormalTransition(bandwidth_selector=lambda *_: 1.0),
            eps=Tolerance(alpha=_KEPT_SHARE),
            sampler=pyabc.SingleCoreSampler(),
        )
        abc.new("sqlite://", {"distance": 0.0})
        history = abc.run(max_nr_populations=MAX_GENERATIONS, min_acceptance_rate=_LEAST_ACCEPTANCE)
        particles, weights = history.get_distribution()
    tell(MAX_GENERATIONS, MAX_GENERATIONS)
    places, weights = particles[names].to_numpy(), np.asarray(weights)
    if not distance.reachable:  # an adjustment would extrapolate to data that the model cannot make
        return places, weights
    return _adjusted(places, weights, np.array([studies[p.tobytes()] for p in places]) - distance.observed), weights


def _adjusted(places: Floats, weights: Floats, misses: Floats) -> Floats:
    """Beaumont's regression: move each particle to where it would be had its study hit the data exactly.

    Without it, the tolerance widens every interval. Working in normal quantiles keeps particles within the priors.
    """
    free, roots = special.ndtri(places), np.sqrt(weights)[:, None]
    slopes = np.linalg.lstsq(roots * np.column_stack([np.ones(len(free)), misses]), roots * free)[0][1:]
    moved: Floats = special.ndtr(free - misses @ slopes)
    return moved


def quantiles(places: Floats, weights: Floats) -> Floats:
    """(3, n_parameters): the median and the ends of the 95% interval, in the unit cube."""
    found: Floats = np.quantile(places, [0.5, 0.025, 0.975], axis=0, weights=weights, method="inverted_cdf")
    return found


def estimates(priors: Sequence[Prior], places: Floats, weights: Floats) -> pd.DataFrame:
    """The rows of `estimates.csv`."""
    rows = []
    for prior, (median, low, high) in zip(priors, quantiles(places, weights).T, strict=True):
        status = "at_low_end" if low < _END else "at_high_end" if high > 1 - _END else "constrained"
        values = dict(zip(("median", "low", "high"), prior.at([median, low, high]), strict=True))
        rows.append(
            {"parameter": prior.name, **values, "status": "unconstrained" if prior.leaves_open(high - low) else status}
            | {"prior": "log-uniform" if prior.log else "uniform", "prior_low": prior.low, "prior_high": prior.high}
        )
    return pd.DataFrame(rows).assign(format_version=1)


@contextmanager
def _contained(seed: int) -> Iterator[None]:
    """pyABC logs each generation and draws from NumPy's global stream. Seed that, and put both back afterwards."""
    logger, state = logging.getLogger("ABC"), np.random.get_state()  # noqa: NPY002
    level = logger.level
    logger.setLevel(logging.ERROR)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002
        logger.setLevel(level)
