"""A reserve with no pinch points has two spanning trees that share no arc, so their mean takes at most half of each.

Call a node plain if it may not be a pinch point. An edge between two plain nodes is no bridge, unless it is a whole
piece. So count every other edge twice, and every edge of a root. At least two arcs then enter each set of a piece's
nodes that lacks its root, and the two trees exist by Edmonds's theorem on disjoint branchings.

With these rows, every cut that asks the tree for one way to some land asks for two.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from ..arrays import Indices, Mask, Values, mask_of, matrix
from ..formulation.tree import Tree
from ..solvers import Rows


def _plain_arcs(tree: Tree, is_plain: Mask) -> Indices:
    inner = slice(tree.inner_arcs)
    return np.flatnonzero(is_plain[tree.tail[inner]] & is_plain[tree.head[inner]])


def halved_arcs(tree: Tree, is_plain: Mask) -> Iterator[Rows]:
    arcs = _plain_arcs(tree, is_plain)
    from_a_root = tree.arcs_into[tree.tail[arcs]][:, tree.inner_arcs :] @ tree.entry
    for ends in (tree.tail, tree.head):
        yield 2 * tree.y[arcs] <= tree.x[ends[arcs]] + from_a_root


def two_trees(tree: Tree, is_plain: Mask, point: Values) -> Values:
    """Their mean, by Lovász's proof: the first grows by any arc without which the second can still reach every node."""
    chosen, size = np.append(point[tree.x.columns] > 0.5, True), tree.network.size
    is_entry, y = np.arange(len(tree.tail)) >= tree.inner_arcs, point[tree.y.columns] > 0.5
    left = np.where(is_entry, 2 * y, 2 * (chosen[tree.tail] & chosen[tree.head]))
    arcs = _plain_arcs(tree, is_plain)
    left[arcs[~np.isin(tree.tail[arcs], tree.head[is_entry & y])]] //= 2

    def parents() -> Indices:
        return breadth_first_order(matrix(1, tree.tail[left > 0], tree.head[left > 0], (size + 1,) * 2), size)[1]

    def can_take(arc: int) -> bool:
        left[arc] -= 1
        left[arc] += (is_needed := bool((parents()[:size][chosen[:size]] < 0).any()))
        return not is_needed

    first, reached = np.zeros(len(left)), mask_of(size, size + 1)
    while (chosen & ~reached).any():
        arc = next(
            filter(can_take, np.flatnonzero((left > 0) & reached[tree.tail] & ~reached[tree.head]).tolist()), None
        )
        if arc is None:  # the audit then finds that these rows rule out a known reserve
            break
        first[arc], reached[tree.head[arc]] = 1, True
    return (first + (parents()[tree.head] == tree.tail)) / 2
