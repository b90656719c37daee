"""The call that made a result folder, as plain JSON, so that it can be made again."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from angioglyph.imaging.support import ImageOptions

_REPEATABLE = ("extract_files", "compare_files", "flow_files")
_OF_ONE_RUN = ("output", "jobs", "scheduler", "progress", "overwrite", "protected")


def recorded_call(function: str, arguments: Mapping[str, Any]) -> dict[str, Any] | None:
    """Its `inputs` and `keywords` as they were given. None if it is of another kind, or has arrays among them."""
    if function not in _REPEATABLE:
        return None
    try:
        keywords = _plain({name: value for name, value in arguments.items() if name not in _OF_ONE_RUN})
    except TypeError:
        return None
    inputs = keywords.pop("samples" if "samples" in keywords else "inputs")
    inputs = [inputs] if isinstance(inputs, str) and function != "compare_files" else inputs
    return {"inputs": inputs, "keywords": {name: value for name, value in keywords.items() if value != {}}}


def relative(path: Path, start: Path) -> str:
    """So that a study can be moved whole. On another Windows drive, it stays as it is."""
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, start.resolve())).as_posix()
    except ValueError:
        return path.absolute().as_posix()


def _plain(value: Any) -> Any:
    if isinstance(value, ImageOptions):
        value = value.given()
    elif hasattr(value, "model_dump"):
        value = value.model_dump(exclude_unset=True)
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value if isinstance(value, str | int | float) else os.fspath(value)
