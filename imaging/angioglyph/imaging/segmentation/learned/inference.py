"""Run a U-Net over an image of any size, tile by tile and slice by slice."""

import itertools
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import PIL.Image
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import Flags, Greys
from angioglyph.imaging.blocks import Block
from angioglyph.imaging.segmentation.learned.inputs import LIMIT, REACH, STRIDE, slabs_at

TILE = 1536
"""The longest side of a tile without its overlap, in the U-Net's pixels."""

_OVERLAP = 128  # of those pixels; what lies further off changes the log-odds by next to nothing
_SLICES = 24  # in one block
_LENS = 0.8  # pixels of blur
_FILL_STEP = 8  # pixels


@dataclass(frozen=True, eq=False)
class View:
    """An image as a U-Net sees it: standardised, with bright vessels, reduced, and with no edge at its surround."""

    data: Any  # (z, y, x), which may be too large for memory
    imaged: Flags | None  # (y, x); None for the whole frame
    offset: float
    scale: float  # negative for dark vessels
    downsampling: float = 1.0  # pixels of the image to one of the U-Net's; a multiple of 1/STRIDE
    is_drawn: bool = (
        False  # it has no blur of its own, and is given some, as the U-Nets take sharp shapes for lettering
    )

    @property
    def unit(self) -> int:
        """The pixels that make one `STRIDE`. Tiles start at its multiples, so that all share one grid."""
        return round(STRIDE * self.downsampling)

    def for_model(self, *, dark: bool, downsampling: float) -> "View":
        """A plain view, inverted if its vessels are dark, and downsampled."""
        return replace(
            self, scale=-self.scale if dark else self.scale, downsampling=round(STRIDE * downsampling) / STRIDE
        )

    def blocks(self, ndim: int) -> list[Block]:
        """Overlapping blocks, which depend on the image alone and not on the machine."""
        axes = [_spans(self.data.shape[0], _SLICES, 1, REACH[ndim])]
        tile, overlap = (self.unit * size // STRIDE for size in (TILE, _OVERLAP))
        axes += [_spans(n, tile, self.unit, overlap) for n in self.data.shape[1:]]
        return [Block(*zip(*spans, strict=True)) for spans in itertools.product(*axes)]

    def prepared(self, plane: NDArray[Any], window: tuple[slice, ...]) -> Greys:
        """The part of one slice in a (y, x) `window`, mirrored out to a size that the U-Net takes."""
        grey = self.standardised(plane, window)
        return self.reduced(ndimage.gaussian_filter(grey, _LENS) if self.is_drawn else grey)

    def standardised(self, plane: NDArray[Any], window: tuple[slice, ...]) -> Greys:
        """That part, still on the image's grid."""
        grey = np.empty(plane.shape, np.float32)
        np.multiply(plane - np.float64(self.offset), 1 / self.scale, out=grey, casting="same_kind")
        grey.clip(-LIMIT, LIMIT, out=grey)
        if self.imaged is not None:
            _fill_surround(grey, self.imaged[window])
        return grey

    def reduced(self, values: Greys) -> Greys:
        """Any map of a slice on the U-Net's grid."""
        values = np.pad(values, [(0, -n % self.unit) for n in values.shape], "symmetric")
        method = PIL.Image.Resampling.BOX if self.downsampling % 1 == 0 else PIL.Image.Resampling.BILINEAR
        return _resized(values, [n // self.unit * STRIDE for n in values.shape], method)


@dataclass(frozen=True, eq=False)
class Tile:
    """One block of a view, read once."""

    view: View
    data: NDArray[Any]
    window: tuple[slice, ...]  # (y, x)
    planes: dict[int, Greys] = field(default_factory=dict)  # those that have been prepared

    @classmethod
    def around(cls, view: View, z: int, window: tuple[slice, ...], ndim: int) -> tuple["Tile", int]:
        """The tile that one slice needs, and that slice's place in it."""
        first = max(z - REACH[ndim], 0)
        return cls(view, np.asarray(view.data[first : z + REACH[ndim] + 1, *window]), window), z - first

    def slabs(self, z: int, ndim: int) -> Greys:
        """The U-Net's input for one of the block's slices."""

        def read(index: int) -> Greys:
            if index not in self.planes:
                self.planes[index] = self.view.prepared(np.asarray(self.data[index]), self.window)
            return self.planes[index]

        return slabs_at(read, z, len(self.data), ndim)

    def on_image(self, values: Greys) -> Greys:
        """A map on the U-Net's grid, back on the block's."""
        size = [n // STRIDE * self.view.unit for n in values.shape]
        return _resized(values, size, PIL.Image.Resampling.BILINEAR)[: self.data.shape[1], : self.data.shape[2]]


def _spans(n: int, longest: int, unit: int, overlap: int) -> list[tuple[slice, slice]]:
    side = -(-n // (-(-n // longest) * unit)) * unit
    return [
        (slice(i, min(i + side, n)), slice(max(i - overlap, 0), min(i + side + overlap, n))) for i in range(0, n, side)
    ]


def _resized(values: Greys, shape: list[int], method: PIL.Image.Resampling) -> Greys:
    if list(values.shape) == shape:
        return values
    return np.asarray(PIL.Image.fromarray(values).resize((shape[1], shape[0]), method))


def _fill_surround(grey: Greys, imaged: Flags) -> None:
    """Carry the local mean on into the blank surround, whose own level would swamp the contrasts beside it."""
    inside = imaged[::_FILL_STEP, ::_FILL_STEP]
    if not inside.any():
        grey[~imaged] = 0
        return
    weights = ndimage.uniform_filter(inside.astype(np.float32), 5)
    means = ndimage.uniform_filter(grey[::_FILL_STEP, ::_FILL_STEP] * inside, 5) / weights.clip(1e-3)
    nearest = ndimage.distance_transform_edt(~inside, return_distances=False, return_indices=True)
    size = [n * _FILL_STEP for n in inside.shape]
    fill = _resized(ndimage.uniform_filter(means[tuple(nearest)], 3), size, PIL.Image.Resampling.BILINEAR)
    np.copyto(grey, fill[: grey.shape[0], : grey.shape[1]], where=~imaged)
