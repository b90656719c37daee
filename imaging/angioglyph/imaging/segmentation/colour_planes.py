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
_GREEN, _BLUE = 1, 2
_CLEARLY, _BLUE_DISCOUNT = 1.75, 0.3
_LEAST_OUTLINE = 100  # pixels of wall
_SAME = 0.85  # the correlation of two planes that show one stain


def vessel_shares(planes: Sequence[NDArray[Any]], among: Sequence[int] = (0, 1, 2)) -> list[float]:
    """For red, green and blue, how likely each is to be the vessels' plane. The best has 1.

    That is the one in which the shipped U-Net finds most vessel, with blue at a discount, since it mostly shows
    nuclei. Dark vessels in green settle it: that is blood, and red then shows what lies deeper, such as the choroid.
    """
    model, lengths, evidence = read_model(SHIPPED[planes[0].ndim]), np.zeros(3), np.zeros(3)
    for index in among:
        stack = _some_slices(planes[index]) if planes[index].ndim == 2 else planes[index]
        intensities = scan_intensities(stack, "a colour plane")
        if intensities.low < intensities.high:
            found = survey(model, plain_view(stack, intensities, find_imaged(intensities.planes)), intensities)
            lengths[index], evidence[index] = found.outline(dark=found.evidence < 0), found.evidence
    if evidence[_GREEN] < -CONVINCING and lengths[_GREEN] > lengths.max() / 8:
        return [0, 1, 0]
    lengths[_BLUE] *= _BLUE_DISCOUNT
    details = _details(planes, among)
    if lengths.max() < _LEAST_OUTLINE:  # no tubes anywhere, as in a section that cuts them all across
        scores = np.array([max(details.get(index, 0), 0) for index in range(3)]) * [1, 1, _BLUE_DISCOUNT**2]
        return [float(share) for share in (scores / scores.max() if scores.any() else np.eye(3)[among[0]])]
    # Planes that show the same vessels, as those of a tinted picture do, are one choice.
    best, shown = int(lengths.argmax()), [_some_slices(plane).ravel()[::17] for plane in planes]
    with np.errstate(invalid="ignore"):  # the sample of a plane may be all of one value
        twins = [i for i in among if i == best or abs(np.corrcoef(shown[i], shown[best])[0, 1]) > _SAME]
    shares = lengths / lengths.max()
    shares[twins] = 0
    shares[_most_detailed({i: details[i] for i in twins if lengths[i] >= lengths.max() / 4})] = 1
    return [float(share) for share in shares]


def most_detailed(planes: Sequence[NDArray[Any]], among: Sequence[int] = (0, 1, 2)) -> int:
    """Of red, green and blue, the index of green, unless another has clearly more detail beyond its own noise.

    Blood absorbs green, and colour cameras resolve it best. A stack is judged by a few slices.
    """
    return _most_detailed(_details(planes, among))


def _most_detailed(details: dict[int, float]) -> int:
    best = max(details, key=details.__getitem__)
    return _GREEN if _GREEN in details and details[best] < _CLEARLY * details[_GREEN] else best


def _details(planes: Sequence[NDArray[Any]], among: Sequence[int]) -> dict[int, float]:
    shown = [_some_slices(plane) for plane in planes]
    imaged = find_imaged(np.max(shown, axis=0))
    field = ... if imaged is None else ndimage.minimum_filter(imaged, 4 * int(_COARSE) + 1)
    return {index: _detail(shown[index], field) for index in sorted(among)}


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
