"""Whether a model's networks are like the data's, within a margin.

Two one-sided tests at 5% show equivalence exactly when the 90% interval lies within the margin.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from angioglyph.validation.statistics.comparison import Comparison
from angioglyph.validation.statistics.designs import ALPHA, Design
from angioglyph.validation.statistics.permutations import energy_test
from angioglyph.validation.statistics.ratios import ratio_interval

Verdict = Literal["agrees", "differs", "inconclusive"]
Floats = NDArray[np.float64]

LEVEL = 0.9
DISTRIBUTION = "vessel_length_distribution"

_N_RESAMPLES = 1000
_STRAIGHT = 0.001  # a smaller excess of tortuosity is rounding in the centreline


def band(margin: float) -> tuple[float, float]:
    """The ratios that count as agreement. The band is the same whichever group is divided by the other.

    >>> band(0.25)
    (0.8, 1.25)
    """
    return 1 / (1 + margin), 1 + margin


def judge(model: Floats, data: Floats, margin: float, *, geometric: bool = False) -> dict[str, Any]:
    """One metric's ratio of model to data, its interval and its verdict, from each subject's value.

    A single specimen has no spread of its own. Its interval spans the middle 90% of the simulations, and it can
    refute the model but never confirm it.
    """
    model, data = model[~np.isnan(model)], data[~np.isnan(data)]
    ratio, low, high = ratio_interval(
        Design(0, len(model), len(data)), np.concatenate([model, data]), LEVEL, geometric=geometric
    )
    row: dict[str, Any] = {"percentile": math.nan}
    if len(data) == 1 and len(model):
        level = np.isclose(model, data[0], rtol=1e-9, atol=0)
        row["percentile"] = 100 * (((model < data[0]) & ~level).mean() + level.mean() / 2)
        if data[0] > 0:
            low, high = np.quantile(model, [(1 - LEVEL) / 2, (1 + LEVEL) / 2]) / data[0]
    least, most = band(margin)
    verdict: Verdict = "inconclusive"
    if high < least or low > most or _none_against_some(model, data) or _none_against_some(data, model):
        verdict = "differs"
    elif len(data) > 1 and least <= low and high <= most:
        verdict = "agrees"
    return row | {"ratio": ratio, "low": low, "high": high, "verdict": verdict}


def _none_against_some(none: Floats, some: Floats) -> bool:
    """A ratio to zero has no interval. It differs if so many zeros would be unlikely at the other side's rate."""
    share = ((some <= 0).sum() + 1) / (len(some) + 1)
    return bool(len(none) and none.mean() <= 0 < len(some) and share ** len(none) < ALPHA)


def together(rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Several metrics agree when each does, and differ when one does. The ratio is that of the one that decides."""
    rank = {"agrees": 0, "inconclusive": 1, "differs": 2}

    def badness(row: dict[str, Any]) -> tuple[int, float]:
        ends = [abs(math.log(x)) if x > 0 else math.inf for x in (row["low"], row["high"], row["ratio"]) if x >= 0]
        return rank[row["verdict"]], (min if row["verdict"] == "differs" else max)(ends, default=0)

    worst = max(rows, key=badness)
    return {name: worst[name] for name in ("ratio", "low", "high", "verdict")} | {"decided_by": worst["metric"]}


def equivalence_tests(
    comparison: Comparison, shares: tuple[Floats, Floats], quartiles: Sequence[str], margin: float, seed: int
) -> pd.DataFrame:
    """The comparison's rows with verdicts, and a row for the distribution of vessel length.

    `shares` has the cumulative distribution of each subject of the model, and then of the data.
    """
    subjects, (glyph, *rows) = comparison._subjects, comparison.tests.to_dict("records")
    model, data = subjects.of(glyph["group"]), subjects.of(glyph["reference"])
    common = {name: glyph[name] for name in ("group", "reference", "n", "n_reference", "smallest_p", "format_version")}
    for row in rows:
        row |= judge_metric(row["metric"], model[row["metric"]].to_numpy(), data[row["metric"]].to_numpy(), margin)
    if "displacement" in subjects.metrics:
        rows += [common | {"metric": f"hairpin_{axis}"} | _hairpin(model, data, axis, margin) for axis in "xy"]
    shown = {*subjects.glyph_metrics, "hairpin_x", "hairpin_y"} - {"displacement"}
    glyph |= together([row for row in rows if row["metric"] in shown])
    p = energy_test(Design(0, *map(len, shares)), np.vstack(shares), np.random.default_rng(seed))
    if parts := [row for row in rows if row["metric"] in quartiles]:
        rows.append(common | {"metric": DISTRIBUTION, "p_value": p} | together(parts))
    tests = pd.DataFrame([glyph, *rows]).assign(margin=margin, level=LEVEL)
    first = ["metric", "group", "reference", "ratio", "low", "high", "p_value", "p_adjusted", "verdict"]
    return tests[[*first, "margin", "level", "percentile", "decided_by", "n", "n_reference", "format_version"]]


def judge_metric(metric: str, model: Floats, data: Floats, margin: float) -> dict[str, Any]:
    """Tortuosity lies so near 1 that its own ratio could hardly fail, so its excess is judged.

    One hairpin of a vessel can raise that excess fiftyfold, which only a geometric mean bears.
    """
    if metric != "tortuosity":
        return judge(model, data, margin)
    return judge(np.maximum(model - 1, _STRAIGHT), np.maximum(data - 1, _STRAIGHT), margin, geometric=True)


def _hairpin(model: pd.DataFrame, data: pd.DataFrame, axis: str, margin: float) -> dict[str, Any]:
    """The centre's move along an axis, on the glyph's scale: the ratio is 1 + the difference over the half-width.

    A ratio of the moves themselves would mean nothing where there is no drift.
    """
    moves = [(side[f"centre_{axis}"] - side[f"origin_{axis}"]).to_numpy() for side in (model, data)]
    half_width = data[["extent_x", "extent_y"]].mean().max() / 2
    ours, theirs = (move - np.nanmean(moves[1]) + half_width for move in moves)
    return judge(ours, theirs, margin)


def mean_curve(shares: Floats, seed: int) -> tuple[Floats, Floats, Floats]:
    """The mean of subjects' curves, between the ends of its 95% interval from resampling whole subjects."""
    picks = np.random.default_rng(seed).multinomial(len(shares), np.full(len(shares), 1 / len(shares)), _N_RESAMPLES)
    low, high = np.quantile(picks @ shares / len(shares), [0.025, 0.975], axis=0)
    return low, shares.mean(axis=0), high
