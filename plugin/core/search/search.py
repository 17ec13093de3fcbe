"""Greedy construction, guided by a relaxation where there is one, and a ruin-and-recreate search."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Mask, Values, mask_of
from ..model.incumbent import Incumbent
from ..model.network import Network
from ..model.reduction import Reduction
from ..run import Run
from ..tolerances import NEGLIGIBLE, SOLVER_TOLERANCE
from .elite import Elite
from .grow import Grower
from .limit_prices import LimitPrices
from .prune import prune

JOIN_FIRST_CHANCE = 0.5  # of joining the pieces before the targets are met


@dataclass(frozen=True)
class SearchParameters:
    # Discounts on the nodes that a relaxation selects; each construction draws one.
    trust_to_build: tuple[float, ...] = (0.9, 0.99, 1.0)
    trust_to_improve: tuple[float, ...] = (0, 0.7, 0.99)  # likewise, for each round of ruin and recreate
    # A construction draws one, and starts from the nodes selected more strongly.
    seed_levels: tuple[float, ...] = (0.99, 0.7, 0.5)
    noise: tuple[float, float] = (0.85, 1.15)  # the range of a random factor on the costs
    ruin_sizes: tuple[int, int] = (3, 40)  # the range of the number of nodes in a cleared cluster
    leap_chance: float = 0.3  # that a new piece may start anywhere; see `Grower.complete`
    min_cost: float = 1e-3  # the share of its cost that a fully trusted node keeps in a rounding
    # Each is the value from which a node is taken, and the trust in the others.
    roundings: tuple[tuple[float, float], ...] = ((0.5, 1), (0.999, 0))

    huge_roundings: tuple[tuple[float, float], ...] = ((0.01, 1),)  # rounding up leaves nothing to grow
    tries_for_maximums: int = 8  # further constructions of a first reserve, at rising prices


PARAMETERS = SearchParameters()


class Search:
    """Builds and improves reserves. Its work is counted, never timed, so that a seed gives the same reserves."""

    starts_slowly = False  # if so, `start` is left out once a reserve has been adopted

    def __init__(self, network: Network, incumbent: Incumbent, run: Run, rng: np.random.Generator) -> None:
        self.network, self.incumbent, self.run, self.rng = network, incumbent, run, rng
        self.guide: Values = np.zeros(network.size)  # how strongly the relaxation selects each node
        self.current: Mask | None = None
        self.current_cost = np.inf
        self.elite = Elite(network.forced)
        positive = network.weight[network.weight > 0]
        self.cost = network.weight + NEGLIGIBLE * (positive.min() if len(positive) else 1)  # no node is quite free
        self._plain_cost = self.cost
        self.maximums = LimitPrices(network) if network.limits.is_maximum.any() else None

    @staticmethod
    def supports(network: Network) -> bool:
        return not network.coverage.may_miss

    def start(self, islands: Mask | None = None) -> None:
        """Find a first reserve, whatever the clock says. `islands` are known to hold one between them."""
        network, heartbeat = self.network, self.run.heartbeat
        if self.maximums and self.current is not None:  # a new one would seldom keep them
            return
        found = self._finish(network.forced.copy(), self.cost, heartbeat)
        for _ in range(PARAMETERS.tries_for_maximums if self.maximums else 0):
            found = found or self._finish(network.forced.copy(), self.weights(0), heartbeat)
        if not found and islands is not None and network.value(islands) < np.inf:
            self.accept(prune(network, islands, self.cost, heartbeat))

    def adopt(self, chosen: Mask) -> None:
        """Complete and prune a selection from elsewhere."""
        if self.maximums and self.network.value(chosen) < np.inf:  # completing it could exceed one
            self.incumbent.offer(chosen)
            self.latest()
        self._finish(chosen | self.network.forced, self.cost, self.run.heartbeat)

    def build(self, guide: Values, rounds: int = 1) -> None:
        """Build reserves afresh around the nodes that a relaxation selects."""
        self.guide = guide
        for _ in range(rounds):
            if self.incumbent.closed:
                return
            weight = self.weights(self.rng.choice(PARAMETERS.trust_to_build))
            level = self.rng.choice(PARAMETERS.seed_levels)
            seeds = self.network.forced | ((guide > level) & ~self.network.idle(Reduction.DROP_LEAF))
            self._finish(seeds, weight, self.run.check)

    def round_off(self, x: Values) -> bool:
        """Make a reserve of a relaxation that is nearly integral, and say whether that succeeded."""
        found = False
        is_plain = not (self.maximums or self.network.coverage.may_miss or self.network.penalties)
        rounds_up = is_plain and self.network.is_huge
        for level, trust in PARAMETERS.huge_roundings if rounds_up else PARAMETERS.roundings:
            found |= self._finish(
                self.network.forced | (x > level), self.cost * (1 + PARAMETERS.min_cost - trust * x), self.run.check
            )
        return found

    def improve(self, rounds: int) -> None:
        for _ in range(rounds):
            if self.incumbent.closed:
                return
            current = self.reference()
            kept = self.network.forced.copy() if current is None else self.ruin(current)
            self._finish(kept, self.weights(self.rng.choice(PARAMETERS.trust_to_improve)), self.run.check)

    def latest(self) -> Mask | None:
        """Of the best reserves, the one found last."""
        if self.incumbent.cost < self.current_cost:
            self.current, self.current_cost = self.incumbent.best, self.incumbent.cost
            self.elite.add(np.asarray(self.current), self.current_cost)
        return self.current

    def reference(self) -> Mask | None:
        """The latest reserve; or, without one, the selection that comes nearest to keeping the maximums."""
        return self.maximums.nearest if self.latest() is None and self.maximums else self.current

    def set_prices(self, prices: Values) -> None:
        """From now on, the maximums cost this much each."""
        if self.maximums:
            self.maximums.prices = prices
            self.cost = self._plain_cost + self.maximums.surcharges()

    def weights(self, trust: float) -> Values:
        return (
            self.cost
            * (1 + SOLVER_TOLERANCE - trust * self.guide)
            * self.rng.uniform(*PARAMETERS.noise, self.network.size)
        )

    def ruin(self, chosen: Mask, sizes: tuple[int, int] = PARAMETERS.ruin_sizes, centre: int | None = None) -> Mask:
        """Clear a cluster of nodes, and the corridors that then lead nowhere."""
        network, neighbours, idle = self.network, self.network.neighbours, self.network.idle(Reduction.DROP_PIECE)
        members = set(np.flatnonzero(chosen).tolist())
        loose = np.flatnonzero(chosen & ~network.forced)
        if not len(loose):
            return chosen.copy()
        cluster, extent = [int(self.rng.choice(loose)) if centre is None else centre], self.rng.integers(*sizes)
        seen = set(cluster)
        for node in cluster:
            if len(cluster) >= extent:
                break
            fresh = [other for other in neighbours[node] if other not in seen]
            seen.update(fresh)
            cluster += fresh
        doomed = [node for node in cluster[:extent] if node in members and not network.forced[node]]
        members.difference_update(doomed)
        for node in doomed:
            for other in neighbours[node]:
                if other in members and idle[other] and sum(n in members for n in neighbours[other]) < 2:
                    members.remove(other)
                    doomed.append(other)
        return mask_of(list(members), network.size)

    def _finish(self, chosen: Mask, weight: Values, heartbeat: Callable[[], None]) -> bool:
        reserve = self.completed(chosen, weight, heartbeat)
        return reserve is not None and self.accept(reserve)

    def completed(self, chosen: Mask, weight: Values, heartbeat: Callable[[], None] | None = None) -> Mask | None:
        """The selection, grown to a reserve in place and then pruned."""
        heartbeat = heartbeat or self.run.check
        join_first, leap = self.rng.random(2) < [
            JOIN_FIRST_CHANCE,
            PARAMETERS.leap_chance * (not self.network.is_one_piece),
        ]
        if not Grower(self.network, chosen, weight, heartbeat).complete(join_first, leap):
            return None
        return self.within_maximums(prune(self.network, chosen, weight, heartbeat))

    def within_maximums(self, chosen: Mask) -> Mask | None:
        """The selection, or a part of it, if that keeps every maximum."""
        if self.maximums is None:
            return chosen
        kept = self.maximums.within(chosen, self.cost, self.run.heartbeat)
        self.set_prices(self.maximums.prices)
        return kept

    def accept(self, chosen: Mask) -> bool:
        cost = self.network.objective.value(self.network, chosen)
        self.elite.add(chosen, cost)
        if cost > self.current_cost:
            return True
        if cost < self.incumbent.cost and not self.incumbent.offer(chosen):
            return False
        self.current, self.current_cost = chosen, cost
        return True
