"""The only code that writes a cut. A separator just describes one, by a demand and a depth for each node.

A depth d lies from 0 to 1, and is 0 at the source. A set is the case of depth 1 inside and 0 outside. Let

    descent = the sum over arcs (u, v) of max(d[v] - d[u], 0) y[u, v]

The tree leads from the source to every selected node, so descent >= d[v] for each of them. Let D be the
greatest depth among a demand's selected nodes, so that descent >= D. Then:

    for nodes with weights w that sum to 1:  descent >= sum of w d x           as that sum is at most D
    for a target, sum of b x >= 1:           descent + sum of b (1 - d) x >= 1  as that sum is at least 1 - D

Where a target may be missed, its 1 becomes 1 - missed: the sum is at least (1 - D)(1 - missed) >= 1 - missed - D. If
it may be missed in part, and granted holders leave a rest r, the others' rescaled sum is at least 1 - missed / r.
Both hold for any depths whatever, so a poor description gives a weak cut, and never a wrong one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import scipy.sparse as sp

from ..arrays import Indices, Mask, Matrix, matrix, row_of_entries, with_data
from ..formulation.tree import Tree
from ..solvers import Rows
from ..tolerances import LIMIT_TOLERANCE, SLACK

MIN_REST = 1e-4  # of a target; rescaling to less would magnify rounding errors


@dataclass(frozen=True)
class Demand:
    """Something that the tree must reach. Only `Cuts` makes one."""

    weights: dict[int, float]  # by node
    target: int  # -1 for mere nodes
    last_root: int  # no path to these nodes starts at a later root
    rest: float = 1.0  # of the target, to which the weights are rescaled


class Cuts:
    def __init__(self, tree: Tree, earliest_roots: bool = True) -> None:
        """With `earliest_roots`, cuts hold for the trees in which each piece's root is its earliest candidate.

        Every reserve has such a tree. Without it they hold for every tree, and are weaker.
        """
        self.tree, self.last = tree, len(tree.roots) - 1
        self.rank = np.minimum(tree.rank, self.last).tolist() if earliest_roots else [self.last] * tree.network.size
        self.incidence = (tree.arcs_into - tree.arcs_from).tocsr()

    def _demand(self, weights: dict[int, float], target: int, rest: float = 1.0) -> Demand:
        return Demand(weights, target, max(map(self.rank.__getitem__, weights), default=self.last), rest)

    def of_nodes(self, weights: Mapping[int, float]) -> Demand:
        total = sum(map(abs, weights.values())) * (1 + LIMIT_TOLERANCE * (len(weights) > 1))
        return self._demand({node: abs(weight) / total for node, weight in weights.items()}, -1)

    def of_target(self, target: int, granted: Iterable[int]) -> Iterator[Demand]:
        """The target; then, with these holders granted one by one, what the others must still supply."""
        others, rest = self._holders(target), 1.0
        yield self._demand(dict(others), target)
        for holder in granted:
            rest -= others.pop(holder, 0.0)
            if rest <= MIN_REST or not others:
                return
            yield self._rescaled(target, others, rest)

    def of_rest(self, target: int, granted: Mask) -> Iterator[Demand]:
        """What the other holders must still supply, if anything, with every node of this mask granted."""
        holders, is_granted = self._holders(target), granted.tolist()
        others = {node: share for node, share in holders.items() if not is_granted[node]}
        rest = 1 - sum(share for node, share in holders.items() if is_granted[node])
        if rest > MIN_REST and others:
            yield self._rescaled(target, others, rest)

    def _holders(self, target: int) -> dict[int, float]:
        shares = self.tree.network.shares
        entries = slice(shares.indptr[target], shares.indptr[target + 1])
        return dict(zip(shares.indices[entries].tolist(), shares.data[entries].tolist()))

    def _rescaled(self, target: int, others: dict[int, float], rest: float) -> Demand:
        left = rest - SLACK
        return self._demand({node: min(share / left, 1.0) for node, share in others.items()}, target, left)

    def rows(self, demands: Sequence[Demand], which: Indices, depth: Matrix) -> Rows:
        """The rows of some cuts. Cut i is for demands[which[i]], with the depths in row i."""
        depth.sum_duplicates()
        tree, depth = self.tree, with_data(depth, np.clip(np.nan_to_num(depth.data), 0, 1))
        target = np.array([demand.target for demand in demands], int)[which]
        is_target = 1.0 * (target >= 0)
        last_arc = tree.inner_arcs + np.array([demand.last_root for demand in demands], int)[which]
        weights = _weights(demands, tree.network.size)[which]

        drop = depth @ self.incidence  # d[v] - d[u], for each cut and arc
        descent = with_data(drop, np.maximum(drop.data, 0) * (drop.indices <= last_arc[row_of_entries(drop)]))
        on_nodes = sp.diags(is_target, shape=(len(which),) * 2) @ weights - weights.multiply(depth)
        missed = tree.waived(target, np.array([demand.rest for demand in demands])[which])
        return Rows.stack([descent @ tree.y + on_nodes @ tree.x + missed >= is_target], tree.model.width)


def _weights(demands: Sequence[Demand], size: int) -> Matrix:
    rows = np.repeat(np.arange(len(demands)), [len(demand.weights) for demand in demands])
    nodes = np.fromiter(chain.from_iterable(demand.weights for demand in demands), int, len(rows))
    values = np.fromiter(chain.from_iterable(demand.weights.values() for demand in demands), float, len(rows))
    return matrix(values, rows, nodes, (len(demands), size))
