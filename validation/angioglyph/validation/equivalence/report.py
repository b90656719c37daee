"""The report of `validate`, which is also the second half of that of `calibrate`."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from angioglyph.glyphs.support import draw_curves, metric_name, new_axes, number, shared_limits
from angioglyph.metrics import read_network
from angioglyph.validation.equivalence.assessment import N_KEPT, Assessment, kept_file
from angioglyph.validation.equivalence.observation_model import MARGIN
from angioglyph.validation.equivalence.specimens import DATA, MODEL
from angioglyph.validation.equivalence.verdicts import DISTRIBUTION, band, mean_curve
from angioglyph.validation.equivalence.vessel_shape import LENGTHS, QUARTILES
from angioglyph.workflows import Results
from angioglyph.workflows.support import (
    Badge,
    Block,
    Bullets,
    Gallery,
    Interval,
    Picture,
    ResultFolder,
    Section,
    Table,
    Text,
    counted,
    failure_blocks,
    glyph_picture,
    listed,
    metric_label,
    metric_plots,
    model_sentence,
    network_picture,
    p_text,
    parameter_table,
    source_sentences,
    span_text,
    value_text,
    warning_section,
)

_TONES: dict[str, Any] = {"agrees": "good", "differs": "bad", "inconclusive": "unsure"}
_SUMMARY_ROWS = ("glyph", DISTRIBUTION)


def finding(assessment: Assessment) -> tuple[str, ...]:
    """The verdict on the whole glyph, and where the model fails."""
    tests = assessment.tests
    glyph, rows = (
        tests.iloc[0],
        tests[~tests["metric"].isin([*_SUMMARY_ROWS, *assessment.comparison._subjects.redundant_metrics])],
    )
    within, size = f"within {100 * glyph['margin']:g}%", _design(glyph)
    rows = rows.sort_values(
        "metric", key=lambda m: ~m.isin(assessment.comparison._subjects.glyph_metrics), kind="stable"
    )
    undefined, rows = rows[rows["n"] == 0], rows[rows["n"] > 0]
    by_verdict = {verdict: rows[rows["verdict"] == verdict] for verdict in _TONES}
    sentences = {
        "agrees": f"The model agrees with the data {within} on every metric of the glyph ({size}).",
        "differs": f"The model differs from the data: it is not {within} on every metric of the glyph ({size}).",
        "inconclusive": f"It is inconclusive whether the model is {within} of the data on the whole glyph ({size}).",
    }
    found = [sentences[glyph["verdict"]]]
    if len(failing := by_verdict["differs"]):
        found.append(f"It fails on {listed((_failure(assessment, row) for _, row in failing.iterrows()), 8)}.")
    if len(fitting := by_verdict["agrees"]):
        found.append(f"It agrees on {listed((_name(assessment, metric) for metric in fitting['metric']), 8)}.")
    if glyph["n_reference"] == 1:
        inside = (rows["percentile"].dropna() - 50).abs() <= 45
        found.append(
            "One specimen can refute the model, but never confirm it. This one lies within the middle 90% of the "
            f"simulations on {inside.sum()} of {len(inside)} metrics."
        )
    elif len(open_ := by_verdict["inconclusive"]):
        names = listed(_name(assessment, metric) for metric in open_["metric"])
        found.append(f"The data leave open {names}. More subjects would narrow these intervals.")
    if len(undefined):
        found.append(f"No simulation had a value for {listed(_name(assessment, m) for m in undefined['metric'])}.")
    return tuple(found)


def validation_sections(
    assessment: Assessment, results: Results, folder: ResultFolder, fit: Sequence[Section] = (), fit_method: str = ""
) -> list[Section]:
    """The sections; the glyph's files are saved on the way. `fit` follows the finding."""
    comparison, subjects = assessment.comparison, assessment.comparison._subjects
    found = [*failure_blocks(results.failures), *(Text(text, "lead") for text in results.finding)]
    shown = [metric for metric in subjects.metrics if metric not in QUARTILES]
    return [
        Section("Finding", found),
        *fit,
        Section("Glyphs", [glyph_picture(partial(comparison.plot_glyphs, overlaid=True), folder)]),
        Section("Verdicts", _verdicts(assessment)),
        Section("Real and simulated", _pairs(assessment, folder)),
        Section("Vessel lengths", _distributions(assessment, folder.seed)),
        Section(
            "Subjects",
            [
                Text("Each dot is one subject or one simulation.", "note"),
                metric_plots(comparison.subjects, shown),
            ],
        ),
        Section("What the model cannot express", [Bullets(_limits(assessment))]),
        warning_section(results.warnings),
        Section(
            "Methods",
            [
                Text(_methods(assessment, folder.seed, fit_method), "quote"),
                parameter_table(assessment.parameters),
            ],
        ),
    ]


