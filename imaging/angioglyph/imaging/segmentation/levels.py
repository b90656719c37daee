"""How much the background varies, and how far the vessels stand above it, from place to place."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.segmentation.cells import CELL, Cells, Flags, Greys, Stack, blurred

_SURE = 5.0  # standard deviations; noise does not reach this
_FAINT = 0.2  # of a typical vessel's height; fainter ridges have no say in the levels
_RESOLUTION = 1e-6  # of the image's range; single precision knows no smaller noise
_KAPPA = 5.0
_KMAX = 1.7
_AROUND = 5
_GAIN = 0.5
_ALPHA = 0.8


@dataclass(frozen=True, eq=False)
class Levels:
    """Maps of the cells of a blurred stack, and their typical values."""

    background: Greys
    noise: Greys  # the standard deviation of the background
    dim: Greys  # the height of the dimmer vessels near by
    typical_noise: float
    contrast: float  # the height of a typical vessel; zero when none stands out


def find_levels(stack: Stack, cells: Cells, background: Greys, sigma: float, noise: float | None) -> Levels:
    """The levels of a stack blurred by `sigma`. Its `noise` before the blur is found unless given."""
    gain = stack.noise_gain(sigma)
    if noise is None:
        spread, typical = _find_noise(cells, background, max(cells.grain * gain, _RESOLUTION))
        if stack.scale < 0 and stack.offset >= 0:
            # Dark vessels take a share of the light, and so does the texture of the tissue round them.
            light = (stack.offset / -stack.scale - background).clip(_RESOLUTION)
            spread *= (light / np.median(cells.pick(light))).clip(0.3, 3) ** _GAIN
            spread.clip(cells.grain * gain, out=spread)
    else:
        typical = max(noise * gain, _RESOLUTION)
        spread = np.full(background.shape, typical, np.float32)
    slices = 2 * min(round(CELL / stack.spacing[0]), len(background) - 1) + 1
    heights = cells.high - background
    crests = (heights > _SURE * spread) & _on_crests(cells, heights, slices)
    if not crests.any():
        return Levels(background, spread, np.zeros_like(background), typical, 0.0)
    found = heights[crests]
    contrast = float(np.median(found[found > _FAINT * np.quantile(found, 0.75)]))
    heights /= contrast
    dim = _lower_envelope(heights, crests & (heights > _FAINT), slices)
    return Levels(background, spread, contrast * dim, typical, contrast)


def typical_width(cells: Cells, levels: Levels) -> float:
    """Of the vessels, in pixels: twice their area over their outline."""
    level = levels.background + np.maximum(levels.dim / 2, 2 * levels.noise)
    outline = cells.pick((cells.low <= level) & (cells.high > level)).sum()
    return float(2 * CELL * cells.pick(cells.sample > level).sum() / max(outline, 1))


def _find_noise(cells: Cells, background: Greys, least: float) -> tuple[Greys, float]:
    """From the dips below the background, which no vessel makes. So the tissue's own texture counts as noise."""
    dips = (background - cells.sample).clip(0) * cells.imaged
    found = cells.pick(dips)
    typical = max(1.4826 * float(np.median(found[found > 0])) if found.any() else 0.0, least)
    variance = (blurred(np.minimum(dips / typical, 10) ** 2, 8) + 0.01) / (blurred(dips > 0, 8) + 0.01)
    # Drawn a little towards the typical value, as each local one rests on few cells.
    return np.maximum(typical * variance ** (_ALPHA / 2), least), typical


def _on_crests(cells: Cells, heights: Greys, slices: int) -> Flags:
    """Cells about as high as any near by, and next to a wall: so a vessel counts by its length, not by its area."""
    highest = heights > 0.8 * ndimage.maximum_filter(heights, (slices, 3, 3))
    crests: Flags = highest & (cells.high - ndimage.minimum_filter(cells.low, (1, 3, 3)) > heights / 2) & cells.imaged
    return crests


def _lower_envelope(heights: Greys, crests: Flags, slices: int) -> Greys:
    """The local geometric mean of the crests' heights, lowered by their spread. Far from any, that of them all."""

    def around(values: NDArray[Any]) -> Greys:
        return blurred(ndimage.uniform_filter1d(values, 3 * slices, axis=0, output=np.float32), _AROUND)

    prior = 0.02
    logs = np.log(heights, out=np.zeros_like(heights), where=crests).clip(max=2)
    weight = around(crests) + prior
    mean = around(logs) / weight
    variance = (around(logs**2) + prior * np.mean(logs[crests] ** 2)) / weight - mean**2
    envelope: Greys = np.exp(mean - np.minimum(_KAPPA * variance, _KMAX * np.sqrt(variance.clip(0))))
    return envelope
