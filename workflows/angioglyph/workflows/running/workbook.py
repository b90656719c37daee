"""A run's tables as one workbook, in which Excel can mistake neither the encoding nor text for a date or a formula."""

import datetime
import io
import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

WORKBOOK = "results.xlsx"

_MOST_CELLS = 200_000  # of one table; more would take longer to write than to measure
_MOST_DIGITS = 15  # that Excel keeps
_FIRST = ("tests.csv", "estimates.csv", "subjects.csv", "metrics.csv")


def workbook_bytes(tables: Mapping[str, "pd.DataFrame"]) -> bytes:
    """A worksheet for each file's table. The same tables give the same bytes."""
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})
        bold = book.add_format({"bold": True})
        for name in sorted(tables, key=lambda name: (_FIRST.index(name) if name in _FIRST else len(_FIRST), name)):
            sheet, table = book.add_worksheet(name.removesuffix(".csv")), tables[name]
            if table.size > _MOST_CELLS:
                sheet.write_string(
                    0, 0, f"Its {len(table):,} rows are in {name}. Open that with Data > From Text/CSV, as UTF-8."
                )
                continue
            sheet.freeze_panes(1, 0)
            for column, (title, values) in enumerate(table.items()):
                sheet.write_string(0, column, _text(title), bold)
                sheet.set_column(column, column, min(max(len(str(title)) + 2, 10), 30))
                for row, value in enumerate(values.astype(object).where(values.notna(), None).tolist(), 1):
                    _write(sheet, row, column, value)
    return stream.getvalue()


def _write(sheet: Any, row: int, column: int, value: Any) -> None:
    if value is None or value == "":
        return
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif (
        isinstance(value, Real)
        and math.isfinite(value)
        and not (isinstance(value, Integral) and len(str(value)) > _MOST_DIGITS)
    ):
        sheet.write_number(row, column, value)
    else:
        sheet.write_string(row, column, _text(value))


def _text(value: object) -> str:
    text = str(value).encode(errors="replace").decode()
    # XlsxWriter takes what stands between these tags for its own XML.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
