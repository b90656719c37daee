"""OME-Zarr up to version 0.5, and bare Zarr arrays."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from angioglyph.imaging.reading.scales import stated_scale
from angioglyph.imaging.reading.scene import Picks, Refusal, Scene, take_lazily
from angioglyph.metrics.support import coded, natural_key, require

BLANKS_LEFT_OUT = "angioglyph_blanks_left_out"
"""An attribute of the arrays that we write."""

_NEWEST = (0, 5)
_DEEPEST = 3  # a plate holds rows, which hold wells, which hold images
_BY_TYPE = {"time": "T", "channel": "C"}


@contextmanager
def open_zarr(path: Path) -> Iterator[list[Scene]]:
    """Each image of a Zarr store, at full resolution."""
    zarr = require("zarr", extra="formats", purpose=f"{path}: reading Zarr")
    root = zarr.open(zarr.storage.LocalStore(path, read_only=True), mode="r")
    yield [_bare(root)] if isinstance(root, zarr.Array) else list(_images(root, _DEEPEST))


def _images(group: Any, depth: int) -> Iterator[Scene]:
    notes = group.attrs.get("ome", group.attrs)
    if "multiscales" in notes:
        yield _image(group, notes)
    elif depth:
        for _, array in sorted(group.arrays(), key=lambda member: natural_key(member[0])):
            yield _bare(array)
        for name, child in sorted(group.groups(), key=lambda member: natural_key(member[0])):
            if name != "labels":
                yield from _images(child, depth - 1)


def _bare(array: Any) -> Scene:
    if array.ndim not in (2, 3):
        raise Refusal(f"its shape is {array.shape} and it does not say which axis is which; save it as OME-Zarr")
    return _scene(array, list("ZYX"[-array.ndim :]), name=array.path)


def _image(group: Any, notes: Mapping[str, Any]) -> Scene:
    pyramid = notes["multiscales"][0]
    version = str(notes.get("version", pyramid.get("version", "0.4")))
    if tuple(natural_key(version)[1:4:2]) > _NEWEST:
        raise Refusal(f"it is OME-Zarr {version}, a later version than 0.5; save it as 0.5, or update angioglyph")
    finest = pyramid["datasets"][0]
    array = group[finest["path"]]
    # Before version 0.3 the axes were fixed, and in 0.3 they were bare names.
    described = [axis if isinstance(axis, dict) else {"name": axis} for axis in pyramid.get("axes", "tczyx")]
    axes = [_BY_TYPE.get(axis.get("type", ""), axis["name"].upper()) for axis in described]
    space = [place for place, axis in enumerate(described) if axis.get("type") == "space"]
    if not {axes[place] for place in space} <= set("ZYX"):  # names are free, and the order is z, y, x
        for place, letter in zip(reversed(space), "XYZ", strict=False):
            axes[place] = letter
    changes = [*finest.get("coordinateTransformations", ()), *pyramid.get("coordinateTransformations", ())]
    factors = [change["scale"] for change in changes if change["type"] == "scale"]
    steps = {name: math.prod(factor[i] for factor in factors) for i, name in enumerate(axes)}
    units = {name: axis.get("unit") for name, axis in zip(axes, described, strict=True)}
    channels = [channel.get("label", "") for channel in notes.get("omero", {}).get("channels", ())]
    coarser = [_level(group[one["path"]], axes) for one in pyramid["datasets"][1:] if one["path"] in group]
    return _scene(array, axes, name=group.path, channels=channels, coarser=coarser, **stated_scale(steps, units))


def _level(array: Any, axes: list[str]) -> Scene:
    sizes = dict(zip(axes, array.shape, strict=True))

    def read(picks: Picks) -> Any:
        # Zarr lets a store name pickle as its codec, and unpickling runs whatever the file says.
        if "pickle" in str(array.metadata).lower():
            raise Refusal("it is stored with pickle, which could run code from the file; save it with another codec")
        return take_lazily(array, axes, picks)

    return Scene(sizes, read, reads_windows=True, reads_boxes=True)


def _scene(array: Any, axes: list[str], **details: Any) -> Scene:
    def check() -> tuple[str, ...]:
        """Zarr leaves out blank chunks, and so cannot tell them from lost ones."""
        absent = 0 if array.shards or array.attrs.get(BLANKS_LEFT_OUT) else array.nchunks - array.nchunks_initialized
        text = f"{absent} of its {array.nchunks} chunks are absent; unless they are blank, copy it again."
        return (coded("file-incomplete", text),) if absent > 0 else ()

    return replace(_level(array, axes), check=check, **details)
