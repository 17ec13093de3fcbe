"""Walks through a graph: cheapest paths where it is nodes that cost, and nodes that every path must pass."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from .arrays import Indices, Mask, Matrix, Neighbours, Values
from .tolerances import TINY


@dataclass
class Paths:
    distance: Values  # includes the last node's weight; infinite where there is no path
    before: Indices  # the previous node; the node itself where a path starts, or there is none

    def sums(self, values: Values) -> tuple[Values, Indices]:
        """The total of `values` along each path, and where each path starts. By pointer doubling."""
        is_start = self.before == np.arange(len(self.before))
        total, jump = np.where(is_start, 0, values), self.before
        while not is_start[jump].all():
            total, jump = total + total[jump], jump[jump]
        return total + values[jump], jump

    def trace(self, node: int, chosen: Mask) -> list[int]:
        """The nodes of the path to `node`, back to the first chosen one."""
        path: list[int] = []
        while not chosen[node] and (not path or path[-1] != node):
            path.append(node)
            node = self.before[node]
        return path


def cheapest_paths(graph: Matrix, weight: Values, starts: Indices, start_cost: Values) -> Paths:
    return _paths(graph, weight[graph.indices], starts, start_cost)


def shortest_paths(graph: Matrix, starts: Indices, start_cost: Values, limit: float = np.inf) -> Paths:
    """The shortest paths from the starts, where the graph's entries are the lengths of its arcs."""
    return _paths(graph, graph.data, starts, start_cost, limit)


def _paths(graph: Matrix, lengths: Values, starts: Indices, start_cost: Values, limit: float = np.inf) -> Paths:
    size = graph.shape[0]
    # An extra node with an arc to each start; scipy would drop an arc of length zero.
    rooted = sp.csr_matrix(
        (
            np.concatenate([lengths, start_cost]) + TINY,
            np.concatenate([graph.indices, starts.astype(graph.indices.dtype)]),
            np.append(graph.indptr, graph.indptr[-1:] + len(starts)),
        ),
        shape=(size + 1, size + 1),
    )
    distance, before = dijkstra(rooted, indices=size, return_predecessors=True, limit=limit)
    before = before[:size]
    return Paths(distance[:size], np.where((before < 0) | (before == size), np.arange(size), before))


def steps_from(graph: Matrix, nodes: Mask, limit: float = np.inf) -> Values:
    """The number of edges from the nearest of these nodes; infinite beyond the limit."""
    if not nodes.any():
        return np.full(len(nodes), np.inf)
    return dijkstra(graph, indices=np.flatnonzero(nodes), min_only=True, limit=limit)


def spanning_order(graph: Matrix, roots: Indices) -> tuple[Indices, Indices]:
    """The nodes that the roots reach, parents first; and each node's parent, which for a root is -1."""
    size = graph.shape[0]
    starts = np.append(graph.indptr, [graph.nnz + len(roots)])
    rooted = sp.csr_matrix((np.ones(starts[-1]), np.r_[graph.indices, roots], starts), shape=(size + 1, size + 1))
    order, parent = breadth_first_order(rooted, size)
    return order[1:], np.where((parent < 0) | (parent == size), -1, parent)[:size]


def cut_nodes(members: set[int], neighbours: Neighbours) -> set[int]:
    """Members whose loss would split their piece (Tarjan's articulation points)."""
    found: set[int] = set()
    depth: dict[int, int] = {}
    low: dict[int, int] = {}
    for root in members:
        if root in depth:
            continue
        depth[root] = low[root] = children = 0
        stack = [(root, iter(neighbours[root]))]
        while stack:
            node, rest = stack[-1]
            for other in rest:
                if other in depth:
                    if depth[other] < low[node]:
                        low[node] = depth[other]
                elif other in members:
                    depth[other] = low[other] = len(stack)
                    stack.append((other, iter(neighbours[other])))
                    break
            else:
                stack.pop()
                if len(stack) > 1:
                    parent = stack[-1][0]
                    if low[node] >= depth[parent]:
                        found.add(parent)
                    elif low[node] < low[parent]:
                        low[parent] = low[node]
                children += len(stack) == 1
        if children > 1:
            found.add(root)
    return found


def stays_joined(node: int, members: set[int], neighbours: Neighbours, maximum: float) -> tuple[bool, int]:
    """Whether the node's neighbours are seen to reach each other within `maximum` steps; and the steps taken."""
    around = [other for other in neighbours[node] if other in members]
    if len(around) < 2:
        return True, 0
    # Search from every side at once, so that a split costs only as much as its smaller side.
    side = {other: index for index, other in enumerate(around)}
    side[node] = -1
    group, waiting = list(range(len(around))), [1] * len(around)
    sides, queue = len(around), around
    for current in queue:
        mine = group[side[current]]
        for other in neighbours[current]:
            if other not in members or other == node:
                continue
            if other not in side:
                side[other] = mine
                waiting[mine] += 1
                queue.append(other)
            elif (theirs := group[side[other]]) != mine:
                sides -= 1
                if sides == 1:
                    return True, len(queue)
                group = [mine if number == theirs else number for number in group]
                waiting[mine] += waiting[theirs]
        waiting[mine] -= 1
        if not waiting[mine] or len(queue) > maximum:
            break
    return False, len(queue)


def find(leader: list[int] | dict[int, int], item: int) -> int:
    """The item's group, in a union-find forest."""
    while leader[item] != item:
        leader[item] = leader[leader[item]]
        item = leader[item]
    return item
