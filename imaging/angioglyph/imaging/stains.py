"""Part the brown of DAB from a haematoxylin counterstain, by colour deconvolution (Ruifrok and Johnston 2001)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.arrays import Greys

DAB = "dab"
"""The name of the unmixed channel."""

# Optical densities in red, green and blue.
_HAEMATOXYLIN, _DAB = np.array([0.650, 0.704, 0.286]), np.array([0.268, 0.570, 0.776])
_STAINED = 0.2  # the optical density from which a pixel has a hue
_BROWN, _BLUE = 0.25, -0.1  # limits of the density in blue less that in red, for a hue of unit length
_N_SAMPLES = 100_003
_LEVELS = 10_000  # for an optical density of one


def shows_dab(planes: Sequence[NDArray[Any]]) -> bool:
    """Whether red, green and blue are of a bright-field picture with brown in it, and blue or nothing else."""
    pixels = _sample(planes)
    white = np.quantile(pixels, 0.9, axis=0)
    if white.min() <= 0.7 * white.max() or (np.median(pixels, axis=0) < 0.55 * white).any():
        return False
    hues = _hues(pixels, white)
    brown = (hues @ _DAB > 0.97) & (hues[:, 2] - hues[:, 0] > _BROWN)
    blue = hues[:, 2] - hues[:, 0] < _BLUE
    return bool(brown.sum() > max(0.001 * len(pixels), 0.2 * (~blue).sum()) and blue.sum() > 0.001 * len(pixels))


def unmix_dab(planes: Sequence[NDArray[Any]]) -> NDArray[np.uint16]:
    """The amount of DAB, so that its vessels are bright. The counterstain's hue is read from the picture itself."""
    pixels = _sample(planes)
    white = np.quantile(pixels, 0.9, axis=0).clip(1e-6)
    hues = _hues(pixels, white)
    blue = hues[hues[:, 2] - hues[:, 0] < _BLUE]
    counterstain = np.median(blue, axis=0) if len(blue) > 0.001 * len(pixels) else _HAEMATOXYLIN
    weights = np.linalg.pinv(np.column_stack([_DAB, counterstain]))[0]
    amounts = np.full(planes[0].shape, 0.5, np.float32)  # a pedestal, so that no noise is clipped
    for plane, weight, level in zip(planes, weights, white, strict=True):
        amounts += np.float32(weight) * _density(np.asarray(plane, np.float32), np.float32(level))
    return np.asarray((amounts * _LEVELS).clip(0, 2**16 - 1), np.uint16)


def _sample(planes: Sequence[NDArray[Any]]) -> Greys:
    shown = [np.asarray(plane if plane.ndim == 2 else plane[len(plane) // 2]) for plane in planes]
    pixels = np.column_stack([plane.flat[:: 1 + plane.size // _N_SAMPLES] for plane in shown])
    return np.nan_to_num(pixels.astype(np.float32), posinf=0, neginf=0)


def _density(light: Greys, white: Any) -> Greys:
    return np.asarray(-np.log10((light / white).clip(0.02)))


def _hues(pixels: Greys, white: Greys) -> Greys:
    """The optical densities of the stained pixels, as unit vectors."""
    densities = _density(pixels, white)
    lengths = np.linalg.norm(densities, axis=1, keepdims=True)
    stained = lengths[:, 0] > _STAINED
    return np.asarray(densities[stained] / lengths[stained])
