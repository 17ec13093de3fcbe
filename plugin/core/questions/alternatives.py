"""Several near-best reserves that really differ."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Indices, Mask
from ..model.problem import Problem
from ..model.settings import Settings
from ..result import Result
from ..run import Run
from ..tolerances import PROOF_TOLERANCE
from ..words import figure, result_figure, spoken, tr
from .family import BEST_SHARE, Family, Variant, open_family

COLUMNS = [("reserve", int), ("cost", float), ("bound", float), ("units", int), ("new_units", int), ("status", str)]


@dataclass
class Alternatives:
    """Several reserves that differ.

    Each reserve is the cheapest that differs enough from all before it; its bound and status say how surely.
    """

    reserves: list[Result]
    asked: int
    within: float
    exhausted: bool  # it is proven that there is no further one

    @property
    def status(self) -> str:
        complete = self.exhausted or len(self.reserves) == self.asked
        return "optimal" if complete and all(reserve.proven for reserve in self.reserves) else "feasible"

    @property
    def frequency(self) -> Indices:
        """In how many of the reserves each unit is."""
        return np.sum([reserve.selected for reserve in self.reserves], axis=0)

    def rows(self) -> list[list[object]]:
        first = self.reserves[0].selected
        return [
            [n, r.cost, r.bound, r.unit_count, int((r.selected & ~first).sum()), r.status]
            for n, r in enumerate(self.reserves, 1)
        ]

    def summary(self, brief: bool = False) -> str:
        count, always = len(self.reserves), int((self.frequency == len(self.reserves)).sum())
        text = tr(
            "Reserves found within {within} % of the best cost, {cost}: {count}. {count:It uses|They use} {ever:,} "
            "{ever:unit|units} in all, of which {always:,} {always:is|are} in every one.",
            within=figure(self.within),
            cost=(spoken if brief else result_figure)(self.reserves[0].cost),
            count=count,
            ever=int((self.frequency > 0).sum()),
            always=always,
        )
        return f"{text} {self.shortfall()}".strip()

    def shortfall(self) -> str:
        if len(self.reserves) == self.asked:
            return ""
        if self.exhausted:
            return tr(
                "That is fewer than the {asked} asked for: no other reserve this cheap differs enough from these. "
                "Raise the maximum extra cost, or lower the minimum difference.",
                asked=self.asked,
            )
        return tr(
            "That is fewer than the {asked} asked for: the search stopped at its time limit or gap, and more may "
            "exist.",
            asked=self.asked,
        )


def find_alternatives(
    problem: Problem,
    settings: Settings,
    run: Run,
    count: int,
    within: float,
    difference: float,
    share: bool = True,
    start: Mask | None = None,
) -> Alternatives:
    """Find reserves that differ.

    A reserve must drop `difference` percent of each earlier one's units, not counting those that all must have.
    """
    exhausted = False
    with open_family(problem, settings, run, share) as family:
        whole, portion = family.run, max(BEST_SHARE, 2 / (count + 1))
        best = family.solve_best(start, whole.stage(portion * whole.remaining, last=1 / count))
        reserves, patience = [family.result(best)], 1
        _note(reserves, family, difference)
        while len(reserves) < count and whole.remaining > 0:
            done, max_cost = len(reserves), reserves[0].cost * (1 + within / 100)
            seconds = patience * 2 * whole.remaining / (count - done + 1)
            starts = [reserves[-1].core, reserves[0].core][:done]
            variant = Variant(min_cost=reserves[-1].bound, max_cost=max_cost, starts=starts)
            outcome = family.solve(variant, whole.stage(seconds, done / count, (done + 1) / count))
            if not outcome.incumbent.admitted:
                exhausted, patience = outcome.impossible, 2 * patience
                if outcome.incumbent.closed or run.failures:
                    break
                continue
            if not best.incumbent.closed and best.incumbent.offer(outcome.incumbent.best):
                run.log("That is cheaper than the first, so it takes its place, and the others must differ from it.")
                reserves, outcome, family.limits = [], best, ()
                family.rebuild(family.problem)
            reserves.append(family.result(outcome))
            _note(reserves, family, difference)
        family.say_what_became_of(start, reserves[0])
    return Alternatives(reserves, count, within, exhausted)


def _note(reserves: list[Result], family: Family, difference: float) -> None:
    """Log the latest reserve, and make all later ones differ from it."""
    last, problem = reserves[-1], family.problem
    text = tr("Reserve {number}: cost {cost}, {status}.")
    family.run.log(text, number=len(reserves), cost=result_figure(last.cost), status=last.status)
    units = last.selected & ~problem.units.locked_in & ~problem.irreplaceable()
    family.limit(units, int(units.sum()) - max(int(np.ceil(units.sum() * difference / 100 - PROOF_TOLERANCE)), 1))
