"""Cuts that reach across a long gap in one round, as dual ascent does.

Measure each node's distance to a starved set in reduced costs. Every level of that distance is a
valid cut, and so is the mean of the levels in a band. A few such bands make the relaxation pay for
a whole corridor at once, where ordinary cuts would advance a few nodes in each round.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, matrix
from ..paths import shortest_paths
from ..solvers import TYPICAL_COST, Rows
from .demands import Demands

LEAST_WIDTH = 0.5 * TYPICAL_COST
BAND_WIDTH = TYPICAL_COST
MOST_BANDS = 8
MOST_ARC_VISITS = 2e6
DEPTH_STEP = 2.0**-16  # depths are rounded to this, so that no coefficient is too small for a solver
MOST_DEMANDS = 50
IN_USE, OPEN_ENTRY = 0.1, 0.01  # values from which an arc counts as paid for, and an entry as open
SHORTEST, CLOSED = 1e-3, 1e6 * TYPICAL_COST  # lengths of arcs


def ascent_cuts(demands: Demands, point: Array, reduced_costs: Array) -> Rows:
    tree = demands.tree
    size, arcs = tree.network.size, tree.y.columns
    length = (
        np.maximum(reduced_costs[arcs] + reduced_costs[tree.x.columns[tree.head]], 0) * (point[arcs] < IN_USE)
        + SHORTEST
    )
    # An unused entry looks free, but taking it would cost another piece its own.
    closed = (tree.model.upper[arcs] == 0) | ((tree.tail == tree.source) & (point[arcs] < OPEN_ENTRY))
    length[closed] = CLOSED
    inner = slice(tree.inner_arcs)
    forward = matrix(length[inner], tree.tail[inner], tree.head[inner], (size, size))
    backward = forward.T.tocsr()
    from_root = shortest_paths(forward, tree.roots, length[tree.inner_arcs :]).distance
    behind = [
        sorted({*starved, *(demand.weights if demand.target >= 0 else ())})
        for demand, starved in zip(demands.unmet, demands.starved)
    ]
    widths = np.array([from_root[nodes].min() for nodes in behind])
    blocks = []
    for index in np.argsort(-widths, kind="stable")[: min(MOST_DEMANDS, int(MOST_ARC_VISITS / len(arcs)) + 1)]:
        if widths[index] < LEAST_WIDTH:
            break
        demands.pulse()
        demand, starts = demands.unmet[index], np.array(behind[index])
        distance = shortest_paths(backward, starts, np.zeros(len(starts))).distance
        entries = slice(tree.inner_arcs, tree.inner_arcs + demand.last_root + 1)
        width = min(
            (distance[tree.head[entries]] + length[entries]).min(),
            distance[demands.source_from <= index].min(initial=np.inf),
            100 * size * TYPICAL_COST,
        )
        if width >= LEAST_WIDTH:
            bands = np.arange(min(int(width / BAND_WIDTH) + 1, MOST_BANDS))
            depth = np.clip(bands[:, None] + 1 - distance / width * len(bands), 0, 1)
            blocks.append((np.full(len(bands), index), sp.csr_matrix(np.round(depth / DEPTH_STEP) * DEPTH_STEP)))
    if not blocks:
        return Rows.stack([], len(point))
    which, depths = zip(*blocks)
    return demands.cuts.rows(demands.unmet, np.concatenate(which), sp.vstack(depths).tocsr())
