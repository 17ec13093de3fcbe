"""The report's sections on routes and connectivity. Each is left out where the plan does not ask for it."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.constraints.detour import Detour
from ..core.constraints.dispersal import Dispersal
from ..core.metrics.routes import terrain_of
from ..core.questions.corridors import DetourPoint
from ..core.result import Result
from ..core.words import figure, rounded, tr
from .charts import Series, line_chart
from .page import Cost, Page
from .palette import ACCENT, ROLE_COLOURS
from .sites import park_names

INDEX_DIGITS = 4
MAX_ROUTES = 6  # for the committee


def index_names() -> dict[str, str]:
    return {
        "eca": tr("Equivalent connected area, ECA (km²)"),
        "pc": tr("Probability of connectivity, PC"),
        "iic": tr("Integral index of connectivity, IIC"),
        "protconn": tr("Protected and connected land, ProtConn (%)"),
    }


def indices(page: Page, result: Result) -> None:
    if (dispersal := result.problem.constraint(Dispersal)) is None or result.movement.indices is None:
        return
    text = tr(
        "These are for an animal that crosses a gap of {distance} half of the time. The ECA is the size of one patch "
        "that would serve it as well as all the patches do.",
        distance=f"{figure(dispersal.distance)} {dispersal.shapes.ruler.unit}",
    )
    values = ([rounded(value or 0, INDEX_DIGITS) for value in pair] for pair in zip(*result.movement.indices))
    rows = [[name, *pair] for name, pair in zip(index_names().values(), values)]
    page.digest(tr("Connectivity"), [tr("Index"), tr("Existing reserves"), tr("With the plan")], rows, len(rows), text)


def routes(page: Page, result: Result, always: bool = False) -> None:
    if not (always or result.problem.constraint(Detour) is not None) or not (found := result.movement.routes):
        return
    terrain = terrain_of(result.problem.graph)
    scale, unit = (1000, "km") if terrain.ruler.on_earth else (1, terrain.ruler.unit)
    remark = tr("Each joins two parks that are neighbours, or a pair that was drawn. The largest detours come first.")
    parks, units = park_names(result), result.problem.units

    def place(unit: int) -> str:
        return parks[result.park[unit]] or tr("Unit {name}", name=units.names([unit])[0])

    header = [
        tr("From"),
        tr("To"),
        tr("Length ({unit})", unit=unit),
        tr("With resistance"),
        tr("Best possible"),
        tr("Detour (%)"),
    ]
    rows = [
        [
            *map(place, one.units[[0, -1]].tolist()),
            *(value / scale for value in (one.distance, one.length, one.shortest)),
            round(one.detour),
        ]
        for one in sorted(found, key=lambda one: -one.detour)
    ]
    kept = [at for at in range(len(header)) if at != 3 or (terrain.resistance != 1).any()]
    page.digest(
        tr("The routes"), [header[at] for at in kept], [[row[at] for at in kept] for row in rows], MAX_ROUTES, remark
    )


def cost_of_detours(page: Page, curve: Sequence[DetourPoint]) -> None:
    if len(curve) < 2:
        return
    remark = tr(
        "With no detour, every route is a least-cost path. With no limit, the corridors need only join the "
        "reserves. All but this plan had short searches, so each may cost a little less."
    )
    limited, (chosen,) = [one for one in curve if one.max_detour is not None], (one for one in curve if one.chosen)
    percents = [one.max_detour or 0 for one in limited]
    lines = [Series(tr("Cost"), ROLE_COLOURS["irreplaceable"], percents, [one.cost for one in limited], dots=True)]
    if curve[-1].max_detour is None and percents:
        lines.append(
            Series(tr("No limit"), ROLE_COLOURS["primary"], [0, percents[-1]], [curve[-1].cost] * 2, dashed=True)
        )
    if chosen.max_detour is not None:
        lines.append(Series(tr("This plan"), ACCENT, [chosen.max_detour], [chosen.cost], dots=True))
    with page.section(tr("What direct routes cost")):
        page.paragraph(remark)
        page.markup(f"<figure>{line_chart(lines, tr('Maximum detour (%)'), tr('Cost'))}</figure>")
    rows = [
        [tr("none") if one.max_detour is None else figure(one.max_detour), round(one.detour), one.cost, one.bound]
        for one in curve
    ]
    with page.in_appendix(), page.section(tr("What direct routes cost")):
        page.table([tr("Maximum detour (%)"), tr("Largest detour (%)"), Cost(tr("Cost")), tr("Bound")], rows)
