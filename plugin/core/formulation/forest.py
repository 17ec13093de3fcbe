"""A spanning forest, in which each node may join the reserve only through its parent."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Indices, Mask, Values, mask_of
from ..model.handler import Handler
from ..paths import Paths
from ..solvers import Linear, Rows


@dataclass
class Forest:
    order: Indices  # the nodes that it reaches, parents first
    parent: Indices  # one past the last node, for a root

    def margins(self, profit: Values, cost: Values) -> Values:
        """For each node, the profit per cost of the weakest branch that it depends on.

        Positive where it is worth having.
        """
        up, order = self.parent.tolist(), self.order.tolist()
        gain, spent = [*profit.tolist(), 0.0], [*cost.tolist(), 0.0]
        for node in reversed(order):
            if gain[node] > 0:
                gain[up[node]] += gain[node]
                spent[up[node]] += spent[node]
        margin = [*(np.array(gain[:-1]) / spent[:-1]).tolist(), np.inf]
        for node in order:
            margin[node] = min(margin[node], margin[up[node]])
        return np.where(mask_of(order, len(up)), margin[:-1], -np.inf)

    def best_profit(self, profit: Values, needed: Mask) -> float:
        """The greatest profit of a choice that holds the needed nodes, and every chosen node's parent."""
        sure = self.with_ancestors(needed)
        order = self.order[(self.with_ancestors(profit > 0) & ~sure)[self.order]]
        up, gain = self.parent.tolist(), [*profit.tolist(), 0.0]
        for node in order[::-1].tolist():
            if gain[node] > 0:
                gain[up[node]] += gain[node]
        return float(np.array(gain)[np.append(sure, True)].sum())

    def roots(self) -> Indices:
        """The root of each node's tree. A node that the forest does not reach is its own root."""
        nodes = np.arange(len(self.parent))
        return Paths(0.0 * nodes, np.where(self.parent < len(nodes), self.parent, nodes)).sums(0.0 * nodes)[1]

    def with_ancestors(self, nodes: Mask) -> Mask:
        size = len(nodes)
        marked, jump = np.append(nodes, False), np.full(size + 1, size)
        jump[self.order] = self.parent[self.order]
        while len(ahead := np.flatnonzero(marked & (jump < size))):  # by pointer doubling
            marked[jump[ahead]] = True
            jump = jump[jump]
        return marked[:-1]


class AddsForestRows(Handler):
    """A handler that guides the forest search. What that finds is checked, so the rows need not be exact."""

    @abstractmethod
    def forest_rows(self, nodes: Indices, forest: Forest, x: Linear, sure: Mask) -> Iterable[Rows]:
        """Rows on x, which has a variable for each of the `nodes`. The `sure` nodes are selected."""
