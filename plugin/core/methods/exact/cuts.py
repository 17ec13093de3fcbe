"""Turns unmet demands into short cuts.

For any set S of nodes and a target with shares b, the tree enters S or meets the target outside it:

    y(arcs into S) + sum of b x over the nodes outside S >= 1

Many sets give a violated cut, and the one with the fewest arcs makes for far fewer rounds.
A little extra capacity on every arc makes a minimum cut find it. Each demand gets a window
around its starved nodes, and all windows share one call of scipy's maximum flow.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ...arrays import Array, Matrix, mask_of, matrix, ranges, row_of_entries, with_data
from ...solvers import Rows
from .demands import Demand, Demands
from .flow import UNLIMITED
from .tree import TreeModel

FLOW_UNIT = 10_000  # scipy's maximum flow takes whole numbers
CREEP = float(os.environ.get("CR", 0.003))
MARGIN = int(os.environ.get("RAD", 3))  # steps from the starved nodes to the edge of the window
MOST_BATCH_NODES = 40_000  # bounds memory, and the wait to cancel


def short_cuts(
    tree: TreeModel, point: Array, demands: Demands, layers: int, tolerance: float, pulse: Callable[[], None]
) -> Rows:
    """Violated cuts: for each demand, up to `layers` pairs that lie one behind the other."""
    blocks = []
    for first, batch in _batches(demands.unmet):
        windows = _Windows(tree, point, batch, demands.source_from - first)
        for layer in range(layers):
            pulse()
            blocks += windows.next_layer(tolerance / 3, exact=layer == 0)
            if not windows.behind.nnz:
                break
    cuts = Rows.stack(blocks, len(point))
    fingerprints = cuts.matrix @ np.sin(np.arange(len(point)) ** 2.0)
    return cuts.take(np.sort(np.unique(fingerprints.round(9), return_index=True)[1]))


def _batches(unmet: list[Demand]) -> Iterator[tuple[int, list[Demand]]]:
    first = nodes = 0
    for last, demand in enumerate(unmet, 1):
        nodes += 2 * len(demand.starved) + 8 * MARGIN**2
        if nodes > MOST_BATCH_NODES or last == len(unmet):
            yield first, unmet[first:last]
            first, nodes = last, 0


class _Windows:
    def __init__(self, tree: TreeModel, point: Array, demands: list[Demand], source_from: Array) -> None:
        self.tree, self.point, self.source_from = tree, point, source_from
        self.shape = (len(demands), tree.network.size)
        self.last_root = np.array([demand.last_root for demand in demands])
        self.node = np.array([demand.node for demand in demands])
        self.shares = self._matrix(
            [demand.shares for demand in demands], [b for demand in demands for b in demand.shares.values()]
        )
        self.behind = self._matrix([demand.starved for demand in demands], 1.0)
        self.sealed = self._matrix([[] for _ in demands], 1.0)  # already cut off; now part of the sink

    def _matrix(self, members: list, values: object) -> Matrix:
        owners = np.repeat(np.arange(len(members)), [len(nodes) for nodes in members])
        return matrix(values, owners, [v for nodes in members for v in nodes], self.shape)

    def _without_sources(self, sets: Matrix) -> Matrix:
        return with_data(sets, self.source_from[sets.indices] > row_of_entries(sets))

    def next_layer(self, least_violation: float, exact: bool) -> list[Rows]:
        tree, size = self.tree, self.shape[1]
        window = self.behind
        for _ in range(MARGIN):
            window = self._without_sources(window @ tree.reach)
        window.sort_indices()
        owner, node = row_of_entries(window), window.indices
        keys = np.append(owner * (size + 1) + node, -1)
        source, sink = len(node), len(node) + 1

        def place(owners: Array, nodes: Array) -> Array:
            """Where each node stands in its window; the source if it lies outside."""
            wanted = owners * (size + 1) + nodes
            at = np.searchsorted(keys[:-1], wanted)
            return np.where(keys[at] == wanted, at, source)

        counts = np.diff(tree.arcs_into.indptr)[node]
        arcs = tree.arcs_into.indices[ranges(tree.arcs_into.indptr[node], counts)]
        heads = np.repeat(np.arange(len(node)), counts)
        is_open = arcs <= tree.inner_arcs + self.last_root[owner[heads]]
        arcs, heads = arcs[is_open], heads[is_open]
        tails = place(owner[heads], tree.tail[arcs])
        share_owner = row_of_entries(self.shares)
        holders = place(share_owner, self.shares.indices)
        drain = np.where(self.node[share_owner] >= 0, UNLIMITED, self.shares.data * self.point[self.shares.indices])
        sealed = place(row_of_entries(self.sealed), self.sealed.indices)
        drains = np.r_[holders, sealed]
        drain = np.r_[drain, np.full(len(sealed), UNLIMITED)][drains != source]
        drains = drains[drains != source]
        capacity = np.round((np.r_[self.point[size + arcs], drain] + CREEP) * FLOW_UNIT)
        graph = matrix(capacity, np.r_[tails, drains], np.r_[heads, np.full(len(drains), sink)], (sink + 1,) * 2)
        graph = graph.astype(np.int32)
        flow = maximum_flow(graph, source, sink)
        spare = (graph - (flow.flow if hasattr(flow, "flow") else flow.residual)) > 0
        near = mask_of(breadth_first_order(spare.T, sink, return_predecessors=False), sink + 1)
        far = ~mask_of(breadth_first_order(spare, source, return_predecessors=False), sink + 1)
        sides = [near, far]
        if exact:  # the extra capacity may hide a narrow violation, which the starved set itself shows
            sides.append(mask_of(place(row_of_entries(self.behind), self.behind.indices), sink + 1))

        blocks, found = [], np.zeros(self.shape[0], bool)
        single = np.flatnonzero(self.node >= 0)
        for number, inside in enumerate(sides):
            crossing, outside = inside[heads] & ~inside[tails], ~inside[holders]
            entries = matrix(
                np.r_[np.ones(crossing.sum()), self.shares.data[outside], -np.ones(len(single))],
                np.r_[owner[heads[crossing]], share_owner[outside], single],
                np.r_[size + arcs[crossing], self.shares.indices[outside], self.node[single]],
                (self.shape[0], len(self.point)),
            )
            cuts = Rows(entries, 1.0 * (self.node < 0), np.full(self.shape[0], np.inf))
            broken = (cuts.violations(self.point) > least_violation) & ~(found & (number == 2))
            blocks.append(cuts.take(np.flatnonzero(broken)))
            if number < 2:
                found |= broken

        # The next layer lies beyond this one: seal the far side's rim, and every holder.
        rim = far[heads] & (tree.tail[arcs] < size) & found[owner[heads]]
        held = found[share_owner]
        beyond = matrix(
            1,
            np.r_[owner[heads[rim]], share_owner[held]],
            np.r_[tree.tail[arcs[rim]], self.shares.indices[held]],
            self.shape,
        )
        self.behind = self.sealed = self._without_sources(beyond)
        return blocks
