"""Pictures of a mesh with known answers, each with one ordinary artefact, at a random strength.

They are drawn here in plain NumPy, and share no code with the micrographs that the U-Nets were trained on.
"""

import itertools
import string
from dataclasses import dataclass, field, replace

import networkx as nx
import numpy as np
import PIL.Image
import PIL.ImageDraw
import PIL.ImageFont
import tifffile
from scipy import ndimage
from scipy.spatial.transform import Rotation
from shapes import distances, near, ray

from angioglyph.imaging import extract
from angioglyph.metrics import measure


@dataclass(frozen=True)
class Picture:
    data: np.ndarray
    expected: dict  # metric: (low, high)
    options: dict = field(default_factory=dict)

    def judged(self, folder, **options):
        """The metrics that come out wrong, each with its value and bounds; and the warnings."""
        file, is_colour = folder / "picture.tif", self.data.shape[-1] == 3
        tifffile.imwrite(file, self.data, photometric="rgb" if is_colour else "minisblack")
        network = extract(file, pixel_size=1, **self.options, **options)
        row = measure(network, distances=False)
        wrong = {
            name: (row[name], *span) for name, span in self.expected.items() if not span[0] <= row[name] <= span[1]
        }
        return wrong, network.provenance["warnings"]


@dataclass(frozen=True)
class Mesh:
    distance: np.ndarray  # to the nearest centreline
    radius: float
    segments: np.ndarray
    expected: dict

    @property
    def mask(self):
        return self.distance <= self.radius

    def within(self, tissue, share=0.1):
        """What is expected when densities are over this tissue."""
        density = np.mean(self.expected["total_length"]) / tissue.sum()
        fraction = near(self.mask.sum() / tissue.sum(), 0.2)
        return self.expected | {"length_density": near(density, share), "volume_fraction": fraction}


def mesh_of(rng, *, inside=None, side=None, radius=None, cell=None, margin=12):
    """Jittered hexagons, turned at random, of which those are kept that lie whole in the frame and `inside`."""
    side = side or (int(rng.integers(340, 440)) if inside is None else len(inside))
    radius = radius or rng.uniform(2.3, 4)
    cell, angle = cell or rng.uniform(24, 36), rng.uniform(0, np.pi)
    room = ndimage.distance_transform_edt(np.pad(np.ones((side, side), bool) if inside is None else inside, 1))
    lattice = nx.hexagonal_lattice_graph(*[int(side / cell) + 2] * 2)
    points = np.array([lattice.nodes[node]["pos"] for node in lattice])
    points = points - points.mean(axis=0) + rng.uniform(-0.13, 0.13, points.shape) + rng.random(2)
    places = dict(zip(lattice, cell * points @ [ray(angle), ray(angle + np.pi / 2)] + side / 2, strict=True))
    kept = [n for n, place in places.items() if room[*(place + 1).clip(0, side + 1).astype(int)] > margin + radius]
    graph = nx.k_core(lattice.subgraph(kept), 2)
    segments = np.array([(places[one], places[other]) for one, other in graph.edges])
    return _mesh(segments, graph, (side, side), radius)


def _mesh(segments, graph, shape, radius, spacing=(1, 1), within=0.04):
    distance = distances(segments, shape, spacing, radius + 14)
    n_forks = sum(degree > 2 for _, degree in graph.degree)
    expected = {
        "total_length": near(np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).sum(), within),
        "n_branch_points": (min(0.94 * n_forks, n_forks - 2), max(1.06 * n_forks, n_forks + 2)),
        "mean_diameter": near(2 * radius, 0.15),
        "n_tips": (0, 3),
    }
    if len(shape) == 2:
        expected["volume_fraction"] = near((distance <= radius).mean(), 0.15)
    return Mesh(distance, radius, segments, expected)


def seen(light, rng, *, noise=None, dark=None):
    """Light of 1 in a vessel, through a lens and a camera."""
    dark = rng.uniform(12, 40) if dark is None else dark
    grey = dark + rng.uniform(90, 140) * ndimage.gaussian_filter(np.asarray(light, float), rng.uniform(0.7, 1.3))
    return grey + rng.normal(0, noise or rng.uniform(3, 9), grey.shape)


