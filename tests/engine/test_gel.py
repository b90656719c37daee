import numpy as np
import pytest
from cells import ONE_SWEEP, Bench, chain, directions, seeds, twin_moves
from hypothesis import given, settings
from scipy.spatial import KDTree

from angioglyph.engine import PRESETS, simulate_gel
from angioglyph.engine.rules.gel import Gel
from angioglyph.engine.start import gel_ball

STIFF = ONE_SWEEP.replace(gel_spheres=150, compression_stiffness=5e-4, angular_stiffness=0)


def follow_twin(positions, edges, spheres, n_sweeps):
    gel = Gel.of(spheres, 10.0)
    bench = Bench(positions, edges, STIFF, gel=gel)
    bodies, n = np.vstack([positions, spheres]), len(positions)
    for _ in range(n_sweeps):
        expected = bodies + twin_moves(bodies[:n], edges, STIFF, bodies[n:])
        bodies = np.vstack([bench.step().positions, gel.positions.T])
        np.testing.assert_allclose(bodies, expected, rtol=0, atol=1e-10)
    return np.linalg.norm(bodies[n:] - spheres, axis=1)


@settings(max_examples=8)
@given(seeds)
def test_lists_and_sleeping_spheres_give_what_all_pairs_give(seed):
    rng = np.random.default_rng(seed)
    spheres = gel_ball(np.full((1, 3), 1e3), np.zeros(3), None, STIFF, rng)
    positions = np.cumsum(directions(rng, 15) * 7, axis=0)
    assert follow_twin(positions, chain(15), spheres, 60).max() > 1.5  # far enough for the lists to be made anew


def test_a_crowd_too_large_for_the_lists_is_still_felt():
    spheres = np.random.default_rng(0).uniform(-3, 3, (60, 3))  # each overlaps the first cell, and so wakes
    assert follow_twin(np.array([[0.0, 0, 0], [10, 0, 0]]), chain(2), spheres, 4).min() > 0


def test_the_preset_starts_as_a_packed_ball_of_fifty_thousand_that_touches_nothing():
    network, spheres = simulate_gel(steps=0, seed=1)
    gaps = KDTree(np.vstack([spheres, network.positions])).query(spheres, 2)[0][:, 1]
    assert len(spheres) == 50_000 and gaps.min() > 10 and gaps.max() < 10.2
    # Close packing fills 74% of space.
    assert np.linalg.norm(spheres, axis=1).max() == pytest.approx(5.05 * (50_000 / 0.7405) ** (1 / 3), rel=0.01)


def test_vessels_push_the_gel_aside_alike_on_one_thread_and_many():
    before = simulate_gel(steps=0, seed=1)[1]
    (one, first), (many, second) = (simulate_gel(steps=80, seed=1, threads=threads) for threads in (1, 4))
    assert np.array_equal(one.positions, many.positions) and np.array_equal(first, second)
    moved = np.linalg.norm(first - before, axis=1) > 0
    assert moved.sum() > 50 and KDTree(one.positions).query(first[moved])[0].max() < 50


def test_walls_cut_the_gel_and_hold_it():
    p = PRESETS["gel"].replace(gel_spheres=3000, walls=True, domain=(300, 300, 25), compression_stiffness=5e-4)
    network, spheres = simulate_gel(p, steps=100, seed=1)
    assert 100 < len(spheres) == network.provenance["n_gel_spheres"] < 3000
    assert np.abs(spheres[:, 2]).max() <= 12.5
