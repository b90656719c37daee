"""The report of `simulate`."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from angioglyph.engine import Parameters
from angioglyph.glyphs import plot_glyphs
from angioglyph.glyphs.support import draw_histogram, draw_trend, new_axes, number
from angioglyph.metrics import read_network
from angioglyph.metrics.support import find_vessels
from angioglyph.workflows.messages import counted, listed
from angioglyph.workflows.metrics_table import setting_name
from angioglyph.workflows.reporting import methods, parts
from angioglyph.workflows.reporting.blocks import Block, Gallery, Picture, Section, Table, Text
from angioglyph.workflows.reporting.page import page
from angioglyph.workflows.results import Results
from angioglyph.workflows.running.folders import ResultFolder
from angioglyph.workflows.simulation.simulation_task import ANIMATION

_TRENDS = ("total_length", "branch_points_per_length", "displacement", "tortuosity")
_SUMMARY = (*_TRENDS, "mean_vessel_length", "ellipse_area")
_N_DRAWN, _MOST_PANELS, _MOST_POOLED = 12, 24, 200


def ensemble_finding(table: pd.DataFrame) -> tuple[str, ...]:
    """What grew, and whether any run was cut short."""
    last = _last(table)
    lengths = last.groupby("group", sort=False)["total_length"].mean() / 1000
    if len(lengths) == 1:
        grown = f"{counted(len(last), 'network')} grew to a mean length of {number(lengths.iloc[0])} mm."
    else:
        grown = (
            f"{counted(len(last), 'network')} grew in {len(lengths)} settings. Their mean length ran from "
            f"{number(lengths.min())} mm ({lengths.idxmin()}) to {number(lengths.max())} mm ({lengths.idxmax()})."
        )
    stopped = (
        f"{counted(last['stopped'].sum(), 'run')} reached the cell limit (max_cells) and stopped early. Each enters "
        "the means as it was then, so these understate the growth."
    )
    return (grown, stopped) if last["stopped"].any() else (grown,)


def ensemble_report(results: Results, parameters: Parameters, varied: Sequence[str], folder: ResultFolder) -> str:
    """The page; the glyph's files are saved on the way."""
    table = results.metrics
    last = _last(table)
    groups = last["group"].unique().tolist()
    panels = last[last["group"].isin(groups[:_MOST_PANELS])]
    cut = [Text(f"Only the first {_MOST_PANELS} settings are shown.", "note")] if len(groups) > _MOST_PANELS else []
    # The same number from each setting, spread over the settings when there are more of those than places.
    drawn = last.groupby("group", sort=False).head(max(_N_DRAWN // len(groups), 1))
    drawn = drawn.iloc[np.unique(np.linspace(0, len(drawn) - 1, _N_DRAWN).round().astype(int))]
    captions = [(f"{row.group}, " if varied else "") + f"run {row.replicate}" for row in drawn.itertuples()]
    networks = [read_network(folder.path / source) for source in drawn["source"]]
    lengths = panels.groupby("group", sort=False)["total_length"].mean().sort_values(kind="stable")
    middle = lengths.index[len(lengths) // 2]  # as the reference, it leaves the fewest glyphs off the scale
    glyphs = parts.glyph_picture(partial(plot_glyphs, panels, reference=middle), folder)
    animation = Picture.of_bytes((folder.path / ANIMATION).read_bytes(), "gif", "A network growing", captions[0])
    swept = [f"{name} took the values {listed(last[name].unique(), 99)}." for name in varied]
    runs = f"Each setting was run {counted(last['replicate'].max(), 'time')}, from seed {folder.seed}."
    method = " ".join([methods.model_sentence(parameters, dict.fromkeys(varied)), *swept, runs])
    sections = [
        Section("Summary", [*(Text(text, "lead") for text in results.finding), _summary(last)]),
        Section(
            "Networks",
            [Text("Seen along z, at one scale; nearer is darker.", "note"), parts.network_gallery(networks, captions)],
        ),
        Section("Glyphs", [*cut, glyphs]),
        Section("Vessel lengths", [*cut, *_histograms(panels, folder)]),
        Section("Trends", _trends(table, varied)),
        Section("Growth", [animation]),
        parts.warning_section(results.warnings),
        Section("Methods", [Text(method, "quote"), parts.parameter_table(parameters, varied)]),
    ]
    return page("Simulated networks" + (f": {listed(varied)} varied" if varied else ""), sections)


def _last(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop_duplicates("subject", keep="last")


def _summary(last: pd.DataFrame) -> Table:
    rows = [
        [
            group,
            *(
                " ± ".join(parts.value_text(last, m, x) for x in runs[m].agg(["mean", "std"]).dropna())
                for m in _SUMMARY
            ),
        ]
        for group, runs in last.groupby("group", sort=False)
    ]
    return Table(["Setting", *(parts.metric_label(last, metric) for metric in _SUMMARY)], rows, "Mean ± SD at the end")


def _histograms(last: pd.DataFrame, folder: ResultFolder) -> list[Block]:
    lengths = {
        group: np.concatenate([find_vessels(read_network(folder.path / file)).lengths for file in runs["source"]])
        for group, runs in last.groupby("group", sort=False).head(_MOST_POOLED).groupby("group", sort=False)
    }
    longest = max((np.percentile(values, 98) for values in lengths.values() if len(values)), default=1.0)
    axes = {group: draw_histogram(new_axes(3.1, 2.2), values, longest=longest) for group, values in lengths.items()}
    top = max(ax.get_ylim()[1] for ax in axes.values())
    for ax in axes.values():
        ax.set_ylim(0, top)
    note = f"The vessels of up to {_MOST_POOLED} runs a setting. The last bar holds all longer ones."
    return [Text(note, "note"), Gallery([Picture.of_axes(ax, "Vessel lengths", name) for name, ax in axes.items()])]


def _trends(table: pd.DataFrame, varied: Sequence[str]) -> list[Block]:
    last, pictures = _last(table), []
    if varied:
        others = last.assign(others=[setting_name(row) for row in last[list(varied[1:])].to_dict("records")] or "")
        pictures += _trend_pictures(others, varied[0], "others" if varied[1:] else None)
    # Once the largest runs have stopped, a mean of the rest would mislead.
    first_stop = table["step"].where(table["stopped"], np.inf).groupby(table["group"]).transform("min")
    if len(table) > len(last) and len(reached := table[table["step"] < first_stop]):
        pictures += _trend_pictures(reached, "step", "group" if varied else None)
    if not pictures:
        return [Text("Each dot is one run, and each bar a mean.", "note"), parts.metric_plots(last, _TRENDS)]
    return [
        Text("Mean ± SD over the runs. Trends in time end where a run first stopped, if one did.", "note"),
        Gallery(pictures),
    ]


def _trend_pictures(table: pd.DataFrame, across: str, lines: str | None) -> list[Picture]:
    height = 2.5 + (0.14 * min(table[lines].nunique(), 8) if lines else 0)
    return [
        Picture.of_axes(draw_trend(new_axes(3.1, height), table, m, across=across, lines=lines), f"{m} by {across}")
        for m in _TRENDS
    ]
