"""The keywords that public functions take in place of a `Runner`, which has their defaults and meanings."""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypedDict, get_args

from angioglyph.metrics.support import show_keywords
from angioglyph.workflows.results import Results
from angioglyph.workflows.running.calls import recorded_call
from angioglyph.workflows.running.folders import PathLike, one_run
from angioglyph.workflows.running.tasks import Progress, Runner

Arguments = ParamSpec("Arguments")


class Workers(TypedDict, total=False):
    jobs: int | None
    scheduler: str | None
    progress: Progress | None


class Saving(Workers, total=False):
    overwrite: bool
    protected: Sequence[PathLike]


class Seeded(Saving, total=False):
    seed: int | None


def with_keywords_of(
    *records: Callable[..., Any],
) -> Callable[[Callable[Arguments, Results]], Callable[Arguments, Results]]:
    """Spell out a function's `**run: Unpack[…]` in its signature and help, and refuse any other keyword.
    The call is `one_run`.

    The keywords are fields of `Runner`, or of these records.
    """

    def decorate(function: Callable[Arguments, Results]) -> Callable[Arguments, Results]:
        @functools.wraps(function)
        def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Results:
            bound = inspect.signature(checked).bind(*arguments, **keywords)
            usual = {name: own.default for name, own in bound.signature.parameters.items()}
            given = {name: value for name, value in bound.arguments.items() if value is not usual[name]}
            with one_run(recorded_call(function.__name__, given)):
                return function(*arguments, **keywords)

        names = get_args(function.__annotations__["run"])[0].__annotations__
        show_keywords(checked, *records, Runner, names=names)
        return checked

    return decorate


def with_run_keywords(function: Callable[Arguments, Results]) -> Callable[Arguments, Results]:
    """As `with_keywords_of`, for a function that has only a `Runner`'s."""
    return with_keywords_of()(function)
