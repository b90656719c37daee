import numpy as np
import pandas as pd
import pytest
from samples import contents, run
from scipy import stats

from angioglyph.engine import PRESETS, load_parameters, simulate
from angioglyph.metrics import write_network
from angioglyph.validation import validate
from angioglyph.validation.calibration import posterior
from angioglyph.validation.calibration.emulator import Emulator
from angioglyph.validation.calibration.mechanisms import GroupEstimates, parameter_ratios
from angioglyph.validation.calibration.priors import Prior
from angioglyph.validation.equivalence.observation_model import ObservationModel
from angioglyph.validation.equivalence.verdicts import judge_metric

pytestmark = pytest.mark.slow

TISSUE = PRESETS["tissue"]
PRIORS = [Prior(name, 1, 100) for name in "abcd"]
# a and b each show in two summaries. c and d show only as their sum.
SLOPES = np.array([[3, 1, 0], [1, 3, 0], [0, 0, 2], [0, 0, 2.0]])


def ratios(change, seed, sizes=(6, 6), slopes=SLOPES):
    rng = np.random.default_rng(seed)
    places = rng.random((600, 4))
    emulator, groups = Emulator(places, places @ slopes + rng.normal(0, 0.05, (600, 3)), 6), {}
    for name, shift, size in zip(("healthy", "tumour"), (0, np.array(change)), sizes, strict=True):
        own = (0.4 + shift + rng.normal(0, 0.03, (size, 4))) @ slopes + rng.normal(0, 0.05, (size, 3))
        subjects = pd.DataFrame(own, [f"{name} {n}" for n in range(size)])
        groups[name] = GroupEstimates.of(subjects, emulator, np.full(4, 0.4) + shift, PRIORS)
    return parameter_ratios(groups, PRIORS).set_index("parameter")


def test_the_changed_parameter_is_named_and_the_unconstrained_are_not_compared():
    found = ratios([0.25, 0, 0.3, 0], 0)
    assert found["status"].tolist() == ["differs", "not_established", "unconstrained", "unconstrained"]
    assert 1 < found["low"]["a"] < 100**0.25 < found["high"]["a"] < 6
    assert found.loc[["c", "d"], ["ratio", "low", "p_adjusted"]].isna().all(axis=None)


def test_a_parameter_that_another_could_stand_in_for_is_not_named():
    alike = np.array([[3, 0.2, 0], [3, -0.2, 0], [0, 0, 2], [0, 0, 2.0]])  # a and b differ in one weak summary
    statuses = [ratios([0.12, 0, 0, 0], seed, slopes=alike)["status"] for seed in range(10)]
    assert sum("would_suffice" in set(found) for found in statuses) >= 6
    assert sum("differs" in set(found) for found in statuses) <= 4


def test_alike_groups_are_rarely_explained():
    # A true 5% passes 5 of 25 about once in a thousand.
    assert sum((ratios([0] * 4, seed)["status"] == "differs").any() for seed in range(25)) <= 5


def test_one_subject_gives_a_ratio_and_no_interval():
    row = ratios([0.25, 0, 0, 0], 0, sizes=(6, 1)).loc["a"]
    assert (row["status"], row["ratio"] > 1, np.isnan(row["low"])) == ("untested", True, True)


def test_an_interval_over_a_factor_of_twenty_is_unconstrained():
    assert Prior("angular_stiffness", 5e-6, 5e-4).leaves_open(np.log(20) / np.log(100))


@pytest.mark.parametrize(
    ("view", "domain"),
    [
        (ObservationModel(3, (200, 100, 30)), (330, 230, 160)),
        (ObservationModel(2, (200, 100), depth=30), (330, 230, 160)),
        (ObservationModel(2, (200, 100)), (330, 230, 10)),
    ],
)
def test_the_box_follows_the_field(view, domain):
    assert view.boxed(TISSUE).domain == domain
    seen, _ = view.observe(simulate(view.boxed(TISSUE), steps=50, seed=1), 0)
    assert (seen.field.low[:2], seen.field.high[:2], seen.ndim) == ((-100, -50), (100, 50), view.ndim)


def test_tortuosity_is_judged_by_its_excess(tmp_path):
    small = TISSUE.replace(domain=(200, 200, 60), steps=400)
    for seed in range(4):
        write_network(
            simulate(small.replace(noise=1.3), seed=seed).replace(field=None), tmp_path / "in" / f"{seed}.npz"
        )
    results = validate(
        tmp_path / "in", tmp_path / "out", parameters=small.replace(noise=0.3), replicates=8, jobs=1, seed=1
    )
    means, row = (
        (results.metrics["tortuosity"] - 1).groupby(results.metrics["group"]).agg(stats.gmean),
        results.tests.set_index("metric").loc["tortuosity"],
    )
    assert (row["ratio"], row["verdict"]) == (pytest.approx(means["model"] / means["data"]), "differs")
    assert any("the bounding box was taken for the tissue" in warning for warning in results.warnings)


def test_one_hairpin_does_not_refute_the_model():
    model, data = np.linspace(1.015, 1.04, 10), np.array([2.04, 1.03, 1.01, 1.2, 1.03])
    row = judge_metric("tortuosity", model, data, 0.2)
    welch = stats.ttest_ind(np.log(model - 1), np.log(data - 1), equal_var=False).confidence_interval(0.9)
    assert ([row["low"], row["high"]], row["verdict"]) == (pytest.approx(np.exp(welch)), "inconclusive")


def test_two_groups_of_a_flat_tissue_need_no_ranges(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(posterior, "N_PARTICLES", 40)
    monkeypatch.setattr(posterior, "MAX_GENERATIONS", 4)
    view, rows = ObservationModel(2, (260, 260)), ["path,group"]
    for number in range(10):
        setting = view.boxed(TISSUE).replace(
            steps=400, fragment_density=6000, vessel_radius=3 * 1.5 ** (number // 5), radius_spread=0.15
        )
        write_network(view.observe(simulate(setting, seed=number), 0)[0], tmp_path / f"{number}.npz")
        rows.append(f"{number}.npz,{'wide <b>' if number // 5 else 'thin'}")
    (tmp_path / "s.csv").write_text("\n".join(rows))
    options = "--preset", "tissue", "--set", "steps=400", "--budget", 120, "--replicates", 5, "--seed", 1, "--jobs", 1
    status, out, _ = run(capsys, "calibrate", tmp_path / "s.csv", *options, "-o", tmp_path / "out")
    assert status == 0
    assert "times the vessel_radius" in out
    assert "no proof of a mechanism" in out
    found = pd.read_csv(tmp_path / "out" / "ratios.csv").set_index("parameter")
    assert "steps" not in found.index
    assert found["low"]["vessel_radius"] < 1.5 < found["high"]["vessel_radius"]
    assert b"wide <b>" not in contents(tmp_path / "out")["report.html"]
    assert load_parameters(config=tmp_path / "out" / "group1_thin" / "fitted.toml").domain == (390, 390, 10)
