"""Teach the segmenter from scribbles, and apply it to the study."""

import importlib.util
from pathlib import Path

from qtpy.QtWidgets import QMessageBox, QSpinBox

from angioglyph.imaging.support import BACKGROUND, VESSEL
from angioglyph.metrics.support import require
from angioglyph.viewer.commands import Command
from angioglyph.viewer.layers import SCRIBBLES
from angioglyph.viewer.session import Session
from angioglyph.viewer.tabs.tab import Tab, open_report
from angioglyph.workflows.support import STEPS


class TeachTab(Tab):
    def __init__(self, session: Session) -> None:
        advice = "Scribble on vessels and on background, all over one or two images, and most where the mask is wrong."
        super().__init__(session, advice)
        self.steps, paint = QSpinBox(minimum=1, maximum=100_000, value=STEPS), session.scene.paint
        self.add_buttons(
            {
                "Vessel": lambda: paint(SCRIBBLES, VESSEL),
                "Background": lambda: paint(SCRIBBLES, BACKGROUND),
                "Erase": lambda: paint(SCRIBBLES, 0),
            }
        )
        self.form.addRow("Steps", self.steps)
        self.add_buttons({"Train": self._train, "Open its report": lambda: open_report(self._folder)})
        self.add_buttons({"Apply to the whole study": self._apply})

    @property
    def _folder(self) -> Path:
        return self.session.study.folder / "taught"

    def _train(self) -> None:
        self.session.scene.save()
        if importlib.util.find_spec("torch") is None:
            require("torch", extra="train", purpose="training")
        images, labels, options = self.session.study.lessons()
        keywords = {"scribbles": str(labels), "steps": self.steps.value(), "options": options, "overwrite": True}
        self.session.run(Command("train", list(map(str, images)), str(self._folder), keywords), lambda: None)

    def _apply(self) -> None:
        if not (model := self._folder / "model.onnx").is_file():
            raise ValueError("there is no model yet; train one first")
        question = "Segment every image again with the new model? Corrected masks are kept."
        if QMessageBox.question(self, "Apply the model", question) == QMessageBox.StandardButton.Yes:
            self.session.run_again(segmenter=str(model))
