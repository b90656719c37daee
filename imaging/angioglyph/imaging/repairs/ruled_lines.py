"""Narrow lines that follow the pixel rows right across an image: stitching seams, motion lines, a frame's rule."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import Greys, standardised

Line = tuple[int, int]
"""Its first row, and the one after its last."""

_WIDEST_SEAM, _WIDEST_BRIGHT = 9, 2  # rows; a wider line of the vessels' own polarity may be a vessel, if blurred
_N_COLUMNS = 192  # into which each row is averaged
_LEAST_HEIGHT = 0.06  # of the image's range
_N_STEPS = 160  # from pixel to pixel, from which a row's noise is found
_FLATTENED = 0.4  # of the noise and the vessels near by
_MOST_ROWS = 0.12  # of the image; more are its own pattern
_STEEPEST = 2  # columns a row, of the edges that are followed across a line


def find_ruled_lines(planes: NDArray[Any]) -> list[Line]:
    """The lines along the rows that all of some (z, y, x) slices share."""
    _, height, width = planes.shape
    size = max(width // _N_COLUMNS, 4)
    grey = standardised(
        np.add.reduceat(planes[..., : width // size * size], range(0, width - size + 1, size), 2, float)
    )
    grey = np.median(grey, axis=0) if len(grey) > 1 else grey[0]
    # With bright vessels, whatever their polarity.
    low, middle, high = np.quantile(grey[::3], [0.03, 0.5, 0.97])
    grey = (grey - middle) * (1 if high - middle >= middle - low else -1)
    columns, plane = np.arange(0, width - 1, 1 + width // _N_STEPS), planes[len(planes) // 2]
    steps = np.sort(np.abs(plane[:, columns].astype(np.float64) - plane[:, columns + 1]))
    levels, noises = np.sort(grey)[:, grey.shape[1] // 2], steps[:, 3 * len(columns) // 5]
    usual, usual_noise = (ndimage.median_filter(row, 2 * _WIDEST_SEAM + 3, mode="mirror") for row in (levels, noises))
    heights = levels - usual
    least = max(_LEAST_HEIGHT, 8 * float(np.median(np.abs(heights))))
    # A seam of the background's own level shows only by its lack of noise, and by what it hides.
    is_flat = (noises < _FLATTENED * usual_noise) & (levels < least)
    lines = []
    for (rows,) in ndimage.find_objects(ndimage.label((np.abs(heights) > least) | is_flat)[0]):
        peak = heights[rows][np.abs(heights[rows]).argmax()]
        n_rows = np.count_nonzero(np.abs(heights[rows]) > abs(peak) / 2)
        sides = grey[np.clip([rows.start - 2, rows.stop + 1], 0, height - 1)]
        extreme = grey[rows].max(axis=0) if peak > 0 else grey[rows].min(axis=0)
        is_even = ((extreme - np.quantile(sides, 0.3)) * peak > peak**2 / 2).mean() > (0.85 if peak > 0 else 0.6)
        if peak > least and levels[rows].max() > least:
            is_abrupt = rows.stop - rows.start <= 2 * _WIDEST_BRIGHT and heights[rows].min() > 0.7 * peak
            is_line = is_even and (n_rows <= _WIDEST_BRIGHT or is_abrupt)
        else:
            is_dark = is_even and levels[rows].min() < -least
            is_line = rows.stop - rows.start <= _WIDEST_SEAM + 2 and (is_dark or _cuts_all(grey[rows], sides))
        if is_line:
            # The rows that touch a blurred line hold some of it.
            margin = int(np.abs(heights[np.clip([rows.start - 1, rows.stop], 0, height - 1)]).max() > 0.15 * abs(peak))
            lines.append((max(rows.start - margin, 0), min(rows.stop + margin, height)))
    is_likely = 0 < sum(stop - start for start, stop in lines) < _MOST_ROWS * height
    return lines if is_likely and _has_slanted_vessels(planes[len(planes) // 2], lines) else []


def _cuts_all(line: Greys, sides: Greys) -> bool:
    """Whether vessels come up to a line from both sides all along it, and none shows within it."""
    both = sides.min(axis=0)
    crossing = both > 0.3
    if ndimage.label(crossing)[1] < 4 or np.ptp(np.flatnonzero(crossing)) < len(both) / 2:
        return False
    return bool((line.min(axis=0) < _FLATTENED * both)[crossing].mean() > 0.9)


def _has_slanted_vessels(plane: NDArray[Any], lines: list[Line]) -> bool:
    """Only among vessels that run all ways is a line suspect for following a row."""
    step = 1 + max(plane.shape) // 768
    grey = standardised(plane[::step, ::step])
    clear = np.ones(len(grey), bool)
    for start, stop in lines:
        clear[max(start // step - 5, 0) : stop // step + 6] = False
    dy, dx = (ndimage.gaussian_filter(grey, 1.5, order=order)[clear] for order in ((1, 0), (0, 1)))
    slopes = np.hypot(dy, dx)
    if not slopes.size:
        return False
    steep = slopes >= np.quantile(slopes, 0.97)
    # White noise has slopes of a tenth of its steps from pixel to pixel, and its steepest are 2.7 times that.
    is_more_than_noise = np.median(slopes[steep]) > max(0.45 * np.median(np.abs(np.diff(grey))), 0.02)
    return bool(is_more_than_noise and np.cos(4 * np.arctan2(dy, dx))[steep].mean() < 0.6)


def interpolate_across(plane: NDArray[Any], lines: list[Line]) -> None:
    """Fill each line from the rows on either side, in place, along the edges that join them (edge-based averaging)."""
    columns = np.arange(plane.shape[1])
    for first, last in lines:
        sides = [row for row in (first - 1, last) if 0 <= row < len(plane)]
        above, below = plane[sides[0]].astype(np.float64), plane[sides[-1]].astype(np.float64)
        slants = _slants(above, below, last - first + 1)
        for row in range(first, last):
            share = (row - first + 1) / (last - first + 1)
            values = (1 - share) * np.interp(columns - share * slants, columns, above)
            values += share * np.interp(columns + (1 - share) * slants, columns, below)
            plane[row] = values if plane.dtype.kind == "f" else values.round()


def _slants(above: NDArray[np.float64], below: NDArray[np.float64], gap: int) -> Greys:
    """For each column, by how far the pattern moves from one row to the other."""
    columns, moves = np.arange(len(above)), np.arange(-_STEEPEST * gap, _STEEPEST * gap + 1)
    above, below = (ndimage.gaussian_filter1d(row, 1) for row in (above, below))
    errors = [
        (np.interp(columns - move / 2, columns, above) - np.interp(columns + move / 2, columns, below)) ** 2
        for move in moves
    ]
    # The window is wider than any move, so that none can step round a vessel.
    costs = ndimage.uniform_filter1d(np.array(errors), math.ceil(_STEEPEST * gap) + 9)
    return np.asarray(moves[(costs * (1 + np.abs(moves)[:, None] / gap)).argmin(axis=0)], np.float32)
