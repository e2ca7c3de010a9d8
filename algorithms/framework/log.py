"""An algorithm's feedback, for a job that runs on another thread than the one that owns it."""

from __future__ import annotations

from qgis.core import QgsProcessingFeedback

from ...rasters.running.threads import AtHome


class Log:
    def __init__(self, feedback: QgsProcessingFeedback, at_home: AtHome) -> None:
        self._feedback = feedback
        self._at_home = at_home
        self._percent = -1.0

    def info(self, message: str) -> None:
        self._at_home(self._feedback.pushInfo, message)

    def warn(self, message: str) -> None:
        self._at_home(self._feedback.pushWarning, message)

    def progress(self, fraction: float) -> None:
        if int(100 * fraction) > self._percent:  # each change of thread takes time
            self._percent = int(100 * fraction)
            self._at_home(self._feedback.setProgress, 100 * fraction)

    def cancelled(self) -> bool:
        return self._feedback.isCanceled()
