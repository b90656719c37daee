"""Where there is tissue: the glass round a flat mount or a section is no part of the field, nor is a well's rim."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import Flags, block_means, enlarged

Floats = NDArray[np.float64]

_WORKING_SIZE, _SMALLEST = 256, 48  # squares along the longer side; and the least along the shorter
_LEVELS = (0.04, 0.1, 0.22, 0.5)  # that are tried, from the glass to the tissue beside the vessels
_NEAR, _FAR = (2, 4), (8, 12)  # squares from the edge, where the levels on either side of it are read
_SHARP, _SHARP_IF_ASKED = 0.45, 0.35  # the near step over the far one; uneven light gives 0.3
_LEAST_GLASS = 0.012  # of the frame
_RIM = 8  # squares within the edge, in which a line along it is its own shine


def find_tissue(planes: NDArray[Any], vessels: Flags, imaged: Flags | None, *, is_asked: bool) -> Flags | None:
    """From some (z, y, x) slices and their vessels as (y, x). None when there is tissue in all that was `imaged`.

    Glass is even, holds no vessels, reaches the frame, and meets the tissue in a sharp step. Of several such steps
    the outermost is taken, so that tissue without vessels still counts.
    """
    step = -(-max(vessels.shape) // _WORKING_SIZE)
    if min(vessels.shape) < _SMALLEST * step or not (is_asked or vessels.any()):
        return None
    cover = block_means(vessels, step)
    seen = np.ones(cover.shape, bool) if imaged is None else block_means(imaged, step) > 0.99
    clear = seen & ~ndimage.binary_dilation(cover > 0, iterations=-(-3 // step))
    if clear.mean() < 0.05:
        return None
    grey = np.mean([block_means(plane, step) for plane in planes], axis=0)
    nearest = ndimage.distance_transform_edt(~clear, return_distances=False, return_indices=True)
    background = ndimage.median_filter(grey[*nearest], 5)
    rounding = 1.5 if planes.dtype.kind != "f" else 1e-3 * float(np.ptp(grey))
    least = max(1.5 * float(np.median(np.abs(grey - background)[clear])), rounding)
    sharp = _SHARP_IF_ASKED if is_asked else _SHARP
    found = (_glass(sign * background, cover, seen, least, sharp) for sign in (1, -1))
    # What is as bright as the vessels is likelier to be a wide one that was missed.
    stain = np.median(grey[cover > 0.9]) if (cover > 0.9).any() else np.inf
    apart = min(0.2 * abs(stain - np.median(background[seen])), np.ptp(grey))
    glass = next((glass for glass in found if glass is not None and abs(np.median(grey[glass]) - stain) > apart), None)
    glass = _beyond_a_ring(cover) if glass is None else glass
    if glass is None and seen.all():
        return None
    outlined = seen if glass is None else seen & ~glass
    kept = _without_rim(outlined, cover)
    if glass is None and (kept == seen).all():
        return None
    tissue: Flags = enlarged(kept | _bridges(seen & ~outlined, cover), step, vessels.shape) > 0.5
    return tissue if imaged is None else tissue & imaged


def _glass(background: Floats, cover: Floats, seen: Flags, least: float, sharp: float) -> Flags | None:
    """Glass that is darker than its tissue."""
    border = seen & ~ndimage.binary_erosion(seen)
    beside = seen & ndimage.maximum_filter(cover > 0, 9)
    dark = np.quantile(background[border], 0.08)
    contrast = (np.median(background[beside]) if beside.any() else np.quantile(background[seen], 0.9)) - dark
    for level in _LEVELS:
        if level * contrast < least / 2:
            continue
        glass = _large_pieces(ndimage.binary_opening(background < dark + level * contrast, iterations=2) & seen)
        glass = ~_large_pieces(~ndimage.binary_dilation(glass, iterations=2, mask=background < dark + level * contrast))
        if not (glass & border).any() or (seen & ~glass).mean() < 0.05:
            continue
        inwards, outwards = ndimage.distance_transform_edt(~glass) * seen, ndimage.distance_transform_edt(glass) * seen
        bands = [background[(low <= d) & (d <= high)] for d in (inwards, outwards) for low, high in (_NEAR, _FAR)]
        if not all(band.size for band in bands):
            continue
        inner, further_in, outer, further_out = map(np.median, bands)
        rise, unevenness = inner - outer, np.subtract(*np.quantile(background[outwards > _NEAR[1]], [0.75, 0.25]))
        if (
            rise > max(least, sharp * (further_in - further_out), 3 * unevenness)
            and np.quantile(bands[0], 0.2) > outer + 0.4 * rise
            # A dark patch of the tissue's own texture is ragged, and has others like it near by.
            and ndimage.maximum_filter(outwards > _NEAR[1], 2 * _NEAR[1] + 1)[glass].mean() > 0.9
            and (rise > 15 * unevenness or np.quantile(bands[1], 0.05) > outer + 0.4 * rise)
            and np.quantile(inwards[inwards > 0], 0.8) > _FAR[0]
            and np.quantile(background[inwards > _NEAR[1]], 0.25) > outer + 0.4 * rise
            and cover[outwards > _NEAR[1]].mean() <= 0.1 * cover[seen & ~glass].mean()
        ):
            # The edge lies at half the step, and vessels that reach it are tissue.
            return np.asarray(glass | ((inwards < 3) & (background < outer + rise / 2) & (cover == 0) & seen))
    return None


def _large_pieces(flags: Flags) -> Flags:
    labels, _ = ndimage.label(flags)
    return np.asarray(flags & (np.bincount(labels.ravel()) > _LEAST_GLASS * flags.size)[labels])


def _beyond_a_ring(cover: Floats) -> Flags | None:
    """The outside of a well whose rim shows only as a line: a true circle that holds all the other vessels."""
    from scipy.spatial import ConvexHull, QhullError

    points = np.argwhere(cover > 0.2).astype(float)
    if len(points) < min(cover.shape):
        return None
    try:
        corners = points[ConvexHull(points).vertices]
    except QhullError:
        return None
    terms = np.column_stack([2 * corners, np.ones(len(corners))])
    *centre, constant = np.linalg.lstsq(terms, (corners**2).sum(axis=1))[0]
    radius = np.sqrt(constant + np.dot(centre, centre))
    if radius < min(cover.shape) / 4 or np.abs(np.linalg.norm(corners - centre, axis=1) - radius).max() > 1.5:
        return None
    depths = radius - np.hypot(*(np.indices(cover.shape) - np.reshape(centre, (2, 1, 1))))
    on_ring = (depths > 0) & (depths < 2)
    is_ring = on_ring.sum() > 2 * np.pi * radius and (cover[on_ring] > 0.2).mean() > 0.5
    return depths < -0.5 if is_ring and cover[depths > _RIM].sum() > cover[depths <= _RIM].sum() / 3 else None


def _bridges(glass: Flags, cover: Floats) -> Flags:
    """The vessels of the main network that cross a gap in the tissue."""
    labels, _ = ndimage.label(cover > 0, np.ones((3, 3)))
    is_main = (np.bincount(labels.ravel(), cover.ravel()) > 0.1 * cover.sum())[labels]
    crossing = is_main & ndimage.binary_erosion(glass, iterations=_NEAR[1])
    return np.asarray(is_main & ndimage.maximum_filter(crossing, 4 * _NEAR[1] + 1))


def _without_rim(tissue: Flags, cover: Floats) -> Flags:
    """The tissue, less the strip along its edge if that is mostly taken for vessel."""
    depths = np.ceil(ndimage.distance_transform_edt(tissue)).astype(int).clip(max=_RIM + 1)
    shares = np.bincount(depths.ravel(), cover.ravel(), _RIM + 2) / np.bincount(depths.ravel(), None, _RIM + 2).clip(1)
    lined = np.flatnonzero(shares[: _RIM + 1] > max(2 * shares[-1], 0.35))
    kept = depths > lined[-1] + 1 if len(lined) and lined[-1] < _RIM else tissue
    # And the stretches of such a line that are joined to nothing, there or where it runs out to the frame.
    labels, count = ndimage.label((cover > 0) & kept, np.ones((3, 3)))
    is_deep = ndimage.binary_erosion(kept, iterations=_RIM // 2 + 1)
    sizes, n_deep, n_at_edge = (
        np.bincount(labels[where], minlength=count + 1) for where in (kept, is_deep, ndimage.binary_dilation(~kept))
    )
    is_rim = (n_deep == 0) & (n_at_edge > 0) & (sizes > _RIM)
    return np.asarray(kept & ~ndimage.binary_dilation(is_rim[labels] & (labels > 0)))
