"""Unevenness in width, spacing and direction. `test_measure.py` checks the invariances in 3D."""

import math

import numpy as np
import pytest
from hypothesis import given
from networks import fork, ring, seeds, tangles
from scipy import ndimage
from scipy.spatial.transform import Rotation

from angioglyph.metrics import (
    Field,
    Network,
    crop,
    measure,
    measure_branch_points,
    measure_meshes,
    measure_vessels,
    read_network,
    write_network,
)
from angioglyph.metrics.support import lacunarity

MESH = ("n_meshes", "mean_mesh_area", "mesh_area_cv")


def sticks(*ends, radii=None, **rest):
    return Network(np.reshape(ends, (2 * len(ends), -1)), np.arange(2 * len(ends)).reshape(-1, 2), radii, **rest)


def line_through(points):
    return Network(points, np.column_stack([np.arange(len(points) - 1), np.arange(1, len(points))]))


def lattice(xs, ys):
    """Lines that cross with no node, and stand out a little."""
    across = [[(xs[0] - 1, y), (xs[-1] + 1, y)] for y in ys]
    return sticks(*across, *([(x, ys[0] - 1), (x, ys[-1] + 1)] for x in xs))


def values(network, *names, **options):
    row = measure(network, **options)
    return pytest.approx([row[name] for name in names], nan_ok=True, rel=1e-6, abs=1e-9)


def test_widths_by_hand():
    # 30 of diameter 2 and 10 of diameter 6: a mean of 3, and a variance of 3.
    pair = sticks([(0, 0), (30, 0)], [(0, 5), (0, 15)], radii=[1, 3], field=Field((0, 0), (40, 20)))
    assert values(pair, "surface_area", "diameter_cv", "tip_density") == [120 * math.pi, math.sqrt(3) / 3, 4 / 800]
    assert values(pair.replace(radii=[1, math.nan]), "surface_area", "diameter_cv") == [math.nan, 0]
    table = measure_vessels(pair)
    assert table[["volume", "surface_area"]].to_numpy() / math.pi == pytest.approx(np.array([[30, 60], [90, 60]]))
    assert table["direction"].tolist() == [0, 90]


@pytest.mark.parametrize(
    ("ends", "alignment", "orientation"),
    [
        ([[(0, 0), (30, 0)], [(0, 5), (0, 15)]], 0.5, 0),
        ([[(0, 0), (-1, 1)], [(7, -2), (5, 0)]], 1, 135),
        ([[(0, 0), (9, 0)], [(0, 1), (0, 10)]], 0, math.nan),
        ([[(0, 0, 0), (0, 0, 5)]], 1, math.nan),
        ([[(0, 0, 0), (2, 0, 0)], [(0, 0, 1), (0, 4, 1)], [(1, 1, 1), (1, 1, 3)]], 0.25, 90),
    ],
)
def test_directions_by_hand(ends, alignment, orientation):
    assert values(sticks(*ends), "alignment", "orientation") == [alignment, orientation]


def test_a_branch_points_row():
    (row,) = measure_branch_points(fork(60)).to_dict("records")
    assert [row[name] for name in ("x", "y", "degree", "branch_angle")] == pytest.approx([0, 0, 3, 60])
    assert row["diameter"] == 2 * fork().radii.max()


def test_meshes_by_hand():
    assert values(lattice([0, 10, 40], [0, 10]), *MESH) == [2, 200, 0.5]
    assert measure_meshes(lattice([0, 10, 40], [0, 10]))[["area", "perimeter", "x"]].values.tolist() == [
        [100, 40, 5],
        [300, 80, 25],
    ]
    assert values(fork(), *MESH) == [0, math.nan, math.nan]
    assert values(sticks([(0, 0, 0), (1, 1, 1)]), *MESH) == [math.nan] * 3


def test_a_mesh_within_another_is_its_hole():
    outer, inner = ring(40), ring(10)
    both = Network([*outer.positions, *inner.positions], [*outer.edges, *(inner.edges + len(outer.positions))])
    assert sorted(measure_meshes(both)["area"] / math.pi) == pytest.approx([100, 1500], rel=1e-3)


def test_meshes_that_the_field_cuts_are_left_out():
    assert values(crop(lattice([0, 10, 40, 50], [0, 10, 20]), Field((5, -5), (45, 15))), *MESH) == [1, 300, math.nan]


