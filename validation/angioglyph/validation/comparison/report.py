"""The report of `compare`."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

from angioglyph.validation.comparison.contact_sheet import sample_blocks
from angioglyph.validation.comparison.findings import Finding
from angioglyph.validation.comparison.methods import methods
from angioglyph.validation.comparison.plots import subject_blocks
from angioglyph.validation.comparison.ratio_tables import compared_groups, ratio_blocks, reach_blocks
from angioglyph.validation.statistics.bands import whole_regions
from angioglyph.validation.statistics.comparison import Comparison
from angioglyph.validation.statistics.study import Study
from angioglyph.workflows import Results
from angioglyph.workflows.support import (
    Block,
    ResultFolder,
    Section,
    Text,
    counted,
    failure_blocks,
    glyph_picture,
    listed,
    page,
    warning_section,
)


def comparison_report(
    comparison: Comparison,
    study: Study,
    finding: Finding,
    results: Results,
    folder: ResultFolder,
    *,
    style: Literal["full", "paper"],
    preface: str,
    more: Sequence[Section],
) -> str:
    """The page; the glyph's files and the plots are saved on the way."""
    found: list[Block] = [*([Text(preface, "alert")] if preface else []), *failure_blocks(results.failures)]
    found += [*(Text(text, "lead") for text in finding.lead), *map(Text, finding.details)]
    if results.warnings:
        found.append(
            Text(f"Read the {counted(len(results.warnings), 'warning')} below before relying on this.", "note")
        )
    has_glyph = comparison._subjects.table[["total_length", "length_density"]].notna().any(axis=None)
    has_glyph = has_glyph or bool(comparison._subjects.glyph_metrics)
    sections = [
        Section("Finding", found),
        Section("Glyphs", [glyph_picture(partial(comparison.plot_glyphs, style=style), folder)] if has_glyph else []),
        Section("Ratios", ratio_blocks(comparison)),
        Section("What could have been missed", reach_blocks(comparison)),
        Section("Subjects", subject_blocks(comparison, folder)),
        *more,
        Section("Samples", sample_blocks(results.metrics, folder, results.warnings)),
        warning_section(results.warnings),
        Section("Methods", [Text(methods(comparison, study, whole_regions(results.metrics), folder.seed), "quote")]),
    ]
    return page(f"{listed(compared_groups(comparison), 4)} against {comparison.reference}", sections)
