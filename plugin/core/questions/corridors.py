"""The cheapest corridors between the areas, and what a smaller or a larger detour would cost."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..constraints.detour import Detour
from ..errors import NoReserveError, TimeLimitError
from ..model.check import faults
from ..model.problem import Problem
from ..model.settings import Settings
from ..result import Result
from ..run import Run, Silent
from .select import select

DETOURS = (0, 10, 25, 50, 100, 200)  # percent; the chart has these, the planner's own, and no limit
CURVE_SHARE = 0.25  # of the time limit
MAX_CURVE_SECONDS = 30  # and no more than this
CURVE_GAP = 1.0  # percent: less than a chart can show


class DetourPoint(NamedTuple):
    max_detour: float | None  # None for the cheapest tree
    detour: float  # the largest that its reserve has
    cost: float
    bound: float
    status: str
    chosen: bool


@dataclass
class Corridors:
    result: Result
    curve: list[DetourPoint]


def design_corridors(problem: Problem, settings: Settings, run: Run) -> Corridors:
    """The chart comes first, from the strictest rule to none, since each reserve is a start for the next."""
    whole, own = run.stage(settings.time_limit), problem.constraint(Detour)
    asked, found = np.inf if own is None else own.percent, dict[float, Result]()
    others = [percent for percent in (*DETOURS, np.inf) if percent != asked]
    chart = whole.stage(min(CURVE_SHARE * whole.remaining, MAX_CURVE_SECONDS), last=CURVE_SHARE)
    for number, percent in enumerate(others):
        if chart.remaining > 0:
            brief, stage = (
                replace(settings, gap=max(settings.gap, CURVE_GAP)),
                Run(Silent(chart), chart.remaining / (len(others) - number)),
            )
            start = found[max(found)].core if found else None
            with suppress(NoReserveError, TimeLimitError):
                found[percent] = select(_with_detour(problem, percent), brief, stage, quiet=True, start=start)
    valid = (one.core for one in sorted(found.values(), key=lambda one: one.cost) if not faults(problem, one.core))
    result = select(problem, settings, whole.stage(first=CURVE_SHARE), start=next(valid, None))
    found[asked] = result
    return Corridors(result, [_point(problem, percent, found, asked) for percent in sorted(found)])


def _with_detour(problem: Problem, percent: float) -> Problem:
    rule = replace(problem.constraint(Detour) or Detour(0), percent=percent)
    return problem.without(Detour).with_constraints(*[rule] * (percent < np.inf))


def _point(problem: Problem, percent: float, found: dict[float, Result], asked: float) -> DetourPoint:
    """A reserve for a stricter rule keeps this one too, and a bound for a looser one holds here too."""
    stricter = (one for other, one in found.items() if other <= percent)
    best = found[asked] if percent == asked else min(stricter, key=lambda one: one.cost)
    bound = min(max(one.bound for other, one in found.items() if other >= percent), best.cost)
    detour = max((route.detour for route in replace(best, problem=problem).movement.routes), default=0.0)
    status = "optimal" if found[percent].proven else "feasible"
    return DetourPoint(
        None if percent == np.inf else float(percent), detour, best.cost, bound, status, percent == asked
    )
