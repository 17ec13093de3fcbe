"""Zones: kinds of protection, each with its own cost and contribution. The package `zones` solves for them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ..arrays import Indices, Mask, Matrix, Values, mask_of, row_of_entries, with_data
from ..errors import InputError
from ..model.inputs import Inputs
from ..model.limit import COST, Limit
from ..model.problem import Constraint, Problem, Suggestion
from ..model.targets import Targets
from ..words import listing, named_units, tr

UNZONED = -1  # in a plan, which gives each unit's zone; and so the last row and column of the border weights
CONNECTS = ("yes", "itself", "no")
NEVER = np.inf  # the weight of a contact that is forbidden


@dataclass(frozen=True, eq=False)
class Zone:
    name: str
    cost: Values  # of each unit
    counted: Matrix  # targets by units: what counts toward each target, if the unit is in this zone
    allowed: Mask
    locked: Mask
    connects: str = "yes"
    terms: str = ""  # its cost and contribution in a few words, for the report

    @property
    def is_reserve(self) -> bool:
        return self.connects != "no"


def usual_weights(zones: Sequence[Zone]) -> Values:
    """1 between the reserve and the rest, and 0 otherwise."""
    inside = np.array([*(zone.is_reserve for zone in zones), False])
    return 1.0 * (inside[:, None] != inside)


@dataclass(frozen=True, eq=False)
class Zoning(Constraint):
    """It has no handler, since a selection of units cannot say which zone each is in."""

    zones: tuple[Zone, ...]
    weights: Values  # on the boundary penalty, for each pair of zones
    target_zone: Indices  # for each target, the one zone that must meet it; UNZONED for an overall one
    species: list[str]  # and its name without that zone's
    must_be_zoned: Mask | None = None
    filler: int = UNZONED  # a zone that costs nothing, and takes every unit that is in no other

    @property
    def names(self) -> list[str]:
        return [zone.name for zone in self.zones]

    def in_reserve(self, plan: Indices) -> Mask:
        return np.array([*(zone.is_reserve for zone in self.zones), False])[plan]

    def costs(self, problem: Problem) -> Values:
        """Zones by units. Existing units cost nothing."""
        return np.array([zone.cost for zone in self.zones]) * ~problem.units.existing

    def unit_costs(self, problem: Problem, plan: Indices) -> Values:
        return np.where(plan == UNZONED, 0, self.costs(problem)[plan, np.arange(len(plan))])

    def counted(self, plan: Indices) -> Matrix:
        """Targets by units: what counts under a plan."""
        parts = [
            with_data(z.counted, z.counted.data * (plan == n)[z.counted.indices]) for n, z in enumerate(self.zones)
        ]
        return sum(parts[1:], parts[0]).tocsr()

    def locks(self, problem: Problem) -> Indices:
        """The zone that each unit must be in. An existing unit is in the first, unless it is locked to another."""
        locked = np.array([zone.locked for zone in self.zones])
        return np.where(locked.any(axis=0), locked.argmax(axis=0), np.where(problem.units.existing, 0, UNZONED))

    def permitted(self, problem: Problem) -> Mask:
        """Zones by units: where each unit may go. A locked-in unit must be in the reserve."""
        locks, numbers = self.locks(problem), np.arange(len(self.zones))[:, None]
        free = np.array([z.allowed & (z.is_reserve | ~problem.units.locked_in) for z in self.zones])
        return np.where(locks == UNZONED, free, locks == numbers) & problem.usable

    def required(self, problem: Problem) -> Mask:
        """The units that must be in some zone."""
        required = problem.units.locked_in | (self.locks(problem) != UNZONED)
        return required if self.must_be_zoned is None else required | self.must_be_zoned

    def reserve_problem(self, problem: Problem) -> Problem:
        """The problem without zones, whose locks say which units must and may be in the reserve."""
        permitted, is_reserve = self.permitted(problem), np.array([zone.is_reserve for zone in self.zones])
        must = self.required(problem) & ~permitted[~is_reserve].any(axis=0)
        locks = {"locked_in": must, "locked_out": ~permitted[is_reserve].any(axis=0)}
        return replace(
            problem.without(Zoning), units=replace(problem.units, existing=problem.units.existing & must, **locks)
        )

    def limited(self, limit: Limit) -> list[int]:
        """The zones that a limit sums over."""
        return [n for n, zone in enumerate(self.zones) if (zone.name == limit.zone if limit.zone else zone.is_reserve)]

    def limit_values(self, problem: Problem, limit: Limit) -> Values:
        """Zones by units: what each adds to a limit's sum."""
        values = self.costs(problem) if limit.column == COST and not limit.is_field else limit.values
        return values * mask_of(self.limited(limit), len(self.zones))[:, None]

    def counted_by(self, problem: Problem, limit: Limit, plan: Indices) -> Matrix:
        """Regions by units: what each unit adds to a limit's sum under a plan."""
        values = self.limit_values(problem, limit)[plan, np.arange(len(plan))] * (plan != UNZONED)
        return replace(limit, values=values).counted(problem.units.existing)

    def check(self, problem: Problem) -> None:
        """Refuse locks that contradict each other."""
        locked, units = np.array([zone.locked for zone in self.zones]), problem.units
        outside = np.array([zone.locked & (not zone.is_reserve) for zone in self.zones]).any(axis=0)
        for wrong, text in (
            (locked.sum(axis=0) > 1, tr("Locked to more than one zone: {units}. Keep one lock for each.")),
            (
                locked.any(axis=0) & ~problem.usable,
                tr("Locked to a zone, but locked out or outside the search area: {units}. Remove one of the two."),
            ),
            (
                outside & units.locked_in & ~units.existing,
                tr("Locked in, but also locked to a zone outside the reserve: {units}. Remove one of the two locks."),
            ),
            (
                self.required(problem) & ~self.permitted(problem).any(axis=0),
                tr("Locked in, but allowed in no zone of the reserve: {units}. Allow them in one, or unlock them."),
            ),
        ):
            if wrong.any():
                raise InputError(text, units=named_units(units.names(wrong)))

    def describe(self, inputs: Inputs) -> str:
        each = (zone.name + f" ({zone.terms})" * bool(zone.terms) for zone in self.zones)
        said = [tr("Land may be put in these zones: {names}.", names="; ".join(each))]
        if alone := [zone.name for zone in self.zones if zone.connects == "itself"]:
            said.append(tr("These must also obey the connection rule alone: {names}.", names=listing(alone)))
        if apart := [zone.name for zone in self.zones if not zone.is_reserve]:
            said.append(tr("These may lie anywhere: {names}.", names=listing(apart)))
        names = [*self.names, tr("unzoned land")]
        for one, other in np.argwhere(np.triu(self.weights == NEVER)).tolist():
            said.append(tr("The zone {one} may not border on {other}.", one=names[one], other=names[other]))
        return " ".join(said)

    def relaxations(self) -> Iterator[Suggestion]:
        if (self.weights == NEVER).any():
            weights = np.where(self.weights == NEVER, usual_weights(self.zones), self.weights)
            yield Suggestion(
                tr("allow every zone to border on every other (BORDER_TABLE)"), replace(self, weights=weights)
            )
        if any(zone.connects == "itself" for zone in self.zones):
            zones = tuple(replace(z, connects="yes") if z.connects == "itself" else z for z in self.zones)
            yield Suggestion(tr("let no zone be connected by itself (ZONE_TABLE)"), replace(self, zones=zones))
        for number in np.unique(self.target_zone[self.target_zone != UNZONED]).tolist():
            # Its targets may then be met in any zone. What works with them so works without them too.
            counted = self.zones[number].counted
            own = with_data(counted, counted.data * (self.target_zone == number)[row_of_entries(counted)])
            zones = tuple(replace(zone, counted=zone.counted.maximum(own).tocsr()) for zone in self.zones)
            words = tr("remove the targets of the zone {zone} (ZONE_TABLE, TARGET_TABLE)", zone=self.names[number])
            overall = np.where(self.target_zone == number, UNZONED, self.target_zone)
            yield Suggestion(words, replace(self, zones=zones, target_zone=overall))
        if not all(zone.allowed.all() for zone in self.zones):
            zones = tuple(replace(zone, allowed=np.ones(len(zone.cost), bool)) for zone in self.zones)
            yield Suggestion(tr("allow each zone on every unit (ZONE_TABLE)"), replace(self, zones=zones))


