"""ImageJ's selections, drawn on a pixel grid. Their coordinates count from a pixel's corner, not its centre."""

import math
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.reading.logs import caught_log
from angioglyph.metrics.support import check_readable, is_clutter

_MAX_BYTES = 2**26
_AREAS = ("POLYGON", "RECT", "OVAL", "FREEHAND", "TRACED")
_PATH_POINTS = {0: 1, 1: 1, 2: 2, 3: 3, 4: 0}  # move, line, quadratic curve, cubic curve, close


def draw_selections(path: Path, label: str | None, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """The pixels whose centres lie inside the selection named `label`, or inside any when there is no label.

    Selections that were drawn on different slices of a stack each hold for their own slice. One that is tied to
    no slice holds for all, as do selections that were all drawn on the same.
    """
    chosen = _choose(path, _read(path), label)
    slices = [roi.z_position or roi.position for _, roi in chosen]
    by_slice, placed = len(shape) == 3 and len(set(slices)) > 1, sorted(set(slices) - {0})
    if by_slice and (placed[-1] > shape[0] or len(placed) <= placed[-1] - placed[0]):
        raise ValueError(
            f"{path}: its selections lie on slices {', '.join(map(str, placed))} of {shape[0]}; fill the "
            f"gaps in the ROI Manager (More > Interpolate ROIs), or choose one for all slices, as {path.name}:NAME"
        )
    region = np.zeros(shape if by_slice else shape[-2:], dtype=bool)
    for (name, roi), number in zip(chosen, slices, strict=True):
        if roi.roitype.name not in _AREAS or roi.subtype.name in ("TEXT", "IMAGE"):
            raise ValueError(f"{path}: the selection {name!r} encloses no area; draw the region with an area tool")
        try:
            region[number - 1 if by_slice and number else ...] |= _fill(list(_outlines(roi)), *shape[-2:])
        except (KeyError, ValueError, OverflowError) as error:
            raise ValueError(f"{path}: the selection {name!r} is damaged ({error}); save it again") from error
    return region


def _read(path: Path) -> list[tuple[str, Any]]:
    from roifile import ImagejRoi

    check_readable(path)
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                names = [PurePosixPath(name) for name in archive.namelist() if name.lower().endswith(".roi")]
                stored = [(n.stem, archive.open(str(n)).read(_MAX_BYTES)) for n in names if not is_clutter(Path(n))]
        else:
            stored = [(path.stem, path.read_bytes())]
        with caught_log("roifile"):
            rois = [(stem, ImagejRoi.frombytes(data)) for stem, data in stored]
    except Exception as error:  # on damaged input, these libraries raise errors of every kind
        raise ValueError(f"{path}: it is damaged or no ImageJ selection ({error}); save it again") from error
    if not rois:
        raise ValueError(f"{path}: it holds no .roi file; save the selections from ImageJ's ROI Manager")
    # The ROI Manager lists a set by its entries' names.
    return [(stem if path.suffix.lower() == ".zip" else roi.name or stem, roi) for stem, roi in rois]


def _choose(path: Path, rois: list[tuple[str, Any]], label: str | None) -> list[tuple[str, Any]]:
    if label is None:
        return rois
    named = [(name, roi) for name, roi in rois if label.casefold() in (name.casefold(), roi.name.casefold())]
    if named:
        return [pair for pair in named if pair[0] == label] or named
    if label.isdecimal() and 1 <= int(label) <= len(rois):
        return [rois[int(label) - 1]]
    listed = ", ".join(repr(name) for name, _ in rois[:12]) + (", …" if len(rois) > 12 else "")
    raise ValueError(f"{path}: it has no selection {label!r}; choose one of {listed}, as {path.name}:NAME")


def _outlines(roi: Any) -> Iterator[NDArray[np.float64]]:
    """Closed polygons, as rows of x and y."""
    if roi.multi_coordinates is not None:
        yield from _path_outlines(roi.multi_coordinates.tolist())
    elif roi.roitype.name in ("RECT", "OVAL"):
        exact = roi.subpixelrect and roi.widthd > 0
        corner = np.array([roi.xd, roi.yd] if exact else [roi.left, roi.top], dtype=float)
        sides = np.array(
            [roi.widthd, roi.heightd] if exact else [roi.right - roi.left, roi.bottom - roi.top], dtype=float
        )
        # An oval is a rectangle whose corners are rounded all the way.
        radii = sides / 2 if roi.roitype.name == "OVAL" else np.minimum(roi.rounded_rect_arc_size, sides) / 2
        angles = np.linspace(0, np.pi / 2, 256)
        quarter = sides / 2 - radii + radii * np.column_stack([np.cos(angles), np.sin(angles)])
        half = np.vstack([quarter, quarter[::-1] * (-1, 1)])
        yield corner + sides / 2 + np.vstack([half, -half])
    else:
        points = np.asarray(roi.coordinates(), dtype=float)
        yield _spline(points) if roi.options & 1 and len(points) > 2 else points


def _spline(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """The closed curve of Edit > Selection > Fit Spline, whose knots are spaced by the root of their distance."""
    from scipy.interpolate import CubicSpline

    closed = np.vstack([points, points[:1]])
    knots = np.append(0, np.cumsum(np.sqrt(np.linalg.norm(np.diff(closed, axis=0), axis=1)).clip(1e-3)))
    return np.asarray(CubicSpline(knots, closed, bc_type="periodic")(np.linspace(0, knots[-1], 32 * len(points))))


def _path_outlines(values: list[float]) -> Iterator[NDArray[np.float64]]:
    """The outlines of a composite selection, which is stored as a Java path."""
    outline: list[Any] = []
    at = 0
    while at < len(values):
        step = int(values[at])
        count = _PATH_POINTS[step]
        points = np.reshape(values[at + 1 : at + 1 + 2 * count], (count, 2))
        at += 1 + 2 * count
        if step == 0 and outline:
            yield np.array(outline)
            outline = []
        if count > 1 and outline:
            t = np.linspace(0, 1, 33)[1:, None]
            controls = enumerate([outline[-1], *points])
            points = np.sum([math.comb(count, i) * t**i * (1 - t) ** (count - i) * p for i, p in controls], axis=0)
        outline.extend(points)
    if outline:
        yield np.array(outline)


def _fill(outlines: list[NDArray[np.float64]], height: int, width: int) -> NDArray[np.bool_]:
    """Even-odd filling, in time that grows with the area plus the outline, not with their product."""
    flips = np.zeros((height, width + 1), dtype=bool)
    for outline in outlines:
        for (x0, y0), (x1, y1) in zip(outline.tolist(), np.roll(outline, -1, axis=0).tolist(), strict=True):
            rows = np.arange(max(math.ceil(min(y0, y1) - 0.5), 0), min(math.ceil(max(y0, y1) - 0.5), height))
            if len(rows):
                crossings = x0 + (rows + 0.5 - y0) * (x1 - x0) / (y1 - y0)
                flips[rows, np.floor(crossings + 0.5).clip(0, width).astype(int)] ^= True
    return np.logical_xor.accumulate(flips, axis=1)[:, :-1]
