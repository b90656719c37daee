"""Measure many files. One that fails is named, and the rest go on."""

import os
import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from angioglyph.imaging.support import image_parts, read_model, split_region
from angioglyph.metrics import measure, measure_branch_points, measure_meshes, measure_vessels, read_network
from angioglyph.metrics.support import (
    checksum,
    class_limits,
    companions,
    is_network,
    is_section,
    measure_profiles,
    remembering,
)
from angioglyph.workflows.channel_choice import with_one_channel
from angioglyph.workflows.corrections import with_correction
from angioglyph.workflows.input_options import InputOptions, Options, as_options
from angioglyph.workflows.large_stacks import block_side, run_blocks
from angioglyph.workflows.messages import listed
from angioglyph.workflows.metrics_table import as_table, is_our_column, row_warnings
from angioglyph.workflows.results import Results
from angioglyph.workflows.running.cores import KILLED
from angioglyph.workflows.running.folders import PathLike, Record, ResultFolder, fingerprint
from angioglyph.workflows.running.tasks import Runner, Task
from angioglyph.workflows.sample_task import Analysis, SampleTask, explained_for
from angioglyph.workflows.segmenter_choice import KEPT_THE_RULE, must_keep_the_rule, segmenter_setting, weights_key
from angioglyph.workflows.sheets import Sample, find_inputs, unique_stems
from angioglyph.workflows.sheets.inputs import passed_over
from angioglyph.workflows.sheets.titles import FROM_SHEET

if TYPE_CHECKING:
    import pandas as pd

    from angioglyph.metrics import Network

Inputs = PathLike | Iterable[PathLike]

TABLES = ("metrics.csv", "vessels.csv", "branch_points.csv", "meshes.csv")

_NEWEST_COLUMN = "lacunarity"
_FILE_OPTIONS = ("roi", "mask")


