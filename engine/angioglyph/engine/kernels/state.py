"""The arrays that hold a growing network. The last axis of each runs over cells or tips, with room to spare."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from angioglyph.engine.kernels.compiling import BLOCK, Floats, Indices

MAX_BONDS = 6
MATURE = 10
"""A bond's maturity is the tenths of its full stiffness that it has reached."""

NO_TIP = -1

MARGIN = 40
"""Places beyond the last block, which padded loops run into. They also keep rows from fighting for the cache."""

STEP, N_CELLS, N_TIPS, N_BORN, N_DUE, N_SPROUTED, N_TORN, N_FUSED, N_LOOSE_SORTED, DISORDER = range(10)
"""The entries of `Cells.tally`."""


class Cells(NamedTuple):
    """A cell's index changes whenever the cells are sorted; its name never does."""

    tally: NDArray[np.int64]
    positions: Floats  # (3, n)
    phases: Floats
    names: Indices  # in order of birth
    tip_rows: NDArray[np.int32]  # the cell's place in `Tips`, or NO_TIP
    degrees: NDArray[np.uint8]
    bonds: Indices  # (MAX_BONDS, n); the first `degrees` rows hold the neighbours' indices
    maturity: NDArray[np.uint8]  # (MAX_BONDS, n); how far each of those bonds has stiffened

    # What `layout.survey` finds anew in each step.
    chain_maturity: NDArray[np.uint8]  # (2, n); of the bonds to cells i - 1 and i + 1, and 0 for a loose cell
    loose: Indices  # each block's loose cells in turn, those with most bonds first, and padding
    loose_bonds: Indices  # (MAX_BONDS, n); beside that list, their neighbours, or themselves where they have none
    loose_maturity: NDArray[np.uint8]  # (MAX_BONDS, n)
    loose_starts: NDArray[np.int64]  # where each block's part of those lists begins
    n_loose: NDArray[np.int64]  # (blocks, MAX_BONDS + 1); column d counts those with at least d bonds

    # Working space, which holds nothing from one rule to the next.
    spare: Floats  # (3, n)
    picked: NDArray[np.int64]
    n_picked: NDArray[np.int64]  # per block

    @classmethod
    def empty(cls, room: int) -> Self:
        room = room // BLOCK * BLOCK + BLOCK + MARGIN
        return cls(
            tally=np.zeros(DISORDER + 1, np.int64),
            positions=np.zeros((3, room)),
            phases=np.zeros(room),
            names=np.zeros(room, np.uint32),
            tip_rows=np.zeros(room, np.int32),
            degrees=np.zeros(room, np.uint8),
            bonds=np.zeros((MAX_BONDS, room), np.uint32),
            maturity=np.zeros((MAX_BONDS, room), np.uint8),
            chain_maturity=np.zeros((2, room), np.uint8),
            loose=np.zeros(room, np.uint32),
            loose_bonds=np.zeros((MAX_BONDS, room), np.uint32),
            loose_maturity=np.zeros((MAX_BONDS, room), np.uint8),
            loose_starts=np.zeros(room // BLOCK + 1, np.int64),
            n_loose=np.zeros((room // BLOCK + 1, MAX_BONDS + 1), np.int64),
            spare=np.zeros((3, room)),
            picked=np.zeros(room, np.int64),
            n_picked=np.zeros(room // BLOCK + 1, np.int64),
        )


class Tips(NamedTuple):
    """What only tips have."""

    cells: Indices
    headings: Floats  # (3, n)
    trails: Floats  # (steps remembered, 3, n); the move of step s is in row s modulo the number of rows
    partners: NDArray[np.int64]  # working space: the cell that each would fuse with

    @classmethod
    def empty(cls, room: int, memory: int) -> Self:
        return cls(
            np.zeros(room, np.uint32), np.zeros((3, room)), np.zeros((memory, 3, room)), np.zeros(room, np.int64)
        )


def pack(positions: Floats, edges: NDArray[np.int64], phases: Floats, tips: Any, memory: int) -> tuple[Cells, Tips]:
    """Store (n, 3) positions joined by mature bonds. The cells listed in `tips` head away from their one neighbour."""
    n = len(positions)
    cells = Cells.empty(n + n // 4)
    cells.tally[[N_CELLS, N_BORN, N_TIPS]] = n, n, len(tips)
    cells.positions[:, :n] = positions.T
    cells.phases[:n] = phases
    cells.names[:n] = np.arange(n)
    degrees = np.bincount(edges.ravel(), minlength=n)
    cells.degrees[:n] = degrees
    order = np.argsort(edges.ravel(), kind="stable")
    owners = edges.ravel()[order]
    slots = np.arange(len(owners)) - (np.cumsum(degrees) - degrees)[owners]
    cells.bonds[slots, owners] = edges.ravel()[order ^ 1]
    cells.maturity[slots, owners] = MATURE
    cells.tip_rows[:n] = NO_TIP
    cells.tip_rows[tips] = np.arange(len(tips))

    table = Tips.empty(len(tips), memory)
    table.cells[:] = tips
    outwards = cells.positions[:, tips] - cells.positions[:, cells.bonds[0, tips]]
    table.headings[:] = outwards / np.maximum(np.linalg.norm(outwards, axis=0), np.finfo(float).tiny)
    return with_room(cells, table)


def with_room(cells: Cells, tips: Tips) -> tuple[Cells, Tips]:
    """The same state, with ample room for the daughters that are due, even if all become tips."""
    n_cells, n_tips = cells.tally[[N_CELLS, N_TIPS]] + cells.tally[N_DUE]
    if n_cells > len(cells.phases) - MARGIN:
        cells = _copied(cells, Cells.empty(n_cells + n_cells // 2))
    if n_tips >= len(tips.cells):
        tips = _copied(tips, Tips.empty(n_tips + n_tips // 2 + 32, len(tips.trails)))
    return cells, tips


def _copied(old: tuple[Any, ...], new: Any) -> Any:
    for source, target in zip(old, new, strict=True):
        target[tuple(map(slice, source.shape))] = source
    return new


def unpack(cells: Cells) -> tuple[Floats, NDArray[np.int64]]:
    """The (n, 3) positions in order of birth, and each bond once."""
    n = cells.tally[N_CELLS]
    order = np.argsort(cells.names[:n])
    ranks = np.empty(n, np.int64)
    ranks[order] = np.arange(n)
    owners, slots = np.nonzero(np.arange(MAX_BONDS) < cells.degrees[order, None])
    others = ranks[cells.bonds[slots, order[owners]]]
    return cells.positions[:, order].T, np.column_stack([owners, others])[owners < others]
