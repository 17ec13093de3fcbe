"""Compactness for a stated price: first the cheapest reserve, then the shortest outer border for a little more.

The border alone is a poor guide for a search, which then knows nothing of prices. So the second stage first finds, by
a few short solves, the boundary penalty at which a reserve just uses up the allowance. It then solves under that
penalty with the allowance as a maximum. A bound B there holds for every reserve that spends at most K, and so bounds
the border by (B - K) / penalty. Only where that solve is closed is the border itself minimised, for a proof.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from ..arrays import Mask, Values
from ..constraints.boundary import BoundaryPenalty
from ..constraints.compactness import Compactness
from ..constraints.limit_sums import Maximums, maximums
from ..constraints.limits import limits_of, with_limits
from ..errors import NoReserveError, TimeLimitError
from ..methods import exact
from ..methods.task import Task
from ..metrics.border import BorderPoint, Shortening, length
from ..model.incumbent import Incumbent
from ..model.limit import Bound, Limit
from ..model.problem import Problem, WeighsCost
from ..model.settings import Settings
from ..result import Result
from ..run import Run
from ..solvers import Solver
from ..tolerances import PROOF_TOLERANCE
from ..words import percent_up, result_figure, rounded, tr
from .progress import Progress
from .select import conclude, new_incumbent, select


@dataclass(frozen=True)
class CompactParameters:
    first_share: float = 0.2  # of the time limit, for the cheapest reserve
    first_budget_share: float = 0.35  # the same for spending a budget
    late_gap: float = 5.0  # percent; at which a first stage that needs more time ends, to leave some for the second
    probes: int = 3  # the maximum number of short solves to find the penalty
    probe_share: float = 0.16  # of the time then left, for each
    near_enough: tuple[float, float] = (0.65, 1.2)  # of the allowance; a short solve spends less than a long one would
    main_share: float = 0.6  # of the time then left, for a solve at the penalty that was found
    last_factor: float = 2.5  # on the penalty, for the rest of that time
    chart_factors: tuple[float, float] = (0.35, 4.0)  # on the penalty, for a point of the chart on either side
    chart_share: float = 0.05  # of the time, for each of those
    first_guess: float = 8.0  # times the allowance for each metre of the first border: the first penalty
    max_step: float = 4.0  # the factor by which one probe may change the penalty
    penalty_share: float = 0.3  # of the time limit, for a question that only needs the penalty


PARAMETERS = CompactParameters()
LOG_STEP = 0.02  # by which the border must shorten, for another line in the log


class Spent(Protocol):
    result: Result

    @property
    def status(self) -> str: ...

    @property
    def gap(self) -> float: ...


S = TypeVar("S", bound=Spent)
Allowance = tuple[Values, float]  # a value for each unit, and the maximum for their sum


def select_reserve(
    problem: Problem, settings: Settings, run: Run, quiet: bool = False, start: Mask | None = None
) -> Result:
    """The cheapest reserve; or, if the problem asks for compactness, the most compact one for its price."""
    if (compactness := problem.constraint(Compactness)) is None:
        return select(problem, settings, run, quiet, start)
    whole = run.stage(settings.time_limit)
    first = _first_stage(lambda own, stage: select(problem, own, stage, quiet, start), settings, whole)
    return _shortened(first, first.problem, _allowances(first, compactness), settings, whole, quiet)


def as_penalty(problem: Problem, settings: Settings, run: Run) -> tuple[Problem, Settings]:
    """For a question that compares costs: the problem with the boundary penalty that its compactness amounts to."""
    if (compactness := problem.constraint(Compactness)) is None:
        return problem, settings
    stage = run.stage(PARAMETERS.penalty_share * settings.time_limit, last=0)
    first = _first_stage(lambda own, part: select(problem, own, part, quiet=True), settings, stage)
    with Solver(settings.solver, stage, settings.seed, settings.threads) as solver:
        search = _Search(first, first.problem, _allowances(first, compactness), settings, solver, quiet=True)
        search.probe(stage, 2 * PARAMETERS.probes, 1 / (2 * PARAMETERS.probes), high=1)
    rate = float(f"{search.affordable_rate():.2g}")
    run.note(
        "This tool compares costs, so the compactness was taken as the boundary penalty that spends about as much: "
        "{rate} for each metre of border. The costs include it.",
        rate=rounded(rate) if rate > 1e-4 else f"{rate:g}",
    )
    problem = problem.without(Compactness).with_constraints(*[BoundaryPenalty(rate)] * bool(rate))
    return problem, replace(settings, time_limit=max(settings.time_limit - stage.elapsed, 0))


def spend_compactly(
    spend: Callable[..., S], problem: Problem, budget: float, weights: Values | None, settings: Settings, run: Run
) -> tuple[S, Result]:
    """Spend all but a part of the budget and the maximums; then use that part on the border, holding as much."""
    factor, plain = problem.constraint(Compactness).factor, problem.without(Compactness)  # type: ignore[union-attr]
    whole, share = run.stage(settings.time_limit), PARAMETERS.first_budget_share
    reduced = with_limits(plain, [_reduced(limit, plain, factor) for limit in limits_of(plain)])
    try:
        first = _first_stage(lambda *how: spend(reduced, budget / factor, weights, *how), settings, whole, share)
    except NoReserveError:
        run.warn("No reserve can keep back that much for its shape, so the first stage could spend everything.")
        first = _first_stage(lambda *how: spend(plain, budget, weights, *how), settings, whole, share)
    found, cost = first.result, problem.units.cost
    holding = problem.with_targets(np.minimum(problem.secured(found.core), problem.targets.required))
    money = plain.with_cost(cost).cost_precision().limit(budget if budget < np.inf else factor * found.land_cost)
    result = _shortened(found, holding.without(WeighsCost), [(cost, money)], settings, whole, quiet=False)
    claims: dict[str, Any] = {"cost": problem.cost_of(result.core), "bound": 0.0}
    return first, replace(result, problem=problem, counts_progress=True, **claims)


def after_spending(first: Spent, certainty: str, result: Result, brief: bool) -> str:
    """How sure each of the two stages is. In brief it leaves out the figures of the first, which is not the plan."""
    if not brief:
        text = tr(
            "The first stage held a part of the budget or limit back for the shape, and spent {cost}. {certainty}",
            cost=result_figure(first.result.land_cost),
            certainty=certainty,
        )
    else:
        sure = tr("its gap is {gap}", gap=percent_up(first.gap)) if first.gap else tr("it is not proven to be the best")
        text = tr(
            "It was made in two stages. The first chose land for the targets, and held a part of the budget or limit "
            "back; {sure}. The second improved the shape.",
            sure=tr("it is proven to be the best for the rest") if first.status == "optimal" else sure,
        )
    return f"{text} {result.compactness.border_words(brief) if result.compactness else ''}"


def _reduced(limit: Limit, problem: Problem, factor: float) -> Limit:
    """The limit with less room for new land. A maximum for each of several regions only shares the land out."""
    if limit.maximum is None or len(limit.regions) > 1:
        return limit
    (low,), (high,) = limit.asked()
    sure = float((limit.counted(problem.units.existing) @ problem.units.locked_in.astype(float))[0])
    room = min(sure + (high - sure) / factor, high)
    return limit if room <= low else replace(limit, maximum=Bound(room))


def _first_stage(solve: Callable[[Settings, Run], Any], settings: Settings, run: Run, share: float = 0.0) -> Any:
    """A part of the time; or all of it, if that finds no reserve."""
    share = share or PARAMETERS.first_share
    try:
        return solve(replace(settings, time_limit=share * run.remaining), run.stage(last=share))
    except TimeLimitError:
        gap = max(settings.gap, PARAMETERS.late_gap)
        return solve(replace(settings, time_limit=run.remaining, gap=gap), run.stage(first=share))


def _allowances(first: Result, compactness: Compactness) -> list[Allowance]:
    """The cost may rise by the stated share. So may the cost as the preference weighs it, which thus still steers."""
    problem = first.problem
    costs = [problem.cost, *[problem.units.cost] * (problem.constraint(WeighsCost) is not None)]
    return [
        (cost, problem.with_cost(cost).cost_precision().limit(compactness.factor * cost[first.selected].sum()))
        for cost in costs
    ]


def _shortened(
    first: Result, problem: Problem, allowances: list[Allowance], settings: Settings, run: Run, quiet: bool
) -> Result:
    run = run.stage(first=run.spent).with_overtime(run)
    with Solver(settings.solver, run, settings.seed, settings.threads) as solver:
        search = _Search(first, problem, allowances, settings, solver, quiet)
        seconds, (lower, higher) = PARAMETERS.chart_share * run.remaining, PARAMETERS.chart_factors
        search.chart_point(lower, run.stage(seconds, last=0))
        search.probe(run, PARAMETERS.probes, PARAMETERS.probe_share)
        search.finish(run.stage(run.remaining - seconds if seconds < np.inf else seconds))
        search.chart_point(higher, run.stage(seconds, first=1))
        shortest = conclude(problem, search.pure, settings, search.shortest, solver, Progress(run, problem, True))
    core, unit = shortest.core, problem.graph.outline.unit if problem.graph.outline else ""
    start, end = search.point(first.core), search.point(core)
    points = BorderPoint.frontier([*search.points, end], start, end)
    found = Shortening(start, first.proven, first.bound, first.gap, end, shortest.bound, shortest.proven, points, unit)
    return replace(
        first,
        selected=shortest.selected,
        core=core,
        cost=problem.cost_of(core),
        proven=first.proven and shortest.proven,
        seconds=first.seconds + run.elapsed,
        compactness=found,
    )


class _Search:
    """The solves of the second stage. Each offers all that it finds to `shortest`."""

    def __init__(
        self,
        first: Result,
        problem: Problem,
        allowances: list[Allowance],
        settings: Settings,
        solver: Solver,
        quiet: bool,
    ) -> None:
        self.first, self.problem, self.settings, self.solver, self.quiet = first, problem, settings, solver, quiet
        self.allowances = maximums(*allowances)
        self.pure = problem.with_cost(0 * problem.cost).with_constraints(BoundaryPenalty(1), self.allowances)
        self.shortest = new_incumbent(self.pure, settings)
        self.shortest.offer(first.core)
        self.cost, self.allowed = self._resource(allowances[0])
        self.spent = float(self.cost[first.core].sum())
        self.rate = PARAMETERS.first_guess * (self.allowed - self.spent) / max(self.shortest.cost, PROOF_TOLERANCE)
        self.tried: dict[float, Mask] = {}  # the best reserve at each penalty
        self.points: list[BorderPoint] = []
        self._logged, self.has_maximums = np.inf, bool(problem.handlers_with(Maximums))

    def _resource(self, money: Allowance) -> Allowance:
        """What the penalty is weighed against: the money, and as much again for each maximum that is nearly used up."""
        cost, allowed = money
        unit = allowed or 1.0
        for handler in self.problem.handlers_with(Maximums):
            shares = -handler.sum_rows.matrix
            is_global = np.diff(shares.indptr) > self.problem.size / 2
            for row in np.flatnonzero(is_global & (shares @ self.first.core.astype(float) > 0.5)).tolist():
                own = shares[row].toarray().ravel()
                room = 1 - own[self.problem.units.existing].sum()
                if room > 0:
                    cost, allowed = cost + unit / room * own * ~self.problem.units.existing, allowed + unit
        return cost, allowed

    def point(self, core: Mask) -> BorderPoint:
        border = self.problem.graph.outline.length(core) if self.problem.graph.outline else 0.0
        return BorderPoint(float(self.problem.units.cost[core].sum()), border)

    def probe(self, run: Run, count: int, share: float, high: float = PARAMETERS.near_enough[1]) -> None:
        """Adjust the penalty until the reserve that it gives spends about the allowance."""
        seconds = share * run.remaining
        for _ in range(count):
            if run.remaining <= 0 or self.rate <= 0 or self.shortest.closed:
                return
            nearest = min(self.tried, key=lambda rate: abs(np.log(rate / self.rate)), default=None)
            # The cheapest reserve's corridors are hard to leave. But maximums are hard to keep without a start.
            start = self.tried[nearest] if nearest else self.shortest.best if self.has_maximums else None
            best = self._solve(self._priced(self.rate), start, run.stage(seconds, run.spent, run.spent)).best
            self.tried[self.rate] = np.asarray(self.shortest.best) if best is None else best
            self.points.append(self.point(self.tried[self.rate]))
            if PARAMETERS.near_enough[0] <= self._used(self.rate) <= high:
                return
            self.rate = self._next_rate()

    def chart_point(self, factor: float, run: Run) -> None:
        if run.remaining <= 0 or self.rate <= 0:
            return
        if (best := self._solve(self._priced(factor * self.rate), self.shortest.best, run).best) is not None:
            self.points.append(self.point(best))

    def _used(self, rate: float) -> float:
        """The share of the allowance that the reserve at this penalty spends."""
        return float((self.cost[self.tried[rate]].sum() - self.spent) / (self.allowed - self.spent))

    def _next_rate(self) -> float:
        low = max((rate for rate in self.tried if self._used(rate) <= 1), default=0.0)
        high = min((rate for rate in self.tried if rate > low and self._used(rate) > 1), default=0.0)
        if low and high:
            return float(np.exp(np.interp(1, [self._used(low), self._used(high)], np.log([low, high]))))
        step = 1 / np.clip(self._used(low or high), 1 / PARAMETERS.max_step, PARAMETERS.max_step)
        return float((low or high) * step)

    def affordable_rate(self) -> float:
        """The highest penalty that was seen to keep within the allowance; or else the next guess."""
        return max((rate for rate in self.tried if self._used(rate) <= 1), default=max(self.rate, 0.0))

    def finish(self, run: Run) -> None:
        """Solve within the allowance: at the penalty found, and then at a higher one, which spends what is left."""
        is_in_reach = True
        for factor, share in ((1, PARAMETERS.main_share), (PARAMETERS.last_factor, 1)):
            if self.rate > 0 and not self.shortest.closed and run.remaining > 0:
                rate, stage = factor * self.rate, run.stage(share * run.remaining, run.spent)
                priced = self._solve(self._priced(rate).with_constraints(self.allowances), self.shortest.best, stage)
                self.shortest.prove(max((priced.bound - self.allowed) / rate, 0) * (1 - PROOF_TOLERANCE))
                if is_in_reach := priced.closed:
                    break
        if is_in_reach:
            self._solve(self.pure, self.shortest.best, run, self.shortest)

    def _priced(self, rate: float) -> Problem:
        return self.problem.with_cost(self.cost).with_constraints(BoundaryPenalty(rate))

    def _solve(self, problem: Problem, start: Mask | None, run: Run, incumbent: Incumbent | None = None) -> Incumbent:
        incumbent = incumbent or new_incumbent(problem, self.settings)

        def changed(own: Incumbent, new_best: bool) -> None:
            if new_best and (own is self.shortest or self.shortest.offer(own.best)) and not self.quiet:
                self._report(run)

        incumbent.on_change = changed
        incumbent.offer(start)
        if run.remaining > 0 and not incumbent.closed:
            with run.attempt():
                exact.improve(Task(problem, self.settings, run, self.solver, incumbent, problem.units.locked_in, start))
        incumbent.on_change = None
        return incumbent

    def _report(self, run: Run) -> None:
        best = np.asarray(self.shortest.best)
        run.monitor.improved(best, self.first.cost, self.first.bound)
        if self.shortest.cost < self._logged * (1 - LOG_STEP):
            self._logged, point = self.shortest.cost, self.point(best)
            border = length(point.border, self.problem.graph.outline.unit if self.problem.graph.outline else "")
            run.log("Outer border {border}, at a cost of {cost}.", border=border, cost=rounded(point.cost))