def as_bytes(grey):
    return grey.round().clip(0, 255).astype(np.uint8)


def spots(rng, where, count, radius):
    """Oval cells, with their centres somewhere in `where`, and apart."""
    found, (y, x), free = np.zeros(where.shape, bool), np.ogrid[: len(where), : where.shape[1]], np.argwhere(where)
    for cy, cx in free[rng.choice(len(free), count)]:
        size, stretch, (cos, sin) = radius * rng.uniform(0.7, 1.15), rng.uniform(1, 1.25), ray(rng.uniform(0, np.pi))
        box = tuple(slice(max(c - int(2 * size) - 3, 0), c + int(2 * size) + 4) for c in (cy, cx))
        dy, dx = y[box[0]] - cy, x[:, box[1]] - cx
        reach = np.hypot((cos * dy + sin * dx) / stretch, (cos * dx - sin * dy) * stretch)
        if not found[box][reach < size + 2].any():
            found[box] |= reach < size
    return found


def petals(rng):
    """A retina that was cut to lie flat."""
    side = int(rng.integers(440, 520))
    y, x = np.indices((side, side)) - side / 2
    turn = np.abs(np.sin(rng.choice([2, 2, 2.5]) * ((np.arctan2(y, x) + rng.uniform(0, 7)) % (2 * np.pi))))
    return np.hypot(y, x) < side * rng.uniform(0.44, 0.49) * (0.42 + 0.58 * np.minimum(turn * rng.uniform(1.2, 2), 1))


def clean(rng):
    mesh = mesh_of(rng)
    return Picture(as_bytes(seen(mesh.mask, rng)), mesh.within(np.ones_like(mesh.mask), 0.04))


def clean_dark(rng):
    return replace(picture := clean(rng), data=~picture.data)


def clean_unevenly_lit(rng):
    mesh = mesh_of(rng)
    y, x = np.indices(mesh.mask.shape) / len(mesh.mask) - rng.uniform(0.35, 0.65, (2, 1, 1))
    grey = seen(mesh.mask, rng, noise=0.1, dark=60) * np.exp(-rng.uniform(0.5, 2) * (y * y + x * x))
    return Picture(as_bytes(grey + rng.normal(0, 3, grey.shape)), mesh.within(np.ones_like(mesh.mask), 0.04))


def clean_colour(rng):
    picture = clean(rng)
    planes = [picture.data, *as_bytes(rng.normal(8, 3, (2, *picture.data.shape)))]
    return replace(picture, data=np.roll(np.dstack(planes), rng.integers(3), axis=2))


