"""Numbers in a table's cells, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

BLANKS = frozenset(("", "na", "n/a", "#n/a", "nan", "none", "null", "-", "–", "—"))

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a little over one, or over a thousand
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’\u00a0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


def parse_numbers(
    columns: Mapping[str, Sequence[str]], *, comma: bool
) -> tuple[dict[str, NDArray[np.float64]], list[tuple[int, str]]]:
    """Each column's numbers, with NaN for blanks and faults, and each fault with the index of its cell.

    A cell such as `1,234` is settled by the other cells, or else by `comma`: whether decimal commas are to be
    expected. When nothing settles it, it is a fault.

    Examples
    --------
    >>> parse_numbers({"size": ["0,5", "2,485", ""]}, comma=False)
    ({'size': array([0.5  , 2.485,   nan])}, [])
    """
    everything = "".join("".join(cells) for cells in columns.values())
    if "," not in everything and "_" not in everything:
        try:
            return {name: np.array([float(cell or "nan") for cell in cells]) for name, cells in columns.items()}, []
        except ValueError:
            pass
    marks = {_decimal_mark(cell) for cells in columns.values() for cell in cells} - {None}
    commas = "," in marks or (comma and not marks and "," in everything)
    decimal = {",": commas and "." not in marks, ".": not commas}
    values, faults = {}, []
    for name, cells in columns.items():
        values[name] = np.full(len(cells), math.nan)
        for index, cell in enumerate(cells):
            if _EITHER.fullmatch(cell) and not decimal[cell[-4]]:
                both = f"{float(cell.replace(',', '.')):g} or {cell[:-4]}{cell[-3:]}"
                faults.append((index, f"{name} {cell!r} could be {both}; use one decimal mark and no thousands mark"))
            elif _NUMBER.fullmatch(plain := _plain(cell)):
                values[name][index] = float(plain)
            elif cell.casefold() not in BLANKS:
                faults.append((index, f"{name} {cell[:40]!r} is no number; give a bare number, or leave it blank"))
    return values, faults


def _decimal_mark(cell: str) -> str | None:
    plain = _plain(cell)
    if "." not in plain or _EITHER.fullmatch(cell) or not _NUMBER.fullmatch(plain):
        return None
    return "," if cell.rfind(",") > cell.rfind(".") else "."


def _plain(cell: str) -> str:
    text = cell.replace("−", "-")
    if not _EITHER.fullmatch(text) and (grouped := _GROUPED.fullmatch(text)):
        text = text.replace(grouped[1], "")
    return text.replace(",", ".")
