"""Pictures of networks, alone or over the image they came from."""

from typing import Any, Literal

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter
from numpy.typing import NDArray

from angioglyph.glyphs.canvas import GREY, INK, RED
from angioglyph.glyphs.overlays import BRIGHTEST, COLOURS, TINT, display_range, scale_bar
from angioglyph.metrics import Network
from angioglyph.metrics.support import find_vessels

Limits = tuple[tuple[float, float], tuple[float, float]]

_DEPTH = LinearSegmentedColormap.from_list("depth", ["#eda9a0", RED, "#5c0a16"])
_VALUES = LinearSegmentedColormap.from_list("values", colormaps["plasma"](np.linspace(0, 0.88, 32))).with_extremes(
    bad=GREY
)
_DIMMED = LinearSegmentedColormap.from_list("dimmed", ["black", str(BRIGHTEST / 255)])
_MASK, _CENTRELINE, _BRANCH, _CUT, _REGION, *_ = COLOURS.values()
_OF_FLOW = {"flow": "Flow (nl/min)", "speed": "Mean speed (mm/s)", "shear": "Wall shear stress (dyn/cm²)"}
_MISSED, _EXTRA = "#ff2e9a", "#ffe100"


def draw_network(
    ax: Axes,
    network: Network,
    *,
    limits: Limits | None = None,
    colour_by: Literal["depth", "diameter", "tortuosity", "flow", "speed", "shear"] = "depth",
    colour_range: tuple[float, float] | None = None,
) -> Axes:
    """A network seen along z, with vessels at their true width, nearer ones darker, and a scale bar.

    Parameters
    ----------
    ax : matplotlib Axes
    network : Network
    limits : ((left, right), (bottom, top)), optional
        In the network's unit. Give panels the same limits to compare them. By default all is shown.
    colour_by : {"depth", "diameter", "tortuosity", "flow", "speed", "shear"}
        All but the first get a colour bar. A vessel that has no such value is grey. The last three need a network
        from `solve_flow` or the `flow` command, and have a log scale.
    colour_range : (low, high), optional
        Of that bar. Give panels the same to compare them.

    Returns
    -------
    matplotlib Axes
        The `ax` that was given.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> network = Network([[0, 0], [30, 40]], [[0, 1]], 2.0)
    >>> ax = draw_network(Figure().add_subplot(), network)
    """
    values = None if colour_by == "depth" else edge_values(network, colour_by)
    (left, right), (bottom, top) = limits or shared_limits([network])
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set_axis_off()
    ends = network.positions[network.edges]
    order = np.argsort(ends[:, :, 2].sum(axis=1), kind="stable")
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    points_per_unit = 72 / ax.figure.dpi * min(box.width / (right - left), box.height / (top - bottom))
    widths = np.maximum(2 * np.nan_to_num(network.radii[order]) * points_per_unit, 0.4)
    depths = ends[order, :, 2].mean(axis=1)
    shades = (depths - depths.min()) / np.ptp(depths) if len(depths) and np.ptp(depths) else np.full(len(depths), 0.5)
    lines = LineCollection(list(ends[order, :, :2]), linewidths=widths, colors=_DEPTH(shades), capstyle="round")
    ax.add_collection(lines, autolim=False)
    if values is not None:
        low, high = colour_range or value_range([values], is_log=colour_by in _OF_FLOW)
        shown = ScalarMappable((LogNorm if colour_by in _OF_FLOW else Normalize)(low, high), _VALUES)
        lines.set(color=shown.to_rgba(np.ma.masked_invalid(values[order])))
        labels = {"tortuosity": "Tortuosity", "diameter": f"Diameter ({unit_text(network)})", **_OF_FLOW}
        colour_bar(ax, shown, labels[colour_by], extend="both" if colour_by in _OF_FLOW else "max")
    if network.field:
        (x, y, _), (width, height, _) = network.field.low, network.field.sides
        ax.add_patch(Rectangle((x, y), width, height, fill=False, edgecolor=GREY, linewidth=0.5))
    draw_scale_bar(ax, network.unit, INK, "white")
    return ax


