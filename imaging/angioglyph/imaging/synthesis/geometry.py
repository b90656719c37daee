"""Random vessel beds: trees, meshes, crossing strands, and pieces of networks that were handed in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Voronoi
from scipy.spatial.transform import Rotation

from angioglyph.imaging.synthesis.canvas import Canvas
from angioglyph.metrics import Network

Floats = NDArray[np.float64]

_THINNEST = 0.45  # pixels of radius
_MOST_BRANCHES = 90


@dataclass(frozen=True, eq=False)
class Tubes:
    """Straight pieces of vessel, with round ends."""

    segments: Floats  # (n, 2, 3), z y x in pixels
    radii: Floats  # (n,)
    shades: Floats  # (n,), a standard normal number that the pieces of one vessel share


def tree(canvas: Canvas, radius: float) -> Tubes:
    """Tapering, winding branches that divide by Murray's law, from a trunk of this radius."""
    rng, winding = canvas.rng, canvas.log_uniform(0.03, 0.35)
    span, finest = canvas.log_uniform(18, 100), max(radius / canvas.log_uniform(2.5, 12), _THINNEST)
    waiting = []
    for _ in range(rng.integers(2, 7) if radius < 6 else rng.integers(1, 4)):
        heading = canvas.uniform(0, 2 * math.pi)
        start = rng.uniform(0.05, 0.95, 2) * canvas.side - canvas.uniform(0.25, 0.6) * canvas.side * _unit(heading)
        waiting.append((start, heading, radius * canvas.uniform(0.6, 1), rng.normal()))
        if canvas.chance(0.2):  # a vein beside its artery
            beside = start + (2 * radius + canvas.uniform(2, 8)) * _unit(heading + math.pi / 2)
            waiting.append((beside, heading, radius * canvas.uniform(0.5, 1), rng.normal()))
    parts: list[Tubes] = []
    while waiting and len(parts) < _MOST_BRANCHES:
        start, heading, width, shade = waiting.pop(0)
        length = (span + 4 * width) * canvas.uniform(0.4, 1.6)
        path, heading = _walk(canvas, start, heading, length, width, winding)
        is_last = width < finest
        taper = np.linspace(1, 0.7 if is_last else 0.96, len(path) - 1)
        shades = shade + np.linspace(0, rng.normal(0, 0.4), len(taper))
        parts.append(Tubes(_chain(path), np.maximum(width * taper, _THINNEST), shades))
        if is_last or np.abs(path[-1, 1:] / canvas.side - 0.5).max() > 0.75:
            continue
        share, side = canvas.log_uniform(0.01, 0.5), rng.choice([-1, 1])
        for flow, turn in ((1 - share, -share * canvas.uniform(0.3, 1.2)), (share, canvas.uniform(0.5, 1.5))):
            daughter = 0.96 * width * flow ** (1 / 2.6)
            waiting.append((path[-1, 1:], heading + side * turn, daughter, 0.8 * shades[-1] + rng.normal(0, 0.4)))
    return _lifted(canvas, _joined(parts))


