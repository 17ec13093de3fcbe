"""connectedreserves:importmarxan"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...answers.findings import Findings, of_reserve, pinch_fields, zone_table
from ...core.arrays import Array, Mask, dense_row, row_of_entries
from ...core.errors import InputError, ReserveError
from ...core.model.graph import Graph
from ...core.model.problem import Problem
from ...core.model.targets import Targets
from ...core.model.units import Units
from ...core.options import Choice, File, Flag, Folder
from ...core.questions.select import select
from ...core.questions.zones import as_planned, select_zones
from ...core.words import figure, result_figure, tr
from ...formats.columns import free_names
from ...formats.marxan_read import OWN_KEYS, MarxanProject, read_marxan
from ...formats.marxan_zones import MarxanZones, read_solution
from ...formats.reader import read_file
from ...request.advice import advising
from ...request.inputs import RequestInputs, constrained
from ...request.options import option, options_of
from ...request.request import Request
from .. import styles
from ..base import Algorithm
from ..compat import ANY_GEOMETRY, TABLES
from ..marxan_units import MarxanUnits
from ..marxan_zones import ZONE_OUTPUTS, ImportedZones
from ..output.outputs import Outputs
from ..parameters import COVERAGE, CROSSINGS, PINCH_POINTS, Output
from ..places import Place
from ..reserve_outputs import (
    RESERVE_VALUES,
    as_columns,
    crossing_features,
    line_maker,
    pinch_style,
    usual_style,
    write_crossings,
)

MAX_COLUMNS = 1900  # a GeoPackage holds 2,000, and a result adds some


class ImportMarxan(Algorithm):
    key = "importmarxan"
    section = "data"
    added_fields = 7
    title = "Import from Marxan"
    about = (
        "Joins a Marxan project to its planning-unit layer, and selects its cheapest connected reserve.",
        "With no layer, it solves from bound.dat alone. The units then come out as points, if pu.dat has xloc and "
        "yloc, or as a table. With a layer, the reserve's pieces are counted on the map.",
        "To try other scenarios, give the imported units and the targets to 'Select connected reserve'. The log lists "
        "the Marxan settings that have no meaning here.",
    )
    options = (
        Folder(
            "FOLDER",
            "Marxan folder",
            "The folder that holds input.dat; or, without one, pu.dat, spec.dat, puvspr.dat and bound.dat.",
            required=True,
        ),
        File(
            "SCENARIO",
            "Settings file, if not input.dat",
            "Such as input_high.dat; its name is enough. Needed only where a project has several.",
        ),
        option("INPUT", help="The polygons that the project's ids refer to, if you have them.", required=False),
        option("UNIT_ID", advanced=False),
        Flag("SOLVE", "Select a reserve", "Untick it to import the units and targets alone.", True),
        Choice(
            "NEIGHBOURS",
            "Neighbours",
            "Some boundary files list corners with a length of zero, and some are a matrix of connectivity. "
            "With the layer's neighbours, a boundary penalty is for each metre.",
            choices={
                "file": "Every pair in the boundary file",
                "positive": "Pairs with a boundary above zero",
                "layer": "Units that share a border in the layer",
            },
        ),
        Flag(
            "ZONES",
            "Solve the zones",
            "For a project of Marxan with Zones: applies its zones, with their costs, contributions, targets and "
            "locks. Their border weights count only with a boundary penalty; 1 gives them as Marxan has them.",
            advanced=True,
        ),
        File(
            "SOLUTION",
            "Solution of Marxan with Zones to evaluate",
            "Such as output_best.csv. With 'Solve the zones', that plan is mapped and measured in place of a new one.",
            advanced=True,
        ),
        # Left unset, these come from the project.
        *(replace(own, default=None) if own.name in OWN_KEYS else own for own in options_of(key)),
    )
    outputs = (
        Output(
            "OUTPUT", "Marxan units", "Every unit, with its cost, its locks and a field for each species.", ANY_GEOMETRY
        ),
        Output(
            "TARGETS",
            "Marxan targets",
            "Each species' target as an amount, ready to use as a table of targets.",
            TABLES,
            usual=True,
        ),
        Output(
            "RESERVE",
            "Reserve",
            "The cheapest connected reserve.",
            ANY_GEOMETRY,
            usual=True,
        ),
        Output(
            "TABLE",
            "Species table",
            "The amounts as a long table, for projects with too many species for fields.",
            TABLES,
            optional=True,
        ),
        COVERAGE,
        CROSSINGS,
        replace(PINCH_POINTS, kind=ANY_GEOMETRY),
        *ZONE_OUTPUTS,
    )
    values = RESERVE_VALUES

    def execute(self, request: Request, outputs: Outputs) -> dict[str, Any]:
        job = outputs.job
        project = read_marxan(Path(request["FOLDER"]), request.run, request["SCENARIO"] or "", request["ZONES"])
        if request.given("SOLUTION") and project.zones is None:
            raise InputError(
                "{solution} needs a project with zones, and '{zones}' ticked.",
                solution=request.title("SOLUTION"),
                zones=request.title("ZONES"),
            )
        for file in [*project.files, *[Path(request["SOLUTION"] or "")] * request.given("SOLUTION")]:
            outputs.destinations.protect(tr("the Marxan file {name}", name=file.name), Place(str(file)))
        units = MarxanUnits(request, outputs, project)
        taken = [] if units.layer is None else request.source.fields
        prefix = "mx_" if any(name.lower().startswith("sp_") for name in taken) else "sp_"
        names = free_names([prefix + name.removeprefix("sp_") for name in project.species])
        by_unit = project.amounts.T.tocsr()
        shown = names if len(names) + len(taken) <= MAX_COLUMNS else []
        if shown:
            request.run.log("The species are in the fields {prefix}*.", prefix=prefix)
        else:
            request.run.warn("There are too many species for fields. Use the output 'Species table' instead.")

        own = {"cost": project.cost, "locked_in": 1 * project.locked_in, "locked_out": 1 * project.locked_out}
        zones = None if project.zones is None else ImportedZones(project.zones, names, taken)
        own = own if zones is None else {**zones.fields, "locked_in": 1 * zones.locked_in}
        existing = units.existing()
        own.update({"existing": 1 * existing} if existing.any() else {})
        columns, own_values = as_columns(own)

        def values(unit: int) -> list[Any]:
            return [*own_values(unit), *dense_row(by_unit, unit).tolist()[: len(shown)]]

        everything = np.ones(len(project.ids), bool)
        units.write(
            "OUTPUT",
            everything,
            [*columns, *((name, float) for name in shown)],
            values,
            styles.plain_units if units.layer else styles.plain_points,
        )
        numbers: dict[str, Any] = {}
        is_asked_for = any(map(job.given, ("RESERVE", "COVERAGE", "PINCH_POINTS", "BY_ZONE")))
        if not request["SOLVE"] or (units.layer and not is_asked_for):
            request.run.log("No reserve was selected. For one, tick 'Select a reserve', and keep the output 'Reserve'.")
        else:  # a model may want only the figures, for a project that has no layer
            try:
                numbers = _solve(units, _problem(request, project, names, units, existing), own)
            except ReserveError as error:
                if is_asked_for:
                    raise
                request.run.warn("The project was imported, but no reserve was selected. {why}", why=error)
        targets = ((name, target, "amount") for name, target in zip(names, project.targets.tolist()))
        columns = [("species", str), ("target", float), ("kind", str)]
        if zones is None:
            outputs.table("TARGETS", columns, targets)
        else:
            outputs.table("TARGETS", [*columns, ("zone", str)], [*((*row, "") for row in targets), *zones.targets()])
            zones.write_tables(outputs)
        entries = zip(row_of_entries(by_unit).tolist(), by_unit.indices.tolist(), by_unit.data.tolist())
        rows = ((project.ids[unit], names[species], amount) for unit, species, amount in entries)
        outputs.table("TABLE", [("pu_id", str), ("species", str), ("amount", float)], rows)
        return numbers


def _solve(units: MarxanUnits, problem: Problem, own: dict[str, Array]) -> dict[str, Any]:
    """Writes the reserve, with the units' `own` fields, and returns its figures."""
    request, outputs = units.request, units.outputs
    question = select if units.project.zones is None else select_zones
    if units.project.zones is not None and request.given("SOLUTION"):
        found = _evaluated(request, problem, units.project.zones)
    else:
        with advising(request, problem, units.unit_of if units.layer else None, question):
            result = outputs.job.solve(lambda: question(problem, request.settings, request.run), lambda r: r.summary())
        found = of_reserve(result)
    units.count_pieces_on_the_map(found)
    request.run.log(found.summary)
    style = usual_style(found.main, styles.fill if units.layer else styles.dot)
    units.write("RESERVE", found.units, *as_columns({**own, **found.explained_fields()}), style)
    outputs.table("COVERAGE", *found.table)
    outputs.table("BY_ZONE", *zone_table(found.main))
    style = pinch_style(found.main) if units.layer else styles.plain_points
    units.write("PINCH_POINTS", found.main.pinch_points.where, *as_columns(pinch_fields(found.main)), style)
    if units.layer:
        line = line_maker(units.layer.shapes)
        write_crossings(outputs, crossing_features(found.main, lambda a, b: line(units.row[a], units.row[b])))
    return found.values


