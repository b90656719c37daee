"""The ways in which two groups' labels could have fallen, had the groups been alike."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

ALPHA = 0.05
MAX_EXACT = 20_000
N_RANDOM = 10_000


@dataclass(frozen=True)
class Design:
    """Observations are laid out as: the group's paired ones, the reference's, the group's others, the reference's."""

    n_pairs: int
    n_group_only: int
    n_reference_only: int

    @property
    def sizes(self) -> tuple[int, int]:
        """The number of subjects in the group and in the reference."""
        return self.n_pairs + self.n_group_only, self.n_pairs + self.n_reference_only

    @property
    def testable(self) -> bool:
        """One subject says nothing about how subjects vary."""
        return min(self.sizes) >= 2

    @property
    def n_labellings(self) -> int:
        """Each pair can be swapped, and the other subjects dealt out afresh."""
        return int(2**self.n_pairs * math.comb(self.n_group_only + self.n_reference_only, self.n_group_only))

    @property
    def exact(self) -> bool:
        """Whether every labelling is tried."""
        return self.n_labellings <= MAX_EXACT

    @property
    def smallest_p(self) -> float:
        """With equal groups, the mirror image of the true labelling is always as extreme as it.

        >>> Design(0, 3, 3).smallest_p, Design(5, 0, 0).smallest_p
        (0.1, 0.0625)
        """
        if not self.testable:
            return math.nan
        mirrored = self.n_group_only == self.n_reference_only
        return (1 + mirrored) / self.n_labellings if self.exact else 1 / N_RANDOM

    def observed(self) -> NDArray[np.bool_]:
        """Which observations truly belong to the group."""
        counts = self.n_pairs, self.n_pairs, self.n_group_only, self.n_reference_only
        return np.repeat([True, False, True, False], counts)

    def labellings(self, rng: np.random.Generator) -> NDArray[np.bool_]:
        """(n_labellings, n_observations): all of them, or a random sample; the true one comes first."""
        n_single = self.n_group_only + self.n_reference_only
        if self.exact:
            members = np.array(list(combinations(range(n_single), self.n_group_only)), dtype=np.int64)
            deals = np.zeros((len(members), n_single), dtype=bool)
            np.put_along_axis(deals, members, True, axis=1)
            kept = (np.arange(2**self.n_pairs)[:, None] >> np.arange(self.n_pairs)) & 1 == 0
            kept, deals = np.repeat(kept, len(deals), axis=0), np.tile(deals, (len(kept), 1))
        else:
            kept = rng.random((N_RANDOM, self.n_pairs)) < 0.5
            deals = rng.permuted(np.tile(self.observed()[2 * self.n_pairs :], (N_RANDOM, 1)), axis=1)
        labellings = np.hstack([kept, ~kept, deals])
        labellings[0] = self.observed()
        return labellings


def lay_out(group: pd.DataFrame, reference: pd.DataFrame) -> tuple[Design, NDArray[np.float64]]:
    """The design of two tables indexed by subject, and their rows in its order, whatever order they came in."""
    group, reference = group.sort_index(), reference.sort_index()
    here, there = group.index.isin(reference.index), reference.index.isin(group.index)
    ours, theirs = group.to_numpy(float), reference.to_numpy(float)
    design = Design(int(here.sum()), int((~here).sum()), int((~there).sum()))
    return design, np.concatenate([ours[here], theirs[there], ours[~here], theirs[~there]])


def without_gaps(design: Design, values: NDArray[np.float64]) -> tuple[Design, NDArray[np.float64]]:
    """One metric's own design, without its NaNs. What is left of a broken pair stands alone."""
    n, known = design.n_pairs, ~np.isnan(values)
    paired = np.zeros(len(values), dtype=bool)
    paired[: 2 * n] = np.tile(known[:n] & known[n : 2 * n], 2)
    ours, theirs = (values[known & ~paired & side] for side in (design.observed(), ~design.observed()))
    return Design(int(paired.sum()) // 2, len(ours), len(theirs)), np.concatenate([values[paired], ours, theirs])


def for_testing(design: Design, values: NDArray[np.float64]) -> tuple[Design, NDArray[np.float64]]:
    """Beside pairs, lone subjects of only one group have no one to trade places with, and would only blur the test."""
    if design.n_pairs >= 2 and 0 in (design.n_group_only, design.n_reference_only):
        return Design(design.n_pairs, 0, 0), values[: 2 * design.n_pairs]
    return design, values


def across_groups(p: Any, designs: Iterable[Design]) -> Any:
    """Šidák's adjustment for as many comparisons as can be tested."""
    count = sum(design.testable for design in designs)
    return np.maximum(1 - (1 - p) ** count, p) if count > 1 else p
