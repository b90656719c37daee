"""The columns that users add to a sheet or a table: days, batches, or measurements of their own."""

import re
from collections.abc import Sequence
from typing import Any

from angioglyph.metrics.support import Table
from angioglyph.workflows.sheets.names import one_spelling

_TRUTHS = {"true": True, "false": False, "": None}


def own_values(table: Table, name: str) -> list[Any]:
    """Numbers if all cells are, or else truths, or else text. `007` stays `007`."""
    cells = table.columns[name]
    if any(re.search(r"\d", cell) for cell in cells) and not any(re.match(r"0\d", cell) for cell in cells):
        numbers, faults = table.numbers([name])
        if not faults:
            return whole_or(cells, numbers[name].tolist())
    if any(cells) and all(cell.casefold() in _TRUTHS for cell in cells):
        return [_TRUTHS[cell.casefold()] for cell in cells]
    return list(cells) if "format_version" in table.columns else one_spelling(cells, keep_case=True)


def whole_or(cells: Sequence[str], numbers: list[float]) -> list[Any]:
    """Whole numbers are taken from the text, as a seed may have more digits than a float."""
    return list(map(int, cells)) if all(re.fullmatch(r"-?\d{1,40}", cell) for cell in cells) else numbers
