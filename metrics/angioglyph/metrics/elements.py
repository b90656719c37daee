"""The tables with a row for each vessel, branch point or mesh."""

from typing import TYPE_CHECKING, Any

import numpy as np

from angioglyph.metrics.angles import smallest_angles, widest_radii
from angioglyph.metrics.directions import azimuths
from angioglyph.metrics.meshes import find_meshes, mesh_columns
from angioglyph.metrics.network import Network
from angioglyph.metrics.vessels import find_vessels

if TYPE_CHECKING:
    import pandas as pd


def measure_vessels(network: Network) -> "pd.DataFrame":
    """One row per vessel.

    Parameters
    ----------
    network : Network

    Returns
    -------
    DataFrame
        `vessel` (from 1), `length`, `chord`, `tortuosity`, `mean_diameter`, the midpoint `x`, `y`, `z`,
        `cut` (whether the field's edge ends it, so that its true length is greater), `unit`, `volume`,
        `surface_area`, and the chord's `direction` from x and `elevation` from the xy plane, in degrees.

    Examples
    --------
    >>> measure_vessels(Network([[0, 0], [3, 4]], [[0, 1]]))["length"].tolist()
    [5.0]
    """
    vessels = find_vessels(network)
    middles = vessels.points_at(np.arange(len(vessels)), vessels.lengths / 2)
    chords = np.diff(network.positions[vessels.ends], axis=1)[:, 0]
    elevations = np.degrees(np.arctan2(np.abs(chords[:, 2]), np.hypot(chords[:, 0], chords[:, 1])))
    return _table(
        "vessel",
        length=vessels.lengths,
        chord=vessels.chords,
        tortuosity=vessels.tortuosities,
        mean_diameter=vessels.diameters,
        **dict(zip("xyz", middles.T, strict=True)),
        cut=network.cut[vessels.ends].any(axis=1),
        unit=network.unit,
        volume=vessels.sums(np.pi * network.radii**2 * network.edge_lengths),
        surface_area=vessels.sums(2 * np.pi * network.radii * network.edge_lengths),
        direction=azimuths(chords),
        elevation=np.where(vessels.chords > 0, elevations, np.nan),
    )


def measure_branch_points(network: Network) -> "pd.DataFrame":
    """One row per branch point.

    Parameters
    ----------
    network : Network

    Returns
    -------
    DataFrame
        `branch_point` (from 1), `x`, `y`, `z`, `degree`, `branch_angle` (the smallest between two arms, in
        degrees), `diameter` (of its widest edge) and `unit`.

    Examples
    --------
    >>> tee = Network([[0, 0], [-9, 0], [9, 0], [0, 9]], [[0, 1], [0, 2], [0, 3]])
    >>> measure_branch_points(tee)["degree"].tolist()
    [3]
    """
    nodes = network.degrees >= 3
    widest = widest_radii(network)[nodes]
    return _table(
        "branch_point",
        **dict(zip("xyz", network.positions[nodes].T, strict=True)),
        degree=network.degrees[nodes],
        branch_angle=smallest_angles(find_vessels(network))[nodes],
        diameter=np.where(widest > 0, 2 * widest, np.nan),
        unit=network.unit,
    )


def measure_meshes(network: Network) -> "pd.DataFrame":
    """One row per region that the centrelines of a flat network enclose; none in 3D.

    Parameters
    ----------
    network : Network

    Returns
    -------
    DataFrame
        `mesh` (from 1), `area`, `perimeter`, the centroid `x`, `y`, and `unit`.

    Examples
    --------
    >>> measure_meshes(Network([[0, 0], [3, 0], [3, 4]], [[0, 1], [1, 2], [2, 0]]))["area"].tolist()
    [6.0]
    """
    return _table("mesh", **mesh_columns(find_meshes(find_vessels(network))), unit=network.unit)


def _table(counter: str, **columns: Any) -> "pd.DataFrame":
    import pandas as pd  # `measure` alone should not pay for it

    return pd.DataFrame({counter: np.arange(1, len(columns["x"]) + 1), **columns})
