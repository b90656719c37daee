"""Sample sheets: which files make up a study, and in which groups."""

import difflib
import math
import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from angioglyph.imaging.support import is_image, split_region
from angioglyph.metrics.support import BLANKS, Fault, Table, column_name, is_network, read_table, visible_files
from angioglyph.workflows.sheets.inputs import edge_table
from angioglyph.workflows.sheets.names import name_key, spelt_alike
from angioglyph.workflows.sheets.own_columns import own_values
from angioglyph.workflows.sheets.titles import GROUP_TITLES, matching_title, subject_titles

_MAX_SIZE = 1e6  # µm
_SIZES, _FILES = ("pixel_size", "z_step"), ("roi", "mask")
# Columns and their options. A column named time more often holds the hours of an experiment.
_CHOICES = {"channel": "channel", "frame": "time", "scene": "scene"}
SHEET_TITLES: dict[str, Sequence[str]] = {
    **dict.fromkeys((*_SIZES, *_CHOICES, *_FILES), ()),
    "path": ("file", "file_name", "file_path"),
    "subject": ("subject_id",),
}


@dataclass(frozen=True)
class Sample:
    """One row of a study.

    Attributes
    ----------
    path : Path
        An image, a folder of slices or a network.
    name : str
        The path as it was written.
    group, subject : str
    options : mapping
        Those that were given of `pixel_size`, `z_step`, `channel`, `time`, `scene`, `roi` and `mask`.
    columns : mapping
        The sheet's other cells, by their titles.
    warnings : tuple of str
        About the sheet.
    """

    path: Path
    name: str
    group: str
    subject: str
    options: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def read_sheet(
    path: str | os.PathLike[str],
    *,
    group_column: str | None = None,
    subject_column: str | None = None,
    keep_case: bool = False,
) -> list[Sample]:
    """Read and check a whole sample sheet.

    Parameters
    ----------
    path : path
        CSV, TSV or xlsx, with the columns `path` (relative to the sheet) and `group`, and optionally `subject`,
        `pixel_size`, `z_step`, `channel`, `frame`, `scene`, `roi` and `mask`. Without `subject`, each file is one.
    group_column, subject_column, keep_case
        As for `compare`.

    Raises
    ------
    ValueError
        Listing every fault, with its row.
    """
    group = column_name(group_column or "group")
    table = read_table(
        path, required=("path", group), aliases=SHEET_TITLES | ({} if group_column else {"group": GROUP_TITLES})
    )
    if not table.rows and not table.faults:
        raise ValueError(f"{table.path}: it has a header and no samples; add a row for each file")
    sizes, faults = table.lengths([name for name in _SIZES if name in table.columns])
    faults += _misspelt_titles(table)
    names, warnings = _names(table, group, subject_column, keep_case)
    groups, subjects = names[group], names.get("subject", [""] * len(table.rows))
    own = {
        table.titles[name]: names[name] if name in names else own_values(table, name)
        for name in table.columns
        if name not in (*SHEET_TITLES, group)
    }
    crops = table.columns.get("crop", ())  # a column of that name may also be the user's own
    crops = crops if any(re.fullmatch(r"\d+([\s,]+\d+){3}", cell) for cell in crops) else ()
    own = {title: values for title, values in own.items() if not (crops and title == table.titles["crop"])}
    samples: list[Sample] = []
    first_rows: dict[Any, int] = {}
    first_names: dict[Any, str] = {}
    for index, row in enumerate(table.rows):
        cells = {name: column[index] for name, column in table.columns.items()}
        causes: list[str] = []
        file = _sample_file(cells["path"], table.path.parent, causes)
        numbers = {name: float(values[index]) for name, values in sizes.items()}
        options = _options(cells, numbers, table.path.parent, causes)
        options |= {"crop": crops[index]} if crops and crops[index] else {}
        if not groups[index]:
            causes.append("the group is blank; name one")
        if any(subjects) and not subjects[index]:
            causes.append("the subject is blank, though other rows have one; fill in the whole column, or none of it")
        identity = os.path.realpath(file)
        same = (identity, *(str(options.get(name)) for name in (*_CHOICES.values(), *_FILES, "crop")))
        if cells["path"] and first_rows.setdefault(same, row) != row:
            causes.append(f"it repeats row {first_rows[same]}, so {cells['path']} would count twice; remove one")
        faults += [(row, cause) for cause in causes]
        name = cells["path"].replace("\\", "/")
        # Each scene of a project file is a specimen of its own, as each file is.
        scene = f" scene {options['scene']}" if "scene" in options else ""
        subject = subjects[index] or first_names.setdefault(identity, name) + scene
        columns = {title: values[index] for title, values in own.items()}
        samples.append(Sample(file, name, groups[index], subject, options, columns, warnings))
    table.refuse(faults)
    return samples


