"""The reports and map classes of the questions that follow the first map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Indices, Mask, Values
from ..core.geometry.shapes import Shapes
from ..core.questions.alternatives import Alternatives
from ..core.questions.connection import Curve, pieces_allowed
from ..core.questions.evaluate import Evaluation
from ..core.questions.replacement import Replacements
from ..core.result import Result
from ..core.words import result_figure, rounded, tr
from .basemap import Class
from .charts import Series, line_chart
from .maps import role_classes
from .page import Cost
from .palette import ACCENT, BLUES, GREY, ORANGES, ROLE_COLOURS
from .reserve import caption
from .sections import Provenance, Report

MAX_MAPS = 6
MAX_LEADING_ROWS = 20  # of a question's own table, for the committee


def evaluation_classes(found: Evaluation) -> list[Class]:
    return [
        (found.existing.selected, ROLE_COLOURS["primary"], tr("In the reserve")),
        (found.added, ACCENT, tr("To add")),
    ]


def evaluation_report(found: Evaluation, shapes: Shapes, provenance: Provenance) -> str:
    report = Report(tr("Reserve evaluated"), found.summary(brief=True), shapes, provenance)
    report.map(
        tr("The reserve, and what to add"), evaluation_classes(found), (found.completed or found.existing).crossed
    )
    states = [(tr("As it stands"), found.existing), (tr("Completed"), found.completed)]
    report.table(
        [
            "",
            tr("Units"),
            tr("Pieces"),
            tr("Cost"),
            tr("Outer border ({unit})", unit=shapes.ruler.unit),
            tr("Targets met"),
        ],
        [[name, r.unit_count, r.piece_count, r.cost, r.perimeter, r.species_met] for name, r in states if r],
    )
    report.coverage(found.existing, patches=True)
    report.pinch_points(found.existing)
    return report.html()


def _graded(values: Values | Indices, units: Mask, colours: tuple[str, ...]) -> list[tuple[Mask, str, float, float]]:
    """Up to one class for each colour: its units, colour, and minimum and maximum value."""
    distinct = np.unique(values[units])
    groups = np.array_split(distinct, min(len(colours), len(distinct))) if len(distinct) else []
    shades = np.linspace(len(colours) - 1, 0, len(groups)).round().astype(int)[::-1]
    return [
        (units & np.isin(values, group), colours[shade], group[0], group[-1]) for group, shade in zip(groups, shades)
    ]


def _span(low: float, high: float, digits: int = 4) -> str:
    first, last = rounded(low, digits), rounded(high, digits)
    return first if first == last else tr("{low} to {high}", low=first, high=last)


def frequency_classes(found: Alternatives) -> list[Class]:
    return classes_by_count(found.frequency, found.reserves)


def classes_by_count(frequency: Indices, reserves: Sequence[Result]) -> list[Class]:
    """Classes by the number of reserves that take each unit."""
    count, existing = len(reserves), np.all([result.problem.units.existing for result in reserves], axis=0)
    some = _graded(frequency, (frequency > 0) & (frequency < count), BLUES[:-1])
    return [
        (existing, *role_classes(reserves[0])[0][1:]),
        ((frequency == count) & ~existing, BLUES[-1], tr("In every reserve")),
        *(
            (units, colour, tr("In {some} of {count}", some=_span(low, high), count=count))
            for units, colour, low, high in some[::-1]
        ),
    ]


def alternatives_report(found: Alternatives, shapes: Shapes, provenance: Provenance) -> str:
    report = Report(tr("Alternative reserves"), found.summary(brief=True), shapes, provenance)
    report.lowered(found.reserves[0])
    report.map(tr("How often each unit is chosen"), frequency_classes(found), found.reserves[0].crossed)
    header = [tr("Reserve"), Cost(tr("Cost")), tr("Bound"), tr("Units"), tr("Units not in the first"), tr("Status")]
    remark = tr("'Optimal' means that no cheaper reserve differs enough from those above it.")
    report.digest(tr("The reserves"), header, found.rows(), MAX_LEADING_ROWS, remark)
    report.maps([(caption(str(number), r), r) for number, r in enumerate(found.reserves[:MAX_MAPS], 1)])
    report.limits(found.reserves[0])
    return report.html()


def replacement_classes(found: Replacements) -> list[Class]:
    """Classes by the estimate, which is the extra cost itself where that is proven."""
    extra, is_estimate = found.estimate, found.minimum < found.maximum

    def label(units: Mask, low: float, high: float) -> str:
        if is_estimate[units].any():
            return tr("{extra} more to replace, by estimate", extra=_span(low, high, 2))
        return tr("{extra} more to replace", extra=_span(low, high))

    dearer = _graded(extra, np.isfinite(extra) & (extra > 0), ORANGES[1:-1])
    free = tr("Can be replaced at no cost, by estimate") if is_estimate[extra == 0].any() else ""
    return [
        (found.minimum == np.inf, ORANGES[-1], tr("Cannot be replaced")),
        *((units, colour, label(units, low, high)) for units, colour, low, high in dearer[::-1]),
        (extra == 0, ORANGES[0], free or tr("Can be replaced at no cost")),
        (found.unreplaced, GREY, tr("No replacement was found in time")),
        *role_classes(found.result)[:2],  # existing and locked in
    ]


def replacement_report(found: Replacements, shapes: Shapes, provenance: Provenance) -> str:
    report = Report(tr("Replacement costs"), found.summary(brief=True), shapes, provenance)
    report.lowered(found.result)
    report.map(tr("What it costs to lose each unit"), replacement_classes(found), found.result.crossed)
    units, roles = np.flatnonzero(~np.isnan(found.minimum)), found.result.role_names()
    units = units[np.lexsort((-found.minimum[units], -found.estimate[units], found.unreplaced[units]))]
    estimated = bool((found.minimum < found.maximum).any())
    remark = tr(
        "An estimate is what the cheapest change that was found would add. It tends to be high, and a longer "
        "time limit lowers it. The range is certain, but is at least as wide as the best reserve's own gap."
    )

    def cells(extra: float, minimum: float, maximum: float) -> list[str]:
        if minimum == maximum:
            return [tr("no reserve exists") if minimum == np.inf else result_figure(minimum), ""]
        if maximum == np.inf:
            return [tr("none found in time"), tr("{minimum} or more", minimum=rounded(minimum, 3))]
        return [tr("about {extra}", extra=rounded(extra, 2)), _span(minimum, maximum, 3)]

    rows = zip(
        found.result.problem.units.names(units),
        roles[units],
        found.estimate[units],
        found.minimum[units],
        found.maximum[units],
    )
    report.digest(
        tr("Extra cost without each unit"),
        [tr("Unit"), tr("Role"), tr("Extra cost"), *[tr("Certain range")] * estimated],
        [[name, role, *cells(*figures)[: 1 + estimated]] for name, role, *figures in rows],
        MAX_LEADING_ROWS,
        remark * estimated,
    )
    report.limits(found.result)
    return report.html()


def curve_report(curve: Curve, shapes: Shapes, provenance: Provenance) -> str:
    report = Report(tr("Cost of connection"), curve.summary(brief=True), shapes, provenance)
    pieces, reserves = list(curve.reserves), list(curve.reserves.values())
    report.lowered(reserves[0])
    lines = [
        Series(
            tr("Cost") if curve.status == "optimal" else tr("Estimate"),
            ROLE_COLOURS["irreplaceable"],
            pieces,
            [r.cost for r in reserves],
            dots=True,
        ),
        Series(tr("Set cover"), "#6b7680", [pieces[0], pieces[-1]], [curve.cover.cost] * 2, dashed=True),
    ]
    if not all(r.proven for r in reserves):
        lines.append(Series(tr("Bound"), ACCENT, pieces, [r.bound for r in reserves], dashed=True))
    report.markup(f"<figure>{line_chart(lines, tr('Pieces allowed'), tr('Cost'), whole_x=True)}</figure>")
    header = [tr("Pieces allowed"), tr("Cost"), tr("Bound"), tr("Units"), tr("Pieces"), tr("Status")]
    rows = [[row[0] or tr("set cover"), *row[1:]] for row in curve.rows()]
    report.digest(tr("The cost by pieces"), header, rows, MAX_LEADING_ROWS)
    shown = [(tr("At most {pieces}", pieces=pieces_allowed(curve.problem, k)), curve.reserves[k]) for k in pieces[:3]]
    report.maps([(caption(name, r), r) for name, r in [*shown, (tr("Set cover"), curve.cover)]])
    report.limits(reserves[0])
    return report.html()
