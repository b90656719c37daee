"""What the readers of other tools' graphs share: node names, radius or diameter, and checks on the way in."""

import math
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from angioglyph.metrics.network import MAX_COORDINATE, MAX_NODES, Network
from angioglyph.metrics.warning_codes import coded

Thickness = Literal["radius", "diameter"] | None

_WORDS = {
    "radius": {"radius", "radii", "r", "rad"},
    "diameter": {"diameter", "diameters", "diam", "d", "width"},
    "thickness": {"thickness", "calibre", "caliber"},
}
_OTHER_STATISTICS = {"min", "max", "minimum", "maximum", "std", "sd", "stdev", "var", "error", "num", "n"}
_MOST_PARALLEL = 0.1  # a larger share of edges is likelier to be listed twice than to run side by side


def check_count(count: int, what: str) -> None:
    """Refuse a header that claims more nodes or edges than the limit."""
    if count > MAX_NODES:
        raise ValueError(f"it claims {count:,} {what}, past the limit of {MAX_NODES:,}; if that is true, crop it")


def find_width(names: Iterable[str]) -> str | None:
    """The name, among a file's columns or arrays, of the one that holds the vessels' width.

    Examples
    --------
    >>> find_width(["Flow", "minRadius", "avgRadius", "thickness"])
    'avgRadius'
    """
    names = list(names)
    colours = {"r", "g", "b"} if {"g", "b"} <= {name.lower() for name in names} else set()
    fitting = [name for name in names if _kind(name) and not _is_other_statistic(name) and name.lower() not in colours]
    return min(fitting, key=lambda name: (_kind(name) == "thickness", len(name) == 1, len(_words(name))), default=None)


def checked_widths(values: ArrayLike, place: Callable[[int], str]) -> NDArray[np.float64]:
    """Radii or diameters, if none is negative or endless. `place` says where the file lists each."""
    widths = np.asarray(values, dtype=np.float64)
    for index in np.flatnonzero((widths < 0) | (widths > MAX_COORDINATE))[:1].tolist():
        raise ValueError(f"{place(index)}: the width {widths[index]:g} is impossible; give a positive one, or none")
    return widths


def to_radius(name: str, thickness: Thickness, warnings: list[str]) -> float:
    """The factor that turns the values called `name` into radii. What was assumed is added to `warnings`."""
    kind = _kind(name)
    if kind != "thickness" and thickness not in (None, kind):
        warnings.append(
            coded("option-unused", f"It states a {kind}, so --thickness {thickness} was not applied; leave it out.")
        )
    if kind == "thickness" and thickness is None:
        warnings.append(
            coded(
                "thickness-assumed",
                f"Its {name!r} could be a radius or a diameter, and was assumed to be a radius; "
                "if it is a diameter, give --thickness diameter.",
            )
        )
    return 0.5 if (thickness if kind == "thickness" else kind) == "diameter" else 1.0


def _is_other_statistic(name: str) -> bool:
    # VMTK calls the radius MaximumInscribedSphereRadius.
    return bool(_words(name) & _OTHER_STATISTICS) and "inscribed" not in _words(name)


def _words(name: str) -> set[str]:
    return set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def _kind(name: str) -> str | None:
    # A lone letter means a width only as the whole name.
    words = (
        _words(name)
        if len(re.sub(r"\s*[(\[].*|_.m$", "", name)) == 1
        else {word for word in _words(name) if len(word) > 1}
    )
    return next((kind for kind, known in _WORDS.items() if words & known), None)


def node_rows(names: Sequence[Hashable], ends: Sequence[Hashable], places: Sequence[str | int]) -> NDArray[np.int64]:
    """Edges as rows of the node table, from the names of their ends. `places` says where each edge is listed."""
    rows: dict[Hashable, int] = {}
    for row, name in enumerate(names):
        if rows.setdefault(name, row) != row:
            raise ValueError(f"node {name} is listed twice; give each node its own name")
    edges = np.array([rows.get(end, -1) for end in ends], dtype=np.int64)
    if (edges < 0).any():
        first = int(edges.argmin())
        raise ValueError(f"row {places[first // 2]}: it names node {ends[first]}, which is not listed; add that node")
    return edges.reshape(-1, 2)


def row_numbers(line: tuple[int, str], count: int, what: str) -> list[float]:
    """The first `count` numbers on a numbered line of a text file."""
    number, text = line
    # Commas part the numbers, unless spaces do: then they are decimal commas.
    words = text.replace(",", " ").split() if ", " in text or len(text.split()) < count else text.split()
    try:
        values = [float(word.replace(",", ".")) for word in words[:count]]
    except ValueError:
        values = []
    if len(values) < count or not all(map(math.isfinite, values)):
        raise ValueError(f"line {number}: {text[:60]!r} should hold {what}; mend the line, or export the file again")
    return values


def build(positions: ArrayLike, edges: ArrayLike, radii: ArrayLike, warnings: Sequence[str], **rest: Any) -> Network:
    """A network without the edges that join a node to itself, and with `warnings` as its warnings."""
    pairs = np.asarray(edges, dtype=np.int64).reshape(-1, 2)
    proper = pairs[:, 0] != pairs[:, 1]
    widths = np.broadcast_to(np.asarray(radii, dtype=np.float64), len(pairs))[proper]
    notes = list(warnings)
    if not proper.all():
        notes.append(
            coded(
                "self-loops",
                f"{(~proper).sum()} of its edges join a node to itself, with no length, and were left out; "
                "export the points along each loop.",
            )
        )
    stored = rest.pop("provenance", None) or {}
    if not stored and len(widths) and not widths.any():  # some tools write 0 for a radius that they do not know
        widths = np.full(len(widths), np.nan)
    repeats = len(widths) - len(np.unique(np.sort(pairs[proper], axis=1) @ (2**31, 1)))
    if not stored and repeats > _MOST_PARALLEL * len(widths):
        notes.append(
            coded(
                "edges-repeated",
                f"{repeats} of its edges join the same two nodes as another; each was counted as a vessel; "
                "remove any that are duplicates.",
            )
        )
    provenance = {**stored, "warnings": [*stored.get("warnings", ()), *notes]}
    data = {name: np.broadcast_to(values, len(pairs))[proper] for name, values in rest.pop("edge_data", {}).items()}
    return Network(positions, pairs[proper], widths, provenance=provenance, edge_data=data, **rest)


def node_numbers(names: Sequence[Any]) -> dict[str, NDArray[np.float64]]:
    """As `node_data`, the numbers that a file gives its nodes, unless they are just their rows, or no numbers."""
    try:
        numbers = np.array(names, dtype=np.float64)
    except ValueError:
        return {}
    return {} if np.array_equal(numbers, np.arange(len(numbers))) else {"node_number": numbers}


def with_values(stored: dict[str, Any], at_nodes: Callable[[str], Any], on_edges: Callable[[str], Any]) -> None:
    """Fill in the data that a header names, from functions that find a name's values in the file."""
    for kind, values in (("node_data", at_nodes), ("edge_data", on_edges)):
        if kind in stored:
            stored[kind] = {name: values(name) for name in stored[kind]}


def with_warnings(network: Network, warnings: Sequence[str], **record: Any) -> Network:
    """The network with further warnings, and other entries, in its provenance."""
    warnings = list(dict.fromkeys([*network.provenance.get("warnings", ()), *warnings]))
    return network.replace(provenance={**network.provenance, **record, "warnings": warnings})
