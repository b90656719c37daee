"""Each metric, declared once: what readers call it, its unit, and when groups are tested on it."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple


class Metric(NamedTuple):
    """A column of a table, or a row of a test."""

    label: str
    unit: str = ""  # that readers see, for data in µm; "{field}" stands for the power of the field's area or volume
    power: int = 0  # of length, leaving out the field's
    tested: Literal["always", "like fields", "unlike fields", "never"] = "never"  # by default
    density_of: str = ""  # the count that it is a density of
    is_described: bool = False  # it has a row in a comparison even when it is not tested
    is_total: bool = False  # it grows with the field, though it is not tested by default


METRICS = {
    "total_length": Metric("Total length", "mm", 1, "like fields"),
    "length_density": Metric("Length density", "mm/mm{field}", 1, "always"),
    "volume_fraction": Metric("Volume fraction", "%", 0, "always"),
    "branch_points_per_length": Metric("Branch points per length", "per mm", -1, "always"),
    "mean_vessel_length": Metric("Mean vessel length", "µm", 1, "always"),
    "mean_diameter": Metric("Mean diameter", "µm", 1, "always"),
    "tortuosity": Metric("Tortuosity", "", 0, "always"),
    "branch_angle": Metric("Branch angle", "°", 0, "always"),
    "mean_distance": Metric("Distance to a vessel", "µm", 1, "always"),
    "intervessel_distance": Metric("Intervessel distance", "µm", 1, "always"),
    "profile_density": Metric("Profile density", "per mm{field}", 0, "always"),
    "mean_profile_area": Metric("Mean profile area", "µm²", 2, "always"),
    "n_profiles": Metric("Number of profiles", "", 0, "like fields"),
    "n_vessels": Metric("Number of vessels", "", 0, "like fields"),
    "n_branch_points": Metric("Number of branch points", "", 0, "like fields"),
    "n_tips": Metric("Number of tips", "", 0, "like fields"),
    "n_loops": Metric("Number of loops", "", 0, "like fields"),
    "n_components": Metric("Number of components", "", 0, "like fields"),
    "vessel_density": Metric("Vessel density", "per mm{field}", 0, "unlike fields", "n_vessels"),
    "branch_point_density": Metric(
        "Branch point density", "per mm{field}", 0, "unlike fields", "n_branch_points", True
    ),
    "tip_density": Metric("Tip density", "per mm{field}", 0, "unlike fields", "n_tips"),
    "loop_density": Metric("Loop density", "per mm{field}", 0, "unlike fields", "n_loops"),
    "component_density": Metric("Component density", "per mm{field}", 0, "unlike fields", "n_components"),
    "extent_x": Metric("Extent in x", "µm", 1, "like fields"),
    "extent_y": Metric("Extent in y", "µm", 1, "like fields"),
    "ellipse_area": Metric("Ellipse area", "mm²", 2, "like fields"),
    "displacement": Metric("Displacement", "µm", 1, "like fields"),
    "surface_area": Metric("Surface area", "mm²", 2, is_described=True, is_total=True),
    "diameter_cv": Metric("Variation of diameter", "%", is_described=True),
    "alignment": Metric("Alignment", is_described=True),
    "orientation": Metric("Orientation", "°", is_described=True),
    "n_meshes": Metric("Number of meshes", is_described=True, is_total=True),
    "mean_mesh_area": Metric("Mean mesh area", "µm²", 2, is_described=True),
    "mesh_area_cv": Metric("Variation of mesh area", "%", is_described=True),
    "distance_p95": Metric("95th centile of distance", "µm", 1, is_described=True),
    "fractal_dimension": Metric("Fractal dimension", is_described=True),
    "lacunarity": Metric("Lacunarity", is_described=True),
    "perfused_fraction": Metric("Perfused fraction", tested="always"),
    "mean_speed": Metric("Mean blood speed", "mm/s", tested="always"),
    "mean_shear": Metric("Mean wall shear stress", "dyn/cm²", tested="always"),
    "mean_po2": Metric("Mean tissue PO2", "mmHg", tested="always"),
    "hypoxic_fraction": Metric("Hypoxic fraction", tested="always"),
    "field_span": Metric("Share of the field spanned"),
    **{f"centre_{axis}": Metric(f"Centre {axis}", "µm", 1) for axis in "xyz"},
    **{f"hairpin_{axis}": Metric(f"Drift in {axis}") for axis in "xy"},
    "waviness": Metric("Waviness"),
    "vessel_length_q1": Metric("Lower quartile of vessel length", "µm", 1),
    "vessel_length_median": Metric("Median vessel length", "µm", 1),
    "vessel_length_q3": Metric("Upper quartile of vessel length", "µm", 1),
    "vessel_length_distribution": Metric("Distribution of vessel length"),
    "glyph": Metric("Whole glyph"),
}
"""In the order of the rows of `tests.csv`."""


OF_FLOW = ("perfused_fraction", "mean_speed", "mean_shear", "mean_po2", "hypoxic_fraction")
"""Ours only in a table with the column `boundaries`. In any other, they are the user's own measurements."""

COVERAGE = "coverage_"
"""With a marker's name after it, a column of its own."""

_OF_A_CLASS = re.compile(r"(total_length|length_density|tortuosity)_((?:under|over|[\d.]+_to)_[\d.]+)")


def metric_of(column: str) -> Metric:
    """What is declared of a column; of an unknown one, only its name."""
    if column.startswith(COVERAGE):
        return Metric(f"Coverage by {column.removeprefix(COVERAGE)}", "%", 0, "always")
    if part := _OF_A_CLASS.fullmatch(column):
        whole = METRICS[part[1]]
        label = f"{whole.label}, diameters {part[2].replace('_', ' ')}"
        return whole._replace(label=label, tested="never", is_described=True, is_total=whole.tested == "like fields")
    return METRICS.get(column, Metric(column))


def tested_metrics(columns: Iterable[object], *, like_fields: bool) -> list[str]:
    """For a table with these columns. Totals are compared between fields of like size, and densities between others."""
    kinds = ("always", "like fields" if like_fields else "unlike fields")
    names = list(map(str, columns))
    ours = [name for name in METRICS if name not in OF_FLOW or "boundaries" in names]
    coverages = [name for name in names if name.startswith(COVERAGE)]
    return [name for name in (*ours, *coverages) if metric_of(name).tested in kinds]


def is_metric(column: str) -> bool:
    """Whether a column is one of the measurements of a network's structure."""
    return (
        (column in METRICS and column not in OF_FLOW)
        or column.startswith(COVERAGE)
        or bool(_OF_A_CLASS.fullmatch(column))
    )
