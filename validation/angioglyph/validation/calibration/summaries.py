"""The numbers that a fit tries to match: those elements of the glyph that growth decides, and waviness."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_FLOOR = 0.02  # of the data's mean; it keeps the logarithm of an empty field finite
_STRAIGHT, _SMOOTH = 0.01, 0.001  # likewise, for tortuosity − 1 and for waviness


def summarised(
    table: pd.DataFrame, data: pd.DataFrame, like_fields: bool, fitted: Collection[str], *, as_tissue: bool = False
) -> pd.DataFrame:
    """Each row's summaries, on scales where a difference of 0.1 is about 10%.

    Diameters count only when a radius is fitted: the model cannot otherwise change them. A tissue fills its field,
    so it has no extents, and its free ends and gaps show how far it has matured.
    """
    sizes = ["total_length", "extent_x", "extent_y"] if like_fields and not as_tissue else ["length_density"]
    sizes += ["branch_points_per_length", *(["mean_distance"] if as_tissue else [])]
    sizes += ["mean_diameter"] if {"cell_radius", "vessel_radius"} & set(fitted) else []
    sizes += ["diameter_cv"] if "radius_spread" in fitted else []
    columns = {}
    for name in sizes:
        if data[name].notna().all() or data[name].mean() > 0:
            floor = _FLOOR * (data[name].mean() or 1e-3)
            columns[name] = np.log(table[name].fillna(0) + floor)
    columns["tortuosity"] = np.log(table["tortuosity"].fillna(1) - 1 + _STRAIGHT)
    if data["waviness"].notna().any():
        columns["waviness"] = np.log(table["waviness"].fillna(0) + _SMOOTH)
    if as_tissue:
        for name in ("n_tips", "n_loops"):  # one more of each, since a small field may hold none
            columns[name] = np.log((table[name] + 1) / (table["n_branch_points"] + 1))
    elif like_fields and data["displacement"].notna().any():
        span = data[["extent_x", "extent_y"]].mean().max()
        for axis in "xy":
            columns[f"hairpin_{axis}"] = (table[f"centre_{axis}"] - table[f"origin_{axis}"]).fillna(0) / span
    return pd.DataFrame(columns)


def of_study(subjects: NDArray[np.float64]) -> NDArray[np.float64]:
    """The mean over subjects (the last axis but one), less a tenth at each end: now and then a run fails to grow."""
    n = subjects.shape[-2]
    spare = (n + 2) // 10
    mean: NDArray[np.float64] = np.sort(subjects, axis=-2)[..., spare : n - spare, :].mean(axis=-2)
    return mean
