"""Pictures of blood flow in a network, and of the oxygen round it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from angioglyph.glyphs.canvas import BLUE, GREY, INK, new_figure
from angioglyph.glyphs.drawings import colour_bar, draw_network, draw_scale_bar, edge_values, value_range
from angioglyph.metrics import Network

_MOST_EDGES = 40_000


def flow_range(networks: Sequence[Network], name: str) -> tuple[float, float]:
    """For a colour bar of flow or shear that these share."""
    return value_range([edge_values(network, name) for network in networks], is_log=True)


def plot_flow(network: Network, ranges: Mapping[Any, tuple[float, float]]) -> Figure:
    """A panel for each of these values. Of a large network, only a central slab is drawn."""
    figure, shown = new_figure(4.2 * len(ranges), 4.9, layout="none"), network
    figure.subplots_adjust(left=0, right=1, bottom=0.13, top=0.97, wspace=0)
    if len(network.edges) > _MOST_EDGES:
        middles = network.positions[network.edges].mean(axis=1)
        offsets = np.abs(middles - np.median(middles, axis=0))
        kept = np.argsort(offsets[:, 2] if network.ndim == 3 else offsets.max(axis=1), kind="stable")[:_MOST_EDGES]
        data = {name: values[kept] for name, values in network.edge_data.items()}
        shown = network.replace(edges=network.edges[kept], radii=network.radii[kept], edge_data=data)
        figure.suptitle(f"The central {_MOST_EDGES:,} of {len(network.edges):,} edges", fontsize=8)
    for ax, (name, limits) in zip(figure.subplots(1, len(ranges)), ranges.items(), strict=True):
        draw_network(ax, shown, colour_by=name, colour_range=limits)
    return figure


def plot_oxygen(
    po2: NDArray[Any],
    origin: Sequence[float],
    spacing: Sequence[float],
    network: Network,
    *,
    hypoxic: float,
    top: float,
) -> Figure:
    """The middle section with the vessels that touch it, the hypoxic share of each column, and the distribution.

    `po2` is (z, y, x), and NaN outside the tissue; `origin`, its first cell's centre, and `spacing` are x, y, z.
    """
    figure = new_figure(10.5, 4.1)
    section, columns, histogram = figure.subplots(1, 3, width_ratios=(4, 4, 2.6))
    middle, known = len(po2) // 2, ~np.isnan(po2)
    y, x = (origin[axis] + spacing[axis] * np.arange(-0.5, po2.shape[2 - axis]) for axis in (1, 0))
    shares = np.where(known.any(axis=0), 100 * (po2 < hypoxic).sum(axis=0) / known.sum(axis=0).clip(1), np.nan)
    level = origin[2] + middle * spacing[2]
    for ax, values, colours, most, label in (
        (section, po2[middle], "viridis", top, f"PO2 at z = {level:.0f} µm (mmHg)"),
        (columns, shares, "Blues", 100, "Hypoxic share of the depth (%)"),
    ):
        shown = ScalarMappable(Normalize(0, most), colormaps[colours])
        ax.imshow(shown.to_rgba(np.ma.masked_invalid(values)), extent=(x[0], x[-1], y[0], y[-1]), origin="lower")
        ax.set(xticks=[], yticks=[], autoscale_on=False)
        colour_bar(ax, shown, label, extend="neither")
        draw_scale_bar(ax, "um", INK, "white")
    if min(po2.shape[1:]) > 1 and (po2[middle] < hypoxic).any() and (po2[middle] > hypoxic).any():
        section.contour(
            x[1:] - spacing[0] / 2, y[1:] - spacing[1] / 2, po2[middle], [hypoxic], colors="white", linewidths=0.9
        )
    ends, reach = network.positions[network.edges], network.radii + spacing[2]
    touching = (ends[:, :, 2].min(axis=1) - reach <= level) & (level <= ends[:, :, 2].max(axis=1) + reach)
    section.add_collection(LineCollection(list(ends[touching][:_MOST_EDGES, :, :2]), colors="#e8384f", linewidths=0.8))
    counts, limits = np.histogram(po2[known].clip(0, top), np.arange(0, top + hypoxic / 4, hypoxic / 4))
    colours_of_bars = [BLUE if low < hypoxic else GREY for low in limits[:-1]]
    histogram.bar(limits[:-1], 100 * counts / counts.sum(), hypoxic / 4, align="edge", color=colours_of_bars)
    histogram.set(xlabel="PO2 (mmHg)", ylabel="Share of the volume, with the vessels (%)")
    histogram.set_box_aspect(1.2)
    histogram.spines[["top", "right"]].set_visible(False)
    return figure
