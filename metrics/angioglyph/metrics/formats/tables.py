"""Tables as people save them, and as we write them."""

import csv
import dataclasses
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.metrics.atomic import whole_file
from angioglyph.metrics.formats.numbers import parse_numbers
from angioglyph.metrics.formats.paths import check_readable
from angioglyph.metrics.formats.text import decode, seems_misread
from angioglyph.metrics.formats.units import micrometres
from angioglyph.metrics.formats.workbook import is_workbook, read_workbook

if TYPE_CHECKING:
    import pandas as pd

Row = tuple[int, list[str]]
Fault = tuple[int, str]

_HEADER_WITHIN = 100  # rows
_MAX_FAULTS_SHOWN = 50
_FORMULA = re.compile(r"['\s]*[=+\-@]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+\.?\d*([eE][+-]?\d+)?")
_WITH_UNIT = re.compile(r"([\d.,]+)\s*([^\W\d]{2,})(?:/px|/pixel)?")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\x1a"))


@dataclass(frozen=True)
class Table:
    """The cells under a header, as trimmed text.

    Attributes
    ----------
    columns : mapping
        Each column's cells, by its name in lower case with underscores.
    titles : mapping
        Each column's name as it was written.
    factors : mapping
        For a column whose title ends in a unit of length, such as `x (mm)`, that unit in µm.
    header_row, rows : int, list of int
        The number of the header and of each row, as a spreadsheet shows it.
    faults : list of (row, message)
        Rows that do not fit the header. `refuse` reports them.
    """

    path: Path
    columns: Mapping[str, Sequence[str]]
    titles: Mapping[str, str]
    factors: Mapping[str, float]
    header_row: int
    rows: Sequence[int]
    delimiter: str
    faults: Sequence[Fault]

    def numbers(self, names: Sequence[str]) -> tuple[dict[str, NDArray[np.float64]], list[Fault]]:
        """The named columns as numbers, with NaN for a blank, and the cells that are no clear number."""
        values, faults = parse_numbers({name: self.columns[name] for name in names}, comma=self.delimiter == ";")
        return values, [(self.rows[index], message) for index, message in faults]

    def lengths(
        self, names: Sequence[str], *, scale: float = 1.0
    ) -> tuple[dict[str, NDArray[np.float64]], list[Fault]]:
        """Like `numbers`, in µm. A length's unit is its cell's own, or else its title's, or else `scale` µm."""
        bare, factors = {}, {}
        for name in names:
            usual = self.factors.get(name, scale)
            parts = [_split_length(cell) for cell in self.columns[name]]
            bare[name], factors[name] = [number for number, _ in parts], [factor or usual for _, factor in parts]
        values, faults = dataclasses.replace(self, columns=bare).numbers(names)
        return {name: values[name].clip(-1e30, 1e30) * factors[name] for name in names}, faults

    def refuse(self, faults: Iterable[Fault] = ()) -> None:
        """Raise one error that lists the table's own faults and these, if there are any."""
        lines = [f"row {row}: {cause}" for row, cause in sorted([*self.faults, *faults], key=lambda fault: fault[0])]
        if len(lines) == 1:
            raise ValueError(f"{self.path}: {lines[0]}")
        if lines:
            more = [f"and {len(lines) - _MAX_FAULTS_SHOWN} more"] if len(lines) > _MAX_FAULTS_SHOWN else []
            raise ValueError("\n  ".join([f"{self.path}: {len(lines)} faults", *lines[:_MAX_FAULTS_SHOWN], *more]))


def read_table(
    path: str | os.PathLike[str], *, required: Sequence[str], aliases: Mapping[str, Sequence[str]] | None = None
) -> Table:
    """Read a CSV, TSV or xlsx file, whatever its encoding and delimiter, from the first row that names `required`.

    `aliases` gives other titles for a column, which count when no column has its own name.
    """
    file = Path(path)
    check_readable(file)
    wanted = list(dict.fromkeys([*required, *(aliases or {})]))
    text, guessed = (None, False) if is_workbook(file) else decode(file)
    found, nearest = [], (-1, "")
    faults: list[ValueError] = []
    for name, delimiter, rows in _readings(file, text):
        for number, cells in _top(rows, faults):
            header = _header(cells, required, aliases or {})
            if set(required) <= set(header):
                found.append((name, _table(file, header, (number, cells), rows, delimiter, wanted)))
                break
            if any(cells):
                score = 1000 * len(set(required) & set(header)) + min(len(cells), 999)
                nearest = max(nearest, (score, ", ".join(map(_clean, cells))), key=lambda pair: pair[0])
        if found and delimiter:
            break
    if len(found) > 1:
        sheets = " and ".join(repr(name) for name, _ in found)
        raise ValueError(f"{file}: the worksheets {sheets} could each be meant; keep one, or hide the others")
    if not found:
        seen = f" (the nearest is {nearest[1][:100]!r})" if nearest[1] else ""
        cause = f"no row names the columns {' and '.join(required)}{seen}; add them to its header"
        raise faults[0] if faults else ValueError(f"{file}: {cause}")
    if guessed:
        _check_code_page(found[0][1], wanted)
    return found[0][1]


def column_name(title: str) -> str:
    """What `read_table` calls the column with this title."""
    return _split_title(title)[0]


def table_text(frame: "pd.DataFrame") -> str:
    """A table as CSV, with numbers in full and with an apostrophe before text that a spreadsheet would run."""
    stream = io.StringIO()
    # The csv module quotes a lone carriage return only if it is part of the line ending.
    writer = csv.writer(_UnixLines(stream), lineterminator="\r\n")
    writer.writerow(map(_cell, frame.columns))
    columns: list[Iterable[Any]] = []
    for _, column in frame.items():
        values = column.astype(object).where(column.notna(), None).tolist()
        columns.append(values if column.dtype.kind in "biuf" else map(_cell, values))
    writer.writerows(zip(*columns, strict=True))
    return stream.getvalue()


