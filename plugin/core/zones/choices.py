"""The choices from which a zoned plan is selected.

A unit's first choice, its root, puts it in the reserve, in the zone that is cheapest there. Each further choice
upgrades its parent to a dearer zone that counts for at least as much, and has only the extra cost and the extra
amounts. So no cost or amount is negative, and the connection rule need only look at the roots. A unit is in the zone of
the last choice on its path. The zones outside the reserve have a second root.

Where the cheapest zone counts for more than another toward some target, the root is bare: it holds nothing, and that
zone gets a choice of its own, which is free.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..arrays import Indices, Mask, Matrix, Values, grouping, mask_of, row_sums
from ..constraints.zones import UNZONED, Zone

NO_PARENT = -1


@dataclass
class Choices:
    """Every array has an entry for each choice. Parents come before their children."""

    unit: Indices
    zone: Indices
    parent: Indices
    is_bare: Mask
    needs_child: Mask  # a bare root whose own zone must be told by a choice of its own
    unit_count: int

    @classmethod
    def of(cls, zones: tuple[Zone, ...], costs: Values, permitted: Mask, is_single: Mask) -> Choices:
        """`costs` and `permitted` are zones by units. A zone that `is_single` has one choice, with no child."""
        builder = _Builder(zones, costs, permitted, is_single)
        for is_reserve in (True, False):
            if group := [number for number, zone in enumerate(zones) if zone.is_reserve == is_reserve]:
                builder.add_group(np.array(group))
        unit, zone, parent, is_bare = map(np.concatenate, zip(*builder.columns))
        return cls(unit, zone, parent, is_bare, is_bare & is_single[zone], costs.shape[1])

    @property
    def size(self) -> int:
        return len(self.unit)

    @property
    def is_root(self) -> Mask:
        return self.parent == NO_PARENT

    @cached_property
    def children(self) -> Matrix:
        """Choices by choices."""
        return grouping(self.parent, self.size).T.tocsr()

    @cached_property
    def last(self) -> Matrix:
        """Choices by choices: last @ x is 1 for a choice that is selected, while none of its children is."""
        return (sp.identity(self.size) - self.children).tocsr()

    def by_unit(self, which: Mask) -> Matrix:
        """Units by choices, with a 1 for each of these."""
        return grouping(np.where(which, self.unit, -1), self.unit_count).T.tocsr()

    def in_zone(self, zone: int) -> Matrix:
        """Units by choices: in_zone @ x is 1 for the units of that zone."""
        return (self.by_unit(self.zone == zone) @ self.last).tocsr()

    def added_values(self, values: Values) -> Values:
        """What each choice adds, given values by zones and units."""
        return self.last.T @ values[self.zone, self.unit]

    def extra_amounts(self, zones: tuple[Zone, ...]) -> Matrix:
        whole = [zone.counted @ self.by_unit((self.zone == n) & ~self.is_bare) for n, zone in enumerate(zones)]
        return (sum(whole[1:], whole[0]) @ self.last).tocsr().sorted_indices()

    def plan(self, selected: Mask) -> Indices:
        """Each unit's zone."""
        plan, last = np.full(self.unit_count, UNZONED), self.last @ selected[: self.size].astype(float) > 0
        plan[self.unit[last]] = self.zone[last]
        return plan

    def selection(self, plan: Indices) -> Mask:
        """The choices that make a plan, as far as they exist."""
        selected = (plan[self.unit] == self.zone) & ~self.is_bare
        while (parents := (self.children @ selected.astype(float) > 0) & ~selected).any():
            selected |= parents
        return selected


class _Builder:
    def __init__(self, zones: tuple[Zone, ...], costs: Values, permitted: Mask, is_single: Mask) -> None:
        self.costs, self.permitted, self.is_single = costs, permitted, is_single
        self.is_apart = np.array([zone.connects == "itself" for zone in zones])
        self.totals = np.array([row_sums(zone.counted.T) for zone in zones])
        self.dominates = np.array([[_dominates(one, other) for other in zones] for one in zones])  # and by unit
        self.columns: list[tuple[Indices, Indices, Indices, Mask]] = []
        self.size = 0

    def _add(self, unit: Indices, zone: Indices, parent: Indices, is_bare: Mask | bool = False) -> Indices:
        self.columns.append((unit, zone, parent, np.broadcast_to(is_bare, len(unit))))
        self.size += len(unit)
        return np.arange(self.size - len(unit), self.size)

    def add_group(self, group: Indices) -> None:
        units = np.flatnonzero(self.permitted[group].any(axis=0))
        permitted = self.permitted[group][:, units]
        keys = self.totals[group][:, units], self.costs[group][:, units], ~permitted
        ranked, count = group[np.lexsort(keys, axis=0)], permitted.sum(axis=0)  # cheapest first
        first = ranked[0]
        is_plain = (self.dominates[group[:, None], first, units] | ~permitted).all(axis=0) & ~self.is_single[first]
        is_plain |= (count == 1) & ~self.is_apart[first]
        roots = self._add(units, first, np.full(len(units), NO_PARENT), ~is_plain)
        choices: list[Indices] = []
        for rank, zone in enumerate(ranked):
            parent = roots
            for earlier, choice in zip(ranked, choices):
                parent = np.where(self.dominates[zone, earlier, units] & ~self.is_single[earlier], choice, parent)
            is_new, own = (rank < count) & ~(is_plain & (rank == 0)), roots.copy()
            own[is_new] = self._add(units[is_new], zone[is_new], parent[is_new])
            choices.append(own)


def stand_ins(zones: tuple[Zone, ...], costs: Values, permitted: Mask, are_alike: Mask) -> Indices:
    """Zones by units: the zone that can take each one's place there, which is most often itself.

    One can take another's place if it costs no more, counts for as much, and `are_alike` in every other way. The change
    then breaks no rule and raises no cost, so some best plan does without the other.
    """
    found = np.repeat(np.arange(len(zones))[:, None], costs.shape[1], axis=1)
    for worse, better in np.argwhere(are_alike & ~np.identity(len(zones), bool))[::-1].tolist():
        is_left = permitted[better] & (found[better] == better)
        is_beaten = is_left & (costs[better] <= costs[worse]) & _dominates(zones[better], zones[worse])
        found[(found == worse) & is_beaten] = better
    return found


def _dominates(one: Zone, other: Zone) -> Mask:
    """The units that count for at least as much toward every target in one zone as in the other."""
    difference = (one.counted - other.counted).tocsr()
    return ~mask_of(difference.indices[difference.data < 0], len(one.cost))
