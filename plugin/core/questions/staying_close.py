"""The price of staying close to an earlier plan: how much more an updated reserve costs than a fresh one."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..arrays import Mask
from ..constraints.compactness import Compactness
from ..constraints.zones import Zoning
from ..model.problem import Problem
from ..result import Result
from ..run import Run
from ..words import count_units, percent_up, spoken, tr
from .select import select
from .zones import select_zones

MIN_SECONDS = 5  # for the fresh solve; a meeting waits for no more
TIME_FACTOR = 2  # or so many times as long as the update took


@dataclass
class Price:
    updated: Result
    fresh: Result
    earlier: Mask
    is_compact: bool  # the planner's plan; the fresh one never is

    @property
    def at_least(self) -> float:
        extra = self.updated.cost - self.fresh.cost
        return extra if extra > self.updated.problem.cost_precision().tolerance(self.updated.cost) else 0.0

    @property
    def at_most(self) -> float:
        return self.at_least if self.fresh.proven else max(self.updated.cost - self.fresh.bound, self.at_least)

    def summary(self) -> str:
        fresh, cost = self.fresh, self.updated.cost
        if self.at_least:
            said = [
                tr(
                    "The price of staying close: a fresh plan saves {saving} ({share} %), but changes {units}.",
                    saving=spoken(self.at_least),
                    share=spoken(float(f"{100 * self.at_least / cost:.2g}")),
                    units=count_units(int((fresh.selected != self.earlier).sum())),
                )
            ]
            said += [tr("It need not be compact.")] * self.is_compact
        elif fresh.proven:
            said = [tr("Staying close costs nothing: no fresh plan is cheaper.")]
        else:
            said = [tr("The price of staying close: a short search found no cheaper fresh plan.")]
        if self.at_most > self.at_least:
            said.append(tr("None can save more than {share}.", share=percent_up(100 * self.at_most / cost)))
        if abs(cost - self.updated.land_cost) > self.updated.problem.cost_precision().tolerance(cost):
            said.append(tr("That counts any boundary penalty and preference."))
        return " ".join(said)


def price_of_staying_close(updated: Result, earlier: Mask, problem: Problem, run: Run) -> Price:
    """`problem` is what a fresh solve would be given."""
    seconds = min(max(MIN_SECONDS, TIME_FACTOR * updated.seconds), updated.settings.time_limit)
    settings, plain = replace(updated.settings, time_limit=seconds), problem.without(Compactness)
    if plain.constraint(Zoning) is None:
        fresh = select(plain, settings, run, quiet=True, start=updated.selected)
    else:
        fresh = select_zones(plain, settings, run)
    return Price(updated, fresh, earlier, problem.constraint(Compactness) is not None)
