"""Config files: TOML of `name = value` lines, as editors save it."""

import codecs
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

_MAX_BYTES = 1_000_000


def read_config(path: Path, newest: int) -> dict[str, Any]:
    """The values in a file whose format version is at most `newest`."""
    with path.open("rb") as stream:
        content = stream.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise ValueError(f"{path} is too large to be a config; give a TOML file of name = value lines")
    if not content.strip():
        raise ValueError(f"{path} is empty; give a TOML file of name = value lines, or leave out the config")
    lines: list[str] = []
    try:
        lines = _decoded(content).splitlines()
        values = tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        for number, line in enumerate(lines, 1):
            for mark in (c for c in line.partition("#")[0] if not c.isprintable() and c != "\t"):
                name = f"U+{ord(mark):04X} {unicodedata.name(mark, '')}".strip()
                raise ValueError(
                    f"{path}: line {number} holds an invisible character, {name}; type that line anew"
                ) from None
        raise ValueError(f"{path} is not valid TOML ({error}); write one name = value to a line") from None
    version = values.pop("format_version", newest)
    if version not in range(1, newest + 1):
        raise ValueError(
            f"{path} has format_version {version!r}, and this angioglyph reads up to {newest}; "
            "update angioglyph to read a file from a later version"
        )
    for name, value in values.items():
        if isinstance(value, dict):
            raise ValueError(f"{path} has a section [{name}]; remove that line, since a config has no sections")
    return values


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be")
    # Names and values are ASCII, so a legacy code page can only garble a comment.
    return content.decode("utf-8-sig", errors="replace")
