"""How good an existing or drawn reserve is, and the least that makes it a valid one."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Mask
from ..constraints.search_area import SearchArea
from ..errors import InputError, NoReserveError
from ..model.problem import Problem, WeighsCost
from ..model.settings import Settings
from ..result import Result, gap_percent
from ..run import Run
from ..words import count_units, lower_bound_figure, named_units, percent_up, result_figure, spoken, tr
from .compact import select_reserve


@dataclass
class Evaluation:
    existing: Result  # describes the selection as it stands; it need not be valid
    completed: Result | None  # None where no valid reserve can hold it
    refusal: tuple[str, Problem] | None = None  # why not, and the problem that has none

    @property
    def status(self) -> str:
        return "impossible" if self.completed is None else self.completed.status

    @property
    def added(self) -> Mask:
        return (self.completed or self.existing).selected & ~self.existing.selected

    @property
    def added_cost(self) -> float | None:
        return None if self.completed is None else float(self.existing.problem.cost[self.added].sum())

    @property
    def added_bound(self) -> float | None:
        if self.completed is None or (self.completed.proven and not self.completed.compactness):
            return self.added_cost
        return max(self.completed.bound - self.existing.cost, 0)

    def summary(self, brief: bool = False) -> str:
        existing, say = self.existing, spoken if brief else result_figure
        text = tr(
            "The reserve has {extent}, costs {cost}, and meets {met:,} of {count:,} {count:target|targets}.",
            extent=existing.extent(),
            cost=say(existing.cost),
            met=existing.species_met,
            count=existing.species_count,
        )
        if broken := sum(not row.met for row in existing.limit_rows()):
            text += " " + tr("It breaks {count:,} {count:limit|limits}.", count=broken)
        if existing.problem.constraint(WeighsCost):
            text += " " + tr("The costs include the preference.")
        if self.completed is None:
            return f"{text} {tr('No valid reserve can hold all of it.')}"
        if not self.added.any():
            return f"{text} {tr('It is valid as it stands.')}"
        added = tr(
            "Adding {units}, at a cost of {cost}, makes it valid.",
            units=count_units(int(self.added.sum())),
            cost=say(self.added_cost or 0),
        )
        if self.completed.compactness:
            sure = self.completed.certainty(brief)
        else:
            sure = certainty_of_addition(self.added_cost or 0, self.added_bound or 0, self.completed.proven, brief)
        return f"{text} {added} {sure}"


def certainty_of_addition(cost: float, bound: float, proven: bool, brief: bool) -> str:
    """How sure it is that the land added to a reserve is the cheapest that will do."""
    if proven:
        return tr("That is proven to be the minimum.")
    if brief:
        return tr("A cheaper way may exist, but it would save {gap} at most.", gap=percent_up(gap_percent(cost, bound)))
    return tr("It cannot be done for less than {bound}.", bound=lower_bound_figure(bound))


def as_it_stands(problem: Problem, selected: Mask, settings: Settings, run: Run) -> Result:
    """Describes any selection, valid or not."""
    core = problem.footprint.core_within(selected)
    cost = float(problem.cost[selected].sum()) if problem.footprint.extends else problem.cost_of(selected)
    return Result(
        problem, settings, problem.targets.required, selected, cost, 0, False, "none", 0, [], run.warnings, core
    )


def evaluate(problem: Problem, selected: Mask, settings: Settings, run: Run) -> Evaluation:
    selected = selected | problem.units.existing
    if not selected.any():
        raise InputError(
            "The reserve to evaluate holds no planning unit. Check the field, or the polygons and their CRS."
        )
    forbidden = selected & problem.units.locked_out
    if forbidden.any():
        run.warn(
            "Locked out, but in the reserve, and kept there: {units}.",
            units=named_units(problem.units.names(forbidden)),
        )
    kept = problem.with_locks(locked_out=problem.units.locked_out & ~selected)
    if (area := kept.constraint(SearchArea)) is not None:
        kept = kept.with_replaced(area, SearchArea(area.inside | selected))
    kept = kept.pinned().with_locks(locked_in=problem.units.locked_in | selected)
    existing = as_it_stands(problem, selected, settings, run)
    try:
        return Evaluation(existing, select_reserve(kept, settings, run))
    except NoReserveError as error:
        return Evaluation(existing, None, (str(error), kept))
