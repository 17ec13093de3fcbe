"""What a selection of nodes pays for and holds, item by item."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Indices, Mask, Matrix, Values, grouping
from ..paths import Paths, cheapest_paths


@dataclass(eq=False)
class Land:
    """The items that are paid for. By default each node is one; under a buffer they are units, which nodes share."""

    graph: Matrix  # of the nodes
    cost: Values
    shares: Matrix  # targets by items; None where it is the nodes themselves that count
    kept: Mask  # items that must stay taken

    @cached_property
    def by_item(self) -> Matrix:
        return self.shares.T.tocsr()

    @cached_property
    def footprint(self) -> Matrix:
        """Nodes by items: what each takes."""
        return grouping(np.arange(len(self.cost)), len(self.cost))

    @property
    def own(self) -> Matrix:
        """Nodes by items: what each stands for, without any buffer."""
        return self.footprint

    def with_shares(self, shares: Matrix, by_item: Matrix) -> Land:
        """The same land, with other targets."""
        twin = copy.copy(self)
        twin.shares, twin.by_item = shares, by_item
        return twin

    def taken(self, chosen: Mask) -> Mask:
        return chosen

    def untaken(self, nodes: Indices, taken: Mask) -> Indices:
        """The items that some further nodes would add."""
        return nodes

    def each(self, values: Values) -> Values:
        """For each node, the sum over its items."""
        return values

    def alone(self, values: Any, nodes: Indices, chosen: Mask) -> Any:
        """For some chosen nodes, the sum over the items that no other takes. `values` may have rows."""
        return values[nodes]

    def along(self, paths: Paths, values: Values) -> Values:
        """For the path to each node, the sum over its items."""
        return paths.sums(values)[0]

    def paths(self, chosen: Mask, weight: Values, starts: Indices, start_factor: Values) -> Paths:
        """The cheapest paths from the starts, each of which costs `start_factor` times its weight."""
        return cheapest_paths(self.graph, weight, starts, weight[starts] * start_factor)

    def loss(self, node: int, rest: Mask) -> tuple[Indices, Values]:
        """The targets and shares that go with a node, where the rest stay."""
        entries = slice(self.by_item.indptr[node], self.by_item.indptr[node + 1])
        return self.by_item.indices[entries], self.by_item.data[entries]

    def appeal(self, values: Values) -> Values:
        """How strongly each node is selected, given how strongly the items are."""
        return values
