"""Where a network is uneven: in width, in winding, in spacing and in direction."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from angioglyph.glyphs.canvas import RED, new_figure
from angioglyph.glyphs.drawings import (
    Limits,
    colour_bar,
    draw_network,
    edge_values,
    shared_limits,
    unit_text,
    value_range,
)
from angioglyph.glyphs.labels import plain
from angioglyph.metrics import Network
from angioglyph.metrics.support import direction_shares, wall_distances

_SIDE = 110  # points across a map
_N_BINS = 18
_PANEL, _TITLE, _BAR = 2.3, 0.3, 0.6  # inches


def draw_distance_map(
    ax: Axes, network: Network, *, limits: Limits | None = None, farthest: float | None = None
) -> Axes:
    """The distance from tissue to the nearest vessel wall; in 3D, from the middle plane to vessels at any depth.

    It covers the field's box, or the vessels' convex hull where the field is no box.

    Parameters
    ----------
    ax : matplotlib Axes
    network : Network
    limits : ((left, right), (bottom, top)), optional
    farthest : float, optional
        The end of the colour bar. Give panels the same to compare them.

    Returns
    -------
    matplotlib Axes
        The `ax` that was given.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> network = Network([[0, 0], [30, 40]], [[0, 1]], 2.0)
    >>> ax = draw_distance_map(Figure().add_subplot(), network)
    """
    limits = limits or shared_limits([network])
    distances = _distances(network, limits)
    return _draw_distances(ax, network, distances, limits, farthest or value_range([distances])[1])


def draw_rose(ax: Axes, network: Network, *, largest: float | None = None) -> Axes:
    """The share of the vessels' length in each direction of the xy plane. The dashed circle is an even spread.

    Parameters
    ----------
    ax : matplotlib Axes
    network : Network
    largest : float, optional
        The share of a 10° bin that reaches the rim. Give panels the same to compare them.

    Returns
    -------
    matplotlib Axes
        The `ax` that was given.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> network = Network([[0, 0], [30, 40]], [[0, 1]], 2.0)
    >>> ax = draw_rose(Figure().add_subplot(), network)
    """
    shares = np.tile(direction_shares(network, _N_BINS), 2)
    reach = max(largest or shares.max(), 1.5 / _N_BINS)
    angles = (np.arange(2 * _N_BINS)[:, None] + np.linspace(-0.5, 0.5, 5)).ravel() * np.pi / _N_BINS
    # A petal's area, and not its length, is its share.
    radii, circle = np.repeat(np.sqrt(shares / reach), 5), np.linspace(0, 2 * np.pi, 100)
    ax.fill(radii * np.cos(angles), radii * np.sin(angles), color=RED, alpha=0.75, linewidth=0)
    for radius, dashes in ((1, "-"), ((_N_BINS * reach) ** -0.5, "--")):
        ax.plot(radius * np.cos(circle), radius * np.sin(circle), dashes, color="#444444", linewidth=0.6)
    for degrees in (0, 45, 90, 135):
        place = 1.18 * np.cos(np.radians(degrees)), 1.14 * np.sin(np.radians(degrees))
        ax.text(*place, f"{degrees}°", ha="center", va="center", fontsize=7)
    ax.text(0, -1.2, f"Directions; the rim is {reach:.0%} in 10°", ha="center", va="top", fontsize=8)
    ax.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), aspect="equal")
    ax.set_axis_off()
    return ax


def plot_maps(networks: Mapping[str, Network]) -> Figure:
    """A row for each network, by its title, with colours that all share. An image's y runs down, as it was seen."""
    ranges = {
        name: value_range([edge_values(one, name) for one in networks.values()]) for name in ("diameter", "tortuosity")
    }
    limits = {title: shared_limits([one]) for title, one in networks.items()}
    distances = {title: _distances(one, limits[title]) for title, one in networks.items()}
    farthest = value_range(list(distances.values()))[1]
    largest = max(direction_shares(one, _N_BINS).max() for one in networks.values())
    row_height = _TITLE + _PANEL + _BAR
    figure = new_figure(4 * _PANEL, row_height * len(networks), layout="none")
    for row, (title, network) in enumerate(networks.items()):
        top, height = 1 - (row + _TITLE / row_height) / len(networks), _PANEL / row_height / len(networks)
        panels = [figure.add_axes((column / 4, top - height, 1 / 4, height)) for column in range(4)]
        figure.text(0.01, top, plain(title, 110, 1), fontsize=9, fontweight="bold", va="bottom")
        draw_network(panels[0], network, limits=limits[title], colour_by="diameter", colour_range=ranges["diameter"])
        draw_network(
            panels[1], network, limits=limits[title], colour_by="tortuosity", colour_range=ranges["tortuosity"]
        )
        _draw_distances(panels[2], network, distances[title], limits[title], farthest)
        draw_rose(panels[3], network, largest=largest)
        for ax in panels:
            ax.yaxis.set_inverted("kind" in network.provenance.get("settings", {}))
            for lines in ax.collections:
                lines.set_rasterized(True)
    return figure


def _distances(network: Network, limits: Limits) -> NDArray[np.float64]:
    """(y, x) at the centres of the map's pixels; NaN outside the field."""
    x, y = np.meshgrid(*(np.linspace(low, high, 2 * _SIDE + 1)[1::2] for low, high in limits))
    distances, field = np.full(x.shape, np.nan), network.field
    if not network.edge_lengths.any():
        return distances
    if field and field.size is None:
        inside = (field.low[0] <= x) & (x <= field.high[0]) & (field.low[1] <= y) & (y <= field.high[1])
    else:
        import shapely

        inside = shapely.contains_xy(shapely.convex_hull(shapely.linestrings(network.positions[:, :2])), x, y)
    middle = (network.positions[:, 2].min() + network.positions[:, 2].max()) / 2
    points = np.column_stack([x[inside], y[inside], np.full(inside.sum(), middle)])
    distances[inside] = wall_distances(network, points).clip(0)
    return distances


def _draw_distances(
    ax: Axes, network: Network, distances: NDArray[np.float64], limits: Limits, farthest: float
) -> Axes:
    shown = ax.imshow(distances, "viridis", vmin=0, vmax=farthest, origin="lower", extent=(*limits[0], *limits[1]))
    ax.set_axis_off()
    colour_bar(ax, shown, f"Distance to a vessel ({unit_text(network)})")
    return ax
