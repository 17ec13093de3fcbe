"""Chooses a back end, runs it off the calling thread, and changes to the next if it fails."""

from __future__ import annotations

import os
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from ..errors import LicenceError, SolverError
from ..run import Run
from ..words import tr
from .backend import Backend, MilpJob
from .gurobi import Gurobi
from .highs import Highs
from .scipy_highs import ScipyHighs

T = TypeVar("T")

# For each choice, the back ends to try in turn.
BACKENDS: dict[str, list[type[Backend]]] = {
    "automatic": [Gurobi, Highs, ScipyHighs],
    "gurobi": [Gurobi],
    "highs": [Highs, ScipyHighs],
}
POLL_SECONDS = 0.05
GRACE_SECONDS = 0.3  # for an interrupted solve to hand in what it has


class Solver:
    """A solver for one run. Use it in a `with` block. It starts no back end until one is needed."""

    def __init__(self, choice: str, run: Run, seed: int = 0, threads: int = 0) -> None:
        self.threads = threads or os.cpu_count() or 1
        self.overlaps = self.threads > 1  # whether a core is free for other work during a solve
        self.loaded: object = None  # the relaxation that the back end holds
        self.name = "none"  # of the last back end that started
        self._choice, self._run, self._seed = choice, run, seed
        self._untried = list(BACKENDS[choice])
        self._backend: Backend | None = None
        self._jobs: queue.SimpleQueue[Any] | None = None

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, *_: object) -> None:
        self._retire()

    def backend(self, run: Run) -> Backend:
        while self._backend is None:
            kind = self._untried[0]
            started = self._on_thread(run, partial(kind, self._seed, self.threads))
            if error := _failure(started, kind.name):
                self._give_up(error, quietly=not isinstance(error, LicenceError))
                continue
            self._backend = started.result()
            if kind is ScipyHighs and self.name != kind.name:
                self._run.advise(
                    "Solving with the HiGHS inside SciPy. For more speed, run 'Install a solver' and choose HiGHS."
                )
            self.name = kind.name
        return self._backend

    def call(
        self,
        run: Run,
        work: Callable[[Backend], T],
        meanwhile: Callable[[], object] | None = None,
        watch: Callable[[], None] | None = None,
    ) -> T:
        """Do `work` on the solver's thread, and `meanwhile` on this one. Raises OutOfTime and Cancelled."""
        if meanwhile is not None and not self.overlaps:
            meanwhile()
            meanwhile = None
        while True:
            backend = self.backend(run)
            done = self._on_thread(run, partial(work, backend), meanwhile, watch)
            error, meanwhile = _failure(done, backend.name), None
            if error is None:
                outcome: T = done.result()
                return outcome
            if backend is self._backend:  # or else `meanwhile` has met the failure first
                self._give_up(error)

    def solve(
        self,
        job: MilpJob,
        run: Run,
        collect: Callable[[], None] | None = None,
        meanwhile: Callable[[], object] | None = None,
    ) -> None:
        """Solve an integer model. `collect` is called often, and at the end, to take in the job's progress."""

        def work(backend: Backend) -> None:
            if backend.takes_cuts or not job.needs_cuts:
                backend.solve_milp(job)

        try:
            self.call(run, work, meanwhile, collect)
        finally:
            if collect is not None:
                collect()

    def _give_up(self, error: SolverError, quietly: bool = False) -> None:
        self._retire()
        if len(self._untried) == 1:
            remedy = (
                tr("Set the solver to Automatic or HiGHS. For Gurobi, 'Check solvers' says what is needed.")
                if self._choice == "gurobi"
                else tr(
                    "Run 'Install a solver' to get HiGHS (the Python package highspy), or choose the quick search, "
                    "which needs no solver."
                )
            )
            raise type(error)(f"{error} {remedy}") from error
        del self._untried[0]
        if not quietly:
            self._run.advise("{reason} Carrying on with HiGHS.", reason=error)

    def _retire(self) -> None:
        """Let the thread close the back end once it is free. A later call starts both anew."""
        if self._jobs is not None:
            if self._backend is not None:
                self._jobs.put((Future(), self._backend.close))
            self._jobs.put(None)
        elif self._backend is not None:
            self._backend.close()
        self._backend = self._jobs = self.loaded = None

    def _on_thread(
        self,
        run: Run,
        work: Callable[[], Any],
        meanwhile: Callable[[], object] | None = None,
        watch: Callable[[], None] | None = None,
    ) -> Future[Any]:
        """Run the work on the solver's thread, and wait for it to end."""
        if self._jobs is None:
            jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
            with suppress(RuntimeError):
                threading.Thread(target=_serve, args=(jobs,), name="reserve solver").start()
                self._jobs = jobs
        future: Future[Any] = Future()
        if self._jobs is None:  # there is no room for a thread, so a cancel must wait for the work
            _perform(future, work)
        else:
            self._jobs.put((future, work))
        try:
            if meanwhile is not None:
                meanwhile()
            while not wait([future], POLL_SECONDS).done:
                if watch is not None:
                    watch()
                run.check() if self._backend is not None else run.heartbeat()
        except BaseException:
            # Solvers have stages that ignore an interrupt, so never wait for one: leave it to end alone.
            if self._backend is not None:
                self._backend.interrupt()
            wait([future], GRACE_SECONDS * (self._jobs is not None))
            self._retire()
            raise
        return future


def _failure(done: Future[Any], name: str) -> SolverError | None:
    """The solver's own failure, if any. Other exceptions are faults of ours, and are not hidden."""
    error = done.exception()
    if isinstance(error, (MemoryError, RuntimeError, OSError)):
        return SolverError("{solver} failed: {error!r}.", solver=name, error=error)
    return error if isinstance(error, SolverError) else None


def _serve(jobs: queue.SimpleQueue[Any]) -> None:
    # Waking now and then lets the thread end with the interpreter, even if its Solver was never closed.
    while threading.main_thread().is_alive():
        try:
            job = jobs.get(timeout=1)
        except queue.Empty:
            continue
        if job is None:
            return
        _perform(*job)


def _perform(future: Future[Any], work: Callable[[], Any]) -> None:
    try:
        future.set_result(work())
    except BaseException as error:
        future.set_exception(error)
