"""Any two reserves side by side."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest

from ...core.arrays import pieces_of
from ...core.constraints.dispersal import Dispersal
from ...core.errors import InputError
from ...core.geometry.adjacency import find_adjacency
from ...core.geometry.changes import CHANGES, changes
from ...core.geometry.shapes import Shapes, read_shapes
from ...core.metrics.indices import Connectivity
from ...core.model.graph import Graph
from ...core.options import Layer
from ...core.questions.evaluate import as_it_stands
from ...prepare.ground import true_areas
from ...report.caption import Caption
from ...report.changes import Side, change_looks, change_summary, changes_report
from ...report.contents import Contents
from ...report.figures import by_zone, figures_of
from ...report.sections import Provenance
from ...request.existing import covered
from ...request.goal import Goal, target_goal
from ...request.options import option
from ...request.request import Request
from ...request.units import check_degrees
from .. import styles
from ..base import Algorithm
from ..compat import MULTIPOLYGON, TABLES, make_fields, plain
from ..crs import DEGREES, crs_of, projection_between, ruler_for, tilt_of
from ..features import each_feature, flat_wkb, geometry_of
from ..gis import QgisGis
from ..job import Job
from ..output.outputs import Outputs
from ..parameters import REPORT, Output
from ..record import Record

FIGURES = [("cost", float), ("km2", float), ("units", int), ("pieces", int), ("met", int), ("targets", int)]
OWN_FIGURES = [("cost", float), ("met", int), ("targets", int)]
LATER_FIGURES = [*Connectivity._fields, "border_km"]
MEASURING = ("SPECIES", "SPECIES_PATTERN", "TARGET_KIND", "TARGET", "TARGET_TABLE", "COST", "EXISTING")
RARE = ["EXISTING_AREAS", "COVER_SHARE", "EVERY_SITE", "CROSSING", "CONNECTED_SPECIES", "SPECIES_TABLE", "UNIT_ID"]
RARE += ["TABLE_UNIT_FIELD", "TABLE_SPECIES_FIELD", "TABLE_AMOUNT_FIELD", "ADJACENCY", "TOLERANCE", "LINKS"]
RARE += ["DISPERSAL", "TITLE", "AUTHOR", "CURRENCY"]
AREA_TOLERANCE = 0.0025  # a map that is this true, as UTM is within its zone, gives the same areas as in a result
LONGEST_STRAIGHT_SIDE = 100_000  # metres; shorter ones stay straight, as they do in a copy that QGIS has reprojected


class CompareReserves(Algorithm):
    key = "comparereserves"
    section = "explore"
    title = "Compare two reserves"
    about = (
        "Maps the land that is in both of two reserves, that the second adds, and that it drops. A table gives the "
        "cost, area, pieces and targets of each.",
        "A result of these tools knows its own figures. For other polygons, or to hold both to the same targets, also "
        "give the planning units and their species.",
    )
    options = (
        Layer("FIRST", "First reserve", "A result, or any polygons.", required=True),
        Layer(
            "SECOND",
            "Second reserve",
            "The later reserve. What it adds and drops is measured against the first.",
            required=True,
        ),
        option(
            "INPUT",
            label="Planning units for measuring both reserves",
            help="For a common cost and targets.",
            required=False,
        ),
        *map(option, MEASURING),
        *(option(name, advanced=True) for name in RARE),
    )
    outputs = (
        Output("OUTPUT", "Changes", "Up to three shapes: rsv_change is both, added or dropped, and km2 is the area."),
        Output(
            "TABLE",
            "Two reserves",
            "A row for each: its new cost, km2, units, pieces, targets met and outer border. With planning units these "
            "are measured on them, and own_cost, own_met and own_targets are as it was planned.",
            TABLES,
            usual=True,
        ),
        REPORT,
        Output(
            "BY_ZONE",
            "Figures by zone",
            "For plans with zones: a row for the units, km2 and cost of each zone, and for its amount of each species.",
            TABLES,
            optional=True,
        ),
        Output(
            "PARKS",
            "Existing reserves",
            "Those of the second reserve, or else of the first, to be drawn above the changes. As a temporary layer, "
            "it is added to the map only if there are any.",
            usual=True,
        ),
    )
    values = {
        "BOTH_AREA": "Area in both (km²)",
        "ADDED_AREA": "Area only in the second (km²)",
        "DROPPED_AREA": "Area only in the first (km²)",
        "FIRST_COST": "Cost of the first",
        "SECOND_COST": "Cost of the second",
    }

    def width_of(self, output: str, job: Job) -> int:
        return 2

    def execute(self, request: Request, outputs: Outputs) -> dict[str, Any]:
        job, gis = outputs.job, QgisGis(outputs.job, outputs.destinations)
        shapes = {name: _shapes(job, name) for name in ("FIRST", "SECOND")}
        records = {name: _record(job, name, own) for name, own in shapes.items()}
        first, second = sides = [_side(gis, name, own, records[name]) for name, own in shapes.items()]
        if (caution := records["FIRST"].caution_on_costs(records["SECOND"])) and not job.given("INPUT"):
            job.run.monitor.warn(caution)
        if first.name == second.name:
            first.name, second.name = (f"{side.name} ({number})" for number, side in enumerate(sides, 1))
        crs = _common_map(job, shapes["SECOND"])
        before, after = (_carried(job, name, own, crs) for name, own in shapes.items())
        land = changes(before, after, request.run.heartbeat)
        areas = true_areas(gis, land, crs, AREA_TOLERANCE)
        request.run.log(summary := change_summary(first, second, land, areas))
        drawn = [_geometry(land, at) for at in range(len(CHANGES))]
        rows = ((one, [change, float(area)]) for one, change, area in zip(drawn, CHANGES, areas) if one is not None)
        style = styles.by_class("rsv_change", change_looks(first.name, second.name))
        outputs.layer("OUTPUT", make_fields([("rsv_change", str), ("km2", float)]), MULTIPOLYGON, crs, rows, style)
        has_report = job.given("REPORT") or job.given("SPREADSHEET")
        parks = _parks(job, {"SECOND": after, "FIRST": before}) if job.given("PARKS") or has_report else None
        if job.given("PARKS") and (parks is not None or not outputs.destinations.is_only_for_the_map("PARKS")):
            rows = ((one, ["existing"]) for one in [parks] if one is not None)
            outputs.layer("PARKS", make_fields([("rsv_change", str)]), MULTIPOLYGON, crs, rows, styles.existing)
        columns = [("reserve", str), *FIGURES, *((f"own_{name}", kind) for name, kind in OWN_FIGURES), ("goal", str)]
        columns += [(name, float) for name in LATER_FIGURES]
        outputs.table("TABLE", columns, map(_row, sides))
        zoned = ([side.name, *key, value] for side in sides for key, value in by_zone(side.own).items())
        outputs.table(
            "BY_ZONE", [*((name, str) for name in ("reserve", "zone", "figure", "species")), ("value", float)], zoned
        )
        if has_report:
            provenance = _provenance(job, f"{first.name}, {second.name}", tilt_of(crs, after.centre))
            wkbs = [None if one is None else bytes(one.asWkb()) for one in (*drawn, parks)]
            with_parks = read_shapes(wkbs, land.ruler, job.run.heartbeat)
            outputs.report_files(changes_report(sides, with_parks, summary, caution, provenance))
        values = {f"{change.upper()}_AREA": float(area) for change, area in zip(CHANGES, areas)}
        return {**values, "FIRST_COST": _row(first)[1], "SECOND_COST": _row(second)[1]}


def _geometry(land: Shapes, unit: int) -> Any:
    """None for an empty one."""
    return None if land.empty[unit] else geometry_of(land, np.flatnonzero(land.part_unit == unit).tolist(), multi=True)


def _parks(job: Job, sides: dict[str, Shapes]) -> Any:
    """The existing reserves of the first result that has any, as one geometry; or None."""
    for name, shapes in sides.items():
        if (role := (source := job.source(name)).fields().lookupField("rsv_role")) >= 0:
            features = each_feature(job, source, QgsFeatureRequest().setSubsetOfAttributes([role]))
            is_park = np.array([plain(feature[role]) == "existing" for feature in features])
            if len(parts := np.flatnonzero(is_park[shapes.part_unit])):
                return _geometry(changes(shapes.take(parts), shapes.take(parts), job.run.heartbeat), 0)
    return None


def _provenance(job: Job, title: str, tilt: float | None) -> Provenance:
    goal, caption = Goal(cost="cost"), Caption.of(job.request.__getitem__)
    if job.given("INPUT"):
        return replace(
            job.provenance(), layer=title, goal=replace(goal, words=target_goal(job.request).words), tilt=tilt
        )
    settings = [(job.label(name), job.units.describe(job.request.options[name])) for name in ("FIRST", "SECOND")]
    return Provenance(title, settings, job.run.warnings, goal, caption=caption, tilt=tilt)


def _row(side: Side) -> list[Any]:
    common = {**side.own, **side.measured}
    return [
        side.name,
        *(common.get(name) for name, _ in FIGURES),
        *(side.own.get(n) for n, _ in OWN_FIGURES),
        side.goal,
        *map(common.get, LATER_FIGURES),
    ]


def _shapes(job: Job, name: str) -> Shapes:
    source = job.source(name)
    features = each_feature(job, source, QgsFeatureRequest().setNoAttributes())
    wkbs = [flat_wkb(feature.geometry())[0] for feature in features]
    shapes = read_shapes(wkbs, ruler_for(crs_of(source)), job.run.heartbeat)
    if shapes.empty.all():
        raise InputError(
            "{option} has no polygons here. A temporary layer is empty once its project has been reopened.",
            option=job.label(name),
        )
    check_degrees(shapes, job.label(name))
    if shapes.empty.any():
        job.run.warn(
            "{option}: features with no geometry here: {count:,}.",
            option=job.label(name),
            count=int(shapes.empty.sum()),
        )
    return shapes


def _common_map(job: Job, second: Shapes) -> Any:
    """The first reserve's CRS, if the second has a place there."""
    crs = crs_of(job.source("FIRST"))
    projection = projection_between(job, crs_of(job.source("SECOND")), crs, job.label("SECOND"))
    if projection is None or np.isfinite(projection.points(second.xy, job.run.heartbeat)).all():
        return crs
    job.run.note("The second reserve reaches beyond the first one's map, so the changes are in degrees (WGS 84).")
    return QgsCoordinateReferenceSystem(DEGREES)


