"""A network as two CSV tables, one of nodes and one of edges."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from angioglyph.metrics.atomic import whole_file
from angioglyph.metrics.formats.building import (
    Thickness,
    build,
    checked_widths,
    find_width,
    node_numbers,
    node_rows,
    to_radius,
    with_values,
)
from angioglyph.metrics.formats.header import KEY, read_header, write_header
from angioglyph.metrics.formats.stated_lengths import with_stated_lengths
from angioglyph.metrics.formats.tables import Table, read_table, table_text
from angioglyph.metrics.network import Network
from angioglyph.metrics.warning_codes import coded

_NODE_TITLES = {
    "id": ("node", "node_id", "name", "index"),
    **{axis: (f"pos_{axis}", f"position_{axis}", f"{axis}_coord") for axis in "xyz"},
    "cut": ("is_at_sample_border",),
}
_EDGE_TITLES = {
    "source": ("from", "node1", "node1_id", "start", "start_node", "node_a", "n1", "u"),
    "target": ("to", "node2", "node2_id", "end", "end_node", "node_b", "n2", "v"),
    "tortuosity": ("curveness",),
}
_N_EDGES = "n_edges"
_HALF = re.compile(r"(.*[._\- ]|)(nodes|vertices|edges)", re.IGNORECASE | re.DOTALL)
_OTHER = dict(zip(("nodes", "Nodes", "NODES"), ("edges", "Edges", "EDGES"), strict=True))


def pair_paths(path: Path) -> tuple[Path, Path]:
    """The tables of nodes and of edges that either one's name stands for.

    Examples
    --------
    >>> [[file.name for file in pair_paths(Path(name))] for name in ("a_nodes.csv", "a.csv")]
    [['a_nodes.csv', 'a_edges.csv'], ['a.nodes.csv', 'a.csv']]
    """
    half = _HALF.fullmatch(path.stem)
    if half is None:
        return path.with_stem(f"{path.stem}.nodes"), path
    if half[2].lower() == "edges":
        nodes = path.with_stem(half[1] + {b: a for a, b in _OTHER.items()}.get(half[2], "nodes"))
        others = (path.with_stem(half[1] + name) for name in ("vertices", "Vertices", "VERTICES"))
        return next(filter(Path.exists, (nodes, *others)), nodes), path
    edges = path.with_stem(
        half[1] + _OTHER.get(half[2], {"Vertices": "Edges", "VERTICES": "EDGES"}.get(half[2], "edges"))
    )
    if len(half[1]) > 1 and half[1].endswith(".") and not edges.exists() and path.with_stem(half[1][:-1]).exists():
        edges = path.with_stem(half[1][:-1])
    return path, edges


def read_pair(path: Path, thickness: Thickness) -> Network:
    """Nodes with `x`, `y` and maybe `z` and `id`; edges with `source` and `target`; a radius or diameter on either."""
    files = pair_paths(path)
    if missing := [file for file in files if not file.is_file()]:
        raise ValueError(
            f"a network in CSV is a table of nodes and one of edges, and {missing[0].name} is missing; add it"
        )
    nodes = read_table(files[0], required=("x", "y"), aliases=_NODE_TITLES)
    links = read_table(files[1], required=("source", "target"), aliases=_EDGE_TITLES)
    stored = read_header(next(filter(None, nodes.columns.get(KEY, ())), None))
    written = next(filter(None, nodes.columns.get(_N_EDGES, ())), "") if stored else ""
    if written.isdecimal() and len(links.rows) < float(written):
        raise ValueError(
            f"it has {len(links.rows)} of its {written} edges, so it is cut short; copy it again, or if you removed "
            f"them yourself, clear {_N_EDGES} in {files[0].name}"
        )
    axes = [axis for axis in "xyz" if axis in nodes.columns]
    edge_width, node_width = _width_column(links), _width_column(nodes)
    # A unit in the title of x holds for every length that states none.
    scale = nodes.factors.get("x", 1.0)
    at_nodes = _lengths(nodes, [*axes, *([node_width] if node_width and not edge_width else [])], scale)
    on_edges = _lengths(links, [name for name in (edge_width, "length") if name and name in links.columns], scale)
    positions = np.column_stack([at_nodes[axis] for axis in axes])
    if stored and len(positions) == 1 and np.isnan(positions).all():  # the row of an empty network's note
        return Network([], [], **stored)
    blank = np.flatnonzero(~np.isfinite(positions).all(axis=1)).tolist()
    nodes.refuse((nodes.rows[i], f"the node has no position; give its {', '.join(axes)}") for i in blank)

    warnings: list[str] = []
    edges = _edges(nodes, links, warnings)
    radii: Any = np.full(len(edges), np.nan)
    if edge_width:
        radii = _widths(links, on_edges[edge_width]) * to_radius(links.titles[edge_width], thickness, warnings)
    elif node_width:
        radii = _widths(nodes, at_nodes[node_width])[edges].mean(axis=1) * to_radius(
            nodes.titles[node_width], thickness, warnings
        )
    kept = np.ones(len(edges), dtype=bool)
    if not stored and len(edges) and sorted(edges.tolist()) == sorted(edges[:, ::-1].tolist()):
        kept = edges[:, 0] <= edges[:, 1]
        warnings.append(
            coded(
                "edges-both-ways",
                "Every edge is listed in both directions, and was counted once; "
                "if they are separate vessels, add a point along each.",
            )
        )
    cut = [cell.casefold() in ("1", "true", "yes") for cell in nodes.columns.get("cut", [""] * len(positions))]
    with_values(stored, partial(_values, nodes), partial(_values, links))
    rest = stored or {"node_data": node_numbers(nodes.columns.get("id", ()))}
    network = build(positions, edges[kept], radii[kept], warnings, cut=cut, **rest)
    kept &= edges[:, 0] != edges[:, 1]
    unknown = np.full(len(edges), np.nan)
    tortuosities = links.numbers(["tortuosity"])[0]["tortuosity"] if "tortuosity" in links.columns else unknown
    return (
        network if stored else with_stated_lengths(network, on_edges.get("length", unknown)[kept], tortuosities[kept])
    )


def write_pair(network: Network, path: Path) -> None:
    """Write both tables, or neither. The first node's row carries the note, and the number of edges."""
    import pandas as pd

    nodes = pd.DataFrame(network.positions, columns=list("xyz")).assign(
        cut=network.cut.astype(int), **network.node_data
    )
    nodes = nodes.rename_axis("id").reset_index().reindex(range(max(len(nodes), 1)))
    nodes[_N_EDGES] = pd.Series([str(len(network.edges))])
    nodes[KEY] = pd.Series([write_header(network)])
    edges = pd.DataFrame(network.edges, columns=["source", "target"])
    edges = edges.assign(radius=network.radii, length=network.edge_lengths, **network.edge_data)
    node_file, edge_file = pair_paths(path)
    with whole_file(edge_file) as edge_partial, whole_file(node_file) as node_partial:
        node_partial.write_bytes(table_text(nodes).encode())
        edge_partial.write_bytes(table_text(edges).encode())


