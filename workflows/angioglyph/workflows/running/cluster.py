"""Run calls on a Dask cluster."""

import logging
import os
import queue
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from angioglyph.metrics.support import require
from angioglyph.workflows.messages import listed
from angioglyph.workflows.running.cores import KILLED, Call, Finished, numbered

_CONNECT_SECONDS, _POLL_SECONDS = 10, 1
_FIRST_WAIT, _LATER_WAIT = 3600, 60  # seconds; the first workers may stand in a queue
_WAIT_VARIABLE = "ANGIOGLYPH_WORKER_WAIT"
_REMEDY = "what was done is saved in a result folder, so start workers again and run the same command"


def on_cluster(calls: dict[int, Call], names: Sequence[str], address: str) -> Finished:
    """Calls that shared a dying worker with the culprit are tried again, one at a time."""
    distributed = require("distributed", extra="cluster", purpose="--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {address}; check the address, or leave out --scheduler") from error
    with client:
        watch, suspects = _Watch(client, address, names), []
        try:
            for index, record in watch.results(calls):
                if record.get("error") == KILLED and len(calls) > 1:
                    suspects.append(index)
                else:
                    yield index, record
            for index in suspects:
                yield from watch.results({index: calls[index]})
        except distributed.CancelledError as error:
            raise OSError(f"the scheduler at {address} was lost; {_REMEDY}") from error


@dataclass
class _Watch:
    client: Any
    address: str
    names: Sequence[str]
    had_workers: bool = False
    without_since: float | None = None

    def results(self, calls: dict[int, Call]) -> Finished:
        from distributed import KilledWorker

        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._check({})
        futures = self.client.map(numbered, list(calls), list(calls.values()), pure=False)
        pending = dict(zip(futures, calls, strict=True))
        for future in futures:
            future.add_done_callback(done.put)
        while pending:
            try:
                future = done.get(timeout=_POLL_SECONDS)
                yield future.result(timeout=_CONNECT_SECONDS)
            except queue.Empty:
                self._check(pending)
                continue
            except TimeoutError:  # its worker died with the result, which will be made again
                self._check(pending)
                done.put(future)
                continue
            except KilledWorker:
                yield pending[future], {"error": KILLED}
            del pending[future]
            future.release()  # or it would be made again if its worker died
            self.had_workers = True

    def _check(self, pending: dict[Any, int]) -> None:
        """Say when there is no worker, and give up after a stated time."""
        try:
            has_workers = self.client.status == "running" and bool(self.client.nthreads())
        except (OSError, RuntimeError):
            has_workers = False
        if has_workers:
            self.had_workers, self.without_since = True, None
            return
        limit = _wait(_LATER_WAIT if self.had_workers else _FIRST_WAIT)
        state = f"the cluster at {self.address} has {'lost all its' if self.had_workers else 'no'} workers"
        if self.without_since is None:
            self.without_since = time.monotonic()
            logging.getLogger("angioglyph").warning(
                "%s; waiting %g s for one (%s sets that)", state, limit, _WAIT_VARIABLE
            )
        elif time.monotonic() - self.without_since > limit:
            raise OSError(f"{state}, and none came in {limit:g} s{self._last_running(pending)}; {_REMEDY}")

    def _last_running(self, pending: dict[Any, int]) -> str:
        try:
            keys = self.client.run_on_scheduler(_suspicious)
        except (OSError, RuntimeError, AttributeError):
            return ""
        names = [self.names[index] for future, index in pending.items() if future.key in keys]
        return f" (they died while running {listed(names)})" if names else ""


def _suspicious(dask_scheduler: Any) -> list[Any]:
    return [key for key, task in dask_scheduler.tasks.items() if task.suspicious]


def _wait(default: float) -> float:
    text = os.environ.get(_WAIT_VARIABLE, "")
    try:
        return float(text or default)
    except ValueError:
        raise ValueError(f"{_WAIT_VARIABLE}={text!r} is no time; give a number of seconds") from None
