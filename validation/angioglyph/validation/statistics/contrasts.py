"""From a study's design to a model's predictors, and to the contrasts that answer its questions."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from angioglyph.metrics.support import coded
from angioglyph.validation.statistics.linear_model import Codes, Floats, Layout, orthonormal
from angioglyph.validation.statistics.plans import Plan
from angioglyph.validation.statistics.study import TIME
from angioglyph.workflows.support import listed, title_key

Cell = tuple[Any, Any]
"""A group, and a level of the second factor or else ""."""


@dataclass(frozen=True, eq=False)
class Contrast:
    """A weighted sum of the cells' means."""

    term: Literal["group", "interaction", "trend"]
    group: Any
    reference: Any
    level: Any  # "" for all levels together
    weights: dict[Cell, float]
    is_detail: bool = False  # of one level, and not a question about the whole study


@dataclass(frozen=True, eq=False)
class Factors:
    """A mean for each cell, and a slope or a shift for each covariate."""

    units: pd.DataFrame  # a row for each value that is tested
    plan: Plan
    groups: list[Any]
    levels: list[Any]
    scales: list[str]  # the covariates that have a slope

    @cached_property
    def cells(self) -> list[Cell]:
        """Those that have a subject, in order."""
        there = set(self._cell_of_unit)
        return [(group, level) for group in self.groups for level in self.levels if (group, level) in there]

    @cached_property
    def cell_codes(self) -> Codes:
        """Each unit's place in `cells`."""
        places = {cell: place for place, cell in enumerate(self.cells)}
        return np.array([places[cell] for cell in self._cell_of_unit])

    @cached_property
    def subject_codes(self) -> Codes:
        """Each unit's subject, from 0."""
        keys = ["group", "subject"] if self.plan.unpaired else ["subject"]
        return np.asarray(self.units.groupby(keys, sort=False).ngroup())

    @cached_property
    def layout(self) -> Layout:
        """With every covariate."""
        units = pd.DataFrame({"group": pd.factorize(self.units["group"])[0], "cell": self.cell_codes})
        each = units.groupby(self.subject_codes)
        spans = each.nunique()
        strata = each.first()["cell" if spans["cell"].max() == 1 else "group"].to_numpy()
        is_paired = (spans["group"] > 1).mean() > 0.5
        return Layout(self._predictors(*self.plan.adjust), self.subject_codes, 0 * strata if is_paired else strata)

    def matrix(self, weights: list[dict[Cell, float]]) -> Floats:
        """(n, n_predictors)."""
        rows = np.array([[one.get(cell, 0.0) for cell in self.cells] for one in weights])
        return np.pad(rows, ((0, 0), (0, self.layout.predictors.shape[1] - len(self.cells))))

    def contrasts(self, reference: Any) -> list[Contrast]:
        """Each group against the reference, over all levels and at each; how that changes; and the trend."""
        found: list[Contrast] = []
        for group in (group for group in self.groups if group != reference):
            weights = {group: 1.0, reference: -1.0}
            found += self._over_levels("group", group, reference, weights)
            shared = self._shared(weights, least=2) or self._shared(weights)
            if len(shared) > 2 and self._is_ordered:
                found.append(Contrast("interaction", group, reference, "", _along(shared, weights)))
            for level in shared[1:]:
                both = _at([level], weights) | {cell: -w for cell, w in _at(shared[:1], weights).items()}
                found.append(Contrast("interaction", group, reference, level, both, len(shared) > 2))
        if self.plan.trend:
            steps = np.arange(len(self.groups)) - (len(self.groups) - 1) / 2
            slope = dict(zip(self.groups, steps / (steps @ steps), strict=True))
            found += self._over_levels("trend", self.groups[-1], self.groups[0], slope)
        self._refuse_confounding(found)
        return found

    def warnings(self, reference: Any) -> list[str]:
        """Of covariates whose slope has to bridge a gap between the groups."""
        found = []
        for name in self.scales:
            ranges = self.units.groupby("group", sort=False)[name].agg(["min", "max"])
            low, high = ranges.to_numpy()[ranges.index.tolist().index(reference)]
            if len(apart := ranges.index[(ranges["min"] > high) | (ranges["max"] < low)]):
                text = (
                    f"In {name}, {listed(apart)} and {reference} do not overlap, so the adjustment rests on a straight "
                    "line across the gap. If the treatment itself changes it, leave it out of --adjust."
                )
                found.append(coded("covariate-apart", text))
        return found

    @property
    def _is_ordered(self) -> bool:
        """Whether the second factor's levels follow each other, as days do."""
        return bool(TIME.fullmatch(title_key(self.plan.by))) or all(re.search(r"\d", str(x)) for x in self.levels)

    @cached_property
    def _cell_of_unit(self) -> list[Cell]:
        levels = self.units[self.plan.by] if self.plan.by else [""] * len(self.units)
        return list(zip(self.units["group"], levels, strict=True))

    def _predictors(self, *covariates: str) -> Floats:
        columns = [np.eye(len(self.cells))[self.cell_codes]]
        for name in covariates:
            values = self.units[[name]] if name in self.scales else pd.get_dummies(self.units[name].astype(str))
            centred = values.to_numpy(float) - values.to_numpy(float).mean(axis=0)
            columns.append(
                centred / np.maximum(np.abs(centred).max(axis=0), 1e-9 * np.abs(values.to_numpy(float)).max() + 1e-300)
            )
        return np.hstack(columns)

    def _shared(self, weights: dict[Any, float], least: int = 1) -> list[Any]:
        """The levels at which each of these groups has so many values."""
        counts = dict(zip(self.cells, np.bincount(self.cell_codes), strict=True))
        return [level for level in self.levels if all(counts.get((group, level), 0) >= least for group in weights)]

    def _over_levels(
        self, term: Literal["group", "trend"], group: Any, reference: Any, weights: dict[Any, float]
    ) -> list[Contrast]:
        shared = self._shared(weights)
        if not shared:
            raise ValueError(
                f"{listed(weights)} share no {self.plan.by}, so it is confounded with the group; leave out --by"
            )
        # One cell of a single subject would leave the whole average without a test.
        whole = Contrast(term, group, reference, "", _at(self._shared(weights, least=2) or shared, weights))
        return [
            whole,
            *(Contrast(term, group, reference, level, _at([level], weights), True) for level in shared if self.plan.by),
        ]

    def _refuse_confounding(self, contrasts: list[Contrast]) -> None:
        adjust = list(self.plan.adjust)
        for names in [*([name] for name in adjust), *([adjust] if len(adjust) > 1 else [])]:
            predictors = self._predictors(*names)
            known = orthonormal(predictors, self.matrix([one.weights for one in contrasts])[:, : predictors.shape[1]])[
                2
            ]
            if lost := [one for one, is_known in zip(contrasts, known, strict=True) if not is_known]:
                raise ValueError(
                    f"{listed(names)} is confounded with the group: no analysis can tell its effect from the "
                    f"difference between {lost[0].group} and {lost[0].reference}. Leave it out of --adjust and say so "
                    "with the result, or add samples so that the groups share its values"
                )


def _at(levels: list[Any], weights: dict[Any, float]) -> dict[Cell, float]:
    """Weights of groups, as the mean over these levels."""
    return {(group, level): weight / len(levels) for level in levels for group, weight in weights.items()}


def _along(levels: list[Any], weights: dict[Any, float]) -> dict[Cell, float]:
    """Weights of groups, as their change from the first level to the last along a straight line through all."""
    places = np.array(levels if all(isinstance(x, int | float) for x in levels) else range(len(levels)), float)
    centred = places - places.mean()
    slope = centred / (centred @ centred) * np.ptp(places)
    return {
        (group, level): weight * w for level, w in zip(levels, slope, strict=True) for group, weight in weights.items()
    }
