"""Makes a network smaller while keeping every best reserve that has nothing to spare."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array, pieces_of
from ..constraints import Reduction
from ..model.audit import Witness
from ..model.network import Network

MOST_PASSES = 8


def presolve(network: Network, pulse: Callable[[], None], witness: Witness | None = None) -> Network | None:
    """None where it turns out that no reserve exists."""
    steps: list[Callable[[Network], Network | None]] = [partial(_by_rule, n) for n in range(len(network.rules))]
    for _ in range(MOST_PASSES):
        for step in (*reversed(steps), merge_forced, merge_chains):
            pulse()
            smaller = step(network)
            if smaller is None:
                return None
            network = smaller
            if witness is not None:
                witness.after(repr(step), network.project(witness.selected), network.value)
        if (network.with_indispensable().forced == network.forced).all():
            break
    return network


def between(network: Network, least: Array, most: Array, pulse: Callable[[], None]) -> Network | None:
    """The presolved problem of the reserves that hold all of `least`, and nothing outside `most`."""
    part = replace(network.as_origin(), forced=network.forced | network.with_partners(least.copy())).without(~most)
    return None if part is None else presolve(part, pulse)


def _by_rule(number: int, network: Network) -> Network | None:
    return network.rules[number].presolve(network)


def merge_forced(network: Network) -> Network:
    count, piece = pieces_of(network.forced, network.edges)
    if count == network.forced.sum() or not network.permits(Reduction.MERGE_FORCED):
        return network
    return network.contract(np.where(network.forced, piece, count + np.arange(network.size)))


def merge_chains(network: Network) -> Network:
    """A run of idle nodes that have two neighbours each is taken whole or not at all: a part would end in a leaf."""
    links = network.idle(Reduction.DROP_LEAF) & (np.diff(network.graph.indptr) == 2)
    if not links[network.edges].all(axis=1).any():
        return network
    count, chain = pieces_of(links, network.edges)
    return network.contract(np.where(links, chain, count + np.arange(network.size)))
