"""When two names are the same name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from angioglyph.metrics.support import coded
from angioglyph.workflows.messages import listed


def name_key(name: str, *, keep_case: bool = False) -> str:
    """A name without its letter case, its spare spaces and full stop, and its way of storing accents."""
    text = unicodedata.normalize("NFKC", name)
    return " ".join((text if keep_case else text.casefold()).split()).removesuffix(".")


def one_spelling(names: Sequence[str], *, keep_case: bool = False) -> list[str]:
    """Names that differ only in letter case or spaces, each spelt as it is most often, or else first."""
    counts = Counter(" ".join(unicodedata.normalize("NFC", name).split()) for name in names)
    usual = {name_key(name, keep_case=keep_case): name for name, _ in reversed(counts.most_common())}
    return [usual[name_key(name, keep_case=keep_case)] for name in names]


def spelt_alike(names: Sequence[str], what: str, *, keep_case: bool, ours: bool = False) -> tuple[list[str], list[str]]:
    """The names of groups or subjects with their slips mended, and warnings. In `ours`, our own table, none are slips.

    Raises
    ------
    ValueError
        If groups differ only in case, and that may well be meant.
    """
    apart = one_spelling(names, keep_case=True)
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(apart):
        spellings.setdefault(name_key(name), []).append(name)
    sets = [] if keep_case else [alike for alike in spellings.values() if len(alike) > 1]
    if not sets:
        return list(names) if ours else apart, []
    shown = "; ".join(listed(map(repr, alike)) for alike in sets[:6])
    if ours:
        text = (
            f"The {what}s {shown} differ only in letter case, and were kept apart. If they are one, spell them alike."
        )
        return list(names), [coded("spellings-kept", text)]
    if what == "group" and any(map(_differ_as_alleles, sets)):
        raise ValueError(
            f"the groups {shown} differ only in letter case; add --keep-case to keep them apart, or spell them alike"
        )
    text = f"The {what}s {shown} differ only in letter case, and were taken as one. Add --keep-case to keep them apart."
    return one_spelling(names), [coded("spellings-merged", text)]


def _differ_as_alleles(spellings: Sequence[str]) -> bool:
    """Whether the case changes only in a lone letter or in doubled ones, as in `B`, `Aa`, `a/a` or `AaBb`."""
    words = zip(*(re.findall(r"[^\W\d_]+", name) for name in spellings), strict=False)
    return all(re.fullmatch(r".|((.)\2)+", same[0].casefold()) for same in words if len(set(same)) > 1)