def _design(glyph: pd.Series) -> str:
    return f"{counted(glyph['n_reference'], 'subject')} against {counted(glyph['n'], 'simulation')}"


def _name(assessment: Assessment, metric: str) -> str:
    return metric_name(metric, assessment.specimens.views[0].ndim).lower()


def _failure(assessment: Assessment, row: pd.Series) -> str:
    name, ratio = _name(assessment, row["metric"]) + (" − 1" if row["metric"] == "tortuosity" else ""), row["ratio"]
    if row["metric"].startswith("hairpin"):
        return name
    if not 0 < ratio < math.inf:
        return f"{name} (none in the {MODEL if ratio == 0 else DATA})"
    return f"{name} (too {'high' if ratio > 1 else 'low'}, at {number(ratio, 2)} times the data's)"


def _verdicts(assessment: Assessment) -> list[Block]:
    tests, subjects = assessment.tests, assessment.comparison._subjects
    (least, most), single, rows = band(tests["margin"].iloc[0]), tests["n_reference"].iloc[0] == 1, []
    for test in tests.itertuples():
        sides = [subjects.of(name).get(test.metric) for name in (DATA, MODEL)]
        means = ["" if side is None else value_text(subjects.table, test.metric, side.mean()) for side in sides]
        name = metric_label(subjects.table, test.metric)
        name += f" (by {_name(assessment, test.decided_by)})" if test.metric in _SUMMARY_ROWS else ""
        place = ["" if math.isnan(test.percentile) else f"{test.percentile:.0f}"] if single else []
        verdict, span = Badge(test.verdict, _TONES[test.verdict]), span_text(test.low, test.high)
        bar = Interval(test.ratio, test.low, test.high, (least, most))
        cells: list[str | Badge | Interval] = [name, verdict, *means, number(test.ratio), span, bar, *place]
        rows.append(cells)
    spread = "Middle 90% of runs" if single else "90% interval"
    header = ["Metric", "Verdict", "Data", "Model", "Ratio", spread, "", *(["Specimen's percentile"] if single else [])]
    note = (
        f"Each ratio is the model's over the data's. The green band, {number(least)} to {number(most)}, is the margin: "
        "a metric agrees when its interval lies inside, and differs when it lies outside. Bars run from ¼ to 4. "
        "The ratio for tortuosity is of the geometric means of its excess over 1."
    )
    return [Text(note, "note"), Table(header, rows, spare=(2, 3))]


def _pairs(assessment: Assessment, folder: ResultFolder) -> list[Block]:
    specimens = assessment.specimens
    shown: dict[int, list[Picture]] = {}
    for run, sample in enumerate(specimens.turns(min(N_KEPT, assessment.tests["n"].iloc[0])), 1):
        row, kept = specimens.table.iloc[sample], folder.path / kept_file(run)
        captions = f"Data: {row['source']}", f"Model: run {run}"
        if specimens.views[sample].kind == "graph":
            pictures = _drawings([folder.path / f"networks/{row['stem']}.npz", kept], captions)
        else:
            files = folder.path / f"overlays/{row['stem']}.png", kept.with_suffix(".png")
            pictures = [Picture.of_file(f, text, text, side=900) for f, text in zip(files, captions, strict=True)]
        shown.setdefault(sample, pictures[:1]).append(pictures[1])
    note = Text("Each specimen is followed by the simulations that were seen as it was.", "note")
    return [note, *(Gallery(pictures, "pair") for pictures in shown.values())]


