"""A quick bound that needs no solver: the relaxation of the targets alone."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Values, row_sums, sums_by
from ..constraints.linear import budget_of
from ..formulation.selection import SelectionModel
from ..formulation.tree import PricesBarriers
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
    limit_multipliers: Values = field(default_factory=lambda: np.zeros(0))  # and for each whole limit
    bound: float = 0.0
    reduced_costs: Values | None = None  # of the nodes: a reserve exceeds the bound by each one that it goes against

    def regret(self, network: Network, cost: float) -> Values | None:
        """For each node, the share of the gap to `cost` that leaving it out would use up."""
        if network.coverage.may_miss:
            return None
        profit = network.node_shares @ self.multipliers - network.cost
        bound = self.multipliers.sum() - np.where(network.forced, profit, np.maximum(profit, 0)).sum()
        return np.maximum(profit, 0) / (cost - bound) if cost > bound + NEGLIGIBLE * abs(bound) else None


def has_proportional_targets(network: Network) -> bool:
    """Whether some target takes many units, as a percentage does, and the multipliers can price the land."""
    minimums = network.limits.matrix[~network.limits.is_maximum] if len(network.limits) else None
    kinds = [network.shares] if minimums is None else [network.shares, minimums]
    proportional = any((np.diff(shares.indptr) > MANY_UNITS * row_sums(shares)).any() for shares in kinds)
    has_prices = all(map(network.permits, ASSUMED)) or isinstance(network.objective, MinShortfall)
    return proportional and has_prices and all(one.layout for one in network.handlers_with(PricesBarriers))


def cover_bound(search: Search, start: SetCoverRelaxation | None = None) -> SetCoverRelaxation:
    """Solve the relaxation of the targets alone, and report its bound to the incumbent."""
    incumbent, shares = search.incumbent, search.network.counted.shares
    cover = SelectionModel(search.network, incumbent.best)
    cover.minimise()
    if search.network.coverage.may_miss and not budget_of(search.network).is_implied:
        cover.model.require(budget_of(search.network).row(cover))
    limits, first_limit = search.network.limits, len(cover.model.rows)
    if len(limits):
        cover.model.require(limits.matrix @ cover.land >= limits.wanted)
    approximate = Relaxation(cover.model, None, search.run)
    first_row, taken = len(cover.model.rows), np.zeros(0, int)
    if start is not None:
        taken = np.flatnonzero(start.multipliers)
        approximate.add(shares[taken] @ cover.counted + cover.missed[taken] >= 1)
        approximate.values[cover.x.columns] = start.x
        for variables, of in cover.derived:
            approximate.values[variables.columns] = of(start.x > 0.5)
        approximate.duals[first_limit:] = np.r_[start.limit_multipliers, start.multipliers[taken]] / cover.scale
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
        approximate.duals[first_limit:first_row] * cover.scale,
        cover.cost_of(relaxed.bound),
        cover.reduced_costs(relaxed.reduced_costs),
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


def requirement_prices(network: Network, cover: SetCoverRelaxation) -> Values:
    """The same for the network's `requirements`: the targets, and then the limits."""
    limits = np.pad(cover.limit_multipliers, (0, len(network.limits)))[: len(network.limits)]  # another's may differ
    if network.coverage.may_miss and budget_of(network).is_implied:
        return as_land_prices(network, np.r_[cover.multipliers, limits])
    prices = land_prices(network, cover.multipliers)
    return np.r_[prices, limits * ((prices.sum() + TINY) / (cover.multipliers.sum() + TINY))]


def as_land_prices(network: Network, multipliers: Values) -> Values:
    """Where the maximums take the place of a budget, scale the multipliers so that theirs add up to it."""
    total = multipliers[network.requirements.is_maximum].sum()
    return multipliers * (budget_of(network).maximum / total) if total > 0 else multipliers


def profits(network: Network, multipliers: Values) -> Values:
    """What each node is worth at these prices for the requirements, less its cost."""
    if not len(network.limits):
        return network.node_shares @ multipliers - network.cost
    is_free = network.coverage.may_miss and budget_of(network).is_implied
    return network.requirements.matrix.T @ multipliers - network.cost * (not is_free)
