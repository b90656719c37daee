"""Tips tear off when they outrun their vessel, and fuse with the vessels that they meet."""

import numpy as np

from angioglyph.engine.kernels.blocks import Pool, in_blocks
from angioglyph.engine.kernels.compiling import BLOCK, as_int, inlined, kernel
from angioglyph.engine.kernels.constants import Constants
from angioglyph.engine.kernels.graph import bond, cell_length, remove_cell, retire_tip, unbond
from angioglyph.engine.kernels.grid import Grid, candidates, cube_of, enter_points, gap_squared, is_marked, within_reach
from angioglyph.engine.kernels.state import MAX_BONDS, N_CELLS, N_FUSED, N_TIPS, N_TORN, NO_TIP, Cells, Tips
from angioglyph.engine.kernels.vectors import load, store

_NOBODY = -1


@kernel
def tear_off(cells: Cells, tips: Tips, c: Constants) -> None:
    """Remove each tip that is beyond the cut-off from its neighbour. The stump stays an ordinary cell."""
    for row in range(cells.tally[N_TIPS] - 1, -1, -1):
        tip = as_int(tips.cells[row])
        if cells.degrees[tip] == 0 or cell_length(cells, tip) > c.cutoff:
            if cells.degrees[tip]:
                unbond(cells, tip, as_int(cells.bonds[0, tip]))
            retire_tip(cells, tips, tip)
            remove_cell(cells, tips, tip)
            cells.tally[N_TORN] += 1


@kernel
def fuse(cells: Cells, tips: Tips, grid: Grid, pool: Pool) -> None:
    """Bond each tip to the nearest cell that it touches and is not already close to along the vessels."""
    find_partners(cells, tips, grid, pool)
    n_meetings = 0
    for row in range(cells.tally[N_TIPS]):
        if tips.partners[row] != _NOBODY:
            cells.picked[n_meetings] = tips.cells[row]
            n_meetings += 1
    for k in range(n_meetings):
        tip = cells.picked[k]
        # An earlier fusion of this step may have used the tip, filled its partner or brought the two close.
        if cells.tip_rows[tip] != NO_TIP:
            partner = tips.partners[cells.tip_rows[tip]]
            if _may_fuse(cells, tip, partner):
                bond(cells, tip, partner)
                retire_tip(cells, tips, tip)
                if cells.tip_rows[partner] != NO_TIP:
                    retire_tip(cells, tips, partner)
                cells.tally[N_FUSED] += 1


@kernel
def find_partners(cells: Cells, tips: Tips, grid: Grid, pool: Pool) -> None:
    """Fill in `tips.partners`. Tips are few, so they go into the grid and the cells look them up."""
    n = cells.tally[N_CELLS]
    for row in range(cells.tally[N_TIPS]):
        store(grid.points, row, load(cells.positions, tips.cells[row]))
        tips.partners[row] = _NOBODY
    enter_points(grid, cells.tally[N_TIPS])
    _list_touched(cells, grid, n, pool)
    for start in range(0, n, BLOCK):
        for listed in range(start, start + cells.n_picked[start // BLOCK]):
            i = cells.picked[listed]
            first, last = candidates(grid, load(cells.positions, i))
            for row in grid.entries[first:last]:
                if _is_nearest_yet(cells, tips, grid, row, i) and _may_fuse(cells, as_int(tips.cells[row]), i):
                    tips.partners[row] = i


@in_blocks
def _list_touched(cells: Cells, grid: Grid, start: int, stop: int) -> int:
    """List, block by block, the cells that touch a tip other than themselves."""
    x, y, z = cells.positions[0, start:], cells.positions[1, start:], cells.positions[2, start:]
    listed = cells.picked[start:]
    for k in range(stop - start):
        listed[k] = cube_of(grid, (x[k], y[k], z[k]))
    # Most cubes are empty. Passing over them without a branch spares the processor as many wrong guesses.
    n_suspects = np.uint64(0)
    for k in range(stop - start):
        marked = is_marked(grid, listed[k])
        listed[n_suspects] = start + k
        n_suspects += np.uint64(marked)
    count = 0
    for i in listed[:n_suspects]:
        touched = False
        first, last = candidates(grid, load(cells.positions, i))
        for row in grid.entries[first:last]:
            touched |= within_reach(grid, row, load(cells.positions, i)) & (row != cells.tip_rows[i])
        listed[count] = i
        count += touched
    cells.n_picked[start // BLOCK] = count
    return count


@inlined
def _is_nearest_yet(cells: Cells, tips: Tips, grid: Grid, row: int, i: int) -> bool:
    rival = tips.partners[row]
    if rival == _NOBODY:
        return within_reach(grid, row, load(cells.positions, i))
    gap = gap_squared(grid, row, load(cells.positions, i))
    rival_gap = gap_squared(grid, row, load(cells.positions, rival))
    return bool(gap < rival_gap or (gap == rival_gap and cells.names[i] < cells.names[rival]))


@kernel
def _may_fuse(cells: Cells, tip: int, i: int) -> bool:
    """Whether cell `i` has room for a bond and lies more than four bonds from the tip."""
    bonds, degrees = cells.bonds, cells.degrees
    first = bonds[0, tip]
    if degrees[i] == MAX_BONDS or i == tip or i == first:  # noqa: SIM109 (numba cannot mix types in the tuple)
        return False
    for a in range(degrees[first]):
        second = bonds[a, first]
        if second == i:
            return False
        for b in range(degrees[second]):
            third = bonds[b, second]
            if third == i:
                return False
            for d in range(degrees[third]):
                if bonds[d, third] == i:
                    return False
    return True
