"""The PO2 of tissue and blood together, by Newton's method with algebraic multigrid."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyamg
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import LinearOperator, gmres

from angioglyph.flow.arrays import Floats, Indices, sums
from angioglyph.flow.convection import Bloodstream
from angioglyph.flow.pressures import factorised
from angioglyph.flow.settings import FlowSettings
from angioglyph.flow.tissue_grid import Grid

MOST_STEPS = 100
_TOLERANCE, _LEAST_HALF_DEMAND = 1e-3, 1e-2  # mmHg


@dataclass(frozen=True)
class Walls:
    """Patches of vessel wall. Each gives off `exchange` times its blood's PO2 less the tissue's mean PO2 there."""

    means: csr_array  # from the cells' values
    owners: Indices  # the element of blood behind each
    exchange: Floats

    @cached_property
    def spread(self) -> csr_array:
        """From what the patches give off, to the cells."""
        return self.means.T.tocsr()

    def outflows(self, in_blood: Floats, at_walls: Floats) -> Floats:
        return self.exchange * (in_blood[self.owners] - at_walls)


def diffusivity(settings: FlowSettings) -> float:
    """Dα with lengths in µm."""
    return 1e8 * settings.krogh_coefficient


def uptake(po2: Floats, settings: FlowSettings) -> tuple[Floats, Floats]:
    """As a share of the demand, and its slope. It goes on straight below 0, which keeps it concave."""
    half = max(settings.half_demand_po2, _LEAST_HALF_DEMAND)
    below = np.maximum(po2, 0) + half
    return po2 / below, half / below**2


def solve_together(
    grid: Grid, walls: Walls, blood: Bloodstream, demand: Floats, settings: FlowSettings
) -> tuple[Floats, Floats, bool]:
    """The PO2 of each cell and of each part of the bloodstream, and whether they converged."""
    diffusion = grid.diffusion() * diffusivity(settings)
    po2, in_blood = np.full(grid.size, blood.mean_entering_po2), np.full(blood.size, blood.mean_entering_po2)
    tolerance = _TOLERANCE * np.clip(settings.half_demand_po2, _LEAST_HALF_DEMAND, 1)
    for _ in range(MOST_STEPS):
        given_off = walls.outflows(in_blood, walls.means @ po2)
        (taken, slope), (gains, carriage) = uptake(po2, settings), blood.gains(in_blood)
        lacking = walls.spread @ given_off - diffusion @ po2 - demand * taken
        in_tissue, gains = diffusion + diags_array(demand * slope), gains + sums(walls.owners, given_off, blood.size)
        step, blood_step = _step(in_tissue, carriage, walls, lacking, -gains)
        if max(np.abs(step).max(), np.abs(blood_step).max()) < tolerance:
            return po2 + step, in_blood + blood_step, True
        # A step from above overshoots; and the Hill curve is too flat at its ends to follow its tangent far.
        po2 = np.maximum(po2 + step, np.where(po2 > 0, po2 / 10 - tolerance, -np.inf))
        in_blood += np.clip(blood_step, -np.abs(in_blood) / 2 - 1, np.abs(in_blood) / 2 + 5)
    return po2, in_blood, False


def _step(
    in_tissue: csr_array, carriage: Any, walls: Walls, lacking: Floats, lacking_in_blood: Floats
) -> tuple[Floats, Floats]:
    """One linear solve. The blood is eliminated exactly, and multigrid preconditions what is left."""
    size = len(lacking_in_blood)
    downstream = factorised(carriage + diags_array(sums(walls.owners, walls.exchange, size)), "COLAMD").solve

    def in_blood(at_walls: Floats) -> Floats:
        change: Floats = downstream(sums(walls.owners, walls.exchange * at_walls, size))
        return change

    def response(change: Floats) -> Floats:
        at_walls = walls.means @ change
        lost: Floats = in_tissue @ change - walls.spread @ walls.outflows(in_blood(at_walls), at_walls)
        return lost

    # What a uniform rise would send into the blood stands for the vessels.
    unmatched = np.clip(1 - in_blood(np.ones(len(walls.owners))), 0.02, 1)[walls.owners]
    nearly = csr_array(in_tissue + diags_array(walls.spread @ (walls.exchange * unmatched)))
    nearly.indices, nearly.indptr = nearly.indices.astype(np.int32), nearly.indptr.astype(np.int32)
    multigrid = pyamg.ruge_stuben_solver(nearly, interpolation="direct", max_coarse=300, coarse_solver="splu")
    own, system = downstream(lacking_in_blood), LinearOperator(nearly.shape, response, dtype=float)
    wanted = lacking + walls.spread @ (walls.exchange * own[walls.owners])
    step = gmres(system, wanted, rtol=1e-2, restart=40, maxiter=3, M=multigrid.aspreconditioner())[0]
    return step, own + in_blood(walls.means @ step)
