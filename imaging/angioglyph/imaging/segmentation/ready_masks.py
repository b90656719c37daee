"""Ready masks: two values, labels, or two values that compression or resizing has smudged."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import PLANE, Flags
from angioglyph.imaging.blocks import map_blocks
from angioglyph.imaging.options import Polarity
from angioglyph.imaging.segmentation.intensities import Intensities


def mask_level(values: Intensities) -> Any | None:
    """The value above which a mask is white, or None for a grey image."""
    if values.two_valued:
        return values.low
    if (level := label_level(values)) is not None:
        return level
    return halfway(values) if _is_smudged(values) else None


def halfway(values: Intensities) -> float:
    """The middle of the range."""
    return float(values.low) / 2 + float(values.high) / 2


def read_mask(data: Any, values: Intensities, level: Any, polarity: Polarity | None) -> tuple[Flags, Polarity]:
    """The vessels of a (z, y, x) mask, and whether they are its white or its black part. A blank one has none."""
    mask = map_blocks(lambda block: block > level, data, dtype=bool)
    if polarity is None:
        planes = values.planes > level if len(mask) == 1 else mask
        polarity = "dark" if is_inverted(planes, np.count_nonzero(mask) / mask.size) else "bright"
    if polarity == "dark" and values.low != values.high:
        np.logical_not(mask, out=mask)
    return mask, polarity


def is_inverted(white: Flags, share: float) -> bool:
    """For a mask, from some of its slices and the share of it that is white: the vessels are the lesser part.

    In a mask that is about half full, they are the part that keeps off the frame; or else, in a flat one, the part
    that holds together while the other lies in pieces.
    """
    if not 0.35 < share < 0.85:
        return share > 0.5
    rim = (white[:, [0, -1]].mean() + white[:, :, [0, -1]].mean()) / 2
    if abs(rim - 0.5) > 0.4:
        return bool(rim > 0.5)
    if len(white) == 1:
        sides = (white[0], ~white[0])
        pieces = [(np.bincount(ndimage.label(side)[0].ravel())[1:] > 8).sum() for side in sides]
        depths = [np.quantile(ndimage.distance_transform_cdt(side)[side], 0.99) for side in sides]
        for dark in (False, True):
            if pieces[1 - dark] > 4 * pieces[dark] + 4 and depths[dark] < 1.5 * depths[1 - dark]:
                return dark
    return share > 0.5


def label_level(values: Intensities) -> Any | None:
    """Labels are flat patches, right up to their edges, on a background that is their commonest value."""
    planes = values.planes
    usual = np.sort(planes[:, ::7, ::7], axis=None)
    candidates = (values.low, values.high, usual[len(usual) // 2])
    background = max(candidates, key=lambda value: np.count_nonzero(planes == value))
    blank = planes == background
    if blank.mean() < 0.25:
        return None
    level = values.low if background == values.low else np.nextafter(np.float64(background), -np.inf)
    if _are_classes(planes):
        return level
    pairs = steps = 0
    for grey, empty in ((planes, blank), (planes.swapaxes(1, 2), blank.swapaxes(1, 2))):
        both = ~(empty[:, 1:] | empty[:, :-1])
        both[:, 1:-1] &= empty[:, :-3] | empty[:, 3:]
        pairs += int(np.count_nonzero(both))
        steps += int(np.count_nonzero(both & (grey[:, 1:] != grey[:, :-1])))
    # Sparse photon counts are whole numbers too, but they lie alone.
    if steps >= 0.1 * pairs or pairs < 0.02 * np.count_nonzero(~blank) or _lie_alone(~blank):
        return None
    # In a coarsely rounded grey image, only the nearest shades meet the background.
    meeting = planes[ndimage.maximum_filter(blank, 3, axes=PLANE)]
    if len(np.unique(meeting)) <= 0.75 * len(np.unique(planes)):
        return None
    return level


def _are_classes(planes: NDArray[Any]) -> bool:
    """A few values in solid shapes: neither the specks of rounded noise, nor the thin contours of a rounded blur."""
    if len(shades := np.unique(planes)) > 6:
        return False
    for shade in shades:
        own = planes == shade
        cores = ndimage.binary_erosion(own, ndimage.generate_binary_structure(2, 1)[None], border_value=1)
        if (own & ~ndimage.maximum_filter(cores, 5, axes=PLANE)).sum() > 0.05 * (own & ~cores).sum():
            return False
    return True


def _lie_alone(marked: Flags) -> bool:
    beside = ndimage.uniform_filter(marked, 3, axes=PLANE, output=np.float32)[marked]
    return bool((beside < 2.5 / 9).mean() > 0.5)


def _is_smudged(values: Intensities) -> bool:
    """Black and white, with greys only where the two meet, and with no noise away from there."""
    shade: NDArray[np.float32] = (values.planes.astype(np.float32) - float(values.low)) / (
        float(values.high) - float(values.low)
    )
    off = np.minimum(shade, 1 - shade)
    if (off < 0.1).mean() < 0.4 or (off < 0.004).mean() < 0.1:
        return False
    black, white = shade < 0.2, shade > 0.8
    if not (black.any() and white.any()) or max(np.median(off[black]), np.median(off[white])) > 0.06:
        return False

    def at_edges(reach: int) -> Flags:
        near_black, near_white = (ndimage.maximum_filter(side, 2 * reach + 1, axes=PLANE) for side in (black, white))
        both: Flags = near_black & near_white
        return both

    # JPEG rings within its blocks of 16 pixels.
    uneven = np.diff(shade, axis=2, append=shade[..., -1:]) != 0
    stray = ((off > 0.2) & ~at_edges(2)) | ((off > 0.06) & ~at_edges(8)) | (uneven & ~at_edges(16))
    return bool(stray.sum() <= 0.02 * np.count_nonzero(at_edges(1)))
