"""TIFF in its dialects: plain, ImageJ, OME (in one file or many), Zeiss LSM and Aperio SVS."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile
from numpy.typing import NDArray

from angioglyph.imaging.reading.logs import caught_log
from angioglyph.imaging.reading.scene import Picks, Refusal, Scene, allocate, check_held, take
from angioglyph.imaging.reading.tiff_details import details
from angioglyph.metrics.support import coded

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
_PADDING = 16  # bytes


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
    warnings = _as_one_slice(tif)
    everything = tif.series
    series = everything[:1] if tif.is_svs else [one for one in everything if not one.keyframe.is_reduced] or everything
    images = ElementTree.fromstring(tif.ome_metadata).findall("{*}Image") if tif.is_ome else []
    if series and series[0].kind == "ome":
        images = [image for image in images if image.find("{*}Pixels/{*}TiffData") is not None]
        return [_scene(tif, one, **details(tif, one, image)) for one, image in zip(everything, images, strict=True)]
    first = images[0] if images else None  # Micro-Manager's positions are one series, of one scale
    if len(series) > 1 and all(one.axes in ("YX", "YXS") and one.shape == series[0].shape for one in series):
        # Slices that were appended to a file one by one each count as a series.
        sizes = {"Z": len(series), **dict(zip(series[0].axes, series[0].shape, strict=True))}
        read = partial(_read_pages, tif, None, [one.keyframe.index for one in series], sizes, series[0].keyframe)
        return [_as_shown(tif, series[0].keyframe, Scene(sizes, read, scale=details(tif, series[0], first)["scale"]))]
    return [_scene(tif, one, warnings=warnings, **details(tif, one, first)) for one in series]


def _as_one_slice(tif: Any) -> tuple[str, ...]:
    """A program that saves one slice of a stack may keep the stack's header. No pixels follow it, as they would in
    a stack that was cut short."""
    notes = tif.imagej_metadata
    if not notes or len(tif.pages) != 1 or notes.get("images", 1) == 1:
        return ()
    page = tif.pages.first
    end = max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)))
    if (page.offset < end and tif.filehandle.size > end + _PADDING) or page.offset > end + page.nbytes:
        return ()
    text = f"Its header speaks of {notes['images']} planes, but it holds one; if it should be a stack, export it again."
    for name in ("images", "slices", "frames", "channels"):
        notes.pop(name, None)
    return (coded("single-slice", text),)


def _scene(tif: Any, series: Any, **stated: Any) -> Scene:
    finest, *coarser = (_as_shown(tif, level.keyframe, _level(tif, level)) for level in series.levels)
    return replace(finest, name=series.name or "", coarser=coarser, **stated)


def _level(tif: Any, series: Any) -> Scene:
    axes = series.axes.upper()
    named = [(axis, size) for axis, size in zip(axes, series.shape, strict=True) if size > 1 or axis in "YX"]
    unnamed = [axis for axis, _ in named if axis in "QI"]
    if len(unnamed) + any(axis == "Z" for axis, _ in named) > 1:
        raise Refusal(
            f"its shape is {series.shape} and it does not say which axis is which; "
            "set that in Fiji (Image > Hyperstacks > Stack to Hyperstack) and save it again"
        )
    sizes = {"Z" if axis in "QI" else axis: size for axis, size in named}
    # Unless told otherwise, tifffile stores a stack of three or four slices as one colour picture.
    unsure = "S" if series.kind == "shaped" and axes == "SYX" else None
    return Scene(sizes, partial(_read_series, tif, series, sizes), unsure=unsure, reads_windows=True)


def _as_shown(tif: Any, page: Any, scene: Scene) -> Scene:
    """Without an alpha, and with inks as light."""
    if scene.sizes.get("S") == 2 and set(page.extrasamples) & _ALPHA:
        grey = {axis: size for axis, size in scene.sizes.items() if axis != "S"}
        return replace(scene, sizes=grey, read=lambda picks: scene.read({**picks, "S": 0}), unsure=None)
    if page.photometric == tifffile.PHOTOMETRIC.SEPARATED and scene.sizes.get("S", 0) >= 4 and page.dtype.kind == "u":
        return replace(scene, sizes={**scene.sizes, "S": 3}, read=partial(_read_inks, scene), unsure=None)
    # ImageJ shows its masks so, and tifffile marks every boolean array so; the object is still what is not 0.
    is_habit = tif.is_imagej or (page.bitspersample == 1 and (tif.is_shaped or "tifffile" in page.software))
    inverted = page.photometric == tifffile.PHOTOMETRIC.MINISWHITE and not is_habit
    return replace(scene, palette=_palette(tif, page), inverted=inverted)


def _read_inks(scene: Scene, picks: Picks) -> Any:
    if "S" not in picks:
        place = [axis for axis in scene.sizes if axis not in picks].index("S")
        return np.stack([_read_inks(scene, {**picks, "S": ink}) for ink in range(3)], axis=place)
    ink, black = scene.read(picks), scene.read({**picks, "S": 3})
    return np.rint(~ink * (~black / np.iinfo(black.dtype).max)).astype(ink.dtype)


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
    chosen = [(tif.pages if series is None else series)[number] for number in numbers]
    for page in chosen:
        if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > page.parent.filehandle.size:
            raise EOFError("its pixels run past the end of the file")
    if key.compression in _BOUNDED:  # the decoder takes the memory for a strip before it looks at it
        check_held(math.prod(key.chunks) * int(np.min(key.bitspersample)) // 8 // 2, Path(tif.filehandle.path))
    if (
        isinstance(picks.get("Y"), slice)
        and key.tiledepth == 1
        and "".join(axes[split:]) == key.axes in ("YX", "YXS", "SYX")
    ):
        windows = np.stack([_read_window(page, key, picks["Y"], picks["X"]) for page in chosen])
        inner = [axis for axis in "SYX" if axis in axes[split:]]
        left = [axis for axis in axes[:split] if axis not in picks]
        part = windows.reshape(*wanted.shape, *windows.shape[-len(inner) :])
        part = part.transpose([(left + inner).index(axis) for axis in left + axes[split:]])
        return take(part, left + axes[split:], {axis: at for axis, at in picks.items() if axis not in "YX"})
    out = allocate((len(numbers), *key.shape) if len(numbers) > 1 else key.shape, key.dtype)
    decoded = tif.asarray(key=numbers, series=series, out=out, maxworkers=1).reshape(*wanted.shape, *shape[split:])
    return take(decoded, [axis for axis in axes[:split] if axis not in picks] + axes[split:], picks)


def _read_window(page: Any, key: Any, rows: slice, columns: slice) -> NDArray[Any]:
    """(samples, y, x), from the tiles or strips that it touches."""
    ys, xs = range(key.imagelength)[rows], range(key.imagewidth)[columns]
    n_planes, _, height, width, n_samples = key.shaped
    tall, wide = (key.tilelength, key.tilewidth) if key.is_tiled else (min(key.rowsperstrip, height), width)
    grid = np.arange(len(page.dataoffsets)).reshape(n_planes, -(-height // tall), -(-width // wide))
    touched = grid[:, ys[0] // tall : ys[-1] // tall + 1, xs[0] // wide : xs[-1] // wide + 1]
    out, file = np.zeros((n_planes, len(ys), len(xs), n_samples), key.dtype), page.parent.filehandle
    for index in touched.ravel().tolist():
        file.seek(page.dataoffsets[index])
        packed = file.read(page.databytecounts[index]) or None  # first, since making the decoder moves in the file
        tile, (plane, _, y, x, _), _ = key.decode(packed, index, jpegtables=key.jpegtables)
        if tile is not None:
            part = tile[0, max(ys[0] - y, 0) : ys.stop - y, max(xs[0] - x, 0) : xs.stop - x]
            top, left = max(y - ys[0], 0), max(x - xs[0], 0)
            out[plane, top : top + part.shape[0], left : left + part.shape[1]] = part
    return np.moveaxis(out, -1, 1).reshape(-1, len(ys), len(xs))
