"""From an image to a network: read, segment, clean, trace, and record how."""

import dataclasses
import functools
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.arrays import Flags
from angioglyph.imaging.fields import Fields
from angioglyph.imaging.image import Image
from angioglyph.imaging.image_quality import image_quality
from angioglyph.imaging.markers import Marker
from angioglyph.imaging.options import ImageOptions
from angioglyph.imaging.quality_checks import check_quality
from angioglyph.imaging.reading.labels import read_labels
from angioglyph.imaging.reading.scene import COLOURS
from angioglyph.imaging.sections import Profiles, with_lumens
from angioglyph.imaging.segmentation import Segmentation, adopt, segment
from angioglyph.imaging.segmentation.intensities import scan_intensities
from angioglyph.imaging.segmentation.surround import continued
from angioglyph.imaging.sources import Source, as_image, as_marker, as_mask, as_region
from angioglyph.imaging.tracing import clean_mask
from angioglyph.imaging.tracing.pipeline import Tracing
from angioglyph.metrics import Network
from angioglyph.metrics.support import show_keywords, versions

Keywords = ParamSpec("Keywords")
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Extraction:
    """An image with everything that was found in it.

    Attributes
    ----------
    image : Image
        The channel that was analysed, with its scale, after any repairs.
    mask : bool array
        The vessels, on the image's grid.
    region : bool array or None
        The field: the region of interest, less what is no tissue. None stands for the whole frame.
    network : Network
        The centrelines. Its `provenance` holds the `settings` used and any `warnings`.
    bands : tuple of Network
        With `bands`, the part in each, from the outermost in. Its `provenance` has `band`, `band_from` and `band_to`.
    """

    image: Image
    mask: NDArray[np.bool_]
    region: NDArray[np.bool_] | None
    network: Network
    bands: tuple[Network, ...] = ()
    _band_numbers: NDArray[np.int16] | None = None


def _with_keywords_of(
    record: Callable[Keywords, ImageOptions],
) -> Callable[[Callable[[Source, ImageOptions], Result]], Callable[Concatenate[Source, Keywords], Result]]:
    """Let a function of an image and a record take the record's fields as keywords, and show them in its help."""

    def decorate(function: Callable[[Source, ImageOptions], Result]) -> Callable[Concatenate[Source, Keywords], Result]:
        @functools.wraps(function)
        def with_keywords(image: Source, *none: Keywords.args, **options: Keywords.kwargs) -> Result:
            return function(image, record(*none, **options))

        show_keywords(with_keywords, record)
        return cast("Callable[Concatenate[Source, Keywords], Result]", with_keywords)

    return decorate


@_with_keywords_of(ImageOptions)
def analyse(image: Source, options: ImageOptions) -> Extraction:
    """Find the vessels in an image, and keep the image and the mask beside the network.

    Whatever is left at None is found from the image, and recorded in `network.provenance["settings"]`.

    Parameters
    ----------
    image : path, Image or array
        A grey image or a ready mask. An array is (y, x) or (z, y, x). `roi` and `mask` may be arrays too.
    **options

    Returns
    -------
    Extraction

    Raises
    ------
    ValueError, OSError
        For a file or an option that cannot be used. An image with no vessels gives an empty network.

    Examples
    --------
    >>> grey = np.random.default_rng(0).normal(100, 10, (60, 100))
    >>> grey[27:33] -= 80
    >>> found = analyse(grey, pixel_size=0.5)
    >>> found.network.provenance["settings"]["polarity"], round(float(found.network.edge_lengths.sum()))
    ('dark', 50)
    """
    return analyse_with(image, options)


def extract(image: Source, **options: Any) -> Network:
    """The network of vessels in an image.

    Parameters
    ----------
    image : path, Image or array
        A grey image or a ready mask. An array is (y, x) or (z, y, x).
    **options
        Those of `analyse`, such as `pixel_size`, `z_step`, `channel`, `roi` and `segmenter`.

    Returns
    -------
    Network
        Its `provenance` holds the `settings` used and any `warnings`.

    Examples
    --------
    >>> mask = np.zeros((20, 50), bool)
    >>> mask[8:12] = True
    >>> round(float(extract(mask, pixel_size=2).edge_lengths.sum()))
    100
    """
    return analyse(image, **options).network


