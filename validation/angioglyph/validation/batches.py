"""Measure many files. One that fails is named, and the rest go on."""

import inspect
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from angioglyph.metrics import measure_vessels, read_network, write_network
from angioglyph.metrics.formats import companions, is_network
from angioglyph.metrics.provenance import checksum
from angioglyph.validation.messages import explained, listed, suggestion
from angioglyph.validation.results import Results
from angioglyph.validation.rows import as_table, row_of, row_warnings, setting_name
from angioglyph.validation.running.folders import PathLike, Record, ResultFolder, fingerprint
from angioglyph.validation.running.tasks import Progress, Runner, Task
from angioglyph.validation.sheets import Sample, find_inputs, unique_stems

if TYPE_CHECKING:
    import pandas as pd

    from angioglyph.metrics import Network

Inputs = PathLike | Iterable[PathLike]

TABLES = ("metrics.csv", "vessels.csv")

_FILE_OPTIONS = ("roi", "mask")
_OVERRIDES = ("hollow", "polarity", "background", "noise", "threshold", "min_diameter", "max_diameter")


def measure_files(
    inputs: Inputs,
    *,
    options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Measure images, graphs and saved networks, and write nothing.

    Parameters
    ----------
    inputs : path or paths
        A folder stands for its files.
    options : mapping, optional
        Options of `angioglyph.imaging.analyse` for images; `thickness` of `read_network` for graphs;
        and `slices=True` to take each folder as one stack.
    jobs : int, optional
        Processes to use; all cores by default.
    scheduler : str, optional
        The address of a Dask scheduler to use instead.
    progress : callable, optional
        Called with a label, the number done and the total.
    """
    return Batch.of_files(inputs, options).run(Runner(jobs, scheduler, progress))


def extract_files(
    inputs: Inputs,
    output: PathLike,
    *,
    options: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Measure images, and save each one's mask, overlay and network.

    Parameters
    ----------
    inputs : path or paths
        A folder stands for its files.
    output : path
        A folder. The same call into the same folder does only what is missing.
    overwrite : bool
        Replace other results in that folder.
    options, jobs, scheduler, progress
        As for `measure_files`.
    """
    runner, batch = Runner(jobs, scheduler, progress), Batch.of_files(inputs, options)
    folder = batch.open_folder(output, "extract", {}, TABLES, seed=0, overwrite=overwrite)
    results = batch.run(runner, folder)
    batch.save_tables(results.metrics, folder)
    return results


@dataclass(frozen=True)
class Batch:
    """Samples, with the options that hold for those whose own row of a sheet is silent."""

    samples: Sequence[Sample]
    options: Mapping[str, Any]

    @classmethod
    def of_files(cls, inputs: Inputs, options: Mapping[str, Any] | None) -> "Batch":
        """Files that belong to no group."""
        return cls(samples_in(inputs, "", options), options or {})

    def __post_init__(self) -> None:
        for option in self.options.keys() - {"slices", "thickness"}:
            from angioglyph.imaging import analyse

            known = list(inspect.signature(analyse).parameters)[1:]
            if option not in known:
                raise ValueError(f"{option!r} is no image option; {suggestion(option, known)}")
        if self.options.get("mask") is not None and len(self.samples) > 1 and not Path(self.options["mask"]).is_dir():
            raise ValueError(
                f"{self.options['mask']}: one mask cannot serve {len(self.samples)} images; "
                "give a folder of masks named like the images, or a `mask` column in the sample sheet"
            )

    def open_folder(
        self,
        output: PathLike,
        command: str,
        settings: Mapping[str, Any],
        outputs: Iterable[str],
        *,
        seed: int | None,
        overwrite: bool,
        protected: Iterable[Path] = (),
    ) -> ResultFolder:
        """The result folder, which will notice any change in these samples and never write over them."""
        keys, files = {}, list(protected)
        for sample, stem, options in self._items:
            read = _files_read(sample, options)
            # Without their folders, so that a study can be moved.
            values = {name: Path(value).name if name in _FILE_OPTIONS else value for name, value in options.items()}
            keys[stem] = fingerprint([_checksum_or_none(file) for file in read], values, *_labels(sample))
            files += read
        names = [*outputs, *(name for sample, stem, _ in self._items for name in _outputs(sample, stem))]
        return ResultFolder(
            output, command, settings, names, seed=seed, inputs=keys, protected=files, overwrite=overwrite
        )

    def run(self, runner: Runner, folder: ResultFolder | None = None) -> Results:
        """Measure every sample; with a folder, also save its network and pictures, and name them in `stem`."""
        place = folder.path.absolute() if folder else None
        tasks = [
            Task(stem, partial(_process, sample.name, sample.path.absolute(), options, place, stem), files)
            for sample, stem, options in self._items
            for files in [_outputs(sample, stem)]
        ]
        rows, failures = [], []
        for sample, task, record in zip(self.samples, tasks, runner.run("Measuring", tasks, folder), strict=True):
            if "error" in record:
                failures.append(record["error"])
                continue
            labels = {"group": sample.group, "subject": sample.subject} if sample.group else {}
            rows.append(record["row"] | labels | {"source": sample.name} | ({"stem": task.name} if folder else {}))
        return Results(metrics=as_table(rows), warnings=tuple(gathered_warnings(rows)), failures=tuple(failures))

    @staticmethod
    def networks(table: "pd.DataFrame", folder: ResultFolder) -> Iterable["Network"]:
        """The saved network of each row, one at a time."""
        return (read_network(folder.path / "networks" / f"{stem}.npz") for stem in table.get("stem", ()))

    def save_tables(self, table: "pd.DataFrame", folder: ResultFolder) -> None:
        """Write `metrics.csv` and `vessels.csv`."""
        import pandas as pd

        from angioglyph.metrics.tables import write_table

        if table.empty:
            return
        names = [name for name in ("source", "group", "subject", "stem") if name in table]
        parts = [
            vessels.assign(**row, format_version=1)[[*names, *vessels, "format_version"]]
            for row, network in zip(table[names].to_dict("records"), self.networks(table, folder), strict=True)
            for vessels in [measure_vessels(network)]
        ]
        write_table(table, folder.file("metrics.csv"))
        write_table(pd.concat(parts), folder.file("vessels.csv"))

    @cached_property
    def _items(self) -> list[tuple[Sample, str, dict[str, Any]]]:
        items = []
        for sample, stem in zip(self.samples, unique_stems(self.samples), strict=True):
            given = {**self.options, **sample.options}
            options = {name: value for name, value in given.items() if value is not None and value is not False}
            options.pop("slices", None)
            if "mask" in options and "mask" not in sample.options and Path(options["mask"]).is_dir():
                options["mask"] = _mask_for(stem, Path(options["mask"]))
            for name in _FILE_OPTIONS:
                if name in options:  # a worker need not share our working folder
                    options[name] = str(Path(options[name]).absolute())
            items.append((sample, stem, options))
        return items


def as_paths(inputs: Inputs) -> list[Path]:
    """One path or several, as a list."""
    return [Path(inputs)] if isinstance(inputs, str | os.PathLike) else [Path(path) for path in inputs]


def samples_in(inputs: Inputs, group: str, options: Mapping[str, Any] | None) -> list[Sample]:
    """One sample, and one subject, for each file."""
    given = options or {}
    files = find_inputs(as_paths(inputs), slices=bool(given.get("slices")), z_step=given.get("z_step"))
    return [Sample(path=file, name=str(file), group=group, subject=str(file), options={}) for file in files]


def gathered_warnings(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """Each distinct warning once, after the files that it concerns."""
    sources: dict[str, dict[str, None]] = {}
    for row in rows:
        for warning in row_warnings(row):
            sources.setdefault(warning, {})[row.get("source", "")] = None
    return [f"{listed(names)}: {warning}" for warning, names in sources.items()]


def _labels(sample: Sample) -> tuple[str, str]:
    return sample.group, "" if sample.subject == sample.name else sample.subject


def _mask_for(stem: str, folder: Path) -> Path:
    found = [file for file in sorted(folder.iterdir()) if file.stem == stem]
    if len(found) != 1:
        raise ValueError(
            f"{folder}: it holds {len(found)} masks named {stem}; give it one for each image, as {stem}.tif"
        )
    return found[0]


def _files_read(sample: Sample, options: Mapping[str, Any]) -> list[Path]:
    if is_network(sample.path):
        return [sample.path, *companions(sample.path)]
    from angioglyph.imaging.reading import image_parts
    from angioglyph.imaging.regions import split_region

    files = [*image_parts(sample.path), *([Path(options["mask"])] if "mask" in options else [])]
    return files + ([split_region(options["roi"])[0]] if "roi" in options else [])


def _checksum_or_none(path: Path) -> str | None:
    try:
        return checksum(path)
    except OSError:  # reported when the sample's turn comes
        return None


def _outputs(sample: Sample, stem: str) -> list[str]:
    pictures = [] if is_network(sample.path) else [f"masks/{stem}.tif", f"overlays/{stem}.png"]
    return [f"networks/{stem}.npz", *pictures]


def _process(name: str, path: Path, options: dict[str, Any], folder: Path | None, stem: str) -> Record:
    """Runs in a worker. A fault in reading belongs to the sample; one in writing would hit them all, and is raised."""
    options = dict(options)
    thickness: Literal["radius", "diameter"] | None = options.pop("thickness", None)
    extraction = None
    try:
        if is_network(path):
            network = read_network(path, thickness=thickness)
            unused = [f"{listed(options)} applies to images only, and was not used for this graph."] if options else []
        else:
            from angioglyph.imaging import analyse

            extraction = analyse(path, **options)
            network, unused = extraction.network, []
        warnings = [*network.provenance.get("warnings", ()), *unused]
        network = network.replace(provenance={**network.provenance, "source": name, "warnings": warnings})
        row = row_of(network)
        if extraction:
            row["overrides"] = setting_name({name: options[name] for name in _OVERRIDES if name in options})
    except Exception as error:
        message = explained(error).replace(str(path), name)
        return {"error": message if name in message else f"{name}: {message}"}
    if folder:
        write_network(network, folder / "networks" / f"{stem}.npz")
        if extraction:
            from angioglyph.validation.pictures import save_mask, save_overlay

            save_mask(extraction, folder / "masks" / f"{stem}.tif")
            save_overlay(extraction, folder / "overlays" / f"{stem}.png")
    return {"row": row}
