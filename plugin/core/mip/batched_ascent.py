"""Wong's dual ascent for a large graph: many sets grow at once, and no model is built.

A reserve is a set of trees that grow from a source. Each selected node is entered by one arc, which has a capacity.
A step gives a set of nodes the height w, and lets the heights fall to 0 around it. A tree that holds a node of the set
must climb w, so the rises on its arcs sum to w or more. If the rises of all steps fit within the capacities, every
reserve that reaches all the demands pays at least the sum of the heights.

A demand with a prize need not be reached, but the reserve then forgoes the prize. Each step is charged to demands that
lie within its set, and none is charged more than its prize; so the same sum holds for what is paid and forgone.

The heights come from shortest paths, but the proof needs none of that: the rises are added up as they are.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from ..arrays import Indices, Mask, Matrix, Values, entries_of, matrix, reduce_rows, row_sums, sums_by
from ..paths import Paths, shortest_paths
from ..tolerances import NEGLIGIBLE

MIN_GROWTH = 4  # nodes that a step adds to a set, beyond its factor
FIRST_REACH = 3  # typical capacities, to which the first search around a set goes
REACH_GROWTH = 3  # the factor on that, after a step that went the whole way
MAX_EXTRA_ENTRIES = 1.5  # of the guide into a set, that count against it


@dataclass(frozen=True)
class Order:
    """Which sets grow first. Any order gives a valid bound."""

    growth: float  # the factor by which a step enlarges a set
    bias: Values  # on the size of each demand's set; the smallest grow first
    guide: Indices  # the tail and head of each arc of a good reserve
    guide_penalty: float  # on the size of a set that the guide enters twice, which makes a weak cut


@dataclass
class Steps:
    """The outcome of an ascent."""

    heights: Values  # the sum of each demand's steps
    rises: Values  # the sum on each arc
    by_demand: Matrix | None  # demands by arcs: the same rises, where they were asked for
    pieces: int  # that the sets started, by using up an arc from the source


class Arcs:
    """The arcs of a graph. Entry (v, u) of its matrix is the arc from u to v; the source's arcs follow, by node."""

    def __init__(self, graph: Matrix) -> None:
        self.graph, self.size, self.inner = graph, graph.shape[0], graph.nnz
        numbered = sp.csr_matrix((np.arange(1, graph.nnz + 1), graph.indices, graph.indptr), graph.shape)
        self._opposite = numbered.T.tocsr().data - 1

    def backward(self, lengths: Values) -> Matrix:
        """A matrix whose paths run against the arcs. It shares the lengths."""
        return sp.csr_matrix((lengths[: self.inner], self.graph.indices, self.graph.indptr), self.graph.shape)

    def from_source(self, lengths: Values, limit: float = np.inf) -> Paths:
        """The shortest paths from the source."""
        starts = np.flatnonzero(lengths[self.inner :] < limit)
        return shortest_paths(self.backward(lengths[self._opposite]), starts, lengths[self.inner + starts], limit)


