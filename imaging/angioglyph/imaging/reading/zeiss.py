"""Zeiss CZI, put together from its tiles, which is the one level that old and new releases of czifile share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from angioglyph.imaging.reading.logs import caught_log
from angioglyph.imaging.reading.scene import COLOURS, Picks, Refusal, Scene, allocate, take
from angioglyph.metrics.support import coded, require

_ZSTD, _ZSTD_WITH_HEADER = 5, 6


class _Tile(NamedTuple):
    scene: int
    start: dict[str, int]
    sizes: dict[str, int]
    shrunk: bool
    read: Callable[[], Any]


@contextmanager
def open_czi(path: Path) -> Iterator[list[Scene]]:
    """Each scene of a CZI file, with a mosaic's tiles laid where the file puts them."""
    czifile = require("czifile", extra="formats", purpose=f"{path}: reading Zeiss CZI")
    with caught_log("czifile"), czifile.CziFile(path) as file:
        notes = ElementTree.fromstring(file.metadata() or "<none/>")
        entries = sorted(file.subblock_directory, key=lambda entry: entry.mosaic_index or 0)
        tiles = [_tile(file, entry) for entry in entries]
        # The shrunk tiles beside full ones are a pyramid's overviews.
        tiles = [tile for tile in tiles if not tile.shrunk] or tiles
        steps = notes.iterfind(".//Scaling/Items/Distance")
        scale = {step.get("Id", ""): float(step.findtext("Value") or 0) * 1e6 for step in steps}
        channels = [one.get("Name", "") for one in notes.iterfind(".//Information/Image/Dimensions/Channels/Channel")]
        names = {one.get("Index"): one.get("Name", "") for one in notes.iterfind(".//Dimensions/S/Scenes/Scene")}
        tiles, channels = _one_kind(tiles, channels)
        yield [
            _scene([t for t in tiles if t.scene == n], name=names.get(str(n), ""), scale=scale, channels=channels)
            for n in sorted({tile.scene for tile in tiles})
        ]


def _tile(file: Any, entry: Any) -> _Tile:
    if hasattr(entry, "read_segment_data"):
        axes, scene, read = list(entry.dims), entry.scene_index, lambda: entry.read_segment_data(file).data()
    else:  # czifile 2019, the last for Python 3.11, calls the scene S and the colour 0
        axes = [{"S": "scene", "0": "S"}.get(axis, axis) for axis in entry.axes]
        scene, read = dict(zip(axes, entry.start, strict=True)).get("scene", 0), lambda: _read_2019(entry)
    start, sizes = (
        {axis: int(value) for axis, value in zip(axes, values, strict=True) if axis != "scene"}
        for values in (entry.start, entry.shape)
    )
    return _Tile(scene, start, sizes, tuple(entry.stored_shape) != tuple(entry.shape), read)


def _read_2019(entry: Any) -> Any:
    """A tile's pixels. That release does not know Zstandard, with which newer files are packed."""
    if entry.compression not in (_ZSTD, _ZSTD_WITH_HEADER):
        return entry.data_segment().data()
    import imagecodecs

    packed = entry.data_segment().data(raw=True)
    header = packed[: packed[0]] if entry.compression == _ZSTD_WITH_HEADER else b""
    unpacked = np.frombuffer(imagecodecs.zstd_decode(packed[len(header) :]), np.uint8)
    if header == b"\x03\x01\x01":  # all the low bytes come first, and then all the high ones
        unpacked = unpacked.reshape(2, -1).T.ravel()
    pixels = unpacked.view(np.dtype(entry.dtype).base).reshape(entry.stored_shape)
    return pixels[..., 2::-1] if pixels.shape[-1] == 3 else pixels  # Zeiss stores blue first


def _one_kind(tiles: list[_Tile], channels: list[str]) -> tuple[list[_Tile], list[str]]:
    """Beside grey channels, each colour of a colour channel becomes a channel of its own."""
    samples = {tile.start.get("C", 0): tile.sizes.get("S", 1) for tile in tiles}
    if len(set(samples.values())) <= 1:
        return tiles, channels
    pairs = [(dye, colour) for dye in sorted(samples) for colour in range(min(samples[dye], 3))]
    dyes = dict(enumerate(channels))
    names = [f"{dyes.get(dye, '')} {COLOURS[colour] if samples[dye] > 1 else ''}".strip() for dye, colour in pairs]

    def grey(tile: _Tile, colour: int) -> _Tile:
        start = tile.start | {"C": pairs.index((tile.start["C"], colour))}
        return tile._replace(
            start=start,
            sizes=tile.sizes | {"S": 1},
            read=lambda: tile.read().reshape(-1, tile.sizes.get("S", 1))[:, colour],
        )

    return [grey(tile, colour) for tile in tiles for colour in range(min(tile.sizes.get("S", 1), 3))], names


def _recorded(stack: Any, axis: int, slices: set[int], warnings: list[str]) -> Any:
    """A stack without the slices that an acquisition never reached."""
    count = stack.shape[axis]
    if len(slices) == count:
        return stack
    cause = f"{count - len(slices)} of its {count} slices were never recorded for that channel and time"
    if len(slices) <= max(slices) - min(slices):
        raise Refusal(f"{cause}, and lie between the others; choose another, or export the recorded ones")
    if len(slices) == 1:
        raise Refusal(f"{cause}; choose another, or export the one that was")
    warnings.append(coded("file-incomplete", f"{cause}, and were left out; compare it only with stacks as thin."))
    return stack[(slice(None),) * axis + (slice(min(slices), max(slices) + 1),)]


def _scene(tiles: Sequence[_Tile], **details: Any) -> Scene:
    low = {axis: min(tile.start[axis] for tile in tiles) for axis in tiles[0].sizes}
    spans = {axis: max(tile.start[axis] + tile.sizes[axis] for tile in tiles) - low[axis] for axis in low}
    sizes = {axis: size for axis, size in spans.items() if size > 1 or axis in "YX"}

    warnings: list[str] = []

    def read(picks: Picks) -> Any:
        out, slices = None, set[int]()
        left = [axis for axis in sizes if axis not in picks]
        for tile in tiles:
            at = {axis: tile.start[axis] - low[axis] for axis in sizes}
            if not all(0 <= index - at[axis] < tile.sizes[axis] for axis, index in picks.items()):
                continue
            if tile.shrunk:
                raise Refusal("its pixels are stored at another size than they are shown; export it as OME-TIFF")
            pixels = tile.read().reshape([tile.sizes[axis] for axis in sizes])
            if out is None:
                out = allocate([sizes[axis] for axis in left], pixels.dtype)
            slices.update(range(at["Z"], at["Z"] + tile.sizes["Z"]) if "Z" in left else ())
            part = take(pixels, list(sizes), {axis: index - at[axis] for axis, index in picks.items()})
            out[tuple(slice(at[axis], at[axis] + tile.sizes[axis]) for axis in left)] = part
        if out is None:
            raise Refusal("it holds no pixels for that channel and time; choose another")
        return _recorded(out, left.index("Z"), slices, warnings) if "Z" in left else out

    return Scene(sizes, read, read_warnings=warnings, **details)
