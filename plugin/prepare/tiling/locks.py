"""Existing reserves and locked-out land for new units, from polygons and rasters alike."""

from __future__ import annotations

from typing import Any

from shapely.ops import unary_union

from ...core.arrays import Mask, Values
from ...core.geometry.overlay import Overlay
from ...core.geometry.polygon_shares import SLIVER
from ...core.geometry.shapes import Shapes
from ...core.tolerances import COORDINATE_TOLERANCE
from ...core.words import count_units, figure, rounded
from ...request.layers import polygons_in
from ...request.request import Request
from ..gis import Gis
from ..raster import Zones
from ..sources import chosen_raster, plausible_crs, polygon_layers
from .cells import Cells
from .maps import as_polygon, carried, dissolved
from .outlines import outline


def marked_land(request: Request, gis: Gis, cells: Cells, polygons: str, raster: str) -> Any:
    """What these two options mark, as one polygon on the cells' map. None if neither is given."""
    found = [_from_raster(request, gis, cells, raster)] if request.given(raster) else []
    layers, accounts = polygon_layers(request, gis, polygons) if request.given(polygons) else ([], [])
    for layer in layers:
        crs, laid = _laid_on(request, gis, cells, layer.crs, layer.box(), layer.title)
        wkbs = [wkb for _, wkb in polygons_in(request, polygons, layer, laid.frame)]
        found.append(_on_the_cells_map(gis, cells, wkbs, crs, layer.title))
    for account in accounts:
        account.settle(request.run)
    return unary_union(found) if len(found) > 1 else next(iter(found), None)


def _from_raster(request: Request, gis: Gis, cells: Cells, option: str) -> Any:
    raster = chosen_raster(request, gis, option)
    crs, laid = _laid_on(request, gis, cells, raster.crs, raster.box, raster.name)

    def takes(values: Values, _valid: Mask) -> Mask:
        raster.check_amounts(values, 0)
        return values > 0

    windows = (window for window, _ in Zones(raster, laid.units, request.run.heartbeat).windows())
    request.run.log("{option}: every cell of {name} above 0 counts.", option=request.title(option), name=raster.name)
    return _on_the_cells_map(gis, cells, [outline(raster, windows, takes, request.run.heartbeat).wkb], crs, raster.name)


def _laid_on(request: Request, gis: Gis, cells: Cells, crs: Any, box: Any, title: str) -> tuple[Any, Overlay]:
    crs = plausible_crs(request, gis, crs, box, title, cells.shapes)
    return crs, Overlay(cells.shapes, request.run.heartbeat, gis.projection(cells.crs, crs, title))


def _on_the_cells_map(gis: Gis, cells: Cells, wkbs: list[Any], crs: Any, title: str) -> Any:
    there = carried(gis, dissolved(gis, wkbs, crs), crs, cells.crs, title, cells.shapes.typical_width)
    return as_polygon(there, gis.run.heartbeat)


def covered_enough(request: Request, units: Shapes, areas: Values, land: Any, title: str) -> Mask:
    """The units of which the land covers the minimum share."""
    share = Overlay(units, request.run.heartbeat).shares(land, SLIVER)
    taken = (share > 0) & (share >= request["COVER_SHARE"] / 100 - COORDINATE_TOLERANCE)
    request.run.log(
        "{land}: {total} km² lie in the units, and cover at least {minimum} % of {units}, which have {area} km².",
        land=title,
        total=rounded(float(share @ areas)),
        minimum=figure(request["COVER_SHARE"]),
        units=count_units(int(taken.sum())),
        area=rounded(areas[taken].sum()),
    )
    return taken
