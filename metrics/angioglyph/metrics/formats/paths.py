"""The checks and the order that every reader of files and folders shares."""

import errno
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

from angioglyph.metrics.provenance import checksum, is_clutter

MOST_PER_BYTE = 1100
"""Deflate packs at most 1032 bytes into one, so a header that claims more for its file is wrong."""


class PastLimit(ValueError):
    """A file that may be sound, but is larger than we read."""


def check_readable(path: Path) -> None:
    """Refuse a path that is missing, no plain file, or empty."""
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, "no such file; check its name and folder", str(path))
    if not path.is_file():
        raise ValueError(f"{path}: it is {'a folder' if path.is_dir() else 'no plain file'}; give a file")
    if path.stat().st_size == 0:
        raise ValueError(f"{path}: the file is empty; copy or export it again")


def natural_key(name: str) -> list[str | int]:
    """A key that sorts names as people count.

    Examples
    --------
    >>> sorted(["z10", "Z9"], key=natural_key)
    ['Z9', 'z10']
    """
    return [int(piece) if i % 2 else piece for i, piece in enumerate(re.split(r"(\d+)", name.casefold()))]


def visible_files(folder: Path) -> list[Path]:
    """What the user put in a folder, in natural order."""
    entries = (entry for entry in folder.iterdir() if not is_clutter(entry))
    return sorted(entries, key=lambda entry: (natural_key(entry.stem), entry.name))


def joint_checksum(files: Iterable[Path]) -> str:
    """The SHA-256 of one file; of several, that of their checksums in the order of their names."""
    sums = [checksum(file) for file in sorted(files, key=lambda file: file.parts)]
    return sums[0] if len(sums) == 1 else hashlib.sha256("".join(sums).encode()).hexdigest()
