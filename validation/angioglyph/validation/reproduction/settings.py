"""The settings of the study, and one run of a setting as a task."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from angioglyph.engine import PRESETS, Parameters, simulate_gel, simulate_series
from angioglyph.metrics import Network, write_network
from angioglyph.metrics.support import find_vessels, mean_bend
from angioglyph.workflows.support import Record, row_of, setting_name

BASE = PRESETS["reference"].replace(chemotaxis=0)
END = BASE.steps
TIMES = tuple(range(300, 1001, 100))
GEL_TIMES = (0, 300, 600, END)
N_DRAWN = 12

SWEEPS: Mapping[str, tuple[float, ...]] = {
    "chemotaxis": (0.05, 0.1, 0.15),
    "mechanosensitivity": (10, 100, 1000),
    "sprouting": (1e-4, 2e-4, 4e-4),
    "noise": (0.2, 0.4, 0.8),
    "angular_stiffness": (5.56e-7, 5.56e-5, 5.56e-3),
}
SPROUTING_TRENDS = (1e-4, 2e-4, 3e-4, 4e-4)  # the paper's last figure alone has 3e-4
SYMBOLS = {"chemotaxis": "χ", "mechanosensitivity": "β", "sprouting": "kspr", "noise": "σ", "angular_stiffness": "ωa"}

DEFAULTS, GEL = "defaults", "gel"

_RUNS_PER_GEL_RUN = 20
_INNER_SHARE = 0.9
_PACKING = math.pi / math.sqrt(18)


def name_of(parameter: str, value: float) -> str:
    """The setting that differs from the defaults in this alone.

    >>> name_of("noise", 0.8), name_of("noise", 0.4)
    ('noise=0.8', 'defaults')
    """
    return DEFAULTS if getattr(BASE, parameter) == value else setting_name({parameter: value})


UNBENT = name_of("angular_stiffness", 0)
TEARING = {"chemotaxis": 20, "noise": 8}

SETTINGS: dict[str, Parameters] = {
    GEL: PRESETS["gel"].replace(chemotaxis=0),  # the longest runs go first, so that no core is left waiting for them
    DEFAULTS: BASE,
    **{
        name_of(parameter, value): BASE.replace(**{parameter: value})
        for parameter, values in [
            *{**SWEEPS, "sprouting": SPROUTING_TRENDS}.items(),
            ("angular_stiffness", [0]),
            *((parameter, [value]) for parameter, value in TEARING.items()),
        ]
        for value in values
    },
}


def count_runs(setting: str, replicates: int) -> int:
    """A run in the gel costs as much as hundreds of others, and the bend that it is for varies little."""
    return max(2, math.ceil(replicates / _RUNS_PER_GEL_RUN)) if setting == GEL else replicates


def inner_radius(gel: Parameters) -> float:
    """Of the part of the ball where cells have gel on every side."""
    return float(_INNER_SHARE * gel.cell_radius * (gel.gel_spheres / _PACKING) ** (1 / 3))


def network_file(setting: str, replicate: int, step: int = END) -> str:
    """Where a run that is drawn is saved."""
    return f"networks/{setting.replace('=', '_')}_run{replicate}_step{step}.npz"


@dataclass(frozen=True)
class Trial:
    """One run. Calling it gives its rows, the lengths of its vessels, and for the first run in the gel, sections."""

    setting: str
    parameters: Parameters
    replicate: int
    seed: int
    within: float
    folder: Path

    @property
    def steps(self) -> tuple[int, ...]:
        if self.setting == DEFAULTS:
            return TIMES
        return GEL_TIMES if (self.setting, self.replicate) == (GEL, 1) else (END,)

    @property
    def files(self) -> dict[int, str]:
        """By step: every state of a setting's first run, and the ends of the others that are drawn."""
        if self.replicate > N_DRAWN:
            return {}
        drawn = self.steps if self.replicate == 1 else [END]
        return {step: network_file(self.setting, self.replicate, step) for step in drawn}

    def __call__(self) -> Record:
        sections = []
        if self.steps == GEL_TIMES:
            grown = [simulate_gel(self.parameters, steps=step, seed=self.seed, threads=1) for step in self.steps]
            states, first = [network for network, _ in grown], grown[0][1]
            for _, spheres in grown:
                cut = np.abs(spheres[:, 2]) < self.parameters.cell_radius
                sections.append(np.column_stack([spheres, np.linalg.norm(spheres - first, axis=1)])[cut].round(2))
        else:
            states = simulate_series(self.parameters, save_at=self.steps, seed=self.seed, threads=1)
        return {
            "rows": [self._row(state) for state in states],
            "lengths": [find_vessels(state).lengths.round(1).tolist() for state in states],
            "sections": [section.tolist() for section in sections],
        }

    def _row(self, state: Network) -> Record:
        made = state.provenance
        if file := self.files.get(made["step"]):
            write_network(state, self.folder / file)
        return row_of(state, distances=False) | {
            "source": file or made["source"],
            "group": self.setting,
            "setting": self.setting,
            "subject": f"{self.setting} run {self.replicate}",
            "replicate": self.replicate,
            "n_cells": made["n_cells"],
            "n_torn_tips": made["n_torn_tips"],
            "bend": mean_bend(state),
            "inner_bend": mean_bend(state, within=self.within),
        }
