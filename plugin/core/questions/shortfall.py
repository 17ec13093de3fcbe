"""The reserve with the minimum shortfall within a budget, and what other budgets would do."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Values
from ..constraints.limits import limits_of
from ..model.incumbent import Incumbent
from ..model.problem import Problem
from ..result import Result
from ..run import Run
from ..words import (
    figure,
    fill,
    lower_bound_figure,
    on_average,
    percent,
    percent_up,
    result_figure,
    rounded,
    spoken,
    tr,
)
from .compact import after_spending
from .spending import Spending

CURVE_COLUMNS = [("budget", float), ("shortfall", float), ("bound", float), ("held", float), ("met", int)]
CURVE_COLUMNS += [("status", str)]
OTHER_BUDGETS = ((0.75, 0.5, 0.25), (1.25, 1.5, 2))  # times the planner's; each starts from the one before
CURVE_GAP = 0.002  # of the total weight: less than a chart can show


class Point(NamedTuple):
    budget: float
    shortfall: float
    bound: float
    held: float  # percent of the total weight
    met: int
    status: str


def means_of(budget: float, problem: Problem) -> str:
    """What there was to spend, as the start of a sentence."""
    if budget == np.inf:
        return tr("Within the limits")
    text = (
        tr("With a budget of {budget} and within the limits") if limits_of(problem) else tr("With a budget of {budget}")
    )
    return fill(text, budget=figure(budget))


@dataclass
class MinimumShortfall:
    result: Result  # its bound is on the cost of falling no further short
    budget: float
    weights: Values
    shortfall: float
    shortfall_bound: float
    curve: list[Point]
    before: MinimumShortfall | None = None  # the first stage, where a part of the budget was kept for a compact shape

    @classmethod
    def of(
        cls, result: Result, spending: Spending, budget: float, maximum: Incumbent, others: dict[float, Incumbent]
    ) -> MinimumShortfall:
        problem, weights = spending.problem, spending.asked_weights
        found = {size: (one.best, one) for size, one in {**others, budget: maximum}.items() if one.best is not None}
        found[budget] = (result.core, maximum)
        points, best, bound = [], None, 0.0
        bounds = {size: spending.min_missed(one) + spending.hopeless for size, (_, one) in found.items()}
        for size in sorted(found):  # what a smaller budget can do, so can a larger; and the reverse for a bound
            own, incumbent = found[size]
            if best is None or size == budget or spending.shortfall(own) < spending.shortfall(best):
                best = own
            short = spending.shortfall(best)
            bound = short if incumbent.proven else min(max(bounds[other] for other in found if other >= size), short)
            met, status = int((problem.met(best) & (weights > 0)).sum()), "optimal" if bound == short else "feasible"
            points.append(Point(size, short, bound, 100 * (1 - short / weights.sum()), met, status))
        ours = next(point for point in points if point.budget == budget)
        return cls(result, budget, weights, ours.shortfall, ours.bound, points if budget < np.inf else [])

    @property
    def status(self) -> str:
        if self.before is not None:
            return self.result.status if self.before.status == "optimal" else "feasible"
        return self.result.status if self.shortfall <= self.shortfall_bound else "feasible"

    @property
    def gap(self) -> float:
        """The gap on the shortfall, in percent of the total weight; once that is proven, on the cost."""
        if self.before is not None:
            return max(self.before.gap, self.result.gap)
        return float(100 * (self.shortfall - self.shortfall_bound) / self.weights.sum()) or self.result.gap

    @property
    def weight_met(self) -> float:
        return float(self.weights[self.result.met].sum())

    @property
    def weight_bound(self) -> float:
        """An upper bound on the weight met. A reserve that met more would have a shortfall below the bound."""
        return float(self.weights.sum()) - self.shortfall_bound

    @property
    def average(self) -> str:
        return on_average(self.weights[self.result.problem.targets.required > 0])

    @property
    def share_held(self) -> float:
        return float(1 - self.shortfall / self.weights.sum())

    def progress(self) -> str:
        held = np.floor(100 * self.share_held)
        return tr("It holds {held} % of a target, {average}.", held=figure(held), average=self.average)

    def summary(self, brief: bool = False) -> str:
        result = self.result
        text = tr(
            "{means}, the reserve holds {held} % of a target {average}, and meets {met:,} of "
            "{count:,} in full{shortfall}. It has {extent} and costs {cost}.",
            means=means_of(self.budget, result.problem),
            held=figure(np.floor(1000 * self.share_held) / 10),
            average=self.average,
            met=result.species_met,
            count=result.species_count,
            shortfall="" if brief else tr(": a shortfall of {value}", value=rounded(self.shortfall)),
            extent=result.extent(),
            cost=(spoken if brief else result_figure)(result.land_cost),
        )
        return f"{text} {self.certainty(brief)}"

    def certainty(self, brief: bool = False) -> str:
        if self.before is not None:
            first = f"{self.before.progress()} {self.before.certainty()}"
            return after_spending(self.before, first, self.result, brief)
        if self.shortfall > self.shortfall_bound and brief:
            text = tr("Another reserve may do better, but would raise that average by {gap} percentage points at most.")
            return fill(text, gap=percent_up(self.gap).removesuffix(" %"))
        if self.shortfall > self.shortfall_bound:
            return tr(
                "That is not proven to be the minimum shortfall: none can be below {bound}, a gap of {gap} of all the "
                "targets' weight.",
                bound=rounded(self.shortfall_bound),
                gap=percent(self.gap),
            )
        if self.result.proven:
            return tr("It is proven that no reserve has a smaller shortfall, or the same shortfall at a lower cost.")
        if brief:
            return tr(
                "It is proven that no reserve has a smaller shortfall, though one may have the same at a lower cost."
            )
        return tr(
            "It is proven that no reserve has a smaller shortfall; none has the same for less than {bound}.",
            bound=lower_bound_figure(self.result.bound),
        )


def shortfall_curve(spending: Spending, budget: float, maximum: Incumbent, run: Run) -> dict[float, Incumbent]:
    """Short solves for other budgets, the most informative first. A cheaper reserve is offered to `maximum`."""
    found: dict[float, Incumbent] = {}
    starts, run = [maximum.best, maximum.best], run.firm()
    turns = [(side, times) for pair in zip(*OTHER_BUDGETS) for side, times in enumerate(pair)]
    turns = turns if 0 < budget < np.inf else []
    for number, (side, times) in enumerate(turns):
        if run.remaining <= 0 or (side and spending.does_all(starts[side])):
            continue
        problem, incumbent = spending.first_stage(times * budget)
        incumbent.gap = max(incumbent.gap, CURVE_GAP)
        incumbent.offer(starts[side])
        unsearched = incumbent.cost
        spending.solve(problem, incumbent, run.stage(run.remaining / (len(turns) - number)), [starts[side]])
        if run.remaining <= 0 and incumbent.cost == unsearched and not incumbent.closed:
            break  # cut short, it would show as a budget that buys nothing more
        found[times * budget] = incumbent
        starts[side] = starts[side] if incumbent.best is None else incumbent.best
        maximum.offer(incumbent.best)
    return found
