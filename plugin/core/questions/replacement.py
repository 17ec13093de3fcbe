"""For each selected unit, how much more the best reserve costs without it.

The best reserve is settled first. Then every unit gets a quick estimate, by a search around the gap that it leaves. The
time that is left goes to solves, first for the units whose estimates are highest: those matter most, and fall most.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Mask, Values
from ..model.problem import Problem
from ..model.settings import Settings
from ..result import Result
from ..run import Run
from ..words import fill, tr
from .family import BEST_SHARE, Family, Outcome, Variant, open_family

MAX_SHARES = 3  # of the time left, for one solve: most need far less than one
TRIES = (
    1,
    8,
    40,
    150,
)  # in each pass of the search. Where the best reserve is proven, solves do better after the first.


@dataclass
class Replacements:
    """The extra cost of a reserve without each unit.

    The extra cost lies between `minimum` and `maximum`. The `estimate` is that of the cheapest change found.

    All are infinite where no reserve exists without the unit, and the last two where none was found. They are NaN for a
    unit that is locked in or not selected.
    """

    result: Result
    minimum: Values
    maximum: Values
    estimate: Values

    @property
    def status(self) -> str:
        return "feasible" if (self.minimum < self.maximum).any() or not self.result.proven else "optimal"

    @property
    def unreplaced(self) -> Mask:
        """The units for which no replacement was found, though one may exist."""
        return (self.estimate == np.inf) & (self.minimum < np.inf)

    def summary(self, brief: bool = False) -> str:
        parts = [
            self.result.summary(brief),
            tr(
                "Units that cannot be replaced: {impossible:,}. Units that can, at no cost: {free:,}.",
                impossible=int((self.minimum == np.inf).sum()),
                free=int((self.estimate == 0).sum()),
            ),
        ]
        if count := int(((self.minimum < self.maximum) & ~self.unreplaced).sum()):
            text = tr(
                "For {count:,} {count:unit|units}, the extra cost is an estimate, from the cheapest reserve found "
                "without the unit."
            )
            parts.append(fill(text, count=count))
        if count := int(self.unreplaced.sum()):
            parts.append(
                tr(
                    "For {count:,} {count:unit|units}, no replacement was found in time; raise the time limit.",
                    count=count,
                )
            )
        return " ".join(parts)

    def state(self, unit: int) -> str:
        if self.result.problem.units.locked_in[unit]:
            return "existing" if self.result.problem.units.existing[unit] else "locked"
        if self.minimum[unit] == np.inf:
            return "impossible"
        return "exact" if self.minimum[unit] == self.maximum[unit] else "range"


def replacement_costs(
    problem: Problem, settings: Settings, run: Run, share: bool = True, start: Mask | None = None
) -> Replacements:
    with open_family(problem, settings, run, share) as family:
        whole = family.run
        best = family.solve_best(start, whole.stage(BEST_SHARE * whole.remaining, last=BEST_SHARE))
        seconds, known = best.useful_seconds(), _Known(family, best)
        run.log("Now leaving out each selected unit in turn.")
        known.work(whole.stage(first=BEST_SHARE), seconds)
        result = family.result(best)
        family.say_what_became_of(start, result)
    shown = np.where(result.selected & ~result.problem.units.locked_in, 1, np.nan)
    known.add(result.core)
    maximum = shown * known.cost
    minimum = np.where(known.settled, maximum, shown * np.maximum(known.bound, result.bound))
    # Until the best reserve is proven, its own cost is a range too.
    minimum, maximum = np.maximum(minimum - result.cost, 0), np.maximum(maximum - result.bound, 0)
    figures = (minimum, maximum, np.maximum(np.minimum(known.extra, known.cost - result.cost), minimum))
    return Replacements(result, *(best.incumbent.precision.cleaned(values, result.cost) for values in figures))


class _Known:
    """For each unit, the cheapest reserve found without it, and a bound. One reserve often does without several."""

    def __init__(self, family: Family, best: Outcome) -> None:
        self.family, self.problem, self.best = family, family.problem, best.incumbent
        size = self.problem.size
        self.cost, self.bound = np.full(size, np.inf), np.where(self.problem.irreplaceable(), np.inf, self.best.bound)
        self.cutoff = self.cost.copy()  # the most that a cheaper reserve without the unit can cost
        self.extra = np.full(size, np.inf)  # over the best reserve of its day, since a later one could change alike
        self.cores, self.passes, self.closed = np.full(size, None), np.zeros(size, int), np.zeros(size, bool)
        self.best.offer(family.result(best).core)  # raises where there is none
        self.add(self.best.best)

    def add(self, core: Mask | None) -> None:
        """Record a reserve. If it is cheaper than the best, it takes its place."""
        if core is not None and (cost := self.best.value(core)) < np.inf:
            self.best.offer(core)
            without, spared = (
                ~self.problem.footprint.reserve(core),
                ~self.problem.footprint.reserve(np.asarray(self.best.best)),
            )
            better = without & (cost < self.cost)
            self.extra[without] = np.minimum(self.extra[without], cost - self.best.cost)
            self.extra[spared] = np.inf  # should one of these come in, what went before says nothing of it
            self.cutoff[better] = self.best.precision.cutoff(cost)
            self.cost[better], self.cores[better] = cost, np.array([np.packbits(core), None], object)[:1]

    @property
    def settled(self) -> Mask:
        return (self.bound > self.cutoff) | (self.bound == np.inf)

    def _core_without(self, unit: int) -> list[Mask]:
        return [] if self.cores[unit] is None else [np.unpackbits(self.cores[unit], count=self.problem.size) > 0]

    def work(self, run: Run, useful_seconds: float) -> None:
        """Narrow the ranges, in passes over the units that are still open."""
        family, problem = self.family, self.problem
        tries = TRIES[: family.share * (1 if self.best.closed else len(TRIES))]
        while run.remaining > 0 and not run.failures:
            core = np.asarray(self.best.best)
            units = np.flatnonzero(
                problem.footprint.reserve(core) & ~problem.units.locked_in & ~self.settled & ~self.closed
            )
            if not len(units):
                return
            done = int(self.passes[units].min())
            units = units[self.passes[units] == done]
            unit = int(units[np.argmax(self.extra[units])])
            self.passes[unit] += 1
            if done < len(tries):
                self.add(family.detour(core, unit, tries[done], run))
                continue
            seconds = max(MAX_SHARES * run.remaining / (len(units) + MAX_SHARES - 1), useful_seconds)
            variant = Variant(unit, min_cost=self.bound[unit], starts=[core, *self._core_without(unit)])
            incumbent = family.solve(variant, run.stage(seconds, *[run.spent] * 2)).incumbent
            self.bound[unit], self.closed[unit] = max(incumbent.bound, self.bound[unit]), incumbent.closed
            self.add(incumbent.best)
