"""Noise moves every cell, and tips crawl."""

import numpy as np

from angioglyph.engine.kernels.blocks import Pool, in_blocks
from angioglyph.engine.kernels.compiling import kernel
from angioglyph.engine.kernels.constants import Constants
from angioglyph.engine.kernels.random import NOISE, direction, stream
from angioglyph.engine.kernels.state import N_CELLS, N_TIPS, STEP, Cells, Tips
from angioglyph.engine.kernels.vectors import TINY, load, norm, plus, store, times, unit
from angioglyph.engine.rules.walls import bounce_tips, confine


@kernel
def move(cells: Cells, tips: Tips, c: Constants, pool: Pool) -> None:
    _add_noise(cells, c, cells.tally[N_CELLS], pool)
    _crawl(cells, tips, c)
    if c.walls:
        bounce_tips(cells, tips, c)
        confine(cells.positions, c, cells.tally[N_CELLS], pool)
    if c.heading_feels_springs:
        _add_to_trails(cells, tips, np.float64(-1))


@kernel
def steer(cells: Cells, tips: Tips, c: Constants) -> None:
    """Turn each tip the way it has gone over the persistence time. One that has gone nowhere keeps its heading."""
    if c.heading_feels_springs:
        _add_to_trails(cells, tips, np.float64(1))
    for row in range(cells.tally[N_TIPS]):
        gone = (0.0, 0.0, 0.0)
        for past in range(len(tips.trails)):
            gone = plus(gone, load(tips.trails[past], row))
        if norm(gone) > TINY:
            store(tips.headings, row, unit(gone))


@in_blocks
def _add_noise(cells: Cells, c: Constants, start: int, stop: int) -> int:
    key = stream(c.key, cells.tally[STEP], NOISE)
    x, y, z = cells.positions[0, start:stop], cells.positions[1, start:stop], cells.positions[2, start:stop]
    names = cells.names[start:stop]
    for k in range(len(names)):
        x[k], y[k], z[k] = plus((x[k], y[k], z[k]), times(c.noise, direction(key, names[k])))
    return 0


@kernel
def _crawl(cells: Cells, tips: Tips, c: Constants) -> None:
    """Chemotaxis and persistence move each tip, which remembers that move together with its noise."""
    key = stream(c.key, cells.tally[STEP], NOISE)
    trail = tips.trails[cells.tally[STEP] % len(tips.trails)]
    for row in range(cells.tally[N_TIPS]):
        i = tips.cells[row]
        stride = plus(c.chemotaxis, times(c.persistence, load(tips.headings, row)))
        store(cells.positions, i, plus(load(cells.positions, i), stride))
        store(trail, row, plus(stride, times(c.noise, direction(key, cells.names[i]))))


@kernel
def _add_to_trails(cells: Cells, tips: Tips, sign: float) -> None:
    """Taking a tip's position away before the relaxation, and adding it after, adds the spring's pull."""
    trail = tips.trails[cells.tally[STEP] % len(tips.trails)]
    for row in range(cells.tally[N_TIPS]):
        store(trail, row, plus(load(trail, row), times(sign, load(cells.positions, tips.cells[row]))))