def _drawings(files: Sequence[Path], captions: Sequence[str]) -> list[Picture]:
    """At one scale, each about its own middle."""
    networks = [read_network(file) for file in files]
    side = max(right - left for network in networks for (left, right), _ in [shared_limits([network])])
    return [
        network_picture(network, shared_limits([network], side=side), caption, inches=4)
        for network, caption in zip(networks, captions, strict=True)
    ]


def _distributions(assessment: Assessment, seed: int) -> list[Block]:
    if not len(assessment.shares[MODEL]):
        return []
    curves = {name: mean_curve(assessment.shares[name], seed) for name in (DATA, MODEL)}
    row = assessment.tests.set_index("metric").loc[DISTRIBUTION]
    test = (
        ""
        if math.isnan(row["p_value"])
        else f" Permuting whole subjects gives p = {p_text(row['p_value'])} for no difference."
    )
    note = f"Means of the subjects' own distributions, with 95% bands from resampling whole subjects.{test}"
    ax = draw_curves(new_axes(4.6, 3), LENGTHS, curves)
    return [Text(note, "note"), Picture.of_axes(ax, "Cumulative distributions of vessel length")]


def _limits(assessment: Assessment) -> list[str]:
    data = assessment.comparison._subjects.of(DATA)
    diameter = data["mean_diameter"].mean()
    measured = f" The data's mean is {number(diameter)} µm." if diameter > 0 else ""
    p = assessment.parameters
    widths = f"All its vessels have one diameter, {2 * (p.vessel_radius or p.cell_radius):.3g} µm"
    widths = "Its vessels get their diameters at random" if p.radius_spread else widths
    return [
        f"{widths}, with no tree of arteries, "
        f"capillaries and veins.{measured} A failure on diameter or volume fraction may say only that.",
        "It has no blood flow or oxygen, so vessels neither seek starved tissue, nor widen, nor regress.",
        "It fills the tissue evenly from scattered fragments, with no layers and no preferred direction."
        if p.fragment_density
        else "It grows outwards from a few vessels, and is densest near them. Tissue is fed from all sides, and a "
        "mature bed has hardly any free tips.",
        *(
            [
                "The virtual microscope has an even stain and background, Gaussian noise at the data's level, and a "
                "blur of 0.7 pixels. Real optics and uneven staining can bias the data in ways that it does not copy."
            ]
            if any(view.kind == "grey" for view in assessment.specimens.views)
            else []
        ),
    ]


def _methods(assessment: Assessment, seed: int, fit_method: str) -> str:
    specimens, glyph = assessment.specimens, assessment.tests.iloc[0]
    view, (least, most) = specimens.views[0], band(glyph["margin"])
    steps = []
    if any(own.sides is not None for own in specimens.views):
        steps.append("cut to the field of one of the specimens")
    if view.ndim == 2:
        steps.append(f"projected from a slab {view.depth:g} µm deep" if view.depth else "projected along z")
    if specimens.images:
        steps.append("drawn into an image with that specimen's voxels, and segmented and traced automatically")
    test = (
        "The specimen was placed among the simulations by its percentile; a metric was said to differ when the "
        "middle 90% of the simulations, relative to the specimen, lay outside"
        if glyph["n_reference"] == 1
        else "Equivalence was tested by two one-sided tests at 5%, with the subject as the unit: a metric agreed when "
        "the 90% interval of the ratio of means (delta method) lay within, and differed when it lay outside,"
    )
    sentences = [
        *source_sentences(specimens.table),
        fit_method,
        model_sentence(assessment.parameters),
        f"The box was sized from each specimen's field, with a margin of {MARGIN:g} µm."
        if assessment.parameters.fragment_density
        else "",
        f"Each of {counted(glyph['n'], 'simulation')} (seed {seed}) was "
        f"{listed(steps) or 'measured whole, as the data were'}.",
        f"{test} {number(least)} to {number(most)}.",
        "Tortuosity was judged by its excess over 1. The glyph agreed only if each of its elements did.",
    ]
    return " ".join(filter(None, sentences))
