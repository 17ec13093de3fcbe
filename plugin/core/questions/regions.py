"""Solves separate problems side by side: on the planner's executor, on our own workers, or here.

Each is sent alone. One whose worker is lost is sent again; should an executor break, the next in that order takes over.
"""

from __future__ import annotations

import os
import time
import traceback
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass, replace
from typing import Any, Union

from ..errors import Cancelled, ReserveError, SolverError
from ..model.problem import Problem
from ..model.settings import Settings
from ..result import Result
from ..run import Monitor, Run, Silent, out_of_memory
from ..workers.pool import WorkerFrozen, WorkerPool, send_heartbeat
from .compact import select_reserve

MAX_TRIES = 3  # for a region whose worker dies
WAIT_SECONDS = 0.02  # between two looks at the workers
MAX_WORKERS = 16
OVERDUE_SECONDS = 60  # beyond twice the time limit with no answer at all, the planner's executor is taken for frozen

Outcome = Union[Result, ReserveError]


class _Heartbeat(Monitor):
    def progress(self, fraction: float) -> None:
        send_heartbeat()


def solve_region(problem: Problem, settings: Settings, monitor: Monitor | None = None) -> Outcome:
    """What a worker runs. An error comes back as a value, so that it is not taken for a lost worker."""
    try:
        return select_reserve(problem, settings, Run(monitor or _Heartbeat()), quiet=True)
    except ReserveError as error:
        return error
    except MemoryError:
        return out_of_memory()
    except Cancelled:
        raise
    except Exception:  # a fault of ours must not cost the other regions either
        return SolverError("Something went wrong. Please report this: {details}", details=traceback.format_exc())


@dataclass
class _Sent:
    problem: Problem
    settings: Settings
    executor: Any
    future: Future[Outcome] | None  # None where it is to be solved here
    tries: int


class Dispatcher:
    """Sends regions, or scenarios, to an executor, and gathers their outcomes.

    Use it in a `with` block. `executor` is any of `concurrent.futures`, or a Dask client; it is left running.
    """

    def __init__(self, count: int, settings: Settings, run: Run, executor: Any = None) -> None:
        self.settings, self.run, self.sent = settings, run, dict[str, _Sent]()
        self.cores = settings.threads or os.cpu_count() or 1
        self.size = min(self.cores, count, MAX_WORKERS)
        self.pool = WorkerPool(self.size) if self.size > 1 else None
        if hasattr(executor, "get_executor"):
            executor = executor.get_executor(pure=False)
        self.executors = [one for one in (executor, self.pool) if one is not None]
        self._last_news = time.monotonic()

    def __enter__(self) -> Dispatcher:
        return self

    def __exit__(self, *_: object) -> None:
        for sent in self.sent.values():
            if sent.future is not None:
                sent.future.cancel()
        if self.pool is not None:
            self.pool.shutdown()

    def send(self, name: str, problem: Problem, settings: Settings | None = None, tries: int = 1) -> None:
        self._last_news, settings = time.monotonic(), settings or self.settings
        while self.executors:
            executor = self.executors[0]
            threads = self.cores // self.size if executor is self.pool else self.settings.threads or 1
            try:
                future = executor.submit(solve_region, problem, replace(settings, threads=threads))
            except Exception as error:  # each kind of executor has errors of its own
                self._give_up(executor, error)
                continue
            self.sent[name] = _Sent(problem, settings, executor, future, tries)
            return
        self.sent[name] = _Sent(problem, settings, None, None, tries)

    def _give_up(self, executor: Any, error: BaseException) -> None:
        if executor in self.executors:
            self.executors.remove(executor)
            if executor is self.pool:
                self.run.detail("A worker did not start: {why}", why=error)
            else:
                self.run.warn("The executor failed ({error!r}). The rest are solved here.", error=error)

    def finished(self, wait: bool) -> Iterator[tuple[str, Outcome]]:
        """The regions that have ended; with `wait`, all of them, unless the run is stopped."""
        while True:
            for name, sent in list(self.sent.items()):
                ready = wait and not self.run.monitor.stopped() if sent.future is None else sent.future.done()
                if ready and (outcome := self._outcome(name, self.sent.pop(name))) is not None:
                    yield name, outcome
                    self._last_news = time.monotonic()
            if not (wait and self.sent) or self.run.monitor.stopped():
                return
            self.run.heartbeat()
            longest = max(sent.settings.time_limit for sent in self.sent.values())
            if time.monotonic() - self._last_news > 2 * longest + OVERDUE_SECONDS:
                self._take_back()
            time.sleep(WAIT_SECONDS)

    def _take_back(self) -> None:
        """Take the regions back from the planner's executor, whose workers have no heartbeat."""
        for name, sent in list(self.sent.items()):
            if sent.future is not None and sent.executor is not self.pool:
                sent.future.cancel()
                self._give_up(sent.executor, TimeoutError("it stopped answering"))
                self.send(name, sent.problem, sent.settings, sent.tries)

    def _outcome(self, name: str, sent: _Sent) -> Outcome | None:
        """The outcome of a region that has ended. None where it has been sent again."""
        if sent.future is None:
            return solve_region(sent.problem, sent.settings, Silent(self.run))
        error = BrokenExecutor("cancelled") if sent.future.cancelled() else sent.future.exception()
        if isinstance(error, WorkerFrozen):
            self.run.log("The worker for {name} stopped answering, so it is solved here.", name=name)
            self.sent[name] = replace(sent, executor=None, future=None)
        elif isinstance(error, (BrokenExecutor, OSError, ImportError)):
            self._give_up(sent.executor, error)
            self.send(name, sent.problem, sent.settings, sent.tries)
        elif error is None:
            return sent.future.result()
        elif sent.tries < MAX_TRIES:
            self.run.log("The worker for {name} was lost ({error!r}), so it is tried again.", name=name, error=error)
            self.send(name, sent.problem, sent.settings, sent.tries + 1)
        else:
            return SolverError(
                "Its worker was lost {count} times ({error!r}). Memory may be short: use fewer threads (THREADS).",
                count=MAX_TRIES,
                error=error,
            )
        return None
