"""The report and the map classes of an updated reserve."""

from __future__ import annotations

from ..core.geometry.shapes import Shapes
from ..core.questions.update import Update
from ..core.words import tr
from .basemap import Class
from .decision import labels_of
from .listings import changed_units
from .page import Cost
from .palette import CHANGE_COLOURS, EXISTING
from .reserve import describe_reserve
from .sections import Provenance, Report

CHANGES = ("existing", "kept", "added", "dropped")  # the values of rsv_change, in the order of the classes


def update_classes(found: Update) -> list[Class]:
    existing = found.result.problem.units.existing
    return [
        (existing, EXISTING, tr("Existing reserve")),
        (found.result.selected & found.earlier & ~existing, CHANGE_COLOURS["both"], tr("Kept")),
        (found.added, CHANGE_COLOURS["added"], tr("Added")),
        (found.dropped, CHANGE_COLOURS["dropped"], tr("Dropped")),
    ]


def update_report(found: Update, shapes: Shapes, provenance: Provenance) -> str:
    result, classes = found.result, update_classes(found)
    report, units = Report(tr("Updated reserve"), found.summary(brief=True), shapes, provenance), result.problem.units
    report.paragraph(tr("The goal: {goal}", goal=provenance.goal.words))
    report.lowered(result)
    report.map(tr("What changes"), classes, result.crossed, labels=labels_of(result))
    rows = [
        [label, int(own.sum()), float(shapes.unit_areas[own].sum()), float(units.cost[own].sum())]
        for own, _, label in classes
        if own.any()
    ]
    report.table(["", tr("Units"), report.area_unit or tr("Area"), Cost(tr("Cost"))], rows)
    changed_units(report, [(label, units.names(own)) for own, _, label in classes[2:] if own.any()])
    describe_reserve(report, result)
    return report.html()
