"""From a file to one channel with its scale."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.image import Image
from angioglyph.imaging.options import ImageOptions
from angioglyph.imaging.reading import choosing
from angioglyph.imaging.reading.colours import Channel, choose_colour
from angioglyph.imaging.reading.files import image_parts, open_scenes
from angioglyph.imaging.reading.scales import settle_scale
from angioglyph.imaging.reading.scene import Picks, Refusal, Scene, allocate, check_size, is_large
from angioglyph.imaging.reading.windows import part_of
from angioglyph.imaging.stains import DAB, unmix_dab
from angioglyph.metrics.support import joint_checksum, versions

_SQUARE_WITHIN = 1e-3  # files round their two pixel sizes separately


@dataclass(frozen=True, eq=False, kw_only=True)
class _OblongImage(Image):
    """An image whose pixels are `pixel_size` wide and `pixel_height` tall."""

    pixel_height: float

    @property
    def spacing(self) -> tuple[float, ...]:
        *depth, _, width = super().spacing
        return (*depth, self.pixel_height, width)


@dataclass(frozen=True)
class Choice:
    """One scene of an open file, at one time."""

    scene: Scene
    picks: Picks
    channels: list[int]  # one, or the colours of a picture
    names: list[str]  # of all channels
    is_dab: bool
    number: int  # of the scene, from 0
    factors: dict[str, float]  # how many of the finest pixels one of its own spans
    libraries: tuple[str, ...]
    warnings: list[str]


def read_image(
    path: str | os.PathLike[str],
    *,
    pixel_size: float | None = None,
    z_step: float | None = None,
    channel: int | str | None = None,
    time: int | str | None = None,
    scene: int | str | None = None,
    level: int | None = None,
    crop: Sequence[int] | str | None = None,
) -> Image:
    """Read one channel of an image file, with the scale that the file states.

    Parameters
    ----------
    path : path
        A TIFF, PNG, JPEG, GIF, BMP, NIfTI, NRRD, OME-Zarr, ND2, CZI, LIF, SVS, Imaris or HDF5 file,
        or a folder of slices.
    pixel_size, z_step : float, optional
        In µm. They override the file's own. With no pixel size from either, lengths are in pixels.
    channel, time, scene : int or str, optional
        A number from 1, or a name. Needed when the file holds several, except that the channel of a colour
        photograph is chosen from its content. Of such a one, "dab" is the brown stain, unmixed from haematoxylin.
    level : int, optional
        Of a pyramid; 0 is the finest.
    crop : (x, y, width, height), optional
        The rectangle to read, in pixels of the finest level. `pixel_size` and `z_step` are that level's too.

    Returns
    -------
    Image
        A stack of more than 256 MiB is a memory map or a Dask array.

    Raises
    ------
    ValueError
        The file is damaged or too large, or a choice is missing; the message lists what there is to choose from.

    Examples
    --------
    >>> image = read_image("stack.czi", channel="CD31")  # doctest: +SKIP
    """
    given = ImageOptions(
        pixel_size=pixel_size, z_step=z_step, channel=channel, time=cast(int, time), scene=scene, level=level, crop=crop
    )
    return load_image(path, given)


def load_image(path: str | os.PathLike[str], given: ImageOptions, *, usual_channel: int | str | None = None) -> Image:
    """`read_image`. If no channel is given and the file has several, the `usual_channel` is taken."""
    with opened(path, given, usual_channel) as chosen:
        check_size(chosen.scene.sizes)
        planes = [settled(choosing.read_channel(chosen.scene, chosen.picks, index)) for index in chosen.channels]
        warnings = chosen.scene.check()
    if chosen.is_dab:
        found = Channel(unmix_dab(planes), DAB)
    elif len(planes) == 1:
        found = Channel(planes[0], chosen.channels[0] + 1)
    else:
        among = choosing.without_markers(chosen.names, given.markers)
        found = choose_colour(planes, [index for index in among if index < 3], by_detail=given.rule_alone)
    return as_read(path, given, chosen, found, warnings, joint_checksum(image_parts(path)))


@contextmanager
def opened(
    path: str | os.PathLike[str], given: ImageOptions, usual_channel: int | str | None = None
) -> Iterator[Choice]:
    """What the options choose of a file, before any pixel is read."""
    file, channel, time = Path(path), given.channel, given.time
    with open_scenes(file) as (scenes, kind, warnings):
        scene, picks, number = choosing.choose_scene(scenes, given.scene)
        scene, factors = part_of(scene, given.level, given.crop, is_slide=file.suffix.lower() == ".svs")
        scene = choosing.as_slices(
            choosing.in_colour(scene), channel=channel, time=time, stack=given.z_step is not None
        )
        if min(scene.sizes.values(), default=0) < 1 or scene.sizes.get("Z", 1) == 1 or not scene.reads_windows:
            check_size(scene.sizes)
        names = choosing.channel_names(scene)
        among = choosing.without_markers(names, given.markers)
        if channel is None and len(names) > 1:
            channel = usual_channel or (among[0] + 1 if len(among) == 1 else None)
        is_dab = choosing.is_photograph(scene) and str(channel).strip().casefold() == DAB
        picks["T"], indices = choosing.choose_time_and_channels(scene, time, None if is_dab else channel)
        yield Choice(scene, picks, list(indices), names, is_dab, number, factors, kind.libraries, warnings)


def as_read(
    path: str | os.PathLike[str],
    given: ImageOptions,
    chosen: Choice,
    found: Channel,
    warnings: Sequence[str],
    sha256: str,
) -> Image:
    """A channel with its scale, and with the record of where it came from."""
    data, scene, factors, names = found.data, chosen.scene, chosen.factors, chosen.names
    steps, scale_warnings = settle_scale(
        scene,
        data.ndim,
        *(size and size * factors.get(axis, 1) for size, axis in ((given.pixel_size, "X"), (given.z_step, "Z"))),
    )
    record: dict[str, Any] = {
        "pixel_size": steps[2],
        "z_step": steps[0],
        "source": os.fspath(path),
        "warnings": (
            *chosen.warnings,
            *scene.warnings,
            *warnings,
            *dict.fromkeys(scene.read_warnings),
            *scale_warnings,
            *found.warnings,
        ),
        "provenance": {
            "sha256": sha256,
            "channel": found.number,
            "channel_name": names[found.number - 1] if isinstance(found.number, int) else found.number,
            **({"channel_shares": found.shares} if found.shares else {}),
            "n_channels": len(names),
            "time": chosen.picks["T"] + 1,
            "scene": chosen.number + 1,
            **given.given("level", "crop"),
            "versions": versions(*chosen.libraries),
        },
    }
    if steps[1] and steps[2] and not math.isclose(steps[1], steps[2], rel_tol=_SQUARE_WITHIN):
        return _OblongImage(data, pixel_height=steps[1], **record)
    return Image(data, **record)


def is_colour_picture(path: Path) -> bool:
    """From its header, whether a file's channel may be chosen from its content. A file that cannot be read is not."""
    try:
        with open_scenes(path) as (scenes, _, _):
            return any(choosing.is_photograph(choosing.in_colour(scene)) for scene in scenes)
    except (ValueError, OSError, ImportError):
        return False


def settled(data: NDArray[Any]) -> NDArray[Any]:
    if data.dtype.kind not in "biuf":
        raise Refusal(f"its pixels are of type {data.dtype}, not brightnesses; export it as grey or RGB")
    # Compiled code takes neither another machine's byte order, which ImageJ writes, nor half precision.
    dtype = np.dtype(np.float32) if data.dtype.str.endswith("f2") else data.dtype.newbyteorder("=")
    if not is_large(data.shape, data.dtype):
        return np.array(data, dtype=dtype, order="C", copy=None if type(data) is np.ndarray else True)
    if data.dtype == dtype:
        return data
    if not isinstance(data, np.ndarray):
        return data.astype(dtype)
    converted = allocate(data.shape, dtype)
    converted[...] = data
    return converted
