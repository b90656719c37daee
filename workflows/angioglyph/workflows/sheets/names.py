"""When two names are the same name."""

import unicodedata
from collections import Counter
from collections.abc import Sequence


def name_key(name: str) -> str:
    """A name without its letter case, its spare spaces and full stop, and its way of storing accents."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")


def one_spelling(names: Sequence[str]) -> list[str]:
    """Names that differ only in letter case or spaces, each spelt as it is most often, or else first."""
    counts = Counter(" ".join(unicodedata.normalize("NFC", name).split()) for name in names)
    usual = {name_key(name): name for name, _ in reversed(counts.most_common())}
    return [usual[name_key(name)] for name in names]
