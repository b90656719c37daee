"""One metric's linear model, with standard errors that assume neither equal variances nor a pattern over time.

The means are fitted by generalised least squares, with one correlation between the values of a subject, which
is found by REML. Their covariance is the sandwich estimate over subjects, with Bell and McCaffrey's (2002)
correction for small samples, CR2. With complete data and no covariates, a contrast's test is exactly Welch's
or the paired t test.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

Floats = NDArray[np.float64]
Codes = NDArray[np.intp]

_MOST_CORRELATION = 0.999
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Layout:
    """Who was measured under which conditions."""

    predictors: Floats  # (n_values, n_predictors)
    subjects: Codes  # (n_values,), from 0
    strata: Codes  # (n_subjects,): subjects of one stratum are expected to vary alike


@dataclass(frozen=True, eq=False)
class Fit:
    """Contrasts of one metric. Arrays end in an axis of contrasts, unless they say otherwise."""

    estimates: Floats  # NaN where the data cannot give one
    scores: Floats  # (n_subjects, n): each subject's part in the error
    correlation: Floats  # (n, n) between the estimates
    _strata: Floats  # (n_strata, n_subjects), 0 or 1
    _own: Floats  # (n_subjects, n): a score's variance, had the means been known
    _fitted: Floats  # (n, n_subjects, rank): what fitting the means takes from it
    _least: Floats  # the variance that rounding alone would give
    _borrowed: Floats  # the variance of values that the model fits exactly, from the others of their strata
    _borrowed_freedom: Floats

    @cached_property
    def errors(self) -> Floats:
        """Standard errors; NaN where a contrast rests on a stratum of one subject."""
        return np.asarray(np.sqrt(np.maximum((self.scores**2).sum(axis=0) + self._borrowed, self._least)))

    @cached_property
    def spreads(self) -> Floats:
        """(n_strata, n): each stratum's variance, over their mean; NaN for one that has no part in a contrast."""
        expected = self._strata @ self._expected
        seen = self._strata @ self.scores**2
        has_part = expected > _ROUNDING * expected.sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            relative = np.nan_to_num(seen / expected / (seen.sum(axis=0) / expected.sum(axis=0)), nan=1.0)
        return np.where(has_part, np.maximum(relative, _ROUNDING), np.nan)

    @cached_property
    def stratum_freedom(self) -> Floats:
        """(n_strata, n): the degrees of freedom of `spreads`."""
        return np.array([self._seen_freedom(alone[:, None]) for alone in np.eye(len(self._strata))])

    def freedom(self, spreads: Floats) -> Floats:
        """Satterthwaite's degrees of freedom, if the strata vary in these proportions."""
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.nan_to_num(self._borrowed / (self._borrowed + (self.scores**2).sum(axis=0)))
        seen = np.nan_to_num(self._seen_freedom(spreads), nan=1)
        return np.asarray(1 / ((1 - share) / seen + share / self._borrowed_freedom))

    def _seen_freedom(self, spreads: Floats) -> Floats:
        weights = self._strata.T @ np.nan_to_num(spreads) * np.ones_like(self._own)
        shared = (self._fitted * weights.T[:, :, None]).transpose(0, 2, 1) @ self._fitted
        squares = (weights**2 * self._own * (2 * self._expected - self._own)).sum(axis=0) + (shared**2).sum(axis=(1, 2))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.maximum((weights * self._expected).sum(axis=0) ** 2 / squares, 1))

    @cached_property
    def _expected(self) -> Floats:
        return np.asarray(self._own - (self._fitted**2).sum(axis=2).T)


def fit(layout: Layout, values: Floats, contrasts: Floats, rounding: Floats) -> Fit:
    """Estimate `contrasts` (n, n_predictors). A NaN value is left out. `rounding` is the least SD of each value."""
    from statsmodels.regression.linear_model import OLS  # slow to import

    known = ~np.isnan(values)
    subjects, n_subjects = layout.subjects[known], len(layout.strata)
    basis, weights, estimable = orthonormal(layout.predictors[known], contrasts)
    slots = _slots(subjects)

    def by_subject(rows: Floats) -> Floats:
        """(n_subjects, most values of one, …), filled up with zeros."""
        padded = np.zeros((n_subjects, slots.max() + 1, *rows.shape[1:]))
        padded[subjects, slots] = rows
        return padded

    x, y, there = by_subject(basis), by_subject(values[known, None]), by_subject(np.ones(len(subjects)))
    counts, pairs = there.sum(axis=1), there[:, :, None] * there[:, None, :]
    variance_ratio = _between_over_within(x, y, counts)

    def covariance(power: float) -> Floats:
        """A power of each subject's working covariance, which is the identity plus a constant."""
        constant = ((1 + counts * variance_ratio) ** power - 1) / np.maximum(counts, 1)
        return np.asarray(pairs * (np.eye(there.shape[1]) + constant[:, None, None]))

    working, root, whitening = covariance(1), covariance(0.5), covariance(-0.5)
    model = OLS((whitening @ y)[subjects, slots, 0], (whitening @ x)[subjects, slots], hasconst=False).fit()
    residuals, unscaled = y - x @ model.params[:, None], model.normalized_cov_params
    leverage = whitening @ by_subject((weights @ model.model.pinv_wexog).T)  # each value's weight in each estimate

    sizes, axes = np.linalg.eigh(root @ (working - x @ unscaled @ x.transpose(0, 2, 1)) @ root)
    inverse_roots = (sizes > _ROUNDING * (1 + variance_ratio)) / np.sqrt(np.maximum(sizes, _ROUNDING))
    corrected = root @ (axes * inverse_roots[:, None, :]) @ axes.transpose(0, 2, 1) @ root @ leverage
    own = (corrected * (working @ corrected)).sum(axis=1)
    fitted = (corrected.transpose(0, 2, 1) @ x @ np.linalg.cholesky(unscaled)).transpose(1, 0, 2)

    between = weights @ unscaled @ weights.T
    sds = np.sqrt(np.maximum(np.diag(between), 1e-300))
    strata = (np.unique(layout.strata)[:, None] == layout.strata).astype(float)
    # The sandwich sees nothing of a value that the model fits exactly, as it does the one control of a batch.
    unseen = strata @ ((leverage * (working @ leverage)).sum(axis=1) - own + (fitted**2).sum(axis=2).T)
    unseen = np.where(unseen > 1e-3 * sds**2, unseen, 0)
    white = whitening @ x
    left = strata @ (counts - (white @ unscaled * white).sum(axis=(1, 2)))
    freedom = np.minimum(left, strata @ (counts > 0) - 1)
    variances = strata @ ((whitening @ residuals) ** 2).sum(axis=(1, 2)) / np.where(freedom > 0.5, left, np.nan)
    borrowed = np.where(unseen > 0, unseen * variances[:, None], 0).sum(axis=0)
    return Fit(
        np.where(estimable, weights @ model.params, np.nan),
        (corrected * residuals).sum(axis=1),
        between / np.outer(sds, sds),
        strata,
        own,
        fitted,
        ((leverage * by_subject(rounding[known, None])) ** 2).sum(axis=(0, 1)),
        np.where(estimable, borrowed, np.nan),
        np.where(unseen > 0, freedom[:, None], np.inf).min(axis=0).clip(1),
    )


