import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from networks import fork, ring, seeds, tangle, tangles
from scipy.spatial.transform import Rotation

from angioglyph.metrics import Field, Network, crop, measure, measure_vessels
from angioglyph.metrics.catalogue import METRICS

PLACE = {"centre_x", "centre_y", "centre_z"}
LENGTHS = "total_length mean_vessel_length mean_diameter extent_x extent_y displacement mean_distance distance_p95"
POWERS = dict.fromkeys([*LENGTHS.split(), "intervessel_distance", *PLACE], 1) | {
    "branch_points_per_length": -1,
    "ellipse_area": 2,
    "surface_area": 2,
    "mean_mesh_area": 2,
    "branch_point_density": -3,
    "tip_density": -3,
    "length_density": -2,
    "field_size": 3,
}


def assert_same(row, expected, but=()):
    for name in expected.keys() - {"source", "unit", *but}:
        assert row[name] == pytest.approx(expected[name], rel=1e-6, abs=1e-5, nan_ok=True), name


def test_a_fork():
    expected = {"total_length": 200, "n_vessels": 3, "n_branch_points": 1, "n_tips": 3, "n_loops": 0, "ndim": 2}
    expected |= {"tortuosity": 1, "branch_angle": 60, "mean_diameter": 4.5, "branch_points_per_length": 1 / 200}
    reach = 25 * math.sqrt(3)
    expected |= {"extent_x": 100 + reach, "extent_y": 50, "ellipse_area": math.pi / 4 * 50 * (100 + reach)}
    expected |= {"centre_x": (-50 + reach / 2) / 2, "centre_y": 0, "mean_vessel_length": 200 / 3}
    expected |= dict.fromkeys(["displacement", "volume_fraction", "length_density", "intervessel_distance"], math.nan)
    assert_same(measure(fork(60)), expected)


def test_a_ring_is_one_vessel_with_no_tortuosity():
    row = measure(ring(40))
    assert row["total_length"] == pytest.approx(80 * math.pi, rel=1e-4)
    assert_same(row, {"n_vessels": 1, "n_loops": 1, "n_tips": 0, "n_components": 1, "tortuosity": math.nan})


def test_two_vessels_may_share_both_ends():
    points = [[-10, 0], [0, 0], [4, 3], [4, -3], [8, 0], [18, 0]]
    eye = Network(points, [[0, 1], [1, 2], [1, 3], [2, 4], [3, 4], [4, 5]])
    assert_same(measure(eye), {"n_vessels": 4, "n_loops": 1, "tortuosity": 40 / 36, "mean_diameter": math.nan})
    assert sorted(measure_vessels(eye)["tortuosity"]) == [1, 1, 1.25, 1.25]


def test_nothing_gives_zeros_and_nans():
    nothing = Network([], [], field=Field((0, 0), (5, 5)))
    zeros = ["total_length", "n_vessels", "n_loops", "n_components", "volume_fraction", "length_density"]
    undefined = ["tortuosity", "mean_vessel_length", "branch_points_per_length", "centre_x", "mean_distance"]
    assert_same(measure(nothing), dict.fromkeys(zeros, 0) | dict.fromkeys(undefined, math.nan))
    assert measure_vessels(nothing).empty


def test_parallel_vessels_in_a_flat_field():
    points = [[x, y] for y in (10, 30, 50) for x in (0, 100)]
    row = measure(Network(points, [[0, 1], [2, 3], [4, 5]], 2.0, cut=True, field=Field((0, 0), (100, 60))))
    assert_same(row, {"intervessel_distance": 20, "volume_fraction": 0.2, "length_density": 0.05, "n_tips": 0})
    assert row["mean_distance"] == pytest.approx(4, rel=0.005)  # gaps of 16, so uniform on 0 to 8


def test_a_tube_through_a_cube():
    row = measure(Network([[0, 0, -50], [0, 0, 50]], [[0, 1]], 1.0, field=Field((-50,) * 3, (50,) * 3)))
    assert row["volume_fraction"] == pytest.approx(math.pi / 100**2)
    to_centre_of_square = 100 * (math.sqrt(2) + math.asinh(1)) / 6
    assert row["mean_distance"] == pytest.approx(to_centre_of_square - 1, rel=0.003)


def test_a_mask_outranks_the_radii():
    field = Field((-100, -50), (100, 50), size=8000, volume_fraction=0.3, mean_distance=7)
    expected = {"volume_fraction": 0.3, "mean_distance": 7, "length_density": 200 / 8000}
    assert_same(measure(fork().replace(field=field)), expected)


def test_branch_angle_is_read_clear_of_the_junction():
    """The arms leave at a right angle, as a skeleton's do, and then run 40° apart."""
    out = 60 * np.array([math.cos(math.radians(20)), math.sin(math.radians(20))]) + 3
    points = [[0, 0], [-50, 0], [3, 3], [3, -3], out, out * [1, -1]]
    kinked = Network(points, [[0, 1], [0, 2], [0, 3], [2, 4], [3, 5]], 3.0)
    assert measure(kinked)["branch_angle"] == pytest.approx(40)


def test_a_large_mesh_is_sampled_without_bias():
    numbers = np.arange(110 * 110).reshape(110, 110)
    pairs = [(numbers[1:], numbers[:-1]), (numbers[:, 1:], numbers[:, :-1])]
    edges = np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])
    row = measure(Network(10.0 * np.argwhere(numbers >= 0), edges))
    assert row["n_loops"] == 109**2
    assert row["intervessel_distance"] == pytest.approx(10, rel=1e-3)


