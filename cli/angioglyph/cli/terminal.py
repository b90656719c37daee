"""Progress bars and messages."""

import codecs
import io
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from angioglyph.cli.options import Workers

if TYPE_CHECKING:
    from angioglyph.workflows import Results

_LOG_SECONDS = 5
_BAR = 20
_SPELT_OUT = "angioglyph-plain"
_PLAIN = {
    "µ": "u",
    "μ": "u",
    "×": "x",
    "–": "-",
    "−": "-",
    "→": "->",
    "²": "2",
    "³": "3",
    "…": "...",
    "∞": "inf",
    "°": " deg",
}


def say(text: str, stream: TextIO | None = None) -> None:
    """Print text that may hold a user's, with nothing in it that a terminal would obey or fail to encode."""
    stream = stream or sys.stdout
    safe = "".join(character if character.isprintable() or character == "\n" else " " for character in text)
    encoding = stream.encoding or "utf-8"
    print(safe.encode(encoding, _SPELT_OUT).decode(encoding), file=stream, flush=True)


def bear_any_text() -> None:
    """Let help and messages reach a console that lacks µ."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELT_OUT)


def write_whole(content: bytes) -> None:
    """To standard output, which when unbuffered may take only part, and tell of a full disk only when asked again."""
    rest = memoryview(content)
    try:
        while rest:
            rest = rest[sys.stdout.buffer.write(rest) or 0 :]
        sys.stdout.buffer.flush()
    except OSError as error:
        if isinstance(error, BrokenPipeError):
            raise
        discard_output()
        raise OSError(
            error.errno, f"{error.strerror}, so the table is cut short; make room and run it again", "standard output"
        ) from error


def discard_output() -> None:
    """After a failed write. Python would otherwise try again on its way out, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(_PLAIN.get(character, "?") for character in error.object[error.start : error.end]), error.end


codecs.register_error(_SPELT_OUT, _spelt_out)


def error(text: str) -> None:
    """Name a fault on standard error."""
    say(f"error: {text}", sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    """Print warnings on standard error."""
    for text in warnings:
        say(f"warning: {text}", sys.stderr)


def run(workflow: Callable[..., "Results"], workers: Workers, *inputs: Any, **keywords: Any) -> int:
    """Run a workflow under progress bars, and conclude."""
    with progress() as bars:
        results = workflow(*inputs, **keywords, **asdict(workers), progress=bars)
    return conclude(results, keywords.get("output"))


def conclude(results: "Results", output: Path | None) -> int:
    """Say what was found, what failed and where the results are. Gives the exit status."""
    warn(results.warnings)
    for text in results.finding:
        say(text)
    for text in results.failures:
        error(text)
    if output and len(results.metrics):
        report = f"; open {output / 'report.html'}" if results.finding else ""
        say(f"Results are in {output}{report}")
    return 1 if results.failures else 0


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar for each stage on standard error: live in a terminal, and a line now and then in a log."""
    if not sys.stderr.isatty():
        yield _logger()
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.TextColumn("{task.description}"), bars.BarColumn(), bars.MofNCompleteColumn()
    with bars.Progress(*columns, bars.TimeElapsedColumn(), console=Console(stderr=True)) as display:
        stages: dict[str, bars.TaskID] = {}

        def update(label: str, done: int, total: int) -> None:
            if label not in stages:
                stages[label] = display.add_task(label)
            display.update(stages[label], completed=done, total=total)

        yield update


def _logger() -> Callable[[str, int, int], None]:
    logged: dict[str, float] = {}

    def update(label: str, done: int, total: int) -> None:
        now = time.monotonic()
        # A stage of one task prints nothing unless it is slow, so that a quick fault is the only line.
        ends = total > 1 and (done == total or label not in logged)
        if now - logged.setdefault(label, now) > _LOG_SECONDS or ends:
            logged[label] = now
            say(f"{label} [{'#' * (_BAR * done // max(total, 1)):-<{_BAR}}] {done}/{total}", sys.stderr)

    return update
