"""What is done to an image before its vessels are looked for."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from angioglyph.imaging.arrays import Flags
from angioglyph.imaging.image import Image
from angioglyph.imaging.options import ImageOptions
from angioglyph.imaging.repairs import Repairs, find_repairs
from angioglyph.imaging.segmentation.intensities import Intensities, scan_intensities
from angioglyph.imaging.segmentation.missing_tiles import find_missing_tiles
from angioglyph.imaging.segmentation.ready_masks import halfway, mask_level
from angioglyph.imaging.segmentation.surround import find_imaged


@dataclass(frozen=True, eq=False)
class Prepared:
    """An image that is known for a mask or for a grey one, and then repaired."""

    image: Image
    data: Any  # its (z, y, x)
    values: Intensities
    level: Any | None  # that splits a mask; None for a grey image
    imaged: Flags | None = None  # (y, x): the frame without a blank surround or missing tiles; None when it has none
    repairs: Repairs = field(default_factory=Repairs)  # that were made
    warnings: tuple[str, ...] = ()


def prepare(image: Image, given: ImageOptions) -> Prepared:
    """Tell a ready mask from a grey image; and of the latter, find what was imaged and mend the faults of scanning."""
    data = np.asarray(image.data)[None] if image.data.ndim == 2 else image.data
    values = scan_intensities(data, image.source)
    level = None if given.kind == "grey" else mask_level(values)
    if level is not None or given.kind == "mask":
        return Prepared(image, data, values, halfway(values) if level is None else level)
    imaged = find_imaged(values.planes)
    if not given.rule_alone and (missing := find_missing_tiles(values.planes)) is not None:
        imaged = ~missing if imaged is None else imaged & ~missing
    planes = values.planes
    if imaged is not None:  # its edge is no line
        planes = np.where(imaged, planes, np.median(planes[:, ::3, ::3][:, imaged[::3, ::3]]))
    repairs = find_repairs(data, planes, values.slices[len(values.slices) // 2])
    is_repaired = not (given.as_is or given.rule_alone)
    warnings = tuple(repairs.warnings(is_done=is_repaired))
    if repairs and is_repaired:
        data = repairs.applied(data)
        image, values = replace(image, data=data.reshape(image.data.shape)), scan_intensities(data, image.source)
    return Prepared(image, data, values, None, imaged, repairs if is_repaired else Repairs(), warnings)
