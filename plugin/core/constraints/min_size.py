"""Every piece has at least a stated size, in units or in km², unless it holds an existing unit."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, Matrix, grouping, matrix, row_lists, row_sums, with_data
from ..model.handler import ON_PIECES, USUAL, Reduction, Renumbering, Rule, Selection
from ..paths import find
from ..tolerances import COORDINATE_TOLERANCE, SLACK
from ..words import count_units, figure, tr

if TYPE_CHECKING:
    from ..formulation.tree import Tree
    from ..heuristics.precedence import Forest
    from ..model.network import Network
    from ..model.problem import Problem
    from ..search.grow import Grower
    from ..solvers import Linear, Rows

IN_USE, LEAST_VIOLATION = 1e-3, 0.02
LEAST_START, MOST_VISITS = 0.1, 2_000_000  # the value of a node from which a set grows; of nodes on rims, in a round
OPENING = 0.5  # of the land that fills up a new piece, the share that is of no use
PRICELESS = 1e30
LARGEST_FLOW = 1000


@dataclass(eq=False)
class LeastSize(Rule):
    sizes: Array
    least: float
    words: str
    option: str
    reductions = USUAL - ON_PIECES - {Reduction.DROP_LEAF}  # a unit that holds nothing still adds to its piece's size

    @classmethod
    def of(cls, problem: Problem) -> Iterator[Rule]:
        if problem.connection == "existing" and not (problem.anchor_units & ~problem.existing).any():
            return  # every piece is exempt
        if (least := problem.min_piece_units) > 1:
            yield cls(np.where(problem.existing, least, 1.0), least, count_units(least), "MIN_PIECE_UNITS")
        if area := problem.min_piece_area:
            if problem.areas is None:
                raise ValueError("a least area needs the units' areas")
            # Sizes near 1 suit the solvers, as long as the flow that fills a piece stays moderate.
            typical = max(float(np.median(problem.areas[problem.areas > 0])), area / LARGEST_FLOW)
            sizes = np.where(problem.existing, area, problem.areas) / typical
            yield cls(sizes, area / typical * (1 - COORDINATE_TOLERANCE), f"{figure(area)} km²", "MIN_PIECE_AREA")

    def holds(self, selection: Selection) -> bool:
        return not self.rejects(selection).any()

    def rejects(self, selection: Selection) -> Array:
        return selection.totals(self.sizes) < self.least

    def rejection(self) -> tuple[str, str]:
        why = tr("too small for a piece of {least}", least=self.words)
        return why, tr("Lower the least size of a piece ({option})", option=self.option)

    def moved(self, to: Renumbering) -> LeastSize:
        return replace(self, sizes=to.copied(self.sizes))

    def rows(self, tree: Tree) -> Iterator[Rows]:
        """Each root sends out the least size as flow, and each selected node absorbs at most its own."""
        least, inner = self.least, slice(tree.inner_arcs)
        sizes = np.minimum(self.sizes, least)
        most = least - sizes[tree.tail[inner]]  # a node absorbs its share before it passes any on
        flow = tree.model.variables(tree.inner_arcs, upper=most)
        yield flow <= most * tree.y[inner]
        sent = least * (tree.arcs_into[:, tree.inner_arcs :] @ tree.entry)
        passed = (tree.arcs_into[:, inner] - tree.arcs_from[:, inner]) @ flow
        yield sent + passed <= sizes * tree.x

    def cuts(self, tree: Tree, point: Array) -> Iterator[Rows]:
        if sets := self._hardly_left(tree, point):
            yield self.leaving(tree, sets)
        if sets := self._hardly_bordered(tree.network, point[tree.x.columns]):
            yield self.bordering(tree, sets)

    def _hardly_left(self, tree: Tree, point: Array) -> list[list[int]]:
        """Each tree that has its root in a set that is too small must leave it. Sets grow along the arcs in use."""
        y, sizes, inner = point[tree.y.columns], self._sizes, slice(tree.inner_arcs)
        used = matrix(y[inner] * (y[inner] > IN_USE), tree.tail[inner], tree.head[inner], (len(sizes),) * 2)
        both = (used + used.T).tocsr()
        others, flows = row_lists(both, both.indices), row_lists(both, both.data)
        entry = np.bincount(tree.roots, y[tree.inner_arcs :], len(sizes))
        alone = (entry - row_sums(used)).tolist()  # the violation of a set of one
        sets, seen = [], np.zeros(len(sizes), bool)
        for root in np.argsort(-entry, kind="stable")[: (entry > LEAST_VIOLATION).sum()].tolist():
            if seen[root]:
                continue
            gains, members, room, total, best = {root: 0.0}, [], self.least - SLACK, 0.0, (LEAST_VIOLATION, 0)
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

    def _hardly_bordered(self, network: Network, x: Array) -> list[list[int]]:
        """Small sets whose neighbours together are selected less than their first node. The strongest joins next."""
        values, sizes, neighbours = x.tolist(), self._sizes, network.neighbours
        sets, seen, visits = [], np.zeros(len(x), bool), 0
        for first in np.argsort(-x, kind="stable")[: (x > LEAST_START).sum()].tolist():
            if seen[first] or visits > MOST_VISITS:
                continue
            members: dict[int, None] = {}
            rim, room, best = {first: values[first]}, self.least - SLACK, (values[first] - LEAST_VIOLATION, 0)
            while rim and rim[node := max(rim, key=rim.__getitem__)] > IN_USE and sizes[node] < room:
                del rim[node]
                members[node], room, visits = None, room - sizes[node], visits + 1 + len(rim)
                rim.update({other: values[other] for other in neighbours[node] if other not in members})
                best = min(best, (sum(rim.values()), len(members)))
            seen[list(members)[: best[1] or None]] = True
            if best[1]:
                sets.append(list(members)[: best[1]])
        return sets

    def _too_small(self, sets: list[list[int]]) -> tuple[Matrix, Array]:
        """A row for each set that is too small, and its first node."""
        number = np.repeat(np.arange(len(sets)), [len(nodes) for nodes in sets])
        inside = matrix(1, number, np.concatenate(sets), (len(sets), len(self.sizes)))
        small = inside @ self.sizes < self.least * (1 - SLACK)
        return inside[small], np.array([nodes[0] for nodes in sets])[small]

    def bordering(self, tree: Tree, sets: list[list[int]]) -> Rows:
        """A set's first node is selected only with one of the set's neighbours (Carvajal et al. 2013).

        Otherwise its whole piece would lie in the set. Valid for any sets: the large enough are left out.
        """
        inside, firsts = self._too_small(sets)
        around = ((inside @ tree.network.graph > 0) > (inside > 0)).astype(float)
        return around @ tree.x >= tree.x[firsts]

    def leaving(self, tree: Tree, sets: list[list[int]]) -> Rows:
        """The roots in a set are at most the arcs out of it. Valid for any sets: the large enough are left out."""
        inside = self._too_small(sets)[0]
        out = (inside @ (tree.arcs_from - tree.arcs_into)).tocsr()
        return with_data(out, out.data > 0) @ tree.y >= inside[:, tree.roots] @ tree.entry

    def forest_rows(self, nodes: Array, forest: Forest, x: Linear, sure: Array) -> Iterator[Rows]:
        """Where a tree's root is selected, so is enough of the tree."""
        root, column = forest.roots(), np.full(len(sure), -1)
        column[nodes] = np.arange(len(nodes))
        lack = self.least - np.bincount(root[sure], self.sizes[sure], len(root))
        roots = np.unique(root[nodes][lack[root[nodes]] > 0])
        held = grouping(root[nodes], len(root)).T.tocsr()[roots] @ (np.minimum(self.sizes[nodes], self.least) * x)
        yield held >= lack[roots] * (grouping(column[roots], len(nodes)) @ x + 1.0 * sure[roots])

    def opening(self) -> Array | float:
        return np.maximum(OPENING * self.least / np.maximum(self.sizes, SLACK), 1)

    def repair(self, grower: Grower) -> bool:
        """Bridge a piece that is too small to another, where that costs less than enlarging it. Enlarge the rest."""
        network, chosen = grower.network, grower.chosen
        selection = network.split(chosen)
        if not self.rejects(selection).any():
            return True
        sizes, weight = selection.totals(self.sizes).tolist(), grower.weight.tolist()
        firsts, rates = selection.members[np.unique(selection.piece, return_index=True)[1]].tolist(), []
        for first, size in zip(firsts, sizes):
            added = self._enlarged(network, chosen, first, weight) if size < self.least else []
            price = PRICELESS if added is None else sum(weight[node] for node in added)
            rates.append(price / max(self.least - size, SLACK))
        paths, leader = grower.paths(), list(range(len(sizes)))
        for ends, pieces in grower.bridges(selection, paths):
            a, b = (find(leader, piece) for piece in pieces)
            lack = [max(self.least - size, 0) for size in (sizes[a], sizes[b], sizes[a] + sizes[b])]
            saved = rates[a] * lack[0] + rates[b] * lack[1] - min(rates[a], rates[b]) * lack[2]
            if a != b and saved > paths.distance[ends].sum():
                leader[a], sizes[b], rates[b] = b, sizes[a] + sizes[b], min(rates[a], rates[b])
                chosen[paths.trace(ends[0], chosen) + paths.trace(ends[1], chosen)] = True
        for first in firsts:
            grower.pulse()
            if (added := self._enlarged(network, chosen, first, weight)) is None:
                return False
            chosen[added] = True
        return True

    @cached_property
    def _sizes(self) -> list[float]:
        return list(self.sizes.tolist())

    def _enlarged(self, network: Network, chosen: Array, first: int, weight: list[float] | None) -> list[int] | None:
        """The nodes that make this one's piece large enough, cheapest for their size first. With no weights, none."""
        heap, seen, added, lack = [(-1.0, first)], {first}, [], self.least
        while heap:
            price, node = heapq.heappop(heap)
            lack -= self._sizes[node]
            if price >= 0:
                added.append(node)
            if lack <= 0:
                return added
            for other in network.neighbours[node]:
                if other not in seen and (weight is not None or chosen[other]):
                    seen.add(other)
                    size = min(max(self._sizes[other], SLACK), self.least)
                    heapq.heappush(heap, (-1.0 if weight is None or chosen[other] else weight[other] / size, other))
        return None

    def lets_go(self, network: Network, rest: Array, nodes: list[int]) -> bool:
        around = (other for node in nodes for other in network.neighbours[node] if rest[other])
        return all(self._enlarged(network, rest, other, None) is not None for other in around)
