"""Run tasks on this machine's cores or on a Dask cluster, with the same results either way."""

import json
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from angioglyph.metrics.support import require
from angioglyph.workflows.running.folders import PathLike, Record, ResultFolder

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how many are done, and how many there are."""

_Call = Callable[[], Record]
_Finished = Generator[tuple[int, Record], None, None]

_CONNECT_SECONDS, _WORKER_SECONDS = 10, 3600


@dataclass(frozen=True)
class Task:
    """One piece of work. `call` returns plain JSON; with an `error` in it, the task counts as not done."""

    name: str
    call: _Call
    files: Sequence[str] = ()  # what it writes, relative to the result folder
    key: str = ""  # a fingerprint of what it depends on beyond the folder's settings; a record with another is stale


@dataclass(frozen=True)
class Runner:
    """How a workflow is run.

    Parameters
    ----------
    jobs
        Processes to use; all cores by default. The results do not depend on it.
    scheduler
        The address of a Dask scheduler to use instead.
    progress
        Called with a label, the number done and the total.
    seed
        By default that of the run being resumed, or else a fresh one, which is recorded.
    overwrite
        Replace other results in the folder.
    protected
        Further files that the run was made from, such as a config, and that it must never replace.
    """

    jobs: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None
    seed: int | None = None
    overwrite: bool = False
    protected: Sequence[PathLike] = ()

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1 and self.jobs != -1:
            raise ValueError(f"jobs={self.jobs} is impossible; give 1 or more, or leave it out to use all cores")

    @property
    def threads(self) -> int | None:
        """For a lone task that can use several cores itself; None stands for all."""
        return None if self.jobs == -1 else self.jobs

    def open_folder(
        self,
        output: PathLike,
        command: str,
        settings: Mapping[str, Any],
        outputs: Iterable[str],
        *,
        inputs: Mapping[str, str] | None = None,
        protected: Iterable[Path] = (),
    ) -> ResultFolder:
        """The folder for this run; see `ResultFolder`."""
        files = [*protected, *map(Path, self.protected)]
        return ResultFolder(
            output, command, settings, outputs, seed=self.seed, inputs=inputs, protected=files, overwrite=self.overwrite
        )

    def tell(self, label: str, done: int, total: int) -> None:
        """Report progress, if anyone listens."""
        if self.progress:
            self.progress(label, done, total)

    def run(self, label: str, tasks: Sequence[Task], folder: ResultFolder | None = None) -> list[Record]:
        """Each task's record, in the tasks' order. With a folder, each is saved as it ends and never run again."""
        records: dict[int, Record] = {}
        if folder:
            folder.claim(name for task in tasks for name in task.files)
            for index, task in enumerate(tasks):
                record = folder.recall(task.name)
                if record is None or record.pop("key", "") != task.key:
                    continue
                if all((folder.path / name).exists() for name in record.get("files", task.files)):
                    records[index] = record
        missing = {index: task.call for index, task in enumerate(tasks) if index not in records}
        self.tell(label, len(records), len(tasks))
        remote = self.scheduler if missing else None
        with closing(_on_cluster(missing, remote) if remote else _on_cores(missing, self.jobs)) as finished:
            for index, record in finished:
                records[index] = record
                if folder and "error" not in record:
                    folder.remember(tasks[index].name, record | {"key": tasks[index].key})
                self.tell(label, len(records), len(tasks))
        return [records[index] for index in range(len(tasks))]


def _numbered(index: int, call: _Call) -> tuple[int, Record]:
    # Through JSON, so that a fresh record is the same in every type as one read back.
    return index, json.loads(json.dumps(call()))


def _on_cores(calls: dict[int, _Call], jobs: int | None) -> _Finished:
    if len(calls) <= 1 or jobs == 1:
        yield from (_numbered(*item) for item in calls.items())
        return
    import joblib

    n_workers = min(joblib.effective_n_jobs(jobs or -1), len(calls))
    pool = joblib.Parallel(n_workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")  # it remarks on tasks dropped after an error
            with _deaf_to_interrupts():
                results = pool(joblib.delayed(_numbered)(*item) for item in calls.items())
            yield from results
    except BrokenExecutor as error:
        raise OSError(
            "a worker process was killed, most often for lack of memory; run the same command with fewer --jobs"
        ) from error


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


def _on_cluster(calls: dict[int, _Call], address: str) -> _Finished:
    distributed = require("distributed", extra="cluster", purpose="--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {address}; check the address, or leave out --scheduler") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            futures = client.map(_numbered, list(calls), list(calls.values()), pure=False)
            for _, result in distributed.as_completed(futures, with_results=True, loop=client.loop):
                if isinstance(result, BaseException):  # how a task that the scheduler lost comes back
                    raise result
                yield result
        except (TimeoutError, distributed.KilledWorker, distributed.CancelledError) as error:
            raise OSError(
                f"the cluster at {address} has no workers, or lost them; start it again and run the same command"
            ) from error
