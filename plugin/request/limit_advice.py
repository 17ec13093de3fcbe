"""Where limits leave no reserve: the few that conflict, and a value for each that would work.

Every claim rests on a trial of the planner's own question. A set of bounds is called a conflict only where a trial has
proved that it has no reserve, and a value is offered only where a trial has found one with it.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Values, row_sums
from ..core.constraints.limits import limits_of, with_limits
from ..core.constraints.zones import Zoning
from ..core.model.limit import Bound, Limit
from ..core.model.problem import Problem
from ..core.words import figure, fill, listing, rounded, tr

SECONDS = 40  # for all trials together; after that, what is known is said
FIRST_SECONDS = 10  # for a trial that the advice depends on
STEP_SECONDS = 2  # for one that only brings a value nearer to what was asked
MAX_STEPS = 7  # of bisection, for each value
MAX_OFFERS = 4
DIGITS = 3  # significant ones, of a value that is offered


class Verdict(NamedTuple):
    reserve: Array | None = None  # the land of one that was found; with zones, its plan
    is_impossible: bool = False


Trial = Callable[[Problem, float], Verdict]  # within so many seconds


class Side(NamedTuple):
    """The minimum or the maximum of one limit: what the planner can change."""

    number: int
    name: str  # "minimum" or "maximum"


class LimitAdvice:
    def __init__(self, problem: Problem, trial: Trial) -> None:
        self.problem, self.limits, self._trial = problem, limits_of(problem), trial
        every = (Side(number, name) for number in range(len(self.limits)) for name in ("minimum", "maximum"))
        self.sides = [side for side in every if self._bound(side) is not None]
        self._deadline = time.monotonic() + SECONDS
        self.unlimited = self._only([]).reserve  # None where the limits are not the only obstacle

    def _bound(self, side: Side) -> Bound:
        return getattr(self.limits[side.number], side.name)

    def _changed(self, bounds: dict[Side, Bound | None], seconds: float) -> Verdict:
        limits = list(self.limits)
        for side, bound in bounds.items():
            limit = limits[side.number]
            limits[side.number] = (
                replace(limit, minimum=bound) if side.name == "minimum" else replace(limit, maximum=bound)
            )
        seconds = min(seconds, self._deadline - time.monotonic())
        return self._trial(with_limits(self.problem, limits), seconds) if seconds > 0 else Verdict()

    def _only(self, kept: Sequence[Side], seconds: float = FIRST_SECONDS) -> Verdict:
        return self._changed({side: None for side in self.sides if side not in kept}, seconds)

    def conflict(self) -> list[Side]:
        """Bounds that have no reserve together, by a deletion filter that tries to drop many at once."""
        kept, size = self.sides, max(len(self.sides) // 2, 1)
        while True:
            for part in [kept[start : start + size] for start in range(0, len(kept), size)]:
                rest = [side for side in kept if side not in part]
                if rest and self._only(rest, STEP_SECONDS).is_impossible:
                    kept = rest
            if size == 1:
                return kept
            size //= 2

    def explanation(self, conflict: list[Side]) -> str:
        named = "; ".join(map(self._named, conflict))
        text = tr(
            "{count:This limit leaves|These limits conflict, and leave} no reserve: {limits}.",
            count=len(conflict),
            limits=named,
        )
        return " ".join([text, *filter(None, map(self._plain_reason, conflict))])

    def _named(self, side: Side) -> str:
        limit = self.limits[side.number]
        alone = replace(limit, maximum=None) if side.name == "minimum" else replace(limit, minimum=None)
        sentence = alone.sentence()
        return f"{sentence[0].lower()}{sentence[1:-1]} ({_source(limit, side)})"

    def _plain_reason(self, side: Side) -> str:
        limit, units = self.limits[side.number], self.problem.units
        counted, (low, high) = limit.counted(units.existing), limit.accepted()
        is_minimum = side.name == "minimum"
        totals = counted @ (self.problem.usable if is_minimum else units.locked_in).astype(float)
        broken = np.flatnonzero(totals < low if is_minimum else totals > high)
        if not len(broken) or self.problem.constraint(Zoning) is not None:  # the sums then depend on the zones
            return ""
        wholes = row_sums(limit.by_region())
        amounts = listing(
            f"{limit.region_names[at]}: " * bool(limit.regions)
            + f"{rounded(totals[at])}{limit.unit}"
            + f" ({rounded(100 * totals[at] / (wholes[at] or 1), DIGITS)} %)"
            for at in broken
        )
        if is_minimum:
            return tr("All the land that may be used has only {amounts}.", amounts=amounts)
        return tr("The existing and locked-in units alone have {amounts}.", amounts=amounts)

    def offers(self, conflict: list[Side]) -> list[str]:
        """A change to each bound that is enough by itself; failing that, one change to several."""
        found = []
        for side in conflict[:MAX_OFFERS]:
            reserve = self.unlimited if len(self.sides) == 1 else self._changed({side: None}, FIRST_SECONDS).reserve
            if reserve is not None and (value := self._nearest(side, reserve)) is not None:
                found.append(self._instruction(side, value))
        return found or self._together()

    def _together(self) -> list[str]:
        """Put back as many bounds as can be kept, and loosen the rest to what the reserve that is then found has."""
        reserve, kept = np.asarray(self.unlimited), list[Side]()
        for side in self.sides:
            if self._is_loosened(side, reserve):
                if (found := self._only([*kept, side], STEP_SECONDS).reserve) is None:
                    continue
                reserve = found
            kept.append(side)
        values = {side: self._reached(side, reserve) for side in self.sides if self._is_loosened(side, reserve)}
        self._deadline = max(self._deadline, time.monotonic() + FIRST_SECONDS)
        if not values or self._with(values, FIRST_SECONDS).reserve is None:
            return []
        return [tr(", and ").join(self._instruction(side, value) for side, value in values.items())]

    def _with(self, values: dict[Side, float], seconds: float) -> Verdict:
        bounds = {side: self._bound(side)._replace(value=value) for side, value in values.items()}
        return self._changed({s: b if b.value or s.name == "maximum" else None for s, b in bounds.items()}, seconds)

    def _totals(self, limit: Limit, reserve: Array) -> Values:
        if (zoning := self.problem.constraint(Zoning)) is not None:
            return row_sums(zoning.counted_by(self.problem, limit, reserve))
        return limit.counted(self.problem.units.existing) @ reserve.astype(float)

    def _is_loosened(self, side: Side, reserve: Array) -> bool:
        limit = self.limits[side.number]
        totals, (low, high) = self._totals(limit, reserve), limit.accepted()
        return bool((totals < low if side.name == "minimum" else totals > high).any())

    def _reached(self, side: Side, reserve: Array) -> float:
        """A round value of this bound that the reserve keeps to."""
        limit = self.limits[side.number]
        totals = self._totals(limit, reserve)
        if self._bound(side).is_percent:
            wholes = row_sums(limit.by_region())
            totals = 100 * totals[wholes > 0] / wholes[wholes > 0]
        return _outward(side, float(totals.min() if side.name == "minimum" else totals.max()))

    def _nearest(self, side: Side, reserve: Array) -> float | None:
        """By bisection, a value near the one that was asked with which a trial finds a reserve."""
        fails, works, is_tried = self._bound(side).value, self._reached(side, reserve), False
        for _ in range(MAX_STEPS):
            middle = _outward(side, (fails + works) / 2)
            if middle in (fails, works):
                break
            if (found := self._with({side: middle}, STEP_SECONDS).reserve) is None:
                fails = middle
            else:
                nearer, is_tried = self._reached(side, found), True
                gains = nearer != middle and self._with({side: nearer}, STEP_SECONDS).reserve is not None
                works = nearer if gains else middle
        self._deadline = max(self._deadline, time.monotonic() + FIRST_SECONDS * (not is_tried))
        return works if is_tried or self._with({side: works}, FIRST_SECONDS).reserve is not None else None

    def _instruction(self, side: Side, value: float) -> str:
        limit = self.limits[side.number]
        shown = figure(value).replace(",", "") + " %" * self._bound(side).is_percent
        text = tr("lower {bound} to {value}") if side.name == "minimum" else tr("raise {bound} to {value}")
        if limit.row is None:
            own = tr("the minimum share of the land") if side.name == "minimum" else tr("the maximum share of the land")
            return f"{fill(text, bound=own, value=shown)} ({_source(limit, side)})"
        column = "at_least" if side.name == "minimum" else "at_most"
        own = tr("'{column}' in row {line} of the table of limits", column=column, line=limit.row)
        return f"{fill(text, bound=own, value=shown)} (LIMIT_TABLE)"


def _source(limit: Limit, side: Side) -> str:
    if limit.row is None:
        return "AREA_AT_LEAST" if side.name == "minimum" else "AREA_AT_MOST"
    return tr("row {line} of the table", line=limit.row)


def _outward(side: Side, value: float) -> float:
    """Rounded to a few digits, in the direction that loosens the bound."""
    if value <= 0:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(value)) + 1 - DIGITS)
    steps = round(value / step, 8)
    return float(f"{(math.floor(steps) if side.name == 'minimum' else math.ceil(steps)) * step:.12g}")
