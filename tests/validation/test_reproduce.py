"""The verdicts, on made-up runs whose truth is known; then the whole command, at a small size."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from angioglyph.cli import main
from angioglyph.engine import simulate
from angioglyph.metrics import read_network
from angioglyph.validation import reproduce
from angioglyph.validation.reproduction import claims, evidence, figures, settings

LENGTH, BRANCHING, VESSEL = "total_length", "branch_points_per_length", "mean_vessel_length"

# Every mean is 1 unless it is given here. These are as the paper says.
AS_CLAIMED = {
    **{("defaults", step, LENGTH): np.exp((step - 900) / 300) for step in settings.TIMES},
    ("chemotaxis=0.15", 900, "centre_x"): -50,
    ("chemotaxis=0.15", 900, "displacement"): 2,
    ("chemotaxis=0.15", 900, "ellipse_area"): 0.9,
    ("mechanosensitivity=1000", 900, LENGTH): 2,
    ("mechanosensitivity=1000", 900, "tortuosity"): 1.1,
    **{("sprouting=0.0004", 900, metric): 2 for metric in (LENGTH, BRANCHING, "ellipse_area")},
    ("sprouting=0.0004", 900, VESSEL): 0.5,
    ("noise=0.8", 900, "tortuosity"): 1.1,
    **{("angular_stiffness=0.00556", 900, metric): 0.9 for metric in (LENGTH, BRANCHING, "tortuosity")},
    ("angular_stiffness=0.00556", 900, VESSEL): 1.1,
    **{(name, 900, LENGTH): 0.1 for name in ("chemotaxis=20", "noise=8")},
    **{(name, 900, "n_torn_tips"): 4 for name in ("chemotaxis=20", "noise=8")},
}
CONTRADICTIONS = [
    (1, "defaults", 400, LENGTH, 0.8),
    (2, "defaults", 600, BRANCHING, 0.7),
    (2, "defaults", 600, "tortuosity", 1.4),
    (3, "defaults", 900, "centre_z", 10),
    (4, "chemotaxis=0.15", 900, "centre_x", 50),
    (5, "chemotaxis=0.05", 900, LENGTH, 1.4),
    (6, "chemotaxis=0.15", 900, BRANCHING, 1.4),
    (7, "chemotaxis=0.15", 900, "ellipse_area", 1),
    (8, "mechanosensitivity=10", 900, LENGTH, 2),
    (9, "mechanosensitivity=1000", 900, BRANCHING, 0.7),
    (10, "mechanosensitivity=1000", 900, "tortuosity", 0.9),
    (11, "sprouting=0.0001", 900, LENGTH, 3),
    (12, "sprouting=0.0004", 900, BRANCHING, 1),
    (12, "sprouting=0.0004", 900, VESSEL, 1),
    (13, "sprouting=0.0004", 900, "ellipse_area", 1.001),
    (14, "sprouting=0.0004", 900, "tortuosity", 1.4),
    (15, "noise=0.8", 900, LENGTH, 0.74),
    (16, "noise=0.2", 900, "tortuosity", 1.1),
    (17, "angular_stiffness=0.00556", 900, LENGTH, 1),
    (17, "angular_stiffness=5.56e-07", 900, "tortuosity", 0.8),
    (18, "angular_stiffness=0.00556", 900, VESSEL, 1),
    (18, "angular_stiffness=0.00556", 900, BRANCHING, 1),
    (19, "noise=8", 900, "n_torn_tips", 1),
    (19, "chemotaxis=20", 900, LENGTH, 0.5),
]


def made_up(means):
    metrics = [LENGTH, BRANCHING, VESSEL, "tortuosity", "ellipse_area", "displacement", "n_torn_tips", "inner_bend"]
    usual = dict.fromkeys([*metrics, "centre_x", "centre_y", "centre_z", "origin_x", "origin_y", "origin_z"], 1)
    usual |= {"extent_x": 100, "extent_y": 100}
    table = pd.DataFrame(
        {"group": name, "step": step} | {m: means.get((name, step, m), x) * scatter for m, x in usual.items()}
        for name in settings.SETTINGS
        for step in (settings.TIMES if name == "defaults" else [900])
        for scatter in np.linspace(0.98, 1.02, 8)
    )
    return table.assign(tortuosity=1 + 0.1 * table["tortuosity"])  # the means above are of its excess


def failing(table):
    return [claim.number for claim in claims.judge_claims(table) if claim.verdict == "fails"]


def test_runs_that_do_as_the_paper_says_hold_every_claim_and_its_table():
    table = made_up(AS_CLAIMED)
    assert len(claims.judge_claims(table)) == 19 and failing(table) == []
    cells = claims.table_2(table)
    assert "".join(cells["ours"]) == "".join(cells["paper"]) == "000+0+00+++0"


@pytest.mark.parametrize(("claim", "setting", "step", "metric", "mean"), CONTRADICTIONS)
def test_each_claim_fails_alone_when_the_runs_contradict_it(claim, setting, step, metric, mean):
    assert failing(made_up(AS_CLAIMED | {(setting, step, metric): mean})) == [claim]


def test_growth_along_a_straight_line_is_not_exponential():
    line = {("defaults", step, LENGTH): 0.5 + step / 1800 for step in settings.TIMES}
    (fit, lead), (claim,) = evidence.grows_exponentially(made_up(line), 300), failing(made_up(AS_CLAIMED | line))
    assert (fit.holds, lead.holds, claim) == (True, False, 1)


def test_a_verdict_near_its_threshold_is_called_narrow():
    near = claims.judge_claims(made_up(AS_CLAIMED | {("noise=0.8", 900, LENGTH): 0.745}))
    assert [claim.number for claim in near if claim.narrow] == [15]


def test_a_difference_has_welchs_interval():
    first, second = pd.Series([1.0, 4, 2, 8, np.nan]), pd.Series([0.5, 0.1, 0.9])
    found, expected = evidence.difference("", first, second), stats.ttest_ind(first.dropna(), second, equal_var=False)
    assert (found.low, found.high) == pytest.approx(tuple(expected.confidence_interval()))


@pytest.mark.parametrize(
    ("bend", "words"),
    [(12, "gel suppresses"), (50, "does not suppress.* 20% of"), (60, "not found to"), (70, "worse")],
)
def test_the_finding_on_the_gel_follows_the_runs(bend, words):
    bends = {"defaults": 10, "angular_stiffness=0": 60, "gel": bend}
    table = made_up({(name, 900, "inner_bend"): value for name, value in bends.items()})
    assert pd.Series(claims.gel_finding(table)).str.contains(words).item()


def test_the_command_writes_the_study_and_resumes_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(settings.SETTINGS, "gel", settings.SETTINGS["gel"].replace(gel_spheres=500))
    assert main(["reproduce", "--replicates", "3", "--seed", "1", "--jobs", "1", "-o", str(tmp_path)]) == 0
    assert "for want of runs" in capsys.readouterr().err
    verdicts, runs = pd.read_csv(tmp_path / "claims.csv", index_col="claim"), pd.read_csv(tmp_path / "metrics.csv")
    assert verdicts.index.tolist() == list(range(1, 20)) and set(verdicts["verdict"]) == {"holds", "fails"}
    assert verdicts.loc[[8, 12], "verdict"].tolist() == ["holds", "holds"]  # changes of several times
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<img") == len(figures.PLATES) == 19
    bends = runs[runs["step"] == 900].groupby("group")["bend"].mean()
    assert len(bends) == 17 and bends["angular_stiffness=0"] > 3 * bends["defaults"]
    row = runs[runs["group"] == "noise=0.8"].iloc[1]
    again = simulate(settings.BASE.replace(noise=0.8), seed=int(row["seed"]))
    assert np.array_equal(again.positions, read_network(tmp_path / row["source"]).positions)

    before, started = {name: (tmp_path / name).read_bytes() for name in ("metrics.csv", "claims.csv")}, []
    (tmp_path / row["source"]).unlink()
    monkeypatch.setattr(figures.Figures, "save_all", lambda *_: None)  # they are there, and slow to draw
    reproduce(tmp_path, replicates=3, jobs=1, progress=lambda _, done, total: started.append(total - done))
    assert started == [1, 0] and before == {name: (tmp_path / name).read_bytes() for name in before}
    with pytest.raises(ValueError, match="replicates"):
        reproduce(tmp_path, replicates=4)
