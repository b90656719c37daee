"""Run calls on this machine's cores."""

import json
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager

from angioglyph.workflows.running.folders import Record

Call = Callable[[], Record]
Finished = Generator[tuple[int, Record], None, None]

KILLED = (
    "it killed its worker even when run alone, most often for lack of memory; "
    "give it a machine or a worker with more, or crop it"
)


def numbered(index: int, call: Call) -> tuple[int, Record]:
    """Through JSON, so that a fresh record is the same in every type as one read back."""
    return index, json.loads(json.dumps(call()))


def on_cores(calls: dict[int, Call], jobs: int | None) -> Finished:
    """When a worker dies, those calls that may have been running are tried one at a time."""
    if len(calls) <= 1 or jobs == 1:
        yield from (numbered(*item) for item in calls.items())
        return
    import joblib

    left, n_workers = dict(calls), min(joblib.effective_n_jobs(jobs or -1), len(calls))
    while left:
        try:
            for index, record in _in_pool(dict(left), n_workers):
                del left[index]
                yield index, record
        except BrokenExecutor:
            for index in list(left)[: n_workers + 1]:
                try:
                    yield from _in_pool({index: left.pop(index)}, n_workers)
                except BrokenExecutor:
                    yield index, {"error": KILLED}


def _in_pool(calls: dict[int, Call], n_workers: int) -> Finished:
    import joblib

    pool = joblib.Parallel(n_workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="joblib")  # it remarks on tasks dropped after an error
        with _deaf_to_interrupts():
            results = pool(joblib.delayed(numbered)(*item) for item in calls.items())
        yield from results


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Workers started in this block ignore Ctrl-C for good, and leave it to this process to stop them quietly."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
