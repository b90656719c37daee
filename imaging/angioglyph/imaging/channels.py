"""Find the colour plane of a photograph that shows the vessels best."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def choose_channel(planes: Sequence[NDArray[Any]]) -> int:
    """The index of the plane with the most fine structure."""
    from scipy import ndimage

    def detail(plane: NDArray[Any]) -> float:
        flat = np.asarray(plane[len(plane) // 2] if plane.ndim == 3 else plane, dtype=np.float32)
        return float(np.median(np.abs(ndimage.gaussian_filter(flat, 2) - ndimage.gaussian_filter(flat, 5))))

    return int(np.argmax([detail(plane) for plane in planes]))
