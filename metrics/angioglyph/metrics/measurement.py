"""The columns of `metrics.csv` and `vessels.csv`."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from angioglyph.metrics.angles import smallest_angles
from angioglyph.metrics.catalogue import COVERAGE
from angioglyph.metrics.distances import EdgeIndex, intervessel_distance, mean_distance
from angioglyph.metrics.network import Network
from angioglyph.metrics.sections import is_section, measure_section
from angioglyph.metrics.vessels import Vessels, count_components, find_vessels

if TYPE_CHECKING:
    import pandas as pd


def measure(network: Network, *, distances: bool = True) -> dict[str, Any]:
    """Every metric of a network, as one row of a table.

    Parameters
    ----------
    network : Network
    distances : bool
        False leaves `mean_distance` and `intervessel_distance` NaN, which saves most of the time.

    Returns
    -------
    dict
        The columns that docs/metrics.md defines, in the network's unit. An undefined value is NaN.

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
    if is_section(network):
        row = dict.fromkeys(row, math.nan) | measure_section(network)
    coverages = {f"{COVERAGE}{name}": share for name, share in network.provenance.get("coverage", {}).items()}
    row["field_span"] = _field_span(network, row)
    return _scale(network) | row | {name: math.nan if share is None else share for name, share in coverages.items()}


def measure_vessels(network: Network) -> "pd.DataFrame":
    """One row per vessel.

    Returns
    -------
    DataFrame
        `vessel` (from 1), `length`, `chord`, `tortuosity`, `mean_diameter`, the midpoint `x`, `y`, `z`,
        `cut` (whether the field's edge ends it, so that its true length is greater) and `unit`.

    Examples
    --------
    >>> measure_vessels(Network([[0, 0], [3, 4]], [[0, 1]]))["length"].tolist()
    [5.0]
    """
    import pandas as pd  # `measure` alone should not pay for it

    vessels, known = find_vessels(network), ~np.isnan(network.radii)
    middles = vessels.points_at(np.arange(len(vessels)), vessels.lengths / 2)
    with np.errstate(invalid="ignore"):
        radii = vessels.sums(np.nan_to_num(network.radii) * network.edge_lengths)
        radii /= vessels.sums(known * network.edge_lengths)
    return pd.DataFrame(
        {
            "vessel": np.arange(1, len(vessels) + 1),
            "length": vessels.lengths,
            "chord": vessels.chords,
            "tortuosity": np.maximum(vessels.lengths / np.where(vessels.chords > 0, vessels.chords, np.nan), 1),
            "mean_diameter": 2 * radii,
            **dict(zip("xyz", middles.T, strict=True)),
            "cut": network.cut[vessels.ends].any(axis=1),
            "unit": network.unit,
        }
    )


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
    open_ended, known, angles = ~np.isnan(vessels.chords), ~np.isnan(network.radii), smallest_angles(vessels)
    tortuosity = _ratio(vessels.lengths[open_ended].sum(), vessels.chords[open_ended].sum())
    return {
        "total_length": total,
        "mean_vessel_length": _ratio(total, len(vessels)),
        "n_vessels": len(vessels),
        "n_branch_points": n_branch_points,
        "n_tips": int(((degrees == 1) & ~network.cut).sum()),
        "n_loops": len(lengths) - int((degrees > 0).sum()) + n_components,
        "n_components": n_components,
        "branch_points_per_length": _ratio(n_branch_points, total),
        "tortuosity": float(np.maximum(tortuosity, 1)),  # rounding can leave a straight vessel just under 1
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
    row = dict.fromkeys(("volume_fraction", "length_density", "mean_distance", "intervessel_distance"), math.nan)
    if index:
        row["intervessel_distance"] = intervessel_distance(vessels, index)
    if field is None:
        return row
    size = field.content(network.ndim)
    sections = 2 * network.radii if network.ndim == 2 else np.pi * network.radii**2
    from_radii = _ratio((sections * lengths).sum(), size)
    row["volume_fraction"] = from_radii if field.volume_fraction is None else field.volume_fraction
    row["length_density"] = _ratio(lengths.sum(), size)
    if index and field.mean_distance is not None:
        row["mean_distance"] = field.mean_distance
    elif index and field.size is None:  # a region's outline is not stored, so only a whole box can be sampled
        row["mean_distance"] = mean_distance(network, field, index)
    return row
