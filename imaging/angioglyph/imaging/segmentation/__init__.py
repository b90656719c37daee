"""From pixel values to a mask of the vessels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.image import Image
from angioglyph.imaging.segmentation.settings import Settings


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The vessels, the part of the frame that was imaged (None for all of it), and how they were found."""

    mask: NDArray[np.bool_]
    imaged: NDArray[np.bool_] | None
    settings: Settings


def segment(image: Image, given: Settings) -> Segmentation:
    """Find the vessels."""
    from scipy import ndimage
    from skimage.filters import threshold_otsu

    data: Any = np.asarray(image.data)
    low, high = data.min(), data.max()
    if ((data == low) | (data == high)).all():
        mask, kind = data > low, "mask"
    else:
        smooth = ndimage.gaussian_filter(data.astype(np.float32), image.spacing[-1] / np.array(image.spacing))
        mask, kind = smooth > threshold_otsu(smooth.ravel()), "grey"
    dark = mask.mean() > 0.5 if given.polarity is None else given.polarity == "dark"
    return Segmentation(mask ^ dark, None, Settings(kind=kind, polarity="dark" if dark else "bright"))
