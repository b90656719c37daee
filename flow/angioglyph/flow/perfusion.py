"""Blood flow in a network: flows, pressures and haematocrits that agree with one another."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from angioglyph.flow.arrays import Floats, Mask, sums
from angioglyph.flow.backbone import pieces
from angioglyph.flow.boundaries import Boundaries, boundaries_of, entering_haematocrits, stated
from angioglyph.flow.pressures import Circuit, incidence
from angioglyph.flow.red_cells import THINNEST, carried_haematocrits
from angioglyph.flow.rheology import conductance, shear_per_flow, speed_per_flow, viscosity
from angioglyph.flow.settings import MOST_HAEMATOCRIT, FlowSettings
from angioglyph.metrics import Network
from angioglyph.metrics.support import coded

MOST_PASSES, _TOLERANCE = 400, 1e-6
_BALANCED, _TRICKLE = 1e-6, 1e-7  # of the greatest flow
_MOST_DROP = 200.0  # mmHg, more than a heart gives


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Flow:
    """The blood flow in a network. No value is NaN.

    Attributes
    ----------
    network : Network
        With the arrays below in its `edge_data` and `node_data`, to be drawn or saved.
    settings : FlowSettings
    flow : (n_edges,) array
        In nl/min; positive from an edge's first node to its second.
    speed, shear, haematocrit : (n_edges,) array
        Mean speed in mm/s, wall shear stress in dyn/cm², and discharge haematocrit. All are 0 where nothing flows.
    pressure : (n_nodes,) array
        In mmHg. A dead end has that of its opening, and a piece with no boundary the network's lowest.
    boundaries : {"given", "estimated"}
    converged : bool
    warnings : tuple of str
    """

    network: Network
    settings: FlowSettings
    flow: Floats
    speed: Floats
    shear: Floats
    haematocrit: Floats
    pressure: Floats
    boundaries: Literal["given", "estimated"]
    converged: bool
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Flow: {len(self.flow)} edges, {self.boundaries} boundaries>"

    def summary(self) -> dict[str, Any]:
        """Its columns of `metrics.csv`. The means are weighted by length, over the vessels that carry flow."""
        lengths = self.network.edge_lengths
        perfused = lengths * (self.flow != 0)
        return {
            "boundaries": self.boundaries,
            "perfused_fraction": float(perfused.sum() / (lengths.sum() or 1)),
            "mean_speed": float(self.speed @ perfused / (perfused.sum() or 1)),
            "mean_shear": float(self.shear @ perfused / (perfused.sum() or 1)),
        }


def solve_flow(network: Network, settings: FlowSettings | Mapping[str, Any] | None = None) -> Flow:
    """Poiseuille flow, with the in vivo viscosity of blood and phase separation of red cells.

    Parameters
    ----------
    network : Network
        In µm, with radii. Its boundary conditions are `boundary_pressure` (mmHg) and `boundary_flow` (nl/min,
        inwards) in its `node_data`, from a `.dat` file or `read_boundaries`. Without any, they are estimated.
    settings : FlowSettings or mapping, optional

    Returns
    -------
    Flow

    Examples
    --------
    >>> tube = Network([[0, 0], [1000, 0]], [[0, 1]], 5, node_data={"boundary_pressure": [40, 20]})
    >>> solve_flow(tube, FlowSettings(viscosity="constant")).flow.round(2)
    array([13.09])
    """
    settings = settings if isinstance(settings, FlowSettings) else FlowSettings(**settings or {})
    if network.unit != "um":
        made = "its image" if network.field else "it"
        remedy = "--pixel-size" if network.field else "--graph-scale"
        raise ValueError(f"its lengths are in pixels, and flow needs µm; run flow on {made} with {remedy}")
    if n_unknown := np.isnan(network.radii).sum():
        raise ValueError(f"{n_unknown} of its edges have no radius, and flow depends on its fourth power; add them")
    if settings.flows == "file":
        flows, haematocrits, pressures, warnings = _of_the_file(network, settings)
        is_estimated, converged = False, True
    else:
        boundaries = boundaries_of(network, settings)
        flows, haematocrits, pressures, fault = _iterated(network, boundaries, settings)
        is_estimated, converged, warnings = boundaries.is_estimated, not fault, [*boundaries.warnings, *fault]
    flows = flows * settings.flow_scale
    pressures = _everywhere(network, pressures, settings.flow_scale)
    diameters = np.where(network.radii > 0, 2 * network.radii, 1)
    on_edges = {
        "flow": flows,
        "speed": np.abs(flows) * speed_per_flow(diameters),
        "haematocrit": haematocrits,
        "shear": np.abs(flows) * shear_per_flow(diameters, viscosity(diameters, haematocrits, settings)),
    }
    kept = {name: values for name, values in network.edge_data.items() if name != "blood_po2"}  # of other flows
    return Flow(
        network=network.replace(node_data={**network.node_data, "pressure": pressures}, edge_data=kept | on_edges),
        settings=settings,
        **on_edges,
        pressure=pressures,
        boundaries="estimated" if is_estimated else "given",
        converged=converged,
        warnings=(
            *warnings,
            *_doubts(network, flows, np.ptp(pressures) / settings.flow_scale if len(pressures) else 0),
        ),
    )


def _iterated(
    network: Network, boundaries: Boundaries, settings: FlowSettings
) -> tuple[Floats, Floats, Floats, list[str]]:
    """Flows, haematocrits, pressures (NaN where nothing fixes them), and a warning if they did not converge.

    Taking each pass's haematocrits whole would oscillate. Each edge's moves part of the way: less after it has
    overshot, and more while it keeps its direction. Convergence is judged on the whole change.
    """
    carrying, n_edges = boundaries.carrying, len(network.edges)
    edges, diameters, lengths = network.edges[carrying], 2 * network.radii[carrying], network.edge_lengths[carrying]
    entering = np.where(boundaries.is_boundary, entering_haematocrits(network, settings), np.nan)
    circuit = Circuit(edges, boundaries.pressures, boundaries.inflows)
    current, last = np.full(len(edges), settings.haematocrit), np.zeros(len(edges))
    steps = np.full(len(edges), 0.5 if settings.viscosity == "invivo" else 1)
    flows, carried, pressures, change, imbalance = np.zeros(0), np.zeros(0), boundaries.pressures, 0.0, 0.0
    for n_passes in range(MOST_PASSES if len(edges) else 0):
        if settings.viscosity == "invivo" or not n_passes:
            conductances = conductance(diameters, lengths, viscosity(diameters, current, settings))
            pressures, flows, imbalance = circuit.solve(conductances)
        if not settings.phase_separation:
            carried, change = current * (flows != 0), 0.0
            break
        carried = carried_haematocrits(edges, diameters, flows, pressures, entering, current)
        change = np.abs(carried - current)[np.abs(flows) > _TRICKLE * np.abs(flows).max()].max(initial=0)
        if change < _TOLERANCE:
            break
        steps = np.where((carried - current) * last < 0, steps / 2, np.minimum(1.2 * steps, 1))
        last = carried - current
        current += steps * last
    all_flows, haematocrits = np.zeros(n_edges), np.zeros(n_edges)
    all_flows[carrying], haematocrits[carrying] = flows, carried
    is_solved = np.bincount(edges.ravel(), minlength=len(pressures)) > 0
    faults = []
    if change >= _TOLERANCE or not imbalance <= _BALANCED:
        text = (
            f"The flows did not converge: haematocrit still changed by {change:.1g} in a pass, and blood failed to "
            f"balance by {imbalance:.1g} of the greatest flow. The last pass is given; "
            "try --set phase_separation=false, and check the thinnest vessels."
        )
        faults.append(coded("flow-not-converged", text))
    return all_flows, haematocrits, np.where(is_solved, pressures, boundaries.pressures), faults


def _everywhere(network: Network, pressures: Floats, scale: float) -> Floats:
    """With the pressures of still blood, and with all differences scaled as the flows are."""
    is_known = ~np.isnan(pressures)
    lowest = pressures[is_known].min() if is_known.any() else 0.0
    labels = pieces(network.edges[~is_known[network.edges].all(axis=1) & (network.radii > 0)], len(pressures))
    openings = np.full(len(pressures), lowest)
    openings[labels[is_known]] = pressures[is_known]
    filled = np.where(is_known, pressures, openings[labels])
    return filled if scale == 1 else lowest + scale * (filled - lowest)


def _of_the_file(network: Network, settings: FlowSettings) -> tuple[Floats, Floats, Floats, list[str]]:
    """The pressures are those that come nearest to driving these flows, from 0 in each piece's lowest node."""
    if "file_flow" not in network.edge_data:
        raise ValueError("it carries no flows, as some .dat files do; leave out flows=file")
    flows, n_nodes = np.nan_to_num(network.edge_data["file_flow"]) * (network.radii > 0), len(network.positions)
    haematocrits = np.nan_to_num(network.edge_data.get("file_haematocrit", flows * np.nan), nan=settings.haematocrit)
    if ((haematocrits < 0) | (haematocrits > 1)).any():
        raise ValueError("some of its haematocrits are not between 0 and 1; give them as fractions, such as 0.4")
    moving: Mask = flows != 0
    edges, diameters = network.edges[moving], 2 * network.radii[moving]
    haematocrits = np.minimum(haematocrits, MOST_HAEMATOCRIT) * moving
    entering, labels = incidence(edges, n_nodes).T @ flows[moving], pieces(edges, n_nodes)
    anchors, lowest = np.full(n_nodes, np.nan), np.full(n_nodes, np.inf)
    anchors[np.unique(labels, return_index=True)[1]] = 0
    viscosities = viscosity(diameters, haematocrits[moving], settings)
    pressures = Circuit(edges, anchors, entering).solve(
        conductance(diameters, network.edge_lengths[moving], viscosities)
    )[0]
    np.minimum.at(lowest, labels, pressures)
    through = sums(edges.ravel(), np.repeat(np.abs(flows[moving]), 2), n_nodes)
    is_inner = (network.degrees > 1) & np.isnan(stated(network, "flow")) & np.isnan(stated(network, "pressure"))
    warnings = []
    if n_leaks := (is_inner & (np.abs(entering) > 0.02 * through + 2e-3)).sum():
        text = f"Its own flows do not balance at {n_leaks} inner nodes; mend them, or leave out flows=file."
        warnings.append(coded("flows-unbalanced", text))
    return flows, haematocrits, np.where(through > 0, pressures - lowest[labels], np.nan), warnings


def _doubts(network: Network, flows: Floats, drop: float) -> list[str]:
    warnings, lengths = [], network.edge_lengths
    if not flows.any():
        text = "No blood flows: no vessel joins an inflow to an outflow. Check its boundary conditions and its tracing."
        warnings.append(coded("no-flow", text))
    elif (
        share := lengths[(flows != 0) & (2 * network.radii < THINNEST)].sum() / (lengths[flows != 0].sum() or 1)
    ) > 0.005:
        text = (
            f"{share:.0%} of its perfused length is under {THINNEST} µm wide, where no red cell passes and the laws "
            "of viscosity do not hold; check its scale and its diameters."
        )
        warnings.append(coded("vessels-too-thin", text))
    if drop > _MOST_DROP:
        text = (
            f"Its pressures span {drop:,.0f} mmHg, more than a heart gives; "
            "check the boundary flows, and look for a vessel that was traced too thin."
        )
        warnings.append(coded("pressure-unlikely", text))
    return warnings
