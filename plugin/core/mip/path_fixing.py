"""Rules out the nodes and arcs that no better reserve can afford to reach (Leitner et al. 2018).

A solution costs at least a relaxation's bound plus the positive reduced costs of the variables that it raises. If it
uses an arc, it also uses a path from the source to that arc, and, since an idle node is no leaf, a path onward to a
node that is not idle. In a tree the three have no variable in common, so their reduced costs add up.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..arrays import Mask, Values, matrix
from ..formulation.tree import TreeModel
from ..model.reduction import Reduction


def within_reach(tree: TreeModel, reduced_costs: Values, room: float, lower: Values, upper: Values) -> Mask:
    """False for each variable that only solutions more than `room` above the bound can use."""
    size, arcs, nodes = tree.network.size, tree.y.columns, tree.x.columns
    extra = np.maximum(reduced_costs, 0) * (lower == 0)  # the bound already pays for what is fixed at one
    lengths, live = extra[arcs] + extra[nodes][tree.head], np.flatnonzero(upper[arcs])
    graph = matrix(1 + live, tree.tail[live], tree.head[live], (size + 1, size + 1))
    graph.data = lengths[graph.data.astype(int) - 1]  # set afterwards, so that arcs of no length stay
    ends = np.flatnonzero(~tree.network.idle(Reduction.DROP_LEAF))
    from_source = dijkstra(graph, indices=tree.source, limit=room)
    onward = dijkstra(graph.T.tocsr(), indices=ends, min_only=True, limit=room)
    usable = np.ones(len(upper), bool)
    usable[nodes] = (from_source + onward)[:size] <= room
    usable[arcs] = from_source[tree.tail] + lengths + onward[tree.head] <= room
    return usable
