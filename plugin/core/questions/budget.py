"""The connected reserve that meets the most targets within a budget, or comes closest; of those, the cheapest."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Mask, Values, row_of_entries
from ..constraints.compactness import Compactness
from ..constraints.limit_sums import Minimums
from ..constraints.limits import limits_of
from ..errors import InputError, NoReserveError, ReserveError, TimeLimitError
from ..feasibility.diagnosis import kept_units, make_feasible, usable_islands
from ..model.incumbent import Incumbent
from ..model.problem import Problem, WeighsCost
from ..model.settings import Settings
from ..result import Result, gap_percent
from ..run import Run
from ..solvers import Solver
from ..words import (
    figure,
    lower_bound_figure,
    percent_up,
    result_figure,
    rounded,
    spoken,
    tr,
    upper_bound_figure,
)
from .compact import after_spending, spend_compactly
from .progress import Progress
from .select import conclude, new_incumbent, no_reserve
from .shortfall import MinimumShortfall, means_of, shortfall_curve
from .spending import Spending

MAX_SECONDS_FOR_A_FIGURE = 20  # to work out the budget that an error message suggests
LOCKS_SHARE = 0.2  # of the time left, for joining the locked-in units
ALL_TARGETS_SHARE = 0.3  # of the time left, for trying to meet every target
FIRST_STAGE_SHARE = 0.7  # of the time left for the first stage; the progress bar then stands there
CURVE_SHARE = 0.2  # of the time left, for the curve of shortfall against budget
MAX_CURVE_SECONDS = 30  # and no more than this
ECONOMY_SHARE = 0.5  # of the time, for holding as much at a lower cost, where the first stage ignores some prices
WORTH_RESUMING = 0.1  # of the time so far, if the chart leaves as much


@dataclass
class BestCoverage:
    result: Result  # its bound is on the cost of meeting this much weight
    budget: float
    weight_met: float
    weight_bound: float  # no reserve within the budget meets more
    before: BestCoverage | None = None  # the first stage, where a part of the budget was kept for a compact shape

    @property
    def status(self) -> str:
        if self.before is not None:
            return self.result.status if self.before.status == "optimal" else "feasible"
        return self.result.status if self.weight_met >= self.weight_bound else "feasible"

    @property
    def gap(self) -> float:
        """The gap on the weight of the targets met; once that is proven, on the cost."""
        if self.before is not None:
            return max(self.before.gap, self.result.gap)
        return gap_percent(self.weight_bound, self.weight_met) or self.result.gap

    def summary(self, brief: bool = False) -> str:
        result = self.result
        text = tr(
            "{means}, the reserve meets {met:,} of {count:,} {count:target|targets}. It has {extent} and costs {cost}.",
            means=means_of(self.budget, result.problem),
            met=result.species_met,
            count=result.species_count,
            extent=result.extent(),
            cost=(spoken if brief else result_figure)(result.land_cost),
        )
        return f"{text} {self.certainty(brief)}"

    def certainty(self, brief: bool = False) -> str:
        result = self.result
        if self.before is not None:
            return after_spending(self.before, self.before.certainty(), result, brief)
        if self.weight_met < self.weight_bound and brief:
            more = percent_up(100 * (self.weight_bound / self.weight_met - 1)) if self.weight_met else ""
            sure = tr("Another reserve may meet more targets, but at most {more} more.", more=more)
            return sure if more else tr("Another reserve may meet more targets.")
        if self.weight_met < self.weight_bound:
            sure = tr(
                "That is not proven to be the maximum: their weight is {met}, and no reserve can exceed {bound}.",
                met=result_figure(self.weight_met),
                bound=upper_bound_figure(self.weight_bound),
            )
        elif result.proven:
            sure = tr("It is proven that no reserve meets more targets, or as many at a lower cost.")
        elif brief:
            sure = tr("It is proven that no reserve meets more targets, though one may meet as many at a lower cost.")
        else:
            sure = tr(
                "It is proven that no reserve meets more targets; none meets as many for less than {bound}.",
                bound=lower_bound_figure(result.bound),
            )
        return sure


def open_weights(problem: Problem, weights: Values | None) -> Values:
    """The weights of the species that have a target."""
    weights = (np.ones(len(problem.targets.required)) if weights is None else np.asarray(weights, float)) * (
        problem.targets.required > 0
    )
    if not weights.any():
        raise InputError("No species has both a target and a weight above zero. Check the target and the weights.")
    return weights


def maximise_coverage(
    problem: Problem, budget: float, weights: Values | None, settings: Settings, run: Run
) -> BestCoverage:
    """The budget may be infinite, where the problem's limits have a maximum."""
    if problem.constraint(Compactness):
        first, result = spend_compactly(maximise_coverage, problem, budget, weights, settings, run)
        asked = open_weights(problem, weights)
        return BestCoverage(result, budget, float(asked[result.met].sum()), float(asked.sum()), first)
    with _open(problem, budget, weights, False, settings, run) as stages:
        stages.first(stages.run.stage(last=FIRST_STAGE_SHARE), FIRST_STAGE_SHARE)
        spending, result = stages.spending, stages.second()
    weight = float(spending.weights[result.met].sum())
    bound = weight if stages.maximum.proven else max(spending.total - stages.maximum.bound, weight)
    return BestCoverage(result, budget, weight, bound)


