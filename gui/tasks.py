"""Background work for the panel: one run at a time for each purpose, and none after closing."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsTask,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..core.errors import PolsarError
from ..methods.common.session import Session
from ..rasters.running.threads import on_large_stack

Results = dict[str, Any]

# A task's context and feedback must outlive it, even if the panel does not.
_unfinished: dict[QgsTask, object] = {}


def quiet_session() -> Session:
    """A session for the panel's own small jobs. The algorithms that it runs give the warnings."""
    return Session("panel", {}, {"threads": 1}, warn=lambda _: None)


class _Feedback(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__()
        self.errors: list[str] = []
        self.warnings: list[str] = []

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.errors.append(error)

    def pushWarning(self, warning: str) -> None:
        self.warnings.append(warning)


class _Call(QgsTask):
    def __init__(self, title: str, function: Callable[[], Any]) -> None:
        super().__init__(title)
        self._function = function
        self.result: Any = None
        self.error = ""

    def run(self) -> bool:
        try:
            self.result = on_large_stack(lambda _: self._function())
        except PolsarError as error:
            self.error = str(error)
        return True  # else QGIS shows a notification of its own


class Tasks(QObject):
    message = pyqtSignal(str)
    progress = pyqtSignal(float)
    busy_changed = pyqtSignal(bool)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._current: dict[str, QgsTask] = {}
        self._started: list[QgsTask] = []

    @property
    def busy(self) -> bool:
        return bool(self._current)

    def _start(self, purpose: str, task: QgsTask, needs: object, finish: Callable[[], None]) -> None:
        def ended() -> None:
            _unfinished.pop(task, None)
            if not sip.isdeleted(self) and self._current.get(purpose) is task:
                del self._current[purpose]
                try:
                    finish()
                except PolsarError as error:
                    self.message.emit(str(error))
                self.busy_changed.emit(self.busy)

        self.cancel(purpose)
        self._current[purpose] = task
        _unfinished[task] = needs
        self._started = [*(each for each in self._started if each in _unfinished), task]
        task.taskCompleted.connect(ended)
        task.taskTerminated.connect(ended)
        task.progressChanged.connect(self.progress)
        self.busy_changed.emit(True)
        QgsApplication.taskManager().addTask(task)

    def run(self, purpose: str, algorithm: str, parameters: Results, done: Callable[[Results], str]) -> None:
        """Runs a toolbox algorithm. The purpose is shown meanwhile, and then what `done` returns, with the warnings."""
        context = QgsProcessingContext()
        feedback = _Feedback()
        outcome = []
        context.setProject(QgsProject.instance())
        declared = QgsApplication.processingRegistry().algorithmById(f"polsar:{algorithm}")
        task = QgsProcessingAlgRunnerTask(declared, parameters, context, feedback)
        task.executed.connect(lambda succeeded, results: outcome.append(results) if succeeded else None)

        def finish() -> None:
            # The last warnings are on the result, and matter most.
            lines = [done(outcome[0]), *reversed(feedback.warnings)] if outcome else feedback.errors or ["Cancelled."]
            self.message.emit("\n".join(filter(None, lines)))

        self.message.emit(f"{purpose}…")
        self._start(purpose, task, (context, feedback), finish)

    def call(self, purpose: str, function: Callable[[], Any], done: Callable[[Any], None]) -> None:
        task = _Call(f"PolSAR: {purpose}", function)

        def finish() -> None:
            if task.error:
                self.message.emit(task.error)
            elif task.result is not None:
                done(task.result)

        self._start(purpose, task, None, finish)

    def cancel(self, *purposes: str) -> None:
        """Cancels the tasks of those purposes, or all. Their results are dropped."""
        for purpose in purposes or list(self._current):
            task = self._current.pop(purpose, None)
            if task is not None and not sip.isdeleted(task):
                task.cancel()
        self.busy_changed.emit(self.busy)

    def close(self) -> None:
        self.cancel()
        for task in self._started:
            if task in _unfinished and not sip.isdeleted(task):
                task.waitForFinished(5000)
