"""Steady oxygen in the tissue: diffusion with Michaelis–Menten uptake, from vessels whose blood it depletes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from angioglyph.flow.arrays import Floats, Indices, Mask, sums
from angioglyph.flow.boundaries import stated
from angioglyph.flow.convection import Bloodstream
from angioglyph.flow.line_sources import Elements
from angioglyph.flow.newton import Walls, diffusivity, solve_together, uptake
from angioglyph.flow.perfusion import Flow
from angioglyph.flow.settings import HYPOXIC_PO2, MOST_PO2, USUAL_INFLOW_PO2
from angioglyph.flow.tissue_grid import grid_for
from angioglyph.metrics.support import coded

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
    >>> from angioglyph.flow import FlowSettings, solve_flow
    >>> from angioglyph.metrics import Field, Network
    >>> ends, box = [[0, 50, 50], [40, 50, 50]], Field((0, 0, 0), (40, 100, 100))
    >>> tube = Network(ends, [[0, 1]], 5, field=box, node_data={"boundary_pressure": [40, 20]})
    >>> solve_oxygen(solve_flow(tube, FlowSettings(grid_spacing=10))).po2.shape
    (10, 10, 4)
    """
    if not isinstance(flow, Flow):
        raise TypeError(f"solve_oxygen takes a Flow, not a {type(flow).__name__}; give it solve_flow(network)")
    network, settings, moving = flow.network, flow.settings, flow.flow != 0
    grid, is_tissue, warnings = grid_for(network, settings)
    whole = Elements.of(network.positions[network.edges], network.radii, grid)
    tissue = is_tissue * (1 - whole.lumens(grid))
    ends = np.where(flow.flow[:, None] > 0, network.edges, network.edges[:, ::-1])[moving]
    elements = Elements.of(network.positions[ends], network.radii[moving], grid)
    blood = Bloodstream(flow, ends, elements.edges, _entering_po2(flow, warnings))
    resistances = elements.unresolved_resistance(grid) / diffusivity(settings)
    if settings.intravascular_resistance:  # fitted to the values of Secomb et al. 2004, Ann Biomed Eng 32:1519
        resistances += 0.59 + 7.1 / (2 * elements.radii)
    walls, owners = elements.walls(grid)
    exchange = (elements.lengths * elements.inside(grid) / resistances / np.bincount(owners))[owners]
    demand = settings.oxygen_demand * grid.spacing.prod() * tissue
    if exchange.any():
        po2, in_blood, converged = solve_together(grid, Walls(walls, owners, exchange), blood, demand, settings)
    else:
        po2, in_blood, converged = np.zeros(grid.size), np.full(blood.size, blood.mean_entering_po2), True
    if not converged:
        text = "The oxygen did not converge, and the last step is given; raise half_demand_po2, or change grid_spacing."
        warnings.append(coded("oxygen-not-converged", text))
    shown, by_edge = po2.clip(0, blood.highest_po2), np.zeros(len(moving))
    if not moving.all():
        walls, owners = whole.walls(grid)
        by_edge = _means(whole.edges[owners], walls @ shown)
    by_edge[moving] = _means(elements.edges, in_blood[: blood.n_elements].clip(0, blood.highest_po2))
    return Oxygen(
        po2=shown.reshape(grid.counts[::-1]),
        tissue=tissue.reshape(grid.counts[::-1]),
        inside=is_tissue.reshape(grid.counts[::-1]),
        origin=tuple((grid.low + grid.spacing / 2).tolist()),
        spacing=tuple(grid.spacing.tolist()),
        blood_po2=by_edge,
        inflow_po2=blood.mean_entering_po2,
        delivered=_ML_PER_MINUTE * blood.delivered(in_blood),
        consumed=_ML_PER_MINUTE * float(demand @ uptake(po2, settings)[0]),
        converged=converged,
        warnings=tuple(warnings),
    )


def _means(edges: Indices, values: Floats) -> Floats:
    return sums(edges, values, 0) / np.bincount(edges)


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
