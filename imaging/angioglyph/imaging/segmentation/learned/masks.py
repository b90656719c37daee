"""From a U-Net's log-odds to a mask."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import Flags, Greys, dilated
from angioglyph.imaging.blocks import Block, run_blocks, scratch
from angioglyph.imaging.segmentation.learned.inference import Tile, View
from angioglyph.imaging.segmentation.learned.model import Model
from angioglyph.imaging.segmentation.learned.walls import Verdicts, at_half_height
from angioglyph.imaging.tracing.components import find_components

_GRAINS, _LIKELY = (0.025, 0.06), (3.2, 1.6)  # of a clean and of a noisy flat image; log-odds on a vessel's crest
_LIKELY_IN_STACKS = 0.5
_SURE = 2.5  # log-odds
_WALLS = (-1.1, 1.0)  # log-odds at a soft wall and at a sharp one
_SHARP = 7.3  # log-odds two pixels further in, above which a wall is sharp
_POSSIBLE = -2.0  # log-odds along a bridge between two fragments
_CONCEIVABLE = -3.0  # log-odds from which the grey values may decide
_GAP = 0.0  # mean log-odds along a bridge that closes a loop
_LONGEST_BRIDGE = 14  # of the U-Net's pixels
_LEAST_SURE = 10  # of the U-Net's pixels in one component
_NEIGHBOURS = np.ones((3, 3))
_CAPILLARY = 4.0  # log-odds on a crest, in a view that is finer than the main one
_TRUNK_FACTORS = {2: (3, 8), 3: (2, 4)}  # further downsamplings
_TRUNK = {2: 4.0, 3: 0.0}  # log-odds
_TRUNK_RADIUS = 4  # pixels of such a coarser view
_BRIGHT_TRUNK = 1.0  # standardised grey levels
_PLEXUS = 0.1  # pixels of wall to a pixel; from afar, a dense bed looks like a trunk
_IS_SURE, _IS_CONCEIVABLE, _IS_FINE, _IS_TRUNK = np.array(
    [1, 2, 4, 8], np.uint8
)  # the bits that a voxel is marked with


def find_vessels(model: Model, view: View, noise: float, *, is_stated: bool) -> Flags:
    """The (z, y, x) mask, without the components that the U-Net was nowhere sure of.

    `noise` is in grey levels. Where there is much, doubt comes of the noise, and a doubtful vessel is mostly real.
    Where there is little, it comes of haze and texture, so more is asked. The U-Nets also know cords of the other
    polarity, from phase contrast; those are left out if the polarity `is_stated`.
    """
    grain = noise / abs(view.scale)
    least = float(np.interp(grain, _GRAINS, _LIKELY)) if model.ndim == 2 else _LIKELY_IN_STACKS
    is_taught = model.downsampling is not None

    def note(tile: Tile, z: int, block: Block, values: Greys, mark: np.uint8) -> None:
        marks[z][block.core[1:]] |= (tile.on_image(values)[block.inner[1:]] > 0) * mark

    def mark_vessels(view: View, least: float, data: NDArray[Any], block: Block) -> None:
        tile = Tile(view, data, block.padded[1:])
        for z, own in _slices(block):
            log_odds = model.run(slabs := tile.slabs(own, model.ndim))[0]
            sure = np.minimum(
                log_odds - _SURE, slabs[0] - ndimage.uniform_filter(slabs[0], 31) if is_stated else np.inf
            )
            vessels = log_odds if is_taught else _vessels(log_odds, least)
            vessels = _filled(_bridged(vessels, log_odds), log_odds) if model.ndim == 2 else vessels
            for values, mark in (
                (vessels, _IS_FINE),
                (sure, _IS_SURE),
                (log_odds - _CONCEIVABLE, _IS_CONCEIVABLE),
            ):
                note(tile, z, block, values, mark)

    def mark_trunks(data: NDArray[Any], block: Block) -> None:
        tile = Tile(coarse, data, block.padded[1:])
        for z, own in _slices(block):
            log_odds = model.run(slabs := tile.slabs(own, model.ndim))[0]
            for least, mark in ((0, _IS_CONCEIVABLE), (_TRUNK[model.ndim], _IS_TRUNK)):
                if dilated(log_odds <= least, _TRUNK_RADIUS // 2).all() or log_odds.min() > least:
                    break
                walls = view.downsampling * coarse.reduced(_outline(marks[z][block.padded[1:]] & _IS_FINE))
                trunks = _trunks(log_odds > least, walls)
                note(tile, z, block, trunks if mark == _IS_TRUNK else trunks + 1.5, mark)
                if mark == _IS_TRUNK:  # a dim one, which may be tissue, must be joined to a sure vessel
                    note(tile, z, block, np.minimum(trunks, slabs[0] - _BRIGHT_TRUNK), _IS_SURE)

    def place_walls(data: NDArray[Any], block: Block) -> None:
        verdicts = Verdicts(
            *(marks[block.padded] & bits > 0 for bits in (_IS_FINE | _IS_TRUNK, _IS_SURE, _IS_CONCEIVABLE))
        )
        found = verdicts.vessel
        if not is_taught:
            grey = np.array([view.standardised(plane, block.padded[1:]) for plane in data])
            found = at_half_height(grey, verdicts, view.unit // 4, 1 + round(view.downsampling), grain)
        mask[block.core] = found[block.inner]

    mask, marks = (scratch(view.data.shape, np.uint8) for _ in range(2))
    run_blocks(partial(mark_vessels, view, least), view.data, view.blocks(model.ndim))
    if not is_taught and view.downsampling >= 2:  # the survey may not have met the thinnest vessels
        fine = view.for_model(dark=False, downsampling=round(2 * view.downsampling) / 4)
        run_blocks(partial(mark_vessels, fine, _CAPILLARY), view.data, fine.blocks(model.ndim))
    # A taught model has seen its images at one scale only, and knows their trunks and walls at that.
    for factor in () if is_taught else _TRUNK_FACTORS[model.ndim]:
        coarse = replace(view, downsampling=factor * view.downsampling)
        if 2 * min(view.data.shape[1:]) >= coarse.unit:
            run_blocks(mark_trunks, view.data, coarse.blocks(model.ndim))
    run_blocks(place_walls, view.data, view.blocks(model.ndim))
    marks &= _IS_SURE
    if view.imaged is not None:
        mask &= view.imaged
    components = find_components(mask, 1)
    components.paint(replace(components, mask=marks).count_set() < _LEAST_SURE * view.downsampling**2, 0)
    return mask.view(np.bool_)


def _slices(block: Block) -> Iterator[tuple[int, int]]:
    """Each of a block's own slices, as numbered in the stack and in the padded block."""
    return zip(*(range(span.start, span.stop) for span in (block.core[0], block.inner[0])), strict=True)


