"""Pick one scene, time and channel, or say what there is to pick from."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.reading.scene import COLOURS, Picks, Refusal, Scene, take
from angioglyph.metrics.support import coded

Choice = int | str | None

_MAX_CHOICES = 1_000_000
_MAX_LISTED = 12
_MAX_DYES = 8  # more unnamed channels than this are likelier to be slices


def choose(names: Sequence[str], given: Choice, option: str) -> int:
    """The index that `given`, a name or a number from 1, stands for. Nothing need be given when there is only one."""
    if given is None and len(names) == 1:
        return 0
    wanted = str(given).strip().casefold()
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    matches = [i for i, name in enumerate(names) if name and name.strip().casefold() == wanted]
    if given is not None and len(matches) == 1:
        return matches[0]
    listed = ", ".join(f"{i} ({name})" if name else str(i) for i, name in enumerate(names[:_MAX_LISTED], 1))
    listed += ", …" if len(names) > _MAX_LISTED else ""
    holds = f"it holds {len(names)} {option.replace('marker', 'channel')}{'s' if len(names) > 1 else ''}: {listed}"
    if given is not None:
        holds = f"{option} {given!r} is {'ambiguous' if matches else 'not there'}; {holds}"
    column = "frame" if option == "time" else option
    or_sheet = "" if option == "marker" else f", or in the sample sheet's {column} column"
    raise Refusal(f"{holds}; choose one with --{option}{or_sheet}")


def choose_scene(scenes: Sequence[Scene], given: Choice) -> tuple[Scene, dict[str, int], int]:
    """The chosen scene, the index along each of its axes of positions or tiles, and its number from 0."""
    if not scenes:
        raise Refusal("it holds no image; export it again")
    entries, names = [], []
    for scene in scenes:
        extra = {axis: size for axis, size in scene.sizes.items() if axis not in set("TCSZYX")}
        _check_count(math.prod(extra.values()) * math.prod(scene.sizes.get(axis, 1) for axis in "TCS"))
        for index in itertools.product(*map(range, extra.values())):
            picks = dict(zip(extra, index, strict=True))
            entries.append((scene, picks))
            names.append(" ".join([scene.name, *(f"{a}{i + 1}" for a, i in picks.items() if extra[a] > 1)]).strip())
    number = choose(names, given, "scene")
    return *entries[number], number


def _check_count(count: int) -> None:
    if count > _MAX_CHOICES:
        raise Refusal(f"its header claims {count:,} channels, times and scenes; export the one you need by itself")


def choose_time_and_channels(scene: Scene, time: Choice, channel: Choice) -> tuple[int, list[int]]:
    """The time, and the channel or a photograph's three. What is unclear about either is said at once."""
    faults, moment, indices = [], 0, [0, 1, 2]
    try:
        moment = choose([""] * scene.sizes.get("T", 1), time, "time")
    except Refusal as error:
        or_slices = " (or, if they are slices, give --z-step)" if time is None and _is_flat(scene) else ""
        faults.append(f"{error}{or_slices}")
    try:
        if channel is not None or not is_photograph(scene):
            indices = [choose(channel_names(scene), channel, "channel")]
    except Refusal as error:
        faults.append(str(error))
    if faults:
        raise Refusal(". Also, ".join(faults))
    return moment, indices


def as_slices(scene: Scene, *, channel: Choice, time: Choice, stack: bool) -> Scene:
    """If a `stack` is expected of a flat image, take for slices the planes that programs name by default."""
    sizes = scene.sizes
    if not _is_flat(scene):
        return scene
    if sizes.get("T", 1) > 1 and time is None:
        axis, what = "T", "times"
    elif sizes.get("C", 1) > _MAX_DYES and channel is None and not any(scene.channels):
        axis, what = "C", "channels"
    elif scene.unsure and channel is None:
        axis, what = scene.unsure, "colours"
    else:
        return scene
    marked = f"Its {sizes[axis]} planes are marked as {what}"
    if stack:
        renamed = {"Z" if name == axis else name: size for name, size in sizes.items() if name != "Z"}

        def read(picks: Picks) -> NDArray[Any]:
            stored = {axis if name == "Z" else name: index for name, index in picks.items()}
            return scene.read(stored | ({"Z": 0} if "Z" in sizes else {}))

        return dataclasses.replace(
            scene,
            sizes=renamed,
            read=read,
            warnings=(
                *scene.warnings,
                coded(
                    "axes-unclear",
                    f"{marked}, but were taken for slices because a z step was given; "
                    "if they are not, leave out --z-step.",
                ),
            ),
        )
    return dataclasses.replace(
        scene, warnings=(*scene.warnings, coded("axes-unclear", f"{marked}; if they are slices, give --z-step."))
    )


def _is_flat(scene: Scene) -> bool:
    return scene.sizes.get("Z", 1) == 1


def channel_names(scene: Scene) -> list[str]:
    """A name, maybe empty, for each channel and colour."""
    count, samples = scene.sizes.get("C", 1), scene.sizes.get("S", 1)
    dyes = scene.channels if len(scene.channels) == count else [""] * count
    if samples == 1:
        return list(dyes)
    colours = [*COLOURS, "alpha"][:samples] if samples in (3, 4) else [""] * samples
    return [f"{dye} {colour}".strip() if count > 1 else colour for dye in dyes for colour in colours]


def without_markers(names: Sequence[str], markers: Sequence[str]) -> list[int]:
    """The channels that may show the vessels."""
    taken = {choose(names, marker, "marker") for marker in markers}
    if taken >= set(range(min(len(names), 3 if list(names[:3]) == list(COLOURS) else len(names)))):
        raise Refusal("it has no channel for the vessels beside those given as markers; leave out a --marker")
    return [index for index in range(len(names)) if index not in taken]


def is_photograph(scene: Scene) -> bool:
    """Whether its only channels are red, green and blue."""
    return scene.sizes.get("C", 1) == 1 and scene.sizes.get("S") in (3, 4)


def read_channel(scene: Scene, picks: Picks, channel: int) -> NDArray[Any]:
    """One channel, with its axes in the order z, y, x and without a z axis of one slice."""
    dye, colour = divmod(channel, scene.sizes.get("S", 1))
    wanted = {**picks, "C": dye, "S": colour} | ({"Z": 0} if scene.sizes.get("Z") == 1 else {})
    wanted = {axis: index for axis, index in wanted.items() if axis in scene.sizes}
    left = [axis for axis in scene.sizes if isinstance(wanted.get(axis, slice(None)), slice)]
    if len(left) < 2:
        raise Refusal("it holds a line of values, not an image; give a 2D image or a stack")
    return scene.read(wanted).transpose([left.index(axis) for axis in "ZYX" if axis in left])


def in_colour(scene: Scene) -> Scene:
    """The scene with its palette, if it has one, applied."""
    palette = scene.palette
    if palette is None:
        return scene

    def read(picks: Picks) -> NDArray[Any]:
        colours = take(palette, "?S", picks)
        return np.asarray(colours[scene.read({axis: i for axis, i in picks.items() if axis != "S"})])

    return dataclasses.replace(scene, sizes={**scene.sizes, "S": 3}, read=read, palette=None)