def write_table(frame: "pd.DataFrame", path: str | os.PathLike[str]) -> None:
    """Write `table_text` in UTF-8, whole or not at all."""
    with whole_file(path) as partial:
        partial.write_bytes(table_text(frame).encode(errors="replace"))


@dataclass
class _UnixLines:
    stream: io.StringIO

    def write(self, line: str) -> None:
        self.stream.write(line.removesuffix("\r\n") + "\n")


def _cell(value: Any) -> str:
    if value is None:
        return ""
    risky = isinstance(value, str) and _FORMULA.match(value) and not _PLAIN_NUMBER.fullmatch(value)
    return f"'{value}" if risky else str(value)


def _clean(cell: str) -> str:
    text = (cell if cell.isascii() and "\x1a" not in cell else cell.translate(_INVISIBLE)).strip()
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _check_code_page(table: Table, wanted: Sequence[str]) -> None:
    """Refuse a wrong guess at the encoding only where it matters, not in a title or a column of notes."""
    for name in wanted:
        for row, cell in zip(table.rows, table.columns.get(name, ()), strict=False):
            if seems_misread(cell):
                cause = f"its code page is unknown (the {name} reads as {cell[:40]!r}); save it as CSV UTF-8"
                raise ValueError(f"{table.path}: row {row}: {cause}")


def _readings(file: Path, text: str | None) -> Iterator[tuple[str, str, Iterator[Row]]]:
    """Each way to see a workbook or a text as rows: a worksheet's name or a delimiter, and the rows."""
    if text is None:
        yield from ((name, "", iter(rows)) for name, rows in read_workbook(file).items())
        return
    for delimiter in ",;\t|":
        yield "", delimiter, _split(file, text, delimiter)


def _top(rows: Iterator[Row], faults: list[ValueError]) -> Iterator[Row]:
    """The rows that may hold the header. A fault among them may come of a wrong delimiter, so it is only noted."""
    try:
        yield from islice(rows, _HEADER_WITHIN)
    except ValueError as error:
        faults.append(error)


def _split(file: Path, text: str, delimiter: str) -> Iterator[Row]:
    # A last line of our own shows whether a stray quotation mark has swallowed the rows after it.
    reader = csv.reader(io.StringIO(f"{text}\n\0", newline=""), delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if cells and cells[-1].endswith("\0"):
                if cells != ["\0"]:
                    raise ValueError(f'{file}: row {number}: a quotation mark (") is never closed; close or remove it')
                return
            yield number, cells
    except csv.Error as error:
        remedy = "shorten that cell, or look for a quotation mark that is never closed"
        raise ValueError(f"{file}: row {number + 1}: {error}; {remedy}") from None


def _split_length(cell: str) -> tuple[str, float | None]:
    """A cell's number, and the unit of length that follows it."""
    parts = _WITH_UNIT.fullmatch(cell) if cell[-1:].isalpha() else None
    factor = micrometres(parts[2]) if parts else None
    return (parts[1], factor) if parts and factor else (cell, None)


def _split_title(title: str) -> tuple[str, float | None]:
    """A column's plain name, and the unit of length that its title ends in."""
    text = _clean(title).casefold()
    ending = re.fullmatch(r"(.+?)(?:\s*[(\[](\w+)(?:/\w+)?[)\]]|[ _](um|μm|nm|mm))", text[:200])
    factor = micrometres(ending[2] or ending[3]) if ending else None
    return re.sub(r"[\W_]+", "_", ending[1] if ending and factor else text).strip("_"), factor


def _header(cells: Sequence[str], required: Sequence[str], aliases: Mapping[str, Sequence[str]]) -> list[str]:
    names = [_split_title(cell)[0] for cell in cells]
    for wanted in dict.fromkeys([*required, *aliases]):
        spellings = [spelling.replace("_", "") for spelling in (wanted, *aliases.get(wanted, ()))]
        bare = [name.replace("_", "") for name in names]
        best = next((spelling for spelling in spellings if spelling in bare), None)
        names = [wanted if short == best else name for name, short in zip(names, bare, strict=True)]
    return names


def _table(
    file: Path, header: list[str], top: Row, rows: Iterator[Row], delimiter: str, wanted: Sequence[str]
) -> Table:
    for name in wanted:
        if header.count(name) > 1:
            raise ValueError(f"{file}: two columns are named {name}; rename or remove one")
    titles = [_clean(title) for title in top[1]]
    width = max(i for i, title in enumerate(titles) if title) + 1
    numbers, body, faults = [], [], []
    for number, raw in rows:
        cells = [_clean(cell) for cell in raw]
        if not any(cells) or cells == titles:  # a header recurs where two tables were pasted together
            continue
        # An unquoted decimal comma shifts every cell after it.
        if delimiter and any(cells[len(titles) :]):
            remedy = f"put a value that holds {delimiter!r} in quotation marks"
            faults.append((number, f"it has {len(cells)} cells under a header of {len(titles)}; {remedy}"))
            continue
        numbers.append(number)
        body.append(cells[:width] + [""] * (width - len(cells)))
    places: dict[str, int] = {}
    for place, name in enumerate(header[:width]):
        if name:  # `area (%)` and `area` have one plain name
            places[f"{name}_{place + 1}" if name in places else name] = place
    return Table(
        file,
        columns={name: [cells[i] for cells in body] for name, i in places.items()},
        titles={name: titles[i] for name, i in places.items()},
        factors={name: factor for name, i in places.items() if (factor := _split_title(titles[i])[1])},
        header_row=top[0],
        rows=numbers,
        delimiter=delimiter,
        faults=faults,
    )
