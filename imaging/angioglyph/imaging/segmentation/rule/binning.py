"""A coarse summary of a stack, small enough to hold whole, on which everything that varies slowly is worked out."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import PLANE, Flags, Greys
from angioglyph.imaging.blocks import Block, each_block
from angioglyph.imaging.segmentation.noise import noise_level, second_differences

BIN = 4
"""A bin is a square of this many pixels, in one slice."""

_TRUNCATE = 3.0
_NEIGHBOURS = np.array([[[1, 1, 1], [1, 0, 1], [1, 1, 1]]], bool)


@dataclass(frozen=True, eq=False)
class Stack:
    """Grey values as (z, y, x), which may be too many for memory, and how to read them."""

    data: Any
    spacing: tuple[float, ...]  # (3,), with the pixel's width as 1
    imaged: Flags | None  # (y, x); None for the whole frame
    # Values are read as (data - offset) / scale, so that single precision serves any range and any pedestal.
    offset: float
    scale: float  # negative for dark vessels, which then read as bright
    step: float  # between neighbouring grey levels, as they are read
    hot: float  # a lone pixel above this value is a fault of the camera

    def sigmas(self, sigma: float) -> list[float]:
        """A blur of `sigma` pixel widths, in voxels along each axis."""
        return [sigma / side if n > 1 else 0.0 for side, n in zip(self.spacing, self.data.shape, strict=True)]

    def reach(self, sigma: float) -> NDArray[np.int64]:
        """How many voxels away that blur looks."""
        return np.array([int(_TRUNCATE * width + 0.5) for width in self.sigmas(sigma)], np.int64)

    def noise_gain(self, sigma: float) -> float:
        """The share of white noise that outlasts that blur."""
        gain = 1.0
        for width, reach, n in zip(self.sigmas(sigma), self.reach(sigma), self.data.shape, strict=True):
            if reach:  # a short axis has fewer values to average
                weights = ndimage.gaussian_filter1d(np.eye(min(n, 2 * reach + 1)), width, truncate=_TRUNCATE)
                gain *= float(np.linalg.norm(weights[len(weights) // 2]))
        return gain

    def mended(self, data: NDArray[Any]) -> NDArray[Any]:
        """A block with each hot pixel replaced by its brightest neighbour."""
        if self.hot == math.inf or not (suspects := data > self.hot).any():
            return data
        data = data.astype(np.result_type(data, np.float32))
        beside = ndimage.maximum_filter(data, footprint=_NEIGHBOURS, mode="mirror")
        suspects[suspects] = data[suspects] - self.offset > 4 * (beside[suspects] - self.offset)
        return np.where(suspects, beside, data)

    def smoothed(self, data: NDArray[Any], block: Block, sigma: float) -> Greys:
        """One padded block, blurred. Nothing leaks in from a blank surround."""
        data = self.mended(data)
        grey = np.empty(data.shape, np.float32)
        np.subtract(data, np.float64(self.offset), out=grey, casting="same_kind")
        grey /= self.scale
        widths = [width if n else 0.0 for width, n in zip(self.sigmas(sigma), self.reach(sigma), strict=True)]
        if self.imaged is not None:
            grey *= self.imaged[block.padded[1:]]
        ndimage.gaussian_filter(grey, widths, truncate=_TRUNCATE, output=grey)
        if self.imaged is not None:
            weight = self.imaged[block.padded[1:]].astype(np.float32)
            grey /= np.maximum(ndimage.gaussian_filter(weight, widths[1:], truncate=_TRUNCATE), 1e-6)
        return grey


@dataclass(frozen=True, eq=False)
class Bins:
    """The blurred stack, bin by bin. A bin in a blank surround repeats the nearest that was imaged."""

    sample: Greys  # (z, y, x), the value of one pixel of each bin
    low: Greys  # its least value
    high: Greys  # its greatest
    imaged: Flags  # (y, x)
    grain: float  # the standard deviation of the unblurred noise from pixel to pixel

    def inverted(self) -> "Bins":
        """The same with dark and bright exchanged."""
        return Bins(-self.sample, -self.high, -self.low, self.imaged, self.grain)

    def pick(self, values: NDArray[Any]) -> NDArray[Any]:
        """The imaged bins of a map, or an even share of them when there are millions."""
        rows = np.flatnonzero(self.imaged)[:: (values.size >> 21) | 1]
        return values.reshape(len(values), -1)[:, rows].ravel()


def bin_stack(stack: Stack, sigma: float) -> Bins:
    """Blur a stack by `sigma` pixels, block by block, and keep its bins."""

    def store(data: NDArray[Any], block: Block) -> None:
        # A bin belongs to the block that holds its first pixel.
        bins = (block.core[0], *(slice(-(-s.start // BIN), -(-s.stop // BIN)) for s in block.core[1:]))
        spans = zip(bins[1:], block.padded[1:], strict=True)
        pixels = (block.inner[0], *(slice(c.start * BIN - p.start, c.stop * BIN - p.start) for c, p in spans))
        grey = _whole_bins(stack.smoothed(data, block, sigma)[pixels])
        sample[bins] = grey[:, 1::BIN, 1::BIN]
        low[bins], high[bins] = _reduced(np.minimum, grey), _reduced(np.maximum, grey)
        grain[bins] = second_differences(_whole_bins(data[pixels]), BIN) / stack.scale

    depth, height, width = stack.data.shape
    shape = (depth, -(-height // BIN), -(-width // BIN))
    sample, low, high, grain = (np.empty(shape, np.float32) for _ in range(4))
    each_block(store, stack.data, overlap=(stack.reach(sigma) + np.array([0, BIN + 1, BIN + 1])).tolist())
    imaged = np.ones(shape[1:], bool)
    if stack.imaged is not None:
        imaged = _reduced(np.minimum, _whole_bins(stack.imaged[None]))[0]
        y, x = ndimage.distance_transform_edt(~imaged, return_distances=False, return_indices=True)
        sample, low, high = sample[:, y, x], low[:, y, x], high[:, y, x]
    return Bins(sample, low, high, imaged, noise_level(Bins(sample, low, high, imaged, 0.0).pick(grain)))


def at_pixels(values: Greys, where: tuple[slice, ...]) -> Greys:
    """A map of the bins, interpolated to one block of pixels."""
    values = values[where[0]]
    for axis in (2, 1):
        places = ((np.arange(where[axis].start, where[axis].stop) - 1) / BIN).clip(0, values.shape[axis] - 1)
        before = places.astype(np.intp)
        shares = (places - before).astype(np.float32)
        first = values.take(before, axis)
        values = values.take(np.minimum(before + 1, values.shape[axis] - 1), axis)
        values -= first
        values *= shares if axis == 2 else shares[:, None]
        values += first
    return values


def blurred(values: NDArray[Any], sigma: float) -> Greys:
    """Each slice of a map, blurred by `sigma` bins."""
    result: Greys = ndimage.gaussian_filter(values, sigma, axes=PLANE, truncate=2.5, output=np.float32)
    return result


def evened(values: Greys) -> Greys:
    """A map, blurred a little. Mirrored through its edge, a slope goes straight on."""
    return blurred(np.pad(values, ((0, 0), (4, 4), (4, 4)), "reflect", reflect_type="odd"), 1.5)[:, 4:-4, 4:-4]


def _whole_bins(pixels: NDArray[Any]) -> NDArray[Any]:
    missing = [0, *(-n % BIN for n in pixels.shape[1:])]
    return np.pad(pixels, [(0, n) for n in missing], mode="symmetric") if any(missing) else pixels


def _reduced(function: np.ufunc, pixels: NDArray[Any]) -> NDArray[Any]:
    rows = function.reduce([pixels[:, i::BIN] for i in range(BIN)])
    result: NDArray[Any] = function.reduce([rows[..., i::BIN] for i in range(BIN)])
    return result
