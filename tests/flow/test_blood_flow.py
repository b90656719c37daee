import networkx as nx
import numpy as np
import pandas as pd
import pytest
from circuits import halved, lattice, net_outflow, perfused_tangle, shuffled, tube
from hypothesis import given, settings
from networks import fork, seeds, tangle
from scipy.stats import spearmanr

from angioglyph.flow import FlowSettings, estimation, perfusion, pressures, solve_flow
from angioglyph.flow.backbone import backbone
from angioglyph.flow.rheology import viscosity
from angioglyph.metrics import Field, Network, read_network
from angioglyph.metrics.support import code_of

LAWS = {
    "constant": FlowSettings(viscosity="constant", phase_separation=False),
    "invivo": FlowSettings(phase_separation=False),
    "phase": FlowSettings(),
}


def codes(flow):
    return [code_of(warning) for warning in flow.warnings]


def resistance(diameter, length):
    """At 3 cP, in mmHg per nl/min, by way of SI units."""
    return 128 * 3e-3 * length * 1e-6 / (np.pi * (diameter * 1e-6) ** 4) / 133.3 * 1e-12 / 60


def test_the_viscosity_law_gives_its_published_values_and_has_no_pole():
    found = viscosity(np.array([5.0, 10, 30, 100]), np.full(4, 0.45), FlowSettings())
    assert found == pytest.approx([10.614, 5.244, 2.483, 2.739], abs=1e-3)
    diameters = np.linspace(0.01, 9, 100_000)
    assert (np.diff(viscosity(diameters, np.full(100_000, 0.45), FlowSettings())) <= 0).all()
    assert np.isfinite(viscosity(diameters, np.ones(100_000), FlowSettings())).all()


@pytest.mark.parametrize("thin", [6.0, 0.05])
def test_tubes_in_series_and_in_parallel(thin):
    ends = {"boundary_pressure": [50, np.nan, 10]}
    network = Network([[0, 0], [300, 0], [300, 400]], [[0, 1], [1, 2], [2, 1]], [thin / 2, 4, 5], node_data=ends)
    second, third = resistance(8, 400), resistance(10, 400)
    total = 40 / (resistance(thin, 300) + 1 / (1 / second + 1 / third))
    flow = solve_flow(network, LAWS["constant"])
    assert flow.flow == pytest.approx(
        total * np.array([second + third, third, -second]) / (second + third), rel=1e-9, abs=0
    )
    assert flow.speed[0] == pytest.approx(total * 1e-3 / 60 / (np.pi * (thin / 2000) ** 2))
    assert flow.shear[0] == pytest.approx(1333 * total * resistance(thin, 300) * thin / 1200)


@pytest.mark.parametrize("law", LAWS)
@given(seed=seeds)
def test_blood_and_red_cells_are_conserved_and_pressures_lie_between_the_given(law, seed):
    network = perfused_tangle(seed, thinnest=0.3)
    flow, fixed = solve_flow(network, LAWS[law]), network.node_data["boundary_pressure"]
    scale = np.abs(flow.flow).max()
    assert all(np.isfinite(values).all() for values in (flow.flow, flow.speed, flow.shear, flow.pressure))
    assert np.abs(net_outflow(network, flow.flow)[4:]).max() <= 1e-9 * scale
    assert np.abs(net_outflow(network, flow.flow * flow.haematocrit)[4:]).max() <= 1e-6 * scale
    assert np.nanmin(fixed) - 1e-9 <= flow.pressure.min() <= flow.pressure.max() <= np.nanmax(fixed) + 1e-9
    assert 0 <= flow.haematocrit.min() <= flow.haematocrit.max() < 1
    assert flow.converged != ("flow-not-converged" in codes(flow))


@given(seeds)
def test_the_vessels_that_can_carry_blood_are_those_that_networkx_finds(seed):
    network = tangle(seed)
    graph = nx.Graph([*network.edges.tolist(), *(("hub", node) for node in range(3))])
    blocks = [block for block in nx.biconnected_components(graph) if "hub" in block]
    wanted = [any({*edge} <= block for block in blocks) for edge in network.edges.tolist()]
    assert backbone(network.edges, np.arange(24) < 3).tolist() == wanted


@pytest.mark.parametrize("is_given", [True, False])
@settings(max_examples=20)
@given(seed=seeds)
def test_subdividing_or_renumbering_changes_nothing(is_given, seed):
    network = perfused_tangle(seed) if is_given else perfused_tangle(seed).replace(node_data={})
    flow, (moved, rows, signs) = solve_flow(network), shuffled(network, seed)
    assert flow.converged
    close = {"rel": 1e-4, "abs": 1e-5 * np.abs(flow.flow).max()}
    assert solve_flow(halved(network)).flow == pytest.approx(np.tile(flow.flow, 2), **close)
    assert solve_flow(moved).flow == pytest.approx(flow.flow[rows] * signs, **close)


def test_dead_ends_loose_pieces_and_a_balanced_bridge_carry_nothing():
    points = [[0, 0], [100, 50], [100, -50], [200, 0], [100, 150], [50, 200], [150, 200], [0, 300], [90, 300]]
    edges = [[0, 1], [0, 2], [1, 3], [2, 3], [1, 2], [1, 4], [4, 5], [5, 6], [6, 4], [7, 8]]
    ends = np.array([40, np.nan, np.nan, 20, *[np.nan] * 5])
    flow = solve_flow(Network(points, edges, 4, node_data={"boundary_pressure": ends}))
    assert (flow.flow != 0).tolist() == [True] * 4 + [False] * 6
    assert flow.pressure == pytest.approx([40, 30, 30, 20, 30, 30, 30, 20, 20])
    assert flow.haematocrit == pytest.approx([0.4] * 4 + [0] * 6)
    assert not flow.warnings


