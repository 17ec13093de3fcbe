"""A problem with zones as a plain problem, whose units are the choices. Its reserves and the plans cost the same."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Indices, Mask, Matrix, Values, row_sums, sums_by, with_data
from ..constraints.boundary import BoundaryPenalty, penalty_rate
from ..constraints.connectivity import connection_of
from ..constraints.detour import Detour
from ..constraints.limit_sums import sum_handlers
from ..constraints.limits import limits_of
from ..constraints.min_size import MinSize
from ..constraints.no_pinch_points import NoPinchPoints
from ..constraints.preference import Preference
from ..constraints.segments import Segments
from ..constraints.zone_borders import ZoneBorders
from ..constraints.zone_rows import ZoneRows
from ..constraints.zones import NEVER, UNZONED, zoning_of
from ..model.graph import Graph, Outline
from ..model.handler import Renumbering
from ..model.limit import COST, accepted_sums
from ..model.problem import Constraint, Problem, WeighsCost
from ..model.units import Units
from ..tolerances import NEGLIGIBLE, ROUNDING
from .choices import Choices, stand_ins

START_SURCHARGE = 2.0  # on starting a piece at an upgrade, so that a search rather reaches it through its parent


class Expansion:
    """After the choices comes a hub, if some zones are outside the reserve. They hang on it, and so make one piece."""

    def __init__(self, asked: Problem, kept: Indices | None = None) -> None:
        """Each unit's zone in the plan `kept` remains a choice, even where another zone could take its place."""
        self.asked, self.zoning = asked, zoning_of(asked)
        zones, named = self.zoning.zones, {limit.zone for limit in limits_of(asked)}
        is_single = np.array([zone.connects == "itself" or zone.name in named for zone in zones])
        self.costs = _without_noise(self.zoning.costs(asked))
        self.permitted = self.zoning.permitted(asked)
        self._stand_ins = stand_ins(zones, self.costs, self.permitted, self._are_alike(is_single))
        if kept is not None:
            self._stand_ins[kept[kept != UNZONED], kept != UNZONED] = kept[kept != UNZONED]
        self.permitted &= self._stand_ins == np.arange(len(zones))[:, None]
        self.choices = choices = Choices.of(zones, self.costs, self.permitted, is_single)
        self.in_reserve = self.zoning.in_reserve(choices.zone)
        self.is_apart = np.array([zone.connects == "itself" for zone in zones])[choices.zone] & ~choices.is_root
        self.hubs = int(not self.in_reserve.all())
        self.size = choices.size + self.hubs
        self.root_of = self._choice_of(choices.is_root & self.in_reserve)

    def _are_alike(self, is_single: Mask) -> Mask:
        """Zones by zones: whether they differ only in their costs and amounts. A minimum cost tells them apart."""
        weights = self.zoning.weights if penalty_rate(self.asked) else self.zoning.weights == NEVER
        traits = np.c_[weights[:-1], [zone.is_reserve for zone in self.zoning.zones]]
        wants_cost = any(limit.minimum and limit.column == COST for limit in limits_of(self.asked))
        return (traits[:, None] == traits).all(axis=2) & ~(is_single[:, None] | is_single | wants_cost)

    def _choice_of(self, which: Mask) -> Indices:
        """For each unit, its one choice among these; or -1."""
        found = np.full(self.asked.size, -1)
        found[self.choices.unit[which]] = np.flatnonzero(which)
        return found

    def _with_hub(self, values: Array, own: float) -> Array:
        return np.r_[values, np.full(self.hubs, own, values.dtype)]

    def _widened(self, rows: Matrix) -> Matrix:
        rows = with_data(rows := rows.tocsr().sorted_indices(), rows.data)
        return sp.csr_matrix((rows.data, rows.indices, rows.indptr), (rows.shape[0], self.size))

    def selection(self, plan: Indices) -> Mask:
        plan = np.where(plan == UNZONED, plan, self._stand_ins[plan, np.arange(len(plan))])
        return self._with_hub(self.choices.selection(plan), True)

    @cached_property
    def problem(self) -> Problem:
        asked, units = self.asked, self._units()
        targets = replace(asked.targets, amounts=self._widened(self.choices.extra_amounts(self.zoning.zones)))
        constraints = (
            *self._shape(units),
            *self._rules(units.cost),
            *self._borders(),
            *self._limits(),
            *self._corridors(),
        )
        if (weighing := asked.constraint(WeighsCost)) is not None:
            constraints += (Preference(self._with_hub(weighing.factors[self.choices.unit], 1)),)
        return Problem(units, Graph(self._edges(), None, self._outline()), targets, constraints=constraints)

    @cached_property
    def _forced(self) -> Mask:
        """A unit that must be zoned needs its root, if it has only one; and with only one zone, every choice."""
        choices, required = self.choices, self.zoning.required(self.asked)
        has_one_root = row_sums(choices.by_unit(choices.is_root)) == 1
        has_one_zone = self.permitted.sum(axis=0) == 1
        return (required & has_one_zone)[choices.unit] | ((required & has_one_root)[choices.unit] & choices.is_root)

    def _units(self) -> Units:
        own, unit = self.asked.units, self.choices.unit
        is_land = self.in_reserve & (self.choices.is_root | self.is_apart)  # in the size of a piece
        return Units(
            self._with_hub(self.choices.added_values(self.costs), 0),
            self._with_hub(self._forced, True),
            np.zeros(self.size, bool),
            self._with_hub(own.existing[unit], True),
            [*own.names(unit), *[""] * self.hubs],
            areas=None if own.areas is None else self._with_hub(own.areas[unit] * is_land, 0),
            boxes=None if own.boxes is None else own.boxes[self._with_hub(unit, 0)],
            counts=self._with_hub(1.0 * is_land, 0),
        )

    def _apart(self) -> dict[str, Mask]:
        """The choices of each zone that must be connected by itself."""
        found = {zone.name: self.is_apart & (self.choices.zone == n) for n, zone in enumerate(self.zoning.zones)}
        return {name: which for name, which in found.items() if which.any()}

    def _edges(self) -> Indices:
        choices, edges = self.choices, self.asked.graph.edges
        upgrades, outside = (np.flatnonzero(which) for which in (~choices.is_root & ~self.is_apart, ~self.in_reserve))
        outside = outside[choices.is_root[outside]]
        found = np.concatenate(
            [
                self.root_of[edges],
                *(self._choice_of(which)[edges] for which in self._apart().values()),
                np.c_[choices.parent[upgrades], upgrades],
                np.c_[outside, np.full(len(outside), choices.size)],
            ]
        )
        return found[(found >= 0).all(axis=1)]

    def _shape(self, units: Units) -> Iterator[Constraint]:
        roots = self.root_of[self.choices.unit]
        anchors = units.locked_in | self._with_hub(self.is_apart & self._forced[roots], False)
        yield replace(connection_of(self.asked), islands=None, anchors=anchors)
        members = {"": self.in_reserve & ~self.is_apart, **self._apart()}
        segments: dict[str, Indices] = {name: np.flatnonzero(which) for name, which in members.items()}
        if self.hubs:
            segments[" "] = np.flatnonzero(self._with_hub(~self.in_reserve, True))
        if len(segments) > 1:
            yield Segments(segments)
        if (min_size := self.asked.constraint(MinSize)) is not None:
            yield min_size

    @cached_property
    def _states(self) -> list[tuple[Matrix, float]]:
        """For each zone and then for unzoned land, an expression that is 1 for its units: a matrix and a constant."""
        choices = self.choices
        zones = [(choices.in_zone(zone), 0.0) for zone in range(len(self.zoning.zones))]
        return [*zones, (-choices.by_unit(choices.is_root), 1.0)]

    def _contacts(self, weights: Values, weight: float) -> Iterator[tuple[Matrix, float, Values]]:
        """Rows that reach 1 on each border between two zones of this weight; with the borders' lengths."""
        outline = self.asked.graph.outline
        if outline is None:
            raise ValueError("border weights need the graph's outline")
        (near, far), lengths = outline.pairs[outline.lengths > 0].T, outline.lengths[outline.lengths > 0]
        for (own, constant), row in zip(self._states, weights):
            if others := [self._states[other] for other in np.flatnonzero(row == weight)]:
                other = sum((rows for rows, _ in others[1:]), others[0][0])
                yield own[near] + other[far], constant + sum(one for _, one in others) - 1, lengths

    def _rules(self, cost: Values) -> Iterator[ZoneRows]:
        choices, weights = self.choices, self.zoning.weights
        roots = choices.by_unit(choices.is_root)
        has_two = row_sums(roots) > 1
        blocks = [
            (choices.last[row_sums(choices.children) > 0], 0.0),  # a choice has one child at most, and only if selected
            (-choices.last[choices.needs_child], 0.0),
            (-roots[has_two], -1.0),  # a unit is in the reserve or outside it
            (roots[has_two & self.zoning.required(self.asked)], 1.0),
        ]
        if (weights == NEVER).any():
            blocks += [(-rows, constant) for rows, constant, _ in self._contacts(weights, NEVER)]
        lower = np.concatenate([np.full(rows.shape[0], bound) for rows, bound in blocks])
        if len(lower):
            whole, floor = self.costs[choices.zone, choices.unit], NEGLIGIBLE * cost[cost > 0].min(initial=1)
            factors = np.where(choices.is_root, 1, START_SURCHARGE * (whole + floor) / (cost[: choices.size] + floor))
            children = np.flatnonzero(~choices.is_root & choices.needs_child[choices.parent])
            rows = self._widened(sp.vstack([rows for rows, _ in blocks]))
            yield ZoneRows(rows, lower, self._with_hub(factors, 1), np.c_[children, choices.parent[children]])

    def _outline(self) -> Outline | None:
        """That of the reserve, whose units are the roots."""
        if (outline := self.asked.graph.outline) is None:
            return None
        pairs = self.root_of[outline.pairs]
        kept, perimeters = (pairs >= 0).all(axis=1), sums_by(self.root_of + 1, outline.perimeters, self.size + 1)[1:]
        return Outline(perimeters, pairs[kept], outline.lengths[kept], outline.unit)

    def _borders(self) -> Iterator[Constraint]:
        """The weight that all of the reserve's outer border has is a plain penalty, for which the cuts are stronger."""
        rate, weights, outline = penalty_rate(self.asked), self.zoning.weights, self.asked.graph.outline
        if not rate or outline is None:
            return
        inside = np.array([*(zone.is_reserve for zone in self.zoning.zones), False])
        is_outer = inside[:, None] != inside
        at_the_edge = np.where(weights[:, -1] == NEVER, inside, weights[:, -1])  # of the layer, which forbids nothing
        common = min(weights[is_outer].min(initial=np.inf), at_the_edge[inside].min(initial=np.inf))
        common = 0.0 if common == np.inf else float(common)
        if common:
            yield BoundaryPenalty(rate * common)
        rest, at_the_edge = weights - common * is_outer, at_the_edge - common * inside
        blocks = [
            (rows, constant, weight * lengths)
            for weight in np.unique(rest[(rest > 0) & (rest < NEVER)]).tolist()
            for rows, constant, lengths in self._contacts(rest, weight)
        ]
        edge = outline.exposed()
        for zone in np.flatnonzero(at_the_edge[:-1]).tolist():
            blocks.append((self._states[zone][0][edge > 0], 0.0, at_the_edge[zone] * edge[edge > 0]))
        if blocks:
            constants = np.concatenate([np.full(len(prices), constant) for _, constant, prices in blocks])
            rows = self._widened(sp.vstack([rows for rows, _, _ in blocks]))
            yield ZoneBorders(rows, constants, rate * np.concatenate([prices for _, _, prices in blocks]))

    def _corridors(self) -> Iterator[Constraint]:
        """The rules on routes and pinch points look at the reserve's units, for which the roots stand."""
        reserve, to = self.zoning.reserve_problem(self.asked), Renumbering(self.root_of, self.size)
        for kind in (Detour, NoPinchPoints):
            rule = reserve.constraint(kind)
            yield from (cast(Constraint, handler.remap(to)) for handler in (rule.handlers(reserve) if rule else ()))

    def _limits(self) -> Iterator[Constraint]:
        """A zone that a limit names has one choice for each unit, so no choice takes anything off a sum."""
        asked, choices, rows, bounds = self.asked, self.choices, [], []
        for limit in limits_of(asked):
            values = self.zoning.limit_values(asked, limit)[choices.zone, choices.unit]
            values = choices.last.T @ (values * ~(choices.needs_child & bool(limit.zone)))
            members = replace(limit, values=np.ones(asked.size)).counted(asked.units.existing)
            rows.append(self._widened(members @ choices.by_unit(np.ones(choices.size, bool)) @ sp.diags(values)))
            bounds.append(accepted_sums(rows[-1], *limit.asked()))
        if rows:
            yield from sum_handlers(sp.vstack(rows).tocsr(), *np.concatenate(bounds, axis=1))


def _without_noise(costs: Values) -> Values:
    """Costs that differ only by rounding are made equal. An upgrade of 1e-16 would spoil a solver's numerics."""
    for later in range(len(costs)):
        for earlier in costs[:later]:
            costs[later] = np.where(np.isclose(costs[later], earlier, rtol=ROUNDING, atol=0), earlier, costs[later])
    return costs
