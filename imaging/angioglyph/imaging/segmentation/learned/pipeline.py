"""Grey images: choose the U-Net, find the polarity and scale unless they are known, and then the vessels."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from angioglyph.imaging.arrays import Flags
from angioglyph.imaging.image import Image
from angioglyph.imaging.options import RULE_OPTIONS, ImageOptions, Polarity
from angioglyph.imaging.segmentation.intensities import Intensities
from angioglyph.imaging.segmentation.learned.inference import View
from angioglyph.imaging.segmentation.learned.masks import find_vessels
from angioglyph.imaging.segmentation.learned.model import DOWNSAMPLINGS, SHIPPED, Model, read_model
from angioglyph.imaging.segmentation.learned.survey import CONVINCING, busiest_window, plain_view, survey
from angioglyph.imaging.segmentation.noise import measure_levels, noise_level, second_differences
from angioglyph.imaging.segmentation.preparation import Prepared
from angioglyph.imaging.segmentation.result import Segmentation
from angioglyph.metrics.support import coded

_KINDS = {2: "flat images", 3: "stacks"}
_UNLIKE_SIZES = 1.5
_LEAST_SIDE = 8  # pixels; a smaller image shows no vessel against a background
_LEVELS_SIDE = 384  # of the window in which the background and noise are measured


def model_for(image: Image, options: ImageOptions) -> Model:
    """The shipped U-Net for this kind of image, or the user's own."""
    ndim = image.data.ndim
    model = read_model(options.segmenter if options.method == "taught" else SHIPPED[ndim])
    if model.ndim != ndim:
        raise ValueError(
            f"{image.source}: {model.source} was taught on {_KINDS[model.ndim]}, and does not segment "
            f"{_KINDS[ndim]}; teach a model on images like this one"
        )
    return model


def _view_for(
    model: Model, image: Image, view: View, intensities: Intensities, polarity: Polarity | None
) -> tuple[View, bool]:
    """A plain view, turned and scaled for the model; and whether its polarity is a mere guess."""
    is_guess = False
    if model.downsampling is None:
        found = survey(model, view, intensities)
        dark = polarity == "dark" if polarity else found.evidence < 0
        downsampling, is_guess = found.downsampling(dark=dark), not polarity and abs(found.evidence) < CONVINCING
    else:
        dark, downsampling = (polarity or model.polarity) == "dark", model.downsampling
        if model.pixel_size and image.pixel_size:
            downsampling *= model.pixel_size / image.pixel_size
        if not DOWNSAMPLINGS[0] <= downsampling <= DOWNSAMPLINGS[1]:
            raise ValueError(
                f"{image.source}: its pixels of {image.pixel_size:g} µm are too unlike the {model.pixel_size:g} µm "
                f"that {model.source} was taught on; check --pixel-size, or teach a model on images like this one"
            )
    return view.for_model(dark=dark, downsampling=downsampling), is_guess


def segment_by_model(ready: Prepared, options: ImageOptions) -> Segmentation:
    """The vessels of a grey image."""
    image, data, intensities, imaged = ready.image, ready.data, ready.values, ready.imaged
    model = model_for(image, options)
    view, is_guess = _view_for(model, image, plain_view(data, intensities, imaged), intensities, options.polarity)
    is_blank = intensities.low == intensities.high or min(data.shape[1:]) < _LEAST_SIDE
    noise = 0.0 if is_blank else _noise(intensities, imaged)
    mask = np.zeros(data.shape, bool) if is_blank else _vessels(model, view, noise, options)
    shown = mask[intensities.slices]
    window = busiest_window(shown.max(axis=0), None, _LEVELS_SIDE)
    field = np.ones(data.shape[1:], bool) if imaged is None else imaged
    background, signal = measure_levels(intensities.planes[:, *window], shown[:, *window], field[window])
    settings = {
        "kind": "grey",
        "polarity": "dark" if view.scale < 0 else "bright",
        **dict.fromkeys(RULE_OPTIONS),
        "segmenter": "learned" if options.method == "learned" else model.source,
    }
    provenance = {"segmenter_sha256": model.sha256, "downsampling": view.downsampling}
    warnings = _unlike_what_was_taught(model, image)
    if is_guess and shown.any():
        warnings.append(
            coded(
                "polarity-unclear",
                f"It is unclear whether its vessels are bright or dark, and {settings['polarity']} was taken; "
                "look at the overlay, and give --polarity.",
            )
        )
    mask = mask.reshape(image.data.shape)
    fit = {name: getattr(view, name) for name in ("offset", "scale", "downsampling", "is_drawn")} | {"noise": noise}
    return Segmentation(
        ready, mask, imaged, settings, signal, background, provenance, tuple(warnings), {"learned": fit}
    )


def repeat_model(part: Image, fit: Mapping[str, Any], options: ImageOptions) -> Flags:
    """The vessels of another part of a stack, seen in the same way."""
    view = View(part.data, None, fit["offset"], fit["scale"], fit["downsampling"], fit["is_drawn"])
    return _vessels(model_for(part, options), view, fit["noise"], options)


def _vessels(model: Model, view: View, noise: float, options: ImageOptions) -> Flags:
    return find_vessels(model, view, noise, is_stated=bool(options.polarity) and model.downsampling is None)


def _noise(intensities: Intensities, imaged: Flags | None) -> float:
    part = intensities.planes[:, *busiest_window(intensities.planes[0], imaged, _LEVELS_SIDE)]
    return noise_level(second_differences(part[:, : part.shape[1] // 3 * 3, : part.shape[2] // 3 * 3], 3))


def _unlike_what_was_taught(model: Model, image: Image) -> list[str]:
    """How an image differs from those that a model was taught on."""
    if model.downsampling is None:
        return []
    differences = []
    if model.pixel_size and not image.pixel_size:
        differences.append(f"pixels of {model.pixel_size:g} µm, and this image has no scale (give --pixel-size)")
    for what, taught, own in (("pixels", model.pixel_size, image.pixel_size), ("a z step", model.z_step, image.z_step)):
        if taught and own and max(taught / own, own / taught) > _UNLIKE_SIZES:
            differences.append(f"{what} of {taught:g} µm, and this image has {own:g} µm")
    if model.channel and image.provenance.get("n_channels", 1) > 1 and image.provenance["channel"] != model.channel:
        differences.append(f"channel {model.channel}, and channel {image.provenance['channel']} was measured")
    remedy = "look at the overlay, or teach it on images like this one"
    return [coded("model-mismatch", f"The model was taught on {text}; {remedy}.") for text in differences]
