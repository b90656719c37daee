"""The changeable graph of vessels that tracing works on."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from angioglyph.imaging.tracing.curves import arc_lengths
from angioglyph.imaging.tracing.grid import Floats


@dataclass(eq=False)
class Vessel:
    """A path between two nodes. It runs from node to node until `centre_vessels`, then stops short of both."""

    ends: list[int]
    points: Floats  # (n, 3)
    radii: Floats  # (n,)

    @cached_property
    def length(self) -> float:
        """Along the points."""
        return float(arc_lengths(self.points)[-1]) if len(self.points) else 0.0

    @cached_property
    def thickness(self) -> float:
        """Its least radius and its mean one together, to rank vessels by before they are centred."""
        return float(np.minimum.reduce(self.radii) + np.add.reduce(self.radii) / len(self.radii))

    def seen_from(self, side: int) -> tuple[Floats, Floats]:
        """The points and radii, beginning at end 0 or end 1."""
        return (self.points[::-1].copy(), self.radii[::-1].copy()) if side else (self.points, self.radii)

    def set_from(self, side: int, points: Floats, radii: Floats) -> None:
        """The reverse of `seen_from`."""
        self.points, self.radii = (points[::-1].copy(), radii[::-1].copy()) if side else (points, radii)
        self.__dict__.pop("length", None)


Arm = tuple[Vessel, int]
"""A vessel, and which of its ends is meant."""


@dataclass(eq=False)
class Graph:
    """Vessels and their nodes. Everything is kept in order of arrival, so that results repeat."""

    vessels: dict[Vessel, None] = field(default_factory=dict)
    arms: defaultdict[int, list[Arm]] = field(default_factory=lambda: defaultdict(list))
    positions: dict[int, Floats] = field(default_factory=dict)
    radii: dict[int, float] = field(default_factory=dict)  # of the largest ball that fits at each node
    cut: set[int] = field(default_factory=set)

    def degree(self, node: int) -> int:
        """The number of vessel ends at a node."""
        return len(self.arms[node])

    def spread(
        self, start: int, limit: float, *, through: Callable[[Vessel], bool]
    ) -> Iterator[tuple[int, Arm | None]]:
        """The nodes within `limit` along the chosen vessels, nearest first, each with the arm that set out for it."""
        queue: list[tuple[float, int, int, Arm | None]] = [(0.0, 0, start, None)]
        reached, ticket = set(), itertools.count(1)
        while queue and queue[0][0] <= limit:
            walked, _, node, arm = heapq.heappop(queue)
            if node not in reached:
                reached.add(node)
                yield node, arm
                for vessel, side in self.arms[node]:
                    if vessel.ends[1 - side] not in reached and through(vessel):
                        step = walked + vessel.length, next(ticket), vessel.ends[1 - side], (vessel, side)
                        heapq.heappush(queue, step)

    def add(self, vessel: Vessel) -> None:
        """Attach a vessel to its nodes."""
        self.vessels[vessel] = None
        for side, node in enumerate(vessel.ends):
            self.arms[node].append((vessel, side))

    def remove(self, vessel: Vessel) -> None:
        """Detach a vessel, and leave its nodes as they are."""
        del self.vessels[vessel]
        for side, node in enumerate(vessel.ends):
            self.arms[node].remove((vessel, side))

    def dissolve(self, node: int) -> None:
        """Join the vessels at a node, if there are just two."""
        if self.degree(node) != 2:
            return
        (one, one_side), (other, other_side) = self.arms[node]
        if one is not other:
            self.remove(one)
            self.remove(other)
            halves = zip(one.seen_from(1 - one_side), other.seen_from(other_side), strict=True)
            points, radii = (np.concatenate([before, after[1:]]) for before, after in halves)
            self.add(Vessel([one.ends[1 - one_side], other.ends[1 - other_side]], points, radii))

    def contract(self, link: Vessel) -> None:
        """Shrink a vessel to nothing, so that its two nodes become one."""
        kept, gone = link.ends
        self.remove(link)
        own, other = self.degree(kept) - 1, self.degree(gone) - 1
        self.positions[kept] = (own * self.positions[kept] + other * self.positions[gone]) / (own + other)
        self.radii[kept] = max(self.radii[kept], self.radii[gone])
        for vessel, side in self.arms.pop(gone):
            vessel.ends[side] = kept
            self.arms[kept].append((vessel, side))
        for vessel, side in list(self.arms[kept]):
            if side and vessel.ends[0] == kept and len(vessel.points) < 2:  # a second link, now of no length
                self.remove(vessel)
