"""HiGHS, through highspy."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Indices, Values
from ..errors import SolverError
from ..tolerances import INTEGRALITY_TOLERANCE
from .backend import Backend, LpAnswer, MilpJob
from .model import Model, Rows

NO_LIMIT = 2**31 - 1  # the largest value that an integer option takes


class Highs(Backend):
    name = "HiGHS"

    def __init__(self, seed: int, threads: int) -> None:
        super().__init__(seed, threads)
        try:
            import highspy

            trial = highspy.Highs()
        except Exception as error:  # a binary that does not fit this computer fails in many ways
            raise SolverError(
                "HiGHS (the Python package highspy) is not installed, or does not load: {error}.", error=error
            ) from error
        if not hasattr(trial, "cbMipInterrupt"):
            raise SolverError("The installed highspy is too old; 1.8 or later is needed.")
        self._highspy = highspy
        self._lp: Any = None
        self._running: Any = None
        self._interrupted = False

    def _build(self, model: Model) -> Any:
        highs = self._highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("random_seed", self.seed)
        highs.addVars(model.width, model.lower, model.upper)
        highs.changeColsCost(model.width, np.arange(model.width, dtype=np.int32), model.cost)
        self._add(highs, model.rows)
        return highs

    def _add(self, highs: Any, rows: Rows) -> None:
        entries = rows.matrix
        status = highs.addRows(
            len(rows), rows.lower, rows.upper, entries.nnz, entries.indptr[:-1], entries.indices, entries.data
        )
        if status == self._highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the model. Check the costs and amounts for extreme values.")

    def load(self, model: Model) -> None:
        self._lp = self._build(model)

    def add_rows(self, rows: Rows) -> None:
        self._add(self._lp, rows)

    def delete_rows(self, index: Indices) -> None:
        self._lp.deleteRows(len(index), index.astype(np.int32))

    def set_bounds(self, columns: Indices, lower: Values, upper: Values) -> None:
        self._lp.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def _run(self, highs: Any, seconds: float) -> Any:
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)  # its clock runs on across solves
        self._running, self._interrupted = highs, False
        highs.run()
        return highs.getModelStatus()

    def solve_lp(self, seconds: float, iteration_limit: int | None) -> LpAnswer:
        highs, known = self._lp, self._highspy.HighsModelStatus
        highs.setOptionValue("simplex_iteration_limit", iteration_limit or NO_LIMIT)
        infeasible = (known.kInfeasible, known.kUnboundedOrInfeasible)
        status = self._run(highs, seconds)
        if status not in (known.kOptimal, known.kTimeLimit, known.kIterationLimit, *infeasible):
            highs.clearSolver()  # numerical trouble usually comes from the old basis
            status = self._run(highs, seconds)
        answer = LpAnswer(infeasible=status in infeasible)
        solution = highs.getSolution()
        if solution.dual_valid and not answer.infeasible:
            answer.duals = np.array(solution.row_dual)
        if status in (known.kOptimal, known.kUnknown) and solution.value_valid:
            answer.values = np.array(solution.col_value)
        return answer

    def solve_milp(self, job: MilpJob) -> None:
        highs, known = self._build(job.model), self._highspy.HighsModelStatus
        integral = np.flatnonzero(job.model.integer).astype(np.int32)
        highs.changeColsIntegrality(len(integral), integral, np.ones(len(integral), np.uint8))
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", job.absolute_gap)
        highs.setOptionValue("mip_feasibility_tolerance", INTEGRALITY_TOLERANCE)
        highs.setOptionValue("mip_max_nodes", job.node_limit or NO_LIMIT)
        highs.setOptionValue("objective_bound", float(job.cutoff))
        if job.start is not None and job.cutoff == np.inf:
            given = np.flatnonzero(~np.isnan(job.start)).astype(np.int32)
            highs.setSolution(len(given), given, job.start[given])

        def on_progress(event: Any) -> None:
            job.bound = max(job.bound, min(event.data_out.mip_dual_bound, job.cutoff))
            if self._interrupted or job.enough:
                event.interrupt()

        def on_solution(event: Any) -> None:
            values = np.array(event.data_out.mip_solution)
            if values.shape == (job.model.width,):  # early versions of highspy pass no array
                job.found.append(values)

        highs.cbMipInterrupt.subscribe(on_progress)
        highs.cbMipImprovingSolution.subscribe(on_solution)
        status = self._run(highs, job.seconds)
        info = highs.getInfo()
        if info.primal_solution_status == 2:
            job.found.append(np.array(highs.getSolution().col_value))
        if status in (known.kOptimal, known.kInfeasible, known.kUnboundedOrInfeasible, known.kObjectiveBound):
            job.finished = True
        elif status not in (known.kTimeLimit, known.kInterrupt, known.kSolutionLimit):
            raise SolverError("HiGHS stopped with status {status}. Try another seed.", status=status.name)

    def interrupt(self) -> None:
        # The simplex reads its time limit at every iteration; a Python callback there would be slow.
        self._interrupted = True
        if self._running is not None:
            self._running.setOptionValue("time_limit", 0.0)

    def close(self) -> None:
        self._lp = self._running = None
