"""What Windows, a container and a full disk do, imitated."""

import os
import resource
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import openpyxl
import pytest
from samples import comb, contents, run, write_combs, write_stripes

from angioglyph.engine import load_parameters
from angioglyph.glyphs import fonts, save_figure
from angioglyph.glyphs.support import new_axes
from angioglyph.metrics import write_network
from angioglyph.validation import compare_files
from angioglyph.workflows import extract_files, measure_files


def python(code, *arguments, **options):
    options = {"capture_output": "stdout" not in options, "timeout": 300} | options
    options["env"] = os.environ | options.get("env", {})
    return subprocess.run([sys.executable, "-c", code, *map(str, arguments)], **options)


COMMAND = "import sys; from angioglyph.cli import main; sys.exit(main())"


@pytest.fixture
def combs(tmp_path):
    for count in (1, 2, 10):
        write_network(comb(count), tmp_path / "in [1]" / f"c{count}.npz")
    return tmp_path / "in [1]"


def test_a_second_run_into_a_folder_is_refused_until_the_first_ends(combs, tmp_path):
    started, tried = threading.Event(), threading.Event()

    def hold(*_):
        started.set()
        tried.wait(60)

    first = threading.Thread(target=lambda: extract_files(combs, tmp_path / "out", jobs=1, progress=hold))
    first.start()
    started.wait(60)
    try:
        with pytest.raises(ValueError, match="another run is writing to it"):
            extract_files(combs, tmp_path / "out", overwrite=True)
    finally:
        tried.set()
        first.join()
    assert len(extract_files(combs, tmp_path / "out").metrics) == 3
    assert ".lock" not in contents(tmp_path / "out")


def test_the_lock_dies_with_its_run(combs, tmp_path):
    code = "import os, sys, angioglyph.workflows as w; w.extract_files(*sys.argv[1:], progress=lambda *_: os._exit(9))"
    assert python(code, combs, tmp_path / "out").returncode == 9
    assert len(extract_files(combs, tmp_path / "out", jobs=1).metrics) == 3


def test_a_refusal_names_the_option_that_changed(tmp_path):
    image = write_stripes(tmp_path / "a.tif", 2)
    extract_files(image, tmp_path / "out", options={"pixel_size": 1})
    with pytest.raises(ValueError, match="--pixel-size was 1 and is now 2"):
        extract_files(image, tmp_path / "out", options={"pixel_size": 2})


