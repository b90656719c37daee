"""The force laws of the relaxation, each as the move that it causes in one sweep."""

import numpy as np

from angioglyph.engine.kernels.compiling import inlined
from angioglyph.engine.kernels.constants import Constants
from angioglyph.engine.kernels.polynomials import arccos
from angioglyph.engine.kernels.state import MATURE
from angioglyph.engine.kernels.vectors import TINY, Vector, dot, norm, reciprocal, times


@inlined
def spring(length: float, c: Constants) -> float:
    """The pull of a bond towards its other end, per tenth of maturity. A compressed bond pushes."""
    stiffness = c.tension if length > c.diameter else c.compression
    return stiffness * (1 / MATURE) * (length - c.diameter) if length < c.cutoff else 0.0


@inlined
def straightening(cosine: float, inwards_squared: float, c: Constants) -> float:
    """The angular force on a cell whose bonds u and v meet at this cosine, as a multiple of `inwards`, u + v."""
    per_length = np.float32(1) / np.sqrt(np.float32(inwards_squared))  # as precise as the angle is
    return c.bending * arccos(-cosine) * per_length if inwards_squared > TINY * TINY else 0.0


@inlined
def contact(apart: Vector, c: Constants) -> Vector:
    """The push on a sphere or cell that lies at `apart` from a sphere of gel."""
    distance = norm(apart)
    return times(c.compression * max(0.0, c.diameter - distance) * reciprocal(distance), apart)


@inlined
def exceeds_tolerance(move: Vector, c: Constants) -> bool:
    """Whether this move calls for another sweep."""
    return dot(move, move) > c.tolerance * c.tolerance
