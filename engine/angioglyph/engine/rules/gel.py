"""A ball of elastic spheres that push on each other and on the cells.

The spheres start a hair's breadth apart, so each is exactly at rest until something comes near and wakes it. Each
cell and each sphere that is awake keeps a neighbour list (Verlet 1967), which holds until it has drifted.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from angioglyph.engine.kernels.blocks import Pool, in_blocks
from angioglyph.engine.kernels.compiling import Floats, Indices, as_int, inlined, kernel
from angioglyph.engine.kernels.constants import Constants
from angioglyph.engine.kernels.grid import Grid, candidates, enter_points, within_reach
from angioglyph.engine.kernels.state import Cells
from angioglyph.engine.kernels.vectors import Vector, dot, load, minus, plus, store
from angioglyph.engine.rules.forces import contact, exceeds_tolerance
from angioglyph.engine.rules.walls import confined

_SKIN = 0.3
"""The lists reach this many diameters beyond contact, so each of two bodies may drift half as far."""

_LIST_LENGTH = 31
_UNLISTED = 2**32 - 1


class Gel(NamedTuple):
    """The spheres. `grid.points` holds where they were when they were last entered in the grid."""

    positions: Floats  # (3, n)
    moves: Floats  # (3, n); of the sweep in hand
    awake: NDArray[np.bool_]
    has_woken_neighbours: NDArray[np.bool_]  # whether the sphere has woken those around it
    near: Indices  # (n, 1 + _LIST_LENGTH); a count, then that many spheres
    cell_anchors: Floats  # (3, cells); the place that each row of `cell_near` was made for
    cell_near: Indices
    stale: NDArray[np.bool_]  # (1,); whether a sphere has drifted too far for the grid
    grid: Grid

    @classmethod
    def of(cls, positions: Floats, diameter: float) -> Self:
        """From (n, 3) positions at which no two spheres overlap."""
        n, reach = len(positions), (1 + _SKIN) * diameter
        return cls(
            positions=np.array(positions.T, order="C"),
            moves=np.zeros((3, n)),
            awake=np.zeros(n, np.bool_),
            has_woken_neighbours=np.zeros(n, np.bool_),
            near=np.zeros((n, 1 + _LIST_LENGTH), np.uint32),
            cell_anchors=np.zeros((3, 0)),
            cell_near=np.zeros((0, 1 + _LIST_LENGTH), np.uint32),
            stale=np.ones(1, np.bool_),
            grid=Grid.empty(n, reach),
        )

    def fitted(self, cells: Cells) -> Self:
        """With room for as many cells as `cells` has."""
        room = len(cells.phases)
        return self._replace(
            cell_anchors=np.full((3, room), np.inf),
            cell_near=np.zeros((room, 1 + _LIST_LENGTH), np.uint32),
        )


@kernel
def relax_gel(old: Floats, new: Floats, gel: Gel, c: Constants, pool: Pool) -> int:
    """One sweep of the gel. Add its push to the cells' `new` places, and count all that move beyond the tolerance."""
    if gel.stale[0]:
        _renew_grid(gel)
    n_unconverged = 0
    for i in range(old.shape[1]):
        place, move = load(old, i), (0.0, 0.0, 0.0)
        if _has_drifted(place, load(gel.cell_anchors, i), c):
            store(gel.cell_anchors, i, place)
            _list_around(gel.grid, place, gel.cell_near[i])
        spheres, first, last = gel.cell_near[i], 1, 1 + as_int(gel.cell_near[i, 0])
        if last > 1 + _LIST_LENGTH:
            spheres, (first, last) = gel.grid.entries, candidates(gel.grid, load(gel.cell_anchors, i))
        for sphere in spheres[first:last]:
            apart = minus(place, load(gel.positions, sphere))
            if dot(apart, apart) < c.diameter**2:
                push = contact(apart, c)
                move = plus(move, push)
                store(gel.moves, sphere, minus(load(gel.moves, sphere), push))
                gel.awake[sphere] = True
        store(new, i, plus(load(new, i), move))
        n_unconverged += exceeds_tolerance(minus(load(new, i), place), c)
    _push_spheres(gel, c, len(gel.awake), pool)
    return n_unconverged + _move_spheres(gel, c, len(gel.awake), pool)


@in_blocks
def _push_spheres(gel: Gel, c: Constants, start: int, stop: int) -> int:
    for i in range(start, stop):
        if gel.awake[i]:
            if gel.near[i, 0] == _UNLISTED:
                _list_around(gel.grid, load(gel.grid.points, i), gel.near[i])
            spheres, first, last = gel.near[i], 1, 1 + as_int(gel.near[i, 0])
            if last > 1 + _LIST_LENGTH:
                spheres, (first, last) = gel.grid.entries, candidates(gel.grid, load(gel.grid.points, i))
            place, move = load(gel.positions, i), load(gel.moves, i)
            for sphere in spheres[first:last]:
                move = plus(move, contact(minus(place, load(gel.positions, sphere)), c))
            store(gel.moves, i, move)
    return 0


@in_blocks
def _move_spheres(gel: Gel, c: Constants, start: int, stop: int) -> int:
    # Threads may wake each other's spheres here. That is harmless: one that was asleep has no move to make.
    n_unconverged = 0
    for i in range(start, stop):
        if gel.awake[i] and dot(load(gel.moves, i), load(gel.moves, i)) > 0:
            n_unconverged += exceeds_tolerance(load(gel.moves, i), c)
            place = plus(load(gel.positions, i), load(gel.moves, i))
            place = confined(place, c) if c.walls else place
            store(gel.positions, i, place)
            store(gel.moves, i, (0.0, 0.0, 0.0))
            drifted = _has_drifted(place, load(gel.grid.points, i), c)
            if drifted:
                gel.stale[0] = True
            if drifted or not gel.has_woken_neighbours[i]:
                gel.has_woken_neighbours[i] = True
                first, last = candidates(gel.grid, place)
                for sphere in gel.grid.entries[first:last]:
                    if within_reach(gel.grid, sphere, place):
                        gel.awake[sphere] = True
    return n_unconverged


@kernel
def _renew_grid(gel: Gel) -> None:
    for i in range(len(gel.awake)):
        store(gel.grid.points, i, load(gel.positions, i))
        gel.near[i, 0] = _UNLISTED
        gel.has_woken_neighbours[i] = False
    for i in range(len(gel.cell_near)):
        gel.cell_anchors[0, i] = np.inf
    enter_points(gel.grid, len(gel.awake))
    gel.stale[0] = False


@kernel
def _list_around(grid: Grid, place: Vector, near: Indices) -> None:
    """A count beyond the list's length tells the reader to search the grid instead."""
    count = 0
    first, last = candidates(grid, place)
    for sphere in grid.entries[first:last]:
        if within_reach(grid, sphere, place):
            count += 1
            near[min(count, _LIST_LENGTH)] = sphere
    near[0] = count


@inlined
def _has_drifted(place: Vector, anchor: Vector, c: Constants) -> bool:
    drift = minus(place, anchor)
    return dot(drift, drift) > (_SKIN / 2 * c.diameter) ** 2
