"""The two solves behind a budget: first miss the least weight within it, then spend the least while missing no more."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..arrays import Mask, Values
from ..constraints.limit_sums import Maximums, maximums
from ..constraints.linear import Budget
from ..feasibility.diagnosis import reachable_units
from ..methods import exact
from ..methods.task import Task
from ..model.incumbent import Incumbent
from ..model.objective import MaxCoverage, MinCost, MinShortfall, Objective
from ..model.problem import Problem, WeighsCost
from ..model.settings import Settings
from ..model.targets import Coverage
from ..run import Run
from ..solvers import Solver
from ..tolerances import LIMIT_TOLERANCE, TARGET_TOLERANCE
from .select import new_incumbent


class Spending:
    """The two stages of spending a budget.

    Weight is missed by whole targets or, where progress counts, by the share of each that is lacking.

    The solves leave out the targets for which no reserve can do anything. Their weight is `hopeless`.
    """

    def __init__(
        self, problem: Problem, weights: Values, counts_progress: bool, settings: Settings, solver: Solver
    ) -> None:
        self.preferred, problem = problem, problem.without(WeighsCost)  # a budget is spent at true prices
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
        return self._precision.limit(budget) if budget < np.inf else budget

    def within(self, budget: float, objective: Objective, max_missed: float) -> Problem:
        max_missed += LIMIT_TOLERANCE * (max_missed + self.floor)
        targets = replace(
            self._targets, coverage=Coverage(self.weights[self._counted], max_missed, self.counts_progress)
        )
        problem = replace(self.problem, targets=targets, objective=objective)
        if objective.minimises_cost or not (found := problem.handlers_with(Maximums)):
            return self._with_budget(problem, budget)
        # The cost is no part of this objective. So the sum of the shares of each maximum takes its place.
        rows = [-one.sum_rows.matrix for one in (*found, *self._money(budget))]
        shares = np.asarray(sp.vstack(rows).sum(axis=0)).ravel() * ~problem.units.existing
        total = sum(one.shape[0] - (one @ problem.units.existing.astype(float)).sum() for one in rows)
        implied = Budget(shares, max(total, 0) + TARGET_TOLERANCE, is_implied=True)
        return problem.with_cost(shares).with_constraints(*self._money(budget), implied)

    def _money(self, budget: float) -> list[Maximums]:
        return [maximums((self.problem.cost, self.limit(budget)))] if budget < np.inf else []

    def _with_budget(self, problem: Problem, budget: float) -> Problem:
        weighing = self.preferred.constraint(WeighsCost)
        if weighing is None or not problem.objective.minimises_cost:
            return problem.with_constraints(Budget(problem.cost, min(self.limit(budget), _more_than_all(problem))))
        problem = problem.with_constraints(weighing, *self._money(budget))
        return problem.with_constraints(Budget(problem.cost, _more_than_all(problem)))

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
        problem = (
            self.holding(self.best_targets, budget)
            if is_plain
            else self.within(budget, MinCost(), self.missed(maximum))
        )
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

    def holding(self, targets: Values, budget: float) -> Problem:
        """The same with any preference, under which the cheapest reserve could exceed the budget."""
        is_weighed = self.preferred.constraint(WeighsCost) is not None
        return self.preferred.with_targets(targets).with_constraints(*self._money(budget) * is_weighed)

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


def _more_than_all(problem: Problem) -> float:
    """A budget that never binds, for the search that needs one."""
    return 2 * float(problem.cost.sum()) + 1