def names_a_file(written: str, folder: Path) -> bool:
    """Whether a cell of a sheet in this folder does."""
    return bool(written) and _locate(written, folder)[1]


def file_in_column(sample: Sample, name: str, sheet: Path) -> Path | None:
    """The file that a sample's row names in one of the sheet's further columns."""
    cells = (str(cell) for title, cell in sample.columns.items() if column_name(title) == name and cell == cell)
    written = next((cell for cell in cells if cell.casefold() not in BLANKS), None)
    if written is None:
        return None
    file, there = _locate(written, sheet.parent)
    if not there:
        raise ValueError(f"{sheet}: {_absent(f'the {name}', written, file)}")
    return file


def _names(
    table: Table, group: str, subject_column: str | None, keep_case: bool
) -> tuple[dict[str, list[str]], tuple[str, ...]]:
    """The columns of groups and of subjects, each name with one spelling; and warnings."""
    titles = list(table.titles.values())
    chosen = [*subject_titles(titles), matching_title(subject_column or "", titles)]
    kinds = {name: "subject" for name, title in table.titles.items() if title in chosen} | {group: "group"}
    try:
        spelt = {name: spelt_alike(table.columns[name], kind, keep_case=keep_case) for name, kind in kinds.items()}
    except ValueError as error:
        raise ValueError(f"{table.path}: {error}") from None
    return {name: names for name, (names, _) in spelt.items()}, tuple(w for _, own in spelt.values() for w in own)


def _misspelt_titles(table: Table) -> list[Fault]:
    """Columns one slip away from one of ours. To ignore them as extras would lose a scale or the subjects unseen."""
    absent = [name for name in ("subject", *_SIZES, "channel") if name not in table.columns]
    return [
        (table.header_row, f"the column {title!r} looks like {near[0]}; call it that, or something less like it")
        for name, title in table.titles.items()
        if not subject_titles([title]) and (near := difflib.get_close_matches(name, absent, n=1, cutoff=0.85))
    ]


def _locate(written: str, folder: Path) -> tuple[Path, bool]:
    """The file that a cell names, and whether it is there."""
    text = written.strip('"“”')  # Windows copies a path with quotation marks round it
    # Windows writes backslashes, and macOS stores accents apart from their letters.
    spellings = [written, *(unicodedata.normalize(form, text.replace("\\", "/")) for form in ("NFC", "NFD"))]
    files = [folder / os.path.expanduser(spelling) for spelling in spellings]  # noqa: PTH111 - Path's can raise
    return next(((file, True) for file in files if os.path.exists(file)), (files[1], False))  # noqa: PTH110


def _absent(what: str, written: str, file: Path) -> str:
    if PureWindowsPath(written).drive and os.name != "nt":
        return f"{what} {written} is on a Windows drive; give it relative to the sheet"
    beside = [entry.name for entry in visible_files(file.parent)] if os.path.isdir(file.parent) else []  # noqa: PTH112
    near = [name for name in beside if name_key(name) == name_key(file.name)] or difflib.get_close_matches(
        file.name, beside, 1
    )
    remedy = f"did you mean {near[0]}?" if near else "give it relative to the sheet"
    return f"{what} {written!r} does not exist; {remedy}"


def _sample_file(written: str, folder: Path, causes: list[str]) -> Path:
    file, there = _locate(written, folder)
    if not written:
        causes.append("the path is blank; name a file, or remove the row")
    elif not there:
        causes.append(_absent("the file", written, file))
    elif not file.is_dir() and not is_image(file) and not is_network(file := edge_table(file)):
        causes.append(f"{written} is named like no image or network that can be read; check its ending")
    return file


def _options(cells: Mapping[str, str], sizes: Mapping[str, float], folder: Path, causes: list[str]) -> dict[str, Any]:
    options: dict[str, Any] = {name: size for name, size in sizes.items() if not math.isnan(size)}
    causes += [
        f"{name} {cells[name]} is impossible; give a positive size in µm"
        for name, size in options.items()
        if not 0 < size < _MAX_SIZE
    ]
    for name, option in _CHOICES.items():
        text = cells.get(name, "")
        if number := re.fullmatch(r"(-?\d{1,9})([.,]0+)?", text):
            options[option] = int(number[1])
            if options[option] < 1:
                causes.append(f"{name} {text} is impossible; they are counted from 1")
        elif text.casefold() not in BLANKS:
            options[option] = text
            if name == "frame":
                causes.append(f"frame {text!r} is no number; give one from 1, or rename the column")
    for name in _FILES:
        if cells.get(name, "").casefold() not in BLANKS:
            written, label = split_region(cells[name]) if name == "roi" else (cells[name], None)
            file, there = _locate(str(written), folder)
            options[name] = f"{file}:{label}" if label else str(file)
            if not there:
                causes.append(_absent(f"the {name}", str(written), file))
    return options
