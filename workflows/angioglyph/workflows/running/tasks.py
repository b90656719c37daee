"""Run tasks on this machine's cores or on a Dask cluster, with the same results either way."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from angioglyph.workflows.messages import listed
from angioglyph.workflows.running.cluster import on_cluster
from angioglyph.workflows.running.cores import KILLED, Call, on_cores
from angioglyph.workflows.running.folders import PathLike, Record, ResultFolder

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how many are done, and how many there are."""


@dataclass(frozen=True)
class Task:
    """One piece of work. `call` returns plain JSON; with an `error` in it, the task counts as not done."""

    name: str
    call: Call
    files: Sequence[str] = ()  # what it writes, relative to the result folder
    key: str = ""  # a fingerprint of what it depends on beyond the folder's settings; a record with another is stale

    def recalled(self, folder: ResultFolder) -> Record | None:
        """Its record, if it has been done in this folder and its files are still there."""
        record = folder.recall(self.name)
        if record is None or record.pop("key", "") != self.key:
            return None
        return record if all((folder.path / name).exists() for name in record.get("files", self.files)) else None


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
        options: Mapping[str, Record] | None = None,
        sources: Mapping[str, Path] | None = None,
        protected: Iterable[Path] = (),
    ) -> ResultFolder:
        """The folder for this run; see `ResultFolder`."""
        files = [*protected, *map(Path, self.protected)]
        return ResultFolder(
            output,
            command,
            settings,
            outputs,
            seed=self.seed,
            inputs=inputs,
            options=options,
            sources=sources,
            protected=files,
            overwrite=self.overwrite,
        )

    def tell(self, label: str, done: int, total: int) -> None:
        """Report progress, if anyone listens."""
        if self.progress:
            self.progress(label, done, total)

    def run(
        self, label: str, tasks: Sequence[Task], folder: ResultFolder | None = None, *, may_fail: bool = False
    ) -> list[Record]:
        """Each task's record, in the tasks' order. With a folder, each is saved as it ends and never run again.

        A task that kills its workers is an error once the rest are done; or, if tasks `may_fail`, a record of `KILLED`.
        """
        records: dict[int, Record] = {}
        if folder:
            folder.claim(name for task in tasks for name in task.files)
            records = {
                index: record for index, task in enumerate(tasks) if (record := task.recalled(folder)) is not None
            }
        missing = {index: task.call for index, task in enumerate(tasks) if index not in records}
        self.tell(label, len(records), len(tasks))
        remote = self.scheduler if missing else None
        names = [task.name for task in tasks]
        with closing(on_cluster(missing, names, remote) if remote else on_cores(missing, self.jobs)) as finished:
            for index, record in finished:
                records[index] = record
                if folder and "error" not in record:
                    folder.remember(tasks[index].name, record | {"key": tasks[index].key})
                self.tell(label, len(records), len(tasks))
        if not may_fail and (killers := [names[i] for i, record in records.items() if record.get("error") == KILLED]):
            raise OSError(f"{listed(killers)}: {KILLED}")
        return [records[index] for index in range(len(tasks))]
