"""Gurobi, through gurobipy, on whatever licence the user has."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ..arrays import Indices, Values
from ..errors import LicenceError, SolverError
from ..tolerances import INTEGRALITY_TOLERANCE
from .backend import Backend, LpAnswer, MilpJob
from .model import Model, Rows

SIZE_LIMIT_EXCEEDED = 10010  # Gurobi's error code
NO_LICENCE = 10009  # likewise
NODES_BETWEEN_CUTS = 5
MAX_NODES_WITHOUT_CUTS = 20  # a search that has not asked for any by then never will, and ours is better


class Gurobi(Backend):
    name = "Gurobi"
    takes_cuts = True

    def __init__(self, seed: int, threads: int) -> None:
        super().__init__(seed, threads)
        try:
            import gurobipy
        except Exception as error:  # a binary that does not fit this computer fails in many ways
            raise SolverError(
                "Gurobi (the Python package gurobipy) is not installed, or does not load: {error}.", error=error
            ) from error
        self._gurobipy = gurobipy
        self._lp: Any = None
        self._running: Any = None
        try:
            self._env = gurobipy.Env(empty=True)
            self._env.setParam("OutputFlag", 0)
            self._env.start()  # reads the user's licence file, which may name a Compute Server
            with gurobipy.Model(env=self._env) as probe:
                # A remote search makes no node callbacks, so it would get no cuts.
                self.takes_cuts = not (
                    probe.Params.ComputeServer or probe.Params.CSManager or probe.Params.CloudAccessID
                )
        except gurobipy.GurobiError as error:
            raise LicenceError("Gurobi has no working licence ({error}).", error=error) from error

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except self._gurobipy.GurobiError as error:
            if error.errno == SIZE_LIMIT_EXCEEDED:
                raise LicenceError("This problem is larger than the Gurobi licence allows.") from error
            if error.errno == NO_LICENCE:
                raise LicenceError("Gurobi has no working licence ({error}).", error=error) from error
            raise SolverError("Gurobi failed: {error}.", error=error) from error

    def _build(self, model: Model, integer: bool) -> tuple[Any, Any]:
        built = self._gurobipy.Model(env=self._env)
        built.Params.Seed, built.Params.Threads = self.seed, self.threads
        kinds = np.where(model.integer & integer, "I", "C")
        variables = built.addMVar(model.width, lb=model.lower, ub=model.upper, obj=model.cost, vtype=kinds)
        self._add(built, variables, model.rows)
        return built, variables

    def _add(self, built: Any, variables: Any, rows: Rows) -> None:
        if len(rows):
            at_least = np.isfinite(rows.lower)
            senses = np.where(rows.lower == rows.upper, "=", np.where(at_least, ">", "<"))
            built.addMConstr(rows.matrix, variables, senses, np.where(at_least, rows.lower, rows.upper))
        built.update()

    def load(self, model: Model) -> None:
        with self._plain_errors():
            if self._lp is not None:
                self._lp.dispose()
            self._lp, self._variables = self._build(model, integer=False)
            self._lp.Params.Method = 1  # dual simplex, which restarts well after cuts and branching

    def add_rows(self, rows: Rows) -> None:
        with self._plain_errors():
            self._add(self._lp, self._variables, rows)

    def delete_rows(self, index: Indices) -> None:
        with self._plain_errors():
            constraints = self._lp.getConstrs()
            self._lp.remove([constraints[row] for row in index])
            self._lp.update()

    def set_bounds(self, columns: Indices, lower: Values, upper: Values) -> None:
        with self._plain_errors():
            changed = self._variables[columns]
            changed.LB, changed.UB = lower, upper

    def solve_lp(self, seconds: float, iteration_limit: int | None) -> LpAnswer:
        lp, known = self._lp, self._gurobipy.GRB
        with self._plain_errors():
            lp.Params.TimeLimit = min(seconds, known.INFINITY)
            lp.Params.IterationLimit = iteration_limit or known.INFINITY
            self._running = lp
            lp.optimize()
            answer = LpAnswer(infeasible=lp.Status in (known.INFEASIBLE, known.INF_OR_UNBD))
            if lp.Status == known.OPTIMAL:
                answer.values, answer.duals = self._variables.X, np.array(lp.getAttr("Pi", lp.getConstrs()))
            return answer

    def solve_milp(self, job: MilpJob) -> None:
        known = self._gurobipy.GRB
        with self._plain_errors():
            built, variables = self._build(job.model, integer=True)
            with built:
                built.Params.TimeLimit = min(job.seconds, known.INFINITY)
                built.Params.MIPGap, built.Params.MIPGapAbs = 0, job.absolute_gap
                built.Params.IntFeasTol = built.Params.FeasibilityTol = INTEGRALITY_TOLERANCE / 10
                built.Params.Cutoff = min(job.cutoff, known.INFINITY)
                built.Params.NodeLimit = job.node_limit or known.INFINITY
                built.Params.PreCrush = int(job.separate is not None)
                if job.start is not None:
                    variables.Start = np.where(np.isnan(job.start), known.UNDEFINED, job.start)
                failures: list[BaseException] = []
                self._running = built
                try:
                    built.optimize(self._callback(job, variables.tolist(), failures))
                finally:
                    self._running = None
                if failures:  # gurobipy would swallow it, and might then report an optimum
                    raise failures[0]
                if built.SolCount:
                    job.found.append(variables.X)
                if built.Status in (known.OPTIMAL, known.INFEASIBLE, known.INF_OR_UNBD, known.CUTOFF):
                    job.finished = True
                elif built.Status not in (known.TIME_LIMIT, known.INTERRUPTED, known.NODE_LIMIT):
                    raise SolverError("Gurobi stopped with status {status}. Try another seed.", status=built.Status)

    def _callback(self, job: MilpJob, variables: list[Any], failures: list[BaseException]) -> Any:
        known = self._gurobipy.GRB
        event = known.Callback

        def add_cuts(built: Any) -> None:
            if job.separate is None or built.cbGet(event.MIPNODE_STATUS) != known.OPTIMAL:
                return
            if built.cbGet(event.MIPNODE_NODCNT) % NODES_BETWEEN_CUTS:
                return
            cuts = job.separate(np.array(built.cbGetNodeRel(variables)))
            for row, lower in zip(cuts.matrix, cuts.lower):
                terms = self._gurobipy.LinExpr(row.data.tolist(), [variables[column] for column in row.indices])
                built.cbCut(terms >= lower)

        asked_for_cuts = job.separate is None

        def callback(built: Any, where: int) -> None:
            nonlocal asked_for_cuts
            try:
                if job.enough:
                    built.terminate()
                elif where == event.MIP:
                    job.bound = max(job.bound, min(built.cbGet(event.MIP_OBJBND), job.cutoff))
                    if not asked_for_cuts and built.cbGet(event.MIP_NODCNT) > MAX_NODES_WITHOUT_CUTS:
                        self.takes_cuts = False
                        built.terminate()
                elif where == event.MIPSOL:
                    job.found.append(np.array(built.cbGetSolution(variables)))
                elif where == event.MIPNODE:
                    asked_for_cuts = True
                    add_cuts(built)
                    if job.better is not None and (values := job.better()) is not None:
                        built.cbSetSolution(variables, np.where(np.isnan(values), known.UNDEFINED, values).tolist())
            except BaseException as error:
                failures.append(error)
                built.terminate()

        return callback

    def interrupt(self) -> None:
        running = self._running
        if running is not None:
            with suppress(self._gurobipy.GurobiError):  # it has ended or failed already
                running.terminate()

    def close(self) -> None:
        self._running = None
        if self._lp is not None:
            self._lp.dispose()
        self._env.dispose()
