"""What is minimised."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, row_of_entries
from ..constraints.linear import budget_of
from ..tolerances import NEGLIGIBLE, TINY
from .handler import USUAL, Reduction
from .precision import Precision

if TYPE_CHECKING:
    from ..formulation.selection import SelectionModel
    from ..solvers import Linear
    from .network import Network
    from .problem import Problem


class Objective(ABC):
    reductions: frozenset[Reduction] = frozenset()

    @abstractmethod
    def value(self, space: Problem | Network, chosen: Array) -> float: ...

    @abstractmethod
    def precision(self, problem: Problem) -> Precision: ...

    @abstractmethod
    def magnitude(self, network: Network, sample: Array) -> tuple[float, float]:
        """The part that every reserve pays, which `terms` leaves out; and the rest, for a node of the sample."""

    @abstractmethod
    def terms(self, model: SelectionModel) -> Linear: ...

    def prices(self, network: Network, multipliers: Array) -> Array:
        """The targets' multipliers, as costs of land. They only steer searches and separators."""
        return multipliers


class LeastCost(Objective):
    """(1) The cost of the land, plus every penalty."""

    reductions = USUAL

    def value(self, space: Problem | Network, chosen: Array) -> float:
        return float(space.cost[chosen].sum()) + sum(penalty.cost(chosen) for penalty in space.penalties)

    def precision(self, problem: Problem) -> Precision:
        usable, penalties = problem.usable, (penalty.coefficients() for penalty in problem.penalties)
        coefficients = np.concatenate([problem.cost[usable], *penalties])
        return Precision.of(coefficients, problem.cost[usable & ~problem.locked_in])

    def magnitude(self, network: Network, sample: Array) -> tuple[float, float]:
        return float(network.cost[network.forced].sum()), float(network.weight[sample].sum() / max(sample.sum(), 1))

    def terms(self, model: SelectionModel) -> Linear:
        land = (model.network.cost * model.undecided) @ model.x
        return sum(model.surcharges, land)


class MostTargets(Objective):
    """The weight of the targets that are missed."""

    reductions = USUAL - {Reduction.BOUND_BY_COST}

    def value(self, space: Problem | Network, chosen: Array) -> float:
        return float(space.coverage.weights @ space.coverage.missed(space, chosen))

    def precision(self, problem: Problem) -> Precision:
        return Precision.of(problem.coverage.weights, problem.coverage.weights)

    def magnitude(self, network: Network, sample: Array) -> tuple[float, float]:
        missed = MostTargets.value(self, network, sample | network.forced) or network.coverage.weights.sum()
        return 0.0, float(missed / max(sample.sum(), 1))

    def terms(self, model: SelectionModel) -> Linear:
        return model.network.coverage.weights @ model.missed


class LeastShortfall(MostTargets):
    """The sum of w max(0, 1 - held / target), for `PartialTargets`.

    The total weight is added. Every tolerance is a share of the value, and so has a meaning where nothing is lacking.
    """

    def value(self, space: Problem | Network, chosen: Array) -> float:
        return float(space.coverage.weights.sum()) + super().value(space, chosen)

    def precision(self, problem: Problem) -> Precision:
        weights, amounts = problem.coverage.weights, problem.amounts
        gains = (weights / problem.targets)[row_of_entries(amounts)] * amounts.data
        return Precision.of(np.r_[weights, gains], weights)

    def magnitude(self, network: Network, sample: Array) -> tuple[float, float]:
        total = float(network.coverage.weights.sum())
        return total, max(super().magnitude(network, sample)[1], NEGLIGIBLE * total)

    def prices(self, network: Network, multipliers: Array) -> Array:
        """At these, the land that pays its way just uses up the budget."""
        free = np.flatnonzero(~network.forced & (network.cost > 0))
        worth = (network.node_shares @ multipliers)[free] / network.cost[free]
        order = np.argsort(-worth, kind="stable")[: np.count_nonzero(worth > 0)]
        if not len(order):
            return multipliers
        room = budget_of(network).most - network.cost[network.forced].sum()
        last = min(np.searchsorted(np.cumsum(network.cost[free][order]), room), len(order) - 1)
        return multipliers / (worth[order[last]] + TINY)
