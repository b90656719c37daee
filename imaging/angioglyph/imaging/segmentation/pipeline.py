"""Tell a ready mask from a grey image, and find the vessels of either."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from angioglyph.imaging.image import Image
from angioglyph.imaging.segmentation.cells import Flags, Stack
from angioglyph.imaging.segmentation.grey import segment_grey
from angioglyph.imaging.segmentation.masks import halfway, mask_level, read_mask
from angioglyph.imaging.segmentation.settings import Polarity, Settings
from angioglyph.imaging.segmentation.surround import find_imaged
from angioglyph.imaging.segmentation.values import Values, look_at


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The vessels of an image, and how they were found."""

    mask: Flags  # on the image's grid
    imaged: Flags | None  # (y, x): the frame without its blank surround; None when it has none
    settings: dict[str, Any]  # what was given, and what was found for the rest
    values: Values
    signal_to_noise: float | None = None  # of a grey image

    @property
    def shown(self) -> Flags:
        """The mask in the slices that `values` holds."""
        return self.mask.reshape(-1, *self.mask.shape[-2:])[self.values.slices]


def segment(image: Image, given: Settings) -> Segmentation:
    """Find the vessels. A large stack is read block by block, with the same result as in one piece."""
    data, values, level = _first_look(image, given)
    if level is not None:
        mask, polarity = read_mask(data, values, level, given.polarity)
        return Segmentation(mask.reshape(image.data.shape), None, {"kind": "mask", "polarity": polarity}, values)
    stack = _as_stack(data, values, image.spacing)
    mask, found, signal = segment_grey(stack, given, image.spacing[-1])
    rounded = {name: float(f"{v:.7g}") if isinstance(v, float) else v for name, v in found.items() if v is not None}
    settings = {"kind": "grey", **rounded, **given.record()}
    return Segmentation(mask.reshape(image.data.shape), stack.imaged, settings, values, signal)


def adopt(image: Image, corrected: Image, polarity: Polarity | None, given: Settings) -> Segmentation:
    """Take the vessels from a corrected mask, and only the field from the image.

    The mask's own `polarity` is found unless it is known.
    """
    if corrected.data.shape != image.data.shape:
        sizes = [" × ".join(map(str, reversed(one.data.shape))) for one in (corrected, image)]
        raise ValueError(
            f"{corrected.source}: the mask is {sizes[0]} pixels and {image.source} is {sizes[1]}; "
            "correct the mask that `extract` wrote, and keep its size"
        )
    data, values, level = _first_look(corrected, Settings())
    if level is None:
        raise ValueError(f"{corrected.source}: it is a grey image, not a mask; make it black and white")
    mask, polarity = read_mask(data, values, level, polarity)
    _, seen, level = _first_look(image, given)
    imaged = find_imaged(seen.planes) if level is None else None
    settings = {
        "kind": "mask",
        "corrected_polarity": polarity,
        **({"polarity": given.polarity} if given.polarity else {}),
    }
    return Segmentation(mask.reshape(image.data.shape), imaged, settings, values)


def _as_stack(data: Any, values: Values, spacing: tuple[float, ...]) -> Stack:
    sample = values.planes[:, ::3, ::3].astype(np.float64)
    low, middle, high = np.quantile(sample, [0.001, 0.5, 0.999]).tolist()
    scale = (high - low) or (float(values.high) - float(values.low)) or 1.0
    shades = np.unique(sample)
    return Stack(
        data,
        tuple(side / spacing[-1] for side in (spacing[-1], *spacing)[-3:]),
        find_imaged(values.planes),
        offset=middle,
        scale=scale,
        step=float(np.diff(shades).min()) / scale if len(shades) >= 8 else 0.0,
        hot=high + scale if values.high > high + scale else math.inf,
    )


def _first_look(image: Image, given: Settings) -> tuple[Any, Values, Any | None]:
    """The image as (z, y, x), its values, and the level that splits it if it is a mask."""
    data = image.data
    if data.ndim == 2:
        data = np.asarray(data)[None]
    values = look_at(data, image.source)
    level = None if given.kind == "grey" else mask_level(values)
    return data, values, halfway(values) if level is None and given.kind == "mask" else level
