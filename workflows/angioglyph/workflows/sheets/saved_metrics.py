"""Read a table of measurements, ours or anyone's, so that statistics can be done without the images."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from angioglyph.metrics import Network, measure
from angioglyph.metrics.support import Fault, Table, column_name, later_version, micrometres, read_table
from angioglyph.workflows.metrics_table import METRICS_VERSION
from angioglyph.workflows.sheets.own_columns import own_values, whole_or
from angioglyph.workflows.sheets.samples import SHEET_TITLES, names_a_file
from angioglyph.workflows.sheets.titled_units import metric_in_unit
from angioglyph.workflows.sheets.titles import GROUP_TITLES, matching_title, subject_titles, title_key

if TYPE_CHECKING:
    import pandas as pd

_METRICS_NEED = ("unit", "total_length")
_METRICS_TEXT = (
    *("source", "group", "subject", "unit", "name", "stem", "sha256", "roi", "mask", "setting", "warnings"),
    *("segmenter", "segmenter_sha256", "warning_codes", "segment_types"),
)
_OPTIONAL = ("n_profiles", "profile_density", "mean_profile_area", "format_version")


def is_metrics_table(path: str | os.PathLike[str], *, group_column: str | None = None) -> bool:
    """Whether `path` holds measurements, and is no sample sheet. A column of files that are not there may be labels."""
    if Path(path).suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx"):
        return False
    try:
        table = _read(path, group_column, SHEET_TITLES)
    except (ValueError, OSError):
        return False
    if set(_METRICS_NEED) <= set(table.columns):
        return True
    if any(names_a_file(cell, table.path.parent) for cell in table.columns.get("path", ())):
        return False
    own = [own_values(table, name) for name in table.columns if name not in SHEET_TITLES]
    numbers = [values for values in own if values and type(values[0]) in (int, float)]
    # A sheet has days and doses too, but those recur.
    return any(len(set(values)) > len(values) / 2 for values in numbers) if "path" in table.columns else bool(numbers)


def read_metrics(
    path: str | os.PathLike[str], *, group_column: str | None = None, subject_column: str | None = None
) -> "pd.DataFrame":
    """A tidy table, such as a `metrics.csv` that a spreadsheet has saved. Names stay text, and lengths come in µm."""
    import pandas as pd

    known = [name for name in (*measure(Network([], [])), *_OPTIONAL) if name not in _METRICS_TEXT]
    table = _read(path, group_column, dict.fromkeys((*known, "subject"), ()))
    units = _titled_units(table)
    ours = {name: name for name in table.columns if name in known} | {name: units[name][0] for name in units}
    numbers, faults = table.numbers(list(ours))
    version = max((value for value in numbers.get("format_version", ()) if not math.isnan(value)), default=0)
    if version > METRICS_VERSION:
        raise ValueError(f"{table.path}: {later_version(f'{version:g}', METRICS_VERSION)}")
    table.refuse([*faults, *_faults(table, numbers)])
    if not table.rows:
        raise ValueError(f"{table.path}: it has a header and no rows; give a table with a row for each sample")
    titles = list(table.titles.values())
    labels = [
        *subject_titles(titles),
        *(matching_title(name, titles) for name in (group_column, subject_column) if name),
    ]
    columns: dict[str, Any] = {}
    for name, cells in table.columns.items():
        title = table.titles[name]
        is_text = name in _METRICS_TEXT and name != "name" and title_key(title) == title_key(name)
        key = ours.get(name, name if is_text else title)
        if key in columns and name in ours:
            raise ValueError(f"{table.path}: two columns hold {key}; rename or remove one")
        if name in ours:
            values = numbers[name] * units[name][1] if name in units else whole_or(cells, numbers[name].tolist())
        elif name in _METRICS_TEXT or title in labels:
            values = list(map(_unit, cells)) if name == "unit" and all(map(_unit, cells)) else list(cells)
        else:
            values = own_values(table, name)
        columns[name if key in columns else key] = values
    return pd.DataFrame({"unit": "um"} | columns if units and "unit" not in columns else columns)


def _read(path: str | os.PathLike[str], group_column: str | None, aliases: Mapping[str, Sequence[str]]) -> Table:
    try:
        return read_table(path, required=_METRICS_NEED, aliases={**aliases, "group": GROUP_TITLES})
    except ValueError as error:
        if "no row names the columns" not in str(error):
            raise
    return read_table(
        path,
        required=[column_name(group_column or "group")],
        aliases={**aliases, "group": GROUP_TITLES[: 1 if group_column else None]},
    )


def _titled_units(table: Table) -> dict[str, tuple[str, float]]:
    try:
        units = {name: found for name, title in table.titles.items() if (found := metric_in_unit(title))}
    except ValueError as error:
        raise ValueError(f"{table.path}: {error}") from None
    if units and "px" in map(_unit, table.columns.get("unit", ())) and (scaled := set(units) & set(table.factors)):
        title = table.titles[min(scaled)]
        raise ValueError(f"{table.path}: the title {title!r} names a unit, but the rows say px; correct one of them")
    return units


def _faults(table: Table, metrics: Mapping[str, Any]) -> Iterator[Fault]:
    is_ours = set(_METRICS_NEED) <= set(table.columns)
    amount = "n_profiles" if any(table.columns.get("n_profiles", ())) else "total_length"
    # Every row that we write has these, and the version comes last.
    for name in ("unit", amount, "format_version") if is_ours else ():
        cause = f"the {name} is blank, so the row may be cut short; mend or remove it"
        yield from ((row, cause) for row, cell in _by_row(table, name) if not cell)
    for name in ("group", "subject"):
        if any(table.columns.get(name, ())):
            yield from ((row, f"the {name} is blank; name one") for row, cell in _by_row(table, name) if not cell)
    for row, cell in _by_row(table, "unit"):
        if is_ours and cell and not _unit(cell):
            yield row, f"the unit {cell[:40]!r} is unknown; give um or px"
    for name, values in metrics.items():
        for row, value in zip(table.rows, values, strict=True):
            if math.isinf(value):
                yield row, f"the {name} is endless; give a number, or leave it blank"


def _unit(cell: str) -> str | None:
    return "um" if micrometres(cell) == 1 else "px" if cell.casefold() == "px" else None


def _by_row(table: Table, name: str) -> Iterable[tuple[int, str]]:
    return zip(table.rows, table.columns.get(name, ()), strict=False)