def analyse_with(image: Source, given: ImageOptions, usual_channel: int | str | None = None) -> Extraction:
    """`analyse`, for options that are a record already. A study's `usual_channel` is taken if none is given."""
    given.check()
    picture = as_image(image, given, usual_channel)
    if given.section and picture.data.ndim == 3:
        raise ValueError(f"{picture.source}: it is a stack, and --section is for flat images; project it first")
    roi, inputs = (None, {}) if given.roi is None else as_region(given.roi, picture)
    found, mask_inputs = _segmented(image, picture, given)
    picture, mask = found.prepared.image, found.mask
    fields = Fields.of(picture, mask, found.imaged, roi, given)
    with continued(mask, None if given.section else fields.tissue):
        traced = Profiles.of(mask, picture) if given.section else Tracing.of(mask, picture.spacing, picture.unit)
        network = traced.within(fields.region, fields.field)
        bands = [(band, traced.within(band.region, band.region)) for band in fields.bands]
    markers = list(_markers(image, given, found, network))
    coverages = {marker.name: marker.coverage(traced) for marker in markers}
    warnings = [*check_quality(found, quality := image_quality(found), fields, network, given)]
    warnings += [warning for marker in markers for warning in marker.warnings]
    provenance = provenance_of(found, fields, given, warnings) | inputs | mask_inputs | quality

    def recorded(part: Network, within: Flags | None, **own: Any) -> Network:
        shares = {"coverage": {name: one.share(within) for name, one in coverages.items()}} if coverages else {}
        return part.replace(provenance={**provenance, **part.provenance, **shares, **own})

    parts = tuple(recorded(part, band.region, **band.record) for band, part in bands)
    return Extraction(picture, mask, fields.field, recorded(network, fields.region), parts, fields.band_numbers)


def provenance_of(found: Segmentation, fields: Fields, given: ImageOptions, warnings: list[str]) -> dict[str, Any]:
    """How an image's network was made."""
    picture = found.prepared.image
    libraries = ["numba", "scipy", "scikit-image", "skan"]
    libraries += ["onnxruntime"] if "segmenter_sha256" in found.provenance else []
    settings = {
        **found.settings,
        **({"channel": picture.provenance["channel"]} if "channel" in picture.provenance else {}),
        "hollow": bool(given.hollow),
        "surround": fields.tissue is not None,
        "field": "hull" if given.field == "hull" else "frame" if fields.tissue is None else "tissue",
    }
    return {
        **picture.provenance,
        **found.provenance,
        "source": picture.source,
        "versions": {**picture.provenance.get("versions", {}), **versions(*libraries)},
        "settings": settings,
        "given": list(given.overrides),
        "warnings": [*picture.warnings, *warnings],
    }


def _segmented(image: Source, picture: Image, given: ImageOptions) -> tuple[Segmentation, dict[str, str]]:
    """The vessels, cleaned; and the name and checksum of a corrected mask."""
    inputs = {}
    if given.mask is None:
        found = segment(picture, given)
        if isinstance(image, str | os.PathLike) and not given.given(
            "channel", "marker", "time", "scene", "level", "crop"
        ):
            found = _with_all_colours(Path(image), picture, found, given)
    else:
        corrected, inputs["mask_sha256"] = as_mask(given.mask, picture.data.ndim)
        stated = isinstance(given.mask, np.ndarray) and given.mask.dtype == bool
        found = adopt(picture, corrected, "bright" if stated else None, given)
        inputs["mask"] = corrected.source
    # The cleaned mask takes the place of the first, which is then freed.
    mask = clean_mask(found.mask, picture.spacing, hollow=given.hollow and not given.section)
    return dataclasses.replace(found, mask=with_lumens(mask) if given.section else mask), inputs


def _markers(source: Source, given: ImageOptions, found: Segmentation, network: Network) -> Iterator[Marker]:
    ready, radius = found.prepared, float(np.median(network.radii)) if len(network.radii) else 0.0
    for name in given.markers:
        data = as_marker(source, name, given, ready.image).data.reshape(ready.data.shape)
        scan_intensities(data, ready.image.source)  # refuses pixels that are no numbers
        yield Marker.of(name, ready.repairs.applied(data), ready.image, found.mask, radius)


def _with_all_colours(file: Path, plane: Image, found: Segmentation, given: ImageOptions) -> Segmentation:
    """Labels that were saved in colour may each show in another plane, so they are read from all three."""
    if found.settings["kind"] != "mask" or given.kind or plane.provenance["channel_name"] not in COLOURS:
        return found
    labels, _ = read_labels(file, stack=plane.data.ndim == 3)
    whole = segment(dataclasses.replace(plane, data=labels), given)
    return dataclasses.replace(whole, prepared=found.prepared) if whole.settings["kind"] == "mask" else found
