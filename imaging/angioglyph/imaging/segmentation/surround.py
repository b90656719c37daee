"""The blank surround of an image: the corners of a fundus photograph, or the padding of a turned or stitched one."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import Flags

_SMALLEST = 48  # pixels
_WORKING_SIZE = 512  # pixels; a larger image is judged on a sample of them
_ONWARD = 32  # pixels
_RIM = 3  # pixels of that sample; the field's edge is blurred, and is left out


def find_imaged(planes: NDArray[Any]) -> Flags | None:
    """The part of the frame that shows anything, from some slices as (z, y, x). None when all of it does."""
    height, width = planes.shape[1:]
    if min(height, width) < _SMALLEST:
        return None
    step = min(-(-max(height, width) // _WORKING_SIZE), min(height, width) // _SMALLEST)
    fields = []
    for plane in planes:
        grey = plane[::step, ::step].astype(np.float64)
        field = _field(grey, 0.01)
        # A white surround must be larger, as a glare may reach the frame.
        if field is None and (field := _field(-grey, 0.08)) is None:
            return None
        fields.append(field)
    shared = ndimage.minimum_filter(np.all(fields, axis=0), 2 * _RIM + 1)
    if shared.mean() < 0.2:
        return None
    imaged: Flags = shared.repeat(step, 0).repeat(step, 1)[:height, :width]
    return imaged


@contextmanager
def continued(mask: Flags, imaged: Flags | None) -> Iterator[None]:
    """For a while, carry a mask's vessels on into the surround, so that they are cut at its edge and end in no tip."""
    if imaged is None:
        yield
        return
    distances, nearest = ndimage.distance_transform_edt(~imaged, return_indices=True)
    y, x = np.nonzero(~imaged & (distances <= _ONWARD))
    before = mask[..., y, x]
    mask[..., y, x] = before | mask[..., nearest[0, y, x], nearest[1, y, x]]
    yield
    mask[..., y, x] = before


def _field(raw: NDArray[np.float64], least: float) -> Flags | None:
    """One broad piece with a sharp edge, in a flat, dark surround that reaches the frame and fills `least` of it.

    Vessels on a black background are not broad, or have black between them. The dark corners of uneven light have
    no sharp edge.
    """
    grey = ndimage.gaussian_filter(raw, 1)
    black, middle, brightest = np.quantile(grey, [0.005, 0.75, 0.995])
    dark = grey <= black + 0.12 * (middle - black)
    labels, _ = ndimage.label(dark)
    sizes = np.bincount(labels.ravel())
    outer = np.zeros(len(sizes), bool)
    outer[np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = True
    outer &= sizes > 0.002 * grey.size
    outer[0] = False
    field: Flags = ~outer[labels]
    if not 0.35 < field.mean() < 1 - least or dark[field].mean() > 0.05:
        return None
    depth = ndimage.distance_transform_cdt(field)
    reach = max(min(grey.shape) // 16, 4)
    broad = ndimage.maximum_filter(depth > reach, 2 * reach + 1)
    if broad.sum() < 0.95 * field.sum() or depth.max() < max(min(grey.shape) / 4, 5 * _RIM):
        return None
    labels, _ = ndimage.label(field)
    field &= (np.bincount(labels[broad], minlength=labels.max() + 1) > 0)[labels]  # without any lettering
    if _flanked(field)[~field].mean() > 0.1:  # dark vessels that run in from the frame
        return None
    inside, blank = np.median(grey[field]), np.median(grey[~field])
    edge, further = (grey[(depth >= near) & (depth < near + _RIM)] - blank for near in (_RIM, 4 * _RIM))
    clear = max(0.04 * (brightest - blank), 5 * np.median(np.abs(raw - grey)[~field]))
    if np.median(edge) < max(0.25 * (inside - blank), 0.7 * np.median(further)):
        return None
    if np.quantile(further, 0.25) < max(clear, 0.3 * np.median(further)):  # tissue, fenced off by vessels
        return None
    # One wide vessel is broad too, but it holds only noise. White noise leaves 0.27 as much in this band as below it.
    core = depth > 4 * _RIM
    band, grain = np.abs(grey - ndimage.gaussian_filter(raw, 3))[core].mean(), np.abs(raw - grey)[core].mean()
    return field if band > 0.35 * grain + 0.005 * (inside - blank) else None


def _flanked(field: Flags) -> Flags:
    """Where the field lies on both sides, along a row or a column."""
    flanked = np.zeros_like(field)
    for axis in (0, 1):
        before = field.cumsum(axis)
        flanked |= (before > 0) & (before < field.sum(axis, keepdims=True))
    return flanked
