"""The one type that images, graph files and simulations all become."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from angioglyph.metrics.field import Field, Point, as_point
from angioglyph.metrics.provenance import FrozenDict, frozen_json

Unit = Literal["um", "px"]

MAX_NODES = 200_000_000
"""Readers refuse a file whose header claims more nodes or edges than this."""

NODE_NAMES = "node_names"
"""In the provenance: what each node was called in networkx."""

_TAKEN = ("id", "x", "y", "z", "pos", "cut", "source", "target", "radius", "length", "angioglyph", "n_edges")
"""What the exported formats call a network's own arrays."""

MAX_COORDINATE = 1e12  # a thousand kilometres; squares and volumes of anything smaller stay finite


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Network:
    """Vessel centrelines: points joined by straight edges. Immutable.

    Parameters
    ----------
    positions : (n_nodes, 3) or (n_nodes, 2) array
        x, y and z of each node, in `unit`.
    edges : (n_edges, 2) array
        Rows of `positions`. Two edges may join the same nodes; none joins a node to itself.
    radii : (n_edges,) array or float, optional
        In `unit`. NaN, the default, stands for unknown.
    cut : (n_nodes,) bool array, optional
        Marks ends where a vessel leaves the field. They are no tips.
    ndim : {2, 3}, optional
        By default 2 when all nodes share one z.
    unit : {"um", "px"}
        Micrometres, or pixels when no scale is known.
    field : Field, optional
        The observed region. Without one, densities are undefined.
    origin : (x, y, z), optional
        Where a simulation's centre of mass began.
    provenance : mapping, optional
        Plain JSON: how the network was made. `source` names it, and `warnings` lists warnings about it.
    node_data, edge_data : mapping, optional
        Further numbers by name, one for each node or edge, such as boundary conditions or blood flow. NaN stands for
        none. Every format that we write keeps them.

    Examples
    --------
    >>> Network([[0, 0], [3, 4]], [[0, 1]], 0.5).edge_lengths
    array([5.])
    """

    positions: NDArray[np.float64]
    edges: NDArray[np.int64]
    radii: NDArray[np.float64]
    cut: NDArray[np.bool_]
    ndim: int
    unit: Unit
    field: Field | None
    origin: Point | None
    provenance: Mapping[str, Any]
    node_data: Mapping[str, NDArray[np.float64]]
    edge_data: Mapping[str, NDArray[np.float64]]

    def __init__(
        self,
        positions: ArrayLike,
        edges: ArrayLike,
        radii: ArrayLike | None = None,
        *,
        cut: ArrayLike | None = None,
        ndim: int | None = None,
        unit: Unit = "um",
        field: Field | None = None,
        origin: ArrayLike | None = None,
        provenance: Mapping[str, Any] | None = None,
        node_data: Mapping[str, ArrayLike] | None = None,
        edge_data: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        points = _checked_positions(positions)
        pairs = _checked_edges(edges, len(points))
        widths = _one_each(np.nan if radii is None else radii, len(pairs), np.float64, "radii", "edge")
        if (bad := (widths < 0) | (widths > MAX_COORDINATE)).any():
            cause = f"radii holds a negative or endless value, {widths[bad][0]:g} for edge {bad.argmax()}"
            raise ValueError(f"{cause}; give NaN where a radius is unknown")
        flat = len(points) == 0 or np.ptp(points[:, 2]) == 0
        if ndim not in (None, 2, 3) or (ndim == 2 and not flat):
            raise ValueError(f"ndim={ndim!r} does not fit the positions; give 3, or 2 when all nodes share one z")
        if unit not in ("um", "px"):
            raise ValueError(f"unit={unit!r} is unknown; give 'um', or 'px' when there is no scale")
        if field is not None and not isinstance(field, Field):
            raise ValueError(f"field={field!r} is no Field; give Field(low, high), from two opposite corners")
        self.__dict__.update(
            positions=_locked(points),
            edges=_locked(pairs),
            radii=_locked(widths),
            cut=_locked(_one_each(False if cut is None else cut, len(points), np.bool_, "cut", "node")),
            ndim=int(ndim or (2 if flat else 3)),
            unit=unit,
            field=field,
            origin=None if origin is None else as_point(origin, "origin"),
            provenance=frozen_json(provenance or {}),
            node_data=_checked_data(node_data or {}, len(points), "node"),
            edge_data=_checked_data(edge_data or {}, len(pairs), "edge"),
        )

    @cached_property
    def degrees(self) -> NDArray[np.int64]:
        """The number of edges at each node."""
        return _locked(np.bincount(self.edges.ravel(), minlength=len(self.positions)))

    @cached_property
    def edge_lengths(self) -> NDArray[np.float64]:
        """The length of each edge, in `unit`."""
        return _locked(np.linalg.norm(self.positions[self.edges[:, 1]] - self.positions[self.edges[:, 0]], axis=1))

    def replace(self, **changes: Any) -> "Network":
        """A copy with some of the constructor's arguments changed.

        With other edges, `edge_data` no longer holds and is dropped; with other nodes, so is `node_data`.
        """
        stale: dict[str, Any] = {"edge_data": {}} if "edges" in changes else {}
        if "positions" in changes and (stale or len(changes["positions"]) != len(self.positions)):
            stale["node_data"] = {}
        return dataclasses.replace(self, **stale | changes)

    def __repr__(self) -> str:
        return f"<Network: {len(self.positions)} nodes, {len(self.edges)} edges, {self.ndim}D, {self.unit}>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays come back writable from another process.
        self.__dict__.update(node_data=FrozenDict(), edge_data=FrozenDict())
        self.__dict__.update({k: _locked(v) if isinstance(v, np.ndarray) else v for k, v in state.items()})
        for values in (*self.node_data.values(), *self.edge_data.values()):
            _locked(values)


def _locked(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def _checked_positions(positions: ArrayLike) -> NDArray[np.float64]:
    points = np.array(positions, dtype=np.float64, order="C")
    if points.size == 0:
        return np.empty((0, 3))
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise ValueError(f"positions has shape {points.shape}; give one row of x, y and, in 3D, z per node")
    bad = ~(np.abs(points) <= MAX_COORDINATE).all(axis=1)
    if bad.any():
        raise ValueError(f"node {bad.argmax()} lies at {points[bad.argmax()].tolist()}; give it a finite position")
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def _checked_edges(edges: ArrayLike, n_nodes: int) -> NDArray[np.int64]:
    pairs = np.asarray(edges)
    if pairs.size == 0:
        return np.empty((0, 2), dtype=np.int64)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
        raise ValueError(f"edges is {pairs.dtype} of shape {pairs.shape}; give two whole node numbers per edge")
    if pairs.min() < 0 or pairs.max() >= n_nodes:
        raise ValueError(f"edges names nodes {pairs.min()} to {pairs.max()}; number them from 0 to {n_nodes - 1}")
    looped = pairs[:, 0] == pairs[:, 1]
    if looped.any():
        raise ValueError(f"edge {looped.argmax()} joins a node to itself; remove it, or add the points along the loop")
    return np.array(pairs, dtype=np.int64, order="C")


def _checked_data(data: Mapping[str, ArrayLike], count: int, owner: str) -> Mapping[str, NDArray[np.float64]]:
    for name in data:
        if not re.fullmatch("[a-z][a-z0-9_]*", name) or name in _TAKEN:
            raise ValueError(
                f"{owner}_data cannot hold {name!r}; give a name of small letters, digits and _, "
                f"and none of {', '.join(_TAKEN)}"
            )
    return FrozenDict({name: _locked(_one_each(data[name], count, np.float64, name, owner)) for name in data})


def _one_each(values: ArrayLike, count: int, dtype: type, name: str, owner: str) -> NDArray[Any]:
    array: NDArray[Any] = np.asarray(values, dtype=dtype)
    if array.shape not in ((), (count,)):
        raise ValueError(f"{name} has shape {array.shape}; give one value per {owner}, {count} in all")
    return np.broadcast_to(array, count).copy()