def _lattice(rng):
    corners = np.array(list(itertools.product(range(3), range(3), range(2))))
    graph = nx.Graph((i, j) for i, j in itertools.combinations(range(18), 2) if abs(corners[i] - corners[j]).sum() == 1)
    points = Rotation.random(None, rng).apply((corners + rng.uniform(-0.1, 0.1, corners.shape)) * rng.uniform(28, 34))
    points += 12 - points.min(axis=0)
    spacing = (rng.choice([1, 2]), 1, 1)
    shape = ((points.max(axis=0) + 12) // spacing).astype(int)
    mesh = _mesh(points[np.array(graph.edges)], graph, shape, rng.uniform(3, 4), spacing, within=0.06)
    light = ndimage.gaussian_filter(mesh.mask.astype(float), np.divide(1, spacing))
    return mesh, light, {"z_step": float(spacing[0])}


def clean_stack(rng):
    mesh, light, options = _lattice(rng)
    return Picture(as_bytes(25 + 130 * light + rng.normal(0, 6, light.shape)), mesh.expected, options)


def close_tips(rng):
    """True sprouts, whose tips come within two or three diameters of each other or of a vessel."""
    mesh = mesh_of(rng, cell=rng.uniform(45, 60))
    radius, segments, n_gaps = mesh.radius, list(mesh.segments), 0
    for index in rng.permutation(len(segments))[:5]:
        a, b = segments[index]
        share = (radius + rng.uniform(2.2, 3) * radius) / np.linalg.norm(b - a)
        segments[index] = (a, a + (0.5 - share) * (b - a))
        segments.append((b, b + (0.5 - share) * (a - b)))
        n_gaps += 1
    cut = _mesh(np.array(segments), nx.Graph(), mesh.mask.shape, radius)
    expected = cut.expected | {
        "n_branch_points": mesh.expected["n_branch_points"],
        "n_tips": (2 * n_gaps - 2, 2 * n_gaps),
    }
    return Picture(as_bytes(seen(cut.mask, rng)), expected)


def colour_merge(rng):
    mesh = mesh_of(rng)
    anywhere = np.ones_like(mesh.mask)
    vessels = seen(mesh.mask * rng.uniform(0.4, 1), rng, dark=12, noise=3)
    cells = seen(spots(rng, anywhere, int(rng.integers(20, 100)), rng.uniform(5, 8)) * 1.5, rng, dark=8)
    nuclei = seen(spots(rng, anywhere, int(rng.integers(200, 900)), rng.uniform(3.5, 6)) * 1.6, rng, dark=8)
    planes = [vessels, cells, nuclei] if rng.random() < 0.5 else [cells, vessels, nuclei]
    return Picture(as_bytes(np.dstack(planes)), mesh.expected)


def dab_with_nuclei(rng):
    mesh = mesh_of(rng)
    nuclei = spots(rng, np.ones_like(mesh.mask), int(rng.integers(150, 700)), rng.uniform(3.5, 6))
    brown, blue = np.array([(0.27, 0.57, 0.78), (0.65, 0.70, 0.29)]) + rng.normal(0, 0.04, (2, 3))
    amounts = [mesh.mask * rng.uniform(0.4, 0.9), nuclei * rng.uniform(0.3, 0.7) + rng.uniform(0, 0.07)]
    density = sum(ndimage.gaussian_filter(a, 1)[..., None] * hue for a, hue in zip(amounts, (brown, blue), strict=True))
    light = rng.uniform(225, 245, 3) * 10**-density
    return Picture(as_bytes(light + rng.normal(0, rng.uniform(2, 5), light.shape)), mesh.expected)


def flat_mount(rng, shine=0.0):
    tissue = petals(rng)
    mesh = mesh_of(rng, inside=tissue, cell=rng.uniform(18, 25), margin=rng.uniform(8, 16) + 8 * bool(shine))
    edge = shine * np.exp(-ndimage.distance_transform_edt(tissue) / rng.uniform(3, 12))
    light = mesh.mask + tissue * (rng.uniform(0.15, 0.5) + edge)
    return Picture(as_bytes(seen(light, rng, dark=rng.uniform(8, 25))), mesh.within(tissue))


def bright_tissue_edge(rng):
    return flat_mount(rng, rng.uniform(0.2, 0.8))


def cleared_outside(rng):
    tissue = petals(rng)
    mesh = mesh_of(rng, inside=tissue, cell=rng.uniform(18, 25), margin=rng.uniform(8, 16))
    blank = rng.choice([0, 0, 255])
    return Picture(
        as_bytes(np.where(tissue, seen(mesh.mask, rng, dark=rng.uniform(25, 60)), blank)), mesh.within(tissue)
    )


def well_rim(rng):
    side = int(rng.integers(400, 480))
    depth = side * rng.uniform(0.43, 0.49) - np.hypot(*(np.indices((side, side)) - side / 2))
    mesh = mesh_of(rng, inside=depth > 0, margin=18)
    rim = rng.uniform(0.4, 1.1) * (np.abs(depth) < rng.uniform(1.5, 4))
    light = mesh.mask + rim + (depth > 0) * rng.choice([0, rng.uniform(0.2, 0.5)])
    return Picture(as_bytes(seen(light, rng, dark=15)), mesh.within(depth > 0, 0.12))


def missing_tile(rng):
    mesh = mesh_of(rng)
    side, count = len(mesh.mask), int(rng.integers(3, 5))
    tile, (row, column) = side // count, rng.integers(count, size=2)
    imaged = np.ones((side, side), bool)
    imaged[row * tile : (row + 1) * tile, column * tile : (column + 1) * tile] = False
    points = np.linspace(mesh.segments[:, 0], mesh.segments[:, 1], 50).round().astype(int)
    length = (
        imaged[points[..., 0], points[..., 1]] * np.linalg.norm(np.diff(mesh.segments, axis=1), axis=2).T
    ).sum() / 50
    expected = {
        "total_length": near(length, 0.05),
        "length_density": near(length / imaged.sum(), 0.06),
        "n_tips": (0, 3),
    }
    return Picture(as_bytes(np.where(imaged, seen(mesh.mask, rng), rng.choice([0, 0, 255]))), expected)


def bright_cells(rng):
    mesh, size = mesh_of(rng), rng.uniform(3.5, 7.5)
    cells = spots(rng, mesh.distance > mesh.radius + 1.4 * size + 2, int(rng.integers(30, 160)), size)
    return Picture(as_bytes(seen(mesh.mask + rng.uniform(0.6, 1.5) * cells, rng)), mesh.expected)


def debris(rng):
    mesh = mesh_of(rng)
    grit = ndimage.gaussian_filter(rng.normal(size=mesh.mask.shape), rng.uniform(1.5, 3))
    grit = (grit > rng.uniform(1.9, 2.5) * grit.std()) & (mesh.distance > mesh.radius + 3)
    return Picture(as_bytes(seen(mesh.mask + rng.uniform(0.6, 1.5) * grit, rng)), mesh.expected)


def leaked_dye(rng):
    mesh = mesh_of(rng)
    pools = ndimage.gaussian_filter(1.0 * spots(rng, mesh.mask, int(rng.integers(2, 7)), 16), rng.uniform(5, 12))
    return Picture(as_bytes(seen(mesh.mask + rng.uniform(0.3, 0.8) * pools / pools.max(), rng, dark=15)), mesh.expected)


def scale_bar(rng):
    mesh = mesh_of(rng, margin=40)
    side, size = len(mesh.mask), int(rng.integers(12, 25))
    sheet = PIL.Image.fromarray(as_bytes(seen(mesh.mask, rng)))
    pen, font, bold = PIL.ImageDraw.Draw(sheet), PIL.ImageFont.load_default(size), int(size > 18 and rng.random() < 0.5)
    caption = " ".join("".join(rng.choice(list(string.ascii_letters + string.digits), 5)) for _ in range(4))
    pen.text((10, 5), caption, 255, font, stroke_width=bold)
    pen.text((side - 100, side - 16 - 1.2 * size), "100 um", 255, font, stroke_width=bold)
    pen.rectangle((side - 115, side - 14, side - 115 + rng.uniform(60, 100), side - 14 + rng.integers(2, 8)), 255)
    return Picture(np.array(sheet), mesh.expected)


def motion_lines(rng):
    mesh = mesh_of(rng)
    light = ndimage.gaussian_filter(1.0 * mesh.mask, 0.8)
    for row in rng.integers(len(light), size=rng.integers(2, 9)):
        light[row : row + rng.integers(1, 4)] = np.maximum(light[row], rng.uniform(0.4, 1))
    grey = (25 + 120 * light) * rng.gamma(shape := rng.uniform(12, 60), 1 / shape, light.shape)
    return Picture(np.rot90(as_bytes(grey), rng.integers(2)), mesh.expected)


def ruled_frame(rng):
    picture, row = clean(rng), -int(rng.integers(3, 8))
    picture.data[row : row + rng.integers(1, 3)] = rng.integers(100, 256)
    return replace(picture, data=np.rot90(picture.data, rng.integers(4)))


def red_cell_shadows(rng):
    mesh, spacing = mesh_of(rng, radius=rng.uniform(2.2, 3.2)), rng.uniform(12, 30)
    centres = np.zeros(mesh.mask.shape, bool)
    for a, b in mesh.segments:
        length = np.linalg.norm(b - a)
        shares = np.arange(rng.uniform(5, spacing), length - 5, spacing)[:, None] / length
        centres[*(a + shares * (b - a)).round().astype(int).T] = True
    shadows = ndimage.distance_transform_edt(~centres) < mesh.radius * rng.uniform(0.9, 1.3)
    expected = {name: span for name, span in mesh.expected.items() if name != "volume_fraction"}
    expected["mean_diameter"] = near(2 * mesh.radius, 0.2)
    return Picture(as_bytes(seen(mesh.mask * np.where(shadows, rng.uniform(0.05, 0.4), 1), rng)), expected)


def seams(rng):
    picture, width, count, left = clean(rng), int(rng.integers(1, 7)), int(rng.integers(2, 5)), rng.choice([0, 0, 0.3])
    for start in len(picture.data) * np.arange(1, count) // count:
        for view in (picture.data, picture.data.T):
            view[start : start + width] = view[start : start + width] * left
    return picture


def wall_stain(rng):
    mesh = mesh_of(rng, radius=rng.uniform(5, 8.5), cell=rng.uniform(45, 62))
    lumen = mesh.distance < mesh.radius - rng.uniform(1.5, 2.8)
    return Picture(as_bytes(seen(mesh.mask - rng.uniform(0.5, 0.95) * lumen, rng, noise=4)), mesh.expected)


def phase_contrast(rng):
    mesh = mesh_of(rng, radius=rng.uniform(3.5, 7), cell=rng.uniform(40, 58))
    mottle = ndimage.gaussian_filter(rng.normal(size=mesh.mask.shape), rng.uniform(1, 2))
    thickness = ndimage.gaussian_filter(mesh.mask * (1 + rng.uniform(0.05, 0.25) * mottle / mottle.std()), 1)
    # The phase ring passes only the fine detail, which gives every cord a halo of the other sign.
    detail = thickness - rng.uniform(0.8, 1) * ndimage.gaussian_filter(thickness, rng.uniform(2.5, 6))
    grey = 128 + rng.choice([-1, 1]) * rng.uniform(45, 85) * detail / np.quantile(detail, 0.995)
    expected = {name: span for name, span in mesh.expected.items() if name != "volume_fraction"}
    expected["mean_diameter"] = near(2 * mesh.radius, 0.3)
    return Picture(as_bytes(grey + rng.normal(0, rng.uniform(2, 5), grey.shape)), expected)


def bidirectional_scan(rng):
    picture = clean(rng)
    picture.data[1::2] = np.roll(picture.data[1::2], rng.choice([-1, 1]) * rng.integers(2, 9), axis=1)
    return replace(picture, data=np.rot90(picture.data, rng.random() < 0.2))


def wobbling_slices(rng):
    mesh, light, options = _lattice(rng)
    moves = rng.normal(0, rng.uniform(0.8, 2.5), (len(light), 2))
    light = np.array([ndimage.shift(plane, move, order=1) for plane, move in zip(light, moves, strict=True)])
    return Picture(as_bytes(25 + 130 * light + rng.normal(0, 6, light.shape)), mesh.expected, options)


def several_classes(rng):
    tissue = petals(rng)
    mesh = mesh_of(rng, inside=tissue, cell=rng.uniform(20, 28), margin=rng.uniform(8, 16))
    cells = spots(rng, tissue & (mesh.distance > 13), 60, 5) & (rng.random() < 0.5)
    classes = np.where(mesh.mask, 0, np.where(cells, 3, np.where(tissue, 1, 2)))
    return Picture((rng.permutation(4) + rng.integers(2)).astype(np.uint8)[classes], mesh.within(tissue))


CONTROLS = [clean, clean_dark, clean_unevenly_lit, clean_colour, clean_stack]
ARTEFACTS = [
    *(colour_merge, dab_with_nuclei, several_classes),
    *(flat_mount, bright_tissue_edge, cleared_outside, well_rim, missing_tile),
    *(bright_cells, debris, leaked_dye, scale_bar, motion_lines, ruled_frame),
    *(red_cell_shadows, seams, close_tips, wall_stain, phase_contrast, bidirectional_scan, wobbling_slices),
]


def draw(kind, seed):
    return kind(np.random.default_rng([seed, *kind.__name__.encode()]))
