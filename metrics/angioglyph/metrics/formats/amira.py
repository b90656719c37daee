"""Amira and Avizo spatial graphs, as text or binary."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.metrics.formats.building import Thickness, build, check_count, checked_widths, find_width, to_radius
from angioglyph.metrics.formats.text import read_text
from angioglyph.metrics.formats.units import micrometres
from angioglyph.metrics.network import Network
from angioglyph.metrics.warning_codes import coded

Arrays = dict[tuple[str, str], Any]  # words or binary values, which are checked only if they are used

_DECLARATION = re.compile(r"\b(\w+)\s*\{\s*(\w+)(?:\[(\d{1,3})\])?\s+(\w+)\s*\}\s*=?\s*@(\d+)(\(?)")
_BINARY_TYPES = {"byte": "u1", "short": "i2", "ushort": "u2", "int": "i4", "float": "f4", "double": "f8"}
_AGAIN = "export it again"


def read_amira(path: Path, thickness: Thickness) -> Network:
    """Vertices joined by lines of points, with a thickness at each point or on each edge."""
    header, counts, arrays = _read_arrays(path)
    warnings: list[str] = []

    def whole(owner: str, name: str, width: int) -> NDArray[np.float64]:
        if (owner, name) not in arrays or owner not in counts:
            raise ValueError(f"it has no {name}, so it is cut short or no spatial graph; {_AGAIN} as one")
        try:
            values = np.array(arrays[owner, name], dtype=np.float64)
        except ValueError as error:
            raise ValueError(f"its {name} hold something other than numbers ({str(error)[:80]}); {_AGAIN}") from None
        if len(values) != counts[owner] * width:
            raise ValueError(f"it declares {counts[owner]} rows of {name} and lists {len(values) // width}; {_AGAIN}")
        if not (np.abs(values) < 1e12).all() and width > 1:
            raise ValueError(f"its {name} are not all finite; {_AGAIN}")
        return values.reshape(-1, width)

    vertices, points = whole("VERTEX", "VertexCoordinates", 3), whole("POINT", "EdgePointCoordinates", 3)
    sizes = _integers(whole("EDGE", "NumEdgePoints", 1)[:, 0], 1, len(points), "NumEdgePoints")
    if sizes.sum() != len(points):
        raise ValueError(f"its edges have {sizes.sum()} points in all, and it lists {len(points)}; {_AGAIN}")
    last = np.cumsum(sizes) - 1
    end_points = np.column_stack([last - sizes + 1, last])
    listed = len(arrays.get(("EDGE", "EdgeConnectivity"), ())) // 2
    ends = _ends_by_position(vertices, points[end_points]) if 0 < listed != len(sizes) else None
    if ends is None:
        ends = _integers(whole("EDGE", "EdgeConnectivity", 2), 0, len(vertices) - 1, "EdgeConnectivity")
    else:
        warnings.append(
            coded(
                "edges-miscounted",
                f"It declares {len(sizes)} edges and lists {listed}, so they were joined by their end points; "
                "check the drawing, or save it again.",
            )
        )

    widths, factor = np.full(len(points), np.nan), 1.0
    for owner, repeats in (("POINT", 1), ("EDGE", sizes)):
        if name := find_width(name for its_owner, name in arrays if its_owner == owner):
            widths, factor = np.repeat(whole(owner, name, 1)[:, 0], repeats), to_radius(name, thickness, warnings)
            break
    stated = re.search(r'Coordinates\s+"([^"]*)"', header)
    if re.search(r"\bTransformationMatrix\b", header):
        warnings.append(
            coded(
                "transform-ignored",
                "Its transformation matrix was not applied; if that scales it, apply it in Amira and save again.",
            )
        )
    scale = (micrometres(stated[1]) if stated else None) or 1.0
    positions, edges, radii = _chains(
        vertices, points, end_points, ends, checked_widths(widths, lambda index: f"point {index + 1}") * factor
    )
    return build(positions * scale, edges, radii * scale, warnings)


def _read_arrays(path: Path) -> tuple[str, dict[str, int], Arrays]:
    """The header, the counts that it defines, and the values of each array by its owner and name."""
    with path.open("rb") as stream:
        first_line = stream.readline(100).upper()
    binary = b"BINARY" in first_line
    text = path.read_bytes().decode("latin-1") if binary else read_text(path).replace("\r", "\n").rstrip("\x1a")
    if not re.match(r"\s*#\s*(Amira|Avizo)", text, re.IGNORECASE):
        raise ValueError(f"it is no Amira file, which begins with '# AmiraMesh' or '# Avizo'; {_AGAIN}")
    marker = re.compile(r"^[ \t]*@(\d+)[ \t\r]*(?:#.*)?\n", re.MULTILINE)
    found = marker.search(text)
    header = text[: found.start()] if found else text
    counts = {name: int(count) for name, count in re.findall(r"define\s+(\w+)\s+(\d{1,30})\b", header)}
    for name in ("VERTEX", "EDGE", "POINT"):
        check_count(counts.get(name, 0), f"of {name}")
    declared = {match[5]: match for match in _DECLARATION.finditer(header)}
    arrays: Arrays = {}
    while found:
        if found[1] not in declared:
            raise ValueError(f"its section @{found[1][:20]} is not declared in its header; {_AGAIN}")
        owner, kind, width, name, _, packed = declared[found[1]].groups()
        if binary:
            if packed or kind not in _BINARY_TYPES:
                raise ValueError(f"its {name} are stored in a way that is not supported; {_AGAIN} as ASCII")
            dtype = np.dtype(("<" if b"LITTLE" in first_line else ">") + _BINARY_TYPES[kind])
            end = found.end() + counts.get(owner, 0) * int(width or 1) * dtype.itemsize
            if end > len(text):
                raise ValueError(f"it is cut short in its {name}; copy it again")
            arrays[owner, name] = np.frombuffer(text[found.end() : end].encode("latin-1"), dtype)
            found = marker.search(text, end)
        else:
            start, found = found.end(), marker.search(text, found.end())
            arrays[owner, name] = re.sub(r"#.*", "", text[start : found.start() if found else None]).split()
    for owner, _, _, name, _, _ in (match.groups() for match in declared.values()):
        arrays.setdefault((owner, name), ())
    return header, counts, arrays


def _integers(values: NDArray[np.float64], low: int, high: int, name: str) -> NDArray[np.int64]:
    if not ((values >= low) & (values <= high) & (values == np.round(values))).all():
        raise ValueError(f"its {name} should be whole numbers from {low} to {high}; {_AGAIN}")
    return values.astype(np.int64)


def _ends_by_position(vertices: NDArray[np.float64], tips: NDArray[np.float64]) -> NDArray[np.int64] | None:
    """The vertex at each end of each edge, if every end lies on exactly one."""
    numbers = {tuple(vertex): number for number, vertex in enumerate(vertices.tolist())}
    ends = np.array([numbers.get(tuple(tip), -1) for tip in tips.reshape(-1, 3).tolist()], dtype=np.int64)
    return ends.reshape(-1, 2) if len(numbers) == len(vertices) and (ends >= 0).all() else None


def _chains(
    vertices: NDArray[np.float64],
    points: NDArray[np.float64],
    end_points: NDArray[np.int64],
    ends: NDArray[np.int64],
    widths: NDArray[np.float64],
) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.float64]]:
    """Positions, edges and radii, with each line of points tied to its two vertices."""
    gaps, swapped = (np.linalg.norm(points[end_points] - vertices[way], axis=2) for way in (ends, ends[:, ::-1]))
    backwards = (swapped.sum(axis=1) < gaps.sum(axis=1))[:, None]
    ends, gaps = np.where(backwards, ends[:, ::-1], ends), np.where(backwards, swapped, gaps)
    # An end point usually repeats its vertex, to single precision. Any other gets an edge to it.
    same = gaps <= 1e-6 * np.abs(vertices).max(initial=0)
    same[:, 1] &= end_points[:, 0] != end_points[:, 1]
    inner = np.ones(len(points), dtype=bool)
    inner[end_points[same]] = False
    nodes = len(vertices) + np.cumsum(inner) - 1
    nodes[end_points[same]] = ends[same]
    steps = np.setdiff1d(np.arange(len(points)), end_points[:, 1])
    loose = end_points[~same]
    edges = np.vstack([np.column_stack([nodes[steps], nodes[steps + 1]]), np.column_stack([nodes[loose], ends[~same]])])
    radii = np.concatenate([(widths[steps] + widths[steps + 1]) / 2, widths[loose]])
    return np.vstack([vertices, points[inner]]), edges, radii
