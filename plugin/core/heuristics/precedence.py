"""The choice that is left once every node is told which neighbour is its parent.

Connection is then just x <= x(parent), so the model is small and its relaxation nearly integral.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Indices, Mask, Values, mask_of, pieces_of, row_of_entries, sums_by, with_data
from ..constraints.linear import budget_of
from ..formulation.forest import AddsForestRows, Forest
from ..mip.cover_bound import as_land_prices, profits
from ..search.search import Search
from ..solvers import TYPICAL_COST, Linear, MilpJob, Model, Relaxation, Solver
from ..tolerances import NEGLIGIBLE, TINY

MAX_EXCESS = 100  # times a maximum, by which a forest's fixed nodes could exceed it


@dataclass(frozen=True)
class PrecedenceParameters:
    max_free_nodes: int = 2500  # the nodes nearest to changing sides, which become variables
    targets_at_once: int = 25  # violated targets that are added to the model after a solve
    approximate_rounds: int = 3  # of taking up targets, where the LP is solved approximately
    approximate_steps: int = 200  # in each
    decided: float = 0.02  # a node that it leaves this near to 0 or 1 is then fixed
    max_roundings: int = 12  # of corridors, for one forest
    max_solver_nodes: int = 30  # of the solver's search tree
    kernel_size: int = 120  # variables that are left free for the solver
    max_price_factor: int = 2  # by which one step may change the price of shortfall
    taken_from: tuple[float, float] = (0.1, 0.6)  # the range of the value above which a corridor is rounded up
    decided_together: float = 0.4  # corridors with this share of the heaviest one's weight are rounded with it


PARAMETERS = PrecedenceParameters()


def best_or_nearest(search: Search) -> Mask | None:
    return search.maximums.nearest if search.incumbent.best is None and search.maximums else search.incumbent.best


class PrecedenceModel:
    """The LP that chooses nodes within a forest.

    Only the nodes whose fate is closest at the present multipliers are free; the others follow the multipliers.
    """

    def __init__(
        self,
        search: Search,
        solver: Solver,
        forest: Forest,
        multipliers: Values,
        current: Mask | None,
        rough: Values | None = None,
    ) -> None:
        """The nodes at which the multipliers disagree with a `current` selection are free too.

        With a `rough` solution, the others follow that instead, and those that it leaves undecided are free.
        """
        self.search, self.solver, self.network, self.forest = search, solver, search.network, forest
        network = self.network
        self.profit, self.best = profits(network, multipliers), np.asarray(best_or_nearest(search))
        margin = forest.margins(np.where(network.forced, np.inf, self.profit), search.cost)
        doubtful = mask_of(np.argsort(np.abs(margin), kind="stable")[: PARAMETERS.max_free_nodes], network.size)
        current = margin > 0 if current is None else current
        taken, self.is_narrowed = margin > 0 if rough is None else rough > 0.5, rough is not None
        doubtful |= taken != current if rough is None else np.abs(rough - taken) > PARAMETERS.decided
        doubtful &= np.isfinite(margin)
        self.fixed = forest.with_ancestors(taken & ~doubtful)
        self.free = free = np.flatnonzero(forest.with_ancestors(doubtful) & ~self.fixed)
        column = np.full(network.size + 1, -1)
        column[free] = np.arange(len(free))
        hung = np.flatnonzero(column[forest.parent[free]] >= 0)
        self.links = np.c_[hung, column[forest.parent[free[hung]]]]
        self.place = np.zeros(network.size, int)
        self.place[forest.order] = np.arange(len(forest.order))
        self.scale = search.cost[current | self.best].mean() / TYPICAL_COST
        self.shares, self.lack = network.requirements.matrix[:, free], network.requirements.lack(self.fixed)
        self.is_maximum = network.requirements.is_maximum
        self.margin = self.is_maximum * (search.maximums.margin if search.maximums else 0.0)

        self.model = model = Model()
        self.x, self.short = (
            model.variables(len(free)),
            model.variables(len(self.lack), upper=1 + self.is_maximum * MAX_EXCESS),
        )
        model.require(self.x[self.links[:, 0]] <= self.x[self.links[:, 1]])  # a node needs its parent
        self._require_shape(model, self.x)
        self._aim(multipliers)
        self.first_target = len(model.rows)
        self.relaxation = Relaxation(model, solver, search.run, for_proof=False)
        self.active = np.zeros(0, int)
        self._require(np.flatnonzero(multipliers > 0))
        self.relaxation.values[self.x.columns] = taken[free]
        self.relaxation.duals[self.first_target :] = multipliers[self.active] / self.scale

    def _aim(self, multipliers: Values) -> None:
        """Set the LP's objective. A shortfall is allowed at a price, so that the multipliers cannot swing wildly."""
        cost = self.search.incumbent.cost
        ceiling = 2 * multipliers + 0.5 * (cost if cost < np.inf else self.network.cost_of(self.best))
        self.model.minimise((self.network.cost[self.free] @ self.x + ceiling @ self.short) * (1 / self.scale))

    def _aim_integral(self, model: Model, x: Linear) -> float:
        """Set the integer model's targets and objective, and return the value that a better reserve must stay below."""
        network, is_open = self.network, (self.lack > 0) | self.is_maximum
        model.require(self.shares[is_open] @ x >= self.lack[is_open])
        model.minimise(network.cost[self.free] @ x * (1 / self.scale))
        return float(self.search.incumbent.cutoff - network.cost[self.fixed].sum()) / self.scale

    def _require_shape(self, model: Model, x: Linear) -> None:
        for handler in self.network.handlers_with(AddsForestRows):
            for rows in handler.forest_rows(self.free, self.forest, x, self.fixed):
                model.require(rows)

    def _require(self, targets: Indices) -> None:
        self.relaxation.add(self.shares[targets] @ self.x + self.short[targets] >= (self.lack + self.margin)[targets])
        self.active = np.r_[self.active, targets]

    def _integral(self, values: Values) -> Values:
        x = self.fixed.astype(float)
        x[self.free] = values[self.x.columns]
        return x

    def _left(self, values: Values) -> Values:
        """What a point lacks of each requirement that is not yet in the LP."""
        left = self.lack + self.margin - self.shares @ values[self.x.columns]
        left[self.active] = 0
        return left

    def relax_approximately(self) -> Values:
        """The same as `relax` by a first-order method, for a model that is too large for the simplex."""
        for _ in range(PARAMETERS.approximate_rounds):
            values = self.relaxation.solve_approximately(PARAMETERS.approximate_steps).values
            self._require(np.flatnonzero(self._left(values) > NEGLIGIBLE))
        return self._integral(values)

    def relax(self) -> Values:
        """Solve, taking up targets as they come to be missed. Returns x for every node."""
        while True:
            values = self.relaxation.solve().values
            left = self._left(values)
            worst = np.argsort(-left, kind="stable")[: PARAMETERS.targets_at_once]
            if not (left > NEGLIGIBLE).any():
                return self._integral(values)
            self._require(worst[left[worst] > NEGLIGIBLE])

    def multipliers(self) -> Values:
        return sums_by(self.active, self.relaxation.duals[self.first_target :] * self.scale, len(self.lack))

    def round_corridors(self) -> Values:
        """Round the corridors that the relaxation takes only in part, at random, and let the rest adjust."""
        model, rng = self.model, self.search.rng
        x = self._integral(self.relaxation.values)
        lower, upper, cost = model.lower.copy(), model.upper.copy(), self.network.cost[self.free]
        for _ in range(PARAMETERS.max_roundings):
            part = x[self.free]
            level = np.abs(part[self.links[:, 0]] - part[self.links[:, 1]]) < NEGLIGIBLE
            count, branch = pieces_of((part > NEGLIGIBLE) & (part < 1 - NEGLIGIBLE), self.links[level])
            corridor = (branch >= 0) & (self.profit[self.free] < 0)
            if not corridor.any():
                break
            weight = sums_by(branch[corridor], (cost * part * (1 - part))[corridor], count)
            decided = np.flatnonzero(corridor & (weight >= PARAMETERS.decided_together * weight.max())[branch])
            taken = part[decided] > rng.uniform(*PARAMETERS.taken_from, count)[branch[decided]]
            lower[decided[taken]], upper[decided[~taken]] = 1, 0
            self.relaxation.set_bounds(lower, upper)
            x, before = self.relax(), x
            if (x == before).all():  # the decisions contradict each other
                break
        return x

    def solve_integral(self, meanwhile: Callable[[], object]) -> None:
        """Solve the choice as an integer model: for coarse layers, where rounding misses the targets by too much.

        Here any neighbour that comes earlier in the forest will do as a parent, and so will any fixed one.
        """
        incumbent, network, free = self.search.incumbent, self.network, self.free
        model, current = Model(), self.best
        x, around = model.binaries(len(free)), network.graph[free][:, free]
        earlier = with_data(around, self.place[free][around.indices] < self.place[free][row_of_entries(around)])
        hung = self.links[:, 0]
        hung = hung[network.graph[free[hung]] @ self.fixed.astype(float) == 0]
        model.require(x[hung] <= earlier[hung] @ x)
        cutoff = self._aim_integral(model, x)
        self._require_shape(model, x)
        # The solver's time grows fast with the size, so it gets only the core: the nodes nearest to changing sides.
        relaxed = Relaxation(model, self.solver, self.search.run, for_proof=False).solve()
        values = relaxed.values[x.columns]
        doubt = np.abs(relaxed.reduced_costs[x.columns]) * (np.abs(values - np.round(values)) < NEGLIGIBLE)
        settled = np.argsort(doubt, kind="stable")[PARAMETERS.kernel_size :]
        settled = settled[(doubt[settled] > 0) & (np.round(values) == current[free])[settled]]
        model.lower[settled] = model.upper[settled] = np.round(values[settled])
        job = MilpJob(model, self.search.run.remaining, cutoff, node_limit=PARAMETERS.max_solver_nodes)
        try:
            self.solver.solve(job, self.search.run, meanwhile=meanwhile)
        finally:
            for found in job.found:
                if not incumbent.offer(chosen := self._integral(found) > 0.5):  # a constraint may need repair
                    self.search.adopt(chosen)


