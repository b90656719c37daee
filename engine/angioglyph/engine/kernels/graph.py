"""Add and remove cells, bonds and tips."""

from angioglyph.engine.kernels.compiling import inlined, kernel
from angioglyph.engine.kernels.state import MAX_BONDS, N_BORN, N_CELLS, N_TIPS, NO_TIP, Cells, Tips
from angioglyph.engine.kernels.vectors import Vector, load, minus, norm, store


@inlined
def slot_of(cells: Cells, i: int, neighbour: int) -> int:
    """Where cell `i` keeps its bond to `neighbour`."""
    slot = 0
    while cells.bonds[slot, i] != neighbour:
        slot += 1
    return slot


@inlined
def cell_length(cells: Cells, i: int) -> float:
    """The mean length of a cell's bonds."""
    total = 0.0
    for slot in range(cells.degrees[i]):
        total += norm(minus(load(cells.positions, cells.bonds[slot, i]), load(cells.positions, i)))
    return total / max(1, int(cells.degrees[i]))


@kernel
def bond(cells: Cells, i: int, j: int) -> None:
    """Join two cells with a bond that has yet to stiffen."""
    for owner, other in ((i, j), (j, i)):
        cells.bonds[cells.degrees[owner], owner] = other
        cells.maturity[cells.degrees[owner], owner] = 0
        cells.degrees[owner] += 1


@kernel
def unbond(cells: Cells, i: int, j: int) -> None:
    for owner, other in ((i, j), (j, i)):
        slot = slot_of(cells, owner, other)
        cells.degrees[owner] -= 1
        cells.bonds[slot, owner] = cells.bonds[cells.degrees[owner], owner]
        cells.maturity[slot, owner] = cells.maturity[cells.degrees[owner], owner]


@kernel
def add_cell(cells: Cells, position: Vector) -> int:
    i: int = cells.tally[N_CELLS]
    store(cells.positions, i, position)
    cells.phases[i] = 0.0
    cells.names[i] = cells.tally[N_BORN]
    cells.tip_rows[i] = NO_TIP
    cells.degrees[i] = 0
    cells.tally[N_CELLS] += 1
    cells.tally[N_BORN] += 1
    return i


@kernel
def remove_cell(cells: Cells, tips: Tips, i: int) -> None:
    """Remove a cell that has no bonds and is no tip. The last cell takes its index."""
    cells.tally[N_CELLS] -= 1
    last = cells.tally[N_CELLS]
    store(cells.positions, i, load(cells.positions, last))
    cells.phases[i] = cells.phases[last]
    cells.names[i] = cells.names[last]
    cells.tip_rows[i] = cells.tip_rows[last]
    cells.degrees[i] = cells.degrees[last]
    for slot in range(MAX_BONDS):
        cells.bonds[slot, i] = cells.bonds[slot, last]
        cells.maturity[slot, i] = cells.maturity[slot, last]
    for slot in range(cells.degrees[i]):
        neighbour = cells.bonds[slot, i]
        cells.bonds[slot_of(cells, neighbour, last), neighbour] = i
    if cells.tip_rows[i] != NO_TIP:
        tips.cells[cells.tip_rows[i]] = i


@kernel
def make_tip(cells: Cells, tips: Tips, i: int, heading: Vector) -> None:
    row = cells.tally[N_TIPS]
    cells.tally[N_TIPS] += 1
    cells.tip_rows[i] = row
    tips.cells[row] = i
    store(tips.headings, row, heading)
    for past in range(len(tips.trails)):
        store(tips.trails[past], row, (0.0, 0.0, 0.0))


@kernel
def retire_tip(cells: Cells, tips: Tips, i: int) -> None:
    """Make a tip an ordinary cell. The last tip takes its row."""
    cells.tally[N_TIPS] -= 1
    row, last = cells.tip_rows[i], cells.tally[N_TIPS]
    tips.cells[row] = tips.cells[last]
    tips.partners[row] = tips.partners[last]
    store(tips.headings, row, load(tips.headings, last))
    for past in range(len(tips.trails)):
        store(tips.trails[past], row, load(tips.trails[past], last))
    cells.tip_rows[tips.cells[row]] = row
    cells.tip_rows[i] = NO_TIP