@given(tangles, seeds)
def test_meshes_and_directions_follow_a_flat_network(network, seed):
    rng, flat = np.random.default_rng(seed), Network(network.positions[:, :2], network.edges)
    degrees, factor, order = rng.uniform(0, 180), rng.uniform(0.1, 10), rng.permutation(len(flat.positions))
    points = factor * Rotation.from_euler("z", degrees, degrees=True).apply(flat.positions.copy()) + rng.uniform(
        -99, 99
    )
    middles, (tails, heads) = np.arange(len(flat.edges)) + len(points), np.argsort(order)[flat.edges].T
    changed = Network(
        np.vstack([points[order], points[flat.edges].mean(axis=1)])[:, :2],
        np.column_stack([np.r_[heads, middles], np.r_[middles, tails]]),
    )
    before, after = measure(flat), measure(changed)
    after |= {
        "mean_mesh_area": after["mean_mesh_area"] / factor**2,
        "orientation": (after["orientation"] - degrees) % 180,
    }
    for name in (*MESH, "alignment", "orientation"):
        assert after[name] == pytest.approx(before[name], rel=1e-5, nan_ok=True), name


def test_the_far_centile_between_parallel_vessels():
    ends = [[(0, y), (100, y)] for y in (10, 30, 50)]
    row = measure(sticks(*ends, radii=2.0, field=Field((0, 0), (100, 60))))
    assert row["distance_p95"] == pytest.approx(0.95 * 8, rel=0.005)


def koch(depth):
    points = np.array([0, 1], complex)
    for _ in range(depth):
        motif = np.array([0, 1 / 3, 0.5 + 1j / 12**0.5, 2 / 3])
        points = np.append((points[:-1, None] + np.diff(points)[:, None] * motif).ravel(), 1)
    return line_through(np.column_stack([points.real, points.imag]))


@pytest.mark.parametrize(
    ("network", "dimension", "within"),
    [
        (sticks([(0, 0), (50, 0)]), 1, 1e-9),
        (sticks([(0, 0, 0), (50, 31, 17)]), 1, 0.08),
        (ring(40), 1, 0.05),
        (koch(6), math.log(4, 3), 0.08),
        (sticks(*([(0, y), (400, y)] for y in range(230))), 2, 0.005),
    ],
)
def test_known_dimensions(network, dimension, within):
    assert measure(network)["fractal_dimension"] == pytest.approx(dimension, abs=within)


def test_lacunarity_is_that_of_a_plain_gliding_box():
    mask = np.pad(ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(71, 93)), 3) > 0.03, 6)
    inner, each = mask[6:-6, 6:-6], []
    for size in (10, 16, 22, 28, 34, 40, 46, 52, 58, 70):
        masses = np.lib.stride_tricks.sliding_window_view(inner, (size, size))[::5, ::5].sum(axis=(2, 3))
        each.append(masses.var() / masses.mean() ** 2)
    assert lacunarity(mask) == pytest.approx(np.mean(each))


def test_even_stripes_have_no_lacunarity_and_glass_adds_none():
    stripes = np.tile([True, False], (111, 60))
    tissue = np.hypot(*np.mgrid[-55:56, -60:60]) < 55
    assert lacunarity(stripes) == pytest.approx(0, abs=1e-4)
    assert lacunarity(stripes & tissue, tissue) < 0.001
    assert lacunarity(stripes & tissue) > 0.01
    assert math.isnan(lacunarity(np.zeros((50, 50), bool)))


@pytest.mark.parametrize("suffix", [".npz", ".graphml", ".csv"])
def test_what_the_mask_gave_is_stored(tmp_path, suffix):
    field = Field((-100, -50), (100, 50), mean_distance=7, distance_p95=19, lacunarity=0.3)
    write_network(fork().replace(field=field), tmp_path / f"a{suffix}")
    assert values(read_network(tmp_path / f"a{suffix}"), "distance_p95", "lacunarity") == [19, 0.3]


def test_classes_of_calibre_by_hand():
    points = [(0, 0), (3, 4), (6, 0), (0, 9), (20, 9), (0, 15), (7, 15)]
    network = Network(points, [[0, 1], [1, 2], [3, 4], [5, 6]], [2, 4, 5, 4.9], field=Field((0, 0), (20, 20)))
    names = [
        f"{metric}_{kind}" for metric in ("total_length", "tortuosity") for kind in ("under_10", "10_to_25", "over_25")
    ]
    assert values(network, *names, diameter_classes="10,25") == [17, 20, 0, 17 / 13, 1, math.nan]
    assert values(network, "length_density_over_7.5", diameter_classes=[7.5]) == [27 / 400]
    with pytest.raises(ValueError, match="rising diameters"):
        measure(network, diameter_classes=[25, 10])


@given(tangles)
def test_the_classes_share_the_length(network):
    row = measure(network, distances=False, diameter_classes=[np.median(2 * network.radii)])
    assert sum(value for name, value in row.items() if name.startswith("total_length_")) == pytest.approx(
        row["total_length"]
    )
