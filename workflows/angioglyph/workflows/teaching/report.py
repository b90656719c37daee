"""The report of `train`."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from angioglyph.glyphs.support import number
from angioglyph.metrics.support import VERSION, coded
from angioglyph.workflows.messages import counted, listed
from angioglyph.workflows.reporting import parts
from angioglyph.workflows.reporting.blocks import Badge, Block, Gallery, Picture, Section, Table, Text
from angioglyph.workflows.reporting.page import page
from angioglyph.workflows.results import Results
from angioglyph.workflows.running.folders import ResultFolder

MODEL_FILE = "model.onnx"

_SCORES = {
    "dice": "Dice",
    "centreline_dice": "Centreline Dice",
    "sensitivity": "Share of labelled vessel found",
    "specificity": "Share of labelled background left out",
}
_TRACED = ("total_length", "n_branch_points", "n_tips", "n_components")
_NOTICEABLE, _POOR = 0.005, 0.6
_REMEDY = "Check that the labels fit their images and agree with each other, or label more."


def overlay_file(stem: str, stage: str) -> str:
    """Where an image's overlay from `before` or `after` is saved."""
    return f"overlays/{stem}_{stage}.png"


def finding(table: pd.DataFrame, model: Path) -> tuple[tuple[str, ...], list[str]]:
    """Whether teaching helped, by the labels that were held back; and warnings."""
    means = table.groupby("stage")[list(_SCORES)].mean()
    if means["dice"].notna().any():
        judged = {name: means[column] for column, name in (("dice", "Dice"), ("centreline_dice", "centreline Dice"))}
    else:
        judged = {"balanced accuracy": (means["sensitivity"] + means["specificity"]) / 2}
    main, *_ = judged.values()
    use = f"To use it, add --segmenter {model} to measure, extract or compare."
    if math.isnan(main["after"]):
        unjudged = "The labels that were held back lack vessel or background, so nothing shows whether teaching helped."
        return (unjudged, use), [
            coded("model-untested", "The model was not tested; label vessel and background in more places.")
        ]
    changes = listed(f"{name} went from {by['before']:.3f} to {by['after']:.3f}" for name, by in judged.items())
    changes = f"on the labels that were held back, {changes}."
    gains = [by["after"] - by["before"] for by in judged.values()]
    warnings = (
        [coded("teaching-poor", f"Even after teaching, the masks agree poorly with the labels. {_REMEDY}")]
        if main["after"] < _POOR
        else []
    )
    if gains[0] < -_NOTICEABLE:
        worse = coded("teaching-worse", f"Teaching made things worse, so do not use this model. {_REMEDY}")
        return (f"Teaching made things worse: {changes}", "Go on without this model."), [worse]
    if min(gains) < -_NOTICEABLE:
        warnings.append(
            coded(
                "teaching-worse",
                "Teaching made the centrelines worse, so lengths and counts may be less right than before; "
                "label thin vessels with more care.",
            )
        )
    verdict = "helped" if gains[0] > _NOTICEABLE else "made next to no difference"
    return (f"Teaching {verdict}: {changes}", use), warnings


def teaching_report(results: Results, model: Mapping[str, Any], folder: ResultFolder) -> str:
    """The page, from the scores and the model's own record."""
    table = results.metrics
    caveat = (
        "These patches had no part in the training, but come from the same images. "
        "Expect somewhat less on other images, and look at their overlays."
    )
    sections = [
        Section("Finding", [Text(text, "lead") for text in results.finding]),
        Section("Scores", [Text(caveat, "note"), *(_scores(rows) for _, rows in table.groupby("stem", sort=False))]),
        Section("Before and after", _overlays(table, model, folder)),
        parts.warning_section(results.warnings),
        Section("The model", [_record(model, table["segmenter_sha256"].iloc[0]), Text(_methods(model), "quote")]),
    ]
    return page("Teaching the segmenter", sections)


def _scores(rows: pd.DataFrame) -> Table:
    stages, cells = rows.set_index("stage"), list[list[str | Badge]]()
    for column, name in _SCORES.items():
        before, after = stages[column][["before", "after"]]
        if not math.isnan(after):
            cells.append([name, "", f"{before:.3f}", f"{after:.3f}", _change(after - before, _NOTICEABLE)])
    for column in _TRACED:
        wanted, before, after = stages[column][["labels", "before", "after"]]
        if not math.isnan(wanted):
            scale = rows.assign(ndim=2)
            texts = [
                f"{x:.0f}" if column.startswith("n_") else parts.value_text(scale, column, x)
                for x in (wanted, before, after)
            ]
            gain = abs(before - wanted) - abs(after - wanted)
            cells.append([parts.metric_label(scale, column), *texts, _change(gain, max(0.02 * wanted, 1))])
    return Table(("In the patches held back", "Labels", "Before", "After", "Change"), cells, rows["source"].iloc[0])


def _change(gain: float, least: float) -> Badge:
    return (
        Badge("better", "good")
        if gain > least
        else Badge("worse", "bad")
        if gain < -least
        else Badge("alike", "unsure")
    )


def _overlays(table: pd.DataFrame, model: Mapping[str, Any], folder: ResultFolder) -> list[Block]:
    pictures = [
        Picture.of_file(folder.path / overlay_file(row.stem, row.stage), caption, caption, side=1100)
        for row in table[table["stage"] != "labels"].itertuples()
        for caption in [f"{row.source}, {row.stage} teaching"]
    ]
    note = "Only the outlined patches test the model; it was shown the rest."
    note += " Of each stack, this is the slice with most labelled vessel." if model["ndim"] == 3 else ""
    return [Text(note, "note"), Gallery(pictures, "pair")]


def _record(model: Mapping[str, Any], sha256: str) -> Table:
    rows = [
        ("Segments", "stacks" if model["ndim"] == 3 else "flat images"),
        ("Vessels", model["polarity"]),
        ("Channel", str(model["channel"] or "the only one")),
        ("Pixel size", f"{number(model['pixel_size'])} µm" if model["pixel_size"] else "not known"),
        *([("z step", f"{number(model['z_step'])} µm")] if model["z_step"] else []),
        ("Downsampling", f"{model['downsampling']:.3g}"),
        ("SHA-256", " ".join(sha256[start : start + 16] for start in range(0, 64, 16))),
    ]
    return Table(("Taught on", ""), rows, prose=True)


def _methods(model: Mapping[str, Any]) -> str:
    labels = "scribbles" if model["scribbles"] else "masks"
    images = counted(len(model["images"]), "image")
    return (
        f"The U-Net of angioglyph {VERSION} was fine-tuned on the {labels} of {images}, "
        f"for {counted(model['steps'], 'step')} (seed {model['seed']}). About a fifth of the labelled area was held "
        "back, in patches, and used only to score it."
    )
