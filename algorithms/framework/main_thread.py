"""Asks QGIS's main thread, which owns the project's layers, to do something."""

from __future__ import annotations

import functools
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QThread, pyqtSignal, pyqtSlot

from ...rasters.running.threads import settle


class _Courier(QObject):
    asked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.moveToThread(QCoreApplication.instance().thread())
        self.asked.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @pyqtSlot(object)
    def _deliver(self, errand: Callable[[], None]) -> None:
        errand()


_courier = functools.cache(_Courier)


def on_main_thread(function: Callable[[], Any], seconds: float, *, even_late: bool = False) -> bool:
    """False if the main thread did not get to it in time, as when a script blocks it to wait for this thread.

    The function is then dropped, unless it is wanted `even_late`.
    """
    if QThread.currentThread() == QCoreApplication.instance().thread():
        function()
        return True
    answer: Future[Any] = Future()
    _courier().asked.emit(lambda: settle(answer, function) if answer.set_running_or_notify_cancel() else None)
    if not wait([answer], seconds).done and (even_late or answer.cancel()):
        return False
    answer.result()
    return True
