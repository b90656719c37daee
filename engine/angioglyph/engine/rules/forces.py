"""The force laws of the relaxation, each as the move that it causes in one sweep."""

from angioglyph.engine.kernels.compiling import inlined
from angioglyph.engine.kernels.constants import Constants
from angioglyph.engine.kernels.polynomials import arccos
from angioglyph.engine.kernels.state import MATURE
from angioglyph.engine.kernels.vectors import Vector, dot, norm, plus, reciprocal, times


@inlined
def spring(length: float, c: Constants) -> float:
    """The pull of a bond towards its other end, per tenth of maturity. A compressed bond pushes."""
    stiffness = c.tension if length > c.diameter else c.compression
    return stiffness * (1 / MATURE) * (length - c.diameter) if length < c.cutoff else 0.0


@inlined
def straightening(u: Vector, v: Vector, cosine: float, c: Constants) -> Vector:
    """The angular force on a cell whose neighbours lie at `u` and `v` from it, at an angle with this cosine."""
    inwards = plus(u, v)
    return times(c.bending * arccos(-cosine) * reciprocal(norm(inwards)), inwards)


@inlined
def contact(apart: Vector, c: Constants) -> Vector:
    """The push on a sphere or cell that lies at `apart` from a sphere of gel which it overlaps."""
    distance = norm(apart)
    return times(c.compression * (c.diameter - distance) * reciprocal(distance), apart)


@inlined
def is_restless(move: Vector, c: Constants) -> bool:
    """Whether this move calls for another sweep."""
    return dot(move, move) > c.tolerance * c.tolerance
