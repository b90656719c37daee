"""Polylines: length, even spacing, smoothing and direction."""

import math

import numpy as np

from angioglyph.imaging.compiling import compiled
from angioglyph.imaging.tracing.grid import Floats


@compiled
def arc_lengths(points: Floats) -> Floats:
    """The distance along the line to each point."""
    walked = np.zeros(len(points))
    for n in range(1, len(points)):
        squared = 0.0
        for axis in range(3):
            squared += (points[n, axis] - points[n - 1, axis]) ** 2
        walked[n] = walked[n - 1] + math.sqrt(squared)
    return walked


@compiled
def resampled(points: Floats, radii: Floats, count: int) -> tuple[Floats, Floats]:
    """`count` evenly spaced points with the same two ends, and their radii."""
    walked = arc_lengths(points)
    new_points, new_radii = np.empty((count, 3)), np.empty(count)
    old = 0
    for n in range(count):
        target = walked[-1] * n / (count - 1)
        while old < len(points) - 2 and walked[old + 1] < target:
            old += 1
        share = (target - walked[old]) / max(walked[old + 1] - walked[old], 1e-12)
        new_radii[n] = radii[old] + share * (radii[old + 1] - radii[old])
        for axis in range(3):
            new_points[n, axis] = points[old, axis] + share * (points[old + 1, axis] - points[old, axis])
    return new_points, new_radii


@compiled
def smoothed(points: Floats, scales: Floats, closed: bool) -> Floats:
    """Smooth evenly spaced points over `scales`, which has a length for each coordinate of each point.

    A local straight-line fit pulls a bend inwards. Smoothing what it took away, and adding that back, restores the
    bend but not the staircase (Tukey's twicing). A `closed` line repeats its first point at the end.
    """
    step = max(arc_lengths(points)[-1] / (len(points) - 1), 1e-9)
    count = len(points) - closed
    result, rest = np.zeros((len(points), 3)), np.empty(count)
    for axis in range(3):
        for _ in range(2):
            for n in range(count):
                rest[n] = points[n, axis] - result[n, axis]
            for n in range(len(points)):
                sigma = max(scales[n, axis] / step, 1.0)
                if closed:
                    sigma = min(sigma, count / 12)
                reach = int(3 * sigma) + 1
                w0 = w1 = w2 = v0 = v1 = 0.0
                for k in range(
                    -reach if closed else max(-reach, -n), (reach if closed else min(reach, count - 1 - n)) + 1
                ):
                    weight = max(1 - (k / (3 * sigma)) ** 2, 0.0) ** 3  # close to a Gaussian, and quicker
                    value = rest[(n + k) % count if closed else n + k]
                    w0, w1, w2 = w0 + weight, w1 + weight * k, w2 + weight * k * k
                    v0, v1 = v0 + weight * value, v1 + weight * k * value
                result[n, axis] += (w2 * v0 - w1 * v1) / (w0 * w2 - w1 * w1) if w2 > 0 else v0 / w0
    return result


@compiled
def running_median(values: Floats, reach: int) -> Floats:
    """The median of each value and those up to `reach` places from it."""
    result, window = np.empty(len(values)), np.empty(2 * reach + 1)
    for n in range(len(values)):
        count = 0
        for k in range(max(n - reach, 0), min(n + reach + 1, len(values))):
            place = count
            while place and window[place - 1] > values[k]:
                window[place] = window[place - 1]
                place -= 1
            window[place] = values[k]
            count += 1
        result[n] = (window[count // 2] + window[(count - 1) // 2]) / 2
    return result


def median(values: Floats) -> float:
    """The upper median; many times quicker than NumPy's on a few values."""
    return float(sorted(values.tolist())[len(values) // 2])


@compiled
def heading(points: Floats, reach: float) -> Floats:
    """The unit direction in which a line leaves its first point, over the first `reach` of its length."""
    walked, last, chord, squared = arc_lengths(points), min(1, len(points) - 1), np.empty(3), 0.0
    while last < len(points) - 1 and walked[last] < reach:
        last += 1
    for axis in range(3):
        chord[axis] = points[last, axis] - points[0, axis]
        squared += chord[axis] ** 2
    for axis in range(3):
        chord[axis] /= max(math.sqrt(squared), 1e-12)
    return chord
