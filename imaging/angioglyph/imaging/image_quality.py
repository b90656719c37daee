"""Figures for how well a grey image shows its vessels, by which groups of images can be held against each other."""

import math

import numpy as np
from scipy import ndimage

from angioglyph.imaging.arrays import Flags, Greys, standardised
from angioglyph.imaging.segmentation import Segmentation
from angioglyph.imaging.segmentation.learned.survey import busiest_window

_CEILINGS = frozenset(2**bits - 1 for bits in range(7, 17))
_SIDE = 320  # of the window in which the blur is measured
_PROBES = (0.8, 1.6)  # pixels; the scales at which a wall's slope is taken
_MOST_BLUR = 6.0  # pixels


def image_quality(found: Segmentation) -> dict[str, float]:
    """`signal_to_noise`, `saturation` and `blur`, as far as they can be known."""
    if not found.signal_to_noise:
        return {}
    quality = {"signal_to_noise": found.signal_to_noise, "saturation": _saturation(found, found.signal_to_noise)}
    shown = found.shown
    z = int(shown.sum(axis=(1, 2)).argmax())
    window = busiest_window(shown[z], found.imaged, _SIDE)
    grey = standardised(found.values.planes[z][window]) * (1 if found.settings["polarity"] == "bright" else -1)
    blur = _blur(grey, shown[z][window])
    return quality if blur is None else quality | {"blur": blur * found.prepared.image.spacing[-1]}


def _saturation(found: Segmentation, signal: float) -> float:
    """The share of the vessels' pixels that are clipped."""
    values = found.values
    limit = values.high if found.settings["polarity"] == "bright" else values.low
    inside = values.planes[found.shown]
    clipped = np.count_nonzero(inside == limit)
    # Without noise, evenly filled vessels share one value though nothing was clipped.
    at_limit = limit == 0 or limit in _CEILINGS or signal < 50
    return clipped / inside.size if at_limit and clipped > 10 and not values.two_valued else 0.0


def _blur(grey: Greys, vessels: Flags) -> float | None:
    """The standard deviation of a wall's blur, in pixels, from how its slope falls when it is blurred further.

    A step blurred by s has a slope in proportion to 1 / √(s² + σ²) at the scale σ. Slopes are taken across the wall
    and with their sign, so that noise cancels.
    """
    walls = (
        ndimage.morphological_gradient(vessels.view(np.uint8), footprint=ndimage.generate_binary_structure(2, 1)) > 0
    )
    if walls.sum() < 100:
        return None

    def gradient(values: Greys, sigma: float) -> Greys:
        return np.array([ndimage.gaussian_filter(values, sigma, order=order)[walls] for order in ((1, 0), (0, 1))])

    inwards = gradient(vessels.astype(np.float32), 1.5)
    fine, coarse = (float((gradient(grey, sigma) * inwards).sum()) ** 2 for sigma in _PROBES)
    if fine <= coarse:
        return _MOST_BLUR
    variance = (coarse * _PROBES[1] ** 2 - fine * _PROBES[0] ** 2) / (fine - coarse)
    return min(math.sqrt(max(variance, 0)), _MOST_BLUR)
