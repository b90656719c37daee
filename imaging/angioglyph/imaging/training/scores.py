"""How well a segmenter does on the labels that were held back."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from skimage.morphology import skeletonize

from angioglyph.imaging.arrays import Flags
from angioglyph.imaging.extraction import analyse_with
from angioglyph.imaging.options import ImageOptions
from angioglyph.imaging.segmentation import segment
from angioglyph.imaging.training.labels import BACKGROUND, UNLABELLED, VESSEL, LabelledImage
from angioglyph.metrics import measure

TRACED = ("total_length", "n_branch_points", "n_tips", "n_components")


def score(example: LabelledImage, given: ImageOptions) -> tuple[Flags, dict[str, float]]:
    """The (z, y, x) mask that these options give, and its scores. Those that scribbles cannot give are NaN."""
    found = segment(example.image, replace(given, kind="grey")).mask.reshape(example.labels.shape)
    held = example.labels * example.held_back
    vessel, background = held == VESSEL, held == BACKGROUND
    hits, false_alarms = np.count_nonzero(found & vessel), np.count_nonzero(found & background)
    scores = {
        "dice": math.nan,
        "centreline_dice": math.nan,
        "sensitivity": _share(hits, np.count_nonzero(vessel)),
        "specificity": 1 - _share(false_alarms, np.count_nonzero(background)),
    }
    if example.is_complete:
        scores["dice"] = _share(2 * hits, hits + false_alarms + np.count_nonzero(vessel))
        scores["centreline_dice"] = centreline_dice(found & (held != UNLABELLED), vessel)
    return found, scores | traced(example, found)


def traced(example: LabelledImage, mask: Flags) -> dict[str, float]:
    """The length and counts of a (z, y, x) mask, within the patches that were held back."""
    region = (example.labels != UNLABELLED) & example.held_back
    if not example.is_complete or not region.any():
        return dict.fromkeys(TRACED, math.nan)
    shape = example.image.data.shape
    options = ImageOptions(kind="mask", polarity="bright", roi=region.reshape(shape))
    row = measure(analyse_with(replace(example.image, data=mask.reshape(shape)), options).network, distances=False)
    return {name: row[name] for name in TRACED}


def centreline_dice(found: Flags, truth: Flags) -> float:
    """The harmonic mean of the share of each mask's skeleton that lies in the other mask (Shit et al. 2021)."""
    found, truth = found.squeeze(), truth.squeeze()
    if not (found & truth).any():
        return 0.0 if found.any() or truth.any() else math.nan
    precision, recall = (
        _share(np.count_nonzero(b & (s := skeletonize(a))), s.sum()) for a, b in ((found, truth), (truth, found))
    )
    return _share(2 * precision * recall, precision + recall)


def _share(part: Any, whole: Any) -> float:
    return float(part / whole) if whole > 0 else math.nan
