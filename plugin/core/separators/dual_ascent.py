"""Wong's dual ascent: a set of cuts that pays for the long corridors at once.

A set grows round each demand, smallest first, and uses up the costs of the arcs that enter it, until it meets a root.
Each widening is one cut, whose multiplier is its width.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..arrays import Indices, Values, mask_of, matrix, pieces_of, row_of_entries, sums_by
from ..formulation.tree import TreeModel
from ..model.network import Network
from ..solvers import TYPICAL_COST, Rows
from .cuts import Cuts, Demand
from .distance_cuts import DEPTH_STEP
from .separator import LARGE_NETWORK, SMALL_NETWORK, Round, Separator, is_large_and_plain


@dataclass(frozen=True)
class DualAscentParameters:
    growth: float = 1.5  # the factor by which one step enlarges the set of nodes around a demand
    min_growth: int = 4  # nodes that it adds beyond that
    overtaken: float = 1.5  # a set that is so many times as large as the smallest waits its turn
    min_width: float = 1e-3 * TYPICAL_COST  # a shorter distance counts as zero
    first_reach: float = 3 * TYPICAL_COST  # the distance to which the first search around a demand goes
    reach_growth: int = 3  # later ones go so many times as far as the last step did
    max_work: float = 3e7  # arcs that one ascent looks at
    call_work: int = 6000  # the overhead of one search, in arcs
    max_entries: int = 600_000  # in all the cuts of one ascent
    max_holders: int = 100  # a target that more units hold is left out
    holder_share: float = 0.1  # unless they are under this share of a large network
    memory: tuple[float, float] = (0, 0.3)  # the range of the weight of the reduced costs in the lengths of arcs
    length_noise: tuple[float, float] = (0.8, 1.2)  # the range of a random factor on those lengths
    cluster_levels: tuple[float, float] = (0.5, 0.95)  # the range of the value above which a node belongs to a cluster
    min_loss: float = 0.05  # the share of its cost that even a profitable node adds to a path
    useful_share: float = 0.1  # of an ascent's cuts must be violated, or the next rounds go without
    small_useful_share: float = 0.3  # the same on a small network
    first_rest: int = 2  # rounds that go without on a small network, which seldom needs many more
    max_rest: int = 8  # rounds that go without
    max_clusters: int = 40  # that become demands in one ascent
    max_cluster_nodes: int = 30  # in the demand of one cluster


PARAMETERS = DualAscentParameters()


class DualAscentSeparator(Separator):
    """Finds connection cuts by dual ascent.

    Where many paths cost the same, cuts by flow only shift the point among them. An ascent cuts them all.
    """

    def __init__(self, tree: TreeModel, rng: np.random.Generator, proportional: bool) -> None:
        super().__init__(tree, rng, proportional)
        self.cuts, self.node_costs = Cuts(tree), node_costs(tree)
        self._rest, self._last_rest = PARAMETERS.first_rest * (tree.network.size < SMALL_NETWORK), 0

    @staticmethod
    def supports(network: Network, proportional: bool) -> bool:
        return is_large_and_plain(network) if proportional else not network.penalties

    def separate(self, this_round: Round, heartbeat: Callable[[], None]) -> list[Rows]:
        if not this_round.is_at_root:
            return []
        self._rest -= 1
        if self._rest >= 0:
            return []
        demands, lengths = self._from_clusters(this_round) if self.proportional else self._from_holders(this_round)
        lengths = lengths * self.rng.uniform(*PARAMETERS.length_noise, len(lengths))
        cuts = ascend(self.cuts, demands, lengths, heartbeat)[0]
        share = PARAMETERS.useful_share if self.tree.network.size > SMALL_NETWORK else PARAMETERS.small_useful_share
        useful = (cuts.violations(this_round.point) > this_round.tolerance / 2).sum() > share * len(cuts)
        self._rest = self._last_rest = 0 if useful else min(2 * self._last_rest + 1, PARAMETERS.max_rest)
        return [cuts]

    def _from_holders(self, this_round: Round) -> tuple[list[Demand], Values]:
        """The demands to ascend from, which are the holders of rare targets; and the lengths of the arcs."""
        tree, memory = self.tree, self.rng.uniform(*PARAMETERS.memory)
        left = np.maximum(
            this_round.reduced_costs[tree.y.columns] + this_round.reduced_costs[tree.x.columns][tree.head], 0
        )
        return narrow_demands(self.cuts), memory * left + (1 - memory) * self.node_costs[tree.head]

    def _from_clusters(self, this_round: Round) -> tuple[list[Demand], Values]:
        """The same for clusters, which can dodge minimum cuts by hanging from one small cycle after another."""
        tree, network, x = self.tree, self.tree.network, this_round.point[self.tree.x.columns]
        profit = network.node_shares @ this_round.multipliers - network.cost
        cluster = pieces_of(x > self.rng.uniform(*PARAMETERS.cluster_levels), network.edges)[1]
        prize = np.maximum(profit, 0) * x
        prize[network.forced] = prize.sum() + 1
        loss = (np.maximum(-profit, 0) + PARAMETERS.min_loss * network.cost) * (cluster < 0) / tree.scale
        return cluster_demands(self.cuts, cluster, prize), loss[tree.head]


def node_costs(tree: TreeModel) -> Values:
    return np.maximum(tree.model.cost[tree.x.columns], 0)


def first_ascent(tree: TreeModel, heartbeat: Callable[[], None]) -> tuple[Rows, Values]:
    """The cuts and multipliers of an ascent on the true costs, which needs no relaxation."""
    cuts = Cuts(tree)
    return ascend(cuts, narrow_demands(cuts), node_costs(tree)[tree.head], heartbeat)


def narrow_demands(cuts: Cuts) -> list[Demand]:
    """The forced nodes, and the targets that have few holders."""
    network = cuts.tree.network
    demands = [cuts.of_nodes({node: 1.0}) for node in np.flatnonzero(network.forced).tolist()]
    wide = PARAMETERS.holder_share * network.size * (network.size > 2 * LARGE_NETWORK)
    few = np.flatnonzero(np.diff(network.shares.indptr) <= max(PARAMETERS.max_holders, wide))
    return demands + [next(cuts.of_target(target, ())) for target in few.tolist()]


def cluster_demands(cuts: Cuts, cluster: Indices, prize: Values) -> list[Demand]:
    """Demands for the clusters with the largest prize, each by its best nodes. `cluster` numbers them; -1 is none."""
    worth, demands = sums_by(cluster + 1, prize)[1:], []
    for number in np.argsort(-worth, kind="stable")[: min(PARAMETERS.max_clusters, (worth > 0).sum())]:
        nodes = np.flatnonzero((cluster == number) & (prize > 0))
        nodes = nodes[np.argsort(-prize[nodes], kind="stable")[: PARAMETERS.max_cluster_nodes]]
        demands.append(cuts.of_nodes(dict(zip(nodes.tolist(), prize[nodes].tolist()))))
    return demands


def ascend(cuts: Cuts, demands: list[Demand], lengths: Values, heartbeat: Callable[[], None]) -> tuple[Rows, Values]:
    """Run a dual ascent, where the arcs cost `lengths`. Returns the cuts and their multipliers."""
    tree = cuts.tree
    network, inner = tree.network, slice(tree.inner_arcs)
    size = network.size
    backward = matrix(1 + np.arange(tree.inner_arcs), tree.head[inner], tree.tail[inner], (size, size))
    backward.data, heads = lengths[backward.data.astype(int) - 1], row_of_entries(backward)
    longest = float(backward.data.sum())
    heap = [
        (len(demand.weights), number, PARAMETERS.first_reach) for number, demand in enumerate(demands) if demand.weights
    ]
    heapq.heapify(heap)
    which, widths, nodes, depths, work, entries = [], [], [], [], 0.0, 0
    rooted = mask_of(tree.roots[:1], size)  # the first root reaches these by arcs that are used up
    while heap and work < PARAMETERS.max_work and entries < PARAMETERS.max_entries:
        heartbeat()
        _, number, reach = heapq.heappop(heap)
        demand = demands[number]
        if rooted[list(demand.weights)].any():
            continue
        work += PARAMETERS.call_work + len(heads)
        distance = dijkstra(backward, indices=list(demand.weights), min_only=True, limit=reach)
        to_root = distance[tree.roots[: demand.last_root + 1]].min()
        near = np.flatnonzero(distance < np.inf)
        within = int((distance[near] < PARAMETERS.min_width).sum())
        if to_root < PARAMETERS.min_width:
            if distance[tree.roots[0]] < PARAMETERS.min_width:
                rooted = dijkstra(backward.T, indices=tree.roots[0], limit=PARAMETERS.min_width) < np.inf
            continue
        if heap and within > PARAMETERS.overtaken * heap[0][0]:
            heapq.heappush(heap, (within, number, reach))
            continue
        goal = int(PARAMETERS.growth * within) + PARAMETERS.min_growth
        width = min(to_root, np.partition(distance[near], goal)[goal] if goal < len(near) else reach)
        depth = np.round(np.clip(1 - distance / width, 0, 1) / DEPTH_STEP) * DEPTH_STEP
        drop = np.maximum(depth[heads] - depth[backward.indices], 0)
        backward.data = np.maximum(backward.data - width * drop, 0)
        entries += int(np.count_nonzero(drop))
        which.append(number)
        widths.append(width)
        nodes.append(near := near[depth[near] > 0])
        depths.append(depth[near])
        if width < to_root and (to_root < np.inf or reach < longest):  # or else no path leads to a root
            heapq.heappush(heap, (len(near), number, max(PARAMETERS.reach_growth * width, TYPICAL_COST)))
    if not which:
        return Rows.stack([], tree.model.width), np.zeros(0)
    rows = np.repeat(np.arange(len(which)), [len(near) for near in nodes])
    depth = matrix(np.concatenate(depths), rows, np.concatenate(nodes), (len(which), size))
    return cuts.rows(demands, np.array(which), depth), np.array(widths)
