"""Figures of several panels, laid out as those of Perfahl et al. 2017."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from numpy.typing import NDArray

from angioglyph.glyphs.canvas import BLUE, INK, RED, new_figure
from angioglyph.glyphs.drawings import draw_network, shared_limits
from angioglyph.glyphs.labels import plain
from angioglyph.glyphs.plots import draw_histogram, draw_trend
from angioglyph.metrics import Network

_WIDTH, _TITLE = 9.6, 0.3  # inches
_TRENDS = ("total_length", "branch_points_per_length", "displacement", "tortuosity")
_GALLERY_COLUMNS = 6
_GEL = LinearSegmentedColormap.from_list("gel", ["#d5ecd0", "#5aae61", "#00441b"])


def plot_networks(networks: Mapping[str, Network], *, sides: Sequence[float | None] = (None,)) -> Figure:
    """A titled column for each network. Each row shows a square of that side about the origin, or for None, all."""
    figure, grid = _squares([1] + [0] * (len(sides) - 1), len(networks))
    for ax, title in zip(grid[0], networks, strict=True):
        ax.set_title(plain(title), fontsize=10)
    for axes, side in zip(grid, sides, strict=True):
        limits = ((-side / 2, side / 2),) * 2 if side else shared_limits(list(networks.values()))
        for ax, network in zip(axes, networks.values(), strict=True):
            draw_network(ax, network, limits=limits)
    return figure


def plot_galleries(galleries: Mapping[str, Sequence[Network]]) -> Figure:
    """Rows of networks under each title, all at one scale."""
    limits = shared_limits([network for networks in galleries.values() for network in networks])
    n_rows = math.ceil(max(map(len, galleries.values())) / _GALLERY_COLUMNS)
    figure, grid = _squares(([1] + [0] * (n_rows - 1)) * len(galleries), _GALLERY_COLUMNS)
    for place, (title, networks) in enumerate(galleries.items()):
        axes = [ax for row in grid[place * n_rows : (place + 1) * n_rows] for ax in row]
        axes[0].set_title(plain(title), fontsize=11, loc="left", fontweight="bold")
        for ax, network in zip(axes, networks, strict=False):
            draw_network(ax, network, limits=limits)
    return figure


def plot_sweep(table: pd.DataFrame, *, across: str) -> Figure:
    """Above, a histogram of the `lengths` in each `group`; below, four metrics against the column `across`."""
    lengths = {name: np.concatenate(runs["lengths"].tolist()) for name, runs in table.groupby("group", sort=False)}
    longest = max((np.percentile(values, 95) for values in lengths.values() if len(values)), default=1.0)
    figure = new_figure(_WIDTH, 4.8)
    rows = figure.add_gridspec(2, 1)
    above, below = rows[0].subgridspec(1, len(lengths)), rows[1].subgridspec(1, len(_TRENDS))
    histograms = [figure.add_subplot(above[k]) for k in range(len(lengths))]
    for ax, (name, values) in zip(histograms, lengths.items(), strict=True):
        draw_histogram(ax, values, longest=longest).set_title(plain(name), fontsize=10)
    top = max(ax.get_ylim()[1] for ax in histograms)
    for ax in histograms:
        ax.set_ylim(0, top)
    for k, metric in enumerate(_TRENDS):
        draw_trend(figure.add_subplot(below[k]), table, metric, across=across).tick_params(axis="x", labelsize=7)
    return figure


def plot_cells(networks: Mapping[str, Network], *, daughter: int, columns: int) -> Figure:
    """A few cells in the plane z = 0, as discs on their bonds, with one node picked out."""
    points = np.vstack([network.positions[:, :2] for network in networks.values()])
    radius = max(network.radii.max() for network in networks.values())
    low, high = points.min(axis=0) - 1.3 * radius, points.max(axis=0) + 1.3 * radius
    n_rows = math.ceil(len(networks) / columns)
    figure = new_figure(_WIDTH, n_rows * (_TITLE + _WIDTH / columns * (high - low)[1] / (high - low)[0]))
    for place, (title, network) in enumerate(networks.items(), 1):
        ax = figure.add_subplot(n_rows, columns, place, xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        for node, (x, y, _) in enumerate(network.positions):
            ax.add_patch(Circle((x, y), radius, color=BLUE if node == daughter else RED, alpha=0.45, linewidth=0))
        ax.add_collection(LineCollection(list(network.positions[network.edges, :2]), colors=INK), autolim=False)
        ax.set_title(plain(title), fontsize=9)
        ax.set_axis_off()
    return figure


def plot_gel_sections(sections: Mapping[str, tuple[Network, NDArray[np.float64]]], *, radius: float) -> Figure:
    """Cuts at z = 0, two to a row. Each has a network, and rows of x, y, z and distance moved for the cut spheres."""
    spheres = np.vstack([rows for _, rows in sections.values()])
    half, shades = 1.2 * np.abs(spheres[:, :2]).max(), Normalize(0, spheres[:, 3].max() or 1)
    figure, grid = _squares([1] * math.ceil(len(sections) / 2), 2, margin=1.2)
    for ax, (title, (network, rows)) in zip((ax for row in grid for ax in row), sections.items(), strict=False):
        draw_network(ax, network, limits=((-half, half), (-half, half))).set_title(plain(title), fontsize=10)
        ax.collections[0].set(color="#e7a5a0", linewidth=1, zorder=2)
        gel = _draw_cut_spheres(ax, rows, radius)
        gel.set(array=rows[:, 3], cmap=_GEL, norm=shades, zorder=1)
        _draw_cut_spheres(ax, network.positions, radius).set(color=RED, zorder=3)
    figure.colorbar(gel, figure.add_axes((0.9, 0.3, 0.015, 0.4)), label="How far a sphere has been pushed (µm)")
    return figure


def _draw_cut_spheres(ax: Axes, centres: NDArray[np.float64], radius: float) -> EllipseCollection:
    widths = 2 * np.sqrt(np.maximum(radius**2 - centres[:, 2] ** 2, 0))
    discs = EllipseCollection(
        widths, widths, 0, units="xy", offsets=centres[:, :2], offset_transform=ax.transData, linewidths=0
    )
    ax.add_collection(discs, autolim=False)
    return discs


def _squares(titled: Sequence[int], columns: int, *, margin: float = 0) -> tuple[Figure, list[list[Axes]]]:
    """Bare square panels, with room above each row that is `titled` and a `margin` on the right.

    They are placed by hand, since a vessel's width in points depends on its panel's final size.
    """
    side = (_WIDTH - margin) / columns
    bottoms = np.cumsum(side + _TITLE * np.array(titled))
    figure = new_figure(_WIDTH, bottoms[-1], layout="none")
    width, height = side / _WIDTH, side / bottoms[-1]
    grid = [
        [figure.add_axes((k * width, 1 - bottom / bottoms[-1], 0.98 * width, 0.98 * height)) for k in range(columns)]
        for bottom in bottoms
    ]
    for ax in figure.axes:
        ax.set_axis_off()
    return figure, grid
