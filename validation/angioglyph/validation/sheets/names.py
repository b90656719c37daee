"""When two names are the same name."""

import unicodedata
from collections.abc import Sequence


def name_key(name: str) -> str:
    """A name without its letter case, its spare spaces and its way of storing accents."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def one_spelling(names: Sequence[str]) -> list[str]:
    """Names that differ only in letter case or spaces, each spelt as it is first."""
    first: dict[str, str] = {}
    return [first.setdefault(name_key(name), " ".join(unicodedata.normalize("NFC", name).split())) for name in names]
