"""The columns of `metrics.csv`."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.metrics.angles import smallest_angles
from angioglyph.metrics.box_counting import fractal_dimension
from angioglyph.metrics.catalogue import COVERAGE, METRICS
from angioglyph.metrics.diameter_classes import Limits, by_diameter
from angioglyph.metrics.directions import alignment
from angioglyph.metrics.distances import EdgeIndex, intervessel_distance, tissue_distances
from angioglyph.metrics.meshes import find_meshes, mesh_columns
from angioglyph.metrics.network import Network
from angioglyph.metrics.sections import is_section, measure_section
from angioglyph.metrics.vessels import Vessels, count_components, find_vessels


def measure(network: Network, *, distances: bool = True, diameter_classes: Limits | None = None) -> dict[str, Any]:
    """Every metric of a network, as one row of a table.

    Parameters
    ----------
    network : Network
    distances : bool
        False leaves the distances, the meshes and `fractal_dimension` NaN, which saves most of the time.
    diameter_classes : sequence of float, optional
        Rising diameters, in the network's unit, that part the vessels into classes with columns of their own.

    Returns
    -------
    dict
        The columns that docs/reference/columns.md defines, in the network's unit. An undefined value is NaN.

    Examples
    --------
    >>> row = measure(Network([[0, 0], [3, 0], [3, 4]], [[0, 1], [1, 2]]))
    >>> row["total_length"], row["tortuosity"], row["n_tips"]
    (7.0, 1.4, 2)
    """
    if not isinstance(network, Network):
        raise TypeError(f"measure takes a Network, not a {type(network).__name__}; see read_network and from_networkx")
    vessels = find_vessels(network)
    row = _structure(vessels) | _placement(network) | _supply(vessels, distances)
    row |= _calibre(network) | _pattern(vessels, distances)
    size = network.field.content(network.ndim) if network.field else math.nan
    row |= {name: _ratio(row[METRICS[name].density_of], size) for name in ("branch_point_density", "tip_density")}
    row |= {} if diameter_classes is None else by_diameter(vessels, diameter_classes)
    if is_section(network):
        row = dict.fromkeys(row, math.nan) | measure_section(network)
    coverages = {f"{COVERAGE}{name}": share for name, share in network.provenance.get("coverage", {}).items()}
    row["field_span"] = _field_span(network, row)
    return _scale(network) | row | {name: math.nan if share is None else share for name, share in coverages.items()}


def _ratio(above: Any, below: Any) -> float:
    return float(above / below) if below > 0 else math.nan


def _scale(network: Network) -> dict[str, Any]:
    field = network.field
    return {
        "source": network.provenance.get("source", ""),
        "ndim": network.ndim,
        "unit": network.unit,
        "pixel_size": (field and field.pixel_size) or math.nan,
        "z_step": (field and field.z_step) or math.nan,
        "field_size": field.content(network.ndim) if field else math.nan,
    }


def _field_span(network: Network, row: dict[str, Any]) -> float:
    if network.field is None:
        return math.nan
    return math.sqrt(row["extent_x"] * row["extent_y"] / math.prod(network.field.sides[:2]))


def _structure(vessels: Vessels) -> dict[str, Any]:
    network = vessels.network
    lengths, degrees = network.edge_lengths, network.degrees
    total, n_branch_points, n_components = float(lengths.sum()), int((degrees >= 3).sum()), count_components(network)
    known, angles = ~np.isnan(network.radii), smallest_angles(vessels)
    angles = angles[~np.isnan(angles)]
    return {
        "total_length": total,
        "mean_vessel_length": _ratio(total, len(vessels)),
        "n_vessels": len(vessels),
        "n_branch_points": n_branch_points,
        "n_tips": int(((degrees == 1) & ~network.cut).sum()),
        "n_loops": len(lengths) - int((degrees > 0).sum()) + n_components,
        "n_components": n_components,
        "branch_points_per_length": _ratio(n_branch_points, total),
        "tortuosity": vessels.tortuosity(),
        "mean_diameter": _ratio(2 * (network.radii * lengths)[known].sum(), lengths[known].sum()),
        "branch_angle": _ratio(angles.sum(), len(angles)),
    }


def _placement(network: Network) -> dict[str, Any]:
    points = network.positions[network.degrees > 0]
    extent_x, extent_y = map(float, np.ptp(points[:, :2], axis=0) if len(points) else (0, 0))
    centre = centre_of(network)
    return {
        "extent_x": extent_x,
        "extent_y": extent_y,
        "ellipse_area": math.pi / 4 * extent_x * extent_y,
        **dict(zip(("centre_x", "centre_y", "centre_z"), centre, strict=True)),
        "displacement": math.nan if network.origin is None else math.dist(centre, network.origin),
    }


def centre_of(network: Network) -> list[float]:
    """The length-weighted centre; NaN for a network with no length."""
    weights = np.bincount(network.edges.ravel(), np.repeat(network.edge_lengths, 2), len(network.positions))
    return [_ratio((weights * axis).sum(), weights.sum()) for axis in network.positions.T]


def _supply(vessels: Vessels, distances: bool) -> dict[str, Any]:
    network, field = vessels.network, vessels.network.field
    lengths = network.edge_lengths
    index = EdgeIndex(network) if distances and lengths.any() else None
    row = dict.fromkeys(
        ("volume_fraction", "length_density", "mean_distance", "intervessel_distance", "distance_p95"), math.nan
    )
    if index:
        row["intervessel_distance"] = intervessel_distance(vessels, index)
    if field is None:
        return row
    size = field.content(network.ndim)
    sections = 2 * network.radii if network.ndim == 2 else np.pi * network.radii**2
    from_radii = _ratio((sections * lengths).sum(), size)
    row["volume_fraction"] = from_radii if field.volume_fraction is None else field.volume_fraction
    row["length_density"] = _ratio(lengths.sum(), size)
    of_the_mask = {"mean_distance": field.mean_distance, "distance_p95": field.distance_p95}
    # A region's outline is not stored, so only a whole box can be sampled.
    if index and None in of_the_mask.values() and field.size is None:
        row |= zip(of_the_mask, tissue_distances(network, field, index), strict=True)
    return row | {name: value for name, value in of_the_mask.items() if index and value is not None}


def _calibre(network: Network) -> dict[str, Any]:
    known, lengths = ~np.isnan(network.radii), network.edge_lengths
    return {
        "surface_area": float(2 * np.pi * (network.radii * lengths).sum()),
        "diameter_cv": _cv(network.radii[known], lengths[known]),
    }


def _pattern(vessels: Vessels, in_full: bool) -> dict[str, Any]:
    network = vessels.network
    areas = mesh_columns(find_meshes(vessels))["area"] if in_full else np.empty(0)
    gaps = network.field and network.field.lacunarity
    return {
        **dict(zip(("alignment", "orientation"), alignment(network), strict=True)),
        "n_meshes": len(areas) if in_full and network.ndim == 2 else math.nan,
        "mean_mesh_area": _ratio(areas.sum(), len(areas)),
        "mesh_area_cv": _cv(areas, np.ones(len(areas))) if len(areas) > 1 else math.nan,
        "fractal_dimension": fractal_dimension(network) if in_full else math.nan,
        "lacunarity": math.nan if gaps is None else gaps,
    }


def _cv(values: NDArray[np.float64], weights: NDArray[np.float64]) -> float:
    """The standard deviation of these very values, over their mean."""
    mean = _ratio(values @ weights, weights.sum())
    return _ratio(math.sqrt(_ratio((values - mean) ** 2 @ weights, weights.sum())), mean)