class ShortfallModel(PrecedenceModel):
    """The same choice for the minimum shortfall within a budget. Everything is valued as a cost of land."""

    def _aim(self, multipliers: Values) -> None:
        """Set the LP's objective. The budget may be exceeded at a price, which steadies the multipliers."""
        network, model, budget = self.network, self.model, budget_of(self.network)
        weights, count = network.coverage.weights, len(network.coverage.weights)
        self.price = float((multipliers[:count] / weights).max()) + TINY  # of a shortfall of weight 1
        self.room = float(budget.maximum - network.cost[self.fixed].sum())
        over = model.variables(1, upper=network.cost.sum() / self.scale)
        self.budget_row = len(model.rows)
        if not budget.is_implied:
            model.require((network.cost[self.free] / self.scale) @ self.x - over <= self.room / self.scale)
        ceilings = (PARAMETERS.max_price_factor * multipliers[count:] + 0.5 * budget.maximum) / self.scale
        model.minimise(
            np.r_[self.price / self.scale * weights, ceilings] @ self.short + PARAMETERS.max_price_factor * over
        )

    def multipliers(self) -> Values:
        if budget_of(self.network).is_implied:
            return as_land_prices(self.network, super().multipliers())
        return super().multipliers() / max(-self.relaxation.duals[self.budget_row], 1 / PARAMETERS.max_price_factor)

    def _aim_integral(self, model: Model, x: Linear) -> float:
        network, rate, count = self.network, self.price / self.scale, len(self.network.coverage.weights)
        is_open = np.flatnonzero(self.lack[:count] > 0)
        short = model.variables(len(is_open))
        model.require(self.shares[is_open] @ x + short >= self.lack[is_open])
        model.require((network.cost[self.free] / self.scale) @ x <= max(self.room, 0) / self.scale)
        if len(network.limits):
            model.require(self.shares[count:] @ x >= self.lack[count:])
        model.minimise((rate * network.coverage.weights[is_open]) @ short)
        return float(self.search.incumbent.cutoff - network.coverage.weights.sum()) * rate
