"""Moves every corridor and fork of a reserve at once, to the cheapest layout in which its tree branches as before.

Each target is assigned to a few of the tree's nodes, which may then move among its holders. The rest is the dynamic
programme of Dreyfus and Wagner for one way of branching: a search for paths along each branch, from the leaves up.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order

from ..arrays import Indices, Mask, Matrix, Values, entries_of, pieces_of
from ..model.network import Network
from ..paths import shortest_paths, spanning_order
from ..tolerances import SLACK

MAX_HELD = 60  # a target that more of the reserve's nodes hold is left to be met by the way
FORCED = -1  # in place of a target, for a node that may not move


@dataclass
class _Subtree:
    """A node that forks or serves a target, with all that hangs from it."""

    places: Indices  # where that node could lie
    costs: Values  # of the subtree, for each of them
    present: float  # its cost as it lies now, up to the node that the search has come to
    targets: set[int]  # that the node serves
    branches: list[_Branch] = field(default_factory=list)


@dataclass
class _Branch:
    """The cheapest paths from a subtree, kept only for the nodes that they reach."""

    subtree: _Subtree
    nodes: Indices
    before: Indices
    starts: Indices  # in order
    origins: Indices  # for each start, the place of the subtree


def reroute(
    network: Network,
    chosen: Mask,
    weight: Values,
    detour: float,
    rng: np.random.Generator,
    heartbeat: Callable[[], None],
) -> Mask:
    """A selection that is likely to be a cheaper reserve. No subtree may grow dearer by more than `detour`.

    Two branches may come to share a node, and so fall short of a target; the caller completes and checks it.
    """
    members = np.flatnonzero(chosen)
    graph, shuffled = network.graph[members][:, members], rng.permutation(len(members))
    roots = shuffled[np.unique(pieces_of(chosen, network.edges)[1][members][shuffled], return_index=True)[1]]
    order, parent = spanning_order(graph, roots)
    duties, router = _duties(network, members, graph, rng), _Router(network, weight, detour)
    below: dict[int, list[_Subtree]] = defaultdict(list)
    for member in order[::-1].tolist():
        node, subtrees = int(members[member]), below.pop(member, [])
        for subtree in subtrees:
            subtree.present += weight[node]
        if len(subtrees) > 1 or member in duties or (subtrees and parent[member] < 0):
            heartbeat()
            subtrees = [router.join(node, subtrees, duties.get(member, set()))]
        below[int(parent[member])] += subtrees
    return router.layout(below[-1])


def _duties(network: Network, members: Indices, graph: Matrix, rng: np.random.Generator) -> dict[int, set[int]]:
    """The targets of each member that serves any. A target's members lie near each other, around a random one."""
    duties: dict[int, set[int]] = defaultdict(set)
    for member in np.flatnonzero(network.forced[members]).tolist():
        duties[member].add(FORCED)
    held = network.shares[:, members]
    counts = np.diff(held.indptr)
    for target in np.flatnonzero((counts > 0) & (counts <= MAX_HELD)).tolist():
        entries = slice(held.indptr[target], held.indptr[target + 1])
        holders, rank = held.indices[entries], np.full(len(members), len(members))
        nearest = breadth_first_order(graph, rng.choice(holders), return_predecessors=False)
        rank[nearest] = np.arange(len(nearest))
        order = np.argsort(rank[holders], kind="stable")
        enough = np.searchsorted(np.cumsum(held.data[entries][order]), 1 - SLACK) + 1
        for member in holders[order[:enough]].tolist():
            duties[member].add(target)
    return duties


class _Router:
    def __init__(self, network: Network, weight: Values, detour: float) -> None:
        graph, self.network, self.weight, self.detour = network.graph, network, weight, detour
        self.graph = sp.csr_matrix((weight[graph.indices], graph.indices, graph.indptr), graph.shape)

    def join(self, node: int, subtrees: list[_Subtree], targets: set[int]) -> _Subtree:
        """The subtree in which these meet, at a place that serves the targets as well as the node does."""
        costs, branches = self.weight.copy(), []
        for subtree in subtrees:
            distance, branch = self._branch(subtree, must_step=bool(subtree.targets & targets))
            costs += distance - self.weight
            branches.append(branch)
        places = np.array([node]) if FORCED in targets else np.flatnonzero(costs < np.inf)
        for target in targets - {FORCED}:
            places = np.intersect1d(places, self._as_good(target, node), assume_unique=True)
        return _Subtree(places, costs[places], float(costs[node]), targets - {FORCED}, branches)

    def _as_good(self, target: int, node: int) -> Indices:
        shares = self.network.shares
        entries = slice(shares.indptr[target], shares.indptr[target + 1])
        holders, held = shares.indices[entries], shares.data[entries]
        return holders[held >= held[holders == node]]

    def _branch(self, subtree: _Subtree, must_step: bool) -> tuple[Values, _Branch]:
        """What the subtree costs with a path to each node. Two nodes that serve one target must be a step apart."""
        graph, lowest = self.graph, subtree.costs.min()
        limit = subtree.present - lowest + self.detour
        near = subtree.costs <= lowest + limit
        starts = origins = subtree.places[near]
        costs = subtree.costs[near] - lowest
        if must_step:
            arcs, degree = entries_of(graph, origins), graph.indptr[origins + 1] - graph.indptr[origins]
            heads, costs = graph.indices[arcs], costs.repeat(degree) + graph.data[arcs]
            order = np.lexsort((costs, heads))
            cheapest = order[np.unique(heads[order], return_index=True)[1]]
            starts, origins, costs = heads[cheapest], origins.repeat(degree)[cheapest], costs[cheapest]
        paths = shortest_paths(graph, starts, costs, limit)
        nodes = np.flatnonzero(paths.distance < np.inf)
        return paths.distance + lowest, _Branch(subtree, nodes, paths.before[nodes], starts, origins)

    def layout(self, trees: list[_Subtree]) -> Mask:
        chosen = np.zeros(self.network.size, bool)
        pending = [(tree, int(tree.places[tree.costs.argmin()])) for tree in trees]
        while pending:
            subtree, place = pending.pop()
            chosen[place] = True
            for branch in subtree.branches:
                node = place
                while (before := int(branch.before[branch.nodes.searchsorted(node)])) != node:
                    chosen[node := before] = True
                pending.append((branch.subtree, int(branch.origins[branch.starts.searchsorted(node)])))
        return chosen
