"""Zeiss CZI, put together from its tiles, which is the one level that old and new releases of czifile share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from angioglyph.imaging.reading.logs import caught_log
from angioglyph.imaging.reading.scene import Picks, Refusal, Scene, allocate, take
from angioglyph.metrics.extras import require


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
        yield [
            _scene([t for t in tiles if t.scene == n], name=names.get(str(n), ""), scale=scale, channels=channels)
            for n in sorted({tile.scene for tile in tiles})
        ]


def _tile(file: Any, entry: Any) -> _Tile:
    if hasattr(entry, "read_segment_data"):
        axes, scene, segment = list(entry.dims), entry.scene_index, partial(entry.read_segment_data, file)
    else:  # czifile 2019, the last for Python 3.11, calls the scene S and the colour 0
        axes = [{"S": "scene", "0": "S"}.get(axis, axis) for axis in entry.axes]
        scene, segment = dict(zip(axes, entry.start, strict=True)).get("scene", 0), entry.data_segment
    start, sizes = (
        {axis: int(value) for axis, value in zip(axes, values, strict=True) if axis != "scene"}
        for values in (entry.start, entry.shape)
    )
    return _Tile(scene, start, sizes, tuple(entry.stored_shape) != tuple(entry.shape), lambda: segment().data())


def _scene(tiles: Sequence[_Tile], **details: Any) -> Scene:
    low = {axis: min(tile.start[axis] for tile in tiles) for axis in tiles[0].sizes}
    spans = {axis: max(tile.start[axis] + tile.sizes[axis] for tile in tiles) - low[axis] for axis in low}
    sizes = {axis: size for axis, size in spans.items() if size > 1 or axis in "YX"}

    def read(picks: Picks) -> Any:
        out = None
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
            part = take(pixels, list(sizes), {axis: index - at[axis] for axis, index in picks.items()})
            out[tuple(slice(at[axis], at[axis] + tile.sizes[axis]) for axis in left)] = part
        if out is None:
            raise Refusal("it holds no pixels for that channel and time; choose another")
        return out

    return Scene(sizes, read, **details)
