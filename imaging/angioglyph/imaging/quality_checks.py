"""Warnings about what was found in one image, each a plain sentence with its remedy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.image import Image
from angioglyph.imaging.options import RULE_OPTIONS, ImageOptions, flag
from angioglyph.imaging.segmentation import Segmentation
from angioglyph.metrics import Network
from angioglyph.metrics.support import find_vessels

_THIN_MASK, _THIN_GREY = 3.0, 3.5  # pixels across; no blurred vessel looks much thinner than that
_THIN_SLICES = 1.25  # slices across
_THIN_SHARE = 1 / 3  # of the length
_SATURATED = 0.05  # of the vessels' pixels
_LOW_SIGNAL = 3.0  # times the noise
_FULL = 0.5  # of the field
_STUBBY, _MANY_FORKS = 2.5, 10  # mean length over mean width; a few short vessels are no sign of crowding
_CEILINGS = frozenset(2**bits - 1 for bits in range(7, 17))


def check_quality(
    image: Image, found: Segmentation, region: NDArray[np.bool_] | None, network: Network, given: ImageOptions
) -> list[str]:
    """Everything that the user should know before trusting this network."""
    warnings = [*_of_mask(found, given)] if found.signal_to_noise is None else [*_of_grey(found, found.signal_to_noise)]
    warnings += found.warnings
    planes = zip(found.values.slices, found.values.planes, found.shown, strict=True)
    within = None if region is None else region.reshape(-1, *region.shape[-2:])
    if all(_has_scale_bar(found, grey, mask if within is None else mask & within[z]) for z, grey, mask in planes):
        warnings.append(
            "A straight bar near its edge looks like a burned-in scale bar, and was measured as a vessel; "
            "leave it out with --roi, or export the image without it."
        )
    filled = (network.field and network.field.volume_fraction) or 0.0
    if filled > _FULL:
        warnings.append(
            f"The mask fills most of the field ({filled:.0%}), so vessels may be fused or tissue taken for vessel; "
            "look at the overlay, and try --polarity, --threshold or a corrected --mask."
        )
    if not len(network.edges):
        return [*warnings, "No vessels were found; if it shows some, check --channel, --polarity and --threshold."]
    return [
        *warnings,
        *_of_crowding(network),
        *_of_sampling(image, network, _THIN_MASK if found.signal_to_noise is None else _THIN_GREY),
    ]


def _of_mask(found: Segmentation, given: ImageOptions) -> Iterator[str]:
    if found.settings.get("corrected_polarity") == "dark":
        yield (
            "White fills most of the corrected mask, so its black part was taken as the vessels; "
            "if that is wrong, analyse the mask by itself with --polarity bright."
        )
    if found.settings.get("polarity") == "dark" and given.polarity is None:
        yield (
            "White fills most of the field of this mask, or lies in pieces, so black was taken as the vessels; "
            "give --polarity dark to confirm that, or --polarity bright if they are white."
        )
    of_grey = (*RULE_OPTIONS, "segmenter") if given.method == "taught" else RULE_OPTIONS
    if unused := [flag(name) for name in given.given(*of_grey)]:
        yield f"A ready mask was used, so {' and '.join(unused)} had no effect; --kind grey segments the image itself."


def _of_grey(found: Segmentation, signal: float) -> Iterator[str]:
    if 0 < signal < _LOW_SIGNAL:
        yield (
            f"The signal is low: the vessels stand only {signal:.1f} times the noise above the background, so some "
            "may be broken or missed; look at the overlay, and expose for longer or average frames."
        )
    values = found.values
    limit = values.high if found.settings["polarity"] == "bright" else values.low
    inside = values.planes[found.shown]
    clipped = np.count_nonzero(inside == limit)
    # Without noise, evenly filled vessels share one value though nothing was clipped.
    at_limit = limit == 0 or limit in _CEILINGS or signal < 50
    if at_limit and clipped > max(_SATURATED * inside.size, 10) and not values.two_valued:
        yield (
            f"It is saturated: {clipped / inside.size:.0%} of the vessels' pixels are clipped at {float(limit):g}, "
            "which makes vessels look wider; lower the exposure, or export it without stretching the contrast."
        )


def _of_crowding(network: Network) -> Iterator[str]:
    if np.count_nonzero(network.degrees >= 3) < _MANY_FORKS:
        return
    lengths = network.edge_lengths
    if lengths.sum() / len(find_vessels(network)) < _STUBBY * np.average(2 * network.radii, weights=lengths):
        yield (
            f"Its vessels are on average under {_STUBBY} times as long as they are wide, so they may have fused into "
            "sheets, where lengths and branch points mean little; look at the overlay, and try a higher --threshold, "
            "a thinner slab or a corrected --mask."
        )


def _of_sampling(image: Image, network: Network, thin: float) -> Iterator[str]:
    def share_under(diameter: float) -> float:
        return float(network.edge_lengths[2 * network.radii < diameter].sum() / network.edge_lengths.sum())

    if (share := share_under(thin * max(image.spacing[-2:]))) > _THIN_SHARE:
        yield (
            f"The vessels are too thin for the pixel size: {share:.0%} of their length is under {thin:g} pixels wide, "
            "so diameters and volume fraction are unreliable; image them at a higher magnification."
        )
    elif network.ndim == 3 and (share := share_under(_THIN_SLICES * image.spacing[0])) > _THIN_SHARE:
        yield (
            f"The vessels are too thin for the z step: {share:.0%} of their length is about one slice deep or less, "
            "so they may be broken or fused along z; take slices closer together."
        )


def _has_scale_bar(found: Segmentation, grey: NDArray[Any], vessels: NDArray[np.bool_]) -> bool:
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
