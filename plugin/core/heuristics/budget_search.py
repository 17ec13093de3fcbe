"""Ruin and recreate under a budget, where targets may be missed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Indices, Mask, Values, dense_row, mask_of, row_of_entries, sums_by
from ..constraints.linear import budget_of, give_up_ends
from ..model.network import Network
from ..model.reduction import Reduction
from ..model.space import ANY
from ..search.grow import NEAR, Grower
from ..search.prune import prune
from ..search.search import Search
from ..tolerances import SLACK


@dataclass(frozen=True)
class BudgetSearchParameters:
    trust: tuple[float, ...] = (0, 0.5)  # discounts on the nodes that the relaxation selects; each round draws one
    setback_chance: float = 0.05  # of going on from a reserve that meets less
    greed: tuple[int, int] = (1, 2)  # the range of the power of a share of a target; a higher one favours finishing it
    batch_from: int = 100  # selected nodes, above which a step also adds a batch of neighbours
    batch_quality: float = 0.7  # their minimum gain for their cost, as a share of the best
    batch_spending: float = 0.1  # the share of the remaining budget that a batch may take
    huge_batch_spending: float = 0.6  # the same on a huge network
    max_huge_paths: int = 8  # that are added there; what they leave unspent goes to the windows
    max_misfits: int = 20  # paths in a row that exceed a maximum, after which no more is added


PARAMETERS = BudgetSearchParameters()


class BudgetSearch(Search):
    starts_slowly = True
    missed = np.inf  # by the current reserve

    @staticmethod
    def supports(network: Network) -> bool:
        return network.coverage.may_miss

    def improve(self, rounds: int) -> None:
        for _ in range(rounds):
            if self.incumbent.closed:
                return
            kept = self.network.forced.copy() if self.current is None else self.ruin(self.current)
            self._finish(kept, self.weights(self.rng.choice(PARAMETERS.trust)), self.run.check)

    def _finish(self, chosen: Mask, weight: Values, heartbeat: Callable[[], None]) -> bool:
        network = self.network
        budget = budget_of(network)
        if network.permits(Reduction.BOUND_BY_COST):  # only a cheaper reserve is of use
            budget = replace(budget, maximum=min(budget.maximum, self.incumbent.cutoff))
        grower = Grower(network, chosen, weight, heartbeat)
        if not (grower.shape() and budget.repair(grower) and self._keep_maximums(grower)):
            return False
        self._spend(grower, budget.maximum)
        if not grower.shape():
            return False
        chosen = prune(network, chosen, weight, heartbeat)
        self.incumbent.offer(chosen)
        if len(network.limits) and (network.limits.lack(network.land.taken(chosen)) > SLACK).any():
            return self.incumbent.best is not None
        missed = network.missed_weight(chosen)
        if missed <= self.missed or self.rng.random() < PARAMETERS.setback_chance:
            self.current, self.missed = chosen, missed
        return self.incumbent.best is not None

    def _keep_maximums(self, grower: Grower) -> bool:
        if self.maximums is None:
            return True
        exceeded = np.flatnonzero(self.maximums.excess(grower.chosen) > 0).tolist()
        return all(give_up_ends(grower, -dense_row(self.maximums.rows.matrix, row), 1, True) for row in exceeded)

    def _fits(self, chosen: Mask, nodes: Indices | list[int]) -> bool:
        return self.maximums is None or not (self.maximums.excess(chosen | mask_of(nodes, len(chosen))) > 0).any()

    def _spend(self, grower: Grower, budget: float) -> None:
        """Add the affordable path that does the most for its cost, until none does anything."""
        network, chosen, land, counted = self.network, grower.chosen, self.network.land, self.network.counted
        is_huge = network.is_huge
        batch_spending = PARAMETERS.huge_batch_spending if is_huge else PARAMETERS.batch_spending
        for _ in range(PARAMETERS.max_huge_paths if is_huge else network.size):
            lack = network.lack(chosen)
            short = np.flatnonzero(lack > SLACK)
            rows = counted.shares[short]
            row = row_of_entries(rows)
            if network.coverage.counts_progress:
                progress = np.minimum(rows.data, lack[short][row])
            else:
                progress = np.minimum(rows.data / lack[short][row], 1) ** self.rng.uniform(*PARAMETERS.greed)
            gain = sums_by(rows.indices, network.coverage.weights[short][row] * progress, rows.shape[1])
            gain, taken = gain * ~counted.taken(chosen), land.taken(chosen)
            if self.maximums is not None:
                loads, room = self.maximums.loads, -self.maximums.excess(chosen)
                too_large = mask_of(row_of_entries(loads)[loads.data > room[loads.indices]], network.size) & ~chosen
                grower.shun(too_large)
            fresh = (grower.room_for_pieces() > 0)[network.segment]
            paths = grower.paths(fresh if network.anchors is None or network.max_pieces < ANY else network.anchors)
            affordable = land.along(paths, land.cost * ~taken) <= budget - land.cost[taken].sum()
            useful = affordable & (counted.each(gain) > 0)
            ratio = np.where(useful, counted.along(paths, gain) / (paths.distance + NEAR), 0)
            for _ in range(PARAMETERS.max_misfits):
                if not ratio.any() or self._fits(chosen, path := paths.trace(int(ratio.argmax()), chosen)):
                    break
                ratio[ratio.argmax()] = 0
            else:
                return
            if not ratio.any():
                return
            chosen[path] = True
            if chosen.sum() > PARAMETERS.batch_from:
                beside = np.flatnonzero(
                    (ratio > PARAMETERS.batch_quality * ratio.max()) & ~chosen & chosen[paths.before]
                )
                beside = beside[np.argsort(-ratio[beside], kind="stable")]
                taken = land.taken(chosen)
                spent = np.cumsum(land.each(land.cost * ~taken)[beside])
                batch = beside[spent <= batch_spending * (budget - land.cost[taken].sum())]
                chosen[batch] = self._fits(chosen, batch)
