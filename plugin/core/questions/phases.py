"""What to buy first: a reserve in nested steps, each of which has the required connection on its own.

Step k costs at most k/n of the whole, and falls least short of the targets, given the steps before. It may add nothing.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Indices, Mask, Values, pieces_of
from ..constraints.boundary import BoundaryPenalty
from ..constraints.detour import Detour
from ..constraints.limits import Limits
from ..constraints.no_pinch_points import NoPinchPoints
from ..constraints.search_area import SearchArea
from ..errors import InputError, NoReserveError
from ..feasibility.diagnosis import make_feasible
from ..methods import METHODS, quick
from ..model.problem import Problem, WeighsCost
from ..model.settings import Settings
from ..result import Result
from ..run import Run
from ..solvers import Solver
from ..words import (
    count_pieces,
    count_units,
    figure,
    fill,
    listing,
    named_units,
    on_average,
    result_figure,
    rounded,
    tr,
)
from .compact import select_reserve
from .select import select
from .spending import Spending

RESERVE_SHARE = 0.5  # of the time limit
STEP_SHARE = 0.5  # of the time left: the earlier a step, the more it has to choose from
FIRST_STAGE_SHARE = 0.9  # of a step's time


class Step(NamedTuple):
    step: int
    units: int  # that it adds
    cost: float
    total_cost: float  # this and all below are as things stand after it
    budget: float
    pieces: int
    met: int
    held: float  # percent of the targets' weight
    shortfall: float
    bound: float  # on the shortfall
    status: str

    @property
    def is_proven(self) -> bool:
        return self.status in ("optimal", "impossible")


COLUMNS = list(zip(Step._fields, (int, int, float, float, float, int, int, float, float, float, str)))


@dataclass
class Phases:
    result: Result
    step_of: Indices  # for each unit: 0 where it is an existing reserve, and -1 where it is not selected
    steps: list[Step]
    cores: list[Mask]  # after each step
    held_at_first: float  # by the existing reserves
    weights: Values
    is_given: bool  # the reserve is the planner's own, and nothing is claimed of its cost

    @property
    def status(self) -> str:
        proven = (self.is_given or self.result.proven) and all(step.is_proven for step in self.steps)
        return "optimal" if proven else "feasible"

    def after(self, step: Step) -> Result:
        """The reserve as it stands after a step. The last is the whole."""
        whole, core = self.result, self.cores[step.step - 1]
        if step.step == len(self.steps):
            return whole
        land, cost = whole.problem.footprint.reserve(core), step.total_cost
        return replace(
            whole, selected=land, core=core, cost=cost, bound=0.0, proven=False, counts_progress=True, compactness=None
        )

    @property
    def average(self) -> str:
        return on_average(self.weights[self.result.problem.targets.required > 0])

    def progress(self) -> str:
        shares = (figure(np.floor(step.held)) for step in self.steps)
        text = tr("After each step, it holds {average} this much of a target: {shares} %.")
        return fill(text, average=self.average, shares=listing(shares, 12))

    def summary(self) -> str:
        text = self.progress()
        if unproven := [step.step for step in self.steps if not step.is_proven]:
            text += " " + tr("These steps are not proven to be the best: {steps}.", steps=listing(unproven))
        if self.is_given:
            whole = tr(
                "The reserve has {extent} and costs {cost}.",
                extent=self.result.extent(),
                cost=result_figure(self.result.land_cost),
            )
            return f"{whole} {text}"
        return f"{self.result.summary()} {text}"


def phase_reserve(
    problem: Problem, count: int, weights: Values | None, settings: Settings, run: Run, given: Mask | None = None
) -> Phases:
    """Divide into steps the cheapest reserve; or a `given` one, which need not meet the targets."""
    whole = run.stage(settings.time_limit)
    seconds = settings.time_limit * (RESERVE_SHARE if count > 1 else 1)
    first = replace(settings, time_limit=seconds), whole.stage(last=RESERVE_SHARE)
    result = (
        select_reserve(problem, *first) if given is None else _checked(problem, given | problem.units.existing, *first)
    )
    problem = result.problem
    weights = (np.ones(len(problem.targets.required)) if weights is None else weights) * (problem.targets.required > 0)
    steps: list[Step] = []
    whole, untried = whole.with_overtime(), []
    cores, step_of = [problem.units.existing], np.where(problem.units.existing, 0, -1)
    with Solver(settings.solver, whole, settings.seed, settings.threads) as solver:
        for number in range(1, count + 1):
            budget, bought = result.land_cost * number / count, step_of >= 0
            if whole.is_over and 1 < number < count:
                status = "feasible" if steps[-1].status in ("optimal", "feasible") else "unknown"
                steps.append(
                    steps[-1]._replace(step=number, units=0, cost=0.0, budget=budget, bound=0.0, status=status)
                )
                cores.append(cores[-1])
                untried.append(number)
                continue
            spending = Spending(_part_of(problem, result.selected, bought), weights, True, settings, solver)
            spending.method = spending.method if METHODS[settings.method].uses_solver else quick.solve
            core, bound, status = result.core, np.inf, "optimal"  # the last step has no choice
            if number < count:
                bar = np.interp([number - 1, number], [0, count - 1], [RESERVE_SHARE, 1])
                stage = whole.stage(whole.remaining * max(STEP_SHARE, 1 / (count - number)), *bar)
                core, bound, status = _best_step(spending, budget, cores[-1], stage)
            added = problem.footprint.reserve(core) & ~bought
            step_of[added] = number
            if status in ("feasible", "unknown") and whole.is_over and not added.any():
                untried.append(number)
            cores.append(core)
            short = spending.shortfall(core)
            steps.append(
                Step(
                    step=number,
                    units=int(added.sum()),
                    cost=float(problem.units.cost[added].sum()),
                    total_cost=float(problem.units.cost[step_of >= 0].sum()),
                    budget=budget,
                    pieces=pieces_of(core, problem.graph.edges)[0],
                    met=int((problem.met(core) & (problem.targets.required > 0)).sum()),
                    held=_held(short, weights),
                    shortfall=short,
                    bound=min(bound, short),
                    status=status,
                )
            )
            run.log(
                "Step {number}: {units}, at a cost of {cost}. Shortfall {shortfall}.",
                number=number,
                units=count_units(steps[-1].units),
                cost=result_figure(steps[-1].cost),
                shortfall=rounded(short),
            )
    _explain_waits(steps, untried, run)
    held_at_first = _held(spending.shortfall(problem.units.existing), weights)
    return Phases(result, step_of, steps, cores[1:], held_at_first, weights, given is not None)


def _held(shortfall: float, weights: Values) -> float:
    return float(100 * (1 - shortfall / weights.sum())) if weights.any() else 100.0


def _checked(problem: Problem, given: Mask, settings: Settings, run: Run) -> Result:
    """Check a given reserve by a solve that may take just its units, which also finds a core for them."""
    if not given.any():
        raise InputError("The reserve to phase holds no planning unit. Check the field, or the polygons and their CRS.")
    if (barred := given & ~problem.usable).any():
        raise InputError(
            "In the reserve to phase, but locked out or outside the search area: {units}. Allow or drop them.",
            units=named_units(problem.units.names(barred)),
        )
    if (lacking := problem.units.locked_in & ~given).any():
        raise InputError(
            "Locked in, but not in the reserve to phase: {units}. Unlock them, or select the reserve again.",
            units=named_units(problem.units.names(lacking)),
        )
    shaped = problem if METHODS[settings.method].connected else problem.as_set_cover()
    try:
        found = select(
            _part_of(shaped, given, given).with_targets(0 * problem.targets.required), settings, run, quiet=True
        )
    except NoReserveError:
        handlers = shaped.without(Limits).without(Detour).without(NoPinchPoints).handlers
        if not all(handler.holds_on_whole_islands or handler.holds(shaped.split(given)) for handler in handlers):
            raise
        raise InputError(
            "The reserve to phase does not have the connection and shape that are asked for: it is in {pieces}. "
            "Choose a connection that it has (CONNECTION, MAX_PIECES), or complete it with 'Evaluate a reserve'.",
            pieces=count_pieces(pieces_of(given, problem.graph.edges)[0]),
        ) from None
    if settings.lower_unreachable:
        with Solver(settings.solver, run, settings.seed, settings.threads) as solver:
            shaped = shaped.with_targets(make_feasible(shaped, True, solver, run)[0].targets.required)
    claims: dict[str, Any] = {"cost": shaped.cost_of(found.core), "bound": 0.0, "proven": False}
    return replace(found, problem=shaped, asked_targets=problem.targets.required, counts_progress=True, **claims)


def _part_of(whole: Problem, reserve: Mask, bought: Mask) -> Problem:
    """The problem of one step, within the reserve.

    A locked-in unit must be bought, but not at once. It can bear a piece from then on. The islands stay the same.
    Only the whole must reach the minimums, and every part of it keeps the maximums. Nor can a part have
    every route, or close every loop.
    """
    part = whole.pinned().without(BoundaryPenalty).without(Limits).without(WeighsCost)
    part = part.without(Detour).without(NoPinchPoints).with_constraints(SearchArea(reserve))
    return part.with_locks(locked_in=bought)


def _best_step(spending: Spending, budget: float, before: Mask, run: Run) -> tuple[Mask, float, str]:
    """Solve one step. Returns its core, a bound on its shortfall, and its status."""
    problem, maximum = spending.first_stage(budget)
    if spending.total:
        spending.solve(problem, maximum, run.stage(FIRST_STAGE_SHARE * run.remaining, last=FIRST_STAGE_SHARE), [before])
    else:  # only the joining of the existing reserves is left to afford
        joined = spending.cheapest(spending.plainly(spending.best_targets), run, spending.limit(budget))
        maximum.offer(joined.best)
        if joined.rules_out(spending.limit(budget)):
            maximum.prove(np.inf)
    if maximum.best is None:
        return before, np.inf if maximum.proven else 0.0, maximum.status
    if not maximum.proven:
        return maximum.best, spending.min_missed(maximum) + spending.hopeless, "feasible"
    problem, cheapest = spending.second_stage(budget, maximum)
    cheapest.offer(maximum.best)
    cheapest.prove(float(problem.cost[problem.units.locked_in].sum()))
    spending.solve(problem, cheapest, run.stage(first=FIRST_STAGE_SHARE), [maximum.best])
    return np.asarray(cheapest.best), np.inf, cheapest.status


def _explain_waits(steps: list[Step], untried: list[int], run: Run) -> None:
    if untried:
        run.warn(
            "Time ran out before these steps were planned, so they buy nothing: {steps}. Raise the time limit, or ask "
            "for fewer steps (STEPS).",
            steps=listing(untried),
        )
    steps = [step for step in steps if step.step not in untried]
    if waiting := [step.step for step in steps if step.status == "impossible"]:
        run.warn(
            "These steps cannot afford to join the existing reserves, so they buy nothing, and their money passes to "
            "the next: {steps}. To enlarge the reserves where they are, set the connection to 'Every piece on an "
            "existing reserve' (CONNECTION).",
            steps=listing(waiting),
        )
    if undecided := [step.step for step in steps if step.status == "unknown"]:
        run.warn(
            "These steps found no way to join the existing reserves with their money, though one may exist. They buy "
            "nothing: {steps}. To settle it, use the exact method, with a longer time limit.",
            steps=listing(undecided),
        )
    if not any(step.units for step in steps):
        run.note("There is nothing to buy: the reserve has no land but the existing reserves.")
    elif idle := [step.step for step in steps if not step.units and step.status in ("optimal", "feasible")]:
        run.note(
            "These steps buy nothing, since they found nothing of use that they could afford: {steps}. "
            "For steps that all buy something, ask for fewer (STEPS).",
            steps=listing(idle),
        )
