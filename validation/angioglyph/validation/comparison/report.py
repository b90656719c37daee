"""The report of `compare`."""

import math
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from angioglyph.glyphs.support import metric_name, number
from angioglyph.validation.comparison.contact_sheet import sample_blocks
from angioglyph.validation.statistics.bands import whole_regions
from angioglyph.validation.statistics.comparison import Comparison
from angioglyph.validation.statistics.designs import ALPHA, N_RANDOM, Design, across_groups
from angioglyph.workflows import Results
from angioglyph.workflows.support import (
    GLYPHS,
    Badge,
    Block,
    Interval,
    ResultFolder,
    Section,
    Table,
    Text,
    counted,
    failure_blocks,
    glyph_picture,
    listed,
    metric_label,
    metric_plots,
    p_text,
    page,
    source_sentences,
    span_text,
    value_text,
    warning_section,
)

_FEW_SUBJECTS = 5
_SPREAD = "No one metric stands out, so the difference may lie in how much subjects vary, and not in their means."


def finding(comparison: Comparison) -> tuple[str, ...]:
    """For each group, what the data show and how much they could have shown."""
    each = tuple(_finding(comparison, group, design) for group, design in comparison._designs.items())
    if len(each) < 3:
        return each
    differing = comparison.tests["group"][comparison.tests["p_adjusted"] < ALPHA].unique()
    found = f"a difference was established for {listed(differing, 99) or 'none'}"
    return (f"Of {len(each)} groups compared with {comparison.reference}, {found}.", *each)


def comparison_report(
    comparison: Comparison,
    results: Results,
    folder: ResultFolder,
    style: Literal["full", "paper"],
    preface: str,
    bands: Section | None,
) -> str:
    """The page; the glyph's files are saved on the way."""
    lead = [Text(preface, "alert")] if preface else []
    found: list[Block] = [*lead, *failure_blocks(results.failures), *(Text(t, "lead") for t in results.finding)]
    if results.warnings:
        found.append(
            Text(f"Read the {counted(len(results.warnings), 'warning')} below before relying on this.", "note")
        )
    ratio_note = (
        "Each ratio is the group's mean over the reference's. Its bar runs from ¼ to 4 on a log scale, with 1 in the "
        "middle. Each interval stands alone; the adjusted p allows for every row and group, and is bold below 0.05."
    )
    joined = " A line joins a subject's groups." if comparison.subjects["subject"].duplicated().any() else ""
    sections = [
        Section("Finding", found),
        Section("Glyphs", [glyph_picture(partial(comparison.plot_glyphs, style=style), folder)]),
        Section(
            "Ratios", [Text(ratio_note, "note"), *(ratio_table(comparison, group) for group in comparison._designs)]
        ),
        Section(
            "Subjects",
            [
                Text(f"Each dot is one subject, and each bar a mean.{joined}", "note"),
                metric_plots(comparison.subjects, comparison._subjects.metrics),
            ],
        ),
        *([bands] if bands else []),
        Section("Samples", sample_blocks(results.metrics, folder, results.warnings)),
        warning_section(results.warnings),
        Section("Methods", [Text(_methods(comparison, whole_regions(results.metrics), folder.seed), "quote")]),
    ]
    return page(f"{listed(comparison._designs, 4)} against {comparison.reference}", sections)


def _finding(comparison: Comparison, group: Any, design: Design) -> str:
    rows = comparison.tests[comparison.tests["group"] == group]
    glyph, rows, reference = rows.iloc[0], rows.iloc[1:], comparison.reference
    with np.errstate(divide="ignore"):
        rows = rows.assign(size=np.abs(np.log(rows["ratio"])))
    rows = rows.sort_values("size", ascending=False, kind="stable")
    drawn = rows[rows["metric"].isin(comparison._subjects.glyph_metrics) & (rows["size"] > 1e-9)]
    largest = listed(_ratio_phrase(comparison, row) for _, row in drawn.head(3).iterrows())
    seen = f" In these samples the glyphs differ most in {largest}." if largest else ""
    sizes = f"{counted(glyph['n'], 'subject')} against {glyph['n_reference']}"
    sizes += f" ({design.n_pairs} paired)" if design.n_pairs else ""
    if not design.testable:
        lone = listed(name for name, n in zip((group, reference), design.sizes, strict=True) if n < 2)
        return (
            f"{group} against {reference}: there are no p-values or intervals, because with one subject in {lone} "
            f"nothing shows how much subjects vary.{seen} These ratios describe the samples, and no more."
        )
    least = across_groups(design.smallest_p, comparison._designs.values())
    floor = f"the smallest p that this design could reach is {p_text(design.smallest_p)}"
    floor += f" ({p_text(least)} once adjusted for the other groups)" if least > design.smallest_p else ""
    whole = f"whole glyph: p = {p_text(glyph['p_value'])}, or {p_text(glyph['p_adjusted'])} adjusted for all the tests"
    if least >= ALPHA:
        return (
            f"These data are too few to show whether {group} differs from {reference}. With {sizes}, {floor}, so no "
            f"adjusted p could fall below 0.05 ({whole}).{seen} Any difference may be chance; "
            f"{_needed(design, comparison._designs.values())} would allow a test."
        )
    few = " So few subjects can reveal only large differences." if min(design.sizes) < _FEW_SUBJECTS else ""
    reach = f" With {sizes}, {floor}.{few}"
    clear = rows[(rows["p_adjusted"] < ALPHA) & ~rows["metric"].isin(comparison._subjects.redundant_metrics)]
    if len(clear):
        # What the glyph shows comes first, because it is what a reader looks at next.
        clear = clear.sort_values("metric", key=lambda m: ~m.isin(comparison._subjects.glyph_metrics), kind="stable")
        phrases = listed((_ratio_phrase(comparison, row) for _, row in clear.iterrows()), 4)
        return f"{group} differs from {reference} ({whole}), with adjusted p below 0.05 for {phrases}.{reach}"
    if glyph["p_adjusted"] < ALPHA:
        return f"{group} differs from {reference} overall ({whole}). {_SPREAD}{seen}{reach}"
    return (
        f"No difference between {group} and {reference} was established ({whole}). That does not show that they are "
        f"alike: the ratios' intervals give the differences that remain possible.{seen}{reach}"
    )


