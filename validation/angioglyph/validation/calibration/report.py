"""The first half of the report of `calibrate`: the fit itself."""

from itertools import combinations

import numpy as np

from angioglyph.glyphs.support import draw_posterior, metric_name, new_axes
from angioglyph.metrics.support import coded
from angioglyph.validation.calibration.posterior import N_PARTICLES
from angioglyph.validation.calibration.search import Fit
from angioglyph.workflows.support import Badge, Gallery, Picture, Section, Table, Text, counted, listed

_TRADE_OFF = 0.8
_MANY_STOPPED = 0.1
_REMARKS = {
    "constrained": "",
    "unconstrained": " The data do not constrain it: the interval fills most of its range, so the median means little.",
    "at_low_end": " The data push it to the low end of its range; widen that, if the model allows.",
    "at_high_end": " The data push it to the high end of its range; widen that, if the model allows.",
}


def finding(fit: Fit) -> tuple[str, ...]:
    """Each estimate, and how far to trust it."""
    found = [
        f"{row.parameter} is estimated at {_value(row.median)} (95% interval {_value(row.low)} to {_value(row.high)})."
        + _REMARKS[row.status]
        for row in fit.estimates.itertuples()
    ]
    if not fit.reachable:
        found.append(
            "No setting in these ranges matches the data as closely as the model matches itself. The estimates are "
            "the best compromise, and their intervals leave out the error of the model."
        )
    return (*found, "The verdicts that follow use fresh seeds but the same data, so they are no test of prediction.")


def warnings(fit: Fit) -> list[str]:
    """Warnings about the search."""
    covariance = np.atleast_2d(np.cov(fit.places.T, aweights=fit.weights))
    found = [
        coded(
            "parameters-trade-off",
            f"{fit.priors[a].name} and {fit.priors[b].name} trade off (correlation {r:.2f}): the data fix a "
            "combination of them better than either alone; "
            "fix one of them with --set.",
        )
        for a, b in combinations(range(len(fit.priors)), 2)
        if abs(r := covariance[a, b] / np.sqrt(covariance[a, a] * covariance[b, b])) > _TRADE_OFF
    ]
    if fit.stopped_share > _MANY_STOPPED:
        found.append(
            coded(
                "cell-limit",
                f"{fit.stopped_share:.0%} of the simulations near the fit stopped at the cell limit, which biases it; "
                "raise the limit with --set max_cells=N.",
            )
        )
    return found


def section(fit: Fit) -> Section:
    """The estimates and the posterior's plots."""
    rows = [
        (
            *(row.parameter, _value(row.median), f"{_value(row.low)} to {_value(row.high)}"),
            f"{row.prior}, {_value(row.prior_low)} to {_value(row.prior_high)}",
            Badge(row.status.replace("_", " "), "good" if row.status == "constrained" else "bad"),
        )
        for row in fit.estimates.itertuples()
    ]
    draws, pictures = fit.draws(), []
    for priors in [*combinations(fit.priors, 1), *combinations(fit.priors, 2)]:
        ax = draw_posterior(new_axes(3.1, 2.5), draws, {p.name: (p.low, p.high, p.log) for p in priors})
        pictures.append(Picture.of_axes(ax, f"The posterior of {listed(p.name for p in priors)}"))
    note = Text("Each axis spans the whole prior. fitted.toml holds the medians, for simulate --config.", "note")
    table = Table(("Parameter", "Median", "95% interval", "Prior", "Status"), rows)
    return Section("Estimates", [table, note, Gallery(pictures)])


def method(fit: Fit) -> str:
    """For the methods paragraph."""
    priors = listed(
        f"{r.parameter} ({r.prior}, {r.prior_low:g} to {r.prior_high:g})" for r in fit.estimates.itertuples()
    )
    adjusted = ", with regression adjustment" if fit.reachable else ""
    return (
        f"We fitted {priors} by approximate Bayesian computation (pyABC, sequential Monte Carlo, {N_PARTICLES} "
        f"particles{adjusted}) on a local regression emulator built from {counted(fit.budget, 'simulation')}. "
        f"It matched the subjects' trimmed means of {listed((metric_name(name).lower() for name in fit.matched), 12)} "
        "by Mahalanobis distance. The posterior medians were then validated on fresh seeds."
    )


def _value(value: float) -> str:
    return f"{value:.3g}" if abs(value) < 1000 else f"{value:.0f}"
