"""Drive the engine's compiled step on cells of our choosing, and a slow twin of its forces."""

import itertools

import numpy as np
from hypothesis import strategies as st

from angioglyph.engine import Parameters
from angioglyph.engine.kernels import state
from angioglyph.engine.kernels.blocks import ONE_THREAD
from angioglyph.engine.kernels.constants import Constants
from angioglyph.engine.kernels.grid import Grid
from angioglyph.engine.step import NEEDS_ROOM, advance

STILL = Parameters(noise=0, chemotaxis=0, persistence=0, cycle_rate=0, max_iterations=0, tolerance=0, anastomosis=False)
"""Nothing happens; each test switches on the rule that it is about."""

ONE_SWEEP = STILL.replace(max_iterations=1)

seeds = st.integers(0, 2**32)


class Bench:
    """Cells with mature bonds. Only those listed in `tips` are tips."""

    def __init__(self, positions, edges, parameters, *, tips=(), phases=0.0, seed=0, gel=None):
        positions, edges = np.array(positions, float), np.array(edges, np.int64).reshape(-1, 2)
        memory = round(parameters.persistence_time / parameters.time_step)
        self.cells, self.tips = state.pack(positions, edges, phases, np.array(tips, np.int64), memory)
        self.constants, self.gel = Constants.of(parameters, seed=seed), gel and gel.fitted(self.cells)

    def step(self, count=1):
        last = self.cells.tally[state.STEP] + count
        while True:
            grid = Grid.empty(len(self.tips.cells), self.constants.diameter)
            if advance(self.cells, self.tips, grid, self.gel, self.constants, last, ONE_THREAD) != NEEDS_ROOM:
                return self
            self.cells, self.tips = state.with_room(self.cells, self.tips)

    @property
    def positions(self):
        return state.unpack(self.cells)[0]

    @property
    def edges(self):
        return set(map(tuple, state.unpack(self.cells)[1].tolist()))

    @property
    def phases(self):
        return self._by_birth(self.cells.phases)

    @property
    def tip_cells(self):
        return np.flatnonzero(self._by_birth(self.cells.tip_rows) != state.NO_TIP).tolist()

    def _by_birth(self, values):
        return values[np.argsort(self.cells.names[: self.cells.tally[state.N_CELLS]])]


def moves(positions, edges, parameters=ONE_SWEEP, **options):
    """How far one step moves each cell."""
    return Bench(positions, edges, parameters, **options).step().positions - positions


def chain(n):
    """The edges of one vessel of `n` cells."""
    return np.column_stack([np.arange(n - 1), np.arange(1, n)])


def along_x(*xs):
    return np.array([[x, 0.0, 0.0] for x in xs])


def directions(rng, n):
    vectors = rng.normal(size=(n, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


@st.composite
def tangles(draw, most=600):
    """Bent vessels with hubs of up to six bonds, loops, and bonds from squeezed to broken; in order or shuffled."""
    rng, n = np.random.default_rng(draw(seeds)), draw(st.integers(2, 12) | st.integers(2, most))
    branching = draw(st.sampled_from([0, 0.1, 0.9]))
    positions, edges, degrees = np.zeros((n, 3)), [], np.zeros(n, int)
    for i, offset in enumerate(directions(rng, n - 1) * rng.uniform(2, 17, (n - 1, 1)), 1):
        open_cells = np.flatnonzero(degrees[:i] < 6)
        parent = rng.choice(open_cells[: 1 + i // 4]) if rng.random() < branching else i - 1
        positions[i] = positions[parent] + offset
        edges.append((parent, i))
        degrees[[parent, i]] += 1
    for i, j in np.sort(rng.integers(n, size=(n // 20, 2))):
        if i != j and (i, j) not in edges and degrees[[i, j]].max() < 6:
            edges.append((i, j))
            degrees[[i, j]] += 1
    order = rng.permutation(n) if draw(st.booleans()) else np.arange(n)
    return positions[order], np.argsort(order)[np.array(edges)]


def twin_moves(positions, edges, p, spheres=None):
    """One sweep, written as the paper's equations are. With `spheres`, their moves follow those of the cells."""
    forces, diameter = np.zeros_like(positions), 2 * p.cell_radius
    for i, here in enumerate(positions):
        bonds = positions[np.concatenate([edges[edges[:, 0] == i, 1], edges[edges[:, 1] == i, 0]])] - here
        for bond in bonds:
            length = np.linalg.norm(bond)
            if length < p.cutoff:
                stiffness = p.tension_stiffness if length > diameter else p.compression_stiffness
                forces[i] += stiffness * (length - diameter) * bond / length
        pairs = [
            (np.arctan2(np.linalg.norm(np.cross(u, v)), u @ v), u + v) for u, v in itertools.combinations(bonds, 2)
        ]
        if pairs:
            angle, inwards = min(pairs, key=lambda pair: pair[0])
            forces[i] += p.angular_stiffness * (np.pi - angle) * inwards / np.linalg.norm(inwards)
    if spheres is not None:
        bodies = np.vstack([positions, spheres])
        apart = bodies[:, None] - bodies
        distances = np.linalg.norm(apart, axis=2)
        np.fill_diagonal(distances, np.inf)
        distances[: len(positions), : len(positions)] = np.inf  # cells pass through each other
        pushes = p.compression_stiffness * np.maximum(diameter - distances, 0) / distances
        forces = np.vstack([forces, 0 * spheres]) + (pushes[..., None] * apart).sum(axis=1)
    return forces * p.time_step / p.drag