@given(tangles)
def test_counts_agree_with_networkx(network):
    graph = nx.MultiGraph(network.edges.tolist())
    pieces = list(nx.connected_components(graph))
    rings = sum(all(graph.degree(node) == 2 for node in piece) for piece in pieces)
    row = measure(network, distances=False)
    assert row["n_components"] == len(pieces)
    assert row["n_vessels"] == sum(degree for _, degree in graph.degree if degree != 2) // 2 + rings
    assert row["n_loops"] == len(graph.edges) - len(nx.minimum_spanning_tree(graph).edges)
    assert not row["tortuosity"] < 1
    vessels = measure_vessels(network)
    assert vessels["length"].sum() == pytest.approx(row["total_length"])
    assert not (vessels["length"] < vessels["chord"] * (1 - 1e-12)).any()


@given(seeds)
def test_intervessel_distance_agrees_with_a_search_of_all_pairs(seed):
    sticks = np.random.default_rng(seed).uniform(0, 100, (30, 2, 3))
    dense = sticks[:, :1] + np.linspace(0, 1, 600)[:, None] * (sticks[:, 1:] - sticks[:, :1])
    gaps = [np.linalg.norm(np.delete(dense, i, 0) - sticks[i].mean(0), axis=-1).min() for i in range(30)]
    network = Network(sticks.reshape(-1, 3), np.arange(60).reshape(-1, 2))
    expected = np.average(gaps, weights=network.edge_lengths)
    assert measure(network)["intervessel_distance"] == pytest.approx(expected, rel=1e-3)


@given(tangles, seeds)
def test_moving_moves_only_the_centre(network, seed):
    shift = np.random.default_rng(seed).uniform(-1e3, 1e3, 3)
    field = Field(network.field.low + shift, network.field.high + shift)
    moved = network.replace(positions=network.positions + shift, origin=network.origin + shift, field=field)
    row = measure(network)
    assert_same(measure(moved), row | {name: row[name] + by for name, by in zip(sorted(PLACE), shift, strict=True)})


@given(tangles, seeds)
def test_rotating_changes_only_what_follows_the_axes(network, seed):
    turn, network = Rotation.random(random_state=seed), network.replace(field=None)
    turned = network.replace(positions=turn.apply(network.positions.copy()), origin=turn.apply(network.origin))
    follow_the_axes = {"extent_x", "extent_y", "ellipse_area", "orientation", "fractal_dimension", *PLACE}
    assert_same(measure(turned), measure(network), but=follow_the_axes)


@given(tangles, seeds)
def test_renumbering_changes_nothing(network, seed):
    rng = np.random.default_rng(seed)
    nodes, edges = rng.permutation(len(network.positions)), rng.permutation(len(network.edges))
    shuffled = network.replace(
        positions=network.positions[nodes],
        cut=network.cut[nodes],
        edges=rng.permuted(np.argsort(nodes)[network.edges[edges]], axis=1),
        radii=network.radii[edges],
    )
    assert_same(measure(shuffled), measure(network))


@given(tangles, seeds)
def test_subdividing_changes_nothing(network, seed):
    tails, heads = network.edges.T
    shares = np.random.default_rng(seed).uniform(0.05, 0.95, (len(tails), 1))
    new = len(network.positions) + np.arange(len(tails))
    finer = network.replace(
        positions=[*network.positions, *(shares * network.positions[tails] + (1 - shares) * network.positions[heads])],
        edges=np.column_stack([np.r_[tails, new], np.r_[new, heads]]),
        radii=np.tile(network.radii, 2),
        cut=np.r_[network.cut, np.zeros(len(new), bool)],
    )
    assert_same(measure(finer), measure(network))


def test_each_column_is_declared_with_its_power_of_length():
    of_the_field = {"source", "ndim", "unit", "pixel_size", "z_step", "field_size"}
    for name in measure(Network([], [])).keys() - of_the_field:
        metric = METRICS[name]
        assert metric.power - (3 if "{field}" in metric.unit else 0) == POWERS.get(name, 0), name


@given(tangles, st.floats(0.01, 100))
def test_scaling_scales_each_metric_by_its_power(network, factor):
    scaled = network.replace(
        positions=network.positions * factor,
        radii=network.radii * factor,
        origin=np.multiply(network.origin, factor),
        field=Field((0, 0, 0), (100 * factor,) * 3),
    )
    row = measure(scaled)
    assert_same(row | {name: row[name] / factor**power for name, power in POWERS.items()}, measure(network))


@given(tangles, st.floats(1, 99))
def test_two_crops_share_the_length(network, wall):
    halves = [Field((0, 0, 0), (wall, 100, 100)), Field((wall, 0, 0), (100, 100, 100))]
    rows = [measure(crop(network, half), distances=False) for half in halves]
    whole = measure(network, distances=False)
    for name in ("total_length", "n_tips", "n_branch_points"):
        assert rows[0][name] + rows[1][name] == pytest.approx(whole[name])


def test_cropping_to_an_empty_place_gives_nothing():
    assert measure(crop(tangle(1), Field((200,) * 3, (300,) * 3)))["n_vessels"] == 0
