"""Read a `metrics.csv` of ours back, so that statistics can be redone without the images."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from angioglyph.metrics import Network, measure
from angioglyph.metrics.support import Fault, Table, later_version, micrometres, read_table
from angioglyph.workflows.metrics_table import METRICS_VERSION
from angioglyph.workflows.sheets.names import one_spelling

if TYPE_CHECKING:
    import pandas as pd

_METRICS_NEED = ("unit", "total_length")
_METRICS_TEXT = (
    *("source", "group", "subject", "unit", "name", "stem", "sha256", "roi", "mask", "setting", "warnings"),
    *("segmenter", "segmenter_sha256", "warning_codes"),
)
_OPTIONAL = ("n_profiles", "profile_density", "mean_profile_area", "format_version")
_TRUTHS = {"true": True, "false": False, "": None}


def is_metrics_table(path: str | os.PathLike[str]) -> bool:
    """Whether `path` is a table with the columns of our `metrics.csv`."""
    if Path(path).suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx"):
        return False
    try:
        read_table(path, required=_METRICS_NEED)
    except (ValueError, OSError):
        return False
    return True


def read_metrics(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """A `metrics.csv` of ours, even one that a spreadsheet has saved again. Names stay text, so `007` stays `007`."""
    import pandas as pd

    known = [name for name in (*measure(Network([], [])), *_OPTIONAL) if name not in _METRICS_TEXT]
    table = read_table(path, required=_METRICS_NEED, aliases=dict.fromkeys((*known, "group", "subject"), ()))
    others = [name for name in table.columns if name not in (*known, *_METRICS_TEXT) and _is_numeric(table, name)]
    numbers, faults = table.numbers([name for name in table.columns if name in (*known, *others)])
    version = max((value for value in numbers.get("format_version", ()) if not math.isnan(value)), default=0)
    if version > METRICS_VERSION:
        raise ValueError(f"{table.path}: {later_version(f'{version:g}', METRICS_VERSION)}")
    table.refuse([*faults, *_faults(table, {name: values for name, values in numbers.items() if name in known})])
    if not table.rows:
        raise ValueError(f"{table.path}: it has a header and no rows; give a table with a row for each sample")
    columns = {name: _values(name, cells, numbers.get(name)) for name, cells in table.columns.items()}
    frame = pd.DataFrame(columns)
    return frame.rename(columns={name: table.titles[name] for name in columns if name not in (*known, *_METRICS_TEXT)})


def _faults(table: Table, metrics: Mapping[str, Any]) -> Iterator[Fault]:
    # Every row that we write has these, and the version comes last.
    for name in (
        "unit",
        "n_profiles" if any(table.columns.get("n_profiles", ())) else "total_length",
        "format_version",
    ):
        cause = f"the {name} is blank, so the row may be cut short; mend or remove it"
        yield from ((row, cause) for row, cell in _by_row(table, name) if not cell)
    for name in ("group", "subject"):
        if any(table.columns.get(name, ())):
            yield from ((row, f"the {name} is blank; name one") for row, cell in _by_row(table, name) if not cell)
    for row, cell in _by_row(table, "unit"):
        if cell and not _unit(cell):
            yield row, f"the unit {cell[:40]!r} is unknown; give um or px"
    for name, values in metrics.items():
        for row, value in zip(table.rows, values, strict=True):
            if math.isinf(value):
                yield row, f"the {name} is endless; give a number, or leave it blank"


def _values(name: str, cells: Sequence[str], numbers: Any) -> Any:
    if numbers is not None:
        # From the text, as a seed may have more digits than a float.
        return list(map(int, cells)) if all(re.fullmatch(r"-?\d{1,40}", cell) for cell in cells) else numbers
    if name == "unit":
        return list(map(_unit, cells))
    if name in ("group", "subject"):
        return one_spelling(cells)
    if name not in _METRICS_TEXT and any(cells) and all(cell.casefold() in _TRUTHS for cell in cells):
        return [_TRUTHS[cell.casefold()] for cell in cells]
    return list(cells)


def _unit(cell: str) -> str | None:
    return "um" if micrometres(cell) == 1 else "px" if cell.casefold() == "px" else None


def _by_row(table: Table, name: str) -> Iterable[tuple[int, str]]:
    return zip(table.rows, table.columns.get(name, ()), strict=False)


def _is_numeric(table: Table, name: str) -> bool:
    cells = table.columns[name]
    padded = any(re.match(r"0\d", cell) for cell in cells)
    return any(re.search(r"\d", cell) for cell in cells) and not padded and not table.numbers([name])[1]
