"""Step through a study, and correct its masks."""

import math
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QComboBox, QFileDialog, QListWidget, QPlainTextEdit

from angioglyph.glyphs.support import axis_label, display_unit, number
from angioglyph.viewer.layers import CENTRELINES, COLOURINGS, MASK
from angioglyph.viewer.session import Session
from angioglyph.viewer.tabs.tab import Tab, plain_label
from angioglyph.workflows.support import SavedSample, row_warnings

_NUMBERS = (
    *("total_length", "length_density", "volume_fraction", "mean_diameter", "tortuosity"),
    *("n_branch_points", "n_tips", "mean_speed", "hypoxic_fraction"),
)


class SamplesTab(Tab):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "The doubtful samples come first. Paint on the mask, then trace again.")
        self.list, self.details = QListWidget(), QPlainTextEdit(readOnly=True)
        self.blind, self.colouring, self.key = QCheckBox("Hide names and groups"), QComboBox(), plain_label()
        self.list.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.add_buttons(
            {"Open results…": self._choose, "Previous": lambda: self._step(-1), "Next": lambda: self._step(1)}
        )
        for widget in (self.blind, self.list, self.details):
            self.form.addRow(widget)
        self.form.addRow("Colour by", self.colouring)
        self.form.addRow(self.key)
        paint = session.scene.paint
        self.add_buttons(
            {"Paint": lambda: paint(MASK, 1), "Erase": lambda: paint(MASK, 0), "Trace again": session.run_again}
        )
        self.blind.toggled.connect(session.set_blind)
        self.list.currentRowChanged.connect(lambda place: session.attempt(lambda: session.go_to(place)))
        self.colouring.textActivated.connect(lambda name: self.key.setText(session.scene.colour(name)))
        session.listed.connect(self._list)
        session.shown.connect(self._describe)

    def _choose(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "A result folder"):
            self.session.open(Path(folder))

    def _step(self, by: int) -> None:
        self.session.go_to(self.list.currentRow() + by)

    def _list(self) -> None:
        self.blind.setChecked(self.session.is_blind)
        self.list.blockSignals(True)
        self.list.clear()
        self.list.addItems([self.session.name_of(sample) for sample in self.session.samples])
        self.list.blockSignals(False)
        self._describe()

    def _describe(self) -> None:
        scene, stems = self.session.scene, [sample.stem for sample in self.session.samples]
        self.list.blockSignals(True)
        self.list.setCurrentRow(stems.index(scene.sample.stem) if scene.sample and scene.sample.stem in stems else -1)
        self.list.blockSignals(False)
        self.details.setPlainText(_details(scene.sample, self.session.is_blind) if scene.sample else "")
        chosen, lines = self.colouring.currentText(), scene.layers.get(CENTRELINES)
        held = () if lines is None else lines.metadata["angioglyph_edges"][-1][0].edge_data
        self.colouring.clear()
        self.colouring.addItems([name for name in COLOURINGS if name in ("diameter", "tortuosity", *held)])
        self.colouring.setCurrentText(chosen)
        self.key.setText(scene.colour(self.colouring.currentText()))


def _details(sample: SavedSample, is_blind: bool) -> str:
    row, lines = sample.row, []
    for name in _NUMBERS:
        if not math.isnan(value := row.get(name, math.nan)):
            scale = row["unit"], int(row["ndim"])
            text = f"{value:,.0f}" if name.startswith("n_") else number(value * display_unit(name, *scale)[0])
            lines.append(f"{axis_label(name, *scale)}: {text}")
    warnings = [text.replace(sample.name, "it") if is_blind else text for text in row_warnings(row)]
    return "\n".join([*(f"Warning: {text}" for text in warnings), *lines])
