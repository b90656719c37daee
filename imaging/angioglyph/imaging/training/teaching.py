"""Fine-tune a U-Net on a user's own labels."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from scipy import ndimage, special
from skimage.morphology import skeletonize
from torch.nn import functional

from angioglyph.imaging.arrays import Greys
from angioglyph.imaging.options import Polarity
from angioglyph.imaging.segmentation.learned.inference import Tile, View
from angioglyph.imaging.segmentation.learned.inputs import STRIDE, slabs_at
from angioglyph.imaging.segmentation.learned.model import Model
from angioglyph.imaging.segmentation.learned.survey import centreline_widths, downsampling_for, plain_view, survey
from angioglyph.imaging.training.fitting import Batch, Optimiser, on_threads, rate_at, turned, vessel_loss
from angioglyph.imaging.training.labels import BACKGROUND, UNLABELLED, VESSEL, LabelledImage
from angioglyph.imaging.training.onnx_files import network_of, updated

_N_CROPS, _SIDE = 5, 128
_RATE = 0.015
_CENTRELINE_WEIGHT, _WEIGHTS, _GAIN = 0.6, (0.2, 2.0), 0.06  # at the start; its limits; and how fast it adapts
_MOST_PIXELS = 2**25  # of one stack's labelled slices; an even share of them is taught
_ANCHOR = 0.25  # the weight of all unlabelled pixels together, against that of the scribbles
_WHOLE = (slice(None), slice(None))


@dataclass(frozen=True, eq=False)
class _Slice:
    """One labelled slice on the U-Net's grid."""

    planes: Mapping[int, Greys]  # of its stack, as far as they are needed
    z: int
    n_slices: int
    labels: Greys  # (3, y, x): cover, centreline and known
    places: Greys  # (n, 2), a sample of its labelled pixels


def teach(
    base: Model,
    examples: Sequence[LabelledImage],
    *,
    polarity: Polarity | None,
    steps: int,
    seed: int,
    threads: int | None,
    record: Mapping[str, Any],
    progress: Callable[[int, int], None],
) -> bytes:
    """The file of a model that starts from `base`. It never sees the labels that are held back."""
    rng, first = np.random.default_rng(seed), examples[0].image
    views = [plain_view(example.data, example.intensities, example.imaged) for example in examples]
    dark = polarity == "dark" if polarity else _labels_are_dark(examples, views)
    # Pixels of each image to one of the first's.
    ratios = [(first.pixel_size or 1) / (example.image.pixel_size or 1) for example in examples]
    found = [_downsampling(base, example, view, dark) for example, view in zip(examples, views, strict=True)]
    downsampling = float(np.min(np.divide(found, ratios)))
    images = [
        _slices(base, example, view.for_model(dark=dark, downsampling=downsampling * ratio))
        for example, view, ratio in zip(examples, views, ratios, strict=True)
    ]
    device = "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"
    network = network_of(base).to(device, memory_format=torch.channels_last)
    optimiser, weight = Optimiser(network), _CENTRELINE_WEIGHT
    with on_threads(threads or os.cpu_count() or 1):
        for step in range(steps):
            chosen = [images[(step * _N_CROPS + n) % len(images)] for n in range(_N_CROPS)]
            batch = Batch.of([_crop(slices[rng.integers(len(slices))], base.ndim, rng) for slices in chosen], device)
            log_odds = network(batch.grey)[0]
            optimiser.step(vessel_loss(log_odds, batch, weight), rate_at(step / steps, _RATE))
            if examples[0].is_complete:
                weight = float(np.clip(weight * math.exp(_GAIN * _missing_length(log_odds, batch)), *_WEIGHTS))
            progress(step + 1, steps)
    taught_on = {
        "polarity": "dark" if dark else "bright",
        "downsampling": downsampling,
        "pixel_size": first.pixel_size,
        "z_step": first.z_step,
        "channel": first.provenance["channel"] if first.provenance["n_channels"] > 1 else None,
        "base_sha256": base.sha256,
    }
    return updated(base, network, {**record, **taught_on, "steps": steps, "seed": seed, "device": device})


def _missing_length(log_odds: torch.Tensor, batch: Batch) -> float:
    """By what share the centrelines found are shorter than those labelled.

    Dice hardly notices a thin vessel, so the weight on centrelines follows this until the lengths agree.
    """
    known = (batch.known > 0.5).cpu().numpy()[:, 0]
    found, labelled = (
        sum(int(skeletonize(crop).sum()) for crop in mask.cpu().numpy()[:, 0] & known)
        for mask in (log_odds > 0, batch.cover > 0.5)
    )
    return 2 * (labelled - found) / (labelled + found + _SIDE)


