"""Whether the vessels are the bright or the dark part of an image."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.segmentation.ready_masks import is_inverted
from angioglyph.imaging.segmentation.rule.background import local_median, two_shades
from angioglyph.imaging.segmentation.rule.binning import Bins

_ENOUGH = 2**17  # bins
_LINE = 9  # bins


def has_dark_vessels(bins: Bins) -> bool:
    """For a grey image: on which side of the local median do its features lie?

    Its small features decide when they agree. Else its long lines do, and failing those, ever larger features.
    """
    sample = bins.sample[:: 1 + bins.sample.size // _ENOUGH]
    if shades := two_shades(bins):
        white = sample > sum(shades) / 2
        return is_inverted(white, float(white.mean()))
    count = len(sample) * np.count_nonzero(bins.imaged)

    def lean(step: int) -> float:
        return _lean(bins.pick(_capped(sample - local_median(sample, step), bins, 0.99, 20)))

    if abs(small := lean(2)) > 0.75:
        return small < 0
    lines = _lean(_along_lines(_capped(sample - local_median(sample, 1), bins, 0.9, 3))[:, :, bins.imaged])
    if abs(lines) > max(0.03, 2.5 / math.sqrt(count)):
        return lines < 0
    for middling in (small, lean(5)):
        if abs(middling) > max(0.4, 12 / math.sqrt(count)):
            return middling < 0
    return _lean(bins.pick(_capped(bins.sample - np.median(bins.pick(bins.sample)), bins, 0.99, 20))) < -0.3


def _capped(values: NDArray[Any], bins: Bins, quantile: float, times_median: float) -> NDArray[Any]:
    """So that a glare or a speck of dust counts for no more than a vessel."""
    middle, high = np.quantile(np.abs(bins.pick(values)), [0.5, quantile])
    limit = max(high, times_median * middle, 1e-4)
    return values.clip(-limit, limit)


def _along_lines(values: NDArray[Any]) -> NDArray[Any]:
    """The sums along short lines in eight directions, less their mean: blobs and edges cancel, and lines do not."""
    steps, sums = np.arange(_LINE) - _LINE // 2, []
    for angle in np.arange(8) * math.pi / 8:
        kernel = np.zeros((1, _LINE, _LINE))
        y, x = (np.rint(steps * part).astype(int) + _LINE // 2 for part in (math.sin(angle), math.cos(angle)))
        np.add.at(kernel[0], (y, x), 1)
        sums.append(ndimage.correlate(values, kernel))
    result: NDArray[Any] = sums - np.mean(sums, axis=0)
    return result


def _lean(values: NDArray[Any]) -> float:
    """From -1, when all large values are negative, to 1."""
    cubes = values.astype(np.float64)
    cubes *= cubes * cubes
    return float(cubes.sum() / max(np.abs(cubes).sum(), 1e-300))
