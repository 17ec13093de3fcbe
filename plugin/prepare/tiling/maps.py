"""The map that new units are laid out on, and a planner's polygons on that map."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from shapely.ops import unary_union

from ...core.errors import InputError
from ...core.geometry.shapes import Shapes, read_shapes
from ...core.geometry.wkb import made_valid, polygons_only
from ...core.words import rounded
from ...request.request import Request
from ..gis import DEGREES, Gis
from ..ground import MAX_DISTORTION, distortion

PARTS_AT_ONCE = 300
WIDEST_LOCAL_MAP = 150  # degrees of longitude
POLAR = 45  # degrees of latitude, beyond which a polar projection is used


def dissolved(gis: Gis, wkbs: Sequence[bytes | None], crs: Any) -> Shapes:
    """Some polygons as one unit."""
    ruler, heartbeat = gis.ruler(crs), gis.run.heartbeat
    return read_shapes([as_polygon(read_shapes(wkbs, ruler, heartbeat), heartbeat).wkb], ruler, heartbeat)


def as_polygon(shapes: Shapes, heartbeat: Callable[[], None]) -> Any:
    """All the parts as one polygon. They are joined strip by strip, so that a cancel need not wait for the whole."""
    strips = []
    for parts in np.array_split(np.argsort(shapes.part_boxes[:, 0]), 1 + len(shapes.part_unit) // PARTS_AT_ONCE):
        heartbeat()
        strips.append(unary_union([polygons_only(made_valid(shapes.polygon(part))) for part in parts]))
    return unary_union([strip for strip in strips if not strip.is_empty])


def carried(gis: Gis, shapes: Shapes, crs: Any, target: Any, title: str, width: float) -> Shapes:
    """Project shapes to another CRS. `width` is that of a unit, in metres."""
    projection = gis.projection(crs, target, title)
    return shapes if projection is None or not len(shapes.xy) else projection.shapes(shapes, gis.run.heartbeat, width)


def map_for(request: Request, gis: Gis, boundary: Shapes, crs: Any) -> Any:
    """A CRS in which cells of one size have one area."""
    chosen = request["CRS"]
    if chosen is not None and gis.ruler(chosen).on_earth:
        if gis.ruler(chosen).degrees:
            raise InputError(
                "{option} is in degrees, where cells would differ in area. Choose a projected one, or leave it empty.",
                option=request.title("CRS"),
            )
        if (error := distortion(gis, carried(gis, boundary, crs, chosen, "", 0), chosen)) > MAX_DISTORTION:
            request.run.warn(
                "{option} changes areas here by up to {error} %, so the units differ from the area asked for.",
                option=request.title("CRS"),
                error=rounded(100 * error, 2),
            )
        return chosen
    if not boundary.ruler.on_earth:
        request.run.warn(
            "The boundary has no CRS, so the area is taken in its own units, squared. To state one, set '{option}'.",
            option=request.title("SOURCE_CRS"),
        )
        return crs
    if not boundary.ruler.degrees and distortion(gis, boundary, crs) <= MAX_DISTORTION:
        return crs
    xy = carried(gis, boundary, crs, gis.crs_named(DEGREES), "", 0).gathered().xy
    (east, north), span = (xy.min(axis=0) + xy.max(axis=0)) / 2, np.ptp(xy[:, 0])
    east = (east + 180) % 360 - 180
    if span <= WIDEST_LOCAL_MAP:
        name = f"+proj=laea +lat_0={north:.2f} +lon_0={east:.2f}"
    elif (np.sign(north) * xy[:, 1]).min() >= POLAR:
        name = f"+proj=laea +lat_0={np.sign(north) * 90:.0f} +lon_0=0"
    else:
        name = f"+proj=cea +lat_ts=30 +lon_0={east:.2f}"
    request.run.note(
        "The boundary's CRS does not preserve areas, so the units are in one that does: {name}. To choose another, "
        "set '{option}'.",
        name=name,
        option=request.title("CRS"),
    )
    return gis.crs_named(f"{name} +datum=WGS84 +units=m +no_defs")
