"""Studies with a second factor, a batch or doses, and no other effect than the one that is planted."""

import numpy as np
import pandas as pd
from studies import study, variation

from angioglyph.validation.statistics.comparison import run_tests
from angioglyph.validation.statistics.plans import Plan
from angioglyph.validation.statistics.study import as_study


def course(rng, *, size=6, days=(0, 3, 7), missing=0.0, cv=(0.2, 0.2), ratios=None):
    """Two groups followed over days. Each subject drifts at its own rate, so the spread grows with time."""
    start = study(rng, (size, size), cv=cv, geometric=True)
    metrics, spreads = start.columns.drop(["group", "subject"]), np.repeat(cv, size)[:, None] / 0.2
    drift, parts = np.log(variation(rng, 2 * size, 0.2, geometric=True)), []
    for place, day in enumerate(days):
        noise = np.log(variation(rng, 2 * size, 0.1, geometric=True))
        rows = start.assign(day=day)
        rows[metrics] *= np.exp(spreads * (drift * day / days[-1] + noise) + 0.05 * day)
        rows.loc[rows["group"] == "b", "total_length"] *= ratios[place] if ratios else 1
        parts.append(rows[(rng.random(len(rows)) >= missing) | (place == 0)])
    return pd.concat(parts, ignore_index=True)


def factorial(rng, *, size=4, cv=(0.25, 0.25)):
    """Two groups of each genotype, which has an effect of its own."""
    parts = [study(rng, (size, size), cv=cv, geometric=True).assign(genotype=name) for name in ("WT", "KO")]
    parts[1]["total_length"] *= 1.5
    return pd.concat([part.assign(subject=part["genotype"] + " mouse " + part["subject"]) for part in parts])


def batches(rng, *, in_first=(6, 2), cv=(0.25, 0.25)):
    """Two groups of 8, dealt unevenly to two batches that differ in every metric."""
    table = study(rng, (8, 8), cv=cv, geometric=True)
    first = np.concatenate([np.arange(8) < count for count in in_first])
    table.loc[first, table.columns.drop(["group", "subject"])] *= 1.6
    return table.assign(batch=np.where(first, 1, 2))


def weighed(rng):
    """Length follows weight, and one group is the heavier."""
    table = study(rng, (7, 7), geometric=True)
    weight = rng.normal(25, 2, 14) + 2 * (table["group"] == "b")
    return table.assign(weight=weight, total_length=table["total_length"] * np.exp(0.1 * weight))


def doses(rng, *, ratios=(1, 1, 1, 1), cv=0.25):
    """Four groups of four."""
    table = study(rng, (4, 4, 4, 4), cv=cv, geometric=True)
    return table.assign(total_length=table["total_length"] * np.repeat(ratios, 4))


def plain(sizes, **options):
    return lambda rng: study(rng, sizes, geometric=True, **options)


ALIKE = {
    "3 against 3": (plain((3, 3)), {}),
    "3 against 3, spreads 1 : 3": (plain((3, 3), cv=(0.1, 0.3)), {}),
    "5 against 5, 1 to 6 images each": (plain((5, 5), images=range(1, 7)), {}),
    "5 against 5, spreads 1 : 3": (plain((5, 5), cv=(0.1, 0.3)), {}),
    "10 against 10, spreads 1 : 3": (plain((10, 10), cv=(0.1, 0.3)), {}),
    "4 against 9, the 4 three times as spread": (plain((4, 9), cv=(0.3, 0.1)), {}),
    "3 against 9": (plain((3, 9)), {}),
    "3 against 9, the 3 three times as spread": (plain((3, 9), cv=(0.3, 0.1)), {}),
    "4 pairs": (plain((4, 4), paired=True), {"paired": True}),
    "8 pairs": (plain((8, 8), paired=True), {"paired": True}),
    "four groups of 5, spreads 1 : 3": (plain((5, 5, 5, 5), cv=(0.1, 0.3, 0.3, 0.3)), {}),
    "5 against 5, with a primary metric": (plain((5, 5)), {"primary": "total_length"}),
    "2 × 2, 4 a cell": (factorial, {"by": "genotype"}),
    "2 × 2, spreads 1 : 3": (lambda rng: factorial(rng, cv=(0.1, 0.3)), {"by": "genotype"}),
    "6 against 6 over three days": (course, {"by": "day"}),
    "the same, a fifth missing, spreads 1 : 3": (lambda rng: course(rng, missing=0.2, cv=(0.1, 0.3)), {"by": "day"}),
    "8 against 8 in uneven batches": (batches, {"adjust": ["batch"]}),
    "the same, with one shared subject": (lambda rng: batches(rng, in_first=(7, 0)), {"adjust": ["batch"]}),
    "7 against 7, adjusted for weight": (weighed, {"adjust": ["weight"]}),
    "four doses of 4": (doses, {"trend": True}),
}
"""How each is made, and the options of `compare`. No ratio of geometric means differs from 1."""


def planted(cv):
    """How each is made, the options, and the term in which total length differs."""
    return {
        "2.7-fold, 3 against 3": (plain((3, 3), cv=cv, length_ratio=2.7), {}, "group"),
        "the same, as the primary metric": (
            plain((3, 3), cv=cv, length_ratio=2.7),
            {"primary": "total_length"},
            "group",
        ),
        "doses that end at a quarter": (
            lambda rng: doses(rng, ratios=(1, 0.8, 0.5, 0.25), cv=cv),
            {"trend": True},
            "trend",
        ),
        "a crossover from 2 to ½": (
            lambda rng: course(rng, cv=(cv, cv), ratios=(2, 1, 0.5)),
            {"by": "day"},
            "interaction",
        ),
    }


def rows_of(table, options):
    """The tested rows of `compare`, which spends most of its time on warnings and on the other rows."""
    untested = ["mean_vessel_length", "branch_angle", "intervessel_distance", "n_vessels", "n_branch_points", "n_loops"]
    table = table.drop(columns=[*untested, "extent_x", "extent_y"])
    return run_tests(as_study(table, Plan(**options)), "a", 0).tests


def errors_of(name, seed):
    """Of one study: whether anything was found, the share of p < 0.05, and how often each kind of interval holds 1."""
    make, options = ALIKE[name]
    tests = rows_of(make(np.random.default_rng(seed)), options)
    rows = tests[tests["low"].notna()]
    return {
        "family": (tests["p_adjusted"] < 0.05).any(),
        "metric": (rows["p_value"] < 0.05).mean(),
        "together": ((rows["low"] <= 1) & (rows["high"] >= 1)).all(),
        "alone": ((rows["low_unadjusted"] <= 1) & (rows["high_unadjusted"] >= 1)).mean(),
    }


def is_found(name, cv, seed):
    make, options, term = planted(cv)[name]
    tests = rows_of(make(np.random.default_rng(seed)), options)
    return (tests["p_adjusted"][(tests["metric"] == "total_length") & (tests["term"] == term)] < 0.05).any()