@pytest.mark.parametrize("unbuffered", ["1", ""])
def test_a_table_that_is_cut_short_is_an_error(combs, tmp_path, unbuffered):
    with (tmp_path / "table.csv").open("wb") as table:
        ended = python(
            COMMAND,
            *("measure", combs, "--jobs", 1),
            stdout=table,
            stderr=subprocess.PIPE,
            env={"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300)),
        )
    assert ended.returncode == 1
    assert ended.stderr.splitlines()[-1].startswith(b"error: standard output")


def test_help_on_a_console_without_mu():
    ended = python(COMMAND, "measure", "--help", env={"PYTHONIOENCODING": "ascii"})
    assert (ended.returncode, b"In um," in ended.stdout) == (0, True)


def test_wildcards_are_expanded(combs, capsys):
    assert measure_files(combs / "c*.npz", jobs=1).metrics["n_branch_points"].tolist() == [1, 2, 10]
    status, _, err = run(capsys, "measure", combs / "*.tif")
    assert (status, "*.tif: no such file" in err) == (1, True)


def test_what_a_folder_holds_besides_is_named(combs):
    (combs / "scan.xyz").write_text("?")
    (combs / "Thumbs.db").write_text("?")
    (warning,) = measure_files(combs, jobs=1).warnings
    assert "scan.xyz in it was passed over" in warning


def test_the_workbook_keeps_text_as_text(tmp_path):
    names = ["10 µM", "=1+1", "007", "MARCH1"]
    results = compare_files(
        write_combs(tmp_path, {name: [2 + n] for n, name in enumerate(names)}), tmp_path / "out", jobs=1
    )
    book = openpyxl.load_workbook(tmp_path / "out" / "results.xlsx")
    assert book.sheetnames[:3] == ["tests", "subjects", "metrics"]
    columns = {title.value: cells for title, *cells in book["metrics"].columns}
    assert [(cell.value, cell.data_type) for cell in columns["group"]] == [(name, "s") for name in names]
    assert [cell.value for cell in columns["total_length"]] == results.metrics["total_length"].tolist()


def test_a_file_that_excel_holds_is_to_be_closed(combs, tmp_path, monkeypatch, capsys):
    extract_files(combs, tmp_path / "out", jobs=1)
    before, replace = contents(tmp_path / "out"), Path.replace

    def as_on_windows(source, target):
        if target.name == "metrics.csv":
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    status, _, err = run(capsys, "extract", combs, "-o", tmp_path / "out")
    assert (status, "metrics.csv" in err, "close it" in err) == (1, True, True)
    assert contents(tmp_path / "out") == before


def test_an_invisible_character_in_a_config_is_named(tmp_path):
    (tmp_path / "a.toml").write_text("steps = 5\nnoise\u00a0= 0.5\n", encoding="utf-8")
    with pytest.raises(ValueError, match=r"line 2 holds an invisible character, U\+00A0 NO-BREAK SPACE"):
        load_parameters(config=tmp_path / "a.toml")


def test_a_label_gets_a_font_that_has_it_or_a_warning(tmp_path):
    # Matplotlib's own STIX fonts have this letter, and its usual one does not. No font has the other.
    ax = new_axes()
    title = ax.set_title("a \u210a")
    with warnings.catch_warnings(action="error"):
        save_figure(ax.figure, tmp_path / "a.png")
    assert len(title.get_fontfamily()) == 2
    ax.set_title("\U00030edd" if fonts.without_a_font("\U00030edd") else "\U00013000")
    with pytest.warns(UserWarning, match="no installed font"):
        save_figure(ax.figure, tmp_path / "a.png")


def test_imaging_works_where_numba_has_no_folder(tmp_path):
    code = """
import numba.core.caching as caching
for name in dir(caching):
    if name.strip("_") in ("InTreeCacheLocator", "InTreeCacheLocatorFsAgnostic", "UserWideCacheLocator"):
        getattr(caching, name).from_function = classmethod(lambda *_: None)
import angioglyph.imaging.extraction
from angioglyph.imaging.compiling import with_a_cache
with_a_cache(lambda: __import__("skan.csr"))
print(caching.config.CACHE_DIR)
"""
    ended = python(code, env={"TMPDIR": str(tmp_path), "NUMBA_CACHE_DIR": ""})
    assert str(tmp_path / "angioglyph-numba-") in ended.stdout.decode(), ended.stderr


@pytest.mark.parametrize("imports_first", [True, False])
def test_a_fork_after_the_users_own_threads_can_simulate(imports_first):
    code = f"""
import multiprocessing, numba, numpy as np
if {imports_first}:
    from angioglyph.engine import simulate
numba.njit(parallel=True)(lambda x: (x + 1).sum())(np.ones(9999))
def grow():
    from angioglyph.engine import simulate
    from angioglyph.metrics import Network
    points = np.random.default_rng(0).uniform(0, 3000, (6000, 3))
    start = Network(np.vstack([points, points + 12]), np.arange(12000).reshape(2, -1).T)
    simulate(steps=2, seed=1, start=start, threads=2)
child = multiprocessing.get_context("fork").Process(target=grow)
child.start()
child.join()
print(child.exitcode)
"""
    ended = python(code, env={"NUMBA_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"})
    assert ended.stdout.strip() == b"0", ended.stderr


def test_only_the_first_call_says_that_it_compiles(tmp_path):
    script = "import numpy; from angioglyph.imaging.tracing.curves import arc_lengths; arc_lengths(numpy.eye(3))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True) for _ in range(2)]
    assert [run.stderr.count(b"Compiling") for run in runs] == [1, 0]
