"""The handler that makes a selection of choices a plan: each unit in one zone, and no forbidden contact.

All its rules are rows with whole coefficients, matrix @ x >= lower. `zones/expansion.py` writes them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Indices, Mask, Matrix, Values, mask_of, row_lists, row_of_entries, row_sums, with_data
from ..formulation.forest import AddsForestRows, Forest
from ..formulation.selection import AddsSelectionRows
from ..model.handler import Renumbering, Selection
from ..model.network import Network
from ..model.problem import Constraint
from ..model.reduction import USUAL, Reduction
from ..presolve.reductions import Presolves
from ..search.grow import Grower, Repairs
from ..search.prune import GuardsRemoval
from ..solvers import Linear, Rows

MAX_EXCHANGES = 8  # rounds of giving up the nodes that conflict, and meeting the targets again
MAX_PROPAGATIONS = 10  # rounds of forcing and dropping nodes, in one pass of presolve


@dataclass(eq=False)
class ZoneRows(Constraint, AddsSelectionRows, AddsForestRows, Presolves, Repairs, GuardsRemoval):
    matrix: Matrix
    lower: Values
    start_factors: Values  # what a node costs with those that it needs, against its own cost
    bare_parents: Indices  # pairs of a node and the parent that cannot stay without it

    priority = 25
    reductions = USUAL  # leaving out a node with no positive coefficient breaks no row; the others are exceptions
    needs_spare_land = True

    def _slack(self, chosen: Mask) -> Values:
        return self.matrix @ chosen.astype(float) - self.lower

    def holds(self, selection: Selection) -> bool:
        return bool((self._slack(selection.chosen) >= 0).all())

    def remap(self, to: Renumbering) -> ZoneRows:
        rows, pairs = to.rows_on_land(self.matrix), to.node_of[self.bare_parents]
        pairs = pairs[(pairs >= 0).all(axis=1) & (pairs[:, 0] != pairs[:, 1])]
        return ZoneRows(with_data(rows, rows.data), self.lower, to.summed(self.start_factors), pairs)

    def exceptions(self, reduction: Reduction, edges: Indices) -> Indices:
        return self.matrix.indices[self.matrix.data > 0]

    def selection_rows(self, x: Linear) -> Iterator[Rows]:
        yield self.matrix @ x >= self.lower

    def forest_rows(self, nodes: Indices, forest: Forest, x: Linear, sure: Mask) -> Iterator[Rows]:
        """The rows that the free nodes can keep. The search repairs the others."""
        rows, lack = self.matrix[:, nodes], -self._slack(sure)
        is_open = (_sums(rows, np.minimum) < lack) & (_sums(rows, np.maximum) >= lack)
        yield rows[is_open] @ x >= lack[is_open]

    def presolve(self, network: Network) -> Network | None:
        """Bound propagation: a node is forced, or dropped, if a row could not be kept otherwise."""
        forced, dropped = network.forced.copy(), np.zeros(network.size, bool)
        for _ in range(MAX_PROPAGATIONS):
            rows = with_data(self.matrix, self.matrix.data * ~(forced | dropped)[self.matrix.indices])
            room = self._slack(forced) + _sums(rows, np.maximum)
            if (room < 0).any():
                return None
            if not (is_decided := np.abs(rows.data) > room[row_of_entries(rows)]).any():
                break
            forced[rows.indices[is_decided & (rows.data > 0)]] = dropped[rows.indices[is_decided & (rows.data < 0)]] = (
                True
            )
        rows, lower = with_data(self.matrix, self.matrix.data * ~forced[self.matrix.indices]), -self._slack(forced)
        is_open = _sums(with_data(rows, rows.data * ~dropped[rows.indices]), np.minimum) < lower
        left = replace(self, matrix=rows[is_open], lower=lower[is_open]) if is_open.any() else None
        return replace(network.with_handler(self, left), forced=forced).without(dropped)

    def new_piece_factor(self) -> Values:
        return self.start_factors

    @cached_property
    def _by_node(self) -> Matrix:
        return self.matrix.T.tocsr()

    @cached_property
    def _entries(self) -> list[list[list[tuple[int, float]]]]:
        """The entries of each row, and of each node."""
        return [
            [list(zip(*own)) for own in zip(row_lists(rows, rows.indices), row_lists(rows, rows.data))]
            for rows in (self.matrix, self._by_node)
        ]

    def repair(self, grower: Grower) -> bool:
        """Add what the chosen nodes need, and give up those that conflict; then make up for those in other ways."""
        for _ in range(MAX_EXCHANGES):
            lost = self._settle(grower)
            grower.given_up[list(lost or ())] = True
            if not lost or grower.network.coverage.may_miss:
                return lost is not None
            grower.shun(grower.given_up | self._blocked(grower.chosen))
            if not grower.meet_targets(leap=False):
                return False
        return False

    def _settle(self, grower: Grower) -> set[int] | None:
        """Mend each broken row in turn. Returns the nodes that were given up; None if some row cannot be mended."""
        chosen, slack, lost = grower.chosen, self._slack(grower.chosen), set[int]()
        broken = np.flatnonzero(slack < 0).tolist()
        if not broken:
            return lost
        (by_row, by_node), weight, forced = self._entries, grower.weight, grower.network.forced
        while broken:
            row = broken.pop()
            while slack[row] < 0:
                helping = [node for node, value in by_row[row] if value > 0 and not chosen[node] and node not in lost]
                hindering = [node for node, value in by_row[row] if value < 0 and chosen[node] and not forced[node]]
                if not helping and not hindering:
                    return None
                # A shunned node is added only as a last resort. So one that is chosen is needed, and is kept too.
                node = min(
                    helping + hindering, key=lambda one: (weight[one] >= grower.last_resort, chosen[one], weight[one])
                )
                chosen[node] = is_added = not chosen[node]
                lost.update(() if is_added else (node,))
                for other, value in by_node[node]:
                    slack[other] += value if is_added else -value
                    broken += [other] * bool(slack[other] < 0)
        return lost

    def _blocked(self, chosen: Mask) -> Mask:
        """The nodes that could only be added in exchange for a chosen one."""
        rows = with_data(self.matrix, self.matrix.data * ~chosen[self.matrix.indices])
        room = self._slack(chosen) + _sums(rows, np.maximum)
        return mask_of(rows.indices[-rows.data > room[row_of_entries(rows)]], len(chosen))

    def removed_with(self) -> Indices:
        return self.bare_parents

    def can_remove(self, network: Network, rest: Mask, nodes: list[int]) -> bool:
        (by_row, by_node), stays = self._entries, rest.data.__getitem__
        rows = (row for node in nodes for row, value in by_node[node] if value > 0)
        return all(sum(value for node, value in by_row[row] if stays(node)) >= self.lower[row] for row in rows)


def _sums(rows: Matrix, side: np.ufunc) -> Values:
    """The highest or the lowest value that each row can take."""
    return row_sums(with_data(rows, side(rows.data, 0)))
