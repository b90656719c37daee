"""NIfTI and NRRD. Both store x fastest; a stack keeps its stored grid, whatever way it faces."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.reading.logs import caught_log
from angioglyph.imaging.reading.scene import Picks, Refusal, Scene, from_frames, take
from angioglyph.metrics.extras import require
from angioglyph.metrics.formats.units import micrometres

_NRRD_SPACE = ("domain", "space", "???", "none")


@contextmanager
def open_nifti(path: Path) -> Iterator[list[Scene]]:
    """The one scene of a NIfTI-1 or NIfTI-2 file."""
    nibabel = require("nibabel", extra="formats", purpose=f"{path}: reading NIfTI")
    with caught_log("nibabel.global"):
        header = nibabel.load(path).header
    with nibabel.openers.ImageOpener(path) as stream:
        stored = type(header).from_fileobj(stream, check=False)  # as it was before nibabel mended a zero step to 1
        sizes = dict(zip("XYZTCUV", map(int, header.get_data_shape()), strict=False))
        sizes = dict(reversed(sizes.items()))
        dtype = header.get_data_dtype()
        if dtype.names:
            sizes["S"], dtype = len(dtype.names), np.dtype(np.uint8)
        offset = int(stored["vox_offset"]) or header.single_vox_offset
        slope, intercept = stored.get_slope_inter()
        scaled = slope is not None and (slope, intercept) != (1, 0) and "S" not in sizes
        inner = [axis for axis in sizes if axis in "YXS"]
        outer = [axis for axis in sizes if axis not in inner]
        plane_bytes = math.prod(sizes[axis] for axis in inner) * dtype.itemsize

        def frame(where: Picks) -> NDArray[Any]:
            number = np.ravel_multi_index([where[a] for a in outer], [sizes[a] for a in outer]) if outer else 0
            stream.seek(offset + int(number) * plane_bytes)
            plane = np.frombuffer(stream.read(plane_bytes), dtype)
            return (plane * slope + intercept).astype(np.float32) if scaled else plane

        def read(picks: Picks) -> Any:
            if scaled or path.suffix.lower() == ".gz":
                return from_frames(sizes, inner, frame, picks)
            return take(np.memmap(path, dtype, "r", offset, tuple(sizes.values())), list(sizes), picks)

        # Through text, so that a single-precision 0.994 stays 0.994.
        steps = {axis: abs(float(str(step))) for axis, step in zip("XYZ", stored["pixdim"][1:], strict=False)}
        yield [Scene(sizes, read, **_scale(steps, dict.fromkeys(steps, header.get_xyzt_units()[0])))]


@contextmanager
def open_nrrd(path: Path) -> Iterator[list[Scene]]:
    """The one scene of a NRRD file, with its header attached or not."""
    nrrd = require("nrrd", extra="formats", purpose=f"{path}: reading NRRD")
    with path.open("rb") as stream:
        header = nrrd.read_header(stream)
        offset = stream.tell()
    axes, steps = _nrrd_axes(header)
    sizes = dict(reversed(list(zip(axes, map(int, header["sizes"]), strict=True))))
    if "space units" in header:
        units = dict(zip("XYZ", header["space units"], strict=False))
    else:
        units = dict(zip(axes, header.get("units", ()), strict=False))

    @cache
    def whole() -> Any:
        fields = {name.replace(" ", "") for name in header}
        if header["encoding"] == "raw" and not fields & {"datafile", "lineskip", "byteskip"}:
            dtype = nrrd.reader._determine_datatype(header)
            return np.memmap(path, dtype, "r", offset, tuple(sizes.values()))
        return nrrd.read(str(path), index_order="C")[0]

    yield [Scene(sizes, lambda picks: take(whole(), list(sizes), picks), **_scale(steps, units))]


def _nrrd_axes(header: Mapping[str, Any]) -> tuple[list[str], dict[str, float]]:
    count = int(header["dimension"])
    directions = header.get("space directions")
    if directions is None:
        lengths = [abs(float(step)) for step in header.get("spacings", [math.nan] * count)]
    else:
        lengths = [math.nan if row is None else float(np.linalg.norm(row)) for row in directions]
    space = iter("XYZ")
    axes = []
    for kind, length in zip(header.get("kinds", ["domain"] * count), lengths, strict=True):
        if str(kind).lower() in _NRRD_SPACE and (directions is None or math.isfinite(length)):
            axes.append(next(space, "T"))
        else:
            axes.append("T" if kind == "time" else "S" if str(kind).upper().startswith("RGB") else "C")
    if len(set(axes)) < count:
        raise Refusal(f"it does not say which of its {count} axes is which; save one channel and time by itself")
    return axes, {axis: length for axis, length in zip(axes, lengths, strict=True) if axis in "XYZ"}


def _scale(steps: Mapping[str, float], units: Mapping[str, str]) -> dict[str, Any]:
    """The scale and the doubt about it. Programs write steps of 1 when they know none, and often no unit."""
    steps = {axis: step for axis, step in steps.items() if 0 < step < math.inf}
    factors = {axis: micrometres(units.get(axis)) for axis in steps}
    listed = " × ".join(f"{step:g}" for step in steps.values())
    ones = all(step == 1 for step in steps.values())
    remedy = "if that is wrong, give --pixel-size and --z-step."
    if not factors.get("X"):
        doubt = f"Its voxel size, {listed}, has no unit and was taken to be in µm; {remedy}"
        return {} if ones or str(units.get("X")).startswith(("pixel", "px")) else {"scale": steps, "scale_doubt": doubt}
    scale = {axis: step * (factors[axis] or 0) for axis, step in steps.items()}
    if factors["X"] == 1000 and scale["X"] >= 100:
        return {"scale": scale, "scale_doubt": f"Its voxel size is {listed} mm, a unit often set by default; {remedy}"}
    return {"scale": scale}
