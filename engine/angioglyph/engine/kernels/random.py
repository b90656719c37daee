"""Random numbers as a hash of the seed, the step, the cell's name and what they are for."""

import math

import numpy as np

from angioglyph.engine.kernels.compiling import inlined
from angioglyph.engine.kernels.polynomials import on_circle
from angioglyph.engine.kernels.vectors import Vector

NOISE, BIRTH_DIRECTION, BIRTH_DISTANCE, BIRTH_PAIR = range(4)
_N_PURPOSES = 4


@inlined
def _split_mix(key: np.uint64, counter: np.uint64) -> np.uint64:
    """Number `counter` of the SplitMix64 sequence that starts at `key` (Steele, Lea and Flood 2014)."""
    bits = key + counter * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def stream(key: np.uint64, step: int, purpose: int) -> np.uint64:
    """The key for one purpose in one step."""
    return _split_mix(key, np.uint64(step * _N_PURPOSES + purpose))


@inlined
def two_uniforms(key: np.uint64, name: int) -> tuple[float, float]:
    """A cell's two numbers in a stream, each uniform between 0 and 1."""
    bits = _split_mix(key, np.uint64(name))
    high, low = np.int32(bits >> np.uint64(32)), np.int32(bits)
    return (float(high) + (2.0**31 + 0.5)) * 2.0**-32, (float(low) + (2.0**31 + 0.5)) * 2.0**-32


@inlined
def direction(key: np.uint64, name: int) -> Vector:
    """A cell's unit vector in a stream, uniform on the sphere."""
    height, turns = two_uniforms(key, name)
    z = 2 * height - 1
    ring = math.sqrt(1 - z * z)
    cosine, sine = on_circle(turns - 0.5)
    return ring * cosine, ring * sine, z
