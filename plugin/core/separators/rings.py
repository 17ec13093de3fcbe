"""Finds the barriers that a boundary penalty's relaxation breaks: rings round land, and lines from coast to coast.

A barrier that starts and ends off the reserve pays half of every rise and fall along it, so the cheapest are made of
shortest paths. Each edge outside a tree of such paths closes a ring. Those edges also join the faces of the map in a
tree, whose branches are what the rings enclose. So one walk through the faces judges every ring at once.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import depth_first_order

from ..arrays import (
    Array,
    Indices,
    Mask,
    Matrix,
    Values,
    graph_of,
    matrix,
    pieces_of,
    ranges,
    row_of_entries,
    sums_by,
    with_data,
)
from ..formulation.tree import TreeModel
from ..model.handler import Layout
from ..model.network import Network
from ..paths import Paths, shortest_paths
from ..solvers import Rows
from .barriers import Barriers, barrier_penalties
from .cuts import MIN_REST
from .mesh import Mesh
from .separator import Round, Separator


@dataclass(frozen=True)
class RingParameters:
    trees: int = 2  # of shortest paths, for each layer of cuts
    # The range of a length added to each step, so that barriers are short and vary.
    creep: tuple[float, float] = (0.001, 0.004)
    from_the_sea_chance: float = 0.5  # that the paths start there, and not on other unselected land
    max_judged: int = 2000  # rings whose violation is estimated, in one tree
    max_traced: int = 150  # of those, rings whose nodes are listed
    max_rings: int = 30  # of those, rings that become cuts
    max_holders: int = 400  # a target that more units hold would give dense cuts
    max_targets: int = 100  # that are tried in one tree
    # Holders outside the ring that are selected more strongly count as selected.
    grant_levels: tuple[float, ...] = (np.inf, 0.6, -1.0)
    near_the_top: float = 0.9  # nodes inside with this share of the largest value share a cut
    max_overlap: float = 0.6  # of a ring's selected land with that of earlier rings
    # The range of a random factor on the violations, by which rings are ranked.
    order_noise: tuple[float, float] = (0.6, 1.0)
    resolution: int = 200  # rings whose figures agree to one part in so many are the same barrier


PARAMETERS = RingParameters()


@dataclass
class _Rings:
    """Candidate rings. Each encloses the faces from `first` to just before `last`, in the order of the walk."""

    edge: Indices
    first: Indices
    last: Indices
    crossing: Values  # with the roots inside
    top: Values  # the strongest selection inside

    def take(self, index: Indices) -> _Rings:
        return _Rings(self.edge[index], self.first[index], self.last[index], self.crossing[index], self.top[index])


class RingSeparator(Separator):
    def __init__(self, tree: TreeModel, rng: np.random.Generator, proportional: bool) -> None:
        super().__init__(tree, rng, proportional)
        penalties = barrier_penalties(tree.network)
        self.searches = [RingSearch(Barriers(tree, one, rng), one.layout, rng) for one in penalties if one.layout]

    @staticmethod
    def supports(network: Network, proportional: bool) -> bool:
        return any(penalty.layout for penalty in barrier_penalties(network))

    def separate(self, this_round: Round, heartbeat: Callable[[], None]) -> list[Rows]:
        return [
            search.separate(this_round.point, this_round.tolerance, heartbeat, PARAMETERS.trees * this_round.layers)
            for search in self.searches
        ]


class RingSearch:
    def __init__(self, barriers: Barriers, layout: Layout, rng: np.random.Generator) -> None:
        self.barriers, self.tree, self.rng = barriers, barriers.real, rng
        self.mesh = mesh = Mesh.of(layout.centres, layout.pairs)
        self.size, self.faces = self.tree.network.size, int(mesh.sides.max(initial=0)) + 1
        self.node_of = np.r_[layout.node_of, np.full(len(mesh.shores), -1)]  # for each vertex
        self.vertex_of = np.zeros(self.size + 1, int)
        self.vertex_of[layout.node_of] = np.arange(len(layout.node_of))
        self.face_of = np.full(self.size + 1, -1)
        self.face_of[layout.node_of] = mesh.face_of
        self.island = pieces_of(np.ones(len(self.node_of), bool), mesh.edges)[1]
        self.shores = np.r_[0 * layout.node_of, mesh.shores]
        self.graph = graph_of(len(self.node_of), mesh.edges[~mesh.repeated])
        self.narrow = np.flatnonzero(np.diff(self.tree.network.shares.indptr) <= PARAMETERS.max_holders)

    def separate(self, point: Values, tolerance: float, heartbeat: Callable[[], None], trees: int) -> Rows:
        tree, x = self.tree, point[self.tree.x.columns]
        entry = sums_by(tree.roots, point[tree.entry.columns], self.size)
        chance, blocks = entry * (self.face_of[:-1] >= 0), []
        for _ in range(trees * bool(chance.sum() > 0)):
            heartbeat()
            root = self.rng.choice(self.size, p=chance / chance.sum())
            level = np.r_[x, 0][self.node_of]
            paths = self._paths(level, self.island == self.island[self.vertex_of[root]], tolerance)
            rings, place = self._rings(paths, level, x, entry, self.face_of[root], tolerance)
            if len(rings.edge):
                blocks += self._cuts(rings, place, paths, point, tolerance)
        cuts = Rows.stack(blocks, len(point))
        return cuts.take(np.flatnonzero(cuts.violations(point) > tolerance / 2))

    def _paths(self, level: Values, island: Mask, tolerance: float) -> Paths:
        low = np.flatnonzero(island & (level <= level[island].min() + tolerance))
        start = (
            low[np.argmax(self.shores[low])]
            if self.rng.random() < PARAMETERS.from_the_sea_chance
            else self.rng.choice(low)
        )
        steps = np.abs(level[row_of_entries(self.graph)] - level[self.graph.indices]) / 2
        steps += self.rng.uniform(*PARAMETERS.creep, len(level))[self.graph.indices]
        return shortest_paths(with_data(self.graph, steps), np.array([start]), np.zeros(1))

    def _rings(
        self, paths: Paths, level: Values, x: Values, entry: Values, outside: int, tolerance: float
    ) -> tuple[_Rings, Indices]:
        """The rings whose cuts could be violated; and each node's place in the walk, or -1."""
        mesh, (a, b) = self.mesh, self.mesh.edges.T
        closing = np.flatnonzero(mesh.repeated | ((paths.before[a] != b) & (paths.before[b] != a)))
        order, parent = depth_first_order(graph_of(self.faces, mesh.sides[closing]), outside)
        step = np.full(self.faces + 1, -1)
        step[order] = np.arange(len(order))
        place = step[self.face_of[:-1]]
        highest = np.zeros(len(order) + 1)
        np.maximum.at(highest, place, x)
        up, top, last = step[parent[order[1:]]].tolist(), highest.tolist(), list(range(1, len(order) + 1))
        for child, above in zip(range(len(up), 0, -1), reversed(up)):
            if top[child] > top[above]:
                top[above] = top[child]
            if last[child] > last[above]:
                last[above] = last[child]
        left, right = mesh.sides[closing].T
        inner = np.where(parent[left] == right, left, np.where(parent[right] == left, right, -1))
        edge, first = closing[inner >= 0], step[inner[inner >= 0]]
        ends, rises = np.array(last)[first], paths.sums(np.abs(level - level[paths.before]) / 2)[0]
        crossing = rises[a[edge]] + rises[b[edge]] + np.abs(level[a[edge]] - level[b[edge]]) / 2
        roots = np.cumsum(sums_by(place + 1, entry, len(order) + 1))
        rings = _Rings(edge, first, ends, crossing + roots[ends] - roots[first], np.array(top)[first])
        hopeful = np.flatnonzero((rings.top > tolerance) & (rings.crossing < 1 - tolerance))
        held = np.cumsum(sums_by(place + 1, x, len(order) + 1))
        hopeful = hopeful[np.argsort((paths.distance[a] + paths.distance[b])[edge[hopeful]], kind="stable")]
        figures = np.round(PARAMETERS.resolution * rings.crossing) + 2 * PARAMETERS.resolution * np.round(
            (held[ends] - held[first]) / tolerance / 10
        )
        hopeful = hopeful[np.unique(figures[hopeful], return_index=True)[1]]
        return rings.take(self.rng.permutation(hopeful)[: PARAMETERS.max_judged]), place

    def _needs(self, rings: _Rings, place: Indices, point: Values) -> tuple[Values, Indices, Values]:
        """For each ring: the most that a target needs from inside it, that target, and its level for grants."""
        x, targets = point[self.tree.x.columns], self.rng.permutation(self.narrow)[: PARAMETERS.max_targets]
        if not len(targets):
            return np.zeros(len(rings.edge)), rings.edge, np.ones(len(rings.edge))
        shares, wanted = self.tree.network.shares[targets], 1 - self.tree.missed.at(point)[targets, None]
        marks = np.unique(np.r_[rings.first, rings.last])
        first, last = np.searchsorted(marks, rings.first), np.searchsorted(marks, rings.last)
        cell = row_of_entries(shares) * (len(marks) + 1) + np.searchsorted(marks, place, "right")[shares.indices]

        def outside(values: Array) -> Values:
            sums = sums_by(cell, shares.data * values[shares.indices], len(targets) * (len(marks) + 1))
            sums = sums.reshape(len(targets), -1).cumsum(axis=1)
            return sums[:, -1:] - sums[:, last] + sums[:, first]

        needs = []
        for level in PARAMETERS.grant_levels:
            rest = 1 - outside(x > level)
            needs.append((wanted - outside(x * (x <= level)) / np.maximum(rest, MIN_REST)) * (rest > MIN_REST))
        grant, target = np.divmod((stacked := np.concatenate(needs)).argmax(axis=0), len(targets))
        return stacked.max(axis=0), targets[target], np.array(PARAMETERS.grant_levels)[grant]

    def _cuts(self, rings: _Rings, place: Indices, paths: Paths, point: Values, tolerance: float) -> list[Rows]:
        x, (need, target, level) = point[self.tree.x.columns], self._needs(rings, place, point)
        violation = np.maximum(rings.top, need) - rings.crossing
        order = np.argsort(-violation * self.rng.uniform(*PARAMETERS.order_noise, len(violation)), kind="stable")
        chosen, beside = self._apart(rings, order[violation[order] > tolerance][: PARAMETERS.max_traced], paths, x)
        if not len(chosen):
            return []
        rings, need, target, level = rings.take(chosen), need[chosen], target[chosen], level[chosen]
        nodes = np.argsort(place, kind="stable")
        first, last = np.searchsorted(place[nodes], rings.first), np.searchsorted(place[nodes], rings.last)
        starts = np.r_[0, np.cumsum(last - first)]
        inside = sp.csr_matrix((np.ones(starts[-1]), nodes[ranges(first, last - first)], starts), beside.shape)
        sets = (inside - beside > 0).astype(float)
        strongest = with_data(inside, x[inside.indices] >= PARAMETERS.near_the_top * rings.top[row_of_entries(inside)])
        few, short = rings.top - rings.crossing > tolerance, need - rings.crossing > tolerance
        holders = self.tree.network.shares[target[short]]
        granted = with_data(holders, x[holders.indices] > level[short][row_of_entries(holders)])
        granted = granted - (inside + beside)[short] > 0
        return [
            self.barriers.for_nodes(sets[few], beside[few], strongest[few], point),
            self.barriers.for_targets(sets[short], beside[short], target[short], granted, point),
        ]

    def _apart(self, rings: _Rings, order: Indices, paths: Paths, x: Values) -> tuple[Indices, Matrix]:
        """Those of the rings that cross the selected land at new places, and their nodes."""
        before, chosen, barriers = paths.before.tolist(), [], []
        fresh = x.copy()
        for ring in order.tolist():
            one, other = ([end] for end in self.mesh.edges[rings.edge[ring]].tolist())
            for path in (one, other):
                while before[path[-1]] != path[-1]:
                    path.append(before[path[-1]])
            while len(one) > 1 and len(other) > 1 and one[-2] == other[-2]:
                del one[-1], other[-1]
            nodes = np.unique(self.node_of[one + other])
            nodes = nodes[nodes >= 0]
            if fresh[nodes].sum() >= (1 - PARAMETERS.max_overlap) * x[nodes].sum():
                fresh[nodes] = 0
                chosen.append(ring)
                barriers.append(nodes)
                if len(chosen) == PARAMETERS.max_rings:
                    break
        rows = np.repeat(np.arange(len(barriers)), [len(nodes) for nodes in barriers])
        return np.array(chosen, int), matrix(1, rows, np.concatenate([rows[:0], *barriers]), (len(chosen), self.size))
