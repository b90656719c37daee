"""What the linear model shows, in words that can be read aloud."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from angioglyph.glyphs.support import metric_name, number
from angioglyph.metrics.support import is_metric
from angioglyph.validation.comparison.permutation_findings import permutation_finding
from angioglyph.validation.statistics.comparison import Comparison, level_name
from angioglyph.validation.statistics.designs import ALPHA
from angioglyph.validation.statistics.family import FOLLOW_QUALITY
from angioglyph.validation.statistics.linear_tests import Model
from angioglyph.validation.statistics.power import MOST_SUBJECTS, detectable, subjects_needed
from angioglyph.workflows.support import counted, listed, p_text

WORTH_FINDING = 1.2
"""The ratio for which the subjects needed are given."""

_IN_THE_LEAD = 3  # metrics
_FOLLOW_QUALITY = (
    "Counts of tips and components follow image quality, since faint vessels break; compare the groups' overlays."
)


@dataclass(frozen=True)
class Finding:
    """Short sentences, and what a careful reader needs beside them."""

    lead: tuple[str, ...]
    details: tuple[str, ...] = ()


def finding(comparison: Comparison) -> Finding:
    """What changed, in which direction and by how much."""
    if comparison._model is None:
        return Finding(permutation_finding(comparison))
    return _Teller(comparison, comparison._model).finding()


def reach(row: pd.Series, model: Model) -> tuple[str, str]:
    """The ratio that this test would have found four times in five, and the subjects that `WORTH_FINDING` needs."""
    threshold, error, freedom = model.thresholds[row["metric"]], row["standard_error"], row["df"]
    least, n = detectable(error, freedom, threshold), 2 / (1 / row["n"] + 1 / row["n_reference"])
    base = abs(row["mean_reference"])
    if row["scale"] != "log" and base == 0:
        return "–", "–"
    ratio = math.exp(min(least, 50)) if row["scale"] == "log" else 1 + least / base
    wanted = math.log(WORTH_FINDING) if row["scale"] == "log" else (WORTH_FINDING - 1) * base
    needed = subjects_needed(wanted, error, freedom, n, threshold)
    size = f"{_percent(ratio - 1)}" if ratio < 2 else f"{number(ratio, 2)}-fold"
    return size, f"over {MOST_SUBJECTS:,}" if needed is None else str(needed)


def spoken_name(comparison: Comparison, metric: str) -> str:
    """As it stands within a sentence."""
    name = metric_name(metric, int(comparison._subjects.table["ndim"].iloc[0]))
    return name[0].lower() + name[1:] if is_metric(metric) else name


def ratio_span(low: float, high: float) -> str:
    """An interval, without the digits of a limit that means nothing."""
    if math.isnan(low):
        return "–"
    return f"{'0' if low < 1e-4 else _limit(low)}–{'∞' if high > max(1e4, 10 * low) else _limit(high)}"


def _limit(ratio: float) -> str:
    """With enough digits to show which side of 1 it is on."""
    return next((text for digits in (3, 4, 5) if float((text := number(ratio, digits)).replace(",", "")) != 1), "1.00")


@dataclass(frozen=True, eq=False)
class _Teller:
    comparison: Comparison
    model: Model

    def finding(self) -> Finding:
        tests, reference = self.comparison.tests, self.comparison.reference
        tests = tests[tests["metric"].isin(self.comparison._subjects.tested)]
        parts = [self._trend(tests[tests["term"] == "trend"])] if self.model.factors.plan.trend else []
        tests = tests[tests["term"] != "trend"]
        alike = []
        for group, rows in tests.groupby("group", sort=False):
            if rows["p_value"].isna().all():
                parts.append(self._untested(group, rows))
            elif len(found := self._found(rows)):
                parts.append(self._differs(group, rows, found))
            else:
                alike.append((group, rows))
        if alike:
            names = listed((group for group, _ in alike), 99)
            primary = self.model.factors.plan.primary
            where = f" in {spoken_name(self.comparison, primary)}, the metric chosen beforehand" if primary else ""
            missed = tuple(sentence for group, rows in alike for sentence in self._missed(group, rows))
            parts.append(Finding((f"No difference from {reference} was established for {names}{where}.",), missed))
        return Finding(*(tuple(text for part in parts for text in getattr(part, name)) for name in ("lead", "details")))

    def _found(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The primary metric first, counts that follow quality last, and otherwise the largest change first."""
        found = rows[rows["p_adjusted"] < ALPHA]
        with np.errstate(divide="ignore"):
            size = np.abs(np.log(found["ratio"])).round(6).fillna(0)
        rank = found["metric"].isin(FOLLOW_QUALITY).astype(int) - (found["metric"] == self.model.factors.plan.primary)
        return found.iloc[np.lexsort((-size, rank))]

    def _differs(self, group: Any, rows: pd.DataFrame, found: pd.DataFrame) -> Finding:
        reference, by = self.comparison.reference, self.model.factors.plan.by
        plain, changes = found[found["term"] == "group"], found[found["term"] == "interaction"]
        lead, named = [], set()
        details = [f"{group} against {reference}, with {_sizes(rows.iloc[0])}."]
        if len(changes):
            change = changes.sort_values("level", key=lambda levels: levels != "", kind="stable").iloc[0]
            lead.append(f"How {group} differs from {reference} depends on {by}: {self._both_levels(change, rows)}.")
            details.append(self._evidence(change))
            named.add(change["metric"])
        if len(plain) and (not len(changes) or (plain["level"] == "").any()):
            level = "" if (plain["level"] == "").any() else plain["level"].iloc[0]
            there = plain[plain["level"] == level]
            where = f" at {self._level(level)}" if level != "" else f", averaged over {by}" if by else ""
            phrases = listed(self._phrase(row) for _, row in there.head(_IN_THE_LEAD).iterrows())
            lead.append(f"{group} differs from {reference}{where}: {phrases}.")
            details.append(self._evidence(there.iloc[0]))
            named.update(there["metric"].head(_IN_THE_LEAD))
        return self._with_rest(lead, details, found, named)

    def _trend(self, rows: pd.DataFrame) -> Finding:
        found, order = self._found(rows), " → ".join(map(str, self.model.factors.groups))
        if not len(found):
            return Finding((f"No trend was established along {order}.",))
        level = "" if (found["level"] == "").any() else found["level"].iloc[0]
        shown = found[found["level"] == level].head(_IN_THE_LEAD)
        steps = [
            f"{spoken_name(self.comparison, row['metric'])} {'rises' if row['difference'] > 0 else 'falls'}"
            + ("" if math.isnan(row["ratio"]) else f" by {_percent(abs(row['ratio'] - 1))}")
            for _, row in shown.iterrows()
        ]
        where = "" if level == "" else f" at {self._level(level)}"
        lead = f"With each step along {order}{where}, {listed(steps)}."
        details = ["The trend is the mean change from one group to the next.", self._evidence(shown.iloc[0])]
        return self._with_rest([lead], details, found, set(shown["metric"]))

    def _with_rest(self, lead: list[str], details: list[str], found: pd.DataFrame, named: set[str]) -> Finding:
        if rest := [spoken_name(self.comparison, metric) for metric in found["metric"].unique() if metric not in named]:
            details.append(f"The adjusted p is also below 0.05 for {listed(rest, 99)}.")
        if found["metric"].isin(FOLLOW_QUALITY).all():
            lead[-1] += f" That is all that was found, and it may come from the imaging. {_FOLLOW_QUALITY}"
        elif found["metric"].isin(FOLLOW_QUALITY).any():
            details.append(_FOLLOW_QUALITY)
        return Finding(tuple(lead), (" ".join(details),))

    def _untested(self, group: Any, rows: pd.DataFrame) -> Finding:
        reference, first = self.comparison.reference, rows.iloc[0]
        lone = listed(name for name, n in ((group, first["n"]), (reference, first["n_reference"])) if n < 2)
        cause = f"with one subject in {lone} nothing shows" if lone else "these data cannot show"
        known = rows[rows["ratio"].notna() & (rows["ratio"] != 1) & (rows["level"] == "")].head(_IN_THE_LEAD)
        seen = listed(self._phrase(row) for _, row in known.iterrows())
        return Finding(
            (f"{group} against {reference}: there are no p-values, because {cause} how much subjects vary.",),
            (f"In the samples of {group}, {seen}. That describes these samples, and no more.",) if seen else (),
        )

    def _missed(self, group: Any, rows: pd.DataFrame) -> list[str]:
        """For the first metric, as the likeliest to be of interest."""
        whole = rows[(rows["term"] == "group") & (rows["level"] == "") & (rows["df"] > 0)]
        if not len(whole):
            return []
        row = min(
            (row for _, row in whole.iterrows()), key=lambda row: self.comparison._subjects.tested.index(row["metric"])
        )
        size, needed = reach(row, self.model)
        text = f"That does not show that {group} and {self.comparison.reference} are alike. {self._evidence(row)}"
        if size != "–":
            text += (
                f" With {_sizes(row)}, a difference smaller than {size} could well have been missed; finding one of "
                f"{_percent(WORTH_FINDING - 1)} would take {needed} subjects in each group."
            )
        if others := [spoken_name(self.comparison, metric) for name, metric in self.model.held_back if name == group]:
            text += f" {group} seems to differ in {listed(others)}, which only a new study can establish."
        return [text]

    def _both_levels(self, change: pd.Series, rows: pd.DataFrame) -> str:
        key = ("interaction", change["group"], change["level"])
        contrast = next(one for one in self.model.contrasts if (one.term, one.group, one.level) == key)
        levels = list(dict.fromkeys(level for _, level in contrast.weights))
        ends = sorted((levels[0], levels[-1]), key=self.model.factors.levels.index)
        own = rows[(rows["term"] == "group") & (rows["metric"] == change["metric"])]
        sides = [f"{_change(own[own['level'] == level].iloc[0])} at {self._level(level)}" for level in ends]
        return f"{spoken_name(self.comparison, change['metric'])} is {' and '.join(sides)}"

    def _evidence(self, row: pd.Series) -> str:
        what = {"group": "ratio", "interaction": "ratio of the two ratios", "trend": "ratio for a step"}[row["term"]]
        if row["term"] == "interaction" and row["level"] == "":
            what = "fitted ratio at the last level over that at the first"
        if math.isfinite(row["ratio"]) and not math.isnan(row["low"]):
            value = f"{what} is {number(row['ratio'])} (95% interval {ratio_span(row['low'], row['high'])}"
        else:
            limits = f"{number(row['difference_low'])} to {number(row['difference_high'])}"
            value = f"difference is {number(row['difference'])} (95% interval {limits}"
        name = spoken_name(self.comparison, row["metric"])
        return f"For {name}, the {value}; adjusted p = {p_text(row['p_adjusted'])})."

    def _phrase(self, row: pd.Series) -> str:
        return f"{spoken_name(self.comparison, row['metric'])} is {_change(row)}"

    def _level(self, level: Any) -> str:
        return level_name(self.model.factors.plan.by or "", level)


def _change(row: pd.Series) -> str:
    ratio = row["ratio"]
    if row["difference"] == 0:
        return "the same"
    if not math.isfinite(ratio):
        return f"{'higher' if row['difference'] > 0 else 'lower'} by {number(abs(row['difference']))}"
    if ratio >= 1.95:
        return f"{number(ratio, 2)} times as high"
    return f"{_percent(abs(ratio - 1))} {'higher' if ratio > 1 else 'lower'}"


def _percent(share: float) -> str:
    return f"{number(100 * share, 2 if share >= 0.01 else 1)}%"


def _sizes(row: pd.Series) -> str:
    return f"{counted(row['n'], 'subject')} against {row['n_reference']}"
