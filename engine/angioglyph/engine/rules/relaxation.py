"""Springs and the angular force move all cells at once, by Jacobi iteration (Perfahl et al. 2017).

Each sweep reads the `old` positions and writes `new` ones. Its loops are short and have no branches, so that they are
vectorised; `kernels.layout` explains chained and loose cells.
"""

import numpy as np

from angioglyph.engine.kernels.blocks import Pool, in_blocks
from angioglyph.engine.kernels.compiling import (
    BLOCK,
    Floats,
    inlined,
    kernel,
    numbers,
    padded,
    prefetch,
    singles,
    stack_array,
    vectors,
)
from angioglyph.engine.kernels.constants import Constants
from angioglyph.engine.kernels.layout import copy
from angioglyph.engine.kernels.polynomials import acute_angle
from angioglyph.engine.kernels.state import MATURE, MAX_BONDS, N_CELLS, Cells
from angioglyph.engine.kernels.vectors import TINY, dot, load, minus, norm, plus, reciprocal, store, times
from angioglyph.engine.rules.forces import exceeds_tolerance, spring, straightening
from angioglyph.engine.rules.gel import Gel, relax_gel
from angioglyph.engine.rules.walls import confine

_AHEAD = 2 * BLOCK
"""A large network does not fit the cache. Asking for it a row at a time, between the loops, hides the wait."""

_ZERO, _ONE, _HALF_TURN, _TINY_SQUARED = np.array([0, 1, np.pi, TINY**2], np.float32)

_numbers_per_slot, _vectors_per_slot = stack_array(MAX_BONDS), stack_array(MAX_BONDS, 3)


@kernel
def relax(cells: Cells, gel: Gel | None, c: Constants, pool: Pool) -> None:
    """Sweep until nothing moves further than the tolerance, or the sweeps run out."""
    n, old, new, n_sweeps = cells.tally[N_CELLS], cells.positions, cells.spare, 0
    while n_sweeps < c.max_sweeps:
        n_unconverged = _sweep(cells, (old, new, c), n, pool)
        if gel is not None:
            n_unconverged = relax_gel(old[:, :n], new, gel, c, pool)
        if c.walls:
            confine(new, c, n, pool)
        old, new, n_sweeps = new, old, n_sweeps + 1
        if n_unconverged == 0:
            break
    if n_sweeps % 2:
        for axis in range(3):
            copy(cells.spare[axis], cells.positions[axis], n, pool)


@in_blocks
def stiffen_bonds(cells: Cells, _: None, start: int, stop: int) -> int:
    """A new bond gains a tenth of its stiffness in each step."""
    for slot in range(len(cells.maturity)):
        maturity = cells.maturity[slot, start:stop]
        for k in range(len(maturity)):
            maturity[k] += maturity[k] < MATURE
    return 0


@in_blocks
def _sweep(cells: Cells, sweep: tuple[Floats, Floats, Constants], start: int, stop: int) -> int:
    """Count the cells that move beyond the tolerance."""
    old, new, c = sweep
    return _move_chained(cells, old, new, c, start, padded(stop - start)) + _move_loose(cells, old, new, c, start)


