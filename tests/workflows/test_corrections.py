"""A result folder can be reopened, corrected and run again."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from samples import write_stripes

from angioglyph.workflows import extract_files
from angioglyph.workflows.support import SavedStudy


def test_the_next_run_uses_a_correction_even_after_a_move_and_no_run_removes_it(tmp_path, monkeypatch):
    write_stripes(tmp_path / "old/images/a.tif", 3)
    monkeypatch.chdir(tmp_path / "old")
    extract_files("images", "out", options={"pixel_size": 2})
    monkeypatch.chdir(tmp_path)
    shutil.move(tmp_path / "old", tmp_path / "new")
    study = SavedStudy.of(tmp_path / "new/out")
    (sample,), call = study.samples, study.call
    mask = tifffile.imread(tmp_path / "new/images/a.tif")
    assert np.array_equal(sample.image()[0], mask)
    mask[:, :40] = 0
    sample.save_correction(mask)
    assert study.has_new_corrections()
    monkeypatch.chdir(call["from"])
    for overwrite in (False, True):
        row = extract_files(call["inputs"], study.folder, **call["keywords"], overwrite=overwrite).metrics.iloc[0]
        assert (row["total_length"], row["warning_codes"]) == (pytest.approx(400, rel=1e-3), "mask-corrected")
        assert row["mask_corrected"] and not study.has_new_corrections()
    shutil.rmtree(study.folder / "corrections")
    assert extract_files("images", "out", options={"pixel_size": 2}).metrics["total_length"][0] == pytest.approx(
        600, rel=1e-3
    )


def test_a_folder_of_the_first_release_opens():
    study = SavedStudy.of(Path(__file__).with_name("results_v1_grey") / "out")
    assert [sample.image()[0].shape for sample in study.samples] == [
        tifffile.imread(sample.mask_file).shape for sample in study.samples
    ]
    with pytest.raises(ValueError, match="run its command once more"):
        _ = study.call
