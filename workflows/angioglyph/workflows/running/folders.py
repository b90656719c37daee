"""A folder of results that knows which run it belongs to.

`run.json` records the command, its settings, its seed, each input's fingerprint and every file that the run
writes. `.done/` holds one JSON record per finished task. The same run resumes from those; any other is refused.
"""

import contextlib
import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

from angioglyph.metrics.support import PARTIAL_PREFIX, VERSION, versions, whole_file, write_table
from angioglyph.workflows.messages import listed
from angioglyph.workflows.running.calls import relative
from angioglyph.workflows.running.locks import locked
from angioglyph.workflows.running.seeds import checked_seed
from angioglyph.workflows.running.workbook import WORKBOOK, workbook_bytes

if TYPE_CHECKING:
    import pandas as pd

FORMAT, FORMAT_VERSION = "angioglyph-results", 1

Record = dict[str, Any]
PathLike = str | os.PathLike[str]

_MANIFEST, _DONE = "run.json", ".done"
_REMEDY = "choose another folder with -o, or add --overwrite to replace it"
_NO_OPTIONS = ("table", "start")  # settings that are checksums

_run: ContextVar[contextlib.ExitStack] = ContextVar("run")
_call: ContextVar[Record | None] = ContextVar("call", default=None)


@contextlib.contextmanager
def one_run(call: Record | None = None) -> Iterator[None]:
    """A folder that is opened in this block records the `call`, stays locked to its end, and then gets its workbook."""
    with contextlib.ExitStack() as stack:
        token, call_token = _run.set(stack), _call.set(call)
        try:
            yield
        finally:
            _run.reset(token)
            _call.reset(call_token)


def fingerprint(*values: object) -> str:
    """A checksum of anything that JSON, or else `str`, can write."""
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()


def stored_settings(folder: Path, part: str = "settings") -> Record | None:
    """The settings of the run that a folder holds, or another part of its manifest, if that can be read."""
    try:
        return dict(json.loads((folder / _MANIFEST).read_bytes())[part])
    except (OSError, ValueError, KeyError, TypeError):
        return None