def edge_values(network: Network, name: str) -> NDArray[np.float64]:
    """Each edge's diameter, or its vessel's tortuosity, or the size of its flow, speed or shear; NaN with none."""
    if name in _OF_FLOW:
        if name not in network.edge_data:
            raise ValueError(f"colour_by={name!r} needs a network that holds it; take solve_flow(network).network")
        return np.where(network.edge_data[name] == 0, np.nan, np.abs(network.edge_data[name]))
    if name not in ("diameter", "tortuosity"):
        raise ValueError(
            f"colour_by={name!r} is unknown; give 'depth', 'diameter', 'tortuosity', or 'flow' and its like"
        )
    vessels = find_vessels(network)
    return 2 * network.radii if name == "diameter" else vessels.tortuosities[vessels.labels]


def value_range(parts: list[NDArray[np.float64]], *, is_log: bool = False) -> tuple[float, float]:
    """For a colour bar that these share, without their few extremes."""
    values = np.concatenate([np.ravel(part) for part in parts])
    low, high = np.quantile(values[np.isfinite(values)], [0.02 * is_log, 0.98]) if np.isfinite(values).any() else (0, 1)
    if is_log:  # from one to four powers of ten
        return float(np.clip(low, high / 1e4, high / 10)), float(high)
    return float(low), float(max(high, 1.01 * low, low + 1e-9))


def colour_bar(ax: Axes, shown: ScalarMappable, label: str, *, extend: str = "max") -> None:
    """Under the panel."""
    bar = ax.figure.colorbar(
        shown, cax=ax.inset_axes((0.1, -0.05, 0.8, 0.035)), orientation="horizontal", extend=extend
    )
    bar.set_label(label, fontsize=8)
    bar.ax.tick_params(labelsize=7)
    if isinstance(shown.norm, LogNorm):
        is_short = shown.get_clim()[1] < 50 * shown.get_clim()[0]
        bar.ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_short else (1,)))
        bar.ax.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    else:
        bar.ax.xaxis.set_major_locator(MaxNLocator(4))


def unit_text(network: Network) -> str:
    """As readers see it."""
    return network.unit.replace("um", "µm")


def shared_limits(networks: list[Network], *, side: float | None = None) -> Limits:
    """A square that holds all these networks and their fields, with room for the scale bar; or one of `side`."""
    corners = [corner for n in networks if n.field for corner in (n.field.low, n.field.high)]
    points = np.concatenate([np.reshape(corners, (-1, 3)), *(network.positions for network in networks)])[:, :2]
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else (np.zeros(2), np.zeros(2))
    (x, y), half = (low + high) / 2, side / 2 if side else 0.57 * ((high - low).max() or 100.0)
    return (x - half, x + half), (y - 1.09 * half, y + 0.91 * half)


def draw_overlay(
    ax: Axes, picture: NDArray[Any], mask: NDArray[np.bool_], network: Network, *, region: NDArray[Any] | None = None
) -> Axes:
    """The mask, centrelines and branch points on the image that they came from, with a scale bar and a key.

    Parameters
    ----------
    ax : matplotlib Axes
    picture, mask : (y, x) or (z, y, x) array
        The image and its vessels. Stacks are shown as maximum projections.
    network : Network
        Traced from them. Its field gives the pixel size.
    region : bool array, optional
        The part of the image that was measured; it is outlined.

    Returns
    -------
    matplotlib Axes
        The `ax` that was given.

    Examples
    --------
    >>> found = analyse("retina.tif")  # doctest: +SKIP
    >>> draw_overlay(ax, found.image.data, found.mask, found.network)  # doctest: +SKIP
    """
    picture, mask = (array.max(axis=0) if array.ndim == 3 else array for array in (picture, mask))
    size = (network.field and network.field.pixel_size) or 1.0
    extent = (-size / 2, (mask.shape[1] - 0.5) * size, (mask.shape[0] - 0.5) * size, -size / 2)
    _draw_picture(ax, picture, size, network.unit)
    tint = (np.array([(0, 0, 0, 0), to_rgba(_MASK, TINT)]) * 255).astype(np.uint8)
    ax.imshow(tint[mask.astype(bool).astype(np.uint8)], extent=extent)
    key: list[Any] = [Patch(facecolor=to_rgba(_MASK, 0.4), edgecolor=_MASK, label="mask")]
    _draw_outline(ax, mask, size, _MASK, 0.45)
    lines = LineCollection(list(network.positions[network.edges, :2]), colors=_CENTRELINE, linewidths=0.7)
    lines.set_capstyle("round")
    lines.set_path_effects([patheffects.withSimplePatchShadow((0.3, -0.3), "black", 0.5)])
    ax.add_collection(lines, autolim=False)
    key.append(Line2D([], [], color=_CENTRELINE, label="centreline"))
    for name, nodes, colour, marker in (
        ("branch point", network.degrees >= 3, _BRANCH, "o"),
        ("cut end", network.cut & (network.degrees == 1), _CUT, "s"),
    ):
        x, y = network.positions[nodes, :2].T
        look: dict[str, Any] = {"markeredgecolor": "black", "markeredgewidth": 0.3, "color": colour, "label": name}
        key += ax.plot(x, y, marker, markersize=3.4 if len(x) < 400 else 2, clip_on=False, **look)
    if region is not None:
        _draw_outline(ax, region.max(axis=0) if region.ndim == 3 else region, size, _REGION, 1.0)
        key.append(Line2D([], [], color=_REGION, label="region"))
    ax.set(xlim=extent[:2], ylim=extent[2:])
    return _with_key(ax, key)


