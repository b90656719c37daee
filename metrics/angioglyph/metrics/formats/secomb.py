"""The network files of the Secomb laboratory's flow and oxygen programs."""

import contextlib
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from angioglyph.metrics.field import Field
from angioglyph.metrics.formats.building import (
    Thickness,
    build,
    check_count,
    checked_widths,
    node_numbers,
    node_rows,
    row_numbers,
    to_radius,
    with_warnings,
)
from angioglyph.metrics.formats.text import numbered_lines, read_text
from angioglyph.metrics.network import Network
from angioglyph.metrics.warning_codes import coded

Lines = Sequence[tuple[int, str]]

_FLOWING = (3, 4, 5)  # AngioAdapt's sprouts are of types 0 and 1, and its pruned segments of type 10


def read_secomb(path: Path, thickness: Thickness, segment_types: Sequence[int] = _FLOWING) -> Network:
    """Segments with diameters, nodes, and the box that holds them, all in µm; and any flows and boundary conditions."""
    lines = numbered_lines(read_text(path))
    # The title may be blank, so count from the first line that begins with three numbers.
    start = next((i for i, line in enumerate(lines[:10]) if re.match(r"([-+.,\deE]+\s+){2}[-+.\d]", line[1])), None)
    if start is None:
        raise ValueError("it is no Secomb network, whose second line gives the size of a box; check its format")
    box = row_numbers(lines[start], 3, "the size of the box")
    # The programs differ in how many settings follow the box, but each setting begins with its number.
    top = next((i for i in range(start + 2, len(lines)) if not re.match(r"[-+.]*\d", lines[i][1])), len(lines) + 1)
    titles, segment_lines, after = _section(lines, top - 1, "segments")
    _, node_lines, after = _section(lines, after, "nodes")
    n_fixed = 4 if re.match(r"\S+\s+(from|start)", titles, re.IGNORECASE) else 5
    if n_fixed == 4:  # the oldest files have no type column
        rows = [row_numbers(line, 4, "a segment's name, two nodes and diameter") for line in segment_lines]
        segments = np.insert(np.reshape(rows, (-1, 4)), 1, _FLOWING[-1], axis=1)
    else:
        rows = [row_numbers(line, 5, "a segment's name, type, two nodes and diameter") for line in segment_lines]
        segments = np.reshape(rows, (-1, 5))
    nodes = np.reshape([row_numbers(line, 4, "a node's name, x, y and z") for line in node_lines], (-1, 4))
    names, ends = ([f"{name:.15g}" for name in part.ravel().tolist()] for part in (nodes[:, 0], segments[:, 2:4]))
    edges = node_rows(names, ends, [number for number, _ in segment_lines])
    warnings: list[str] = []
    kept = np.isin(segments[:, 1], segment_types)
    if not kept.any() and segment_types is _FLOWING:  # the column means something else here
        kept[:] = True
    if not kept.all() and segment_types is _FLOWING:
        text = (
            f"{(~kept).sum()} of its segments, of type {_listed(segments[~kept, 1]).replace(' ', ' or ')}, carry no "
            "flow and were left out; AngioAdapt's sprouts are counted with --segment-types 0,1,3,4,5."
        )
        warnings.append(coded("segments-off", text))
    diameters = checked_widths(segments[:, 4] * kept, lambda index: f"line {segment_lines[index][0]}")
    if after == len(lines):
        warnings.append(
            coded("file-incomplete", "It ends without a list of boundary nodes; check that it was not cut short.")
        )
    radii = diameters[kept] * to_radius("diameter", thickness, warnings)
    blood = np.reshape([_leading_numbers(text, n_fixed + 2)[n_fixed:] for _, text in segment_lines], (-1, 2))[kept]
    on_edges = (
        dict(zip(("file_flow", "file_haematocrit"), blood.T, strict=True)) if np.nan_to_num(blood[:, 0]).any() else {}
    )
    at_nodes = node_numbers(names) | _boundary_conditions(lines[after:], names, warnings)
    network = _boxed(build(nodes[:, 1:], edges[kept], radii, warnings, node_data=at_nodes, edge_data=on_edges), box)
    network = with_warnings(network, [], segment_types=_listed(segments[kept, 1]))
    fed = np.isin(names, [line.split()[0] for _, line in lines[after + 2 :]])
    if count := (fed & (network.degrees == 1) & ~network.cut).sum():
        warning = coded(
            "boundary-nodes-inside",
            f"{count} of its inflow and outflow nodes lie away from the edge of its box, and were counted as tips; "
            "correct the box, or do not rely on tips.",
        )
        return with_warnings(network, [warning])
    return network


