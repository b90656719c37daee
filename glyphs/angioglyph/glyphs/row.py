"""One glyph per group, on the reference's scale, with a legend."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from angioglyph.glyphs.canvas import BLUE, new_figure
from angioglyph.glyphs.elements import Levels, draw_glyph, draw_outline
from angioglyph.glyphs.labels import metric_name, number, plain
from angioglyph.glyphs.legend import draw_entry, legend_entries

_CELL, _TITLE, _LINE, _KEY_WIDTH, _KEY_HEIGHT = 2.25, 0.5, 0.15, 2.25, 0.42  # inches
_LEAST_WINDING = 0.01  # below this, tortuosity − 1 is rounding in the centreline, and no scale for others


def plot_glyphs(
    table: pd.DataFrame,
    *,
    reference: object,
    length: Literal["total_length", "length_density", "profile_density"] = "total_length",
    style: Literal["full", "paper"] = "full",
    intervals: Mapping[Any, tuple[float, float]] | None = None,
    overlaid: bool = False,
    columns: int = 4,
) -> Figure:
    """Each group's glyph, side by side, with a legend.

    Parameters
    ----------
    table : DataFrame
        Rows of `measure` with a `group` column, and perhaps `subject` and `chemotaxis`. A subject's rows are
        averaged first, and then each group's subjects.
    reference : str
        The group that sits at half of every element's range.
    length : {"total_length", "length_density", "profile_density"}
        What the arc shows. Take the length density when fields differ in size, and the last for thin sections.
    style : {"full", "paper"}
        "paper" keeps to the elements of Perfahl et al. 2017: plain rays and no interval.
    intervals : mapping, optional
        For each group, the 95% interval of the ratio that its arc shows.
    overlaid : bool
        Add, for each other group, a panel with the reference's outline laid over it.
    columns : int
        The most glyphs in a row.

    Returns
    -------
    matplotlib Figure
        A glyph for each group, and a legend.

    Examples
    --------
    >>> figure = plot_glyphs(pd.read_csv("results/metrics.csv"), reference="healthy")  # doctest: +SKIP
    """
    check_style(style)
    means = _group_means(table)
    if reference not in means:
        raise ValueError(f"reference={reference!r} is no group; give one of {', '.join(map(repr, means))}")
    base, ndim = dict(means[reference]), 2 if means[reference]["ndim"] == 2 else 3
    if not base["chemotaxis"] > 0:
        base["chemotaxis"] = max(mean["chemotaxis"] for mean in means.values()) / 2
    glyphs = {name: _levels(mean, base, length, style, (intervals or {}).get(name)) for name, mean in means.items()}
    names = {"length": metric_name(length).lower(), "filling": metric_name("volume_fraction", ndim).lower()}
    key = legend_entries(list(glyphs.values()), **names, outlined=plain(reference, 18, 1) if overlaid else None)
    others = [name for name in glyphs if name != reference]
    panels = [(name, False) for name in glyphs] + [(name, True) for name in others if overlaid]
    ratios = {name: _ratios(mean, base, length, style, ndim) for name, mean in means.items()}

    n_rows = math.ceil(len(panels) / columns)
    n_columns = math.ceil(len(panels) / n_rows)
    width, row_height = max(n_columns, 2) * _CELL, _TITLE + _CELL + _LINE * (max(map(len, ratios.values())) + 0.6)
    key_columns = int(width / _KEY_WIDTH)
    height = n_rows * row_height + math.ceil(len(key) / key_columns) * _KEY_HEIGHT + 0.2
    figure = new_figure(width + 0.2, height, layout="none")

    def square(left: float, top: float, side: float) -> Axes:
        return figure.add_axes((left / (width + 0.2), 1 - (top + side) / height, side / (width + 0.2), side / height))

    for place, (name, outlined) in enumerate(panels):
        row, column = divmod(place, n_columns)
        ax = square(0.1 + (width - n_columns * _CELL) / 2 + column * _CELL, row * row_height + _TITLE, _CELL)
        draw_glyph(ax, glyphs[name]).set(xlim=(-1.48, 1.48), ylim=(-1.48, 1.48))
        ax.set_axis_off()
        title = plain(f"{reference} over {name}" if outlined else name, 22, 2)
        ax.text(0, 1.52, title, ha="center", va="bottom", fontsize=10, fontweight="bold")
        if outlined:
            draw_outline(ax, glyphs[reference], BLUE)
            continue
        role = ("reference, " if name == reference else "") + f"n = {means[name]['n']:.0f}"
        ax.text(0, 1.4, role, ha="center", va="center", fontsize=7.5, color="#555555")
        for line, (metric, ratio) in enumerate(ratios[name].items() if name != reference else ()):
            y = -1.46 - line * _LINE * 2.96 / _CELL
            ax.text(-1.15, y, metric, va="center", fontsize=7, color="#333333")
            ax.text(1.15, y, f"× {number(ratio)}", ha="right", va="center", fontsize=7, color="#333333")
    for place, entry in enumerate(key):
        row, column = divmod(place, key_columns)
        draw_entry(square(0.1 + column * _KEY_WIDTH, n_rows * row_height + 0.1 + row * _KEY_HEIGHT, 0.32), entry)
    return figure


def check_style(style: str) -> None:
    """Refuse an unknown style."""
    if style not in ("full", "paper"):
        raise ValueError(f"style={style!r} is unknown; give 'full' or 'paper'")


def _group_means(table: pd.DataFrame) -> dict[Any, dict[str, float]]:
    if "group" not in table:
        raise ValueError("the table has no `group` column; add one that names each row's group")
    sizes = ["total_length", "length_density", "extent_x", "extent_y", "branch_points_per_length", "volume_fraction"]
    wanted = [*sizes, "profile_density", "mean_diameter", "tortuosity", "chemotaxis", "ndim", "displacement"]
    table = table.reset_index(drop=True)
    values = table.reindex(columns=[*wanted, "centre_x", "centre_y", "origin_x", "origin_y"]).astype(float)
    subjects = table.get("subject", table.index)
    grouped = values.groupby([table["group"], subjects], sort=False, dropna=False).mean().groupby(level=0, sort=False)
    means: dict[Any, dict[str, float]] = grouped.mean().assign(n=grouped.size()).to_dict("index")
    return means


def _level(value: float, base: float) -> float:
    """Any amount is off the scale of a reference that has none."""
    if base == 0:
        return math.inf if value > 0 else value
    return value / base


def _levels(
    mean: Mapping[str, float], base: Mapping[str, float], length: str, style: str, interval: tuple[float, float] | None
) -> Levels:
    span, nothing, full = max(base["extent_x"], base["extent_y"]), (math.nan, math.nan), style == "full"
    moves = [(0 if math.isnan(mean[f"origin_{a}"]) else mean[f"origin_{a}"]) - mean[f"centre_{a}"] for a in "xy"]
    winding = _level(mean["tortuosity"] - 1, max(base["tortuosity"] - 1, _LEAST_WINDING))
    return Levels(
        length=_level(mean[length], base[length]),
        interval=interval if interval and full else nothing,
        width=_level(mean["extent_x"], span),
        height=_level(mean["extent_y"], span),
        branching=_level(mean["branch_points_per_length"], base["branch_points_per_length"]),
        filling=_level(mean["volume_fraction"], base["volume_fraction"]),
        thickness=_level(mean["mean_diameter"], base["mean_diameter"]) if full else math.nan,
        waviness=winding if full else math.nan,
        start=(2 * moves[0] / span, 2 * moves[1] / span) if mean["displacement"] >= 0 and span > 0 else nothing,
        chemotaxis=_level(mean["chemotaxis"], base["chemotaxis"]),
    )


def _ratios(
    mean: Mapping[str, float], base: Mapping[str, float], length: str, style: str, ndim: int
) -> dict[str, float]:
    """The figures printed under a glyph."""
    metrics = [length, "branch_points_per_length", "volume_fraction", "mean_diameter"]
    known = [metric for metric in metrics[: 3 if style == "paper" else 4] if base[metric] > 0 and mean[metric] >= 0]
    ratios = {metric_name(metric, ndim): mean[metric] / base[metric] for metric in known}
    if style == "full" and base["tortuosity"] - 1 >= _LEAST_WINDING and mean["tortuosity"] >= 1:
        ratios["Tortuosity − 1"] = (mean["tortuosity"] - 1) / (base["tortuosity"] - 1)
    return ratios
