"""Run a command in a process of its own, so that the window stays alive and cancelling is prompt."""

import json
import sys
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QObject, QProcess, QTimer, Signal

from angioglyph.viewer.commands import MARK, Command

_GRACE = 3000  # ms before a process that ignores the request is killed


class Jobs(QObject):
    """One at a time."""

    started = Signal(str)
    progressed = Signal(str, int, int)
    ended = Signal(str)  # what to tell the user

    def __init__(self) -> None:
        super().__init__()
        self._process, self._killer = QProcess(self), QTimer(self, singleShot=True)
        self._process.setStandardErrorFile(QProcess.nullDevice())
        self._process.readyReadStandardOutput.connect(self._read)
        self._process.finished.connect(self._finish)
        self._killer.timeout.connect(self._process.kill)
        self._news: dict[str, Any] = {}
        self._then: Callable[[], None] | None = None

    @property
    def is_busy(self) -> bool:
        return self._then is not None

    def start(self, command: Command, then: Callable[[], None]) -> None:
        """`then` is called if it has given results."""
        if self.is_busy:
            raise ValueError("something is still running; wait for it, or cancel it")
        self._news, self._then = {}, then
        self.started.emit(str(command))
        self._process.start(sys.executable, ["-m", "angioglyph.viewer.commands"])
        self._process.write(command.to_json().encode())
        self._process.closeWriteChannel()

    def cancel(self, *, wait: bool = False) -> None:
        if self.is_busy:
            self._news["error"] = "Cancelled. What had finished is kept, and the same button goes on from it."
            self._process.terminate()
            self._killer.start(_GRACE)
            if wait and not self._process.waitForFinished(_GRACE):
                self._process.kill()

    def _read(self) -> None:
        while self._process.canReadLine():
            line = bytes(self._process.readLine().data()).decode(errors="replace")
            if line.startswith(MARK):
                news = json.loads(line.removeprefix(MARK))
                self._news |= news
                if "progress" in news:
                    self.progressed.emit(*news["progress"])

    def _finish(self) -> None:
        self._killer.stop()
        self._read()
        news, then, self._then = self._news, self._then, None
        if "error" in news or "finding" not in news:
            self.ended.emit(
                news.get("error", "It stopped without a word, most often for lack of memory; try a smaller image.")
            )
            return
        n_warnings = len(news["warnings"])
        warnings = (
            [f"There are {n_warnings} warnings; see each sample, or the report."]
            if n_warnings > 3
            else news["warnings"]
        )
        self.ended.emit("\n".join([*news["failures"], *news["finding"], *warnings]) or "Done.")
        if then:
            then()
