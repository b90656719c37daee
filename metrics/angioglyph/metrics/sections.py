"""A thin section is a network of bare nodes, one for each vessel's profile, with their sizes in its provenance."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import KDTree

from angioglyph.metrics.network import Network

if TYPE_CHECKING:
    import pandas as pd

_OF_THE_MASK = ("volume_fraction", "mean_distance", "distance_p95", "lacunarity")


def is_section(network: Network) -> bool:
    """Whether its nodes stand for profiles."""
    profiles = network.provenance.get("profiles")
    return profiles is not None and not len(network.edges) and len(profiles["area"]) == len(network.positions)


def measure_section(network: Network) -> dict[str, Any]:
    """The metrics that a section has. Sizes are those of the profiles that the frame does not cut, if there are any."""
    field, count, profiles = network.field, len(network.positions), network.provenance["profiles"]
    whole = network.cut if network.cut.all() else ~network.cut
    area, diameter = (
        float(np.mean(profiles[name], where=whole)) if count else math.nan for name in ("area", "diameter")
    )
    gaps = KDTree(network.positions).query(network.positions, 2)[0][:, 1] if count > 1 else [math.nan]
    return {
        "mean_diameter": diameter,
        "diameter_cv": float(np.std(profiles["diameter"], where=whole) / diameter) if diameter > 0 else math.nan,
        **{name: value for name in _OF_THE_MASK if (value := getattr(field, name, None)) is not None},
        "intervessel_distance": float(np.mean(gaps)),
        "n_profiles": count,
        "profile_density": count / field.content(2) if field else math.nan,
        "mean_profile_area": area,
    }


def measure_profiles(network: Network) -> "pd.DataFrame":
    """One row for each profile."""
    import pandas as pd

    (x, y, _), numbers = network.positions.T, np.arange(1, len(network.positions) + 1)
    sizes = {name: np.array(values, float) for name, values in network.provenance["profiles"].items()}
    return pd.DataFrame({"profile": numbers, **sizes, "x": x, "y": y, "cut": network.cut, "unit": network.unit})
