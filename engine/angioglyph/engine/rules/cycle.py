"""Strain sets the pace of the cell cycle."""

from angioglyph.engine.kernels.blocks import in_blocks
from angioglyph.engine.kernels.compiling import BLOCK, numbers, padded
from angioglyph.engine.kernels.constants import Constants
from angioglyph.engine.kernels.graph import cell_length
from angioglyph.engine.kernels.polynomials import bounded_exp
from angioglyph.engine.kernels.state import NO_TIP, Cells
from angioglyph.engine.kernels.vectors import load, minus, norm


@in_blocks
def cycle(cells: Cells, c: Constants, start: int, stop: int) -> int:
    """Advance the phase of every cell but the tips."""
    x, y, z = cells.positions[0, start:], cells.positions[1, start:], cells.positions[2, start:]
    phases, tip_rows = cells.phases[start:], cells.tip_rows[start:]
    bonds, lengths, count = numbers(), numbers(), padded(stop - start)
    bonds[0] = norm(minus(load(cells.positions, start), load(cells.positions, start - 1)))
    for k in range(count):
        bonds[k + 1] = norm((x[k + 1] - x[k], y[k + 1] - y[k], z[k + 1] - z[k]))
    for k in range(count):
        lengths[k] = (bonds[k] + bonds[k + 1]) / 2
    first = cells.loose_starts[start // BLOCK]
    for i in cells.loose[first : first + cells.n_loose[start // BLOCK, 0]]:
        lengths[i - start] = cell_length(cells, i)
    per_diameter = 1 / c.diameter
    for k in range(count):
        progress = c.cycle_per_step * bounded_exp(c.cycle_exponent * (lengths[k] * per_diameter - 1))
        phases[k] += progress if tip_rows[k] == NO_TIP else 0.0
    return 0