def _width_column(table: Table) -> str | None:
    names = {title: name for name, title in table.titles.items()}  # only a title shows the words of avgRadius
    title = find_width(names)
    return title and names[title]


def _values(table: Table, name: str) -> Any:
    if name not in table.columns:
        return np.nan
    values, faults = table.numbers([name])
    table.refuse(faults)
    return values[name]


def _widths(table: Table, values: Any) -> Any:
    return checked_widths(values, lambda index: f"{table.path}: row {table.rows[index]}")


def _lengths(table: Table, names: list[str], scale: float) -> dict[str, Any]:
    values, faults = table.lengths(names, scale=scale)
    table.refuse(faults)
    return values


def _edges(nodes: Table, links: Table, warnings: list[str]) -> Any:
    # Tables that passed through floating point name node 3 as 3.0.
    pairs = zip(links.columns["source"], links.columns["target"], strict=True)
    ends = [end.removesuffix(".0") for pair in pairs for end in pair]
    if "id" in nodes.columns:
        return node_rows([name.removesuffix(".0") for name in nodes.columns["id"]], ends, links.rows)
    count = len(nodes.rows)
    first = int(str(count) in ends and "0" not in ends)
    if ends and not first and "0" not in ends:
        raise ValueError("its nodes have no id, and its edges could count them from 0 or from 1; add a column named id")
    warnings.append(
        coded(
            "nodes-unnamed",
            f"Its nodes have no id, so they were numbered from {first} in the order of their rows; "
            "if that is wrong, add a column named id.",
        )
    )
    return node_rows([str(first + row) for row in range(count)], ends, links.rows)
