"""Small pieces of plain English."""

import difflib
from collections.abc import Iterable


def listed(items: Iterable[object], most: int = 6) -> str:
    """Items joined for a sentence.

    >>> listed("abc"), listed("abcd", most=2)
    ('a, b and c', 'a, b and 2 more')
    """
    words = list(map(str, items))
    if len(words) > most:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "subject"), counted(1200, "run")
    ('1 subject', '1,200 runs')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(word: str, choices: Iterable[object]) -> str:
    """The remedy for a name that is none of the choices."""
    names = list(map(str, choices))
    close = difflib.get_close_matches(word, names, 1)
    return (f"did you mean {close[0]!r}? " if close else "") + f"The choices are {listed(map(repr, names), 12)}"


def explained(error: BaseException) -> str:
    """An error as its user should see it."""
    if isinstance(error, MemoryError):
        return "out of memory; use fewer --jobs, or a machine with more memory"
    if isinstance(error, OSError) and error.strerror:
        remedy = "" if ";" in error.strerror else "; check the path, its permissions and the room on the disk"
        if isinstance(error, PermissionError) and remedy:  # how Windows says that a file is in use
            from angioglyph.metrics.support import CLOSE_IT  # help needs this module, and should not wait for NumPy

            remedy = f"; {CLOSE_IT}, or else{remedy[1:]}"
        return (f"{error.filename}: " if error.filename else "") + error.strerror + remedy
    if isinstance(error, ValueError | OSError | ImportError):
        return str(error)
    return f"unexpected {type(error).__name__} ({' '.join(str(error).split())}); please report this with the input"
