"""Simulated annealing over ruin-and-recreate moves, for constraints under which good reserves lie far apart."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..mip.cover_bound import Cover
from ..model.network import Network
from ..search.grow import Grower
from ..search.prune import prune
from ..search.search import JOIN_FIRST, Search
from ..solvers.solver import Solver
from .heuristic import Heuristic

HEAT = 3.0  # the usual setback at the start of a cycle, in the cost of a typical selected node
FIRST_CYCLE, CYCLE_GROWTH = 60, 2  # rounds; each cycle cools to nothing, and the next starts from the best
TRUST = (0, 0, 0.7)
PATCH_SIZES = (3, 20)
SECOND_PATCH, LOSE_A_BRANCH = 0.3, 0.4  # chances
NOISE = 0.3
NODES_FOR_A_ROUND, MOST_ROUNDS, MOST_NODE_VISITS = 4, 300, 600_000


class Annealing(Heuristic):
    def __init__(self, search: Search, solver: Solver, cover: Cover | None) -> None:
        super().__init__(search, solver, cover)
        self.current, self.cost = search.latest(), search.current_cost
        self.length = self.left = FIRST_CYCLE

    @staticmethod
    def supports(network: Network, cover: Cover | None) -> bool:
        """Only where a good reserve takes land for its shape alone. Otherwise ruin and recreate does as well."""
        return any(handler.needs_spare_land for handler in network.handlers) and not network.coverage.may_miss

    def step(self, guide: Array, meanwhile: Callable[[], object]) -> None:
        meanwhile()
        self.run(self.rounds_in_a_step())

    def rounds_in_a_step(self, max_node_visits: int | None = None) -> int:
        size = self.network.size
        return min(size // NODES_FOR_A_ROUND, MOST_ROUNDS, (max_node_visits or MOST_NODE_VISITS) // size)

    def run(self, rounds: int) -> None:
        search, network, rng = self.search, self.network, self.rng
        for _ in range(rounds):
            if search.incumbent.closed:
                return
            self.left -= 1
            if self.left < 0:
                self.length = self.left = CYCLE_GROWTH * self.length
            if self.current is None or self.left == self.length:
                self.current, self.cost = search.latest(), search.current_cost
            if self.current is None:
                return
            chosen = self._ruined(self.current)
            weight = search.weights(rng.choice(TRUST)) * rng.uniform(1 - NOISE, 1 + NOISE, network.size)
            if Grower(network, chosen, weight, search.run.check).complete(rng.random() < JOIN_FIRST):
                chosen = prune(network, chosen, weight, search.run.check)
                cost = network.objective.value(network, chosen)
                if cost <= self.cost + self._setback(chosen) and search.accept(chosen):
                    self.current, self.cost = chosen, cost

    def _setback(self, chosen: Array) -> float:
        costs = self.search.cost[chosen & ~self.network.forced]
        return float(HEAT * costs.sum() / max(len(costs), 1) * self.rng.exponential() * self.left / self.length)

    def _ruined(self, current: Array) -> Array:
        kept = self.search.ruin(current, PATCH_SIZES)
        if self.rng.random() < SECOND_PATCH:
            kept = self.search.ruin(kept, PATCH_SIZES)
        if self.rng.random() < LOSE_A_BRANCH and len((split := self.network.split(kept)).segment) > 1:
            kept[split.members[split.piece == np.bincount(split.piece).argmin()]] = False
        return kept | self.network.forced
