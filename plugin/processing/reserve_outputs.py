"""Findings as layers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY

from ..answers.findings import (
    CROSSING_COLUMNS,
    PATCH_COLUMNS,
    ROUTE_COLUMNS,
    Findings,
    patch_rows,
    pinch_fields,
    reserve_fields,
    route_rows,
)
from ..answers.why import WHY, reasons
from ..core.arrays import Array, Mask
from ..core.geometry.shapes import Shapes
from ..core.result import Result
from ..core.zones.result import ZonedResult
from ..report.basemap import Class
from ..report.figures import figures_of
from ..report.maps import pinch_grades
from ..report.reserve import caption
from . import styles
from .compat import LINE, MULTIPOLYGON, make_fields
from .output.outputs import Columns, Outputs, Row, RowValues
from .record import StackedPlan

RESERVE_VALUES = {
    "STATUS": "Status: optimal or feasible",
    "TOTAL_COST": "Cost, with any boundary penalty or preference",
    "LOWER_BOUND": "Lower bound on the cost",
    "FINAL_GAP": "Gap (percent)",
    "UNIT_COUNT": "Units selected",
    "PIECE_COUNT": "Pieces",
    "LAND_COST": "Cost of the land alone",
    "PERIMETER": "Outer border (metres)",
    "SOLVER_USED": "Solver used",
    "EXISTING_COUNT": "Of the units, those in existing reserves",
    "PERIMETER_BOUND": "Lower bound on the outer border, where a compact shape is asked for",
}
_INDICES = {
    "ECA": "Equivalent connected area (km²)",
    "PC": "Probability of connectivity",
    "IIC": "Integral index of connectivity",
    "PROTCONN": "ProtConn (percent)",
}
INDEX_VALUES = {**_INDICES, **{f"{name}_BEFORE": f"{label}, before the plan" for name, label in _INDICES.items()}}


def as_columns(fields: Mapping[str, Array]) -> tuple[Columns, RowValues]:
    """The columns of some fields, and a function for each unit's values. A number that is not finite becomes NULL."""
    kinds = [{"U": str, "O": str, "f": float}.get(values.dtype.kind, int) for values in fields.values()]
    lists = [
        (np.where(np.isfinite(v), v, np.array(None)) if v.dtype.kind == "f" else v).tolist() for v in fields.values()
    ]
    return list(zip(fields, kinds)), lambda unit: [values[unit] for values in lists]


def usual_style(result: Result, symbol: Callable[[str], Any] = styles.fill) -> styles.Style:
    if isinstance(result, ZonedResult):
        return styles.by_zone(result.zoning.names, bool(result.existing_count), symbol)
    return partial(styles.by_role, symbol=symbol, buffered=result.problem.footprint.extends)


def write_units(outputs: Outputs, name: str, found: Findings, style: styles.Style | None = None) -> None:
    style = style or usual_style(found.main)
    if outputs.record is not None and (found.units == found.main.selected).all():
        outputs.own_records[name] = outputs.record.about(found.main)
    outputs.units(name, found.units, *as_columns(found.explained_fields()), style)


def write_classes(outputs: Outputs, found: Findings) -> None:
    """Write OUTPUT, coloured as in the report."""
    fields, style = by_classes(found.fields, found.classes)
    write_units(outputs, "OUTPUT", replace(found, fields=fields), style)


def by_classes(fields: Mapping[str, Array], classes: Sequence[Class]) -> tuple[dict[str, Array], styles.Style]:
    """The fields with one more, which numbers each unit's class; and a style by that."""
    classes = [entry for entry in classes if entry[0].any()]
    style = styles.by_class("rsv_class", [(n, colour, label) for n, (_, colour, label) in enumerate(classes, 1)])
    return {**fields, "rsv_class": np.argmax([units for units, _, _ in classes], axis=0) + 1}, style


