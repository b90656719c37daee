"""Pressures for open ends that have none, after Fry et al. 2012 (Microcirculation 19:530).

They are chosen so that wall shear stress lies near a target in every vessel, and pressure near that of a capillary.
"""

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from angioglyph.flow.arrays import Floats, Indices, Mask
from angioglyph.flow.pressures import incidence

CAPILLARY_PRESSURE = 31.0  # mmHg

_PRESSURE_SPREAD = 20.0
"""In mmHg: so far from a capillary's, a pressure costs as much as a vessel with no shear."""

_MOST_LOOPS, _MOST_TURNS = 20_000, 100


def estimated_pressures(
    positions: Floats,
    edges: Indices,
    conductances: Floats,
    shear_per_drop: Floats,
    pressures: Floats,
    inflows: Floats,
    is_open: Mask,
) -> Floats:
    """The given `pressures`, and those of the open nodes. `shear_per_drop` is in units of the target.

    The target has the sign of the flow, so the least-squares problem is solved again until no vessel turns round.
    That is done from a gradient along each principal axis, and the best fit is kept.
    """
    n_nodes, drops = len(positions), incidence(edges, len(positions))
    lengths = np.maximum(np.linalg.norm(drops @ positions, axis=1), 1e-3)
    weights, means = lengths / lengths.mean(), abs(drops) / 2
    centre = weights @ (means @ positions) / weights.sum()
    # The integral of a squared quantity that is linear along each edge, which subdividing an edge does not change.
    squares = means.T @ diags_array(weights) @ means + drops.T @ diags_array(weights / 12) @ drops
    along_axes = _along_principal_axes(positions - centre, squares)
    is_used = np.bincount(edges.ravel(), minlength=n_nodes) > 0
    free, shears = is_used & np.isnan(pressures), diags_array(shear_per_drop) @ drops
    if len(edges) - free.sum() > _MOST_LOOPS:  # too many to factorise: one gradient, with the target's shear
        slope = 1 / np.average(np.abs(shears @ along_axes[0]), weights=weights)
        return np.where(is_open, CAPILLARY_PRESSURE + slope * along_axes[0], pressures)

    cost = shears.T @ diags_array(weights) @ shears + squares / _PRESSURE_SPREAD**2
    balance = (drops.T @ diags_array(conductances) @ drops).tocsr()
    closed, scales = free & ~is_open, balance.diagonal()
    balance = diags_array(1 / scales[closed]) @ balance[closed]
    fixed = np.nan_to_num(pressures - CAPILLARY_PRESSURE)
    system = block_array([[cost.tocsr()[free][:, free], balance[:, free].T], [balance[:, free], None]], format="csc")
    factors, entering = splu(system), inflows[closed] / scales[closed] - balance @ fixed

    def fit(start: Floats) -> tuple[float, Floats]:
        found, signs = fixed.copy(), _directions(shears @ start)
        for _ in range(_MOST_TURNS):
            wanted = (shears.T @ (weights * signs) - cost @ fixed)[free]
            found[free] = factors.solve(np.concatenate([wanted, entering]))[: free.sum()]
            if np.array_equal(signs, signs := _directions(shears @ found)):
                break
        misfit = weights @ (np.abs(shears @ found) - 1) ** 2 + found @ (squares @ found) / _PRESSURE_SPREAD**2
        return round(float(misfit / weights.sum()), 8), found

    # With nothing known, reversing all flows fits as well.
    is_known = not np.isnan(pressures[is_used]).all() or inflows[is_used].any()
    starts = [*along_axes, *(-start for start in along_axes if is_known)]
    best = min(map(fit, starts), key=lambda fitted: fitted[0])[1]
    return np.where(is_open, CAPILLARY_PRESSURE + best, pressures)


def _directions(shears: Floats) -> Floats:
    return np.sign(shears) * (np.abs(shears) > 1e-7)


def _along_principal_axes(offsets: Floats, squares: csr_array) -> list[Floats]:
    """Each node's place along each axis that the network extends in, the longest first."""
    spreads, axes = np.linalg.eigh(offsets.T @ (squares @ offsets))
    axes = axes[:, spreads > 1e-9 * spreads.max()].T[::-1]
    return [offsets @ (-axis * np.sign(axis @ (1, 0.61, 0.37))) for axis in axes] or [offsets[:, 0]]
