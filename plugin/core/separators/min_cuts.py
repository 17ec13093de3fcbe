"""Finds, for unmet demands, the sets that give short cuts.

Many sets give a violated cut, and the one with the fewest arcs makes for far fewer rounds.
A little extra capacity on every arc makes a minimum cut find it. Each demand gets a window
around its starved nodes, and all windows share one call of scipy's maximum flow.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ..arrays import Indices, Mask, Values, mask_of, matrix, ranges, sums_by
from ..solvers import Rows
from ..tolerances import TIE_DECIMALS
from .demands import Demands

FLOW_UNIT = 10_000  # scipy's maximum flow takes whole numbers
UNLIMITED = 1e5  # far above what can flow into one node, and still 32 bits in those units
OUTSIDE = -1  # the state of a node beyond the window; one inside has its place there as its state
SEALED = -2  # the state of a node that is tied to the sink


@dataclass(frozen=True)
class MinCutParameters:
    creep: float = 0.006  # a capacity added to each arc, so that of equal cuts the one with fewest arcs wins
    margin: int = 2  # steps from the starved nodes to the edge of the window
    max_batch_states: int = 10_000_000  # demands times nodes, in one call of the maximum flow
    max_batch_nodes: int = 40_000  # in the windows of one call; bounds memory, and the wait to cancel
    min_violation: float = 1 / 3  # of a cut, as a share of the tolerance


PARAMETERS = MinCutParameters()


def short_cuts(demands: Demands, point: Values, layers: int, tolerance: float) -> Rows:
    """Violated cuts: for each demand, up to `layers` pairs that lie one behind the other."""
    blocks = []
    for batch in _batches(demands.starved, PARAMETERS.max_batch_states // demands.tree.network.size):
        windows = _Windows(demands, batch)
        for layer in range(layers):
            demands.heartbeat()
            windows.next_layer(tolerance * PARAMETERS.min_violation, first=layer == 0)
            if not windows.alive.any():
                break
        which, sets, nodes = map(np.concatenate, zip(*windows.sets))
        inside = matrix(1, sets, nodes, (len(which), windows.size))
        blocks.append(demands.cuts.rows(demands.unmet[batch], which, inside))
    cuts = Rows.stack(blocks, len(point))
    fingerprints = cuts.matrix @ np.sin(np.arange(len(point)) ** 2.0)
    return cuts.take(np.sort(np.unique(fingerprints.round(TIE_DECIMALS), return_index=True)[1]))


def _batches(starved: list[list[int]], maximum: int) -> Iterator[slice]:
    first = nodes = 0
    for last, members in enumerate(starved, 1):
        nodes += 2 * len(members) + 8 * PARAMETERS.margin**2
        if nodes > PARAMETERS.max_batch_nodes or last - first >= maximum or last == len(starved):
            yield slice(first, last)
            first, nodes = last, 0


class _Windows:
    """For each demand, a set that is sealed into the sink, and a band around it in which to place the cut."""

    def __init__(self, demands: Demands, batch: slice) -> None:
        unmet = demands.unmet[batch]
        self.tree, self.y, self.source_from = demands.tree, demands.y, np.r_[demands.source_from - batch.start, -1]
        self.count, self.size = len(unmet), self.tree.network.size
        self.last_root = np.array([demand.last_root for demand in unmet])
        is_target = np.array([demand.target >= 0 for demand in unmet])
        members = self._keys([demand.weights for demand in unmet])
        owner, node = np.divmod(members, self.size + 1)
        held = np.array([weight for demand in unmet for weight in demand.weights.values()]) * demands.x[node]
        self.wanted = np.array(demands.wanted[batch])
        self.holders, self.held = members[is_target[owner]], held[is_target[owner]]
        self.fresh = self._keys(demands.starved[batch])  # sealed since the last layer
        # One entry for each demand and node, the tree's source included.
        self.state = np.full(self.count * (self.size + 1), OUTSIDE, np.int32)
        self.alive = np.ones(self.count, bool)
        self.sealed = np.zeros(0, int)
        self.entered = np.zeros(0, int)  # sealed nodes whose arcs may cross a cut
        self.sets: list[tuple[Indices, Indices, Indices]] = []  # each set's demand; and each member's set and node

    def _keys(self, members: Sequence[Collection[int]]) -> Indices:
        owners = np.repeat(np.arange(len(members)), [len(nodes) for nodes in members])
        return owners * (self.size + 1) + np.fromiter(chain.from_iterable(members), int, len(owners))

    def _note_sets(self, members: Indices, demands: Mask) -> None:
        """Record one set for each demand in the mask."""
        owner, node = np.divmod(members, self.size + 1)
        number = sum(len(which) for which, _, _ in self.sets) + np.cumsum(demands) - 1
        self.sets.append((np.flatnonzero(demands), number[owner[demands[owner]]], node[demands[owner]]))

    def _arcs_into(self, keys: Indices) -> tuple[Indices, Indices, Indices]:
        """The open arcs into these nodes: each one's number, its head's place in `keys`, and its tail's key."""
        owner, node = np.divmod(keys, self.size + 1)
        into = self.tree.arcs_into
        counts = into.indptr[node + 1] - into.indptr[node]
        arcs, heads = into.indices[ranges(into.indptr[node], counts)], np.repeat(np.arange(len(keys)), counts)
        is_open = arcs <= self.tree.inner_arcs + self.last_root[owner][heads]
        arcs, heads = arcs[is_open], heads[is_open]
        return arcs, heads, (keys - node)[heads] + self.tree.tail[arcs]

    def _unclaimed(self, keys: Indices) -> Indices:
        """Each of these once, without the sources and whatever is in the window already."""
        keys = keys[self.state[keys] == OUTSIDE]
        owner, node = np.divmod(keys, self.size + 1)
        keys = keys[self.source_from[node] > owner]
        self.state[keys] = np.arange(len(keys))
        return keys[self.state[keys] == np.arange(len(keys))]

    def next_layer(self, min_violation: float, first: bool) -> None:
        state, size = self.state, self.size
        state[self.fresh] = SEALED
        self.sealed = np.r_[self.sealed, self.fresh]
        edge = np.r_[self.entered, self.fresh]
        _, heads, tails = self._arcs_into(edge)
        edge = edge[np.unique(heads[state[tails] != SEALED])]
        bands = [edge]
        for _ in range(PARAMETERS.margin):
            bands.append(self._unclaimed(tails))
            tails = self._arcs_into(bands[-1])[2]
        window = np.concatenate(bands)
        source, sink = len(window), len(window) + 1
        state[window[len(edge) :]] = np.arange(len(edge), source)
        arcs, heads, tail_keys = self._arcs_into(window)
        can_cross = state[tail_keys] != SEALED
        arcs, heads, tail_keys = arcs[can_cross], heads[can_cross], tail_keys[can_cross]
        tails = np.where(state[tail_keys] == OUTSIDE, source, state[tail_keys])
        holder_owner = self.holders // (size + 1)
        holders = np.select(
            [state[self.holders] == SEALED, state[self.holders] == OUTSIDE], [sink, source], state[self.holders]
        )
        drains = holders < source
        flow = self.y[arcs]
        capacity = np.r_[flow, self.held[drains], np.full(len(edge), UNLIMITED)]
        starts = np.r_[tails, holders[drains], np.arange(len(edge))]
        ends = np.r_[heads, np.full(drains.sum() + len(edge), sink)]
        near, far = _minimum_cuts(capacity + PARAMETERS.creep, starts, ends, source, sink)
        # The extra capacity may hide a narrow violation, which the starved set itself then shows.
        sides = [near, far, mask_of(np.r_[np.arange(len(edge)), sink], sink + 1)][: 2 + first]

        owner, band = window // (size + 1), window[len(edge) :]
        found = np.zeros(self.count, bool)
        for number, inside in enumerate(sides):
            supply = sums_by(owner[heads], flow * (inside[heads] & ~inside[tails]), self.count)
            supply = supply + sums_by(holder_owner, self.held * ~inside[holders], self.count)
            broken = (self.wanted - supply > min_violation) & self.alive & ~(found & (number == 2))
            self._note_sets(np.r_[self.sealed, band[inside[len(edge) : source]]], broken)
            found |= broken & (number < 2)

        # The next layer lies beyond this one: seal the far side, its rim, and every holder.
        self.alive = found
        state[band] = OUTSIDE
        rim = tail_keys[far[heads] & found[owner[heads]]]
        self.entered = edge[found[owner[: len(edge)]]]
        self.fresh = self._unclaimed(
            np.r_[band[(far[:source] & found[owner])[len(edge) :]], rim, self.holders[found[holder_owner]]]
        )


def _minimum_cuts(capacity: Values, starts: Indices, ends: Indices, source: int, sink: int) -> tuple[Mask, Mask]:
    """The sink's side of the minimum cut nearest to it, and of the one farthest from it."""
    graph = matrix(np.round(capacity * FLOW_UNIT), starts, ends, (sink + 1,) * 2).astype(np.int32)
    flow = maximum_flow(graph, source, sink)
    spare = (graph - (flow.flow if hasattr(flow, "flow") else flow.residual)) > 0
    near = mask_of(breadth_first_order(spare.T, sink, return_predecessors=False), sink + 1)
    return near, ~mask_of(breadth_first_order(spare, source, return_predecessors=False), sink + 1)
