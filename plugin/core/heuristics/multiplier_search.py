"""Seeks the multipliers that give the best bound by dual ascent, and makes reserves of what each ascent finds.

The arcs that an ascent leaves without slack hold a nearly optimal tree for its multipliers. Within a forest through
that tree the best multipliers are the duals of a small LP. They are trusted only within a box, as in Marsten's boxstep
method, which widens for a multiplier that keeps pressing one side.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Mask, Values, mask_of, row_sums, smallest_entries
from ..formulation.forest import Forest
from ..mip.ascent_bound import AscentBound, DualSolution
from ..mip.cover_bound import profits
from ..paths import Paths
from ..tolerances import NEGLIGIBLE, TINY
from .forest import ForestSearch
from .precedence import PrecedenceModel, best_or_nearest


@dataclass(frozen=True)
class BoxParameters:
    first_width: float = 0.04  # of the box, as a share of a multiplier and of what it costs to cross its target's land
    widening: float = 1.5  # the factor on that, where a multiplier ends on the same side twice
    narrowing: float = 0.5  # where it changes sides
    settling: float = 0.85  # where it ends within the box
    max_width: float = 4.0  # so that one which never comes to rest stays finite
    step_lengths: tuple[float, ...] = (1, 0.6, 0.3)  # shares of the way to the LP's multipliers; the best is taken
    moves: int = 3  # of the multipliers after each ascent, which takes far longer than a forest


PARAMETERS = BoxParameters()


class BoxModel(PrecedenceModel):
    """The choice within a forest, whose multipliers lie between `low` and `high`."""

    def __init__(self, forests: ForestSearch, forest: Forest, low: Values, centre: Values, high: Values) -> None:
        self.low, self.high = low, high
        super().__init__(forests.search, forests.solver, forest, centre, None)

    def _aim(self, multipliers: Values) -> None:
        cost = self.network.cost[self.free] - self.shares.T @ self.low
        self.model.minimise((cost @ self.x + (self.high - self.low) @ self.short) * (1 / self.scale))

    def multipliers(self) -> Values:
        return np.clip(self.low + super().multipliers(), self.low, self.high)


class MultiplierSearch:
    def __init__(self, forests: ForestSearch, bound: AscentBound) -> None:
        self.forests, self.bound, self.search, self.network = forests, bound, forests.search, forests.network
        self.multipliers, rows = forests.first_multipliers, self.network.requirements.matrix
        self.guide = forests.first_guide
        units = np.diff(rows.indptr) / (np.abs(row_sums(rows)) + TINY)
        self._crossing = 2 * np.sqrt(units) * float(np.median(self.search.cost))
        self._width, self._side = np.full(len(units), PARAMETERS.first_width), np.zeros(len(units))

    def step(self, solution: DualSolution) -> None:
        """Make a reserve from an ascent's tree, and move the multipliers on."""
        best, profit = best_or_nearest(self.search), solution.problem.profit
        if best is None:
            return
        reached = self.bound.reached(solution) & self.forests.reachable_from(best)
        needed = self._needed(solution, reached)
        land = _with_paths(self.bound.paths(solution), needed | (reached & (profit > 0)))
        for move in range(PARAMETERS.moves):
            self.search.run.check()
            if (forest := self.forests.span(land, self.forests.losses(profit), profit, land)) is None:
                return
            if not move:
                self.guide, self.forests.multipliers = 1.0 * land, self.multipliers.copy()
                self.forests.choose(self.forests.model_of(forest, self.multipliers, best))
            self._move(forest, needed, profit)
            profit = profits(self.network, self.multipliers)
            land = land | (forest.margins(np.where(needed, np.inf, profit), self.search.cost) > 0)

    def _needed(self, solution: DualSolution, reached: Mask) -> Mask:
        """The forced nodes, and the best holder of each target that the ascent has paid to reach."""
        problem = solution.problem
        paid = problem.demands[np.isinf(problem.prizes) & (solution.steps.heights > 0)]
        holders = smallest_entries(paid, np.where(reached, -problem.profit, np.inf))
        return self.network.forced | (reached & mask_of(holders, self.network.size))

    def _move(self, forest: Forest, needed: Mask, profit: Values) -> None:
        centre, width = self.multipliers, self._width * (self.multipliers + self._crossing)
        low, high = np.maximum(centre - width, 0), centre + width
        model = BoxModel(self.forests, forest, low, centre, high)
        if not len(model.free):
            return
        model.relax()
        goal, near = model.multipliers(), NEGLIGIBLE * width
        side = 1.0 * (goal >= high - near) - ((goal <= low + near) & (low > 0))
        turns = [side * self._side > 0, side * self._side < 0, (side == 0) & (goal > 0)]
        factors = np.select(turns, [PARAMETERS.widening, PARAMETERS.narrowing, PARAMETERS.settling], 1)
        self._width, self._side = np.minimum(self._width * factors, PARAMETERS.max_width), side
        change, gain = profits(self.network, goal) - profit, (goal - centre) @ self.network.requirements.wanted
        values = [
            length * gain - forest.best_profit(profit + length * change, needed) for length in PARAMETERS.step_lengths
        ]
        self.multipliers = centre + PARAMETERS.step_lengths[int(np.argmax(values))] * (goal - centre)


def _with_paths(paths: Paths, nodes: Mask) -> Mask:
    size = len(nodes)
    parent = np.where(paths.before == np.arange(size), size, paths.before)
    return Forest(np.flatnonzero(paths.distance < np.inf), parent).with_ancestors(nodes)
