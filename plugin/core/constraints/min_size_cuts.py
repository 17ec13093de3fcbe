"""Cuts for a minimum size: a piece cannot lie wholly within a set of nodes that is too small."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Indices, Matrix, Values, matrix, row_lists, row_sums, sums_by, with_data
from ..formulation.tree import Tree
from ..model.network import Network
from ..solvers import Rows
from ..tolerances import SLACK

IN_USE = 1e-3  # the value from which an arc counts as used
MIN_VIOLATION = 0.02  # that is worth a cut
MIN_START = 0.1  # the value of a node from which a set may grow
MAX_VISITS = 2_000_000  # of nodes on the rims of sets, in a round


class SizeCuts:
    def __init__(self, sizes: Values, minimum: float) -> None:
        self.sizes, self.minimum, self._sizes = sizes, minimum, sizes.tolist()

    def separate(self, tree: Tree, point: Values) -> Iterator[Rows]:
        if sets := self._hardly_left(tree, point):
            yield self.leaving(tree, sets)
        if sets := self._hardly_bordered(tree.network, point[tree.x.columns]):
            yield self.bordering(tree, sets)

    def _hardly_left(self, tree: Tree, point: Values) -> list[list[int]]:
        """Find sets for `leaving` cuts, by growing them along the arcs in use."""
        y, sizes, inner = point[tree.y.columns], self._sizes, slice(tree.inner_arcs)
        used = matrix(y[inner] * (y[inner] > IN_USE), tree.tail[inner], tree.head[inner], (len(sizes),) * 2)
        both = (used + used.T).tocsr()
        others, flows = row_lists(both, both.indices), row_lists(both, both.data)
        entry = sums_by(tree.roots, y[tree.inner_arcs :], len(sizes))
        alone = (entry - row_sums(used)).tolist()  # the violation of a set of one
        sets, seen = [], np.zeros(len(sizes), bool)
        for root in np.argsort(-entry, kind="stable")[: (entry > MIN_VIOLATION).sum()].tolist():
            if seen[root]:
                continue
            gains, members, room, total, best = {root: 0.0}, [], self.minimum - SLACK, 0.0, (MIN_VIOLATION, 0)
            while gains:
                node = max(gains, key=lambda other: gains[other] + alone[other])
                gain = gains.pop(node) + alone[node]
                if sizes[node] < room:
                    members.append(node)
                    room, total = room - sizes[node], total + gain
                    best = max(best, (total, len(members)))
                    for other, flow in zip(others[node], flows[node]):
                        if other not in members:
                            gains[other] = gains.get(other, 0) + flow
            seen[[*members[: best[1]], root]] = True
            if best[1]:
                sets.append(members[: best[1]])
        return sets

    def _hardly_bordered(self, network: Network, x: Values) -> list[list[int]]:
        """Find sets for `bordering` cuts: those whose neighbours are selected less than their first node."""
        values, sizes, neighbours = x.tolist(), self._sizes, network.neighbours
        sets, seen, visits = [], np.zeros(len(x), bool), 0
        for first in np.argsort(-x, kind="stable")[: (x > MIN_START).sum()].tolist():
            if seen[first] or visits > MAX_VISITS:
                continue
            members: dict[int, None] = {}
            rim, room, best = {first: values[first]}, self.minimum - SLACK, (values[first] - MIN_VIOLATION, 0)
            while rim and rim[node := max(rim, key=rim.__getitem__)] > IN_USE and sizes[node] < room:
                del rim[node]
                members[node], room, visits = None, room - sizes[node], visits + 1 + len(rim)
                rim.update({other: values[other] for other in neighbours[node] if other not in members})
                best = min(best, (sum(rim.values()), len(members)))
            seen[list(members)[: best[1] or None]] = True
            if best[1]:
                sets.append(list(members)[: best[1]])
        return sets

    def _too_small(self, sets: list[list[int]]) -> tuple[Matrix, Indices]:
        """A row for each set that is too small, and its first node."""
        number = np.repeat(np.arange(len(sets)), [len(nodes) for nodes in sets])
        inside = matrix(1, number, np.concatenate(sets), (len(sets), len(self.sizes)))
        small = inside @ self.sizes < self.minimum * (1 - SLACK)
        return inside[small], np.array([nodes[0] for nodes in sets])[small]

    def bordering(self, tree: Tree, sets: list[list[int]]) -> Rows:
        """Cuts by which a set's first node is selected only with one of the set's neighbours (Carvajal et al. 2013).

        Otherwise its whole piece would lie in the set. Valid for any sets: the large enough are left out.
        """
        inside, firsts = self._too_small(sets)
        around = ((inside @ tree.network.graph > 0) > (inside > 0)).astype(float)
        return around @ tree.x >= tree.x[firsts]

    def leaving(self, tree: Tree, sets: list[list[int]]) -> Rows:
        """Cuts by which the roots in a set are at most the arcs out of it. Sets that are large enough are left out."""
        inside = self._too_small(sets)[0]
        out = (inside @ (tree.arcs_from - tree.arcs_into)).tocsr()
        return with_data(out, out.data > 0) @ tree.y >= inside[:, tree.roots] @ tree.entry
