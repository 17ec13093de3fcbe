"""An executor on this program's own workers, since `multiprocessing` cannot start inside QGIS on every system."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from .channel import Channel
from .worker import Worker

WAIT_SECONDS = 0.05

_to_parent: list[Channel] = []  # in a worker, its own


class WorkerLost(Exception):
    """A worker ended while it worked on a call."""


class WorkerFrozen(WorkerLost):
    """A worker gave no sign of life, and was ended."""


def send_heartbeat() -> None:
    """Tell the pool that this worker is alive. A long call must do so often. Outside a worker it does nothing."""
    for channel in _to_parent:
        channel.send_heartbeat()


class WorkerPool(Executor):
    """An executor on worker processes.

    Where none can start, a call fails with OSError. Shutting down ends every call.
    """

    def __init__(self, size: int) -> None:
        self._threads = ThreadPoolExecutor(size, "reserve pool")
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        self._closed = threading.Event()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        return self._threads.submit(self._call, (function, arguments, keywords))

    def _call(self, call: object) -> Any:
        try:
            worker = self._idle.get_nowait()
        except queue.Empty:
            try:
                self._answer(worker := Worker(__name__))
            except WorkerLost as loss:
                raise OSError(f"it did not start: {loss}") from None
        worker.send(call)
        value, error = self._answer(worker)
        self._idle.put(worker)
        if error is not None:
            raise error
        return value

    def _answer(self, worker: Worker) -> Any:
        while not self._closed.is_set():
            ended = worker.ended
            for message in worker.received(WAIT_SECONDS):
                return message
            if ended:
                break
            if worker.is_frozen:
                worker.close()
                raise WorkerFrozen("it stopped answering")
        worker.close()
        raise WorkerLost(worker.noise)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        self._closed.set()
        self._threads.shutdown(cancel_futures=cancel_futures)
        while not self._idle.empty():
            self._idle.get().close()


def serve(channel: Channel) -> None:
    _to_parent.append(channel)
    channel.send("ready")
    while True:
        channel.send_heartbeat()
        calls: Any = channel.received(1)
        for function, arguments, keywords in calls:
            try:
                channel.send((function(*arguments, **keywords), None))
            except Exception as error:
                channel.send((None, error))
