"""Work in the background, which the panel looks in on. No signal crosses between the threads."""

from __future__ import annotations

import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from qgis.core import QgsApplication, QgsTask
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer

from ..plugin.core.arrays import Mask
from ..plugin.core.errors import Cancelled, ReserveError
from ..plugin.core.run import Monitor
from ..plugin.core.words import tr

LOOK_MILLISECONDS = 50  # between looks at whether it has ended
PROGRESS_SECONDS = 0.25  # between reports on its progress
SHUTDOWN_SECONDS = 10


class Watch(Monitor):
    """Holds the latest state of a solve."""

    def __init__(self, task: Work) -> None:
        self.task, self.started = task, time.monotonic()
        self.best: Mask | None = None
        self.history: list[tuple[float, float, float]] = []
        self.stop, self.lines = False, list[str]()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def log(self, text: str) -> None:
        self.lines.append(text)

    warn = log

    def progress(self, fraction: float) -> None:
        self.task.setProgress(100 * fraction)

    def improved(self, selected: Mask | None, cost: float, bound: float) -> None:
        self.best = self.best if selected is None else selected
        self.history.append((self.elapsed, cost, bound))

    def cancelled(self) -> bool:
        return bool(self.task.isCanceled())

    def stopped(self) -> bool:
        return self.stop


class Work(QgsTask):
    def __init__(self, title: str) -> None:
        flags = QgsTask.Flag
        super().__init__(title, flags.CanCancel | getattr(flags, "Silent", flags.CanCancel))  # silent from QGIS 3.26
        self.watch, self.error = Watch(self), ""
        self.began, self.ended = threading.Event(), threading.Event()

    def work(self) -> None:
        raise NotImplementedError

    def run(self) -> bool:
        self.began.set()
        try:
            self.work()
        except ReserveError as error:
            self.error = str(error)
        except Cancelled:
            self.error = tr("Cancelled.")
        except Exception:  # an exception that leaves a task takes QGIS down
            self.error = tr("Something went wrong. Please report this: {details}", details=traceback.format_exc())
        finally:
            self.ended.set()
        return not self.isCanceled()  # the panel shows errors, so QGIS need not announce a failure


class Runner(QObject):
    """Runs one piece of work at a time. A new one takes the place of the last."""

    def __init__(self, parent: QObject, on_progress: Callable[[], object] = lambda: None) -> None:
        super().__init__(parent)
        self.task: Any = None
        self._abandoned: list[Work] = []  # cancelled, and kept alive until their threads end
        self._on_progress, self._next_progress = on_progress, 0.0
        self._on_end: Callable[[Any], object] = lambda _: None
        self._timer = QTimer(self, interval=LOOK_MILLISECONDS, timeout=self._look)

    def start(self, task: Work, on_end: Callable[[Any], object]) -> None:
        self.abandon()
        self.task, self._on_end = task, on_end
        self._timer.start()
        QgsApplication.taskManager().addTask(task)

    def _look(self) -> None:
        task = self.task
        if task.ended.is_set() or sip.isdeleted(task) or task.status() == QgsTask.TaskStatus.Terminated:
            self.task = None
            self._timer.stop()
            self._on_end(task)
        elif time.monotonic() >= self._next_progress:
            self._on_progress()
            self._next_progress = time.monotonic() + PROGRESS_SECONDS

    def abandon(self) -> None:
        self._timer.stop()
        self._abandoned = [task for task in self._abandoned if not sip.isdeleted(task)]
        if self.task is not None and not sip.isdeleted(self.task):
            self.task.cancel()
            self._abandoned.append(self.task)
        self.task = None

    def shut_down(self) -> None:
        """No thread may still be in the plugin's code once that is unloaded."""
        self.abandon()
        for task in self._abandoned:
            if task.began.is_set():
                task.ended.wait(SHUTDOWN_SECONDS)