def _vessels(log_odds: Greys, likely: float) -> Greys:
    """Positive in what is likely vessel, and out to its wall."""
    crests = _highest_around(log_odds)
    # Training rewards wide vessels a little. That offsets the doubt at a soft wall, and must be undone at a sharp one.
    walls = (_WALLS[0] + _highest_around(crests) - _SHARP).clip(*_WALLS)
    return np.asarray(np.minimum(log_odds - walls, crests - likely))


def _highest_around(values: Greys) -> Greys:
    """A maximum filter of three by three, several times as quick as SciPy's."""
    padded = np.pad(values, 1, "edge")
    rows = np.maximum(np.maximum(padded[:-2], padded[2:]), padded[1:-1])
    return np.asarray(np.maximum(np.maximum(rows[:, :-2], rows[:, 2:]), rows[:, 1:-1]))


def _bridged(vessels: Greys, log_odds: Greys) -> Greys:
    """Join fragments along the centrelines of what is possibly vessel. So a faint stretch makes no false tips."""
    from skimage.morphology import skeletonize

    fragments, count = ndimage.label(vessels > 0, _NEIGHBOURS)
    if not count:
        return vessels
    skeleton = skeletonize(log_odds > _POSSIBLE)
    links, n_links = ndimage.label(skeleton & (fragments == 0), _NEIGHBOURS)
    y, x = np.nonzero(links)
    padded = np.pad(fragments, 1)
    beside = np.stack([padded[y + dy, x + dx] for dy, dx in np.ndindex(3, 3)])
    first, last = np.full(n_links + 1, count), np.zeros(n_links + 1, int)
    np.minimum.at(first, links[y, x], np.where(beside > 0, beside, count).min(axis=0))
    np.maximum.at(last, links[y, x], beside.max(axis=0))
    # A gap in a mesh has one fragment at both its ends, and is closed on better evidence only.
    padded = np.pad(skeleton & (fragments > 0), 1)
    anchored = np.any([padded[y + dy, x + dx] for dy, dx in np.ndindex(3, 3)], axis=0)
    lengths, n_anchors, evidence = (np.bincount(links[y, x], w, n_links + 1) for w in (None, anchored, log_odds[y, x]))
    closes = (n_anchors >= np.minimum(lengths, 2)) & (evidence > _GAP * lengths)
    joins = (((first < last) | closes) & (lengths <= _LONGEST_BRIDGE))[links[y, x]]
    y, x, bridged = y[joins], x[joins], np.pad(vessels, ((0, 1), (0, 1)))
    for dy, dx in np.ndindex(2, 2):  # two pixels wide, so that it stays whole when it is enlarged
        bridged[y + dy, x + dx] = np.maximum(bridged[y + dy, x + dx], 1)
    return bridged[:-1, :-1]


def _filled(vessels: Greys, log_odds: Greys) -> Greys:
    """Without the holes that are nowhere clearly tissue, such as the lumen within a stained wall."""
    holes, count = ndimage.label(vessels <= 0)
    is_doubtful = np.bincount(holes[log_odds < _POSSIBLE], minlength=count + 1) == 0
    is_doubtful[0] = False
    return np.where(is_doubtful[holes], np.float32(1), vessels)


def _outline(mask: NDArray[np.uint8]) -> Greys:
    walls = np.zeros(mask.shape, np.float32)
    walls[1:, 1:] = (mask[1:, 1:] != mask[:-1, 1:]) | (mask[1:, 1:] != mask[1:, :-1])
    return walls


def _trunks(likely: Flags, walls: Greys) -> Greys:
    """Positive in wide vessels with few `walls` inside, to just within their own, which a finer view places."""
    depths = ndimage.distance_transform_edt(likely)
    axes = (depths > _TRUNK_RADIUS) & (ndimage.maximum_filter(ndimage.uniform_filter(walls, 5), 3) < _PLEXUS)
    if not axes.any():
        return np.full_like(walls, -_TRUNK_RADIUS)
    reach = _TRUNK_RADIUS + 1 - ndimage.distance_transform_edt(~axes)
    return np.asarray(np.minimum(depths - 1, reach), np.float32)
