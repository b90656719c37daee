"""Write a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL_PREFIX = ".partial-"
CLOSE_IT = "if it is open in Excel or another program, close it"


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a hidden path with the same suffix to write to, which replaces `path` only if the block succeeds."""
    target = Path(path)
    partial = target.with_name(f"{PARTIAL_PREFIX}{secrets.token_hex(6)}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        # The hidden name would mean nothing to the user.
        cause = error.strerror or str(error)
        remedy = "check that the folder is writable and the disk has room"
        if isinstance(error, PermissionError) and os.path.isfile(target):  # noqa: PTH113 - Path.is_file may raise
            remedy = f"{CLOSE_IT}, or else {remedy}"
        raise OSError(error.errno, f"cannot be written ({cause}); {remedy}", str(target)) from error