@dataclass(frozen=True)
class Batch:
    """Samples, with the options that hold for those whose own row of a sheet is silent."""

    samples: Sequence[Sample]
    options: InputOptions = InputOptions()
    further: Callable[[Sample, str], Analysis] | None = None  # given a sample and its stem

    @classmethod
    def of_files(cls, inputs: Inputs, options: Options, group: str = "") -> "Batch":
        """Files and folders, in which each file is a subject of its own."""
        given = as_options(options)
        return cls(samples_in(inputs, group, given), given)

    def __post_init__(self) -> None:
        if self.options.method == "taught":  # a wrong file is named once, and not for every sample
            read_model(self.options.segmenter)
        if self.options.diameter_classes is not None:
            class_limits(self.options.diameter_classes)
        mask = self.options.given("mask").get("mask")
        if mask is not None and len(self.samples) > 1 and not Path(mask).is_dir():
            raise ValueError(
                f"{mask}: one mask cannot serve {len(self.samples)} images; "
                "give a folder of masks named like the images, or a `mask` column in the sample sheet"
            )

    def open_folder(
        self,
        runner: Runner,
        output: PathLike,
        command: str,
        settings: Mapping[str, Any],
        outputs: Iterable[str],
        protected: Iterable[Path] = (),
    ) -> ResultFolder:
        """The result folder, which will notice any change in these samples and never write over them."""
        keys, files = self.fingerprints()
        names = [
            *outputs,
            *(["profiles.csv"] if self.options.section else []),
            *(name for task in self.tasks for name in task.files),
        ]
        settings = {**settings, **segmenter_setting(self.options, output, overwrite=runner.overwrite)}
        options = {task.stem: _stated(task.options) for task in self.tasks}
        return runner.open_folder(
            output,
            command,
            settings,
            names,
            inputs=keys,
            options=options,
            sources={task.stem: task.path for task in self.tasks},
            protected=[*protected, *files],
        )

    def fingerprints(self) -> tuple[dict[str, str], list[Path]]:
        """That of each sample's files and options, by its stem; and all the files that are read."""
        keys, files = {}, [Path(self.options.segmenter)] if self.options.method == "taught" else []
        for sample, task in zip(self.samples, self.tasks, strict=True):
            read, values = _files_read(task.path, task.options.given()), _stated(task.options)
            read += task.further.inputs if task.further else []
            with remembering(task.checksums):
                keys[task.stem] = fingerprint([_checksum_or_none(file) for file in read], values, *_labels(sample))
            files += read
        return keys, files

    def run(self, runner: Runner, folder: ResultFolder | None = None) -> Results:
        """Measure every sample; with a folder, also save its network, mask and overlay, and name them in `stem`."""
        keeps_rule, tasks = must_keep_the_rule(self.options, folder), []
        calls = [
            replace(task, options=replace(task.options, segmenter="rule"))
            if keeps_rule and not is_network(task.path)
            else task
            for task in self.tasks
        ]
        for call in with_one_channel(calls, runner, folder):
            if folder and call.block_side and f"masks/{call.stem}.tif" in folder:  # an earlier release did it whole
                call = replace(call, block_side=0)
            call, correction = with_correction(call, folder)
            key = correction or (
                f"{weights_key(call.options)}{call.usual_channel or ''}" if folder and not is_network(call.path) else ""
            )
            tasks.append(
                Task(call.stem, replace(call, folder=folder.path.absolute() if folder else None), call.files, key)
            )
        rows, failures = [], []
        for sample, done, record in zip(self.samples, tasks, _records(tasks, runner, folder), strict=True):
            if "error" in record:
                failures.append(f"{sample.name}: {KILLED}" if record["error"] == KILLED else record["error"])
                continue
            if folder and _NEWEST_COLUMN not in record["row"]:  # measured by an earlier release
                fresh = measure(read_network(folder.path / done.files[0]))
                record["row"] |= {name: value for name, value in fresh.items() if name not in record["row"]}
            for row in record.get("bands", [record["row"]]):
                rows.append(row | labels_of(sample, row) | ({"stem": done.name} if folder else {}))
        kept = [KEPT_THE_RULE] if keeps_rule and any(row.get("kind") == "grey" for row in rows) else []
        of_inputs = dict.fromkeys(warning for sample in self.samples for warning in sample.warnings)
        warnings = (*of_inputs, *gathered_warnings(rows), *kept)
        return Results(metrics=as_table(rows), warnings=warnings, failures=tuple(failures))

    @staticmethod
    def networks(table: "pd.DataFrame", folder: ResultFolder) -> Iterable["Network"]:
        """The saved network of each row, one at a time."""
        return (read_network(folder.path / "networks" / f"{stem}.npz") for stem in table.get("stem", ()))

    def save_tables(self, table: "pd.DataFrame", folder: ResultFolder) -> None:
        """Write `metrics.csv`, and the tables of vessels, branch points, meshes and profiles that the samples have."""
        import pandas as pd

        if table.empty:
            return
        samples = table[[name for name in ("source", "group", "subject", "stem") if name in table]].drop_duplicates()
        parts: dict[str, list[pd.DataFrame]] = {}
        for row, network in zip(samples.to_dict("records"), self.networks(samples, folder), strict=True):
            own = {"vessels.csv": measure_vessels(network), "branch_points.csv": measure_branch_points(network)}
            own |= {"meshes.csv": measure_meshes(network)} if network.ndim == 2 else {}
            own |= {"profiles.csv": measure_profiles(network)} if is_section(network) else {}
            for name, part in own.items():
                labelled = part.assign(**row, format_version=1)[[*samples, *part, "format_version"]]
                parts.setdefault(name, []).append(labelled)
        folder.write_table("metrics.csv", table)
        for name, tables in parts.items():
            folder.write_table(name, pd.concat(tables))

    @cached_property
    def tasks(self) -> list[SampleTask]:
        """Each sample with its stem and all its options. Paths are whole, as a worker may start elsewhere."""
        tasks = []
        for sample, stem in zip(self.samples, unique_stems(self.samples), strict=True):
            options = replace(self.options, **sample.options, slices=False)
            files = options.given(*_FILE_OPTIONS, *(["segmenter"] if options.method == "taught" else []))
            if "mask" in files and "mask" not in sample.options:
                files["mask"] = file_for(stem, Path(files["mask"]))
            whole: dict[str, Any] = {name: str(Path(file).absolute()) for name, file in files.items()}
            further = self.further(sample, stem) if self.further else None
            own = replace(options, **whole)
            side, warnings = block_side(sample.path, own)
            how: dict[str, Any] = {"further": further, "block_side": side, "warnings": warnings}
            tasks.append(SampleTask(sample.name, sample.path.absolute(), stem, own, {}, **how))
        return tasks


