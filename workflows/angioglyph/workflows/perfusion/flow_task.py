"""Blood flow and oxygen as a step in one sample's task, and the files that hold them."""

import importlib.util
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from angioglyph import flow
from angioglyph.flow.support import node_numbers
from angioglyph.metrics import Network, write_network
from angioglyph.metrics.support import code_of, coded, whole_file, write_table
from angioglyph.workflows.running.folders import Record

if TYPE_CHECKING:
    from angioglyph.flow import FlowSettings, Oxygen

_OF_EDGES = ("flow", "speed", "haematocrit", "shear", "blood_po2")
_FLOW_WARNINGS = "flow_warnings"
_TYPE_3 = coded(
    "segments-counted",
    "Its segments of type 3 were taken to carry flow, as in AngioAdapt; NetFlow's rule is --segment-types 4,5.",
)


def has_vtk() -> bool:
    """Whether `.vtp` files can be written here."""
    return importlib.util.find_spec("vtkmodules") is not None


@dataclass(frozen=True)
class FlowAnalysis:
    """See `Analysis`."""

    stem: str
    settings: "FlowSettings"
    table: Path | None  # of boundary conditions
    with_oxygen: bool
    with_vtp: bool
    has_chosen_types: bool

    @property
    def inputs(self) -> list[Path]:
        return [self.table] if self.table else []

    @property
    def files(self) -> list[str]:
        names = {"edges/{}.csv": True, "networks/{}.vtp": self.with_vtp, "oxygen/{}.ome.tif": self.with_oxygen}
        return [name.format(self.stem) for name, is_wanted in names.items() if is_wanted]

    def __call__(self, network: Network) -> tuple[Network, Record, Callable[[Path], None]]:
        network = flow.read_boundaries(self.table, network) if self.table else network
        solved = flow.solve_flow(network, self.settings)
        columns, warnings = solved.summary() | {"converged": solved.converged}, list(solved.warnings)
        results, oxygen = dict(solved.network.edge_data), None
        if self.with_oxygen:
            oxygen = flow.solve_oxygen(solved)
            columns |= oxygen.summary() | {"converged": solved.converged and oxygen.converged}
            results, warnings = results | {"blood_po2": oxygen.blood_po2}, [*warnings, *oxygen.warnings]
        made = network.provenance
        warnings += [_TYPE_3] if "3" in made.get("segment_types", "").split() and not self.has_chosen_types else []
        # Nothing stays of an earlier run on this network.
        kept = [text for text in made.get("warnings", ()) if code_of(text) not in made.get(_FLOW_WARNINGS, ())]
        record = {"flow_settings": self.settings.model_dump(), _FLOW_WARNINGS: list(map(code_of, warnings))}
        network = solved.network.replace(
            edge_data=results,
            provenance={**made, **record, "warnings": [*kept, *warnings]},
        )
        return network, columns, partial(self._save, network, oxygen)

    def _save(self, network: Network, oxygen: "Oxygen | None", folder: Path) -> None:
        write_table(_edge_table(network), folder / self.files[0])
        if self.with_vtp:
            write_network(network, folder / self.files[1])
        if oxygen:
            _save_oxygen(oxygen, folder / self.files[-1])


def _edge_table(network: Network) -> Any:
    import pandas as pd

    numbers, pressures = node_numbers(network), network.node_data["pressure"][network.edges]
    ends = (numbers.astype(np.int64) if (numbers % 1 == 0).all() else numbers)[network.edges]
    columns = {"from_node": ends[:, 0], "to_node": ends[:, 1], "length": network.edge_lengths}
    columns |= {"diameter": 2 * network.radii, **{name: network.edge_data[name] for name in _OF_EDGES[:-1]}}
    columns |= {"pressure_from": pressures[:, 0], "pressure_to": pressures[:, 1]}
    columns |= {name: network.edge_data[name] for name in _OF_EDGES[-1:] if name in network.edge_data}
    return pd.DataFrame(columns).assign(format_version=1)


def _save_oxygen(oxygen: "Oxygen", path: Path) -> None:
    """With its cells' size and place. Cells outside the tissue are NaN."""
    import tifffile

    depths = oxygen.origin[2] + oxygen.spacing[2] * np.arange(len(oxygen.po2))
    places = {"PositionX": [oxygen.origin[0]] * len(depths), "PositionY": [oxygen.origin[1]] * len(depths)}
    places |= {"PositionZ": depths.tolist(), **{f"Position{axis}Unit": ["µm"] * len(depths) for axis in "XYZ"}}
    metadata = {f"PhysicalSize{axis}": size for axis, size in zip("XYZ", oxygen.spacing, strict=True)}
    about = {
        "axes": "ZYX",
        "Name": "PO2 in mmHg",
        "Description": "angioglyph-oxygen, format version 1",
        "Plane": places,
    }
    with whole_file(path) as partial_file:
        data = np.where(oxygen.inside, oxygen.po2, np.nan).astype(np.float32)
        tifffile.imwrite(partial_file, data, ome=True, photometric="minisblack", metadata=metadata | about)
