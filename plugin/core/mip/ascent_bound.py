"""A bound for a large network that needs no model: put a price on each target, and pay for connection by dual ascent.

With multipliers for the targets and limits, a node either makes a profit or a loss. A reserve costs at least the
multipliers' worth, less every profit, plus its losses and the profits that it forgoes. That last part is a
prize-collecting Steiner tree: the clusters of profitable nodes are demands with prizes, and the forced nodes and each
target's holders are demands that must be reached. It is always the whole network that is bounded.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from ..arrays import (
    Indices,
    Mask,
    Matrix,
    Values,
    for_entries,
    grouping,
    mask_of,
    matrix,
    pieces_of,
    reduce_rows,
    row_sums,
)
from ..model.network import Network
from ..model.reduction import Reduction
from ..model.space import ANY
from ..paths import Paths, cheapest_paths, spanning_order, steps_from
from ..tolerances import NEGLIGIBLE, ROUNDING, SLACK, TINY
from .batched_ascent import Arcs, Ascent, Order, Steps
from .cover_bound import ASSUMED, profits


@dataclass(frozen=True)
class AscentParameters:
    holders_per_node: int = 5  # targets become demands, the rarest first, until they have so many holders in all
    root_choices: int = 4  # of the rarest targets, one of which holds the root
    max_root_loss: float = 0.2  # of the bound on connection; if a root in a cluster costs more, none is tried again
    priced_growth: float = 2.0  # of a set in a step, where there are prizes
    growth: float = 1.3  # and where there are none, which makes the order matter more
    guide_penalties: tuple[float, ...] = (3, 4, 6)  # each ascent draws one; see `Order`
    noise: float = 0.5  # on the logarithm of the sets' sizes, in a revision
    revised: tuple[int, int] = (5, 25)  # the range of the number of neighbouring demands whose steps it takes back
    min_price_step: float = 0.2  # of the price of a piece, as a power of two
    tie_break: float = 0.01  # the weight of an arc's capacity beside its slack
    first_piece_price: float = 0.25  # as a share of what connection costs for each piece


PARAMETERS = AscentParameters()


@dataclass
class Prices:
    """A reserve costs the offset or more, plus each loss that it takes and each profit that it forgoes."""

    profit: Values  # of each node; that of a forced one does not matter
    offset: float


@dataclass
class PricedProblem:
    """The prize-collecting Steiner tree problem that some prices give."""

    profit: Values
    offset: float  # what every reserve pays
    demands: Matrix  # the clusters, and then what must be reached
    prizes: Values
    capacity: Values  # of the arcs, as `Arcs` numbers them
    root_cluster: int = -1  # where the trees are taken to start in a cluster, which a reserve may leave out


@dataclass
class DualSolution:
    problem: PricedProblem
    steps: Steps
    bound: float

    @property
    def slack(self) -> Values:
        return np.maximum(self.problem.capacity - self.steps.rises, 0)


class AscentBound:
    def __init__(self, network: Network, rng: np.random.Generator) -> None:
        self.network, self.rng, self.arcs = network, rng, Arcs(network.graph)
        # The pieces of any other segment may start anywhere, which only lowers the bound.
        self.in_main = network.segment == np.bincount(network.segment).argmax()
        holders = np.diff(network.shares.indptr)
        rarest = np.argsort(holders, kind="stable")
        rarest = rarest[
            (np.cumsum(holders[rarest]) <= PARAMETERS.holders_per_node * network.size) & (holders[rarest] > 0)
        ]
        forced = np.flatnonzero(network.forced)
        alone = matrix(1, np.arange(len(forced)), forced, (len(forced), network.size))
        self.needed = sp.vstack([alone, network.shares[rarest]]).tocsr()
        self.needed.data = np.ones(self.needed.nnz)
        self.piece_price: float | None = None  # the multiplier of the limit on pieces, where that is above 1
        self._roots_in_clusters = True
        self._price_step = 1.0  # its last change, as a power of two

    @staticmethod
    def supports(network: Network) -> bool:
        is_joined = network.max_pieces < ANY and len(network.edges) > 0
        return is_joined and all(map(network.permits, ASSUMED))

    def prices_of(self, multipliers: Values) -> Prices:
        """The prices that some multipliers of the requirements give. They leave out any penalty."""
        network, multipliers = self.network, np.maximum(multipliers, 0)
        profit = profits(network, multipliers)
        gains = np.where(network.forced, profit, np.maximum(profit, 0))
        rounding = (SLACK + ROUNDING) * multipliers.sum() + ROUNDING * np.abs(gains).sum()
        return Prices(profit, float(multipliers @ network.requirements.wanted - gains.sum() - rounding))

    def ascend(self, prices: Prices | None, best: Mask | None, heartbeat: Callable[[], None]) -> DualSolution:
        """A bound at these prices, or at the plain costs. The best reserve only guides the order of the steps."""
        network = self.network
        problem = self._priced(
            prices or Prices(-network.cost, network.cost[network.forced].sum() * (1 - ROUNDING)), best
        )
        order = self._order(problem, None if prices else best, noise=0)
        steps = Ascent(self.arcs, problem.capacity, problem.demands, problem.prizes, order).run(
            heartbeat, prices is None
        )
        self._reprice_pieces(steps.pieces)
        return self._judged(problem, steps)

    def _reprice_pieces(self, started: int) -> None:
        """Raise the price of a piece while too many start, and lower it while too few do, as in a bisection."""
        if self.piece_price is not None:
            direction = float(np.sign(started - self.network.max_pieces))
            size = abs(self._price_step) / (2 if direction * self._price_step < 0 else 1)
            self._price_step = (direction or 1) * max(size, PARAMETERS.min_price_step)
            self.piece_price *= 2 ** (abs(direction) * self._price_step)

    def revise(self, solution: DualSolution, best: Mask | None, heartbeat: Callable[[], None]) -> DualSolution:
        """Take back the steps around one place, and ascend again. It is for a solution at the plain costs."""
        problem, old, demands = solution.problem, solution.steps, solution.problem.demands
        if old.by_demand is None or not old.heights.any():
            return solution
        centre = demands.indices[demands.indptr[self.rng.choice(np.flatnonzero(old.heights))]]
        away = steps_from(self.network.graph, mask_of(centre, self.network.size))
        nearest = np.argsort(reduce_rows(np.minimum, demands, away[demands.indices], np.inf), kind="stable")
        kept = 1.0 * ~mask_of(nearest[: self.rng.integers(*PARAMETERS.revised)], len(nearest))
        rest = sp.diags(kept) @ old.by_demand
        capacity = np.maximum(problem.capacity - rest.T @ kept, 0)
        order = self._order(problem, best, PARAMETERS.noise)
        new = Ascent(self.arcs, capacity, demands, problem.prizes, order).run(heartbeat, by_demand=True)
        both = rest + new.by_demand
        return self._judged(problem, Steps(old.heights * kept + new.heights, row_sums(both.T), both, old.pieces))

    def reached(self, solution: DualSolution) -> Mask:
        """The nodes that the source reaches by arcs with no slack."""
        typical = float(np.abs(solution.problem.profit).mean())
        return self.arcs.from_source(solution.slack, NEGLIGIBLE * typical + TINY).distance < np.inf

    def paths(self, solution: DualSolution) -> Paths:
        """Paths from the source along the arcs with the least slack; among those with none, the cheapest."""
        return self.arcs.from_source(solution.slack + PARAMETERS.tie_break * solution.problem.capacity)

    def within_reach(self, solution: DualSolution, cutoff: float) -> Mask:
        """False for each node that no reserve up to the cutoff holds; see `path_fixing` for why."""
        room, slack = cutoff - solution.bound, solution.slack
        if solution.problem.root_cluster >= 0 or not 0 <= room < np.inf:
            return np.ones(self.network.size, bool)
        ends = np.flatnonzero(~self.network.idle(Reduction.DROP_LEAF))
        onward = dijkstra(self.arcs.backward(slack), indices=ends, min_only=True, limit=room)
        return self.network.forced | (self.arcs.from_source(slack).distance + onward <= room)

    def _priced(self, prices: Prices, best: Mask | None) -> PricedProblem:
        network, profit, offset = self.network, prices.profit, prices.offset
        loss = np.maximum(-profit, 0) * ~network.forced
        count, cluster = pieces_of((profit > 0) & ~network.forced, network.edges)
        clusters = grouping(cluster, count).T.tocsr()
        prizes = np.r_[clusters @ profit, np.full(self.needed.shape[0], np.inf)]
        problem = PricedProblem(profit, float(offset), sp.vstack([clusters, self.needed]).tocsr(), prizes, loss)
        if network.max_pieces > 1:
            if self.piece_price is None:
                spent = (loss if best is None else loss[best]).sum()
                self.piece_price = PARAMETERS.first_piece_price * float(spent) / network.max_pieces
            entry = self.piece_price * self.in_main
            problem.offset -= self.piece_price * network.max_pieces
        elif (root := self._root(problem)) >= 0:
            entry = np.where(self.in_main, np.inf, 0)
            entry[problem.demands[root].indices] = 0
            problem.root_cluster = root if root < count else -1
        else:
            entry = np.zeros(network.size)
        return replace(problem, capacity=np.r_[for_entries(network.graph, loss), loss + entry])

    def _root(self, problem: PricedProblem) -> int:
        """A demand in the main segment, at which its one piece can be taken to start; or -1."""
        sizes, prizes = np.diff(problem.demands.indptr), problem.prizes
        inside = problem.demands @ (1.0 * ~self.in_main) == 0
        sure, clusters = np.flatnonzero(inside & np.isinf(prizes)), np.flatnonzero(inside & np.isfinite(prizes))
        richest = int(clusters[prizes[clusters].argmax()]) if len(clusters) else -1
        if not len(sure) or (richest >= 0 and self._roots_in_clusters and sizes[richest] < sizes[sure[0]]):
            return richest
        return int(self.rng.choice(sure[: PARAMETERS.root_choices] if richest < 0 else sure[:1]))

    def _order(self, problem: PricedProblem, best: Mask | None, noise: float) -> Order:
        growth = PARAMETERS.priced_growth if np.isfinite(problem.prizes).any() else PARAMETERS.growth
        bias = np.exp(noise * self.rng.normal(size=len(problem.prizes)))
        guide = np.zeros((0, 2), int) if best is None else self._arcs_of(best, problem.capacity[self.arcs.inner :])
        return Order(growth, bias, guide, float(self.rng.choice(PARAMETERS.guide_penalties)))

    def _arcs_of(self, chosen: Mask, entry: Values) -> Indices:
        """The arcs of trees that span a reserve, each from the node that is the cheapest to enter."""
        members = np.flatnonzero(chosen)
        by_price = np.argsort(entry[members], kind="stable")
        piece = pieces_of(chosen, self.network.edges)[1][members]
        roots = by_price[np.unique(piece[by_price], return_index=True)[1]]
        parent = spanning_order(self.network.graph[members][:, members], roots)[1]
        return np.c_[members[parent], members][parent >= 0]

    def _judged(self, problem: PricedProblem, steps: Steps) -> DualSolution:
        """Work out the bound from the sums alone. An excess comes off, as a tree uses an arc once at most."""
        excess = np.maximum(steps.rises - problem.capacity, 0).sum()
        connection = float(steps.heights.sum() * (1 - ROUNDING) - excess)
        if problem.root_cluster >= 0:
            connection, rooted = self._without_the_root(problem, connection), connection
            self._roots_in_clusters &= connection >= (1 - PARAMETERS.max_root_loss) * rooted
        return DualSolution(problem, steps, problem.offset + connection)

    def _without_the_root(self, problem: PricedProblem, connection: float) -> float:
        """The same bound, for the reserves that leave out the root's cluster too.

        Take the cluster nearest to it that such a reserve touches. The reserve forgoes the prize of each nearer one.
        And with the path to the root's cluster it would be one of those that were bounded, at the cost of that path
        less the root's prize.
        """
        network, demands, prizes = self.network, problem.demands, problem.prizes
        starts, loss = demands[problem.root_cluster].indices, np.maximum(-problem.profit, 0) * ~network.forced
        distance = cheapest_paths(network.graph, loss, starts, np.zeros(len(starts))).distance
        clusters = np.flatnonzero(np.isfinite(prizes) & self.in_main[demands.indices[demands.indptr[:-1]]])
        away = distance[demands.indices[demands.indptr[clusters]]]
        order = np.argsort(away, kind="stable")
        forgone = np.r_[0, np.cumsum(prizes[clusters[order]])]
        joined = np.r_[connection + prizes[problem.root_cluster] - away[order], -np.inf]
        return min(connection, float(np.maximum(forgone, joined).min()) * (1 - ROUNDING))
