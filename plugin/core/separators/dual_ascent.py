"""Wong's dual ascent: a set of cuts that pays for the long corridors at once.

A moat grows round each demand, smallest first, and uses up the costs of the arcs that cross it, until it meets a root.
Each widening is one cut, whose multiplier is its width.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..arrays import Array, matrix, pieces_of, row_of_entries
from ..formulation.tree import TreeModel
from ..model.network import Network
from ..solvers import TYPICAL_COST, Rows
from .cuts import Cuts, Demand
from .distance_cuts import DEPTH_STEP
from .separator import Round, Separator, is_large_and_plain

GROWTH, LEAST_GROWTH = 1.5, 4  # of the nodes within a moat, in one widening
OVERTAKEN = 1.5  # a moat that has grown so much larger than the next one waits its turn
LEAST_WIDTH, FIRST_REACH, REACH_GROWTH = 1e-3 * TYPICAL_COST, 3 * TYPICAL_COST, 3
MOST_WORK, CALL_WORK, MOST_ENTRIES = 3e7, 6000, 600_000  # arcs looked at, in all and as the price of one search
MOST_HOLDERS = 100
MEMORY, LENGTH_NOISE = (0, 0.3), (0.8, 1.2)
PATCH_LEVELS, LEAST_LOSS = (0.5, 0.95), 0.05
USEFUL_MOATS, MOST_REST = 0.1, 8
MOST_PATCHES, MOST_NODES_OF_A_PATCH = 40, 30


class DualAscentSeparator(Separator):
    """Where many paths cost the same, cuts by flow only shift the point among them. An ascent cuts them all."""

    def __init__(self, tree: TreeModel, rng: np.random.Generator, wide: bool) -> None:
        super().__init__(tree, rng, wide)
        self.cuts, self.node_costs = Cuts(tree), node_costs(tree)
        self._rest = self._last_rest = 0

    @staticmethod
    def supports(network: Network, wide: bool) -> bool:
        return is_large_and_plain(network) if wide else not network.penalties

    def separate(self, ask: Round, pulse: Callable[[], None]) -> list[Rows]:
        if not ask.is_at_root:
            return []
        self._rest -= 1
        if self._rest >= 0:
            return []
        demands, lengths = self._round_patches(ask) if self.wide else self._round_holders(ask)
        lengths = lengths * self.rng.uniform(*LENGTH_NOISE, len(lengths))
        cuts = grow_moats(self.cuts, demands, lengths, pulse)[0]
        useful = (cuts.violations(ask.point) > ask.tolerance / 2).sum() > USEFUL_MOATS * len(cuts)
        self._rest = self._last_rest = 0 if useful else min(2 * self._last_rest + 1, MOST_REST)
        return [cuts]

    def _round_holders(self, ask: Round) -> tuple[list[Demand], Array]:
        """Here and below: what moats grow round, and the lengths of the arcs."""
        tree, memory = self.tree, self.rng.uniform(*MEMORY)
        left = np.maximum(ask.reduced_costs[tree.y.columns] + ask.reduced_costs[tree.x.columns][tree.head], 0)
        return narrow_demands(self.cuts), memory * left + (1 - memory) * self.node_costs[tree.head]

    def _round_patches(self, ask: Round) -> tuple[list[Demand], Array]:
        """A large patch can dodge cuts by flow for many rounds, by hanging from one small cycle after another."""
        tree, network, x = self.tree, self.tree.network, ask.point[self.tree.x.columns]
        profit = network.node_shares @ ask.multipliers - network.cost
        patch = pieces_of(x > self.rng.uniform(*PATCH_LEVELS), network.edges)[1]
        prize = np.maximum(profit, 0) * x
        prize[network.forced] = prize.sum() + 1
        loss = (np.maximum(-profit, 0) + LEAST_LOSS * network.cost) * (patch < 0) / tree.scale
        return patch_demands(self.cuts, patch, prize), loss[tree.head]


def node_costs(tree: TreeModel) -> Array:
    return np.maximum(tree.model.cost[tree.x.columns], 0)


def first_ascent(tree: TreeModel, pulse: Callable[[], None]) -> tuple[Rows, Array]:
    """The cuts and multipliers of an ascent on the true costs, which needs no relaxation."""
    cuts = Cuts(tree)
    return grow_moats(cuts, narrow_demands(cuts), node_costs(tree)[tree.head], pulse)


def narrow_demands(cuts: Cuts) -> list[Demand]:
    """The forced nodes, and the targets that have few holders."""
    network = cuts.tree.network
    demands = [cuts.of_nodes({node: 1.0}) for node in np.flatnonzero(network.forced).tolist()]
    few = np.flatnonzero(np.diff(network.shares.indptr) <= MOST_HOLDERS)
    return demands + [next(cuts.of_target(target, ())) for target in few.tolist()]


def patch_demands(cuts: Cuts, patch: Array, prize: Array) -> list[Demand]:
    """The patches with the most prize, each by its best nodes. `patch` numbers them, and is -1 elsewhere."""
    worth, demands = np.bincount(patch + 1, prize)[1:], []
    for number in np.argsort(-worth, kind="stable")[: min(MOST_PATCHES, (worth > 0).sum())]:
        nodes = np.flatnonzero((patch == number) & (prize > 0))
        nodes = nodes[np.argsort(-prize[nodes], kind="stable")[:MOST_NODES_OF_A_PATCH]]
        demands.append(cuts.of_nodes(dict(zip(nodes.tolist(), prize[nodes].tolist()))))
    return demands


def grow_moats(cuts: Cuts, demands: list[Demand], lengths: Array, pulse: Callable[[], None]) -> tuple[Rows, Array]:
    """The cuts and their multipliers, where the arcs cost `lengths`."""
    tree = cuts.tree
    network, inner = tree.network, slice(tree.inner_arcs)
    size = network.size
    backward = matrix(1 + np.arange(tree.inner_arcs), tree.head[inner], tree.tail[inner], (size, size))
    backward.data, heads = lengths[backward.data.astype(int) - 1], row_of_entries(backward)
    longest = float(backward.data.sum())
    heap = [(len(demand.weights), number, FIRST_REACH) for number, demand in enumerate(demands) if demand.weights]
    heapq.heapify(heap)
    which, widths, nodes, depths, work, entries = [], [], [], [], 0.0, 0
    while heap and work < MOST_WORK and entries < MOST_ENTRIES:
        pulse()
        work += CALL_WORK + len(heads)
        _, number, reach = heapq.heappop(heap)
        demand = demands[number]
        distance = dijkstra(backward, indices=list(demand.weights), min_only=True, limit=reach)
        to_root = distance[tree.roots[: demand.last_root + 1]].min()
        near = np.flatnonzero(distance < np.inf)
        within = int((distance[near] < LEAST_WIDTH).sum())
        if to_root < LEAST_WIDTH:
            continue
        if heap and within > OVERTAKEN * heap[0][0]:
            heapq.heappush(heap, (within, number, reach))
            continue
        goal = int(GROWTH * within) + LEAST_GROWTH
        width = min(to_root, np.partition(distance[near], goal)[goal] if goal < len(near) else reach)
        depth = np.round(np.clip(1 - distance / width, 0, 1) / DEPTH_STEP) * DEPTH_STEP
        drop = np.maximum(depth[heads] - depth[backward.indices], 0)
        backward.data = np.maximum(backward.data - width * drop, 0)
        entries += np.count_nonzero(drop)
        which.append(number)
        widths.append(width)
        nodes.append(near := near[depth[near] > 0])
        depths.append(depth[near])
        if width < to_root and (to_root < np.inf or reach < longest):  # or else no path leads to a root
            heapq.heappush(heap, (len(near), number, max(REACH_GROWTH * width, TYPICAL_COST)))
    if not which:
        return Rows.stack([], tree.model.width), np.zeros(0)
    rows = np.repeat(np.arange(len(which)), [len(near) for near in nodes])
    depth = matrix(np.concatenate(depths), rows, np.concatenate(nodes), (len(which), size))
    return cuts.rows(demands, np.array(which), depth), np.array(widths)
