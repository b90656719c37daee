"""Springs and the angular force move all cells at once, sweep after sweep."""

from angioglyph.engine.kernels.blocks import Pool, in_blocks
from angioglyph.engine.kernels.compiling import BLOCK, kernel, scratch
from angioglyph.engine.kernels.constants import Constants
from angioglyph.engine.kernels.state import MATURE, N_CELLS, Cells
from angioglyph.engine.kernels.vectors import dot, load, minus, norm, plus, reciprocal, store, times
from angioglyph.engine.rules.forces import is_restless, spring, straightening
from angioglyph.engine.rules.gel import Gel, find_contact_moves, make_contact_moves
from angioglyph.engine.rules.walls import confine


@kernel
def relax(cells: Cells, gel: Gel | None, c: Constants, pool: Pool) -> None:
    """Sweep until nothing moves further than the tolerance, or the sweeps run out."""
    n = cells.tally[N_CELLS]
    for _ in range(c.max_sweeps):
        if gel is not None:
            find_contact_moves(cells, gel, c, pool)
        _find_loose_moves(cells, c, n, pool)
        restless = _move_cells(cells, c, n, pool)
        if gel is not None:
            restless += make_contact_moves(cells, gel, c, pool)
        if c.walls:
            confine(cells, c, n, pool)
        if restless == 0:
            break


@in_blocks
def stiffen_bonds(cells: Cells, _: None, start: int, stop: int) -> int:
    """A new bond gains a tenth of its stiffness in each step."""
    for slot in range(len(cells.tenths)):
        tenths = cells.tenths[slot, start:stop]
        for k in range(len(tenths)):
            tenths[k] += tenths[k] < MATURE
    return 0


@in_blocks
def _find_loose_moves(cells: Cells, c: Constants, start: int, stop: int) -> int:
    """The forces on cells with any number of bonds, found before any cell moves."""
    xs, ys, zs, inverses = scratch(), scratch(), scratch(), scratch()
    for entry in range(start, start + cells.n_loose[start // BLOCK]):
        i = cells.loose[entry]
        move = u = v = (0.0, 0.0, 0.0)
        sharpest = -2.0
        for slot in range(cells.degrees[i]):
            bond = minus(load(cells.positions, cells.bonds[slot, i]), load(cells.positions, i))
            length = norm(bond)
            inverse = reciprocal(length)
            move = plus(move, times(spring(length, c) * inverse * cells.tenths[slot, i], bond))
            xs[slot], ys[slot], zs[slot] = bond
            inverses[slot] = inverse
            for earlier in range(slot):
                other = xs[earlier], ys[earlier], zs[earlier]
                cosine = dot(bond, other) * (inverse * inverses[earlier])
                if cosine > sharpest:
                    sharpest, u, v = cosine, bond, other
        if cells.degrees[i] > 1:
            move = plus(move, straightening(u, v, sharpest, c))
        store(cells.moves, entry, move)
    return 0


@in_blocks
def _move_cells(cells: Cells, c: Constants, start: int, stop: int) -> int:
    """Move the chained cells by the same forces, then the loose ones; count those that went beyond the tolerance."""
    x, y, z = cells.positions[0, start:stop], cells.positions[1, start:stop], cells.positions[2, start:stop]
    behind, ahead = cells.chain_tenths[0, start:stop], cells.chain_tenths[1, start:stop]
    xs, ys, zs, inverses, pulls = scratch(), scratch(), scratch(), scratch(), scratch()
    for k in range(len(x) - 1):
        bond = x[k + 1] - x[k], y[k + 1] - y[k], z[k + 1] - z[k]
        length = norm(bond)
        xs[k], ys[k], zs[k] = bond
        inverses[k] = reciprocal(length)
        pulls[k] = spring(length, c) * inverses[k]

    restless = 0
    for back in range(len(x) - 2):
        k = back + 1
        u, v = (-xs[back], -ys[back], -zs[back]), (xs[k], ys[k], zs[k])
        springs = plus(times(pulls[back] * behind[k], u), times(pulls[k] * ahead[k], v))
        move = plus(springs, straightening(u, v, dot(u, v) * (inverses[back] * inverses[k]), c))
        move = times(1.0 if ahead[k] else 0.0, move)
        x[k], y[k], z[k] = plus((x[k], y[k], z[k]), move)
        restless += is_restless(move, c)

    for entry in range(start, start + cells.n_loose[start // BLOCK]):
        i, move = cells.loose[entry], load(cells.moves, entry)
        store(cells.positions, i, plus(load(cells.positions, i), move))
        restless += is_restless(move, c)
    return restless