class Ascent:
    def __init__(self, arcs: Arcs, capacity: Values, demands: Matrix, prizes: Values, order: Order) -> None:
        """`demands` has a row of nodes for each, of which the reserve needs one. A prize may be infinite."""
        self.arcs, self.demands, self.order = arcs, demands, order
        self.slack, self.rises, self.left = capacity.copy(), np.zeros(len(capacity)), prizes.copy()
        self.backward, self.entry = arcs.backward(self.slack), self.slack[arcs.inner :]
        self.backward.data = self.slack[: arcs.inner]  # SciPy may have copied them
        priced = capacity[(capacity > 0) & (capacity < np.inf)]
        self.typical, self.longest = float(np.median(priced)) if len(priced) else 1.0, float(priced.sum())
        self.zero = NEGLIGIBLE * self.typical
        count = demands.shape[0]
        self.sets: list[Indices] = np.split(demands.indices, demands.indptr[1:-1])[:count]
        self.sizes, self.heights = np.diff(demands.indptr), np.zeros(count)
        self.reach = np.full(count, FIRST_REACH * self.typical)
        heads = demands[:, order.guide[:, 1]]
        self.guide_entries = row_sums(heads) - row_sums(heads.multiply(demands[:, order.guide[:, 0]]))
        self.is_open = np.ones(count, bool)
        self.waits_for = np.full(count, -1)  # a demand within its set, which grows in its stead
        self.rooted: Mask = np.zeros(arcs.size, bool)
        self.pieces = 0
        self._parts: list[tuple[Indices, Indices, Values]] | None = None

    def run(self, heartbeat: Callable[[], None], by_demand: bool = False) -> Steps:
        self._parts = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))] if by_demand else None
        self._close_rooted()
        while len(ready := np.flatnonzero(self.is_open & (self.waits_for < 0))):
            heartbeat()
            self._step(*self._batch(ready))
        if self._parts is None:
            return Steps(self.heights, self.rises, None, self.pieces)
        demand, arc, rise = (np.concatenate(column) for column in zip(*self._parts))
        return Steps(
            self.heights, self.rises, matrix(rise, demand, arc, (len(self.left), len(self.rises))), self.pieces
        )

    def _close_rooted(self) -> None:
        """Close the demands that the source reaches by arcs with no slack."""
        self.rooted = self.arcs.from_source(self.slack, self.zero).distance < np.inf
        self._close(np.flatnonzero(self.is_open & (self.demands @ self.rooted.astype(float) > 0)))

    def _close(self, demands: Indices) -> None:
        self.is_open[demands] = False
        self.waits_for[np.isin(self.waits_for, demands)] = -1

    def _keys(self, demands: Indices, sizes: Indices) -> Values:
        extra = np.clip(self.guide_entries[demands] - 1, 0, MAX_EXTRA_ENTRIES)
        return sizes * self.order.bias[demands] * self.order.guide_penalty**extra

    def _batch(self, ready: Indices) -> tuple[Indices, Indices, float]:
        """Some of the smallest sets, with no node in common; each node's place among them; and their largest key."""
        keys = self._keys(ready, self.sizes[ready])
        largest = self.order.growth * keys.min() + MIN_GROWTH
        owner = np.full(self.arcs.size, -1)
        batch: list[int] = []
        for demand in ready[np.argsort(keys, kind="stable")][: np.count_nonzero(keys <= largest)].tolist():
            if owner[self.sets[demand]].max() < 0:
                owner[self.sets[demand]] = len(batch)
                batch.append(demand)
        return np.array(batch), owner, largest

    def _within(self, owner: Indices) -> tuple[Indices, Indices]:
        """The open demands whose nodes all have one owner, and that owner."""
        demands = self.demands
        some = np.flatnonzero(self.is_open & (owner[demands.indices[demands.indptr[:-1]]] >= 0))
        rows = demands[some]
        lowest, highest = (reduce_rows(end, rows, owner[rows.indices], -1) for end in (np.minimum, np.maximum))
        return some[lowest == highest], lowest[lowest == highest]

    def _step(self, batch: Indices, owner: Indices, largest: float) -> None:
        """Raise each set of the batch, within the nodes that are nearer to it than to any other."""
        backward, count, starts = self.backward, len(batch), np.flatnonzero(owner >= 0)
        payers, payee = self._within(owner)
        limit = float(np.median(self.reach[batch]))
        distance, _, source = dijkstra(backward, indices=starts, min_only=True, return_predecessors=True, limit=limit)
        near = np.flatnonzero(distance < np.inf)
        owner[near] = np.where(owner[near] >= 0, owner[near], owner[source[near]])
        near = near[np.lexsort((distance[near], owner[near]))]
        label, away, degree = owner[near], distance[near], backward.indptr[near + 1] - backward.indptr[near]
        arcs = entries_of(backward, near)
        tail, arc_label, head_away = backward.indices[arcs], label.repeat(degree), away.repeat(degree)
        leaves = owner[tail] != arc_label
        beyond = head_away[leaves] + backward.data[arcs[leaves]]

        first = np.r_[0, np.cumsum(np.bincount(label))]
        to_source = np.minimum.reduceat(away + np.where(self.rooted[near], 0, self.entry[near]), first[:-1])
        height = self._wanted_heights(batch, away, label, first, limit, largest)
        height = np.minimum(np.minimum(height, to_source), budget := sums_by(payee, self.left[payers], count))
        np.minimum.at(height, arc_label[leaves], beyond)

        top = height[arc_label]
        rise = np.maximum(top - head_away, 0) - np.where(leaves, 0, np.maximum(top - distance[tail], 0))
        self._spend(batch[arc_label], arcs, rise)
        self._spend(batch[label], self.arcs.inner + near, np.where(self.entry[near] < np.inf, height[label] - away, 0))
        self.heights[batch] += height
        charged = np.isfinite(self.left[payers])
        self.left[payers[charged]] *= (1 - height / budget)[payee[charged]]

        inside, touched = away <= height[label] + self.zero, beyond <= top[leaves] + self.zero
        owner[near[~inside]] = -1
        self._renew_sets(
            batch, np.r_[label[inside], arc_label[leaves][touched]], np.r_[near[inside], tail[leaves][touched]]
        )
        self.reach[batch] = np.where(
            height >= limit,
            REACH_GROWTH * limit,
            np.maximum(np.maximum(2 * height, self.reach[batch] / 2), self.typical),
        )
        self._note_progress(batch, owner, arrived=to_source <= height + self.zero, cut_off=height > self.longest)

    def _wanted_heights(
        self, batch: Indices, away: Values, label: Indices, first: Indices, limit: float, largest: float
    ) -> Values:
        """The heights at which the sets grow by their factor. One that others' steps have enlarged waits its turn."""
        sizes = np.bincount(label[away <= self.zero], minlength=len(batch))
        goal = first[:-1] + (self.order.growth * sizes).astype(int) + MIN_GROWTH
        heights = np.where(goal < first[1:], away[np.minimum(goal, len(away) - 1)], limit)
        return np.where(self._keys(batch, sizes) > self.order.growth * largest, 0, heights)

    def _spend(self, demands: Indices, arcs: Indices, rises: Values) -> None:
        used = np.flatnonzero(rises > 0)
        arcs, rises = arcs[used], rises[used]
        self.rises[arcs] += rises
        self.slack[arcs] = np.maximum(self.slack[arcs] - rises, 0)
        if self._parts is not None:
            self._parts.append((demands[used].astype(np.int32), arcs.astype(np.int32), rises))

    def _renew_sets(self, batch: Indices, label: Indices, nodes: Indices) -> None:
        sets = matrix(1, label, nodes, (len(batch), self.arcs.size))
        self.sizes[batch] = np.diff(sets.indptr)
        for demand, own in zip(batch.tolist(), np.split(sets.indices, sets.indptr[1:-1])):
            self.sets[demand] = own.copy()

    def _note_progress(self, batch: Indices, owner: Indices, arrived: Mask, cut_off: Mask) -> None:
        tail, head = owner[self.order.guide].T
        self.guide_entries[batch] = np.bincount(head[(head != tail) & (head >= 0)], minlength=len(batch))
        self._close(np.r_[batch[arrived | cut_off], np.flatnonzero(self.is_open & (self.left <= self.zero))])
        if arrived.any():
            self.pieces += sum(not self.rooted[self.sets[demand]].any() for demand in batch[arrived].tolist())
            self._close_rooted()
        inner, place = self._within(owner)
        outer = batch[place]
        leads = (inner != outer) & (self.waits_for[inner] < 0) & (self.left[inner] >= self.left[outer])
        self.waits_for[outer[leads]] = inner[leads]
