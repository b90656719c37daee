"""Find the vessels of a ready mask or of a grey image, and the tissue that they lie in."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from angioglyph.imaging.arrays import Flags
from angioglyph.imaging.blocks import map_blocks
from angioglyph.imaging.image import Image
from angioglyph.imaging.options import ImageOptions, Polarity
from angioglyph.imaging.segmentation.label_classes import labelled_tissue, vessel_classes
from angioglyph.imaging.segmentation.learned.pipeline import repeat_model, segment_by_model
from angioglyph.imaging.segmentation.preparation import Prepared, prepare
from angioglyph.imaging.segmentation.profiles import segment_profiles
from angioglyph.imaging.segmentation.ready_masks import label_level, read_mask
from angioglyph.imaging.segmentation.result import Segmentation
from angioglyph.imaging.segmentation.rule.pipeline import repeat_rule, segment_by_rule
from angioglyph.imaging.segmentation.tissue import find_tissue
from angioglyph.metrics.support import coded


def segment(image: Image, given: ImageOptions) -> Segmentation:
    """Find the vessels. A large stack is read block by block, with the same result as in one piece."""
    ready = prepare(image, given)
    if ready.level is not None:
        return _of_mask(ready, given.labels, given.polarity)
    by_method = {"rule": _by_rule, "section": segment_profiles}.get(given.method_for(image.data.ndim), segment_by_model)
    found = _with_tissue(by_method(ready, given), given)
    if found.imaged is not None:
        np.logical_and(found.mask, found.imaged, out=found.mask)
    return found


def segment_alike(part: Image, recipe: Mapping[str, Any], given: ImageOptions) -> Flags:
    """The vessels of one block of a stack, with the polarity, scale and contrast that were found in another."""
    if "classes" in recipe:
        return np.isin(part.data, recipe["classes"])
    if "level" in recipe:
        return np.asarray((part.data > recipe["level"]) != recipe["dark"])
    if "rule" in recipe:
        return repeat_rule(part.data, part.spacing, recipe["rule"], given)
    return repeat_model(part, recipe["learned"], given)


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
    labels = prepare(corrected, ImageOptions(as_is=True))
    if labels.level is None:
        raise ValueError(f"{corrected.source}: it is a grey image, not a mask; make it black and white")
    own, ready = _of_mask(labels, given.labels, polarity), prepare(image, given)
    settings = {
        "kind": "mask",
        "corrected_polarity": own.settings["polarity"],
        **({"polarity": given.polarity} if given.polarity else {}),
    }
    found = Segmentation(ready, own.mask, ready.imaged, settings, warnings=own.warnings)
    return found if ready.level is not None else _with_tissue(found, given)


def _of_mask(ready: Prepared, stated: list[int], polarity: Polarity | None) -> Segmentation:
    image, values, classes = ready.image, ready.values, stated or None
    if not stated and not values.two_valued and label_level(values) is not None:
        classes = vessel_classes(ready.data, values, image.spacing, image.source)
    if classes is None:
        mask, polarity = read_mask(ready.data, values, ready.level, polarity)
        return Segmentation(
            ready,
            mask.reshape(image.data.shape),
            None,
            {"kind": "mask", "polarity": polarity},
            recipe={"level": np.float64(ready.level).item(), "dark": polarity == "dark"},
        )
    mask = map_blocks(lambda block: np.isin(block, classes), ready.data, dtype=bool)
    named = " and ".join(f"{value:.10g}" for value in classes)
    if not mask.any():
        present = ", ".join(f"{value:.10g}" for value in np.unique(values.planes)[:12].tolist())
        raise ValueError(f"{image.source}: it has no label {named}; give --label one of {present}")
    guess = coded(
        "classes-assumed",
        f"It holds several classes, of which {named} was taken as the vessels for its shape; "
        "give --label to confirm that, or to choose another.",
    )
    return Segmentation(
        ready,
        mask.reshape(image.data.shape),
        labelled_tissue(values.planes, mask[0]),
        {"kind": "mask", "polarity": "bright"},
        provenance={"classes": named},
        warnings=() if stated else (guess,),
        recipe={"classes": np.asarray(classes).tolist()},
    )


def _by_rule(ready: Prepared, given: ImageOptions) -> Segmentation:
    image = ready.image
    mask, found, signal, fit = segment_by_rule(ready.data, ready.values, ready.imaged, image.spacing, given)
    rounded = {name: float(f"{v:.7g}") if isinstance(v, float) else v for name, v in found.items() if v is not None}
    settings = {"kind": "grey", **rounded, "segmenter": "rule", **given.overrides}
    return Segmentation(
        ready,
        mask.reshape(image.data.shape),
        ready.imaged,
        settings,
        signal,
        settings["background"],
        recipe={"rule": fit},
    )


def _with_tissue(found: Segmentation, given: ImageOptions) -> Segmentation:
    if given.field == "frame" or (given.rule_alone and given.field == "auto"):
        return found
    vessels = found.mask if found.mask.ndim == 2 else np.asarray(found.mask.any(axis=0))
    tissue = find_tissue(found.values.planes, vessels, found.imaged, is_asked=given.field == "tissue")
    return found if tissue is None else replace(found, imaged=tissue)