def draw_agreement(
    ax: Axes,
    picture: NDArray[Any],
    found: NDArray[np.bool_],
    vessel: NDArray[np.bool_],
    background: NDArray[np.bool_],
    held_back: NDArray[np.bool_],
) -> Axes:
    """A (y, x) mask against what was labelled as vessel and as background, on the image."""
    _draw_picture(ax, picture, 1.0, "px")
    kinds = {
        "found": (found & ~background, to_rgba(_MASK, 0.55)),
        "missed": (vessel & ~found, to_rgba(_MISSED, 0.85)),
        "found in background": (found & background, to_rgba(_EXTRA, 0.85)),
    }
    tint = np.zeros((*found.shape, 4), np.uint8)
    for where, colour in kinds.values():
        tint[where] = np.multiply(colour, 255)
    _draw_outline(ax, held_back, 1.0, _REGION, 1.0)
    ax.imshow(tint)
    key = [Patch(facecolor=colour, label=name) for name, (_, colour) in kinds.items()]
    return _with_key(ax, [*key, Line2D([], [], color=_REGION, label="held back")])


def _with_key(ax: Axes, key: list[Any]) -> Axes:
    spacing: dict[str, Any] = {"borderaxespad": 0.3, "columnspacing": 1.2, "handlelength": 1.4, "fontsize": 8}
    ax.legend(handles=key, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=5, facecolor="#ddd", **spacing)
    return ax


def _draw_picture(ax: Axes, picture: NDArray[Any], pixel_size: float, unit: str) -> None:
    """With its contrast stretched, but short of white, so that bright lines show on it."""
    values = np.asarray(picture, dtype=np.float32)
    low, high = display_range(values)
    right, bottom = (np.array(values.shape[::-1]) - 0.5) * pixel_size
    ax.imshow(values, cmap=_DIMMED, vmin=low, vmax=high, extent=(-pixel_size / 2, right, bottom, -pixel_size / 2))
    ax.set_axis_off()
    draw_scale_bar(ax, unit, "white", "black")


def _draw_outline(ax: Axes, mask: NDArray[Any], size: float, colour: str, width: float) -> None:
    if mask.any():
        padded = np.pad(mask.astype(bool), 1).astype(np.float32)
        y, x = ((np.arange(side) - 1) * size for side in padded.shape)
        ax.contour(x, y, padded, [0.5], colors=colour, linewidths=width)


def draw_scale_bar(ax: Axes, unit: str, colour: str, halo: str) -> None:
    """In the panel's lower left corner."""
    span = abs(ax.get_xlim()[1] - ax.get_xlim()[0])
    length, label = scale_bar(span, unit)
    shared: dict[str, Any] = {"transform": ax.transAxes, "color": colour, "zorder": 10}
    edged = [patheffects.withStroke(linewidth=4, foreground=halo)]
    x = [0.04, 0.04 + length / span]
    ax.plot(x, [0.03, 0.03], linewidth=2.5, solid_capstyle="butt", path_effects=edged, scalex=False, **shared)
    edged = [patheffects.withStroke(linewidth=2, foreground=halo)]
    ax.text(0.04, 0.045, label, fontsize=8, va="bottom", path_effects=edged, **shared)
