"""What a simulation begins with: straight vessels, fragments or any network, the walls around it, and the gel."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from angioglyph.engine.kernels.compiling import BLOCK, Floats
from angioglyph.engine.kernels.state import MAX_BONDS
from angioglyph.engine.parameters import MAX_CELLS, Parameters
from angioglyph.metrics import Field, Network
from angioglyph.metrics.support import as_point, find_vessels

_VESSEL_SPACING = 40.0
_GEL_SPACING = 1.01
"""In diameters."""


def straight_vessels(p: Parameters) -> Network:
    """Vessels along y, on a grid in x and z about the origin. Between walls the grid has only the layers that fit."""
    n_columns = math.ceil(math.sqrt(p.initial_vessels))
    if p.walls:
        most_columns, most_layers = (int(p.domain[axis] // _VESSEL_SPACING) + 1 for axis in (0, 2))
        n_columns = max(min(n_columns, most_columns), math.ceil(p.initial_vessels / most_layers))
    layers, columns = np.divmod(np.arange(p.initial_vessels), n_columns)
    positions = np.empty((p.initial_vessels, p.initial_cells, 3))
    positions[..., 0] = _VESSEL_SPACING * (columns - columns.max() / 2)[:, None]
    positions[..., 1] = 2 * p.cell_radius * (np.arange(p.initial_cells) - (p.initial_cells - 1) / 2)
    positions[..., 2] = _VESSEL_SPACING * (layers - layers.max() / 2)[:, None]
    return _chains(positions)


def scattered_fragments(p: Parameters, rng: np.random.Generator) -> Network:
    """Straight fragments at random places and angles in the domain, and at least one. In a thin box they lie flat."""
    count = max(1, int(p.fragment_density * math.prod(p.domain) / 1e9 + rng.random()))
    length, sides = 2 * p.cell_radius * (p.initial_cells - 1), np.array(p.domain)
    directions = rng.normal(size=(count, 3)) * np.minimum(sides / length, 1)
    spans = np.clip(length * directions / np.linalg.norm(directions, axis=1, keepdims=True), -sides, sides)
    middles = rng.uniform(-0.5, 0.5, (count, 3)) * (sides - np.abs(spans))
    return _chains(middles[:, None] + np.linspace(-0.5, 0.5, p.initial_cells)[:, None] * spans[:, None])


def _chains(positions: Floats) -> Network:
    """From (n_vessels, n_cells, 3)."""
    firsts = np.arange(positions.size // 3).reshape(len(positions), -1)[:, :-1].ravel()
    return Network(positions.reshape(-1, 3), np.column_stack([firsts, firsts + 1]), ndim=3)


def as_cells(network: Network, p: Parameters) -> Network:
    """The same vessels with a node for each cell. A network that is already made of such cells is left as it is."""
    name = network.provenance.get("source", "the start")
    if network.unit != "um":
        raise ValueError(f"{name} is in pixels, and cells have a size in µm; trace it again with its pixel size")
    if not network.edge_lengths.sum() > 0:
        raise ValueError(f"{name} has no vessels to grow from; give a network with at least one")
    if _is_made_of_cells(network, p):
        return network

    vessels = find_vessels(network)
    n_bonds = np.maximum(1, np.ceil(vessels.lengths / (2 * p.cell_radius) - 1e-6))
    if n_bonds.sum() > (p.max_cells or MAX_CELLS):
        raise ValueError(f"{name} needs {n_bonds.sum():,.0f} cells, which is over the limit (max_cells); crop it")
    # No bond may be doubled or join a cell to itself.
    _, pairs, repeats = np.unique(np.sort(vessels.ends), axis=0, return_inverse=True, return_counts=True)
    fewest = np.where(vessels.ends[:, 0] == vessels.ends[:, 1], 3, np.minimum(repeats[pairs.ravel()], 2))
    n_inner = np.maximum(n_bonds, fewest).astype(np.int64) - 1

    kept, ends = np.unique(vessels.ends, return_inverse=True)
    ends = ends.reshape(-1, 2)
    owners = np.repeat(np.arange(len(vessels)), n_inner)
    offsets = np.cumsum(n_inner) - n_inner
    shares = (np.arange(len(owners)) - offsets[owners] + 1) / (n_inner[owners] + 1)
    positions = np.vstack([network.positions[kept], vessels.points_at(owners, shares * vessels.lengths[owners])])
    inner = len(kept) + np.arange(len(owners))
    edges = np.column_stack([np.insert(inner, offsets, ends[:, 0]), np.insert(inner, offsets + n_inner, ends[:, 1])])
    positions, edges = _split_hubs(positions, edges, p.cell_radius)
    return Network(positions, edges, cut=np.pad(network.cut[kept], (0, len(positions) - len(kept))), ndim=3)


def _is_made_of_cells(network: Network, p: Parameters) -> bool:
    return bool(
        network.edge_lengths.max() < p.cutoff
        and 0.8 <= np.median(network.edge_lengths) / (2 * p.cell_radius) <= 1.05
        and network.degrees.max() <= MAX_BONDS
        and len(np.unique(np.sort(network.edges), axis=0)) == len(network.edges)
    )


def _split_hubs(positions: Floats, edges: NDArray[np.int64], radius: float) -> tuple[Floats, NDArray[np.int64]]:
    """Hand the bonds that a cell has too many of to a new cell beside it."""
    while (degrees := np.bincount(edges.ravel())).max() > MAX_BONDS:
        hub = int(degrees.argmax())
        rows, sides = (found[: MAX_BONDS - 1] for found in np.nonzero(edges == hub))
        towards = positions[edges[rows, 1 - sides]].mean(axis=0) - positions[hub]
        edges[rows, sides] = len(positions)
        edges = np.vstack([edges, [hub, len(positions)]])
        positions = np.vstack([positions, positions[hub] + towards * radius / max(radius, math.hypot(*towards))])
    return positions, edges


def walls_around(cells: Network, field: Field | None, p: Parameters) -> Field:
    """The domain, centred on the start's field if it has one, and else on its bounds."""
    low, high = cells.positions.min(axis=0), cells.positions.max(axis=0)
    centre = (low + high) / 2
    if field is not None:
        deep = np.array(field.sides) > 0
        centre[deep] = (np.add(field.low, field.high) / 2)[deep]
    needed = 2 * np.maximum(high - centre, centre - low)
    if (needed > np.array(p.domain) * (1 + 1e-9)).any():
        sides = ",".join(f"{math.ceil(side)}" for side in np.maximum(needed, p.domain))
        raise ValueError(f"the starting vessels do not fit between the walls of domain={p.domain}; give domain={sides}")
    half = np.array(p.domain) / 2
    return Field(as_point(centre - half, "domain"), as_point(centre + half, "domain"))


