"""Segment a thin section, where a vessel may be a mere dot, and only its brightness tells it from the tissue."""

import numpy as np
from scipy import ndimage

from angioglyph.imaging.arrays import Flags, Greys, enlarged
from angioglyph.imaging.options import RULE_OPTIONS, ImageOptions
from angioglyph.imaging.segmentation.noise import blurred_noise, measure_levels
from angioglyph.imaging.segmentation.preparation import Prepared
from angioglyph.imaging.segmentation.result import Segmentation

_SQUARE, _N_SQUARES = 12, 96  # pixels at least, and along the longer side at most; the background is a median of these
_SURE = 5.5  # standard deviations of the background
_FAINTEST = 0.7  # of Otsu's threshold; a profile reaches this somewhere
_LEAST_AREA = 6  # pixels
_NEIGHBOURS = np.ones((3, 3))


def segment_profiles(ready: Prepared, given: ImageOptions) -> Segmentation:
    """A profile stands clear of the noise and of the tissue's own stain, and its wall lies at half its own height."""
    from skimage.filters import threshold_otsu

    plane = ready.values.planes[0]
    imaged = np.ones(plane.shape, bool) if ready.imaged is None else ready.imaged
    grey = (plane - np.float64(np.median(plane[imaged]))).astype(np.float32) * imaged
    low, high = np.quantile(ndimage.uniform_filter(grey, 3) - ndimage.uniform_filter(grey, 41), [0.001, 0.999])
    dark = given.polarity == "dark" if given.polarity else -low > high
    levelled = _levelled(-grey if dark else grey) * imaged
    heights = ndimage.gaussian_filter(levelled, 1)
    floor = _SURE * blurred_noise(plane, heights[imaged])
    mask = np.zeros(plane.shape, bool)
    if (stained := heights[heights > floor]).size > _LEAST_AREA:
        # Without the background, which would outweigh a few profiles; and capped, so that no glare decides.
        sample = np.concatenate([stained.clip(max=np.quantile(stained, 0.98)), np.zeros(4 * stained.size)])
        seeds = heights > max(floor, _FAINTEST * float(threshold_otsu(sample)))
        # Blur widens a dot, so walls are placed with less of it where the noise allows.
        is_clear = np.median(stained) > 3 * floor
        mask = _to_half_height(ndimage.gaussian_filter(levelled, 0.5) if is_clear else heights, seeds, floor / 2)
    background, signal = measure_levels(plane[None], mask[None], imaged)
    settings = {"kind": "grey", "polarity": "dark" if dark else "bright", **dict.fromkeys(RULE_OPTIONS)}
    return Segmentation(ready, mask, ready.imaged, settings | {"segmenter": "section"}, signal, background)


def _levelled(grey: Greys) -> Greys:
    step = max(_SQUARE, max(grey.shape) // _N_SQUARES)
    padded = np.pad(grey, [(0, -n % step) for n in grey.shape], "symmetric")
    squares = padded.reshape(len(padded) // step, step, -1, step).swapaxes(1, 2)
    # The mean of each square's middle half, which neither a profile nor whole grey levels pull aside.
    ordered = np.sort(squares.reshape(*squares.shape[:2], -1))
    levels = ordered[..., step**2 // 4 : -(step**2) // 4].mean(axis=2)
    # A median would round off the corners of the tissue, and leave them standing out.
    plateaus = ndimage.maximum_filter(ndimage.grey_opening(levels, 7), 3)
    background = np.maximum(ndimage.median_filter(levels, 11), ndimage.maximum_filter(plateaus, 3))
    return grey - enlarged(background, step, grey.shape)


def _to_half_height(heights: Greys, stained: Flags, least: float) -> Flags:
    """Each pixel is held against the nearest seed, so that a bright profile does not swallow a dim one beside it."""
    from skimage.morphology import skeletonize

    seeds, count = ndimage.label(stained, _NEIGHBOURS)
    if not count:
        return np.zeros(heights.shape, bool)
    own, values = seeds[seeds > 0], heights[seeds > 0].astype(np.float64)
    # Near the top of its heights, yet no slave to one bright spot.
    tops = np.bincount(own, values**5)[1:] / np.bincount(own, values**4)[1:]
    nearest = ndimage.distance_transform_edt(seeds == 0, return_distances=False, return_indices=True)
    inside = heights > (0.53 * tops).clip(least)[seeds[*nearest] - 1]
    labels, count = ndimage.label(inside | skeletonize(seeds > 0), _NEIGHBOURS)  # so that a dim stretch parts none
    sizes, n_seeded = (np.bincount(part, minlength=count + 1) for part in (labels.ravel(), labels[seeds > 0]))
    return np.asarray((labels > 0) & ((n_seeded > 0) & (sizes >= _LEAST_AREA))[labels])
