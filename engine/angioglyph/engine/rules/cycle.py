"""Strain sets the pace of the cell cycle."""

from angioglyph.engine.kernels.blocks import in_blocks
from angioglyph.engine.kernels.compiling import BLOCK, scratch
from angioglyph.engine.kernels.constants import Constants
from angioglyph.engine.kernels.graph import cell_length
from angioglyph.engine.kernels.polynomials import bounded_exp
from angioglyph.engine.kernels.state import NO_TIP, Cells
from angioglyph.engine.kernels.vectors import norm


@in_blocks
def cycle(cells: Cells, c: Constants, start: int, stop: int) -> int:
    """Advance the phase of every cell but the tips."""
    x, y, z = cells.positions[0, start:stop], cells.positions[1, start:stop], cells.positions[2, start:stop]
    phases, tip_rows = cells.phases[start:stop], cells.tip_rows[start:stop]
    bonds, lengths = scratch(), scratch()
    for k in range(len(x) - 1):
        bonds[k] = norm((x[k + 1] - x[k], y[k + 1] - y[k], z[k + 1] - z[k]))
    for k in range(len(x) - 2):
        lengths[k + 1] = (bonds[k] + bonds[k + 1]) / 2
    for entry in range(start, start + cells.n_loose[start // BLOCK]):
        lengths[cells.loose[entry] - start] = cell_length(cells, cells.loose[entry])
    per_diameter = 1 / c.diameter
    for k in range(len(x)):
        progress = c.cycle_per_step * bounded_exp(c.cycle_exponent * (lengths[k] * per_diameter - 1))
        phases[k] += progress if tip_rows[k] == NO_TIP else 0.0
    return 0
