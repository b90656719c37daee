"""The scale and the channels' names that a TIFF states, in the places that its dialects have for them."""

import re
from typing import Any
from xml.etree import ElementTree

from angioglyph.imaging.reading.scales import disagreement, is_print_resolution
from angioglyph.metrics.support import micrometres

_TAG_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}
_FEWEST_PER_CM = 100  # fewer dots than this are to a µm, whatever the tag says


def details(tif: Any, series: Any, image: ElementTree.Element | None) -> dict[str, Any]:
    """For a `Scene`. Its OME `image`, if it has one, comes before the tags."""
    tagged, channels = _scale(tif, series), _imagej_channels(tif, series)
    ome = {"scale": {}, "channels": []} if image is None else _ome_details(image)
    if not ome["scale"].get("X"):
        is_sure = image is None or tif.is_imagej
        return {"scale": tagged if is_sure else {}, "channels": ome["channels"] or channels}
    return ome | {"scale_warning": disagreement(ome["scale"], "its OME metadata", tagged, "its TIFF tags")}


def _ome_details(image: ElementTree.Element) -> dict[str, Any]:
    pixels = image.findall("{*}Pixels")[0]
    scale = {
        axis: float(pixels.get(f"PhysicalSize{axis}", 0))
        * (micrometres(pixels.get(f"PhysicalSize{axis}Unit", "um")) or 0)
        for axis in "XYZ"
    }
    return {
        "scale": scale,
        "channels": [one.get("Name") or one.get("Fluor", "") for one in pixels.findall("{*}Channel")],
    }


def _imagej_channels(tif: Any, series: Any) -> list[str]:
    labels = (tif.imagej_metadata or {}).get("Labels")
    if "C" not in series.axes or not isinstance(labels, list):
        return []
    return [str(label).partition("\n")[0] for label in labels[: series.shape[series.axes.index("C")]]]


def _scale(tif: Any, series: Any) -> dict[str, float | None]:
    if tif.is_lsm:
        return {axis: tif.lsm_metadata[f"VoxelSize{axis}"] * 1e6 for axis in "XYZ"}
    if tif.is_svs:
        stated = re.search(r"\|\s*MPP\s*=\s*(\d+[.,]?\d*)", series.keyframe.description)
        return dict.fromkeys("XY", float(stated[1].replace(",", "."))) if stated else {}
    tags = series.keyframe.tags
    # tifffile's own description often carries ImageJ's keys.
    notes = tif.imagej_metadata or (tif.shaped_metadata or [{}])[0]
    unit = notes.get("unit") or _TAG_UNITS.get(tags.valueof("ResolutionUnit", 2))
    # Micro-Manager writes the tags in cm and the unit as µm, and ImageJ then goes by the tags.
    across = "cm" if tags.valueof("ResolutionUnit") == 3 and micrometres(unit) == 1 else unit
    if (
        across != unit
        and tags.valueof("XResolution", (0, 1))[0] < _FEWEST_PER_CM * tags.valueof("XResolution", (0, 1))[1]
    ):
        across = unit
    scale: dict[str, float | None] = {}
    for axis, name in (("X", across), ("Y", notes.get("yunit", across))):
        dots, length = tags.valueof(f"{axis}Resolution", (0, 0))
        scale[axis] = (micrometres(name) or 0) * length / dots if dots else None
    # ImageJ keeps the dots per inch of a picture that it opened, as if they were a calibration.
    from_dpi = "unit" not in notes or (micrometres(unit) or 0) >= 1e4
    if not scale["X"] or (from_dpi and is_print_resolution(scale["X"])):
        return {}
    if isinstance(notes.get("spacing"), int | float) and "unit" in notes:
        scale["Z"] = abs(notes["spacing"]) * (micrometres(notes.get("zunit", unit)) or 0)
    return scale
