"""Split a network into vessels: paths between nodes whose degree is not 2, and bare rings."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from angioglyph.metrics.network import Network


@dataclass(frozen=True, eq=False)
class Vessels:
    """Every edge of a network once, in the order of a walk along each vessel in turn."""

    network: Network
    edges: NDArray[np.int64]  # (n_edges,), rows of network.edges
    steps: NDArray[np.int64]  # (n_edges, 2), the same edges, from node to node in the direction of the walk
    bounds: NDArray[np.int64]  # (n_vessels + 1,), vessel v is rows bounds[v]:bounds[v + 1]

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @cached_property
    def ends(self) -> NDArray[np.int64]:
        """(n_vessels, 2): each vessel's first and last node, which are the same for a ring."""
        return np.column_stack([self.steps[self.bounds[:-1], 0], self.steps[self.bounds[1:] - 1, 1]])

    @cached_property
    def labels(self) -> NDArray[np.int64]:
        """The vessel that each of the network's edges belongs to."""
        labels = np.empty(len(self.edges), dtype=np.int64)
        labels[self.edges] = np.repeat(np.arange(len(self)), np.diff(self.bounds))
        return labels

    @cached_property
    def lengths(self) -> NDArray[np.float64]:
        """Along the centreline."""
        return self.sums(self.network.edge_lengths)

    @cached_property
    def chords(self) -> NDArray[np.float64]:
        """From end to end; NaN for a vessel that ends where it began."""
        first, last = self.ends.T
        chords = np.linalg.norm(self.network.positions[last] - self.network.positions[first], axis=1)
        return np.where(first == last, np.nan, chords)

    @cached_property
    def diameters(self) -> NDArray[np.float64]:
        """Weighted by length, over the edges that have a radius."""
        radii, lengths = self.network.radii, self.network.edge_lengths
        with np.errstate(invalid="ignore"):
            return 2 * self.sums(np.nan_to_num(radii) * lengths) / self.sums(~np.isnan(radii) * lengths)

    @cached_property
    def tortuosities(self) -> NDArray[np.float64]:
        """Length over chord. Rounding could leave a straight vessel just under 1."""
        return np.maximum(self.lengths / np.where(self.chords > 0, self.chords, np.nan), 1)

    def tortuosity(self, chosen: NDArray[np.bool_] | bool = True) -> float:
        """The summed length of the chosen vessels that have two ends, over their summed chords."""
        chosen = chosen & ~np.isnan(self.chords)
        chords = self.chords[chosen].sum()
        return max(float(self.lengths[chosen].sum() / chords), 1.0) if chords > 0 else math.nan

    def sums(self, per_edge: NDArray[np.float64]) -> NDArray[np.float64]:
        """Add up a value of the network's edges over each vessel."""
        return np.bincount(self.labels, per_edge, len(self)).astype(np.float64)

    def path(self, vessel: int) -> NDArray[np.int64]:
        """The nodes along one vessel."""
        steps = self.steps[self.bounds[vessel] : self.bounds[vessel + 1]]
        return np.append(steps[:, 0], steps[-1, 1])

    def points_at(self, vessels: NDArray[np.int64], distances: NDArray[np.float64]) -> NDArray[np.float64]:
        """The point at each distance along each of these vessels, from its first node."""
        lengths = self.network.edge_lengths[self.edges]
        walked = np.concatenate([[0.0], np.cumsum(lengths)])
        first, last = self.bounds[vessels], self.bounds[vessels + 1] - 1
        targets = walked[first] + distances
        rows = np.clip(np.searchsorted(walked, targets) - 1, first, last)
        shares = np.divide(targets - walked[rows], lengths[rows], out=np.zeros(len(rows)), where=lengths[rows] > 0)
        tails, heads = (self.network.positions[self.steps[rows, side]] for side in (0, 1))
        points: NDArray[np.float64] = tails + np.clip(shares, 0, 1)[:, None] * (heads - tails)
        return points


def find_vessels(network: Network) -> Vessels:
    """Walk every vessel, with no loop in Python.

    Edge e has two ends, numbered 2e and 2e + 1. A walk enters an edge at one end, leaves at the other,
    and at a node of degree 2 goes on into the partner of that end. Joining each vessel's exit to the next
    vessel's entry makes the whole network one chain, which a single graph search puts in order.
    """
    n_edges = len(network.edges)
    if n_edges == 0:
        return Vessels(network, np.empty(0, np.int64), np.empty((0, 2), np.int64), np.zeros(1, np.int64))
    nodes = network.edges.ravel()
    inner = np.flatnonzero(network.degrees[nodes] == 2)
    one, other = inner[np.argsort(nodes[inner], kind="stable")].reshape(-1, 2).T
    partner = np.full(2 * n_edges, -1)
    partner[one], partner[other] = other, one
    _, labels = connected_components(_links(one // 2, other // 2, n_edges), directed=False)

    # A bare ring has no free end, so open it at its first edge.
    first_edges = np.unique(labels, return_index=True)[1]
    openings = 2 * np.delete(first_edges, labels[np.flatnonzero(partner < 0) // 2])
    partner[np.concatenate([openings, partner[openings]])] = -1

    free = np.flatnonzero(partner < 0)
    entries, exits = free[np.argsort(labels[free // 2], kind="stable")].reshape(-1, 2).T
    partner[exits[:-1]] = entries[1:]
    leaving = np.flatnonzero(partner >= 0)
    chain = _links(leaving ^ 1, partner[leaving], 2 * n_edges)
    walk = breadth_first_order(chain, entries[0], return_predecessors=False).astype(np.int64)
    bounds = np.concatenate([[0], np.cumsum(np.bincount(labels))])
    return Vessels(network, walk // 2, np.column_stack([nodes[walk], nodes[walk ^ 1]]), bounds)


def count_components(network: Network) -> int:
    """The number of separate pieces. A node with no edge is no piece of vessel."""
    links = _links(network.edges[:, 0], network.edges[:, 1], len(network.positions))
    return int(connected_components(links, directed=False)[0] - (network.degrees == 0).sum())


def _links(sources: NDArray[np.int64], targets: NDArray[np.int64], size: int) -> csr_array:
    return csr_array((np.ones(len(sources)), (sources.astype(np.int32), targets.astype(np.int32))), (size, size))