def _needed(design: Design, designs: Collection[Design]) -> str:
    """The smallest even design of this kind that can reach the threshold."""
    paired = design.n_pairs >= 2
    for n in range(2, 30):
        if across_groups((Design(n, 0, 0) if paired else Design(0, n, n)).smallest_p, designs) < ALPHA:
            break
    return f"{n} pairs" if paired else f"{n} subjects in each group"


def _ratio_phrase(comparison: Comparison, row: pd.Series) -> str:
    name = metric_name(row["metric"], int(comparison.subjects["ndim"].iloc[0])).lower()
    if not math.isfinite(row["ratio"]):
        return f"{name} (none in the reference)"
    interval = "" if math.isnan(row["low"]) else f"; 95% interval {span_text(row['low'], row['high'])}"
    return f"{name} ({number(row['ratio'])} times the reference{interval})"


def ratio_table(comparison: Comparison, group: Any) -> Table:
    """One group's means, ratios and p-values."""
    subjects, rows = comparison._subjects, []
    for test in comparison.tests[comparison.tests["group"] == group].itertuples():
        sides = [subjects.of(name).get(test.metric) for name in (comparison.reference, group)]
        means = ["" if side is None else value_text(subjects.table, test.metric, side.mean()) for side in sides]
        ratio = ("", "") if test.metric == "glyph" else (number(test.ratio), span_text(test.low, test.high))
        adjusted = p_text(test.p_adjusted)
        cells: Sequence[str | Badge | Interval] = (
            *(metric_label(subjects.table, test.metric), *means, *ratio),
            *(Interval(test.ratio, test.low, test.high), p_text(test.p_value)),
            Badge(adjusted, "strong") if test.p_adjusted < ALPHA else adjusted,
        )
        rows.append(cells)
    header = ("Metric", "Reference", "Group", "Ratio", "95% interval", "", "p", "Adjusted p")
    return Table(header, rows, f"{group} against {comparison.reference}", spare=(1, 2))


def _methods(comparison: Comparison, table: pd.DataFrame, seed: int) -> str:
    subjects, designs = comparison._subjects, comparison._designs.values()
    groups = comparison.subjects.groupby("group", sort=False)["n_samples"]
    sizes = listed((f"{name}, n = {len(n)} ({counted(n.sum(), 'sample')})" for name, n in groups), 99)
    sentences = [
        *source_sentences(table),
        f"The unit of replication was the subject, whose samples were averaged first: {sizes}.",
        "" if subjects.like_fields else "Fields were not all of one size, so totals were not compared.",
        "Subjects found in both groups were compared as pairs." if any(d.n_pairs for d in designs) else "",
        f"Effects are ratios of group means to that of {comparison.reference}.",
    ]
    if tested := [design for design in designs if design.testable]:
        kinds = dict.fromkeys("exact" if design.exact else f"{N_RANDOM:,} random, seed {seed}" for design in tested)
        sentences += [
            "Their 95% intervals are t intervals of the log ratio (delta method).",
            f"Two-sided p-values come from permutations of subjects ({' or '.join(kinds)}), of a studentised "
            "difference for each metric and of the energy distance for the glyph as a whole.",
            f"They were adjusted across the {len(subjects.metrics)} metrics and the glyph by Westfall and Young's "
            "step-down method" + (", and across groups by Šidák's." if len(tested) > 1 else "."),
        ]
    return " ".join(filter(None, [*sentences, GLYPHS]))
