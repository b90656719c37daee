"""Regions of interest: a mask image, one label of a label image, or ImageJ selections."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.reading import is_image
from angioglyph.imaging.reading.labels import read_labels
from angioglyph.imaging.reading.selections import draw_selections

_SELECTIONS = (".roi", ".zip")
_MAX_LISTED = 12


def split_region(spec: str | os.PathLike[str]) -> tuple[Path, str | None]:
    r"""The file and the label of `FILE` or `FILE:LABEL`.

    Examples
    --------
    >>> split_region("RoiSet.zip:day 3: tumour")[1], split_region(r"C:\study\tumour.roi")[1]
    ('day 3: tumour', None)
    """
    text = os.fspath(spec)
    if not os.path.exists(text):  # noqa: PTH110 - Path.exists raises for a name that is too long
        for colon in re.finditer(":", text):
            file = Path(text[: colon.start()].rstrip())
            if file.suffix.lower() in _SELECTIONS or is_image(file):
                return file, text[colon.end() :].strip() or None
    return Path(text), None


def read_region(spec: str | os.PathLike[str], shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """The voxels of an image that lie in a region.

    Parameters
    ----------
    spec : path
        `FILE` or `FILE:LABEL`. The file is a mask, whose region is what is not black; a label image, with a
        label's number; or an ImageJ `.roi` or `RoiSet.zip`, with a selection's name or its number from 1.
    shape : (y, x) or (z, y, x)
        The image's. A flat region holds for every slice of a stack.

    Returns
    -------
    bool array
        Of that shape, and perhaps a read-only view.
    """
    file, label = split_region(spec)
    if file.suffix.lower() in _SELECTIONS:
        region = draw_selections(file, label, shape)
    else:
        labels, lossy = read_labels(file, stack=len(shape) == 3)
        if labels.shape not in (shape, shape[-2:]):
            raise ValueError(
                f"{file}: the region is {_size(labels.shape)} and the image {_size(shape)}; draw it on the image itself"
            )
        region = labels > labels.max() / 2 if lossy and label is None else _labelled(file, labels, label)
    if not region.any():
        raise ValueError(f"{file}: the region covers none of the image; check that it was drawn on this image")
    return np.broadcast_to(region, shape)


def _size(shape: Sequence[int]) -> str:
    return " × ".join(map(str, reversed(shape))) + " pixels"


def _labelled(file: Path, labels: NDArray[Any], label: str | None) -> NDArray[np.bool_]:
    planes = labels.reshape(-1, *labels.shape[-2:])  # one at a time, as a large stack is on disk
    values = np.unique(np.concatenate([np.unique(np.asarray(plane)) for plane in planes]))
    values = values[np.isfinite(values)]
    marked = values[values != 0]
    if label is None and len(marked) <= 1:
        return np.asarray(labels == marked[0]) if len(marked) else np.zeros(labels.shape[-2:], dtype=bool)
    if label is not None and re.fullmatch(r"-?\d{1,18}", label) and int(label) in values.tolist():
        return np.asarray(labels == int(label))
    listed = ", ".join(f"{float(value):.10g}" for value in marked[:_MAX_LISTED])
    listed += ", …" if len(marked) > _MAX_LISTED else ""
    cause = "it is no plain mask" if label is None else f"it has no label {label!r}"
    raise ValueError(f"{file}: {cause}; its labels are {listed or 'none'}; choose one, as {file.name}:LABEL")
