"""Tell a ready mask from a grey image, and find the vessels of either."""

from typing import Any

import numpy as np

from angioglyph.imaging.image import Image
from angioglyph.imaging.options import ImageOptions, Polarity
from angioglyph.imaging.segmentation.intensities import Intensities, scan_intensities
from angioglyph.imaging.segmentation.learned.pipeline import segment_by_model
from angioglyph.imaging.segmentation.ready_masks import halfway, mask_level, read_mask
from angioglyph.imaging.segmentation.result import Segmentation
from angioglyph.imaging.segmentation.rule.pipeline import segment_by_rule
from angioglyph.imaging.segmentation.surround import find_imaged


def segment(image: Image, given: ImageOptions) -> Segmentation:
    """Find the vessels. A large stack is read block by block, with the same result as in one piece."""
    data, values, level = first_look(image, given)
    if level is not None:
        mask, polarity = read_mask(data, values, level, given.polarity)
        return Segmentation(mask.reshape(image.data.shape), None, {"kind": "mask", "polarity": polarity}, values)
    imaged = find_imaged(values.planes)
    if given.method != "rule":
        return segment_by_model(image, data, values, imaged, given)
    mask, found, signal = segment_by_rule(data, values, imaged, image.spacing, given)
    rounded = {name: float(f"{v:.7g}") if isinstance(v, float) else v for name, v in found.items() if v is not None}
    settings = {"kind": "grey", **rounded, "segmenter": "rule", **given.overrides}
    return Segmentation(mask.reshape(image.data.shape), imaged, settings, values, signal, settings["background"])


def adopt(image: Image, corrected: Image, polarity: Polarity | None, given: ImageOptions) -> Segmentation:
    """Take the vessels from a corrected mask, and only the field from the image.

    The mask's own `polarity` is found unless it is known.
    """
    if corrected.data.shape != image.data.shape:
        sizes = [" × ".join(map(str, reversed(one.data.shape))) for one in (corrected, image)]
        raise ValueError(
            f"{corrected.source}: the mask is {sizes[0]} pixels and {image.source} is {sizes[1]}; "
            "correct the mask that `extract` wrote, and keep its size"
        )
    data, values, level = first_look(corrected, ImageOptions())
    if level is None:
        raise ValueError(f"{corrected.source}: it is a grey image, not a mask; make it black and white")
    mask, polarity = read_mask(data, values, level, polarity)
    _, seen, level = first_look(image, given)
    imaged = find_imaged(seen.planes) if level is None else None
    settings = {
        "kind": "mask",
        "corrected_polarity": polarity,
        **({"polarity": given.polarity} if given.polarity else {}),
    }
    return Segmentation(mask.reshape(image.data.shape), imaged, settings, values)


def first_look(image: Image, given: ImageOptions) -> tuple[Any, Intensities, Any | None]:
    """The image as (z, y, x), its values, and the level that splits it if it is a mask."""
    data = image.data
    if data.ndim == 2:
        data = np.asarray(data)[None]
    values = scan_intensities(data, image.source)
    level = None if given.kind == "grey" else mask_level(values)
    return data, values, halfway(values) if level is None and given.kind == "mask" else level
