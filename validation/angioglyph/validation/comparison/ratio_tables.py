"""The tests, as a report's tables."""

import math
from typing import Any

import pandas as pd

from angioglyph.glyphs.support import number
from angioglyph.validation.comparison.findings import WORTH_FINDING, ratio_span, reach
from angioglyph.validation.statistics.comparison import Comparison, level_name
from angioglyph.validation.statistics.designs import ALPHA
from angioglyph.workflows.support import (
    Badge,
    Block,
    Interval,
    Table,
    Text,
    metric_label,
    p_text,
    value_text,
)

_BAR = "Its bar runs from ¼ to 4 on a log scale, with 1 in the middle."
_LINEAR = (
    f"Each ratio compares the model's means, which are geometric unless a value is zero; the means shown are "
    f"arithmetic, so they may divide a little otherwise. {_BAR} Intervals and adjusted "
    "p allow for all the tests, so an interval leaves out 1 just when its adjusted p is bold, below 0.05."
)
_PERMUTED = (
    f"Each ratio is the group's mean over the reference's. {_BAR} Each interval stands alone; the adjusted p allows "
    "for every row and group, and is bold below 0.05."
)
_RESULT = ("Ratio", "95% interval", "", "p", "Adjusted p")


def ratio_blocks(comparison: Comparison) -> list[Block]:
    """The trend, and then each group against the reference."""
    tests, model = comparison.tests, comparison._model
    blocks: list[Block] = [Text(_LINEAR if model else _PERMUTED, "note")]
    if len(trend := tests[(tests["term"] == "trend") & (tests["metric"] != "glyph")]):
        rows = [(_label(comparison, row), *_result(comparison, row)) for row in trend.itertuples()]
        blocks.append(Table(("Metric", *_RESULT), rows, "The trend, for each step from one group to the next"))
    for group in compared_groups(comparison):
        blocks += [ratio_table(comparison, group), *_level_tables(comparison, group)]
    return blocks


def compared_groups(comparison: Comparison) -> list[Any]:
    """All but the reference."""
    return list(comparison.tests["group"][comparison.tests["term"] == "group"].unique())


def ratio_table(comparison: Comparison, group: Any) -> Table:
    """One group's means, ratios and p-values. Metrics that were not tested come last."""
    tests, table, rows = comparison.tests, comparison._subjects.table, []
    tests = tests[(tests["group"] == group) & (tests["term"] == "group") & (tests["level"] == "")]
    tests = tests if comparison._subjects.glyph_metrics else tests[tests["metric"] != "glyph"]
    is_tested = tests["metric"].isin(["glyph", *comparison._subjects.tested])
    for test in pd.concat([tests[is_tested], tests[~is_tested]]).itertuples():
        means = [
            "" if test.metric == "glyph" else value_text(table, test.metric, x)
            for x in (test.mean_reference, test.mean)
        ]
        rows.append((_label(comparison, test), *means, *_result(comparison, test)))
    by = comparison._model and comparison._model.factors.plan.by
    caption = f"{group} against {comparison.reference}" + (f", averaged over {by}" if by else "")
    return Table(("Metric", "Reference", "Group", *_RESULT), rows, caption, spare=(1, 2))


def reach_blocks(comparison: Comparison) -> list[Block]:
    """For each group in which nothing was found."""
    tests, model, tables = comparison.tests, comparison._model, []
    for group, own in tests[tests["term"] != "trend"].groupby("group", sort=False):
        whole = own[(own["term"] == "group") & (own["level"] == "") & (own["df"] > 0)]
        if model and len(whole) and not (own["p_adjusted"] < ALPHA).any():
            rows = [(_label(comparison, row), *reach(row, model)) for _, row in whole.iterrows()]
            header = ("Metric", "Could have been missed, below", f"Subjects a group for {WORTH_FINDING - 1:.0%}")
            tables.append(Table(header, rows, f"{group} against {comparison.reference}"))
    note = (
        "A difference of the size given would reach an adjusted p below 0.05 four times in five. The figures rest on "
        "the spread seen here, which a few subjects show only roughly. A metric chosen beforehand, with --primary, "
        "needs fewer."
    )
    return [Text(note, "note"), *tables] if tables else []


def _level_tables(comparison: Comparison, group: Any) -> list[Block]:
    tests = comparison.tests
    tests = tests[(tests["group"] == group) & (tests["metric"] != "glyph")]
    slopes = tests[(tests["term"] == "interaction") & (tests["level"] == "")]
    overall = [(_label(comparison, row), *_result(comparison, row)) for row in slopes.itertuples()]
    title = f"{group} against {comparison.reference}: how the ratio changes from the first level to the last"
    tests = tests[tests["level"] != ""]
    changes = {(row.metric, row.level): row.p_adjusted for row in tests[tests["term"] == "interaction"].itertuples()}
    rows = [
        (
            _label(comparison, row),
            f"{row.n} : {row.n_reference}",
            *_result(comparison, row),
            _p(changes[row.metric, row.level]) if (row.metric, row.level) in changes else "",
        )
        for _, own in tests[tests["term"] == "group"].groupby("metric", sort=False)
        for row in own.itertuples()
    ]
    caption = (
        f"{group} against {comparison.reference}, level by level. The interaction is the adjusted p for a change "
        "in the ratio since the first level"
    )
    each = Table(("Metric", "n", *_RESULT, "Interaction"), rows, caption, spare=(1,))
    return [table for table in (Table(("Metric", *_RESULT), overall, title), each) if table.rows]


def _label(comparison: Comparison, test: Any) -> str:
    label, model = metric_label(comparison._subjects.table, test.metric), comparison._model
    return label if not model or test.level == "" else f"{label}, {level_name(model.factors.plan.by or '', test.level)}"


def _result(comparison: Comparison, test: Any) -> tuple[str | Badge | Interval, ...]:
    if test.metric not in ("glyph", *comparison._subjects.tested):
        return number(test.ratio), "", "", "", "not tested"
    ratio = ("", "") if test.metric == "glyph" else (number(test.ratio), ratio_span(test.low, test.high))
    if not math.isfinite(test.ratio) and math.isfinite(test.difference_low):
        ratio = (
            f"difference {number(test.difference)}",
            f"{number(test.difference_low)} to {number(test.difference_high)}",
        )
    return *ratio, Interval(test.ratio, test.low, test.high), p_text(test.p_value), _p(test.p_adjusted)


def _p(p: float) -> str | Badge:
    return Badge(p_text(p), "strong") if p < ALPHA else p_text(p)
