"""Read and write a network in the format that the file's name asks for."""

import importlib
import math
import os
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np

from angioglyph.metrics.formats.building import with_warnings
from angioglyph.metrics.formats.native import read_native
from angioglyph.metrics.formats.paths import check_readable, joint_checksum
from angioglyph.metrics.network import Network
from angioglyph.metrics.provenance import versions
from angioglyph.metrics.warning_codes import coded

_READERS = {
    ".dat": "secomb.read_secomb",
    ".vtp": "vtp.read_vtp",
    ".am": "amira.read_amira",
    ".swc": "swc.read_swc",
    ".graphml": "graphml.read_graphml",
    ".csv": "pair.read_pair",
}
_WRITERS = {
    ".npz": "native.write_native",
    ".vtp": "vtp.write_vtp",
    ".graphml": "graphml.write_graphml",
    ".csv": "pair.write_pair",
}
_SMALLEST_LIKELY = 5.0  # µm, the width of one capillary


def read_network(path: str | os.PathLike[str], *, thickness: Literal["radius", "diameter"] | None = None) -> Network:
    """Read a saved network, or another tool's graph.

    Parameters
    ----------
    path : path
        Our `.npz`, a Secomb `.dat`, a VTK `.vtp`, an Amira `.am`, `.swc`, `.graphml`, or either table of a
        node and edge `.csv` pair. Lengths are taken to be in µm unless the file states a unit.
    thickness : {"radius", "diameter"}, optional
        What a value that the file calls only a thickness is. By default a radius, with a warning.

    Returns
    -------
    Network
        Its `provenance` has the `source`, its `sha256`, and `warnings` about whatever had to be assumed.
        A network in our own format keeps the provenance that it was saved with. So does one that we
        exported, with its first source under `original`.

    Raises
    ------
    ValueError
        The file is damaged, too large, or from a later version of the format.
    """
    if thickness not in (None, "radius", "diameter"):
        raise ValueError(f"thickness={thickness!r} is unknown; give 'radius' or 'diameter'")
    file, source = Path(path), os.fspath(path)
    suffix = file.suffix.lower()
    check_readable(file)
    if suffix == ".npz":
        saved = read_native(file)
        return (
            saved if "source" in saved.provenance else saved.replace(provenance={**saved.provenance, "source": source})
        )
    if suffix not in _READERS:
        raise ValueError(f"{file}: it is no network of a known format; give one of .npz, {', '.join(_READERS)}")
    parts = [file, *companions(file)]
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # Network refuses the values that would come of it
            network = _function(_READERS[suffix])(file, thickness)
    except ValueError as error:
        if str(error).startswith(tuple(f"{part}: " for part in parts)):
            raise
        raise ValueError(f"{file}: {error}") from error
    record: dict[str, Any] = {"source": source, "sha256": joint_checksum(parts), "versions": versions()}
    earlier = {name: network.provenance[name] for name in record if name in network.provenance}
    if earlier and "original" not in network.provenance:
        record["original"] = earlier
    return with_warnings(network, _warnings(network), **record)


def write_network(network: Network, path: str | os.PathLike[str]) -> None:
    """Write a network, whole or not at all, so that it reads back to the same measurements.

    Parameters
    ----------
    network : Network
    path : path
        Ending in `.npz` (our own format), `.vtp`, `.graphml` or `.csv`. `NAME.csv` holds the edges, and
        `NAME.nodes.csv` beside it the nodes.
    """
    file = Path(path)
    suffix = file.suffix.lower()
    if suffix not in _WRITERS:
        cause = f"{suffix} is only read, as it cannot hold all of a network" if suffix in _READERS else "unknown format"
        raise ValueError(f"{file}: {cause}; end the name in one of {', '.join(_WRITERS)}")
    _function(_WRITERS[suffix])(network, file)


def write_series(networks: Sequence[Network], path: str | os.PathLike[str], *, times: Sequence[float]) -> None:
    """Write a time series for ParaView.

    Parameters
    ----------
    networks : sequence of Network
    path : path
        `NAME.pvd`. The networks go beside it, as `NAME_0000.vtp`, `NAME_0001.vtp` and so on.
    times : sequence of float
        One per network, rising.
    """
    file = Path(path)
    if file.suffix.lower() != ".pvd":
        raise ValueError(f"{file}: a time series is a ParaView collection; end the name in .pvd")
    if len(times) != len(networks) or not all(map(math.isfinite, times)) or any(a >= b for a, b in pairwise(times)):
        raise ValueError(
            f"{file}: times={list(times)} does not fit; give {len(networks)} rising times, one per network"
        )
    _function("vtp.write_pvd")(networks, file, times)


def is_network(path: str | os.PathLike[str]) -> bool:
    """Whether `path` is named like a network. Of a CSV pair, only the table of edges is."""
    file = Path(path)
    if file.suffix.lower() != ".csv":
        return file.suffix.lower() in (".npz", *_READERS)
    nodes, edges = _function("pair.pair_paths")(file)
    return file == edges and (file.stem.lower().endswith("edges") or nodes.is_file())


def companions(path: str | os.PathLike[str]) -> list[Path]:
    """The other files that reading or writing `path` touches: the second table of a CSV pair."""
    file = Path(path)
    return (
        [part for part in _function("pair.pair_paths")(file) if part != file] if file.suffix.lower() == ".csv" else []
    )


def _function(name: str) -> Any:
    """A format's function, imported only now, so that no format pays for another's libraries."""
    module, function = name.split(".")
    return getattr(importlib.import_module(f"{__package__}.{module}"), function)


def _warnings(network: Network) -> list[str]:
    warnings = (
        [] if len(network.edges) else [coded("no-vessels", "It holds no vessels; check that it is the right file.")]
    )
    extent = np.ptp(network.positions, axis=0).max() if len(network.edges) else math.inf
    if network.unit == "um" and extent < _SMALLEST_LIKELY:
        warnings.append(
            coded(
                "unit-unlikely",
                f"Its lengths were taken to be in µm, which makes it only {extent:.3g} µm across; check its unit.",
            )
        )
    if np.isnan(network.radii).any():
        warnings.append(
            coded(
                "radii-missing",
                f"It gives no radius for {np.isnan(network.radii).sum()} of its {len(network.radii)} edges; "
                "add them, if you need diameters and volumes.",
            )
        )
    return warnings
