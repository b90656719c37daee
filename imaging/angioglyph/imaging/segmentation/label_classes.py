"""Which classes of a label image are vessels, when others stand for tissue, cells or glass."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import Flags
from angioglyph.imaging.segmentation.intensities import Intensities

_MOST_CLASSES = 8  # more labels than this number the vessels themselves
_WINDOWS = {2: (1, 1200, 1200), 3: (48, 224, 224)}  # that are looked at
_SLENDER = 3.0  # a piece's diagonal over its width; a cell has about 2
_LEAST_SHEET = 0.08  # of the image


@dataclass(frozen=True)
class _Shape:
    share: float  # of the image
    depth: float  # the mean distance from its outline
    is_slender: bool
    n_pieces: int


def vessel_classes(data: Any, values: Intensities, spacing: tuple[float, ...], source: str) -> list[Any] | None:
    """The values of the vessels, in a (z, y, x) label image. None when all but the background are vessels."""
    if not 3 <= len(np.unique(values.planes)) <= _MOST_CLASSES:
        return None
    middles = (values.slices[len(values.slices) // 2], data.shape[1] // 2, data.shape[2] // 2)
    starts = [max(middle - side // 2, 0) for middle, side in zip(middles, _WINDOWS[len(spacing)], strict=True)]
    part = np.asarray(data[*(slice(i, i + side) for i, side in zip(starts, _WINDOWS[len(spacing)], strict=True))])
    part = part[0] if len(spacing) == 2 else part
    shapes = {value: _shape(part == value, spacing) for value in np.unique(part).tolist()}
    if len(shapes) < 3:
        return None
    background = max(shapes, key=lambda value: shapes[value].share)
    tubes = [shape for value, shape in shapes.items() if shape.is_slender and value != background]
    if not tubes:
        listed = ", ".join(f"{value:g}" for value in shapes)
        raise ValueError(f"{source}: none of its classes ({listed}) is shaped like vessels; choose one with --label")
    finest = min(tubes, key=lambda shape: shape.depth)

    def is_other(shape: _Shape) -> bool:
        is_sheet = shape.share > max(_LEAST_SHEET, finest.share) and shape.depth > 2 * finest.depth
        return is_sheet or (not shape.is_slender and (shape.n_pieces >= 5 or shape.depth > 2 * finest.depth))

    chosen = [value for value, shape in shapes.items() if value != background and not is_other(shape)]
    return None if len(chosen) == len(shapes) - 1 and background in (values.low, values.high) else chosen


def _shape(flags: Flags, spacing: tuple[float, ...]) -> _Shape:
    depths = ndimage.distance_transform_edt(flags, spacing)
    labels, count = ndimage.label(flags, np.ones((3,) * flags.ndim))
    widths = np.zeros(count)
    np.maximum.at(widths, labels[flags] - 1, 2 * depths[flags])
    sides = np.array([[span.stop - span.start for span in box] for box in ndimage.find_objects(labels)]) * spacing
    slender = np.linalg.norm(sides, axis=1) > _SLENDER * widths
    return _Shape(flags.mean(), depths[flags].mean(), slender[labels[flags] - 1].mean() > 0.5, count)


def labelled_tissue(planes: NDArray[Any], vessels: Flags) -> Flags | None:
    """Of a flat label image, all but the class that lies round the frame, if that touches no vessels."""
    if len(planes) > 1:
        return None
    labels = planes[0]
    values, counts = np.unique(np.concatenate([*labels[[0, -1]], *labels.T[[0, -1]]]), return_counts=True)
    outside = labels == values[counts.argmax()]
    beside = ndimage.binary_dilation(vessels) & ~vessels
    return ~outside if beside.any() and outside[beside].mean() < 0.05 and not outside[vessels].any() else None
