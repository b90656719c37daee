"""Plots of one metric at a time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import NDArray

from angioglyph.glyphs.canvas import BLUE, GREY, INK, RED
from angioglyph.glyphs.labels import axis_label, display_unit, plain

_MOST_LINES = 40  # of one group's subjects


def draw_metric(ax: Axes, table: pd.DataFrame, metric: str) -> Axes:
    """One metric by group: every subject as a dot, the mean as a bar, and a line between a subject's two groups.

    Parameters
    ----------
    ax : matplotlib Axes
    table : DataFrame
        Rows of `measure` with a `group` column, and perhaps `subject`, whose rows are averaged.
    metric : str
        A column of the table.

    Returns
    -------
    matplotlib Axes
        The `ax` that was given.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> table = pd.DataFrame({"group": ["a", "a", "b", "b"], "total_length": [9, 10, 14, 15]})
    >>> ax = draw_metric(Figure().add_subplot(), table, "total_length")
    """
    factor, label = _scale(table, metric)
    table = table.reset_index(drop=True)
    codes, groups = pd.factorize(table["group"])
    rows = pd.DataFrame({"place": codes, "subject": table.get("subject", table.index), "value": table[metric] * factor})
    dots = rows.groupby(["place", "subject"], sort=False, dropna=False, as_index=False).mean().dropna(subset="value")
    # Fixed offsets, where a random jitter would make each copy of the figure differ. A subject keeps its own.
    spread = (pd.factorize(dots["subject"])[0] * 0.618034 + 0.5) % 1 - 0.5
    dots["x"] = dots["place"] + 0.45 * spread
    pairs = dots[dots.duplicated("subject", keep=False)].sort_values("place")
    places = pairs[["x", "value"]].to_numpy()
    lines = [places[own] for own in pairs.groupby("subject").indices.values()]
    if lines:
        ax.add_collection(LineCollection(lines, color="#c4c4c4", linewidth=0.6, zorder=1))
    if len(dots):
        size = 26 if len(dots) < 40 else 9
        palette = dict(enumerate(_colours(len(groups))))
        sns.scatterplot(
            dots, x="x", y="value", hue="place", palette=palette, s=size, alpha=0.85, legend=False, clip_on=False, ax=ax
        )
    means = dots.groupby("place")["value"].mean()
    ax.hlines(means, means.index - 0.32, means.index + 0.32, color=INK, linewidth=1.4)
    crowded = len(groups) > 3
    names = [plain(group, 20, 1) if crowded else plain(group, 33 // len(groups)) for group in groups]
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    ax.set_xticks(range(len(groups)), names, **slant)
    ax.set_xlim(-0.6, len(groups) - 0.4)
    return _finish(ax, "", label, from_zero=metric not in ("tortuosity", "centre_x"))


def draw_trend(ax: Axes, table: pd.DataFrame, metric: str, *, across: str, lines: str | None = None) -> Axes:
    """The mean ± SD of a metric at each value of the column `across`, with one line per value of `lines`."""
    factor, label = _scale(table, metric)
    data = pd.DataFrame({"x": table[across], "y": table[metric] * factor})
    if not pd.api.types.is_numeric_dtype(data["x"]) or pd.api.types.is_bool_dtype(data["x"]):
        data["x"] = data["x"].map(lambda value: plain(value, 12))
    elif data["x"].min() > 0 and data["x"].max() >= 50 * data["x"].min():
        ax.set_xscale("log")
    elif data["x"].nunique() <= 4:
        ax.set_xticks(data["x"].unique(), [f"{value:g}" for value in data["x"].unique()])
    else:
        ax.xaxis.set_major_locator(MaxNLocator(4))
    parts = list(data.groupby(table[lines], sort=False)) if lines else [("", data)]
    for (name, part), colour in zip(parts, _colours(len(parts)) if lines else [RED], strict=True):
        summary = part.groupby("x", sort=data["x"].dtype.kind in "if")["y"].agg(["mean", "std"])
        look: dict[str, Any] = {"marker": "o", "markersize": 4, "capsize": 2.5, "linewidth": 1, "color": colour}
        ax.errorbar(summary.index, summary["mean"], summary["std"], label=" " + plain(name, 30), **look)
    if 1 < len(parts) <= 8:
        ax.legend(fontsize=6.5, frameon=False, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
    return _finish(ax, plain(across), label, from_zero=False)


def draw_bands(ax: Axes, table: pd.DataFrame, metric: str) -> Axes:
    """A metric against the depth within a region's edge: each subject as a faint line, and each group's mean."""
    factor, label = _scale(table, metric)
    data = table.assign(depth=(table["band_from"] + table["band_to"]) / 2, value=table[metric] * factor)
    groups = list(data.groupby("group", sort=False))
    ax.axvline(0, color=GREY, linewidth=0.8, linestyle="--")
    for (name, rows), colour in zip(groups, _colours(len(groups)), strict=True):
        subjects = rows.pivot_table("value", "depth", "subject", dropna=False)
        ax.plot(subjects.index, subjects, color=colour, alpha=0.25, linewidth=0.6)
        ax.plot(subjects.index, subjects.mean(axis=1), "o-", color=colour, markersize=3, label=" " + plain(name, 30))
    _legend_above(ax, len(groups))
    return _finish(ax, f"Depth within the edge ({table['unit'].iloc[0].replace('um', 'µm')})", label)


def draw_course(ax: Axes, table: pd.DataFrame, metric: str, *, across: str, levels: Sequence[Any]) -> Axes:
    """A metric at each level of the column `across`: each subject's dots joined by a faint line, and each group's mean.

    Across the groups themselves, as for doses, one line joins their means.
    """
    factor, label = _scale(table, metric)
    is_scale = across != "group" and pd.api.types.is_numeric_dtype(table[across]) and len(levels) > 2
    places = dict(zip(levels, map(float, levels if is_scale else range(len(levels))), strict=True))
    step = np.diff(sorted(places.values())).min() if len(levels) > 1 else 1
    data = table.assign(_x=table[across].map(places).astype(float), _y=table[metric] * factor).dropna(subset="_y")
    groups = [("", data)] if across == "group" else list(data.groupby("group", sort=False))
    colours = _colours(len(groups)) if len(groups) > 1 else [RED]
    for place, ((name, rows), colour) in enumerate(zip(groups, colours, strict=False)):
        shift = step * 0.3 * ((place + 0.5) / len(groups) - 0.5)
        values = rows.groupby(["subject", "_x"])["_y"].mean().reset_index()
        lines = [
            np.column_stack([own["_x"] + shift, own["_y"]]) for _, own in values.groupby("subject") if len(own) > 1
        ]
        ax.add_collection(LineCollection(lines, colors=[colour], alpha=0.3, linewidths=0.6))
        ax.plot(values["_x"] + shift, values["_y"], ".", color=colour, alpha=0.45, markersize=5, markeredgewidth=0)
        means = values.groupby("_x")["_y"].mean()
        ax.plot(means.index + shift, means, "o-", color=colour, markersize=4, label=" " + plain(name, 20, 1))
    if not is_scale or len(levels) <= 10:
        names = [f"{level:g}" if isinstance(level, float) else plain(level, 14, 2) for level in levels]
        slant: dict[str, Any] = {"rotation": 45, "ha": "right"} if sum(map(len, names)) > 26 else {}
        ax.set_xticks(list(places.values()), names, **slant)
    ax.set_xlim(min(places.values()) - 0.4 * step, max(places.values()) + 0.4 * step)
    _legend_above(ax, len(groups))
    return _finish(ax, "" if across == "group" else plain(across, 40, 1), label, from_zero=metric != "tortuosity")


def draw_distributions(ax: Axes, vessels: pd.DataFrame, column: str, *, name: str) -> Axes:
    """The share of vessels up to each value of a column: a faint line for each subject, and the mean of a group's."""
    vessels = vessels[vessels[column] > 0]
    low, high = vessels[column].quantile([0.002, 0.998])
    x, groups = np.geomspace(low / 1.1, high * 1.1, 80), list(vessels.groupby("group", sort=False))
    for (group, rows), colour in zip(groups, _colours(len(groups)), strict=True):
        shares = [100 * np.searchsorted(np.sort(own), x) / len(own) for _, own in rows.groupby("subject")[column]]
        ax.plot(x, np.transpose(shares[:_MOST_LINES]), color=colour, alpha=0.2, linewidth=0.5)
        ax.plot(x, np.mean(shares, axis=0), color=colour, label=" " + plain(group, 20, 1))
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(
        LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)) if high > 5 * low else MaxNLocator(5)
    )
    ax.xaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    _legend_above(ax, len(groups))
    return _finish(ax, f"{name} ({vessels['unit'].iloc[0].replace('um', 'µm')})", "Vessels up to this size (%)")


