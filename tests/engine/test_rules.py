"""Movement, the cycle, division and anastomosis, each alone, through the compiled step."""

import math

import numpy as np
import pytest
from cells import ONE_SWEEP, STILL, Bench, along_x, chain, directions, moves, seeds, tangles
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from angioglyph.engine import PRESETS
from angioglyph.engine.kernels import state

UNLIKELY = 1e-5


def bends(count, angle=math.pi, length=10.0):
    """Many copies of one vessel of three cells; the middle cells are 1, 4, 7 and so on."""
    one = length * np.array([[1, 0, 0], [0, 0, 0], [math.cos(angle), math.sin(angle), 0]])
    return np.tile(one, (count, 1)), (chain(3) + 3 * np.arange(count)[:, None, None]).reshape(-1, 2)


def divided(count, p, seed, **shape):
    return Bench(*bends(count, **shape), p, phases=1.0, seed=seed).step()


@settings(max_examples=10)
@given(st.floats(0.01, 5), seeds)
def test_noise_has_its_size_and_no_preferred_direction(noise, seed):
    positions, edges = bends(4000)
    bench = Bench(positions, edges, STILL.replace(noise=noise), seed=seed)
    first = bench.step().positions - positions
    second = bench.step().positions - positions - first
    assert np.allclose(np.linalg.norm(first, axis=1), noise / 4, rtol=1e-7, atol=0)
    # On a sphere, the height along any axis is uniform; so is the cosine between two independent directions.
    first, second, axes = first * 4 / noise, second * 4 / noise, directions(np.random.default_rng(seed), 2)
    for cosines in (*first.T, *(axes @ first.T), (first * second).sum(axis=1), (first[1:] * first[:-1]).sum(axis=1)):
        assert stats.kstest(cosines, stats.uniform(-1, 2).cdf).pvalue > UNLIKELY


@given(seeds, st.floats(1e-3, 1e3))
def test_only_tips_climb_the_gradient_in_any_direction(seed, scale):
    uphill = directions(np.random.default_rng(seed), 1)[0]
    p = STILL.replace(chemotaxis=0.1, gradient_direction=scale * uphill)
    assert moves(along_x(0, 10), [[0, 1]], p, tips=[1]) == pytest.approx(np.outer([0, 0.010008], uphill))


def test_tips_start_outwards_at_the_stated_speed():
    assert moves(*bends(1), STILL.replace(persistence=0.4), tips=[0, 2]) == pytest.approx(along_x(1.6, 0, -1.6))


@pytest.mark.parametrize("rule", ["own", "printed"])
@pytest.mark.parametrize("memory", [1, 2, 3, 7])
def test_the_heading_follows_the_moves_of_the_last_persistence_time(memory, rule):
    p = ONE_SWEEP.replace(persistence=0.1, chemotaxis=3, gradient_direction=(0, 1, 0), cutoff=100)
    bench = Bench(along_x(0, 10), [[0, 1]], p.replace(persistence_time=180 * memory, heading_rule=rule), tips=[1])
    (stump, tip), heading, trail = along_x(0, 10), np.array([1.0, 0, 0]), []
    for _ in range(20):
        stride = 0.4 * heading + [0, 3 * 5.56e-4 * 180, 0]
        bond = tip + stride - stump
        pull = 5.56e-4 * 180 * (1 - 10 / np.linalg.norm(bond)) * bond
        stump, tip = stump + pull, tip + stride - pull
        trail.append(stride if rule == "own" else stride - pull)
        heading = sum(trail[-memory:]) / np.linalg.norm(sum(trail[-memory:]))
    assert bench.step(20).positions == pytest.approx(np.array([stump, tip]))


@given(tangles(most=300), st.sampled_from([("stretch", 5), ("printed", -5)]))
def test_the_cycle_follows_each_cells_mean_bond_length(tangle, case):
    (positions, edges), (rule, exponent) = tangle, case
    p = STILL.replace(cycle_rate=1.39e-5, mechanosensitivity=5, cycle_rule=rule, cutoff=1e6)
    degrees = np.bincount(edges.ravel())
    bonds = np.linalg.norm(positions[edges[:, 0]] - positions[edges[:, 1]], axis=1)
    strains = np.bincount(edges.ravel(), np.repeat(bonds, 2)) / degrees / 10 - 1
    expected, tips = 180 * 1.39e-5 * np.exp(np.clip(exponent * strains, -30, 30)), np.flatnonzero(degrees == 1)[::2]
    expected[tips] = 0
    assert Bench(positions, edges, p, tips=tips).step().phases == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_cycle_cannot_overflow():
    phases = Bench(*bends(1, length=14), STILL.replace(cycle_rate=1e-5, mechanosensitivity=1e9)).step().phases
    assert np.isfinite(phases).all() and phases[1] > 1


