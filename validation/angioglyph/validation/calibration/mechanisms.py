"""Which parameters would have to differ for the model to give the difference between groups.

Each subject gets its own estimate, by one Gauss–Newton step from its group's fit. A posterior would share a change
out between the parameters that trade off; this step does not, and gives those a wide spread instead. The estimates
are then compared as any metric is, so the intervals come from the variation between subjects.

That spread costs power, and adjusting for every parameter would cost more. So the parameter that best explains the
difference alone is first tested with the others held equal, which is sensitive, and adjusted. If it passes, its test
with the others free needs no second adjustment.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from angioglyph.validation.calibration.emulator import Emulator, Floats
from angioglyph.validation.calibration.priors import Prior
from angioglyph.validation.statistics.comparison import compare
from angioglyph.validation.statistics.designs import ALPHA

_PRECISION = 0.02  # to which the emulator is trusted on any summary, however little that varies
_EMULATOR_FREEDOM = 30  # its scatter comes from at least so many simulations
_RIDGE = 1e-6


@dataclass(frozen=True, eq=False)
class GroupEstimates:
    """In the unit cube, with a column for each parameter."""

    subjects: pd.DataFrame
    covariance: Floats  # of one subject's estimates, by the model's own chance
    trend_error: float  # what the emulator adds to their mean, in SDs of one subject
    is_open: Sequence[bool]  # unconstrained

    @classmethod
    def of(
        cls, summaries: pd.DataFrame, emulator: Emulator, place: Floats, priors: Sequence[Prior]
    ) -> "GroupEstimates":
        """From each subject's summaries, and the group's best fit."""
        trend, slopes, scatter, trend_error = emulator.around(place)
        covariance = np.atleast_2d(np.cov(scatter.T))
        weighted = slopes @ np.linalg.inv(covariance + _PRECISION**2 * np.eye(len(trend)))
        gain = np.linalg.solve(weighted @ slopes.T + _RIDGE * np.eye(len(place)), weighted)
        own = gain @ covariance @ gain.T
        # A direction that changes no summary keeps the prior's variance, which is 1/12.
        unseen = ((np.eye(len(place)) - gain @ slopes.T) ** 2).sum(axis=1) / 12
        widths = 2 * 1.96 * np.sqrt(np.diag(own) * (1 / len(summaries) + trend_error**2) + unseen)
        places = place + (summaries.to_numpy() - trend) @ gain.T
        is_open = [prior.leaves_open(width) for prior, width in zip(priors, widths, strict=True)]
        return cls(pd.DataFrame(places, summaries.index, [p.name for p in priors]), own, trend_error, is_open)


class _Difference(NamedTuple):
    """Between two groups' means, in the unit cube."""

    size: float
    error: float
    freedom: float

    @classmethod
    def along(cls, weights: Floats, group: GroupEstimates, base: GroupEstimates) -> "_Difference":
        """Of a weighted sum of the estimates: Welch's, or within pairs. The exponential undoes `compare`'s log."""
        sums = [one.subjects @ weights for one in (base, group)]
        table = pd.concat(sums, keys=["reference", "group"], names=["group", "subject"])
        test = compare(np.exp(table.clip(-100, 100)).reset_index(name="place"), metrics=["place"]).tests.iloc[-1]
        own = np.float64(test["standard_error"]) ** 2
        emulated = sum(weights @ one.covariance @ weights * one.trend_error**2 for one in (base, group))
        freedom = (own + emulated) ** 2 / (own**2 / test["df"] + emulated**2 / _EMULATOR_FREEDOM)
        return cls(test["difference"], float(np.sqrt(own + emulated)), freedom)

    def p_value(self, count: int) -> float:
        """With Šidák's adjustment for `count` tests."""
        return float(1 - (1 - 2 * special.stdtr(self.freedom, -abs(self.size) / self.error)) ** count)

    def ratios(self, prior: Prior, base: float, count: int) -> Floats:
        """The ratio and the ends of its interval, adjusted likewise."""
        reach = -special.stdtrit(self.freedom, (1 - (1 - ALPHA) ** (1 / count)) / 2) * self.error
        ends = prior.at(base + self.size + np.array([0, -reach, reach]).clip(-20, 20))
        return np.asarray(ends / (prior.at(base) if prior.at(base) > 0 else np.nan))


def parameter_ratios(groups: Mapping[str, GroupEstimates], priors: Sequence[Prior]) -> pd.DataFrame:
    """The rows of `ratios.csv`, against the first group."""
    (reference, base), *others = groups.items()
    is_open = {name: np.logical_or(group.is_open, base.is_open) for name, group in others}
    count = sum(int((~flags).sum()) for flags in is_open.values())
    rows: list[dict[str, Any]] = []
    for name, group in others:
        leader, alone = _best_alone(group, base)
        p_alone = alone.p_value(len(priors) * len(others))
        for column, prior in enumerate(priors):
            row: dict[str, Any] = {"parameter": prior.name, "group": name, "reference": reference}
            row |= {"n": len(group.subjects), "n_reference": len(base.subjects), "status": "unconstrained"}
            if not is_open[name][column]:
                free = _Difference.along(np.eye(len(priors))[column], group, base)
                leads = column == leader and p_alone < ALPHA and alone.size * free.size > 0
                p = max(free.p_value(1), p_alone) if leads else free.p_value(count)
                ends = free.ratios(prior, base.subjects[prior.name].mean(), 1 if leads else count)
                row |= dict(zip(("ratio", "low", "high"), ends, strict=True)) | {"p_adjusted": p}
                short = "would_suffice" if leads else "not_established"
                row["status"] = "untested" if np.isnan(p) else "differs" if p < ALPHA else short
            rows.append(row)
    columns = ["parameter", "group", "reference", "ratio", "low", "high", "p_adjusted", "status", "n", "n_reference"]
    return pd.DataFrame(rows, columns=columns).assign(format_version=1)


def _best_alone(group: GroupEstimates, base: GroupEstimates) -> tuple[int, _Difference]:
    """The parameter that accounts for most of the difference when all others are held equal, and its change then."""
    covariance = group.covariance + base.covariance
    precision = np.linalg.inv(covariance + _RIDGE * np.eye(len(covariance)))
    scores = precision @ (group.subjects.mean() - base.subjects.mean()).to_numpy()
    leader = int(np.argmax(scores**2 / np.diag(precision)))
    return leader, _Difference.along(precision[leader] / precision[leader, leader], group, base)
