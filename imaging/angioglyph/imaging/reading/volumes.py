"""NIfTI and NRRD. Both store x fastest; a stack keeps its stored grid, whatever way it faces."""

import gzip
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.reading.scales import disagreement, stated_scale
from angioglyph.imaging.reading.scene import (
    Picks,
    Refusal,
    Scene,
    allocate,
    check_held,
    frame_number,
    from_frames,
    take,
)
from angioglyph.metrics.support import require

_NIFTI_UNITS = {1: "m", 2: "mm", 3: "um"}
_NRRD_SPACE = ("domain", "space", "???", "none")


@contextmanager
def open_nifti(path: Path) -> Iterator[list[Scene]]:
    """The one scene of a NIfTI-1 or NIfTI-2 file."""
    nibabel = require("nibabel", extra="formats", purpose=f"{path}: reading NIfTI")
    with path.open("rb") as stream:
        packed = stream.read(2) == b"\x1f\x8b"
    with gzip.open(path) if packed else path.open("rb") as content:
        start = content.read(540)
    kinds = [kind for kind in (nibabel.Nifti2Header, nibabel.Nifti1Header) if kind.may_contain_header(start)]
    if not kinds:
        raise ValueError("it does not begin as one does")
    header = kinds[0](start[: kinds[0].sizeof_hdr], check=False)  # the check would mend a step of 0 to 1
    sizes = dict(reversed(list(zip("XYZTCUV", map(int, header.get_data_shape()), strict=False))))
    dtype = header.get_data_dtype()
    slope, intercept = header.get_slope_inter()
    if dtype.names:
        sizes["S"], dtype, slope = len(dtype.names), np.dtype(np.uint8), None
    offset = int(header["vox_offset"]) or header.single_vox_offset

    def read(picks: Picks) -> Any:
        stored = _read_gzip(path, 0, offset, sizes, dtype, picks) if packed else _map(path, offset, sizes, dtype, picks)
        if slope is None or (slope, intercept) == (1, 0):
            return stored
        values = allocate(stored.shape, np.float32)
        for index, part in enumerate(stored):
            values[index] = part * slope + intercept
        return values

    # Through text, so that a single-precision 0.994 stays 0.994.
    steps = {axis: abs(float(str(step))) for axis, step in zip("XYZ", header["pixdim"][1:], strict=False)}
    steps = {axis: step for axis, step in steps.items() if sizes.get(axis, 1) > 1}
    unit = _NIFTI_UNITS.get(int(header["xyzt_units"]) % 8)
    lengths = np.linalg.norm(header.get_sform()[:3, :3], axis=0) if header["sform_code"] > 0 else ()
    by_sform = {axis: float(f"{step:.7g}") for axis, step in zip("XYZ", lengths, strict=False) if axis in steps}
    sources = [(steps, "its pixdim"), (by_sform, "its sform")]
    if by_sform and set(steps.values()) <= {0, 1}:  # what a program leaves that sets only the sform
        sources.reverse()
    details = stated_scale(sources[0][0], dict.fromkeys(steps, unit))
    if set(by_sform.values()) != {1} and (doubt := disagreement(*sources[0], *sources[1])):
        details["scale_warning"] = " ".join(filter(None, [details.get("scale_warning", "").rpartition(" [")[0], doubt]))
    yield [Scene(sizes, read, **details)]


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
    fields = {name.replace(" ", ""): value for name, value in header.items()}
    holder, offset = (path.parent / fields["datafile"], 0) if "datafile" in fields else (path, offset)
    if not holder.is_file():
        raise Refusal(f"its pixels are in {holder.name}, which is missing; put the two files in one folder")
    encoding = "other" if fields.get("lineskip") or fields.get("byteskip") else header["encoding"]

    def read(picks: Picks) -> Any:
        # pynrrd would hold a whole stack in memory, twice.
        dtype = nrrd.reader._determine_datatype(header)
        if encoding == "raw":
            return _map(holder, offset, sizes, dtype, picks)
        if encoding in ("gzip", "gz"):
            return _read_gzip(holder, offset, 0, sizes, dtype, picks)
        return take(nrrd.read(str(path), index_order="C")[0], list(sizes), picks)

    yield [Scene(sizes, read, **stated_scale(steps, units))]


def _map(path: Path, offset: int, sizes: Mapping[str, int], dtype: np.dtype[Any], picks: Picks) -> NDArray[Any]:
    return take(np.memmap(path, dtype, "r", offset, tuple(sizes.values())), list(sizes), picks)


def _read_gzip(path: Path, start: int, skip: int, sizes: Mapping[str, int], dtype: np.dtype[Any], picks: Picks) -> Any:
    """Unpack, plane by plane, an array that lies `skip` bytes into the gzip stream at `start`."""
    check_held(math.prod(sizes.values()) * dtype.itemsize, path)
    axes = list(sizes)
    split = axes.index("Y")
    outer, inner = axes[:split], axes[split:]
    plane_bytes = math.prod(sizes[axis] for axis in inner) * dtype.itemsize
    with path.open("rb") as file:
        file.seek(start)
        with gzip.GzipFile(fileobj=file) as stream:

            def frame(where: Picks) -> NDArray[Any]:
                stream.seek(skip + frame_number(sizes, outer, where) * plane_bytes)
                return np.frombuffer(stream.read(plane_bytes), dtype)

            picked = from_frames(sizes, inner, frame, picks)
            while stream.read(2**20):  # the checksum is tested only at the end
                pass
    return picked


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
