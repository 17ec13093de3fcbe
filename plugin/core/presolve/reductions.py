"""Makes a network smaller while keeping every best reserve that has nothing to spare."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Mask, pieces_of
from ..model.audit import Witness
from ..model.handler import Handler
from ..model.network import Network
from ..model.reduction import Reduction
from .islands import drop_islands
from .targets import reduce_targets

MAX_PASSES = 8  # over all the reductions


class Presolves(Handler):
    """A handler that can make a network smaller."""

    @abstractmethod
    def presolve(self, network: Network) -> Network | None:
        """A network with the same optimum. None where no reserve exists."""


def presolve(network: Network, heartbeat: Callable[[], None], witness: Witness | None = None) -> Network | None:
    """Apply every reduction in turn. None where it turns out that no reserve exists."""
    for _ in range(MAX_PASSES):
        # Last to first, so that a handler can drop itself without moving those that are still to come.
        steps: list[Callable[[Network], Network | None]] = [
            partial(_by_handler, n) for n in range(len(network.handlers))
        ]
        for step in (*reversed(steps), drop_islands, reduce_targets, merge_forced, merge_chains):
            heartbeat()
            smaller = step(network)
            if smaller is None:
                return None
            network = smaller
            if witness is not None:
                witness.after(repr(step), network.project(witness.selected), network.value)
        if (network.with_indispensable().forced == network.forced).all():
            break
    return network


def between(network: Network, minimum: Mask, maximum: Mask, heartbeat: Callable[[], None]) -> Network | None:
    """The presolved problem of the reserves that hold all of `minimum`, and nothing outside `maximum`."""
    part = replace(network.as_origin(), forced=network.forced | network.with_partners(minimum.copy())).without(~maximum)
    return None if part is None else presolve(part, heartbeat)


def _by_handler(number: int, network: Network) -> Network | None:
    handler = network.handlers[number]
    return handler.presolve(network) if isinstance(handler, Presolves) else network


def merge_forced(network: Network) -> Network:
    count, piece = pieces_of(network.forced, network.edges)
    if count == network.forced.sum() or not network.permits(Reduction.MERGE_FORCED):
        return network
    return network.contract(np.where(network.forced, piece, count + np.arange(network.size)))


def merge_chains(network: Network) -> Network:
    """Merge each chain of idle nodes with two neighbours.

    It is taken whole or not at all: a part would end in a leaf.
    """
    links = network.idle(Reduction.DROP_LEAF) & (np.diff(network.graph.indptr) == 2)
    if not links[network.edges].all(axis=1).any():
        return network
    count, chain = pieces_of(links, network.edges)
    return network.contract(np.where(links, chain, count + np.arange(network.size)))
