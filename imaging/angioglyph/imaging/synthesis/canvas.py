"""The grid that a micrograph is drawn on, with its random numbers, blurs and textures."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.arrays import Greys

Choice = TypeVar("Choice")


@dataclass(frozen=True, eq=False)
class Canvas:
    """Lengths are in pixels. A flat image has one slice."""

    shape: tuple[int, int, int]  # z, y, x
    z_step: float
    rng: np.random.Generator

    @property
    def flat(self) -> bool:
        return self.shape[0] == 1

    @property
    def side(self) -> int:
        return max(self.shape[1:])

    @property
    def depth(self) -> float:
        return (self.shape[0] - 1) * self.z_step

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def choose(self, odds: Mapping[Choice, float]) -> Choice:
        weights = np.array(list(odds.values()))
        return list(odds)[int(self.rng.choice(len(odds), p=weights / weights.sum()))]

    def uniform(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def log_uniform(self, low: float, high: float) -> float:
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def zeros(self) -> Greys:
        return np.zeros(self.shape, np.float32)

    def white_noise(self) -> Greys:
        return self.rng.standard_normal(self.shape, np.float32)

    def rotated_axes(self) -> tuple[Greys, Greys]:
        """Each pixel's coordinates along two perpendicular axes, at a random angle through a random point."""
        y, x = (np.arange(n, dtype=np.float32) - self.uniform(0, n) for n in self.shape[1:])
        angle = self.uniform(0, 2 * math.pi)
        cos, sin = math.cos(angle), math.sin(angle)
        return cos * y[:, None] + sin * x, cos * x - sin * y[:, None]

    def blur(self, values: Greys, sigma: float, axial: float = 0.0) -> Greys:
        """A Gaussian blur of `sigma` within slices and `axial` across them."""
        kernels = [
            _gaussians(n, np.arange(n), width) if n > 1 and width > 0.2 else None
            for n, width in zip(values.shape, (axial / self.z_step, sigma, sigma), strict=True)
        ]
        return _multiplied(values, [None if k is None else k / k.sum(axis=1, keepdims=True) for k in kernels])

    def texture(self, scale: float, *, stretch: float = 1.0) -> Greys:
        """A Gaussian random field of unit variance, correlated over `scale`, and `stretch` times that along x."""
        bases = []
        for n, width in zip(self.shape, (scale / self.z_step, scale, scale * stretch), strict=True):
            knots = np.arange(-2 * width, n + 2 * width, max(1.2 * width, 1)) if n > 1 and width > 0.5 else np.arange(n)
            basis = _gaussians(n, knots, width)
            bases.append(basis / np.linalg.norm(basis, axis=1, keepdims=True))
        return _multiplied(self.rng.standard_normal([basis.shape[1] for basis in bases], np.float32), [*bases])

    def fractal(self, finest: float) -> Greys:
        """A texture of unit variance with detail from `finest` up, in a random balance of fine and coarse."""
        weights = self.log_uniform(0.6, 2.2) ** np.arange(3)
        weights /= np.linalg.norm(weights)
        return sum((float(w) * self.texture(finest * 2.7**i) for i, w in enumerate(weights)), self.zeros())


def step(distance: Greys, softness: float = 1.0) -> Greys:
    """From 0 to 1 across an edge, where `distance` is zero."""
    return (distance / softness + 0.5).clip(0, 1)


def _gaussians(n: int, centres: NDArray[np.number], width: float) -> Greys:
    offsets = (np.arange(n, dtype=np.float32)[:, None] - centres.astype(np.float32)) / width
    # The floor keeps products clear of subnormal numbers, which are very slow.
    return np.exp(np.maximum(-0.5 * offsets**2, -20), dtype=np.float32)


def _multiplied(values: Greys, matrices: list[Greys | None]) -> Greys:
    """A separable filter as one matrix for each axis: on so small a grid, quicker than convolving."""
    along_z, along_y, along_x = matrices
    if along_x is not None:
        values = values @ along_x.T
    if along_y is not None:
        values = along_y @ values
    return values if along_z is None else np.tensordot(along_z, values, 1)
