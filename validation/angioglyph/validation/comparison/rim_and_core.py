"""With --bands: each group's rim against its core, and the groups against each other in each zone."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from angioglyph.glyphs.support import draw_bands, metric_name, new_axes, number
from angioglyph.metrics.support import COVERAGE
from angioglyph.validation.comparison.plots import saved
from angioglyph.validation.comparison.ratio_tables import compared_groups, ratio_table
from angioglyph.validation.statistics.bands import CORE, RIM, whole_regions, zones
from angioglyph.validation.statistics.comparison import Comparison, run_tests
from angioglyph.validation.statistics.designs import ALPHA
from angioglyph.validation.statistics.study import Study, with_metrics
from angioglyph.workflows.support import Block, Gallery, ResultFolder, Section, Text, listed, metric_label

_PLOTTED = ("length_density", "profile_density", "volume_fraction", "mean_diameter", "mean_distance")
_NOTE = (
    "The rim is the first band within the edge, the core is all that lies deeper, and outside is the first band beyond "
    "it. Faint lines are subjects. The adjusted p allows for every row of every table in this section."
)


@dataclass(frozen=True, eq=False)
class Contrast:
    """One comparison within the bands."""

    band: str  # the zone, or the two that are compared
    within: Any | None  # the group whose zones are compared; None when groups are
    comparison: Comparison

    def title(self, group: Any) -> str:
        return f"{group} against {self.comparison.reference}, " + (
            f"in {self.within}"
            if self.within is not None
            else "outside"
            if self.band == "outside"
            else f"in the {self.band}"
        )


def zones_as_groups(table: pd.DataFrame) -> pd.DataFrame:
    """For a study of one group. Each subject is then paired with itself."""
    parts = zones(table)
    if len(parts) < 2:
        raise ValueError("there is only one group and one band; give narrower --bands, or a second group")
    return pd.concat([part.assign(group=name) for name, part in parts.items()], ignore_index=True)


def contrasts(study: Study, reference: Any, seed: int) -> list[Contrast]:
    """Those that the bands allow, adjusted together by Šidák's method. Zones differ in size, so totals are left out."""
    parts, wanted = zones(study.table), list[tuple[str, Any, Study, Any]]()
    plan = with_metrics(replace(study, table=whole_regions(study.table))).plan
    for group in study.table["group"].unique().tolist() if CORE in parts and RIM in parts else ():
        rows = pd.concat([parts[zone][parts[zone]["group"] == group].assign(group=zone) for zone in (CORE, RIM)])
        if rows["group"].nunique() == 2:
            within = replace(study, table=rows, plan=replace(plan, trend=False, unpaired=False))
            wanted.append((f"{RIM}/{CORE}", group, within, CORE))
    for zone, rows in parts.items():
        if rows["group"].nunique() > 1 and (rows["group"] == reference).any():
            wanted.append((zone, None, replace(study, table=rows, plan=replace(plan, trend=False)), reference))
    found = [
        Contrast(band, group, run_tests(part, base, seed, like_fields=False, copies=len(wanted)))
        for band, group, part, base in wanted
    ]
    count = max(sum(bool(one.comparison.tests["p_value"].notna().any()) for one in found), 1)

    def adjusted(one: Contrast) -> Contrast:
        p = one.comparison.tests["p_adjusted"]
        tests = one.comparison.tests.assign(p_adjusted=np.maximum(1 - (1 - p) ** count, p))
        return replace(one, comparison=replace(one.comparison, tests=tests))

    return list(map(adjusted, found)) if plan.test == "permutation" else found


def with_band_tests(tests: pd.DataFrame, found: list[Contrast]) -> pd.DataFrame:
    """The rows of `tests.csv`. Those of the whole region come first, with no `band`."""
    parts = [
        one.comparison.tests.assign(
            band=one.band, **({} if one.within is None else dict.fromkeys(("group", "reference"), one.within))
        )
        for one in found
    ]
    names = [*tests.columns.drop("format_version"), "band", "format_version"]
    return pd.concat([tests.assign(band=""), *parts], ignore_index=True)[names]


def band_finding(found: list[Contrast]) -> str:
    """What stands out, or that nothing does."""
    phrases = []
    for one in found:
        tests = one.comparison.tests.query("term == 'group' and level == ''")
        for group, rows in tests[(tests["p_adjusted"] < ALPHA) & (tests["metric"] != "glyph")].groupby("group"):
            ratios = [f"{metric_name(m, _ndim(one)).lower()} ×{number(r)}" for m, r in rows[["metric", "ratio"]].values]
            phrases.append(f"{one.title(group)} ({listed(ratios, 3)})")
    if phrases:
        return f"Within the bands, the adjusted p is below 0.05 for {'; '.join(phrases)}."
    return "Within the bands, no difference was established; see their ratios for those that remain possible."


def band_section(table: pd.DataFrame, found: list[Contrast], folder: ResultFolder) -> Section:
    """Each metric against depth, and the contrasts' ratios."""
    names = [name for name in map(str, table) if name in _PLOTTED or name.startswith(COVERAGE)]
    pictures = [
        saved(
            draw_bands(new_axes(3.1, 2.7), table, name),
            f"{metric_label(table, name)} in each band",
            f"{name} bands",
            folder,
        )
        for name in names
        if table[name].notna().any()
    ]
    blocks: list[Block] = [Text(_NOTE, "note"), Gallery(pictures)]
    for one in found:
        blocks += [
            replace(ratio_table(one.comparison, group), caption=one.title(group))
            for group in compared_groups(one.comparison)
        ]
    return Section("Rim against core", blocks)


def _ndim(contrast: Contrast) -> int:
    return int(contrast.comparison.subjects["ndim"].iloc[0])
