"""Cuts that reach across a long gap in one round, as dual ascent does.

Measure each node's distance to a starved set in reduced costs. Every level of that distance is a
valid cut, and so is the mean of the levels in a band. A few such bands make the relaxation pay for
a whole corridor at once, where ordinary cuts would advance a few nodes in each round.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..arrays import Values, matrix
from ..paths import shortest_paths
from ..solvers import TYPICAL_COST, Rows
from .demands import Demands

MIN_WIDTH = 0.5 * TYPICAL_COST  # a demand that is nearer to the sources gives no cut
BAND_WIDTH = TYPICAL_COST
DEPTH_STEP = 2.0**-16  # depths are rounded to this, so that no coefficient is too small for a solver


@dataclass(frozen=True)
class DistanceCutParameters:
    max_bands: int = 8  # cuts for one demand
    max_arc_visits: float = 2e6  # demands times arcs, in one round
    max_demands: int = 50  # in one round
    in_use: float = 0.1  # the value from which an arc counts as paid for
    open_entry: float = 0.01  # the value from which an entry counts as open
    min_length: float = 1e-3  # of an arc
    closed_length: float = 1e6 * TYPICAL_COST  # of an arc that must not be used


PARAMETERS = DistanceCutParameters()


def ascent_cuts(demands: Demands, point: Values, reduced_costs: Values) -> Rows:
    tree = demands.tree
    size, arcs = tree.network.size, tree.y.columns
    length = (
        np.maximum(reduced_costs[arcs] + reduced_costs[tree.x.columns[tree.head]], 0)
        * (point[arcs] < PARAMETERS.in_use)
        + PARAMETERS.min_length
    )
    # An unused entry looks free, but taking it would cost another piece its own.
    closed = (tree.model.upper[arcs] == 0) | ((tree.tail == tree.source) & (point[arcs] < PARAMETERS.open_entry))
    length[closed] = PARAMETERS.closed_length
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
    for index in np.argsort(-widths, kind="stable")[
        : min(PARAMETERS.max_demands, int(PARAMETERS.max_arc_visits / len(arcs)) + 1)
    ]:
        if widths[index] < MIN_WIDTH:
            break
        demands.heartbeat()
        demand, starts = demands.unmet[index], np.array(behind[index])
        distance = shortest_paths(backward, starts, np.zeros(len(starts))).distance
        entries = slice(tree.inner_arcs, tree.inner_arcs + demand.last_root + 1)
        width = min(
            (distance[tree.head[entries]] + length[entries]).min(),
            distance[demands.source_from <= index].min(initial=np.inf),
            100 * size * TYPICAL_COST,
        )
        if width >= MIN_WIDTH:
            bands = np.arange(min(int(width / BAND_WIDTH) + 1, PARAMETERS.max_bands))
            depth = np.clip(bands[:, None] + 1 - distance / width * len(bands), 0, 1)
            blocks.append((np.full(len(bands), index), sp.csr_matrix(np.round(depth / DEPTH_STEP) * DEPTH_STEP)))
    if not blocks:
        return Rows.stack([], len(point))
    which, depths = zip(*blocks)
    return demands.cuts.rows(demands.unmet, np.concatenate(which), sp.vstack(depths).tocsr())
