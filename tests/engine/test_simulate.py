import json
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from angioglyph.engine import PRESETS, Parameters, simulate, simulate_series
from angioglyph.engine.rules.walls import reflected
from angioglyph.metrics import Field, Network, measure

LARGE = Parameters(initial_vessels=500, initial_cells=50, steps=30)


def same(one, other):
    return np.array_equal(one.positions, other.positions) and np.array_equal(one.edges, other.edges)


def test_the_start_is_two_vessels_along_y():
    network = simulate(steps=0)
    assert network.positions.tolist() == [[x, y, 0] for x in (-20, 20) for y in (-10, 0, 10)]
    assert network.edges.tolist() == [[0, 1], [1, 2], [3, 4], [4, 5]]
    assert (network.ndim, network.origin, network.provenance["n_tip_cells"]) == (3, (0, 0, 0), 4)


def test_the_provenance_is_enough_to_grow_a_network_again():
    network = simulate(Parameters(sprouting=4e-4, gradient_direction=(0, 1, 1)), steps=200)
    record = json.loads(json.dumps(network.provenance))
    assert same(network, simulate(Parameters(**record["parameters"]), seed=record["seed"]))
    assert not same(network, simulate(Parameters(**record["parameters"]), seed=record["seed"] + 1))


@pytest.mark.parametrize("memory", [1, 100])
def test_pausing_to_save_changes_nothing(memory):
    p = Parameters(persistence_time=180 * memory)
    for step, state in zip((0, 31, 500), simulate_series(p, save_at=[0, 31, 500], seed=2), strict=True):
        assert state.provenance["step"] == step and same(state, simulate(p, steps=step, seed=2))


def test_the_number_of_threads_changes_nothing_even_when_runs_overlap():
    alone = simulate(LARGE, seed=3, threads=1)
    assert len(alone.positions) > 26_000 and same(alone, simulate(LARGE, seed=3))
    with ThreadPoolExecutor(2) as pool:
        assert all(same(alone, other) for other in pool.map(lambda n: simulate(LARGE, seed=3, threads=n), (2, 64)))


def test_a_second_process_loads_the_step_from_the_cache():
    expected = simulate(steps=50, seed=1).positions.sum()
    script = (
        "from angioglyph.engine import simulate; from angioglyph.engine.step import advance;"
        "print(simulate(steps=50, seed=1).positions.sum(), len(advance.stats.cache_misses))"
    )
    total, misses = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.split()
    assert (float(total), int(misses)) == (expected, 0)


def test_the_printed_preset_loses_its_tips_and_ends_cleanly():
    network = simulate(PRESETS["printed"], seed=1)
    assert network.provenance["n_torn_tips"] == 4 and "tore off" in network.provenance["warnings"][0]
    assert measure(network)["total_length"] == 0


def test_runaway_growth_stops_at_the_limit_and_keeps_the_last_whole_step():
    p = Parameters(cycle_rule="printed", max_cells=5000)
    first, last = simulate_series(p, save_at=[1, 800, 900], seed=1)
    assert not first.provenance["stopped"] and last.provenance["stopped"] and 2500 <= len(last.positions) <= 5000
    assert "5,000 cells" in last.provenance["warnings"][0] and "max_cells" in last.provenance["warnings"][0]
    roomy = simulate_series(p.replace(max_cells=20_000), save_at=[last.provenance["step"] + k for k in (0, 1)], seed=1)
    assert same(last, roomy[0]) and len(roomy[1].positions) > 5000


@pytest.mark.parametrize("domain", [(1000, 1000, 20), (120, 120, 120), (60, 40, 5)])
def test_walls_hold_every_cell_and_give_the_field(domain):
    states = simulate_series(Parameters(walls=True, domain=domain), save_at=range(0, 401, 20), seed=1)
    assert all((np.abs(state.positions) <= np.divide(domain, 2)).all() for state in states)
    row = measure(states[-1], distances=False)
    assert row["length_density"] == pytest.approx(row["total_length"] / math.prod(domain))


