"""A linear relaxation that changes between solves, with bounds that do not rest on solver tolerances."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..arrays import Mask, Values
from ..errors import SolverError, not_a_number
from ..run import OutOfTime, Run
from ..tolerances import DUAL_ROUNDING
from .backend import Backend, LpAnswer
from .first_order import descend
from .model import TYPICAL_COST, Model, Rows
from .solver import Solver

MAX_PENDING_CHANGES = 12  # after more, the solver's basis is too stale to be worth updating


@dataclass
class Relaxed:
    bound: float  # infinite where there is no solution
    values: Values
    duals: Values
    reduced_costs: Values
    exact: bool


class Relaxation:
    """A model's linear relaxation. The model is the master copy, so another back end can take over with every cut."""

    def __init__(self, model: Model, solver: Solver | None, run: Run, for_proof: bool = True) -> None:
        """Where it serves a search and no proof, the solver is believed when it finds no solution."""
        self.model, self.solver, self.run, self.for_proof = model, solver, run, for_proof
        self.values: Values = model.lower.copy()  # where an approximate solve starts
        self.duals: Values = np.zeros(len(model.rows))
        self.on_solved: Callable[[Relaxed], None] = lambda _: None
        self._pending: list[Callable[[Backend], None]] | None = None  # None where the model must be loaded anew

    def _note(self, change: Callable[[Backend], None]) -> None:
        if self._pending is not None:
            self._pending = [*self._pending, change] if len(self._pending) < MAX_PENDING_CHANGES else None

    def add(self, rows: Rows) -> None:
        if len(rows):
            rows = Rows.stack([rows], self.model.width)  # they may know nothing of the latest variables
            self.model.require(rows)
            self.duals = np.r_[self.duals, np.zeros(len(rows))]
            self._note(lambda backend: backend.add_rows(rows))

    def delete(self, doomed: Mask) -> None:
        if doomed.any():
            self.model.keep_rows(~doomed)
            self.duals = self.duals[~doomed]
            self._note(lambda backend: backend.delete_rows(np.flatnonzero(doomed)))

    def set_bounds(self, lower: Values, upper: Values) -> None:
        changed = np.flatnonzero((lower != self.model.lower) | (upper != self.model.upper))
        if len(changed):
            low, high = lower[changed], upper[changed]
            self.model.lower[changed], self.model.upper[changed] = low, high
            self._note(lambda backend: backend.set_bounds(changed, low, high))

    def solve_approximately(self, steps: int) -> Relaxed:
        """Take some steps of a first-order method, with no solver. The bound is valid however few they are."""
        self.values, duals = descend(self.model, self.values, self.duals, steps, self.run.check)
        bound, self.duals, reduced = dual_bound(self.model, duals)
        if bound > dearest(self.model) + TYPICAL_COST:  # there is no solution, and the duals would grow without end
            bound, self.duals = np.inf, np.zeros(len(duals))
        return self._solved(Relaxed(bound, self.values, self.duals, reduced, exact=False))

    def solve(self, iteration_limit: int | None = None, meanwhile: Callable[[], None] | None = None) -> Relaxed:
        """Solve with the solver. At the iteration limit the bound is still valid, but the values are the last ones."""
        answer = self._ask(iteration_limit, meanwhile)
        if answer.infeasible and self.for_proof:
            answer = self._second_opinion()
        if answer.infeasible:
            return self._solved(Relaxed(np.inf, self.values, self.duals, np.zeros(self.model.width), exact=True))
        duals = np.zeros(len(self.duals)) if answer.duals is None else answer.duals
        bound, duals, reduced = dual_bound(self.model, duals)
        if answer.values is not None:
            self.values, self.duals = np.clip(answer.values, self.model.lower, self.model.upper), duals
        return self._solved(Relaxed(bound, self.values, duals, reduced, exact=answer.values is not None))

    def _solved(self, relaxed: Relaxed) -> Relaxed:
        if self.for_proof and np.isnan(relaxed.bound):
            raise not_a_number()
        self.on_solved(relaxed)
        return relaxed

    def _second_opinion(self) -> LpAnswer:
        """Solve again after an "infeasible", which counts only with duals that prove it.

        A new variable scales the help that one point needs to satisfy the rows. They have no solution if it must be
        above zero.
        """
        if (self.model.lower > self.model.upper).any():
            return LpAnswer(infeasible=True)
        helped, rows = self.model.copy(), self.model.rows
        activity = rows.matrix @ helped.lower
        needed = sp.csr_matrix((np.clip(activity, rows.lower, rows.upper) - activity)[:, None])
        helped.keep_rows(np.zeros(len(rows), bool))
        helped.minimise(TYPICAL_COST * helped.variables(1))
        helped.require(Rows(sp.hstack([rows.matrix, needed]).tocsr(), rows.lower, rows.upper))
        answer = Relaxation(helped, self.solver, self.run)._ask()
        if answer.values is None or answer.duals is None:
            raise _unsolved()
        return LpAnswer(answer.values[:-1], infeasible=dual_bound(helped, answer.duals)[0] > 0)

    def _ask(self, iteration_limit: int | None = None, meanwhile: Callable[[], None] | None = None) -> LpAnswer:
        self.run.check()
        solver, seconds = self.solver, self.run.remaining
        pending, self._pending = self._pending, []
        if solver is None:
            raise ValueError("this relaxation was made without a solver")

        def work(backend: Backend) -> LpAnswer:
            if pending is None or solver.loaded is not self:
                backend.load(self.model)
                solver.loaded = self
            else:
                for change in pending:
                    change(backend)
            return backend.solve_lp(seconds, iteration_limit)

        answer = solver.call(self.run, work, meanwhile)
        if answer.values is None and iteration_limit is None and not answer.infeasible:
            raise OutOfTime if self.run.remaining < 1 else _unsolved()
        return answer


def _unsolved() -> SolverError:
    return SolverError("The solver could not solve a relaxation. Try another seed, or round extreme costs.")


def dearest(model: Model) -> float:
    """The most that any point within the variables' bounds can cost."""
    return float(model.offset + model.cost @ np.where(model.cost > 0, model.upper, model.lower))


def dual_bound(model: Model, duals: Values) -> tuple[float, Values, Values]:
    """The Lagrangian bound, which holds for any multipliers; with those used, and the reduced costs."""
    rows = model.rows
    side = np.where(duals > 0, rows.lower, rows.upper)
    usable = np.isfinite(side)
    duals = np.where(usable, duals, 0)
    # No variable is negative, so lowering each reduced cost by its rounding error keeps every use of it valid.
    sizes = sp.csr_matrix((np.abs(rows.matrix.data), rows.matrix.indices, rows.matrix.indptr), rows.matrix.shape)
    reduced = model.cost - rows.matrix.T @ duals - DUAL_ROUNDING * (sizes.T @ np.abs(duals))
    cheapest = np.where(reduced > 0, model.lower, model.upper)
    terms = np.r_[duals * np.where(usable, side, 0), reduced * cheapest]
    rounding = DUAL_ROUNDING * np.abs(terms).sum()
    return float(model.offset + terms.sum() - rounding), duals, reduced
