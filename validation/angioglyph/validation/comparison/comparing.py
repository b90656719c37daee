"""Compare groups of files, from a sample sheet to a report."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Unpack

import pandas as pd

from angioglyph.glyphs.support import check_style, without_a_font
from angioglyph.metrics.support import checksum, coded
from angioglyph.validation.comparison.findings import Finding, finding
from angioglyph.validation.comparison.methods import columns_taken
from angioglyph.validation.comparison.plots import PLOTS, map_blocks, vessel_blocks
from angioglyph.validation.comparison.report import comparison_report
from angioglyph.validation.comparison.rim_and_core import (
    Contrast,
    band_finding,
    band_section,
    contrasts,
    with_band_tests,
    zones_as_groups,
)
from angioglyph.validation.statistics.bands import has_bands, whole_regions
from angioglyph.validation.statistics.comparison import Comparison, compare_study, find_group, find_reference
from angioglyph.validation.statistics.plans import Plan, Planned
from angioglyph.validation.statistics.study import Study, as_study, in_order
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
    Section,
    as_options,
    final_states,
    gathered_warnings,
    is_metrics_table,
    labels_of,
    read_metrics,
    read_sheet,
    samples_in,
    spelt_alike,
    stored_settings,
    with_keywords_of,
)

OUTPUTS = ("report.html", "tests.csv", "subjects.csv", *GLYPH_FILES, *TABLES)

_KEPT_PERMUTATIONS = coded(
    "permutations-kept",
    "This folder was begun when permutation was the only test, so that was used; "
    "for the linear model, compare its metrics.csv into another folder.",
)


class _Keywords(Planned, Saving, total=False):
    pass


@with_keywords_of(Plan)
def compare_files(
    samples: PathLike | Mapping[str, Inputs],
    output: PathLike,
    *,
    reference: str | None = None,
    options: Options = None,
    style: Literal["full", "paper"] = "full",
    seed: int = 0,
    **run: Unpack[_Keywords],
) -> Results:
    """Measure groups of images, graphs or simulations, compare them, and write a report.

    Parameters
    ----------
    samples : path or mapping
        A sample sheet; a `metrics.csv`, or any tidy table with groups; or each group's name with its files or folders.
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

    Returns
    -------
    Results
        Its `metrics` has a row for each input, in µm where the scale is known, and its `tests` the ratios and p-values.

    Examples
    --------
    >>> compare_files("samples.csv", "results", reference="healthy").finding  # doctest: +SKIP
    """
    check_style(style)
    keywords: dict[str, Any] = dict(run)
    plan = Plan(**{name: keywords.pop(name) for name in Planned.__annotations__ if name in keywords})
    runner, given = Runner(seed=seed, **keywords), as_options(options)
    sheet = Path(samples) if isinstance(samples, str | os.PathLike) else None
    plan, settings, warnings = plan_for_folder(plan, output, overwrite=runner.overwrite)
    titles: dict[str, Any] = {"group_column": plan.group_column, "subject_column": plan.subject_column}
    if sheet and is_metrics_table(sheet, group_column=plan.group_column):
        if given.given():
            raise ValueError(f"{sheet}: its samples are already measured, so image options do nothing; leave them out")
        table = read_metrics(sheet, **titles)
        with _naming(sheet):
            table, spelling = _spelt_alike(table, plan)
        with _naming(sheet, spelling):
            named = _reference(reference, as_study(table, plan), with_bands=has_bands(table))
        settings |= {"reference": named, "style": style, "table": checksum(sheet)}
        measured = Results(metrics=table, warnings=(*spelling, *gathered_warnings(table.to_dict("records"))))
        with _naming(sheet):  # before the folder is opened, so that a corrected command may have it
            tested = _tested(measured, plan, reference, seed)
        folder = runner.open_folder(output, "compare", settings, OUTPUTS, protected=[sheet])
        folder.write_table("metrics.csv", table)
    else:
        if isinstance(samples, Mapping):
            rows = [sample for group, paths in samples.items() for sample in samples_in(paths, group, given)]
        else:
            rows = read_sheet(samples, keep_case=plan.keep_case, **titles)
            plan = replace(plan, group_column=None)
        if not rows:
            raise ValueError("no groups were given; give a sample sheet, or at least two groups with their files")
        with _naming(sheet, rows[0].warnings):
            labels = pd.DataFrame(map(labels_of, rows)).assign(**({"band": 1} if given.bands else {}))
            named = _reference(reference, as_study(labels, plan), with_bands=bool(given.bands))
        batch, settings = Batch(rows, given), settings | {"reference": named, "style": style}
        folder = batch.open_folder(runner, output, "compare", settings, OUTPUTS, [sheet] if sheet else [])
        measured = batch.run(runner, folder)
        if len(measured.metrics):
            subjects = as_study(measured.metrics, replace(plan, paired=None)).table["subject"]
            batch.save_tables(measured.metrics.assign(subject=subjects), folder)
        _refuse_lost_groups([sample.group for sample in rows], measured)
        tested, sheet = _tested(measured, plan, reference, folder.seed), None
    vessels = (sheet.parent if sheet else folder.path) / "vessels.csv"
    return _reported(
        replace(measured, warnings=(*measured.warnings, *warnings)), tested, folder, runner, style, vessels
    )


def plan_for_folder(plan: Plan, output: PathLike, *, overwrite: bool) -> tuple[Plan, dict[str, Any], list[str]]:
    """The plan, what `run.json` says of it, and warnings. A folder of the first release goes on with its own test."""
    earlier = None if overwrite else stored_settings(Path(output))
    settings = plan.given() | {"test": plan.test or "linear"}
    if earlier is not None and "test" not in earlier and plan.given() in ({}, {"test": "permutation"}):
        return replace(plan, test="permutation"), {}, [] if plan.test else [_KEPT_PERMUTATIONS]
    return plan, settings, []


def report_comparison(measured: Results, plan: Plan, folder: ResultFolder, runner: Runner, preface: str) -> Results:
    """Test measured samples against the first group, and write the tables, the glyphs and the report."""
    tested = _tested(measured, plan, None, folder.seed)
    return _reported(measured, tested, folder, runner, "full", folder.path / "vessels.csv", preface)


def _reported(
    measured: Results,
    tested: tuple[Study, Comparison, list[Contrast]],
    folder: ResultFolder,
    runner: Runner,
    style: Literal["full", "paper"],
    vessels: Path,
    preface: str = "",
) -> Results:
    runner.tell("Reporting", 0, 1)
    study, comparison, within = tested
    tests, found = with_band_tests(comparison.tests, within) if within else comparison.tests, finding(comparison)
    lead = (*found.lead, *([band_finding(within)] if within else []))
    found = Finding(lead, tuple(filter(None, (*found.details, columns_taken(study)))))
    warnings = (*measured.warnings, *comparison.warnings, *_font_warnings(study))
    results = replace(measured, tests=tests, finding=(*found.lead, *found.details), warnings=warnings)
    folder.write_table("tests.csv", tests)
    folder.write_table("subjects.csv", _subject_table(comparison))
    folder.discard(PLOTS)
    more = [
        Section(
            "Vessels",
            [*vessel_blocks(vessels, study.table, folder), *map_blocks(comparison, whole_regions(study.table), folder)],
        )
    ]
    more += [band_section(study.table, within, folder)] if has_bands(study.table) else []
    page = comparison_report(comparison, study, found, results, folder, style=style, preface=preface, more=more)
    folder.write("report.html", page)
    runner.tell("Reporting", 1, 1)
    return results


def _font_warnings(study: Study) -> list[str]:
    names = [str(name) for column in ("group", study.plan.by) if column for name in study.table[column].unique()]
    missing = without_a_font("".join(names))
    text = f"No installed font has {missing}, so glyphs.png and glyphs.pdf show boxes; use glyphs.svg, or install one."
    return [coded("font-missing", text)] if missing else []


def _subject_table(comparison: Comparison) -> pd.DataFrame:
    plan = comparison._model.factors.plan if comparison._model else Plan()
    names = ["group", "subject", *filter(None, [plan.by]), *plan.adjust, "n_samples", "unit"]
    metrics = dict.fromkeys([*comparison._subjects.tested, *comparison._subjects.metrics])
    return comparison.subjects[[*names, *metrics]].assign(format_version=1)


def _tested(
    measured: Results, plan: Plan, reference: str | None, seed: int
) -> tuple[Study, Comparison, list[Contrast]]:
    """The groups' comparison, and those within any bands. Of one group with bands, its zones are compared instead."""
    try:
        study = as_study(measured.metrics, plan)
        table, warnings = final_states(study.table)
        study = replace(study, table=table if "unit" in table else table.assign(unit=""))
        in_zones = has_bands(table) and study.plan.by != "band"
        if in_zones and table["group"].nunique() == 1:
            zones = replace(
                study, table=zones_as_groups(study.table), plan=replace(study.plan, paired=True, unpaired=False)
            )
            comparison, within = compare_study(zones, None, seed), []
        else:
            comparison = compare_study(study, reference, seed)
            within = contrasts(study, comparison.reference, seed) if in_zones else []
    except ValueError as error:
        raise ValueError("\n".join([str(error), *measured.failures])) from error
    if study.subject_title is None and "run_id" not in table:
        text = (
            f"Each {'file' if 'source' in table else 'row'} was taken as a subject of its own. If one animal gave "
            "several, the p-values are too small; name the animals in a `subject` column, or give --subject-column."
        )
        warnings.append(coded("subjects-assumed", text))
    return study, replace(comparison, warnings=(*warnings, *comparison.warnings)), within


