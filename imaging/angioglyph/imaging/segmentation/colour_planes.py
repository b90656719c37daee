"""Find the colour plane of a photograph that shows the vessels best."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.segmentation.intensities import scan_intensities
from angioglyph.imaging.segmentation.learned.model import SHIPPED, read_model
from angioglyph.imaging.segmentation.learned.survey import CONVINCING, plain_view, survey
from angioglyph.imaging.segmentation.surround import find_imaged

_FINE, _COARSE = 1.5, 4.0  # pixels; detail between these two blurs is of the size of vessels
_GREEN, _CLEARLY = 1, 1.75


def with_most_vessels(planes: Sequence[NDArray[Any]]) -> int:
    """Of red, green and blue, the index of the one in which the shipped U-Net finds most vessel.

    Dark vessels in green settle it: that is blood, and red then shows what lies deeper, such as the choroid.
    Among planes that show about as much vessel, the detail decides.
    """
    model, lengths, evidence = read_model(SHIPPED[planes[0].ndim]), [], []
    for plane in planes:
        stack = _some_slices(plane) if plane.ndim == 2 else plane
        intensities = scan_intensities(stack, "a colour plane")
        found = survey(model, plain_view(stack, intensities, find_imaged(intensities.planes)), intensities)
        lengths.append(found.outline(dark=found.evidence < 0))
        evidence.append(found.evidence)
    if evidence[_GREEN] < -CONVINCING and lengths[_GREEN] > max(lengths) / 8:
        return _GREEN
    return most_detailed(planes, [index for index, length in enumerate(lengths) if length >= max(lengths) / 2])


def most_detailed(planes: Sequence[NDArray[Any]], among: Sequence[int] = (0, 1, 2)) -> int:
    """Of red, green and blue, the index of green, unless another has clearly more detail beyond its own noise.

    Blood absorbs green, and colour cameras resolve it best. A stack is judged by a few slices.
    """
    shown = [_some_slices(plane) for plane in planes]
    imaged = find_imaged(np.max(shown, axis=0))
    field = ... if imaged is None else ndimage.minimum_filter(imaged, 4 * int(_COARSE) + 1)
    details = {index: _detail(shown[index], field) for index in sorted(among)}
    best = max(details, key=details.__getitem__)
    return _GREEN if _GREEN in details and details[best] < _CLEARLY * details[_GREEN] else best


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