def _labels_are_dark(examples: Sequence[LabelledImage], views: Sequence[View]) -> bool:
    """Whether the labelled vessels lie further below their surroundings than the labelled background does."""
    heights: dict[int, list[Greys]] = {VESSEL: [], BACKGROUND: []}
    for example, view in zip(examples, views, strict=True):
        z = int((example.labels == VESSEL).sum(axis=(1, 2)).argmax())
        labels = example.taught[z]
        grey = view.prepared(np.asarray(example.data[z]), _WHOLE)[: labels.shape[0], : labels.shape[1]]
        grey = grey - ndimage.uniform_filter(grey, max(max(grey.shape) // 8, 25))
        for label, values in heights.items():
            values.append(grey[labels == label])
    vessel, background = (np.concatenate(values) for values in heights.values())
    return bool(vessel.size and np.median(vessel) < (np.median(background) if background.size else 0))


def _downsampling(base: Model, example: LabelledImage, view: View, dark: bool) -> float:
    """From the widths in a mask; scribbles have none, so then from the image."""
    if not example.is_complete:
        return survey(base, view, example.intensities).downsampling(dark=dark)
    vessels = example.taught == VESSEL
    return downsampling_for(centreline_widths(vessels[vessels.sum(axis=(1, 2)).argmax()]))


def _slices(base: Model, example: LabelledImage, view: View) -> list[_Slice]:
    labels, planes, slices = example.taught, dict[int, Greys](), []
    labelled = np.flatnonzero(labels.any(axis=(1, 2)))
    stride = math.ceil(len(labelled) * labels[0].size / view.downsampling**2 / _MOST_PIXELS)
    tile = Tile(view, example.data, _WHOLE, planes)
    for z in labelled[::stride].tolist():
        slabs = tile.slabs(z, base.ndim)
        cover, known = (
            view.reduced(flags.astype(np.float32)) for flags in (labels[z] == VESSEL, labels[z] != UNLABELLED)
        )
        cover = (cover / known.clip(1e-3)).clip(0, 1)
        places = np.argwhere(known > 0)
        if example.is_complete:
            centreline = skeletonize(cover > 0.35) * (known > 0.99)
        else:
            # Scribbles say nothing of walls, so elsewhere the network is held lightly to what it found before.
            before, centreline = special.expit(base.run(slabs)[0]), cover * known
            cover, known = known * cover + (1 - known) * before, np.maximum(known, _ANCHOR * known.mean())
        maps = np.stack([cover, centreline, known]).astype(np.float32)
        slices.append(_Slice(planes, z, len(labels), maps, places[:: 1 + len(places) // 5003].astype(np.float32)))
    return slices


def _crop(labelled: _Slice, ndim: int, rng: np.random.Generator) -> Greys:
    """A crop near some labels: turned, perhaps zoomed, and lit anew."""
    is_warped = rng.random() < 0.5
    side = 3 * _SIDE // 2 if is_warped else _SIDE
    sizes = labelled.labels.shape[1:]
    middle = labelled.places[rng.integers(len(labelled.places))] + rng.uniform(-STRIDE, STRIDE, 2)
    starts = [int(np.clip(place - side / 2, 0, max(n - side, 0))) for place, n in zip(middle, sizes, strict=True)]
    window = tuple(slice(start, start + side) for start in starts)
    grey = slabs_at(lambda z: labelled.planes[z][window], labelled.z, labelled.n_slices, ndim)
    crop = np.concatenate([grey, labelled.labels[:, *window]])
    crop = np.pad(crop, [(0, 0), *((0, side - n) for n in crop.shape[1:])], "symmetric")
    crop = _warped(crop, rng) if is_warped else crop
    ramp = np.linspace(-1, 1, _SIDE, dtype=np.float32)
    crop[:-3] *= np.exp(rng.normal(0, 0.35) + rng.normal(0, 0.15) * ramp)
    crop[:-3] += rng.normal(0, 0.2) + rng.normal(0, 0.1) * ramp[:, None]
    if rng.random() < 0.3:
        grain = np.abs(np.diff(crop[0], 2)).mean() * rng.uniform(0, 0.6)
        crop[:-3] += grain * rng.standard_normal(crop[:-3].shape, np.float32)
    return turned(crop, rng)


def _warped(crop: Greys, rng: np.random.Generator) -> Greys:
    angle, zoom = rng.uniform(0, 2 * math.pi), math.exp(rng.uniform(-0.25, 0.25)) * _SIDE / crop.shape[-1]
    cos, sin = zoom * math.cos(angle), zoom * math.sin(angle)
    grid = functional.affine_grid(torch.tensor([[[cos, -sin, 0], [sin, cos, 0]]]), [1, 1, _SIDE, _SIDE], False)
    grey, labels = (
        functional.grid_sample(torch.from_numpy(part[None]), grid, mode, "reflection", False)[0]
        for part, mode in ((crop[:-3], "bicubic"), (crop[-3:], "bilinear"))
    )
    return np.asarray(torch.cat([grey, labels]).numpy())
