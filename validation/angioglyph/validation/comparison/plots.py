"""The plots of a comparison, each also saved for a paper."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from angioglyph.glyphs import draw_metric
from angioglyph.glyphs.support import draw_course, draw_distributions, new_axes, plot_maps
from angioglyph.metrics import read_network
from angioglyph.metrics.support import read_table
from angioglyph.validation.statistics.comparison import Comparison
from angioglyph.workflows.support import Block, Gallery, Picture, ResultFolder, Text, metric_label

PLOTS = "plots/"

_MOST_MAPS = 8
_OF_VESSELS = {"length": "Vessel length", "mean_diameter": "Vessel diameter"}


def saved(ax: Axes, alt: str, name: str, folder: ResultFolder) -> Picture:
    """A plot for the page, which is also written to `plots/`."""
    picture, stem = Picture.of_axes(ax, alt), re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:60] or "metric"
    while f"{PLOTS}{stem}.svg" in folder:
        stem += "_2"
    folder.write(f"{PLOTS}{stem}.svg", picture.content)
    return picture


def subject_blocks(comparison: Comparison, folder: ResultFolder) -> list[Block]:
    """Each tested metric: by group, along the doses, or as a course over the second factor."""
    table, factors = comparison.subjects, comparison._model and comparison._model.factors
    across = factors and (factors.plan.by or ("group" if factors.plan.trend else None))
    pictures = []
    for metric in comparison._subjects.tested:
        if factors and across:
            levels = factors.levels if factors.plan.by else factors.groups
            ax = draw_course(new_axes(3.1, 2.9), table, metric, across=across, levels=levels)
        else:
            ax = draw_metric(new_axes(3.1, 2.5 if table["group"].nunique() <= 3 else 3.3), table, metric)
        pictures.append(saved(ax, f"{metric_label(table, metric)} of each subject", metric, folder))
    means = "the heavy line joins the means" if across else "each bar a mean"
    joined = " A faint line joins a subject's values." if table["subject"].duplicated().any() else ""
    note = f"Each dot is one subject, and {means}.{joined} The plots are in {PLOTS}, and the values in subjects.csv."
    return [Text(note, "note"), Gallery(pictures)]


def vessel_blocks(path: Path, samples: pd.DataFrame, folder: ResultFolder) -> list[Block]:
    """From a `vessels.csv`, if there is one, with the groups and subjects that `samples` gives each `stem`."""
    if "stem" not in samples or not path.is_file():
        return []
    try:
        table = read_table(path, required=("stem", *_OF_VESSELS))
    except ValueError:  # another file of that name, beside the user's table
        return []
    vessels = pd.DataFrame(table.numbers(list(_OF_VESSELS))[0]).assign(stem=table.columns["stem"])
    vessels = samples[["stem", "group", "subject", "unit"]].drop_duplicates("stem").merge(vessels, on="stem")
    pictures = [
        saved(
            draw_distributions(new_axes(3.1, 2.7), vessels, column, name=name),
            f"{name} by group",
            f"{name} distribution",
            folder,
        )
        for column, name in _OF_VESSELS.items()
        if (vessels[column] > 0).any()
    ]
    note = "A faint line is one subject's vessels, and a heavy one the mean of a group's subjects. Neither is tested."
    return [Text(note, "note"), Gallery(pictures)] if pictures else []


def map_blocks(comparison: Comparison, samples: pd.DataFrame, folder: ResultFolder) -> list[Block]:
    """Of each group's most typical sample, where this folder holds its network."""
    if not {"stem", "total_length"} <= set(samples):
        return []
    samples = samples[
        samples["stem"].map(lambda stem: f"networks/{stem}.npz" in folder) & (samples["total_length"] > 0)
    ]
    logs = np.log(samples.reindex(columns=comparison._subjects.tested).astype(float).where(lambda values: values > 0))
    offsets = ((logs - logs.groupby(samples["group"]).transform("median")).abs() / logs.std()).sum(axis=1)
    typical = samples.loc[offsets.groupby(samples["group"], sort=False).idxmin()].head(_MOST_MAPS)
    networks = {
        f"{row['group']}: {row['stem']}": read_network(folder.path / f"networks/{row['stem']}.npz")
        for row in typical.to_dict("records")
    }
    if not networks:
        return []
    note = (
        "The sample nearest to its group's medians, coloured by diameter and by tortuosity, with the distance to the "
        "nearest vessel and the vessels' directions. In 3D, distances are from the middle plane."
    )
    picture = saved(plot_maps(networks).axes[0], "Maps of a typical sample of each group", "maps", folder)
    return [Text(note, "note"), replace(picture, width=1100)]
