"""The cheapest zoned plan, or the best one within a budget. The choices are solved like the units of one reserve."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from typing import TypeVar

import numpy as np

from ..arrays import Indices, Mask, Values, with_data
from ..constraints.zone_borders import ZoneBorders
from ..constraints.zones import UNZONED, Zoning, zoning_of
from ..errors import InputError, NoReserveError, ReserveError, TimeLimitError
from ..feasibility.diagnosis import check_locks, make_feasible
from ..model.problem import Problem
from ..model.settings import Settings
from ..result import Result
from ..run import Monitor, Run, Silent
from ..solvers import Solver
from ..tolerances import AUDIT_TOLERANCE
from ..words import listing, named_units, tr
from ..zones.check import plan_cost, plan_faults
from ..zones.expansion import Expansion
from ..zones.result import ZonedResult
from .budget import BestCoverage
from .select import refuse_if_faulty, select
from .shortfall import MinimumShortfall
from .update import update_reserve

ONE_ZONE_TRIES = 2  # of the zones that count for the most
ONE_ZONE_SHARE = 0.15  # of the time left, for each
MAX_ONE_ZONE_SECONDS = 60  # and no more than this
ONE_ZONE_GAP = 1.0  # percent, at which such a solve ends

Spent = TypeVar("Spent", BestCoverage, MinimumShortfall)


def select_zones(problem: Problem, settings: Settings, run: Run) -> ZonedResult:
    run = run.stage(settings.time_limit)
    reachable = within_reach(problem, settings, run)
    expansion = Expansion(reachable)
    start = _with_one_zone(expansion, settings, run) if expansion.problem.constraint(ZoneBorders) else None
    result = select(expansion.problem, settings, _by_unit(run.stage(first=run.spent), expansion), start=start)
    return _concluded(expansion, replace(result, asked_targets=problem.targets.required, seconds=run.elapsed), False)


def update_zones(problem: Problem, earlier: Indices, fixed: Mask, settings: Settings, run: Run) -> ZonedResult:
    """A valid plan that is close to an earlier one, in which the `fixed` units keep their zones or get dearer ones.

    It adds the cheapest choices. That proves nothing of the cost, since two zones need not share any choice.
    """
    run = run.stage(settings.time_limit)
    expansion = Expansion(within_reach(problem, settings, run), earlier)
    locked_in = expansion.problem.units.locked_in | expansion.selection(np.where(fixed, earlier, UNZONED))
    choices = expansion.problem.pinned().with_locks(locked_in=locked_in)
    result = update_reserve(choices, expansion.selection(earlier), False, settings, _by_unit(run, expansion)).result
    return _concluded(expansion, replace(result, asked_targets=problem.targets.required), False)


def _with_one_zone(expansion: Expansion, settings: Settings, run: Run) -> Mask | None:
    """The best plan that is soon found with only one of the reserve's zones.

    It has no inner borders to weigh, so the searches for one reserve suit it. They lose their way among such borders.
    """
    asked, zoning, plans = expansion.asked, expansion.zoning, []
    inside = sorted((zone for zone in zoning.zones if zone.is_reserve), key=lambda zone: -zone.counted.sum())
    for kept in inside[:ONE_ZONE_TRIES] if len(inside) > 1 else ():
        zones = tuple(replace(z, allowed=z.allowed & (z is kept or not z.is_reserve)) for z in zoning.zones)
        narrowed = asked.with_replaced(zoning, replace(zoning, zones=zones))
        stage = Run(Silent(run), min(ONE_ZONE_SHARE * run.remaining, MAX_ONE_ZONE_SECONDS))
        with suppress(ReserveError):
            _check(narrowed)
            own = Expansion(narrowed)
            brief = replace(settings, lower_unreachable=False, gap=max(settings.gap, ONE_ZONE_GAP))
            plans.append(own.choices.plan(select(own.problem, brief, stage, quiet=True).core))
    return expansion.selection(min(plans, key=partial(plan_cost, asked))) if plans else None


def spend_on_zones(
    spend: Callable[..., Spent], problem: Problem, budget: float, weights: Values | None, settings: Settings, run: Run
) -> Spent:
    """`spend` is the question for one reserve."""
    _check(problem)
    expansion = Expansion(problem)
    found = spend(expansion.problem, budget, weights, settings, _by_unit(run, expansion))
    result = _concluded(expansion, found.result, may_miss=True)
    if not result.selected.any():
        if found.status != "optimal":
            raise TimeLimitError("No plan within the budget and the limits was found in time. Raise the time limit.")
        raise NoReserveError("The budget and the limits are too small for any plan that helps a target. Raise them.")
    if isinstance(found, BestCoverage):
        return replace(found, result=result, weight_met=float(_open(problem, weights)[result.met].sum()))
    shortfall = float(found.weights @ (result.problem.shortfalls(result.selected) * ~result.met))
    return replace(found, result=result, shortfall=shortfall, shortfall_bound=min(found.shortfall_bound, shortfall))


def _open(problem: Problem, weights: Values | None) -> Values:
    return (problem.targets.required > 0) * (1.0 if weights is None else weights)


def as_planned(problem: Problem, plan: Indices, settings: Settings, run: Run) -> ZonedResult:
    """The figures of a plan that was made elsewhere. It may break any rule."""
    zoned = plan != UNZONED
    required, cost = problem.targets.required, plan_cost(problem, plan)
    unsolved = Result(problem, settings, required, zoned, cost, 0.0, False, "", 0.0, [], run.warnings, zoned)
    return ZonedResult.of(unsolved, problem, plan)


def _check(problem: Problem) -> None:
    check_locks(problem)
    zoning_of(problem).check(problem)
    if not zoning_of(problem).permitted(problem).any():
        raise InputError("No zone is allowed on any unit that may be used. Check the zones and the locks.")


def within_reach(problem: Problem, settings: Settings, run: Run) -> Problem:
    """Refuse or lower the targets that could not be met even with each unit in the zone that is best for them."""
    _check(problem)
    zoning = zoning_of(problem)
    unlocked = problem.with_locks(locked_out=np.zeros(problem.size, bool))  # so that the error can blame those locks
    counted = (
        with_data(zone.counted, zone.counted.data * permitted[zone.counted.indices])
        for zone, permitted in zip(zoning.zones, zoning.permitted(unlocked))
    )
    best = replace(
        problem, targets=replace(problem.targets, amounts=reduce(lambda a, b: a.maximum(b), counted).tocsr())
    )
    best = best.with_locks(zoning.required(problem) & problem.usable).as_set_cover()
    with Solver(settings.solver, run, settings.seed, settings.threads) as solver:
        try:
            best = make_feasible(best, settings.lower_unreachable, solver, run)[0]
        except NoReserveError as error:
            note = tr("Here each unit counts as in the best zone that it is allowed in.")
            raise NoReserveError(f"{error} {note}") from None
    _check_rivals(best, zoning)
    return problem.with_targets(best.targets.required)


def _check_rivals(best: Problem, zoning: Zoning) -> None:
    """Refuse targets of two zones that cannot do without the same unit."""
    required = best.targets.required
    needed = [best.with_targets(required * (zoning.target_zone == n)).irreplaceable() for n in range(len(zoning.zones))]
    if (contested := np.sum(needed, axis=0) > 1).any():
        rest = best.targets.held(best.usable & ~contested)
        rivals = np.flatnonzero(~best.targets.are_met_by(rest) & (zoning.target_zone != UNZONED))
        raise NoReserveError(
            "A unit can be in only one zone, but the targets of several zones all need {units}. Those targets are: "
            "{targets}. In a table of targets with a column 'zone', set them to 0 in all zones but one.",
            units=named_units(best.units.names(contested)),
            targets=listing(best.targets.names[row] for row in rivals),
        )


def _concluded(expansion: Expansion, result: Result, may_miss: bool) -> ZonedResult:
    """The plan, checked once more, and this time apart from the choices."""
    asked, plan = expansion.asked, expansion.choices.plan(result.core)
    solved = asked.with_targets(result.problem.targets.required * (not may_miss))
    problems = plan_faults(solved, plan)
    if abs(plan_cost(asked, plan) - result.cost) > AUDIT_TOLERANCE * result.cost:
        problems.append("cost")
    refuse_if_faulty(problems)
    plan = np.where(plan == UNZONED, expansion.zoning.filler, plan)
    return ZonedResult.of(result, asked, plan, expansion.choices.unit)


def _by_unit(run: Run, expansion: Expansion) -> Run:
    stage = run.stage()
    stage.monitor = _PlanMonitor(run.monitor, expansion)
    return stage


class _PlanMonitor(Monitor):
    """Passes everything on, with plans in place of selections of choices."""

    def __init__(self, monitor: Monitor, expansion: Expansion) -> None:
        self.monitor, self.expansion = monitor, expansion
        for name in ("log", "warn", "progress", "cancelled", "stopped"):
            setattr(self, name, getattr(monitor, name))

    def improved(self, selected: Mask | None, cost: float, bound: float) -> None:
        plan = None if selected is None else self.expansion.choices.plan(selected)
        self.monitor.improved(None if plan is None else plan != UNZONED, cost, bound)
