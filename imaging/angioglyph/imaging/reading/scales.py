"""Which of the sizes that a file states can be believed, and what the user's own make of them."""

import math
from collections.abc import Mapping
from typing import Any

from angioglyph.imaging.reading.scene import Scene
from angioglyph.metrics.support import code_of, coded, micrometres

_Z_REMEDY = "if that is wrong, give --z-step."
_SAME_WITHIN = 0.1
_USUAL_DPI = (72, 96, 120, 144, 150, 300, 600, 1200)
_PIXELS = 0.01, 200.0  # µm: from a super-resolution microscope to a camera over a whole organ
_STEPS = 0.02, 200.0  # the z step, in pixels
_FINEST_LIKELY = 0.05  # µm; a smaller number with no unit is likelier to be in mm, as medical programs assume


def is_print_resolution(pixel_size: float) -> bool:
    """Whether a size in µm, taken from a dots-per-inch tag, is a screen's or a printer's rather than a microscope's.

    Examples
    --------
    >>> is_print_resolution(25400 / 72), is_print_resolution(25400 / 1200), is_print_resolution(0.65)
    (True, True, False)
    """
    dpi = 25400 / pixel_size
    return dpi < 500 or any(abs(dpi - usual) < 0.5 for usual in (500, 600, 720, 800, 900, 1000, 1200, 1440, 2400))


def disagreement(taken: Mapping[str, Any], source: str, other: Mapping[str, Any], other_source: str) -> str | None:
    """A scene's `scale_warning`, if a second place in the file states another scale."""
    axes = [axis for axis in "XYZ" if taken.get(axis) and other.get(axis)]
    if all(math.isclose(taken[axis], other[axis], rel_tol=0.02) for axis in axes):
        return None
    ours, theirs = (" × ".join(f"{scale[axis]:.4g}" for axis in axes) for scale in (taken, other))
    return coded(
        "scales-disagree",
        f"Its voxel size is {ours} by {source} and {theirs} by {other_source}. The first was taken; "
        "if that is wrong, give --pixel-size and --z-step.",
    )


def stated_scale(steps: Mapping[str, float], units: Mapping[str, Any]) -> dict[str, Any]:
    """A scene's `scale` and `scale_warning`. Programs write steps of 1 when they know none, and often no unit."""
    steps = {axis: steps[axis] for axis in "XYZ" if 0 < steps.get(axis, 0) < math.inf}
    factors = {axis: micrometres(units.get(axis)) for axis in steps}
    listed = " × ".join(f"{step:g}" for step in steps.values())
    remedy = "if that is wrong, give --pixel-size and --z-step."
    if not factors.get("X"):
        if all(step == 1 for step in steps.values()) or str(units.get("X")).startswith(("pixel", "px", "voxel")):
            return {}
        unit, factor = ("mm", 1000) if max(steps.values()) < _FINEST_LIKELY else ("µm", 1)
        warning = coded(
            "scale-doubtful", f"Its voxel size, {listed}, has no unit and was taken to be in {unit}; {remedy}"
        )
        return {"scale": {axis: step * factor for axis, step in steps.items()}, "scale_warning": warning}
    scale = {axis: step * (factors[axis] or 0) for axis, step in steps.items()}
    if factors["X"] == 1000 and scale["X"] >= 100:
        return {
            "scale": scale,
            "scale_warning": coded(
                "scale-doubtful", f"Its voxel size is {listed} mm, a unit often set by default; {remedy}"
            ),
        }
    return {"scale": scale}


def settle_scale(
    scene: Scene, ndim: int, pixel_size: float | None, z_step: float | None
) -> tuple[tuple[float | None, ...], list[str]]:
    """The steps along z, y and x, and the warnings about them."""
    stated = {axis: float(f"{step:.12g}") for axis, step in scene.scale.items() if step and 0 < step < math.inf}
    # Converters carry a picture's dots per inch over into formats that speak of µm.
    if any(math.isclose(stated.get("X", 0) * dpi, 25400, rel_tol=1e-4) for dpi in _USUAL_DPI):
        stated = {}
    # A vertical section has z where a plane has y or x.
    *_, down, across = (axis for axis in "ZYX" if axis in scene.sizes and (axis != "Z" or scene.sizes[axis] > 1))
    width = stated.get(across) if pixel_size is None else pixel_size
    height = stated.get(down, width) if pixel_size is None else pixel_size
    depth = stated.get("Z") if z_step is None else z_step
    needs_depth = ndim == 3 or down == "Z"
    warnings = []
    if scene.scale_warning and stated and pixel_size is None:
        warnings.append(scene.scale_warning)
    if width is None:
        cubes = ", with slices one pixel apart" if ndim == 3 else ""
        options = "--pixel-size and --z-step" if ndim == 3 else "--pixel-size"
        warnings.append(
            coded(
                "no-pixel-size",
                f"It states no pixel size, so results are in pixels (px){cubes}; give {options} for µm.",
            )
        )
        return (None, None, None), warnings
    if not warnings and (doubt := _unlikely(width, depth if needs_depth else None)):
        warnings.append(doubt)
    if needs_depth and depth is None:
        warnings.append(
            coded(
                "no-z-step",
                f"It states no z step, so slices were taken to be {width:.4g} µm apart, as the pixels are. "
                "That is seldom true; give --z-step.",
            )
        )
    elif needs_depth and depth and z_step is None and pixel_size is not None and across in stated:
        if (
            code_of(scene.scale_warning or "") == "scale-doubtful"
        ):  # its unit is in doubt, but not the shape of its voxels
            depth *= pixel_size / stated[across]
            warnings.append(
                coded(
                    "z-step-assumed",
                    f"Its z step was taken to be {depth:.4g} µm, in proportion to the pixel size; {_Z_REMEDY}",
                )
            )
        elif not math.isclose(pixel_size, stated[across], rel_tol=_SAME_WITHIN):
            warnings.append(
                coded(
                    "z-step-assumed",
                    f"Its pixel size was overridden, but its own z step of {depth:.4g} µm was kept; {_Z_REMEDY}",
                )
            )
    if down == "Z":
        return (None, depth or width, width), [
            *warnings,
            coded(
                "vertical-section",
                "It is a vertical section, whose z axis was taken as y; compare it only with other such sections.",
            ),
        ]
    return (depth if ndim == 3 else None, height, width), warnings


def _unlikely(width: float, depth: float | None) -> str | None:
    if not _PIXELS[0] <= width <= _PIXELS[1]:
        cause, option = f"pixels of {width:.3g} µm", "--pixel-size"
    elif depth and not _STEPS[0] <= depth / width <= _STEPS[1]:
        cause, option = f"a z step of {depth:.3g} µm with pixels of {width:.3g} µm", "--z-step"
    else:
        return None
    return coded("scale-unlikely", f"No light microscope has {cause}; check the unit, and give {option} in µm.")