def orthonormal(predictors: Floats, contrasts: Floats) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """A basis of the predictors, the contrasts in it, and which of them the predictors determine."""
    left, sizes, right = np.linalg.svd(predictors, full_matrices=False)
    kept = sizes > _ROUNDING * sizes[0]
    within = contrasts @ right[kept].T
    return left[:, kept], within / sizes[kept], np.abs(contrasts - within @ right[kept]).max(axis=1) < 1e-6


def moderated_freedom(fits: list[Fit]) -> Floats:
    """(n_fits, n): degrees of freedom from ratios of variances that are shrunk towards those of the other metrics.

    Welch's own are most generous just when a variance is small by chance. That matters little at p = 0.05, but
    doubles the errors at the p-values that a family of tests asks for. The shrinkage is empirical Bayes: none
    where metrics disagree by far more than sampling would explain.
    """
    logs = np.ma.masked_invalid(np.log([np.where(one.errors > 0, one.spreads, np.nan) for one in fits]))
    halves = np.ma.array([one.stratum_freedom / 2 for one in fits], mask=logs.mask)
    # The logarithm of a variance is too small on average, and the more so the fewer the subjects.
    unbiased = logs - special.digamma(halves.filled(1)) + np.ma.log(halves)
    unbiased -= unbiased.mean(axis=1, keepdims=True)
    usual, n_metrics, n_strata = unbiased.mean(axis=0), logs.count(axis=0).max(axis=0), logs.count(axis=1).max(axis=0)
    noise = np.ma.array(special.polygamma(1, halves.filled(1)), mask=logs.mask).sum(axis=(0, 1))
    by_chance = noise * (1 - 1 / np.maximum(n_metrics, 1)) * (1 - 1 / np.maximum(n_strata, 1))
    share = np.ma.filled(by_chance / ((unbiased - usual) ** 2).sum(axis=(0, 1)), 1).clip(0, 1) * (n_metrics > 1)
    shrunk = np.ma.filled(np.ma.exp(share * usual + (1 - share) * logs), np.nan)
    return np.array([one.freedom(spreads) for one, spreads in zip(fits, shrunk, strict=True)])


def _slots(subjects: Codes) -> Codes:
    """For each value, how many of its subject's come before it."""
    order, slots = np.argsort(subjects, kind="stable"), np.empty_like(subjects)
    slots[order] = np.arange(len(subjects)) - np.searchsorted(subjects[order], subjects[order])
    return slots


def _between_over_within(x: Floats, y: Floats, counts: Floats) -> float:
    """The ratio of the variances between and within subjects, by restricted maximum likelihood."""
    freedom = counts.sum() - x.shape[2]
    residuals = y - x @ (x * y).sum(axis=(0, 1))[:, None]
    size = np.sqrt((residuals**2).sum())
    if counts.max() < 2 or freedom < 1 or size <= 1e-10 * np.abs(y).max():
        return 0.0
    sums = np.concatenate([x, residuals / size], axis=2).sum(axis=1)

    def deviance(correlation: float) -> float:
        ratio = correlation / (1 - correlation)
        products = np.eye(sums.shape[1]) - (sums.T * ratio / (1 + counts * ratio)) @ sums
        logs = 2 * np.log(np.diag(np.linalg.cholesky(products)))
        return float(np.log1p(counts * ratio).sum() + logs[:-1].sum() + freedom * logs[-1])

    best = optimize.minimize_scalar(deviance, bounds=(0, _MOST_CORRELATION), method="bounded")
    return float(best.x / (1 - best.x)) if best.fun < deviance(0) - _ROUNDING else 0.0
