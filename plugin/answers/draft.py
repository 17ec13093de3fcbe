"""A plan that is being edited by hand. It may break any rule, and says which. An edit overrides a lock."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Array, Indices, Mask, Values, mask_of
from ..core.constraints.connectivity import Connection
from ..core.constraints.limits import limits_of
from ..core.constraints.zones import UNZONED, Zoning
from ..core.errors import InputError, ReserveError
from ..core.feasibility.diagnosis import make_feasible
from ..core.methods import METHODS
from ..core.model.check import faults
from ..core.model.handler import RejectsPieces
from ..core.model.problem import Problem
from ..core.model.settings import Settings
from ..core.questions.evaluate import as_it_stands
from ..core.questions.zones import as_planned, within_reach
from ..core.result import Result
from ..core.run import Run, Silent
from ..core.solvers import Solver
from ..core.words import count_units, spoken, tr
from ..core.zones.check import plan_faults
from ..core.zones.result import ZonedResult
from ..report.coverage import species_listing, species_names
from ..request.request import Request
from .why import reasons

MAX_NAMED = 3  # species, in the sentence on missed targets


def plan_of(result: Result) -> Indices:
    """Each unit's zone. A plan without zones has just one."""
    return result.plan if isinstance(result, ZonedResult) else np.where(result.selected, 0, UNZONED)


@dataclass(eq=False)
class Rules:
    """What a plan is held to."""

    problem: Problem  # with any targets lowered
    asked_targets: Values
    settings: Settings
    descriptions: dict[type, str]  # of each kind of constraint
    budget: float | None  # None where every target must be met

    @classmethod
    def of(cls, request: Request, solved: Result | None = None) -> Rules:
        """The rules of a request; or those under which a reserve was `solved` for it."""
        problem, budget = request.plan.problem, request.budget() if request.spends else None
        descriptions = dict(zip(map(type, problem.constraints), request.plan.descriptions))
        if solved is None:
            own = problem if METHODS[request.settings.method].connected else problem.as_set_cover()
        else:
            own = (solved.asked if isinstance(solved, ZonedResult) else None) or solved.problem
        return cls(own, problem.targets.required, request.settings, descriptions, budget)

    def lowered(self, run: Run) -> Rules:
        """With the unreachable targets lowered, if the settings ask for that."""
        settings, run = self.settings, Run(Silent(run))
        if settings.lower_unreachable and self.budget is None:
            with suppress(ReserveError), Solver(settings.solver, run, settings.seed, settings.threads) as solver:
                if self.zoning is not None:
                    return replace(self, problem=within_reach(self.problem, settings, run))
                return replace(self, problem=make_feasible(self.problem, True, solver, run)[0])
        return self

    @property
    def zoning(self) -> Zoning | None:
        return self.problem.constraint(Zoning)

    @property
    def zone_names(self) -> list[str]:
        return [""] if self.zoning is None else self.zoning.names

    @cached_property
    def sentences(self) -> dict[str, str]:
        """The rule behind each name that the final check may give."""
        problem, connection = self.problem, self.descriptions.get(Connection, "")
        found = {
            "locked in": tr("Existing and locked-in units must be in the reserve, with any buffer."),
            "not allowed": tr("Land that is locked out, or not allowed in its zone, may not be taken."),
            "number of pieces": connection,
        }
        if self.zoning is None:
            pairs = ((one, handler) for one in problem.constraints for handler in one.handlers(problem))
            return {**found, **{type(handler).__name__: self.descriptions.get(type(one), "") for one, handler in pairs}}
        found["connection"] = tr("The zones must keep to the rules on connection and shape.")
        found["forbidden contact"] = tr("Some zones may not border on each other, or on unzoned land.")
        found.update({limit.subject(): limit.sentence() for limit in limits_of(problem)})
        for name in self.zoning.names:
            found[f"connection of {name}"] = tr("The zone {zone} must be connected by itself.", zone=name)
        return found


