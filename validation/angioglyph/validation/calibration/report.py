"""The first half of the report of `calibrate`: the fit itself."""

from itertools import combinations

import numpy as np

from angioglyph.glyphs.support import draw_posterior, metric_name, new_axes
from angioglyph.metrics.support import coded
from angioglyph.validation.calibration.posterior import N_PARTICLES
from angioglyph.validation.calibration.search import Fit
from angioglyph.workflows.support import Badge, Gallery, Picture, Section, Table, Text, counted, listed

_INSEPARABLE, _TRADE_OFF = 0.5, 0.8  # correlations in the posterior
_MANY_STOPPED = 0.1
_MOST_PAIRS = 6
_REMARKS = {
    "constrained": "",
    "unconstrained": " The data do not constrain it: the interval is wide, so the median means little.",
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
    if pairs := [f"{a} and {b}" for a, b, r in _correlations(fit) if abs(r) > _INSEPARABLE]:
        found.append(f"The data cannot fully separate {'; '.join(pairs)}: a change in one can be made up by the other.")
    if not fit.reachable:
        found.append(
            "No setting in these ranges matches the data as closely as the model matches itself. The estimates are "
            "the best compromise, and their intervals leave out the error of the model."
        )
    return (*found, "The verdicts that follow use fresh seeds but the same data, so they are no test of prediction.")


def warnings(fit: Fit) -> list[str]:
    """Warnings about the search."""
    found = [
        coded(
            "parameters-trade-off",
            f"{a} and {b} trade off (correlation {r:.2f}): the data fix a "
            "combination of them better than either alone; "
            "fix one of them with --set.",
        )
        for a, b, r in _correlations(fit)
        if abs(r) > _TRADE_OFF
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
            _value(row.fitted),
            f"{row.prior}, {_value(row.prior_low)} to {_value(row.prior_high)}",
            Badge(row.status.replace("_", " "), "good" if row.status == "constrained" else "bad"),
        )
        for row in fit.estimates.itertuples()
    ]
    draws, pictures = fit.draws(), []
    strengths = [abs(r) for *_, r in _correlations(fit)]
    pairs = [pair for _, pair in sorted(zip(strengths, combinations(fit.priors, 2), strict=True), key=lambda x: -x[0])]
    for priors in [*combinations(fit.priors, 1), *pairs[:_MOST_PAIRS]]:
        ax = draw_posterior(new_axes(3.1, 2.5), draws, {p.name: (p.low, p.high, p.log) for p in priors})
        pictures.append(Picture.of_axes(ax, f"The posterior of {listed(p.name for p in priors)}"))
    note = Text(
        "Each axis spans the whole prior. The pairs that trade off most come first. fitted.toml holds the fitted "
        "values, for simulate --config.",
        "note",
    )
    table = Table(("Parameter", "Median", "95% interval", "Fitted", "Prior", "Status"), rows)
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
        "by Mahalanobis distance. The fitted values were then validated on fresh seeds."
    )


def _correlations(fit: Fit) -> list[tuple[str, str, float]]:
    covariance = np.atleast_2d(np.cov(fit.places.T, aweights=fit.weights))
    return [
        (fit.priors[a].name, fit.priors[b].name, covariance[a, b] / np.sqrt(covariance[a, a] * covariance[b, b]))
        for a, b in combinations(range(len(fit.priors)), 2)
    ]


def _value(value: float) -> str:
    return f"{value:.3g}" if abs(value) < 1000 else f"{value:.0f}"
