"""A linear relaxation that changes between solves, with bounds that do not rest on solver tolerances."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import SolverError
from ..run import OutOfTime, Run
from ..words import tr
from .backend import Backend, LpAnswer
from .model import Model, Rows
from .solver import Solver


@dataclass
class Relaxed:
    bound: float  # infinite where there is no solution
    values: Array
    duals: Array
    reduced_costs: Array
    iterations: int
    complete: bool  # false where an iteration limit cut the solve short, and `values` mean nothing


class Relaxation:
    """The model is the master copy, so another back end can take over with every cut in place."""

    def __init__(self, model: Model, solver: Solver, run: Run) -> None:
        self.model, self.solver, self.run = model, solver, run
        self.iterations = 0
        self._pending: list[Callable[[Backend], None]] = []
        self._basis: Any = None

    def add(self, rows: Rows) -> None:
        if len(rows):
            self.model.require(rows)
            self._pending.append(lambda backend: backend.add_rows(rows))

    def delete(self, doomed: Array) -> None:
        if doomed.any():
            self.model.keep_rows(~doomed)
            self._pending.append(lambda backend: backend.delete_rows(np.flatnonzero(doomed)))

    def set_bounds(self, lower: Array, upper: Array) -> None:
        changed = np.flatnonzero((lower != self.model.lower) | (upper != self.model.upper))
        if len(changed):
            low, high = lower[changed], upper[changed]
            self.model.lower[changed], self.model.upper[changed] = low, high
            self._pending.append(lambda backend: backend.set_bounds(changed, low, high))

    def solve(self, iteration_limit: int | None = None, meanwhile: Callable[[], None] | None = None) -> Relaxed:
        """A solve with an iteration limit is a trial: the next solve starts where this one did."""
        self.run.check()
        pending, self._pending = self._pending, []
        rows, seconds = self.model.rows, self.run.remaining

        def work(backend: Backend) -> LpAnswer:
            if self.solver.loaded is not self:
                backend.load(self.model)
                self.solver.loaded, self._basis = self, None
            else:
                if self._basis is not None:
                    backend.restore(self._basis)
                for change in pending:
                    change(backend)
            if iteration_limit is None:
                self._basis = None
            elif self._basis is None:
                self._basis = backend.basis()
            return backend.solve_lp(seconds, iteration_limit)

        answer = self.solver.call(self.run, work, meanwhile)
        self.iterations += answer.iterations
        nothing = np.zeros(self.model.width)
        if answer.infeasible:
            return Relaxed(np.inf, nothing, np.zeros(len(rows)), nothing, answer.iterations, True)
        if answer.values is None and iteration_limit is None:
            if self.run.remaining < 1:
                raise OutOfTime
            raise SolverError(tr("The solver could not solve a relaxation. Try another seed, or round extreme costs."))
        duals = np.zeros(len(rows)) if answer.duals is None else answer.duals
        bound, duals, reduced = dual_bound(self.model, duals)
        values = nothing if answer.values is None else np.clip(answer.values, self.model.lower, self.model.upper)
        return Relaxed(bound, values, duals, reduced, answer.iterations, answer.values is not None)


def dual_bound(model: Model, duals: Array) -> tuple[float, Array, Array]:
    """The Lagrangian bound, which holds for any multipliers; with those used, and the reduced costs."""
    rows = model.rows
    side = np.where(duals > 0, rows.lower, rows.upper)
    usable = np.isfinite(side)
    duals = np.where(usable, duals, 0)
    reduced = model.cost - rows.matrix.T @ duals
    cheapest = np.where(reduced > 0, model.lower, model.upper)
    terms = np.r_[duals * np.where(usable, side, 0), reduced * cheapest]
    rounding = 1e-15 * np.abs(terms).sum()
    return float(model.offset + terms.sum() - rounding), duals, reduced
