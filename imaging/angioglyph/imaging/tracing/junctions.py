"""Place each branch point where its vessels' axes meet, and merge those that are one.

Thinning puts a narrow fork at its crotch, far from where the axes part, and splits a crossing in two.
"""

import math
from collections.abc import Sequence

import numpy as np

from angioglyph.imaging.compiling import compiled
from angioglyph.imaging.tracing.curves import arc_lengths, heading, median
from angioglyph.imaging.tracing.graph import Arm, Graph, Vessel
from angioglyph.imaging.tracing.grid import Floats, Grid
from angioglyph.imaging.tracing.rays import WALL, cast, in_sight

Axis = tuple[Floats, Floats, float]
"""Where a vessel comes clear of a junction, its direction away from there, and its radius."""

_ANCHOR = 0.02  # the pull of the place that thinning chose; it decides only where the axes do not
_MISS = 0.4  # radii by which an axis may miss a crossing's centre
_LONGEST_SPLIT = 8  # radii between the two halves of a crossing, which is enough for one of about 25°


def settle_junctions(graph: Graph, grid: Grid) -> None:
    """Merge and move the branch points of a graph whose vessels have been centred."""
    axes = {
        arm: _axis(arm, grid) for arms in graph.arms.values() if len(arms) > 2 for arm in arms if len(arm[0].points)
    }
    _merge(graph, grid, axes)
    for node, arms in graph.arms.items():
        if len(arms) > 2:
            _place(graph, grid, node, axes)
    _merge(graph, grid, axes)  # the halves of a rough crossing may have come together only now


def _merge(graph: Graph, grid: Grid, axes: dict[Arm, Axis]) -> None:
    links = [vessel for vessel in graph.vessels if min(map(graph.degree, vessel.ends)) > 2]
    for link in sorted(links, key=lambda link: _span(graph, link)):
        if link in graph.vessels and _is_one_junction(graph, grid, link, axes):
            graph.contract(link)


def _span(graph: Graph, link: Vessel) -> float:
    return math.dist(graph.positions[link.ends[0]].tolist(), graph.positions[link.ends[1]].tolist())


def _axis(arm: Arm, grid: Grid) -> Axis:
    points, radii = arm[0].seen_from(arm[1])
    radius = median(radii[:8])
    return points[0], heading(points, max(3 * radius, 6.0, 2 * grid.spacing.max())), radius


def _meeting_point(axes: Sequence[Axis], anchor: Floats) -> tuple[Floats, Floats]:
    """The point nearest to all the axes, and by how much each misses it."""
    starts, directions = np.array([axis[0] for axis in axes]), np.array([axis[1] for axis in axes])
    move, misses = _least_squares(starts - anchor, directions)
    return anchor + move, misses


@compiled
def _least_squares(starts: Floats, directions: Floats) -> tuple[Floats, Floats]:
    """By Gauss–Jordan elimination, which needs no pivots here. NumPy takes ten times as long to set out."""
    system, move, misses = np.zeros((3, 4)), np.empty(3), np.empty(len(starts))
    for i in range(3):
        system[i, i] = _ANCHOR
        for n in range(len(starts)):
            for j in range(3):
                across = (i == j) - directions[n, i] * directions[n, j]
                system[i, j] += across
                system[i, 3] += across * starts[n, j]
    for i in range(3):
        for row in range(3):
            factor = system[row, i] / system[i, i] * (row != i)
            for j in range(4):
                system[row, j] -= factor * system[i, j]
    for i in range(3):
        move[i] = system[i, 3] / system[i, i]
    for n in range(len(starts)):
        squared = along = 0.0
        for i in range(3):
            squared += (starts[n, i] - move[i]) ** 2
            along += (starts[n, i] - move[i]) * directions[n, i]
        misses[n] = math.sqrt(max(squared - along * along, 0.0))
    return move, misses


def _is_one_junction(graph: Graph, grid: Grid, link: Vessel, axes: dict[Arm, Axis]) -> bool:
    first, last = link.ends
    span, widest = _span(graph, link), max(graph.radii[first], graph.radii[last])
    if first == last or min(map(graph.degree, link.ends)) < 3:
        return False
    if span > _LONGEST_SPLIT * (widest + 0.5) or link.length > span + widest:
        return False
    outer = [arm for node in link.ends for arm in graph.arms[node] if arm[0] is not link]
    radius = sum(axes[arm][2] if arm in axes else arm[0].radii[0] for arm in outer) / len(outer)
    if span <= max(min(radius, widest + 0.5), 1.75 * grid.voxel_along(graph.positions[last] - graph.positions[first])):
        return True
    measured = [axes[arm] for arm in outer if arm in axes]
    if len({vessel for vessel, _ in outer}) < len(outer):
        return False
    if len(measured) < len(outer) and (len(measured) < 3 or span > 1.5 * radius + 0.5):
        return False
    middle = (graph.positions[first] + graph.positions[last]) / 2
    centre, misses = _meeting_point(measured, middle)
    direction = (graph.positions[last] - graph.positions[first]) / span
    voxel = 0.4 * (1 + (grid.spacing.max() - 1) * math.sqrt(max(1 - direction[0] ** 2, 0)) / 2)
    allowed = [_MISS * axis[2] + voxel for axis in measured]
    return bool((misses < allowed).all() and math.dist(centre, middle) < span / 2 + widest)


def _place(graph: Graph, grid: Grid, node: int, axes: dict[Arm, Axis]) -> None:
    """Move a branch point towards where the axes meet, as far as it stays in sight of all its vessels."""
    arms = graph.arms[node]
    measured = [arm for arm in arms if arm in axes]
    if len(measured) < 2:
        return
    anchor = graph.positions[node]
    move = _meeting_point([axes[arm] for arm in measured], anchor)[0] - anchor
    distance = math.hypot(*move)
    if distance == 0:
        return
    # With an arm unmeasured, the next junction is close by and the axes are poor guides.
    limit = (4 if len(measured) == len(arms) else 1) * (graph.radii[node] + 0.5)
    direction = move / distance
    for vessel, side in arms:
        towards = graph.positions[vessel.ends[1 - side]] - anchor
        if vessel.length < limit and towards @ direction > 0.7 * math.hypot(*towards) > 0:
            limit = min(limit, 0.7 * float(towards @ direction))  # never past the next node
    room, stop = cast(grid, anchor, direction, limit)
    distance = min(max(room - 0.25 * (stop == WALL), 0), distance)
    while distance > 1 and not all(in_sight(grid, anchor + distance * direction, axes[arm][0]) for arm in measured):
        distance *= 0.6
    graph.positions[node] = anchor + distance * direction
    for arm in measured:
        _drop_points_behind(arm, graph.positions[node], axes[arm], distance)


def _drop_points_behind(arm: Arm, junction: Floats, axis: Axis, moved: float) -> None:
    """A fork that has moved back along its parent takes over the parent's first points."""
    _, direction, radius = axis
    points, radii = arm[0].seen_from(arm[1])
    ahead = ((points - junction) @ direction > radius) | (arc_lengths(points) > moved + radius)
    if not ahead[0]:
        first = int(ahead.argmax()) if ahead.any() else len(points) - 1
        if arm[0].ends[0] != arm[0].ends[1] or first < len(points) // 3:
            arm[0].set_from(arm[1], points[first:], radii[first:])
