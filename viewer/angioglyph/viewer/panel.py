"""The dock widget: a tab for each stage, over the command that is running and what it has to say."""

import re
from typing import Any

from qtpy.QtCore import QEvent, QTimer
from qtpy.QtWidgets import QHBoxLayout, QPlainTextEdit, QProgressBar, QPushButton, QTabWidget, QVBoxLayout, QWidget

from angioglyph.viewer.session import Session
from angioglyph.viewer.tabs.analysing import AnalyseTab
from angioglyph.viewer.tabs.comparing import CompareTab
from angioglyph.viewer.tabs.samples import SamplesTab
from angioglyph.viewer.tabs.tab import plain_label
from angioglyph.viewer.tabs.teaching import TeachTab
from angioglyph.workflows.support import explained

_HIDDEN = "Hidden while names are hidden."


class Panel(QWidget):
    """napari passes its viewer to an argument of this name."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        # napari's proxy would make a new object of a layer at each look, and layers are told apart by identity.
        napari_viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.session = session = Session(napari_viewer)
        self.samples, self.analyse = SamplesTab(session), AnalyseTab(session)
        self.teach, self.compare = TeachTab(session), CompareTab(session)
        self.tabs, self.progress, self.cancel = QTabWidget(), QProgressBar(), QPushButton("Cancel", enabled=False)
        for title in ("Samples", "Analyse", "Teach", "Compare"):
            self.tabs.addTab(getattr(self, title.lower()), title)
        self.message, self.command = (QPlainTextEdit(readOnly=True, maximumHeight=height) for height in (90, 60))
        self._texts = {self.message: "", self.command: ""}
        layout, running = QVBoxLayout(self), QHBoxLayout()
        running.addWidget(self.progress)
        running.addWidget(self.cancel)
        layout.addWidget(self.tabs, 1)
        layout.addLayout(running)
        for widget in (self.message, plain_label("The same, in a terminal:"), self.command):
            layout.addWidget(widget)

        self.cancel.clicked.connect(lambda *_: session.jobs.cancel())
        session.jobs.started.connect(self._start)
        session.jobs.progressed.connect(self._advance)
        session.jobs.ended.connect(self._end)
        session.said.connect(lambda text: self._write(self.message, text))
        session.listed.connect(self._hide_names)
        session.shown.connect(lambda: self.tabs.currentWidget() is self.analyse and self.tabs.setCurrentIndex(0))
        self._later = QTimer(self, singleShot=True)  # a reader adds its layers one by one
        self._later.timeout.connect(lambda: session.attempt(session.take_over))
        napari_viewer.layers.events.inserted.connect(self._look_again)
        self._look_again()

    def showEvent(self, event: Any) -> None:
        self.window().installEventFilter(self)
        super().showEvent(event)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        """Closing the window must lose no painting, and leave nothing running."""
        if event.type() == QEvent.Type.Close:
            try:
                may_close = self.session.may_leave()
            except (OSError, ValueError) as error:
                may_close = False
                self._write(self.message, explained(error))
            if not may_close:
                event.ignore()
                return True
            self.session.scene.forget_painting()
            self.session.jobs.cancel(wait=True)
        return False

    def hideEvent(self, event: Any) -> None:
        """The panel itself may be being closed, after which nothing could save the painting."""
        if not event.spontaneous() and self.window().isVisible():
            self.session.attempt(lambda: self.session.may_leave(can_stay=False))
        super().hideEvent(event)

    def _look_again(self, _: object = None) -> None:
        self._later.start(0)

    def _start(self, command: str) -> None:
        self._write(self.command, command)
        self._write(self.message, "Working…")
        self.progress.setRange(0, 0)
        self.cancel.setEnabled(True)

    def _advance(self, label: str, done: int, total: int) -> None:
        self.progress.setRange(0, total if total > 1 else 0)
        self.progress.setValue(done)
        self.progress.setFormat(f"{label.split()[0]} %v of %m")

    def _end(self) -> None:
        self.progress.setRange(0, 1)
        self.progress.reset()
        self.cancel.setEnabled(False)

    def _write(self, box: Any, text: str) -> None:
        """A command or a finding may name files and groups."""
        self._texts[box] = text
        samples = self.session.samples if self.session.is_blind else []
        names = {str(name) for one in samples for name in (one.name, one.stem, one.row.get("group")) if name}
        words = set(re.split(r"[\s:,;.=/\\']+", text))
        tells = (samples and box is self.command) or any(
            name in words or (len(name) > 3 and name in text) for name in names
        )
        box.setPlainText(_HIDDEN if text and tells else text)

    def _hide_names(self) -> None:
        self.tabs.setTabEnabled(self.tabs.indexOf(self.compare), not self.session.is_blind)
        for box, text in self._texts.items():
            self._write(box, text)
