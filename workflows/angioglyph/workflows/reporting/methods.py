"""Sentences for a methods paragraph, true of the data at hand."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from angioglyph.engine import PRESETS, Parameters
from angioglyph.metrics.support import COVERAGE, VERSION
from angioglyph.workflows.messages import counted, listed
from angioglyph.workflows.reporting.parts import PAPER, parameter_text

MEASURED = f"Networks were measured with angioglyph {VERSION}."

GLYPHS = f"Glyphs follow {PAPER}."

_SEGMENTERS = {
    "rule": "one rule: after smoothing matched to the noise, a local background was subtracted, and walls were placed "
    "at half the height of the dimmer vessels near by, but clear of the noise",
    "section": "a threshold: after a local background was subtracted, each profile had to reach 0.7 of Otsu's "
    "threshold and stand clear of the noise, and its wall was placed at half its own height",
    "learned": "the U-Net that comes with angioglyph, which was trained on synthetic images alone (SHA-256 {sha256}…)",
}
_FIELDS = {
    "tissue": "densities were taken over the tissue alone, whose edge was found automatically",
    "hull": "densities were taken over the vessels' convex hull",
}
_TAUGHT = "a U-Net that was fine-tuned on labelled images with `angioglyph train` (SHA-256 {sha256}…)"


def source_sentences(table: pd.DataFrame) -> list[str]:
    """How the rows' networks came to be."""
    kinds = table.get("kind", pd.Series("", table.index))
    sentences = [MEASURED]
    grey = table[kinds == "grey"].reindex(columns=["segmenter", "segmenter_sha256"]).astype("string").fillna("")
    for (name, sha256), count in grey.value_counts(sort=False).items():
        method = _SEGMENTERS.get(name or "rule", _TAUGHT).format(sha256=sha256[:12])
        sentences.append(f"Vessels were segmented in {counted(count, 'image')} by {method}.")
    is_corrected = table.get("mask_corrected", pd.Series(False, table.index)).eq(True)
    if n_supplied := ((kinds == "mask") & ~is_corrected).sum():
        sentences.append(f"Segmentations were supplied as {counted(n_supplied, 'ready mask')}.")
    if is_corrected.any():
        sentences.append(f"The segmentation of {counted(is_corrected.sum(), 'image')} was corrected manually.")
    if overrides := [text for text in table.get("overrides", pd.Series()).dropna().unique() if text]:
        sentences.append(f"These settings were given instead of being found: {'; '.join(overrides)}.")
    fields = table.get("field", pd.Series()).value_counts()
    sentences += [f"In {counted(fields[name], 'image')}, {text}." for name, text in _FIELDS.items() if name in fields]
    is_section = "n_profiles" in table and table["n_profiles"].notna().any()
    if markers := [name.removeprefix(COVERAGE) for name in map(str, table) if name.startswith(COVERAGE)]:
        sentences.append(
            f"Coverage by {listed(markers)} is the share of {'profiles' if is_section else 'centreline length'} "
            "with a fifth of its cross-section's size stained, on or beside it."
        )
    if is_section:
        sentences.append("The images were taken as thin sections, and each connected piece as one vessel's profile.")
    elif kinds.isin(["grey", "mask"]).any():
        sizes = [f"{name} {_range(table[column])} µm" for column, name in _SCALES if table[column].notna().any()]
        sentences.append(
            f"Masks ({int(table['ndim'].iloc[0])}D; {', '.join(sizes) or 'no scale, so lengths are in pixels'}) were "
            "thinned and traced to smoothed sub-voxel centrelines, with spurs pruned and branch points merged "
            "according to the local radius."
        )
    return sentences


def model_sentence(parameters: Parameters, varied: Mapping[str, Any] | None = None) -> str:
    """The model, as the nearest preset and the changes from it."""
    values = {name: value for name, value in parameters if name not in (varied or {})}

    def changes(preset: str) -> list[str]:
        base = dict(PRESETS[preset])
        return [
            f"{name} = {parameter_text(value)}"
            for name, value in values.items()
            if name != "steps" and base[name] != value
        ]

    preset = min(PRESETS, key=lambda name: len(changes(name)))
    steps = f" for {counted(values['steps'], 'step')}" if "steps" in values else ""
    changed = f", with {listed(changes(preset), 99)}" if changes(preset) else ""
    return (
        f"Networks were grown{steps} by the model of {PAPER}, in the {preset} preset of angioglyph {VERSION}{changed}."
    )


_SCALES = (("pixel_size", "pixel size"), ("z_step", "z step"))


def _range(values: pd.Series) -> str:
    return "–".join(dict.fromkeys(f"{value:.4g}" for value in (values.min(), values.max())))
