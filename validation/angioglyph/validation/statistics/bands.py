"""Pool the bands of each image into zones, so that no image counts several times in one test."""

import pandas as pd

from angioglyph.metrics.support import COVERAGE, is_metric

RIM, CORE, OUTSIDE = "rim", "core", "outside"

_SAMPLE = ("source", "group", "subject", "stem")
_SUMMED = ("field_size", "total_length", "n_branch_points", "n_tips", "n_profiles", "surface_area")
_BY_FIELD = ("length_density", "profile_density", "volume_fraction", "branch_point_density", "tip_density")
_BY_VESSEL = ("mean_diameter", "branch_points_per_length", "mean_profile_area")


def has_bands(table: pd.DataFrame) -> bool:
    """Whether its rows are those of --bands."""
    return {"band", "band_from", "band_to"} <= set(table) and bool(_bands(table).notna().any())


def whole_regions(table: pd.DataFrame) -> pd.DataFrame:
    """One row for each image, of all that lies within the edge. A table without bands stays as it is."""
    return _pooled(table[~(_bands(table) < 0)]) if has_bands(table) else table


def zones(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The core, which is all below the first band; that band, the rim; and the band just outside. Those there are."""
    bands = _bands(table)
    parts = {CORE: table[bands > 1], RIM: table[bands == 1], OUTSIDE: table[bands == -1]}
    return {name: _pooled(part) for name, part in parts.items() if len(part)}


def _bands(table: pd.DataFrame) -> pd.Series:
    return pd.to_numeric(table["band"], errors="coerce")


def _pooled(table: pd.DataFrame) -> pd.DataFrame:
    """Only what adds up over bands is kept. A band's edges cut vessels, so their number, length and bends do not."""
    samples = table.groupby([name for name in _SAMPLE if name in table], sort=False, dropna=False).ngroup()
    coverages = [name for name in map(str, table) if name.startswith(COVERAGE)]
    summed = [*_SUMMED, *(name for name in table if is_metric(name) and name.startswith("total_length_"))]
    by_field = [*_BY_FIELD, *(name for name in table if is_metric(name) and name.startswith("length_density_"))]
    values = table.reindex(columns=[*summed, *by_field, *_BY_VESSEL, "mean_distance", *coverages]).astype(float)
    vessels = values["total_length"].fillna(values["n_profiles"])
    weights = dict.fromkeys(by_field, values["field_size"]) | dict.fromkeys((*_BY_VESSEL, *coverages), vessels)
    weights["mean_distance"] = values["field_size"] * (1 - values["volume_fraction"])
    pooled = values[summed].groupby(samples).sum(min_count=1)
    for name, weight in weights.items():
        known = weight.where(values[name].notna())
        pooled[name] = (values[name] * known).groupby(samples).sum(min_count=1) / known.groupby(samples).sum()
    rest = table.drop(columns=[*filter(is_metric, table), *values, "band", "band_from", "band_to"], errors="ignore")
    return rest.groupby(samples).first().join(pooled[[name for name in pooled if name in table]]).reset_index(drop=True)
