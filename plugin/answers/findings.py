"""Answers each question from its request, in a form that QGIS and Python both present."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Array, Mask, Values, pieces_of
from ..core.constraints.zones import species_of
from ..core.errors import InputError
from ..core.geometry.shapes import Shapes
from ..core.metrics.indices import Connectivity
from ..core.metrics.totals import LimitRow, RegionRow
from ..core.questions import alternatives, budget, compare, connection, evaluate, phases, replacement
from ..core.questions.compact import as_penalty, select_reserve
from ..core.questions.corridors import DetourPoint, design_corridors
from ..core.questions.update import update_reserve
from ..core.questions.zones import select_zones, spend_on_zones
from ..core.result import Result
from ..core.zones.result import ZonedResult, ZoneRow
from ..formats.columns import free_names
from ..report import questions as reports
from ..report import spending
from ..report.basemap import Class
from ..report.maps import role_classes, zone_classes
from ..report.reserve import comparison_report, corridors_report, reserve_report
from ..report.sites import site_fields
from ..report.update import CHANGES, update_classes, update_report
from ..request.advice import advice, advising
from ..request.patch_advice import in_words, mends
from ..request.request import Request
from .why import WHY, reasons

COVERAGE = [("species", str), ("target", float), ("held", float), ("met", int), ("asked", float)]
COVERAGE += [("existing", float), ("added", float), ("patch", float), ("connected", int)]
CROSSING_COLUMNS = [("from_unit", str), ("to_unit", str), ("length", float)]
LIMIT_COLUMNS = list(zip(LimitRow._fields, (str, str, str, str, float, float, float, float, int, str)))
BY_REGION_COLUMNS = list(zip(RegionRow._fields, (str, str, int, int, float, float, float, int, int)))
ZONE_COLUMNS = list(zip(ZoneRow._fields, (str, str, int, int, float, float, float, int)))
ROUTE_COLUMNS = [("from_area", int), ("to_area", int), ("from_unit", str), ("to_unit", str), ("length", float)]
ROUTE_COLUMNS += [("resistance", float), ("shortest", float), ("detour", float)]
DETOUR_COLUMNS = list(zip(DetourPoint._fields, (float, float, float, float, str, int)))
INDEX_COLUMNS = [("reserve", str), *((name, float) for name in Connectivity._fields)]
BORDER_COLUMNS = [("cost", float), ("perimeter", float), ("chosen", int)]
PATCH_COLUMNS = [("species", str), ("patch", int), ("amount", float), ("units", int)]
Rows = tuple[Sequence[tuple[str, type]], Sequence[Sequence[Any]]]  # columns, and the rows themselves


@dataclass
class Findings:
    summary: str
    status: str
    units: Mask  # those on the map
    fields: dict[str, Array]  # a value for every unit
    classes: Sequence[Class]
    table: Rows
    reserves: dict[Any, Result]
    report: Callable[..., str]  # takes the shapes and the provenance
    values: dict[str, Any]  # for the modeler
    main: Result  # the reserve whose crossings are drawn
    subject: Result  # and the one whose pinch points and patches are
    curve: Sequence[Any] = field(default_factory=list)  # what other budgets, or other detours, would do
    brief: str = ""  # the summary with round figures, for the panel
    explained: Result | None = None  # the reserve that `units` are, if they are one

    def explained_fields(self) -> dict[str, Array]:
        """The fields, and last of all each unit's site or park, and why it is selected."""
        if self.explained is None:
            return self.fields
        return {**self.fields, **site_fields(self.explained), WHY: reasons(self.explained)}


def reserve_fields(result: Result) -> dict[str, Array]:
    fields = {"rsv_role": result.role_names(), "rsv_piece": result.piece, "rsv_tail": result.tail}
    if isinstance(result, ZonedResult):  # outside the reserve, a unit is in no piece
        numbers = {name: np.maximum(fields[name], 0) for name in ("rsv_piece", "rsv_tail")}
        return {**fields, **numbers, "rsv_zone": np.array([*result.zoning.names, ""])[result.plan]}
    return {**fields, "rsv_core": 1 * result.core} if result.problem.footprint.extends else fields


