"""Pixels that were set and not imaged: the missing tiles of a mosaic, its padding, or a cleared outside."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import Flags, dilated

_WORKING_SIZE = 768  # pixels; a larger image is judged on a sample of them
_LEAST_SIDE = 13  # pixels of that sample
_MOST_ASPECT = 3.5  # a longer block may be a saturated vessel, unless it lies along the frame


def find_missing_tiles(planes: NDArray[Any]) -> Flags | None:
    """Areas of one exact value, with no blur at their edge, among noisy pixels. None if there are none.

    They are blocks that lie square to the frame, or else all that surrounds the tissue.
    """
    step = -(-max(planes.shape[1:]) // _WORKING_SIZE)
    sample = planes[:, ::step, ::step]
    if min(sample.shape[1:]) < 3 * _LEAST_SIDE:
        return None
    padded = np.pad(sample, ((0, 0), (0, 1), (0, 1)), "edge")
    flat = ((sample == padded[:, 1:, :-1]) & (sample == padded[:, :-1, 1:])).all(axis=0)
    cores = ndimage.minimum_filter(flat, _LEAST_SIDE)
    if not cores.any():
        return None
    labels, count = ndimage.label(ndimage.maximum_filter(cores, _LEAST_SIDE))
    missing: Flags = ndimage.maximum_filter(flat & dilated(labels > 0, _LEAST_SIDE), 5)
    if not _is_outside(labels > 0, sample[0], flat):
        missing[:] = False
    for label, box in enumerate(ndimage.find_objects(labels) if count < 100 else (), 1):
        around = tuple(slice(max(span.start - 6, 0), span.stop + 6) for span in box)
        block, sides = labels[around] == label, [span.stop - span.start for span in box]
        across = int(np.argmin(sides))
        is_padding = box[across].start == 0 or box[across].stop == flat.shape[across]
        if (is_padding or max(sides) < _MOST_ASPECT * min(sides)) and _is_tile(block, sample[0][around], flat[around]):
            missing[around] |= ndimage.maximum_filter(block, 5)
    if not 0 < missing.mean() < 0.85:
        return None
    return missing.repeat(step, 0).repeat(step, 1)[: planes.shape[1], : planes.shape[2]]


def _is_tile(block: Flags, grey: NDArray[Any], flat: Flags) -> bool:
    n_corners = np.count_nonzero(np.diff(np.diff(block, axis=0), axis=1))
    return bool(n_corners <= 4 + (dilated(block, 1) & ~block).sum() / 30) and _is_abrupt(block, grey, flat)


def _is_outside(blank: Flags, grey: NDArray[Any], flat: Flags) -> bool:
    """Whether it lies along most of the frame, round one broad piece. Vessels alone are never that."""
    if np.concatenate([*blank[[0, -1]], *blank.T[[0, -1]]]).mean() < 0.6 or blank.all():
        return False
    is_broad = ndimage.distance_transform_cdt(~blank).max() > min(blank.shape) / 10
    sizes = np.bincount(ndimage.label(~blank)[0].ravel())[1:]
    return bool(is_broad and sizes.max() > 0.9 * sizes.sum() and _has_detail(grey, ~dilated(blank, 8))) and _is_abrupt(
        blank, grey, flat
    )


def _has_detail(grey: NDArray[Any], inside: Flags) -> bool:
    """One wide vessel is broad too, but holds only noise, which a blur of five pixels leaves a fifth of."""
    values = grey.astype(np.float64)
    return bool(inside.any() and ndimage.uniform_filter(values, 5)[inside].std() > 0.6 * values[inside].std())


def _is_abrupt(block: Flags, grey: NDArray[Any], flat: Flags) -> bool:
    distances = ndimage.distance_transform_cdt(~block)
    near, far = distances == 3, distances == 6
    if not far.any() or flat[near].mean() > 0.7:
        return False
    steps = np.abs(grey.astype(np.float64) - float(grey[block][0]))
    return bool(np.median(steps[near]) > 0.7 * np.median(steps[far]))