def draw_histogram(ax: Axes, lengths: NDArray[np.float64], *, longest: float, unit: str = "um") -> Axes:
    """The share of vessels by length. The last bar holds all from `longest` up, so that panels can share a scale."""
    if len(lengths):
        bins = np.linspace(0, longest * 25 / 24, 26)
        sns.histplot(x=np.minimum(lengths, longest * 1.01), bins=bins, stat="percent", color=RED, linewidth=0, ax=ax)
    return _finish(ax, f"Vessel length ({unit.replace('um', 'µm')})", "Vessels (%)")


def draw_curves(ax: Axes, x: NDArray[np.float64], curves: Mapping[str, Sequence[NDArray[np.float64]]]) -> Axes:
    """Cumulative shares of vessel length, each given as its low, middle and high curve."""
    for (name, (low, middle, high)), colour, dashes in zip(curves.items(), (BLUE, RED), ("--", "-"), strict=True):
        ax.fill_between(x, 100 * low, 100 * high, color=colour, alpha=0.2, linewidth=0)
        ax.plot(x, 100 * middle, dashes, color=colour, label=plain(name))
    ax.set_xscale("log")
    ax.legend(frameon=False, fontsize=8)
    return _finish(ax, "Vessel length (µm)", "Vessels up to this length (%)")


