"""Masks with known answers, at random angles, offsets, radii and voxel sizes.

Each kind is a function of a random generator. Its tubes are drawn here in plain NumPy, not by the code under test.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from angioglyph.imaging import voxelise
from angioglyph.imaging.tracing import clean_mask, trace
from angioglyph.metrics import Field, measure


@dataclass(frozen=True)
class Shape:
    mask: np.ndarray
    spacing: tuple
    expected: dict  # metric: a count, or (low, high)
    hollow: bool = False

    def network(self):
        return trace(clean_mask(self.mask, self.spacing, hollow=self.hollow), self.spacing)

    def faults(self):
        """The metrics that come out wrong, with what was found and what was expected."""
        row = measure(self.network())
        ranges = {name: np.broadcast_to(value, 2).tolist() for name, value in self.expected.items()}
        return {name: (row[name], span) for name, span in ranges.items() if not span[0] <= row[name] <= span[1]}


def near(value, share):
    return value * (1 - share), value * (1 + share)


def distances(segments, shape, spacing, reach):
    """From each voxel's centre to the nearest segment, where that is within `reach`. Points are in array order."""
    result = np.full(shape, np.inf)
    for a, b in segments:
        first = np.maximum((np.minimum(a, b) - reach) // spacing, 0).astype(int)
        last = np.minimum((np.maximum(a, b) + reach) // spacing + 2, shape).astype(int)
        box = tuple(map(slice, first, np.maximum(first, last)))
        offsets = [index * side - start for index, side, start in zip(np.ogrid[box], spacing, a, strict=True)]
        along = sum(o * d for o, d in zip(offsets, b - a, strict=True)) / ((b - a) @ (b - a))
        squared = sum((o - along.clip(0, 1) * d) ** 2 for o, d in zip(offsets, b - a, strict=True))
        result[box] = np.minimum(result[box], np.sqrt(squared))
    return result


def placed(rng, segments, spacing, margin, *, turn=True):
    """Turn and shift flat segments at random, and give their distance map in a frame that holds them."""
    spacing = np.array(spacing, float)
    points = np.array(segments, float)
    if len(spacing) == 3:
        points = np.pad(points, ((0, 0), (0, 0), (3 - points.shape[2], 0)))
    if turn:
        angle = rng.uniform(0, 2 * np.pi)
        turning = Rotation.random(None, rng).as_matrix() if len(spacing) == 3 else [ray(angle), ray(angle + np.pi / 2)]
        points = points @ turning
    points += margin + (2 + rng.random(len(spacing))) * spacing - points.min(axis=(0, 1))
    return distances(points, ((points.max(axis=(0, 1)) + margin) // spacing + 4).astype(int), spacing, margin)


def ray(angle):
    return np.array([np.cos(angle), np.sin(angle)])


def tubes(rng, segments, radius, spacing, *, within=0.03, turn=True, wall=None, **expected):
    length = np.linalg.norm(np.diff(segments, axis=1), axis=2).sum()
    scale = 2 ** rng.uniform(-2, 2)
    expected = {"total_length": near(length * scale, within), **expected}
    if "mean_diameter" in expected:
        expected["mean_diameter"] = tuple(scale * bound for bound in expected["mean_diameter"])
    distance = placed(rng, segments, spacing, radius + 1, turn=turn)
    mask = (distance <= radius) & (distance >= radius - (wall or radius))
    return Shape(mask, tuple(scale * side for side in spacing), expected, hollow=wall is not None)


def chain(points):
    return list(pairwise(points))


def circle(radius):
    return chain([radius * ray(angle) for angle in np.linspace(0, 2 * np.pi, 61)])


def star(angles, length):
    return [((0, 0), length * ray(np.radians(angle))) for angle in angles]


def any_voxel(rng):
    return [(1, 1), (1, 1), (1, 1, 1), (rng.uniform(1.5, 2.5), 1, 1)][rng.integers(4)]


ONE_VESSEL = {"n_vessels": 1, "n_branch_points": 0}


def straight(rng, radius, spacing, *, length=110, bent=0.015, wide=0.1, **options):
    expected = {"tortuosity": (1 - 1e-9, 1 + bent), "mean_diameter": near(2 * radius, wide), "n_tips": 2, **ONE_VESSEL}
    return tubes(rng, star([0], length), radius, spacing, **expected, **options)


def line(rng):
    return straight(rng, rng.uniform(1.5, 12), (1, 1), length=200, within=0.025, wide=0.15)


def hairline(rng):
    return straight(rng, rng.uniform(0.75, 1.5), [(1, 1), (1, 1, 1)][rng.integers(2)], wide=0.35)


def grid_aligned(rng):
    """Along an axis or a diagonal of the grid, where thinning is most apt to lose a vessel."""
    ndim = rng.integers(2, 4)
    direction = rng.permutation([1, *rng.integers(-1, 2, ndim - 1)])
    segment = [np.zeros(ndim), 100 * direction / np.linalg.norm(direction)]
    return tubes(rng, [segment], rng.uniform(1, 6), (1,) * ndim, turn=False, **ONE_VESSEL)


def oblique(rng):
    return straight(rng, rng.uniform(2, 7), (1, 1, 1), within=0.04)


def coarse_z(rng):
    step = rng.uniform(2, 5)
    return straight(rng, step * rng.uniform(1, 2), (step, 1, 1), within=0.05, bent=0.03, wide=0.15)


def bar(rng):
    sides = rng.integers(2, 9) + rng.integers(0, 2, 2)
    mask = np.pad(np.ones((*sides, 120), bool), rng.integers(2, 9, (3, 2))).transpose(rng.permutation(3))
    return Shape(mask, (1, 1, 1), {"total_length": (109, 122), **ONE_VESSEL})


def tee(rng):
    segments = star([0, 90, 180], 50)
    options = {"within": 0.05, "turn": rng.random() < 0.7, "n_branch_points": 1, "n_vessels": 3}
    return tubes(rng, segments, rng.uniform(2, 5), (1, 1, 1), **options)


def ring(rng):
    radius = rng.uniform(1.5, 5)
    segments = circle(radius * rng.uniform(4, 12) + 4)
    return tubes(rng, segments, radius, any_voxel(rng), within=0.02, n_loops=1, **ONE_VESSEL)


def ring_with_tails(rng):
    segments = [*circle(35), ((35, 0), (75, 0)), ((-35, 0), (-75, 0))]
    return tubes(rng, segments, rng.uniform(2, 4.5), any_voxel(rng), n_loops=1, n_vessels=4)


def wave(rng):
    """Bends of only about three radii, which plain smoothing shortens."""
    radius = rng.uniform(2, 4)
    x = np.linspace(0, 6 * np.pi, 91)
    segments = chain(3 * radius * np.column_stack([x, np.sin(x)]))
    return tubes(rng, segments, radius, (1, 1), **ONE_VESSEL)


def helix(rng):
    radius = rng.uniform(1.5, 3)
    turns, coil = np.linspace(0, 4 * np.pi, 81), radius * rng.uniform(3.5, 6)
    points = coil * np.column_stack([rng.uniform(0.3, 0.7) * turns, np.cos(turns), np.sin(turns)])
    return tubes(rng, chain(points), radius, (1, 1, 1), **ONE_VESSEL)


def lattice(rng):
    """A cubic lattice of 27 branch points, each of three to six vessels."""
    corners = 22.0 * np.argwhere(np.ones((3, 3, 3)))
    segments = [(corner, corner + 22 * step) for corner in corners for step in np.eye(3) if corner @ step < 44]
    options = {"turn": rng.random() < 0.7, "n_branch_points": 27, "n_loops": 28, "n_tips": 0}
    return tubes(rng, segments, rng.uniform(1.5, 3), (rng.choice([1, 1.5]), 1, 1), **options)


def hub(rng):
    count = int(rng.integers(5, 7))
    angles = 360 * (np.arange(count) + rng.uniform(-0.1, 0.1, count)) / count
    return tubes(rng, star(angles, 60), rng.uniform(2, 5), any_voxel(rng), n_branch_points=1, n_vessels=count)


def sprout(rng):
    """A side branch only two or three times as long as it is wide."""
    radius = rng.uniform(2, 6)
    segments = [*star([0, 180], 50), *star([rng.uniform(70, 90)], radius * rng.uniform(4, 6))]
    return tubes(rng, segments, radius, any_voxel(rng), n_branch_points=1, n_tips=3)


def neighbours(rng):
    """Two vessels that pass within three voxels of each other."""
    radius, spacing = rng.uniform(2, 6), (1,) * rng.integers(2, 4)
    segments = [((0, side), (80, side)) for side in (0, 2 * radius + rng.uniform(2, 3))]
    return tubes(rng, segments, radius, spacing, n_vessels=2, n_components=2, mean_diameter=near(2 * radius, 0.1))


def crossing(rng):
    angle = rng.uniform(35, 90)
    segments = star([0, angle, 180, 180 + angle], 70)
    return tubes(rng, segments, rng.uniform(2, 6), any_voxel(rng), within=0.04, n_branch_points=1, n_vessels=4)


def close_forks(rng):
    radius = rng.uniform(2, 5)
    gap = radius * rng.uniform(3, 8)
    segments = [((-50, 0), (gap + 50, 0)), ((0, 0), (0, 45)), ((gap, 0), (gap, rng.choice([-45, 45])))]
    return tubes(rng, segments, radius, any_voxel(rng), n_branch_points=2, n_vessels=5)


def fork(rng):
    angle = rng.uniform(30, 100)
    first = -angle * rng.uniform(0, 0.5)
    smallest = min(angle, 180 - first - angle)
    expected = {"n_branch_points": 1, "n_vessels": 3, "branch_angle": (smallest - 6, smallest + 6)}
    return tubes(rng, star([180, first, first + angle], 70), rng.uniform(2, 5), any_voxel(rng), **expected)


def thin_branch(rng):
    """A capillary leaves a trunk many times as wide."""
    trunk, angle = rng.uniform(8, 20), rng.uniform(45, 90)
    turn = rng.uniform(0, 360)
    segments = np.array(star([turn, turn + 180, turn + angle], 110)) + 135 + rng.random(2)
    mask = distances(segments[:2], (270, 270), (1, 1), trunk) <= trunk
    mask |= distances(segments[2:], (270, 270), (1, 1), 3) <= rng.uniform(1, 3)
    return Shape(
        mask, (1, 1), {"total_length": near(330, 0.03), "n_vessels": 3, "branch_angle": (angle - 6, angle + 6)}
    )


def roughened(rng, distance, radius):
    bumps = ndimage.gaussian_filter(rng.standard_normal(distance.shape, np.float32), rng.uniform(1, 2))
    return distance + bumps / bumps.std() * radius * rng.uniform(0.1, 0.2) <= radius


def rough_fork(rng):
    radius, spacing = rng.uniform(4, 7), any_voxel(rng)
    mask = roughened(rng, placed(rng, star([180, -40, 45], 50), spacing, 2 * radius), radius)
    return Shape(mask, spacing, {"total_length": near(150, 0.1), "n_vessels": 3, "n_branch_points": 1})


def rough_crossing(rng):
    radius, angle = rng.uniform(3, 6), rng.uniform(45, 90)
    mask = roughened(rng, placed(rng, star([0, angle, 180, 180 + angle], 60), (1, 1), 2 * radius), radius)
    return Shape(mask, (1, 1), {"total_length": near(240, 0.07), "n_vessels": 4, "n_branch_points": 1})


def rough_wall(rng):
    radius, spacing = rng.uniform(5, 9), [(1, 1), (1, 1), (1, 1, 1)][rng.integers(3)]
    length = 200 if len(spacing) == 2 else 110
    mask = roughened(rng, placed(rng, star([0], length), spacing, 2 * radius), radius)
    return Shape(mask, spacing, {"total_length": near(length, 0.07), **ONE_VESSEL})


def cavities(rng):
    shape = straight(rng, rng.uniform(4, 8), (1, 1, 1), within=0.05)
    return replace(shape, mask=shape.mask & (rng.random(shape.mask.shape, np.float32) > rng.uniform(0.001, 0.03)))


def wide_pinholes(rng):
    radius = rng.uniform(4, 9)
    distance = placed(rng, star([0], 200), (1, 1), radius + 1)
    centres = np.argwhere(distance < radius / 4)
    holes = np.zeros(distance.shape, bool)
    holes[tuple(centres[(len(centres) * rng.uniform([0.1, 0.4, 0.7], [0.3, 0.6, 0.9])).astype(int)].T)] = True
    mask = (distance <= radius) & (ndimage.distance_transform_edt(~holes) > 0.35 * radius)
    return Shape(mask, (1, 1), {"total_length": near(200, 0.03), "mean_diameter": near(2 * radius, 0.1), **ONE_VESSEL})


def through_frame(rng, spacing=(1, 1), radius=None):
    """A tube that enters by one face of the image and leaves by the opposite one."""
    radius = radius or rng.uniform(2, 14)
    slopes = rng.uniform(-1, 1, len(spacing) - 1) * rng.choice([0.05, 0.7])
    shape = np.array([*(110 * abs(slopes) + 3 * radius + 12), 110]) // spacing
    direction = np.array([*slopes, 1])
    middle = (shape - 1) * spacing / 2 + rng.uniform(-1, 1, len(spacing))
    distance = distances([(middle - 99 * direction, middle + 99 * direction)], shape.astype(int), spacing, radius + 1)
    length = 110 * np.linalg.norm(direction)
    expected = {
        "total_length": near(length, 0.03),
        "mean_diameter": near(2 * radius, max(0.12, 0.5 / radius)),
        "n_tips": 0,
        **ONE_VESSEL,
    }
    return Shape(distance <= radius, spacing, expected), distance


def frame_2d(rng):
    shape = through_frame(rng)[0]
    return replace(shape, mask=shape.mask.transpose(rng.permutation(2)))


def frame_3d(rng):
    return through_frame(rng, (rng.choice([1, 2]), 1, 1), rng.uniform(3, 8))[0]


def wider_than_the_stack(rng):
    """The stack holds only a slab from the middle of a trunk."""
    radius, slices, angle = rng.uniform(20, 35), rng.integers(3, 7), rng.uniform(-0.3, 0.3)
    middle, direction = np.array([2.5 * (slices - 1) + rng.uniform(-2, 2), 75, 100]), np.append(0, ray(angle)[::-1])
    distance = distances([(middle - 200 * direction, middle + 200 * direction)], (slices, 150, 200), (5, 1, 1), radius)
    expected = {"total_length": near(200 / np.cos(angle), 0.04), "mean_diameter": near(2 * radius, 0.12), "n_tips": 0}
    return Shape(distance <= radius, (5, 1, 1), expected | ONE_VESSEL)


def cut_ribbon(rng):
    """A flattened vessel leaves the frame, where thinning forks towards its corners."""
    z, y, x = np.ogrid[-14:14, -60:60, -45:45]
    angle, depth = rng.uniform(-0.5, 0.5), rng.uniform(2.5, 5)
    across = y * np.cos(angle) - x * np.sin(angle) + rng.random()
    mask = np.linalg.norm(np.broadcast_arrays(z + rng.random(), across / rng.uniform(1.3, 4)), rng.choice([2, 6]), 0)
    return Shape(mask <= depth, (1, 1, 1), {"total_length": near(90 / np.cos(angle), 0.1), "n_tips": 0, **ONE_VESSEL})


def along_the_top(rng):
    """A bent vessel lies half in the stack, and then dives."""
    radius, turn = rng.uniform(5, 8), rng.choice([-1, 1]) * rng.uniform(20, 30)
    points = np.array([[0, 50, -10], [0, 50, 30], [0, 50 + turn, 60], [30, 50 + turn, 100]]) + rng.random(3)
    length = np.linalg.norm(np.diff(points, axis=0), axis=1).sum() - 9
    mask = distances(chain(points), (25, 100, 120), (2, 1, 1), radius + 1) <= radius
    return Shape(mask, (2, 1, 1), {"total_length": near(length, 0.06), "n_tips": 1, **ONE_VESSEL})


def trunk_along_the_frame(rng):
    """The frame hides one wall of a trunk, and three capillaries leave by the other."""
    radius, slope = rng.uniform(10, 35), rng.uniform(-0.04, 0.04)
    roots = np.array([-50, 450, *(np.array([100, 200, 300]) + rng.uniform(-25, 25, 3))])
    roots = np.column_stack([radius * rng.uniform(0, 0.2) + slope * (roots - 200), roots])
    branches = [(root, np.array([150, root[1] + rng.uniform(-25, 25)])) for root in roots[2:]]
    mask = distances([roots[:2]], (200, 400), (1, 1), radius + 1) <= radius
    mask |= distances(branches, (200, 400), (1, 1), 5) <= rng.uniform(2, 4)
    expected = {"total_length": near(850, 0.06), "n_branch_points": 3, "n_tips": 3}
    return Shape(np.rot90(mask, rng.integers(4)), (1, 1), expected)


def branch_through_the_top(rng):
    """In a thin stack, a branch leaves by the top two slices above its parent's axis."""
    radius, angle = rng.uniform(2.5, 4), rng.uniform(-0.4, 0.4)
    fork, along = np.array([8 + rng.uniform(-0.5, 0.5), 40, 50]), np.append(0, ray(angle)[::-1])
    up = np.append(-1, rng.uniform(-0.3, 0.3, 2))
    segments = [(fork - 99 * along, fork + 99 * along), (fork, fork + 30 * up)]
    mask = distances(segments, (8, 80, 100), (4, 1, 1), radius + 1) <= radius
    return Shape(mask[:: rng.choice([-1, 1])], (4, 1, 1), {"n_branch_points": 1, "n_tips": 0})


def cut_fork(rng):
    """A fork whose three vessels all leave the image, at any slant from 30°."""
    radius, spacing = rng.uniform(2, 6), any_voxel(rng)
    shape = (np.array([40, 90, 90])[-len(spacing) :] / spacing).astype(int)
    middle = (shape - 1) * spacing / 2
    turn = rng.uniform(0, 360)
    arms = [np.append(np.zeros(len(spacing) - 2), ray(np.radians(turn + angle))) for angle in (0, 130, 215)]
    mask = distances([(middle, middle + 99 * arm) for arm in arms], shape, spacing, radius + 1) <= radius
    length = sum(45 / abs(arm).max() for arm in arms)
    return Shape(mask, spacing, {"total_length": near(length, 0.04), "n_vessels": 3, "n_tips": 0})


def wall_stain(rng):
    radius, spacing = rng.uniform(5, 11), [(1, 1), (1, 1, 1), (1, 1, 1), (1.5, 1, 1)][rng.integers(4)]
    shape, distance = through_frame(rng, spacing, radius)
    mask = shape.mask & (distance > radius - rng.uniform(1.8, 3))
    if len(spacing) == 2:  # tissue must be wider than the lumen, or nothing tells the two apart
        mask = np.pad(mask, ((20, 20), (0, 0)))
    elif rng.random() < 0.5:
        mask &= rng.random(mask.shape, np.float32) > 0.1
    return replace(shape, mask=mask, hollow=True)


def hollow_fork(rng):
    radius = rng.uniform(5, 8)
    distance = placed(rng, star([180, -35, 40], 45), (1, 1, 1), radius + 1)
    mask = (distance <= radius) & (distance > radius - 2) & (rng.random(distance.shape, np.float32) > 0.1)
    expected = {"total_length": near(135, 0.05), "mean_diameter": near(2 * radius, 0.12), "n_vessels": 3, "n_loops": 0}
    return Shape(mask, (1, 1, 1), expected, hollow=True)


def honeycomb(rng, side, radius, wall=None):
    """Seven jittered hexagons: 12 branch points."""
    centres = [np.zeros(2), *(np.sqrt(3) * ray(np.pi / 6 + turn * np.pi / 3) for turn in range(6))]
    corners = [[tuple((centre + ray(k * np.pi / 3)).round(6) + 0) for k in range(7)] for centre in centres]
    pairs = sorted({tuple(sorted(pair)) for cell in corners for pair in chain(cell)})
    moved = {corner: side * (corner + rng.uniform(-0.1, 0.1, 2)) for cell in corners for corner in cell}
    return tubes(
        rng, [(moved[a], moved[b]) for a, b in pairs], radius, (1, 1), wall=wall, n_branch_points=12, n_loops=7
    )


def mesh(rng):
    return honeycomb(rng, rng.uniform(30, 45), rng.uniform(1.5, 4))


def hollow_mesh(rng):
    shape = honeycomb(rng, 50, rng.uniform(4, 8), wall=rng.uniform(1.5, 2.5))
    return replace(shape, mask=shape.mask & (rng.random(shape.mask.shape) > rng.choice([0, 0.05])))


def solid_taken_for_hollow(rng):
    return replace([mesh, lattice, crossing, fork][rng.integers(4)](rng), hollow=True)


def fine_mesh(rng):
    """True holes little wider than the vessels round them."""
    radius = rng.uniform(2, 4)
    shape = honeycomb(rng, radius * rng.uniform(2.8, 4), radius)
    return replace(shape, expected={"n_loops": 7, "n_branch_points": 12})


def pinholes(rng):
    shape = honeycomb(rng, 40, rng.uniform(2.5, 5))
    return replace(shape, mask=shape.mask & (rng.random(shape.mask.shape) > rng.uniform(0.005, 0.04)))


def thin_stack(rng):
    """A flat mesh with pinholes, in some or all of two or three slices."""
    shape = pinholes(rng)
    filled = [(0, 1, 0), (1, 1, 1), (1, 0, 0), (0, 1, 1), (1, 1), (0, 1)][rng.integers(6)]
    spacing = (shape.spacing[0] * rng.uniform(1, 6), *shape.spacing)
    return replace(shape, mask=np.array(filled, bool)[:, None, None] & shape.mask, spacing=spacing)


def ribbon(rng):
    """A wide vessel, flattened or drawn in only a few coarse slices."""
    half, slices = rng.uniform(8, 25), rng.integers(1, 4)
    distance = placed(rng, star([0], 250), (1, 1), half + 6)
    bumps = ndimage.gaussian_filter(rng.standard_normal((slices, *distance.shape)), (0, 3, 3))
    mask = np.pad(distance + bumps / bumps.std() <= half, ((2, 2), (0, 0), (0, 0)))
    return Shape(mask, (5, 1, 1), {"total_length": (240, 255 + 2 * half), **ONE_VESSEL})


KINDS = [
    *(line, hairline, grid_aligned, oblique, coarse_z, bar, ribbon, wave, ring, ring_with_tails),
    *(tee, fork, close_forks, crossing, thin_branch, mesh, fine_mesh, thin_stack),
    *(
        helix,
        lattice,
        hub,
        sprout,
        neighbours,
        rough_wall,
        rough_fork,
        rough_crossing,
        pinholes,
        wide_pinholes,
        cavities,
    ),
    *(frame_2d, frame_3d, cut_fork, cut_ribbon, wider_than_the_stack, along_the_top),
    *(trunk_along_the_frame, branch_through_the_top),
    *(wall_stain, hollow_fork, hollow_mesh, solid_taken_for_hollow),
]


def read_back(network, pixel_size, z_step, rng):
    """Draw a whole network at a random offset from the voxels, and give its metrics and those of its tracing."""
    spacing = (z_step, pixel_size, pixel_size) if z_step else (pixel_size, pixel_size)
    margin = network.radii.max() + 3 * max(spacing)
    low = network.positions.min(axis=0) - margin - max(spacing) * rng.random(3)
    field = Field(low, network.positions.max(axis=0) + margin)
    mask = voxelise(network, pixel_size=pixel_size, z_step=z_step, field=field)
    return [measure(one, distances=False) for one in (network, Shape(mask, spacing, {}).network())]
