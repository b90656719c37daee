"""Grey images with known answers: the shapes of `shapes`, seen through each fault of a camera."""

from dataclasses import dataclass

import numpy as np
import shapes
from scipy import ndimage

from angioglyph.imaging import analyse
from angioglyph.metrics import measure


def dice(one, other):
    return 2 * np.count_nonzero(one & other) / (np.count_nonzero(one) + np.count_nonzero(other))


def bands(widths, *, side=256, slope=0.2):
    """Parallel vessels that run through the frame."""
    y, x = np.indices((side, side))
    across = (y - slope * (x - side / 2)) / np.hypot(1, slope)
    middles = np.linspace(0, side, len(widths) + 2)[1:-1]
    return np.any([abs(across - middle) < width / 2 for middle, width in zip(middles, widths, strict=True)], axis=0)


def photograph(mask, rng, *, blur=1.0, noise=8.0, tissue=30.0, contrast=130.0):
    grey = ndimage.gaussian_filter(mask.astype(float), blur)
    return tissue + contrast * grey + rng.normal(0, noise, mask.shape)


def as_bytes(grey):
    return grey.round().clip(0, 255).astype(np.uint8)


def plain(mask, rng):
    return as_bytes(photograph(mask, rng, blur=rng.uniform(0.6, 1.5), noise=rng.uniform(2, 12)))


def noiseless(mask, rng):
    return photograph(mask, rng, blur=rng.uniform(0.6, 1.5), noise=0)


def noisy(mask, rng):
    return as_bytes(photograph(mask, rng, noise=rng.uniform(25, 42)))


def dark(mask, rng):
    return 255 - plain(mask, rng)


def uneven_light(mask, rng):
    ramp = np.tensordot(rng.normal(size=mask.ndim), np.indices(mask.shape), 1)
    light = np.interp(ramp, (ramp.min(), ramp.max()), (0.25, 1))
    return as_bytes(light * photograph(mask, rng, noise=0) + rng.normal(0, 3, mask.shape))


def vignette(mask, rng):
    out = sum(
        ((axis - n / 2) / max(n, 200)) ** 2
        for axis, n in zip(np.indices(mask.shape)[-2:], mask.shape[-2:], strict=True)
    )
    return rng.poisson(np.exp(-3 * out) * photograph(mask, rng, noise=0, tissue=300, contrast=600)).astype(np.uint16)


def haze(mask, rng):
    cloud = ndimage.gaussian_filter(rng.normal(size=mask.shape[-2:]), 40)
    return photograph(mask, rng) + 100 * (cloud - cloud.min()) / np.ptp(cloud) * min(1, min(mask.shape[-2:]) / 150)


def hot_spot(mask, rng):
    grey = plain(mask, rng).astype(np.uint16)
    grey[(slice(2, 7),) * grey.ndim] = 30000
    return grey


def hot_pixels(mask, rng):
    return np.where(rng.random(mask.shape) < 2e-4, 4095, plain(mask, rng).astype(np.uint16))


def few_photons(mask, rng):
    return rng.poisson(photograph(mask, rng, noise=0, tissue=rng.uniform(0.02, 1), contrast=12)).astype(np.uint8)


def pedestal(mask, rng):
    return plain(mask, rng).astype(np.uint16) + 32768


def odd_range(mask, rng):
    return (plain(mask, rng) - 100.0) * 10.0 ** rng.integers(-12, 12)


FAULTS = [
    *(plain, noiseless, noisy, dark, uneven_light, vignette, haze),
    *(hot_spot, hot_pixels, few_photons, pedestal, odd_range),
]


@dataclass(frozen=True)
class Scene:
    mask: np.ndarray
    expected: dict

    def faults(self, grey, **options):
        """The metrics that come out wrong, with what was found and what was expected."""
        row = measure(analyse(grey, **options).network)
        ranges = {name: np.broadcast_to(value, 2).tolist() for name, value in self.expected.items()}
        return {name: (row[name], span) for name, span in ranges.items() if not span[0] <= row[name] <= span[1]}


def mesh(rng):
    shape = shapes.honeycomb(rng, rng.uniform(32, 45), rng.uniform(2.5, 4.5))
    mask = np.pad(shape.mask, 12)
    length = np.divide(shape.expected["total_length"], shape.spacing[0])
    return Scene(mask, {**shape.expected, "total_length": length, "volume_fraction": shapes.near(mask.mean(), 0.15)})


def mixed_widths(rng):
    """Four vessels side by side, from a capillary to one that is wider than the background's first window."""
    radii = rng.permutation([rng.uniform(1.5, 2), rng.uniform(2.5, 4), rng.uniform(5, 10), rng.uniform(10, 30)])
    places = np.cumsum(2 * radii + 25) - radii
    turn = rng.uniform(0, 2 * np.pi)
    ends = [[(-100, y), (100, y)] for y in places - places.mean()] @ np.array(
        [shapes.ray(turn), shapes.ray(turn + np.pi / 2)]
    )
    parts = [shapes.distances([end + 190], (380, 380), (1, 1), r + 1) <= r for end, r in zip(ends, radii, strict=True)]
    expected = {"total_length": shapes.near(800, 0.05), "mean_diameter": shapes.near(2 * radii.mean(), 0.08)}
    return Scene(np.any(parts, axis=0), {**expected, "n_vessels": 4, "n_branch_points": 0})


def lone_vessel(rng, ndim=2):
    radius, length = (2.5 * 12 ** rng.random(), 200) if ndim == 2 else (rng.uniform(3, 7), 50)
    mask = shapes.placed(rng, shapes.star([0], length), (1,) * ndim, radius + (40 if ndim == 2 else 14)) <= radius
    expected = {"total_length": shapes.near(length, 0.06), "mean_diameter": shapes.near(2 * radius, 0.12)}
    return Scene(mask, {**expected, **shapes.ONE_VESSEL})


def tube(rng):
    return lone_vessel(rng, 3)


SCENES = [mesh, mixed_widths, lone_vessel, tube]
