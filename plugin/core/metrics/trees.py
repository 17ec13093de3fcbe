"""The edges that hold a reserve together, and a spanning tree of each piece."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from ..arrays import Indices, Mask, graph_of, matrix, pair_keys, pieces_of, smallest_entries
from ..model.problem import Problem
from .roles import EXISTING, IRREPLACEABLE


def edges_relied_on(problem: Problem, selected: Mask, core: Mask) -> tuple[Indices, Indices]:
    """The borders, as pairs; and the numbers of the fewest and shortest other edges that hold each piece together.

    The pieces are those of the core. Each unit of the buffer hangs on one core unit, if there is one near it.
    """
    edges, gaps = problem.graph.edges, problem.graph.gaps
    gaps = np.full(len(edges), np.nan) if gaps is None else gaps
    buffer = problem.footprint.reserve(core) & ~core
    loose = selected & ~core & ~buffer  # only in a reserve that was drawn
    counts = (selected & ~buffer)[edges].all(axis=1) | (loose[edges].any(axis=1) & selected[edges].all(axis=1))
    borders, others = edges[np.isnan(gaps) & counts], np.flatnonzero(~np.isnan(gaps) & counts)
    if buffer.any():
        borders = np.r_[
            borders,
            np.c_[
                np.flatnonzero(buffer), smallest_entries(problem.footprint.takes(problem.size).T.tocsr()[buffer], ~core)
            ],
        ]
    if not len(others):
        return borders, others
    count, part = pieces_of(selected, borders)
    others = others[np.argsort(gaps[others], kind="stable")]
    ends = np.sort(part[edges[others]], axis=1)
    shortest = np.unique(pair_keys(ends), return_index=True)[1]
    ranks = minimum_spanning_tree(matrix(shortest + 1, ends[shortest, 0], ends[shortest, 1], (count, count))).data
    return borders, np.sort(others[ranks.astype(int) - 1])


def spanning_trees(edges: Indices, role: Indices) -> tuple[Indices, Indices, Indices]:
    """Each unit's piece, the unit it drains to, and its tail length. A piece's sink has its weightiest role."""
    size, selected = len(role), role >= 0
    count, label = pieces_of(selected, edges)
    units = np.flatnonzero(selected)
    units = units[
        np.argsort(np.where(np.isin(role[units], (IRREPLACEABLE, EXISTING)), -role[units], role[units]), kind="stable")
    ]
    sinks = units[np.unique(label[units], return_index=True)[1]]
    joined = np.r_[edges[selected[edges].all(axis=1)], np.c_[np.full(count, size), sinks]]
    order, before = breadth_first_order(graph_of(size + 1, joined), size)
    drains_to = np.where(selected & (before[:size] < size), before[:size], -1)
    tail = np.where(selected, 0, -1)
    for unit in order[:count:-1]:
        tail[drains_to[unit]] += tail[unit] + 1
    number = np.argsort(np.argsort(-tail[sinks], kind="stable")) + 1
    return np.r_[number, -1][label], drains_to, tail
