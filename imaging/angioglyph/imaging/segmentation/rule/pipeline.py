"""Grey images: find the polarity, background, blur and levels, each unless it is given, and then the vessels."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from angioglyph.imaging.arrays import Flags, Greys
from angioglyph.imaging.blocks import scratch
from angioglyph.imaging.options import ImageOptions
from angioglyph.imaging.segmentation.intensities import Intensities
from angioglyph.imaging.segmentation.rule.background import find_background
from angioglyph.imaging.segmentation.rule.binning import Bins, Stack, bin_stack
from angioglyph.imaging.segmentation.rule.levels import Levels, find_levels, typical_width
from angioglyph.imaging.segmentation.rule.polarity import has_dark_vessels
from angioglyph.imaging.segmentation.rule.thresholding import Thresholds, threshold_vessels, without_thinner

# Blurs are standard deviations, in pixels.
_FIRST_BLUR = 1.0  # for a first look, from which the blur is chosen
_LEAST_BLUR, _MOST_BLUR = 0.6, 2.5
_DIAMETER = 3.0  # in blurs: the thinnest vessel that keeps most of its height and its width
_OVER_GRAIN, _OVER_TEXTURE = 12, 15  # how many times its noise a blurred vessel should stand


def segment_by_rule(
    data: Any, values: Intensities, imaged: Flags | None, spacing: tuple[float, ...], given: ImageOptions
) -> tuple[Flags, dict[str, Any], float]:
    """The vessels of a (z, y, x) stack, the settings that found them, and their height over the noise."""
    stack, pixel = _as_stack(data, values, imaged, spacing), spacing[-1]

    def background_of(bins: Bins) -> tuple[Greys, float | None]:
        if given.background is None:
            return find_background(bins, given.max_diameter and given.max_diameter / pixel)
        return np.full_like(bins.sample, (given.background - stack.offset) / stack.scale), None

    bins = bin_stack(stack, _FIRST_BLUR)
    dark = has_dark_vessels(bins) if given.polarity is None else given.polarity == "dark"
    if dark:
        stack, bins = replace(stack, scale=-stack.scale), bins.inverted()
    unit = abs(stack.scale)
    noise = None if given.noise is None else given.noise / unit
    if noise is None and given.background is not None:  # dips below a stated level say nothing of the noise
        noise = bins.grain
    background, widest = background_of(bins)
    if given.min_diameter is None:
        sigmas = [
            _choose_blur(stack, bins, find_levels(stack, bins, background, _FIRST_BLUR, noise), noise),
            _MOST_BLUR,
        ]
    else:
        sigmas = [min(given.min_diameter / pixel / _DIAMETER, _MOST_BLUR)]
    for sigma in dict.fromkeys(sigmas):
        bins = bin_stack(stack, sigma)
        if sigma > 2 * _FIRST_BLUR:  # the median of sparse photons lies far below their mean until they are blurred
            background, widest = background_of(bins)
        levels = find_levels(stack, bins, background, sigma, noise)
        # The highest pixel of a bin lies about one standard deviation above its vessel.
        signal = max(levels.contrast - levels.typical_noise, 0)
        signal /= max(bins.grain if noise is None else noise, 1e-3 * signal, 1e-9)
        if signal > 1.2:  # else what stood out at first may have been chance
            break
    thresholds = (
        Thresholds.found(levels) if given.threshold is None else Thresholds.flat(levels, given.threshold / unit)
    )
    found = {
        "polarity": "dark" if dark else "bright",
        "background": float(np.median(bins.pick(background))) * stack.scale + stack.offset,
        "noise": levels.typical_noise / stack.noise_gain(sigma) * unit,
        "threshold": float(np.median(np.maximum(bins.pick(thresholds.weak), bins.pick(thresholds.usual)))) * unit,
        "min_diameter": _DIAMETER * sigma * pixel,
        "max_diameter": widest and widest * pixel,
    }
    blank = not levels.contrast and given.threshold is None
    del bins, levels
    mask = scratch(stack.data.shape, bool) if blank else threshold_vessels(stack, sigma, thresholds)
    if given.min_diameter is not None:
        mask = without_thinner(mask, given.min_diameter / pixel, stack.spacing)
    return mask, found, signal


def _choose_blur(stack: Stack, bins: Bins, levels: Levels, noise: float | None) -> float:
    """The least blur that lifts the vessels well clear of the noise."""
    if not levels.contrast:
        return _MOST_BLUR
    width = typical_width(bins, levels)
    grain = bins.grain if noise is None else noise
    ladder = np.arange(_LEAST_BLUR, _MOST_BLUR, 0.1).tolist()
    for_grain = next(
        (sigma for sigma in ladder if _OVER_GRAIN * grain * stack.noise_gain(sigma) < levels.contrast), _MOST_BLUR
    )
    # Against texture, a blur helps only while it is narrower than the vessels.
    for_texture = min(_OVER_TEXTURE * levels.typical_noise / levels.contrast, width / _DIAMETER)
    for_mottling = min(width / 20, 1.5)  # of wide vessels, by their blood cells
    return round(min(max(for_grain, for_texture, for_mottling, _LEAST_BLUR), _MOST_BLUR), 1)


def _as_stack(data: Any, values: Intensities, imaged: Flags | None, spacing: tuple[float, ...]) -> Stack:
    sample = values.planes[:, ::3, ::3].astype(np.float64)
    low, middle, high = np.quantile(sample, [0.001, 0.5, 0.999]).tolist()
    scale = (high - low) or (float(values.high) - float(values.low)) or 1.0
    shades = np.unique(sample)
    return Stack(
        data,
        tuple(side / spacing[-1] for side in (spacing[-1], *spacing)[-3:]),
        imaged,
        offset=middle,
        scale=scale,
        step=float(np.diff(shades).min()) / scale if len(shades) >= 8 else 0.0,
        hot=high + scale if values.high > high + scale else math.inf,
    )
