"""Oxygen carried by the blood, from element to element and through the nodes. Volumes are in µm³."""

import numpy as np
from scipy.sparse import csc_array

from angioglyph.flow.arrays import Floats, Indices, ratio, sums
from angioglyph.flow.boundaries import stated
from angioglyph.flow.perfusion import Flow
from angioglyph.flow.settings import FlowSettings

_RED_CELL_CAPACITY = 0.5  # volumes of O₂ per volume of red cells
_SOLUBILITY = 3.1e-5  # per mmHg
_PER_SECOND = 1e6 / 60  # µm³/s in 1 nl/min


def content(po2: Floats, haematocrit: Floats, settings: FlowSettings) -> tuple[Floats, Floats]:
    """Oxygen per volume of blood, bound on a Hill curve and dissolved; and its slope with PO2."""
    n, scaled = settings.hill_exponent, np.maximum(po2, 0) / settings.p50
    most, below = _RED_CELL_CAPACITY * haematocrit, 1 + scaled**n
    slope = most * n * scaled ** (n - 1) / (settings.p50 * below**2)
    return most * scaled**n / below + _SOLUBILITY * po2, slope + _SOLUBILITY


class Bloodstream:
    """Has one PO2 for the blood that leaves each element, and then one for each node, where inflows mix.

    `ends` are the nodes of the edges with flow, upstream first, and `owners` gives each element's row in them.
    """

    def __init__(self, flow: Flow, ends: Indices, owners: Indices, entering_po2: Floats) -> None:
        network, moving, self._settings = flow.network, flow.flow != 0, flow.settings
        blood, haematocrits = np.abs(flow.flow[moving]) * _PER_SECOND, flow.haematocrit[moving]
        n_nodes, self.n_elements = len(network.positions), len(owners)
        firsts, lasts = (np.searchsorted(owners, np.arange(len(ends)), side) for side in ("left", "right"))
        elements, nodes = np.arange(self.n_elements), self.n_elements + np.arange(n_nodes)
        upstream = elements - 1
        upstream[firsts] = nodes[ends[:, 0]]
        arriving, leaving = (sums(ends[:, side], blood, n_nodes) for side in (1, 0))
        is_boundary = (arriving == 0) | ~np.isnan(stated(network, "pressure")) | ~np.isnan(stated(network, "flow"))
        self._fresh = np.where(is_boundary, np.maximum(leaving - arriving, 0), 0)
        cells = sums(ends[:, 0], blood * haematocrits, n_nodes) - sums(ends[:, 1], blood * haematocrits, n_nodes)
        fresh_haematocrits = np.clip(ratio(cells, self._fresh), 0, 1)
        is_still = arriving + self._fresh == 0
        # Each stream runs from a source to a target. Those from outside come last, and hold any node with no flow.
        self._sources = np.concatenate([upstream, lasts - 1])
        self._targets = np.concatenate([elements, nodes[ends[:, 1]], nodes])
        self._rates = np.concatenate([blood[owners], blood, self._fresh + is_still])
        self._haematocrits = np.concatenate([haematocrits[owners], haematocrits, fresh_haematocrits])
        self._entering, self.size = entering_po2, self.n_elements + n_nodes
        self._drained = np.maximum(1 - ratio(leaving, arriving), 0)

    @property
    def mean_entering_po2(self) -> float:
        """Weighted by flow."""
        return float(self._entering @ self._fresh / self._fresh.sum()) if self._fresh.any() else 0.0

    @property
    def highest_po2(self) -> float:
        """Of any entering blood."""
        return float(self._entering[self._fresh > 0].max(initial=0))

    def gains(self, po2: Floats) -> tuple[Floats, csc_array]:
        """The oxygen that leaves each element or node less what arrives, and its derivatives."""
        n_inner, shape = len(self._sources), (self.size, self.size)
        before, slope_before = content(
            np.append(po2[self._sources], self._entering), self._haematocrits, self._settings
        )
        after, slope_after = content(po2[self._targets], self._haematocrits, self._settings)
        slopes = np.append(self._rates * slope_after, -(self._rates * slope_before)[:n_inner])
        places = np.append(self._targets, self._targets[:n_inner]), np.append(self._targets, self._sources)
        return sums(self._targets, self._rates * (after - before), self.size), csc_array((slopes, places), shape)

    def delivered(self, po2: Floats) -> float:
        """The oxygen that enters the network less what leaves it."""
        inner, n_inner = slice(self.n_elements, len(self._sources)), len(self._sources)
        entering = self._fresh @ content(self._entering, self._haematocrits[n_inner:], self._settings)[0]
        arriving = self._rates[inner] * content(po2[self._targets[inner]], self._haematocrits[inner], self._settings)[0]
        return float(entering - arriving @ self._drained[self._targets[inner] - self.n_elements])