def with_zones(problem: Problem, zones: Sequence[Zone], own: Sequence[Targets], weights: Values) -> Problem:
    """The problem with these zones, which so far count toward its overall targets; and with each zone's `own`."""
    overall, parts = problem.targets, [one.take(np.flatnonzero(one.required > 0)) for one in own]
    every = [overall, *parts]
    targets = Targets(
        overall.names + [f"{name} ({zone.name})" for zone, one in zip(zones, parts) for name in one.names],
        sp.vstack([one.amounts for one in every]).tocsr(),
        np.concatenate([one.required for one in every]),
        places=None if overall.places is None else [place for one in every for place in one.places or ()],
    )
    target_zone = np.repeat(np.arange(UNZONED, len(zones)), [len(one.names) for one in every])
    widened = []
    for zone, part in zip(zones, parts):
        rows = [zone.counted, *(one.amounts if one is part else sp.csr_matrix(one.amounts.shape) for one in parts)]
        widened.append(replace(zone, counted=sp.vstack(rows).tocsr()))
    zoning = Zoning(tuple(widened), weights, target_zone, [name for one in every for name in one.names])
    return replace(problem, targets=targets).with_constraints(zoning)


def zoning_of(problem: Problem) -> Zoning:
    if (zoning := problem.constraint(Zoning)) is None:
        raise ValueError("the problem has no zones")
    return zoning


def species_of(problem: Problem) -> list[str]:
    """The species of each target."""
    zoning = problem.constraint(Zoning)
    return zoning.species if zoning is not None and problem.targets.places is None else problem.targets.species