@settings(max_examples=12)
@given(st.floats(1, math.pi), st.floats(9.98, 10.3), st.sampled_from(["printed", "compression"]), seeds)
def test_the_share_that_sprouts_is_that_of_the_band(angle, length, rule, seed):
    hindrance = 10 - length if rule == "printed" else length / 10 - 1
    window = 2e-3 / (0.01 + max(0, hindrance))
    # The share of the sphere between the band's edges, averaged over the azimuth.
    middles = angle / 2 + (np.arange(1000) + 0.5) / 1000 * (math.pi - angle)
    share = np.mean(np.cos(middles * (1 - window)) - np.cos(np.minimum(middles * (1 + window), math.pi))) / 2
    bench = divided(20_000, STILL.replace(sprouting=2e-3, sprouting_rule=rule), seed, angle=angle, length=length)
    assert len(bench.positions) == 80_000
    assert stats.binomtest(len(bench.tip_cells), 20_000, share).pvalue > UNLIKELY


def test_a_straight_vessel_at_rest_sprouts_three_daughters_in_a_hundred():
    n_tips = len(divided(50_000, STILL, 0).tip_cells)
    assert stats.binomtest(n_tips, 50_000, math.sin(0.02 * math.pi / 2)).pvalue > UNLIKELY


def test_a_daughter_lands_anywhere_in_the_ball_and_joins_the_closest_bond_or_sprouts():
    n = 3000
    bench = divided(n, STILL.replace(sprouting=2e-3), 0, angle=2.0)
    positions, tips, expected = bench.positions, set(bench.tip_cells), set()
    assert stats.kstest((np.linalg.norm(positions[3 * n :], axis=1) / 5) ** 3, "uniform").pvalue > UNLIKELY
    for parent, daughter in zip(range(1, 3 * n, 3), range(3 * n, 4 * n), strict=True):
        first_is_closer = positions[daughter] @ (positions[0] - positions[2]) > 0
        taken = None if daughter in tips else parent - 1 if first_is_closer else parent + 1
        expected |= {
            (end, daughter) if end == taken else tuple(sorted((end, parent))) for end in (parent - 1, parent + 1)
        }
        expected.add((parent, daughter))
    assert bench.edges == expected
    assert not bench.phases[1 : 3 * n : 3].any() and not bench.phases[3 * n :].any()


def test_a_sprout_heads_away_from_its_parent():
    bench = divided(200, STILL.replace(sprouting=1, persistence=0.4), 0)
    still = divided(200, STILL.replace(sprouting=1), 0).positions[600:]
    assert bench.tip_cells == list(range(600, 800))
    assert bench.positions[600:] == pytest.approx(still * (1 + 1.6 / np.linalg.norm(still, axis=1, keepdims=True)))


def test_a_cell_with_six_bonds_divides_without_sprouting():
    star = np.vstack([np.zeros(3), 10 * np.eye(3), -10 * np.eye(3)])
    bench = Bench(star, [[0, k] for k in range(1, 7)], STILL.replace(sprouting=1), phases=1.0).step()
    assert len(bench.positions) == 8 and bench.tip_cells == []


def test_a_new_bond_gains_a_tenth_of_its_stiffness_in_each_step():
    p = ONE_SWEEP.replace(sprouting=1, angular_stiffness=0)
    bench, shares = Bench(*bends(1), p, phases=1.0), []
    before = Bench(*bends(1), p.replace(max_iterations=0), phases=1.0).step().positions
    for _ in range(12):
        after = bench.step().positions
        shares.append(np.linalg.norm(after[3] - before[3]) / (10 - math.dist(before[3], before[1])) / 5.56e-6 / 180)
        before = after
    assert shares == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1, 1])


def test_a_tip_beyond_the_cutoff_leaves_and_its_stump_is_no_tip():
    bench = Bench(along_x(-15.01, 0, 10, 24.99), chain(4), STILL, tips=[0, 3]).step()
    assert bench.positions.tolist() == along_x(0, 10, 24.99).tolist()
    assert (bench.edges, bench.tip_cells) == ({(0, 1), (1, 2)}, [2])


