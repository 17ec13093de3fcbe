"""Drops the nodes that neither a target nor a constraint needs."""

from __future__ import annotations

import heapq
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Indices, Mask, Values, row_of_entries
from ..model.handler import Handler
from ..model.network import Network
from ..model.space import ANY
from ..paths import cut_nodes, stays_joined
from ..tolerances import SLACK


@dataclass(frozen=True)
class PruneParameters:
    short_search: int = 60  # steps of a search for another way round a node, once the effort is used up
    effort: int = 20_000  # steps of longer searches, in all
    effort_per_node: int = 10  # and so many more for each selected node


PARAMETERS = PruneParameters()


class GuardsRemoval(Handler):
    """A handler that needs spare land, and can judge the removal of a node faster than a whole check would."""

    @abstractmethod
    def can_remove(self, network: Network, rest: Mask, nodes: list[int]) -> bool:
        """Whether the `rest` is valid and no dearer without these nodes, which are one unit and its copies."""

    def needed(self, chosen: Mask) -> Indices:
        """Some of the nodes that cannot be removed, where finding them all at once is quicker."""
        return np.zeros(0, int)

    def removed_with(self) -> Indices:
        """Pairs of a node and another that must go when it does. That other holds nothing."""
        return np.zeros((0, 2), int)


def prune(network: Network, chosen: Mask, priority: Values, heartbeat: Callable[[], None]) -> Mask:
    """A reserve that does as much for the targets, and has no single unit to spare. High priority goes first."""
    pruner = _Pruner(network, chosen, heartbeat)
    while pruner.sweep(priority):
        pass
    return pruner.chosen


class _Pruner:
    def __init__(self, network: Network, chosen: Mask, heartbeat: Callable[[], None]) -> None:
        self.network, self.chosen, self.heartbeat = network, chosen.copy(), heartbeat
        self.members = set(np.flatnonzero(chosen).tolist())
        self.effort = PARAMETERS.effort + PARAMETERS.effort_per_node * len(self.members)
        self.spare = SLACK - network.lack(chosen)
        if network.coverage.counts_progress:
            self.spare = np.maximum(self.spare - SLACK, 0)
        elif network.coverage.may_miss:  # a target that is missed then needs nothing
            self.spare[~network.met(chosen)] = np.inf
        self.has_room = False  # for a further piece
        self.guards = [handler for handler in network.handlers if handler.needs_spare_land]
        self.partners: dict[int, list[int]] = {}
        for first, copy in network.together.tolist():
            self.partners[copy] = self.partners.setdefault(first, [first])
            self.partners[first].append(copy)
        for guard in network.handlers_with(GuardsRemoval):
            self.partners.update({pair[0]: pair for pair in guard.removed_with().tolist()})

    def sweep(self, priority: Values) -> bool:
        network, members = self.network, self.members
        nodes = np.flatnonzero(self.chosen & ~network.forced)
        held = network.counted.alone(network.counted.by_item, nodes, self.chosen)
        needed = np.bincount(row_of_entries(held)[held.data > self.spare[held.indices]], minlength=len(nodes))
        free = set(nodes[needed == 0].tolist())
        free.difference_update(
            *(one.needed(self.chosen).tolist() for one in self.guards if isinstance(one, GuardsRemoval))
        )
        if not free:
            return False
        may_split = self.has_room = network.max_pieces > 1 and self._finds_room()
        candidates = free if may_split else free - cut_nodes(members, network.neighbours)
        heap = [(-priority[node], node) for node in candidates]
        heapq.heapify(heap)
        before = len(members)
        while heap:
            self.heartbeat()
            node = heapq.heappop(heap)[1]
            if node in members and self._drop(self.partners.get(node, [node]), may_split):
                if may_split and not self.has_room:  # a new sweep rules out all the cut nodes at once
                    return True
                for other in network.neighbours[node]:
                    if other in members and other in free:
                        heapq.heappush(heap, (-priority[other], other))
        return len(members) < before and bool(self.guards or not network.is_one_piece)

    def _finds_room(self) -> bool:
        return bool((self.network.room_for_pieces(self.chosen) > 0).any())

    def _drop(self, nodes: list[int], may_split: bool) -> bool:
        network = self.network
        if network.forced[nodes].any():
            return False
        self.chosen[nodes] = False
        targets, shares = network.counted.loss(nodes[0], self.chosen)
        if (shares > self.spare[targets]).any() or not (
            self._holds(nodes, may_split) and all(self._permits(handler, nodes) for handler in self.guards)
        ):
            self.chosen[nodes] = True
            return False
        self.members.difference_update(nodes)
        self.spare[targets] -= shares
        return True

    def _permits(self, handler: Handler, nodes: list[int]) -> bool:
        if isinstance(handler, GuardsRemoval):
            return handler.can_remove(self.network, self.chosen, nodes)
        return handler.holds(self.network.split(self.chosen))

    def _holds(self, nodes: list[int], may_split: bool) -> bool:
        """Whether the rest is still connected as it must be."""
        network = self.network
        if network.max_pieces >= ANY and network.anchors is None:
            return True
        if network.anchors is not None and network.anchors[nodes].any():  # under a buffer, an anchor need not be forced
            return network.value(self.chosen) < np.inf
        # Long searches are rationed, or they would be quadratic. A unit that costs nothing always gets one.
        maximum = np.inf if self.effort > 0 or may_split or not network.weight[nodes[0]] else PARAMETERS.short_search
        answers = []
        for node in nodes:  # one after the other, since they may be neighbours
            answers.append(stays_joined(node, self.members, network.neighbours, maximum))
            self.members.discard(node)
        self.members.update(nodes)
        self.effort -= sum(steps for _, steps in answers)
        if all(joined for joined, _ in answers):
            return True
        if not may_split or network.value(self.chosen) == np.inf:
            return False
        self.has_room = self._finds_room()
        return True
