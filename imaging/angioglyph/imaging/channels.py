"""Find the colour plane of a photograph that shows the vessels best."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.segmentation.surround import find_imaged

_FINE, _COARSE = 1.5, 4.0  # pixels; detail between these two blurs is of the size of vessels
_GREEN, _CLEARLY = 1, 1.75


def choose_channel(planes: Sequence[NDArray[Any]]) -> int:
    """Of red, green and blue, the index of green, unless another has clearly more detail beyond its own noise.

    Blood absorbs green, and colour cameras resolve it best. A stack is judged by a few slices.
    """
    shown = [_some_slices(plane) for plane in planes]
    imaged = find_imaged(np.max(shown, axis=0))
    field = ... if imaged is None else ndimage.minimum_filter(imaged, 4 * int(_COARSE) + 1)
    details = [_detail(slices, field) for slices in shown]
    best = int(np.argmax(details))
    return _GREEN if len(planes) > _GREEN and details[best] < _CLEARLY * details[_GREEN] else best


def _some_slices(plane: NDArray[Any]) -> NDArray[np.float32]:
    slices = plane[None] if plane.ndim == 2 else plane[len(plane) // 10 :: -(-len(plane) // 5)]
    return np.nan_to_num(np.asarray(slices, dtype=np.float32), posinf=0, neginf=0)


def _detail(slices: NDArray[np.float32], field: Any) -> float:
    fine, coarse = (ndimage.gaussian_filter(slices, sigma, axes=(1, 2)) for sigma in (_FINE, _COARSE))
    band, grain = (np.abs(part[:, field]).ravel() for part in (fine - coarse, slices - fine))
    if not band.size:
        return 0.0
    # Capped, so that lettering or a glare does not decide. White noise leaves 0.15 as much in the band as in the grain.
    capped = band.clip(max=max(np.quantile(band, 0.98), 3 * band.mean()))
    return float(capped.mean() - 0.15 * grain.mean())
