"""The handler that allows no pinch points. It keeps its own graph of the units, whatever presolve does to the nodes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
import scipy.sparse as sp

from ..arrays import Indices, Mask, Values, grouping, mask_of, pair_keys, pieces_of, row_of_entries, sums_by
from ..formulation.tree import AddsCuts, AddsLazyRows, AddsWindowRows, AveragesTrees, Tree
from ..metrics.pinch_points import pinch_points
from ..model.handler import Renumbering, Selection
from ..model.network import Network
from ..model.problem import Constraint
from ..model.reduction import USUAL, Reduction
from ..paths import cheapest_paths, shortest_paths
from ..search.grow import Grower, Repairs
from ..search.prune import GuardsRemoval
from ..solvers import Linear, Rows
from ..tolerances import SLACK
from .biconnection_cuts import bypass_cuts
from .biconnection_order import bipolar_rows
from .biconnection_trees import halved_arcs, two_trees
from .blocks import Blocks, DepthFirstSearch, Side
from .linear import Budget


@dataclass(eq=False)
class Biconnection(Constraint, AddsLazyRows, AddsCuts, AddsWindowRows, AveragesTrees, Repairs, GuardsRemoval):
    blocks: Blocks
    node: Indices  # of each vertex; -1 once it is dropped
    has_every_edge: bool  # the network has, unless segments cut some

    priority = 5
    # A unit that holds nothing may close a loop. Segments can cut across a loop, so that its part in one is idle.
    reductions = USUAL - {Reduction.DROP_LEAF, Reduction.DROP_PIECE}
    needs_cuts = implies_connection = holds_on_whole_islands = True

    def _present(self, chosen: Mask) -> Mask:
        return np.append(chosen, False)[self.node]

    def holds(self, selection: Selection) -> bool:
        blocks, areas, present = self.blocks, self.blocks.areas, self._present(selection.chosen)
        pinched = pinch_points(present, areas.edges, np.zeros(areas.size)).where
        pinched[: areas.area_count] = False
        if (pinched & ~blocks.may_part).any():
            return False
        for neck in np.flatnonzero(pinched).tolist():
            piece = pieces_of(present & (np.arange(areas.size) != neck), areas.edges)[1]
            around = [other for other in areas.neighbours[neck] if present[other]]
            if len({piece[other] for other in around}) > len({blocks.part_of(neck, other) for other in around}):
                return False
        return True

    def remap(self, to: Renumbering) -> Biconnection:
        return replace(self, node=to.of_items(self.node, on_land=False))

    def _search(self, present: Mask) -> DepthFirstSearch:
        members = np.flatnonzero(present).tolist()
        return DepthFirstSearch.of(set(members), self.blocks.areas.neighbours, members)

    def needed(self, chosen: Mask) -> Indices:
        """The neighbours of a vertex that has only two, where its other neighbour would be a pinch point."""
        present, graph = self._present(chosen), self.blocks.areas.graph
        tails, heads = row_of_entries(graph), graph.indices
        inside = present[tails] & present[heads]
        tails, heads = tails[inside], heads[inside]
        degree = np.bincount(tails, minlength=len(present))
        ends = heads[degree[tails] == 2].reshape(-1, 2)
        others = ends[:, ::-1]
        in_triangle = np.isin(pair_keys(ends), pair_keys(np.c_[tails, heads]))[:, None]
        return self.node[ends[~self.blocks.may_part[others] & (degree[others] > 1 + in_triangle)]]

    def can_remove(self, network: Network, rest: Mask, nodes: list[int]) -> bool:
        present, neighbours = self._present(rest), self.blocks.areas.neighbours
        lost = (self.node == nodes[0]) | (self.node == nodes[-1])
        around = {other for vertex in np.flatnonzero(lost).tolist() for other in neighbours[vertex] if present[other]}
        near = around | {other for vertex in around for other in neighbours[vertex] if present[other]}
        if len(around) < 2 or _share_a_block(around, near, neighbours):  # then no vertex parts more than it did
            return True
        search = DepthFirstSearch.of(set(np.flatnonzero(present).tolist()), neighbours, around)
        return not any(self.blocks.sides(search))

    def repair(self, grower: Grower) -> bool:
        """Give up each end that hangs on a pinch point and can be spared. Lead a second way from each other end."""
        while True:
            search = self._search(self._present(grower.chosen))
            if not (sides := [side for group in self.blocks.sides(search) for side in group]):
                return True
            pinches = {side.pinch for side in sides}
            before = [0, *accumulate(vertex in pinches for vertex in search.order)]
            counts = (sum(before[last] - before[first] for first, last in side.spans) for side in sides)
            ends = (side for side, count in zip(sides, counts) if count == (len(side.spans) > 1))
            is_pinch, changed = mask_of(list(pinches), len(self.node)), set[int]()
            for side, vertices in sorted(((side, search.vertices(side)) for side in ends), key=lambda end: len(end[1])):
                grower.heartbeat()
                if side.pinch not in changed and changed.isdisjoint(vertices):
                    if (mended := self._mend(grower, side, np.array(vertices), is_pinch)) is None:
                        return False
                    changed.update(mended, *(self.blocks.areas.neighbours[vertex] for vertex in mended))

    def _mend(self, grower: Grower, side: Side, vertices: Indices, is_pinch: Mask) -> list[int] | None:
        """Returns the vertices that were added or given up."""
        network, chosen, nodes = grower.network, grower.chosen, self.node[vertices]
        may_go = not (network.forced | grower.given_up)[nodes].any()
        rest = chosen & ~mask_of(nodes, network.size)
        if not may_go or network.coverage.may_miss or (network.lack(rest) > SLACK).any():
            ear = self._ear(grower, side, vertices, is_pinch)
            more = chosen | mask_of(self.node[ear or []], network.size)
            fits = all(one.total(network, more) <= one.maximum for one in network.handlers_with(Budget))
            if ear and (fits or not may_go):
                chosen[:] = more
                return ear
        if not may_go:
            return None
        chosen[nodes], grower.given_up[nodes] = False, True
        return list(vertices.tolist())

    def _ear(self, grower: Grower, side: Side, vertices: Indices, is_pinch: Mask) -> list[int] | None:
        """The new vertices of the way from this end that bypasses the most pinch points for its cost."""
        graph, present = self.blocks.areas.graph, self._present(grower.chosen)
        behind = cheapest_paths(graph, np.where(present, is_pinch, np.inf), vertices, np.zeros(len(vertices))).distance
        is_beyond = np.isfinite(behind) & (behind >= 1)
        price = np.where(present, 0, np.append(grower.weight, np.inf)[self.node])
        price[side.pinch] = np.inf
        arcs = np.where(is_beyond[row_of_entries(graph)], np.inf, price[graph.indices])
        paths = shortest_paths(
            sp.csr_matrix((arcs, graph.indices, graph.indptr), graph.shape), vertices, np.zeros(len(vertices))
        )
        ends = np.flatnonzero(is_beyond & np.isfinite(paths.distance))
        if not len(ends):
            return None
        end = ends[np.argmin(paths.distance[ends] / np.maximum(behind[ends] - is_pinch[ends], 1))]
        return [vertex for vertex in paths.trace(int(end), mask_of(vertices, len(present))) if not present[vertex]]

    def _selected(self, tree: Tree) -> Linear:
        return grouping(self.node, tree.network.size) @ tree.x

    def lazy_rows(self, tree: Tree) -> Iterator[Rows]:
        return halved_arcs(tree, self._is_plain(tree))

    def _is_plain(self, tree: Tree) -> Mask:
        """The nodes that are one vertex, which may not be a reserve's only link."""
        count, may_part = (
            sums_by(self.node + 1, one, tree.network.size + 1)[1:] for one in (self.node >= 0, self.blocks.may_part)
        )
        return (count == 1) & (may_part == 0) & self.has_every_edge

    def mean_arcs(self, tree: Tree, point: Values) -> Values:
        return two_trees(tree, self._is_plain(tree), point)

    def cuts(self, tree: Tree, point: Values) -> Iterator[Rows]:
        return bypass_cuts(self.blocks, self.node >= 0, self._selected(tree), point)

    def window_rows(self, tree: Tree, chosen: Mask, rng: np.random.Generator) -> Iterator[Rows]:
        return bipolar_rows(self.blocks.areas, self._present(chosen), self.node >= 0, self._selected(tree), rng)


def _share_a_block(vertices: set[int], members: set[int], neighbours: list[list[int]]) -> bool:
    """Whether these stay linked among the members, whichever one member is lost."""
    search = DepthFirstSearch.of(members, neighbours, [min(vertices)])
    block = set(search.order)
    for branch in search.branches:
        if branch.first > 1:
            block.difference_update(search.order[branch.first : branch.last])
    return vertices <= block