def test_an_edge_with_no_length_conducts_and_one_with_no_width_blocks():
    ends = {"boundary_pressure": [40, np.nan, 20]}
    network = Network([[0, 0], [0, 0], [1000, 0]], [[0, 1], [1, 2]], 5, node_data=ends)
    assert solve_flow(network, LAWS["constant"]).flow == pytest.approx(20 / resistance(10, 1000), rel=1e-5)
    blocked = solve_flow(network.replace(radii=[5, 0]))
    assert (blocked.flow.tolist(), blocked.pressure.tolist(), codes(blocked)) == ([0, 0], [40, 40, 20], ["no-flow"])


@pytest.mark.parametrize(
    ("flows", "wanted", "warned"),
    [
        ([3, -2, -1], [3, 2, 1], ["pressures-relative"]),
        ([4, -2, -1], [4, 3, 1], ["boundaries-unbalanced", "pressures-relative"]),
        ([0, -2, -1], [0, 0, 0], ["boundaries-unbalanced", "no-flow"]),
    ],
)
def test_a_piece_with_only_flows(flows, wanted, warned):
    flow = solve_flow(fork().replace(radii=5, node_data={"boundary_flow": [np.nan, *flows]}))
    assert (flow.flow, flow.pressure[2], codes(flow)) == (pytest.approx(wanted), 0, warned)


def test_a_scale_on_the_flows_scales_all_that_drives_them():
    one, two = (solve_flow(tube(), FlowSettings(flow_scale=scale)) for scale in (1, 2))
    assert (two.flow, two.shear, two.pressure) == tuple(map(pytest.approx, (2 * one.flow, 2 * one.shear, [60, 20])))


def test_an_iteration_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(perfusion, "MOST_PASSES", 2)
    flow = solve_flow(lattice(3))
    assert (flow.converged, codes(flow)) == (False, ["flow-not-converged"])


def test_multigrid_agrees_with_the_direct_solver(monkeypatch):
    direct = solve_flow(lattice(10), LAWS["invivo"])
    monkeypatch.setattr(pressures, "_MOST_LOOPS_FOR_LU", 0)
    assert solve_flow(lattice(10), LAWS["invivo"]).flow == pytest.approx(direct.flow, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("most_loops", [100, 0])
def test_an_estimate_opens_the_cut_ends_and_reaches_its_target_in_a_tube(most_loops, monkeypatch):
    monkeypatch.setattr(estimation, "_MOST_LOOPS", most_loops)
    points, box = [[0, 50], [100, 50], [200, 50], [100, 90]], Field((0, 0), (200, 100))
    network = Network(points, [[0, 1], [1, 2], [1, 3]], 5, cut=[True, False, True, False], field=box)
    flow = solve_flow(network, FlowSettings(target_shear=8))
    assert flow.shear == pytest.approx([8, 8, 0], rel=1e-3)
    assert (flow.boundaries, codes(flow)) == ("estimated", ["boundaries-estimated"])


def test_known_values_hold_where_the_rest_are_estimated():
    data = {"boundary_flow": [np.nan, 2, np.nan, np.nan], "boundary_unknown": [np.nan, np.nan, 1, 1]}
    flow = solve_flow(fork().replace(radii=5, node_data=data))
    assert (flow.flow[0], flow.flow[1:].sum(), flow.boundaries) == (pytest.approx(2), pytest.approx(2), "estimated")


@pytest.mark.parametrize(
    ("network", "values", "words"),
    [
        (tube(unit="px"), {}, "--graph-scale"),
        (tube(np.nan), {}, "no radius"),
        (tube(), {"flows": "file"}, "carries no flows"),
        (tube(), {"haematocrit": 45}, "haematocrit=45 is refused"),
        (tube(), {"viscocity": "constant"}, "did you mean 'viscosity'"),
    ],
)
def test_refusals(network, values, words):
    with pytest.raises(ValueError, match=words):
        solve_flow(network, FlowSettings(**values))


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("name", ["rat_brain_50", "fadu_582", "rat_mesentery_546"])
def test_against_netflow(shared, name, law):
    network, wanted = (
        read_network(shared / f"data/graphs/{name}.dat"),
        pd.read_csv(shared / f"data/flow/netflow_{name}.csv"),
    )
    flow = solve_flow(network, LAWS[law])
    assert flow.flow == pytest.approx(wanted[f"{law}_flow"], rel=0.01)
    assert flow.shear == pytest.approx(wanted[f"{law}_shear"], abs=0.01)
    assert flow.pressure[network.edges[:, 0]] == pytest.approx(wanted[f"{law}_p_from"], abs=0.001)
    assert not flow.warnings


def test_against_the_speeds_measured_in_the_mesentery(shared):
    measured = pd.read_csv(shared / "data/flow/mesentery_measured.csv")
    speeds = solve_flow(read_network(shared / "data/graphs/rat_mesentery_546.dat")).speed
    assert spearmanr(speeds[measured["first_segment"] - 1], measured["measured_speed_mm_s"].abs())[0] > 0.83


def test_the_cortex_gives_its_authors_flows(shared):
    network = read_network(shared / "data/flow/mouse_cortex_estimated_4881.dat")
    assert solve_flow(network, LAWS["constant"]).flow == pytest.approx(network.edge_data["file_flow"], abs=1e-3)
