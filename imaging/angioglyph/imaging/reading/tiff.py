"""TIFF in its dialects: plain, ImageJ, OME (in one file or many) and Zeiss LSM."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile
from numpy.typing import NDArray

from angioglyph.imaging.reading.logs import caught_log
from angioglyph.imaging.reading.scales import is_print_resolution
from angioglyph.imaging.reading.scene import Picks, Refusal, Scene, allocate, check_held, take
from angioglyph.metrics.support import micrometres

# tifffile logs these faults and carries on, with fewer planes or with zeros in their place.
_LOSS = re.compile(
    r"page offset|offset to (first )?page|invalid value offset|incompletely written|"
    r"corrupt|missing|failed to read|out of range|invalid TiffData|"
    r"(ImageJ|OME|shaped) series (metadata|raised|cannot)|failed to reshape|incorrect Strip|expected \d+ segments",
    re.IGNORECASE,
)
_ALPHA = {tifffile.EXTRASAMPLE.ASSOCALPHA, tifffile.EXTRASAMPLE.UNASSALPHA}
# None, LZW, Deflate twice and PackBits. None of them packs twice as tightly as Deflate can.
_BOUNDED = (1, 5, 8, 32946, 32773)
_TAG_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}


@contextmanager
def open_tiff(path: Path) -> Iterator[list[Scene]]:
    """The scenes of a TIFF, or of the set of OME-TIFFs that it belongs to."""
    with caught_log("tifffile") as log:
        xml, parts = _ome_set(path)
        missing = [part.name for part in parts if not part.is_file()]
        if missing:
            raise Refusal(f"it is one of a set of files, and {missing[0]} is missing; put them all in one folder")
        first = next(part for part in parts if not _is_companion(part))
        with tifffile.TiffFile(first, omexml=xml if len(parts) > 1 else None) as tif:
            scenes = _scenes(tif)
            _check_log(log)
            yield scenes
            _check_log(log)


def tiff_parts(path: Path) -> list[Path]:
    """All the files of the set that `path` belongs to."""
    with caught_log("tifffile"):
        return _ome_set(path)[1]


def _check_log(log: list[str]) -> None:
    for message in filter(_LOSS.search, log):
        raise EOFError(re.sub(r"<tifffile[^>]*>", "", message))


def _is_companion(path: Path) -> bool:
    return path.suffix.lower() == ".ome"


def _ome_xml(path: Path) -> str | None:
    if _is_companion(path):
        return path.read_text(encoding="utf-8-sig")
    with tifffile.TiffFile(path) as tif:
        return tif.ome_metadata if tif.pages else None


def _ome_set(path: Path) -> tuple[str | None, list[Path]]:
    """The OME-XML that describes `path`, and the files that it names."""
    xml = _ome_xml(path)
    if xml is None:
        return None, [path]
    root, holder = ElementTree.fromstring(xml), path
    pointer = root.find("{*}BinaryOnly")
    if pointer is not None:
        holder = path.parent / pointer.attrib["MetadataFile"]
        if not holder.is_file():
            return None, [path, holder]
        xml = _ome_xml(holder) or ""
        root = ElementTree.fromstring(xml)
    # A file knows itself by its UUID, whatever it has been renamed to.
    others = [
        path.parent / entry.attrib["FileName"]
        for entry in root.iterfind(".//{*}TiffData/{*}UUID[@FileName]")
        if entry.text != root.get("UUID")
    ]
    if root.get("UUID") is None and len(set(others)) == 1 and not _is_companion(holder):
        return xml, [holder]
    return xml, list(dict.fromkeys([holder, *others]))


def _scenes(tif: Any) -> list[Scene]:
    everything = tif.series
    series = [one for one in everything if not one.keyframe.is_reduced] or everything
    if series and series[0].kind == "ome":
        images = ElementTree.fromstring(tif.ome_metadata).findall("{*}Image")
        images = [image for image in images if image.find("{*}Pixels/{*}TiffData") is not None]
        return [_scene(tif, one, **_ome_details(image)) for one, image in zip(everything, images, strict=True)]
    if len(series) > 1 and all(one.axes in ("YX", "YXS") and one.shape == series[0].shape for one in series):
        # Slices that were appended to a file one by one each count as a series.
        sizes = {"Z": len(series), **dict(zip(series[0].axes, series[0].shape, strict=True))}
        read = partial(_read_pages, tif, None, [one.keyframe.index for one in series], sizes, series[0].keyframe)
        return [Scene(sizes, read, scale=_scale(tif, series[0]))]
    return [_scene(tif, one, scale=_scale(tif, one), channels=_imagej_channels(tif, one)) for one in series]


def _scene(tif: Any, series: Any, **details: Any) -> Scene:
    named = [(axis, size) for axis, size in zip(series.axes, series.shape, strict=True) if size > 1 or axis in "YX"]
    unnamed = [axis for axis, _ in named if axis in "QI"]
    if len(unnamed) + any(axis == "Z" for axis, _ in named) > 1:
        raise Refusal(
            f"its shape is {series.shape} and it does not say which axis is which; "
            "set that in Fiji (Image > Hyperstacks > Stack to Hyperstack) and save it again"
        )
    sizes = {"Z" if axis in "QI" else axis: size for axis, size in named}
    key, read = series.keyframe, partial(_read_series, tif, series, sizes)
    # Unless told otherwise, tifffile stores a stack of three or four slices as one colour picture.
    unsure = "S" if series.kind == "shaped" and series.axes == "SYX" else None
    if sizes.get("S") == 2 and set(key.extrasamples) & _ALPHA:
        grey = {axis: size for axis, size in sizes.items() if axis != "S"}
        return Scene(grey, lambda picks: read({**picks, "S": 0}), name=series.name or "", **details)
    return Scene(sizes, read, name=series.name or "", unsure=unsure, palette=_palette(tif, key), **details)


def _palette(tif: Any, page: Any) -> NDArray[np.uint8] | None:
    """A picture's colours. In a microscope's file, a palette only tints values that are brightnesses themselves."""
    if page.photometric != tifffile.PHOTOMETRIC.PALETTE or tif.is_imagej or tif.is_ome or tif.is_lsm:
        return None
    colours = page.colormap.T.astype(int)
    if (np.diff(colours, axis=0) >= 0).all():
        return None
    return np.asarray(colours >> 8 if colours.max() > 255 else colours, dtype=np.uint8)


def _read_series(tif: Any, series: Any, sizes: Mapping[str, int], picks: Picks) -> Any:
    if series.dataoffset is None or series.keyframe.parent is not tif or series.is_multifile:
        return _read_pages(tif, series, list(range(len(series))), sizes, series.keyframe, picks)
    dtype = np.dtype(series.dtype).newbyteorder(tif.byteorder)
    whole = np.memmap(tif.filehandle.path, dtype, "r", series.dataoffset, tuple(sizes.values()))
    return take(whole, list(sizes), picks)


def _read_pages(tif: Any, series: Any, pages: list[int], sizes: Mapping[str, int], key: Any, picks: Picks) -> Any:
    """Decode only the pages that hold the picked planes."""
    axes, shape = list(sizes), list(sizes.values())
    split = next(i for i in range(len(axes)) if math.prod(shape[i:]) == key.size)
    wanted = np.asarray(take(np.reshape(pages, shape[:split]), axes[:split], picks))
    numbers = wanted.ravel().tolist()
    for number in numbers:
        page = (tif.pages if series is None else series)[number]
        if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > page.parent.filehandle.size:
            raise EOFError("its pixels run past the end of the file")
    if key.compression in _BOUNDED:  # the decoder takes the memory for a strip before it looks at it
        check_held(math.prod(key.chunks) * int(np.min(key.bitspersample)) // 8 // 2, Path(tif.filehandle.path))
    out = allocate((len(numbers), *key.shape) if len(numbers) > 1 else key.shape, key.dtype)
    decoded = tif.asarray(key=numbers, series=series, out=out, maxworkers=1).reshape(*wanted.shape, *shape[split:])
    return take(decoded, [axis for axis in axes[:split] if axis not in picks] + axes[split:], picks)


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
    tags = series.keyframe.tags
    # tifffile's own description often carries ImageJ's keys.
    notes = tif.imagej_metadata or (tif.shaped_metadata or [{}])[0]
    unit = notes.get("unit") or _TAG_UNITS.get(tags.valueof("ResolutionUnit", 2))
    scale: dict[str, float | None] = {}
    for axis, name in (("X", unit), ("Y", notes.get("yunit", unit))):
        dots, length = tags.valueof(f"{axis}Resolution", (0, 0))
        scale[axis] = (micrometres(name) or 0) * length / dots if dots else None
    # ImageJ keeps the dots per inch of a picture that it opened, as if they were a calibration.
    from_dpi = "unit" not in notes or (micrometres(unit) or 0) >= 1e4
    if not scale["X"] or (from_dpi and is_print_resolution(scale["X"])):
        return {}
    if isinstance(notes.get("spacing"), int | float) and "unit" in notes:
        scale["Z"] = abs(notes["spacing"]) * (micrometres(notes.get("zunit", unit)) or 0)
    return scale
