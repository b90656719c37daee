"""Each block's piece of the network, and how the pieces are joined.

Thinning is local, so neighbouring blocks find the same skeleton voxels where they overlap, though their smoothed
centrelines differ a little. A block therefore keeps what stems from the voxels of its core, and names each node after
its voxel, or after the two voxels between which a vessel leaves the core. Equal names are one node. No distance is
compared, so it does not matter whether a vessel crosses a seam, runs along it, or branches on it.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from angioglyph.imaging.arrays import Flags
from angioglyph.imaging.blocks import Block
from angioglyph.imaging.tracing.centrelines import centre_vessels
from angioglyph.imaging.tracing.curves import arc_lengths
from angioglyph.imaging.tracing.graph import Graph, Vessel
from angioglyph.imaging.tracing.grid import Floats, Grid, Integers
from angioglyph.imaging.tracing.junctions import settle_junctions
from angioglyph.metrics import Network
from angioglyph.metrics.support import find_vessels

_CLEAR = 0.5  # voxels between a seam and the next point


class Piece(NamedTuple):
    """Part of a network, in the image's unit. Its first nodes have names."""

    positions: Floats  # x, y, z
    edges: Integers
    radii: Floats
    names: Integers  # (n, 2): two indices into the flattened volume, the lesser first; twice the same for a voxel
    is_own: Flags  # for each name: whether this block places that node
    cut: Flags  # for each name
    merged: Integers  # (n, 2): named nodes that are one branch point


def piece_of(graph: Graph, grid: Grid, block: Block, shape: Sequence[int]) -> Piece:
    """Finish the tracing of a padded block from its pruned skeleton, and keep the part of its core."""
    corner = np.array([span.start for span in block.padded])
    low, high = np.array([(span.start, span.stop) for span in block.core]).T
    chains: dict[Vessel, tuple[Floats, Integers, Flags]] = {}
    for vessel in list(graph.vessels):
        voxels = np.rint(vessel.points / grid.spacing).astype(np.int64) + corner
        chains[vessel] = (
            vessel.points,
            np.ravel_multi_index(voxels.T, shape),
            ((low <= voxels) & (voxels < high)).all(1),
        )
    centre_vessels(graph, grid)
    centred = set(graph.vessels)
    settle_junctions(graph, grid)

    rows: dict[tuple[int, int], int] = {}
    places: dict[int, Floats] = {}
    cut, merged, runs = [], [], []

    def named(one: int, other: int, place: Floats | None = None) -> int:
        row = rows.setdefault((min(one, other), max(one, other)), len(rows))
        if place is not None:
            places[row] = place
        return row

    for vessel, (raw, voxels, is_own) in chains.items():
        if vessel not in centred or not is_own.any():
            continue
        if vessel not in graph.vessels:
            merged.append([named(voxel, voxel) for voxel in voxels[[0, -1]].tolist()])
            continue
        points, radii = _centreline(graph, vessel)
        walked, seams = arc_lengths(points), np.flatnonzero(np.diff(is_own))
        stops = [0.0, *_nearest_along(points, walked, (raw[seams] + raw[seams + 1]) / 2), walked[-1]]
        pairs = [voxels[[0, 0]], *(voxels[seam : seam + 2] for seam in seams), voxels[[-1, -1]]]
        for run in range(0 if is_own[0] else 1, len(seams) + 1, 2):
            start, stop = stops[run : run + 2]
            inner = walked[1:-1]
            inner = inner[(inner >= start + _CLEAR * (run > 0)) & (inner <= stop - _CLEAR * (run < len(seams)))]
            along = np.concatenate([[start], inner, [stop]])
            line = np.column_stack([np.interp(along, walked, axis) for axis in points.T])
            ends = [named(int(pairs[run + side][0]), int(pairs[run + side][1]), line[-side]) for side in (0, 1)]
            cut += [ends[side] for side in (0, 1) if run == side * len(seams) and vessel.ends[side] in graph.cut]
            runs.append((ends, line[1:-1], np.interp((along[1:] + along[:-1]) / 2, walked, radii)))

    positions, edges, count = np.zeros((len(rows), 3)), [np.empty((0, 2), np.int64)], len(rows)
    positions[list(places)] = np.reshape(list(places.values()), (-1, 3))
    for (first, last), inner, _ in runs:
        chain = np.array([first, *range(count, count + len(inner)), last])
        edges.append(np.column_stack([chain[:-1], chain[1:]]))
        count += len(inner)
    positions = grid.confined(np.vstack([positions, *(inner for _, inner, _ in runs)]))
    return Piece(
        positions=((positions + corner * grid.spacing) * grid.scale)[:, ::-1],
        edges=np.concatenate(edges),
        radii=np.concatenate([np.empty(0), *(radii for *_, radii in runs)]) * grid.scale,
        names=np.array(list(rows), np.int64).reshape(-1, 2),
        is_own=np.isin(np.arange(len(rows)), list(places)),
        cut=np.isin(np.arange(len(rows)), cut),
        merged=np.array(merged, np.int64).reshape(-1, 2),
    )


