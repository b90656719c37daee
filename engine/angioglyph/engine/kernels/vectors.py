"""Three-vectors as tuples, which stay in registers."""

import math

from angioglyph.engine.kernels.compiling import Floats, inlined

Vector = tuple[float, float, float]

TINY = 1e-12
"""A vector shorter than this, in µm, has no direction."""


@inlined
def load(points: Floats, i: int) -> Vector:
    """Column `i` of a (3, n) array."""
    return points[0, i], points[1, i], points[2, i]


@inlined
def store(points: Floats, i: int, v: Vector) -> None:
    points[0, i], points[1, i], points[2, i] = v


@inlined
def plus(u: Vector, v: Vector) -> Vector:
    return u[0] + v[0], u[1] + v[1], u[2] + v[2]


@inlined
def minus(u: Vector, v: Vector) -> Vector:
    return u[0] - v[0], u[1] - v[1], u[2] - v[2]


@inlined
def times(factor: float, v: Vector) -> Vector:
    return factor * v[0], factor * v[1], factor * v[2]


@inlined
def dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@inlined
def norm(v: Vector) -> float:
    return math.sqrt(dot(v, v))


@inlined
def reciprocal(length: float) -> float:
    """1 / length, or zero for a vector with no direction."""
    inverse = 1.0 / length
    return inverse if length > TINY else 0.0


@inlined
def unit(v: Vector) -> Vector:
    """The direction of `v`, or zero if it has none."""
    return times(reciprocal(norm(v)), v)
