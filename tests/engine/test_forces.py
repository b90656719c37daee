"""The forces of the relaxation, through the compiled step that every simulation runs."""

import math

import numpy as np
import pytest
from cells import ONE_SWEEP, STILL, Bench, along_x, chain, directions, moves, seeds, tangles, twin_moves
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from angioglyph.engine.kernels.polynomials import arccos, bounded_exp, on_circle

SPRINGS = ONE_SWEEP.replace(angular_stiffness=0)
BENDING = ONE_SWEEP.replace(tension_stiffness=0, compression_stiffness=0)


def pull(length):
    """Along a bond, on its first cell."""
    return moves(along_x(0, length), [[0, 1]])[0, 0]


@given(st.floats(0.01, 20), seeds)
def test_a_spring_is_equal_and_opposite_and_along_its_bond(length, seed):
    way = directions(np.random.default_rng(seed), 1)[0]
    first, second = moves(np.array([-way, way]) * length / 2, [[0, 1]])
    assert first.tolist() == (-second).tolist()
    assert np.cross(first, way) == pytest.approx(0, abs=1e-14)


@given(tangles())
def test_springs_never_move_the_centre(tangle):
    assert moves(*tangle, SPRINGS).sum(axis=0) == pytest.approx(0, abs=1e-10)


@given(st.just(10.0) | st.floats(15, 1e6))
def test_a_spring_is_zero_at_rest_and_from_the_cutoff(length):
    assert pull(length) == 0


@given(st.floats(0.01, 4.99))
def test_tension_is_a_hundred_times_stiffer_than_compression(strain):
    assert pull(10 - strain) == pytest.approx(-5.56e-6 * 180 * strain, rel=1e-8)
    assert pull(10 + strain) == pytest.approx(-100 * pull(10 - strain), rel=1e-8)


def test_cells_without_a_bond_ignore_each_other():
    assert not moves(along_x(0, 10, 1, 11), [[0, 1], [2, 3]]).any()


@given(tangles(), seeds)
def test_forces_follow_a_rotation_and_ignore_a_translation(tangle, seed):
    (positions, edges), rng = tangle, np.random.default_rng(seed)
    turn, shift = Rotation.from_quat(rng.normal(size=4)), rng.uniform(-1e4, 1e4, 3)
    expected = moves(positions, edges)
    assert moves(turn.apply(positions), edges) == pytest.approx(turn.apply(expected), abs=2e-8)
    assert moves(positions + shift, edges) == pytest.approx(expected, abs=2e-8)


@given(st.lists(st.floats(1, 14), min_size=2, max_size=30), seeds)
def test_the_angular_force_is_zero_on_a_straight_vessel(lengths, seed):
    positions = np.cumsum([0, *lengths])[:, None] * directions(np.random.default_rng(seed), 1)
    assert moves(positions, chain(len(positions)), BENDING) == pytest.approx(0, abs=1e-9)


@given(st.floats(0.05, 3.1), st.floats(4, 14), st.floats(4, 14))
def test_the_angular_force_straightens_a_bend(angle, first, second):
    positions = np.array([[first, 0, 0], [0, 0, 0], [second * math.cos(angle), second * math.sin(angle), 0]])
    one, move, other = moves(positions, chain(3), BENDING)
    u, v = positions[[0, 2]] - move
    assert math.acos(u @ v / np.linalg.norm(u) / np.linalg.norm(v)) > angle
    assert np.linalg.norm(move) == pytest.approx(5.56e-5 * 180 * (math.pi - angle), rel=1e-6)
    assert not one.any() and not other.any()


@pytest.mark.parametrize("xs", [(0, 0, 10), (0, 0, 0), (-10, 0, 10)])
@pytest.mark.parametrize("edges", [[[0, 1], [1, 2]], [[0, 1], [1, 2], [1, 3]]], ids=["in a vessel", "at a branch"])
def test_a_force_with_no_direction_is_zero(xs, edges):
    assert not moves(along_x(*xs, 0), edges).any()


@given(tangles(), st.sampled_from([5.56e-4, 1.85e-3]))
def test_springs_alone_never_raise_their_energy(tangle, tension):
    positions, edges = tangle
    bench, energies = Bench(positions, edges, SPRINGS.replace(tension_stiffness=tension)), []
    for _ in range(30):
        strains = np.minimum(np.linalg.norm(np.diff(bench.positions[edges], axis=1), axis=2), 15) - 10
        energies.append((np.where(strains > 0, tension, 5.56e-6) * strains**2 / 2).sum())
        bench.step()
    assert (np.diff(energies) <= 1e-15).all()


@given(tangles(most=300), st.sampled_from([{}, {"drag": 2.5, "cell_radius": 4, "angular_stiffness": 5e-3}]))
def test_the_numpy_twin_agrees_with_a_sweep(tangle, changes):
    p = ONE_SWEEP.replace(**changes)
    assert moves(*tangle, p) == pytest.approx(twin_moves(*tangle, p), abs=2e-6 * p.angular_stiffness * 180)


@given(tangles(most=12), st.integers(0, 5))
def test_each_sweep_starts_from_the_last_one(tangle, n_sweeps):
    (positions, edges), p = tangle, STILL.replace(max_iterations=n_sweeps)
    expected = positions
    for _ in range(n_sweeps):
        expected = expected + twin_moves(expected, edges, p)
    assert positions + moves(positions, edges, p) == pytest.approx(expected, abs=1e-7)


def test_sweeps_end_once_no_cell_moves_beyond_the_tolerance():
    # Each end moves a tenth of the strain: by 0.1, 0.08, 0.064, and so on.
    p = STILL.replace(max_iterations=50, tolerance=0.07, tension_stiffness=0.1 / 180)
    assert moves(along_x(0, 11), [[0, 1]], p)[0, 0] == pytest.approx(0.1 + 0.08 + 0.064)


@given(st.floats(-1, 1), st.floats(-30, 30))
def test_the_polynomials_are_as_good_as_they_say(x, exponent):
    assert arccos(x) == pytest.approx(math.acos(x), abs=4e-7)
    assert on_circle(x / 2) == pytest.approx((math.cos(math.pi * x), math.sin(math.pi * x)), abs=1e-8)
    assert bounded_exp(exponent) == pytest.approx(math.exp(exponent), rel=1e-7)
