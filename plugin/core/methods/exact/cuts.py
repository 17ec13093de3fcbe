"""Turns unmet demands into short cuts.

For any set S of nodes and a target with shares b, the tree enters S or meets the target outside it:

    y(arcs into S) + sum of b x over the nodes outside S >= 1

Many sets give a violated cut, and the one with the fewest arcs makes for far fewer rounds.
A little extra capacity on every arc makes a minimum cut find it. Each demand gets a window
around its starved nodes, and all windows share one call of scipy's maximum flow.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from itertools import chain

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ...arrays import Array, mask_of, matrix, ranges
from ...solvers import Rows
from .demands import Demand, Demands
from .flow import UNLIMITED
from .tree import TreeModel

FLOW_UNIT = 10_000  # scipy's maximum flow takes whole numbers
CREEP = 0.006
MARGIN = 2  # steps from the starved nodes to the edge of the window
OUTSIDE, SEALED = -1, -2  # a node in a window holds its place there instead
MOST_BATCH_STATES = 10_000_000
MOST_BATCH_NODES = 40_000  # bounds memory, and the wait to cancel


def short_cuts(
    tree: TreeModel, point: Array, demands: Demands, layers: int, tolerance: float, pulse: Callable[[], None]
) -> Rows:
    """Violated cuts: for each demand, up to `layers` pairs that lie one behind the other."""
    blocks = []
    for first, batch in _batches(demands.unmet, MOST_BATCH_STATES // tree.network.size):
        windows = _Windows(tree, point, batch, np.r_[demands.source_from - first, -1])
        for layer in range(layers):
            pulse()
            blocks += windows.next_layer(tolerance / 3, first=layer == 0)
            if not windows.alive.any():
                break
    cuts = Rows.stack(blocks, len(point))
    fingerprints = cuts.matrix @ np.sin(np.arange(len(point)) ** 2.0)
    return cuts.take(np.sort(np.unique(fingerprints.round(9), return_index=True)[1]))


def _batches(unmet: list[Demand], most: int) -> Iterator[tuple[int, list[Demand]]]:
    first = nodes = 0
    for last, demand in enumerate(unmet, 1):
        nodes += 2 * len(demand.starved) + 8 * MARGIN**2
        if nodes > MOST_BATCH_NODES or last - first >= most or last == len(unmet):
            yield first, unmet[first:last]
            first, nodes = last, 0


class _Windows:
    """For each demand, a set that is sealed into the sink, and a band around it in which to place the cut."""

    def __init__(self, tree: TreeModel, point: Array, demands: list[Demand], source_from: Array) -> None:
        self.tree, self.point, self.source_from = tree, point, source_from
        self.count, self.size = len(demands), tree.network.size
        self.last_root = np.array([demand.last_root for demand in demands])
        self.is_target = np.array([not demand.due for demand in demands])
        self.due_owner, self.due_node = np.divmod(self._keys([demand.due for demand in demands]), self.size + 1)
        self.due = np.array([weight for demand in demands for weight in demand.due.values()])
        self.holders = self._keys([demand.shares for demand in demands])
        self.shares = np.array([b for demand in demands for b in demand.shares.values()])
        self.fresh = self._keys([demand.starved for demand in demands])  # sealed since the last layer
        # One entry for each demand and node, the tree's source included.
        self.state = np.full(self.count * (self.size + 1), OUTSIDE, np.int32)
        self.alive = np.ones(self.count, bool)
        self.entered = np.zeros(0, int)  # sealed nodes whose arcs may cross a cut

    def _keys(self, members: list[Collection[int]]) -> Array:
        owners = np.repeat(np.arange(len(members)), [len(nodes) for nodes in members])
        return owners * (self.size + 1) + np.fromiter(chain.from_iterable(members), int, len(owners))

    def _arcs_into(self, keys: Array) -> tuple[Array, Array, Array]:
        """The open arcs into these nodes: each one's number, its head's place in `keys`, and its tail's key."""
        owner, node = np.divmod(keys, self.size + 1)
        into = self.tree.arcs_into
        counts = into.indptr[node + 1] - into.indptr[node]
        arcs, heads = into.indices[ranges(into.indptr[node], counts)], np.repeat(np.arange(len(keys)), counts)
        is_open = arcs <= self.tree.inner_arcs + self.last_root[owner][heads]
        arcs, heads = arcs[is_open], heads[is_open]
        return arcs, heads, (keys - node)[heads] + self.tree.tail[arcs]

    def _unclaimed(self, keys: Array) -> Array:
        """Each of these once, without the sources and whatever is in the window already."""
        keys = keys[self.state[keys] == OUTSIDE]
        owner, node = np.divmod(keys, self.size + 1)
        keys = keys[self.source_from[node] > owner]
        self.state[keys] = np.arange(len(keys))
        return keys[self.state[keys] == np.arange(len(keys))]

    def next_layer(self, least_violation: float, first: bool) -> list[Rows]:
        state, size = self.state, self.size
        state[self.fresh] = SEALED
        edge = np.r_[self.entered, self.fresh]
        _, heads, tails = self._arcs_into(edge)
        edge = edge[np.unique(heads[state[tails] != SEALED])]
        bands = [edge]
        for _ in range(MARGIN):
            bands.append(self._unclaimed(tails))
            tails = self._arcs_into(bands[-1])[2]
        window = np.concatenate(bands)
        source, sink = len(window), len(window) + 1
        state[window[len(edge) :]] = np.arange(len(edge), source)
        arcs, heads, tail_keys = self._arcs_into(window)
        can_cross = state[tail_keys] != SEALED
        arcs, heads, tail_keys = arcs[can_cross], heads[can_cross], tail_keys[can_cross]
        tails = np.where(state[tail_keys] == OUTSIDE, source, state[tail_keys])
        holder_owner, holder_node = np.divmod(self.holders, size + 1)
        holders = np.select(
            [state[self.holders] == SEALED, state[self.holders] == OUTSIDE], [sink, source], state[self.holders]
        )
        drains = holders < source
        capacity = np.r_[
            self.point[size + arcs], (self.shares * self.point[holder_node])[drains], np.full(len(edge), UNLIMITED)
        ]
        starts = np.r_[tails, holders[drains], np.arange(len(edge))]
        ends = np.r_[heads, np.full(drains.sum() + len(edge), sink)]
        near, far = _minimum_cuts(capacity + CREEP, starts, ends, source, sink)
        # The extra capacity may hide a narrow violation, which the starved set itself then shows.
        sides = [near, far, mask_of(np.r_[np.arange(len(edge)), sink], sink + 1)][: 2 + first]

        owner = window // (size + 1)
        blocks, found = [], np.zeros(self.count, bool)
        for number, inside in enumerate(sides):
            crossing, outside = inside[heads] & ~inside[tails], ~inside[holders]
            entries = matrix(
                np.r_[np.ones(crossing.sum()), self.shares[outside], -self.due],
                np.r_[owner[heads[crossing]], holder_owner[outside], self.due_owner],
                np.r_[size + arcs[crossing], holder_node[outside], self.due_node],
                (self.count, len(self.point)),
            )
            cuts = Rows(entries, 1.0 * self.is_target, np.full(self.count, np.inf))
            broken = (cuts.violations(self.point) > least_violation) & self.alive & ~(found & (number == 2))
            blocks.append(cuts.take(np.flatnonzero(broken)))
            found |= broken & (number < 2)

        # The next layer lies beyond this one: seal the far side, its rim, and every holder.
        self.alive = found
        band = window[len(edge) :]
        state[band] = OUTSIDE
        rim = tail_keys[far[heads] & found[owner[heads]]]
        self.entered = edge[found[owner[: len(edge)]]]
        self.fresh = self._unclaimed(
            np.r_[band[(far[:source] & found[owner])[len(edge) :]], rim, self.holders[found[holder_owner]]]
        )
        return blocks


def _minimum_cuts(capacity: Array, starts: Array, ends: Array, source: int, sink: int) -> tuple[Array, Array]:
    """The sink's side of the minimum cut nearest to it, and of the one farthest from it."""
    graph = matrix(np.round(capacity * FLOW_UNIT), starts, ends, (sink + 1,) * 2).astype(np.int32)
    flow = maximum_flow(graph, source, sink)
    spare = (graph - (flow.flow if hasattr(flow, "flow") else flow.residual)) > 0
    near = mask_of(breadth_first_order(spare.T, sink, return_predecessors=False), sink + 1)
    return near, ~mask_of(breadth_first_order(spare, source, return_predecessors=False), sink + 1)
