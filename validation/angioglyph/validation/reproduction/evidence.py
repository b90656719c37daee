"""The kinds of test that a claim is made of. Each takes the table of all runs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from angioglyph.glyphs.support import metric_name, number
from angioglyph.validation.reproduction.settings import DEFAULTS, END, SWEEPS, SYMBOLS, name_of
from angioglyph.validation.statistics.designs import Design
from angioglyph.validation.statistics.ratios import ratio_interval

LITTLE_CHANGE = (0.75, 1.33)
COLLAPSE = 0.25
LEAST_R_SQUARED = 0.98
MOST_DRIFT = 0.05


@dataclass(frozen=True)
class Estimate:
    """A quantity with its 95% interval, which is NaN where there is none."""

    quantity: str
    estimate: float
    low: float = math.nan
    high: float = math.nan

    def __str__(self) -> str:
        span = "" if math.isnan(self.low) else f" ({number(self.low)} to {number(self.high)})"
        return f"{self.quantity}: {number(self.estimate)}{span}"


@dataclass(frozen=True)
class Evidence:
    """An estimate held against a rule. It is `narrow` when another sample might well give the other verdict."""

    found: Estimate
    rule: str
    holds: bool
    narrow: bool


def runs_of(table: pd.DataFrame, setting: str, step: int = END) -> pd.DataFrame:
    """One setting at one step, in order of replicate."""
    return table[(table["group"] == setting) & (table["step"] == step)]


def ratio(quantity: str, above: Any, below: Any, *, paired: bool = False) -> Estimate:
    """Of two samples' means."""
    design = Design(len(above), 0, 0) if paired else Design(0, len(above), len(below))
    return Estimate(quantity, *ratio_interval(design, np.concatenate([above, below]).astype(float)))


def difference(quantity: str, first: pd.Series, second: pd.Series) -> Estimate:
    """Of two samples' means, with Welch's interval."""
    first, second = first.dropna(), second.dropna()
    gap, variances = first.mean() - second.mean(), np.array([first.sem(), second.sem()]) ** 2
    if not variances.any():
        return Estimate(quantity, gap, gap, gap)
    freedom = variances.sum() ** 2 / (variances**2 / [len(first) - 1, len(second) - 1]).sum()
    reach = special.stdtrit(freedom, 0.975) * math.sqrt(variances.sum())
    return Estimate(quantity, gap, gap - reach, gap + reach)


def across(table: pd.DataFrame, parameter: str, metric: str, *, subtract: bool = False) -> Estimate:
    """A metric at the highest value of a sweep, over or less that at the lowest."""
    high, low = max(SWEEPS[parameter]), min(SWEEPS[parameter])
    samples = [_judged(runs_of(table, name_of(parameter, value)), metric) for value in (high, low)]
    label = f"{_name(metric)}, {SYMBOLS[parameter]} {high:g} {'less' if subtract else 'over'} {low:g}"
    return difference(f"{label}, µm", *samples) if subtract else ratio(label, *samples)


def over_time(table: pd.DataFrame, metric: str, since: int) -> Estimate:
    """A metric at the end, over that of the same runs at an earlier step."""
    samples = [_judged(runs_of(table, DEFAULTS, step), metric) for step in (END, since)]
    return ratio(f"{_name(metric)}, step {END} over {since}", *samples, paired=True)


def _judged(runs: pd.DataFrame, metric: str) -> pd.Series:
    """Tortuosity cannot go below 1, so its own ratio could hardly leave `LITTLE_CHANGE`."""
    return runs[metric] - 1 if metric == "tortuosity" else runs[metric]


def _name(metric: str) -> str:
    return "Tortuosity − 1" if metric == "tortuosity" else metric_name(metric)


def rises(found: Estimate, *, above: float = 1) -> Evidence:
    """The whole interval lies above no change."""
    return _beyond(found, f"interval above {above:g}", found.low - above)


def falls(found: Estimate, *, below: float = 1) -> Evidence:
    """The whole interval lies below no change."""
    return _beyond(found, f"interval below {below:g}", below - found.high)


def _beyond(found: Estimate, rule: str, clearance: float) -> Evidence:
    # The interval's end would itself move by up to half the interval's width from one sample to another.
    return Evidence(found, rule, bool(clearance > 0), not abs(clearance) >= (found.high - found.low) / 2)


def barely_changes(found: Estimate) -> Evidence:
    """The ratio of the means lies within `LITTLE_CHANGE`."""
    least, most = LITTLE_CHANGE
    clear = found.high < least or found.low > most or least < found.low <= found.high < most
    return Evidence(found, f"between {least} and {most}", bool(least <= found.estimate <= most), not clear)


def grows_exponentially(table: pd.DataFrame, since: int) -> list[Evidence]:
    """The logarithm of the mean length rises along a straight line, and that curve beats a line through the lengths."""
    runs = table[(table["group"] == DEFAULTS) & table["step"].between(since, END)]
    means = runs.groupby("step")["total_length"].mean()
    steps, lengths = means.index.to_numpy(float), means.to_numpy()
    curve, line = stats.linregress(steps, np.log(lengths)), stats.linregress(steps, lengths)
    fit = Estimate(f"R² of log mean length against step, {since} to {END}", float(curve.rvalue**2))
    # Both are fitted to the lengths themselves, so that their errors are on one scale.
    shares = (steps - since) / (END - since)
    start = lengths[0], curve.slope * (END - since)
    best = optimize.least_squares(lambda p: p[0] * np.exp(p[1] * shares) - lengths, start, x_scale="jac")
    errors = np.linalg.norm(best.fun), np.linalg.norm(line.intercept + line.slope * steps - lengths)
    lead = Estimate("Error of an exponential over that of a straight line", float(errors[0] / (errors[1] + 1e-12)))
    holds = bool(curve.slope > 0 and fit.estimate >= LEAST_R_SQUARED)
    return [
        Evidence(fit, f"at least {LEAST_R_SQUARED}", holds, abs(fit.estimate - LEAST_R_SQUARED) < 0.005),
        Evidence(lead, "below 1", lead.estimate < 1, 0.7 < lead.estimate < 1.4),
    ]


def stays_put(table: pd.DataFrame) -> Evidence:
    """The mean centre is near the start. Merely finding no drift would be easier the fewer the runs were."""
    runs = runs_of(table, DEFAULTS)
    moves = runs[[f"centre_{a}" for a in "xyz"]] - runs[[f"origin_{a}" for a in "xyz"]].to_numpy()
    width = runs[["extent_x", "extent_y"]].to_numpy().mean()
    drift, error = math.hypot(*moves.mean()) / width, moves.sem().max() / width
    found = Estimate("Drift of the mean centre over the networks' mean width", drift)
    return Evidence(found, f"below {MOST_DRIFT}", bool(drift < MOST_DRIFT), bool(abs(drift - MOST_DRIFT) < 2 * error))