def _evaluated(request: Request, problem: Problem, zones: MarxanZones) -> Findings:
    table = read_file(Path(request["SOLUTION"]), ("planning_unit", "puid", "zone", "solution"), request.run)
    plan = read_solution(table, problem.units.ids, zones, request.run)
    found = of_reserve(result := as_planned(problem, plan, request.settings, request.run))
    found.values.update(dict.fromkeys(("STATUS", "LOWER_BOUND", "FINAL_GAP", "SOLVER_USED")))
    found.summary = tr(
        "Marxan's plan has {extent}, costs {cost}, and meets {met:,} of {count:,} {count:target|targets}.",
        extent=result.extent(),
        cost=result_figure(result.cost),
        met=result.species_met,
        count=result.species_count,
    )
    return found


def _problem(request: Request, project: MarxanProject, names: list[str], units: MarxanUnits, existing: Mask) -> Problem:
    stored = {}
    for name, key in OWN_KEYS.items():
        value = project.setting(key, option(name).default)
        stored[name] = option(name).checked(type(option(name).default)(value))
    inputs = RequestInputs(request, stored=stored)
    penalty, blm = inputs["BOUNDARY_PENALTY"], project.setting("BLM")
    if project.zones is not None and not penalty and not project.is_our_own and project.outline is not None:
        request.run.note(
            "The project's border weights are not applied. To apply them, give a boundary penalty: 1 as in version 2 "
            "of Marxan with Zones, or the BLM of {blm} as in version 4.",
            blm=figure(blm),
        )
    elif blm and blm != penalty and project.zones is None:
        request.run.note(
            "The project's BLM of {blm} is not applied: the reserve is connected without it. "
            "To apply it, give it as the boundary penalty.",
            blm=figure(blm),
        )
    if inputs["MIN_PIECE_AREA"]:
        units.need_layer("MIN_PIECE_AREA")
    outline, edges, gaps = units.neighbours()
    own = Units(project.cost, project.locked_in, project.locked_out, existing, project.ids)
    if units.layer:
        own = replace(
            own, areas=units.layer.shapes.unit_areas[units.row], boxes=units.layer.shapes.unit_boxes[units.row]
        )
    if project.zones is not None and not project.is_our_own:  # Marxan pays for the outer edges in every zone alike
        outline = replace(outline, perimeters=np.zeros(len(project.ids)))
    problem = Problem(own, Graph(edges, gaps, outline), Targets(names, project.amounts, project.targets))
    return constrained(problem if project.zones is None else project.zones.applied_to(problem), inputs)