def pinch_fields(result: Result) -> dict[str, Array]:
    areas = result.pinch_points.area * (np.nan if result.problem.units.areas is None else 1)
    return {"rsv_cut": result.pinch_points.units, "rsv_cutkm2": areas}


def patch_rows(result: Result, shapes: Shapes) -> Iterator[tuple[Any, list[Any]]]:
    """A multipolygon and its attributes for each habitat patch."""
    for patch in result.patches():
        yield shapes.dissolved(patch.units), [patch.species, patch.number, patch.amount, len(patch.units)]


def route_rows(result: Result, shapes: Shapes) -> Iterator[tuple[Values, list[Any]]]:
    """The points of a line and its attributes, for each route."""
    line, names = shapes.line_maker(), result.problem.units.ids
    for route in result.movement.routes:
        first, *rest = route.units.tolist()
        points = np.array([line(first, first)[0], *(line(first, unit)[1] for unit in rest)])
        ends = route.start, route.end, names[first], names[rest[-1]]
        yield points, [*ends, route.distance, route.length, route.shortest, route.detour]


def index_values(result: Result) -> dict[str, float | None]:
    """For the modeler."""
    before, after = result.movement.indices or [[None] * len(Connectivity._fields)] * 2
    names = [name.upper() for name in Connectivity._fields]
    return {**dict(zip(names, after)), **{f"{name}_BEFORE": value for name, value in zip(names, before)}}


def coverage_table(result: Result) -> Rows:
    """It has further columns where the targets are by region, and where there are zones."""
    columns, more = list(COVERAGE), list[Sequence[Any]]()
    if (places := result.problem.targets.places) is not None:
        columns.append(("region", str))
        more.append([region for _, region in places])
    if isinstance(result, ZonedResult):
        names = result.zoning.names
        columns += [("zone", str), *((name, float) for name in free_names([f"in_{name}" for name in names]))]
        more += [
            np.array([*names, ""])[result.zoning.target_zone].tolist(),
            *map(np.ndarray.tolist, result.held_by_zone()),
        ]
    return columns, [
        [name, *row[1:], *rest] for name, row, *rest in zip(species_of(result.problem), result.coverage(), *more)
    ]


def zone_table(result: Result) -> Rows:
    return ZONE_COLUMNS, result.zone_rows() if isinstance(result, ZonedResult) else []


def goal_tables(found: Findings) -> dict[str, Rows]:
    """By the name of an output: the limits reached, the figures by region, the indices, and border against cost."""
    result, shortening = found.subject, found.main.compactness
    points = [] if shortening is None else [(*point, point == shortening.last) for point in shortening.points]
    return {
        "LIMITS": (LIMIT_COLUMNS, result.limit_rows()),
        "BY_REGION": (BY_REGION_COLUMNS, result.region_rows()),
        "INDICES": (
            INDEX_COLUMNS,
            [[when, *one] for when, one in zip(("before", "after"), result.movement.indices or ())],
        ),
        "BORDER_CURVE": (BORDER_COLUMNS, points),
    }


def of_reserve(result: Result) -> Findings:
    values = {
        "STATUS": result.status,
        "TOTAL_COST": float(result.cost),
        "LOWER_BOUND": float(result.bound),
        "FINAL_GAP": float(result.gap),
        "UNIT_COUNT": result.unit_count,
        "PIECE_COUNT": result.piece_count,
        "LAND_COST": result.land_cost,
        "PERIMETER": result.perimeter,
        "SOLVER_USED": result.solver,
        "EXISTING_COUNT": result.existing_count,
        "PERIMETER_BOUND": None if result.compactness is None else float(result.compactness.border_bound),
    }
    classes = zone_classes(result) if isinstance(result, ZonedResult) else role_classes(result)
    shown = result.selected, reserve_fields(result), classes, coverage_table(result)
    report = partial(reserve_report, result)
    found = Findings(result.summary(), result.status, *shown, {"best": result}, report, values, result, result)
    return replace(found, explained=result)


