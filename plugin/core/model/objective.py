"""What is minimised."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ..arrays import Mask, Values, row_of_entries
from ..tolerances import NEGLIGIBLE
from .precision import Precision
from .reduction import USUAL, Reduction
from .space import Space
from .targets import Targets


class Objective(ABC):
    minimises_cost = False  # or else the weight of the targets that are missed

    @property
    def reductions(self) -> frozenset[Reduction]:
        return USUAL if self.minimises_cost else USUAL - {Reduction.BOUND_BY_COST}

    @abstractmethod
    def value(self, space: Space, chosen: Mask) -> float: ...

    @abstractmethod
    def precision(self, space: Space, targets: Targets, usable: Mask, locked_in: Mask) -> Precision:
        """How finely its values can be told apart."""

    @abstractmethod
    def magnitude(self, space: Space, weight: Values, forced: Mask, sample: Mask) -> tuple[float, float]:
        """For scaling a model: the part that every reserve pays; and the rest, for each node of a sample reserve."""


class MinCost(Objective):
    """Objective (1) of Önal and Briers (2006): the cost of the land, plus every penalty."""

    minimises_cost = True

    def value(self, space: Space, chosen: Mask) -> float:
        return space.cost_of(chosen)

    def precision(self, space: Space, targets: Targets, usable: Mask, locked_in: Mask) -> Precision:
        coefficients = np.concatenate([space.cost[usable], *(penalty.coefficients() for penalty in space.penalties)])
        return Precision.of(coefficients, space.cost[usable & ~locked_in])

    def magnitude(self, space: Space, weight: Values, forced: Mask, sample: Mask) -> tuple[float, float]:
        return float(space.cost[forced].sum()), float(weight[sample].sum() / max(sample.sum(), 1))


class MaxCoverage(Objective):
    """The weight of the targets that are missed."""

    def value(self, space: Space, chosen: Mask) -> float:
        return space.missed_weight(chosen)

    def precision(self, space: Space, targets: Targets, usable: Mask, locked_in: Mask) -> Precision:
        return Precision.of(space.coverage.weights, space.coverage.weights)

    def magnitude(self, space: Space, weight: Values, forced: Mask, sample: Mask) -> tuple[float, float]:
        missed = space.missed_weight(sample | forced) or space.coverage.weights.sum()
        return 0.0, float(missed / max(sample.sum(), 1))


class MinShortfall(MaxCoverage):
    """The sum of w max(0, 1 - held / target), for a coverage that counts progress.

    The total weight is added. Every tolerance is a share of the value, and so has a meaning where nothing is lacking.
    """

    def value(self, space: Space, chosen: Mask) -> float:
        return float(space.coverage.weights.sum()) + space.missed_weight(chosen)

    def precision(self, space: Space, targets: Targets, usable: Mask, locked_in: Mask) -> Precision:
        weights, amounts = space.coverage.weights, targets.amounts
        gains = (weights / targets.required)[row_of_entries(amounts)] * amounts.data
        return Precision.of(np.r_[weights, gains], weights)

    def magnitude(self, space: Space, weight: Values, forced: Mask, sample: Mask) -> tuple[float, float]:
        total = float(space.coverage.weights.sum())
        return total, max(super().magnitude(space, weight, forced, sample)[1], NEGLIGIBLE * total)
