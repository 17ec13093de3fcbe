"""Rows that keep a reserve free of pinch points without any cut, for a search by the solver.

Put the vertices in an order that runs from one end of an edge to the other (an st-numbering). If each selected vertex
between them has a selected neighbour before it and one after it, then each has two separate ways to that edge.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

from ..arrays import Mask, Matrix, Values, mask_of, matrix, pieces_of, row_of_entries, row_sums, with_data
from ..metrics.areas import AreaGraph
from ..solvers import Linear, Rows
from .blocks import DepthFirstSearch

CONDUCTANCES = (0.3, 1.0)  # the range of a random one for each edge


def bipolar_rows(areas: AreaGraph, present: Mask, is_left: Mask, x: Linear, rng: np.random.Generator) -> Iterator[Rows]:
    """One block of the reserve may change, and the rest stays. The order is that of the voltages in a network."""
    inner = areas.edges[present[areas.edges].all(axis=1)]
    if not len(inner):
        yield x[np.flatnonzero(is_left)] == 1.0 * present[is_left]
        return
    search = DepthFirstSearch.of(
        set(np.flatnonzero(present).tolist()), areas.neighbours, [int(rng.choice(inner.ravel()))]
    )
    block, poles = mask_of(search.order, areas.size), search.order[:2]
    for branch in search.branches:
        block[search.order[branch.first : branch.last]] &= branch.first == 1
    half = matrix(rng.uniform(*CONDUCTANCES, len(areas.edges)), areas.edges[:, 0], areas.edges[:, 1], areas.graph.shape)
    conductance, voltage = (half + half.T).tocsr(), np.zeros(areas.size)
    voltage[poles], is_pole = (-1, 1), mask_of(poles, areas.size)
    _fill_in(conductance, voltage, block & ~is_pole, block)
    piece = pieces_of(usable := block | (is_left & ~present), areas.edges)[1]
    usable &= piece == piece[poles[0]]
    _fill_in(conductance, voltage, usable & ~block, usable)

    graph, others = areas.graph, present & ~block
    rise = (voltage[graph.indices] - voltage[row_of_entries(graph)]) * usable[graph.indices]
    kept = others | is_pole | (block & (graph @ (1.0 * others) > 0))
    for side in (with_data(graph, rise > 0), with_data(graph, rise < 0)):
        is_tied = block & (side @ (1.0 * block) == 0)  # with its neighbours, by rounding
        kept |= (is_tied & ~is_pole) | (block & (graph @ (1.0 * (is_tied & ~is_pole)) > 0))
        rows = np.flatnonzero(usable & ~is_pole & ~is_tied)
        yield side[rows] @ x >= x[rows]
    yield x[np.flatnonzero(kept)] >= 1
    yield x[np.flatnonzero(is_left & ~usable & ~present)] <= 0


def _fill_in(conductance: Matrix, voltage: Values, unknown: Mask, among: Mask) -> None:
    """Give each unknown vertex the weighted mean of its neighbours' voltages."""
    if unknown.any():
        rows = conductance[unknown]
        laplacian = sp.diags(row_sums(rows[:, among])) - rows[:, unknown]
        voltage[unknown] = spsolve(laplacian.tocsc(), rows @ (voltage * (among & ~unknown)))
