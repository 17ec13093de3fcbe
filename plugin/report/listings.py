"""The appendix's lists of a reserve's pieces and units."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.arrays import sums_by
from ..core.metrics.roles import CONNECTOR, IRREPLACEABLE, LOCKED, PRIMARY
from ..core.metrics.sites import members
from ..core.result import Result
from ..core.words import count_pieces, tr
from .basemap import Class
from .page import Cost, names_cell
from .sections import Report
from .sites import MAX_SITES, park_names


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
    columns = {tr("Units"): np.ones(problem.size), report.area_heading: areas}
    columns.update({tr("New units"): 1.0 * new, tr("New area"): areas * new} if result.existing_count else {})
    columns.update({Cost(tr("New cost")): problem.units.cost} if report.provenance.goal.cost else {})
    sums = [sums_by(result.piece[result.reserve] - 1, values[result.reserve], count) for values in columns.values()]
    units = np.flatnonzero(result.reserve)
    largest = units[np.argsort(-areas[units], kind="stable")]
    around = problem.units.names(largest[np.unique(result.piece[largest], return_index=True)[1]])
    rows = [[number, *map(float, row), name] for number, (name, *row) in enumerate(zip(around, *sums), 1)]
    report.long_table([tr("Piece"), *columns, tr("Its largest unit")], rows)


def units_by_site(report: Report, result: Result, classes: Sequence[Class] | None = None) -> None:
    """List the units of each site by role, unless other classes are given; and then those of each park."""
    roles = {
        IRREPLACEABLE: tr("Irreplaceable"),
        PRIMARY: tr("Primary"),
        CONNECTOR: tr("Connector"),
        LOCKED: tr("Locked in"),
    }
    groups = [(units, label) for units, _, label in classes or ()] or [(result.role == r, t) for r, t in roles.items()]
    names, site = result.problem.units.labels or result.problem.units.ids, np.minimum(result.site, MAX_SITES + 1)
    found = [(number, label, units) for mask, label in groups for number, units in members(site * mask).items()]
    rows = [
        (tr("Site {number}", number=number) if number <= MAX_SITES else tr("Smaller sites"), label, units)
        for number, label, units in sorted(found, key=lambda row: row[0])
    ]
    parks = park_names(result)
    rows += [(parks[number], tr("Existing"), units) for number, units in members(result.park).items()]
    report.heading(tr("Every unit"))
    if not classes:
        report.paragraph(
            tr(
                "Irreplaceable: some target cannot be met without it. Primary: chosen to meet targets. Connector: "
                "needed only for the reserve's shape and connection."
            )
        )
    cells = [[place, label, names_cell([names[unit] for unit in units.tolist()])] for place, label, units in rows]
    report.long_table([tr("Site or park"), tr("Kind"), tr("Units")], cells)


def changed_units(report: Report, groups: Sequence[tuple[str, Sequence[str]]]) -> None:
    """`groups` are the title and the units' names, for each kind of change that there is."""
    if groups:
        with report.in_appendix():
            report.heading(tr("The units that change"))
            report.long_table([tr("Change"), tr("Units")], [[title, names_cell(names)] for title, names in groups])
