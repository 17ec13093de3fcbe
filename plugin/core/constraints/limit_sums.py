"""The handlers of limits: minimums and maximums for sums of values, none negative, over the reserve's land."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..arrays import Indices, Mask, Matrix, Values, mask_of, row_of_entries, shares_of, stack_rows, with_data
from ..formulation.tree import AddsLazyRows, Tree
from ..model.handler import Renumbering, Selection
from ..model.network import Network
from ..model.problem import Constraint
from ..model.reduction import USUAL, Reduction
from ..model.sums import LimitsSums, SumRows
from ..presolve.reductions import Presolves
from ..search.grow import Grower, Repairs
from ..search.prune import GuardsRemoval
from ..solvers import Rows
from ..tolerances import ROUNDING, SLACK

S = TypeVar("S", bound="_Sums")


@dataclass(eq=False)
class _Sums(Constraint, LimitsSums, Presolves, AddsLazyRows):
    values: Matrix  # a row for each limit; by the items of the land
    bounds: Values
    by_unit: bool = False  # the items are not the nodes

    priority = -10  # a minimum is filled up last, since other repairs add land too

    def remap(self: S, to: Renumbering) -> S:
        return replace(self, values=to.rows_on_land(self.values), by_unit=to.land_is_by_unit)

    def lazy_rows(self, tree: Tree) -> Iterator[Rows]:
        yield self.sum_rows.matrix @ tree.land >= self.sum_rows.wanted

    def totals(self, land: Mask) -> Values:
        return self.values @ land.astype(float)

    def _keeping(self, network: Network, rows: Mask) -> Network:
        if rows.all():
            return network
        left = replace(self, values=self.values[rows], bounds=self.bounds[rows])
        return network.with_handler(self, left if rows.any() else None)


def _sure_and_possible(network: Network) -> tuple[Mask, Mask]:
    """The land that every reserve takes, and all that one could."""
    land = network.land
    return land.taken(network.forced) | land.kept, land.taken(np.ones(network.size, bool))


class Maximums(_Sums):
    """Leaving land out never breaks a maximum, so every reduction keeps an optimum.

    It has no repair: the search puts a price on each maximum instead. See `search/limit_prices.py`.
    """

    reductions = USUAL

    def holds(self, selection: Selection) -> bool:
        return bool((self.totals(selection.land) <= self.bounds).all())

    @cached_property
    def sum_rows(self) -> SumRows:
        """An item above the maximum is ruled out as well by a coefficient of 2 as by a larger one."""
        rows, data = row_of_entries(self.values), self.values.data
        shares = np.divide(data, self.bounds[rows], out=np.full(len(data), 2.0), where=data <= self.bounds[rows])
        return SumRows(with_data(self.values, -shares), -np.ones(len(self.bounds)))

    def presolve(self, network: Network) -> Network | None:
        """Drop each node that would exceed a maximum together with the land that is sure; and the idle maximums."""
        sure, possible = _sure_and_possible(network)
        room = self.bounds * (1 + ROUNDING) - self.totals(sure)
        if (room < 0).any():
            return None
        added = (
            with_data(self.values, self.values.data * ~sure[self.values.indices]) @ network.land.footprint.T
        ).tocsr()
        too_large = mask_of(added.indices[added.data > room[row_of_entries(added)]], network.size)
        return self._keeping(network, self.totals(possible) > self.bounds * (1 - ROUNDING)).without(too_large)


class Minimums(_Sums, Repairs, GuardsRemoval):
    """Each is above zero. A node that counts toward one is not idle, and no other reduction looks at amounts."""

    reductions = USUAL
    needs_spare_land = holds_with_more_land = True

    def holds(self, selection: Selection) -> bool:
        return bool((self.totals(selection.land) >= self.bounds * (1 - SLACK - ROUNDING)).all())

    def exceptions(self, reduction: Reduction, edges: Indices) -> Indices:
        return np.zeros(0, int) if self.by_unit else self.values.indices  # a buffer permits neither reduction anyway

    @cached_property
    def sum_rows(self) -> SumRows:
        return SumRows(shares_of(self.values, self.bounds), np.ones(len(self.bounds)))

    @cached_property
    def _by_item(self) -> Matrix:
        return self.sum_rows.matrix.T.tocsr()

    def presolve(self, network: Network) -> Network | None:
        """Forget the minimums that the sure land meets."""
        sure, possible = _sure_and_possible(network)
        if (self.totals(possible) < self.bounds * (1 - 2 * SLACK)).any():
            return None
        return self._keeping(network, self.totals(sure) < self.bounds)

    def repair(self, grower: Grower) -> bool:
        return grower.meet_targets(False, grower.network.land.with_shares(self.sum_rows.matrix, self._by_item))

    def can_remove(self, network: Network, rest: Mask, nodes: list[int]) -> bool:
        return bool((self.sum_rows.lack(network.land.taken(rest)) <= SLACK).all())

    def needed(self, chosen: Mask) -> Indices:
        if self.by_unit:
            return np.zeros(0, int)
        shares = self.sum_rows.matrix
        return shares.indices[shares.data > SLACK - self.sum_rows.lack(chosen)[row_of_entries(shares)]]


def sum_handlers(values: Matrix, low: Values, high: Values) -> Iterator[Minimums | Maximums]:
    if (low > 0).any():
        yield Minimums(values[low > 0], low[low > 0])
    if (high < np.inf).any():
        yield Maximums(values[high < np.inf], high[high < np.inf])


def maximums(*limits: tuple[Values, float]) -> Maximums:
    """From values for each unit, and a maximum for their sum."""
    return Maximums(stack_rows((values for values, _ in limits), len(limits[0][0])), np.array([b for _, b in limits]))
