"""The handler of border weights, as far as they differ from a plain boundary penalty on the reserve."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Indices, Mask, Matrix, Values, entries_of, row_sums, with_data
from ..formulation.selection import AddsTerms, SelectionModel
from ..model.handler import Renumbering, Selection
from ..model.network import Network
from ..model.problem import Constraint
from ..model.reduction import USUAL, Reduction
from ..presolve.reductions import Presolves
from ..search.prune import GuardsRemoval
from ..solvers import Linear


@dataclass(eq=False)
class ZoneBorders(Constraint, AddsTerms, Presolves, GuardsRemoval):
    """Each contact is paid for where its row, matrix @ x + constant, reaches 1. No plan takes a row above 1."""

    matrix: Matrix
    constant: Values
    prices: Values = field()

    reductions = USUAL  # but not at the nodes that can avoid a contact
    needs_spare_land = holds_on_whole_islands = True

    def holds(self, selection: Selection) -> bool:
        return True

    def _made(self, chosen: Mask) -> Mask:
        return self.matrix @ chosen.astype(float) + self.constant > 0

    def cost(self, chosen: Mask) -> float:
        return float(self.prices[self._made(chosen)].sum())

    def coefficients(self) -> Values:
        return self.prices

    def estimates(self) -> Values:
        """What a node would pay for the contacts that it makes by itself, if half of them are avoided."""
        alone = self.prices * (self.constant == 0) / 2
        return with_data(self._by_node, self._by_node.data > 0) @ alone

    def remap(self, to: Renumbering) -> ZoneBorders:
        rows = to.rows_on_land(self.matrix)
        return replace(self, matrix=with_data(rows, rows.data))

    def exceptions(self, reduction: Reduction, edges: Indices) -> Indices:
        return self.matrix.indices[self.matrix.data < 0]

    def presolve(self, network: Network) -> Network:
        """Forget the contacts that no selection with the forced nodes can make."""
        rows = with_data(self.matrix, self.matrix.data * ~network.forced[self.matrix.indices])
        constant = self.constant + self.matrix @ network.forced.astype(float)
        possible = row_sums(with_data(rows, np.maximum(rows.data, 0))) + constant > 0
        left = ZoneBorders(rows[possible], constant[possible], self.prices[possible]) if possible.any() else None
        return network.with_handler(self, left)

    def terms(self, model: SelectionModel) -> Linear:
        made = model.model.variables(len(self.prices))
        model.model.require(made >= self.matrix @ model.x + self.constant)
        model.derived.append((made, self._made))
        return self.prices @ made

    @cached_property
    def _by_node(self) -> Matrix:
        return self.matrix.T.tocsr()

    def can_remove(self, network: Network, rest: Mask, nodes: list[int]) -> bool:
        if (self._by_node.data[entries_of(self._by_node, np.array(nodes))] > 0).all():  # it makes no new contact
            return True
        before = rest.copy()
        before[nodes] = True
        return network.cost_of(rest) <= network.cost_of(before)
