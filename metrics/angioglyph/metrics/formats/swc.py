"""SWC trees: one line per node, with its radius and its parent."""

from pathlib import Path

import numpy as np

from angioglyph.metrics.formats.building import (
    Thickness,
    build,
    checked_widths,
    node_numbers,
    node_rows,
    row_numbers,
    to_radius,
)
from angioglyph.metrics.formats.text import numbered_lines, read_text
from angioglyph.metrics.network import Network


def read_swc(path: Path, thickness: Thickness) -> Network:
    """Each node joined to its parent, by an edge with the mean of their radii."""
    lines = [(number, text) for number, line in numbered_lines(read_text(path)) if (text := line.partition("#")[0])]
    if not lines:
        raise ValueError("it lists no nodes; export it again")
    rows = np.array([row_numbers(line, 7, "a node's number, type, x, y, z, radius and parent") for line in lines])
    numbers, parents = rows[:, 0], rows[:, 6]
    # The standard marks a root with -1. Some tools use 0, and count from 1.
    children = np.flatnonzero((parents > 0) | ((parents == 0) & (numbers == 0).any()))
    names, ends = ([f"{name:.15g}" for name in part.ravel().tolist()] for part in (numbers, rows[children][:, [0, 6]]))
    edges = node_rows(names, ends, [lines[child][0] for child in children])
    warnings: list[str] = []
    widths = checked_widths(rows[:, 5], lambda index: f"line {lines[index][0]}")
    radii = (widths[edges] / 2).sum(axis=1) * to_radius("radius", thickness, warnings)
    return build(rows[:, 2:5], edges, radii, warnings, node_data=node_numbers(numbers.tolist()))
