"""The two solves behind a budget: first miss the least weight within it, then spend the least while missing no more."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Mask, Values
from ..constraints.linear import Budget
from ..feasibility.diagnosis import reachable_units
from ..methods import exact
from ..methods.task import Task
from ..model.incumbent import Incumbent
from ..model.objective import MaxCoverage, MinCost, MinShortfall, Objective
from ..model.problem import Problem
from ..model.settings import Settings
from ..model.targets import Coverage
from ..run import Run
from ..solvers import Solver
from ..tolerances import LIMIT_TOLERANCE
from .select import new_incumbent


class Spending:
    """The two stages of spending a budget.

    Weight is missed by whole targets or, where progress counts, by the share of each that is lacking.

    The solves leave out the targets for which no reserve can do anything. Their weight is `hopeless`.
    """

    def __init__(
        self, problem: Problem, weights: Values, counts_progress: bool, settings: Settings, solver: Solver
    ) -> None:
        self.problem, self.counts_progress, self.settings, self.solver = problem, counts_progress, settings, solver
        self.method: Callable[[Task], None] = exact.solve
        within_reach = problem.secured(problem.allowed)
        # Meeting these misses the least weight that any budget could.
        self.best_targets = np.minimum(problem.targets.required, within_reach) * (weights > 0)
        self.best_targets *= counts_progress or problem.targets.are_met_by(within_reach)
        self.asked_weights, self.weights = weights, weights * (self.best_targets > 0)
        self.total, self.hopeless = float(self.weights.sum()), float((weights - self.weights).sum())
        self.floor = self.total * counts_progress  # what the first stage's objective adds to the weight missed
        self._precision = problem.cost_precision()
        self._counted = np.flatnonzero(self.weights)
        self._targets = problem.targets.take(self._counted)

    def limit(self, budget: float) -> float:
        return self._precision.limit(budget)

    def within(self, budget: float, objective: Objective, max_missed: float) -> Problem:
        max_missed += LIMIT_TOLERANCE * (max_missed + self.floor)
        targets = replace(
            self._targets, coverage=Coverage(self.weights[self._counted], max_missed, self.counts_progress)
        )
        problem = replace(self.problem, targets=targets, objective=objective)
        return problem.with_constraints(Budget(problem.cost, self.limit(budget)))

    def first_stage(self, budget: float) -> tuple[Problem, Incumbent]:
        problem = self.within(budget, MinShortfall() if self.counts_progress else MaxCoverage(), self.total)
        maximum = new_incumbent(problem, self.settings)
        maximum.out_of = self.floor + self.total
        maximum.prove(self.floor + problem.missed_weight(problem.allowed))
        maximum.offer(problem.forced)
        return problem, maximum

    def does_all(self, selected: Mask | None) -> bool:
        """Whether no budget could do more for the targets."""
        return selected is not None and bool(self.plainly(self.best_targets).met(selected).all())

    def second_stage(self, budget: float, maximum: Incumbent) -> tuple[Problem, Incumbent]:
        """The problem of minimising cost.

        Where the first stage met everything, it is the plain one, whose model is stronger.
        """
        is_plain = self.does_all(maximum.best)
        problem = self.plainly(self.best_targets) if is_plain else self.within(budget, MinCost(), self.missed(maximum))
        return problem, new_incumbent(problem, self.settings)

    def shortfall(self, selected: Mask) -> float:
        """The shortfall of a selection, with the unreachable targets.

        One that is met, within its tolerance, has none.
        """
        return float(self.asked_weights @ (self.problem.shortfalls(selected) * ~self.problem.met(selected)))

    def missed(self, maximum: Incumbent) -> float:
        return max(maximum.cost - self.floor, 0.0)

    def min_missed(self, maximum: Incumbent) -> float:
        return self.missed(maximum) if maximum.proven else max(maximum.bound - self.floor, 0.0)

    def solve(self, problem: Problem, incumbent: Incumbent, run: Run, starts: Sequence[Mask | None] = ()) -> None:
        """Solve either stage. The search begins from the first of the `starts`, valid here or not."""
        for start in starts:
            incumbent.offer(start)
        if not (incumbent.closed or run.is_over):
            with run.attempt():
                start = next((start for start in starts if start is not None), None)
                self.method(Task(problem, self.settings, run, self.solver, incumbent, problem.units.locked_in, start))

    def plainly(self, targets: Values) -> Problem:
        """The problem with these targets and no budget."""
        return self.problem.with_targets(targets)

    def cheapest(self, problem: Problem, run: Run, maximum: float, enough: float = -1) -> Incumbent:
        """Solve a plain problem, up to a cost of `maximum`.

        The search ends at a reserve that costs `enough` or less.
        """
        incumbent = new_incumbent(problem, self.settings)
        incumbent.admit_up_to(maximum)
        incumbent.enough = enough
        with run.attempt():
            islands = reachable_units(problem, self.solver, run)
            if islands is None:
                incumbent.prove(np.inf)
            else:
                self.method(Task(problem, self.settings, run, self.solver, incumbent, islands))
        return incumbent
