"""Nikon ND2 and Leica LIF."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from angioglyph.imaging.reading.logs import caught_log
from angioglyph.imaging.reading.scene import Picks, Refusal, Scene, frame_number, from_frames
from angioglyph.metrics.support import require


@contextmanager
def open_nd2(path: Path) -> Iterator[list[Scene]]:
    """The one array of an ND2 file, whose stage positions count as scenes."""
    nd2 = require("nd2", extra="formats", purpose=f"{path}: reading Nikon ND2")
    with path.open("rb") as stream:
        if not nd2.is_supported_file(stream):
            raise ValueError("it does not begin as one does")
        with nd2.ND2File(stream) as file:
            sizes = dict(file.sizes)
            inner = [axis for axis in sizes if axis in "CYXS"]
            loops = [axis for axis in sizes if axis not in inner]
            channels = [] if file.is_legacy else file.metadata.channels or []
            # An axis that was never calibrated has a step of 1.
            known = channels[0].volume.axesCalibrated if channels else [step != 1 for step in file.voxel_size()]
            scale = {axis: step for axis, step, real in zip("XYZ", file.voxel_size(), known, strict=True) if real}

            def frame(where: Picks) -> Any:
                number = frame_number(sizes, loops, where)
                if number >= file.attributes.sequenceCount:  # nd2 would give a blank frame
                    raise Refusal("its recording stopped early; export the planes that it holds as OME-TIFF")
                pixels = np.array(file.read_frame(number))  # a copy, as the file's map closes with it
                return pixels[..., ::-1] if sizes.get("S") == 3 else pixels  # Nikon stores blue first

            names = [channel.channel.name for channel in channels]
            yield [Scene(sizes, partial(from_frames, sizes, inner, frame), scale=scale, channels=names)]


@contextmanager
def open_lif(path: Path) -> Iterator[list[Scene]]:
    """Each image of a LIF project."""
    liffile = require("liffile", extra="formats", purpose=f"{path}: reading Leica LIF")
    with caught_log("liffile"), liffile.LifFile(path) as file:
        yield [_lif_scene(image) for image in file.images if not image.is_flim]


def _lif_scene(image: Any) -> Scene:
    sizes = dict(image.sizes)
    inner = list(image.frames.frame_dims)
    # Coordinates are in metres.
    scale = {axis: abs(float(at[1] - at[0])) * 1e6 for axis, at in image.coords.items() if axis in ("X", "Y", "Z")}
    names = [one.get("LUTName", "") for one in image.xml_element.iterfind("./Data/Image//ChannelDescription")]
    read = partial(from_frames, sizes, inner, lambda where: image.frame(**where))
    return Scene(sizes, read, name=image.path, scale=scale, channels=names)