@dataclass(eq=False)
class Draft:
    rules: Rules
    start: Indices  # the plan before any edit
    plan: Indices
    known: Result | None = field(default=None, repr=False)  # its description, where a solve has given one

    @classmethod
    def of(cls, request: Request, solved: Result) -> Draft:
        return cls(Rules.of(request, solved), plan_of(solved), plan_of(solved), solved)

    @property
    def put_in(self) -> Mask:
        """The units that were added, or moved to another zone."""
        return (self.plan != self.start) & (self.plan != UNZONED)

    @property
    def taken_out(self) -> Mask:
        return (self.start != UNZONED) & (self.plan == UNZONED)

    @property
    def has_edits(self) -> bool:
        return bool((self.plan != self.start).any())

    def toggled(self, unit: int) -> Draft:
        """The draft with a unit put in or taken out. With zones, it goes through those that it may be in."""
        problem, zoning = self.rules.problem, self.rules.zoning
        if problem.units.existing[unit]:
            raise InputError("An existing reserve stays as it is.")
        if not (problem.usable[unit] or problem.units.locked_out[unit] or self.plan[unit] != UNZONED):
            raise InputError("This unit is outside the search area or the segments, so it cannot be put in.")
        if zoning is not None and zoning.locks(problem)[unit] != UNZONED:
            raise InputError("This unit is locked to its zone. Change that among the settings of the zones.")
        zones = [0] if zoning is None else [number for number, zone in enumerate(zoning.zones) if zone.allowed[unit]]
        if not zones and self.plan[unit] == UNZONED:
            raise InputError("No zone may take this unit.")
        plan = self.plan.copy()
        plan[unit] = next((zone for zone in zones if zone > plan[unit]), UNZONED)
        return Draft(self.rules, self.start, plan)

    @cached_property
    def _problem(self) -> Problem:
        """Without the locks that the edits override."""
        problem, units = self.rules.problem, self.rules.problem.units
        if not ((units.locked_in & self.taken_out) | (units.locked_out & self.put_in)).any():
            return problem
        return problem.with_locks(units.locked_in & ~self.taken_out, units.locked_out & ~self.put_in)

    def locked(self, pinned: bool) -> Problem:
        """The problem with the edits as locks. Where it is `pinned`, a unit that was put in must still be connected."""
        problem = self._problem.pinned() if pinned else self._problem
        return problem.with_locks(problem.units.locked_in | self.put_in, problem.units.locked_out | self.taken_out)

    @cached_property
    def result(self) -> Result:
        return self.known or self._described(self._problem)

    def with_roles(self) -> Draft:
        """The same, with the units that were put in described as locked in."""
        return self if self.rules.zoning else replace(self, known=self._described(self.locked(pinned=True)))

    def _described(self, problem: Problem) -> Result:
        rules = self.rules
        if rules.zoning is None:
            found = as_it_stands(problem, self.plan != UNZONED, rules.settings, Run())
        else:
            found = as_planned(problem, self.plan, rules.settings, Run())
        return replace(found, asked_targets=rules.asked_targets, counts_progress=rules.budget is not None)

    @cached_property
    def reasons(self) -> Array:
        return reasons(self.result)

    @cached_property
    def cut_off(self) -> Mask:
        """The pieces that the rules do not allow: the smallest, where there are too many."""
        result = self.result
        shape = self._problem if self.rules.zoning is None else result.movement.problem
        pieces = shape.split(result.core)
        order = np.lexsort((-pieces.totals(np.ones(shape.size)), pieces.segment))
        rank = np.arange(len(order)) - np.searchsorted(pieces.segment[order], pieces.segment[order])
        is_cut = mask_of(order[rank >= shape.max_pieces], len(order))
        for handler in shape.handlers_with(RejectsPieces):
            is_cut |= handler.rejects(pieces)
        coreless = result.reserve & ~shape.footprint.reserve(result.core)
        return mask_of(pieces.members[is_cut[pieces.piece]], shape.size) | coreless

    @cached_property
    def faults(self) -> list[str]:
        """A sentence for each thing that makes the plan invalid."""
        rules, result, problem = self.rules, self.result, self._problem
        broken = faults(problem, result.core) if rules.zoning is None else plan_faults(problem, self.plan)
        said = [self._missed_targets()] if "targets" in broken and rules.budget is None else []
        if rules.budget not in (None, np.inf) and result.land_cost > problem.cost_precision().limit(rules.budget or 0):
            said.append(tr("It is {extra} over the budget.", extra=spoken(result.land_cost - (rules.budget or 0))))
        if count := int(self.cut_off.sum()):
            said.append(tr("Not connected as asked, and marked on the map: {units}.", units=count_units(count)))
        for text in dict.fromkeys(rules.sentences.get(name, "") for name in broken if name != "targets"):
            said.append(tr("It breaks this rule: {rule}", rule=text) if text else tr("It breaks a rule."))
        return said

    def _missed_targets(self) -> str:
        targets = self.result.problem.targets
        held = 1 - targets.shortfalls(self.result.problem.measure.secured(self.result.counted))
        missed, names = np.flatnonzero(~self.result.met), species_names(targets.names)
        worst = missed[np.argsort(held[missed], kind="stable")].tolist()
        each = (f"{names[targets.names[row]]} ({spoken(np.floor(1000 * held[row]) / 10)} %)" for row in worst)
        return tr(
            "It misses {count:,} {count:target|targets}: {species}.",
            count=len(worst),
            species=species_listing(list(each), MAX_NAMED),
        )

    def sentences(self) -> list[str]:
        """What the edits are, and the verdict."""
        added, dropped = count_units(int(self.put_in.sum())), int(self.taken_out.sum())
        said = [
            tr("By hand: {added} put in, and {dropped:,} taken out.", added=added, dropped=dropped)
        ] * self.has_edits
        if not self.result.selected.any():
            return [*said, tr("The plan has no land yet.")]
        if self.rules.budget is None:
            return [*said, *(self.faults or [tr("It meets the targets and keeps to every rule.")])]
        return [*said, *(self.faults or [tr("It keeps to every rule.")])]

    def summary(self) -> str:
        return " ".join(self.sentences())
