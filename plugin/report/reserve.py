"""The reports of a selected reserve, and of the methods side by side."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.constraints.boundary import penalty_rate
from ..core.constraints.detour import Detour
from ..core.geometry.shapes import Shapes
from ..core.methods import METHODS
from ..core.metrics.border import length
from ..core.model.problem import WeighsCost
from ..core.questions.compare import comparison_rows, cover_beside
from ..core.questions.corridors import Corridors
from ..core.result import Result
from ..core.words import count_pieces, count_units, result_figure, rounded, spoken, tr
from ..core.zones.result import ZonedResult
from . import corridors
from .basemap import Class
from .decision import first_sheet, sites
from .listings import pieces, units_by_site
from .maps import role_classes, zone_classes
from .sections import Provenance, Report

MAX_DOUBT = 0.5  # of the price of connection


def price_of_connection(result: Result, cover: Result | None) -> str:
    """A sentence on what connection costs.

    Empty where the two costs are too uncertain for their difference to matter.
    """
    if cover is None or penalty_rate(result.problem) or result.compactness or result.problem.constraint(WeighsCost):
        return ""
    extra = result.cost - cover.cost
    if result.proven and cover.proven and extra < result.problem.cost_precision().tolerance(result.cost):
        return tr("Connection is free: no scattered selection meets the targets for less.")
    if extra <= 0 or (result.cost - result.bound) + (cover.cost - cover.bound) > MAX_DOUBT * extra:
        return ""
    return tr(
        "Scattered land would meet the targets for {cost}, so {cause} adds {extra}.",
        cause=tr("its shape")
        if any(handler.needs_spare_land for handler in result.problem.handlers)
        else tr("connection"),
        extra=spoken(extra) if result.proven and cover.proven else tr("about {extra}", extra=rounded(extra, 2)),
        cost=spoken(cover.cost),
    )


def solver_matters(report: Report, result: Result, summary: str) -> None:
    report.begin_solver_matters()
    report.paragraph(summary)
    facts = [(tr("Method"), METHODS[result.settings.method].label()), (tr("Solver"), result.solver)]
    if (outline := result.problem.graph.outline) is not None:
        facts.append((tr("Outer border"), length(result.perimeter or 0, outline.unit)))
    if penalty_rate(result.problem):
        facts.append(
            (
                tr("Of the cost, the boundary penalty"),
                result_figure(result.cost - result.problem.cost[result.selected].sum()),
            )
        )
    report.paragraph(" ".join(f"{name}: {value}." for name, value in facts))
    report.map(tr("The reserve, by role"), role_classes(result), result.crossed)


def describe_reserve(report: Report, result: Result, classes: Sequence[Class] | None = None) -> None:
    """Add the sections that follow the first sheet. The units are listed by these `classes`, or their own."""
    sites(report, result)
    report.coverage(result)
    with report.in_appendix():
        units_by_site(report, result, classes or (zone_classes(result) if isinstance(result, ZonedResult) else None))
        pieces(report, result)


def reserve_report(result: Result, shapes: Shapes | None, provenance: Provenance) -> str:
    title = tr("Plan for a connected reserve") if METHODS[result.settings.method].connected else tr("Set cover")
    is_zoned = isinstance(result, ZonedResult)
    report = Report(
        tr("Plan for a reserve with zones") if is_zoned else title, provenance.goal.words, shapes, provenance
    )
    cover = None if provenance.run is None or result.compactness or is_zoned else cover_beside(result, provenance.run)
    first_sheet(report, result, f"{result.certainty(brief=True)} {price_of_connection(result, cover)}")
    describe_reserve(report, result)
    solver_matters(report, result, result.summary())
    if result.compactness is None:
        report.progress(result)
    return report.html()


def standing_report(result: Result, verdict: str, shapes: Shapes | None, provenance: Provenance) -> str:
    """For a plan that no solve has just proven anything of, such as one that was edited by hand."""
    title = tr("Plan for a reserve with zones") if isinstance(result, ZonedResult) else tr("Plan for a reserve")
    report = Report(title, provenance.goal.words, shapes, provenance)
    first_sheet(report, result, verdict)
    describe_reserve(report, result)
    return report.html()


def corridors_report(found: Corridors, shapes: Shapes | None, provenance: Provenance) -> str:
    result, report = found.result, Report(tr("Plan for corridors"), provenance.goal.words, shapes, provenance)
    first_sheet(report, result, result.certainty(brief=True))
    describe_reserve(report, result)
    if result.problem.constraint(Detour) is None:  # with one, every report has them
        corridors.routes(report, result, always=True)
    corridors.cost_of_detours(report, found.curve)
    solver_matters(report, result, result.summary())
    report.progress(result)
    return report.html()


def comparison_report(results: dict[str, Result], shapes: Shapes | None, provenance: Provenance) -> str:
    exact = results["exact"]
    answer = " ".join(
        [
            exact.summary(brief=True),
            price_of_connection(exact, results.get("set_cover")),
            *(
                tr("{method}: {cost}.", method=METHODS[name].label(), cost=spoken(results[name].cost))
                for name in ("two_stage", "greedy")
                if name in results
            ),
        ]
    )
    report = Report(tr("Methods compared"), answer, shapes, provenance)
    report.lowered(exact)
    header = [
        tr("Method"),
        tr("Cost"),
        tr("Units"),
        tr("Pieces"),
        tr("Connectors"),
        tr("Bound"),
        tr("Seconds"),
        tr("Status"),
    ]
    report.table(header, comparison_rows(results))
    report.paragraph(
        tr("Each bound is what that method proves by itself. The bound of set cover is for scattered selections.")
    )
    report.maps([(caption(METHODS[name].label(), result), result) for name, result in results.items()])
    report.limits(exact)
    return report.html()


def caption(name: str, result: Result) -> str:
    return tr(
        "{name}: cost {cost}, {units}, {pieces}",
        name=name,
        cost=spoken(result.cost),
        units=count_units(result.unit_count),
        pieces=count_pieces(result.piece_count),
    )