def _centreline(graph: Graph, vessel: Vessel) -> tuple[Floats, Floats]:
    """From node to node, with a radius for each point."""
    if vessel.ends[0] == vessel.ends[1] and graph.degree(vessel.ends[0]) == 2:
        return vessel.points, vessel.radii
    first, last = (graph.positions[node] for node in vessel.ends)
    radii = [vessel.radii[:1], vessel.radii[: len(vessel.points)], vessel.radii[-1:]]
    return np.vstack([first, vessel.points, last]), np.concatenate(radii)


def _nearest_along(points: Floats, walked: Floats, places: Floats) -> Floats:
    """How far along a line it comes nearest to each place, never going back."""
    spans, offsets = np.diff(points, axis=0), places[:, None] - points[:-1]
    shares = ((offsets * spans).sum(axis=2) / np.maximum(np.diff(walked) ** 2, 1e-18)).clip(0, 1)
    nearest = np.linalg.norm(offsets - shares[..., None] * spans, axis=2).argmin(axis=1)
    along = walked[nearest] + shares[np.arange(len(places)), nearest] * np.diff(walked)[nearest]
    return np.maximum.accumulate(along)


def joined(pieces: Iterable[Piece], longest_stub: float) -> tuple[Network, int]:
    """One network, and the number of vessels that end at a seam because two blocks disagreed.

    A disagreement is mostly over a spur, so such a stub is dropped if it is no longer than `longest_stub`.
    """
    parts = list(pieces)
    if not any(len(part.edges) for part in parts):
        return Network([], [], ndim=3), 0
    starts = np.cumsum([0, *(len(part.positions) for part in parts)])
    named = np.concatenate([start + np.arange(len(part.names)) for start, part in zip(starts, parts, strict=False)])
    edges, merged = (
        np.concatenate([start + getattr(part, name) for start, part in zip(starts, parts, strict=False)])
        for name in ("edges", "merged")
    )
    positions, radii, names, is_own, is_cut = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("positions", "radii", "names", "is_own", "cut")
    )
    del parts
    _, firsts, alike = np.unique(names, axis=0, return_index=True, return_inverse=True)
    same = np.vstack([np.column_stack([np.arange(len(named)), firsts[alike.ravel()]]), named.searchsorted(merged)])
    groups = connected_components(coo_array((np.ones(len(same)), same.T.astype(np.int32)), (len(named),) * 2))[1]
    nodes, leaders = np.arange(len(positions)), named[np.unique(groups, return_index=True)[1]]
    nodes[named] = leaders[groups]
    sums = [np.bincount(groups, axis * is_own) for axis in positions[named].T]
    positions[leaders] = np.column_stack(sums) / np.maximum(np.bincount(groups, is_own), 1)[:, None]
    cut, at_seam = np.zeros((2, len(positions)), bool)
    cut[nodes[named[is_cut]]], at_seam[nodes[named[names[:, 0] != names[:, 1]]]] = True, True
    edges = nodes[edges]
    proper = edges[:, 0] != edges[:, 1]
    network = Network(positions, edges[proper], radii[proper], ndim=3)
    del positions, edges, nodes
    vessels = find_vessels(network)
    is_loose = (at_seam & (network.degrees == 1))[vessels.ends].any(axis=1)
    is_stub = is_loose & (vessels.lengths <= longest_stub)
    return _with_edges(network, ~is_stub[vessels.labels], cut), int((is_loose & ~is_stub).sum())


def _with_edges(network: Network, kept: Flags, cut: NDArray[np.bool_]) -> Network:
    used = np.bincount(network.edges[kept].ravel(), minlength=len(cut)) > 0
    edges = (np.cumsum(used) - 1)[network.edges[kept]]
    return Network(network.positions[used], edges, network.radii[kept], cut=cut[used], ndim=3)
