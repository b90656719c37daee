"""A warning is a plain sentence with its remedy, and then a code in brackets that stays when the wording changes."""

import re


def coded(code: str, text: str) -> str:
    """A warning as users see it. docs/warnings.md lists every code.

    >>> coded("no-vessels", "No vessels were found; check --channel.")
    'No vessels were found; check --channel. [no-vessels]'
    """
    return f"{text} [{code}]"


def code_of(warning: str) -> str:
    """A warning's code. Those that the first release stored have none."""
    found = re.search(r" \[([a-z-]+)\]$", warning)
    return found[1] if found else ""
