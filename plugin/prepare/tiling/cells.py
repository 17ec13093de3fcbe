"""The cells that new units are made of: tiles over a boundary, or a raster's own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from shapely.geometry import box

from ...core.arrays import Values
from ...core.errors import InputError
from ...core.geometry.cells import Window
from ...core.geometry.cutting import cut_cells
from ...core.geometry.lattice import SQUARE, of_rings, tiles_over
from ...core.geometry.overlay import Overlay
from ...core.geometry.shapes import Shapes
from ...core.tolerances import NEGLIGIBLE
from ...core.words import figure, figure_up, rounded, tr
from ...request.request import Request
from ...request.units import MAX_UNITS, check_degrees
from ..gis import Gis
from ..raster import Raster, Zones
from ..sources import chosen_raster, plausible_crs, stated_crs
from .maps import as_polygon, carried, dissolved, map_for
from .outlines import outline

USUAL_COUNT = 2000  # of units, where no area is given
ADVISED_COUNT = 250_000  # where too many were asked for


@dataclass
class Cells:
    title: str
    shapes: Shapes
    crs: Any
    region: Any  # the boundary on the same map; None if there is none
    values: Values | None = None  # of a raster


def tiles(request: Request, gis: Gis) -> Cells:
    """Lay hexagons or squares over the boundary; or, without one, over the cells of a raster that hold data."""
    boundary, own_crs = _boundary(request, gis) if request.given("BOUNDARY") else _footprint(request, gis)
    crs = map_for(request, gis, boundary, own_crs)
    ruler, title = gis.ruler(crs), request.title("BOUNDARY" if request.given("BOUNDARY") else footprint_option(request))
    size = float(carried(gis, boundary, own_crs, crs, title, 0).ground_areas.sum())
    if not size:
        raise InputError("{option} cannot be projected to the chosen CRS. Check both CRSs.", option=title)
    area = request["AREA"] or float(f"{size / USUAL_COUNT:.1g}")
    if not request["AREA"]:
        request.run.note("No area was given, so each unit has {area} km².", area=rounded(area))
    if size / area > MAX_UNITS:
        raise InputError(
            "That would make about {count:,} units; the limit is {maximum:,}. Give an area of {minimum} km² or more.",
            count=round(size / area),
            maximum=MAX_UNITS,
            minimum=figure_up(float(f"{size / ADVISED_COUNT:.1g}")),
        )
    area *= 1e6 if ruler.on_earth else 1
    region = carried(gis, boundary, own_crs, crs, title, np.sqrt(area))
    tried = tiles_over(region, request["SHAPE"] == "hexagons", area / ruler.metres_per_unit**2)
    whole, pieces = Overlay(tried, gis.run.heartbeat).covered(
        polygon := as_polygon(region, gis.run.heartbeat), NEGLIGIBLE
    )
    cells = tried.take(np.sort([*whole, *(part for part, _ in pieces)]).astype(int))
    if 0 < ruler.period < np.ptp(cells.xy[:, 0]):  # round the globe, the last cells would lie on the first
        west, (south, north) = region.xy[:, 0].min(), np.percentile(cells.xy[:, 1], [0, 100])
        flat, once = replace(cells, ruler=replace(ruler, cylinder=0)), box(west, south, west + ruler.period, north)
        cells = replace(cut_cells(flat, once, None, request["SMALLEST"] / 100, gis.run.heartbeat).units, ruler=ruler)
    shape = request.options["SHAPE"].in_words(request["SHAPE"])
    return Cells(
        tr("{shape} of {area} km²", shape=shape, area=figure(area / 1e6)) if ruler.on_earth else shape,
        cells,
        crs,
        polygon,
    )


def raster_cells(request: Request, gis: Gis) -> Cells:
    """The raster's cells that hold data; with a boundary, those of them that it overlaps."""
    raster = chosen_raster(request, gis, "RASTER")
    raster.crs = stated_crs(request, gis, raster.crs, raster.name)
    ruler, region = gis.ruler(raster.crs), None
    if request.given("BOUNDARY"):
        width = np.sqrt(abs(np.linalg.det(raster.to_map[:, 1:])) * ruler.scale(np.zeros(1)).prod())
        (boundary, crs), title = _boundary(request, gis), request.title("BOUNDARY")
        plausible_crs(request, gis, raster.crs, raster.box, raster.name, boundary)
        region = carried(gis, boundary, crs, raster.crs, title, width)
    found, count = [], 0
    for window, wanted in _windows(gis, raster, region):
        values, valid = next(raster.read(window))
        cells = np.flatnonzero(valid & wanted)
        found.append(np.c_[window[0] + cells % window[2], window[1] + cells // window[2], values[cells]])
        if (count := count + len(cells)) > MAX_UNITS:
            raise InputError(
                "The raster {name} has over {maximum:,} cells with data, which is the limit on units. Give a boundary "
                "and an area in its place, and take it as the cost raster.",
                name=raster.name,
                maximum=MAX_UNITS,
            )
    if not count:
        raise InputError("The raster {name} has no cell with data here. Check its CRS and NoData.", name=raster.name)
    rows = np.concatenate(found)
    rows = rows[np.unique(rows[:, 1] * raster.size[0] + rows[:, 0], return_index=True)[1]]
    corners = raster.on_the_map((rows[:, None, :2] + (SQUARE + 1) // 2).reshape(-1, 2)).reshape(-1, len(SQUARE), 2)
    if not request.given("COST_RASTER"):
        raster.check_amounts(rows[:, 2], 0)
        request.run.note("The values in band 1 of {name} were taken for the costs.", name=raster.name)
    title, polygon = tr("Cells of {name}", name=raster.name), region and as_polygon(region, gis.run.heartbeat)
    return Cells(title, of_rings(corners, ruler), raster.crs, polygon, rows[:, 2])


def _windows(gis: Gis, raster: Raster, region: Shapes | None) -> Iterator[tuple[Window, Any]]:
    """Each window of the raster, with a mask of the cells that are wanted."""
    if region is not None:
        yield from (
            (window, shares.getnnz(axis=0) > 0) for window, shares in Zones(raster, region, gis.run.heartbeat).windows()
        )
        return
    for window in raster.strips():
        gis.run.heartbeat()
        yield window, True


def _boundary(request: Request, gis: Gis) -> tuple[Shapes, Any]:
    title, layer = request.title("BOUNDARY"), gis.layer("BOUNDARY")
    crs = stated_crs(request, gis, layer.crs, title)
    boundary = dissolved(gis, [wkb for _, wkb, _ in layer.features()], crs)
    if boundary.empty.all():
        raise InputError("{option} has no polygons. Check its filter and selection.", option=title)
    check_degrees(boundary, title)
    return boundary, crs


def footprint_option(request: Request) -> str:
    """The raster over which the units are laid, where there is no boundary."""
    return "COST_RASTER" if request.given("COST_RASTER") else "RESISTANCE_RASTER"


def _footprint(request: Request, gis: Gis) -> tuple[Shapes, Any]:
    raster = chosen_raster(request, gis, footprint_option(request))
    crs = stated_crs(request, gis, raster.crs, raster.name)
    footprint = dissolved(gis, [outline(raster, raster.strips(), lambda _, valid: valid, gis.run.heartbeat).wkb], crs)
    if footprint.empty.all():
        raise InputError("The raster {name} has no cell with data. Check its NoData.", name=raster.name)
    request.run.log("With no boundary, the units are laid over the cells of {name} that hold data.", name=raster.name)
    return footprint, crs
