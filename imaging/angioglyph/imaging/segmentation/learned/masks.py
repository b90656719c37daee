"""From a U-Net to a mask: look at an image at several scales, and put together what each shows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import Flags, Greys
from angioglyph.imaging.blocks import Block, run_blocks, scratch
from angioglyph.imaging.segmentation.learned.inference import Tile, View
from angioglyph.imaging.segmentation.learned.model import Model
from angioglyph.imaging.segmentation.learned.thresholds import shipped_vessels, taught_vessels
from angioglyph.imaging.segmentation.learned.trunks import find_trunks, may_hold_trunks, outline
from angioglyph.imaging.segmentation.learned.walls import Verdicts, at_half_height
from angioglyph.imaging.tracing.components import find_components

# Log-odds.
_GRAINS, _LIKELY = (0.025, 0.06), (3.2, 1.6)  # the noise of a clean and of a noisy flat image; and a crest in each
_LIKELY_IN_STACKS = 0.5
_CAPILLARY = 4.0  # a crest in a view that is finer than the main one
_TRUNK = {2: 4.0, 3: 0.0}  # in a coarser one, for flat images and for stacks
_SURE, _CONCEIVABLE = 2.5, -3.0

_TRUNK_FACTORS = {2: (3, 8), 3: (2, 4)}  # further downsamplings
_BRIGHT_TRUNK = 1.0  # standardised grey levels
_LEAST_SURE = 10  # of the U-Net's pixels in one component

# The bits that a voxel is marked with.
_IS_SURE, _IS_CONCEIVABLE, _IS_FINE, _IS_TRUNK = np.array([1, 2, 4, 8], np.uint8)


@dataclass(frozen=True, eq=False)
class _Slice:
    """One slice of one tile, as the U-Net saw it."""

    tile: Tile
    block: Block
    marks: NDArray[np.uint8]  # of the whole slice
    grey: Greys
    log_odds: Greys

    def mark(self, values: Greys, bit: np.uint8) -> None:
        """Where the values are positive."""
        self.marks[self.block.core[1:]] |= (self.tile.on_image(values)[self.block.inner[1:]] > 0) * bit


def find_vessels(model: Model, view: View, noise: float, *, is_stated: bool) -> Flags:
    """The (z, y, x) mask, without the components that the U-Net was nowhere sure of.

    `noise` is in grey levels. Where there is much, doubt comes of the noise, and a doubtful vessel is mostly real.
    Where there is little, it comes of haze and texture, so more is asked. The U-Nets also know cords of the other
    polarity, from phase contrast; those are left out if the polarity `is_stated`.
    """
    grain, is_flat, marks = noise / abs(view.scale), model.ndim == 2, scratch(view.data.shape, np.uint8)

    def mark_vessels(seen: _Slice, vessels: Greys) -> None:
        sure = seen.log_odds - _SURE
        seen.mark(np.minimum(sure, seen.grey - ndimage.uniform_filter(seen.grey, 31)) if is_stated else sure, _IS_SURE)
        seen.mark(seen.log_odds - _CONCEIVABLE, _IS_CONCEIVABLE)
        seen.mark(vessels, _IS_FINE)

    def look_for(likely: float, scaled: View) -> None:
        _look(model, scaled, marks, lambda s: mark_vessels(s, shipped_vessels(s.log_odds, likely, is_flat=is_flat)))

    if model.downsampling is not None:  # it has seen its images at one scale only, and knows all their vessels at that
        _look(model, view, marks, lambda s: mark_vessels(s, taught_vessels(s.log_odds, is_flat=is_flat)))
        mask: NDArray[np.uint8] = np.bitwise_and(marks, _IS_FINE, out=scratch(marks.shape, np.uint8))
        mask //= _IS_FINE
    else:
        look_for(float(np.interp(grain, _GRAINS, _LIKELY)) if is_flat else _LIKELY_IN_STACKS, view)
        if view.downsampling >= 2:  # the survey may not have met the thinnest vessels
            look_for(_CAPILLARY, replace(view, downsampling=round(2 * view.downsampling) / 4))
        for factor in _TRUNK_FACTORS[model.ndim]:
            coarse = replace(view, downsampling=factor * view.downsampling)
            if 2 * min(view.data.shape[1:]) >= coarse.unit:
                _look(model, coarse, marks, lambda seen: _mark_trunks(seen, _TRUNK[model.ndim], view.downsampling))
        mask = _with_walls(view, marks, model.ndim, grain)
    if view.imaged is not None:
        mask &= view.imaged
    marks &= _IS_SURE
    components = find_components(mask, 1)
    components.paint(replace(components, mask=marks).count_set() < _LEAST_SURE * view.downsampling**2, 0)
    return mask.view(np.bool_)


def _look(model: Model, view: View, marks: NDArray[np.uint8], judge: Callable[[_Slice], None]) -> None:
    def look_at(data: NDArray[Any], block: Block) -> None:
        tile = Tile(view, data, block.padded[1:])
        for z in range(block.core[0].start, block.core[0].stop):
            slabs = tile.slabs(z - block.padded[0].start, model.ndim)
            judge(_Slice(tile, block, marks[z], slabs[0], model.run(slabs)[0]))

    run_blocks(look_at, view.data, view.blocks(model.ndim))


def _mark_trunks(seen: _Slice, least: float, downsampling: float) -> None:
    if not may_hold_trunks(seen.log_odds > 0):
        return
    walls = downsampling * seen.tile.view.reduced(outline(seen.marks[seen.block.padded[1:]] & _IS_FINE))
    seen.mark(find_trunks(seen.log_odds > 0, walls) + 1.5, _IS_CONCEIVABLE)
    if may_hold_trunks(seen.log_odds > least):
        seen.mark(trunks := find_trunks(seen.log_odds > least, walls), _IS_TRUNK)
        # A dim one, which may be tissue, must be joined to a sure vessel.
        seen.mark(np.minimum(trunks, seen.grey - _BRIGHT_TRUNK), _IS_SURE)


def _with_walls(view: View, marks: NDArray[np.uint8], ndim: int, grain: float) -> NDArray[np.uint8]:
    def place(data: NDArray[Any], block: Block) -> None:
        own = marks[block.padded]
        found = Verdicts(*((own & bits) > 0 for bits in (_IS_FINE | _IS_TRUNK, _IS_SURE, _IS_CONCEIVABLE)))
        grey = np.array([view.standardised(plane, block.padded[1:]) for plane in data])
        placed = at_half_height(grey, found, view.unit // 4, 1 + round(view.downsampling), grain)
        mask[block.core] = placed[block.inner]

    mask: NDArray[np.uint8] = scratch(marks.shape, np.uint8)
    run_blocks(place, view.data, view.blocks(ndim))
    return mask
