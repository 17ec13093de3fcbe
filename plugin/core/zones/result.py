"""A checked zoned plan, which answers for itself as one reserve does."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Indices, Mask, Matrix, Values, pieces_of
from ..constraints.zones import UNZONED, Zoning, zoning_of
from ..metrics.roles import CONNECTOR, EXISTING, IRREPLACEABLE, LOCKED, PRIMARY
from ..model.limit import Limit
from ..model.problem import Problem
from ..result import Result
from ..words import count_units, listing, tr


class ZoneRow(NamedTuple):
    zone: str
    connects: str
    units: int
    new_units: int
    km2: float | None
    percent: float | None  # of the layer's area
    cost: float
    pieces: int


@dataclass
class ZonedResult(Result):
    """`selected` is all the zoned land, and `core` the reserve. In `problem`, costs and amounts are as zoned."""

    plan: Indices = field(default_factory=lambda: np.zeros(0, int))  # each unit's zone
    asked: Problem | None = None  # with the plain amounts
    choice_roles: tuple[Indices, Indices] | None = None  # the unit and the role of each choice

    @classmethod
    def of(cls, result: Result, asked: Problem, plan: Indices, choice_units: Indices | None = None) -> ZonedResult:
        """The plan, with the figures of the solve that gave it."""
        zoning = zoning_of(asked)
        targets = replace(asked.targets, amounts=zoning.counted(plan), required=result.problem.targets.required)
        problem = replace(asked, units=replace(asked.units, cost=zoning.unit_costs(asked, plan)), targets=targets)
        own = {one.name: getattr(result, one.name) for one in fields(Result)}
        own.update(problem=problem, selected=plan != UNZONED, core=zoning.in_reserve(plan))
        roles = None if choice_units is None else (choice_units, result.role[: len(choice_units)])
        return cls(**own, plan=plan, asked=asked, choice_roles=roles)

    @property
    def zoning(self) -> Zoning:
        return zoning_of(self.problem)

    @property
    def reserve(self) -> Mask:
        return self.core

    @property
    def counted(self) -> Mask:
        return self.selected

    @property
    def new_land(self) -> Mask:
        return super().new_land & (self.plan != self.zoning.filler)

    @cached_property
    def role(self) -> Indices:
        """The weightiest role among a unit's choices."""
        role = np.where(self.selected, PRIMARY if self.choice_roles is None else CONNECTOR, -1)
        if self.choice_roles is not None:
            units, roles = self.choice_roles
            for one in (PRIMARY, IRREPLACEABLE, LOCKED):
                role[units[roles == one]] = one
        return np.where(self.problem.units.existing, EXISTING, role)

    def counted_by(self, limit: Limit) -> Matrix:
        return self.zoning.counted_by(self.problem, limit, self.plan)

    def zone_rows(self) -> list[ZoneRow]:
        units, rows = self.problem.units, []
        for number, zone in enumerate(self.zoning.zones):
            own = self.plan == number
            area = None if units.areas is None else float(units.areas[own].sum())
            share = None if area is None or units.areas is None else 100 * area / (float(units.areas.sum()) or 1)
            counts, pieces = (
                (int(own.sum()), int((own & ~units.existing).sum())),
                pieces_of(own, self.problem.graph.edges)[0],
            )
            rows.append(
                ZoneRow(zone.name, zone.connects, *counts, area, share, float(units.cost[own].sum()), int(pieces))
            )
        return rows

    def held_by_zone(self) -> list[Values]:
        """For each zone, the plain amount in it of each target's species."""
        targets = (self.asked or self.problem).targets
        return [targets.held(self.plan == number) for number in range(len(self.zoning.zones))]

    def summary(self, brief: bool = False) -> str:
        def extent(row: ZoneRow) -> str:
            existing = tr(" ({count:,} existing)", count=row.units - row.new_units) * (row.units > row.new_units)
            return f"{row.zone}: {count_units(row.units)}{existing}"

        each = map(extent, self.zone_rows())
        return f"{super().summary(brief)} {tr('By zone: {zones}.', zones=listing(each, len(self.zoning.zones)))}"
