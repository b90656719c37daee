"""Find an image's polarity and scale, by trying the U-Net on a few windows of it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import Flags
from angioglyph.imaging.segmentation.intensities import Intensities
from angioglyph.imaging.segmentation.learned.inference import Tile, View
from angioglyph.imaging.segmentation.learned.inputs import grey_range
from angioglyph.imaging.segmentation.learned.model import Model

CONVINCING = 0.4
"""Evidence for a polarity that is weaker than this leaves it in doubt."""

_SIDE, _LEAST_SIDE = 192, 48  # of a window, in the U-Net's pixels
_DOWNSAMPLINGS = (1, 3, 9)
_USUAL_WIDTH, _LEAST_WIDTH, _MOST_DOWNSAMPLING = 5.0, 3.0, 6.0  # the first two in the U-Net's pixels


@dataclass(frozen=True, eq=False)
class Trial:
    """What the U-Net made of one window, taken as it is and inverted."""

    downsampling: float
    evidence: float  # that the vessels are bright; negative for dark ones
    bright: Flags  # the vessels that it was sure of
    dark: Flags


@dataclass(frozen=True, eq=False)
class Survey:
    """Trials at several scales, the finest first."""

    trials: list[Trial]

    @property
    def evidence(self) -> float:
        """The mean log-odds that the vessels are bright."""
        return float(np.mean([trial.evidence for trial in self.trials]))

    def outline(self, *, dark: bool) -> int:
        """How many pixels of wall were found: a measure of the vessels' length."""
        masks = [trial.dark if dark else trial.bright for trial in self.trials]
        return sum(int(np.diff(mask, axis=axis).sum()) for mask in masks for axis in (0, 1))

    def downsampling(self, *, dark: bool) -> float:
        """From the finest scale at which the vessels show."""
        masks = [trial.dark if dark else trial.bright for trial in self.trials]
        least = max(mask.mean() for mask in masks) / 4
        finest = min(t.downsampling for t, mask in zip(self.trials, masks, strict=True) if mask.mean() >= least)
        coarser = [mask.mean() for t, mask in zip(self.trials, masks, strict=True) if t.downsampling == 3 * finest]
        if coarser and max(coarser) < least / 2:  # the vessels are lost from afar, as those of a crowded bed are
            return finest
        chosen = [mask for t, mask in zip(self.trials, masks, strict=True) if t.downsampling == finest]
        return downsampling_for(finest * np.concatenate([centreline_widths(mask) for mask in chosen]))


def plain_view(data: Any, intensities: Intensities, imaged: Flags | None) -> View:
    """A (z, y, x) image at full resolution, with its vessels taken to be bright."""
    step = 1 + int((intensities.planes.size / 2**17) ** 0.5)
    sample = intensities.planes[:, ::step, ::step]
    offset, scale = grey_range(sample if imaged is None else sample[:, imaged[::step, ::step]])
    plane = intensities.planes[0]
    return View(data, imaged, offset, scale, is_drawn=_is_unblurred(plane[busiest_window(plane, imaged, _SIDE)]))


def _is_unblurred(plane: NDArray[Any]) -> bool:
    """Whether nearly all of its clear edges are steps from one pixel to the next."""
    grey, rises, steps = plane.astype(np.float64), [], []
    for values in (grey, grey.T) if min(grey.shape) > 8 else ():
        slopes = np.diff(ndimage.uniform_filter1d(values, 3, axis=1), axis=0)
        rise = np.abs(slopes[:-2] + slopes[1:-1] + slopes[2:])
        step = np.abs(slopes[1:-1])
        is_edge = (step > np.maximum(np.abs(slopes[:-2]), np.abs(slopes[2:]))) & (rise > 7 * np.median(np.abs(slopes)))
        rises.append(rise[is_edge])
        steps.append(step[is_edge])
    if sum(map(len, rises)) < _LEAST_SIDE:
        return False
    rise, step = np.concatenate(rises), np.concatenate(steps)
    if plane.dtype.kind != "f" and rise.max() < 3:  # the terraces of a rounded slope
        return False
    return bool((step > 0.75 * rise)[rise > np.quantile(rise, 0.95) / 4].mean() > 0.75)


def survey(model: Model, view: View, intensities: Intensities) -> Survey:
    """Try the busiest part of each slice that `intensities` holds."""
    trials = []
    for downsampling in _DOWNSAMPLINGS:
        if downsampling > 1 and min(view.data.shape[1:]) < _LEAST_SIDE * downsampling:
            break
        for z, plane in zip(intensities.slices, intensities.planes, strict=True):
            window = busiest_window(plane, view.imaged, _SIDE * downsampling)
            tile, middle = Tile.around(replace(view, downsampling=downsampling), z, window, model.ndim)
            slabs = tile.slabs(middle, model.ndim)
            (bright, upright), (dark, inverted) = model.run(slabs), model.run(-slabs)
            # Each place counts by the vessels in it, of either polarity, so that one in an empty field is enough.
            rows, columns = upright.shape
            weights = (np.maximum(bright, dark) > 0).reshape(rows, 16, columns, 16).mean(axis=(1, 3)) ** 0.5
            evidence = ((upright - inverted) * weights).sum() / (2 * weights.sum() + 2)
            trials.append(Trial(downsampling, float(evidence), _sure(bright), _sure(dark)))
    return Survey(trials)


def busiest_window(plane: NDArray[Any], imaged: Flags | None, side: int) -> tuple[slice, ...]:
    """The square of this side, or as much of it as fits, that holds most detail."""
    if max(plane.shape) <= side or min(plane.shape) < 16:
        return tuple(slice(0, min(n, side)) for n in plane.shape)
    step = min(1 + max(plane.shape) // 256, min(plane.shape) // 8)
    grey = plane[::step, ::step].astype(np.float64)
    detail = np.abs(ndimage.uniform_filter(grey, 2) - ndimage.uniform_filter(grey, 6))
    if imaged is not None:
        detail *= ndimage.minimum_filter(imaged[::step, ::step], 7)
    # Capped, so that lettering or a glare does not decide.
    detail = np.minimum(detail, max(np.quantile(detail, 0.98), 3 * detail.mean())) ** 2
    middle = np.unravel_index(
        ndimage.uniform_filter(detail, max(side // step, 1), mode="constant").argmax(), grey.shape
    )
    starts = [
        max(min(int(place) * step - side // 2, n - side), 0) for place, n in zip(middle, plane.shape, strict=True)
    ]
    return tuple(slice(start, min(start + side, n)) for start, n in zip(starts, plane.shape, strict=True))


def centreline_widths(mask: Flags) -> NDArray[np.float64]:
    """The width of a flat mask's vessels at each pixel of their centrelines."""
    from skimage.morphology import skeletonize

    if mask.all():
        return np.array([float(max(mask.shape))])
    return np.asarray(2 * ndimage.distance_transform_edt(mask)[skeletonize(mask)] - 0.5)


def downsampling_for(widths: NDArray[np.float64]) -> float:
    """Enough to bring the usual vessel nearer to the widths that the U-Net knows best, without losing the thin ones.

    It rises in small steps, so that like images are treated alike.
    """
    if not widths.size:
        return 1.0
    thin, usual = np.quantile(widths, [0.2, 0.5]).tolist()
    factor = min((usual / _USUAL_WIDTH) ** 0.7, thin / _LEAST_WIDTH, _MOST_DOWNSAMPLING)
    return float(max(int(4 * factor) / 4, 1.0))


def _sure(log_odds: NDArray[np.float32]) -> Flags:
    sure: Flags = (log_odds > 0) & (ndimage.maximum_filter(log_odds, 5) > 2)
    return sure
