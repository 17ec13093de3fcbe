"""The reports on a budget, and on what to buy first."""

from __future__ import annotations

import numpy as np

from ..core.geometry.shapes import Shapes
from ..core.questions.budget import BestCoverage
from ..core.questions.phases import Phases
from ..core.questions.shortfall import MinimumShortfall
from ..core.words import spoken, tr
from .basemap import Class
from .charts import Series, line_chart
from .decision import first_sheet
from .maps import land_classes, role_classes
from .page import Cost
from .palette import ACCENT, ROLE_COLOURS, STEP_COLOURS, shades
from .reserve import describe_reserve, solver_matters
from .sections import Provenance, Report

MAX_STEPS = 12  # in the table for the committee


def _title(budget: float) -> str:
    return tr("Plan for a reserve within a budget") if budget < np.inf else tr("Plan for a reserve within limits")


def budget_report(found: BestCoverage, shapes: Shapes, provenance: Provenance) -> str:
    title = _title(found.budget)
    report = Report(title, provenance.goal.words, shapes, provenance)
    first_sheet(report, found.result, found.certainty(brief=True))
    describe_reserve(report, found.result)
    solver_matters(report, found.result, found.summary())
    return report.html()


def shortfall_report(found: MinimumShortfall, shapes: Shapes, provenance: Provenance) -> str:
    title = _title(found.budget)
    report = Report(title, provenance.goal.words, shapes, provenance)
    first_sheet(report, found.result, found.certainty(brief=True), progress=found.progress())
    describe_reserve(report, found.result)
    if found.curve:
        _other_budgets(report, found)
    solver_matters(report, found.result, found.summary())
    return report.html()


def _other_budgets(report: Report, found: MinimumShortfall) -> None:
    remark = tr(
        "The shortfall adds up the share of each target that is lacking, times its weight: two targets that are "
        "half met make 1. The other budgets had short searches, so each may do a little better, down to its bound."
    )
    budgets, shortfalls, bounds, *_ = zip(*found.curve)
    lines = [Series(tr("Shortfall"), ROLE_COLOURS["irreplaceable"], budgets, shortfalls, dots=True)]
    lines += [Series(tr("Bound"), ACCENT, budgets, bounds, dashed=True)] * (bounds != shortfalls)
    with report.section(title := tr("What another budget would do")):
        report.paragraph(remark)
        report.markup(f"<figure>{line_chart(lines, tr('Budget'), tr('Shortfall'))}</figure>")
    held = tr("% of a target held, {average}", average=found.average)
    rows = [
        [p.budget, round(p.shortfall, 2), round(p.bound, 2), np.floor(10 * p.held) / 10, p.met] for p in found.curve
    ]
    with report.in_appendix(), report.section(title):
        report.table([Cost(tr("Budget")), tr("Shortfall"), tr("Bound"), held, tr("Targets met")], rows)


def step_classes(found: Phases) -> list[Class]:
    """A class for each step; the first are the darkest."""
    colours = shades(STEP_COLOURS, len(found.steps))
    steps = [
        (found.step_of == s.step, colour, tr("Step {number}: cost {cost}", number=s.step, cost=spoken(s.cost)))
        for s, colour in zip(found.steps, colours)
    ]
    return [role_classes(found.result)[0], *steps]


def phases_report(found: Phases, shapes: Shapes, provenance: Provenance) -> str:
    goal = tr(
        "Buy it in {count} {count:step|steps}, each connected on its own, with the most useful land first.",
        count=len(found.steps),
    )
    aim = tr("The reserve was given; its targets are {targets}.", targets=provenance.goal.targets)
    aim = aim if found.is_given else provenance.goal.words
    report = Report(tr("What to buy first"), f"{aim} {goal}", shapes, provenance)
    result, classes = found.result, step_classes(found)
    sure, unusable = "" if found.is_given else result.certainty(brief=True), land_classes(result)[-1]
    first_sheet(report, result, sure, [*classes, unusable], found.progress())
    report.digest(
        tr("The steps"),
        [tr("Step"), tr("Units"), Cost(tr("Cost")), tr("Cost so far"), tr("Pieces"), tr("% held"), tr("Targets met")],
        [[s.step, s.units, s.cost, s.total_cost, s.pieces, np.floor(s.held), s.met] for s in found.steps],
        MAX_STEPS,
        tr("'% held' is the share of a target that is held after the step, {average}.", average=found.average),
    )
    costs, held = [0, *(s.total_cost for s in found.steps)], [found.held_at_first, *(s.held for s in found.steps)]
    line = Series(tr("Held"), ROLE_COLOURS["irreplaceable"], costs, held, dots=True)
    describe_reserve(report, result, classes[1:])
    with report.in_appendix(), report.section(tr("What is held after each step")):
        report.markup(f"<figure>{line_chart([line], tr('Cost so far'), tr('% held'))}</figure>")
    solver_matters(report, result, found.summary())
    return report.html()
