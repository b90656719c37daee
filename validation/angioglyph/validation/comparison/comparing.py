"""Compare groups of files, from a sample sheet to a report."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal, Unpack

import pandas as pd

from angioglyph.glyphs.support import check_style
from angioglyph.metrics.support import checksum, code_of, coded, write_table
from angioglyph.validation.comparison.report import comparison_report, finding
from angioglyph.validation.comparison.rim_and_core import (
    Contrast,
    band_finding,
    band_section,
    contrasts,
    with_band_tests,
    zones_as_groups,
)
from angioglyph.validation.statistics.bands import has_bands
from angioglyph.validation.statistics.comparison import Comparison, compare, find_group, find_reference
from angioglyph.workflows import Results
from angioglyph.workflows.support import (
    GLYPH_FILES,
    TABLES,
    Batch,
    Inputs,
    Options,
    PathLike,
    ResultFolder,
    Runner,
    Saving,
    as_options,
    final_states,
    gathered_warnings,
    is_metrics_table,
    read_metrics,
    read_sheet,
    samples_in,
    with_run_keywords,
)

OUTPUTS = ("report.html", "tests.csv", *GLYPH_FILES, *TABLES)


@with_run_keywords
def compare_files(
    samples: PathLike | Mapping[str, Inputs],
    output: PathLike,
    *,
    reference: str | None = None,
    options: Options = None,
    style: Literal["full", "paper"] = "full",
    seed: int = 0,
    **run: Unpack[Saving],
) -> Results:
    """Measure groups of images, graphs or simulations, compare them, and write a report.

    Parameters
    ----------
    samples : path or mapping
        A sample sheet; a `metrics.csv` with a `group` column; or each group's name with its files or folders.
    output : path
        A folder. The same call into the same folder does only what is missing.
    reference : str, optional
        The group that the others are divided by; by default the first.
    style : {"full", "paper"}
        Of the glyphs.
    seed : int
        For the random permutations of groups too large for an exact test.
    options : mapping, optional
        As for `measure_files`. A sheet's own values win over `options`.
    **run
    """
    check_style(style)
    runner, given = Runner(seed=seed, **run), as_options(options)
    sheet = Path(samples) if isinstance(samples, str | os.PathLike) else None
    if sheet and is_metrics_table(sheet):
        table = read_metrics(sheet)
        if "group" not in table or not table["group"].any():
            raise ValueError(f"{sheet}: it has no `group` column; add one that names each row's group")
        if given.given():
            raise ValueError(f"{sheet}: its samples are already measured, so image options do nothing; leave them out")
        reference = _reference(reference, table["group"].tolist(), with_bands=has_bands(table))
        settings = {"reference": reference, "style": style, "table": checksum(sheet)}
        folder = runner.open_folder(output, "compare", settings, OUTPUTS, protected=[sheet])
        write_table(table, folder.file("metrics.csv"))
        measured = Results(metrics=table, warnings=tuple(gathered_warnings(table.to_dict("records"))))
    else:
        if isinstance(samples, Mapping):
            rows = [sample for group, paths in samples.items() for sample in samples_in(paths, group, given)]
        else:
            rows = read_sheet(samples)
        batch = Batch(rows, given)
        reference = _reference(reference, [sample.group for sample in rows], with_bands=bool(given.bands))
        settings = {"reference": reference, "style": style}
        folder = batch.open_folder(runner, output, "compare", settings, OUTPUTS, [sheet] if sheet else [])
        measured = batch.run(runner, folder)
        batch.save_tables(measured.metrics, folder)
        _refuse_lost_groups([sample.group for sample in rows], measured)
    return report_comparison(measured, folder, runner, reference, style)


def report_comparison(
    measured: Results,
    folder: ResultFolder,
    runner: Runner,
    reference: str,
    style: Literal["full", "paper"] = "full",
    preface: str = "",
) -> Results:
    """Test measured samples, and write `tests.csv`, the glyphs and the report."""
    runner.tell("Reporting", 0, 1)
    table, warnings = final_states(measured.metrics)
    if "run_id" not in table and "subject" in table and table["subject"].equals(table.get("source")):
        warnings.append(
            coded(
                "subjects-assumed",
                "Each file was taken as a subject of its own. If one animal gave several, the p-values are too small; "
                "name the animals in a sample sheet's `subject` column.",
            )
        )
    try:
        comparison, within = _tested(table, reference, folder.seed)
    except ValueError as error:
        raise ValueError("\n".join([str(error), *measured.failures])) from error
    tests = with_band_tests(comparison.tests, within) if within else comparison.tests
    results = Results(
        metrics=measured.metrics,
        tests=tests,
        finding=(*finding(comparison), *([band_finding(within)] if within else [])),
        warnings=(*measured.warnings, *warnings, *comparison.warnings),
        failures=measured.failures,
    )
    write_table(tests, folder.file("tests.csv"))
    bands = band_section(table, within) if has_bands(table) else None
    folder.write("report.html", comparison_report(comparison, results, folder, style, preface, bands))
    runner.tell("Reporting", 1, 1)
    return results


def _tested(table: pd.DataFrame, reference: str, seed: int) -> tuple[Comparison, list[Contrast]]:
    """The groups' comparison, and those within any bands. Of one group with bands, its zones are compared instead."""
    if not has_bands(table):
        return compare(table, reference=reference, seed=seed), []
    if table["group"].nunique() > 1:
        return compare(table, reference=reference, seed=seed), contrasts(table, reference, seed)
    zones = compare(zones_as_groups(table), seed=seed)
    return replace(zones, warnings=tuple(w for w in zones.warnings if code_of(w) != "pairing-assumed")), []


def _reference(reference: str | None, groups: list[str], *, with_bands: bool) -> str:
    names = list(dict.fromkeys(groups))
    if not names:
        raise ValueError("no groups were given; give a sample sheet, or at least two groups with their files")
    return str(find_group(reference or names[0], names) if with_bands else find_reference(reference, names))


def _refuse_lost_groups(groups: list[str], measured: Results) -> None:
    kept = set(measured.metrics.get("group", pd.Series()))
    for group in groups:
        if group not in kept:
            lost = f"no sample of {group} could be analysed, so nothing was compared; mend these and run it again:"
            raise ValueError("\n".join([lost, *measured.failures]))
