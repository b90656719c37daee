"""What the tabs are made of."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt, QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QFormLayout, QHBoxLayout, QLabel, QPushButton, QWidget

from angioglyph.viewer.session import Session


def plain_label(text: str = "") -> Any:
    """One that shows users' names as they are, and never as markup."""
    label = QLabel(text, wordWrap=True)
    label.setTextFormat(Qt.TextFormat.PlainText)
    return label


def open_report(folder: Path) -> None:
    """In the user's browser."""
    if not (folder / "report.html").is_file():
        raise ValueError("there is no report yet; run it first")
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder / "report.html")))


class Tab(QWidget):
    """A form under a line of advice."""

    def __init__(self, session: Session, advice: str) -> None:
        super().__init__()
        self.session, self.form = session, QFormLayout(self)
        self.buttons: dict[str, Any] = {}
        self.form.addRow(plain_label(advice))

    def add_buttons(self, actions: dict[str, Callable[[], object]]) -> None:
        """In one row. Whatever goes wrong in an action is shown as a message."""
        row = QHBoxLayout()
        for title, action in actions.items():
            self.buttons[title] = QPushButton(title)
            self.buttons[title].clicked.connect(lambda *_, action=action: self.session.attempt(action))
            row.addWidget(self.buttons[title])
        self.form.addRow(row)