def write_stack(
    outputs: Outputs,
    field: str,
    reserves: Mapping[int, Result],
    title: Callable[[int], str],
    settings: Callable[[int], dict[str, Any]] = lambda _: {},
    summary: Callable[[Result], str] = lambda _: "",
) -> None:
    """Write RESERVES: several in one layer, each with its key in `field`, its title in the legend, and own settings."""
    if not outputs.job.given("RESERVES"):
        return
    buffered = any(result.problem.footprint.extends for result in reserves.values())
    core = {key: {"rsv_core": 1 * r.core} if buffered else {} for key, r in reserves.items()}  # set cover has no buffer
    each = [
        as_columns({field: np.full(len(r.selected), key), **reserve_fields(r), **core[key], WHY: reasons(r)})
        for key, r in reserves.items()
    ]
    groups = [(result.selected, values) for result, (_, values) in zip(reserves.values(), each)]
    style = styles.one_at_a_time(field, [(key, caption(title(key), r)) for key, r in reserves.items()], buffered)
    if outputs.record is not None:
        plans = [StackedPlan(field, k, title(k), summary(r), figures_of(r), settings(k)) for k, r in reserves.items()]
        outputs.own_records["RESERVES"] = replace(outputs.record, stack=plans)
    outputs.stacked("RESERVES", each[0][0], groups, style)


def line_maker(shapes: Shapes) -> Callable[[int, int], QgsGeometry]:
    """Makes lines between points that lie inside two units."""
    line = shapes.line_maker()
    return lambda start, end: QgsGeometry.fromPolylineXY([QgsPointXY(x, y) for x, y in line(start, end).tolist()])


def write_tree(outputs: Outputs, result: Result) -> None:
    line, names = line_maker(outputs.job.request.units.shapes), result.problem.units.ids
    rows = (
        (line(unit, end), [names[unit], names[end], int(result.piece[unit]), int(result.tail[unit])])
        for unit, end in enumerate(result.drains_to.tolist())
        if end >= 0
    )
    fields = make_fields([("from_unit", str), ("to_unit", str), ("rsv_piece", int), ("rsv_tail", int)])
    outputs.layer("TREE", fields, LINE, outputs.job.units.crs, rows, styles.arrows)


def crossing_features(result: Result, line: Callable[[int, int], QgsGeometry]) -> list[Row]:
    names = result.problem.units.ids
    return [(line(a, b), [names[a], names[b], gap]) for a, b, gap in result.crossing_rows()]


def write_crossings(outputs: Outputs, rows: list[Row]) -> None:
    if rows or not outputs.destinations.is_only_for_the_map("CROSSINGS"):
        outputs.layer("CROSSINGS", make_fields(CROSSING_COLUMNS), LINE, outputs.job.units.crs, rows, styles.crossings)


def write_routes(outputs: Outputs, result: Result) -> None:
    if outputs.job.given("ROUTES"):
        lines = route_rows(result, outputs.job.request.units.shapes)
        rows = ((QgsGeometry.fromPolylineXY([QgsPointXY(*xy) for xy in points.tolist()]), own) for points, own in lines)
        outputs.layer("ROUTES", make_fields(ROUTE_COLUMNS), LINE, outputs.job.units.crs, rows, styles.routes)


def pinch_style(result: Result) -> styles.Style:
    return styles.graded("rsv_cut", pinch_grades(result), styles.marked)


def write_pinch_points(outputs: Outputs, result: Result) -> None:
    if outputs.job.given("PINCH_POINTS"):
        outputs.units("PINCH_POINTS", result.pinch_points.where, *as_columns(pinch_fields(result)), pinch_style(result))


def write_locked_out(outputs: Outputs, locked_out: Mask) -> None:
    name, job = "LOCKED_OUT_LAND", outputs.job
    if not job.given(name):
        return
    locked_out, ids = locked_out & ~job.request.units.shapes.empty, job.request.units.names
    if locked_out.any() or not outputs.destinations.is_only_for_the_map(name):
        rows = ((feature.geometry(), [ids[unit]]) for unit, feature in job.units.features(locked_out, []))
        fields, kind = make_fields([("unit", str)]), job.units.source.wkbType()
        outputs.layer(name, fields, kind, job.units.crs, rows, styles.locked_out)


def write_patches(outputs: Outputs, result: Result) -> None:
    if not outputs.job.given("PATCHES"):
        return
    rows: list[Row] = []
    for shape, values in patch_rows(result, outputs.job.request.units.shapes):
        outputs.job.run.heartbeat()
        rows.append((QgsGeometry(), values))
        rows[-1][0].fromWkb(shape.wkb)
    style = styles.by_species(list(dict.fromkeys(values[0] for _, values in rows)))
    outputs.layer("PATCHES", make_fields(PATCH_COLUMNS), MULTIPOLYGON, outputs.job.units.crs, rows, style)