def _around(result: Result, found: Any, report: Callable[..., str], values: dict[str, Any], **changes: Any) -> Findings:
    """The findings on a reserve, with the words and figures of the question that it answers."""
    said = {"summary": found.summary(), "status": found.status, "report": partial(report, found)}
    return replace(of_reserve(result), values={**values, "STATUS": found.status}, **said, **changes)


def _asked(request: Request, question: Callable[..., Any]) -> Any:
    """Ask a question of the request's problem. Where it has no reserve, advice is tried on that same question."""
    with advising(request, request.plan.problem, question=question):
        return question(request.plan.problem, request.settings, request.run)


def _comparing_costs(request: Request, question: Callable[..., Any]) -> Any:
    """The same for a question that compares the costs of reserves, to which compactness is a boundary penalty."""
    return _asked(request, lambda problem, settings, run: question(*as_penalty(problem, settings, run), run))


def _selection(request: Request, start: Mask | None) -> Findings:
    result = _asked(request, partial(select_reserve, start=start))
    return replace(of_reserve(result), brief=result.summary(brief=True))


def _budget(request: Request) -> Findings:
    problem = request.plan.problem
    if broken := problem.measure.refusal(problem.footprint.counted(problem.allowed)):
        distances = in_words(mends(problem, request.units.shapes, request.run.heartbeat), request.units.shapes)
        request.run.warn(f"{broken} {distances}".strip())
    money = request.budget()
    weights, is_shortfall = request.weights(), request["OBJECTIVE"] == "shortfall"
    solve: Callable[..., Any] = budget.minimise_shortfall if is_shortfall else budget.maximise_coverage
    solve = partial(spend_on_zones, solve) if request.given("ZONE_TABLE") else solve
    found = _asked(request, lambda problem, *how: solve(problem, money, weights, *how))
    if not (found.result.selected & ~problem.units.locked_in).any() and not found.result.met.all():
        request.run.warn(
            "What can be spent adds nothing to the existing and locked-in units, and leaves targets unmet."
        )
    values = {**of_reserve(found.result).values, "FINAL_GAP": float(found.gap), "SPECIES_MET": found.result.species_met}
    values.update(WEIGHT_MET=found.weight_met, WEIGHT_BOUND=float(found.weight_bound))
    if is_shortfall:
        values.update(SHORTFALL=found.shortfall, SHORTFALL_BOUND=None if found.before else found.shortfall_bound)
        return _around(
            found.result, found, spending.shortfall_report, values, curve=found.curve, brief=found.summary(brief=True)
        )
    lacking = problem.targets.shortfalls(found.result.problem.measure.secured(found.result.counted)) * ~found.result.met
    values.update(SHORTFALL=float(budget.open_weights(problem, weights) @ lacking), SHORTFALL_BOUND=None)
    return _around(found.result, found, spending.budget_report, values, brief=found.summary(brief=True))


def _zones(request: Request) -> Findings:
    if not request.given("ZONE_TABLE"):
        raise InputError(
            "Give a table of zones (ZONE_TABLE), with a row for each. The panel can set them up without one."
        )
    if request.spends:
        return _budget(request)
    result = _asked(request, select_zones)
    found = replace(of_reserve(result), brief=result.summary(brief=True))
    found.values.update(SPECIES_MET=result.species_met, SHORTFALL=0.0)
    return found


