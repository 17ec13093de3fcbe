"""The HiGHS inside SciPy, for QGIS as it comes.

It cannot restart a solve or be interrupted, and older versions block every other thread.
So a solve gets half a second here, and then starts over in a process that can be ended.
With several threads it can hang at exit on Windows. Where it cannot be kept to one, it runs in that process only.
"""

from __future__ import annotations

import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from ..arrays import Indices, Values
from ..errors import SolverError
from ..workers.interpreter import find_python, start_python
from .backend import Backend, LpAnswer, MilpJob
from .model import Model, Rows

QUICK_SECONDS = 0.5  # a longer solve goes to another process, since SciPy's cannot be interrupted
MAX_QUICK_ENTRIES = 200_000  # reading a larger model alone takes too long
HANGS_AT_EXIT = sys.platform == "win32"
TIME_SHARE = 0.95  # of the time left: it must end by itself, to hand in what it has
MIN_SECONDS = 0.01  # for any solve


class ScipyHighs(Backend):
    name = "HiGHS (SciPy)"

    def __init__(self, seed: int, threads: int) -> None:
        super().__init__(seed, threads)
        try:
            from . import scipy_worker
        except Exception as error:  # a binary that does not fit this computer fails in many ways
            raise SolverError("No solver is installed, and SciPy's does not load: {error}.", error=error) from error
        if not hasattr(scipy.optimize, "milp"):
            raise SolverError(
                "No solver is installed, and SciPy {version} is too old to serve as one; version 1.9 or later is "
                "needed.",
                version=scipy.__version__,
            )
        self._worker, self._interrupted = scipy_worker, False
        self._safe_here = scipy_worker.keep_to_one_thread() or not HANGS_AT_EXIT
        self._process: Any = None
        self._cleanup = ExitStack()

    def load(self, model: Model) -> None:
        self._model = model  # the master copy, which follows every change by itself

    def add_rows(self, rows: Rows) -> None:
        pass

    def delete_rows(self, index: Indices) -> None:
        pass

    def set_bounds(self, columns: Indices, lower: Values, upper: Values) -> None:
        pass

    def solve_lp(self, seconds: float, iteration_limit: int | None) -> LpAnswer:
        found = self._solve(self._model, self._model.rows, False, iteration_limit, seconds)
        return LpAnswer(
            found.get("values"), found.get("duals"), infeasible=bool(found["status"] == self._worker.INFEASIBLE)
        )

    def solve_milp(self, job: MilpJob) -> None:
        # It hands in nothing until it ends, so it must end a little before the run does.
        found = self._solve(job.model, job.model.rows, True, job.node_limit, TIME_SHARE * job.seconds)
        if "values" in found:
            job.found.append(found["values"])
        job.bound = max(job.bound, min(float(found.get("bound", -np.inf)), job.cutoff))
        job.finished = int(found["status"]) in (self._worker.SOLVED, self._worker.INFEASIBLE)
        if not job.finished and found["status"] != self._worker.AT_LIMIT and job.node_limit is None:
            raise SolverError("HiGHS refused the model. Check the costs and amounts for extreme values.")

    def _solve(self, model: Model, rows: Rows, integer: bool, limit: int | None, seconds: float) -> dict[str, Any]:
        job = {
            "cost": model.cost,
            "lower": model.lower,
            "upper": model.upper,
            "integer": model.integer & integer,
            "row_lower": rows.lower,
            "row_upper": rows.upper,
            "data": rows.matrix.data,
            "indices": rows.matrix.indices,
            "indptr": rows.matrix.indptr,
            "limit": limit or 0,
        }
        deadline, python = time.monotonic() + seconds, find_python()
        if python is not None and (seconds > QUICK_SECONDS or not self._safe_here):
            if self._safe_here and self._process is None and rows.matrix.nnz <= MAX_QUICK_ENTRIES:
                found = self._worker.solve(job, QUICK_SECONDS)
                if found["status"] != self._worker.AT_LIMIT or not found.get("out_of_time", True):
                    return found
            with suppress(OSError):  # the process cannot run
                return self._solve_apart(python, job, max(deadline - time.monotonic() - QUICK_SECONDS, MIN_SECONDS))
        if self._interrupted:
            return {"status": self._worker.AT_LIMIT}
        return self._worker.solve(job, max(deadline - time.monotonic(), MIN_SECONDS))

    def _solve_apart(self, python: str, job: dict[str, Any], seconds: float) -> dict[str, Any]:
        if self._process is None:
            folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory()))
            self._files = [str(folder / name) for name in ("question.npz", "answer.npz")]
            self._process = self._cleanup.enter_context(start_python(python, [self._worker.__file__, *self._files]))
            self._cleanup.callback(self._process.kill)
        np.savez(self._files[0], **job)
        self._process.stdin.write(f"{seconds}\n".encode())
        self._process.stdin.flush()
        if self._interrupted or not any(line.strip() == self._worker.DONE.encode() for line in self._process.stdout):
            raise ChildProcessError
        with np.load(self._files[1]) as stored:
            return dict(stored)

    def interrupt(self) -> None:
        self._interrupted = True
        if self._process is not None:
            self._process.kill()

    def close(self) -> None:
        with suppress(OSError):
            self._cleanup.close()