def gel_ball(cells: Floats, centre: Floats, walls: Field | None, p: Parameters, rng: np.random.Generator) -> Floats:
    """A close-packed ball of spheres that overlap nothing, turned at random so that it favours no axis.

    Walls cut the ball, which then has fewer spheres.
    """
    spacing = _GEL_SPACING * 2 * p.cell_radius
    turn = Rotation.from_quat(rng.normal(size=4)).as_matrix()
    tree = KDTree(cells)
    reach = math.ceil((1.5 * p.gel_spheres / math.pi) ** (1 / 3)) + 2
    while True:
        # Face-centred cubic sites are the whole-numbered points whose coordinates have an even sum.
        i, j, k = np.ogrid[-reach : reach + 1, -reach : reach + 1, -reach : reach + 1]
        sites = np.argwhere(((i + j + k) % 2 == 0) & (i * i + j * j + k * k <= reach * reach)) - reach
        spheres = centre + (sites * spacing / math.sqrt(2)) @ turn
        free = np.flatnonzero(tree.query(spheres, distance_upper_bound=spacing)[0] >= spacing)
        if len(free) >= p.gel_spheres:
            break
        reach += 1 + reach // 8
    nearest = free[np.argsort((sites[free] ** 2).sum(axis=1), kind="stable")[: p.gel_spheres]]
    # Runs of neighbours are dealt out at random, so that the busy middle is shared evenly between threads.
    runs = np.array_split(spheres[np.sort(nearest)], 1 + p.gel_spheres // BLOCK)
    ball = np.vstack([runs[k] for k in rng.permutation(len(runs))])
    return ball if walls is None else ball[((ball >= walls.low) & (ball <= walls.high)).all(axis=1)]