def minimise_shortfall(
    problem: Problem, budget: float, weights: Values | None, settings: Settings, run: Run
) -> MinimumShortfall:
    if problem.constraint(Compactness):
        first, result = spend_compactly(minimise_shortfall, problem, budget, weights, settings, run)
        short = float(first.weights @ (problem.shortfalls(result.core) * ~result.met))
        return MinimumShortfall(result, budget, first.weights, short, 0.0, first.curve, first)
    with _open(problem, budget, weights, True, settings, run) as stages:
        whole, spending, maximum = stages.run, stages.spending, stages.maximum
        seconds = min(CURVE_SHARE * whole.remaining, MAX_CURVE_SECONDS) if budget < np.inf else 0
        share = 1 - ECONOMY_SHARE * stages.ignores_prices
        stages.first(whole.stage(share * (whole.remaining - seconds), last=FIRST_STAGE_SHARE), 1)
        curve = shortfall_curve(spending, budget, maximum, whole.stage(seconds, FIRST_STAGE_SHARE, FIRST_STAGE_SHARE))
        result = stages.second()
    return MinimumShortfall.of(result, spending, budget, maximum, curve)


@contextmanager
def _open(
    problem: Problem, budget: float, weights: Values | None, counts_progress: bool, settings: Settings, run: Run
) -> Iterator[_Stages]:
    weights = open_weights(problem, weights)
    usable_islands(problem)
    run = run.stage(settings.time_limit)
    with Solver(settings.solver, run, settings.seed, settings.threads) as solver:
        solver.backend(run)
        yield _Stages(Spending(problem, weights, counts_progress, settings, solver), budget, run)


