"""Grey images: find the polarity, background, blur and levels, each unless it is given, and then the vessels."""

import math
from collections.abc import Mapping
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

_OF_THE_STACK = ("offset", "scale", "step", "hot")


def segment_by_rule(
    data: Any, values: Intensities, imaged: Flags | None, spacing: tuple[float, ...], given: ImageOptions
) -> tuple[Flags, dict[str, Any], float, dict[str, float]]:
    """The vessels of a (z, y, x) stack, the settings that found them, their height over the noise, and a fit."""
    stack, pixel = _as_stack(data, values, imaged, spacing), spacing[-1]
    bins = bin_stack(stack, _FIRST_BLUR)
    dark = has_dark_vessels(bins) if given.polarity is None else given.polarity == "dark"
    if dark:
        stack, bins = replace(stack, scale=-stack.scale), bins.inverted()
    unit, noise = abs(stack.scale), _stated_noise(stack, bins, given)
    background, widest = _background(stack, bins, pixel, given)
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
            background, widest = _background(stack, bins, pixel, given)
        levels = find_levels(stack, bins, background, sigma, noise)
        # The highest pixel of a bin lies about one standard deviation above its vessel.
        signal = max(levels.contrast - levels.typical_noise, 0)
        signal /= max(bins.grain if noise is None else noise, 1e-3 * signal, 1e-9)
        if signal > 1.2:  # else what stood out at first may have been chance
            break
    thresholds = _thresholds(stack, levels, given)
    found = {
        "polarity": "dark" if dark else "bright",
        "background": float(np.median(bins.pick(background))) * stack.scale + stack.offset,
        "noise": levels.typical_noise / stack.noise_gain(sigma) * unit,
        "threshold": float(np.median(np.maximum(bins.pick(thresholds.weak), bins.pick(thresholds.usual)))) * unit,
        "min_diameter": _DIAMETER * sigma * pixel,
        "max_diameter": widest and widest * pixel,
    }
    fit = {name: getattr(stack, name) for name in _OF_THE_STACK} | {"sigma": sigma, "contrast": levels.contrast}
    del bins, levels
    return _marked(stack, fit, thresholds, pixel, given), found, signal, fit


def repeat_rule(data: Any, spacing: tuple[float, ...], fit: Mapping[str, float], given: ImageOptions) -> Flags:
    """The vessels of another part of a stack. Background and noise are its own; blur and contrast are the `fit`'s."""
    pixel, sigma = spacing[-1], fit["sigma"]
    stack = Stack(data, tuple(side / pixel for side in spacing), None, *(fit[name] for name in _OF_THE_STACK))
    bins = bin_stack(stack, sigma if sigma > 2 * _FIRST_BLUR else _FIRST_BLUR)
    noise, background = _stated_noise(stack, bins, given), _background(stack, bins, pixel, given)[0]
    levels = find_levels(stack, bin_stack(stack, sigma), background, sigma, noise, fit["contrast"])
    return _marked(stack, {**fit, "contrast": levels.contrast}, _thresholds(stack, levels, given), pixel, given)


def _stated_noise(stack: Stack, bins: Bins, given: ImageOptions) -> float | None:
    if given.noise is not None:
        return given.noise / abs(stack.scale)
    return None if given.background is None else bins.grain  # dips below a stated level say nothing of the noise


def _background(stack: Stack, bins: Bins, pixel: float, given: ImageOptions) -> tuple[Greys, float | None]:
    if given.background is None:
        return find_background(bins, given.max_diameter and given.max_diameter / pixel)
    return np.full_like(bins.sample, (given.background - stack.offset) / stack.scale), None


def _thresholds(stack: Stack, levels: Levels, given: ImageOptions) -> Thresholds:
    if given.threshold is None:
        return Thresholds.found(levels)
    return Thresholds.flat(levels, given.threshold / abs(stack.scale))


def _marked(stack: Stack, fit: Mapping[str, float], thresholds: Thresholds, pixel: float, given: ImageOptions) -> Flags:
    if not fit["contrast"] and given.threshold is None:
        return scratch(stack.data.shape, bool)
    mask = threshold_vessels(stack, fit["sigma"], thresholds)
    return mask if given.min_diameter is None else without_thinner(mask, given.min_diameter / pixel, stack.spacing)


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
