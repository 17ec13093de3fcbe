"""The report on a sweep: a row for each scenario, a chart, and a map of how often each unit is chosen."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.geometry.shapes import Shapes
from ..core.options import Number
from ..core.words import percent_up, tr
from ..report.basemap import Class
from ..report.charts import Series, line_chart
from ..report.page import Cost
from ..report.palette import BLUES, ROUTE, ZONE_COLOURS
from ..report.questions import MAX_LEADING_ROWS, MAX_MAPS, classes_by_count
from ..report.reserve import caption
from ..report.sections import Provenance, Report
from .sweep import Sweep

LINE_COLOURS = (BLUES[-1], ZONE_COLOURS[2], ZONE_COLOURS[6], ROUTE, BLUES[-2], ZONE_COLOURS[5])  # dark enough for text


def sweep_classes(found: Sweep) -> list[Class]:
    return classes_by_count(found.times_chosen, [result for _, result in found.solved])


def sweep_report(found: Sweep, shapes: Shapes, provenance: Provenance) -> str:
    varied = {one.option.title for one in found.variations}
    provenance = replace(provenance, settings=[row for row in provenance.settings if row[0] not in varied])
    report = Report(tr("Scenarios"), found.summary(), shapes, provenance)
    rows: list[list[object]] = []
    for scenario in found.scenarios:
        if (r := scenario.result) is None:
            rows.append([scenario.number, scenario.name, None, None, None, None, tr("no reserve: see the appendix")])
        else:
            sure = tr("proven") if r.proven else tr("within {gap}", gap=percent_up(r.gap))
            border = r.perimeter and r.perimeter / (1000 if shapes.ruler.on_earth else 1)
            rows.append([scenario.number, scenario.name, r.land_cost, r.area, border, r.piece_count, sure])
    border_unit = "km" if shapes.ruler.on_earth else shapes.ruler.unit
    header = ["", tr("Scenario"), Cost(tr("Cost of new land")), report.area_unit or tr("Area")]
    header += [tr("Outer border ({unit})", unit=border_unit), tr("Pieces"), tr("Certainty")]
    report.digest(tr("The scenarios"), header, rows, MAX_LEADING_ROWS)
    if lowered := [one.name for one, r in found.solved if (r.problem.targets.required < r.asked_targets).any()]:
        text = tr("Targets were out of reach, and were lowered, in: {names}.", names="; ".join(lowered))
        report.paragraph(text, "caution")
    _chart(report, found)
    report.heading(tr("How often each unit is chosen"))
    report.map(tr("How often each unit is chosen"), sweep_classes(found), np.zeros((0, 2), int))
    report.heading(tr("The reserves"))
    report.maps([(caption(scenario.name, result), result) for scenario, result in found.solved[:MAX_MAPS]])
    if said := [[scenario.name, scenario.message] for scenario in found.scenarios if scenario.message]:
        with report.in_appendix():
            report.heading(tr("Warnings for single scenarios"))
            report.table([tr("Scenario"), ""], said)
    return report.html()


def _chart(report: Report, found: Sweep) -> None:
    """Against the numeric option that has the most values, with a line for each combination of the others."""
    variations = found.variations
    numeric = [at for at, one in enumerate(variations) if isinstance(one.option, Number) and len(one.values) > 1]
    across = max(numeric, key=lambda at: len(variations[at].values), default=None)
    by_area = any(one.option.name == "COST" for one in variations)  # costs of different kinds share no axis
    others = [] if across is None else [at for at in range(len(variations)) if at != across]
    lines: dict[str, list[tuple[float, float]]] = {}
    for scenario, result in found.solved:
        if (x := scenario.number if across is None else scenario.values[across]) is not None:
            label = ", ".join(variations[at].in_words(scenario.values[at]) for at in others)
            lines.setdefault(label, []).append((x, (result.area or 0.0) if by_area else result.land_cost))
    if not lines:
        return
    series = [
        Series(label, colour, [x for x, _ in sorted(points)], [y for _, y in sorted(points)], dots=True)
        for (label, points), colour in zip(lines.items(), LINE_COLOURS)
    ]
    x_label = tr("Scenario") if across is None else tr(variations[across].option.label)
    y_label = (report.area_unit or tr("Area")) if by_area else tr("Land cost")
    whole_x = across is None or variations[across].kind is int
    report.markup(f"<figure>{line_chart(series, x_label, y_label, whole_x)}</figure>")
    if others:
        text = tr("The lines are by: {options}.", options="; ".join(tr(variations[at].option.label) for at in others))
        more = tr("The first {count} are drawn.", count=len(series)) * (len(lines) > len(series))
        report.paragraph(f"{text} {more}".strip())
