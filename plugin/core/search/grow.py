"""Completes any selection to a reserve, by adding cheapest paths."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import ClassVar

import numpy as np

from ..arrays import Indices, Mask, Matrix, Values, entries_of, row_of_entries, sums_by
from ..model.handler import Handler, Selection
from ..model.land import Land
from ..model.network import Network
from ..paths import Paths, find
from ..tolerances import SLACK

MANY_TARGETS = 2000  # from here on, a path's supply is summed only for the targets that it serves
NEAR = 1e-100  # stands in for a distance of zero, and leaves a ratio finite


@dataclass(frozen=True)
class GrowParameters:
    stride: float = 0.2  # the share of the shortfall that one set of shortest paths may supply
    long_stride: float = 0.5  # the same on a large network, where each set takes long to find
    large_network: int = 8000  # nodes, from which that applies
    stale: float = 0.5  # a path that keeps less than this share of its gain, after earlier ones, is refused
    patience: float = 0.96  # the factor on that share, each time that refusals end a set of paths early
    max_refusals: int = 10  # in a row, before the paths are found anew
    nodes_per_refusal: int = 100  # and one more for so many nodes
    max_repairs: int = 50  # passes over the handlers, before a selection is given up
    last_resort_factor: int = 10  # a shunned node weighs so many times as much as all nodes together


PARAMETERS = GrowParameters()


class Repairs(Handler):
    """A handler that helps the search to build reserves."""

    repairs_first: ClassVar[bool] = False  # before the targets are met, since its land serves them too

    @abstractmethod
    def repair(self, grower: Grower) -> bool:
        """Change `grower.chosen` in place so that the constraint holds. False where it cannot."""

    def relied_on(self, network: Network, chosen: Mask) -> Mask | bool:
        """The nodes that a search should not give up to save money, since the repair would only add others."""
        return False

    def new_piece_factor(self) -> Values | float:
        """How many times its own weight it costs to start a piece at each node."""
        return 1.0


class Grower:
    """Grows `chosen` in place. Each step returns False where islands make it impossible."""

    def __init__(self, network: Network, chosen: Mask, weight: Values, heartbeat: Callable[[], None]) -> None:
        self.network, self.chosen, self.weight, self.heartbeat = network, chosen, weight, heartbeat
        self.given_up = np.zeros(len(chosen), bool)  # by a repair, so that no other adds them for the shape alone
        self._repairers = network.handlers_with(Repairs)

    def shun(self, nodes: Mask) -> None:
        """From now on, take these only where nothing else will do."""
        self.weight = np.where(nodes, self.last_resort, self.weight)

    @cached_property
    def last_resort(self) -> float:
        return PARAMETERS.last_resort_factor * (float(self.network.weight.sum()) or 1.0)

    def complete(self, join_first: bool = True, leap: bool = False) -> bool:
        """Grow the selection to a reserve. `leap` lets a new piece start anywhere, to be joined later if need be."""
        if not all(handler.repair(self) for handler in self._repairers if handler.repairs_first):
            return False
        if join_first and not self.join_pieces():
            return False
        return self.meet_targets(leap) and self.shape()

    def shape(self) -> bool:
        """Let each handler repair the selection, until none changes it."""
        last = None
        for _ in range(PARAMETERS.max_repairs):
            if not self.join_pieces():
                return False
            joined = self.chosen.copy()
            if (state := (joined.tobytes(), id(self.weight), int(self.given_up.sum()))) == last:  # they undo each other
                return False
            last = state
            if not all(handler.repair(self) for handler in self._repairers):
                return False
            if (self.chosen == joined).all():
                return True
        return False

    def join_pieces(self, hurry: bool = False) -> bool:
        """Join pieces by the cheapest bridges, as in Kruskal's algorithm, until few enough are left."""
        network, chosen = self.network, self.chosen
        while True:
            selection = network.split(chosen)
            excess = np.bincount(selection.segment) - network.max_pieces
            if not (excess > 0).any():
                return True
            paths = self.paths()
            leader = list(range(len(selection.segment)))
            # Later bridges can start from earlier ones, so leave half for the next set of paths.
            quota, built = (int(excess[excess > 0].sum()) + 1) // (1 if hurry else 2), 0
            for ends, (a, b) in self.bridges(selection, paths):
                a, b = find(leader, a), find(leader, b)
                if a != b and excess[network.segment[ends[0]]] > 0:
                    leader[a] = b
                    excess[network.segment[ends[0]]] -= 1
                    chosen[paths.trace(ends[0], chosen) + paths.trace(ends[1], chosen)] = True
                    built += 1
                    if built == quota:
                        break
            if not built:
                return False

    def paths(self, fresh: Mask | None = None) -> Paths:
        """The cheapest paths from the chosen nodes, and from any `fresh` ones."""
        self.heartbeat()
        weight = np.where(self.chosen, 0, self.weight)
        starts = np.flatnonzero(self.chosen if fresh is None else self.chosen | fresh)
        start_factor = np.ones(len(weight)) * prod(handler.new_piece_factor() for handler in self._repairers)
        return self.network.land.paths(self.chosen, weight, starts, start_factor[starts])

    def bridges(self, selection: Selection, paths: Paths) -> Iterator[tuple[list[int], list[int]]]:
        """Cheapest first, the edges at which the paths from two pieces meet; each with those pieces."""
        network, piece = self.network, np.full(self.network.size, -1)
        piece[selection.members] = selection.piece
        nearest = piece[paths.sums(np.zeros(network.size))[1]]
        edges = network.edges[nearest[network.edges[:, 0]] != nearest[network.edges[:, 1]]]
        edges = edges[np.argsort(paths.distance[edges].sum(axis=1), kind="stable")]
        return zip(edges.tolist(), nearest[edges].tolist())

    def room_for_pieces(self) -> Indices:
        if self.network.anchors is not None:
            return np.zeros(self.network.segment_count, int)
        if self.network.is_one_piece:
            return np.array([int(not self.chosen.any())])
        return self.network.room_for_pieces(self.chosen)

    def meet_targets(self, leap: bool, land: Land | None = None) -> bool:
        """Add the paths with the best gain for their cost until every target is met: the network's, or the `land`'s."""
        network, chosen, land = self.network, self.chosen, land or self.network.counted
        by_item, taken = land.by_item, land.taken(chosen)
        lack = 1 - land.shares @ taken.astype(float)
        stride = PARAMETERS.stride if network.size < PARAMETERS.large_network else PARAMETERS.long_stride
        min_gain = PARAMETERS.stale
        while len(short := np.flatnonzero(lack > SLACK)):
            room = self.room_for_pieces() + leap * network.size
            paths = self.paths((room > 0)[network.segment])
            rows = land.shares[short]
            worth = np.minimum(rows.data / lack[short][row_of_entries(rows)], 1)
            gain = sums_by(rows.indices, worth, len(taken)) * ~taken
            ratio = np.where(land.each(gain) > 0, land.along(paths, gain) / (paths.distance + NEAR), 0)
            candidates = np.flatnonzero(ratio > 0)
            if not len(candidates):
                return False
            first_lack, quota, refusals = np.maximum(lack, SLACK), stride * len(short), 0
            for node in candidates[np.argsort(-ratio[candidates], kind="stable")]:
                self.heartbeat()
                path = np.array(paths.trace(node, chosen), int)
                if not len(path) or not len(items := land.untaken(path, taken)):
                    continue
                starts_piece = paths.before[path[-1]] == path[-1]
                targets, supply = _supply(by_item, items)
                real_gain = (np.minimum(supply, lack[targets]) / first_lack[targets])[lack[targets] > SLACK].sum()
                stale = real_gain < min_gain * gain[items].sum() or (starts_piece and room[network.segment[node]] <= 0)
                if stale and quota < stride * len(short):
                    refusals += 1
                else:
                    chosen[path] = taken[items] = True
                    lack[targets] -= supply
                    quota, refusals = quota - real_gain, 0
                    room[network.segment[node]] -= starts_piece
                if quota <= 0 or refusals > PARAMETERS.max_refusals + network.size // PARAMETERS.nodes_per_refusal:
                    break
            if (
                quota > 0 and network.size >= PARAMETERS.large_network
            ):  # or the sets of paths would grow in number with the layer
                min_gain *= PARAMETERS.patience
        return True


def _supply(by_item: Matrix, items: Indices) -> tuple[Indices | slice, Values]:
    """Some targets, and what the items hold of each. Its time does not grow with the targets that they lack."""
    if len(items) == 1:
        row = slice(by_item.indptr[items[0]], by_item.indptr[items[0] + 1])
        return by_item.indices[row], by_item.data[row]
    entries = entries_of(by_item, items)
    if by_item.shape[1] < MANY_TARGETS:
        return slice(None), sums_by(by_item.indices[entries], by_item.data[entries], by_item.shape[1])
    targets, place = np.unique(by_item.indices[entries], return_inverse=True)
    return targets, sums_by(place, by_item.data[entries], len(targets))
