"""Grey images: a vessel is what stands clear of the local background, out to half of its height."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.blocks import Block, each_block, scratch
from angioglyph.imaging.segmentation.background import find_background
from angioglyph.imaging.segmentation.cells import Cells, Flags, Greys, Stack, at_pixels, summarise
from angioglyph.imaging.segmentation.levels import Levels, find_levels, typical_width
from angioglyph.imaging.segmentation.polarity import has_dark_vessels
from angioglyph.imaging.segmentation.settings import Settings
from angioglyph.imaging.tracing.pieces import find_pieces

_FIRST_BLUR = 1.0  # pixels; for a first look, from which the blur is chosen
_BLURS = (0.7, 2.5)
_DIAMETER = 3.0  # the thinnest vessel that keeps its height and width, in standard deviations of the blur
_PEAK_REACH = 4  # pixels from a wall to where its vessel's height is read
_WEAK, _STRONG = 2.2, 4.0  # standard deviations of noise: all of a vessel stands above one, some of it above the other
_FAINTEST = 0.1  # of a typical vessel's height; anything fainter is haze
_SPECK = 20  # times the blur's variance, in pixels
_SNR = 15
_WSNR = 12
_WMIN = 20
_LO = 0.15
_HI = 0.5
_LV = 0.5


def segment_grey(stack: Stack, given: Settings, pixel: float) -> tuple[Flags, dict[str, Any], float]:
    """The vessels, the settings that found them, and their height over the noise from pixel to pixel.

    Diameters in the settings are in the unit of `pixel`, the pixel's width.
    """
    cells = summarise(stack, _FIRST_BLUR)
    dark = has_dark_vessels(cells) if given.polarity is None else given.polarity == "dark"
    if dark:
        stack, cells = replace(stack, scale=-stack.scale), cells.inverted()
    unit = abs(stack.scale)
    if given.background is None:
        background, widest = find_background(cells, given.max_diameter and given.max_diameter / pixel)
    else:
        background, widest = np.full_like(cells.sample, (given.background - stack.offset) / stack.scale), None
    noise = None if given.noise is None else given.noise / unit
    if given.min_diameter is None:
        sigma = _choose_blur(stack, cells, find_levels(stack, cells, background, _FIRST_BLUR, noise), noise)
    else:
        sigma = min(given.min_diameter / pixel / _DIAMETER, max(stack.data.shape[1:]) / _DIAMETER)
    del cells
    cells = summarise(stack, sigma)
    levels = find_levels(stack, cells, background, sigma, noise)
    if given.threshold is None:
        weak = np.maximum(_WEAK * levels.noise, _FAINTEST * levels.contrast)
        strong = np.maximum(_STRONG * levels.noise, 3 * _FAINTEST * levels.contrast)
        usual = _LV * levels.dim
    else:
        weak = strong = usual = np.full_like(background, given.threshold / unit)
    found = {
        "polarity": "dark" if dark else "bright",
        "background": float(np.median(cells.pick(background))) * stack.scale + stack.offset,
        "noise": levels.typical_noise / stack.noise_gain(sigma) * unit,
        "threshold": float(np.median(cells.pick(np.maximum(weak, usual)))) * unit,
        "min_diameter": _DIAMETER * sigma * pixel,
        "max_diameter": widest and widest * pixel,
    }
    # The highest pixel of a cell lies about one standard deviation above its vessel.
    signal = max(levels.contrast - levels.typical_noise, 0) / max(
        cells.grain if noise is None else noise, 1e-3 * levels.contrast, 1e-9
    )
    mask = scratch(stack.data.shape, np.uint8)
    if levels.contrast or given.threshold is not None:
        _mark(mask, stack, sigma, background, weak, usual, strong)
    return mask.view(np.bool_), found, signal


def _choose_blur(stack: Stack, cells: Cells, levels: Levels, noise: float | None) -> float:
    """The least blur that lifts the vessels well clear of the noise."""
    if not levels.contrast:
        return _BLURS[1]
    width = typical_width(cells, levels)
    grain = (cells.grain if noise is None else noise) * stack.noise_gain(_FIRST_BLUR)
    # Against texture, blurring helps only while it is narrower than the vessels. Wide ones are mottled themselves.
    wishes = (
        _WSNR * grain / levels.contrast,
        min(_SNR * levels.typical_noise / levels.contrast, width / 3),
        min(width / _WMIN, 1.5),
    )
    return round(float(np.clip(max(wishes), *_BLURS)), 1)


def _mark(
    mask: NDArray[np.uint8], stack: Stack, sigma: float, background: Greys, weak: Greys, usual: Greys, strong: Greys
) -> None:
    """Set the pieces that rise above `weak`, reach `strong` somewhere, and are larger than a speck of noise."""

    def classify(data: NDArray[Any], block: Block) -> None:
        heights = stack.smoothed(data, block, sigma)
        heights -= at_pixels(background, block.padded)
        level = at_pixels(usual, block.core)
        if usual is not weak:
            # A dim vessel ends at half of its own height, and the glow round a bright one is no part of it.
            peaks = ndimage.maximum_filter(heights, 2 * reach + 1)[block.inner]
            level.clip(_LO * peaks, _HI * peaks, out=level)
            np.maximum(level, at_pixels(weak, block.core), out=level)
        heights = heights[block.inner]
        inside = heights > level
        if stack.imaged is not None:
            inside &= stack.imaged[block.core[1:]]
        mask[block.core] = inside
        sure[block.core] = inside & (heights > at_pixels(strong, block.core))

    reach = np.minimum(_PEAK_REACH / np.array(stack.spacing), np.array(mask.shape) - 1).astype(int)
    sure = scratch(mask.shape, np.uint8)
    each_block(classify, stack.data, overlap=(stack.reach(sigma) + reach).tolist())
    pieces = find_pieces(mask, 1)
    depth = max(1.0, min(math.sqrt(_SPECK) * stack.sigmas(sigma)[0], len(mask)) / 2)
    pieces.paint((pieces.sizes < _SPECK * sigma**2 * depth) | (replace(pieces, mask=sure).count_set() == 0), 0)
