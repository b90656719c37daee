"""One study, one segmenter. `results_v1_grey` is what the first release wrote, less its overlays."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from samples import contents, run

from angioglyph.validation import compare
from angioglyph.workflows import extract_files, measure_files, segmenter_choice

STORED = Path(__file__).parent / "results_v1_grey"
SCALE = {"pixel_size": 2.0}


@pytest.fixture
def old(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    (tmp_path / "out" / "overlays").mkdir(exist_ok=True)
    (tmp_path / "out" / "overlays" / "1.png").write_bytes(b"kept")  # the second image is then still to do
    return tmp_path / "in", tmp_path / "out"


@pytest.mark.parametrize("segmenter", ["auto", "rule"])
def test_a_folder_of_the_first_release_resumes_with_the_rule(old, segmenter):
    (old[1] / "masks" / "2.tif").unlink()
    for _ in range(2):
        results = extract_files(*old, options={**SCALE, "segmenter": segmenter}, jobs=1)
        assert results.metrics["segmenter"].tolist() == ["rule", "rule"]
        assert any("--overwrite" in text for text in results.warnings) == (segmenter == "auto")
    assert (old[1] / "overlays" / "1.png").read_bytes() == b"kept"
    assert np.array_equal(*(tifffile.imread(folder / "masks" / "2.tif") for folder in (old[1], STORED / "out")))
    before = pd.read_csv(STORED / "out" / "metrics.csv").drop(columns="source")
    pd.testing.assert_frame_equal(pd.read_csv(old[1] / "metrics.csv")[before.columns], before)


def test_a_folder_never_mixes_two_segmenters(old):
    with pytest.raises(ValueError, match=r"other settings \(--segmenter was"):
        extract_files(*old, options={**SCALE, "segmenter": "learned"})
    table = extract_files(*old, options=SCALE, overwrite=True, jobs=1).metrics
    assert table["segmenter"].tolist() == ["learned", "learned"]
    assert pd.read_csv(old[1] / "metrics.csv")["threshold"].isna().all()
    assert not extract_files(*old, options={**SCALE, "segmenter": "learned"}, jobs=1).failures
    with pytest.raises(ValueError, match=r"other settings \(--segmenter was"):
        extract_files(*old, options={**SCALE, "segmenter": "rule"})


def test_new_shipped_weights_redo_every_image(old, monkeypatch):
    extract_files(*old, overwrite=True, jobs=1)
    monkeypatch.setattr(segmenter_choice, "shipped_checksum", lambda: "another")
    told = []
    extract_files(*old, jobs=1, progress=lambda _, done, total: told.append(done))
    assert told == [0, 1, 2]


def test_the_rules_options_select_it(old):
    assert measure_files(old[0], options={"threshold": 60}, jobs=1).metrics["segmenter"].tolist() == ["rule", "rule"]


def test_results_do_not_depend_on_the_jobs(old, tmp_path):
    for jobs in (1, 2):
        extract_files(old[0], tmp_path / str(jobs), jobs=jobs)
    assert contents(tmp_path / "1") == contents(tmp_path / "2")


def test_groups_from_different_segmenters_get_a_warning(old):
    saved, fresh = (
        measure_files(folder, options=given, jobs=1).metrics for folder, given in ((old[1], {}), (old[0], SCALE))
    )
    for first, warned in ((saved, True), (fresh, False)):
        warnings = compare(pd.concat([first.assign(group="a"), fresh.assign(group="b")])).warnings
        assert any("segmented in different ways" in text for text in warnings) == warned


def test_a_wrong_model_is_named_once_and_nothing_is_written(old, tmp_path, capsys):
    status, _, err = run(capsys, "extract", old[0], "--segmenter", old[0] / "1.tif", "-o", tmp_path / "new")
    assert (status, err.count("\n")) == (1, 1)
    assert "1.tif: it is no ONNX model" in err
    assert not (tmp_path / "new").exists()
