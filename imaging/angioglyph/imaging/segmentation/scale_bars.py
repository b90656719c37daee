"""Notice a burned-in scale bar among the vessels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.segmentation.result import Segmentation


def has_scale_bar(found: Segmentation, grey: NDArray[Any], vessels: NDArray[np.bool_]) -> bool:
    """Whether one slice's vessels hold a solid rectangle of one colour, square to the frame and near its edge."""
    if not vessels.any():
        return False
    if found.signal_to_noise is None:
        return _holds_bar(vessels)
    inside = grey[vessels].astype(np.float64)
    extreme = inside.max() if found.settings["polarity"] == "bright" else inside.min()
    candidates = [np.abs(grey - extreme) <= 0.2 * abs(extreme - found.background)]  # room for JPEG
    flat = grey[:, 1:][vessels[:, 1:] & (grey[:, 1:] == grey[:, :-1])]
    if flat.size:
        shades, counts = np.unique(flat, return_counts=True)
        candidates.append(grey == shades[counts.argmax()])
    return any(_holds_bar(candidate & vessels) for candidate in candidates)


def _holds_bar(marked: NDArray[Any]) -> bool:
    labels, _ = ndimage.label(marked)
    for box in ndimage.find_objects(labels):
        sides = [span.stop - span.start for span in box]
        across = int(sides[1] < sides[0])
        middle = (box[across].start + box[across].stop) / 2 / marked.shape[across]
        if min(sides) < 2 or not max(15, 4 * min(sides)) <= max(sides) <= 0.6 * marked.shape[1 - across]:
            continue
        solid = marked[box]
        clear = all(span.start > 0 and span.stop < n for span, n in zip(box, marked.shape, strict=True))
        corners = solid[:: sides[0] - 1, :: sides[1] - 1]
        if clear and abs(middle - 0.5) > 0.3 and solid.mean() > 0.97 and corners.sum() >= 3:
            return True
    return False
