"""The report's sections on zones, limits, regions and compactness. Each is left out where the plan has none."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.constraints.limits import limits_of
from ..core.constraints.zones import UNZONED
from ..core.metrics.border import BorderPoint
from ..core.result import Result
from ..core.words import tr
from ..core.zones.result import ZonedResult
from .charts import Series, line_chart
from .coverage import species_names
from .page import Cost, Page, without_empty_columns
from .palette import ACCENT, ROLE_COLOURS

MAX_ROWS = 6  # of each table, for the committee


def zones(page: Page, result: Result, area_unit: str) -> None:
    if not isinstance(result, ZonedResult):
        return
    header = [tr("Zone"), tr("Units"), tr("New units"), area_unit or tr("Area"), tr("Share of the region (%)")]
    rows: list[list[object]] = [
        [
            row.zone,
            row.units,
            row.new_units if result.existing_count else None,
            row.km2,
            row.percent,
            row.cost,
            row.pieces,
        ]
        for row in result.zone_rows()
    ]
    page.digest(tr("The zones"), *without_empty_columns([*header, Cost(tr("Cost")), tr("Pieces")], rows), MAX_ROWS)


def amounts_by_zone(page: Page, result: Result, prefix: str) -> None:
    if not isinstance(result, ZonedResult):
        return
    page.heading(tr("What each zone holds"))
    page.paragraph(tr("These are the full amounts, of which a zone may count only a share toward the target."))
    targets, held = result.problem.targets, np.transpose(result.held_by_zone()).tolist()
    names, overall = species_names(targets.names, prefix), np.flatnonzero(result.zoning.target_zone == UNZONED).tolist()
    rows = [[names[targets.names[row]], *held[row]] for row in overall]
    page.long_table([tr("Species or habitat"), *result.zoning.names], rows)


def limits(page: Page, *results: Result, names: Sequence[str] = ("",)) -> None:
    """Several results are those of separate regions, which have these names."""
    rows: list[list[object]] = [
        [
            limit.label(),
            ", ".join(filter(None, (name, row.region))),
            *(row.at_least, row.at_most, row.value, row.percent),
            tr("yes") if row.met else tr("no"),
        ]
        for name, result in zip(names, results)
        for limit in limits_of(result.problem)
        for row in result.rows_of_limit(limit)
    ]
    if rows:
        header = [
            tr("Limit on"),
            tr("Region"),
            tr("Minimum"),
            tr("Maximum"),
            tr("Reached"),
            tr("Share of all (%)"),
            tr("Within the limit"),
        ]
        rows.sort(key=lambda row: row[-1] != tr("no"))
        page.digest(tr("The limits"), *without_empty_columns(header, rows), MAX_ROWS)


def regions(page: Page, result: Result, area_unit: str) -> None:
    found = result.region_rows()
    if not found:
        return
    several = len({row.within for row in found}) > 1
    header = [tr("Region"), tr("Units"), tr("New units"), area_unit or tr("Area"), tr("Share of the region (%)")]
    rows: list[list[object]] = [
        [
            f"{row.region} ({row.within})" if several else row.region,
            row.units,
            row.new_units if result.existing_count else None,
            row.km2,
            row.percent,
            row.cost,
            "" if row.met is None else tr("{met:,} of {count:,}", met=row.met, count=row.targets),
        ]
        for row in found
    ]
    page.digest(tr("By region"), *without_empty_columns([*header, Cost(tr("Cost")), tr("Targets met")], rows), MAX_ROWS)


def compactness(page: Page, result: Result) -> None:
    if (found := result.compactness) is None or len(points := BorderPoint.frontier(found.points, found.last)) < 2:
        return
    page.heading(tr("What a compact shape costs"))
    page.paragraph(
        tr(
            "Each dot is a reserve that does as well for the targets as this one had to. The others had short "
            "searches, so their borders could be a little shorter."
        )
    )
    scale, unit = (1000, "km") if found.unit == "m" and found.last.border >= 1000 else (1, found.unit)
    costs, borders = [point.cost for point in points], [point.border / scale for point in points]
    lines = [
        Series(tr("Other reserves"), ROLE_COLOURS["irreplaceable"], costs, borders, dots=True),
        Series(tr("This reserve"), ACCENT, [found.last.cost], [found.last.border / scale], dots=True),
    ]
    page.markup(f"<figure>{line_chart(lines, tr('Cost'), tr('Border ({unit})', unit=unit))}</figure>")
