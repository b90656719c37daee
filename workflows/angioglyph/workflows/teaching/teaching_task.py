"""Teaching as a task: read the labels, fine-tune, and score the models from before and after."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from angioglyph.glyphs import save_figure
from angioglyph.glyphs.support import draw_agreement, new_figure
from angioglyph.imaging.support import (
    BACKGROUND,
    VESSEL,
    Flags,
    LabelledImage,
    model_for,
    read_labelled,
    read_model,
    score,
    traced,
)
from angioglyph.metrics.support import checksum, remembering, versions, whole_file
from angioglyph.workflows.messages import listed
from angioglyph.workflows.running.folders import Record
from angioglyph.workflows.running.tasks import Runner
from angioglyph.workflows.sample_task import SampleTask, explained_for
from angioglyph.workflows.teaching.report import MODEL_FILE, overlay_file


@dataclass(frozen=True)
class TeachingTask:
    """Calling it writes the model and the overlays, and gives the scores as `rows`."""

    samples: Sequence[SampleTask]
    scribbles: bool
    steps: int
    seed: int
    folder: Path
    runner: Runner

    def __call__(self) -> Record:
        from angioglyph.imaging.support import teach

        rng, given = np.random.default_rng(self.seed), self.samples[0].options
        examples, sources = zip(*(self._read(sample, rng) for sample in self.samples), strict=True)
        self._refuse_unusable(examples)
        content = teach(
            model_for(examples[0].image, given),
            examples,
            polarity=given.polarity,
            steps=self.steps,
            seed=self.seed,
            threads=self.runner.threads,
            record={"images": sources, "scribbles": self.scribbles, "versions": versions("torch", "onnx")},
            progress=partial(self.runner.tell, "Teaching"),
        )
        with whole_file(self.folder / MODEL_FILE) as file:
            file.write_bytes(content)
        rows = []
        for done, (sample, example) in enumerate(zip(self.samples, examples, strict=True)):
            self.runner.tell("Scoring", done, len(examples))
            names = {"source": sample.name, "stem": sample.stem, "unit": example.image.unit}
            for stage, segmenter in (("before", given.segmenter), ("after", self.folder / MODEL_FILE)):
                found, scores = score(example, replace(sample.options, segmenter=segmenter))
                _save_overlay(example, found, self.folder / overlay_file(sample.stem, stage))
                rows.append(names | {"stage": stage} | scores)
            rows.append(names | {"stage": "labels"} | traced(example, example.labels == VESSEL))
        self.runner.tell("Scoring", len(examples), len(examples))
        model = read_model(self.folder / MODEL_FILE)
        warnings = [
            f"{s.name}: {text}" for s, e in zip(self.samples, examples, strict=True) for text in e.image.warnings
        ]
        return {"rows": rows, "model": model.record, "sha256": model.sha256, "warnings": warnings}

    def _read(self, sample: SampleTask, rng: np.random.Generator) -> tuple[LabelledImage, dict[str, str]]:
        """A labelled image, and what the model records of it."""
        try:
            with remembering(sample.checksums):
                example = read_labelled(sample.path, sample.options, scribbles=self.scribbles, rng=rng)
                labels = checksum(Path(str(sample.options.mask)))
        except (ValueError, OSError) as error:
            raise ValueError(explained_for(error, sample.path, sample.name)) from error
        return example, {
            "name": sample.path.name,
            "sha256": example.image.provenance["sha256"],
            "labels_sha256": labels,
        }

    def _refuse_unusable(self, examples: Sequence[LabelledImage]) -> None:
        names = listed(sample.name for sample in self.samples)
        if len({example.image.data.ndim for example in examples}) > 1:
            raise ValueError(f"{names}: some are flat and some are stacks; teach a model for each kind")
        if len({example.image.unit for example in examples}) > 1:
            raise ValueError(f"{names}: only some state their pixel size; give --pixel-size")
        if len({e.image.provenance["channel"] for e in examples if e.image.provenance["n_channels"] > 1}) > 1:
            raise ValueError(f"{names}: their vessels seem to be in different channels; give --channel")
        for label, what in ((VESSEL, "vessel"), (BACKGROUND, "background")):
            if not any((example.taught == label).any() for example in examples):
                raise ValueError(
                    f"{names}: too little is labelled as {what} to learn from and to hold some back; "
                    f"label {what}{f' (as {label})' if self.scribbles else ''} in several places"
                )


def _save_overlay(example: LabelledImage, found: Flags, path: Path) -> None:
    """Of a stack, the slice with most labelled vessel."""
    z = int((example.labels == VESSEL).sum(axis=(1, 2)).argmax())
    labels = example.labels[z]
    figure = new_figure(6, 6 * min(labels.shape[0] / labels.shape[1], 1.5) + 0.5)
    ax = figure.add_subplot()
    draw_agreement(ax, np.asarray(example.data[z]), found[z], labels == VESSEL, labels == BACKGROUND, example.held_back)
    save_figure(figure, path, dpi=float(np.clip(max(labels.shape) / 6, 170, 400)))
