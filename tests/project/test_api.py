"""What users have been promised. Lines may be added to `api.txt`; none is ever changed or removed.

python tests/project/test_api.py prints today's lines.
"""

import dataclasses
import importlib
import inspect
import re
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import tifffile

sys.path.append(str(Path(__file__).parents[1] / "support"))
from photographs import bands, plain
from samples import write_combs, write_stripes

from angioglyph.cli.app import app
from angioglyph.engine import PRESETS, Parameters
from angioglyph.flow import FlowSettings
from angioglyph.metrics import Network, measure
from angioglyph.validation import calibrate, check_engine, compare_files, extract_files, reproduce, simulate_ensemble
from angioglyph.validation.calibration import posterior
from angioglyph.validation.reproduction import settings, study
from angioglyph.workflows import flow_files

ROOT = Path(__file__).parents[2]
PARTS = ("metrics", "engine", "imaging", "flow", "glyphs", "workflows", "validation")


def public():
    for part in PARTS:
        module = importlib.import_module(f"angioglyph.{part}")
        yield from ((f"{part}.{name}", getattr(module, name)) for name in module.__all__)


def arguments(name, function):
    for place, given in enumerate(inspect.signature(function).parameters.values()):
        kind = f"argument {place}" if given.kind is given.POSITIONAL_OR_KEYWORD else given.kind.description
        yield f"{name}({given.name}{'' if given.default is given.empty else f'={given.default!r}'}) {kind}"


def python_lines():
    for name, item in public():
        yield name
        if item in (Parameters, FlowSettings):
            yield from (f"{name}({field}={value!r})" for field, value in item())
        elif callable(item) and not name.endswith(
            ("Comparison", "Results", "Extraction", ".Flow", "Oxygen")
        ):  # only ever returned
            yield from arguments(name, item)
        if inspect.isclass(item):
            fields = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
            for member in {*vars(item), *fields} - {"model_config", "model_fields", "model_computed_fields"}:
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    if inspect.isfunction(method := vars(item).get(member)):
                        yield from arguments(f"{name}.{member}", method)
    yield from (f"preset {name}" for name in PRESETS)


def command_lines():
    for command in app:
        if not command.startswith("-"):
            yield f"angioglyph {command}"
            for argument in app[command].assemble_argument_collection():
                yield from (f"angioglyph {command} {flag}" for flag in argument.names if flag.startswith("-"))


def column_lines():
    yield from (f"measure column {name}" for name in measure(Network([], [])))
    with tempfile.TemporaryDirectory() as scratch, mock.patch.object(posterior, "N_PARTICLES", 20):
        folder, short = Path(scratch), {"parameters": Parameters(steps=5), "replicates": 2, "seed": 1, "jobs": 1}
        compare_files(write_combs(folder, {"a": [1], "b": [2]}), folder / "compare", jobs=1)
        tifffile.imwrite(folder / "grey.tif", plain(bands([6], side=64), np.random.default_rng(0)))
        extract_files([write_stripes(folder / "bars.tif", 2), folder / "grey.tif"], folder / "extract", jobs=1)
        dots = plain(np.hypot(*(np.indices((64, 64)) % 16 - 8)) < 3, np.random.default_rng(0))
        tifffile.imwrite(folder / "merge.tif", np.dstack([dots, dots, 0 * dots]))
        tifffile.imwrite(folder / "roi.tif", np.tri(64, dtype=np.uint8))
        section = {"section": True, "marker": "green", "bands": 20, "roi": folder / "roi.tif"}
        compare_files(dict.fromkeys("ab", folder / "merge.tif"), folder / "section", options=section, jobs=1)
        check_engine(folder / "check", replicates=20, seed=1, jobs=1)
        small_gel = {"gel": settings.SETTINGS["gel"].replace(gel_spheres=500)}
        no_report = {"Figures": mock.DEFAULT, "study_report": lambda *_: ""}
        with mock.patch.dict(settings.SETTINGS, small_gel), mock.patch.multiple(study, **no_report):
            reproduce(folder / "reproduce", replicates=2, seed=1, jobs=1)
        simulate_ensemble(output=folder / "simulate", **short)
        calibrate(folder / "g0", folder / "calibrate", fit={"noise": (0, 1)}, budget=20, **short)
        flow_files(folder / "g0", folder / "flow", oxygen=True, settings={"grid_spacing": 20}, jobs=1)
        yield from (f"flow edges column {name}" for name in pd.read_csv(folder / "flow/edges/comb0.csv"))
        for file in folder.glob("*/*.csv"):
            yield from (f"{file.parent.name} {file.name} column {name}" for name in pd.read_csv(file))


def lines():
    return sorted({*python_lines(), *command_lines(), *column_lines()})


def test_the_public_surface_is_as_pinned():
    pinned, now = set(Path(__file__).with_name("api.txt").read_text(encoding="utf-8").splitlines()), set(lines())
    pinned = {line for line in pinned if not line.startswith("train ")}  # test_train.py has PyTorch, and checks these
    without_defaults = {re.sub(r"=.*\) ", ") ", line) for line in now}  # a required argument may become optional
    assert not pinned - now - without_defaults, "a promise is broken"
    assert not now - pinned, "this is new; if it is meant to be public for good, add it to api.txt"


@pytest.mark.parametrize(("name", "item"), list(public()), ids=lambda value: value if isinstance(value, str) else "")
def test_each_public_name_is_documented(name, item):
    manual = " ".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert re.search(rf"`{name.split('.')[1]}\b", manual)
    assert inspect.getdoc(item) or not callable(item)


if __name__ == "__main__":
    print(*lines(), sep="\n")
