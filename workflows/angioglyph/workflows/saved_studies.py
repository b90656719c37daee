"""A result folder, read back sample by sample."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging import Image
from angioglyph.imaging.support import ImageOptions, for_display
from angioglyph.metrics import Network, read_network
from angioglyph.metrics.support import checksum, write_table
from angioglyph.workflows.corrections import correction_file
from angioglyph.workflows.large_stacks import mask_name
from angioglyph.workflows.mask_export import save_image
from angioglyph.workflows.metrics_table import warning_codes
from angioglyph.workflows.running.folders import Record, stored_settings
from angioglyph.workflows.sheets import Sample, read_metrics, unique_stems

if TYPE_CHECKING:
    import pandas as pd

_GROUPS = "groups.csv"
_REPAIRS = {"scan-lines-offset", "ruled-lines", "slices-shifted"}


@dataclass(frozen=True, eq=False)
class SavedSample:
    """One image, graph or simulation of a study."""

    folder: Path
    stem: str
    row: Mapping[str, Any]  # of metrics.csv; for a simulation, its last
    network_files: Sequence[Path]  # one, or one for each saved step
    source: Path | None  # the image, if it is one and is still there

    @property
    def name(self) -> str:
        return str(self.row["source"])

    @property
    def scribbles_file(self) -> Path:
        return self.folder / "scribbles" / f"{self.stem}.tif"

    @property
    def mask_file(self) -> Path | None:
        """The corrected one, if there is one."""
        files = correction_file(self.folder, self.stem), self.folder / f"masks/{self.stem}.tif"
        return next(filter(Path.exists, (*files, self.folder / mask_name(self.stem))), None)

    def networks(self) -> list[Network]:
        return list(map(read_network, self.network_files))

    def reading(self) -> dict[str, Any]:
        """The options that read the same pixels again, at the same scale."""
        made, stated = read_network(self.network_files[-1]).provenance, stored_settings(self.folder, "options") or {}
        scale = {name: self.row.get(name) for name in ("pixel_size", "z_step") if self.row.get(name, 0) > 0}
        own = stated.get(self.stem, {} if stated else scale)
        options = {
            name: own[name] for name in ("pixel_size", "z_step", "time", "scene", "level", "crop") if name in own
        }
        return options | ({"channel": made["channel"]} if made.get("n_channels", 1) > 1 else {})

    def image(self) -> list[Any]:
        """The levels of its pyramid, after any repairs; none if the file is gone."""
        if self.source is None:
            return []
        is_repaired = bool(_REPAIRS & {*warning_codes(self.row)}) and "as_is" not in str(self.row.get("overrides"))
        given = ImageOptions(**self.reading())
        return for_display(self.source, given, repaired=is_repaired and self.row.get("segmenter") != "rule")

    def save_correction(self, mask: NDArray[Any]) -> None:
        """Beside the results, where the study's next run finds it."""
        save_image(self._scaled(np.asarray(mask) != 0), correction_file(self.folder, self.stem), as_mask=True)

    def save_scribbles(self, labels: NDArray[Any]) -> None:
        """With 1 for background and 2 for vessel."""
        save_image(self._scaled(np.asarray(labels, np.uint8)), self.scribbles_file)

    def _scaled(self, data: NDArray[Any]) -> Image:
        field = read_network(self.network_files[-1]).field
        return Image(data, pixel_size=field.pixel_size, z_step=field.z_step) if field else Image(data)


