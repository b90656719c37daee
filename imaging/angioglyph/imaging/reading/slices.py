"""A folder of 2D images as one stack."""

import dataclasses
import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from angioglyph.imaging.reading.choosing import in_colour
from angioglyph.imaging.reading.files import image_parts, is_image, open_scenes
from angioglyph.imaging.reading.scales import disagreement
from angioglyph.imaging.reading.scene import Picks, Refusal, Scene, check_size, from_frames
from angioglyph.metrics.support import code_of, coded, visible_files


@contextmanager
def open_slices(folder: Path) -> Iterator[list[Scene]]:
    """The folder's images in natural order (2 before 10), as slices."""
    files = [file for file in visible_files(folder) if is_image(file)]
    if not files:
        raise Refusal("the folder holds no images; give a folder of slices, or an image file")
    if set(files) <= set(image_parts(files[0])):
        with open_scenes(files[0]) as (scenes, _, _):
            yield scenes
        return
    warnings = _check_names(files)
    with _slice(files[0]) as first:
        sizes = {"Z": len(files), **first.sizes}
    dtypes = set()

    def frame(where: Picks) -> NDArray[Any]:
        file = files[where["Z"]]
        with _slice(file) as scene:
            pixels = scene.read({}) if scene.sizes == first.sizes else None
        if doubt := disagreement(first.scale, "its first slice", scene.scale, "a later one"):
            first.read_warnings.append(doubt)
        if pixels is not None:
            dtypes.add(pixels.dtype.newbyteorder("="))
        if pixels is None or len(dtypes) > 1:
            raise Refusal(f"{file.name} differs in size or bit depth from {files[0].name}; keep one stack to a folder")
        return pixels

    yield [
        dataclasses.replace(
            first,
            sizes=sizes,
            read=lambda picks: from_frames(sizes, list(first.sizes), frame, picks),
            warnings=(*(text for text in first.warnings if code_of(text) != "single-slice"), *warnings),
            coarser=(),
            reads_windows=False,
        )
    ]


def holds_slices(folder: Path) -> bool:
    """Whether the folder's images are single planes of one size, with names that differ only by a number."""
    files = [file for file in visible_files(folder) if is_image(file)]
    if len(files) < 2 or len({tuple(_name_pieces(file)[::2]) for file in files}) > 1:
        return False
    try:
        with _slice(files[0]) as first, _slice(files[-1]) as last:
            return first.sizes == last.sizes
    except Refusal:
        return False


@contextmanager
def _slice(file: Path) -> Iterator[Scene]:
    try:
        with open_scenes(file) as (scenes, _, _):
            if len(scenes) != 1 or any(size > 1 for axis, size in scenes[0].sizes.items() if axis not in set("CSYX")):
                raise Refusal("it is no single slice; give such files one by one, not their folder as a stack")
            check_size(scenes[0].sizes)
            scene = in_colour(scenes[0])
            single = {axis: 0 for axis in scene.sizes if axis not in set("CSYX")}
            sizes = {axis: size for axis, size in scene.sizes.items() if axis not in single}
            yield dataclasses.replace(scene, sizes=sizes, read=lambda picks: scene.read({**picks, **single}))
    except ValueError as error:
        raise Refusal(str(error).replace(str(file), file.name, 1)) from error


def _name_pieces(file: Path) -> list[str]:
    return re.split(r"(\d+)", file.stem.casefold())


def _check_names(files: list[Path]) -> list[str]:
    """Refuse names that count two things, such as slices and channels, and warn of gaps in the count."""
    pieces = [_name_pieces(file) for file in files]
    if len({tuple(piece[::2]) for piece in pieces}) > 1:
        return [
            coded(
                "slice-order",
                "The names of its slices differ by more than a number; check that their order is that of the stack.",
            )
        ]
    counters = [column for column in zip(*(map(int, p[1::2]) for p in pieces), strict=True) if len(set(column)) > 1]
    if not counters:
        return []
    if len(counters) > 1 and all(len(set(column)) < len(files) for column in counters):
        raise Refusal(
            f"its names count more than one thing ({files[0].name} to {files[-1].name}), such as slices and "
            "channels; keep one channel and time to a folder"
        )
    steps = [after - before for before, after in itertools.pairwise(counters[0])]
    gap = next((i for i, step in enumerate(steps) if step > 1.5 * min(steps) > 0), None)
    return (
        []
        if gap is None
        else [
            coded(
                "slices-missing",
                f"Slices seem to be missing between {files[gap].name} and {files[gap + 1].name}; "
                "add them to the folder.",
            )
        ]
    )
