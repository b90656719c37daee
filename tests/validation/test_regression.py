import json

import numpy as np
import pandas as pd
import pytest

from angioglyph.cli import main
from angioglyph.engine import Parameters, simulate_series
from angioglyph.metrics import measure
from angioglyph.validation import check_engine
from angioglyph.validation.regression import checking, samples
from angioglyph.workflows.running.tasks import Runner

FAULTS = {
    "flipped cycle exponent": (lambda p: p.replace(cycle_rule="printed", max_cells=1000), "total_length"),
    "no angular force": (lambda p: p.replace(angular_stiffness=0), "bend"),
    "no anastomosis": (lambda p: p.replace(anastomosis=False), "fusions_per_cell"),
    "a quarter more sprouting": (lambda p: p.replace(sprouting=1.25 * p.sprouting), "sprouts_per_cell"),
    "a quarter less sprouting": (lambda p: p.replace(sprouting=0.75 * p.sprouting), "sprouts_per_cell"),
    "nothing grows": (lambda p: p.replace(noise_gain=1, persistence_gain=1), "tortuosity"),
}


def break_engine(monkeypatch, change):
    sound = samples.simulate
    monkeypatch.setattr(samples, "simulate", lambda p, **options: sound(change(p), **options))


def test_the_engine_passes_the_check(capsys):
    assert main(["check", "--seed", "1", "--jobs", "1"]) == 0
    assert "passes the check: none of 50 statistics of 400 fresh runs" in capsys.readouterr().out


@pytest.mark.parametrize("fault", FAULTS)
def test_the_check_has_teeth(fault, monkeypatch):
    change, telltale = FAULTS[fault]
    break_engine(monkeypatch, change)
    results = check_engine(seed=1, jobs=1, replicates=80 if "sprouting" in fault else 20)
    assert "fails the check" in results.finding[0] and any(f": {telltale} " in line for line in results.failures)


def test_a_failed_check_exits_with_a_fault_and_shows_why(monkeypatch, tmp_path, capsys):
    break_engine(monkeypatch, FAULTS["no angular force"][0])
    assert main(["check", "--seed", "1", "--jobs", "1", "--replicates", "20", "-o", str(tmp_path)]) == 1
    assert "reference: bend has a median" in capsys.readouterr().err
    tests = pd.read_csv(tmp_path / "tests.csv")
    assert (tests.loc[tests["metric"] == "bend", "verdict"] == "fails").all()
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<img") == 6


def test_parts_of_the_stored_runs_pass_against_the_rest():
    stored, verdicts = samples.read_stored(), []
    for seed in range(20):
        part = stored.groupby("setting").sample(checking.REPLICATES, random_state=seed)
        verdicts.append((checking.compare_runs(part, stored.drop(part.index))["verdict"] == "passes").all())
    assert sum(verdicts) >= 19


def test_the_stored_file_is_of_todays_settings():
    kept = json.loads(samples.STORED.read_bytes())["parameters"]
    assert {name: Parameters(**values) for name, values in kept.items()} == samples.SETTINGS


def test_regenerating_writes_what_is_read_and_a_check_never_repeats_those_runs(tmp_path):
    samples.regenerate(tmp_path / "s.json", Runner(1), replicates=2)
    read, seed = samples.read_stored(tmp_path / "s.json"), json.loads((tmp_path / "s.json").read_bytes())["seed"]
    pd.testing.assert_frame_equal(read, samples.sample(samples.SETTINGS, 2, seed, "stored", Runner(1)))
    fresh = samples.sample(samples.SETTINGS, 2, seed, "check", Runner(1))
    assert not set(fresh["centre_x"]) & set(read["centre_x"])


def test_a_file_from_before_a_setting_was_added_still_opens(tmp_path):
    content = json.loads(samples.STORED.read_bytes())
    del content["runs"]["tissue"], content["parameters"]["tissue"]
    (tmp_path / "s.json").write_text(json.dumps(content))
    assert samples.read_stored(tmp_path / "s.json")["setting"].value_counts().tolist() == [600] * 4


@pytest.mark.parametrize("text", ["", "[]", '{"format": "angioglyph-stored-statistics", "format_version": 2}'])
def test_a_damaged_or_later_file_is_refused(text, tmp_path):
    (tmp_path / "s.json").write_text(text)
    with pytest.raises(ValueError, match="format version 1"):
        samples.read_stored(tmp_path / "s.json")


def test_too_few_runs_to_find_a_fault_are_refused():
    with pytest.raises(ValueError, match="from 20 up"):
        check_engine(replicates=3)


def test_the_default_ensemble_agrees_with_an_independent_implementation():
    other = {  # its means over 70 runs, and the last digit that it gave
        "total_length": (9400, 100),
        "branch_points_per_length": (3.4e-3, 1e-4),
        "mean_vessel_length": (147, 1),
        "tortuosity": (1.10, 0.01),
        "ellipse_area": (0.65e6, 1e4),
        "centre_x": (-1, 1),
        **{f"cells at {step}": value for step, value in ((300, (160, 10)), (600, (460, 10)), (900, (1100, 100)))},
    }
    rows = []
    for seed in range(100):
        states = simulate_series(Parameters(chemotaxis=0), save_at=[300, 600, 900], seed=seed)
        counts = {f"cells at {state.provenance['step']}": len(state.positions) for state in states}
        rows.append(measure(states[-1], distances=False) | counts)
    runs = pd.DataFrame(rows)
    for name, (mean, digit) in other.items():
        error = runs[name].std() * np.sqrt(1 / 70 + 1 / 100)
        assert runs[name].mean() == pytest.approx(mean, abs=3 * error + digit / 2), name
