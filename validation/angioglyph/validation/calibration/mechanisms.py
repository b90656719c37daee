"""Which parameters would have to differ for the model to give the difference between groups.

Each subject gets its own estimate, by one Gauss–Newton step from its group's fit. A posterior would share a change
out between the parameters that trade off; this step does not, and gives those a wide spread instead. The estimates
are then compared as any metric is, so the intervals come from the variation between subjects.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from angioglyph.validation.calibration.emulator import Emulator, Floats
from angioglyph.validation.calibration.priors import Prior
from angioglyph.validation.statistics.comparison import compare
from angioglyph.validation.statistics.designs import ALPHA

_PRECISION = 0.02  # to which the emulator is trusted on any summary, however little that varies


@dataclass(frozen=True, eq=False)
class GroupEstimates:
    """In the unit cube, with a column for each parameter."""

    subjects: pd.DataFrame
    emulator_errors: Floats  # the SD that the emulator adds to their mean
    is_open: Sequence[bool]  # unconstrained

    @classmethod
    def of(
        cls, summaries: pd.DataFrame, emulator: Emulator, place: Floats, priors: Sequence[Prior]
    ) -> "GroupEstimates":
        """From each subject's summaries, and the group's best fit."""
        trend, slopes, scatter, trend_error = emulator.around(place)
        covariance = np.atleast_2d(np.cov(scatter.T))
        weighted = slopes @ np.linalg.inv(covariance + _PRECISION**2 * np.eye(len(trend)))
        gain = np.linalg.solve(weighted @ slopes.T + 1e-6 * np.eye(len(place)), weighted)
        spreads = np.sqrt(np.diag(gain @ covariance @ gain.T))
        # A direction that changes no summary keeps the prior's variance, which is 1/12.
        unseen = ((np.eye(len(place)) - gain @ slopes.T) ** 2).sum(axis=1) / 12
        widths = 2 * 1.96 * np.sqrt(spreads**2 * (1 / len(summaries) + trend_error**2) + unseen)
        places = place + (summaries.to_numpy() - trend) @ gain.T
        is_open = [prior.leaves_open(width) for prior, width in zip(priors, widths, strict=True)]
        return cls(pd.DataFrame(places, summaries.index, [p.name for p in priors]), trend_error * spreads, is_open)


def parameter_ratios(groups: Mapping[str, GroupEstimates], priors: Sequence[Prior]) -> pd.DataFrame:
    """The rows of `ratios.csv`, against the first group. Intervals and p-values hold for all rows together."""
    (reference, base), *others = groups.items()
    rows: list[dict[str, Any]] = []
    for name, group in others:
        for column, prior in enumerate(priors):
            row: dict[str, Any] = {"parameter": prior.name, "group": name, "reference": reference}
            row |= {"n": len(group.subjects), "n_reference": len(base.subjects), "status": "unconstrained"}
            if not (group.is_open[column] or base.is_open[column]):
                row |= _difference(group.subjects[prior.name], base.subjects[prior.name])
                row["error"] = np.linalg.norm(
                    [row["error"], group.emulator_errors[column], base.emulator_errors[column]]
                )
                row |= {"prior": prior, "base": base.subjects[prior.name].mean()}
            rows.append(row)
    count = max(sum(row.get("error", np.nan) > 0 for row in rows), 1)
    columns = ["parameter", "group", "reference", "ratio", "low", "high", "p_adjusted", "status", "n", "n_reference"]
    return pd.DataFrame([_judged(row, count) if "prior" in row else row for row in rows], columns=columns).assign(
        format_version=1
    )


def _difference(group: pd.Series, reference: pd.Series) -> dict[str, Any]:
    """Welch's, or within pairs. The exponential undoes `compare`'s logarithm."""
    table = pd.concat([reference, group], keys=["reference", "group"], names=["group", "subject"])
    test = compare(np.exp(table.clip(-100, 100)).reset_index(name="place"), metrics=["place"]).tests.iloc[-1]
    return {"difference": test["difference"], "error": test["standard_error"], "freedom": test["df"]}


def _judged(row: dict[str, Any], count: int) -> dict[str, Any]:
    """With Šidák's adjustment."""
    difference, error, prior = row["difference"], row["error"], row["prior"]
    p = 1 - (1 - 2 * special.stdtr(row["freedom"], -abs(difference) / error)) ** count
    reach = -special.stdtrit(row["freedom"], (1 - (1 - ALPHA) ** (1 / count)) / 2) * error
    base = prior.at(row["base"])
    ends = prior.at(row["base"] + difference + np.array([0, -reach, reach]).clip(-20, 20)) / (
        base if base > 0 else np.nan
    )
    status = "untested" if np.isnan(p) else "differs" if p < ALPHA else "not_established"
    return row | dict(zip(("ratio", "low", "high"), ends, strict=True)) | {"p_adjusted": p, "status": status}
