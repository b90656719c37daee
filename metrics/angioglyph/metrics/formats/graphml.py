"""GraphML, through networkx."""

import io
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import networkx as nx
import numpy as np

from angioglyph.metrics.atomic import whole_file
from angioglyph.metrics.formats.building import (
    Thickness,
    build,
    checked_widths,
    find_width,
    node_numbers,
    to_radius,
    with_values,
)
from angioglyph.metrics.formats.header import KEY, read_header, write_header
from angioglyph.metrics.formats.networkx_graphs import to_networkx
from angioglyph.metrics.formats.stated_lengths import with_stated_lengths
from angioglyph.metrics.formats.text import read_text
from angioglyph.metrics.formats.units import micrometres
from angioglyph.metrics.network import Network

_ROW, _TAIL = "edgeRow", "edgeTail"
_POSITIONS = ("pos", "position", "coords", "coordinates")


def read_graphml(path: Path, thickness: Thickness) -> Network:
    """Nodes with `x`, `y` and maybe `z`, or with `pos`, joined by straight edges."""
    graph = _parse(path)
    stored = read_header(graph.graph.get(KEY))
    nodes = {node: {**graph.graph.get("node_default", {}), **data} for node, data in graph.nodes(data=True)}
    links = [
        (one, other, {**graph.graph.get("edge_default", {}), **data}) for one, other, data in graph.edges(data=True)
    ]
    if graph.is_directed():  # two opposite edges are one vessel
        links = [link for link in links if link[0] <= link[1] or not graph.has_edge(link[1], link[0])]
    if stored.get("edge_data"):  # a flow has a sign, and networkx keeps neither the edges' order nor their direction
        links.sort(key=lambda link: _number(link[2], _ROW))
        links = [(b, a, data) if data.get(_TAIL) == b else (a, b, data) for a, b, data in links]
    rows = {node: row for row, node in enumerate(nodes)}
    positions = np.reshape([_position(node, data) for node, data in nodes.items()], (-1, 3))
    edges = np.array([(rows[one], rows[other]) for one, other, _ in links], dtype=np.int64).reshape(-1, 2)
    warnings: list[str] = []
    radii: Any = np.nan
    if name := find_width(dict.fromkeys(key for _, _, data in links for key in data)):
        widths = [_number(data, name) for _, _, data in links]
        radii = checked_widths(widths, lambda i: f"edge {links[i][0]}–{links[i][1]}") * to_radius(
            name, thickness, warnings
        )
    elif name := find_width(dict.fromkeys(key for data in nodes.values() for key in data)):
        at_nodes = checked_widths([_number(data, name) for data in nodes.values()], lambda i: f"node {list(nodes)[i]}")
        radii = at_nodes[edges].mean(axis=1) * to_radius(name, thickness, warnings)
    unit = str(graph.graph.get("unit", graph.graph.get("units", "um")))
    scale = 1.0 if stored else micrometres(unit) or 1.0
    if not stored and unit.lower().startswith(("px", "pixel", "voxel")):
        stored = {"unit": "px"}
    cut = [data.get("cut") is True for data in nodes.values()]
    with_values(
        stored,
        lambda name: [_number(data, name) for data in nodes.values()],
        lambda name: [_number(data, name) for _, _, data in links],
    )
    rest = {"node_data": node_numbers(list(nodes))} | stored
    network = build(positions * scale, edges, radii * scale, warnings, cut=cut, **rest)
    proper = [data for one, other, data in links if one != other]
    lengths, tortuosities = (np.array([_number(data, name) for data in proper]) for name in ("length", "tortuosity"))
    return network if "provenance" in stored else with_stated_lengths(network, lengths * scale, tortuosities)


def write_graphml(network: Network, path: Path) -> None:
    """Nodes with `x`, `y`, `z` and `cut`, and edges with `length` and, where it is known, `radius`."""
    graph = to_networkx(network, names=False)
    graph.graph = {"unit": network.unit, KEY: write_header(network)}
    for _, data in graph.nodes(data=True):
        del data["pos"]  # GraphML has no lists
    for number, (_, _, data) in enumerate(graph.edges(data=True)):
        data["id"] = f"e{number}"
        if math.isnan(data["radius"]):
            del data["radius"]
    for name, values in network.node_data.items():
        nx.set_node_attributes(graph, {node: x for node, x in enumerate(values.tolist()) if not math.isnan(x)}, name)
    for row, (tail, head) in enumerate(network.edges.tolist() if network.edge_data else ()):
        data = next(data for data in graph[tail][head].values() if _ROW not in data)
        data |= {name: float(values[row]) for name, values in network.edge_data.items() if not np.isnan(values[row])}
        data |= {_ROW: row, _TAIL: str(tail)}
    with whole_file(path) as partial:
        nx.write_graphml_xml(graph, partial, named_key_ids=False, edge_id_from_attribute="id")


def _parse(path: Path) -> Any:
    text = re.sub(r"^\s*<\?xml[^>]*>", "", read_text(path))
    if "<!ENTITY" in text:
        raise ValueError("it defines XML entities, which GraphML has no need of; export it again without them")
    try:
        with catch_warnings(action="ignore"):
            return nx.read_graphml(io.BytesIO(text.encode()), force_multigraph=True)
    except Exception as error:  # on damaged input, networkx raises errors of every kind
        cause = " ".join(str(error).split())[:160]
        raise ValueError(f"it is cut short, damaged or no GraphML ({cause}); export it again") from error


def _number(data: Mapping[str, Any], name: str) -> float:
    try:
        return float(data.get(name, math.nan))
    except (ValueError, OverflowError):
        raise ValueError(f"the {name} {data[name]!r} is no number; mend it, or remove it") from None


def _position(node: str, data: Mapping[str, Any]) -> list[float]:
    lower = {key.lower(): value for key, value in data.items()}
    if "x" not in lower:
        # A list survives in GraphML only as text, such as "[1, 2, 3]" or "(np.float64(1.0), ...)".
        text = next((str(lower[name]) for name in _POSITIONS if name in lower), "")
        words = re.findall(r"[^\s,;()\[\]]+", re.sub(r"[\w.]+\(", "(", text))
        lower = dict(zip("xyz", words, strict=False)) if len(words) <= 3 else {}
    if "x" not in lower or "y" not in lower:
        raise ValueError(f"node {node!r} has no position; give every node x, y and, in 3D, z")
    return [_number({"z": 0, **lower}, axis) for axis in "xyz"]
