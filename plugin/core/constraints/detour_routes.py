"""The handler of a maximum detour: a length-bounded path for each pair of areas.

It keeps its own graph of the units, so that presolve may merge or drop nodes and edges as it likes.
"""

from __future__ import annotations

import heapq
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from ..arrays import Indices, Mask, Values, mask_of, matrix, smallest_entries
from ..formulation.tree import AddsCuts, AddsWindowRows, Tree
from ..metrics.routes import AreaPairs
from ..model.handler import Renumbering, Selection
from ..model.network import Network
from ..model.problem import Constraint
from ..model.reduction import ON_IDLE, USUAL
from ..presolve.reductions import Presolves
from ..search.bounded_paths import BoundedPaths
from ..search.grow import Grower, Repairs
from ..search.prune import GuardsRemoval
from ..solvers import Rows
from .detour_cuts import blocking_set

SELECTED = 0.995  # the value above which a vertex counts as selected
MIN_VIOLATION = 0.02  # that is worth a cut
MAX_WORK = 60_000  # vertices that the separation of one round may visit, once it has found a cut
MAX_CACHED_ARCS = 3_000_000  # in the graphs that are kept for the pairs
ORDER_NOISE = 1.0  # the spread of a random factor on the pairs' lengths, which give the order of their repair
VALUE_NOISE = 0.15  # as a share of the values by which a cut's vertices are chosen


