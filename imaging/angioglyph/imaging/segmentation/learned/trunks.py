"""Wide vessels, which a U-Net knows only from afar."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import Flags, Greys, dilated

_RADIUS = 4  # pixels of the coarse view; a thinner vessel is left to a finer one
_PLEXUS = 0.1  # pixels of wall to a pixel; from afar, a dense bed looks like a trunk


def may_hold_trunks(likely: Flags) -> bool:
    """A quick test, which most slices fail."""
    return not (likely.all() or dilated(~likely, _RADIUS // 2).all())


def outline(mask: NDArray[np.uint8]) -> Greys:
    """1 on the walls of a flat mask."""
    walls = np.zeros(mask.shape, np.float32)
    walls[1:, 1:] = (mask[1:, 1:] != mask[:-1, 1:]) | (mask[1:, 1:] != mask[1:, :-1])
    return walls


def find_trunks(likely: Flags, walls: Greys) -> Greys:
    """Positive in wide vessels with few `walls` inside, to just within their own, which a finer view places."""
    depths = ndimage.distance_transform_edt(likely)
    axes = (depths > _RADIUS) & (ndimage.maximum_filter(ndimage.uniform_filter(walls, 5), 3) < _PLEXUS)
    if not axes.any():
        return np.full_like(walls, -_RADIUS)
    reach = _RADIUS + 1 - ndimage.distance_transform_edt(~axes)
    return np.asarray(np.minimum(depths - 1, reach), np.float32)