def _carried(job: Job, name: str, shapes: Shapes, crs: Any) -> Shapes:
    projection = projection_between(job, crs_of(job.source(name)), crs, job.label(name))
    if projection is None:
        return replace(shapes, ruler=ruler_for(crs))
    carried = projection.in_steps(shapes, LONGEST_STRAIGHT_SIDE, job.run.heartbeat)
    if (carried.empty & ~shapes.empty).any():
        raise InputError(
            "{option}: some polygons lie off the globe in this layer's CRS. Set the right CRS in its properties.",
            option=job.label(name),
        )
    return carried


def _record(job: Job, name: str, shapes: Shapes) -> Record:
    """A reserve's record; an empty one where it has none that still holds."""
    layer = job.layer(name)
    record = (None if layer is None else Record.on_or_saved_with(layer)) or Record()
    own, area = record.figures, float(shapes.unit_areas.sum())
    if own and (own.get("units") != shapes.unit_count or not np.isclose(own.get("km2") or area, area)):
        job.run.warn(
            "{option} has been filtered or edited since it was made, so its figures no longer hold.",
            option=job.label(name),
        )
        return Record()
    return record


def _side(gis: QgisGis, name: str, shapes: Shapes, record: Record) -> Side:
    job, own = gis.job, dict(record.figures)
    request, crs = job.request, crs_of(job.source(name))
    if own.get("km2"):  # as it was on the map
        own["km2"] = float(true_areas(gis, shapes, crs, AREA_TOLERANCE).sum())
    if not own:
        pieces = pieces_of(~shapes.empty, find_adjacency(shapes, heartbeat=job.run.heartbeat).edges)[0]
        land = changes(shapes, shapes, job.run.heartbeat)
        own = {"km2": float(true_areas(gis, land, crs, AREA_TOLERANCE)[0]), "pieces": pieces}
        if not job.given("INPUT"):
            job.run.note(
                "{option} has no figures of its own. For its cost and targets, give the planning units.",
                option=job.label(name),
            )
    if request["DISPERSAL"] and not job.given("INPUT"):
        touching = Graph(find_adjacency(shapes, heartbeat=job.run.heartbeat).edges)
        found = Dispersal(request["DISPERSAL"], shapes).of(~shapes.empty, touching)
        own = {
            **{key: value for key, value in own.items() if key not in Connectivity._fields},
            "eca": found and found.eca,
        }
        job.run.note("For PC, IIC and ProtConn, give the planning units, whose area is the region's.")
    side = Side(job.source(name).sourceName(), record.goal, own, contents=record.contents())
    if job.given("INPUT") and by_zone(own):
        job.run.warn(
            "{option} has zones. On the common planning units, each is costed and counted in full.",
            option=job.label(name),
        )
    if job.given("INPUT"):
        problem, units = request.plan.problem, request.units.shapes
        selected = covered(request, name) | problem.units.existing
        result = as_it_stands(problem, selected, request.settings, job.run)
        side.measured = measured = figures_of(result)
        side.contents = Contents.of(result)
        if measured["km2"]:
            land = units.take(np.flatnonzero(selected[units.part_unit]))
            measured["km2"] = float(true_areas(gis, land, job.units.crs, AREA_TOLERANCE).sum())
    return side
