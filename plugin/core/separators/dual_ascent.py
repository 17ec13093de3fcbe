"""Wong's dual ascent: a set of cuts that pays for the long corridors at once.

A moat grows round each demand, smallest first, and uses up the costs of the arcs that cross it, until it meets a root.
Each widening is one cut, whose multiplier is its width.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..arrays import Array, matrix, row_of_entries
from ..solvers import TYPICAL_COST, Rows
from .cuts import Cuts, Demand
from .distance_cuts import DEPTH_STEP

GROWTH, LEAST_GROWTH = 1.5, 4  # of the nodes within a moat, in one widening
OVERTAKEN = 1.5  # a moat that has grown so much larger than the next one waits its turn
LEAST_WIDTH, FIRST_REACH, REACH_GROWTH = 1e-3 * TYPICAL_COST, 3 * TYPICAL_COST, 3
MOST_WORK, CALL_WORK, MOST_ENTRIES = 3e7, 6000, 600_000  # arcs looked at, in all and as the price of one search
MOST_HOLDERS = 100
MOST_PATCHES, MOST_NODES_OF_A_PATCH = 40, 30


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
