"""Which metrics are tested: few, each quantity once, and none that only describes the frame."""

from dataclasses import replace

import pandas as pd

from angioglyph.metrics.support import COVERAGE, OF_FLOW, coded, metric_of
from angioglyph.validation.statistics.plans import Plan
from angioglyph.validation.statistics.subjects import Subjects
from angioglyph.workflows.support import listed

FOLLOW_QUALITY = ("tip_density", "n_tips", "component_density", "n_components")
"""A faint or noisy image breaks vessels, and so adds to these."""

# Each quantity with its metrics, of which the first that the table has is tested.
_QUANTITIES = (
    ("length_density", "total_length"),
    ("profile_density", "n_profiles"),
    ("volume_fraction",),
    ("branch_points_per_length", "mean_vessel_length"),
    ("mean_diameter", "mean_profile_area"),
    ("tortuosity",),
    ("mean_distance", "intervessel_distance"),
    ("tip_density", "n_tips"),
    ("component_density", "n_components"),
    *((name,) for name in OF_FLOW),
)
_OF_THE_FIELD = ("length_density", "volume_fraction", "mean_distance", "tip_density", "component_density")
_OF_THE_OUTLINE = ("extent_x", "extent_y", "displacement")
_FILLING = 0.9  # of the field's width and height


def with_family(subjects: Subjects, rows: pd.DataFrame, plan: Plan) -> tuple[Subjects, list[str]]:
    """The subjects with the metrics that are to be tested, and warnings. `rows` are their samples."""
    table, free = subjects.table, _stands_free(subjects, rows)
    chosen = list(dict.fromkeys([*([plan.primary] if plan.primary else []), *plan.metrics]))
    if empty := [name for name in chosen if name not in subjects.metrics]:
        raise ValueError(f"the table has no values of {listed(empty)}; choose another metric")
    if plan.test == "permutation":
        return (replace(subjects, metrics=chosen, tested=chosen) if chosen else subjects), []
    usual = [] if plan.metrics else _default_family(subjects, free)
    if plan.primary and table["field_size"].nunique() == 1:
        usual = [name for name in usual if plan.primary not in _totals_and_densities(name)]
    tested = list(dict.fromkeys([*chosen, *usual]))
    totals = [name for name in chosen if metric_of(name).tested == "like fields" or metric_of(name).is_total]
    framed = [
        name
        for name in totals
        if not free
        and table["field_size"].notna().any()
        and (name in (*_OF_THE_OUTLINE, "ellipse_area") or not _equal_fields(table))
    ]
    text = (
        f"The fields' size and shape enter into {listed(framed)}, which you chose to test; "
        "a difference there may come from the framing, so prefer densities."
    )
    comparable = [name for name in subjects.metrics if subjects.like_fields or not metric_of(name).is_total]
    shown = list(dict.fromkeys([*comparable, *tested]))
    return replace(subjects, metrics=shown, tested=tested), [coded("frame-tested", text)] if framed else []


def _default_family(subjects: Subjects, free: bool) -> list[str]:
    table = subjects.table
    known = [name for name in table if name in (*subjects.metrics, *_OF_THE_FIELD) and table[name].notna().any()]
    if not subjects.like_fields:  # a density that only some samples have says nothing of the others
        known = [name for name in known if name not in _OF_THE_FIELD or name in subjects.metrics]
    if free:
        # Densities would count the empty glass. A share of equal frames is still an amount of vessel.
        known = [
            name for name in known if name not in _OF_THE_FIELD or (name == "volume_fraction" and _equal_fields(table))
        ]
    quantities = (
        *_QUANTITIES,
        *((name,) for name in known if name.startswith(COVERAGE) or (free and name in _OF_THE_OUTLINE)),
    )
    family = [next((name for name in names if name in known), None) for names in quantities]
    return [name for name in family if name] or subjects.metrics


def _stands_free(subjects: Subjects, rows: pd.DataFrame) -> bool:
    """Whether each network is whole, as an explant or a simulation is, and not a window on a larger tissue."""
    table = subjects.table
    is_region = rows.get("field", pd.Series()).isin(["tissue", "hull"]).any() or "band" in rows
    if not subjects.like_fields or is_region:
        return False
    if table["field_size"].isna().all():
        return bool(table["displacement"].notna().any())
    spans = table["field_span"]
    if spans.isna().all() and table["ndim"].iloc[0] == 2:  # a table of the first release
        spans = (table["extent_x"] * table["extent_y"] / table["field_size"]) ** 0.5
    spans = spans[table["total_length"] > 0].dropna()
    return bool(spans.median() < _FILLING if len(spans) else table["displacement"].notna().any())


def _equal_fields(table: pd.DataFrame) -> bool:
    return bool(table["field_size"].max() <= 1.001 * table["field_size"].min())


def _totals_and_densities(name: str) -> tuple[str, ...]:
    """The metrics that are one test with this one, in equal fields."""
    is_amount = name.endswith("_density") or metric_of(name).tested == "like fields"
    return next((names for names in _QUANTITIES if is_amount and name in names), ())