def _corridors(request: Request) -> Findings:
    if not any(map(request.given, ("EXISTING", "EXISTING_AREAS", "LOCKED_IN"))):
        raise InputError("Give the reserves to join: as a field (EXISTING), or as polygons (EXISTING_AREAS).")
    problem = request.plan.problem
    count, area = pieces_of(problem.units.locked_in, problem.graph.edges)
    if count < 2:
        raise InputError(
            "There is nothing to join: the existing and locked-in units form {count} {count:area|areas}. Check the "
            "reserves. If they are small, lower {share}.",
            count=count,
            share=request.title("COVER_SHARE"),
        )
    with advising(request, problem):
        found = design_corridors(problem, request.settings, request.run)
    usual, worst = of_reserve(found.result), next(point.detour for point in found.curve if point.chosen)
    usual.values.update(ROUTE_COUNT=len(found.result.movement.routes), LARGEST_DETOUR=worst)
    shown = {**usual.fields, "rsv_area": area + 1}
    return replace(usual, fields=shown, report=partial(corridors_report, found), curve=found.curve)


def _phases(request: Request) -> Findings:
    asked = request["STEPS"], request.weights()
    given = request.reserve() if request.given("RESERVE") or request.given("SELECTED") else None
    found = _asked(request, lambda problem, settings, run: phases.phase_reserve(problem, *asked, settings, run, given))
    usual, reserves = of_reserve(found.result), {step.step: found.after(step) for step in found.steps}
    shown = {"fields": {**usual.fields, "rsv_step": found.step_of}, "table": (phases.COLUMNS, found.steps)}
    classes = spending.step_classes(found)
    usual.values.update({"LOWER_BOUND": None, "FINAL_GAP": None} if found.is_given else {})
    return _around(
        found.result, found, spending.phases_report, usual.values, classes=classes, reserves=reserves, **shown
    )


def _evaluation(request: Request) -> Findings:
    drawn = request.reserve()
    found = evaluate.evaluate(request.plan.problem, drawn, request.settings, request.run)
    selected = found.existing.selected
    if found.refusal:
        reason = f"{found.refusal[0]} {advice(request, found.refusal[1])}".strip()
        request.run.warn("The reserve cannot be completed; its units count as locked in here. {reason}", reason=reason)
    existing, usual = found.existing, of_reserve(found.existing).values
    values = {name: usual[name] for name in ("TOTAL_COST", "UNIT_COUNT", "PIECE_COUNT", "PERIMETER")}
    values.update(SPECIES_MET=existing.species_met, SPECIES_MISSED=existing.species_count - existing.species_met)
    values.update(ADDED_COUNT=int(found.added.sum()), ADDED_COST=found.added_cost, ADDED_BOUND=found.added_bound)
    values.update(PINCH_COUNT=int(existing.pinch_points.where.sum()))
    shown: dict[str, Any] = {
        "units": selected | found.added,
        "fields": {"rsv_state": np.where(selected, "existing", "add")},
    }
    shown["main"] = whole = found.completed or existing
    unlocked = existing.problem.with_targets(whole.problem.targets.required)  # to be drawn is no reason for a unit
    shown["explained"] = replace(whole, problem=unlocked)
    reserves = {"existing": existing, **({"completed": found.completed} if found.completed else {})}
    classes = reports.evaluation_classes(found)
    return _around(existing, found, reports.evaluation_report, values, classes=classes, reserves=reserves, **shown)


def _update(request: Request) -> Findings:
    if not (request.given("RESERVE") or request.given("SELECTED")):
        raise InputError("Give the reserve to update: as polygons (RESERVE), or as a field (SELECTED).")
    asked = request.reserve(), request["DROP_SPARE"]
    found = _asked(request, lambda problem, settings, run: update_reserve(problem, *asked, settings, run))
    usual, classes = of_reserve(found.result), update_classes(found)
    values = {**usual.values, "FINAL_GAP": found.gap, "ADDED_COST": found.added_cost, "ADDED_BOUND": found.added_bound}
    values.update(ADDED_COUNT=int(found.added.sum()), DROPPED_COUNT=int(found.dropped.sum()))
    values.update(DROPPED_COST=found.dropped_cost)
    fields = {**usual.fields, "rsv_change": np.select([units for units, _, _ in classes], CHANGES, "")}
    brief = found.summary(brief=True)
    return _around(found.result, found, update_report, values, fields=fields, classes=classes, brief=brief)


