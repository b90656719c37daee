"""The range that is searched for each parameter."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from angioglyph.engine import Parameters
from angioglyph.workflows.support import suggestion

MAX_FITTED = 6

_LOG_FROM = 3.0
_OPEN_SHARE, _OPEN_FACTOR = 0.7, 6.0


@dataclass(frozen=True)
class Prior:
    """Uniform between two values; in the logarithm when they are at least a factor of three apart."""

    name: str
    low: float
    high: float

    @property
    def log(self) -> bool:
        """Whether it is uniform in the logarithm."""
        return 0 < _LOG_FROM * self.low <= self.high

    def leaves_open(self, share: float) -> bool:
        """Whether an interval over this share of the range leaves the parameter unconstrained."""
        return not share <= _OPEN_SHARE or (self.log and (self.high / self.low) ** share > _OPEN_FACTOR)

    def at(self, place: ArrayLike) -> Any:
        """The value at a place from 0 to 1.

        >>> float(Prior("sprouting", 1, 100).at(0.5)), float(Prior("steps", 600, 1000).at(0.5))
        (10.0, 800.0)
        """
        share = np.asarray(place)
        return self.low * (self.high / self.low) ** share if self.log else self.low + (self.high - self.low) * share


def checked_priors(fit: Mapping[str, Sequence[float]], parameters: Parameters) -> list[Prior]:
    """The priors, once the model is known to accept all that they span."""
    if not 1 <= len(fit) <= MAX_FITTED:
        raise ValueError(f"{len(fit)} parameters cannot be fitted; give from 1 to {MAX_FITTED}, as NAME=LOW:HIGH")
    numeric = [name for name, value in parameters if type(value) in (int, float) or name == "vessel_radius"]
    for name, ends in fit.items():
        if name not in numeric:
            raise ValueError(f"{name!r} is no parameter that can be fitted; {suggestion(name, numeric)}")
        if len(ends) != 2 or not -math.inf < ends[0] < ends[1] < math.inf:
            raise ValueError(
                f"the range {':'.join(map(str, ends))} of {name} is empty; give LOW:HIGH, with LOW below HIGH"
            )
    priors = [Prior(name, float(low), float(high)) for name, (low, high) in fit.items()]
    # The corners, and one inner point for a parameter that takes only certain values.
    for places in [*itertools.product((0, 1), repeat=len(priors)), [1 / math.pi] * len(priors)]:
        try:
            setting_at(parameters, priors, places)
        except ValueError as error:
            raise ValueError(f"the ranges to fit hold a setting that the model refuses: {error}") from None
    return priors


def setting_at(parameters: Parameters, priors: Sequence[Prior], places: ArrayLike) -> Parameters:
    """The parameters at a point of the unit cube. Counts, such as `steps`, are rounded."""
    values = {prior.name: float(prior.at(place)) for prior, place in zip(priors, np.asarray(places), strict=True)}
    whole = {name: round(value) for name, value in values.items() if isinstance(getattr(parameters, name), int)}
    return parameters.replace(**values | whole)
