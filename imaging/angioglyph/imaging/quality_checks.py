"""Warnings about what was found in one image, each a plain sentence with its remedy."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from angioglyph.imaging.arrays import standardised
from angioglyph.imaging.fields import Fields
from angioglyph.imaging.image import Image
from angioglyph.imaging.options import RULE_OPTIONS, ImageOptions, flag
from angioglyph.imaging.segmentation import Segmentation
from angioglyph.imaging.segmentation.learned.survey import busiest_window
from angioglyph.imaging.segmentation.scale_bars import has_scale_bar
from angioglyph.metrics import Network
from angioglyph.metrics.support import Vessels, coded, find_vessels

_THIN_MASK, _THIN_GREY = 3.0, 3.5  # pixels across; no blurred vessel looks much thinner than that
_THIN_SLICES = 1.25  # slices across
_THIN_SHARE = 1 / 3  # of the length
_THIN_STACK = 12  # diameters deep
_SATURATED = 0.05  # of the vessels' pixels
_LOW_SIGNAL = 3.0  # times the noise
_FULL = 0.5  # of the field
_STUBBY, _MANY = 2.5, 10  # mean length over mean width; a few short vessels are no sign of anything
_GAP, _LEAST_GAPS, _BROKEN = 4.0, 2, 0.4  # diameters between two tips that face each other; pairs; share of all tips
_STUB, _FEW_STUBS, _LITTERED = 6.0, 3, 15  # diameters of a short dead end; how many of them, and of specks
_HOLLOW = 0.2  # of the length
_NETWORK = 0.5  # of the frame's side; no profile reaches so far

NO_VESSELS = coded("no-vessels", "No vessels were found; if it shows some, check --channel and --polarity.")


def check_quality(
    found: Segmentation, quality: Mapping[str, float], fields: Fields, network: Network, given: ImageOptions
) -> Iterator[str]:
    """Everything that the user should know before trusting this network."""
    yield from found.prepared.warnings
    yield from _of_mask(found, given) if found.signal_to_noise is None else _of_grey(quality, given)
    yield from found.warnings
    yield from _of_field(found, fields, network, given)
    if not len(network.positions):
        yield NO_VESSELS
    if given.section:
        yield from _of_section(found)
        return
    if _looks_like_a_section(found, network):
        yield coded(
            "section-likely",
            "It shows many small pieces and no network, as a thin section does, whose lengths and branch points mean "
            "little; if it is one, give --section.",
        )
    if len(network.edges):
        yield from _of_vessels(find_vessels(network), found, given)
        yield from _of_sampling(found.prepared.image, network, _THIN_GREY if found.signal_to_noise else _THIN_MASK)


def _of_mask(found: Segmentation, given: ImageOptions) -> Iterator[str]:
    if found.settings.get("corrected_polarity") == "dark":
        yield coded(
            "mask-inverted",
            "White fills most of the corrected mask, so its black part was taken as the vessels; "
            "if that is wrong, analyse the mask by itself with --polarity bright.",
        )
    if found.settings.get("polarity") == "dark" and given.polarity is None:
        yield coded(
            "mask-inverted",
            "White fills most of the field of this mask, or lies in pieces, so black was taken as the vessels; "
            "give --polarity dark to confirm that, or --polarity bright if they are white.",
        )
    of_grey = (*RULE_OPTIONS, "segmenter") if given.method == "taught" else RULE_OPTIONS
    if unused := [flag(name) for name in given.given(*of_grey)]:
        yield coded(
            "option-unused",
            f"A ready mask was used, so {' and '.join(unused)} had no effect; --kind grey segments the image itself.",
        )


def _of_grey(quality: Mapping[str, float], given: ImageOptions) -> Iterator[str]:
    if given.labels:
        yield coded(
            "option-unused", "It is a grey image, so --label had no effect; if it holds labels, add --kind mask."
        )
    if (signal := quality.get("signal_to_noise", _LOW_SIGNAL)) < _LOW_SIGNAL:
        yield coded(
            "low-signal",
            f"The signal is low: the vessels stand only {signal:.1f} times the noise above the background, so some "
            "may be broken or missed; look at the overlay, and expose for longer or average frames.",
        )
    if (clipped := quality.get("saturation", 0)) > _SATURATED:
        yield coded(
            "saturated",
            f"It is saturated: {clipped:.0%} of the vessels' pixels are clipped, which makes vessels look wider; "
            "lower the exposure, or export it without stretching the contrast.",
        )


def _of_field(found: Segmentation, fields: Fields, network: Network, given: ImageOptions) -> Iterator[str]:
    if given.field == "tissue" and fields.tissue is None:
        yield coded(
            "no-tissue-edge",
            "No edge of the tissue shows, so densities are over the whole frame; if it has one, outline it with --roi.",
        )
    planes = zip(found.values.slices, found.values.planes, found.shown, strict=True)
    within = None if fields.region is None else fields.region.reshape(-1, *fields.region.shape[-2:])
    if all(has_scale_bar(found, grey, mask if within is None else mask & within[z]) for z, grey, mask in planes):
        yield coded(
            "scale-bar",
            "A straight bar near its edge looks like a burned-in scale bar, and was measured as a vessel; "
            "leave it out with --roi, or export the image without it.",
        )
    if (filled := (network.field and network.field.volume_fraction) or 0.0) > _FULL and given.field != "hull":
        yield coded(
            "field-filled",
            f"The mask fills most of the field ({filled:.0%}), so vessels may be fused or tissue taken for vessel; "
            "look at the overlay, and try --polarity or a corrected --mask.",
        )


def _of_section(found: Segmentation) -> Iterator[str]:
    labels, _ = ndimage.label(found.mask, np.ones((3, 3)))
    if labels.any():
        sizes = np.bincount(labels.ravel())[1:]
        box = ndimage.find_objects(labels)[int(sizes.argmax())]
        reach = min(span.stop - span.start for span in box)
        if sizes.max() > sizes.sum() / 2 and reach > _NETWORK * min(labels.shape):
            yield coded(
                "section-unlikely",
                "One profile holds most of its vessels, as a whole network would; if it is one, leave out --section.",
            )


def _looks_like_a_section(found: Segmentation, network: Network) -> bool:
    """Whether there are many short pieces, with more ends than forks. Dots, which the U-Nets leave out, count too."""
    n_forks, mask = np.count_nonzero(network.degrees >= 3), found.mask
    if mask.ndim == 3 or n_forks > max(int((network.degrees == 1).sum()), 2):
        return False
    labels, n_pieces = ndimage.label(mask, np.ones((3, 3)))
    spans = np.array([max(span.stop - span.start for span in box) for box in ndimage.find_objects(labels)])
    if n_pieces and np.average(spans, weights=np.bincount(labels.ravel())[1:]) > _NETWORK * min(mask.shape) / 2:
        return False
    if found.signal_to_noise is not None:
        n_pieces = max(n_pieces, _count_spots(found, apart=False))
    return bool(n_pieces >= _MANY)


def _count_spots(found: Segmentation, *, apart: bool) -> int:
    """Those that stand far out of their surroundings. All of either polarity, or those `apart` from the vessels."""
    plane = found.values.planes[0]
    grey = standardised(plane[window := busiest_window(plane, found.imaged, 640)])
    detail = ndimage.gaussian_filter(grey, 1.5) - ndimage.uniform_filter(grey, 31)
    middle = np.median(detail)
    least = max(9 * float(np.median(np.abs(detail - middle))), 0.2)
    if apart:
        detail *= 1 if found.settings["polarity"] == "bright" else -1
        spots, count = ndimage.label(ndimage.gaussian_filter(detail, 1) > 0.2)
        return int(count - np.count_nonzero(np.unique(spots[found.mask[window]])))
    return max(int(ndimage.label(sign * (detail - middle) > least)[1]) for sign in (1, -1))


def _of_vessels(vessels: Vessels, found: Segmentation, given: ImageOptions) -> Iterator[str]:
    network = vessels.network
    n_forks, diameter = (
        np.count_nonzero(network.degrees >= 3),
        np.average(2 * network.radii, weights=network.edge_lengths),
    )
    if n_forks >= _MANY and vessels.lengths.mean() < _STUBBY * diameter:
        yield coded(
            "vessels-fused",
            f"Its vessels are on average under {_STUBBY} times as long as they are wide, so they may have fused into "
            "sheets, where lengths and branch points mean little; look at the overlay, and try a thinner slab or a "
            "corrected --mask.",
        )
    else:
        yield from _of_lumens(found, network, given)
    n_tips, n_gaps = _count_gaps(vessels, float(diameter))
    if n_gaps >= _LEAST_GAPS and 2 * n_gaps >= _BROKEN * n_tips:
        yield coded(
            "vessels-broken",
            "Many of its tips face each other across a short gap, so vessels may be broken, with too many tips and "
            "too few loops; look at the overlay, and correct the mask or teach the segmenter.",
        )
    is_stub = ((network.degrees == 1) & ~network.cut)[vessels.ends].any(axis=1) & (vessels.lengths < _STUB * diameter)
    is_suspect = network.ndim == 2 and found.signal_to_noise and is_stub.sum() >= max(_FEW_STUBS, n_tips / 2)
    if is_suspect and _count_spots(found, apart=True) >= _LITTERED:
        yield coded(
            "debris",
            "Many specks lie among its vessels. They were left out, but those that touch a vessel may count as short "
            "sprouts; look at the overlay before you use tips or branch points.",
        )
    yield from check_depth(network)


def check_depth(network: Network) -> Iterator[str]:
    """Whether a stack is too thin for its branch points to be counted."""
    if network.ndim == 3 and network.field and len(network.edges):
        n_forks = np.count_nonzero(network.degrees >= 3)
        diameter = np.average(2 * network.radii, weights=network.edge_lengths)
        depth, heights = network.field.sides[2], network.positions[network.cut, 2] - network.field.low[2]
        n_leaving = np.count_nonzero(np.minimum(heights, depth - heights) < diameter)
        if depth < _THIN_STACK * diameter and n_leaving >= max(_MANY, n_forks / 2) and n_forks:
            yield coded(
                "stack-thin",
                "The stack is only a few vessels deep, and a fork within a radius of its top or bottom cannot be "
                "seen, so branch points are too few; compare it only with stacks of like depth.",
            )


def _of_lumens(found: Segmentation, network: Network, given: ImageOptions) -> Iterator[str]:
    """A stained wall that is traced on both sides encloses long slits, far narrower than the spaces of the tissue."""
    if found.mask.ndim == 3 or given.hollow:
        return
    mask = found.mask[busiest_window(found.mask, None, 512)]
    holes, count = ndimage.label(~mask)
    if count < 3:
        return
    depths, radii = ndimage.distance_transform_cdt(~mask), np.zeros(count + 1)
    np.maximum.at(radii, holes.ravel(), depths.ravel())
    areas, spacing = np.bincount(holes.ravel()), found.prepared.image.spacing[-1]
    width = np.average(2 * network.radii, weights=network.edge_lengths) / spacing
    is_narrow = (radii > 0) & (radii < min(2.5 * width, np.quantile(radii[holes[~mask]], 0.3) / 3))
    is_slit = is_narrow & (areas > 12 * radii**2)
    # The gaps of a crowded tree are narrow too, but lie among its tips.
    is_tree = np.count_nonzero((network.degrees == 1) & ~network.cut) > np.count_nonzero(network.degrees >= 3) / 3
    if not is_tree and (areas[is_slit] / radii[is_slit]).sum() > _HOLLOW * mask.sum() / width:
        yield coded(
            "vessels-hollow",
            "Many of its vessels run in close pairs, as the two walls of one do when only they are stained; "
            "if so, give --hollow.",
        )


def _count_gaps(vessels: Vessels, diameter: float) -> tuple[int, int]:
    """The number of tips, and of pairs of them that lie close and point at each other."""
    network = vessels.network
    rows, sides = np.nonzero(((network.degrees == 1) & ~network.cut)[vessels.ends])
    if len(rows) < 2:
        return len(rows), 0
    tips, lengths = network.positions[vessels.ends[rows, sides]], vessels.lengths[rows]
    back = np.minimum(1.5 * diameter, lengths)
    headings = tips - vessels.points_at(rows, np.where(sides, lengths - back, back))
    headings /= np.linalg.norm(headings, axis=1, keepdims=True).clip(1e-12)
    one, other = KDTree(tips).query_pairs(_GAP * diameter, output_type="ndarray").T
    gaps = tips[other] - tips[one]
    gaps /= np.linalg.norm(gaps, axis=1, keepdims=True).clip(1e-12)
    facing = ((headings[one] * gaps).sum(axis=1) > 0.8) & ((headings[other] * gaps).sum(axis=1) < -0.8)
    return len(rows), int(facing.sum())


def _of_sampling(image: Image, network: Network, thin: float) -> Iterator[str]:
    def share_under(diameter: float) -> float:
        return float(network.edge_lengths[2 * network.radii < diameter].sum() / network.edge_lengths.sum())

    if (share := share_under(thin * max(image.spacing[-2:]))) > _THIN_SHARE:
        yield coded(
            "pixels-too-coarse",
            f"The vessels are too thin for the pixel size: {share:.0%} of their length is under {thin:g} pixels wide, "
            "so diameters and the area or volume fraction are unreliable; image them at a higher magnification.",
        )
    elif network.ndim == 3 and (share := share_under(_THIN_SLICES * image.spacing[0])) > _THIN_SHARE:
        yield coded(
            "z-step-too-coarse",
            f"The vessels are too thin for the z step: {share:.0%} of their length is about one slice deep or less, "
            "so they may be broken or fused along z; take slices closer together.",
        )