def _records(tasks: Sequence[Task], runner: Runner, folder: ResultFolder | None) -> list[Record]:
    """Whole files share out the workers. A large stack has them all for its blocks, and is joined in this process."""
    large = {task.name: task for task in tasks if cast(SampleTask, task.call).block_side}
    whole = [task for task in tasks if task.name not in large]
    done = runner.run("Measuring", whole, folder, may_fail=True) if whole else []
    records = {task.name: record for task, record in zip(whole, done, strict=True)}
    for name, task in large.items():
        call, here = cast(SampleTask, task.call), replace(runner, jobs=1, scheduler=None)
        if folder and (record := task.recalled(folder)):
            records[name] = record
            continue
        try:
            with (
                remembering(call.checksums),
                run_blocks(call.path, name, call.options, call.block_side, runner, folder) as blocks,
            ):
                joining = replace(task, call=replace(call, blocks=blocks))
                (records[name],) = here.run(f"Joining {name}", [joining], folder, may_fail=True)
                if "error" in records[name]:  # and the blocks are kept
                    raise ValueError(records[name]["error"])
        except ValueError as error:
            records[name] = {"error": explained_for(error, call.path, call.name)}
    return [records[task.name] for task in tasks]


def as_paths(inputs: Inputs) -> list[Path]:
    """One path or several, as a list."""
    return [Path(inputs)] if isinstance(inputs, str | os.PathLike) else [Path(path) for path in inputs]


def samples_in(inputs: Inputs, group: str, options: InputOptions) -> list[Sample]:
    """One sample, and one subject, for each file."""
    files = find_inputs(as_paths(inputs), slices=options.slices, z_step=options.z_step)
    warnings = tuple(passed_over(as_paths(inputs), files))
    return [Sample(file, str(file), group, str(file), warnings=warnings) for file in files]


def labels_of(sample: Sample, measured: Container[str] = ()) -> dict[str, Any]:
    """What a sample's row of `metrics.csv` takes from the sheet. None of it replaces what was measured."""
    labels = {"source": sample.name} | ({"group": sample.group, "subject": sample.subject} if sample.group else {})
    return labels | {
        title + FROM_SHEET if is_our_column(title) or title in measured else title: value
        for title, value in sample.columns.items()
    }


def gathered_warnings(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """Each distinct warning once, after the files that it concerns. Percentages that differ become a range."""
    sources: dict[tuple[str, ...], dict[str, list[str]]] = {}
    for row in rows:
        for warning in row_warnings(row):
            parts = re.split(r"(\d+)(?=%)", warning)
            sources.setdefault(tuple(parts[::2]), {})[row.get("source", "")] = parts[1::2]
    warnings = []
    for words, shares in sources.items():
        ranges = [
            "–".join(dict.fromkeys((min(own, key=int), max(own, key=int))))
            for own in zip(*shares.values(), strict=True)
        ]
        warnings.append(f"{listed(shares)}: " + "".join(map("".join, zip(words, [*ranges, ""], strict=True))))
    return warnings


def _stated(options: InputOptions) -> dict[str, Any]:
    """Files without their folders, so that a study can be moved. The segmenter is a setting of the whole run."""
    given = {name: value for name, value in options.given().items() if name != "segmenter"}
    return {name: Path(value).name if name in _FILE_OPTIONS else value for name, value in given.items()}


def _labels(sample: Sample) -> tuple[str, str]:
    return sample.group, "" if sample.subject == sample.name else sample.subject


def file_for(stem: str, folder: Path, what: str = "masks", suffix: str = ".tif") -> Path:
    """The file in a folder that is named like an input. A file stands for itself."""
    if not folder.is_dir():
        return folder
    found = [file for file in sorted(folder.iterdir()) if file.stem == stem]
    if len(found) != 1:
        raise ValueError(
            f"{folder}: it holds {len(found)} {what} named {stem}; give it one for each input, as {stem}{suffix}"
        )
    return found[0]


def _files_read(path: Path, options: Mapping[str, Any]) -> list[Path]:
    if is_network(path):
        return [path, *companions(path)]
    files = [*image_parts(path), *([Path(options["mask"])] if "mask" in options else [])]
    return files + ([split_region(options["roi"])[0]] if "roi" in options else [])


def _checksum_or_none(path: Path) -> str | None:
    try:
        return checksum(path)
    except OSError:  # reported when the sample's turn comes
        return None
