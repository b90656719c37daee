"""What the panel's tabs share: the open study, the sample on show, and the command that is running."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from napari.qt.threading import create_worker
from qtpy.QtCore import QObject, Signal
from qtpy.QtWidgets import QMessageBox

from angioglyph.imaging.support import RULE_OPTIONS
from angioglyph.viewer.commands import Command
from angioglyph.viewer.jobs import Jobs
from angioglyph.viewer.layers import Layer, sample_layers
from angioglyph.viewer.scene import Scene
from angioglyph.workflows.support import SavedSample, SavedStudy, explained, most_doubtful_first, warning_codes

_Button = QMessageBox.StandardButton


class Session(QObject):
    """Its methods raise `ValueError` or `OSError` with a message for the user; `attempt` shows that."""

    listed = Signal()  # the samples, or what they are called, have changed
    shown = Signal()
    said = Signal(str)

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.viewer, self.jobs = viewer, Jobs()
        self.scene = Scene(viewer, lambda: self.may_leave(can_stay=False))
        self.is_blind, self.is_loading = False, False
        self.samples: list[SavedSample] = []
        self._study: SavedStudy | None = None
        self.jobs.ended.connect(self.said)

    @property
    def study(self) -> SavedStudy:
        if self._study is None:
            raise ValueError("no study is open; open a result folder, or analyse some images first")
        return self._study

    def attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except Exception as error:
            text = explained(error)
            self.said.emit(text if text.split()[0].endswith(":") else text[0].upper() + text[1:])

    def name_of(self, sample: SavedSample) -> str:
        if self.is_blind:
            return f"Sample {[own.stem for own in self.samples].index(sample.stem) + 1}"
        return " · ".join(filter(None, (sample.name, sample.row.get("group"))))

    def set_blind(self, is_blind: bool) -> None:
        self.is_blind = is_blind
        self._list()

    def open(self, folder: Path, stem: str | None = None) -> None:
        """Show that sample, or the first."""
        study = SavedStudy.of(folder)
        if self.may_leave():
            self._take(study)
            self._load(next((sample for sample in self.samples if sample.stem == stem), self.samples[0]))

    def take_over(self) -> None:
        """Of layers that napari's own File menu has opened."""
        own = self.scene.layers.values()
        marked = [
            layer for layer in self.viewer.layers if {"angioglyph_stem", "angioglyph_edges"} & layer.metadata.keys()
        ]
        new = [layer for layer in marked if not any(layer is one for one in own)]
        if not new or self.is_loading:
            return
        self.may_leave(can_stay=False)
        self.scene.clear()
        if "angioglyph_stem" in (about := new[-1].metadata):
            self._take(SavedStudy.of(about["angioglyph_folder"]))
            self.scene.sample = next(sample for sample in self.samples if sample.stem == about["angioglyph_stem"])
        self.scene.adopt(new)
        self.shown.emit()

    def go_to(self, place: int) -> None:
        if 0 <= place < len(self.samples) and not self.is_loading and self.may_leave():
            self._load(self.samples[place])
        else:
            self.shown.emit()  # so that the list goes back

    def may_leave(self, *, can_stay: bool = True) -> bool:
        """Ask about any unsaved painting. False means that the user wants to stay with it."""
        if not self.scene.unsaved:
            return True
        buttons = _Button.Save | _Button.Discard | (_Button.Cancel if can_stay else _Button.NoButton)
        answer = QMessageBox.question(None, "Unsaved painting", "Save what you have painted?", buttons, _Button.Save)
        if answer != _Button.Discard and (answer == _Button.Save or not can_stay):
            self.scene.save()
        return bool(answer != _Button.Cancel)

    def run(self, command: Command, then: Callable[[], object]) -> None:
        self.jobs.start(command, lambda: self.attempt(then))

    def run_again(self, **options: Any) -> None:
        """Save the painting, and repeat the study's own command. Other `options` replace its results."""
        self.scene.save()
        study, call = self.study, self.study.call
        keywords = dict(call["keywords"])
        if options:
            keywords |= {"options": _without_the_rule(keywords.get("options", {})) | options, "overwrite": True}
        command = Command(call["command"], call["inputs"], str(study.folder), keywords, str(call["from"]))
        self.run(command, lambda: self.open(study.folder, self.scene.sample.stem if self.scene.sample else None))

    def _take(self, study: SavedStudy) -> None:
        self._study = study
        self._list()

    def _list(self) -> None:
        """Blind, the samples are shuffled, since a folder's order follows its groups."""
        samples = self._study.samples if self._study else []
        if self.is_blind:
            samples = sorted(samples, key=lambda sample: hashlib.sha256(sample.stem.encode(errors="replace")).digest())
        codes = [[code for code in warning_codes(sample.row) if code != "mask-corrected"] for sample in samples]
        self.samples = [samples[place] for place in most_doubtful_first(codes)[0]]
        self.listed.emit()

    def _load(self, sample: SavedSample) -> None:
        def read() -> list[Layer] | str:
            try:
                return sample_layers(sample)
            except Exception as error:
                return explained(error)

        def show(layers: list[Layer] | str) -> None:
            try:
                if isinstance(layers, str):
                    self.said.emit(layers)
                elif self.scene.unsaved == unsaved or self.may_leave():  # there may be new painting by now
                    self.scene.show(sample, layers)
                    if sample.mask_file and sample.source is None:
                        self.said.emit("Its image is not where it was, so only its mask is shown; put the image back.")
            finally:
                self.is_loading = False
                self.shown.emit()

        self.is_loading, unsaved = True, self.scene.unsaved
        self._worker = create_worker(read, _connect={"returned": lambda layers: self.attempt(lambda: show(layers))})


def _without_the_rule(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in RULE_OPTIONS}
