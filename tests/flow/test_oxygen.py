import numpy as np
import pytest
from circuits import halved, krogh_cylinder, perfused_tangle, shuffled, tube
from hypothesis import given, settings
from networks import seeds

from angioglyph.flow import FlowSettings, newton, solve_flow, solve_oxygen
from angioglyph.metrics import read_network
from angioglyph.metrics.support import code_of


def solved(network, **values):
    return solve_oxygen(solve_flow(network, FlowSettings(**values)))


def content(po2):
    return 0.5 * 0.4 * po2**3 / (po2**3 + 38**3) + 3.1e-5 * po2


@pytest.mark.parametrize("spacing", [10, 100 / 11, 5, None])
def test_kroghs_cylinder(spacing):
    found = solved(krogh_cylinder(), flow_scale=1e4, half_demand_po2=0, grid_spacing=spacing)
    assert found.summary()["mean_po2"] == pytest.approx(17.53, rel=0.03)
    assert not found.warnings


def test_intravascular_resistance_lowers_it_by_the_outflow_times_the_resistance():
    own = {"flow_scale": 1e4, "half_demand_po2": 0, "grid_spacing": 10, "oxygen_demand": 2e-4}
    free, held = (
        solved(krogh_cylinder(), intravascular_resistance=x, **own).summary()["mean_po2"] for x in (False, True)
    )
    assert free - held == pytest.approx(2e-4 * (100**2 - np.pi * 5**2) * 1.27, rel=0.03)


def test_a_wide_vessel_off_centre_holds_its_wall_at_the_bloods_po2_all_round():
    network = krogh_cylinder(20).replace(positions=[[0, 26, 50], [40, 26, 50]])
    found = solved(network, flow_scale=1e4, grid_spacing=2.5, oxygen_demand=1e-3)
    z, y = np.indices((40, 40)) * 2.5 + 1.25
    wall = found.po2[..., 0][np.abs(np.hypot(y - 26, z - 50) - 19) < 1]
    assert 39 < wall.min() <= found.po2.max() <= 40


def test_the_blood_loses_what_the_tissue_demands():
    network = krogh_cylinder().replace(node_data={"boundary_flow": [0.1, -0.1]})
    found = solved(network, oxygen_demand=1e-4, half_demand_po2=0, grid_spacing=5, inflow_po2=60)
    taken = 1e-4 * 40 * (100**2 - np.pi * 5**2)  # µm³/s
    assert found.consumed == pytest.approx(taken * 60e-12, rel=2e-3, abs=0)
    assert 0.5 < (content(60) - content(found.blood_po2[0])) / (taken / (1e5 / 60)) < 1  # fresh blood gives most
    assert (np.diff(found.po2.mean(axis=(0, 1))) < 0).all()


@pytest.mark.parametrize("values", [{}, {"flow_scale": 1e-3}, {"oxygen_demand": 0.02, "half_demand_po2": 0}])
@settings(max_examples=10)
@given(seed=seeds)
def test_oxygen_is_conserved(values, seed):
    found = solved(perfused_tangle(seed, thinnest=1), grid_spacing=12.5, **values)
    assert found.converged
    assert found.delivered == pytest.approx(found.consumed, rel=1e-3, abs=0)
    assert 0 <= found.summary()["mean_po2"] <= 40


@settings(max_examples=8)
@given(seed=seeds)
def test_renumbering_changes_nothing_and_subdividing_little(seed):
    network = perfused_tangle(seed)
    own, moved, finer = (solved(one, grid_spacing=10) for one in (network, shuffled(network, seed)[0], halved(network)))
    assert moved.po2 == pytest.approx(own.po2, abs=0.01)
    assert finer.summary()["mean_po2"] == pytest.approx(own.summary()["mean_po2"], abs=0.1)


def test_with_no_demand_all_is_at_the_inflows_po2_and_with_no_flow_at_none():
    assert solved(krogh_cylinder(), oxygen_demand=0, grid_spacing=10, inflow_po2=55).po2 == pytest.approx(55)
    still = krogh_cylinder().replace(node_data={"boundary_pressure": [20, 20]})
    assert solved(still, grid_spacing=10).summary() == {
        "inflow_po2": 0,
        "mean_po2": 0,
        "hypoxic_fraction": pytest.approx(1),
    }


def test_what_is_assumed_is_said(monkeypatch):
    monkeypatch.setattr(newton, "MOST_STEPS", 1)
    network = tube().replace(node_data={"boundary_pressure": [40, 20], "boundary_po2": [1, 1]})
    found = solved(network, grid_spacing=100)
    wanted = ["tissue-assumed", "grid-coarse", "tissue-assumed", "inflow-oxygen-assumed", "oxygen-not-converged"]
    assert list(map(code_of, found.warnings)) == wanted


@pytest.mark.parametrize(
    ("name", "values", "mean", "within", "hypoxic"),
    [
        ("rat_brain_50", {"oxygen_demand": 0.0025, "half_demand_po2": 10.5}, 22.41, 3, 0),
        ("fadu_582", {"krogh_coefficient": 4.2e-10, "flow_scale": 0.1736337}, 7.81, 2, 0.695),
    ],
)
def test_against_greens(shared, name, values, mean, within, hypoxic):
    found = solved(read_network(shared / f"data/graphs/{name}.dat"), flows="file", **values).summary()
    assert found["mean_po2"] == pytest.approx(mean, abs=within)
    assert found["hypoxic_fraction"] == pytest.approx(hypoxic, abs=0.08)
