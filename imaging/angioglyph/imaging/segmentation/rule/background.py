"""What each slice would look like without its vessels, which are taken to be bright.

A tube cuts every slice in a shape no wider than itself, so slices are treated one by one. That also follows the
loss of light with depth.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import PLANE, Flags, Greys
from angioglyph.imaging.segmentation.rule.binning import BIN, Bins, blurred, evened

_NARROW = 7  # bins; whatever is narrower may be a vessel, and whatever is wider must show walls
_COMMON = 0.03  # of the field; where wide vessels fill this much, dim ones with soft walls are expected too
_SOFT = 31  # bins; the widest of those
_STEEP = 0.3  # a wall falls by this share of its height within two bins
_TALL = 1.5  # and by this many times the tissue's scatter


def find_background(bins: Bins, widest: float | None) -> tuple[Greys, float]:
    """The background of each bin, and the widest vessel that it leaves standing (`widest`, if given), in pixels."""
    if widest is None and (shades := two_shades(bins)):
        return np.full_like(bins.sample, shades[0]), float(BIN * max(bins.imaged.shape))
    window = _NARROW if widest is None else 2 * math.ceil(widest / BIN / 2) + 1
    floor = _floor(bins.low, min(window, 2 * max(bins.imaged.shape) + 1))
    lift, scatter, bright = _above(bins, floor)
    least = max(scatter, 0.2 * bright)  # whatever stands this high is surely no tissue
    wide = np.zeros(floor.shape, bool)
    if widest is None:
        slices = zip(floor, wide, bins.sample, strict=True)
        window = max(_lower_under_plateaus(*one, bins.imaged, least, bright / 2) for one in slices)
        if scatter < 0.16 * bright and bins.pick(wide).mean() > _COMMON:
            np.minimum(floor, _opened(bins.low, min(window, _SOFT)), out=floor)
            lift, scatter, _ = _above(bins, floor)
            least = max(scatter, 0.3 * least)
    floor = blurred(floor, 1)
    covered = wide | (bins.sample > floor + (lift + least))
    # An opening runs along the troughs of the noise; the tissue itself shows how far below its mean that is.
    tissue = bins.pick(bins.sample - floor)[~bins.pick(covered)]
    bare = np.where(covered, floor + np.float32(np.median(tissue) if tissue.size else lift), bins.sample)
    background = evened(local_median(bare, 2))
    # Any average falls short of the top of a dome of light. A second pass makes that good.
    background += evened(local_median(np.where(covered, np.float32(0), bare - background), 2))
    return background, float(window * BIN) if widest is None else widest


def two_shades(bins: Bins) -> tuple[float, float] | None:
    """The two levels of an evenly lit, evenly stained image that is crowded with vessels; None for any other.

    Its vessels may be fused into sheets of any size, under which no window reaches.
    """
    values = bins.pick(bins.sample)
    lowest, highest = np.quantile(values, [0.002, 0.998])
    upper = values > (lowest + highest) / 2
    if not 0.25 < upper.mean() < 0.9:
        return None
    # The inner halves hold the vessels' blurred edges.
    (darkest, dark), (light, lightest) = (
        np.quantile(values[~upper], [0.02, 0.4]),
        np.quantile(values[upper], [0.6, 0.98]),
    )
    scatter = max(dark - darkest, lightest - light, (highest - light) / 2)
    even = scatter < 0.7 * bins.grain + 0.02 * (light - dark) and light - dark > 2 * bins.grain
    return (float(dark), float(light)) if even else None


def local_median(values: Greys, step: int) -> Greys:
    """In each slice, the median of 5 × 5 bins that lie `step` apart."""
    footprint = np.zeros((1, 4 * step + 1, 4 * step + 1), bool)
    footprint[:, ::step, ::step] = True
    result: Greys = ndimage.median_filter(values, footprint=footprint, mode="nearest")
    return result


def _floor(values: Greys, window: int) -> Greys:
    """An opening that follows a slope right up to the frame, yet passes under a vessel that runs along it."""
    floor, half = _opened(values, window), window // 2
    continued = _opened(np.pad(values, ((0, 0), (half, half), (half, half)), "edge"), window)[:, half:-half, half:-half]
    result: Greys = np.minimum(continued, 2 * floor - ndimage.minimum_filter(floor, 2 * window - 1, axes=PLANE))
    return result


def _opened(values: Greys, window: int) -> Greys:
    result: Greys = ndimage.maximum_filter(ndimage.minimum_filter(values, window, axes=PLANE), window, axes=PLANE)
    return result


def _above(bins: Bins, floor: Greys) -> tuple[float, float, float]:
    """The tissue's height above a floor, the bounds of its scatter, and the height of bright vessels above it.

    Only the lowest quarter is taken for tissue, as vessels may cover the rest.
    """
    heights = bins.pick(bins.sample - blurred(floor, 1))
    few = min(max(0.002, 40 / heights.size), 0.02)  # where vessels are sparse, they are still more than this share
    lowest, tissue, common, rare = np.quantile(heights, [0.05, 0.25, 0.98, 1 - few]).tolist()
    bright = max(common, rare / 3)
    return tissue, 3.2 * (tissue - lowest), bright - tissue


def _lower_under_plateaus(floor: Greys, wide: Flags, sample: Greys, imaged: Flags, least: float, height: float) -> int:
    """In one slice, lower the floor under each wide vessel and mark it in `wide`. Gives the widest window needed.

    A wide vessel is a plateau with steep walls, unlike haze and uneven light; with no brighter vessels on it, unlike
    a section of tissue; and `height` above most of what lies around it, unlike tissue between two dark spots.
    """
    top, widest = floor.copy(), _NARROW
    drop = ndimage.maximum_filter(top - ndimage.minimum_filter(top, 5), 3)
    riders = sample - _opened(sample, _NARROW - 2)
    window = _NARROW
    while window < max(top.shape) and drop.max() > least:
        window = 2 * window + 1
        base = _opened(top, window)
        tall = ndimage.maximum_filter(top - base, 13)
        raised = (floor - base > np.maximum(least, 0.3 * tall)) & imaged
        if not 0 < raised.sum() < 0.6 * imaged.sum():
            continue
        labels, _ = ndimage.label(raised)
        rim = raised & ~ndimage.minimum_filter(raised | ~imaged, 3)
        steep = drop > np.maximum(_STEEP * np.maximum(tall, _means(labels, top - base, raised)[labels]), _TALL * least)
        owners = ndimage.maximum_filter(labels, 9)
        around = ~ndimage.maximum_filter(raised, 5) & imaged
        walled = (_means(labels, steep, rim) > 0.5) & (_means(labels, drop, rim) > 1.5 * _means(owners, drop, around))
        plain = _means(labels, riders > np.maximum(tall, 2 * least), raised) < 0.1
        brinks = _means(labels, sample, ndimage.maximum_filter(rim, 5))
        lofty = _means(owners, sample < brinks[owners] - max(least, height), around) > 0.7
        if (found := walled & plain & lofty)[1:].any():
            chosen = ndimage.maximum_filter(found[labels] & raised, 3)
            floor[chosen], wide[chosen], widest = base[chosen], True, window
    return widest


def _means(labels: NDArray[np.int32], values: NDArray[Any], among: Flags) -> NDArray[np.float64]:
    """For each label, the mean value of those of its bins that are `among` some; zero if none is."""
    count = labels.max() + 1
    sizes = np.bincount(labels[among], minlength=count).clip(1)
    return np.asarray(np.bincount(labels[among], values[among], count) / sizes)
