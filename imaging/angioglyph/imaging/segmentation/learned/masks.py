"""From a U-Net's log-odds to a mask."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import Flags, Greys
from angioglyph.imaging.blocks import Block, run_blocks, scratch
from angioglyph.imaging.segmentation.learned.inference import Tile, View
from angioglyph.imaging.segmentation.learned.model import Model
from angioglyph.imaging.tracing.components import find_components

_LIKELY, _SURE = 1.0, 2.5  # log-odds
_WALL = -0.7  # log-odds; beside a likely vessel, a pixel in doubt counts as its wall
_POSSIBLE = -2.0  # log-odds along a bridge between two fragments
_LONGEST_BRIDGE = 14  # of the U-Net's pixels
_LEAST_SURE = 10  # of the U-Net's pixels in one component
_NEIGHBOURS = np.ones((3, 3))
_TRUNK_DOWNSAMPLING, _TRUNK_RADIUS = 4, 4  # the radius is in pixels of that coarser view


def find_vessels(model: Model, view: View) -> Flags:
    """The (z, y, x) mask, without the components that the U-Net was nowhere sure of."""

    def mark(data: NDArray[Any], block: Block) -> None:
        tile = Tile(view, data, block.padded[1:])
        for z, own in _slices(block):
            log_odds = model.run(tile.slabs(own, model.ndim))[0]
            vessels = _vessels(log_odds) if model.downsampling is None else log_odds
            vessels = _bridged(vessels, log_odds) if model.ndim == 2 else vessels
            for target, values in ((mask, vessels), (sure, log_odds - _SURE)):
                target[z][block.core[1:]] = tile.on_image(values)[block.inner[1:]] > 0

    def add_trunks(data: NDArray[Any], block: Block) -> None:
        tile = Tile(coarse, data, block.padded[1:])
        for z, own in _slices(block):
            if (trunks := _trunks(model.run(tile.slabs(own, model.ndim))[0])) is not None:
                found = tile.on_image(trunks)[block.inner[1:]] > 0
                for target in (mask, sure):
                    target[z][block.core[1:]] |= found

    mask, sure = (scratch(view.data.shape, np.uint8) for _ in range(2))
    run_blocks(mark, view.data, view.blocks(model.ndim))
    coarse = replace(view, downsampling=max(_TRUNK_DOWNSAMPLING, 2 * view.downsampling))
    # A taught model has seen its images at one scale only, and knows their trunks at that.
    if model.downsampling is None and 2 * min(view.data.shape[1:]) >= coarse.unit:
        run_blocks(add_trunks, view.data, coarse.blocks(model.ndim))
    if view.imaged is not None:
        mask &= view.imaged
    components = find_components(mask, 1)
    components.paint(replace(components, mask=sure).count_set() < _LEAST_SURE * view.downsampling**2, 0)
    return mask.view(np.bool_)


def _slices(block: Block) -> Iterator[tuple[int, int]]:
    """Each of a block's own slices, as numbered in the stack and in the padded block."""
    return zip(*(range(span.start, span.stop) for span in (block.core[0], block.inner[0])), strict=True)


def _vessels(log_odds: Greys) -> Greys:
    """Positive in what is likely vessel, and out to its wall."""
    peaks = np.pad(log_odds, 1, "edge")
    peaks = np.maximum(np.maximum(peaks[:-2], peaks[2:]), peaks[1:-1])
    peaks = np.maximum(np.maximum(peaks[:, :-2], peaks[:, 2:]), peaks[:, 1:-1])
    return np.asarray(np.minimum(log_odds - _WALL, peaks - _LIKELY))


def _bridged(vessels: Greys, log_odds: Greys) -> Greys:
    """Join fragments along the centrelines of what is possibly vessel. So a faint stretch makes no false tips."""
    from skimage.morphology import skeletonize

    fragments, count = ndimage.label(vessels > 0, _NEIGHBOURS)
    if count < 2:
        return vessels
    links, n_links = ndimage.label(skeletonize(log_odds > _POSSIBLE) & (fragments == 0), _NEIGHBOURS)
    y, x = np.nonzero(links)
    padded = np.pad(fragments, 1)
    beside = np.stack([padded[y + dy, x + dx] for dy, dx in np.ndindex(3, 3)])
    first, last = np.full(n_links + 1, count), np.zeros(n_links + 1, int)
    np.minimum.at(first, links[y, x], np.where(beside > 0, beside, count).min(axis=0))
    np.maximum.at(last, links[y, x], beside.max(axis=0))
    joins = ((first < last) & (np.bincount(links[y, x], minlength=n_links + 1) <= _LONGEST_BRIDGE))[links[y, x]]
    y, x, bridged = y[joins], x[joins], np.pad(vessels, ((0, 1), (0, 1)))
    for dy, dx in np.ndindex(2, 2):  # two pixels wide, so that it stays whole when it is enlarged
        bridged[y + dy, x + dx] = np.maximum(bridged[y + dy, x + dx], 1)
    return bridged[:-1, :-1]


def _trunks(log_odds: Greys) -> Greys | None:
    """Positive in sure, wide vessels, to just within their walls, which the finer view places better. None if none."""
    sure = log_odds > _SURE
    if not ndimage.minimum_filter(sure, _TRUNK_RADIUS + 1).any() or sure.all():
        return None
    axes = ndimage.distance_transform_edt(sure) > _TRUNK_RADIUS
    if not axes.any():
        return None
    reach: Greys = 4 * (_TRUNK_RADIUS + 1 - ndimage.distance_transform_edt(~axes)).astype(np.float32)
    return np.asarray(np.minimum(log_odds - _SURE, reach))
