"""One metric's contrasts on the scale that suits it, and their intervals as ratios."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from angioglyph.metrics.support import metric_of
from angioglyph.validation.statistics.contrasts import Contrast, Factors
from angioglyph.validation.statistics.linear_model import Fit, Floats, fit

_NOTHING = 1e-7  # of a value: less than this is the computer's rounding
_ROUNDING_SD = 12**-0.5


@dataclass(frozen=True, eq=False)
class Effects:
    """The fit holds the contrasts, then the reference's side of each, then every cell's mean."""

    fit: Fit
    contrasts: list[Contrast]
    is_log: bool
    is_amount: bool  # never negative, so that a ratio means something
    tolerance: float

    @classmethod
    def of(cls, metric: str, factors: Factors, contrasts: list[Contrast]) -> "Effects":
        """On the log scale if every value is positive."""
        values = factors.units[metric].to_numpy(float)
        # A direction has no zero, and so no ratio.
        least, rounding = -1 if metric == "orientation" else np.nanmin(values), _rounding(factors.units, metric)
        bases = [{cell: -w for cell, w in one.weights.items() if w < 0} for one in contrasts]
        matrix = factors.matrix([*(one.weights for one in contrasts), *bases, *({cell: 1.0} for cell in factors.cells)])
        if least > 0:
            return cls(fit(factors.layout, np.log(values), matrix, rounding / values), contrasts, True, True, _NOTHING)
        tolerance = _NOTHING * np.nanmax(np.abs(values))
        return cls(fit(factors.layout, values, matrix, rounding), contrasts, False, bool(least == 0), tolerance)

    @cached_property
    def estimates(self) -> Floats:
        """Differences on the model's scale."""
        own = self.fit.estimates[: len(self.contrasts)]
        return np.where(np.abs(own) <= self.tolerance, 0, own)

    @property
    def errors(self) -> Floats:
        """Their standard errors."""
        return self.fit.errors[: len(self.contrasts)]

    @property
    def varies(self) -> NDArray[np.bool_]:
        """Which contrasts can be tested."""
        return self.errors > self.tolerance

    @property
    def cell_means(self) -> Floats:
        """At the covariates' averages; geometric on the log scale."""
        means = self.fit.estimates[2 * len(self.contrasts) :]
        return np.exp(means) if self.is_log else means

    @property
    def ratios(self) -> Floats:
        """Off the log scale, only a group has one."""
        if self.is_log:
            return np.exp(self.estimates)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.maximum(1 + self.estimates / self._bases, 0))

    def ratio_limits(self, t: Floats) -> tuple[Floats, Floats]:
        """The ratios that lie within `t` standard errors. Off the log scale, by Fieller's theorem."""
        if self.is_log:
            reach = np.minimum(t * self.errors, 500)
            return np.exp(self.estimates - reach), np.exp(self.estimates + reach)
        n, scores, base = len(self.contrasts), self.fit.scores, self._bases
        a = base**2 - t**2 * self.fit.errors[n : 2 * n] ** 2
        b = base * self.estimates - t**2 * (scores[:, :n] * scores[:, n : 2 * n]).sum(axis=0)
        c = self.estimates**2 - t**2 * self.errors**2
        with np.errstate(divide="ignore", invalid="ignore"):
            low, high = (1 + (b + sign * np.sqrt(b**2 - a * c)) / a for sign in (-1, 1))
        # With a reference that may be zero, the interval is open on the side of the estimate.
        low = np.where((a > 0) | ((c > 0) & (self.estimates > 0)), low, 0)
        high = np.where((a > 0) | ((c > 0) & (self.estimates < 0)), high, np.inf)
        known = np.isfinite(self.ratios) & ~np.isnan(c)
        return np.where(known, np.maximum(low, 0), np.nan), np.where(known, np.maximum(high, 0), np.nan)

    @cached_property
    def _bases(self) -> Floats:
        """The reference's mean, where a ratio to it is wanted."""
        n = len(self.contrasts)
        bases = self.fit.estimates[n : 2 * n]
        wanted = np.array([one.term == "group" and self.is_amount for one in self.contrasts])
        return np.where(wanted, np.where(bases > self.tolerance, bases, 0), np.nan)


def _rounding(units: pd.DataFrame, metric: str) -> Floats:
    """A count is uncertain by its last unit. Three counts that happen to be equal do not show that none can differ."""
    count = {"branch_points_per_length": "n_branch_points", "profile_density": "n_profiles"}.get(metric)
    if count or metric_of(metric).density_of:
        step = 1 / units["total_length" if count == "n_branch_points" else "field_size"].to_numpy(float).clip(1e-300)
        step = np.where(step < 1e100, step, 0)
    else:
        totals = (units[metric] * units["n_samples"]).dropna().to_numpy()
        is_count = metric.startswith("n_") or (
            metric_of(metric).label == metric and np.allclose(totals, totals.round(), 0, 1e-9)
        )
        step = np.full(len(units), float(is_count))
    return np.asarray(_ROUNDING_SD * step / np.sqrt(units["n_samples"].to_numpy(float)))
