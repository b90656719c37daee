"""Keep cells stored in the order of their vessels, which changes the speed and nothing else.

A cell at index i whose only neighbours are at i - 1 and i + 1 is *chained*: a loop reads its neighbours as they lie.
The others are *loose*, and their neighbours must be fetched one by one: tips, branch points, and daughters with their
neighbours until the next sort.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.engine.kernels.blocks import Pool, in_blocks
from angioglyph.engine.kernels.compiling import BLOCK, Floats, Indices, kernel, padded
from angioglyph.engine.kernels.state import DISORDER, MAX_BONDS, N_CELLS, N_LOOSE_SORTED, N_TIPS, Cells, Tips

_SORT_COST = 0.3
"""Sorting costs about as much as a step in which this share of the cells is needlessly loose."""


@kernel
def arrange(cells: Cells, tips: Tips, pool: Pool) -> None:
    """Find the loose cells, and sort once the time they have wasted would have paid for it."""
    tally = cells.tally
    tally[DISORDER] += max(0, survey(cells, pool) - tally[N_LOOSE_SORTED])
    if tally[DISORDER] > _SORT_COST * tally[N_CELLS]:
        sort_cells(cells, tips, pool)
        tally[N_LOOSE_SORTED] = survey(cells, pool)
        tally[DISORDER] = 0


@kernel
def survey(cells: Cells, pool: Pool) -> int:
    """Tell the chained cells from the loose ones, list the latter, and count them."""
    n, listed = cells.tally[N_CELLS], 0
    n_loose = _pick_loose(cells, None, n, pool)
    for block in range((n + BLOCK - 1) // BLOCK):
        cells.loose_starts[block] = listed
        listed += padded(cells.n_picked[block])
    _list_loose(cells, None, n, pool)
    return n_loose


@in_blocks
def _pick_loose(cells: Cells, _: None, start: int, stop: int) -> int:
    first, second, degrees = cells.bonds[0, start:], cells.bonds[1, start:], cells.degrees[start:]
    first_maturity, second_maturity = cells.maturity[0, start:], cells.maturity[1, start:]
    behind, ahead = cells.chain_maturity[0, start:], cells.chain_maturity[1, start:]
    for k in range(padded(stop - start)):
        before, after = np.uint32(start + k - 1), np.uint32(start + k + 1)
        in_line = (degrees[k] == 2) & (k < stop - start)
        forwards = in_line & (first[k] == before) & (second[k] == after)
        backwards = in_line & (first[k] == after) & (second[k] == before)
        one, other = first_maturity[k], second_maturity[k]
        behind[k] = forwards * one + backwards * other
        ahead[k] = forwards * other + backwards * one
    found, count = cells.picked[start:], np.uint64(0)
    for k in range(stop - start):
        found[count] = start + k
        count += np.uint64(ahead[k] == 0)
    cells.n_picked[start // BLOCK] = count
    return int(cells.n_picked[start // BLOCK])


@in_blocks
def _list_loose(cells: Cells, _: None, start: int, stop: int) -> int:
    """Sort a block's loose cells by their number of bonds, and copy those bonds beside them."""
    found = cells.picked[start : start + cells.n_picked[start // BLOCK]]
    first, counts = cells.loose_starts[start // BLOCK], cells.n_loose[start // BLOCK]
    loose = cells.loose[first:]
    for degree in range(MAX_BONDS + 1):
        counts[degree] = 0
    for i in found:
        counts[cells.degrees[i]] += 1
    placed = 0
    for degree in range(MAX_BONDS, -1, -1):
        counts[degree], placed = placed, placed + counts[degree]
    for i in found:
        loose[counts[cells.degrees[i]]] = i
        counts[cells.degrees[i]] += 1
    for k in range(len(found), padded(len(found))):
        loose[k] = start
    for slot in range(MAX_BONDS):
        bonds, maturity = cells.loose_bonds[slot, first:], cells.loose_maturity[slot, first:]
        for k in range(padded(counts[slot + 1])):
            bonds[k] = cells.bonds[slot, loose[k]] if k < counts[slot + 1] else loose[k]
            maturity[k] = cells.maturity[slot, loose[k]]
    return 0


@kernel
def sort_cells(cells: Cells, tips: Tips, pool: Pool) -> None:
    """Renumber the cells in the order of a depth-first walk."""
    n = cells.tally[N_CELLS]
    order, ranks = cells.loose, cells.picked
    most_bonds = _walk(cells, order, ranks)
    for axis in range(3):
        _permute(cells, cells.positions[axis], pool)
    _permute(cells, cells.phases, pool)
    _permute(cells, cells.names, pool)
    _permute(cells, cells.tip_rows, pool)
    _permute(cells, cells.degrees, pool)
    for slot in range(most_bonds):
        _permute(cells, cells.bonds[slot], pool)
        _permute(cells, cells.maturity[slot], pool)
    _renumber_bonds(cells, ranks, n, pool)
    for row in range(cells.tally[N_TIPS]):
        tips.cells[row] = ranks[tips.cells[row]]


@kernel
def _walk(cells: Cells, order: Indices, ranks: NDArray[np.int64]) -> int:
    """Fill in the cell at each new index and the new index of each cell; give the most bonds that any cell has."""
    n = cells.tally[N_CELLS]
    unseen, waiting = -1, -2
    for i in range(n):
        ranks[i] = unseen
    # The stack grows down from the end of `order`. It holds only cells not yet placed, so the two never meet.
    placed, top, most_bonds = 0, n, 0
    for root in range(n):
        if ranks[root] == unseen:
            top -= 1
            order[top] = root
        while top < n:
            i = order[top]
            top += 1
            order[placed], ranks[i] = i, placed
            placed += 1
            most_bonds = max(most_bonds, int(cells.degrees[i]))
            for slot in range(cells.degrees[i]):
                neighbour = cells.bonds[slot, i]
                if ranks[neighbour] == unseen:
                    ranks[neighbour] = waiting
                    top -= 1
                    order[top] = neighbour
    return most_bonds


@kernel
def _permute(cells: Cells, values: NDArray[Any], pool: Pool) -> None:
    spare = cells.spare[0]  # a float holds any of the integers exactly
    _gather((values, cells.loose), spare, cells.tally[N_CELLS], pool)
    copy(spare, values, cells.tally[N_CELLS], pool)


@in_blocks
def _gather(source: tuple[NDArray[Any], Indices], target: Floats, start: int, stop: int) -> int:
    values, order, gathered = source[0], source[1][start:stop], target[start:stop]
    for k in range(len(order)):
        gathered[k] = values[order[k]]
    return 0


@in_blocks
def copy(source: Floats, target: NDArray[Any], start: int, stop: int) -> int:
    old, new = source[start:stop], target[start:stop]
    for k in range(len(old)):
        new[k] = old[k]
    return 0


@in_blocks
def _renumber_bonds(cells: Cells, ranks: NDArray[np.int64], start: int, stop: int) -> int:
    for i in range(start, stop):
        for slot in range(cells.degrees[i]):
            cells.bonds[slot, i] = ranks[cells.bonds[slot, i]]
    return 0