class ResultFolder:
    """Open a folder for a run: afresh, to resume it, or, if asked, in place of another.

    Parameters
    ----------
    path : path
    command : str
    settings : mapping
        All that the results depend on, apart from the seed and `inputs`.
    outputs : iterable of str
        The files that the run will end by writing, so that a clash shows before any slow work.
    seed : int, optional
        By default that of the run being resumed, or else a fresh one.
    inputs : mapping, optional
        For each task that reads a user's file, its name and a fingerprint of that file and its options.
    options : mapping, optional
        For each of those, the options themselves, so that a refusal can name the one that changed.
    sources : mapping, optional
        For each of those, its file, so that the viewer can find it.
    protected : iterable of Path
        The user's files, which are never replaced.
    overwrite : bool
        Remove what an earlier run wrote, and replace any other file that is in the way.
    """

    def __init__(
        self,
        path: PathLike,
        command: str,
        settings: Mapping[str, Any],
        outputs: Iterable[str],
        *,
        seed: int | None = None,
        inputs: Mapping[str, str] | None = None,
        options: Mapping[str, Record] | None = None,
        sources: Mapping[str, Path] | None = None,
        protected: Iterable[Path] = (),
        overwrite: bool = False,
    ) -> None:
        self.path, self.settings, self._overwrite = Path(path), settings, overwrite
        self._protected = {file.resolve() for file in protected}
        if self.path.exists() and not self.path.is_dir():
            raise ValueError(f"{self.path}: this is a file; give a folder for the results")
        self._is_listed = False  # whether this run has written its manifest
        self._tables: dict[str, pd.DataFrame] = {}
        if (run := _run.get(None)) is not None:
            self._refuse_inputs([_MANIFEST])
            run.enter_context(locked(self.path))
            run.push(lambda error, *_: None if error else self._write_workbook())
        earlier = self._earlier_run()
        resuming = earlier is not None and not overwrite
        self.seed = checked_seed(earlier["seed"] if earlier and resuming and seed is None else seed)
        self._manifest: Record = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "command": command,
            "settings": json.loads(json.dumps(settings, default=str)),
            "seed": self.seed,
            "inputs": dict(inputs or {}),
            "options": json.loads(json.dumps({name: own for name, own in (options or {}).items() if own}, default=str)),
            "versions": versions(),
        }
        if sources:
            self._manifest["sources"] = {name: relative(file, self.path) for name, file in sources.items()}
            if call := _call.get():
                self._manifest["call"] = {"command": command, "from": relative(Path.cwd(), self.path), **call}
        self._files: set[str] = set(earlier["files"]) if earlier else set()
        outputs = list(outputs)
        self._refuse_inputs(outputs)
        if earlier and resuming:
            self._refuse_another_run(earlier)
        for folder in {self.path / _DONE, *((self.path / name).parent for name in self._files)}:
            for leftover in folder.glob(f"{PARTIAL_PREFIX}*"):
                leftover.unlink(missing_ok=True)
        if not resuming:
            self._clear()
        elif earlier and earlier["inputs"] != self._manifest["inputs"]:
            # Tables and reports of the earlier inputs must never stand beside those of the present ones.
            for name in self._files.intersection([*outputs, WORKBOOK]):
                if "/" not in name:
                    (self.path / name).unlink(missing_ok=True)
        self.claim(outputs)

    def __contains__(self, name: str) -> bool:
        """Whether this run has written a file of that name."""
        return name in self._files and (self.path / name).exists()

    def claim(self, names: Iterable[str]) -> None:
        """Enter files as this run's, before they are written."""
        new = set(names) - self._files
        self._refuse_inputs(new)
        for name in sorted(new):
            if (self.path / name).exists() and not self._overwrite:
                raise ValueError(f"{self.path / name}: it exists, and is not from this run; {_REMEDY}")
        if not new and self._is_listed:
            return
        self._files, self._is_listed = self._files | new, True
        self.write(_MANIFEST, json.dumps(self._manifest | {"files": sorted(self._files)}, indent=1))

    def file(self, name: str) -> Path:
        """Where to write one output."""
        if name not in self._files:
            self.claim([name])
        return self.path / name

    def write(self, name: str, content: str | bytes) -> None:
        """Write one output whole."""
        own = name == _MANIFEST or name.startswith(_DONE)
        with whole_file(self.path / name if own else self.file(name)) as partial:
            partial.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)

    def write_table(self, name: str, table: "pd.DataFrame") -> None:
        """Write one table as CSV, and keep it for the workbook."""
        write_table(table, self.file(name))
        self._tables[name] = table

    def discard(self, prefix: str) -> None:
        """Remove the outputs whose names start so, before they are made anew."""
        for name in self._files:
            if name.startswith(prefix):
                (self.path / name).unlink(missing_ok=True)

    def recall(self, task: str) -> Record | None:
        """What a task gave, if it finished."""
        try:
            record: Record = json.loads((self.path / _DONE / f"{task}.json").read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        return record

    def records_of(self, group: str) -> Path:
        """The folder that holds the records of tasks named `group/…`, and is removed with them."""
        return self.path / _DONE / group

    def remember(self, task: str, record: Record) -> None:
        """Mark a task as finished."""
        self.write(f"{_DONE}/{task}.json", json.dumps(record))

    def _write_workbook(self) -> None:
        """A file of that name that is the user's own stays as it is, since the CSV files hold all the results."""
        is_free = WORKBOOK in self._files or not (self.path / WORKBOOK).exists()
        if self._tables and is_free:
            self.write(WORKBOOK, workbook_bytes(self._tables))

    def _earlier_run(self) -> Record | None:
        path = self.path / _MANIFEST
        if not path.exists():
            return None
        self._refuse_inputs([_MANIFEST])
        with contextlib.suppress(ValueError, KeyError, TypeError):
            manifest: Record = json.loads(path.read_bytes())
            # Only files inside the folder are ever removed, whatever the manifest has been edited to say.
            root = self.path.resolve()
            manifest["files"] = [name for name in manifest["files"] if root in (root / name).resolve().parents]
            if manifest["format"] == FORMAT and manifest["format_version"] <= FORMAT_VERSION:
                kept = {key: manifest[key] for key in ("command", "settings", "seed", "inputs", "versions", "files")}
                return kept | {"options": manifest.get("options")}  # the first release stored none
        if self._overwrite:
            return None
        raise ValueError(
            f"{path}: it is damaged, another program's, or of a later format version than {FORMAT_VERSION}; "
            f"upgrade angioglyph, {_REMEDY}"
        )

    def _refuse_another_run(self, earlier: Record) -> None:
        now: Record = self._manifest
        stale = [
            name
            for name, key in earlier["inputs"].items()
            if now["inputs"].get(name) != key and (self.recall(name) or self.records_of(f"~{name}").is_dir())
        ]
        if earlier["command"] != now["command"]:
            cause = f"`{earlier['command']}`"
        elif changed := _differences(
            earlier["settings"] | {"seed": earlier["seed"]}, now["settings"] | {"seed": self.seed}
        ):
            cause = f"a run with other settings ({listed(changed)})"
        elif earlier["options"] is not None and (changed := _changed_options(earlier, now, stale)):
            cause = f"a run with other options ({listed(changed)})"
        elif stale:
            cause = f"inputs that have since changed or gone, or were read with other options ({listed(stale)})"
        elif earlier["versions"]["angioglyph"] != VERSION:
            cause = f"angioglyph {earlier['versions']['angioglyph']}"
        else:
            return
        raise ValueError(f"{self.path}: it holds the results of {cause}; {_REMEDY}")

    def _refuse_inputs(self, names: Iterable[str]) -> None:
        for name in names:
            target = (self.path / name).resolve()
            if self._protected & {target, *target.parents}:
                raise ValueError(
                    f"{self.path / name}: writing this would change an input; choose another folder with -o"
                )

    def _clear(self) -> None:
        self._refuse_inputs(self._files)
        # Records go first, so that an interruption leaves none whose files are missing.
        records = [*(self.path / _DONE).glob("*.json"), *(self.path / _DONE).glob("~*")]
        for file in [*records, *(self.path / name for name in self._files)]:
            if file.is_dir() and not file.is_symlink() and (file in records or file.suffix == ".zarr"):
                shutil.rmtree(file)
            else:
                file.unlink(missing_ok=True)
        for folder in {(self.path / name).parent for name in self._files} - {self.path}:
            with contextlib.suppress(OSError):  # it also holds files of the user's
                folder.rmdir()
        self._files = set()


def _changed_options(earlier: Record, now: Record, stale: list[str]) -> list[str]:
    pairs = ([run["options"].get(name, {}) for run in (earlier, now)] for name in stale if name in now["inputs"])
    return list(dict.fromkeys(change for old, new in pairs for change in _differences(old, new)))


def _differences(old: Mapping[str, Any], new: Mapping[str, Any], *, are_options: bool = True) -> list[str]:
    """The settings that differ, looking inside groups of them."""
    changes = []
    for name in dict.fromkeys([*old, *new]):
        before, after = old.get(name), new.get(name)
        if isinstance(before, dict) and isinstance(after, dict):
            changes += _differences(before, after, are_options=False)
        elif before != after and name in _NO_OPTIONS:
            changes.append(f"another {name}")
        elif before != after:
            was, now = ("not given" if value is None else f"{value!s:.40}" for value in (before, after))
            changes.append(f"{'--' + name.replace('_', '-') if are_options else name} was {was} and is now {now}")
    return changes
