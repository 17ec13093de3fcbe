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
from .page import Page
from .palette import ACCENT, ROLE_COLOURS

INDEX_DIGITS = 4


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
    page.heading(tr("Connectivity"))
    text = tr(
        "These are for an animal that crosses a gap of {distance} half of the time. The ECA is the size of one patch "
        "that would serve it as well as all the patches do.",
        distance=f"{figure(dispersal.distance)} {dispersal.shapes.ruler.unit}",
    )
    page.paragraph(text)
    values = ([rounded(value or 0, INDEX_DIGITS) for value in pair] for pair in zip(*result.movement.indices))
    rows = [[name, *pair] for name, pair in zip(index_names().values(), values)]
    page.table([tr("Index"), tr("Existing reserves"), tr("With the plan")], rows)


def routes(page: Page, result: Result, always: bool = False) -> None:
    if not (always or result.problem.constraint(Detour) is not None) or not (found := result.movement.routes):
        return
    terrain = terrain_of(result.problem.graph)
    scale, unit = (1000, "km") if terrain.ruler.on_earth else (1, terrain.ruler.unit)
    page.heading(tr("The routes"))
    page.paragraph(
        tr("Each joins two reserves that are neighbours, or a pair that you drew. The largest detours come first.")
    )
    header = [
        tr("From unit"),
        tr("To unit"),
        tr("Length ({unit})", unit=unit),
        tr("With resistance"),
        tr("Best possible"),
        tr("Detour (%)"),
    ]
    rows = [
        [
            *result.problem.units.names(one.units[[0, -1]]),
            *(value / scale for value in (one.distance, one.length, one.shortest)),
            round(one.detour),
        ]
        for one in sorted(found, key=lambda one: -one.detour)
    ]
    kept = [at for at in range(len(header)) if at != 3 or (terrain.resistance != 1).any()]
    page.long_table([header[at] for at in kept], [[row[at] for at in kept] for row in rows])


def cost_of_detours(page: Page, curve: Sequence[DetourPoint]) -> None:
    if len(curve) < 2:
        return
    page.heading(tr("What direct routes cost"))
    page.paragraph(
        tr(
            "With no detour, every route is a least-cost path. With no limit, the corridors need only join the "
            "reserves. All but this plan had short searches, so each may cost less, down to its bound."
        )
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
    page.markup(f"<figure>{line_chart(lines, tr('Maximum detour (%)'), tr('Cost'))}</figure>")
    rows = [
        [tr("none") if one.max_detour is None else figure(one.max_detour), round(one.detour), one.cost, one.bound]
        for one in curve
    ]
    page.table([tr("Maximum detour (%)"), tr("Largest detour (%)"), tr("Cost"), tr("Bound")], rows)
