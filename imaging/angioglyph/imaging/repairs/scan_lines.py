"""A bidirectional scan that is out of phase shifts every other line."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import standardised

_MOST = 12  # pixels
_N_ROWS, _N_COLUMNS = 64, 1024  # that are looked at in each slice
_SURE = 5.0  # standard errors


def find_line_offset(planes: NDArray[Any]) -> int:
    """By how many pixels the odd rows of (z, y, x) slices lie ahead of the even ones.

    Each is matched to the mean of the rows above and below, in which a vessel's slant cancels.
    """
    _, height, width = planes.shape
    rows = np.arange(1, height - 1, 2)[:: 1 + height // (2 * _N_ROWS)]
    left = max((width - _N_COLUMNS) // 2, 0)
    triples = standardised(planes[:, rows[:, None] + [-1, 0, 1], left : left + _N_COLUMNS])
    above, odd, below = ndimage.gaussian_filter1d(triples, 1).reshape(-1, 3, triples.shape[-1]).swapaxes(0, 1)
    even, offsets = ((above + below) / 2)[:, _MOST:-_MOST], np.arange(-_MOST, _MOST + 1)
    errors = np.array([((odd[:, _MOST + s :][:, : even.shape[1]] - even) ** 2).mean(axis=1) for s in offsets])
    best = int(errors.mean(axis=1).argmin())
    gains = errors[_MOST] - errors[best]
    is_sure = gains.mean() > max(_SURE * gains.std() / np.sqrt(len(gains)), 0.1 * errors[_MOST].mean())
    return int(offsets[best]) if is_sure else 0


def align_scan_lines(plane: NDArray[Any], offset: int) -> None:
    """Move the odd and the even rows halfway towards each other, in place."""
    if offset:
        plane[0::2], plane[1::2] = shifted(plane[0::2], offset // 2), shifted(plane[1::2], offset // 2 - offset)


def shifted(rows: NDArray[Any], pixels: int) -> NDArray[Any]:
    """Rows moved to the right, with their end values repeated."""
    return np.take(rows, np.arange(rows.shape[1]) - pixels, axis=1, mode="clip")
