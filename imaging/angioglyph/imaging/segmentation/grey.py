"""Grey images: find the polarity, background, blur and levels, each unless it is given, and then the vessels."""

from dataclasses import replace
from typing import Any

import numpy as np

from angioglyph.imaging.blocks import scratch
from angioglyph.imaging.segmentation.background import find_background
from angioglyph.imaging.segmentation.cells import Cells, Flags, Greys, Stack, summarise
from angioglyph.imaging.segmentation.levels import Levels, find_levels, typical_width
from angioglyph.imaging.segmentation.marking import Thresholds, mark_vessels, without_thinner
from angioglyph.imaging.segmentation.polarity import has_dark_vessels
from angioglyph.imaging.segmentation.settings import Settings

# Blurs are standard deviations, in pixels.
_FIRST_BLUR = 1.0  # for a first look, from which the blur is chosen
_LEAST_BLUR, _MOST_BLUR = 0.6, 2.5
_DIAMETER = 3.0  # in blurs: the thinnest vessel that keeps most of its height and its width
_OVER_GRAIN, _OVER_TEXTURE = 12, 15  # how many times its noise a blurred vessel should stand


def segment_grey(stack: Stack, given: Settings, pixel: float) -> tuple[Flags, dict[str, Any], float]:
    """The vessels, the settings that found them, and their height over the noise from pixel to pixel.

    Diameters in the settings are in the unit of `pixel`, the pixel's width.
    """

    def background_of(cells: Cells) -> tuple[Greys, float | None]:
        if given.background is None:
            return find_background(cells, given.max_diameter and given.max_diameter / pixel)
        return np.full_like(cells.sample, (given.background - stack.offset) / stack.scale), None

    cells = summarise(stack, _FIRST_BLUR)
    dark = has_dark_vessels(cells) if given.polarity is None else given.polarity == "dark"
    if dark:
        stack, cells = replace(stack, scale=-stack.scale), cells.inverted()
    unit = abs(stack.scale)
    noise = None if given.noise is None else given.noise / unit
    if noise is None and given.background is not None:  # dips below a stated level say nothing of the noise
        noise = cells.grain
    background, widest = background_of(cells)
    if given.min_diameter is None:
        sigmas = [
            _choose_blur(stack, cells, find_levels(stack, cells, background, _FIRST_BLUR, noise), noise),
            _MOST_BLUR,
        ]
    else:
        sigmas = [min(given.min_diameter / pixel / _DIAMETER, _MOST_BLUR)]
    for sigma in dict.fromkeys(sigmas):
        cells = summarise(stack, sigma)
        if sigma > 2 * _FIRST_BLUR:  # the median of sparse photons lies far below their mean until they are blurred
            background, widest = background_of(cells)
        levels = find_levels(stack, cells, background, sigma, noise)
        # The highest pixel of a cell lies about one standard deviation above its vessel.
        signal = max(levels.contrast - levels.typical_noise, 0)
        signal /= max(cells.grain if noise is None else noise, 1e-3 * signal, 1e-9)
        if signal > 1.2:  # else what stood out at first may have been chance
            break
    thresholds = (
        Thresholds.found(levels) if given.threshold is None else Thresholds.flat(levels, given.threshold / unit)
    )
    found = {
        "polarity": "dark" if dark else "bright",
        "background": float(np.median(cells.pick(background))) * stack.scale + stack.offset,
        "noise": levels.typical_noise / stack.noise_gain(sigma) * unit,
        "threshold": float(np.median(np.maximum(cells.pick(thresholds.weak), cells.pick(thresholds.usual)))) * unit,
        "min_diameter": _DIAMETER * sigma * pixel,
        "max_diameter": widest and widest * pixel,
    }
    blank = not levels.contrast and given.threshold is None
    del cells, levels
    mask = scratch(stack.data.shape, bool) if blank else mark_vessels(stack, sigma, thresholds)
    if given.min_diameter is not None:
        mask = without_thinner(mask, given.min_diameter / pixel, stack.spacing)
    return mask, found, signal


def _choose_blur(stack: Stack, cells: Cells, levels: Levels, noise: float | None) -> float:
    """The least blur that lifts the vessels well clear of the noise."""
    if not levels.contrast:
        return _MOST_BLUR
    width = typical_width(cells, levels)
    grain = cells.grain if noise is None else noise
    ladder = np.arange(_LEAST_BLUR, _MOST_BLUR, 0.1).tolist()
    for_grain = next(
        (sigma for sigma in ladder if _OVER_GRAIN * grain * stack.noise_gain(sigma) < levels.contrast), _MOST_BLUR
    )
    # Against texture, a blur helps only while it is narrower than the vessels.
    for_texture = min(_OVER_TEXTURE * levels.typical_noise / levels.contrast, width / _DIAMETER)
    for_mottling = min(width / 20, 1.5)  # of wide vessels, by their blood cells
    return round(min(max(for_grain, for_texture, for_mottling, _LEAST_BLUR), _MOST_BLUR), 1)