def _leading_numbers(text: str, count: int) -> list[float]:
    """Those that a line begins with, and NaN for the rest."""
    for n_found in range(count, 0, -1):
        with contextlib.suppress(ValueError):
            return row_numbers((0, text), n_found, "") + [math.nan] * (count - n_found)
    return [math.nan] * count


def _boundary_conditions(lines: Lines, names: Sequence[str], warnings: list[str]) -> dict[str, Any]:
    """Kind 0 fixes a pressure, and a higher kind a flow. FlowEstimate's negative kinds give no value."""
    declared = np.nan_to_num(_leading_numbers(lines[0][1], 1)[0]) if lines else 0
    rows, values, n_read = {name: row for row, name in enumerate(names)}, np.full((len(names), 5), np.nan), 0
    for _, text in lines[2 : 2 + max(int(declared), 0)]:
        name, kind, value, haematocrit, po2 = _leading_numbers(text, 5)
        if (row := rows.get(f"{name:.15g}")) is not None and not math.isnan(value):
            known = (value, math.nan) if kind == 0 else (math.nan, value)
            values[row] = (*known, haematocrit, po2, math.nan) if kind >= 0 else (*[math.nan] * 4, 1)
            n_read += 1
    if n_read < declared:
        warnings.append(
            coded(
                "boundaries-unread",
                f"Only {n_read} of its {declared:g} boundary nodes are listed with a known node, a kind and a value; "
                "mend that list before you compute flows.",
            )
        )
    columns = ("boundary_pressure", "boundary_flow", "boundary_haematocrit", "boundary_po2", "boundary_unknown")
    return {name: column for name, column in zip(columns, values.T, strict=True) if not np.isnan(column).all()}


def _listed(types: Any) -> str:
    return " ".join(f"{kind:g}" for kind in np.unique(types))


def _section(lines: Lines, at: int, what: str) -> tuple[str, Lines, int]:
    """The column titles and the rows that follow the count on line `at`, and where the next section starts."""
    if at >= len(lines):
        raise ValueError(f"it ends before its {what}, so it is cut short or no Secomb network; copy it again")
    if re.match(r"([-+.,\deE]+\s+){3}[-+.\d]", lines[at][1]):
        raise ValueError(
            f"line {lines[at][0]}: the number of {what} should stand here; check the count of the rows above"
        )
    (count,) = row_numbers(lines[at], 1, f"the number of {what}")
    if count < 0 or count != int(count):
        raise ValueError(f"line {lines[at][0]}: {count:g} is no number of {what}; check the count of the rows above it")
    check_count(int(count), what)
    end = at + 2 + int(count)
    if end > len(lines):
        raise ValueError(f"it declares {count:.0f} {what} but ends before they do; copy it again, or mend the count")
    if re.fullmatch(r"[-+.,\deE\s*]+", lines[at + 1][1]):
        raise ValueError(f"line {lines[at + 1][0]}: the titles of the {what} should stand here; check the counts above")
    return lines[at + 1][1], lines[at + 2 : end], end


def _boxed(network: Network, box: Sequence[float]) -> Network:
    """The network with the box as its field, and with the ends that lie within a diameter of a face marked as cut."""
    sides, points = np.array(box[: network.ndim]), network.positions[:, : network.ndim]
    inside = np.minimum(points, sides - points).min(axis=1)
    lengths, warnings = network.edge_lengths, []
    outside = (lengths * (inside[network.edges] < 0).mean(axis=1)).sum() / (lengths.sum() or 1)
    if sides.min() <= 0 or outside > 0.25:
        return with_warnings(
            network,
            [
                coded(
                    "box-mismatch",
                    "Its nodes do not lie in its stated box, so it has no field and no densities; "
                    "correct the box in its second line.",
                )
            ],
        )
    if outside > 0.02:
        warnings.append(
            coded(
                "box-mismatch",
                f"About {outside:.0%} of its length lies outside its stated box, so densities are a little high; "
                "correct the box in its second line.",
            )
        )
    if len(points) and (np.ptp(points, axis=0) < sides / 2).any():  # converters write a box to be adjusted later
        warnings.append(
            coded(
                "box-mismatch",
                "It spans less than half of its stated box; if the box is not the tissue's, densities and oxygen "
                "are low; correct it in the second line.",
            )
        )
    reach = np.zeros(len(points))
    reach[network.edges] = 2 * network.radii[:, None]
    cut = (network.degrees == 1) & (inside <= reach)
    field = Field((0, 0, 0), (box[0], box[1], max(box[2], 0)))
    return with_warnings(network.replace(field=field, cut=cut), warnings)
