"""Steady oxygen in the tissue: diffusion with Michaelis–Menten uptake, from vessels whose blood it depletes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyamg
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import LinearOperator, gmres

from angioglyph.flow.arrays import Floats, Mask, sums
from angioglyph.flow.boundaries import stated
from angioglyph.flow.convection import Bloodstream
from angioglyph.flow.line_sources import Elements
from angioglyph.flow.perfusion import Flow
from angioglyph.flow.pressures import factorised
from angioglyph.flow.settings import HYPOXIC_PO2, MOST_PO2, USUAL_INFLOW_PO2, FlowSettings
from angioglyph.flow.tissue_grid import Grid, grid_for
from angioglyph.metrics.support import coded

MOST_STEPS = 100
_TOLERANCE, _LEAST_HALF_DEMAND = 1e-3, 1e-2  # mmHg
_UM2_PER_CM2 = 1e8
_ML_PER_MINUTE = 60e-12  # in 1 µm³/s


@dataclass(frozen=True, eq=False, kw_only=True)
class Oxygen:
    """The oxygen in a network and in the tissue round it.

    Attributes
    ----------
    po2 : (z, y, x) array
        Of the tissue, in mmHg.
    tissue : (z, y, x) array
        The share of each cell that is tissue: neither blood, nor outside.
    inside : (z, y, x) bool array
        The cells within the tissue's outline.
    origin, spacing : (x, y, z)
        The centre of the first cell, and the size of each, in µm.
    blood_po2 : (n_edges,) array
        Each edge's mean, in mmHg. Still blood has that of the tissue round it.
    inflow_po2 : float
        Of the entering blood, weighted by flow.
    delivered, consumed : float
        What the blood loses and what the tissue takes up, in ml O₂/min.
    converged : bool
    warnings : tuple of str
    """

    po2: Floats
    tissue: Floats
    inside: Mask
    origin: tuple[float, ...]
    spacing: tuple[float, ...]
    blood_po2: Floats
    inflow_po2: float
    delivered: float
    consumed: float
    converged: bool
    warnings: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        """Its columns of `metrics.csv`."""
        weights = self.tissue / (self.tissue.sum() or 1)
        return {
            "inflow_po2": self.inflow_po2,
            "mean_po2": float((self.po2 * weights).sum()),
            "hypoxic_fraction": min(float(weights[self.po2 < HYPOXIC_PO2].sum()), 1.0),
        }


def solve_oxygen(flow: Flow) -> Oxygen:
    """The tissue's PO2 in the network's field, whose faces are sealed.

    Parameters
    ----------
    flow : Flow
        From `solve_flow`, whose settings also hold those of oxygen.

    Returns
    -------
    Oxygen

    Examples
    --------
    >>> from angioglyph.flow import solve_flow
    >>> from angioglyph.metrics import Field, Network
    >>> ends, box = [[0, 50, 50], [40, 50, 50]], Field((0, 0, 0), (40, 100, 100))
    >>> tube = Network(ends, [[0, 1]], 5, field=box, node_data={"boundary_pressure": [40, 20]})
    >>> solve_oxygen(solve_flow(tube, FlowSettings(grid_spacing=10))).po2.shape
    (10, 10, 4)
    """
    network, settings, moving = flow.network, flow.settings, flow.flow != 0
    grid, is_tissue, warnings = grid_for(network, settings)
    whole = Elements.of(network.positions[network.edges], network.radii, grid)
    tissue = is_tissue * (1 - whole.lumens(grid))
    ends = np.where(flow.flow[:, None] > 0, network.edges, network.edges[:, ::-1])[moving]
    elements = Elements.of(network.positions[ends], network.radii[moving], grid)
    blood = Bloodstream(flow, ends, elements.edges, _entering_po2(flow, warnings))
    resistances = elements.unresolved_resistance(grid) / (_UM2_PER_CM2 * settings.krogh_coefficient)
    if settings.intravascular_resistance:  # fitted to the values of Secomb et al. 2004, Ann Biomed Eng 32:1519
        resistances += 0.59 + 7.1 / (2 * elements.radii)
    exchange = elements.lengths * elements.inside(grid) / resistances
    demand = settings.oxygen_demand * grid.spacing.prod() * tissue
    if exchange.any():
        po2, in_blood, converged = _newton(grid, elements.walls(grid), exchange, blood, demand, settings)
    else:
        po2, in_blood, converged = np.zeros(grid.size), np.full(blood.size, blood.mean_entering_po2), True
    if not converged:
        text = "The oxygen did not converge, and the last step is given; raise half_demand_po2, or change grid_spacing."
        warnings.append(coded("oxygen-not-converged", text))
    shown = np.maximum(po2, 0)
    by_edge = _means(whole, whole.walls(grid) @ shown) if not moving.all() else np.zeros(len(moving))
    by_edge[moving] = _means(elements, np.maximum(in_blood[: blood.n_elements], 0))
    return Oxygen(
        po2=shown.reshape(grid.counts[::-1]),
        tissue=tissue.reshape(grid.counts[::-1]),
        inside=is_tissue.reshape(grid.counts[::-1]),
        origin=tuple((grid.low + grid.spacing / 2).tolist()),
        spacing=tuple(grid.spacing.tolist()),
        blood_po2=by_edge,
        inflow_po2=blood.mean_entering_po2,
        delivered=_ML_PER_MINUTE * blood.delivered(in_blood),
        consumed=_ML_PER_MINUTE * float(demand @ _uptake(po2, settings)[0]),
        converged=converged,
        warnings=tuple(warnings),
    )


def _means(elements: Elements, values: Floats) -> Floats:
    return sums(elements.edges, values, 0) / np.bincount(elements.edges)


def _entering_po2(flow: Flow, warnings: list[str]) -> Floats:
    given = stated(flow.network, "po2")
    if flow.settings.inflow_po2 is not None:
        return np.full(len(given), flow.settings.inflow_po2)
    known = given[~np.isnan(given)]
    if len(known) and not (known.min() >= 0 and 1 < known.max() <= MOST_PO2):  # some files give a factor of 1 there
        text = (
            f"The PO2 of its inflows, from {known.min():g} to {known.max():g}, cannot be in mmHg, so "
            f"{USUAL_INFLOW_PO2:g} was taken; give the true one with --set inflow_po2."
        )
        warnings.append(coded("inflow-oxygen-assumed", text))
        given[:] = np.nan
    return np.nan_to_num(given, nan=USUAL_INFLOW_PO2)


def _uptake(po2: Floats, settings: FlowSettings) -> tuple[Floats, Floats]:
    """As a share of the demand, and its slope. It goes on straight below 0, which keeps it concave."""
    half = max(settings.half_demand_po2, _LEAST_HALF_DEMAND)
    below = np.maximum(po2, 0) + half
    return po2 / below, half / below**2


def _newton(
    grid: Grid, walls: csr_array, exchange: Floats, blood: Bloodstream, demand: Floats, settings: FlowSettings
) -> tuple[Floats, Floats, bool]:
    """The PO2 of tissue and blood together. An element gives off `exchange` times its PO2 less that at its wall."""
    diffusion = grid.diffusion() * (_UM2_PER_CM2 * settings.krogh_coefficient)
    spread, n_elements = walls.T.tocsr(), blood.n_elements
    leaks = np.append(exchange, np.zeros(blood.size - n_elements))
    po2, in_blood = np.full(grid.size, blood.mean_entering_po2), np.full(blood.size, blood.mean_entering_po2)
    tolerance = _TOLERANCE * np.clip(settings.half_demand_po2, _LEAST_HALF_DEMAND, 1)
    for _ in range(MOST_STEPS):
        given_off = exchange * (in_blood[:n_elements] - walls @ po2)
        (uptake, slope), (gains, carriage) = _uptake(po2, settings), blood.gains(in_blood)
        gains[:n_elements] += given_off
        in_tissue = diffusion + diags_array(demand * slope)
        step, blood_step = _step(
            in_tissue, carriage, leaks, walls, spread, spread @ given_off - diffusion @ po2 - demand * uptake, -gains
        )
        if max(np.abs(step).max(), np.abs(blood_step).max()) < tolerance:
            return po2 + step, in_blood + blood_step, True
        # A step from above overshoots; and the Hill curve is too flat at its ends to follow its tangent far.
        po2 = np.maximum(po2 + step, np.where(po2 > 0, po2 / 10 - tolerance, -np.inf))
        in_blood += np.clip(blood_step, -np.abs(in_blood) / 2 - 1, np.abs(in_blood) / 2 + 5)
    return po2, in_blood, False


def _step(
    in_tissue: csr_array,
    carriage: Any,
    leaks: Floats,
    walls: csr_array,
    spread: csr_array,
    lacking: Floats,
    lacking_in_blood: Floats,
) -> tuple[Floats, Floats]:
    """One linear solve. The blood is eliminated exactly, and multigrid preconditions what is left."""
    n_elements = walls.shape[0]
    exchange, downstream = leaks[:n_elements], factorised(carriage + diags_array(leaks), "COLAMD").solve

    def in_blood(at_walls: Floats) -> Floats:
        change: Floats = downstream(np.append(exchange * at_walls, np.zeros(len(leaks) - n_elements)))
        return change

    def response(change: Floats) -> Floats:
        at_walls = walls @ change
        lost: Floats = in_tissue @ change + spread @ (exchange * (at_walls - in_blood(at_walls)[:n_elements]))
        return lost

    # What a uniform rise would send into the blood stands for the vessels.
    held = spread @ (exchange * np.clip(1 - in_blood(np.ones(n_elements))[:n_elements], 0.02, 1))
    nearly = csr_array(in_tissue + diags_array(held))
    nearly.indices, nearly.indptr = nearly.indices.astype(np.int32), nearly.indptr.astype(np.int32)
    multigrid = pyamg.ruge_stuben_solver(
        nearly, interpolation="direct", max_coarse=300, coarse_solver="splu"
    ).aspreconditioner()
    own = downstream(lacking_in_blood)
    wanted = lacking + spread @ (exchange * own[:n_elements])
    step = gmres(
        LinearOperator(nearly.shape, response, dtype=float), wanted, rtol=1e-2, restart=40, maxiter=3, M=multigrid
    )[0]
    return step, own + in_blood(walls @ step)
