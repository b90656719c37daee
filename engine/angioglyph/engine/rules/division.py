"""Cells divide, and where the daughter lands decides whether it sprouts."""

import math

import numpy as np
from numpy.typing import NDArray

from angioglyph.engine.kernels.blocks import Pool, in_blocks
from angioglyph.engine.kernels.compiling import BLOCK, inlined, kernel
from angioglyph.engine.kernels.constants import Constants
from angioglyph.engine.kernels.graph import add_cell, bond, cell_length, make_tip, unbond
from angioglyph.engine.kernels.polynomials import arccos
from angioglyph.engine.kernels.random import (
    BIRTH_DIRECTION,
    BIRTH_DISTANCE,
    BIRTH_PAIR,
    direction,
    stream,
    two_uniforms,
)
from angioglyph.engine.kernels.state import MAX_BONDS, N_CELLS, N_DUE, N_SPROUTED, STEP, Cells, Tips
from angioglyph.engine.kernels.vectors import Vector, dot, load, minus, plus, times, unit


@kernel
def list_due(cells: Cells, pool: Pool) -> int:
    """Put the cells that are ready to divide in `cells.picked`, oldest first, and count them."""
    _pick_due(cells, None, cells.tally[N_CELLS], pool)
    due, count = cells.picked, 0
    for start in range(0, cells.tally[N_CELLS], BLOCK):
        for listed in range(start, start + cells.n_picked[start // BLOCK]):
            due[count] = np.int64(cells.names[due[listed]]) << 32 | due[listed]
            count += 1
    _sort(due[:count])
    for k in range(count):
        due[k] &= 0xFFFFFFFF
    cells.tally[N_DUE] = count
    return count


@in_blocks
def _pick_due(cells: Cells, _: None, start: int, stop: int) -> int:
    phases, count = cells.phases[start:stop], 0
    for k in range(len(phases)):
        if phases[k] >= 1 and cells.degrees[start + k] >= 2:  # which a tip never has
            cells.picked[start + count] = start + k
            count += 1
    cells.n_picked[start // BLOCK] = count
    return count


@kernel
def _sort(values: NDArray[np.int64]) -> None:
    """Shell's sort. Numba's own would add a sixth to the time that the engine takes to compile."""
    gap = len(values)
    while gap > 1:
        gap = max(1, gap * 4 // 9) | 1
        for k in range(gap, len(values)):
            value, place = values[k], k
            while place >= gap and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value


@kernel
def divide(cells: Cells, tips: Tips, c: Constants) -> None:
    """Divide the cells that `list_due` found."""
    step = cells.tally[STEP]
    for k in range(cells.tally[N_DUE]):
        parent = cells.picked[k]
        name, degree = cells.names[parent], cells.degrees[parent]
        away = direction(stream(c.key, step, BIRTH_DIRECTION), name)
        distance = c.diameter / 2 * two_uniforms(stream(c.key, step, BIRTH_DISTANCE), name)[0] ** (1 / 3)
        first, second = two_uniforms(stream(c.key, step, BIRTH_PAIR), name)
        one = int(first * degree)
        other = (one + 1 + int(second * (degree - 1))) % degree

        cells.phases[parent] = 0.0
        daughter = add_cell(cells, plus(load(cells.positions, parent), times(distance, away)))
        window = sprouting_window(cell_length(cells, parent), c)
        if degree < MAX_BONDS and sprouts(away, _along(cells, parent, one), _along(cells, parent, other), window):
            make_tip(cells, tips, daughter, away)
            cells.tally[N_SPROUTED] += 1
        else:
            neighbour = _closest_neighbour(cells, parent, away)
            unbond(cells, parent, neighbour)
            bond(cells, daughter, neighbour)
        bond(cells, daughter, parent)


@kernel
def sprouting_window(length: float, c: Constants) -> float:
    """P, the relative half-width of the band of directions in which a daughter sprouts."""
    hindrance = length / c.diameter - 1 if c.compression_sprouts else c.diameter - length
    return c.sprouting / (c.sprouting_saturation + max(0.0, hindrance))


@kernel
def sprouts(away: Vector, u: Vector, v: Vector, window: float) -> bool:
    """Whether a daughter in direction `away` sprouts from a parent whose bonds point along `u` and `v`."""
    alpha, theta = arccos(dot(u, v)), arccos(dot(u, away))
    gamma = arccos(dot(_across(away, u), _across(v, u)))
    middle = alpha / 2 + gamma * (1 - alpha / math.pi)
    return abs(theta - middle) <= window * middle


@inlined
def _across(v: Vector, axis: Vector) -> Vector:
    return unit(minus(v, times(dot(v, axis), axis)))


@inlined
def _along(cells: Cells, i: int, slot: int) -> Vector:
    return unit(minus(load(cells.positions, cells.bonds[slot, i]), load(cells.positions, i)))


@kernel
def _closest_neighbour(cells: Cells, i: int, away: Vector) -> int:
    closest, highest = 0, -2.0
    for slot in range(cells.degrees[i]):
        cosine = dot(away, _along(cells, i, slot))
        if cosine > highest:
            closest, highest = cells.bonds[slot, i], cosine
    return closest
