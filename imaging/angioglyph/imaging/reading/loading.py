"""From a file to one channel with its scale."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.image import Image
from angioglyph.imaging.reading import choosing
from angioglyph.imaging.reading.choosing import Choice
from angioglyph.imaging.reading.files import image_parts, open_scenes
from angioglyph.imaging.reading.scene import Picks, Refusal, Scene, check_size, is_large
from angioglyph.metrics.formats.paths import joint_checksum
from angioglyph.metrics.provenance import versions

_SQUARE_WITHIN = 1e-3  # files round their two pixel sizes separately


@dataclass(frozen=True, eq=False, kw_only=True)
class _OblongImage(Image):
    """An image whose pixels are `pixel_size` wide and `pixel_height` tall."""

    pixel_height: float

    @property
    def spacing(self) -> tuple[float, ...]:
        *depth, _, width = super().spacing
        return (*depth, self.pixel_height, width)


def read_image(
    path: str | os.PathLike[str],
    *,
    pixel_size: float | None = None,
    z_step: float | None = None,
    channel: int | str | None = None,
    time: int | str | None = None,
    scene: int | str | None = None,
) -> Image:
    """Read one channel of an image file, with the scale that the file states.

    Parameters
    ----------
    path : path
        A TIFF, PNG, JPEG, GIF, BMP, NIfTI, NRRD, OME-Zarr, ND2, CZI or LIF file, or a folder of slices.
    pixel_size, z_step : float, optional
        In µm. They override the file's own. With no pixel size from either, lengths are in pixels.
    channel, time, scene : int or str, optional
        A number from 1, or a name. Needed when the file holds several, except that the channel of a colour
        photograph is chosen from its content.

    Returns
    -------
    Image
        A stack of more than 256 MiB is a memory map or a Dask array.

    Raises
    ------
    ValueError
        The file is damaged or too large, or a choice is missing; the message lists what there is to choose from.
    """
    file = Path(path)
    with open_scenes(file) as (scenes, kind, doubts):
        chosen, picks, number = choosing.choose_scene(scenes, scene)
        chosen = choosing.in_colour(chosen)
        if z_step is not None:
            chosen = choosing.as_slices(chosen, channel=channel, time=time)
        check_size(chosen.sizes)
        picks["T"] = _choose_time(chosen, time)
        planes = _read_candidates(chosen, picks, channel)
    index = _best(planes)
    data = planes[index]
    steps, scale_doubts = _scale(chosen, data.ndim, pixel_size, z_step)
    record: dict[str, Any] = {
        "pixel_size": steps[2],
        "z_step": steps[0],
        "source": os.fspath(path),
        "warnings": (*doubts, *chosen.warnings, *scale_doubts),
        "provenance": {
            "sha256": joint_checksum(image_parts(file)),
            "channel": index + 1,
            "channel_name": choosing.channel_names(chosen)[index],
            "time": picks["T"] + 1,
            "scene": number + 1,
            "versions": versions(*kind.libraries),
        },
    }
    if steps[1] and steps[2] and not math.isclose(steps[1], steps[2], rel_tol=_SQUARE_WITHIN):
        return _OblongImage(data, pixel_height=steps[1], **record)
    return Image(data, **record)


def _choose_time(scene: Scene, time: Choice) -> int:
    try:
        return choosing.choose([""] * scene.sizes.get("T", 1), time, "time")
    except Refusal as error:
        if time is None and "Z" not in scene.sizes:
            raise Refusal(f"{error} (or, if they are really slices, give --z-step)") from None
        raise


def _read_candidates(scene: Scene, picks: Picks, channel: Choice) -> dict[int, NDArray[Any]]:
    if channel is None and choosing.is_photograph(scene):
        indices = [0, 1, 2]
    else:
        indices = [choosing.choose(choosing.channel_names(scene), channel, "channel")]
    return {index: _settled(choosing.read_channel(scene, picks, index)) for index in indices}


def _settled(data: NDArray[Any]) -> NDArray[Any]:
    if data.dtype.kind not in "biuf":
        raise Refusal(f"its pixels are of type {data.dtype}, not brightnesses; export it as grey or RGB")
    if is_large(data.shape, data.dtype):
        return data
    # Compiled code takes neither another machine's byte order nor half precision.
    dtype = np.dtype(np.float32) if data.dtype.str.endswith("f2") else data.dtype.newbyteorder("=")
    return np.array(data, dtype=dtype, order="C", copy=None if type(data) is np.ndarray else True)


def _best(planes: dict[int, NDArray[Any]]) -> int:
    first, *others = planes
    if all(np.array_equal(planes[first], planes[other]) for other in others):
        return first
    from angioglyph.imaging.channels import choose_channel

    return choose_channel(list(planes.values()))


def _scale(
    scene: Scene, ndim: int, pixel_size: float | None, z_step: float | None
) -> tuple[tuple[float | None, ...], list[str]]:
    """The steps along z, y and x, and the doubts about them."""
    stated = {axis: float(f"{step:.12g}") for axis, step in scene.scale.items() if step and 0 < step < math.inf}
    # A vertical section has z where a plane has y or x.
    *_, down, across = (axis for axis in "ZYX" if axis in scene.sizes and (axis != "Z" or scene.sizes[axis] > 1))
    width = stated.get(across) if pixel_size is None else pixel_size
    height = stated.get(down, width) if pixel_size is None else pixel_size
    depth = stated.get("Z") if z_step is None else z_step
    doubts = []
    if scene.scale_doubt and stated and (pixel_size is None or (ndim == 3 and z_step is None)):
        doubts.append(scene.scale_doubt)
    if width is None:
        cubes = ", with slices one pixel apart" if ndim == 3 else ""
        options = "--pixel-size and --z-step" if ndim == 3 else "--pixel-size"
        doubts.append(f"It states no pixel size, so results are in pixels (px){cubes}; give {options} for µm.")
        return (None, None, None), doubts
    if depth is None and (ndim == 3 or down == "Z"):
        doubts.append(
            f"It states no z step, so slices were taken to be {width:.4g} µm apart, as the pixels are. "
            "That is seldom true; give --z-step."
        )
    if down == "Z":
        return (None, depth or width, width), [*doubts, "It is a vertical section, whose z axis was taken as y."]
    return (depth if ndim == 3 else None, height, width), doubts
