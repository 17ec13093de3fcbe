"""A quick bound that needs no solver: the relaxation of the targets alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Values, row_sums, sums_by
from ..constraints.linear import budget_of
from ..formulation.selection import SelectionModel
from ..model.network import Network
from ..model.objective import MinShortfall
from ..model.reduction import Reduction
from ..search.search import Search
from ..solvers import Relaxation
from ..tolerances import NEGLIGIBLE, TINY

ASSUMED = (Reduction.BOUND_BY_COST, Reduction.MEET_TARGETS)
MANY_UNITS = 8  # a target that takes more average units than this is proportional
MAX_ROUNDS = 15  # of adding violated targets
STEPS = 100  # of the approximate LP solve, in a round
ENTRIES_AT_ONCE = 2e5  # in the rows that one round adds
MIN_AT_ONCE = 30  # targets that it may add in any case
MIN_SHORTFALL = 1e-4  # of a target, for it to count as violated
CONVERGED = 1e-3  # the relative gap between the point and the bound at which the rounds end


@dataclass
class SetCoverRelaxation:
    x: Values  # how strongly the relaxation selects each node
    multipliers: Values  # what it would pay for each whole target

    def regret(self, network: Network, cost: float) -> Values | None:
        """For each node, the share of the gap to `cost` that leaving it out would use up."""
        if network.coverage.may_miss:
            return None
        profit = network.node_shares @ self.multipliers - network.cost
        bound = self.multipliers.sum() - np.where(network.forced, profit, np.maximum(profit, 0)).sum()
        return np.maximum(profit, 0) / (cost - bound) if cost > bound + NEGLIGIBLE * abs(bound) else None


def has_proportional_targets(network: Network) -> bool:
    """Whether some target takes many units, as a percentage does, and the multipliers can price the land."""
    shares = network.shares
    proportional = bool((np.diff(shares.indptr) > MANY_UNITS * row_sums(shares)).any())
    has_prices = all(map(network.permits, ASSUMED)) or isinstance(network.objective, MinShortfall)
    return proportional and has_prices and all(penalty.layout for penalty in network.penalties)


def cover_bound(search: Search) -> SetCoverRelaxation:
    """Solve the relaxation of the targets alone, and report its bound to the incumbent."""
    incumbent, shares = search.incumbent, search.network.counted.shares
    cover = SelectionModel(search.network, incumbent.best)
    cover.minimise()
    if search.network.coverage.may_miss:
        cover.model.require(budget_of(search.network).row(cover))
    approximate = Relaxation(cover.model, None, search.run)
    first_row, taken = len(cover.model.rows), np.zeros(0, int)
    for _ in range(MAX_ROUNDS):
        # Most targets are met by the way, so take up only the worst off.
        lack = 1 - shares @ approximate.values[cover.counted.columns]
        lack[taken] = 0
        worst = np.argsort(-lack, kind="stable")[
            : max(MIN_AT_ONCE, int(len(lack) * ENTRIES_AT_ONCE / max(shares.nnz, 1)))
        ]
        worst = worst[lack[worst] > MIN_SHORTFALL]
        taken = np.r_[taken, worst]
        approximate.add(shares[worst] @ cover.counted + cover.missed[worst] >= 1)
        relaxed = approximate.solve_approximately(STEPS)
        incumbent.prove(cover.cost_of(relaxed.bound))
        value = cover.model.cost @ relaxed.values
        if incumbent.closed or (not len(worst) and abs(value - relaxed.bound) <= CONVERGED * abs(value)):
            break
    return SetCoverRelaxation(
        cover.guide(approximate.values),
        sums_by(taken, approximate.duals[first_row:] * cover.scale, shares.shape[0]),
    )


def land_prices(network: Network, multipliers: Values) -> Values:
    """The targets' multipliers, as costs of land. They only steer searches and separators.

    For a shortfall they are scaled so that the land that pays its way just uses up the budget.
    """
    if not isinstance(network.objective, MinShortfall):
        return multipliers
    free = np.flatnonzero(~network.forced & (network.cost > 0))
    worth = (network.node_shares @ multipliers)[free] / network.cost[free]
    order = np.argsort(-worth, kind="stable")[: np.count_nonzero(worth > 0)]
    if not len(order):
        return multipliers
    room = budget_of(network).maximum - network.cost[network.forced].sum()
    last = min(np.searchsorted(np.cumsum(network.cost[free][order]), room), len(order) - 1)
    return multipliers / (worth[order[last]] + TINY)
