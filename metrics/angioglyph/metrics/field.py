"""The observed region that densities refer to."""

import math
from dataclasses import KW_ONLY, dataclass

Point = tuple[float, ...]
"""x, y and z. Where one is given, z may be left out."""


def as_point(values: object, name: str) -> Point:
    """Check two or three finite coordinates, and give them as x, y, z."""
    try:
        numbers = [float(value) for value in values]  # type: ignore[attr-defined]
    except (TypeError, ValueError):
        numbers = []
    if len(numbers) not in (2, 3) or not all(map(math.isfinite, numbers)):
        raise ValueError(f"{name}={values!r} is no point; give finite numbers for x, y and, in 3D, z")
    return numbers[0], numbers[1], numbers[2] if len(numbers) == 3 else 0.0


@dataclass(frozen=True)
class Field:
    """The observed region: an image, a region of one, or the box that a graph file states.

    Parameters
    ----------
    low, high : (x, y, z)
        Opposite corners of the bounding box, in the network's unit. A flat network ignores z.
    size : float, optional
        The region's own volume (area in 2D), when it does not fill its box.
    pixel_size, z_step : float, optional
        The voxel of the image, in µm, when the field is an image of known scale.
    volume_fraction, mean_distance, distance_p95, lacunarity : float, optional
        Taken from a mask, when there is one. Otherwise `measure` works out all but the last from the radii.

    Examples
    --------
    >>> Field((0, 0, 0), (10, 20, 5)).content(3)
    1000.0
    """

    low: Point
    high: Point
    _: KW_ONLY
    size: float | None = None
    pixel_size: float | None = None
    z_step: float | None = None
    volume_fraction: float | None = None
    mean_distance: float | None = None
    distance_p95: float | None = None
    lacunarity: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", as_point(self.low, "low"))
        object.__setattr__(self, "high", as_point(self.high, "high"))
        if min(self.sides[:2]) <= 0 or self.sides[2] < 0:
            raise ValueError(f"the field from {self.low} to {self.high} is empty; high must exceed low on every axis")
        for name in ("size", "pixel_size", "z_step", "volume_fraction", "mean_distance", "distance_p95", "lacunarity"):
            value = getattr(self, name)
            if value is not None:
                object.__setattr__(self, name, None if math.isnan(value) else float(value))
                if value < 0 or math.isinf(value):
                    raise ValueError(f"{name}={value} is impossible for a field; give a finite, positive number")

    @property
    def sides(self) -> Point:
        """The box's lengths along x, y and z."""
        return self.high[0] - self.low[0], self.high[1] - self.low[1], self.high[2] - self.low[2]

    def content(self, ndim: int) -> float:
        """The region's volume, or its area when `ndim` is 2."""
        return math.prod(self.sides[:ndim]) if self.size is None else self.size
