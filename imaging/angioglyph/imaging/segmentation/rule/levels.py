"""How much the background varies, and how far the vessels stand above it, from place to place."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import Flags, Greys
from angioglyph.imaging.segmentation.rule.binning import BIN, Bins, Stack, blurred, evened

_LIKELY, _SURE = 3.5, 5.0  # standard deviations; noise seldom reaches the one, and all but never the other
_DETAIL = 2.5  # standard deviations by which a sure crest tops the bins round it
_FAINT, _GLARING = 0.2, 6.0  # of a typical vessel's height; crests beyond these have no say in the levels
_FEW = 24  # bins; a crest this long is a vessel's, not a hot spot's
_RUN = 10  # blurs; a peak of noise is shorter
_NOISE_AROUND, _VESSELS_AROUND = 8, 5  # bins over which each is averaged
_RESOLUTION = 1e-6  # of the image's range; single precision knows no smaller noise


@dataclass(frozen=True, eq=False)
class Levels:
    """Maps of the bins of a blurred stack, and their typical values."""

    background: Greys
    noise: Greys  # the standard deviation of the background
    dim: Greys  # the height of the dimmer vessels near by
    typical_noise: float
    contrast: float  # the height of a typical vessel; zero when none stands out


def find_levels(
    stack: Stack, bins: Bins, background: Greys, sigma: float, noise: float | None, contrast: float | None = None
) -> Levels:
    """Of a stack blurred by `sigma`. Its `noise` before the blur, and its `contrast`, are found unless given."""
    least = max((bins.grain if noise is None else noise) * stack.noise_gain(sigma), _RESOLUTION)
    if noise is None:
        if bins.grain < stack.step / 2:  # with so little noise, rounding leaves terraces that no blur removes
            least = max(least, 0.3 * stack.step)
        spread, typical = _find_noise(stack, bins, background, least)
    else:
        spread, typical = np.full_like(background, least), least
    # On a slope, and at the frame, where the blur has fewer pixels to average, the background is less sure.
    np.maximum(spread, 0.2 * ndimage.morphological_gradient(background, (1, 3, 3)), out=spread)
    spread[:, [0, -1]] *= 1.25
    spread[:, :, [0, -1]] *= 1.25
    slices = 2 * min(round(BIN / stack.spacing[0]), len(background) - 1) + 1
    heights = bins.high - background
    tops = ndimage.maximum_filter(heights, (slices, 3, 3))
    crests = _on_crests(bins, heights, tops)
    # Where the background was missed, as on a steep dome of light, the image is high but shows no detail.
    sure = crests & (heights > _SURE * spread) & (bins.high - evened(bins.high) > _DETAIL * spread)
    crests &= _long_stretches(heights > _LIKELY * spread, sure, stack.spacing[0], _RUN * sigma)
    if contrast is not None:
        crests &= (tops > _FAINT * contrast) & (tops < _GLARING * contrast)
    if not crests.any():
        return Levels(background, spread, np.zeros_like(background), typical, 0.0)
    del heights
    contrast = contrast or _typical_height(tops[crests], _FEW * min(slices, 3))
    tops /= contrast
    dim = _lower_envelope(tops, crests & (tops > _FAINT) & (tops < _GLARING), slices)
    return Levels(background, spread, contrast * dim, typical, contrast)


def typical_width(bins: Bins, levels: Levels) -> float:
    """Of the vessels, in pixels: twice their area over their outline."""
    level = bins.pick(levels.background) + np.maximum(bins.pick(levels.dim) / 2, 2 * bins.pick(levels.noise))
    outline = np.count_nonzero((bins.pick(bins.low) <= level) & (bins.pick(bins.high) > level))
    return float(2 * BIN * np.count_nonzero(bins.pick(bins.sample) > level) / max(int(outline), 1))


def _find_noise(stack: Stack, bins: Bins, background: Greys, least: float) -> tuple[Greys, float]:
    """From the dips below the background, which no vessel makes. So the tissue's own texture counts as noise."""
    dips = (background - bins.sample).clip(0) * bins.imaged
    found = bins.pick(dips)
    typical = max(1.4826 * float(np.median(found[found > 0])) if found.any() else 0.0, least)
    spread = blurred(np.minimum(dips / typical, 10) ** 2, _NOISE_AROUND) + np.float32(0.01)
    spread /= blurred(dips > 0, _NOISE_AROUND) + np.float32(0.01)
    spread **= 0.4  # less than the square root: drawn towards the typical value, as each local one rests on few bins
    if stack.scale < 0 <= stack.offset:
        # Dark vessels take a share of the light, and so does the texture of the tissue round them.
        light = (stack.offset / -stack.scale - background).clip(_RESOLUTION)
        spread *= np.sqrt((light / np.median(bins.pick(light))).clip(0.3, 3))
    return np.maximum(typical * spread, least), typical


def _on_crests(bins: Bins, heights: Greys, tops: Greys) -> Flags:
    """Bins about as high as any near by, and next to a wall: so a vessel counts by its length, not by its area."""
    crests: Flags = (heights > 0.8 * tops) & bins.imaged
    crests &= bins.high - ndimage.minimum_filter(bins.low, (1, 3, 3)) > heights / 2
    return crests


def _long_stretches(likely: Flags, sure: Flags, z_step: float, length: float) -> Flags:
    """The pieces of `likely` that run for `length` pixels, and hold nearly enough `sure` bins to do so too."""
    length = min(length, BIN * max(likely.shape[1:]) / 2)
    labels, count = ndimage.label(likely, np.ones((3, 3, 3)))
    boxes, sides = ndimage.find_objects(labels), (min(z_step, BIN), BIN, BIN)
    kept = np.zeros(count + 1, bool)
    for label in np.flatnonzero(np.bincount(labels[sure & likely]) >= max(length / BIN - 1, 1)):
        spans = ((span.stop - span.start - 1) * side for span, side in zip(boxes[label - 1], sides, strict=True))
        kept[label] = math.hypot(*spans) >= length
    return np.asarray(kept[labels])


def _typical_height(heights: Greys, few: int) -> float:
    """The median, without the faint ridges that outnumber the vessels of a sparse image."""
    ordered = np.sort(heights)
    high = ordered[-min(max(few, len(ordered) // 50), (len(ordered) + 1) // 2)]
    kept = ordered[ordered > _FAINT * max(np.quantile(ordered, 0.75), high / 2)]
    return float(kept[len(kept) // 2])


def _lower_envelope(heights: Greys, crests: Flags, slices: int) -> Greys:
    """The local geometric mean of the crests' heights, lowered by their spread. Far from any, that of them all.

    Evenly stained vessels keep their own height, whose half gives their true width. Where the stain varies, the
    dim stretches set the level, so that vessels do not break there.
    """

    def around(values: NDArray[Any]) -> Greys:
        return blurred(ndimage.uniform_filter1d(values, 3 * slices, axis=0, output=np.float32), _VESSELS_AROUND)

    prior = np.float32(0.04 / (slices + 1))
    logs = np.log(heights, out=np.zeros_like(heights), where=crests)
    weight = around(crests) + prior
    mean = around(logs) / weight
    variance = ((around(logs**2) + prior * np.mean(logs[crests] ** 2)) / weight - mean**2).clip(0)
    envelope: Greys = np.exp(mean - np.minimum(7 * variance, 2.2 * np.sqrt(variance)))
    return envelope
