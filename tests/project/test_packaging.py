"""Each part installs alone, and the whole installs from a wheel and from git."""

import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from samples import write_combs, write_stripes
from uv import find_uv_bin

from angioglyph.metrics.provenance import VERSION

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
PARTS = ("metrics", "engine", "imaging", "flow", "glyphs", "workflows", "validation")

IMPORT_ALL = """
import importlib, importlib.util, pkgutil, sys
part = importlib.import_module("angioglyph." + sys.argv[1])
for module in pkgutil.walk_packages(part.__path__, part.__name__ + "."):
    try:
        importlib.import_module(module.name)
    except ModuleNotFoundError as error:
        assert ".imaging.training." in module.name and error.name in ("torch", "onnx"), error
print(*(name for name in sys.argv[2:] if importlib.util.find_spec(name)))
"""


def call(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    ended = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def installed(folder, requirement):
    """The `bin` folder of a new environment."""
    call(find_uv_bin(), "venv", "--python", sys.executable, "env", cwd=folder)
    names = [flag for part in PARTS for flag in ("--refresh-package", f"angioglyph-{part}")]
    call(find_uv_bin(), "pip", "install", "--python", "env", *names, requirement, cwd=folder)
    return folder / "env" / "bin"


def project(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]


@pytest.mark.parametrize(
    ("part", "absent"),
    [
        ("metrics", "numba skimage matplotlib angioglyph.engine"),
        ("engine", "skimage skan matplotlib angioglyph.imaging"),
        ("imaging", "seaborn torch onnx angioglyph.engine angioglyph.glyphs"),
        ("flow", "numba skimage matplotlib angioglyph.engine"),
        ("glyphs", "numba skimage angioglyph.engine"),
        ("workflows", "cyclopts distributed torch angioglyph.validation"),
        ("validation", "cyclopts pyabc distributed angioglyph.cli"),
    ],
)
def test_a_part_installs_with_only_what_it_needs(part, absent, tmp_path):
    python = installed(tmp_path, ROOT / part) / "python"
    assert call(python, "-c", IMPORT_ALL, part, "numpy", *absent.split(), cwd=tmp_path).split() == ["numpy"]


def test_a_wheel_works_outside_the_checkout(tmp_path):
    call(find_uv_bin(), "build", "--wheel", "--out-dir", tmp_path, ROOT, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert "angioglyph/__init__.py" not in names
    assert all(f"angioglyph/{part}/py.typed" in names for part in PARTS)
    weights = [entry.file_size for entry in zipfile.ZipFile(wheel).infolist() if entry.filename.endswith(".onnx")]
    assert len(weights) == 2
    assert sum(weights) <= 5e6
    command = installed(tmp_path, wheel) / "angioglyph"
    call(command, "compare", write_combs(tmp_path, {"a": [1], "b": [2]}), "-o", "out", "--jobs", "1", cwd=tmp_path)
    assert "b against a" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    lacking = subprocess.run(
        [command, "convert", "g0/comb0.npz", "comb.vtp"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (lacking.returncode, lacking.stderr.count("\n")) == (1, 1)
    assert "pip install vtk" in lacking.stderr
    write_stripes(tmp_path / "bars.tif", 2)
    arguments = [command, "train", "bars.tif", "--mask", "bars.tif", "-o", "taught"]
    lacking = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert (lacking.returncode, lacking.stderr.count("\n")) == (1, 1)
    assert 'pip install ".[train]"' in lacking.stderr


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_a_git_url_works(tmp_path):
    command = installed(tmp_path, f"git+{ROOT.as_uri()}") / "angioglyph"
    assert call(command, "--version", cwd=tmp_path).strip() == VERSION


def test_the_whole_needs_what_its_parts_need():
    whole, parts = project(ROOT), [project(ROOT / part) for part in PARTS]
    needed = {name for part in parts for name in part["dependencies"] if not name.startswith("angioglyph")}
    assert needed <= set(whole["dependencies"])
    assert {name.split(">")[0] for name in set(whole["dependencies"]) - needed} == {"cyclopts", "rich"}
    for extra in ("formats", "cluster", "calibrate", "train"):
        offered = {name for part in parts for name in part.get("optional-dependencies", {}).get(extra, ())}
        assert {name for name in offered if not name.startswith("angioglyph")} == set(
            whole["optional-dependencies"][extra]
        )
    assert {whole["version"], *(part["version"].removesuffix("+src") for part in parts)} == {VERSION}
    assert all((ROOT / part / "LICENSE").read_text() == (ROOT / "LICENSE").read_text() for part in PARTS)


@pytest.mark.parametrize("platform", ["x86_64-pc-windows-msvc", "x86_64-apple-darwin", "aarch64-apple-darwin"])
def test_wheels_resolve_for_windows_and_both_macs(platform, tmp_path, monkeypatch):
    """Without being told to, an installer must choose only versions that need no compiler."""
    monkeypatch.setenv("MACOSX_DEPLOYMENT_TARGET", "14.0")
    (tmp_path / "needs.txt").write_text("\n".join(project(ROOT)["dependencies"]))
    command = find_uv_bin(), "pip", "compile", "needs.txt", "--no-header", "--no-annotate", "--python-version", "3.11"
    usual, binary = (
        call(*command, "--python-platform", platform, *more, cwd=tmp_path) for more in ([], ["--no-build"])
    )
    assert "numba==" in usual
    assert usual == binary
