"""How groups differ from a reference."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from angioglyph.metrics.support import coded
from angioglyph.validation.statistics.bands import whole_regions
from angioglyph.validation.statistics.designs import Design, across_groups, for_testing, lay_out
from angioglyph.validation.statistics.permutations import permutation_tests
from angioglyph.validation.statistics.ratios import ratio_interval
from angioglyph.validation.statistics.subjects import Subjects, average_subjects
from angioglyph.validation.statistics.warnings import study_warnings
from angioglyph.workflows.support import checked_seed, listed, name_key, suggestion

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` found.

    Attributes
    ----------
    tests : DataFrame
        The rows of `tests.csv`: for each group, the whole glyph and then each metric.
    reference : str
    warnings : tuple of str
        What a reader should know before believing the tests.
    """

    tests: pd.DataFrame
    reference: Any
    warnings: tuple[str, ...]
    _subjects: Subjects = field(repr=False)
    _designs: Mapping[Any, Design] = field(repr=False)

    @property
    def subjects(self) -> pd.DataFrame:
        """One row for each subject in each group: the mean of its samples. The reference comes first."""
        return self._subjects.table.sort_values("group", key=lambda groups: groups != self.reference, kind="stable")

    def plot_glyphs(
        self, *, style: Literal["full", "paper"] = "full", overlaid: bool = False, columns: int = 4
    ) -> "Figure":
        """The groups' glyphs with their intervals; see `angioglyph.glyphs.plot_glyphs` for the options."""
        from angioglyph.glyphs import plot_glyphs

        length = self._subjects.length
        arcs = self.tests[self.tests["metric"] == length]
        intervals = dict(zip(arcs["group"], zip(arcs["low"], arcs["high"], strict=True), strict=True))
        look: dict[str, Any] = {"style": style, "overlaid": overlaid, "columns": columns}
        return plot_glyphs(self.subjects, reference=self.reference, length=length, intervals=intervals, **look)


def compare(table: pd.DataFrame, *, reference: Any = None, seed: int | None = 0) -> Comparison:
    """Compare each group with a reference, subject by subject.

    Parameters
    ----------
    table : DataFrame
        Rows of `measure`, with a `group` column. With a `subject` column, a subject's rows are averaged first,
        and a subject found in both groups is a pair. Without one, each row is a subject.
        The bands of an image are pooled.
    reference : str, optional
        The group that the others are divided by; by default the first.
    seed : int, optional
        For the random permutations of groups too large for an exact test.

    Examples
    --------
    >>> table = pd.DataFrame({"group": list("aaaabbbb"), "total_length": [9, 10, 10, 11, 19, 20, 20, 21]})
    >>> compare(table, reference="a").tests.set_index("metric").loc["total_length", ["ratio", "p_value"]].tolist()
    [2.0, 0.02857142857142857]
    """
    table = whole_regions(pd.DataFrame(table))
    return compare_subjects(average_subjects(table), reference, checked_seed(seed), study_warnings(table))


def find_group(name: Any, groups: list[Any]) -> Any:
    """The group that the user meant, whatever their letter case and spaces."""
    alike = [group for group in groups if _spelt(group) == _spelt(name)]
    if name not in groups and len(alike) != 1:
        raise ValueError(f"there is no group {name!r}; {suggestion(str(name), groups)}")
    return name if name in groups else alike[0]


def find_reference(reference: Any, groups: list[Any]) -> Any:
    """As `find_group`, if there is another group to compare with it."""
    reference = groups[0] if reference is None else find_group(reference, groups)
    if len(groups) < 2:
        raise ValueError(f"there is only the group {groups[0]!r}; give at least two groups to compare")
    return reference


def compare_subjects(subjects: Subjects, reference: Any, seed: int, warnings: list[str]) -> Comparison:
    """The tests, once each subject is one row."""
    groups = subjects.table["group"].unique().tolist()
    reference = find_reference(reference, groups)
    others = [group for group in groups if group != reference]
    n_metrics, rows, designs = len(subjects.metrics), [], {}
    paired: dict[str, None] = {}
    for group in others:
        design, values = lay_out(*(_with_glyph(subjects, name) for name in (group, reference)))
        p = permutation_tests(design, values[:, :n_metrics], values[:, n_metrics:], np.random.default_rng(seed))
        tested = designs[group] = for_testing(design, values)[0]
        counts = [(~np.isnan(values[side])).sum(axis=0) for side in (design.observed(), ~design.observed())]
        for column, metric in [(-1, "glyph"), *enumerate(subjects.metrics)]:
            ratio = (math.nan,) * 3 if column < 0 else ratio_interval(design, values[:, column])
            sizes = design.sizes if column < 0 else (counts[0][column], counts[1][column])
            rows.append((metric, group, reference, *ratio, p.raw[column], p.adjusted[column], *sizes))
        if design.n_pairs:
            paired.update(dict.fromkeys(subjects.of(group).index.intersection(subjects.of(reference).index)))
        if tested != design:
            warnings.append(
                coded(
                    "subjects-unpaired",
                    f"Between {group} and {reference}, {sum(design.sizes) - sum(tested.sizes)} of the subjects have no "
                    "partner. They count in the ratios and glyphs, but the p-values rest on the "
                    f"{tested.n_pairs} pairs; add their partners, if there are any.",
                )
            )
    names = ["metric", "group", "reference", "ratio", "low", "high", "p_value", "p_adjusted", "n", "n_reference"]
    tests = pd.DataFrame(rows, columns=names)
    tests["p_adjusted"] = across_groups(tests["p_adjusted"], designs.values())
    tests["smallest_p"] = [designs[group].smallest_p for group in tests["group"]]
    if paired and all(re.fullmatch(r"\D{0,6}\d{1,2}", name) for name in paired):
        warnings.append(
            coded(
                "pairing-assumed",
                f"Subjects {listed(paired)} are in more than one group, and were taken as the same animals. "
                "If each group was numbered afresh, give them different names.",
            )
        )
    if gaps := [metric for metric in subjects.metrics if subjects.table[metric].isna().any()]:
        warnings.append(
            coded(
                "values-missing",
                f"Some subjects have no value for {listed(gaps)}, and are left out of those rows alone; "
                "look at their overlays.",
            )
        )
    return Comparison(tests.assign(format_version=1), reference, tuple(warnings), subjects, designs)


def _with_glyph(subjects: Subjects, group: Any) -> pd.DataFrame:
    """A group's metrics, and then all that its glyph shows; the hairpin shows a direction too."""
    table = subjects.of(group)
    shown = table[[*subjects.metrics, *(metric for metric in subjects.glyph_metrics if metric != "displacement")]]
    if "displacement" not in subjects.metrics:
        return shown
    moves = [table[f"centre_{axis}"] - table[f"origin_{axis}"].fillna(0) for axis in "xy"]
    return pd.concat([shown, *(move.where(table["displacement"].notna()) for move in moves)], axis=1)


def _spelt(name: object) -> str:
    """So that `sprouting=1e-4` finds the setting that a sweep calls `sprouting=0.0001`."""
    return re.sub(r"(?<==)\d*\.?\d+(e[-+]?\d+)?", lambda number: repr(float(number[0])), name_key(str(name)))
