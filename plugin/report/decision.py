"""The parts of a reserve's report that are for those who decide: the first sheet and the sites."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..core.arrays import Indices
from ..core.metrics.sites import adjoining
from ..core.result import Result
from ..core.words import listing, spoken, tr
from .basemap import Class
from .coverage import met_in_full, percent_held
from .map_labels import Label
from .maps import land_classes
from .page import Cost, without_empty_columns
from .sections import Report
from .sites import areas_of, middle_unit, park_names, sites_of

MAX_LEADING_SITES = 10  # in the table for the committee
MAX_SITE_LABELS = 30
MAX_PARK_LABELS = 20
LARGEST_PARKS = 6  # that are labelled in any case
MAX_PARKS_NAMED = 3  # for each site


def first_sheet(
    report: Report, result: Result, sure: str, classes: Sequence[Class] | None = None, progress: str = ""
) -> None:
    """Add the first sheet, below the goal. `progress` toward the targets is a plain average, unless given."""
    problem, goal, rows = result.problem, report.provenance.goal, result.coverage()
    new, (met, count) = result.reserve & ~problem.units.existing, met_in_full(rows)
    measure = "" if goal.cost.strip('"').lower() == "cost" else f" ({goal.cost})"
    figures: list[tuple[str, str]] = [(Cost(spoken(result.land_cost)), tr("cost of the new land") + measure)] * bool(
        goal.cost
    )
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
    report.map(tr("The reserve"), classes or land_classes(result), result.crossed, False, labels_of(result))
    if count := len(set(report.provenance.warnings)):
        report.paragraph(
            tr("The appendix has {count} {count:warning or note|warnings and notes}.", count=count), "more"
        )


def labels_of(result: Result) -> list[Label]:
    """For the largest sites and parks. Those that the table of sites names come first."""
    areas = areas_of(result)

    def each(group: Indices, names: Mapping[int, str], is_site: bool) -> Iterator[Label]:
        for number, name in names.items():
            if len(units := np.flatnonzero(group == number)):
                yield Label(middle_unit(result, units), float(areas[units].sum()), name, is_site)

    sites = list(each(result.site, {number: str(number) for number in range(1, 1 + MAX_SITE_LABELS)}, True))
    names, leading = park_names(result), result.site * (result.site <= MAX_LEADING_SITES)
    beside = adjoining(leading, result.park, result.problem.graph.edges)[:, 1].tolist()
    wanted = list(dict.fromkeys([*range(1, len(names))[:LARGEST_PARKS], *beside, *range(1, len(names))]))
    parks = each(result.park, {number: names[number] for number in wanted[:MAX_PARK_LABELS]}, False)
    return [*sites[:MAX_LEADING_SITES], *parks, *sites[MAX_LEADING_SITES:]]


def sites(report: Report, result: Result) -> None:
    if not (found := sites_of(result)):
        return
    has_cost, count = bool(report.provenance.goal.cost), int(result.site.max())
    header = [tr("Site"), report.area_heading, Cost(tr("Cost")), tr("Units"), tr("Adjoins"), tr("Why it is needed")]
    rows: list[list[object]] = [
        [one.number, one.km2, one.cost if has_cost else None, one.units, listing(one.parks, MAX_PARKS_NAMED), one.why]
        for one in found
    ]
    rest, whole = result.site > len(found), sum(one.km2 for one in found)
    if rest.any() and (areas := result.problem.units.areas) is not None:
        cost = float(result.problem.units.cost[rest].sum()) if has_cost else None
        whole += float(areas[rest].sum())
        rows.append([tr("The rest"), float(areas[rest].sum()), cost, int(rest.sum()), "", ""])
    remark = tr(
        "The new land forms {count:,} {count:site|sites}, numbered on the map from the largest down.", count=count
    )
    if count > MAX_LEADING_SITES:
        share = 100 * sum(one.km2 for one in found[:MAX_LEADING_SITES]) / (whole or 1)
        remark += " " + tr("The first {count} have {share} % of its area.", count=MAX_LEADING_SITES, share=int(share))
    report.digest(tr("The new sites"), *without_empty_columns(header, rows), MAX_LEADING_SITES, remark)
