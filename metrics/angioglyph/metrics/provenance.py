"""What a result needs to be made again: checksums, versions, and a JSON record that cannot change."""

import hashlib
import json
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

VERSION = "0.1.0"

Checksums = dict[tuple[str, int, int], str]
"""By each file's full name, size and time of change."""

_remembered: ContextVar[Checksums] = ContextVar("checksums")


class FrozenDict(dict[str, Any]):
    """A dict, so that `json` writes it, which refuses every change."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a network cannot change; use network.replace(provenance=...), or its like")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def frozen_json(record: Mapping[str, Any]) -> Mapping[str, Any]:
    """A read-only copy of `record`, as it would come back from JSON, with tuples for lists."""
    frozen: Mapping[str, Any] = _frozen(json.loads(json.dumps(dict(record), default=_plain)))
    return frozen


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return FrozenDict({key: _frozen(item) for key, item in value.items()})
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _plain(value: object) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Path):
        return str(value)
    raise ValueError(f"provenance holds a {type(value).__name__}; give only text, numbers, lists and dicts")


@contextmanager
def remembering(checksums: Checksums) -> Iterator[None]:
    """For a while, let `checksum` look in these and add to them, so that a large input is read for it only once."""
    token = _remembered.set(checksums)
    try:
        yield
    finally:
        _remembered.reset(token)


def checksum(path: Path) -> str:
    """The SHA-256 of a file, or of the names and contents of a folder's visible files and zarr metadata."""
    if not path.is_dir():
        status, known = path.stat(), _remembered.get({})
        if (key := (str(path.absolute()), status.st_size, status.st_mtime_ns)) not in known:
            with path.open("rb") as stream:
                known[key] = hashlib.file_digest(stream, "sha256").hexdigest()
        return known[key]
    digest = hashlib.sha256()
    for file in sorted(path.rglob("*"), key=lambda file: file.parts):  # Windows would sort paths without their case
        if file.is_file() and (not is_clutter(file) or file.name in (".zattrs", ".zarray")):
            digest.update(f"{file.relative_to(path).as_posix()}\0{checksum(file)}".encode(errors="surrogateescape"))
    return digest.hexdigest()


def is_clutter(path: Path) -> bool:
    """Whether an operating system or office program left this file behind, not the user."""
    return path.name.startswith((".", "~$")) or path.name.lower() in ("thumbs.db", "desktop.ini", "__macosx")


def versions(*libraries: str) -> dict[str, str]:
    """The versions of angioglyph, Python, numpy and the named distributions."""
    found = {name: _version(name) for name in ("numpy", *libraries)}
    return {"angioglyph": VERSION, "python": platform.python_version(), **found}


_version = cache(metadata.version)
