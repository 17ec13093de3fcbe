"""Completes any selection to a reserve, by adding cheapest paths."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from math import prod

import numpy as np

from ..arrays import Array, Matrix, entries_of, row_of_entries
from ..constraints import Selection
from ..model.network import Network
from ..paths import Paths
from ..tolerances import SLACK

# The share of what is lacking that one set of shortest paths may supply: more where each set is dear.
STRIDE, LONG_STRIDE, LARGE = 0.2, 0.5, 8000
STALE = 0.5  # a path that has lost this share of its gain to earlier ones is refused
PATIENCE = 0.96  # what is left of that share, each time that refusals end a set of paths early
MOST_REFUSALS, NODES_FOR_A_REFUSAL = 10, 100  # in a row, before the paths are found anew; and more on large layers
MANY_TARGETS = 2000
MOST_REPAIRS = 50
SHUNNED = 10  # times the weight of all the nodes
NEAR = 1e-100  # stands in for a distance of zero, and leaves a ratio finite


class Grower:
    """Grows `chosen` in place. Each step returns False where islands make it impossible."""

    def __init__(self, network: Network, chosen: Array, weight: Array, pulse: Callable[[], None]) -> None:
        self.network, self.chosen, self.weight, self.pulse = network, chosen, weight, pulse

    def on(self, network: Network, chosen: Array, weight: Array) -> Grower:
        return Grower(network, chosen, weight, self.pulse)

    def shun(self, nodes: Array) -> None:
        """From now on, take these only where nothing else will do."""
        self.weight = np.where(nodes, self.last_resort, self.weight)

    @cached_property
    def last_resort(self) -> float:
        return SHUNNED * (float(self.network.weight.sum()) or 1.0)

    def complete(self, join_first: bool = True, leap: bool = False) -> bool:
        """`leap` lets a new piece start anywhere, to be joined afterwards if there are too many."""
        if not all(rule.repair(self) for rule in self.network.others if rule.repairs_first):
            return False
        if join_first and not self.network.pieces.repair(self):
            return False
        return self.cover(leap) and self.shape()

    def shape(self) -> bool:
        """Let each rule repair the selection, until none changes it."""
        for _ in range(MOST_REPAIRS):
            if not self.network.pieces.repair(self):
                return False
            joined = self.chosen.copy()
            if not all(rule.repair(self) for rule in self.network.others):
                return False
            if (self.chosen == joined).all():
                return True
        return False

    def paths(self, fresh: Array | None = None) -> Paths:
        """From the chosen nodes, and from any `fresh` ones."""
        self.pulse()
        weight = np.where(self.chosen, 0, self.weight)
        starts = np.flatnonzero(self.chosen if fresh is None else self.chosen | fresh)
        opening = np.ones(len(weight)) * prod(rule.opening() for rule in self.network.others)
        return self.network.land.paths(self.chosen, weight, starts, opening[starts])

    def bridges(self, selection: Selection, paths: Paths) -> Iterator[tuple[list[int], list[int]]]:
        """Cheapest first, the edges at which the paths from two pieces meet; each with those pieces."""
        network, piece = self.network, np.full(self.network.size, -1)
        piece[selection.members] = selection.piece
        nearest = piece[paths.sums(np.zeros(network.size))[1]]
        edges = network.edges[nearest[network.edges[:, 0]] != nearest[network.edges[:, 1]]]
        edges = edges[np.argsort(paths.distance[edges].sum(axis=1), kind="stable")]
        return zip(edges.tolist(), nearest[edges].tolist())

    def room_for_pieces(self) -> Array:
        if self.network.anchors is not None:
            return np.zeros(self.network.segment_count, int)
        if self.network.pieces.is_single(self.network):
            return np.array([int(not self.chosen.any())])
        return self.network.pieces.room(self.network, self.chosen)

    def cover(self, leap: bool) -> bool:
        """Add the paths with the best gain for their cost until every target is met."""
        network, chosen, land = self.network, self.chosen, self.network.counted
        lack, by_item, taken = network.lack(chosen), land.by_item, land.taken(chosen)
        stride = STRIDE if network.size < LARGE else LONG_STRIDE
        least_gain = STALE
        while len(short := np.flatnonzero(lack > SLACK)):
            room = self.room_for_pieces() + leap * network.size
            paths = self.paths((room > 0)[network.segment])
            rows = land.shares[short]
            worth = np.minimum(rows.data / lack[short][row_of_entries(rows)], 1)
            gain = np.bincount(rows.indices, worth, len(taken)) * ~taken
            ratio = np.where(land.each(gain) > 0, land.along(paths, gain) / (paths.distance + NEAR), 0)
            candidates = np.flatnonzero(ratio > 0)
            if not len(candidates):
                return False
            first_lack, quota, refusals = np.maximum(lack, SLACK), stride * len(short), 0
            for node in candidates[np.argsort(-ratio[candidates], kind="stable")]:
                self.pulse()
                path = np.array(paths.trace(node, chosen), int)
                if not len(path) or not len(items := land.untaken(path, taken)):
                    continue
                starts_piece = paths.before[path[-1]] == path[-1]
                targets, supply = _supply(by_item, items)
                real_gain = (np.minimum(supply, lack[targets]) / first_lack[targets])[lack[targets] > SLACK].sum()
                stale = real_gain < least_gain * gain[items].sum() or (
                    starts_piece and room[network.segment[node]] <= 0
                )
                if stale and quota < stride * len(short):
                    refusals += 1
                else:
                    chosen[path] = taken[items] = True
                    lack[targets] -= supply
                    quota, refusals = quota - real_gain, 0
                    room[network.segment[node]] -= starts_piece
                if quota <= 0 or refusals > MOST_REFUSALS + network.size // NODES_FOR_A_REFUSAL:
                    break
            if quota > 0 and network.size >= LARGE:  # or the sets of paths would grow in number with the layer
                least_gain *= PATIENCE
        return True


def _supply(by_item: Matrix, items: Array) -> tuple[Array | slice, Array]:
    """Some targets, and what the items hold of each. Its time does not grow with the targets that they lack."""
    if len(items) == 1:
        row = slice(by_item.indptr[items[0]], by_item.indptr[items[0] + 1])
        return by_item.indices[row], by_item.data[row]
    entries = entries_of(by_item, items)
    if by_item.shape[1] < MANY_TARGETS:
        return slice(None), np.bincount(by_item.indices[entries], by_item.data[entries], by_item.shape[1])
    targets, place = np.unique(by_item.indices[entries], return_inverse=True)
    return targets, np.bincount(place, by_item.data[entries], len(targets))
