import errno
import hashlib
import json
import shutil
from pathlib import Path

import pytest
from samples import comb, contents, write_combs

from angioglyph.metrics import write_network
from angioglyph.validation import compare_files
from angioglyph.workflows import extract_files, measure_files
from angioglyph.workflows.sample_task import SampleTask

STORED = Path(__file__).parent / "results_v1"


@pytest.fixture
def done(tmp_path):
    for count in (1, 2, 3):
        write_network(comb(count), tmp_path / "in" / f"{count}.npz")
    extract_files(tmp_path / "in", tmp_path / "out", jobs=1)
    return tmp_path / "in", tmp_path / "out"


@pytest.fixture
def measured(monkeypatch):
    """The names of the samples that were worked on."""
    names, original = [], SampleTask.__call__
    monkeypatch.setattr(SampleTask, "__call__", lambda task: names.append(task.stem) or original(task))
    return names


def test_a_rerun_does_only_what_is_missing(done, measured):
    before = contents(done[1])
    (done[1] / "networks" / "2.npz").unlink()
    extract_files(*done, jobs=1)
    assert measured == ["2"]
    assert contents(done[1]) == before


def test_a_changed_input_is_noticed_and_nothing_is_touched(done):
    before = contents(done[1])
    write_network(comb(9), done[0] / "2.npz")
    with pytest.raises(ValueError, match=r"changed.*\(2\).*--overwrite"):
        extract_files(*done, jobs=1)
    assert contents(done[1]) == before
    assert extract_files(*done, jobs=1, overwrite=True).metrics["n_branch_points"].tolist() == [1, 9, 3]


def test_overwriting_removes_the_old_run_and_spares_the_users_files(done):
    (done[1] / "networks" / "notes.txt").write_text("mine")
    extract_files(done[0] / "1.npz", done[1], overwrite=True)
    assert sorted(file.name for file in (done[1] / "networks").iterdir()) == ["1.npz", "notes.txt"]


def test_another_commands_results_are_kept(done, tmp_path):
    with pytest.raises(ValueError, match="holds the results of `extract`"):
        compare_files(write_combs(tmp_path, {"a": [1], "b": [2]}), done[1])


def test_a_strangers_file_is_kept(done, tmp_path):
    (tmp_path / "metrics.csv").write_text("mine")
    with pytest.raises(ValueError, match=r"metrics\.csv: it exists"):
        extract_files(done[0], tmp_path)
    assert (tmp_path / "metrics.csv").read_text() == "mine"


def test_an_input_is_never_overwritten(done):
    before = contents(done[1])
    with pytest.raises(ValueError, match="would change an input"):
        extract_files(done[1] / "networks", done[1], overwrite=True)
    assert contents(done[1]) == before


def test_a_full_disk_leaves_the_old_file_whole(done, monkeypatch):
    before, write = contents(done[1]), Path.write_bytes

    def half(path, content):
        if path.suffix != ".csv":
            return write(path, content)
        write(path, content[:20])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", half)
    with pytest.raises(OSError, match=r"No space left.*metrics\.csv"):
        extract_files(*done, jobs=1)
    assert contents(done[1]) == before


def test_a_folder_of_a_later_version_is_refused(done):
    manifest = json.loads((done[1] / "run.json").read_text())
    (done[1] / "run.json").write_text(json.dumps(manifest | {"format_version": 2}))
    with pytest.raises(ValueError, match=r"later format version.*upgrade"):
        extract_files(*done)


def test_a_folder_of_version_1_opens_and_resumes(tmp_path, measured):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    assert extract_files(tmp_path / "in", tmp_path / "out", jobs=1).metrics["total_length"].tolist() == [240, 280]
    assert not measured
    assert measure_files(tmp_path / "out", jobs=1).metrics["n_branch_points"].tolist() == [1, 2]


def test_a_change_in_any_file_of_one_image_is_noticed(shared, tmp_path):
    for file in shared.glob("data/formats/multifile*"):
        shutil.copyfile(file, tmp_path / file.name)
    parts = sorted(tmp_path.glob("*.tiff"))
    assert not extract_files(parts[0], tmp_path / "out").failures
    with parts[-1].open("ab") as stream:
        stream.write(b"\0")
    with pytest.raises(ValueError, match="changed"):
        extract_files(parts[0], tmp_path / "out")


def test_each_input_is_read_once_for_its_checksum(done, tmp_path, monkeypatch):
    digests, digest = [], hashlib.file_digest
    monkeypatch.setattr(hashlib, "file_digest", lambda file, kind: digests.append(file.name) or digest(file, kind))
    extract_files(done[0], tmp_path / "again", jobs=1)
    assert [sum(name.endswith(f"in/{count}.npz") for name in digests) for count in (1, 2, 3)] == [1, 1, 1]


@pytest.mark.parametrize("keyword", ["seed", "job"])
def test_a_keyword_that_would_do_nothing_is_refused(done, keyword):
    with pytest.raises(TypeError, match=keyword):
        extract_files(*done, **{keyword: 1})
