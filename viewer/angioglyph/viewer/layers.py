"""Samples and networks as napari's layers. All lie in the network's unit, with axes (step,) z, y, x."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm, Normalize
from numpy.typing import NDArray

from angioglyph.glyphs.support import edge_values, value_range
from angioglyph.imaging.support import ImageOptions, for_display
from angioglyph.metrics import Network
from angioglyph.metrics.support import find_vessels
from angioglyph.workflows.support import SavedSample

Layer = tuple[Any, dict[str, Any], str]

IMAGE, MASK, CENTRELINES, BRANCH_POINTS, SCRIBBLES = "image", "mask", "centrelines", "branch points", "scribbles"
COLOURINGS = {"diameter": "{unit}", "tortuosity": "", "flow": "nl/min", "speed": "mm/s", "shear": "dyn/cm²"}

_MOST_LINES = 300_000  # more make turning and slicing slow


def sample_layers(sample: SavedSample) -> list[Layer]:
    """Its image and mask, where it has them, and its network."""
    networks, layers = sample.networks(), []
    own = {"metadata": {"angioglyph_folder": sample.folder, "angioglyph_stem": sample.stem}}
    field, ndim = networks[-1].field, networks[-1].ndim
    if sample.mask_file and field:
        masks = _label_levels(sample.mask_file, ndim)
        grid = {
            "scale": tuple(np.divide(field.sides[:ndim][::-1], masks[0].shape)),
            **_units(networks[-1], ndim),
            **own,
        }
        if images := sample.image():
            layers.append((_pyramid(images), {"name": IMAGE, **grid}, "image"))
        masks = [np.minimum(mask, 1).astype(np.uint8) for mask in masks]
        colours = {None: "transparent", 0: "transparent", 1: "#00bcd4"}
        layers.append((_pyramid(masks), {"name": MASK, "opacity": 0.35, "colormap": colours, **grid}, "labels"))
    return layers + [
        (data, {**look, "metadata": look.get("metadata", {}) | own["metadata"]}, kind)
        for data, look, kind in network_layers(networks)
    ]


def network_layers(networks: Sequence[Network]) -> list[Layer]:
    """The centrelines and the branch points. Several networks are the steps of one simulation."""
    last, is_series = networks[-1], len(networks) > 1
    stride = -(-sum(len(network.edges) for network in networks) // _MOST_LINES) or 1
    lines, forks, shown = [], [], []
    for step, network in enumerate(networks):
        points = network.positions[:, last.ndim - 1 :: -1]
        points = np.column_stack([np.full(len(points), step), points]) if is_series else points
        ends, edges = _thinned_out(network, stride)
        lines.append(np.stack([points[ends[:, 0]], points[ends[:, 1]] - points[ends[:, 0]]], axis=1))
        forks.append(points[network.degrees >= 3])
        shown.append((network, edges))
    known = last.radii[~np.isnan(last.radii)]
    size = float(np.median(known)) if len(known) else 2.0
    # Drawn over the image and the mask, which would hide them in 3D.
    look = {"blending": "translucent_no_depth", "opacity": 1, **_units(last, last.ndim, is_series)}
    of_lines = {"edge_width": size / 2, "vector_style": "line", "metadata": {"angioglyph_edges": shown}}
    of_lines |= {"edge_color": colours_of(shown, "diameter")[0]} if len(last.edges) else {}
    of_forks = {"size": 1.5 * size, "face_color": "#ff2e9a", "border_width": 0}
    return [
        (np.concatenate(lines), {"name": CENTRELINES, **of_lines, **look}, "vectors"),
        (np.concatenate(forks), {"name": BRANCH_POINTS, **of_forks, **look}, "points"),
    ]


def colours_of(shown: Sequence[tuple[Network, NDArray[np.int64]]], name: str) -> tuple[NDArray[Any], str]:
    """The colour of each line that is drawn, and a key in words."""
    values = np.concatenate([edge_values(network, name)[edges] for network, edges in shown])
    is_log = name in shown[-1][0].edge_data
    low, high = value_range([values], is_log=is_log)
    shares = (LogNorm if is_log else Normalize)(low, high)(np.ma.masked_invalid(values))
    unit = COLOURINGS[name].format(unit=shown[-1][0].unit.replace("um", "µm"))
    key = f"Purple is {low:.3g} and yellow {high:.3g} {unit}".strip() + ("; on a log scale." if is_log else ".")
    return np.asarray(colormaps["plasma"].with_extremes(bad="grey")(0.25 + 0.75 * shares)), key


def read_labels(path: Path, ndim: int) -> NDArray[np.uint8]:
    """Scribbles that were saved before."""
    return np.array(_label_levels(path, ndim)[0])


def _label_levels(path: Path, ndim: int) -> list[Any]:
    return for_display(path, ImageOptions(z_step=1, pixel_size=1) if ndim == 3 else ImageOptions())


def _thinned_out(network: Network, stride: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The ends of lines that each span up to `stride` edges of one vessel, and the first of those edges."""
    vessels = find_vessels(network)
    places = np.arange(len(vessels.edges)) - np.repeat(vessels.bounds[:-1], np.diff(vessels.bounds))
    firsts = np.flatnonzero(places % stride == 0)
    lasts = np.append(firsts[1:], len(places))[: len(firsts)] - 1
    return np.column_stack([vessels.steps[firsts, 0], vessels.steps[lasts, 1]]), vessels.edges[firsts]


def _units(network: Network, ndim: int, is_series: bool = False) -> dict[str, Any]:
    units, labels = ("um" if network.unit == "um" else "pixel",) * ndim, tuple("zyx"[-ndim:])
    return (
        {"units": ("pixel", *units), "axis_labels": ("step", *labels)}
        if is_series
        else {"units": units, "axis_labels": labels}
    )


def _pyramid(levels: list[Any]) -> Any:
    return levels if len(levels) > 1 else levels[0]
