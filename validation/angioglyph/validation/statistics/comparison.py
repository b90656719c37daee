"""How groups differ from a reference."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, Unpack

import pandas as pd

from angioglyph.metrics.support import metric_of, show_keywords
from angioglyph.validation.statistics.bands import whole_regions
from angioglyph.validation.statistics.contrasts import Factors
from angioglyph.validation.statistics.design_warnings import design_warnings, missing_values
from angioglyph.validation.statistics.designs import Design
from angioglyph.validation.statistics.family import with_family
from angioglyph.validation.statistics.linear_tests import COLUMNS, Model, linear_tests
from angioglyph.validation.statistics.permutation_rows import permutation_rows
from angioglyph.validation.statistics.plans import Plan, Planned
from angioglyph.validation.statistics.study import Study, as_study, in_order, with_metrics
from angioglyph.validation.statistics.subjects import Subjects, average_subjects
from angioglyph.validation.statistics.warnings import study_warnings
from angioglyph.workflows.support import checked_seed, name_key, suggestion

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
    _designs: Mapping[Any, Design] = field(repr=False)  # of a permutation test
    _model: Model | None = field(default=None, repr=False)

    @property
    def subjects(self) -> pd.DataFrame:
        """One row for each subject in each group and level: the mean of its samples. The reference comes first."""
        if self._model and (self._model.factors.plan.trend or self._model.factors.plan.by):
            return self._subjects.table.iloc[self._model.factors.cell_codes.argsort(kind="stable")]
        return self._subjects.table.sort_values("group", key=lambda groups: groups != self.reference, kind="stable")

    def plot_glyphs(
        self, *, style: Literal["full", "paper"] = "full", overlaid: bool = False, columns: int = 4
    ) -> "Figure":
        """The groups' glyphs with their intervals; see `angioglyph.glyphs.plot_glyphs` for the options.

        With a second factor there is one for each cell, all on the scale of the reference at its first level.
        """
        from angioglyph.glyphs import plot_glyphs

        table, reference, length = self.subjects, self.reference, self._subjects.length
        arcs = self.tests[(self.tests["metric"] == length) & (self.tests.get("term", "group") == "group")]
        intervals = dict(zip(arcs["group"], zip(arcs["low"], arcs["high"], strict=True), strict=True))
        if self._model:  # the model's means, so that the glyphs show the ratios that were tested
            factors = self._model.factors
            cells = factors.cell_codes[table.index]
            table = table.assign(**{name: means.to_numpy()[cells] for name, means in self._model.cell_means.items()})
            if factors.plan.by:
                names = [f"{group}, {level_name(factors.plan.by, level)}" for group, level in factors.cells]
                reference = next(name for name, cell in zip(names, factors.cells, strict=True) if cell[0] == reference)
                table, intervals = table.assign(group=[names[cell] for cell in cells]), {}
        look: dict[str, Any] = {"style": style, "overlaid": overlaid, "columns": columns}
        return plot_glyphs(table, reference=reference, length=length, intervals=intervals, **look)


def compare(table: pd.DataFrame, *, reference: Any = None, seed: int | None = 0, **plan: Unpack[Planned]) -> Comparison:
    """Compare each group with a reference, subject by subject.

    Parameters
    ----------
    table : DataFrame
        Rows of `measure`, or any tidy table, with a column of groups. With a column of subjects, a subject's rows
        are averaged first, and a subject found in both groups is a pair. Without one, each row is a subject.
        The bands of an image are pooled.
    reference : str, optional
        The group that the others are divided by; by default the first.
    seed : int, optional
        For the random permutations of groups too large for an exact test.
    **plan

    Returns
    -------
    Comparison
        Its `tests` has a row for each metric and group, with ratios and 95% confidence intervals.

    Examples
    --------
    >>> table = pd.DataFrame({"group": list("aaabbb"), "total_length": [9, 10, 11, 18, 20, 22]})
    >>> tests = compare(table, reference="a").tests.set_index("metric")
    >>> tests.loc["total_length", ["ratio", "p_value"]].astype(float).round(4).tolist()
    [2.0, 0.0011]
    """
    return compare_study(as_study(pd.DataFrame(table), Plan(**plan)), reference, checked_seed(seed))


show_keywords(compare, Plan)


def compare_study(study: Study, reference: Any, seed: int) -> Comparison:
    """The tests, with all warnings."""
    study = with_metrics(study if study.plan.by == "band" else replace(study, table=whole_regions(study.table)))
    comparison = run_tests(study, reference, seed)
    design = design_warnings(study, comparison._subjects, comparison.reference if reference is None else None)
    return replace(comparison, warnings=(*study_warnings(study.table), *design, *comparison.warnings))


def run_tests(
    study: Study, reference: Any, seed: int, *, like_fields: bool | None = None, copies: int = 1
) -> Comparison:
    """The tests that the study's plan asks for. Under the linear model, `copies` such share the error rate."""
    table, plan, scales = study.table, study.plan, study.scales
    factors = [name for name in (plan.by, *plan.adjust) if name and name not in scales]
    extra = [name for name in (plan.primary, *plan.metrics) if name]
    described = [name for name in table if metric_of(name).is_described and plan.test != "permutation"]
    subjects = average_subjects(
        table, like_fields=like_fields, extra=[*described, *extra], factors=factors, covariates=scales
    )
    subjects, warnings = with_family(subjects, table, plan)
    groups = in_order(table["group"]) if plan.trend else table["group"].drop_duplicates().tolist()
    reference, designs, model = find_reference(reference, groups), dict[Any, Design](), None
    if plan.test == "permutation":
        tests, designs, own = permutation_rows(subjects, reference, seed, unpaired=plan.unpaired)
        tests = tests.assign(term="group", level="", low_unadjusted=tests["low"], high_unadjusted=tests["high"])
    else:
        groups = groups if plan.trend else sorted(groups, key=lambda group: group != reference)
        design = Factors(subjects.table, plan, groups, in_order(table[plan.by]) if plan.by else [""], scales)
        tests, model, own = linear_tests(subjects, design, reference, copies)
    tests = tests.reindex(columns=COLUMNS).assign(format_version=1)
    return Comparison(tests, reference, (*warnings, *own, *missing_values(subjects)), subjects, designs, model)


def level_name(by: str, level: Any) -> str:
    """A level as it is said.

    >>> level_name("day", 7.0), level_name("day", "day 7"), level_name("genotype", "KO")
    ('day 7', 'day 7', 'KO')
    """
    text = f"{level:g}" if isinstance(level, float) else str(level)
    return text if re.search(r"[^\W\d]", text) else f"{by} {text}"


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
        raise ValueError(
            f"there is only the group {groups[0]!r}; give at least two groups to compare, or --group-column"
        )
    return reference


def permute_subjects(subjects: Subjects, reference: Any, seed: int) -> Comparison:
    """Permutation tests alone, which compare whole distributions."""
    tests, designs, warnings = permutation_rows(subjects, reference, seed, unpaired=False)
    return Comparison(
        tests.assign(format_version=1), reference, (*warnings, *missing_values(subjects)), subjects, designs
    )


def _spelt(name: object) -> str:
    """So that `sprouting=1e-4` finds the setting that a sweep calls `sprouting=0.0001`."""
    return re.sub(r"(?<==)\d*\.?\d+(e[-+]?\d+)?", lambda number: repr(float(number[0])), name_key(str(name)))
