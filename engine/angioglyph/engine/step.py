"""One step of the model."""

from collections.abc import Callable

import numba

from angioglyph.engine.kernels.blocks import Pool
from angioglyph.engine.kernels.compiling import SOURCE_DIGEST, cached
from angioglyph.engine.kernels.constants import Constants
from angioglyph.engine.kernels.grid import Grid
from angioglyph.engine.kernels.layout import arrange
from angioglyph.engine.kernels.state import MARGIN, N_CELLS, N_TIPS, STEP, Cells, Tips
from angioglyph.engine.rules.anastomosis import fuse, tear_off
from angioglyph.engine.rules.cycle import cycle
from angioglyph.engine.rules.division import divide, list_due
from angioglyph.engine.rules.gel import Gel
from angioglyph.engine.rules.movement import move, steer
from angioglyph.engine.rules.relaxation import relax, stiffen_bonds

DONE, NEEDS_ROOM, AT_LIMIT = range(3)


def _compiled(digest: str) -> Callable[..., int]:
    def advance(cells: Cells, tips: Tips, grid: Grid, gel: Gel | None, c: Constants, last: int, pool: Pool) -> int:
        """Step until step `last`, or stop before a step whose daughters would not fit."""
        _ = digest  # numba's cache is keyed by what a function closes over
        tally = cells.tally
        while tally[STEP] < last:
            n_due = list_due(cells, pool)
            if tally[N_CELLS] + n_due > c.max_cells:
                return AT_LIMIT
            if tally[N_CELLS] + n_due > len(cells.phases) - MARGIN or tally[N_TIPS] + n_due > len(tips.cells):
                return NEEDS_ROOM

            divide(cells, tips, c)
            stiffen_bonds(cells, None, tally[N_CELLS], pool)
            arrange(cells, tips, pool)  # for speed alone
            move(cells, tips, c, pool)
            relax(cells, gel, c, pool)
            steer(cells, tips, c)
            cycle(cells, c, tally[N_CELLS], pool)
            tear_off(cells, tips, c)
            if c.anastomosis:
                fuse(cells, tips, grid, pool)
            tally[STEP] += 1
        return DONE

    compiled: Callable[..., int] = cached(numba.njit, advance, nogil=True, no_cfunc_wrapper=True, error_model="numpy")
    return compiled


advance = _compiled(SOURCE_DIGEST)
