"""The report on many regions: one map, and a row for each."""

from __future__ import annotations

import numpy as np

from ..core.geometry.shapes import Shapes
from ..core.words import percent_up, tr
from ..report.basemap import Class
from ..report.goals import limits
from ..report.maps import role_classes
from ..report.page import Cost
from ..report.palette import UNSOLVED
from ..report.sections import Provenance, Report
from .by_region import ByRegion

MAX_REGIONS = 50  # in the table for the committee


def region_classes(found: ByRegion) -> list[Class]:
    classes = {(UNSOLVED, tr("In a region with no reserve")): found.unsolved}
    for region, result in found.solved:
        for units, *look in role_classes(result):
            classes.setdefault((look[0], look[1]), np.zeros(found.size, bool))[region.rows[units]] = True
    return [(units, *look) for look, units in classes.items()]


def regions_report(found: ByRegion, shapes: Shapes, provenance: Provenance) -> str:
    report = Report(tr("A reserve for each region"), found.summary(brief=True), shapes, provenance)
    report.paragraph(tr("The goal in each region: {goal}", goal=provenance.goal.words))
    if lowered := [region.name for region, r in found.solved if (r.problem.targets.required < r.asked_targets).any()]:
        report.paragraph(
            tr("Targets were out of reach, and were lowered, in: {names}.", names=", ".join(lowered)), "caution"
        )
    crossings = np.concatenate([np.zeros((0, 2), int), *(region.rows[r.crossed] for region, r in found.solved)])
    report.map(tr("The reserves, by role"), region_classes(found), crossings)
    rows: list[list[object]] = []
    for region in found.regions:
        if (r := region.result) is None:
            rows.append([region.name, None, None, None, None, None, tr("no reserve: see the appendix")])
        else:
            sure = tr("proven") if r.proven else tr("within {gap}", gap=percent_up(r.gap))
            rows.append([region.name, r.land_cost, r.unit_count, r.area, r.piece_count, r.species_count, sure])
    header = [tr("Region"), Cost(tr("Cost")), tr("Units"), report.area_unit, tr("Pieces"), tr("Targets")]
    report.digest(tr("Regions"), [*header, tr("Certainty")], rows, MAX_REGIONS)
    limits(report, *(result for _, result in found.solved), names=[region.name for region, _ in found.solved])
    for title, solved in ((tr("Why some have no reserve"), False), (tr("Warnings for single regions"), True)):
        if said := [[r.name, r.message] for r in found.regions if r.message and (r.result is not None) == solved]:
            with report.in_appendix():
                report.heading(title)
                report.table([tr("Region"), ""], said)
    return report.html()
