import numpy as np
import pytest
from networks import ring
from samples import comb
from scipy import stats

from angioglyph.engine import PRESETS, Parameters, simulate
from angioglyph.imaging import extract, render
from angioglyph.imaging.options import ImageOptions
from angioglyph.metrics import Field, Network, measure, write_network
from angioglyph.validation import compare, validate
from angioglyph.validation.equivalence.observation_model import ObservationModel
from angioglyph.validation.equivalence.verdicts import judge
from angioglyph.validation.equivalence.vessel_shape import shape_of, shows_waviness
from angioglyph.workflows.mask_export import save_image
from angioglyph.workflows.sheets import read_metrics

# Many short-lived vessels vary less from run to run than two long-lived ones, and cost less.
MODEL = Parameters(steps=250, initial_vessels=16)


def grown(folder, parameters, count):
    for seed in range(count):
        write_network(simulate(parameters, seed=seed), folder / f"{seed}.npz")
    return folder


def verdicts(data, output, **options):
    results = validate(data, output, **{"parameters": MODEL, "replicates": 60, "seed": 1, "jobs": 1} | options)
    return results.tests.set_index("metric"), " ".join(results.finding)


def test_the_model_agrees_with_enough_of_its_own_networks(tmp_path):
    tests, finding = verdicts(grown(tmp_path / "data", MODEL, 40), tmp_path / "out")
    assert tests.loc["glyph", "verdict"] == "agrees"
    assert "differs" not in set(tests["verdict"])
    assert finding.startswith("The model agrees with the data within 20%")


def test_doubled_sprouting_differs_and_the_report_says_where(tmp_path):
    tests, finding = verdicts(grown(tmp_path / "data", MODEL.replace(sprouting=4e-4), 10), tmp_path / "out")
    assert set(tests.loc[["glyph", "branch_points_per_length", "vessel_length_distribution"], "verdict"]) == {"differs"}
    assert tests.loc["vessel_length_distribution", "p_value"] < 0.001
    assert "branch points per length (too low" in finding
    assert "one diameter" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_drift_the_wrong_way_differs_though_it_is_as_long(tmp_path):
    strong = MODEL.replace(chemotaxis=0.5)
    data = grown(tmp_path / "data", strong.replace(gradient_direction=(1, 0, 0)), 6)
    tests, _ = verdicts(data, tmp_path / "out", parameters=strong, replicates=20)
    assert tests.loc[["displacement", "hairpin_x", "glyph"], "verdict"].tolist() == ["agrees", "differs", "differs"]


def test_one_specimen_is_placed_among_the_simulations(tmp_path):
    results = validate(
        grown(tmp_path / "data", MODEL, 1), tmp_path / "out", parameters=MODEL, replicates=30, jobs=1, seed=1
    )
    specimen, *simulated = results.metrics["total_length"]
    row = results.tests.set_index("metric").loc["total_length"]
    assert row["percentile"] == pytest.approx(stats.percentileofscore(simulated, specimen, kind="mean"))
    assert "agrees" not in set(results.tests["verdict"])


def test_images_are_met_with_images(tmp_path):
    # A projection joins vessels that only cross, so its branching matches the graphs' only through the microscope.
    field = Field((-250, -250), (150, 250))
    for seed in range(5):
        image = render(simulate(MODEL, seed=seed), pixel_size=3, field=field, seed=seed)
        save_image(image, tmp_path / "data" / f"{seed}.tif")
    results = validate(tmp_path / "data", tmp_path / "out", parameters=MODEL, replicates=10, jobs=1, seed=1)
    table = results.metrics
    assert (set(table["ndim"]), set(table["pixel_size"]), set(table["kind"])) == ({2}, {3}, {"grey"})
    assert table["field_size"].to_numpy() == pytest.approx(table["field_size"][0], rel=0.02)
    assert "differs" not in set(results.tests["verdict"])
    assert (tmp_path / "out" / "simulated" / "run1.png").exists()


def test_pixels_are_refused(tmp_path):
    write_network(comb(2).replace(unit="px"), tmp_path / "unscaled.npz")
    with pytest.raises(ValueError, match=r"unscaled.npz: lengths are in pixels.*--pixel-size"):
        validate(tmp_path / "unscaled.npz", tmp_path / "out")


