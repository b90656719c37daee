import numpy as np
import pandas as pd
import pytest
from samples import contents, run

from angioglyph.engine import Parameters, load_parameters, simulate
from angioglyph.metrics import write_network
from angioglyph.validation import calibrate
from angioglyph.validation.calibration import posterior
from angioglyph.validation.calibration.distance import Distance
from angioglyph.validation.calibration.emulator import Emulator
from angioglyph.validation.calibration.posterior import estimates, quantiles, sample_posterior
from angioglyph.validation.calibration.priors import Prior

pytestmark = pytest.mark.slow

MODEL = Parameters(steps=250, initial_vessels=16)


def test_hidden_values_are_recovered_after_an_interruption(tmp_path):
    for seed in range(12):
        write_network(simulate(MODEL.replace(sprouting=3e-4, steps=220), seed=seed), tmp_path / "data" / f"{seed}.npz")
    fit = {"sprouting": (5e-5, 8e-4), "steps": (100, 290)}
    options = {"fit": fit, "parameters": MODEL, "budget": 150, "replicates": 20, "seed": 1, "jobs": 1}

    def interrupt(label, done, total):
        if "wave 2" in label and done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        calibrate(tmp_path / "data", tmp_path / "out", progress=interrupt, **options)
    starts, stream = {}, np.random.get_state()[1].copy()  # noqa: NPY002
    results = calibrate(
        tmp_path / "data", tmp_path / "out", progress=lambda s, n, _: starts.setdefault(s, n), **options
    )
    assert [done for label, done in starts.items() if "wave" in label] == [52, 5, 0]
    assert np.array_equal(np.random.get_state()[1], stream)  # noqa: NPY002

    sprouting, steps = pd.read_csv(tmp_path / "out" / "estimates.csv").itertuples()
    assert sprouting.low < 3e-4 < sprouting.high < 1.8 * sprouting.low
    assert steps.low < 220 < steps.high
    fitted = load_parameters(config=tmp_path / "out" / "fitted.toml")
    assert (fitted.sprouting, fitted.steps) == (pytest.approx(sprouting.median), round(steps.median))
    assert results.tests["verdict"][0] != "differs"
    assert {"posterior.csv", "tests.csv", "report.html"} <= set(contents(tmp_path / "out"))


def toy(observed, n_parameters=1):
    """One summary is the first parameter plus noise of SD 0.1, and the other only noise. Studies have 4 subjects."""
    rng = np.random.default_rng(0)
    places = rng.random((600, n_parameters))
    emulator = Emulator(places, places[:, :1] * [1, 0] + rng.normal(0, 0.1, (600, 2)), 4)
    return emulator, Distance.fitted(emulator, np.array(observed), rng)


def test_the_posterior_of_a_linear_model_is_the_textbook_one():
    places, weights = sample_posterior(*toy([0.4, 0], 2), seed=0, tell=lambda *_: None)
    median, low, high = quantiles(places, weights)[:, 0]
    assert median == pytest.approx(0.4, abs=0.025)
    assert high - low == pytest.approx(2 * 1.96 * 0.1 / 2, rel=0.25)
    table = estimates([Prior("noise", 0, 1), Prior("drag", 1, 2)], places, weights)
    assert table["status"].tolist() == ["constrained", "unconstrained"]


def test_data_beyond_the_range_push_the_fit_to_its_end_and_the_seed_fixes_it(monkeypatch):
    monkeypatch.setattr(posterior, "N_PARTICLES", 50)
    emulator, distance = toy([1.6, 0])
    first, again = (sample_posterior(emulator, distance, seed=0, tell=lambda *_: None) for _ in range(2))
    assert estimates([Prior("noise", 0, 1)], *first)["status"].tolist() == ["at_high_end"]
    assert np.array_equal(first[0], again[0])
    assert not distance.reachable
    assert toy([0.9, 0])[1].reachable


@pytest.mark.parametrize(
    ("fit", "said"),
    [
        ("sproutng=1e-4:4e-4", "did you mean 'sprouting'"),
        ("sprouting=4e-4:1e-4", "LOW below HIGH"),
        ("sprouting=1e-4", "sprouting=LOW:HIGH"),
        ("walls=0:1", "no parameter that can be fitted"),
        ("angular_stiffness=1e-5:1", "unstable"),
    ],
)
def test_a_bad_range_is_refused_before_any_work(fit, said, tmp_path, capsys):
    status, _, err = run(capsys, "calibrate", tmp_path, "--fit", fit, "-o", tmp_path / "out")
    assert (status, err.count("\n")) == (1, 1)
    assert said in err
    assert not (tmp_path / "out").exists()