def mesh(canvas: Canvas, radius: float, *, spacing: float | None = None) -> Tubes:
    """A capillary plexus: the Voronoi edges of a jittered lattice, some of them missing, and warped."""
    rng = canvas.rng
    spacing = spacing or min((2 * radius + 2.5) * canvas.log_uniform(2, 9), max(130, 5 * radius))
    count = int(0.85 * canvas.side / spacing) + 3
    rows, columns = np.indices((2 * count, 2 * count)).reshape(2, -1) - count
    lattice = np.column_stack([0.866 * rows, columns + 0.5 * (rows % 2) * canvas.chance(0.9)])
    diagram = Voronoi(lattice + rng.normal(0, canvas.log_uniform(0.02, 0.6), lattice.shape))
    ridges = np.array(diagram.ridge_vertices)
    nodes = diagram.vertices * spacing * [1, canvas.log_uniform(1, 2.5) if canvas.chance(0.3) else 1]
    angle = canvas.uniform(0, 2 * math.pi)
    nodes = nodes @ np.array([_unit(angle), _unit(angle + math.pi / 2)]) + rng.uniform(0.3, 0.7, 2) * canvas.side
    ends = nodes[ridges[(ridges >= 0).all(axis=1)]]
    kept = (np.abs(ends - canvas.side / 2) < canvas.side / 2 + 1.5 * spacing).all(axis=(1, 2))
    if canvas.chance(0.55):
        kept &= rng.random(len(ends)) > canvas.uniform(0, 0.35)
    if canvas.chance(0.3):  # a growing front
        kept &= ((ends - canvas.side / 2) @ _unit(canvas.uniform(0, 7))).max(axis=1) < canvas.uniform(0, 60)
    ends = ends[kept]
    n_pieces = int(np.clip(spacing / 5, 1, 8))
    shares = np.linspace(0, 1, n_pieces + 1)[:, None]
    points = ends[:, :1] + shares * (ends[:, 1:] - ends[:, :1])
    if canvas.chance(0.7):
        points += canvas.uniform(0, 0.16) * spacing * np.stack([_waves(canvas, points, spacing) for _ in "yx"], -1)
    points = np.pad(points, ((0, 0), (0, 0), (1, 0)))
    segments = np.stack([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 2, 3)
    variation = canvas.uniform(0, 0.35) * canvas.chance(0.7)
    widths = rng.normal(0, variation, (len(ends), 1)) + canvas.uniform(0, 2) * variation * (shares[1:, 0] - 0.55) ** 2
    radii = np.maximum(radius * np.exp(widths).ravel(), _THINNEST)
    return _lifted(canvas, Tubes(segments, radii, rng.normal(size=len(ends)).repeat(n_pieces)))


def strands(canvas: Canvas, radius: float, *, count: int | None = None) -> Tubes:
    """Separate vessels that cross, end or dive, as in a projection of a thick tissue."""
    rng, parts = canvas.rng, list[Tubes]()
    winding = canvas.log_uniform(0.05, 0.7) * canvas.chance(0.82 if radius < 6 else 0.6)
    variation, beading = canvas.uniform(0, 0.5), canvas.uniform(0, 0.25) * (winding > 0)
    for _ in range(count or int(canvas.log_uniform(1, max(2, 55 / (radius + 1))))):
        width = min(max(radius * math.exp(rng.normal(0, variation)), _THINNEST), 60)
        length, heading = canvas.uniform(0.1, 1.6) * canvas.side + 5 * width, canvas.uniform(0, 2 * math.pi)
        start = rng.uniform(0, canvas.side, 2) - canvas.uniform(0, 0.6) * length * _unit(heading) * canvas.chance(0.8)
        if parts and canvas.chance(0.45):  # a side branch
            start = np.asarray(rng.choice(parts[-1].segments[:, 0, 1:]))
        path, _ = _walk(canvas, start, heading, length, width, winding)
        along = np.linspace(-length / 2, length / 2, len(path))
        if not canvas.flat:
            dive = canvas.uniform(0.6, 1.57) if canvas.chance(0.35) else rng.normal(0, 0.2)
            middle = rng.uniform(0, canvas.side, 2)
            path[:, 1:] = middle + (path[:, 1:] - path[len(path) // 2, 1:]) * math.cos(dive)
            path[:, 0] = canvas.uniform(0, canvas.depth) + along * math.sin(dive)
            path[:, 0] += 20 * winding * _waves(canvas, path[:, 1:], 80)
        radii = np.maximum(width * np.exp(beading * _waves(canvas, path[1:, 1:], 20 + 10 * width)), _THINNEST)
        parts.append(Tubes(_chain(path), radii, rng.normal() + 0.5 * _waves(canvas, path[1:, 1:], 100)))
    return _joined(parts)


def piece_of(canvas: Canvas, radius: float, networks: Sequence[Network]) -> Tubes:
    """A turned and scaled piece of one of the networks."""
    rng = canvas.rng
    network = networks[int(rng.integers(len(networks)))]
    zoom = radius / float(np.median(network.radii)) * canvas.log_uniform(1, 2.5)
    points = Rotation.from_quat(rng.normal(size=4)).apply(network.positions - rng.choice(network.positions)) * zoom
    segments = points[network.edges]
    slab = (canvas.depth / 2 + radius) if not canvas.flat else canvas.uniform(10, 40) * radius
    segments = segments[(np.abs(segments[:, 0]) < [slab + 4 * radius, canvas.side, canvas.side]).all(axis=1)]
    segments += [canvas.depth / 2, canvas.side / 2, canvas.side / 2]
    widths, shades = (_waves(canvas, segments[:, 0, 1:], 30 * radius) for _ in range(2))
    return Tubes(segments, np.maximum(radius * np.exp(canvas.uniform(0, 0.3) * widths), _THINNEST), shades)


def blobs(canvas: Canvas, radius: float, count: int) -> Tubes:
    """Round or oval bodies, such as cells."""
    rng = canvas.rng
    radii = radius * np.exp(rng.normal(0, canvas.uniform(0.1, 0.4), count))
    centres = rng.random((count, 1, 3)) * [canvas.depth, canvas.side, canvas.side]
    halves = rng.normal(size=(count, 1, 3)) * radii[:, None, None] * canvas.uniform(0.05, 0.4)
    return Tubes(centres + halves * [[-1], [1]], radii, rng.normal(size=count))


def _unit(angle: float) -> Floats:
    return np.array([math.sin(angle), math.cos(angle)])


def _walk(
    canvas: Canvas, start: Floats, heading: float, length: float, radius: float, winding: float
) -> tuple[Floats, float]:
    """A smooth path in the plane z = 0, and its last heading."""
    stride = 3.5 + 0.8 * radius
    count = max(int(length / stride), 2)
    winding = min(winding, 0.1 + 1.5 / radius)  # a trunk does not coil
    turns = np.convolve(canvas.rng.normal(0, winding, count + 3), [0.3, 0.6, 0.6, 0.3], "valid")
    headings = heading + turns.cumsum()
    path = np.zeros((count + 1, 3))
    path[1:, 1], path[1:, 2] = stride * np.sin(headings).cumsum(), stride * np.cos(headings).cumsum()
    path[:, 1:] += start
    return path, float(headings[-1])


def _waves(canvas: Canvas, points: Floats, wavelength: float) -> Floats:
    """A smooth random function of unit variance, at some (y, x)."""
    phases = points @ canvas.rng.normal(0, 4 / wavelength, (2, 6)) + canvas.rng.uniform(0, 2 * math.pi, 6)
    return np.asarray(np.sin(phases).sum(axis=-1) / math.sqrt(3))


def _chain(path: Floats) -> Floats:
    return np.stack([path[:-1], path[1:]], axis=1)


def _joined(parts: Sequence[Tubes]) -> Tubes:
    return Tubes(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("segments", "radii", "shades")))


def _lifted(canvas: Canvas, tubes: Tubes) -> Tubes:
    """A flat bed, laid on a wavy surface within the stack."""
    if canvas.flat:
        return tubes
    segments, wavelength = tubes.segments.copy(), canvas.log_uniform(40, 250)
    height = min(canvas.uniform(0, 0.25) * wavelength, 0.6 * canvas.depth) * canvas.chance(0.85)
    segments[..., 0] = canvas.uniform(0.1, 0.9) * canvas.depth + height * _waves(canvas, segments[..., 1:], wavelength)
    return replace(tubes, segments=segments)
