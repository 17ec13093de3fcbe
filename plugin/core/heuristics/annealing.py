"""Simulated annealing over ruin-and-recreate moves, for constraints under which good reserves lie far apart."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Mask, Values
from ..mip.cover_bound import SetCoverRelaxation
from ..model.network import Network
from ..search.grow import Grower
from ..search.prune import prune
from ..search.search import JOIN_FIRST_CHANCE, Search
from ..solvers.solver import Solver
from .heuristic import Heuristic


@dataclass(frozen=True)
class AnnealingParameters:
    temperature: float = 3.0  # the mean setback accepted at the start of a cycle, in costs of a typical selected node
    first_cycle: int = 60  # rounds; each cycle cools to zero, and the next starts from the best reserve
    cycle_growth: int = 2  # the factor by which each cycle is longer than the last
    trust: tuple[float, ...] = (0, 0, 0.7)  # discounts on the nodes that the relaxation selects; each round draws one
    ruin_sizes: tuple[int, int] = (3, 20)  # the range of the number of nodes in a cleared cluster
    second_ruin_chance: float = 0.3  # of clearing a second cluster in the same round
    branch_loss_chance: float = 0.4  # of also dropping the smallest piece that is left
    noise: float = 0.3  # on the costs, as a share either way
    nodes_per_round: int = 4  # a step has one round for so many nodes of the network
    max_rounds: int = 300  # in a step
    max_node_visits: int = 600_000  # rounds times nodes, in a step


PARAMETERS = AnnealingParameters()


class Annealing(Heuristic):
    def __init__(self, search: Search, solver: Solver, cover: SetCoverRelaxation | None) -> None:
        super().__init__(search, solver, cover)
        self.current, self.cost = search.latest(), search.current_cost
        self.length = self.left = PARAMETERS.first_cycle

    @staticmethod
    def supports(network: Network, cover: SetCoverRelaxation | None) -> bool:
        """Whether a good reserve takes land for its shape alone. Otherwise ruin and recreate does as well."""
        return any(handler.needs_spare_land for handler in network.handlers) and not network.coverage.may_miss

    def step(self, guide: Values, meanwhile: Callable[[], object]) -> None:
        meanwhile()
        self.run(self.rounds_in_a_step())

    def rounds_in_a_step(self, max_node_visits: int | None = None) -> int:
        size = self.network.size
        return min(
            size // PARAMETERS.nodes_per_round,
            PARAMETERS.max_rounds,
            (max_node_visits or PARAMETERS.max_node_visits) // size,
        )

    def run(self, rounds: int) -> None:
        search, network, rng = self.search, self.network, self.rng
        for _ in range(rounds):
            if search.incumbent.closed:
                return
            self.left -= 1
            if self.left < 0:
                self.length = self.left = PARAMETERS.cycle_growth * self.length
            if self.current is None or self.left == self.length:
                self.current, self.cost = search.latest(), search.current_cost
            if self.current is None:
                return search.improve(rounds if search.maximums else 0)
            kept = self._ruined(self.current)
            weight = search.weights(rng.choice(PARAMETERS.trust)) * rng.uniform(
                1 - PARAMETERS.noise, 1 + PARAMETERS.noise, network.size
            )
            if Grower(network, kept, weight, search.run.check).complete(rng.random() < JOIN_FIRST_CHANCE):
                if (chosen := search.within_maximums(prune(network, kept, weight, search.run.check))) is None:
                    continue
                cost = network.objective.value(network, chosen)
                if cost <= self.cost + self._setback(chosen) and search.accept(chosen):
                    self.current, self.cost = chosen, cost

    def _setback(self, chosen: Mask) -> float:
        costs = self.search.cost[chosen & ~self.network.forced]
        return float(
            PARAMETERS.temperature * costs.sum() / max(len(costs), 1) * self.rng.exponential() * self.left / self.length
        )

    def _ruined(self, current: Mask) -> Mask:
        kept = self.search.ruin(current, PARAMETERS.ruin_sizes)
        if self.rng.random() < PARAMETERS.second_ruin_chance:
            kept = self.search.ruin(kept, PARAMETERS.ruin_sizes)
        if self.rng.random() < PARAMETERS.branch_loss_chance and len((split := self.network.split(kept)).segment) > 1:
            kept[split.members[split.piece == np.bincount(split.piece).argmin()]] = False
        return kept | self.network.forced