@inlined
def _move_chained(cells: Cells, old: Floats, new: Floats, c: Constants, start: int, count: int) -> int:
    """Bond k leads to cell k, and bond k + 1 away from it. Loose cells are left where they are."""
    bonds, inverses, pulls = vectors(), numbers(), numbers()
    cosines, angles, squares, per_lengths = singles(), singles(), singles(), singles()
    x, y, z = old[0, start:], old[1, start:], old[2, start:]
    store(bonds, 0, minus(load(old, start), load(old, start - 1)))
    inverses[0], pulls[0] = _stretched(norm(load(bonds, 0)), c)
    prefetch(old[0], start + _AHEAD)
    for k in range(count):
        bond = x[k + 1] - x[k], y[k + 1] - y[k], z[k + 1] - z[k]
        store(bonds, k + 1, bond)
        inverses[k + 1], pulls[k + 1] = _stretched(norm(bond), c)

    prefetch(old[1], start + _AHEAD)
    # This is `straightening`, in three parts: a loop in single precision alone takes twice as many cells at once.
    for k in range(count):
        inwards = minus(load(bonds, k + 1), load(bonds, k))
        cosine = dot(load(bonds, k), load(bonds, k + 1)) * (inverses[k] * inverses[k + 1])
        squares[k] = dot(inwards, inwards) if inverses[k] * inverses[k + 1] > 0 else 0.0
        angles[k], cosines[k] = 1.0 - abs(cosine), cosine
    prefetch(old[2], start + _AHEAD)
    for k in range(count):
        acute = acute_angle(angles[k])
        angles[k] = acute if cosines[k] > _ZERO else _HALF_TURN - acute
        per_lengths[k] = _ONE / np.sqrt(squares[k]) if squares[k] > _TINY_SQUARED else _ZERO

    prefetch(new[0], start + _AHEAD)
    behind, ahead = cells.chain_maturity[0, start:], cells.chain_maturity[1, start:]
    new_x, new_y, new_z = new[0, start:], new[1, start:], new[2, start:]
    n_unconverged = 0
    for k in range(count):
        bend = c.bending * angles[k] * per_lengths[k] if ahead[k] else 0.0
        forwards, backwards = pulls[k + 1] * ahead[k] + bend, pulls[k] * behind[k] + bend
        move = minus(times(forwards, load(bonds, k + 1)), times(backwards, load(bonds, k)))
        new_x[k], new_y[k], new_z[k] = plus((x[k], y[k], z[k]), move)
        n_unconverged += exceeds_tolerance(move, c)
    return n_unconverged


@inlined
def _move_loose(cells: Cells, old: Floats, new: Floats, c: Constants, start: int) -> int:
    """The same forces for any number of bonds: first every cell's first bond, then the second bonds, and so on."""
    prefetch(new[1], start + _AHEAD)
    first, counts = cells.loose_starts[start // BLOCK], cells.n_loose[start // BLOCK]
    loose = cells.loose[first:]
    bonds, inverses = _vectors_per_slot(), _numbers_per_slot()
    places, moves, inwards, sharpest = vectors(), vectors(), vectors(), numbers()
    for k in range(padded(counts[0])):
        store(places, k, load(old, loose[k]))
        store(moves, k, (0.0, 0.0, 0.0))
        store(inwards, k, (0.0, 0.0, 0.0))
        sharpest[k] = -2.0

    for slot in range(MAX_BONDS):
        count = padded(counts[slot + 1])
        if count == 0:
            break
        neighbours, maturity = cells.loose_bonds[slot, first:], cells.loose_maturity[slot, first:]
        for k in range(count):
            store(bonds[slot], k, minus(load(old, neighbours[k]), load(places, k)))
        for k in range(count):
            bond = load(bonds[slot], k)
            inverses[slot, k], pull = _stretched(norm(bond), c)
            store(moves, k, plus(load(moves, k), times(pull * maturity[k], bond)))
        for earlier in range(slot):
            for k in range(count):
                u, v, scale = load(bonds[slot], k), load(bonds[earlier], k), inverses[slot, k] * inverses[earlier, k]
                sharper = (scale > 0) & (dot(u, v) * scale > sharpest[k])
                sharpest[k] = dot(u, v) * scale if sharper else sharpest[k]
                store(inwards, k, plus(u, v) if sharper else load(inwards, k))

    prefetch(new[2], start + _AHEAD)
    for k in range(padded(counts[2])):
        way = load(inwards, k)
        store(moves, k, plus(load(moves, k), times(straightening(sharpest[k], dot(way, way), c), way)))
    n_unconverged = 0
    for k in range(counts[0]):
        store(new, loose[k], plus(load(places, k), load(moves, k)))
        n_unconverged += exceeds_tolerance(load(moves, k), c)
    return n_unconverged


@inlined
def _stretched(length: float, c: Constants) -> tuple[float, float]:
    """One over a bond's length, and its pull per tenth of maturity as a multiple of the bond."""
    inverse = reciprocal(length)
    return inverse, spring(length, c) * inverse
