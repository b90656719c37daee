"""Show a record's fields as the keywords of a public function."""

import inspect
import re
from collections.abc import Callable, Collection
from typing import Any


def show_keywords(function: Callable[..., Any], *records: Callable[..., Any], names: Collection[str] = ()) -> None:
    """In the signature and the docstring, put the named fields (or all) in place of the last parameter."""
    own = inspect.signature(function)
    *kept, last = own.parameters.values()
    fields = [
        field
        for record in records
        for field in inspect.signature(record).parameters.values()
        if not names or field.name in names
    ]
    keywords = [field.replace(kind=field.KEYWORD_ONLY) for field in fields]
    vars(function)["__signature__"] = own.replace(parameters=[*kept, *keywords])
    entries = dict(
        re.findall(r"^(\w+)\n((?: .*\n)+)", "".join(f"{inspect.getdoc(record)}\n" for record in records), re.MULTILINE)
    )
    described = "".join(f"{field.name}\n{entries.get(field.name, '')}" for field in fields)
    function.__doc__ = f"{inspect.getdoc(function)}\n".replace(f"**{last.name}\n", described)
