import io
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from samples import comb, contents, run, write_combs, write_stripes

from angioglyph.cli.app import app
from angioglyph.metrics import measure, read_network, write_network

COMMAND = Path(sys.executable).with_name("angioglyph")
NAMES = [name for name in app if not name.startswith("-")]


@pytest.mark.parametrize("name", NAMES)
def test_help_has_an_example_that_parses(name, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    status, out, _ = run(capsys, name, "--help")
    examples = re.findall(r"Example: angioglyph ([^>\n]*)", out)
    assert status == 0
    assert {app.parse_args(shlex.split(text))[0] for text in examples} == {app[name].default_command}


def test_help_loads_no_heavy_library():
    code = "import sys; from angioglyph.cli import main; main(['--help']); print(*sys.modules, file=sys.stderr)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stderr.split()
    assert not {"numpy", "pandas", "numba", "matplotlib", "pydantic"} & set(loaded)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("measure absent.tif", "absent.tif: no such file"),
        ("measure empty.tif", "empty.tif"),
        ("measure notes.png", "notes.png"),
        ("measure bars.tif --pixel-size -1", "positive"),
        ("measure bars.tif --pixel-sise 1", "--pixel-size"),
        ("measure bars.tif --jobs 0", "1 or more"),
        ("extract bars.tif -o bars.tif", "give a folder"),
        ("train bars.tif -o out", "either --mask or --scribbles"),
        ("train bars.tif --mask g0 -o out", "0 masks named bars"),
        ("train bars.tif --mask bars.tif --threshold 5 -o out", "leave out --threshold"),
        ("train g0 --mask bars.tif -o out", "a graph has no pixels"),
        ("measure bars.tif --segmenter notes.png", "no ONNX model"),
        ("compare samples.csv --reference helthy -o out", "did you mean 'healthy'"),
        ("compare a=g0 b=wild type -o out", "in quotes"),
        ("compare only=g0 -o out", "at least two groups"),
        ("compare absent.csv -o out", "absent.csv"),
        ("simulate --set sproutng=1 -o out", "did you mean 'sprouting'"),
        ("simulate --set sprouting -o out", "NAME=VALUE"),
        ("simulate --vary noise=0.1,loud -o out", "loud"),
        ("simulate --vary noise=0.1,0.10 -o out", "twice"),
        ("simulate --preset gell -o out", "no preset"),
        ("simulate --config absent.toml -o out", "absent.toml"),
        ("simulate --save-at 1000 -o out", "0 to 900"),
        ("simulate --replicates 0 -o out", "from 1 up"),
        ("simulate --replicates 1000000000 -o out", "the limit is 1,000,000"),
        ("simulate --seed -1 -o out", "from 0 up"),
        ("simulate", "--output"),
        ("validate samples.csv -o out", "choose one with --group"),
        ("validate g0 --margin 20 -o out", "0.2 for 20%"),
        ("convert g0/comb0.npz g0/comb0.npz --overwrite", "would change an input"),
        ("convert g0/comb0.npz g1/comb0.npz", "--overwrite"),
        ("convert g0/comb0.npz out.xyz", ".vtp"),
        ("convert bars.tif out.vtp", "angioglyph extract"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(arguments, said, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_combs(tmp_path, {"healthy": [1], "tumour": [2]})
    write_stripes(tmp_path / "bars.tif", 2)
    Path("empty.tif").touch()
    Path("notes.png").write_text("no picture")
    before = contents(tmp_path)
    status, out, err = run(capsys, *arguments.split())
    assert status in (1, 2)
    assert (out, err.count("\n"), err[:7]) == ("", 1, "error: ")
    assert said in err
    assert "unexpected" not in err
    assert contents(tmp_path) == before


def test_measure_prints_only_csv_on_standard_output(tmp_path, capsys):
    write_stripes(tmp_path / "bars.tif", 3)
    write_network(comb(2), tmp_path / "comb.npz")
    (tmp_path / ".DS_Store").touch()
    status, out, err = run(capsys, "measure", tmp_path, "--jobs", 1)
    table = pd.read_csv(io.StringIO(out))
    assert (status, table["unit"].tolist()) == (0, ["px", "um"])
    assert table["total_length"].tolist() == pytest.approx([300, 280], rel=0.02)
    assert re.search(r"warning: .*bars.tif.*--pixel-size", err)


@pytest.mark.parametrize("suffix", ["vtp", "graphml", "csv"])
def test_convert_keeps_the_measurements(suffix, tmp_path, capsys):
    write_network(comb(3), tmp_path / "comb.npz")
    assert run(capsys, "convert", tmp_path / "comb.npz", tmp_path / f"comb.{suffix}")[0] == 0
    row = measure(read_network(tmp_path / f"comb.{suffix}"))
    assert (row["total_length"], row["n_branch_points"], row["mean_diameter"]) == pytest.approx((320, 3, 6))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_under_standard_output_is_one_line(tmp_path):
    write_network(comb(3), tmp_path / "comb.npz")
    with Path("/dev/full").open("w") as full:
        ended = subprocess.run([COMMAND, "measure", tmp_path], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (ended.returncode, ended.stderr.count("\n")) == (1, 1)
    assert "No space left" in ended.stderr


def stopped_midway(arguments, folder, sign):
    """Start the command as a terminal would, and signal it and its workers once it has finished a further run."""
    before = len(list(folder.glob(".done/*.json")))
    process = subprocess.Popen(
        [COMMAND, *arguments, "-o", folder, "--jobs", "2"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and len(list(folder.glob(".done/*.json"))) <= before:
        time.sleep(0.01)
    os.killpg(process.pid, sign)
    errors = process.communicate()[1]
    return process.returncode, [line for line in errors.splitlines() if not line.startswith("Growing")]


@pytest.mark.slow
def test_ctrl_c_and_a_kill_lose_nothing(tmp_path, capsys):
    arguments = ["simulate", "--replicates", "60", "--steps", "500", "--seed", "7"]
    status, lines = stopped_midway(arguments, tmp_path / "broken", signal.SIGINT)
    assert (status, len(lines)) == (130, 1)
    assert "interrupted" in lines[0]
    assert stopped_midway(arguments, tmp_path / "broken", signal.SIGKILL)[0] == -signal.SIGKILL
    finished = [file.stem for file in (tmp_path / "broken").glob(".done/run*.json")]
    files = [tmp_path / "broken" / "networks" / f"{stem}.npz" for stem in finished]
    stamps = [file.stat().st_mtime_ns for file in files]
    assert 2 <= len(files) < 60
    for name in ("broken", "whole"):
        assert run(capsys, *arguments, "-o", tmp_path / name, "--jobs", 1)[0] == 0
    assert [file.stat().st_mtime_ns for file in files] == stamps
    assert contents(tmp_path / "broken") == contents(tmp_path / "whole")


@pytest.mark.slow
def test_the_demo_finds_what_it_planted_and_leaves_a_template(tmp_path, capsys):
    status, out, _ = run(capsys, "demo", "-o", tmp_path, "--jobs", 1)
    assert status == 0
    assert "synthetic" in out
    assert "synthetic" in (tmp_path / "report.html").read_text(encoding="utf-8")
    tests = pd.read_csv(tmp_path / "tests.csv").set_index("metric")
    assert tests.loc["glyph", "p_adjusted"] < 0.05
    assert tests.loc["branch_points_per_length", "low"] > 1
    assert tests.loc["mean_diameter", "low"] > 1
    # The sparse group reads as it was drawn. In the other, vessels overlap in the projection, and are wider there.
    diameters = pd.read_csv(tmp_path / "metrics.csv").groupby("group")["mean_diameter"].mean()
    assert diameters["healthy"] == pytest.approx(2 * 3.5, rel=0.05)
    assert all((tmp_path / path).is_file() for path in pd.read_csv(tmp_path / "samples.csv")["path"])


def test_bare_folders_name_their_groups_and_each_file_is_said_to_be_a_subject(tmp_path, capsys):
    write_combs(tmp_path, {"a": [1], "b": [2]})
    status, out, err = run(capsys, "compare", tmp_path / "g0", tmp_path / "g1", "-o", tmp_path / "out", "--jobs", 1)
    assert (status, out[:13]) == (0, "g1 against g0")
    assert "Each file was taken as a subject" in err