@dataclass(frozen=True, eq=False)
class SavedStudy:
    """`samples` are in the order of the `table`."""

    folder: Path
    table: "pd.DataFrame"
    samples: list[SavedSample]

    @classmethod
    def of(cls, folder: Path) -> "SavedStudy":
        """From any release's `extract`, `compare`, `flow` or `simulate`."""
        folder = folder.absolute()
        if not is_result_folder(folder):
            raise ValueError(
                f"{folder}: it holds no metrics.csv with its networks; give a folder that extract, compare, flow or "
                "simulate has finished"
            )
        table, sources = read_metrics(folder / "metrics.csv"), stored_settings(folder, "sources") or {}
        rows: dict[str, list[Record]] = {}
        for row in table.to_dict("records"):
            rows.setdefault(_key(row), []).append(row)
        samples = []
        for key, own in rows.items():
            names = dict.fromkeys(f"networks/{row['stem']}.npz" if row.get("stem") else row["source"] for row in own)
            # The first release kept only the name that was typed.
            places = (
                [folder / sources[key]]
                if key in sources
                else [base / own[0]["source"] for base in (Path(), folder.parent)]
            )
            source = next(filter(Path.exists, places), None) if own[0].get("kind") in ("grey", "mask") else None
            if files := [folder / name for name in names if (folder / name).is_file()]:
                samples.append(SavedSample(folder, key, own[-1], files, source and source.resolve()))
        if not samples:
            raise ValueError(f"{folder}: none of the networks that its metrics.csv names is there; copy it again")
        return cls(folder, table, samples)

    @property
    def call(self) -> Record:
        """The `command`, `inputs` and `keywords` that made it, and the folder that they were given `from`."""
        call = stored_settings(self.folder, "call")
        if call is None or call.get("command") not in ("extract", "compare", "flow"):
            raise ValueError(
                f"{self.folder}: it does not record how it was made; run its command once more, and reopen it"
            )
        return call | {"from": (self.folder / call["from"]).resolve()}

    def has_new_corrections(self) -> bool:
        """Whether the table is older than a corrected mask."""
        files = ((sample, correction_file(self.folder, sample.stem)) for sample in self.samples)
        return any(
            file.is_file() and sample.networks()[-1].provenance.get("mask_sha256") != checksum(file)
            for sample, file in files
        )

    def groups(self) -> dict[str, tuple[str, str]]:
        """Each stem's group and subject: as they were last saved, or else as the study has them."""
        table = read_metrics(self.folder / _GROUPS) if (self.folder / _GROUPS).is_file() else self.table
        return {
            _key(row): (row.get("group", ""), "" if row.get("subject") == row["source"] else row.get("subject", ""))
            for row in table.to_dict("records")
        }

    def save_groups(self, labels: Mapping[str, tuple[str, str]]) -> Path:
        """A copy of the table for `compare`, with each stem's group and subject. Those with no group are left out."""
        keys = list(map(_key, self.table.to_dict("records")))
        groups, subjects = ([labels.get(key, ("", ""))[side].strip() for key in keys] for side in (0, 1))
        table = self.table.assign(group=groups, subject=subjects)[[bool(group) for group in groups]]
        if table["group"].nunique() < 2:
            raise ValueError("there are not two groups yet; type a group beside each sample that is to be compared")
        if not table["subject"].any():
            table = table.drop(columns="subject")
        write_table(table, self.folder / _GROUPS)
        return self.folder / _GROUPS

    def lessons(self) -> tuple[list[Path], Path, dict[str, Any]]:
        """For `train`: the images that have scribbles, a folder of those named like them, and how to read them."""
        taught = [
            (sample, sample.source) for sample in self.samples if sample.source and sample.scribbles_file.is_file()
        ]
        if not taught:
            raise ValueError("no image has scribbles yet; draw on some vessels and some background first")
        readings = [sample.reading() for sample, _ in taught]
        if any(reading != readings[0] for reading in readings):
            raise ValueError("the images with scribbles differ in channel or scale; scribble on images of one kind")
        labels = self.folder / "scribbles" / "for-training"
        shutil.rmtree(labels, ignore_errors=True)
        labels.mkdir()
        stems = unique_stems([Sample(source, str(source), "", str(source)) for _, source in taught])
        for (sample, _), stem in zip(taught, stems, strict=True):
            shutil.copyfile(sample.scribbles_file, labels / f"{stem}.tif")
        return [source for _, source in taught], labels, readings[0]


def _key(row: Mapping[Any, Any]) -> str:
    return str(row.get("stem") or row.get("run_id") or row["source"])


def is_result_folder(path: Path) -> bool:
    """Whether it has samples to look at."""
    return (path / "metrics.csv").is_file() and (path / "networks").is_dir()
