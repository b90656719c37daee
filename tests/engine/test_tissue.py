import numpy as np
import pytest

from angioglyph.engine import PRESETS, Parameters, simulate
from angioglyph.metrics import measure, measure_vessels

TISSUE = PRESETS["tissue"]


@pytest.mark.parametrize("depth", [400, 10])
def test_fragments_lie_evenly_between_the_walls(depth):
    start = simulate(TISSUE.replace(domain=(1000, 500, depth), fragment_density=1e6 / depth), steps=0, seed=1)
    row = measure(start, distances=False)
    assert (row["n_components"], row["n_tips"]) == (500, 1000)
    assert row["mean_vessel_length"] == pytest.approx(30, rel=0.05)
    assert (start.field.low, start.field.high) == ((-500, -250, -depth / 2), (500, 250, depth / 2))
    assert (np.abs(start.positions) <= np.array(start.field.high) + 1e-9).all()
    assert start.positions[:, :2].std(axis=0) == pytest.approx(np.array([1000, 500]) / 12**0.5, rel=0.1)
    assert row["alignment"] < (0.1 if depth > 30 else 0.3)


def test_radii_have_their_mean_and_spread_and_leave_growth_alone():
    wide = simulate(TISSUE.replace(vessel_radius=6, radius_spread=0.5, fragment_density=30_000), steps=30, seed=1)
    plain = simulate(TISSUE.replace(vessel_radius=None, radius_spread=0, fragment_density=30_000), steps=30, seed=1)
    assert np.array_equal(wide.positions, plain.positions)
    assert set(plain.radii) == {5}
    diameters = measure_vessels(wide)["mean_diameter"]
    assert (diameters.mean(), diameters.std() / diameters.mean()) == pytest.approx((12, 0.5), rel=0.07)


def test_a_setting_of_the_first_release_is_stored_as_it_was():
    assert not {"fragment_density", "vessel_radius", "radius_spread"} & set(Parameters().model_dump())


def test_fragments_need_walls_and_no_other_start():
    with pytest.raises(ValueError, match="walls=true"):
        Parameters(fragment_density=100)
    with pytest.raises(ValueError, match="two starts"):
        simulate(TISSUE, steps=0, start=simulate(steps=0))


@pytest.mark.parametrize("change", [{"max_iterations": 200}, {"time_step": 90}])
def test_the_sweeps_are_part_of_the_model(change):
    (warning,) = simulate(Parameters(**change), steps=1, seed=1).provenance["warnings"]
    assert warning.startswith(f"Changing {next(iter(change))} changes the model, and not its accuracy")
