"""Permutation tests of each metric and of the whole glyph, adjusted together."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special
from scipy.spatial.distance import cdist

from angioglyph.validation.statistics.designs import Design, for_testing, without_gaps

Floats = NDArray[np.float64]

_ROUNDING = 1e-9
_CELLS_AT_ONCE = 3_000_000  # of a matrix with a column for each subject


@dataclass(frozen=True)
class PValues:
    """One for each metric, and then one for the glyph."""

    raw: Floats
    adjusted: Floats


def permutation_tests(design: Design, values: Floats, glyph: Floats, rng: np.random.Generator) -> PValues:
    """Test each column of `values` by its studentised difference, and the columns of `glyph` by energy distance.

    The adjustment is Westfall and Young's step-down maximum. It uses the correlation between metrics, and
    so, unlike Holm's, can still reject when few labellings exist.
    """
    raw = np.full(values.shape[1] + 1, np.nan)
    tested, both = for_testing(design, np.hstack([values, glyph]))
    if not tested.testable:
        return PValues(raw, raw)
    labellings = tested.labellings(rng)
    scores = _scores(tested, labellings, both[:, : values.shape[1]])
    energies = _energies(labellings, _glyph_space(tested, both[:, values.shape[1] :]))
    raw[:] = _share_reaching(np.column_stack([scores, energies]))
    for column in np.flatnonzero(np.isnan(values).any(axis=0)):
        own, known = for_testing(*without_gaps(design, values[:, column]))
        raw[column] = _share_reaching(_scores(own, own.labellings(rng), known[:, None]))[0] if own.testable else np.nan
    if np.isnan(glyph).all():
        raw[-1] = np.nan

    scores = np.column_stack([scores, _normal_scores(energies)])
    order = np.argsort(-scores[0], kind="stable")
    order = order[~np.isnan(raw[order])]
    largest_left = np.maximum.accumulate(scores[:, order[::-1]], axis=1)[:, ::-1]
    adjusted = np.full(len(raw), np.nan)
    adjusted[order] = np.maximum.accumulate(_share_reaching(largest_left))
    return PValues(raw, np.maximum(adjusted, raw))


def energy_test(design: Design, points: Floats, rng: np.random.Generator) -> float:
    """The p-value of the energy distance between two groups' points, as they are."""
    if not design.testable:
        return math.nan
    return float(_share_reaching(_energies(design.labellings(rng), points)[:, None])[0])


def _share_reaching(scores: Floats) -> Floats:
    """For each column, the share of labellings that score as high as the true one, in row 0."""
    shares: Floats = (scores >= scores[0] - 1e-7 * (1 + np.abs(scores[0]))).mean(axis=0)
    return shares


def _standardised(values: Floats) -> Floats:
    """Columns with mean 0 and SD 1 over both groups. Gaps, and columns that vary only by rounding, become 0."""
    masked = np.ma.masked_invalid(values)
    spread = masked.std(axis=0).filled(0)
    varies = spread > _ROUNDING * np.abs(masked.filled(0)).max(axis=0)
    return np.asarray(np.ma.filled((masked - masked.mean(axis=0)) * varies / np.where(varies, spread, 1), 0))


def _scores(design: Design, labellings: NDArray[np.bool_], values: Floats) -> Floats:
    """(n_labellings, n_metrics): Welch's t, which for pairs becomes the paired t, on about the normal scale."""
    if labellings.size > _CELLS_AT_ONCE and len(labellings) > 1:
        return np.vstack([_scores(design, half, values) for half in np.array_split(labellings, 2)])
    known, x, n = (~np.isnan(values)).astype(float), _standardised(values), design.n_pairs
    ours, theirs = labellings.astype(float), (~labellings).astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        counts = [side @ known for side in (ours, theirs)]
        means = [side @ x / count for side, count in zip((ours, theirs), counts, strict=True)]
        variance = sum(
            (side @ x**2 / count - mean**2) / (count - 1)
            for side, count, mean in zip((ours, theirs), counts, means, strict=True)
        )
        if n:
            whole = known[:n] * known[n : 2 * n]
            paired = x[: 2 * n] * np.tile(whole, (2, 1))
            products = (paired[:n] * paired[n:]).sum(axis=0) + whole.sum(axis=0) * means[0] * means[1]
            products -= means[1] * (ours[:, : 2 * n] @ paired) + means[0] * (theirs[:, : 2 * n] @ paired)
            variance -= 2 * products / np.sqrt(counts[0] * (counts[0] - 1) * counts[1] * (counts[1] - 1))
        squares = (means[0] - means[1]) ** 2 / np.maximum(variance, _ROUNDING)
    freedom = max(sum(design.sizes) - n - 2 + (n > 0), 1)
    enough = np.minimum(*counts) >= 2
    scores: Floats = np.sqrt(freedom * np.log1p(np.where(enough, squares, 0) / freedom))
    return scores


def _glyph_space(design: Design, glyph: Floats) -> Floats:
    """Standardised points, with what the two halves of a pair share taken out. No labelling changes them."""
    n = design.n_pairs
    points = _standardised(glyph)
    if n:
        halves = np.nan_to_num((points[:n] - points[n : 2 * n]) / 2 + 0 * (glyph[:n] + glyph[n : 2 * n]))
        singles = points[2 * n :] - (points[2 * n :].mean(axis=0) if len(points) > 2 * n else 0)
        points = _standardised(np.vstack([halves, -halves, singles]))
    return points


def _energies(labellings: NDArray[np.bool_], points: Floats) -> Floats:
    """Székely and Rizzo's energy distance for each labelling."""
    n_ours = labellings[0].sum()
    energies, step = np.zeros(len(labellings)), max(_CELLS_AT_ONCE // len(points), 1)
    for first in range(0, len(points), step):
        distances = cdist(points, points[first : first + step])
        for row in range(0, len(labellings), step):
            weights = np.where(labellings[row : row + step], 1 / n_ours, -1 / (labellings.shape[1] - n_ours))
            energies[row : row + step] -= ((weights @ distances) * weights[:, first : first + step]).sum(axis=1)
    return np.maximum(energies, 0)


def _normal_scores(energies: Floats) -> Floats:
    """Energies on the scale of the metrics' scores, through a gamma distribution with their mean and variance."""
    mean, variance = energies.mean(), energies.var()
    if variance <= _ROUNDING * mean**2:
        return np.zeros(len(energies))
    tails = special.gammaincc(mean**2 / variance, energies * mean / variance)
    scores: Floats = -special.ndtri(np.maximum(tails, 1e-300) / 2)
    return scores
