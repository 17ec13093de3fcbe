"""Limits: the sum of a column over the reserve lies between a minimum and a maximum, on the layer or in regions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..model.handler import Handler
from ..model.inputs import Inputs
from ..model.limit import AREA, Bound, Limit
from ..model.problem import Constraint, Problem, Suggestion
from ..option_groups import COMPARE, CONSTRAINED, EXACT_QUICK_OR_TWO_STAGE, group
from ..options import Number, TableOption
from ..words import listing, rounded, tr
from .limit_sums import Minimums, sum_handlers

METHODS = (*EXACT_QUICK_OR_TWO_STAGE, "set_cover")
MAX_DESCRIBED = 6  # limits in the report's opening words; its table has all of them


@dataclass(frozen=True, eq=False)
class Limits(Constraint):
    limits: tuple[Limit, ...]

    priority = Minimums.priority
    options = group(
        Number(
            "AREA_AT_LEAST",
            "Minimum share of the land (percent)",
            "The reserve must cover at least this much of the layer's area, existing reserves included.",
            0.0,
            maximum=100,
        ),
        Number(
            "AREA_AT_MOST",
            "Maximum share of the land (percent)",
            "The reserve may cover at most this much of the layer's area, existing reserves included. To do the best "
            "for the targets with that land, use 'Spend a budget', which then needs no budget.",
            100.0,
            maximum=100,
        ),
        TableOption(
            "LIMIT_TABLE",
            "Table of limits",
            "A row for each limit, with the columns 'field', 'at_least' and 'at_most'. The field is a numeric one, or "
            "area (km²), units or cost. A value such as 10% is a share of the total. A field named in the column "
            "'within' makes the limit hold in each of its regions, or only in the one named in 'region'. "
            "Write new in the column 'counts' to leave out existing reserves. With zones, a column 'zone' "
            "may name one.",
        ),
        questions=CONSTRAINED | COMPARE,
        methods=METHODS,
    )

    @classmethod
    def read(cls, inputs: Inputs) -> Limits | None:
        minimum, maximum = inputs["AREA_AT_LEAST"], inputs["AREA_AT_MOST"]
        if minimum > maximum:
            raise InputError(
                "{minimum} is above {maximum}. Lower the first, or raise the second.",
                minimum=inputs.title("AREA_AT_LEAST"),
                maximum=inputs.title("AREA_AT_MOST"),
            )
        limits = inputs.limits("LIMIT_TABLE") if inputs.given("LIMIT_TABLE") else []
        if minimum or maximum < 100:
            bounds = Bound(minimum, True) if minimum else None, Bound(maximum, True) if maximum < 100 else None
            limits = [Limit(AREA, inputs.shapes.unit_areas, *bounds), *limits]
        return cls(tuple(limits)) if limits else None

    def handlers(self, problem: Problem) -> Iterator[Handler]:
        values = sp.vstack([limit.counted(problem.units.existing) for limit in self.limits]).tocsr()
        return sum_handlers(values, *np.concatenate([limit.accepted() for limit in self.limits], axis=1))

    def in_set_cover(self, problem: Problem) -> Limits:
        return self

    def describe(self, inputs: Inputs) -> str:
        if len(self.limits) > MAX_DESCRIBED:
            return tr("It must keep to {count:,} limits, which are listed below.", count=len(self.limits))
        return " ".join(limit.sentence() for limit in self.limits)

    def relaxations(self) -> Iterator[Suggestion]:
        """Where the limits are the only obstacle, `request/limit_advice.py` finds values that work."""
        yield Suggestion(tr("remove the limits (AREA_AT_LEAST, AREA_AT_MOST, LIMIT_TABLE)"), None)

    def log_notes(self, problem: Problem, inputs: Inputs) -> None:
        for limit in self.limits:
            low, high = limit.asked()
            spans = (
                f"{name}: " * bool(name) + _span(minimum, maximum) + limit.unit
                for name, minimum, maximum in zip(limit.region_names, low, high)
            )
            inputs.run.log("{limit} That is {amounts}.", limit=limit.sentence(), amounts=listing(spans))


def _span(minimum: float, maximum: float) -> str:
    if maximum == np.inf:
        return tr("at least {minimum}", minimum=rounded(minimum))
    if not minimum:
        return tr("at most {maximum}", maximum=rounded(maximum))
    return tr("{low} to {high}", low=rounded(minimum), high=rounded(maximum))


def limits_of(problem: Problem) -> Sequence[Limit]:
    return () if (found := problem.constraint(Limits)) is None else found.limits


def with_limits(problem: Problem, limits: Sequence[Limit]) -> Problem:
    """The same problem with other limits, of which those with no bound left are dropped."""
    kept = tuple(limit for limit in limits if limit.minimum or limit.maximum)
    return problem.without(Limits).with_constraints(*[Limits(kept)] * bool(kept))
