"""Cuts that reach across a long gap in one round, as dual ascent does.

Measure each node's distance to a starved set in reduced costs. Every level of that distance is a
valid cut, and so is the mean of the levels in a band. A few such bands make the relaxation pay for
a whole corridor at once, where ordinary cuts would advance a few nodes in each round.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Array, matrix
from ...search.paths import shortest_paths
from ...solvers import TYPICAL_COST, Rows
from .demands import Demand, Demands
from .tree import TreeModel

LEAST_WIDTH = 0.5 * TYPICAL_COST
BAND_WIDTH = TYPICAL_COST
MOST_BANDS = 8
MOST_ARC_VISITS = 2e6
SMALLEST = 1e-5
MOST_MOATS = 50


def moat_cuts(tree: TreeModel, point: Array, reduced_costs: Array, demands: Demands, pulse: Callable[[], None]) -> Rows:
    size, arcs = tree.network.size, tree.y.columns
    length = np.maximum(reduced_costs[arcs] + reduced_costs[tree.head], 0) * (point[arcs] < 0.1) + 1e-3
    # An unused entry looks free, but taking it would cost another piece its own.
    closed = (tree.model.upper[arcs] == 0) | ((tree.tail == tree.source) & (point[arcs] < 0.01))
    length[closed] = 1e6 * TYPICAL_COST
    inner = slice(tree.inner_arcs)
    forward = matrix(length[inner], tree.tail[inner], tree.head[inner], (size, size))
    backward = forward.T.tocsr()
    from_root = shortest_paths(forward, tree.roots, length[tree.inner_arcs :]).distance
    widths = np.array([from_root[[*demand.starved, *demand.shares]].min() for demand in demands.unmet])
    blocks = []
    for index in np.argsort(-widths, kind="stable")[: min(MOST_MOATS, int(MOST_ARC_VISITS / len(arcs)) + 1)]:
        if widths[index] < LEAST_WIDTH:
            break
        pulse()
        demand = demands.unmet[index]
        starts = np.array(sorted({*demand.starved, *demand.shares}))
        distance = shortest_paths(backward, starts, np.zeros(len(starts))).distance
        entries = slice(tree.inner_arcs, tree.inner_arcs + demand.last_root + 1)
        width = min(
            (distance[tree.head[entries]] + length[entries]).min(),
            distance[demands.source_from <= index].min(initial=np.inf),
            100 * size * TYPICAL_COST,
        )
        if width >= LEAST_WIDTH:
            blocks.append(
                _bands(
                    tree,
                    demand,
                    np.minimum(np.r_[distance / width, 1], 1),
                    min(int(width / BAND_WIDTH) + 1, MOST_BANDS),
                )
            )
    return Rows.stack(blocks, len(point))


def _bands(tree: TreeModel, demand: Demand, level: Array, count: int) -> Rows:
    """An arc's coefficient in a band is the share of the band's levels that it crosses."""
    arcs = np.flatnonzero(level[tree.tail] > level[tree.head])
    arcs = arcs[arcs <= tree.inner_arcs + demand.last_root]
    bands = np.arange(count)[:, None]
    crossed = np.clip(level[tree.tail[arcs]] * count - bands, 0, 1) - np.clip(
        level[tree.head[arcs]] * count - bands, 0, 1
    )
    band, arc = np.nonzero(crossed >= SMALLEST)
    # What the dropped coefficients could add up to comes off the right-hand side.
    kept = 1 - np.where(crossed < SMALLEST, crossed, 0).sum(axis=1)
    due_band, due = np.repeat(np.arange(count), len(demand.due)), np.tile(list(demand.due), count)
    entries = matrix(
        np.r_[crossed[band, arc], -np.outer(kept, list(demand.due.values())).ravel()],
        np.r_[band, due_band],
        np.r_[tree.y.columns[arcs[arc]], due],
        (count, tree.model.width),
    )
    return Rows(entries, kept * (not demand.due), np.full(count, np.inf))
