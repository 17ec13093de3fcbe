"""Joins a few locked areas exactly, by the dynamic programme of Dreyfus and Wagner.

A corridor problem has no open targets, only forced nodes. Its work is exponential in their
number and nearly linear in the layer's size: just where cuts need hundreds of rounds.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Indices
from ..model.network import Network
from ..model.reduction import Reduction
from ..paths import Paths, cheapest_paths
from ..search.search import Search

ASSUMED = (Reduction.BOUND_BY_COST, Reduction.DROP_LEAF)
MAX_TERMINALS = 20  # the table doubles with each
MAX_TABLE_ENTRIES = 3e7  # bounds the memory
WORK_FOR_A_NODE = 150  # of a search for paths, in additions
WORK_FOR_A_CALL = 1e5  # the overhead of such a search, in additions


def table_work(network: Network) -> float:
    """About how many additions the programme takes; infinite where it does not apply."""
    count = int(network.forced.sum()) - 1
    is_steiner_tree = network.is_one_piece and not network.shares.shape[0]
    if not (is_steiner_tree and all(map(network.permits, ASSUMED)) and 0 <= count <= MAX_TERMINALS):
        return np.inf
    if 2**count * network.size > MAX_TABLE_ENTRIES:
        return np.inf
    return float(3**count * network.size / 2 + 2**count * (WORK_FOR_A_NODE * network.size + WORK_FOR_A_CALL))


def join_exactly(search: Search) -> None:
    network = search.network
    root, *terminals = np.flatnonzero(network.forced).tolist()
    # cheapest[s, v] is the cost of the cheapest tree that holds node v and the terminals in the bit set s.
    cheapest = np.zeros((2 ** len(terminals), network.size))

    def spread(subset: int) -> tuple[Paths, Indices]:
        """Fork at each node in the best way, then reach out from the forks."""
        halves = _halves(subset)
        if not len(halves):
            start = np.array([terminals[subset.bit_length() - 1]])
            return cheapest_paths(network.graph, network.cost, start, network.cost[start]), halves
        forks = (cheapest[halves] + cheapest[subset ^ halves]).min(axis=0) - network.cost
        return cheapest_paths(network.graph, network.cost, np.arange(network.size), forks), halves

    for subset in range(1, len(cheapest)):
        search.run.check()
        cheapest[subset] = spread(subset)[0].distance
    chosen, nothing = network.forced.copy(), np.zeros(network.size, bool)
    pending = [(len(cheapest) - 1, root)] if terminals else []
    while pending:
        subset, node = pending.pop()
        paths, halves = spread(subset)
        path = paths.trace(node, nothing)
        chosen[path] = True
        if len(halves):
            half = int(halves[np.argmin(cheapest[halves, path[-1]] + cheapest[subset ^ halves, path[-1]])])
            pending += [(half, path[-1]), (subset ^ half, path[-1])]
    search.incumbent.offer(chosen)
    search.incumbent.prove(float(cheapest[-1, root]) if terminals else float(network.cost[root]))


def _halves(subset: int) -> Indices:
    """One side of each way to split a bit set in two."""
    halves = np.zeros(1, np.int64)
    for bit in range(subset.bit_length() - 1):
        if subset >> bit & 1:
            halves = np.concatenate([halves, halves | 1 << bit])
    return halves[1:]
