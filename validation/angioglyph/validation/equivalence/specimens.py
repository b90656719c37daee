"""The data that a model is held against."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from angioglyph.imaging.support import flag
from angioglyph.metrics import Field, Network, measure
from angioglyph.metrics.support import coded, companions, is_network
from angioglyph.validation.equivalence.observation_model import ObservationModel
from angioglyph.validation.equivalence.vessel_shape import shape_of, shows_waviness
from angioglyph.validation.statistics.comparison import find_group
from angioglyph.validation.statistics.plans import Plan
from angioglyph.validation.statistics.study import as_study
from angioglyph.validation.statistics.subjects import LIKE_SIZE, average_subjects, refuse_unlike
from angioglyph.validation.statistics.warnings import study_warnings
from angioglyph.workflows import Results
from angioglyph.workflows.support import (
    Batch,
    InputOptions,
    Inputs,
    ResultFolder,
    Runner,
    as_paths,
    final_states,
    listed,
    read_sheet,
)

DATA, MODEL = "data", "model"

_SHEETS = (".csv", ".tsv", ".txt", ".xlsx")
_FIELD_COLUMNS = (
    "field_size",
    "length_density",
    "volume_fraction",
    "mean_distance",
    "distance_p95",
    "branch_point_density",
    "tip_density",
    "field_span",
)
_DATA_ONLY = ("background", "noise", "threshold", "mask")
_FEW_CUT = 0.1


@dataclass(frozen=True, eq=False)
class Specimens:
    """`table`, `shares` and `views` have one entry for each sample that counts."""

    measured: Results
    table: pd.DataFrame
    shares: NDArray[np.float64]
    views: list[ObservationModel]
    whole: bool  # the fields were drawn round the networks, so they say nothing of density

    @property
    def images(self) -> bool:
        """Whether simulations go through the virtual microscope."""
        return any(view.kind != "graph" for view in self.views)

    @property
    def like_fields(self) -> bool:
        """Whether sizes and counts can be compared."""
        return average_subjects(self.table).like_fields

    def turns(self, count: int) -> list[int]:
        """The sample that each of `count` simulations imitates. Subjects take turns, and so do each one's samples."""
        own = list(self.table.groupby("subject", sort=False).indices.values())
        return [int(own[n % len(own)][n // len(own) % len(own[n % len(own)])]) for n in range(count)]

    def comparable(self, table: pd.DataFrame) -> pd.DataFrame:
        """Simulated rows, without what the data cannot show."""
        lacking = [name for name in table if name not in self.table or self.table[name].isna().all()]
        return table.assign(**{name: math.nan for name in lacking if name not in ("step", "seed", "stopped")})


def gather(
    inputs: Inputs, group: str | None, options: InputOptions, *, all_groups: bool = False
) -> tuple[Batch, list[Path]]:
    """The samples that files, folders or one sample sheet stand for, and that sheet."""
    if unusable := [flag(name) for name in options.given("section", "bands", "marker", "diameter_classes")]:
        raise ValueError(f"the model has nothing to match {listed(unusable)}; leave it out, or use `compare`")
    paths = as_paths(inputs)
    if len(paths) != 1 or not _is_sheet(paths[0]):
        if group is not None:
            raise ValueError(f"group={group!r} chooses from a sample sheet, and none was given; leave it out")
        return Batch.of_files(paths, options, DATA), []
    samples = read_sheet(paths[0])
    if all_groups:
        return Batch(samples, options), paths
    groups = list(dict.fromkeys(sample.group for sample in samples))
    if group is None and len(groups) > 1:
        raise ValueError(f"{paths[0]}: it has the groups {listed(groups)}; choose one with --group")
    chosen = groups[0] if group is None else find_group(group, groups)
    return Batch([replace(sample, group=DATA) for sample in samples if sample.group == chosen], options), paths


def measure_specimens(
    batch: Batch, runner: Runner, folder: ResultFolder, depth: float | None, *, as_tissue: bool
) -> Specimens:
    """Measure the data, and find how each sample was seen. A tissue always has a field."""
    measured = batch.run(runner, folder)
    if measured.metrics.empty:
        raise ValueError("\n".join(["no sample could be analysed; mend these and run it again:", *measured.failures]))
    table, warnings = final_states(as_study(measured.metrics, Plan()).table)
    table = table.reset_index(drop=True)
    if (pixels := table["unit"] == "px").any():
        raise ValueError(
            f"{listed(table['source'][pixels])}: lengths are in pixels, and the model's are in µm; "
            "give the scale with --pixel-size, or in the sample sheet"
        )
    refuse_unlike(table)
    if not table["total_length"].any():
        raise ValueError(f"{listed(table['source'])}: no vessels were found; check the overlays in {folder.path}")
    if depth and table["ndim"].iloc[0] == 3:
        raise ValueError(f"depth={depth:g} is for 2D data, and these are 3D with a depth of their own; leave it out")
    networks = list(batch.networks(table, folder))
    if as_tissue and (
        bare := [row for row, network in enumerate(networks) if not network.field and network.edge_lengths.any()]
    ):
        table = table.astype(dict.fromkeys(table.columns.intersection(_FIELD_COLUMNS), float))
        for row in bare:
            networks[row] = _in_its_bounds(networks[row])
            table.loc[row, list(_FIELD_COLUMNS)] = list(map(measure(networks[row]).get, _FIELD_COLUMNS))
        text = (
            f"{listed(table['source'][bare])}: with no field, the bounding box was taken for the tissue; "
            "if vessels fill only part of that, crop it."
        )
        warnings.append(coded("no-field", text))
    whole = not as_tissue and _framed_one_by_one(networks, table)
    shapes, shares = zip(*map(shape_of, networks), strict=True)
    unknown = list(_FIELD_COLUMNS) if whole else []
    if not all(map(shows_waviness, networks)):
        unknown.append("waviness")
    table = table.join(pd.DataFrame(shapes)).assign(**dict.fromkeys(unknown, math.nan))
    views = [ObservationModel.of(network, whole=whole, depth=depth, options=batch.options) for network in networks]
    warnings += study_warnings(table if as_tissue else measured.metrics)
    given = {name for task in batch.tasks for name in task.options.given()}
    if own := [name for name in _DATA_ONLY if name in given]:
        warnings.append(
            coded(
                "data-only-options",
                f"{listed(own)} applied to the data alone, and simulated images were segmented automatically; "
                "for like treatment, leave them out.",
            )
        )
    return Specimens(replace(measured, warnings=(*measured.warnings, *warnings)), table, np.array(shares), views, whole)


def _in_its_bounds(network: Network) -> Network:
    points = network.positions[network.degrees > 0]
    return network.replace(field=Field(tuple(points.min(axis=0)), tuple(points.max(axis=0) + 1e-6 * np.ptp(points))))


def sheet_groups(inputs: Inputs) -> list[str]:
    """Those of a sample sheet; none for files."""
    paths = as_paths(inputs)
    is_sheet = len(paths) == 1 and _is_sheet(paths[0])
    return list(dict.fromkeys(sample.group for sample in read_sheet(paths[0]))) if is_sheet else []


def _is_sheet(path: Path) -> bool:
    parts: Iterable[Path] = [path, *filter(Path.exists, companions(path))]
    return path.suffix.lower() in _SHEETS and not any(map(is_network, parts))


def _framed_one_by_one(networks: list[Network], table: pd.DataFrame) -> bool:
    """Fields of unlike size that cut hardly a vessel were fitted to their networks, and would clip any other."""
    sizes, n_cut = table["field_size"], sum(int(network.cut.sum()) for network in networks)
    images = table.get("kind", pd.Series([None])).notna().all()  # a graph file need not mark its cut ends
    return bool(images and sizes.max() > LIKE_SIZE * sizes.min() and n_cut <= _FEW_CUT * table["n_tips"].sum())
