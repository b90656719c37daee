"""Assign groups and subjects, and compare them."""

from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QHeaderView, QTableWidget, QTableWidgetItem

from angioglyph.viewer.commands import Command
from angioglyph.viewer.layers import MASK
from angioglyph.viewer.session import Session
from angioglyph.viewer.tabs.tab import Tab, open_report


class CompareTab(Tab):
    def __init__(self, session: Session) -> None:
        advice = "Type each sample's group, and its subject: the animal or patient. Selected cells fill together."
        super().__init__(session, advice)
        self.table, self.reference = QTableWidget(0, 3), QComboBox()
        self.table.setHorizontalHeaderLabels(["Sample", "Group", "Subject"])
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.table.setWordWrap(False)
        self._folder: Path | None = None
        self._stems: list[str] = []
        self.form.addRow(self.table)
        self.form.addRow("Reference", self.reference)
        self.add_buttons({"Compare": self._compare, "Open the report": lambda: open_report(self._output)})
        self.table.itemChanged.connect(self._edited)
        session.listed.connect(self._list)

    @property
    def _output(self) -> Path:
        return self.session.study.folder / "compared"

    def _labels(self) -> dict[str, tuple[str, str]]:
        return {
            stem: (self.table.item(n, 1).text(), self.table.item(n, 2).text()) for n, stem in enumerate(self._stems)
        }

    def _list(self) -> None:
        if not self.session.samples:
            return
        study = self.session.study
        labels = self._labels() if study.folder == self._folder else study.groups()
        self._folder, self._stems = study.folder, [sample.stem for sample in study.samples]
        self.table.blockSignals(True)
        self.table.setRowCount(len(study.samples))
        for row, sample in enumerate(study.samples):
            for column, text in enumerate((sample.name, *labels.get(sample.stem, ("", "")))):
                self.table.setItem(row, column, QTableWidgetItem(text))
            self.table.item(row, 0).setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable)
        self.table.blockSignals(False)
        self._offer_groups()

    def _edited(self, item: QTableWidgetItem) -> None:
        self.table.blockSignals(True)
        for other in self.table.selectedItems() if item.isSelected() else ():
            if other.column() == item.column():
                other.setText(item.text())
        self.table.blockSignals(False)
        self._offer_groups()

    def _offer_groups(self) -> None:
        chosen = self.reference.currentText()
        self.reference.clear()
        self.reference.addItems(
            list(dict.fromkeys(filter(None, (group.strip() for group, _ in self._labels().values()))))
        )
        self.reference.setCurrentText(chosen)

    def _compare(self) -> None:
        if MASK in self.session.scene.unsaved or self.session.study.has_new_corrections():
            raise ValueError("a mask has changed since it was traced; press Trace again first")
        table, output = self.session.study.save_groups(self._labels()), self._output
        keywords = {"reference": self.reference.currentText(), "overwrite": True}
        self.session.run(Command("compare", str(table), str(output), keywords), lambda: open_report(output))