# Three bars along x, 1,000 µm long, at heights of −100, 0 and 100 µm.
BARS = Network(
    [[x, y, z] for y, z in ((-20, -100), (0, 0), (20, 100)) for x in (-500, 500)], [[0, 1], [2, 3], [4, 5]], 4.0
)


@pytest.mark.parametrize(("high", "length"), [((300, 100, 50), 300), ((300, 100, 250), 900)])
def test_a_graph_is_cut_to_the_specimens_box(high, length):
    middle = np.divide(high, 2)
    specimen = Network([middle - 5, middle + 5], [[0, 1]], field=Field((0, 0, 0), high))
    row = measure(ObservationModel.of(specimen, whole=False, depth=None, options=ImageOptions()).observe(BARS, 0)[0])
    assert (row["total_length"], row["n_tips"], row["field_size"]) == pytest.approx((length, 0, np.prod(high)))


@pytest.mark.parametrize(("depth", "length"), [(None, 600), (50, 200)])
@pytest.mark.parametrize("photographed", [False, True])
def test_a_flat_specimen_gets_a_projection_of_the_slab(depth, length, photographed):
    specimen = Network([[0, 50], [200, 50]], [[0, 1]], 4.0, field=Field((0, 0), (200, 100)))
    specimen = extract(render(specimen, pixel_size=2, seed=0)) if photographed else specimen
    row = measure(ObservationModel.of(specimen, whole=False, depth=depth, options=ImageOptions()).observe(BARS, 0)[0])
    assert (row["ndim"], row["total_length"]) == (2, pytest.approx(length, rel=0.02))


@pytest.mark.parametrize(
    ("ratio", "spread", "verdict"),
    [(1.1, 0.01, "agrees"), (1.3, 0.01, "differs"), (1 / 1.3, 0.01, "differs"), (1, 0.5, "inconclusive")],
)
def test_no_difference_found_is_not_agreement(ratio, spread, verdict):
    data = 1 + spread * np.array([-1, 0, 1])
    assert judge(ratio * data, data, 0.2)["verdict"] == verdict


def test_a_model_at_the_margin_is_called_agreeing_one_time_in_twenty():
    rng = np.random.default_rng(0)
    draws = [judge(1.2 * rng.gamma(100, size=100), rng.gamma(100, size=12), 0.2)["verdict"] for _ in range(2000)]
    assert 0.035 < draws.count("agrees") / 2000 < 0.065


def test_none_against_many_differs_only_when_the_zeros_are_telling():
    assert judge(np.full(100, 20.0), np.zeros(3), 0.2)["verdict"] == "differs"
    assert judge(np.tile([0.0, 1.0], 50), np.zeros(3), 0.2)["verdict"] == "inconclusive"


def test_waviness_of_a_circle_and_of_a_coarse_graph():
    # A stretch of 40 µm turns through one radian on this ring, so its chord is 80 sin(1/2).
    assert shape_of(ring(40))[0]["waviness"] == pytest.approx(0.5 / np.sin(0.5) - 1, rel=1e-3)
    assert shows_waviness(ring(40))
    assert not shows_waviness(ring(40, n=8))


def test_an_added_specimen_is_never_met_with_simulations_made_for_another(tmp_path):
    options = {"parameters": MODEL.replace(steps=20), "replicates": 4, "seed": 1, "jobs": 1}
    write_network(comb(2), tmp_path / "data" / "a.npz")
    validate(tmp_path / "data", tmp_path / "out", **options)
    write_network(comb(2).replace(field=Field((-10, -10), (300, 300))), tmp_path / "data" / "b.npz")
    table = validate(tmp_path / "data", tmp_path / "out", **options).metrics
    assert table["field_size"].tolist() == pytest.approx([220 * 120, 310 * 310] * 3)
    assert compare(read_metrics(tmp_path / "out" / "metrics.csv"), reference="data").tests["n"][0] == 4


def test_a_model_that_grows_nothing_matches_nothing(tmp_path):
    write_network(simulate(MODEL, seed=1), tmp_path / "one.npz")
    tests, finding = verdicts(
        tmp_path / "one.npz", tmp_path / "out", parameters=PRESETS["printed"].replace(steps=9), replicates=2
    )
    assert tests.loc["glyph", "verdict"] == "differs"
    assert "simulations on 0 of" in finding
    assert "No simulation had a value for branch points per length" in finding
