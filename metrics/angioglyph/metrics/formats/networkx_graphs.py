"""To and from networkx."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from itertools import count, pairwise
from numbers import Real
from typing import TYPE_CHECKING, Any
from warnings import warn

import numpy as np

from angioglyph.metrics.field import Field, Point, as_point
from angioglyph.metrics.formats.stated_lengths import straightening_warning
from angioglyph.metrics.network import NODE_NAMES, Network, Unit
from angioglyph.metrics.vessels import find_vessels
from angioglyph.metrics.warning_codes import coded

if TYPE_CHECKING:
    import networkx as nx

_OVERHANG = 0.1  # of the field's side


def to_networkx(network: Network, *, vessels: bool = False, names: bool = True) -> "nx.MultiGraph":
    """A networkx copy of a network, which `from_networkx` turns back.

    Parameters
    ----------
    network : Network
    vessels : bool
        False gives every node and edge. True gives one edge per vessel, with its centreline as `path`
        and one radius per step of it as `radii`; a ring is then a self-loop.
    names : bool
        Give nodes the names that they had in `from_networkx`. With False, or without such, they are numbered from 0.

    Returns
    -------
    networkx.MultiGraph
        Nodes have `x`, `y`, `z`, the same as `pos`, and `cut`. Edges have `length` and `radius`.

    Examples
    --------
    >>> bent = Network([[0, 0], [3, 0], [3, 4]], [[0, 1], [1, 2]])
    >>> list(to_networkx(bent, vessels=True).edges(data="length"))
    [(0, 2, 7.0)]
    """
    import networkx as nx  # measuring alone should not pay for it

    field = network.field and dataclasses.asdict(network.field)
    graph = nx.MultiGraph(
        ndim=network.ndim, unit=network.unit, field=field, origin=network.origin, provenance=network.provenance
    )
    nodes, keys = np.arange(len(network.positions)), _keys(network, names)
    if vessels:
        found = find_vessels(network)
        nodes = np.unique(found.ends)
    for node, (x, y, z) in zip(nodes.tolist(), network.positions[nodes].tolist(), strict=True):
        graph.add_node(keys[node], x=x, y=y, z=z, pos=(x, y, z), cut=bool(network.cut[node]))
    if not vessels:
        rows = zip(network.edges.tolist(), network.edge_lengths.tolist(), network.radii.tolist(), strict=True)
        graph.add_edges_from(
            (keys[a], keys[b], {"length": length, "radius": radius}) for (a, b), length, radius in rows
        )
        return graph
    girths = found.sums(network.radii * network.edge_lengths)
    for vessel, (pair, length) in enumerate(zip(found.ends.tolist(), found.lengths.tolist(), strict=True)):
        graph.add_edge(
            *(keys[end] for end in pair),
            length=length,
            radius=float(girths[vessel] / length) if length else math.nan,
            path=network.positions[found.path(vessel)],
            radii=network.radii[found.edges[found.bounds[vessel] : found.bounds[vessel + 1]]],
        )
    return graph


def from_networkx(
    graph: "nx.Graph",
    *,
    pos: str | None = None,
    radius: str | None = None,
    unit: Unit | None = None,
    field: Field | None = None,
) -> Network:
    """A network from any kind of networkx graph.

    Parameters
    ----------
    graph : networkx graph
        Each node needs `pos` (or `position`), or `x`, `y` and perhaps `z`. Edges, or else their nodes, may have
        a `radius` or a `diameter`. An edge is straight unless it has a `path` of points from end to end.
        In a directed graph, two opposite edges between the same nodes are one vessel.
        The nodes keep their order, and their names are under `node_names` in the provenance.
    pos, radius : str, optional
        The attributes that hold the positions and the radii, if they have other names.
    unit : {"um", "px"}, optional
        By default the graph's own `unit`, or else micrometres.
    field : Field, optional
        The observed region, for densities. By default the one that `to_networkx` stored.

    Warns
    -----
    UserWarning
        When the edges state lengths that their geometry does not reach, or only some have a radius.

    Returns
    -------
    Network
        With lengths in `unit`.

    Examples
    --------
    >>> import networkx as nx
    >>> graph = nx.Graph([("a", "b")])
    >>> nx.set_node_attributes(graph, {"a": (0, 0), "b": (3, 4)}, "pos")
    >>> from_networkx(graph).edge_lengths
    array([5.])
    """
    if graph.is_directed():
        graph = graph.to_undirected(as_view=False)
    numbers = {node: number for number, node in enumerate(graph)}
    positions = [_position(node, data, pos) for node, data in graph.nodes(data=True)]
    cut = [bool(data) for _, data in graph.nodes(data="cut")]
    edges: list[tuple[int, int]] = []
    radii: list[float] = []
    for one, other, data in graph.edges(data=True):
        first, last = numbers[one], numbers[other]
        path = [as_point(point, f"the path of edge {one!r}–{other!r}") for point in data.get("path", ())]
        if path and math.dist(path[0], positions[first]) > math.dist(path[0], positions[last]):
            first, last = last, first
        inner = path[1:-1]
        if first == last and not inner:
            raise ValueError(f"an edge joins node {one!r} to itself; remove it, or give it a `path` of points")
        edges += pairwise([first, *range(len(positions), len(positions) + len(inner)), last])
        positions += inner
        own = _radius(data, radius)
        if math.isnan(own):
            own = (_radius(graph.nodes[one], radius) + _radius(graph.nodes[other], radius)) / 2
        along = data.get("radii", ())
        radii += list(along) if len(along) == len(inner) + 1 else [own] * (len(inner) + 1)
    stored = graph.graph
    provenance = {name: value for name, value in (stored.get("provenance") or {}).items() if name != NODE_NAMES}
    if list(graph) != list(range(len(graph))):
        provenance[NODE_NAMES] = [*map(_storable, graph), *[None] * (len(positions) - len(graph))]
    network = Network(
        positions,
        edges,
        radii,
        cut=cut + [False] * (len(positions) - len(cut)),
        ndim=stored.get("ndim"),
        unit=unit or stored.get("unit", "um"),
        field=field or (Field(**stored["field"]) if isinstance(stored.get("field"), Mapping) else None),
        origin=stored.get("origin"),
        provenance=provenance,
    )
    if field:
        _refuse_overhang(network, field)
    n_unknown = int(np.isnan(network.radii).sum())
    if radius and n_unknown == len(radii) > 0:
        raise ValueError(f"no edge or node has the attribute {radius!r}; give the name under which the radii are")
    stated = np.array([length for *_, length in graph.edges(data="length") if isinstance(length, Real)], dtype=float)
    warnings = straightening_warning(stated, network, "give curved edges a `path` of points")
    if 0 < n_unknown < len(radii):
        warnings.append(
            coded(
                "radii-missing",
                f"{n_unknown} of its {len(radii)} edges have no radius, so diameters rest on the others; "
                "give them one.",
            )
        )
    for warning in warnings:
        warn(warning, stacklevel=2)
    return network


def _storable(name: object) -> Any:
    """Text, numbers and tuples of them stay as they are."""
    if isinstance(name, tuple):
        return list(map(_storable, name))
    return name if isinstance(name, str | int | float | np.integer | np.floating) else str(name)


def _keys(network: Network, named: bool) -> Sequence[Any]:
    """Points along a path had no name, and get numbers that no other node has."""
    names = network.provenance.get(NODE_NAMES, ()) if named else ()
    taken = {name for name in names if name is not None}
    if len(names) != len(network.positions) or len(taken) + names.count(None) != len(names):
        return range(len(network.positions))
    free = (number for number in count(len(taken)) if number not in taken)
    return [next(free) if name is None else name for name in names]


def _refuse_overhang(network: Network, field: Field) -> None:
    points = network.positions[:, : network.ndim]
    low, high = np.array([field.low, field.high])[:, : network.ndim]
    if (np.maximum(low - points, points - high) > _OVERHANG * (high - low)).any():
        raise ValueError(
            f"the graph reaches well outside its field, {field.low} to {field.high}, so densities would be wrong; "
            "give a field that holds it, or leave that out and use crop(network, field)"
        )


def _position(node: object, data: Mapping[str, Any], given: str | None) -> Point:
    for name in [given] if given else ["pos", "position"]:
        if name in data:
            return as_point(data[name], f"the {name} of node {node!r}")
    if "x" in data and "y" in data and not given:
        return as_point((data["x"], data["y"], data.get("z", 0)), f"the position of node {node!r}")
    raise ValueError(
        f"node {node!r} has no position among {list(data)}; name that attribute with pos=, "
        "or give every node `pos`, or `x`, `y` and, in 3D, `z`"
    )


def _radius(data: Mapping[str, Any], given: str | None) -> float:
    if given:
        return float(data.get(given, math.nan))
    return float(data["radius"]) if "radius" in data else float(data.get("diameter", math.nan)) / 2
