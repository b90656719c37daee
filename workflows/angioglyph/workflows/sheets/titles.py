"""What a column is, by its title."""

import re
from collections.abc import Iterable

from angioglyph.workflows.messages import suggestion
from angioglyph.workflows.sheets.names import name_key

GROUP_TITLES = ("group", "treatment", "condition", "genotype", "category", "diagnosis", "dose")
"""In the order in which they are taken for the groups."""

FROM_SHEET = " (sheet)"
"""Ends the title of a user's column that is called like one of ours."""

_SUBJECT = re.compile(
    r"(subject|patient|participant|volunteer|donor|animal|mouse|mice|rat|rabbit|pig|monkey|(zebra)?fish|embryo|"
    r"larva|individual)s?(id|no|nr|num|number|name|code|tag)?"
)


def title_key(title: object) -> str:
    """A title without its case, spaces and underscores.

    >>> title_key("Mouse ID"), title_key("mouse_id")
    ('mouseid', 'mouseid')
    """
    return re.sub(r"[\s_.\-#]+", "", name_key(str(title)))


def subject_titles(titles: Iterable[str]) -> list[str]:
    """Those that name subjects."""
    return [title for title in titles if _SUBJECT.fullmatch(title_key(title))]


def group_title(titles: Iterable[str]) -> str | None:
    """The one that names groups, if any does."""
    keys = {title_key(title): title for title in reversed(list(titles))}
    return next((keys[key] for key in GROUP_TITLES if key in keys), None)


def matching_title(name: str, titles: Iterable[str]) -> str | None:
    """The column that the user meant. Their own comes before one of ours."""
    titles, key = list(titles), title_key(name)
    theirs = [title for title in titles if title_key(title) == title_key(name + FROM_SHEET)]
    alike = [title for title in titles if title_key(title) == key]
    unitless = [title for title in titles if title_key(re.sub(r"\s*[(\[].*[)\]]$", "", title)) == key]
    return next(
        (found[0] for found in (theirs, [t for t in titles if t == name], alike, unitless) if len(found) == 1), None
    )


def find_title(name: str, titles: Iterable[str], option: str) -> str:
    """As `matching_title`, or an error that names the option."""
    titles = list(titles)
    if (found := matching_title(name, titles)) is None:
        raise ValueError(f"{option} {name!r} is no column of the table; {suggestion(name, titles)}")
    return found
