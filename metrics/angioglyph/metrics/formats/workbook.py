"""The worksheets of an xlsx file as rows of text."""

import datetime
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from angioglyph.metrics.extras import require
from angioglyph.metrics.formats.paths import PastLimit

_MAX_UNPACKED = 500_000_000  # bytes


def is_workbook(path: Path) -> bool:
    """Whether the file is an xlsx workbook, by its content. Older and other spreadsheet formats are refused."""
    with path.open("rb") as stream:
        start = stream.read(4)
    if start == b"\xd0\xcf\x11\xe0" or path.suffix.lower() in (".ods", ".numbers"):
        raise ValueError(f"{path}: it is an old, locked or other kind of workbook; save it as .xlsx or CSV UTF-8")
    return start == b"PK\x03\x04"


def read_workbook(path: Path) -> dict[str, list[tuple[int, list[str]]]]:
    """The numbered rows of each visible worksheet. A formula gives the value that was saved with it."""
    openpyxl = require("openpyxl", extra="formats", purpose=f"{path}: reading xlsx")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
                raise PastLimit(f"{path}: it unpacks to more than the limit of {_MAX_UNPACKED:,} bytes; save it as CSV")
        with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            values, formulas = (openpyxl.load_workbook(stream, data_only=saved) for saved in (True, False))
    except PastLimit:
        raise
    except Exception as error:  # on damaged input, openpyxl raises errors of every kind
        cause = " ".join(str(error).split())[:160]
        raise ValueError(f"{path}: it is damaged or no xlsx workbook ({cause}); save it again, or as CSV") from error
    return {one.title: _rows(one, formulas[one.title]) for one in values.worksheets if one.sheet_state == "visible"}


def _rows(sheet: Any, formulas: Any) -> list[tuple[int, list[str]]]:
    filled: dict[tuple[int, int], str] = {}
    # iter_rows would make every cell up to the last formatted one, which can be billions.
    for place, cell in sheet._cells.items():
        unsaved = cell.value is None and cell.data_type == "n"  # a formula that no spreadsheet has worked out
        if text := _text(formulas.cell(*place) if unsaved else cell):
            filled[place] = text
    for merged in sheet.merged_cells.ranges:
        if text := filled.get((merged.min_row, merged.min_col), ""):
            filled |= {(row, merged.min_col): text for row in range(merged.min_row, merged.max_row + 1)}
    rows: dict[int, list[str]] = {}
    for (row, column), text in sorted(filled.items()):
        cells = rows.setdefault(row, [])
        cells += [""] * (column - 1 - len(cells)) + [text]
    return list(rows.items())


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if type(value) in (int, float) and abs(value) < 1e15 and value == int(value):
        # The format 000 shows 7 as 007.
        return str(int(value)).zfill(len(cell.number_format) if re.fullmatch("0+", cell.number_format) else 0)
    return "" if value is None else str(value)
