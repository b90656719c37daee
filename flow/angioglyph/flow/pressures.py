"""The linear problem: pressures and flows for given conductances, with blood conserved at every node."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import cg, splu

from angioglyph.flow.arrays import Floats, Indices

_MOST_LOOPS_FOR_LU = 4000
"""With more, the factors of a 3D network fill in, and algebraic multigrid is the quicker."""

_MOST_REFINEMENTS, _BALANCED, _ROUNDING = 4, 1e-11, 1e-10


def incidence(edges: Indices, n_nodes: int) -> csr_array:
    """Takes the nodes' pressures to each edge's drop, from its first node to its second."""
    parts = np.tile([1.0, -1.0], len(edges)), edges.ravel().astype(np.int32)
    return csr_array((*parts, np.arange(0, 2 * len(edges) + 1, 2, dtype=np.int32)), (len(edges), n_nodes))


def factorised(matrix: Any, ordering: str = "NATURAL") -> Any:
    """The LU factors of a matrix that is as sparse as a vessel network's, and whose diagonal dominates."""
    return splu(matrix.tocsc(), ordering, diag_pivot_thresh=0, panel_size=1, relax=1, options={"SymmetricMode": True})


class Circuit:
    """Edges in which every connected component has a fixed pressure.

    `pressures` is NaN where it is free, and `inflows` is what enters at those nodes.
    """

    def __init__(self, edges: Indices, pressures: Floats, inflows: Floats) -> None:
        self._drops = incidence(edges, len(pressures))
        self._free = np.flatnonzero(np.isnan(pressures) & (np.bincount(edges.ravel(), minlength=len(pressures)) > 0))
        self._is_large = len(edges) - len(self._free) > _MOST_LOOPS_FOR_LU
        if len(self._free) and not self._is_large:  # the order of elimination serves for any conductances
            drops = self._drops[:, self._free]
            self._free = self._free[np.argsort(factorised(drops.T @ drops, "MMD_AT_PLUS_A").perm_c)]
        self._free_drops = self._drops[:, self._free]
        self._outflows = self._free_drops.T.tocsr()
        self._inflows = inflows[self._free]
        # Rounding is least about one of the fixed pressures, and is nothing where all are equal.
        self._level = float(np.nanmin(pressures, initial=np.inf)) if len(edges) else 0.0
        self._pressures = np.nan_to_num(pressures - self._level)
        self._multigrid: Any = None

    def solve(self, conductances: Floats) -> tuple[Floats, Floats, float]:
        """Pressures, flows, and the worst imbalance as a share of the greatest flow. It starts from its last answer.

        Each correction is added to the flows themselves: in a wide vessel beside a thin one, the difference of two
        pressures has too few digits.
        """
        flows, imbalance = conductances * (self._drops @ self._pressures), 0.0
        solver = self._solver(conductances) if len(self._free) else None
        for attempt in range(_MOST_REFINEMENTS + 1 if solver else 0):
            lacking = self._inflows - self._outflows @ flows
            imbalance = np.abs(lacking).max() / (max(np.abs(flows).max(), np.abs(self._inflows).max()) or 1)
            if imbalance < _BALANCED or attempt == _MOST_REFINEMENTS or not solver:
                break
            change = solver(lacking)
            self._pressures[self._free] += change
            flows += conductances * (self._free_drops @ change)
        # Between two nodes of one pressure, as across a balanced bridge, only rounding is left.
        drops, greatest = np.abs(flows) / conductances, np.abs(self._pressures).max(initial=0)
        is_level = drops <= _ROUNDING * greatest
        slightest = np.inf if is_level.all() else _ROUNDING * np.abs(flows[~is_level]).max()
        flows[is_level & (np.abs(flows) <= slightest)] = 0
        return self._pressures + self._level, flows, float(imbalance)

    def _solver(self, conductances: Floats) -> Callable[[Floats], Floats]:
        matrix = self._outflows @ (self._free_drops * conductances[:, None]).tocsr()
        if not self._is_large:
            solve: Callable[[Floats], Floats] = factorised(matrix.T).solve
            return solve
        if self._multigrid is None:  # later conductances differ too little to need their own
            import pyamg

            self._multigrid = pyamg.ruge_stuben_solver(matrix, max_coarse=500, coarse_solver="splu").aspreconditioner()
        return lambda lacking: cg(matrix, lacking, rtol=1e-6, maxiter=500, M=self._multigrid)[0]
