"""Boundary conditions: those that a network carries, made complete and solvable."""

from dataclasses import dataclass

import numpy as np

from angioglyph.flow.arrays import Floats, Indices, Mask, sums
from angioglyph.flow.backbone import backbone, pieces
from angioglyph.flow.estimation import estimated_pressures
from angioglyph.flow.rheology import conductance, shear_per_flow, viscosity
from angioglyph.flow.settings import MOST_HAEMATOCRIT, FlowSettings
from angioglyph.metrics import Network
from angioglyph.metrics.support import coded

_NEAR_A_FACE = 20.0  # µm
_UNBALANCED = 0.01  # of the inflow

_ONLY_FLOWS = coded(
    "pressures-relative",
    "Only flows are given for some of its pieces, so the largest outflow of each was set to 0 mmHg, and only "
    "differences of pressure have meaning there; give one pressure in each piece.",
)


@dataclass(frozen=True)
class Boundaries:
    """For each node a fixed pressure or else NaN, and a fixed inflow or else 0; and which edges they drive."""

    pressures: Floats
    inflows: Floats
    carrying: Mask
    is_estimated: bool
    warnings: tuple[str, ...]

    @property
    def is_boundary(self) -> Mask:
        is_fixed: Mask = ~np.isnan(self.pressures) | (self.inflows != 0)
        return is_fixed


def stated(network: Network, name: str) -> Floats:
    """One of the values that a network may hold for its boundary nodes."""
    return np.array(network.node_data.get(f"boundary_{name}", np.full(len(network.positions), np.nan)))


def node_numbers(network: Network) -> Floats:
    """What the network's file calls each node, or else its row."""
    return network.node_data.get("node_number", np.arange(len(network.positions), dtype=np.float64))


def entering_haematocrits(network: Network, settings: FlowSettings) -> Floats:
    """For each node, that of any blood that enters there."""
    given = stated(network, "haematocrit")
    for node in np.flatnonzero((given < 0) | (given > MOST_HAEMATOCRIT))[:1]:
        raise ValueError(
            f"node {node_numbers(network)[node]:.15g} has a haematocrit of {given[node]:g}; "
            f"give a fraction from 0 to {MOST_HAEMATOCRIT}, such as 0.4"
        )
    return np.where(np.isnan(given), settings.haematocrit, given)


def boundaries_of(network: Network, settings: FlowSettings) -> Boundaries:
    """Those that are given, with estimates if there are none, or if some are marked as unknown."""
    pressures, given_flows, is_lumen = stated(network, "pressure"), stated(network, "flow"), network.radii > 0
    is_given, edges = ~np.isnan(pressures) | ~np.isnan(given_flows), network.edges[is_lumen]
    inflows = np.where(np.isnan(pressures), np.nan_to_num(given_flows), 0)
    is_open, warnings = np.zeros(len(pressures), bool), []
    if not is_given.any() or (stated(network, "unknown") == 1).any():
        is_open, which = _open_ends(network, edges, is_given)
        text = (
            f"Its boundary conditions were estimated, with blood free to pass {which}. Flow and oxygen then describe "
            "the geometry under that assumption, not the tissue; give measured ones with --boundaries."
        )
        warnings.append(coded("boundaries-estimated", text))
    warnings += _anchor_pieces(network.positions, edges, pressures, inflows, is_open)
    carrying = is_lumen.copy()
    carrying[is_lumen] = backbone(edges, ~np.isnan(pressures) | (inflows != 0) | is_open)
    is_open &= np.bincount(network.edges[carrying].ravel(), minlength=len(pressures)) > 0
    if is_open.any():
        diameters = 2 * network.radii[carrying]
        viscosities = viscosity(diameters, np.full(len(diameters), settings.haematocrit), settings)
        conductances = conductance(diameters, network.edge_lengths[carrying], viscosities)
        shears = shear_per_flow(diameters, viscosities) * conductances / settings.target_shear
        pressures = estimated_pressures(
            network.positions, network.edges[carrying], conductances, shears, pressures, inflows, is_open
        )
    return Boundaries(pressures, inflows, carrying, bool(is_open.any() or not is_given.any()), tuple(warnings))


def _open_ends(network: Network, edges: Indices, is_given: Mask) -> tuple[Mask, str]:
    """The first kind of end that lets blood through at all."""
    is_end, is_marked = network.degrees == 1, stated(network, "unknown") == 1
    points = network.positions[:, : network.ndim]
    if network.field:
        low, high = network.field.low[: network.ndim], network.field.high[: network.ndim]
    else:
        low, high = points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf)
    is_near = np.minimum(points - low, high - points).min(axis=1) <= _NEAR_A_FACE
    kinds = {
        "the ends that leave its field": is_end & network.cut,
        f"the ends within {_NEAR_A_FACE:g} µm of its outer faces": is_end & is_near,
    }
    if is_marked.any():  # FlowEstimate's files list a few ends, and mean all the others
        return (is_end | is_marked) & ~is_given, "all ends that have no value"
    for which, is_open in kinds.items():
        if np.bincount(pieces(edges, len(points))[is_open]).max(initial=0) > 1:
            return is_open, which
    return is_end, "all its ends"


def _anchor_pieces(positions: Floats, edges: Indices, pressures: Floats, inflows: Floats, is_open: Mask) -> list[str]:
    """Give a pressure to each piece that has only flows, in place of its largest outflow."""
    labels, n_nodes, warnings = pieces(edges, len(positions)), len(positions), []
    has_pressure = np.isin(labels, labels[~np.isnan(pressures) | is_open])
    entering, leaving = (sums(labels, np.maximum(sign * inflows, 0), n_nodes)[labels] for sign in (1, -1))
    is_loose = ~has_pressure & (inflows != 0)
    if (is_blind := is_loose & ((entering == 0) | (leaving == 0))).any():
        text = (
            f"{is_blind.sum()} of its boundary flows are in pieces that blood only enters or only leaves, and were "
            "not applied; give each such piece an inflow and an outflow, or a pressure."
        )
        warnings.append(coded("boundaries-unbalanced", text))
        inflows[is_blind] = 0
    outlets = np.flatnonzero(is_loose & (inflows < 0))
    if len(outlets):
        outlets = outlets[np.lexsort([*positions[outlets].T, inflows[outlets]])]
        largest = outlets[np.unique(labels[outlets], return_index=True)[1]]
        if (worst := np.abs(leaving[largest] / entering[largest] - 1).max()) > _UNBALANCED:
            text = (
                f"Its outflows differ from its inflows by up to {worst:.0%}, which the largest outflow had to make up; "
                "check the boundary flows."
            )
            warnings.append(coded("boundaries-unbalanced", text))
        pressures[largest], inflows[largest] = 0, 0
        warnings.append(_ONLY_FLOWS)
    return warnings