@pytest.mark.parametrize(("n", "gap", "fuses"), [(5, 9, False), (6, 9.99, True), (6, 10.01, False)])
def test_a_curled_vessel_closes_only_from_five_bonds_away_and_within_a_diameter(n, gap, fuses):
    positions = [[0, 0, 0], *([gap / 2, 20 * k, 0] for k in range(1, n - 1)), [gap, 0, 0]]
    bench = Bench(positions, chain(n), STILL.replace(anastomosis=True, cutoff=1000), tips=[0, n - 1]).step()
    assert ((0, n - 1) in bench.edges, bench.tip_cells) == (fuses, [] if fuses else [0, n - 1])


@given(tangles(), seeds, st.sampled_from([0, -3e3, 1e7]))
def test_the_grid_finds_the_partner_that_all_pairs_give(tangle, seed, shift):
    (positions, edges), rng = tangle, np.random.default_rng(seed)
    n = len(positions)
    positions = rng.uniform(-8, 8, (n, 3)) * n ** (1 / 3) + shift
    degrees = np.bincount(edges.ravel())
    tips = np.flatnonzero(degrees == 1)
    hops = dijkstra(csr_array((np.ones(len(edges)), edges.T.astype(np.int32)), (n, n)), directed=False, indices=tips)
    gaps = np.linalg.norm(positions[tips, None] - positions, axis=2)
    gaps[(hops <= 4) | (gaps > 10) | (degrees == 6)] = np.inf
    wanted = {tuple(sorted((tip, row.argmin()))) for tip, row in zip(tips, gaps, strict=True) if row.min() < np.inf}

    bench = Bench(positions, edges, STILL.replace(anastomosis=True, cutoff=1e6), tips=tips).step()
    made = bench.edges - set(map(tuple, np.sort(edges).tolist()))
    assert made <= wanted
    assert set(bench.tip_cells) == set(tips) - {cell for pair in made for cell in pair}
    # A meeting comes to nothing only if another of this step took one of its cells, or brought them close.
    now = np.array(sorted(bench.edges), np.int32)
    hops = dijkstra(csr_array((np.ones(len(now)), now.T), (n, n)), directed=False)
    for pair in wanted - made:
        assert hops[pair] <= 4 or {cell for other in made for cell in other} & set(pair)


@given(
    tangles(most=100),
    st.sampled_from(["reference", "printed", "compression-sprouting"]),
    st.fixed_dictionaries(
        {},
        optional={
            "noise": st.floats(0, 20),
            "chemotaxis": st.floats(0, 50),
            "sprouting": st.floats(0, 0.1),
            "mechanosensitivity": st.floats(0, 1e4),
            "cycle_rate": st.floats(0, 1e-2),
            "max_iterations": st.integers(0, 11),
            "persistence_time": st.sampled_from([360, 900]),
        },
    ),
    seeds,
)
def test_the_graph_is_sound_after_any_step(tangle, preset, changes, seed):
    positions, edges = tangle
    tips = np.flatnonzero(np.bincount(edges.ravel()) == 1)
    phases = np.random.default_rng(seed).random(len(positions))
    bench = Bench(positions, edges, PRESETS[preset].replace(**changes), tips=tips, phases=phases, seed=seed)
    while bench.cells.tally[state.STEP] < 30 and bench.cells.tally[state.N_CELLS] < 1500:
        cells = bench.step().cells
        n, n_tips, n_born, n_torn = cells.tally[[state.N_CELLS, state.N_TIPS, state.N_BORN, state.N_TORN]]
        slots, owners = np.nonzero(np.arange(6)[:, None] < cells.degrees[:n])
        others, maturity = cells.bonds[slots, owners].tolist(), cells.maturity[slots, owners].tolist()
        bonds = dict(zip(zip(owners.tolist(), others, strict=True), maturity, strict=True))
        assert len(bonds) == cells.degrees[:n].sum()  # none doubled, and no more than six
        assert all(i != j and bonds.get((j, i)) == tenth <= 10 for (i, j), tenth in bonds.items())
        tips = bench.tips.cells[:n_tips]
        assert (cells.degrees[tips] <= 1).all()
        assert cells.tip_rows[tips].tolist() == list(range(n_tips)) and len(bench.tip_cells) == n_tips
        assert np.isfinite(bench.positions).all() and np.isfinite(bench.phases).all()
        assert len(set(cells.names[:n].tolist())) == n == n_born - n_torn
