"""Blocks and phrases that several reports share."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure

from angioglyph.engine import Parameters
from angioglyph.glyphs import draw_metric, draw_network
from angioglyph.glyphs.support import (
    Limits,
    axis_label,
    display_unit,
    figure_bytes,
    new_axes,
    new_figure,
    number,
    shared_limits,
)
from angioglyph.metrics import Network
from angioglyph.workflows.messages import counted
from angioglyph.workflows.reporting.blocks import Block, Bullets, Gallery, Picture, Section, Table, Text
from angioglyph.workflows.running.folders import ResultFolder

if TYPE_CHECKING:
    from angioglyph.flow import FlowSettings

GLYPH_FILES = ("glyphs.svg", "glyphs.pdf", "glyphs.png")

PAPER = "Perfahl et al. (2017), 3D hybrid modelling of vascular network formation, J. Theor. Biol. 414:254–268"


def glyph_picture(plot: Callable[..., Figure], folder: ResultFolder | None = None) -> Picture:
    """What `plot(columns=…)` draws, with a narrow twin for phones. With a folder, it is saved as `GLYPH_FILES`."""
    figure, alt = plot(columns=4), "Each group's glyph, with a legend"
    if folder:
        for name in GLYPH_FILES:
            folder.write(name, figure_bytes(figure, name.rpartition(".")[2]))
    narrow, width = Picture.of_figure(plot(columns=2), alt), round(140 * figure.get_figwidth())
    return dataclasses.replace(Picture.of_figure(figure, alt), narrow=narrow, width=width)


def network_picture(network: Network, limits: Limits, caption: str, *, inches: float = 2.6) -> Picture:
    """One drawing, for a gallery."""
    figure = new_figure(inches, inches, layout="none")
    draw_network(figure.add_axes((0, 0, 1, 1)), network, limits=limits)
    return Picture.of_figure(figure, f"The network of {caption}", caption, kind="png")


def network_gallery(networks: Sequence[Network], captions: Sequence[str]) -> Gallery:
    """Drawings at one scale."""
    limits = shared_limits(list(networks))
    return Gallery([network_picture(n, limits, text) for n, text in zip(networks, captions, strict=True)], "small")


def metric_plots(subjects: pd.DataFrame, metrics: Sequence[str]) -> Gallery:
    """A dot plot of each metric."""
    n_groups, pictures = subjects["group"].nunique(), []
    for metric in metrics:
        ax = draw_metric(new_axes(3.1, 2.5 if n_groups <= 3 else 3.3), subjects, metric)
        pictures.append(Picture.of_axes(ax, f"{metric_label(subjects, metric)} of each subject"))
    return Gallery(pictures)


def metric_label(table: pd.DataFrame, metric: str) -> str:
    """A metric's name, with the unit that `value_text` converts it to."""
    return axis_label(metric, *_scale(table))


def value_text(table: pd.DataFrame, metric: str, value: float) -> str:
    """A value of one of the table's metrics, in the unit that readers see."""
    return number(value * display_unit(metric, *_scale(table))[0])


def p_text(p: float) -> str:
    """A p-value, with enough digits to show which side of 0.05 it is on.

    >>> p_text(0.0079365), p_text(0.0497), p_text(1.0), p_text(math.nan)
    ('0.0079', '0.0497', '1.0', '–')
    """
    return number(p, 3 if 0.049 < p < 0.051 else 2)


def span_text(low: float, high: float) -> str:
    """An interval, or a dash when there is none."""
    return "–" if math.isnan(low) else f"{number(low)}–{number(high)}"


def failure_blocks(failures: Sequence[str]) -> list[Block]:
    """What leads a report whose inputs were not all read."""
    text = f"Incomplete: {counted(len(failures), 'sample')} could not be analysed, and all below is without:"
    return [Text(text, "alert"), Bullets(failures)] if failures else []


def warning_section(warnings: Sequence[str]) -> Section:
    """The warnings, or that there were none."""
    return Section("Warnings", [Bullets(warnings) if warnings else Text("None.")])


def parameter_table(
    parameters: "Parameters | FlowSettings", without: Sequence[str] = (), title: str = "Parameter"
) -> Table:
    """Model parameters, with their meanings and units."""
    values = parameters.model_dump(exclude=set(without), exclude_none=True)
    fields = type(parameters).model_fields
    rows = [(name, parameter_text(x), fields[name].description or "") for name, x in values.items()]
    return Table((title, "Value", "Meaning [unit]"), rows, prose=True)


def parameter_text(value: object) -> str:
    """A parameter's value, without the last digits of a fraction."""
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _scale(table: pd.DataFrame) -> tuple[str, int]:
    return table["unit"].iloc[0], int(table["ndim"].iloc[0])
