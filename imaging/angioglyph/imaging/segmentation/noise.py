"""The noise from pixel to pixel, and how far the vessels of a mask stand above it."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import PLANE, Flags, Greys

_NOISE_GAIN = 0.282  # of a Gaussian blur of one pixel
_AROUND = 31  # pixels over which the background beside a vessel is averaged


def second_differences(pixels: NDArray[Any], step: int) -> NDArray[np.float64]:
    """One along both axes for each square of `step` pixels: blind to smooth shapes, and as large as white noise is."""
    rows = pixels[:, 0::step] - 2.0 * pixels[:, 1::step].astype(np.float64) + pixels[:, 2::step]
    result: NDArray[np.float64] = (rows[..., 0::step] - 2 * rows[..., 1::step] + rows[..., 2::step]) / 6
    return result


def noise_level(differences: NDArray[Any]) -> float:
    """A mean, because most pixels of a photon-starved image are equal; a capped one, because of hot pixels."""
    squares = differences.astype(np.float64) ** 2
    return math.sqrt(squares.clip(0, np.quantile(squares, 0.99)).mean()) if squares.size else 0.0


def blurred_noise(plane: NDArray[Any], background: Greys) -> float:
    """A slice's noise after a blur of one pixel: from the dips of its levelled `background`, or from its grain."""
    whole = plane[None, : plane.shape[0] // 3 * 3, : plane.shape[1] // 3 * 3]
    dips, shades = background[background < 0], np.unique(plane[::3, ::3]).astype(np.float64)
    grain = _NOISE_GAIN * noise_level(second_differences(whole, 3))
    count = float(np.diff(shades).min()) if len(shades) > 1 and grain else 0.0
    # Sparse photons bunch far more often than Gaussian noise of their variance would.
    return max(-1.4826 * float(np.median(dips)) if dips.size else 0.0, grain + 0.1 * count, 1e-4 * np.ptp(shades))


def measure_levels(planes: NDArray[Any], vessels: Flags, imaged: Flags) -> tuple[float, float]:
    """Of some slices as (z, y, x): the background's level, and the vessels' contrast over the noise."""
    grey = planes.astype(np.float64)
    whole = np.s_[..., : grey.shape[1] // 3 * 3, : grey.shape[2] // 3 * 3]
    noise = noise_level(second_differences(grey[whole], 3)[:, imaged[whole][1::3, 1::3]])
    tissue = ~ndimage.maximum_filter(vessels, 5, axes=PLANE) & imaged
    background = float(np.median(grey[tissue] if tissue.any() else grey))
    weights = ndimage.uniform_filter(tissue.astype(np.float64), _AROUND, axes=PLANE)
    beside = ndimage.uniform_filter((grey - background) * tissue, _AROUND, axes=PLANE) / weights.clip(0.02)
    # Blur dims the walls, so the height is read in the innermost half of the vessels.
    inwards = ndimage.uniform_filter(vessels.astype(np.float32), 5, axes=PLANE)[vessels]
    if not inwards.size:
        return background, 0.0
    heights = (grey - background - beside)[vessels][inwards >= np.median(inwards)]
    contrast = abs(float(heights.clip(*np.quantile(heights, [0.1, 0.9])).mean()))
    return background, contrast / max(noise, 1e-3 * contrast, 1e-300)
