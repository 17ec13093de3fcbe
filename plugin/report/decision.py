"""The parts of a reserve's report that are for those who decide: the first sheet, the pieces, and the units."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.arrays import sums_by
from ..core.metrics.roles import CONNECTOR, EXISTING, IRREPLACEABLE, LOCKED, PRIMARY
from ..core.result import Result
from ..core.words import count_pieces, count_units, spoken, tr
from .coverage import met_in_full, percent_held
from .maps import Class, land_classes
from .sections import Report


def first_sheet(
    report: Report, result: Result, sure: str, classes: Sequence[Class] | None = None, progress: str = ""
) -> None:
    """Add the first sheet, below the goal. `progress` toward the targets is a plain average, unless given."""
    problem, goal, rows = result.problem, report.provenance.goal, result.coverage()
    new, (met, count) = result.reserve & ~problem.units.existing, met_in_full(rows)
    measure = "" if goal.cost.strip('"').lower() == "cost" else f" ({goal.cost})"
    figures = [(spoken(result.land_cost), tr("cost of the new land") + measure)] * bool(goal.cost)
    figures += [(f"{int(new.sum()):,}", tr("new planning units"))] * (not goal.cost)
    if problem.units.areas is not None and problem.units.areas.any():
        added, whole = (float(problem.units.areas[units].sum()) for units in (new, result.reserve))
        share = (
            f"{spoken(round(100 * whole / problem.units.areas.sum(), 1) or 100 * whole / problem.units.areas.sum())} %"
        )
        figures.append((f"{spoken(added)} {report.area_unit}".strip(), tr("area of the new land")))
        before = tr(
            "of the region, with the {area} that is reserved already",
            area=f"{spoken(whole - added)} {report.area_unit}".strip(),
        )
        figures.append((share, before if result.existing_count else tr("of the region")))
    figures += [(tr("{met:,} of {count:,}", met=met, count=count), tr("targets met in full"))] * bool(count)
    report.figures(figures)
    extent = tr("The reserve has {extent}.", extent=result.extent())
    if count and not result.met.all() and not progress:
        held = int(np.mean([min(percent_held(row), 100) for row in rows if row.asked > 0]))
        progress = tr("On average it holds {held} % of a target.", held=held)
    report.paragraph(" ".join(filter(None, [extent, progress, sure, result.movement.remarks()])))
    report.lowered(result)
    report.map(tr("The reserve"), classes or land_classes(result), result.crossed)
    if count := len(set(report.provenance.warnings)):
        report.paragraph(tr("Warnings and notes, which follow the list of units: {count}.", count=count))
    report.turn()


def pieces(report: Report, result: Result) -> None:
    problem, count = result.problem, result.piece_count
    report.heading(tr("The pieces"))
    text = tr("The reserve is in {pieces}.", pieces=count_pieces(count))
    if len(result.crossings):
        text += " " + tr("Gaps that wildlife must cross within them: {count:,}.", count=len(result.crossings))
    if pinched := int(result.pinch_points.where.sum()):
        text += " " + tr("Units whose loss would split a piece: {count:,}.", count=pinched)
    report.paragraph(text)
    new, areas = ~problem.units.existing, np.zeros(problem.size) if problem.units.areas is None else problem.units.areas
    area = tr("Area ({unit})", unit=report.area_unit) if report.area_unit else tr("Area")
    columns = {tr("Units"): np.ones(problem.size), area: areas}
    columns.update({tr("New units"): 1.0 * new, tr("New area"): areas * new} if result.existing_count else {})
    columns.update({tr("New cost"): problem.units.cost} if report.provenance.goal.cost else {})
    sums = [sums_by(result.piece[result.reserve] - 1, values[result.reserve], count) for values in columns.values()]
    units = np.flatnonzero(result.reserve)
    largest = units[np.argsort(-areas[units], kind="stable")]
    around = problem.units.names(largest[np.unique(result.piece[largest], return_index=True)[1]])
    rows = [[number, *map(float, row), name] for number, (name, *row) in enumerate(zip(around, *sums), 1)]
    report.long_table([tr("Piece"), *columns, tr("Its largest unit")], rows)


def units_by_name(report: Report, result: Result, classes: Sequence[Class] | None = None) -> None:
    """List the selected units by name, grouped by role unless other classes are given."""
    titles = {
        IRREPLACEABLE: tr("Irreplaceable: some target cannot be met without them"),
        PRIMARY: tr("Primary: chosen to meet targets"),
        CONNECTOR: tr("Connectors: needed only for the reserve's shape and connection"),
        LOCKED: tr("Locked in"),
        EXISTING: tr("Existing reserves"),
    }
    groups = [(units, label) for units, _, label in classes or ()] or [(result.role == r, t) for r, t in titles.items()]
    report.heading(tr("The selected units"))
    for units, title in groups:
        if names := result.problem.units.names(units):
            report.heading(f"{title} ({count_units(len(names))})", 3)
            report.names(sorted(names, key=lambda name: (len(name) * name.isdecimal(), name.casefold())))
