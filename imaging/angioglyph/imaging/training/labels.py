"""An image with a user's labels, of which a part is held back to judge the teaching by."""

import itertools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.arrays import Flags
from angioglyph.imaging.image import Image
from angioglyph.imaging.options import ImageOptions
from angioglyph.imaging.reading.labels import read_labels
from angioglyph.imaging.segmentation import adopt
from angioglyph.imaging.segmentation.intensities import Intensities
from angioglyph.imaging.segmentation.preparation import prepare
from angioglyph.imaging.sources import as_image, as_mask, as_region

UNLABELLED, BACKGROUND, VESSEL = range(3)

_GRID, _EVERY = 4, 5  # the labels are cut into 4 × 4 patches, and every fifth is held back
_SCRIBBLES = "give 0 for unlabelled, 1 for background and 2 for vessel, as a TIFF or PNG"


@dataclass(frozen=True, eq=False)
class LabelledImage:
    """`data`, `labels` and `held_back` are (z, y, x), (z, y, x) and (y, x)."""

    image: Image
    data: Any
    intensities: Intensities
    imaged: Flags | None
    labels: NDArray[np.uint8]
    is_complete: bool  # a whole mask, and not scribbles
    held_back: Flags

    @property
    def taught(self) -> NDArray[np.uint8]:
        """The labels without those that are held back."""
        return self.labels * ~self.held_back


def read_labelled(path: Path, given: ImageOptions, *, scribbles: bool, rng: np.random.Generator) -> LabelledImage:
    """Read an image with the mask, or the scribbles, that `given.mask` names."""
    ready, file = prepare(as_image(path, given), given), Path(str(given.mask))
    image, data, intensities, imaged = ready.image, ready.data, ready.values, ready.imaged
    if ready.level is not None:
        raise ValueError(f"{path}: it is a mask already; give the grey images first, and their masks after --mask")
    if scribbles:
        labels = _read_scribbles(file, image)
    else:
        vessels = adopt(image, as_mask(file, image.data.ndim)[0], None, given).mask
        labels = np.where(vessels, np.uint8(VESSEL), np.uint8(BACKGROUND))
    labels = labels.reshape(data.shape)
    if imaged is not None:
        labels *= imaged
    if given.roi is not None:
        labels *= as_region(given.roi, image)[0].reshape(data.shape)
    if not labels.any():
        raise ValueError(f"{file}: nothing in the field is labelled; {_SCRIBBLES}")
    whole = LabelledImage(image, data, intensities, imaged, labels, not scribbles, np.zeros(data.shape[1:], bool))
    return replace(whole, held_back=_hold_back(labels, rng))


def _read_scribbles(file: Path, image: Image) -> NDArray[np.uint8]:
    labels = np.asarray(read_labels(file, stack=image.data.ndim == 3)[0])
    if labels.shape != image.data.shape:
        sizes = [" × ".join(map(str, reversed(shape))) for shape in (labels.shape, image.data.shape)]
        raise ValueError(f"{file}: it is {sizes[0]} pixels and {image.source} is {sizes[1]}; draw on the image itself")
    if (others := labels[~np.isin(labels, (UNLABELLED, BACKGROUND, VESSEL))]).size:
        raise ValueError(f"{file}: it holds the value {others.max():g}; {_SCRIBBLES}, or give a whole mask with --mask")
    return labels.astype(np.uint8)


def _hold_back(labels: NDArray[np.uint8], rng: np.random.Generator) -> Flags:
    """Patches through all slices, since neighbouring pixels and slices are too alike to judge each other by.

    They are taken evenly from the order of their share of vessel, so that they stand for the whole.
    """
    labelled, vessel = (labels != UNLABELLED).sum(axis=0), (labels == VESSEL).sum(axis=0)
    spans = []
    for axis in (1, 0):
        used = np.flatnonzero(labelled.any(axis=axis))
        edges = np.linspace(used[0], used[-1] + 1, _GRID + 1).astype(int).tolist()
        spans.append([slice(*pair) for pair in itertools.pairwise(edges)])
    patches = [patch for patch in itertools.product(*spans) if labelled[patch].any()]
    patches.sort(key=lambda patch: vessel[patch].sum() / labelled[patch].sum())
    held = np.zeros(labelled.shape, bool)
    n_held = min(max(round(len(patches) / _EVERY), 2), len(patches) // 2)
    for place in (np.arange(n_held) + rng.uniform(0.3, 0.7)) * len(patches) / max(n_held, 1):
        held[patches[int(place)]] = True
    return held
