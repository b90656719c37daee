"""The one place where the bytes of a text file become text."""

import codecs
import re
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has accents among plain letters. Other scripts, misread as Western, give runs of them or odd signs.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|[A-Za-z][¹¼½¾¿ˆ˜‡†‰ƒ‹›¥£¤¦¨¯¸][A-Za-z]|[\ufffdƒ]|[^\x00-\x7f]{6}")


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or the Western Windows code page."""
    return decode(path)[0]


def seems_misread(text: str) -> bool:
    """Whether text that was taken to be in the Western code page looks like another script's."""
    return bool(_NOT_WESTERN.search(text))


def decode(path: Path) -> tuple[str, bool]:
    """A file's text, and whether its encoding had to be guessed."""
    data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start, guessed = data[:200], False
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError(f"{path}: it is cut short or is no text file; save it again as UTF-8 text") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        guessed = True
    if "\0" in text:
        raise ValueError(f"{path}: it is no text file, whatever its name says; save it again as UTF-8 text")
    return text.lstrip("\ufeff"), guessed


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """The lines that are not blank, each with its number from 1."""
    lines = enumerate(re.split(r"\r*\n|\r", text.rstrip("\x1a")), 1)
    return [(number, line.strip()) for number, line in lines if line.strip()]
