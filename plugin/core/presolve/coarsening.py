"""Merges neighbouring nodes into blocks, for a search on a coarser map. No bound ever comes of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..arrays import Indices, Values, pieces_of, sums_by
from ..model.network import Network

MIN_RATE = 0.1  # of its block's mean, the cost per length at which even a free node is crossed


def coarsen(network: Network, side: int, rng: np.random.Generator, to_cross: bool) -> Network:
    """A network of connected blocks, about `side` typical nodes across, whose `expand` leads back to this one.

    With `to_cross`, a block costs what a corridor through it does, and not the sum of its nodes. It still holds all
    their amounts, so that suits targets which take few units.
    """
    label = _blocks(network, side, rng)
    coarse = network.as_origin().contract(label)
    return replace(coarse, cost=_crossing_costs(network, coarse)) if to_cross else coarse


def _blocks(network: Network, side: int, rng: np.random.Generator) -> Indices:
    """A block for each node. A forced node stays alone, or it would force its whole block."""
    size, edges = network.size, network.edges
    tile = _cells_of_seeds(network, side, rng) if network.moments is None else _squares(network.moments, side, rng)
    tile = np.where(network.forced, tile.max() + 1 + np.arange(size), tile)
    if not len(edges):  # pieces do not matter
        return tile
    return pieces_of(np.ones(size, bool), edges[tile[edges[:, 0]] == tile[edges[:, 1]]])[1]


def _squares(moments: Values, side: int, rng: np.random.Generator) -> Indices:
    """The square that each node's centre lies in. On a grid, each has `side` by `side` cells."""
    centres = moments[:, 1:] / moments[:, :1]
    width = np.sqrt(np.median(moments[:, 0]))
    squares = ((centres - centres.min(axis=0)) / width + 0.5 + rng.integers(side, size=2)) // side
    return np.unique(squares[:, 0] * (squares[:, 1].max() + 1) + squares[:, 1], return_inverse=True)[1]


def _cells_of_seeds(network: Network, side: int, rng: np.random.Generator) -> Indices:
    """With no map, each node's nearest among some random ones."""
    seeds = rng.choice(network.size, network.size // side**2 + 1, replace=False)
    return np.maximum(dijkstra(network.graph, indices=seeds, min_only=True, return_predecessors=True)[2], 0)


def _crossing_costs(network: Network, coarse: Network) -> Values:
    """The width of each block, times the harmonic mean of its cost per length: a corridor seeks out the cheap nodes."""
    label, area = coarse.node_of, np.ones(network.size) if network.moments is None else network.moments[:, 0]
    total, rate = sums_by(label, area), network.cost / np.sqrt(area)
    rate = np.maximum(rate, MIN_RATE * (sums_by(label, rate * area) / total)[label])
    rate[rate == 0] = 1  # the whole block is free, which the last step sees to
    return np.minimum(np.sqrt(total) * total / sums_by(label, area / rate), coarse.cost)