def test_a_tip_bounces_off_a_wall():
    p = Parameters(walls=True, domain=30, initial_vessels=1, noise=0, chemotaxis=0, max_iterations=0, cycle_rate=0)
    heights = [state.positions[2, 1] for state in simulate_series(p.replace(cutoff=20), save_at=range(6))]
    assert heights == pytest.approx([10, 11.6, 13.2, 14.8, 13.6, 12])


@given(st.floats(-100, 100))
def test_mirrors_fold_a_line_into_a_triangle_wave(x):
    assert reflected(x, 0.0, math.pi)[0] == pytest.approx(math.acos(math.cos(x)), abs=1e-7)


def test_a_traced_network_becomes_cells_and_only_its_free_ends_crawl():
    field = Field((-100, -100, 0), (100, 100, 0))
    tee = Network([[-100, 0], [0, 0], [60, 0], [0, 80]], [[0, 1], [1, 2], [1, 3]], cut=[1, 0, 0, 0], field=field)
    first, last = simulate_series(Parameters(chemotaxis=0), save_at=[0, 100], seed=1, start=tee)
    assert first.edge_lengths == pytest.approx(np.full(24, 10)) and first.provenance["n_tip_cells"] == 2
    assert first.origin == pytest.approx((-3200 / 240, 3200 / 240, 0))
    travelled = np.linalg.norm(last.positions[:4] - first.positions[:4], axis=1)
    assert travelled[0] < 10 and travelled[[2, 3]].min() > 20 and np.flatnonzero(last.cut).tolist() == [0]


@pytest.mark.parametrize(
    ("positions", "edges", "n_loops"),
    [
        ([[0, 0], [2, 0], [0, 2]], [[0, 1], [1, 2], [2, 0]], 1),
        ([[0, 0], [3, 0], [-40, 0], [40, 0]], [[0, 1], [0, 1], [0, 1], [0, 2], [1, 3]], 2),
        ([[0, 0], *([50 * math.cos(k), 50 * math.sin(k)] for k in range(20))], [[0, k] for k in range(1, 21)], 0),
        ([[0, 0], [0, 0], [30, 0], [500, 500]], [[0, 1], [1, 2]], 0),
    ],
    ids=["tiny ring", "parallel edges", "hub of twenty", "repeated and stray nodes"],
)
def test_awkward_starts_keep_their_loops_and_obey_the_rules_for_bonds(positions, edges, n_loops):
    first, last = simulate_series(save_at=[0, 100], seed=1, start=Network(positions, edges))
    row = measure(first, distances=False)
    assert (row["n_loops"], row["n_components"]) == (n_loops, 1) and first.edge_lengths.max() < 15
    for state in (first, last):
        assert state.degrees.max() <= 6 and len(np.unique(np.sort(state.edges), axis=0)) == len(state.edges)


def test_a_simulated_start_is_taken_cell_for_cell():
    grown = simulate(steps=300, seed=1)
    assert np.array_equal(simulate(steps=0, start=grown).positions, grown.positions)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": Network([[0, 0], [30, 0]], [[0, 1]], unit="px")}, "pixel size"),
        ({"start": Network([], [])}, "no vessels"),
        ({"start": Network([[0, 0], [1e11, 0]], [[0, 1]])}, "max_cells"),
        ({"parameters": Parameters(walls=True, domain=30)}, "domain=40,30,30"),
        ({"seed": -1}, "seed=-1"),
        ({"seed": 1.5}, "seed=1.5"),
        ({"threads": 0}, "threads=0"),
        ({"steps": -1}, "steps=-1"),
    ],
)
def test_what_cannot_be_grown_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        simulate(**options)


@pytest.mark.parametrize("steps", [[], [5, 2]])
def test_saved_steps_must_rise(steps):
    with pytest.raises(ValueError, match="rising order"):
        simulate_series(save_at=steps)
