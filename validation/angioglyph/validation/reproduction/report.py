"""The report of `reproduce`."""

import dataclasses
import math
from itertools import groupby

import pandas as pd

from angioglyph.glyphs.support import display_unit, metric_name, number
from angioglyph.validation.reproduction import evidence
from angioglyph.validation.reproduction.claims import TABLE_2_METRICS, Claim
from angioglyph.validation.reproduction.figures import PLATES, Plate
from angioglyph.validation.reproduction.settings import BASE, END, GEL, SETTINGS, SYMBOLS
from angioglyph.workflows import Results
from angioglyph.workflows.support import (
    Badge,
    Block,
    Picture,
    ResultFolder,
    Section,
    Table,
    Text,
    metric_label,
    model_sentence,
    page,
    parameter_table,
    warning_section,
)

_MEANS = ("total_length", "branch_points_per_length", "mean_vessel_length", "tortuosity", "ellipse_area", "centre_x")
_WIDTH = 960  # pixels

_CAVEAT = (
    "Taken literally, the paper's equations grow no network, so these runs use the reference preset, which departs "
    "from them in three ways. They can show the paper's trends, and not its numbers. Figures are numbered as in the "
    "paper; its figure 13 needs the authors' images, and is left out."
)
_RULES = (
    "The highest setting is compared with the lowest, with 95% intervals in brackets. A metric rises or falls when "
    "its interval excludes no change, and barely changes when the ratio of the means lies between {} and {}. "
    "Tortuosity is judged by its excess over 1. "
    "A verdict is narrow when another seed could well change it. tests.csv has each rule."
).format(*evidence.LITTLE_CHANGE)


def study_report(results: Results, claims: list[Claim], table_2: pd.DataFrame, folder: ResultFolder) -> str:
    """The page, with the figures that are already in the folder."""
    last = results.metrics[results.metrics["step"] == END]
    counts = last["group"].value_counts()
    method = (
        f"{model_sentence(BASE)} Each setting changed one parameter from these defaults, and was run "
        f"{counts.max()} times from seed {folder.seed}. The gel, of {SETTINGS[GEL].gel_spheres:,} spheres and with no "
        f"angular force, was run {counts[GEL]} times."
    )
    sections = [
        Section("Summary", [*(Text(text, "lead") for text in results.finding), Text(_CAVEAT)]),
        Section("Claims", [Text(_RULES, "note"), _claims(claims)]),
        Section("Table 2", _table_2(table_2)),
        Section("Means", [_means(last)]),
        *(
            Section(title, [_picture(plate, folder) for plate in plates])
            for title, plates in groupby(PLATES, lambda plate: plate.section)
        ),
        warning_section(results.warnings),
        Section("Methods", [Text(method, "quote"), parameter_table(BASE)]),
    ]
    return page("Perfahl et al. 2017, run again", sections)


def _claims(claims: list[Claim]) -> Table:
    rows: list[list[str | Badge]] = []
    for claim in claims:
        verdict = Badge(
            f"{claim.verdict}, narrowly" if claim.narrow else claim.verdict,
            "good" if claim.verdict == "holds" else "bad",
        )
        rows.append([str(claim.number), claim.factor, claim.statement, verdict, claim.figures])
    return Table(("", "As this grows", "the paper says", "Verdict", "Figures"), rows, prose=True)


def _table_2(cells: pd.DataFrame) -> list[Block]:
    rows: list[list[str | Badge]] = []
    for parameter, row in cells.groupby("parameter", sort=False):
        rows.append([f"{SYMBOLS[parameter]}, {parameter}"])
        for cell in row.itertuples():
            text = f"{cell.ours} (×{number(cell.ratio)})"
            agrees = cell.ours == cell.paper
            rows[-1].append(Badge(text, "good") if agrees else Badge(f"{text}; paper {cell.paper}", "bad"))
    note = (
        f"0 marks a metric that barely changes from the lowest setting to the highest, and + any other. "
        f"{(cells['ours'] == cells['paper']).sum()} of {len(cells)} entries are as in the paper."
    )
    return [Text(note, "note"), Table(["Parameter", *map(metric_name, TABLE_2_METRICS)], rows, prose=True)]


def _means(last: pd.DataFrame) -> Table:
    metrics, rows = (*_MEANS, "bend"), []
    for name, runs in last.groupby("group", sort=False):
        parameter, _, value = name.partition("=")
        cells = [_with_error(*(runs[metric] * display_unit(metric)[0]).agg(["mean", "sem"])) for metric in metrics]
        rows.append([f"{SYMBOLS[parameter]}\N{NO-BREAK SPACE}{value}" if value else name, *cells])
    header = ["Setting", *(metric_label(last, metric) for metric in _MEANS), "Bend (° a cell)"]
    return Table(header, [*rows[1:], rows[0]], f"Mean ± standard error at step {END}; χ = 0 unless it is given")


def _with_error(mean: float, error: float) -> str:
    """To the first digit of the error, or the second where the first is 1.

    >>> _with_error(7.871, 0.402), _with_error(-18.94, 1.61)
    ('7.9 ± 0.4', '−18.9 ± 1.6')
    """
    if not error > 0:
        return number(mean)
    decimals = max(0, -math.floor(math.log10(error / 2)))
    return f"{mean:z.{decimals}f} ± {error:.{decimals}f}".replace("-", "−")


def _picture(plate: Plate, folder: ResultFolder) -> Picture:
    path = folder.path / plate.file
    picture = Picture.of_bytes(path.read_bytes(), path.suffix[1:], plate.caption, plate.caption)
    return dataclasses.replace(picture, width=_WIDTH)
