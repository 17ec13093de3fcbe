"""What every integer model here shares: a variable for each node, the objective, and a checked solve."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable

import numpy as np

from ..arrays import Array, Mask, Values, matrix
from ..model.handler import AddsCost, Handler
from ..model.incumbent import Incumbent
from ..model.network import Network
from ..model.reduction import Reduction
from ..run import Run
from ..solvers import TYPICAL_COST, Linear, MilpJob, Model, Rows, Solver
from ..tolerances import NEGLIGIBLE, PROOF_TOLERANCE, SOLVER_TOLERANCE


class AddsTerms(AddsCost):
    """A penalty that can state itself in a model."""

    @abstractmethod
    def terms(self, model: SelectionModel) -> Linear:
        """Its cost in the model's variables, to which it may add."""


class AddsSelectionRows(Handler):
    """A handler whose rows are on the nodes alone, and without which no relaxation would be of use."""

    @abstractmethod
    def selection_rows(self, x: Linear) -> Iterable[Rows]: ...


class SelectionModel:
    """A variable for each node. The objective is the part above what every reserve pays, scaled by the best one."""

    def __init__(self, network: Network, best: Mask | None, only_better: bool = True) -> None:
        """With `only_better`, the model need hold no reserve that is dearer than the best."""
        self.network, self.model, self.undecided = network, Model(), ~network.forced
        sample = self.undecided if best is None else best & self.undecided
        self.offset, typical = network.objective.magnitude(network, network.weight, network.forced, sample)
        self.scale = (typical or 1.0) / TYPICAL_COST
        self.max_spent = np.inf  # on land that is not forced
        if only_better and best is not None and network.permits(Reduction.BOUND_BY_COST):
            spent = network.cost[sample].sum() + sum(penalty.cost(best) for penalty in network.penalties)
            self.max_spent = spent + PROOF_TOLERANCE * (spent + self.offset)
            self.undecided &= network.cost <= self.max_spent  # dearer nodes would spoil the numerics
        self.x = self.model.binaries(network.size, lower=network.forced, upper=network.forced | self.undecided)
        for handler in network.handlers_with(AddsSelectionRows):
            for rows in handler.selection_rows(self.x):
                self.model.require(rows)
        self.land = self.counted = self.x  # what is paid for, and what counts; a buffer changes them
        self.derived: list[tuple[Linear, Callable[[Mask], Array]]] = []  # variables, and their values in a reserve
        self.own: dict[Handler, Linear] = {}  # variables that a handler wants to find again
        count = network.shares.shape[0]
        self.missed = Linear(matrix(0, [], [], (count, 0)))  # 1 where a target is given up, or the share that is
        self.surcharges = [penalty.terms(self) for penalty in network.handlers_with(AddsTerms)]
        if network.coverage.may_miss:
            self.missed = self.model.variables(count, integer=not network.coverage.counts_progress)
            self.derived.append((self.missed, network.missed))
        self.decisions = int(self.model.integer.sum())  # these first variables settle the value of a solution

    def guide(self, values: Values) -> Values:
        """How strongly a point selects each node."""
        return self.network.land.appeal(values[self.land.columns])

    def reduced_costs(self, of_variables: Values) -> Values:
        """What it adds to a relaxation's bound to select each node; or, where negative, to leave it out."""
        own = of_variables[self.x.columns] * self.undecided
        if self.land is not self.x:  # a node takes its own land too
            is_open = self.model.lower[self.land.columns] == 0
            own += self.network.land.own @ (np.maximum(of_variables[self.land.columns], 0) * is_open)
        return own * self.scale

    def minimise(self, extra: Linear | float = 0.0) -> None:
        network = self.network
        if network.objective.minimises_cost:
            terms = sum(self.surcharges, (network.cost * self.undecided) @ self.x)  # (1)
        else:
            terms = network.coverage.weights @ self.missed
        self.model.minimise((terms + extra) * (1 / self.scale))

    def cost_of(self, objective: float) -> float:
        return self.offset + objective * self.scale

    def objective_of(self, cost: float) -> float:
        return (cost - self.offset) / self.scale

    def max_nodes(self, cost: float, usable: Mask) -> int:
        """The most nodes that a reserve of this value can have."""
        costs = np.sort(self.network.cost[usable] * self.network.permits(Reduction.BOUND_BY_COST))
        return max(int(np.searchsorted(np.cumsum(costs), cost * (1 + PROOF_TOLERANCE), side="right")), 1)

    def solve(self, job: MilpJob, incumbent: Incumbent, solver: Solver, run: Run, surcharge: float = 0.0) -> None:
        """Solve until the incumbent is closed, trusting no solution until that has judged it.

        `surcharge` is the most by which the job's objective can overstate a cost.
        """
        false: list[Values] = []  # valid only within the solver's tolerances

        def collect() -> None:
            while job.found:
                values = job.found.pop(0)
                chosen = values[self.x.columns] > 0.5
                incumbent.offer(chosen)
                if self._overstated(values).any() or incumbent.value(chosen) == np.inf:
                    false.append(values)
            if not job.finished:
                incumbent.prove(self.cost_of(job.bound - SOLVER_TOLERANCE * (1 + abs(job.bound))) - surcharge)
                job.enough = incumbent.closed

        while not incumbent.closed:
            run.check()
            # A start is no use to a solver whose cutoff excludes it.
            has_start = job.start is not None and solver.backend(run).takes_cuts
            limit = incumbent.cost * (1 + SOLVER_TOLERANCE) if has_start else incumbent.cutoff
            job.seconds, job.cutoff = run.remaining, self.objective_of(limit + surcharge)
            job.finished = False
            solver.solve(job, run, collect)
            if not job.finished:
                return
            # A false solution that looks better than the best may have hidden the optimum.
            maximum = incumbent.cutoff * (1 + NEGLIGIBLE) + surcharge
            misleading = [values for values in false if self.cost_of(float(job.model.cost @ values)) <= maximum]
            false.clear()
            if not misleading:
                return incumbent.prove(self._proved_by_finishing(incumbent))
            for values in misleading:
                self._rule_out(job.model, values)
                job.bound = -np.inf

    def _proved_by_finishing(self, incumbent: Incumbent) -> float:
        """The bound that a finished search proves. It cannot see a saving that is below the solver's tolerances."""
        cost = min(incumbent.cost, incumbent.ceiling)
        if cost == np.inf or cost - incumbent.cutoff >= SOLVER_TOLERANCE * self.scale:
            return np.inf
        return cost - NEGLIGIBLE * TYPICAL_COST * self.scale

    def _overstated(self, values: Values) -> Mask:
        """The targets that a solution passes off as met, or as more nearly met than they are."""
        coverage = self.network.coverage
        hidden = self.network.missed(values[self.x.columns] > 0.5) - self.missed.at(values)
        return hidden > (PROOF_TOLERANCE if coverage.counts_progress else 0.5)

    def _rule_out(self, model: Model, values: Values) -> None:
        chosen, targets = values[self.x.columns] > 0.5, np.flatnonzero(self._overstated(values))
        if len(targets) and not self.network.coverage.counts_progress:
            holders = self.network.shares[int(targets[0])].indices
            model.require(self.x[holders[~chosen[holders]]].sum() + self.missed[targets[:1]] >= 1)
        else:
            model.require(np.where(chosen, -1, 1) @ self.x >= 1 - chosen.sum())


def at_most(weights: Values, variables: Linear, maximum: float) -> Rows:
    """The row weights @ variables <= maximum, scaled so that its largest number is 1."""
    scale = max(abs(maximum), weights.max(initial=0)) or 1.0
    return (weights / scale) @ variables <= maximum / scale