@dataclass(eq=False)
class BoundedRoutes(Constraint, Presolves, AddsCuts, AddsWindowRows, Repairs, GuardsRemoval):
    pairs: AreaPairs
    limits: Values  # on the length of each pair's route
    item: Indices  # each vertex's place in the land; -1 once it is dropped
    by_unit: bool  # the land's items are not the nodes
    _graphs: dict[int, BoundedPaths] = field(default_factory=dict)  # these two only save work, and are shared
    _known: dict[int, list[int]] = field(default_factory=dict)  # the last route that was found for each pair

    priority = 45
    reductions = USUAL - ON_IDLE  # a unit that holds nothing may carry a route
    needs_cuts = repairs_first = holds_with_more_land = True

    def _present(self, land: Mask) -> Mask:
        present = np.append(land, False)[self.item]
        present[: self.pairs.areas.area_count] = True
        return present

    def holds(self, selection: Selection) -> bool:
        return bool((self.pairs.inside(self._present(selection.land)) <= self.limits).all())

    def remap(self, to: Renumbering) -> BoundedRoutes:
        return replace(self, item=to.of_items(self.item, on_land=True))

    def __getstate__(self) -> dict[str, object]:
        return {**{one.name: getattr(self, one.name) for one in fields(self)}, "_graphs": {}, "_known": {}}

    def presolve(self, network: Network) -> Network | None:
        """No reserve exists if all the land that is left has no route."""
        land = network.land.taken(np.ones(network.size, bool))
        return network if self._keeps_all(self._present(land)) else None

    @cached_property
    def _ends(self) -> list[tuple[int, int, float, memoryview]]:
        """Each pair's areas, its limit, and every vertex's distance to its second area."""
        columns = self.pairs.pairs.tolist(), self.limits.tolist(), self.pairs.rows[:, 1].tolist()
        return [(start, end, limit, self.pairs.distances[row].data) for (start, end), limit, row in zip(*columns)]

    def _has_route(self, pair: int, is_present: memoryview) -> bool:
        """By the last route, if it is all still there; or else by an A* search."""
        if pair in self._known and all(map(is_present.__getitem__, self._known[pair])):
            return True
        (start, end, limit, ahead), steps = self._ends[pair], self.pairs.areas.steps
        queue, before = [(0.0, 0.0, start, start)], dict[int, int]()
        while queue:
            _, length, vertex, previous = heapq.heappop(queue)
            if vertex in before:
                continue
            before[vertex] = previous
            if vertex == end:
                self._known[pair] = route = [end]
                while route[-1] != start:
                    route.append(before[route[-1]])
                return True
            for other, step in steps[vertex]:
                if is_present[other] and other not in before and (estimate := length + step + ahead[other]) <= limit:
                    heapq.heappush(queue, (estimate, length + step, other, vertex))
        return False

    def _keeps_all(self, present: Mask) -> bool:
        return all(self._has_route(pair, present.data) for pair in range(len(self.limits)))

    def can_remove(self, network: Network, rest: Mask, nodes: list[int]) -> bool:
        return self._keeps_all(self._present(network.land.taken(rest)))

    def _on_routes(self, land: Mask) -> Indices:
        """The items that carry a route for each pair that has one."""
        present = self._present(land)
        self._known.clear()  # so that the answer depends on the land alone
        routes = (self._known[pair] for pair in range(len(self.limits)) if self._has_route(pair, present.data))
        items = self.item[[vertex for route in routes for vertex in route]]
        return np.unique(items[items >= 0])

    def relied_on(self, network: Network, chosen: Mask) -> Mask:
        land = network.land.taken(chosen)
        return chosen & (network.land.each(1.0 * mask_of(self._on_routes(land), len(land))) > 0)

    def window_rows(self, tree: Tree, chosen: Mask, rng: np.random.Generator) -> Iterator[Rows]:
        yield tree.land[self._on_routes(tree.network.land.taken(chosen))] >= 1

    def _graph(self, pair: int) -> BoundedPaths:
        if pair not in self._graphs:
            if sum(one.graph.nnz for one in self._graphs.values()) > MAX_CACHED_ARCS:
                self._graphs.clear()
            distances = self.pairs.distances[self.pairs.rows[pair]]
            self._graphs[pair] = BoundedPaths.of(
                self.pairs.areas.graph, self.pairs.pairs[pair], distances, self.limits[pair]
            )
        return self._graphs[pair]

    def repair(self, grower: Grower) -> bool:
        """Add a cheap route that is short enough, for each pair that lacks one. Near pairs tend to come first."""
        land, chosen, node = grower.network.land, grower.chosen, self.item
        present = self._present(land.taken(chosen))
        broken = np.array([pair for pair in range(len(self.limits)) if not self._has_route(pair, present.data)], int)
        if not len(broken):
            return True
        if self.by_unit:  # a unit is taken as core if it can be, and else as the buffer of another
            own, near = (smallest_entries(rows.T.tocsr(), grower.weight) for rows in (land.own, land.footprint))
            node = np.where(own >= 0, own, near)[self.item]
        price, rng = np.append(grower.weight, np.inf)[node], np.random.default_rng(zlib.crc32(grower.weight.tobytes()))
        for pair in broken[np.argsort(self.limits[broken] * rng.lognormal(0, ORDER_NOISE, len(broken)))].tolist():
            grower.heartbeat()
            if not self._has_route(pair, present.data):
                if (route := self._graph(pair).cheapest(np.where(present, 0, price))) is None:
                    return False
                chosen[node[route[~present[route]]]] = True
                present = self._present(land.taken(chosen))
        return True

    def cuts(self, tree: Tree, point: Values) -> Iterator[Rows]:
        """If every route that is short enough passes through some set of units, the reserve takes one of them."""
        land, count = point[tree.land.columns], self.pairs.areas.area_count
        values, is_left = np.append(land, [0])[self.item], self.item >= 0
        values[:count] = is_left[:count] = True
        is_selected, rng = values > SELECTED, np.random.default_rng(zlib.crc32(land.tobytes()))
        price = np.append(tree.network.land.cost, 0)[self.item]
        found, work = list[Indices](), 0
        for pair in rng.permutation(len(self.limits)).tolist():
            if found and work > MAX_WORK:
                break
            if self._has_route(pair, is_selected.data):
                continue
            vertices = self._graph(pair).vertices
            vertices = vertices[is_left[vertices]]
            noise = rng.uniform(1 - VALUE_NOISE, 1, len(vertices))
            strength = np.where(is_selected[vertices], 1, values[vertices] * noise * (values[vertices] > 1 - SELECTED))
            order = vertices[np.lexsort((price[vertices] * noise, -strength))]
            ends, distances = self.pairs.pairs[pair], self.pairs.distances[self.pairs.rows[pair]]
            blocking = blocking_set(
                self.pairs.areas.steps, ends, distances, self.limits[pair], order, values, 1 - MIN_VIOLATION
            )
            if blocking is not None:
                found.append(np.unique(self.item[blocking]))
                work += len(order)
        if found:
            rows = np.repeat(np.arange(len(found)), list(map(len, found)))
            yield matrix(1, rows, np.concatenate(found), (len(found), len(land))) @ tree.land >= 1
