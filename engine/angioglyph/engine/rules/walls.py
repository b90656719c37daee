"""Reflecting walls, for slabs and wells."""

import math

from angioglyph.engine.kernels.blocks import in_blocks
from angioglyph.engine.kernels.compiling import Floats, inlined, kernel
from angioglyph.engine.kernels.constants import Constants
from angioglyph.engine.kernels.state import N_TIPS, Cells, Tips
from angioglyph.engine.kernels.vectors import Vector, load, store


@inlined
def reflected(coordinate: float, low: float, high: float) -> tuple[float, bool]:
    """Where a coordinate ends up between two mirrors, and whether it is then travelling the other way."""
    if low <= coordinate <= high:
        return coordinate, False
    width = high - low
    bounces = math.floor((coordinate - low) / width)
    beyond = min(max(coordinate - low - bounces * width, 0.0), width)
    return (max(high - beyond, low), True) if bounces % 2 else (min(low + beyond, high), False)


@inlined
def confined(place: Vector, c: Constants) -> Vector:
    x, y, z = place
    return (
        reflected(x, c.low[0], c.high[0])[0],
        reflected(y, c.low[1], c.high[1])[0],
        reflected(z, c.low[2], c.high[2])[0],
    )


@in_blocks
def confine(positions: Floats, c: Constants, start: int, stop: int) -> int:
    """Mirror every cell that has crossed a wall."""
    for i in range(start, stop):
        store(positions, i, confined(load(positions, i), c))
    return 0


@kernel
def bounce_tips(cells: Cells, tips: Tips, c: Constants) -> None:
    """Mirror the memory of each tip that has crawled through a wall, so that it heads back in."""
    for row in range(cells.tally[N_TIPS]):
        for axis in range(3):
            if reflected(cells.positions[axis, tips.cells[row]], c.low[axis], c.high[axis])[1]:
                tips.headings[axis, row] *= -1
                for past in range(len(tips.trails)):
                    tips.trails[past, axis, row] *= -1
