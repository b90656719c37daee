"""From rows of measurements to one row per subject and group, and the metrics that may be compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from angioglyph.metrics.support import METRICS, metric_of, tested_metrics
from angioglyph.workflows.support import listed

LIKE_SIZE = 1.1
"""Fields are of like size when the largest is at most this many times the smallest."""

_DENSITIES = {metric.density_of: name for name, metric in METRICS.items() if metric.density_of}
_OF_SECTIONS = ("profile_density", "mean_profile_area", "n_profiles")
_CONTEXT = ("centre_x", "centre_y", "origin_x", "origin_y", "chemotaxis", "field_size", "field_span")


@dataclass(frozen=True, eq=False)
class Subjects:
    """`table` has `group`, `subject`, `n_samples`, `unit`, and each subject's mean of every metric."""

    table: pd.DataFrame
    metrics: list[str]  # that have a row in `tests.csv`
    tested: list[str]
    like_fields: bool

    @property
    def length(self) -> Literal["total_length", "length_density", "profile_density"]:
        """What the glyph's arc shows."""
        if "profile_density" in self.metrics:
            return "profile_density"
        gives_way = "length_density" in self.tested and "total_length" not in self.tested
        return "total_length" if self.like_fields and not gives_way else "length_density"

    @property
    def glyph_metrics(self) -> list[str]:
        """The tested metrics that the glyph shows."""
        shown = (self.length, "extent_x", "extent_y", "branch_points_per_length", "volume_fraction", "mean_diameter")
        return [metric for metric in (*shown, "tortuosity", "displacement") if metric in self.tested]

    @property
    def redundant_metrics(self) -> list[str]:
        """Tested metrics that only repeat another, when all fields are of one size."""
        return ["length_density", "n_profiles"] if self.table["field_size"].nunique() == 1 else []

    def of(self, group: object) -> pd.DataFrame:
        """One group's rows, indexed by subject."""
        return self.table[self.table["group"] == group].set_index("subject")


def average_subjects(
    table: pd.DataFrame,
    *,
    like_fields: bool | None = None,
    extra: Sequence[str] = (),
    factors: Sequence[str] = (),
    covariates: Sequence[str] = (),
) -> Subjects:
    """Check that the rows can be compared, and average each subject's within its group and the levels of `factors`."""
    table = _labelled(table)
    refuse_unlike(table)
    measured = sorted(tested_metrics(table, like_fields=True), key=lambda name: metric_of(name).tested != "always")
    values = _numbers(table, list(dict.fromkeys([*measured, *_CONTEXT, *extra, *covariates, *_DENSITIES.values()])))
    sizes = values["field_size"] if "field_size" in table else values["total_length"] / values["length_density"]
    if like_fields is None:
        unknown = sizes.isna() & (values["total_length"] != 0)
        like_fields = bool(sizes.isna().all() or (not unknown.any() and sizes.max() <= LIKE_SIZE * sizes.min()))
    empty = values["length_density"].to_numpy() == 0
    for count, density in _DENSITIES.items():
        counts = values[count].to_numpy()
        values[density] = values[density].fillna((counts / sizes).mask(empty & (counts == 0), 0))
    if "orientation" in values:
        values["orientation"] = _around_their_mean(values["orientation"])
    known = values.notna().any()
    values = values.drop(columns=[name for name in _OF_SECTIONS if not known[name]])
    wanted = dict.fromkeys([*tested_metrics(table, like_fields=like_fields), *extra])
    metrics = [metric for metric in wanted if known[metric]]
    if not metrics:
        raise ValueError("the table holds no metric that can be compared; name your own columns with --metrics")
    grouped = values.groupby([table[name] for name in ("group", "subject", *factors)], sort=False, observed=True)
    means = grouped.mean().assign(n_samples=grouped.size(), unit=table["unit"].iloc[0] if "unit" in table else "um")
    means = means.assign(ndim=2 if (_dimensions(table) == 2).any() else 3)
    return Subjects(means.drop(columns=list(factors), errors="ignore").reset_index(), metrics, metrics, like_fields)


def refuse_unlike(table: pd.DataFrame) -> None:
    """Micrometres are never compared with pixels, nor 2D with 3D."""
    names = (
        table["source"] if "source" in table else pd.Series([f"row {i + 1}" for i in range(len(table))], table.index)
    )
    if "unit" in table and table["unit"].nunique() > 1:
        pixels = table["unit"] == "px"
        raise ValueError(
            f"pixels ({listed(names[pixels])}) cannot be compared with micrometres ({listed(names[~pixels], 3)}); "
            "give the missing scale with --pixel-size, or in the sample sheet's pixel_size column"
        )
    ndim = _dimensions(table)
    if ndim.nunique() > 1:
        flat = ndim == 2
        raise ValueError(
            f"2D ({listed(names[flat])}) cannot be compared with 3D ({listed(names[ndim == 3])}); "
            "compare each kind on its own, or project the stacks to 2D first"
        )


def _around_their_mean(directions: pd.Series) -> pd.Series:
    """179° is next to 1°. Each is turned by 180° if that brings it nearer to their circular mean."""
    mean = np.degrees(np.angle(np.nansum(np.exp(2j * np.radians(directions.to_numpy()))))) / 2 % 180
    return directions - 180 * ((directions - mean) / 180).round()


def _dimensions(table: pd.DataFrame) -> pd.Series:
    """Each row's `ndim`; NaN for an empty graph with no field, which is neither flat nor deep."""
    known = table.reindex(columns=["ndim", "total_length", "field_size"])
    return known["ndim"].mask((known["total_length"] == 0) & known["field_size"].isna())


def _labelled(table: pd.DataFrame) -> pd.DataFrame:
    if "group" not in table or table.empty:
        raise ValueError("the table has no `group` column, or no rows; name each row's group in that column")
    table = table.reset_index(drop=True)
    if "subject" not in table or table["subject"].isna().all():
        table = table.assign(subject=table.index + 1)
    for column in ("group", "subject"):
        blank = table[column].isna() | (table[column].astype(str).str.strip() == "")
        if blank.any():
            raise ValueError(f"row {listed(table.index[blank] + 1)} of the table has no {column}; fill it in")
    return table.assign(group=table["group"].astype(object), subject=table["subject"].astype(str))


def _numbers(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    given = table.reindex(columns=columns)
    numeric = all(dtype.kind in "fiu" for dtype in given.dtypes)
    given = given if numeric else given.mask(given == "")
    cells = (given if numeric else given.apply(pd.to_numeric, errors="coerce")).to_numpy(float, na_value=np.nan)
    values = pd.DataFrame(cells, given.index, columns, copy=True)
    for row, column in np.argwhere(np.isnan(cells) & given.notna().to_numpy() | np.isinf(cells)):
        raise ValueError(
            f"row {row + 1} has {given.iat[row, column]!r} for {columns[column]}; give a number, or leave it empty"
        )
    return values
