"""How red cells are carried through a network, and how they divide where vessels branch."""

import numpy as np
from scipy.sparse import csc_array, eye_array
from scipy.special import expit, logit

from angioglyph.flow.arrays import Floats, Indices, ratio, sums
from angioglyph.flow.pressures import factorised
from angioglyph.flow.settings import MOST_HAEMATOCRIT

THINNEST = 2.5  # µm; a red cell cannot pass a narrower tube
_SLIGHT = 0.01  # of a node's blood


def red_cell_share(share: Floats, own: Floats, other: Floats, feeding: Floats, haematocrit: Floats) -> Floats:
    """A branch's share of the red cells, from its share of the blood (Pries and Secomb 2005, Am J Physiol 289:H2657).

    `own`, `other` and `feeding` are diameters in µm, and `haematocrit` is that of the feeding vessel.

    >>> red_cell_share(*np.array([[0.3], [6], [8], [10], [0.45]])).round(5)
    array([0.24452])
    """
    k = (1 - haematocrit) / np.maximum(feeding, THINNEST)
    threshold, bias = 0.964 * k, -13.29 * k * (own**2 - other**2) / (own**2 + other**2)
    x = np.clip((share - threshold) / (1 - 2 * threshold), 0, 1)
    shares: Floats = expit(bias + (1 + 6.98 * k) * logit(x))
    return shares


def carried_haematocrits(
    edges: Indices,
    diameters: Floats,
    flows: Floats,
    pressures: Floats,
    entering: Floats,
    earlier: Floats,
) -> Floats:
    """Each edge's discharge haematocrit; 0 with no flow. Red cells are conserved at every node.

    `entering` is the haematocrit of blood that enters at each node. The branches' shares are taken from the `earlier`
    haematocrits, which makes the problem linear; the two agree once the flows have converged.
    """
    n_nodes, moving = len(pressures), np.flatnonzero(flows)
    tails, heads = np.where(flows[moving, None] > 0, edges[moving], edges[moving, ::-1]).T
    blood, widths = np.abs(flows[moving]), diameters[moving]
    arriving, leaving = sums(heads, blood, n_nodes), sums(tails, blood, n_nodes)
    fresh = np.where(np.isnan(entering), 0, np.maximum(leaving - arriving, 0))
    fresh_cells = fresh * np.nan_to_num(entering)
    shares = blood / leaving[tails]
    mixed = ratio(sums(heads, blood * earlier[moving], n_nodes) + fresh_cells, arriving + fresh)
    feeding = np.zeros(n_nodes)
    # The widest inflow counts as the feeding vessel. One about to turn round fades out, or no flows might agree.
    np.maximum.at(feeding, heads, widths * np.minimum(blood / (_SLIGHT * arriving[heads]), 1))
    np.maximum.at(feeding, tails[arriving[tails] == 0], widths[arriving[tails] == 0])
    forks = np.flatnonzero(np.bincount(tails, minlength=n_nodes)[tails] > 1)
    shares[forks] = _separated(tails[forks], shares[forks], widths[forks], feeding, mixed)
    # Blood that leaves the network at a node takes its part of the cells.
    shares *= np.where(np.isnan(entering), 1, ratio(leaving, np.maximum(leaving, arriving)))[tails]
    ranks = np.empty(n_nodes, np.int32)
    ranks[np.argsort(-pressures, kind="stable")] = np.arange(n_nodes)  # by falling pressure, the matrix is triangular
    passing = eye_array(n_nodes, format="csc") - csc_array((shares, (ranks[heads], ranks[tails])), (n_nodes, n_nodes))
    sources = np.empty(n_nodes)
    sources[ranks] = fresh_cells
    cells = factorised(passing).solve(sources)[ranks]
    haematocrits = np.zeros(len(edges))
    haematocrits[moving] = np.minimum(cells[tails] * shares / blood, MOST_HAEMATOCRIT)
    return haematocrits


def _separated(nodes: Indices, shares: Floats, widths: Floats, feeding: Floats, mixed: Floats) -> Floats:
    """Each branch is set against all the others as one, so that their order does not matter."""

    def total(values: Floats) -> Floats:
        return sums(nodes, values, len(mixed))[nodes]

    squares = ratio(np.maximum(total(shares * widths**2) - shares * widths**2, 0), 1 - shares, widths**2)
    cells = red_cell_share(shares, widths, np.sqrt(squares), feeding[nodes], mixed[nodes]) + 1e-12 * shares
    cells /= total(cells)
    # What would pack a branch too densely goes to those with room.
    most = shares * MOST_HAEMATOCRIT / np.clip(mixed[nodes], 1e-9, MOST_HAEMATOCRIT)
    room = np.maximum(most - cells, 0)
    kept: Floats = np.minimum(cells, most) + total(np.maximum(cells - most, 0)) * ratio(room, total(room))
    return kept