class _Stages:
    def __init__(self, spending: Spending, budget: float, run: Run) -> None:
        self.spending, self.problem, self.run = spending, spending.problem, run
        self.budget, self.limit = budget, spending.limit(budget)
        self.first_stage, self.maximum = spending.first_stage(budget)
        self.maximum.on_change = lambda incumbent, new_best: self._log() if new_best else None
        self.affordable: Mask | None = None  # a reserve that does something, however little
        self.economical: Mask | None = None  # one that holds as much as the best, for less
        self.bound_for_all = 0.0  # on the cost of doing all that can be done

    def first(self, run: Run, share: float) -> None:
        """First stage: minimise the weight missed, with this share of the remaining time."""
        spending, maximum, refusal = self.spending, self.maximum, None
        if self.problem.units.locked_in.any() or self.problem.handlers_with(Minimums):
            locks_alone = spending.plainly(0 * self.problem.targets.required)
            make_feasible(locks_alone, False, spending.solver, run)  # says why, if they cannot be joined
            refusal = self._afford(maximum, [locks_alone], run.stage(LOCKS_SHARE * run.remaining, last=0))
            if isinstance(refusal, NoReserveError):
                raise refusal
        stage = run.stage(ALL_TARGETS_SHARE * run.remaining, last=ALL_TARGETS_SHARE)
        everything = spending.cheapest(spending.plainly(spending.best_targets), stage, self.limit)
        self.bound_for_all = everything.bound
        maximum.offer(everything.best)
        if everything.rules_out(self.limit) and spending.total and not spending.counts_progress:
            maximum.prove(float(spending.weights[spending.weights > 0].min()))
        spending.solve(
            self.first_stage, maximum, run.stage(share * run.remaining, ALL_TARGETS_SHARE), [everything.best]
        )
        if maximum.best is not None and not maximum.best.any():
            refusal = self._afford(maximum, self._single_targets(), self.run.stage(first=FIRST_STAGE_SHARE))
        if refusal is not None and (maximum.best is None or not maximum.best.any()):
            raise refusal
        if maximum.best is None:
            raise no_reserve(self.problem, maximum, run)

    def second(self) -> Result:
        """Second stage: minimise the cost.

        Where the shortfall is not proven, the time goes to the first stage instead.
        """
        spending, maximum, stage = self.spending, self.maximum, self.run.with_overtime().stage(first=FIRST_STAGE_SHARE)
        if self.ignores_prices and not spending.does_all(maximum.best):
            self._economise(stage.stage(stage.remaining * (ECONOMY_SHARE if maximum.proven else 1)))
        if spending.counts_progress and stage.remaining > WORTH_RESUMING * self.run.elapsed:
            spending.solve(self.first_stage, maximum, stage, [maximum.best])
        problem, cheapest = spending.second_stage(self.budget, maximum)
        best, is_trace = maximum.best, cheapest.value(np.zeros(problem.size, bool)) < np.inf
        if is_trace:  # no solve can tell so little from nothing, so what was found stands, with its cost unproven
            best = np.asarray(best if self.affordable is None else self.affordable)
            held = self.problem.secured(best)
            problem = spending.preferred.with_targets(np.minimum(held, spending.best_targets))
            cheapest = new_incumbent(problem, spending.settings)
        progress = Progress(self.run, self.problem)
        cheapest.on_change = progress.changed
        cheapest.offer(best)
        cheapest.offer(self.economical)
        if spending.does_all(best) and spending.preferred.constraint(WeighsCost) is None:
            cheapest.prove(self.bound_for_all)
        if (maximum.proven or not spending.counts_progress) and not is_trace:
            spending.solve(problem, cheapest, stage, [best])
        if cheapest.bound > 0 or not self.ignores_prices:
            progress.flush()
        if not spending.counts_progress:
            met = self.problem.met(np.asarray(maximum.best if cheapest.best is None else cheapest.best))
            problem = spending.preferred.with_targets(spending.best_targets * met)
        result = conclude(self.problem, problem, spending.settings, cheapest, spending.solver, progress)
        return replace(result, problem=spending.preferred, counts_progress=spending.counts_progress)

    @property
    def ignores_prices(self) -> bool:
        """Whether the first stage has no reason to take cheap land, or preferred land."""
        return self.budget == np.inf or self.spending.preferred.constraint(WeighsCost) is not None

    def _economise(self, run: Run) -> None:
        """Hold as much of each target at a lower cost. That proves nothing, but suits the searches for large layers."""
        spending, best = self.spending, np.asarray(self.maximum.best)
        held = np.minimum(self.problem.secured(best), spending.best_targets)
        problem = spending.holding(held if spending.counts_progress else held * self.problem.met(best), self.budget)
        incumbent = new_incumbent(problem, spending.settings)
        incumbent.on_change = lambda own, new_best: self._show(own.best) if new_best else None
        spending.solve(problem, incumbent, run, [best])
        self.economical = incumbent.best
        self.maximum.offer(incumbent.best)

    def _show(self, best: Mask | None) -> None:
        if best is not None:
            self.run.monitor.improved(self.problem.footprint.reserve(best), self.problem.cost_of(best), 0.0)

    def _single_targets(self) -> Iterator[Problem]:
        """A problem for each target alone, or for any progress toward it; first those that could cost the least."""
        problem, amounts, weights = self.problem, self.problem.targets.amounts, self.spending.weights
        price, targets = np.full(len(weights), np.inf), problem.targets.required.copy()
        np.minimum.at(price, row_of_entries(amounts), problem.cost[amounts.indices] / amounts.data)
        if self.spending.counts_progress:
            np.minimum.at(targets, row_of_entries(amounts), amounts.data)
        counted = np.flatnonzero(weights)
        for species in counted[np.argsort(price[counted] * targets[counted], kind="stable")]:
            yield self.spending.plainly(targets * (np.arange(len(weights)) == species))

    def _afford(self, maximum: Incumbent, options: Iterable[Problem], run: Run) -> ReserveError | None:
        """Offer a reserve for one of these problems. Failing that, give an error that says what budget would do."""
        minimum, proven, run = np.inf, True, run.stage(MAX_SECONDS_FOR_A_FIGURE)
        for problem in options:
            if run.remaining <= 0 and minimum < np.inf:
                proven = False
                break
            incumbent = self.spending.cheapest(problem, run, minimum, enough=self.limit)
            if incumbent.best is not None and incumbent.cost <= self.limit:
                maximum.offer(incumbent.best)
                self.affordable = incumbent.best
                return None
            minimum, proven = (
                min(minimum, incumbent.cost),
                proven and (incumbent.bound == np.inf or incumbent.rules_out(self.limit)),
            )
        proven = proven or (maximum.proven and not self.spending.counts_progress)  # whose tolerance could hide a trace
        if minimum == np.inf:
            if proven and limits_of(self.problem):
                return NoReserveError(
                    "It is proven that no reserve can keep to the limits and do anything for the targets."
                )
            if proven:
                return NoReserveError("No budget can meet a target under these constraints.")
            return TimeLimitError("No valid reserve was found in time, though one may exist. Raise the time limit.")
        figures = {
            "budget": figure(self.budget),
            "minimum": upper_bound_figure(minimum),
            "aim": tr("reach the minimums")
            if self.problem.handlers_with(Minimums)
            else tr("hold and join {units}", units=kept_units(self.problem))
            if self.problem.units.locked_in.any()
            else tr("hold any of the species")
            if self.spending.counts_progress
            else tr("meet any target"),
        }
        if proven:
            text = tr("The budget of {budget} is too small to {aim}. A budget of {minimum} is enough.")
        else:
            text = tr(
                "Time ran out before a way was found to {aim} within the budget of {budget}, though one may exist. "
                "A budget of {minimum} is enough; or raise the time limit."
            )
        if locked := float(self.problem.cost[self.problem.units.locked_in].sum()):
            figures["locked"] = result_figure(locked)
            text += " " + tr("The locked-in units alone cost {locked}, which counts toward the budget.")
        return (NoReserveError if proven else TimeLimitError)(text, **figures)

    def _log(self) -> None:
        spending, seconds = self.spending, self.run.elapsed
        self._show(self.maximum.best)
        missed, minimum = spending.missed(self.maximum), spending.min_missed(self.maximum)
        if spending.counts_progress:
            text = tr("{seconds:.1f} s: shortfall {best}, at least {bound}")
            now, bound = rounded(missed + spending.hopeless, 6), rounded(minimum + spending.hopeless, 6)
        else:
            text = tr("{seconds:.1f} s: weight met {best}, at most {bound}")
            now, bound = result_figure(spending.total - missed), upper_bound_figure(spending.total - minimum)
        self.run.log(text, seconds=seconds, best=now, bound=bound)
