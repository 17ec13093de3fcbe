"""The units whose loss would split a reserve, and how much each would cut off."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from ..arrays import Indices, Mask, Values, graph_of, pieces_of


@dataclass
class PinchPoints:
    """What the loss of each unit would cut off.

    What is cut off is the rest of the piece, but for its largest part. Zero for a unit that is no pinch point.
    """

    units: Indices
    area: Values
    highest_rank: Indices  # among the units that are cut off, where they were ranked

    @property
    def where(self) -> Mask:
        return self.units > 0


def pinch_points(selected: Mask, edges: Indices, areas: Values, ranks: Indices | None = None) -> PinchPoints:
    """Find the units whose loss would split a piece.

    In a depth-first tree, a branch falls off with its parent unless an edge leads from it to above that parent.
    """
    size, inner = len(selected), edges[selected[edges].all(axis=1)]
    count, piece = pieces_of(selected, inner)
    members = np.flatnonzero(selected)
    ranked = members if ranks is None else members[np.argsort(-ranks[members], kind="stable")]
    firsts = ranked[np.unique(piece[ranked], return_index=True)[1]]
    order, parent = depth_first_order(graph_of(size + 1, np.r_[inner, np.c_[np.full(count, size), firsts]]), size)
    rank = np.zeros(size + 1, int)
    rank[order] = np.arange(len(order))
    highest = rank.copy()
    np.minimum.at(highest, inner.ravel(), rank[inner[:, ::-1].ravel()])
    own = np.c_[np.r_[areas, 0], np.ones(size + 1)]
    branch = own.copy()
    for unit in order[:0:-1].tolist():
        highest[parent[unit]] = min(highest[parent[unit]], highest[unit])
        branch[parent[unit]] += branch[unit]

    loose = members[(parent[members] < size) & (highest[members] >= rank[parent[members]])]
    rest = np.zeros((size, 2))
    rest[members] = branch[firsts][piece[members]] - own[members]
    upper = rest.copy()  # the part on the side of the tree's root
    np.subtract.at(upper, parent[loose], branch[loose])
    parts, lost = np.r_[branch[loose], upper[members]], np.r_[parent[loose], members]
    by_size = np.lexsort((parts[:, 1], parts[:, 0] * (parts[:, 1] > 0)))[::-1]
    largest = by_size[np.unique(lost[by_size], return_index=True)[1]]
    rest[lost[largest]] -= parts[largest]
    highest_rank = np.zeros(size, int)
    if ranks is not None:  # each tree's root has the highest rank of its piece, and so of every upper part
        in_branch = np.append(ranks, [0])
        for unit in order[:0:-1].tolist():
            in_branch[parent[unit]] = max(in_branch[parent[unit]], in_branch[unit])
        in_part = np.r_[in_branch[loose], ranks[firsts][piece[members]] * (parent[members] < size)]
        in_part[largest] = 0
        np.maximum.at(highest_rank, lost, in_part)
    return PinchPoints(rest[:, 1].astype(int), np.where(rest[:, 1] > 0, rest[:, 0], 0.0), highest_rank)
