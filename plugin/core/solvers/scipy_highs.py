"""The HiGHS inside SciPy, for QGIS as it comes.

It cannot restart a solve or be interrupted, and older versions block every other thread.
So a solve gets half a second here, and then starts over in a process that can be ended.
"""

from __future__ import annotations

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from ..arrays import Array
from ..errors import SolverError
from ..interpreter import find_python, run_python
from ..words import tr
from .backend import Backend, LpAnswer, MilpJob
from .model import Model, Rows

QUICK_SECONDS = 0.5
MOST_QUICK_ENTRIES = 200_000  # reading a larger model alone takes too long
SOLVED, AT_LIMIT, INFEASIBLE = 0, 1, 2


class _Interrupted(Exception):
    pass


class ScipyHighs(Backend):
    name = "HiGHS (SciPy)"

    def __init__(self, seed: int, threads: int) -> None:
        super().__init__(seed, threads)
        from . import scipy_worker

        if not hasattr(scipy.optimize, "milp"):
            raise SolverError(
                tr(
                    "No solver is installed, and SciPy {version} is too old to stand in; 1.9 would do.",
                    version=scipy.__version__,
                )
            )
        self._worker, self._interrupted = scipy_worker, False

    def load(self, model: Model) -> None:
        self._model = model  # the master copy, which follows every change by itself

    def add_rows(self, rows: Rows) -> None:
        pass

    def delete_rows(self, index: Array) -> None:
        pass

    def set_bounds(self, columns: Array, lower: Array, upper: Array) -> None:
        pass

    def solve_lp(self, seconds: float, iteration_limit: int | None) -> LpAnswer:
        found = self._solve(self._model, self._model.rows, False, iteration_limit, seconds)
        return LpAnswer(found.get("values"), found.get("duals"), infeasible=bool(found["status"] == INFEASIBLE))

    def solve_milp(self, job: MilpJob) -> None:
        # It hands in nothing until it ends, so it must end a little before the run does.
        found = self._solve(job.model, job.model.rows, True, job.node_limit, 0.95 * job.seconds)
        if "values" in found:
            job.found.append(found["values"])
        job.bound = max(job.bound, min(float(found.get("bound", -np.inf)), job.cutoff))
        job.finished = int(found["status"]) in (SOLVED, INFEASIBLE)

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
        if python is not None and seconds > QUICK_SECONDS:
            if rows.matrix.nnz <= MOST_QUICK_ENTRIES:
                found = self._worker.solve(job, QUICK_SECONDS)
                if found["status"] != AT_LIMIT or not found.get("out_of_time", True):
                    return found
            apart = self._solve_apart(python, job, max(deadline - time.monotonic() - QUICK_SECONDS, 0.01))
            if apart is not None:
                return apart
        return self._worker.solve(job, max(deadline - time.monotonic(), 0.01))

    def _solve_apart(self, python: str, job: dict[str, Any], seconds: float) -> dict[str, Any] | None:
        """None where the process cannot run."""

        def pulse() -> None:
            if self._interrupted:
                raise _Interrupted

        try:
            with tempfile.TemporaryDirectory() as folder:
                question, answer = (str(Path(folder) / name) for name in ("question.npz", "answer.npz"))
                np.savez(question, **job)
                run_python(python, [self._worker.__file__, question, answer, str(seconds)], pulse)
                with np.load(answer) as stored:
                    return dict(stored)
        except _Interrupted:
            return {"status": AT_LIMIT}
        except OSError:
            return None

    def interrupt(self) -> None:
        self._interrupted = True
