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
from angioglyph.metrics.formats.stated_lengths import POSITION_SCALE
from angioglyph.metrics.network import Network
from angioglyph.metrics.provenance import versions
from angioglyph.metrics.warning_codes import code_of, coded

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


def read_network(
    path: str | os.PathLike[str],
    *,
    thickness: Literal["radius", "diameter"] | None = None,
    graph_scale: float | None = None,
    segment_types: Sequence[int] | str | None = None,
) -> Network:
    """Read a saved network, or another tool's graph.

    Parameters
    ----------
    path : path
        Our `.npz`, a Secomb `.dat`, a VTK `.vtp`, an Amira `.am`, `.swc`, `.graphml`, or either table of a
        node and edge `.csv` pair. Lengths are taken to be in µm unless the file states a unit.
    thickness : {"radius", "diameter"}, optional
        What a value that the file calls only a thickness is. By default a radius, with a warning.
    graph_scale : float, optional
        The file's unit in µm, such as 1000 for mm. Where its own lengths show that the positions alone are in
        another unit, as voxels are, only they are scaled.
    segment_types : sequence of int, optional
        Those of a `.dat` file that count. By default 3, 4 and 5, which carry flow.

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

    Examples
    --------
    >>> network = read_network("results/networks/mouse1.npz")  # doctest: +SKIP
    """
    if thickness not in (None, "radius", "diameter"):
        raise ValueError(f"thickness={thickness!r} is unknown; give 'radius' or 'diameter'")
    file, source = Path(path), os.fspath(path)
    suffix = file.suffix.lower()
    check_readable(file)
    if suffix == ".npz":
        saved = _scaled(read_native(file), graph_scale)
        return (
            saved if "source" in saved.provenance else saved.replace(provenance={**saved.provenance, "source": source})
        )
    if suffix not in _READERS:
        raise ValueError(f"{file}: it is no network of a known format; give one of .npz, {', '.join(_READERS)}")
    parts = [file, *companions(file)]
    types = [_types(segment_types)] if suffix == ".dat" and segment_types is not None else []
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # Network refuses the values that would come of it
            network = _scaled(_function(_READERS[suffix])(file, thickness, *types), graph_scale)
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

    Examples
    --------
    >>> write_network(read_network("traced.dat"), "traced.vtp")  # doctest: +SKIP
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

    Examples
    --------
    >>> write_series([early, late], "growth.pvd", times=[100, 300])  # doctest: +SKIP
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


def _types(given: Sequence[int] | str) -> list[int]:
    try:
        return [int(kind) for kind in (given.replace(",", " ").split() if isinstance(given, str) else given)]
    except (ValueError, TypeError):
        raise ValueError(f"segment_types={given!r} cannot be read; give whole numbers, such as 0,1,3,4,5") from None


def _scaled(network: Network, scale: float | None) -> Network:
    if scale is None:
        return network
    if not 0 < scale < math.inf or network.field or network.origin:
        cause = "a network with a field or a start has its own scale" if scale > 0 else "it is not positive"
        raise ValueError(f"graph_scale={scale} cannot be used, as {cause}; leave it out")
    found = network.provenance.get(POSITION_SCALE)
    settled = ("unit-unlikely", "lengths-disagree", *(["edges-straightened"] if found else []))
    warnings = [text for text in network.provenance.get("warnings", ()) if code_of(text) not in settled]
    provenance = {**network.provenance, "warnings": warnings, "graph_scale": scale}
    provenance.pop(POSITION_SCALE, None)
    positions = network.positions / (found or 1) * scale
    return network.replace(
        positions=positions, radii=network.radii * (1 if found else scale), unit="um", provenance=provenance
    )


def _warnings(network: Network) -> list[str]:
    warnings = (
        [] if len(network.edges) else [coded("no-vessels", "It holds no vessels; check that it is the right file.")]
    )
    extent = np.ptp(network.positions, axis=0).max() if len(network.edges) else math.inf
    if network.unit == "um" and extent < _SMALLEST_LIKELY:
        warnings.append(
            coded(
                "unit-unlikely",
                f"Its lengths were taken to be in µm, which makes it only {extent:.3g} µm across; "
                "if they are not, give --graph-scale.",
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
