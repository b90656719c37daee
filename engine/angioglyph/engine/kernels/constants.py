"""The parameters as the kernels use them."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from angioglyph.engine.kernels.vectors import Vector
from angioglyph.engine.parameters import Parameters
from angioglyph.metrics import Field


class Constants(NamedTuple):
    """Every force is already multiplied by Δt/μ, so kernels speak of it as the move that it causes, in µm."""

    key: np.uint64
    max_cells: int
    diameter: float
    cutoff: float
    compression: float
    tension: float
    bending: float
    max_sweeps: int
    tolerance: float
    noise: float
    chemotaxis: Vector
    persistence: float
    heading_feels_springs: bool
    cycle_per_step: float
    cycle_exponent: float
    sprouting: float
    sprouting_saturation: float
    compression_sprouts: bool
    anastomosis: bool
    walls: bool
    low: Vector
    high: Vector

    @classmethod
    def of(cls, p: Parameters, *, seed: int = 0, max_cells: int = 2**31, walls: Field | None = None) -> Self:
        mobility = p.time_step / p.drag
        uphill = np.array(p.gradient_direction) / np.abs(p.gradient_direction).max()
        return cls(
            key=np.random.SeedSequence(seed).generate_state(1, np.uint64)[0],
            max_cells=max_cells,
            diameter=2 * p.cell_radius,
            cutoff=p.cutoff,
            compression=mobility * p.compression_stiffness,
            tension=mobility * p.tension_stiffness,
            bending=mobility * p.angular_stiffness,
            max_sweeps=p.max_iterations,
            tolerance=p.tolerance,
            noise=mobility * p.noise_gain * p.noise,
            chemotaxis=_vector(mobility * p.chemotaxis * p.gradient * uphill / np.linalg.norm(uphill)),
            persistence=mobility * p.persistence_gain * p.persistence,
            heading_feels_springs=p.heading_rule == "printed",
            cycle_per_step=p.time_step * p.cycle_rate,
            cycle_exponent=p.mechanosensitivity if p.cycle_rule == "stretch" else -p.mechanosensitivity,
            sprouting=p.sprouting,
            sprouting_saturation=p.sprouting_saturation,
            compression_sprouts=p.sprouting_rule == "compression",
            anastomosis=p.anastomosis,
            walls=walls is not None,
            low=_vector(walls.low if walls else (0, 0, 0)),
            high=_vector(walls.high if walls else (0, 0, 0)),
        )


def _vector(values: Iterable[float]) -> Vector:
    x, y, z = map(float, values)
    return x, y, z