def draw_posterior(ax: Axes, draws: pd.DataFrame, ranges: Mapping[str, tuple[float, float, bool]]) -> Axes:
    """One parameter's posterior as a histogram, or two as a scatter, over the whole of each (low, high, log) range."""
    names = list(ranges)
    ax.tick_params(which="minor", labelbottom=False, labelleft=False)
    for name, axis, (low, high, log) in zip("xy", (ax.xaxis, ax.yaxis), ranges.values(), strict=False):
        ax.set(**{f"{name}scale": "log" if log else "linear", f"{name}lim": (low, high)})
        ticks = (np.geomspace if log else np.linspace)(low, high, 3)
        axis.set_ticks(ticks, [f"{float(f'{tick:.3g}'):g}" for tick in ticks])
    if len(names) == 2:
        ax.scatter(draws[names[0]], draws[names[1]], s=8, color=RED, alpha=0.4, linewidths=0)
        return _finish(ax, names[0], names[1], from_zero=False)
    low, high, log = ranges[names[0]]
    bins = (np.geomspace if log else np.linspace)(low, high, 41)
    ax.hist(draws[names[0]], list(bins), weights=100 * draws["weight"], color=RED, label="posterior")
    ax.axhline(100 / 40, color=GREY, linestyle="--", linewidth=1, label="prior")
    ax.legend(frameon=False, fontsize=7.5)
    return _finish(ax, names[0], "Probability (%)")


def _legend_above(ax: Axes, count: int) -> None:
    if 1 < count <= 10:
        ax.legend(fontsize=7, frameon=False, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, ncols=2)


def _colours(count: int) -> list[Any]:
    return [BLUE, RED][:count] if count <= 2 else list(sns.color_palette("colorblind", count))


def _scale(table: pd.DataFrame, metric: str) -> tuple[float, str]:
    if metric not in table:
        raise ValueError(f"metric={metric!r} is no column of the table; give one of {', '.join(map(str, table))}")
    first = table.iloc[0]
    unit, ndim = first.get("unit", "um"), int(first.get("ndim", 3))
    label = plain(axis_label(metric, unit, ndim))
    return display_unit(metric, unit, ndim)[0], label.replace(" (", "\n(") if len(label) > 30 else label


def _finish(ax: Axes, x: str, y: str, *, from_zero: bool = True) -> Axes:
    ax.set_xlabel(x, fontsize=9)
    ax.set_ylabel(y, fontsize=9)
    ax.tick_params(labelsize=8)
    if from_zero and 0 <= ax.dataLim.y0 <= ax.dataLim.y1 and ax.dataLim.y1 > 0:
        ax.set_ylim(0, 1.08 * ax.dataLim.y1)
    sns.despine(ax=ax)
    return ax