def _alternatives(request: Request) -> Findings:
    asked, start = {name: request[name.upper()] for name in ("count", "within", "difference")}, request.start()
    found = _comparing_costs(request, partial(alternatives.find_alternatives, **asked, start=start))
    if found.shortfall():
        request.run.monitor.warn(found.shortfall())
    count, reserves = found.frequency, dict(enumerate(found.reserves, 1))
    shown = {"units": count > 0, "fields": {"rsv_count": count, "rsv_share": count / len(reserves)}}
    shown.update(
        classes=reports.frequency_classes(found), table=(alternatives.COLUMNS, found.rows()), reserves=reserves
    )
    values = {"RESERVE_COUNT": len(reserves), "TOTAL_COST": reserves[1].cost}
    return _around(reserves[1], found, reports.alternatives_report, values, explained=None, **shown)


def _replacement(request: Request) -> Findings:
    found = _comparing_costs(request, partial(replacement.replacement_costs, start=request.start()))
    best, states = found.result, np.array([found.state(unit) for unit in range(len(found.minimum))])
    fields = {**of_reserve(best).fields, "rsv_state": states, "rsv_least": found.minimum, "rsv_most": found.maximum}
    fields["rsv_extra"] = found.estimate
    values = {"TOTAL_COST": best.cost, "IMPOSSIBLE_COUNT": int((found.minimum == np.inf).sum())}
    return _around(
        best, found, reports.replacement_report, values, fields=fields, classes=reports.replacement_classes(found)
    )


def _curve(request: Request) -> Findings:
    curve = _comparing_costs(
        request, lambda problem, settings, run: connection.cost_curve(problem, settings, run, request["MAX_PIECES"])
    )
    first, reserves = next(iter(curve.reserves.values())), {**curve.reserves, 0: curve.cover}
    values = {"TOTAL_COST": first.cost, "SET_COVER_COST": curve.cover.cost}
    return _around(
        first, curve, reports.curve_report, values, table=(connection.COLUMNS, curve.rows()), reserves=reserves
    )


def _comparison(request: Request) -> Findings:
    problem = request.plan.problem  # reading it shows what the tables ask for
    beyond = [option.title for option in request.beyond("greedy") if "exact" in option.methods]
    if beyond:
        request.run.warn("The greedy method is left out, since it cannot honour {options}.", options=", ".join(beyond))
    with advising(request, problem):  # each method finds a reserve where the exact one does
        results = compare.compare_methods(
            *as_penalty(problem, request.settings, request.run), request.run, greedy=not beyond
        )
    values = {f"{name.upper()}_COST": results[name].cost if name in results else None for name in compare.COMPARED}
    table, report = (compare.COLUMNS, compare.comparison_rows(results)), partial(comparison_report, results)
    return replace(of_reserve(results["exact"]), table=table, reserves=results, report=report, values=values)


QUESTIONS: dict[str, Callable[[Request], Findings]] = {
    "maximisecoverage": _budget,
    "selectzones": _zones,
    "designcorridors": _corridors,
    "phasereserve": _phases,
    "evaluatereserve": _evaluation,
    "updatereserve": _update,
    "alternatives": _alternatives,
    "replacementcost": _replacement,
    "costofconnection": _curve,
    "comparemethods": _comparison,
}


def answer(question: str, request: Request, start: Mask | None = None) -> Findings:
    """`start` is an earlier reserve, from which selecting one may search."""
    found = _selection(request, start) if question == "selectreserve" else QUESTIONS[question](request)
    shown = found.units & ~(found.main.selected & ~found.main.reserve)
    for units in [r.selected for r in found.reserves.values()] if question == "alternatives" else [shown]:
        request.plan.warn_about(units, request.run)
    found.values.update(index_values(found.subject))
    if remarks := found.subject.movement.remarks():
        found.summary, found.brief = f"{found.summary} {remarks}", f"{found.brief} {remarks}"
    request.run.log(found.summary)
    return found
