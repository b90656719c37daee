"""What permutation tests show, in words."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from angioglyph.glyphs.support import metric_name, number
from angioglyph.validation.statistics.comparison import Comparison
from angioglyph.validation.statistics.designs import ALPHA, Design, across_groups
from angioglyph.workflows.support import counted, listed, p_text, span_text

_FEW_SUBJECTS = 5
_SPREAD = "No one metric stands out, so the difference may lie in how much subjects vary, and not in their means."


def permutation_finding(comparison: Comparison) -> tuple[str, ...]:
    """For each group, what the data show and how much they could have shown."""
    each = tuple(_finding(comparison, group, design) for group, design in comparison._designs.items())
    if len(each) < 3:
        return each
    differing = comparison.tests["group"][comparison.tests["p_adjusted"] < ALPHA].unique()
    found = f"a difference was established for {listed(differing, 99) or 'none'}"
    return (f"Of {len(each)} groups compared with {comparison.reference}, {found}.", *each)


def _finding(comparison: Comparison, group: Any, design: Design) -> str:
    rows = comparison.tests[comparison.tests["group"] == group]
    glyph, rows, reference = rows.iloc[0], rows.iloc[1:], comparison.reference
    with np.errstate(divide="ignore"):
        rows = rows.assign(size=np.abs(np.log(rows["ratio"])))
    rows = rows.sort_values("size", ascending=False, kind="stable")
    drawn = rows[rows["metric"].isin(comparison._subjects.glyph_metrics) & (rows["size"] > 1e-9)]
    largest = listed(_ratio_phrase(comparison, row) for _, row in drawn.head(3).iterrows())
    seen = f" In these samples the glyphs differ most in {largest}." if largest else ""
    sizes = f"{counted(glyph['n'], 'subject')} against {glyph['n_reference']}"
    sizes += f" ({design.n_pairs} paired)" if design.n_pairs else ""
    if not design.testable:
        lone = listed(name for name, n in zip((group, reference), design.sizes, strict=True) if n < 2)
        return (
            f"{group} against {reference}: there are no p-values or intervals, because with one subject in {lone} "
            f"nothing shows how much subjects vary.{seen} These ratios describe the samples, and no more."
        )
    least = across_groups(design.smallest_p, comparison._designs.values())
    floor = f"the smallest p that this design could reach is {p_text(design.smallest_p)}"
    floor += f" ({p_text(least)} once adjusted for the other groups)" if least > design.smallest_p else ""
    whole = f"whole glyph: p = {p_text(glyph['p_value'])}, or {p_text(glyph['p_adjusted'])} adjusted for all the tests"
    if least >= ALPHA:
        return (
            f"These data are too few to show whether {group} differs from {reference}. With {sizes}, {floor}, so no "
            f"adjusted p could fall below 0.05 ({whole}).{seen} Any difference may be chance; "
            f"{_needed(design, comparison._designs.values())} would allow a test."
        )
    few = " So few subjects can reveal only large differences." if min(design.sizes) < _FEW_SUBJECTS else ""
    reach = f" With {sizes}, {floor}.{few}"
    clear = rows[(rows["p_adjusted"] < ALPHA) & ~rows["metric"].isin(comparison._subjects.redundant_metrics)]
    if len(clear):
        # What the glyph shows comes first, because it is what a reader looks at next.
        clear = clear.sort_values("metric", key=lambda m: ~m.isin(comparison._subjects.glyph_metrics), kind="stable")
        phrases = listed((_ratio_phrase(comparison, row) for _, row in clear.iterrows()), 4)
        return f"{group} differs from {reference} ({whole}), with adjusted p below 0.05 for {phrases}.{reach}"
    if glyph["p_adjusted"] < ALPHA:
        return f"{group} differs from {reference} overall ({whole}). {_SPREAD}{seen}{reach}"
    return (
        f"No difference between {group} and {reference} was established ({whole}). That does not show that they are "
        f"alike: the ratios' intervals give the differences that remain possible.{seen}{reach}"
    )


def _needed(design: Design, designs: Collection[Design]) -> str:
    """The smallest even design of this kind that can reach the threshold."""
    paired = design.n_pairs >= 2
    for n in range(2, 30):
        if across_groups((Design(n, 0, 0) if paired else Design(0, n, n)).smallest_p, designs) < ALPHA:
            break
    return f"{n} pairs" if paired else f"{n} subjects in each group"


def _ratio_phrase(comparison: Comparison, row: pd.Series) -> str:
    name = metric_name(row["metric"], int(comparison.subjects["ndim"].iloc[0])).lower()
    if not math.isfinite(row["ratio"]):
        return f"{name} (none in the reference)"
    interval = "" if math.isnan(row["low"]) else f"; 95% interval {span_text(row['low'], row['high'])}"
    return f"{name} ({number(row['ratio'])} times the reference{interval})"
