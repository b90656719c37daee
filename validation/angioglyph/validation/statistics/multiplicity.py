"""P-values and intervals that hold for a whole family of correlated tests."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special
from scipy.sparse.csgraph import minimum_spanning_tree

from angioglyph.validation.statistics.linear_model import Floats


@dataclass(frozen=True, eq=False)
class Family:
    """The chance that any of several normal statistics passes a limit, from each one's closest neighbour.

    This is Hunter's (1976) bound over a spanning tree, as a product. Independent tests get Šidák's adjustment,
    several groups against one control very nearly Dunnett's, and two copies of one test count once. Unlike the
    full multivariate integral it needs no random numbers, and no more subjects than metrics.
    """

    _links: Floats  # the distinct correlations along the tree
    _counts: Floats
    _copies: int

    @classmethod
    def of(cls, correlation: Floats, copies: int = 1) -> "Family":
        """`copies` such families share the error rate."""
        if len(correlation) < 2:
            return cls(np.empty(0), np.empty(0), copies)
        tree = minimum_spanning_tree(2 - np.minimum(np.abs(np.nan_to_num(correlation)), 1))
        links, counts = np.unique(np.floor(200 * (2 - tree.data) + 1e-6) / 200, return_counts=True)
        return cls(links, counts.astype(float), copies)

    def adjusted(self, p: Floats) -> Floats:
        """The chance that the family's smallest p-value is as small as each of these.

        >>> Family.of(np.eye(2)).adjusted(np.array([0.1])).round(6), Family.of(np.ones((2, 2))).adjusted(np.array(0.1))
        (array([0.19]), np.float64(0.1))
        """
        single = np.clip(p, 1e-300, 1 - 1e-6)[..., None]
        z, slope = -special.ndtri(single / 2), np.sqrt((1 - self._links) / (1 + self._links))
        with np.errstate(divide="ignore"):
            either = np.minimum(4 * (special.owens_t(z, slope) + special.owens_t(z, 1 / slope)), 1 - 1e-15)
        none = np.log1p(-single[..., 0]) + (np.log1p(-either) - np.log1p(-single)) @ self._counts
        adjusted: Floats = -np.expm1(self._copies * none)
        return np.where(adjusted > p * (1 + 1e-9), adjusted, p)[()]

    def level(self, alpha: float) -> float:
        """The p-value that is adjusted to `alpha`."""
        if self.adjusted(np.array(alpha)) <= alpha:
            return alpha
        least = alpha / (2 + self._counts.sum()) / self._copies
        return float(optimize.brentq(lambda p: self.adjusted(np.array(p)) - alpha, least, alpha, xtol=1e-14))


def cosines(scores: Floats) -> Floats:
    """The correlations along the first axis of (n, n_subjects, m) scores, with each of the m counting alike."""
    norms = np.sqrt((scores**2).sum(axis=1, keepdims=True))
    units = np.divide(scores, norms, out=np.zeros_like(scores), where=norms > 0).reshape(len(scores), -1)
    products = units @ units.T
    sizes = np.sqrt(np.maximum(np.diag(products), 1e-300))
    return np.asarray(np.where(np.eye(len(scores)), 1, products / np.outer(sizes, sizes)))


def metric_correlation(scores: Floats, freedom: float) -> Floats:
    """Between metrics, from their scores (n_metrics, n_subjects, n_contrasts).

    A few subjects show large correlations by chance, so each square is reduced by what chance adds to it. The power
    allows for the t statistics' own denominators, which make them less alike than the estimates are.
    """
    if freedom < 1.5:
        return np.eye(len(scores))
    return np.asarray(np.clip((freedom * cosines(scores) ** 2 - 1) / (freedom - 1), 0, 1) ** (0.5 + 1 / freedom))
