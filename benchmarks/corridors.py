"""Corridors: detours and pinch points in Tasmania, Linkage Mapper's demo, and the indices of Mexico's patches."""

import time

import connected_reserves as reserves
import geopandas
from cases import DATA
from goals import SHARES, cost_and_gap, timed_row
from headless import start_qgis

PARKS = {"species": None, "cost": "cost", "existing": "locked_in", "locked_out": "locked_out"}
DEMO, MEXICO = DATA / "resistance", DATA / "mexico_patches"
DEMO_CELL = 0.64  # km²: squares of 800 m


def _with_detour(found):
    return f"{cost_and_gap(found)}; largest detour {found.routes.detour.max():,.0f} %"


def _tasmania():
    frame, select = geopandas.read_file(DATA / "tasmania.gpkg"), reserves.select_reserve
    yield timed_row("Tasmania's parks, the cheapest tree", select, frame, _with_detour, **PARKS)
    for percent in (100, 50, 0):
        name = f"The same, with a maximum detour of {percent} %"
        yield timed_row(name, select, frame, _with_detour, **PARKS, max_detour=percent)
    name = "Tasmania at 17 %, with no pinch points"
    yield timed_row(name, select, frame, cost_and_gap, **SHARES, target=17, no_pinch_points=True)


def _demo():
    cores, raster = geopandas.read_file(DEMO / "cores.gpkg"), DEMO / "resistance.tif"
    units = reserves.make_units(
        resistance_raster=raster, shape="squares", area=DEMO_CELL, existing_areas=cores, keep_whole=True
    )
    options = {"species": None, "cost": "cost", "existing": "existing", "resistance": "resistance"}
    units = units[units["resistance"].notna()]
    for percent in (0, 25):
        name = f"Linkage Mapper's demo, {len(units):,} units, with a maximum detour of {percent} %"
        yield timed_row(name, reserves.select_reserve, units, _with_detour, **options, max_detour=percent)


def _mexico(distance):
    patches, region = (geopandas.read_file(MEXICO / f"{name}.gpkg") for name in ("patches", "study_area"))
    start = time.perf_counter()
    found = reserves.measure_connectivity(patches, dispersal=10_000, region=region, distance=distance)
    return {
        "name": f"Mexico's {len(patches)} patches and the importance of each, between {distance}",
        "first": None,
        "seconds": time.perf_counter() - start,
        "said": f"PC {found.pc:.7f}, IIC {found.iic:.7f}, ECA {found.eca:,.1f} km²",
    }


def corridors():
    if not DEMO.exists():
        return
    start_qgis()
    yield from _tasmania()
    yield from _demo()
    yield from map(_mexico, ("centroids", "edges"))
