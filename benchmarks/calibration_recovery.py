"""Whether `validate` and `calibrate` find the truth about the model's own networks.

python benchmarks/calibration_recovery.py validate [--trials 20]
python benchmarks/calibration_recovery.py graphs|images [--trials 20] [--budget N]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from angioglyph.engine import Parameters, simulate
from angioglyph.imaging import render
from angioglyph.metrics import Field, write_network
from angioglyph.validation import calibrate, validate
from angioglyph.workflows.mask_export import save_image

RANGES = {"sprouting": (5e-5, 5e-4), "angular_stiffness": (5e-6, 5e-4)}
FIELD, PIXEL_SIZE = Field((-900, -600), (300, 600)), 3.0


def grow(parameters: Parameters, count: int, folder: Path, rng: np.random.Generator, *, images: bool = False) -> Path:
    for number in range(count):
        network = simulate(parameters, seed=rng)
        if images:
            save_image(render(network, pixel_size=PIXEL_SIZE, field=FIELD, seed=rng), folder / f"{number}.tif")
        else:
            write_network(network, folder / f"{number}.npz")
    return folder


def verdicts(trial: int, folder: Path, jobs: int | None) -> list[dict]:
    rng, rows = np.random.default_rng([1, trial]), []
    cases = {"100 of its own": (Parameters(), 100), "12 with sprouting doubled": (Parameters(sprouting=4e-4), 12)}
    for name, (parameters, count) in cases.items():
        data = grow(parameters, count, folder / name, rng)
        tests = validate(data, folder / f"{name} out", seed=trial, jobs=jobs).tests
        rows.append({"data": name, "verdict": tests["verdict"].iloc[0]})
    return rows


def recovery(trial: int, folder: Path, jobs: int | None, budget: int | None, *, images: bool) -> list[dict]:
    """Both values are hidden at once, anywhere in the middle four fifths of their ranges."""
    rng = np.random.default_rng([2 + images, trial])
    hidden = {name: low * (high / low) ** rng.uniform(0.1, 0.9) for name, (low, high) in RANGES.items()}
    data = grow(Parameters(**hidden), 12, folder / "data", rng, images=images)
    fit = calibrate(data, folder / "out", fit=RANGES, budget=budget, replicates=2, seed=trial, jobs=jobs).estimates
    return [
        {"parameter": row.parameter, "hidden": truth, "median": row.median}
        | {"within": row.low <= truth <= row.high, "span": row.high / row.low}
        for row, truth in zip(fit.itertuples(), hidden.values(), strict=True)
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("validate", "graphs", "images"))
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--budget", type=int)
    parser.add_argument("--jobs", type=int)
    given, rows = parser.parse_args(), []
    for trial in range(given.trials):
        with tempfile.TemporaryDirectory() as scratch:
            if given.what == "validate":
                rows += verdicts(trial, Path(scratch), given.jobs)
            else:
                rows += recovery(trial, Path(scratch), given.jobs, given.budget, images=given.what == "images")
        print(trial + 1, rows[-2:], flush=True)
    table = pd.DataFrame(rows)
    if given.what == "validate":
        print(pd.crosstab(table["data"], table["verdict"]))
    else:
        print(table.groupby("parameter").agg({"within": ["sum", "size"], "span": ["median", "max"]}))
