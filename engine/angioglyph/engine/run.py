"""One simulation in progress: its arrays, and the network that they stand for."""

import numpy as np

from angioglyph.engine.kernels import state
from angioglyph.engine.kernels.blocks import claimed_pool
from angioglyph.engine.kernels.constants import Constants
from angioglyph.engine.kernels.grid import Grid
from angioglyph.engine.kernels.state import N_CELLS, N_FUSED, N_SPROUTED, N_TIPS, N_TORN, STEP
from angioglyph.engine.lumens import with_radii
from angioglyph.engine.parameters import MAX_CELLS, Parameters
from angioglyph.engine.rules.gel import Gel
from angioglyph.engine.start import as_cells, gel_ball, scattered_fragments, straight_vessels, walls_around
from angioglyph.engine.step import AT_LIMIT, NEEDS_ROOM, advance
from angioglyph.metrics import Field, Network
from angioglyph.metrics.support import coded, versions

_USUAL_CELL_LIMIT = 200_000
_THREADED_FROM = 20_000
"""Cells and spheres. Below this, threads gain little."""

_SWEEPS_PER_CALL = 50_000_000
"""Of single cells: under a second's work, after which Python can notice Ctrl-C."""


def numerical_warnings(p: Parameters) -> list[str]:
    """Of settings that look like matters of accuracy, and are part of the model."""
    changed = [
        name for name in ("max_iterations", "time_step") if getattr(p, name) != Parameters.model_fields[name].default
    ]
    text = (
        f"Changing {' and '.join(changed)} changes the model, and not its accuracy: relaxation never converges, and "
        "the stretch that is left drives division. Compare only runs that share it, or go back to the default."
    )
    return [coded("sweeps-changed", text)] if changed else []


class Run:
    """A network that can be grown further, as far as step `parameters.steps`."""

    def __init__(self, parameters: Parameters, seed: int, start: Network | None = None, threads: int | None = None):
        p = self.parameters = parameters
        self.seed, self.start, self.threads = seed, start, threads
        self.stopped = False
        rng = np.random.default_rng(seed)
        if p.fragment_density and start is not None:
            raise ValueError("there are two starts, a network and fragments; set fragment_density=0, or give no start")
        box: Field | None  # that the walls are centred on
        if p.fragment_density:
            first, box = scattered_fragments(p, rng), Field((-1, -1, -1), (1, 1, 1))
        else:
            first, box = (straight_vessels(p), None) if start is None else (as_cells(start, p), start.field)
        n = len(first.positions)
        self.origin = np.average(first.positions[first.edges].mean(axis=1), axis=0, weights=first.edge_lengths)
        self.walls = walls_around(first, box, p) if p.walls else None
        self.cut = np.flatnonzero(first.cut)
        limit = p.max_cells or min(max(_USUAL_CELL_LIMIT, 10 * n), MAX_CELLS)
        self.constants = Constants.of(p, seed=seed, max_cells=limit, walls=self.walls)

        memory = max(1, min(round(p.persistence_time / p.time_step), p.steps))
        tips = np.flatnonzero((first.degrees == 1) & ~first.cut)
        self.cells, self.tips = state.pack(first.positions, first.edges, rng.random(n), tips, memory)
        self.gel = None
        if p.gel_spheres:
            self.gel = Gel.of(gel_ball(first.positions, self.origin, self.walls, p, rng), self.constants.diameter)
        self._make_room()

    @property
    def step(self) -> int:
        return int(self.cells.tally[STEP])

    def grow(self, last: int) -> None:
        """Go on to step `last`, or as far as the cell limit allows."""
        while self.step < last and not self.stopped:
            n_bodies = int(self.cells.tally[N_CELLS]) + self.parameters.gel_spheres
            stride = _SWEEPS_PER_CALL // ((n_bodies + 1000) * (self.constants.max_sweeps + 5))
            pause = min(last, self.step + stride + 1)
            with claimed_pool(self.threads if n_bodies >= _THREADED_FROM else 1) as pool:
                outcome = advance(self.cells, self.tips, self.grid, self.gel, self.constants, pause, pool)
            self.stopped = outcome == AT_LIMIT
            if outcome == NEEDS_ROOM:
                self._make_room()

    def _make_room(self) -> None:
        self.cells, self.tips = state.with_room(self.cells, self.tips)
        self.grid = Grid.empty(len(self.tips.cells), self.constants.diameter)
        if self.gel is not None:
            self.gel = self.gel.fitted(self.cells)

    def network(self) -> Network:
        """The present state, with nodes in order of birth."""
        positions, edges = state.unpack(self.cells)
        tally = self.cells.tally
        names = np.sort(self.cells.names[: len(positions)])
        ends = np.bincount(edges.ravel(), minlength=len(positions)) == 1
        provenance = {
            "source": f"simulation (seed {self.seed})",
            "parameters": self.parameters.replace(steps=self.step).model_dump(mode="json"),
            "seed": self.seed,
            "step": self.step,
            "stopped": self.stopped,
            "n_cells": tally[N_CELLS],
            "n_tip_cells": tally[N_TIPS],
            "n_sprouts": tally[N_SPROUTED],
            "n_fusions": tally[N_FUSED],
            "n_torn_tips": tally[N_TORN],
            "n_gel_spheres": 0 if self.gel is None else len(self.gel.awake),
            "versions": versions("numba"),
            "warnings": self._warnings(),
        }
        if self.start is not None:
            provenance["start"] = {key: self.start.provenance.get(key) for key in ("source", "sha256")}
        network = Network(
            positions,
            edges,
            cut=ends & np.isin(names, self.cut),
            ndim=3,
            field=self.walls,
            origin=self.origin,
            provenance=provenance,
        )
        return with_radii(network, names, self.parameters, self.seed)

    def _warnings(self) -> list[str]:
        found = numerical_warnings(self.parameters)
        if self.stopped:
            found.append(
                coded(
                    "cell-limit",
                    f"Growth stopped after step {self.step}, since the next would pass the limit of "
                    f"{self.constants.max_cells:,} cells. Raise max_cells, or choose settings that grow more slowly.",
                )
            )
        if self.cells.tally[N_TORN] and not self.cells.tally[N_TIPS]:
            found.append(
                coded(
                    "tips-torn",
                    "No tip is left, because tips tore off: they were driven faster than their vessels grew; "
                    "lower the chemotaxis, or let cells divide faster.",
                )
            )
        return found
