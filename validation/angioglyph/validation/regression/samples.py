"""The settings that are checked, what is measured in each run, and the file that keeps those measurements."""

import json
import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import pandas as pd

from angioglyph.engine import PRESETS, Parameters, simulate
from angioglyph.metrics import measure
from angioglyph.metrics.support import mean_bend, versions, whole_file
from angioglyph.workflows.support import Record, Runner, Task, child_seed

FORMAT, FORMAT_VERSION = "angioglyph-stored-statistics", 1
STORED = Path(__file__).with_name("statistics.json")
N_STORED = 600

_SEED = 2017
_SHORT = {"steps": 500, "max_cells": 10_000}  # the limit keeps a broken engine from taking long

SETTINGS: Mapping[str, Parameters] = {
    "reference": PRESETS["reference"].replace(**_SHORT),
    "compression-sprouting": PRESETS["compression-sprouting"].replace(**_SHORT),
    "stiff and noisy": PRESETS["reference"].replace(
        **_SHORT, chemotaxis=0, noise=0.8, angular_stiffness=5.56e-4, mechanosensitivity=1000, sprouting=4e-4
    ),
    "slab": PRESETS["reference"].replace(
        **_SHORT, walls=True, domain=(400, 400, 40), gradient_direction=(0, 1, 0), persistence_time=900
    ),
    "tissue": PRESETS["tissue"].replace(**_SHORT, domain=(180, 180, 180)),
}

_MEASURED = ("total_length", "branch_points_per_length", "tortuosity", "ellipse_area", "centre_x", "centre_y")
STATISTICS = (*_MEASURED, "bend", "bond_length", "sprouts_per_cell", "fusions_per_cell")


def sample(
    settings: Mapping[str, Parameters], replicates: int, seed: int, purpose: str, runner: Runner
) -> pd.DataFrame:
    """A row of `STATISTICS` for each run. Samples for different purposes never share a run, whatever their seeds."""
    names = [name for name in settings for _ in range(replicates)]
    tasks = [
        Task(f"{name} {k}", partial(_one_run, settings[name], child_seed(seed, f"{purpose} {name}", k)))
        for k, name in enumerate(names)
    ]
    return pd.DataFrame(runner.run("Growing", tasks)).assign(setting=names)


def _one_run(parameters: Parameters, seed: int) -> Record:
    network = simulate(parameters, seed=seed, threads=1)
    made, lengths = network.provenance, network.edge_lengths
    row = measure(network, distances=False) | {
        "bend": mean_bend(network),
        "bond_length": lengths.mean() if len(lengths) else math.nan,
        "sprouts_per_cell": made["n_sprouts"] / max(made["n_cells"], 1),
        "fusions_per_cell": made["n_fusions"] / max(made["n_cells"], 1),
    }
    # Five digits keep the file small. Fresh runs are rounded alike, so that they tie alike.
    return {name: float(f"{row[name]:.5g}") for name in STATISTICS}


def regenerate(path: Path, runner: Runner, replicates: int = N_STORED) -> None:
    """Run every setting and write the file."""
    runs = sample(SETTINGS, replicates, _SEED, "stored", runner).astype(object)
    header = {"format": FORMAT, "format_version": FORMAT_VERSION, "seed": _SEED, "versions": versions("numba")}
    content = header | {
        "parameters": {name: parameters.model_dump(mode="json") for name, parameters in SETTINGS.items()},
        "runs": {
            name: group[list(STATISTICS)].where(group.notna(), None).to_dict("list")
            for name, group in runs.groupby("setting", sort=False)
        },
    }
    with whole_file(path) as partial_file:
        partial_file.write_text(json.dumps(content, separators=(",", ":")).replace("],", "],\n") + "\n", "utf-8")


def read_stored(path: Path = STORED) -> pd.DataFrame:
    """The stored runs, as `sample` gave them."""
    try:
        content = json.loads(path.read_bytes())
        if (content["format"], content["format_version"]) == (FORMAT, FORMAT_VERSION):
            tables = [pd.DataFrame(runs, dtype=float).assign(setting=name) for name, runs in content["runs"].items()]
            return pd.concat(tables, ignore_index=True)[[*STATISTICS, "setting"]]
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise ValueError(f"{path}: it is damaged, or not of format version {FORMAT_VERSION}; install angioglyph again")
