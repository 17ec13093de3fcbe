"""The clock, the log and the cancel button, as the core sees them."""

from __future__ import annotations

import copy
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .arrays import Mask
from .errors import Cancelled, ReserveError, SolverError, TimeLimitError
from .tolerances import NEGLIGIBLE
from .words import tr

HEARTBEAT_SECONDS = 0.05  # between two reports to the listener, which may cancel
OVERTIME_SECONDS = 1.0  # half of what a question may take beyond its time limit
OVERTIME_SHARE = 0.05  # and this share of the limit on top
GAP_WEIGHT = 0.8  # how far closing the gap alone moves the progress bar


class Monitor:
    """Watches a run. Override what you need; every call comes on the thread that started the run."""

    def log(self, text: str) -> None:
        """Receive a line for the log."""

    def warn(self, text: str) -> None:
        """Receive something that the planner should know before trusting the result."""

    def progress(self, fraction: float) -> None:
        """Receive the progress, from 0 to 1. It comes many times a second, so that a dialog can stay responsive."""

    def improved(self, selected: Mask | None, cost: float, bound: float) -> None:
        """The best reserve or the bound has changed."""

    def cancelled(self) -> bool:
        """True to end the run with no result."""
        return False

    def stopped(self) -> bool:
        """True to end the run and keep the best reserve so far."""
        return False


class OutOfTime(Exception):
    """Unwinds a method at the time limit. What it has recorded so far is the answer."""


class Run:
    def __init__(self, monitor: Monitor | None = None, seconds: float = float("inf")) -> None:
        self.monitor = monitor or Monitor()
        self.started = time.monotonic()
        self.deadline = self.started + seconds
        self.warnings: list[str] = []
        self.failures: list[ReserveError] = []  # that ended a solve early
        self.detailed = False
        self.effort: Counter[str] = Counter()  # rounds, cuts and subproblems that are not yet charged to a routine
        self.closed_share = 0.0  # of the first gap
        self.on_heartbeat: Callable[[], None] | None = None
        self._advice: set[str] = set()
        self._bar = (0.0, 1.0)
        self._next_heartbeat = 0.0
        self._firm: Run | None = None
        self._overtime_ends = float("inf")
        self._is_unhurried = False

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return 0.0 if self.monitor.stopped() else max(self.deadline - time.monotonic(), 0.0)

    @property
    def spent(self) -> float:
        """The share of its time that has gone."""
        return min(self.elapsed / max(self.deadline - self.started, NEGLIGIBLE), 1.0)

    def stage(self, seconds: float = float("inf"), first: float = 0.0, last: float = 1.0) -> Run:
        """A run inside this one, with its own time limit and its own stretch of the progress bar."""
        stage = copy.copy(self)
        stage.started = time.monotonic()
        stage.deadline = min(self.deadline, stage.started + seconds)
        stage.closed_share = 0.0
        start, end = self._bar
        stage._bar = (start + first * (end - start), start + last * (end - start))
        return stage

    def firm(self) -> Run:
        """A stage for optional work: at its time limit, even the search for a first reserve ends."""
        stage = self.stage()
        stage._firm = self
        return stage

    def unhurried(self) -> Run:
        """A stage of the search for a first reserve, for work that would otherwise end at the time limit."""
        twin = copy.copy(self)
        twin._is_unhurried = True
        return twin

    def with_overtime(self, whole: Run | None = None) -> Run:
        """A stage for a question that has its reserve: soon after the `whole` time limit, even a first search ends."""
        twin, whole = copy.copy(self), whole or self
        overtime = OVERTIME_SECONDS + OVERTIME_SHARE * max(whole.deadline - whole.started, 0)
        twin._overtime_ends = min(self._overtime_ends, whole.deadline + overtime)
        return twin

    @property
    def is_over(self) -> bool:
        """Whether the overtime has run out too."""
        return time.monotonic() > self._overtime_ends

    def log(self, text: str, /, **values: object) -> None:
        """Write a line to the log. Here and below, the text passes through `tr`."""
        self.monitor.log(tr(text, **values))

    def detail(self, text: str, /, **values: object) -> None:
        if self.detailed:
            self.log(text, **values)

    def advise(self, text: str, /, **values: object) -> None:
        """Log some advice once, however many solves the run has."""
        if (text := tr(text, **values)) not in self._advice:
            self._advice.add(text)
            self.monitor.log(text)

    def note(self, text: str, /, **values: object) -> None:
        """Log something that is worth keeping with the result, but no cause for alarm."""
        self.warnings.append(tr(text, **values))
        self.monitor.log(self.warnings[-1])

    def warn(self, text: str, /, **values: object) -> None:
        if (text := tr(text, **values)) not in self.warnings:
            self.warnings.append(text)
            self.monitor.warn(text)

    def heartbeat(self) -> None:
        """Move the progress bar, and honour a cancel."""
        now = time.monotonic()
        if now >= self._next_heartbeat:
            self._next_heartbeat = now + HEARTBEAT_SECONDS
            (start, end), left = self._bar, (1 - self.spent) * (1 - GAP_WEIGHT * self.closed_share)
            self.monitor.progress(start + (end - start) * (1 - left))
            if self.on_heartbeat is not None:
                self.on_heartbeat()
        if self.monitor.cancelled():
            raise Cancelled
        if now > self._overtime_ends or (self._firm is not None and self._firm.remaining <= 0):
            raise OutOfTime

    def check(self) -> None:
        """Do what `heartbeat` does, and also honour the time limit."""
        self.heartbeat()
        if self.remaining <= 0 and not self._is_unhurried:
            raise OutOfTime

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Guard a solve. If time runs out or the solver fails, what has been recorded so far is the answer."""
        try:
            yield
        except (OutOfTime, TimeLimitError):
            pass
        except (SolverError, MemoryError) as error:
            self.failures.append(error if isinstance(error, SolverError) else out_of_memory())
            self.warn(tr("The solve ended early, and keeps the best that it had found. {why}", why=self.failures[-1]))


class Silent(Monitor):
    """Says nothing, but hears the cancel and stop buttons of a run."""

    def __init__(self, run: Run) -> None:
        self.run = run

    def cancelled(self) -> bool:
        self.run.heartbeat()
        return False

    def stopped(self) -> bool:
        return self.run.monitor.stopped()


def out_of_memory() -> ReserveError:
    return ReserveError(
        "The computer ran out of memory. Close other programs, use larger units, or plan region by region."
    )
