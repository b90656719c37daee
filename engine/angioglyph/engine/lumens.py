"""The vessels' radii, which describe the lumen. The mechanics never read them."""

import math

import numpy as np
from numpy.typing import NDArray

from angioglyph.engine.parameters import Parameters
from angioglyph.metrics import Network
from angioglyph.metrics.support import find_vessels


def with_radii(network: Network, names: NDArray[np.integer], p: Parameters, seed: int) -> Network:
    """One log-normal radius for each vessel. It goes with one of its oldest cells, and so mostly lasts as it grows."""
    mean = p.vessel_radius or p.cell_radius
    if not p.radius_spread or not len(network.edges):
        return network.replace(radii=mean)
    vessels = find_vessels(network)
    # A branch point is older than its arms, and they would share its draw.
    ages = np.where(network.degrees >= 3, names.max() + 1, names)[network.edges]
    owners = np.minimum.reduceat(ages.min(axis=1)[vessels.edges], vessels.bounds[:-1])
    owners = np.where(owners > names.max(), names[vessels.ends].max(axis=1), owners)
    sigma = math.sqrt(math.log1p(p.radius_spread**2))
    draws = np.random.default_rng([seed, 1]).normal(size=int(names.max()) + 1)
    return network.replace(radii=mean * np.exp(sigma * draws[owners] - sigma**2 / 2)[vessels.labels])
