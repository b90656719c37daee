import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import PIL.Image
import pytest
from samples import comb, contents, run

from angioglyph.engine import Parameters, simulate
from angioglyph.metrics import read_network
from angioglyph.validation import compare_files
from angioglyph.workflows import simulate_ensemble
from angioglyph.workflows.metrics_table import as_table, final_states, row_of

SHORT = Parameters(steps=100)


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    vary = {"chemotaxis": ["0", "0.3"], "sprouting": [1e-4, 4e-4]}
    simulate_ensemble(SHORT, folder, replicates=2, vary=vary, save_at=[50], seed=1, jobs=1)
    return folder, pd.read_csv(folder / "metrics.csv")


def test_a_grid_has_every_setting_replicate_and_step(sweep):
    folder, table = sweep
    assert len(table.drop_duplicates(["chemotaxis", "sprouting", "replicate", "step"])) == len(table) == 16
    assert set(table["step"]) == {50, 100}
    assert table["seed"].nunique() == 8
    assert len(list((folder / "networks").iterdir())) == 16
    assert PIL.Image.open(folder / "growth.gif").n_frames > 20


def test_any_row_can_be_grown_again_from_its_seed(sweep):
    folder, table = sweep
    for row in table.iloc[[0, -1]].itertuples():
        again = simulate(
            SHORT.replace(chemotaxis=row.chemotaxis, sprouting=row.sprouting), steps=row.step, seed=row.seed
        )
        assert np.array_equal(again.positions, read_network(folder / row.source).positions)


def test_a_run_saved_twice_is_still_one_subject(sweep, tmp_path):
    results = compare_files(sweep[0] / "metrics.csv", tmp_path)
    assert set(results.tests["n"]) == {2}
    assert any("counts once" in text for text in results.warnings)


def test_saved_steps_become_a_series_for_paraview(sweep, tmp_path, capsys):
    files = sorted((sweep[0] / "networks").glob("setting1_run1_*"))
    assert run(capsys, "convert", *files, tmp_path / "growth.pvd")[0] == 0
    frames = ET.parse(tmp_path / "growth.pvd").findall(".//DataSet")
    assert [float(frame.get("timestep")) for frame in frames] == [50, 100]
    assert len(read_network(tmp_path / frames[1].get("file")).edges) == len(read_network(files[1]).edges)


def test_runaway_growth_is_kept_and_said(tmp_path):
    runaway = SHORT.replace(mechanosensitivity=0, cycle_rate=1e-3, max_cells=300)
    results = simulate_ensemble(runaway, tmp_path, replicates=1, save_at=[1, 99], seed=1)
    assert results.metrics["stopped"].tolist() == [False, True]
    assert results.metrics["step"].iloc[-1] < 99
    assert "cell limit" in results.finding[1]


def test_growth_from_a_given_network(tmp_path):
    results = simulate_ensemble(Parameters(steps=0), tmp_path, replicates=1, start=comb(4), seed=1)
    assert results.metrics[["total_length", "n_branch_points"]].iloc[0].tolist() == pytest.approx([360, 4])


def test_other_settings_are_never_mixed_in(sweep):
    with pytest.raises(ValueError, match=r"other settings \(noise"):
        simulate_ensemble(SHORT.replace(noise=0.5), sweep[0], replicates=2)


def test_runs_that_share_only_their_seed_are_kept_apart():
    rows = [row_of(simulate(SHORT.replace(noise=noise), steps=steps, seed=1)) for noise in (0, 1) for steps in (5, 9)]
    kept, _ = final_states(as_table(rows).assign(group="a"))
    assert kept.index.tolist() == [1, 3]


def test_a_config_is_never_written_over(sweep, capsys):
    before = contents(sweep[0])
    status, _, err = run(capsys, "simulate", "--config", sweep[0] / "parameters.toml", "-o", sweep[0], "--overwrite")
    assert (status, contents(sweep[0])) == (1, before)
    assert "would change an input" in err