@contextmanager
def _naming(sheet: Path | None, warnings: Iterable[str] = ()) -> Iterator[None]:
    """Errors name the sheet, and the warnings that may explain them."""
    try:
        yield
    except ValueError as error:
        raise ValueError("\n".join([f"{sheet}: {error}" if sheet else str(error), *warnings])) from error


def _spelt_alike(table: pd.DataFrame, plan: Plan) -> tuple[pd.DataFrame, list[str]]:
    study, warnings = as_study(table, replace(plan, paired=None)), list[str]()
    for what, title in (("group", study.group_title), ("subject", study.subject_title)):
        if title:
            cells = table[title].astype(str).tolist()
            names, own = spelt_alike(cells, what, keep_case=plan.keep_case, ours="format_version" in table)
            table, warnings = table.assign(**{title: names}), warnings + own
    return table, warnings


def _reference(reference: str | None, study: Study, *, with_bands: bool) -> str:
    groups = study.table["group"]
    names = in_order(groups) if study.plan.trend else groups.drop_duplicates().tolist()
    return str(find_group(reference or names[0], names) if with_bands else find_reference(reference, names))


def _refuse_lost_groups(groups: list[str], measured: Results) -> None:
    kept = set(measured.metrics.get("group", pd.Series()))
    for group in groups:
        if group not in kept:
            lost = f"no sample of {group} could be analysed, so nothing was compared; mend these and run it again:"
            raise ValueError("\n".join([lost, *measured.failures]))
