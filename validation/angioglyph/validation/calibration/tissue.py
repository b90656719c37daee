"""What a fit of the `tissue` preset searches, and how long for, when the user does not say."""

import math

import numpy as np

from angioglyph.engine import PRESETS, Parameters
from angioglyph.validation.equivalence.specimens import Specimens

_FRAGMENTS = 0.25, 6.0  # per mm of the data's vessel; the last would be a fifth of its length
_RADII = 0.5, 1.6  # of the data's
_RANGES = {"sprouting": (4e-5, 8e-4), "steps": (350, 1400), "noise": (0.15, 1.5), "radius_spread": (0.05, 1.5)}

# In seconds of one core, measured on graphs and on stacks.
_WORK, _PER_CELL, _PER_VOXEL = 800, 2e-4, 1e-6
_BUDGETS = 400, 1500


def default_ranges(specimens: Specimens, parameters: Parameters) -> dict[str, tuple[float, float]]:
    """Those of the start and the radius follow the data. A value that the user has set is not fitted."""
    densities, diameters = 1e6 * _densities(specimens, parameters), specimens.table["mean_diameter"].dropna()
    densities = densities[densities > 0]
    ranges = {"fragment_density": _around(np.exp(np.log(densities).mean()), _FRAGMENTS), **_RANGES}
    if len(diameters):
        ranges["vessel_radius"] = _around(np.exp(np.log(diameters).mean()) / 2, _RADII)
    else:
        del ranges["radius_spread"]
    return {
        name: ends for name, ends in ranges.items() if getattr(parameters, name) == getattr(PRESETS["tissue"], name)
    }


def expected_cells(specimens: Specimens, parameters: Parameters) -> np.ndarray:
    """In each specimen's box, at that specimen's density."""
    volumes = [math.prod(view.boxed(parameters).domain) for view in specimens.views]
    return np.asarray(_densities(specimens, parameters) * volumes / (2 * parameters.cell_radius))


def default_budget(specimens: Specimens, parameters: Parameters, n_fits: int = 1) -> int:
    """About eight minutes' worth on two cores, within limits."""
    voxels = [
        math.prod(view.sides or ()) / view.pixel_size**2 / (view.z_step or 1) * (view.kind != "graph")
        for view in specimens.views
    ]
    each = _PER_CELL * expected_cells(specimens, parameters).mean() + _PER_VOXEL * np.mean(voxels)
    return int(np.clip(round(_WORK / n_fits / each, -2), *_BUDGETS))


def _densities(specimens: Specimens, parameters: Parameters) -> np.ndarray:
    """Length per volume, in µm."""
    depths = [1 if view.ndim == 3 else view.depth or 2 * parameters.cell_radius for view in specimens.views]
    return np.asarray(np.nan_to_num(specimens.table["length_density"].to_numpy(float)) / depths)


def _around(value: float, factors: tuple[float, float]) -> tuple[float, float]:
    low, high = (float(f"{value * factor:.2g}") for factor in factors)
    return low, high
