"""Part of an image: a level of its pyramid, or a rectangle."""

import dataclasses
import re
from typing import Any

from angioglyph.imaging.reading.scene import Picks, Refusal, Scene, take

_MOST_OF_A_SLIDE = 250_000_000  # pixels that are read without being asked


def part_of(scene: Scene, level: int | None, crop: Any, *, is_slide: bool) -> tuple[Scene, dict[str, float]]:
    """That part, and how many of the finest pixels one of its own spans along each axis."""
    levels = [scene, *scene.coarser]
    listed = ", ".join(f"{n} ({one.sizes.get('X')} × {one.sizes.get('Y')})" for n, one in enumerate(levels))
    if level is not None and level not in range(len(levels)):
        raise Refusal(f"it has no level {level!r}; choose with --level among {listed}")
    chosen = levels[level or 0]
    factors = {axis: size / chosen.sizes.get(axis, 1) for axis, size in scene.sizes.items() if axis in "ZYX"}
    if level:  # a level's sides are rounded, which would make square pixels oblong
        factors = {axis: round(f) if abs(f / round(f) - 1) < 0.02 else f for axis, f in factors.items()}
        scale = {axis: step and step * factors.get(axis, 1) for axis, step in scene.scale.items()}
        chosen = dataclasses.replace(scene, sizes=chosen.sizes, read=chosen.read, scale=scale, coarser=())
    if crop is not None:
        return _cropped(chosen, _window(scene, crop, factors)), factors
    if is_slide and level is None and scene.sizes["Y"] * scene.sizes["X"] > _MOST_OF_A_SLIDE:
        raise Refusal(f"it is a whole slide; choose a part with --crop X,Y,WIDTH,HEIGHT, or a --level among {listed}")
    return chosen, factors


def _window(finest: Scene, crop: Any, factors: dict[str, float]) -> dict[str, slice]:
    words = re.split(r"[\s,]+", crop.strip()) if isinstance(crop, str) else list(map(str, crop))
    if len(words) != 4 or not all(word.isdecimal() for word in words):
        raise Refusal(f"--crop {crop!r} cannot be read; give X,Y,WIDTH,HEIGHT in whole pixels")
    x, y, width, height = map(int, words)
    spans, whole = {"X": (x, x + width), "Y": (y, y + height)}, finest.sizes
    window = {axis: slice(*(round(end / factors.get(axis, 1)) for end in span)) for axis, span in spans.items()}
    if any(span[1] > whole.get(axis, 0) or window[axis].stop <= window[axis].start for axis, span in spans.items()):
        raise Refusal(f"--crop {crop!r} is empty or leaves its {whole.get('X')} × {whole.get('Y')} pixels; correct it")
    return window


def _cropped(scene: Scene, window: dict[str, slice]) -> Scene:
    def read(picks: Picks) -> Any:
        if scene.reads_windows:
            return scene.read({**picks, **window})
        return take(scene.read(picks), [axis for axis in scene.sizes if axis not in picks], window)

    sizes = {axis: len(range(size)[window[axis]]) if axis in window else size for axis, size in scene.sizes.items()}
    return dataclasses.replace(scene, sizes=sizes, read=read)
