"""The rows of `tests.csv`, from permuting subjects."""

import math
from typing import Any

import numpy as np
import pandas as pd

from angioglyph.metrics.support import coded
from angioglyph.validation.statistics.designs import Design, across_groups, for_testing, lay_out
from angioglyph.validation.statistics.permutations import permutation_tests
from angioglyph.validation.statistics.ratios import ratio_interval
from angioglyph.validation.statistics.subjects import Subjects


def permutation_rows(
    subjects: Subjects, reference: Any, seed: int, *, unpaired: bool
) -> tuple[pd.DataFrame, dict[Any, Design], list[str]]:
    """The rows, each group's design, and warnings."""
    n_metrics, rows, designs = len(subjects.metrics), [], {}
    warnings = []
    for group in (group for group in subjects.table["group"].unique().tolist() if group != reference):
        design, values = lay_out(*(_with_glyph(subjects, name, unpaired) for name in (group, reference)))
        p = permutation_tests(design, values[:, :n_metrics], values[:, n_metrics:], np.random.default_rng(seed))
        tested = designs[group] = for_testing(design, values)[0]
        counts = [(~np.isnan(values[side])).sum(axis=0) for side in (design.observed(), ~design.observed())]
        for column, metric in [(-1, "glyph"), *enumerate(subjects.metrics)]:
            ratio = (math.nan,) * 3 if column < 0 else ratio_interval(design, values[:, column])
            sizes = design.sizes if column < 0 else (counts[0][column], counts[1][column])
            sides = [subjects.of(name).get(metric, pd.Series(dtype=float)) for name in (group, reference)]
            summaries = [value for side in sides for value in (side.mean(), side.std())]
            rows.append((metric, group, reference, *ratio, p.raw[column], p.adjusted[column], *sizes, *summaries))
        if tested != design:
            warnings.append(
                coded(
                    "subjects-unpaired",
                    f"Between {group} and {reference}, {sum(design.sizes) - sum(tested.sizes)} of the subjects have no "
                    "partner. They count in the ratios and glyphs, but the p-values rest on the "
                    f"{tested.n_pairs} pairs; add their partners, if there are any.",
                )
            )
    names = ["metric", "group", "reference", "ratio", "low", "high", "p_value", "p_adjusted", "n", "n_reference"]
    tests = pd.DataFrame(rows, columns=[*names, "mean", "sd", "mean_reference", "sd_reference"])
    tests["p_adjusted"] = across_groups(tests["p_adjusted"], designs.values())
    tests["smallest_p"] = [designs[group].smallest_p for group in tests["group"]]
    return tests, designs, warnings


def _with_glyph(subjects: Subjects, group: Any, unpaired: bool) -> pd.DataFrame:
    """A group's metrics, and then all that its glyph shows; the hairpin shows a direction too."""
    table = subjects.of(group)
    table = table.rename(index=lambda subject: f"{subject}\n{group}") if unpaired else table
    shown = table[[*subjects.metrics, *(metric for metric in subjects.glyph_metrics if metric != "displacement")]]
    if "displacement" not in subjects.metrics:
        return shown
    moves = [table[f"centre_{axis}"] - table[f"origin_{axis}"].fillna(0) for axis in "xy"]
    return pd.concat([shown, *(move.where(table["displacement"].notna()) for move in moves)], axis=1)
