"""The rows of `tests.csv`, from a linear model of each metric."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from angioglyph.metrics.support import coded
from angioglyph.validation.statistics.contrasts import Contrast, Factors
from angioglyph.validation.statistics.designs import ALPHA
from angioglyph.validation.statistics.effects import Effects
from angioglyph.validation.statistics.linear_model import Codes, Floats, moderated_freedom
from angioglyph.validation.statistics.multiplicity import Family, cosines, metric_correlation
from angioglyph.validation.statistics.subjects import Subjects
from angioglyph.workflows.support import listed

COLUMNS = (
    *("metric", "group", "reference", "ratio", "low", "high", "p_value", "p_adjusted", "n", "n_reference"),
    *("smallest_p", "term", "level", "mean", "sd", "mean_reference", "sd_reference", "low_unadjusted"),
    *("high_unadjusted", "scale", "difference", "difference_low", "difference_high", "standard_error", "df"),
)
"""Of `tests.csv`, before `format_version`."""


@dataclass(frozen=True, eq=False)
class Model:
    """What was fitted."""

    factors: Factors
    contrasts: list[Contrast]
    cell_means: pd.DataFrame  # a row for each of the factors' cells, a column for each metric
    thresholds: dict[str, float]  # for each tested metric, the p-value of a group that is adjusted to 0.05
    held_back: list[tuple[Any, str]]  # groups and metrics that would be findings, had the primary metric differed


@dataclass(frozen=True, eq=False)
class _Tests:
    """Metrics that are tested together. Arrays are (n_metrics, n_contrasts), and NaN where there is no test."""

    effects: list[Effects]
    freedom: Floats
    guarded_freedom: Floats
    correlation: Floats  # between the metrics
    families: list[Family]  # the questions about the whole study, and any about single levels
    tiers: Codes  # each contrast's place in those

    @classmethod
    def of(cls, effects: list[Effects], copies: int) -> "_Tests":
        n, varies = len(effects[0].contrasts), np.array([one.varies for one in effects])
        own = np.where(varies, [one.fit.freedom(one.fit.spreads)[:n] for one in effects], np.nan)
        guarded = np.minimum(own, moderated_freedom([one.fit for one in effects])[:, :n].clip(1))
        guarded = np.where(np.isnan(guarded), own, guarded)
        scores = np.array([one.fit.scores[:, :n] * one.varies for one in effects])
        correlation = metric_correlation(scores, float(np.nanmedian(own)) if varies.any() else 1)
        # Contrasts are taken as no more alike than both the design and the subjects' scores say.
        designed = np.mean([one.fit.correlation[:n, :n] for one in effects], axis=0)
        between = np.minimum(np.abs(designed), np.abs(cosines(scores.transpose(2, 1, 0))))
        tiers = np.array([int(one.is_detail) for one in effects[0].contrasts])
        joint = np.kron(correlation, between).astype(float)
        members = [(varies & (tiers == tier)).ravel() for tier in range(tiers.max() + 1)]
        families = [Family.of(joint[kept][:, kept], copies * len(members)) for kept in members]
        return cls(effects, own, guarded, correlation, families, tiers)

    def p(self, freedom: Floats) -> Floats:
        """Two-sided. Values that neither vary nor differ give 1."""
        estimates, errors = (np.array([getattr(one, name) for one in self.effects]) for name in ("estimates", "errors"))
        with np.errstate(divide="ignore", invalid="ignore"):
            p = 2 * special.stdtr(freedom, -np.abs(estimates / errors))
        return np.where((estimates == 0) & ~np.isnan(errors), 1, p)


def linear_tests(
    subjects: Subjects, factors: Factors, reference: Any, copies: int
) -> tuple[pd.DataFrame, Model, list[str]]:
    """The rows, the model and its warnings. `copies` such comparisons share the error rate."""
    contrasts, primary = factors.contrasts(reference), factors.plan.primary
    effects = {metric: Effects.of(metric, factors, contrasts) for metric in subjects.metrics}
    columns = {metric: _described(metric, one, factors) for metric, one in effects.items()}
    groups = np.array([factors.groups.index(one.group) if one.term != "trend" else -1 for one in contrasts])
    gate, thresholds, held_back = np.zeros(len(contrasts)), {}, []
    glyph_p: list[Floats] = []
    for names in filter(None, ([primary] if primary else [], [m for m in subjects.tested if m != primary])):
        tests = _Tests.of([effects[name] for name in names], copies)
        guarded = tests.p(tests.guarded_freedom)
        threshold = np.array([family.level(ALPHA) for family in tests.families])[tests.tiers]
        adjusted = np.choose(tests.tiers, [family.adjusted(guarded) for family in tests.families])
        for row, (name, raw) in enumerate(zip(names, tests.p(tests.freedom), strict=True)):
            thresholds[name] = threshold[0]
            held_back += [(contrasts[c].group, name) for c in np.flatnonzero((adjusted[row] < ALPHA) & (gate >= ALPHA))]
            columns[name] |= {"p_value": raw, "p_adjusted": np.maximum(adjusted[row], gate), "df": tests.freedom[row]}
            columns[name] |= _intervals(effects[name], tests.freedom[row], tests.guarded_freedom[row], threshold, gate)
        if shown := [row for row, name in enumerate(names) if name in subjects.glyph_metrics]:
            within = Family.of(tests.correlation[shown][:, shown])
            glyph_p.append(within.adjusted(np.fmin.reduce(guarded[shown])))
        if names == [primary]:
            gate = np.array([np.fmin.reduce(adjusted[0][groups == group], initial=1.0) for group in groups])

    glyph = _sizes(np.ones(len(factors.units), bool), factors, contrasts)
    if glyph_p:
        least = np.fmin.reduce([columns[name]["p_adjusted"] for name in subjects.glyph_metrics])
        glyph |= {"p_adjusted": least, "p_value": np.minimum(len(glyph_p) * np.fmin.reduce(glyph_p), least)}
    labels = {name: [getattr(one, name) for one in contrasts] for name in ("group", "reference", "term", "level")}
    rows = [
        {"metric": metric, **{name: values[place] for name, values in (labels | own).items()}}
        for place, contrast in enumerate(contrasts)
        for metric, own in ({"glyph": glyph} | columns).items()
        if metric in subjects.tested
        or (metric == "glyph" and glyph_p)
        or (contrast.term == "group" and contrast.level == "")
    ]
    means = pd.DataFrame({metric: one.cell_means for metric, one in effects.items()})
    model = Model(factors, contrasts, means, thresholds, list(dict.fromkeys(held_back)))
    tested = {name: effects[name] for name in subjects.tested}
    return pd.DataFrame(rows, columns=list(COLUMNS)), model, [*factors.warnings(reference), *_no_spread(tested)]


def _described(metric: str, effects: Effects, factors: Factors) -> dict[str, Any]:
    """What holds whether or not the metric is tested."""
    values, subjects = factors.units[metric].to_numpy(float), factors.subject_codes
    known = ~np.isnan(values)
    summaries = np.full((len(effects.contrasts), 2, 2), np.nan)
    for place, contrast in enumerate(effects.contrasts):
        for side, rows in enumerate(_sides(factors, contrast) if contrast.term == "group" else ()):
            counts = np.bincount(subjects[rows & known])
            means = np.bincount(subjects[rows & known], values[rows & known])[counts > 0] / counts[counts > 0]
            summaries[place, side] = (
                means.mean() if len(means) else np.nan,
                means.std(ddof=1) if len(means) > 1 else np.nan,
            )
    return {
        **_sizes(known, factors, effects.contrasts),
        **dict(zip(("mean", "sd", "mean_reference", "sd_reference"), summaries.reshape(-1, 4).T, strict=True)),
        "ratio": effects.ratios,
        "scale": ["log" if effects.is_log else "linear"] * len(effects.contrasts),
        "difference": effects.estimates,
    }


def _sides(factors: Factors, contrast: Contrast) -> tuple[Any, Any]:
    """The units that a contrast uses: those of its groups, and those of its reference."""
    used = np.array([cell in contrast.weights for cell in factors.cells])
    theirs = np.array([group == contrast.reference for group, _ in factors.cells])
    return (used & ~theirs)[factors.cell_codes], (used & theirs)[factors.cell_codes]


def _sizes(known: Any, factors: Factors, contrasts: list[Contrast]) -> dict[str, Any]:
    counts = [[len(set(factors.subject_codes[rows & known])) for rows in _sides(factors, one)] for one in contrasts]
    return dict(zip(("n", "n_reference"), np.array(counts).T, strict=True))


def _intervals(
    effects: Effects, freedom: Floats, guarded: Floats, threshold: Floats, gate: Floats
) -> dict[str, Floats]:
    """Those that hold for the whole family exclude no difference just when the adjusted p is below 0.05."""
    same = np.where((effects.estimates == 0) & ~np.isnan(effects.errors), 0, np.nan)
    alone, together = (
        np.where(effects.varies, -special.stdtrit(df, p / 2), same)
        for df, p in ((freedom, ALPHA), (guarded, threshold))
    )
    ratios, differences = (
        effects.ratio_limits(together),
        effects.estimates + np.outer([-1, 1], together * effects.errors),
    )
    columns = dict(zip(("low_unadjusted", "high_unadjusted"), effects.ratio_limits(alone), strict=True))
    for prefix, (low, high), none in (("", ratios, 1), ("difference_", differences, 0)):
        columns[f"{prefix}low"] = np.where(gate < ALPHA, low, np.minimum(low, none))
        columns[f"{prefix}high"] = np.where(gate < ALPHA, high, np.maximum(high, none))
    return columns | {"standard_error": effects.errors}


def _no_spread(effects: dict[str, Effects]) -> list[str]:
    fixed = [name for name, one in effects.items() if ((one.errors <= one.tolerance) & (one.estimates != 0)).any()]
    text = (
        f"The groups differ in {listed(fixed)}, but the subjects of a group do not, so there is no test of that; "
        "check that each subject has its own value, with all its digits."
    )
    return [coded("no-spread", text)] if fixed else []
