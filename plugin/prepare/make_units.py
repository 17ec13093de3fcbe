"""New planning units, each with its cost, and whether it is reserved or locked out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array, Indices, Mask, Values, row_of_entries, sums_by
from ..core.errors import InputError
from ..core.geometry import wkb
from ..core.geometry.cutting import Cut, cut_cells
from ..core.geometry.overlay import Overlay
from ..core.geometry.shapes import Shapes, read_shapes
from ..core.options import Choice, Crs, Flag, Layer, Number, RasterLayer
from ..core.words import count_units, named_units, rounded, tr
from ..request.options import option
from ..request.request import Request
from ..request.units import check_size
from .gis import Gis
from .ground import true_areas
from .raster import MOSTLY, Raster, Zones
from .sources import SOURCE_CRS, chosen_raster, plausible_crs
from .tiling.cells import USUAL_COUNT, Cells, footprint_option, raster_cells, tiles
from .tiling.locks import covered_enough, marked_land

AREA_DIGITS = 9  # so that equal cells cost the same
OPTIONS = (
    Layer(
        "BOUNDARY",
        "Boundary",
        "The planning region, as polygons in any CRS. If not given, it is where the cost raster has data.",
    ),
    Choice(
        "SHAPE",
        "Shape",
        "Hexagons have six neighbours each, so corridors can bend more freely.",
        choices={"hexagons": "Hexagons", "squares": "Squares"},
    ),
    Number("AREA", "Area of a unit (km²)", f"Left unset, it is a round number that gives about {USUAL_COUNT:,} units."),
    Flag(
        "CLIP",
        "Cut the units to the boundary",
        "Without this, every cell that overlaps the boundary stays whole, and so may bridge a narrow strait.",
    ),
    RasterLayer(
        "RASTER",
        "Or a raster's cells",
        "Each cell with data becomes a unit, and its value the cost. With a boundary, only those that it overlaps.",
    ),
    RasterLayer(
        "COST_RASTER",
        "Cost raster",
        "A unit costs the sum of its cells, with those on its border shared out by area. "
        "A unit with no data gets no cost.",
    ),
    RasterLayer(
        "RESISTANCE_RASTER",
        "Resistance raster",
        "How hard the land is for an animal to cross. Each unit gets the mean of its cells, in the field resistance.",
        advanced=True,
    ),
    option(
        "EXISTING_AREAS", help="The units are cut along these. They may overlap.", advanced=False, takes_downloads=True
    ),
    RasterLayer(
        "EXISTING_RASTER",
        "Existing reserves, as a raster",
        "Cells above 0 are reserved. They are treated just as polygons are.",
        advanced=True,
    ),
    Layer(
        "LOCKED_OUT_AREAS",
        "Locked-out land, as polygons",
        "Land that cannot be reserved, such as towns. The units that it covers get the field locked_out.",
        takes_downloads=True,
        advanced=True,
    ),
    RasterLayer(
        "LOCKED_OUT_RASTER",
        "Locked-out land, as a raster",
        "Cells above 0 are locked out. They are treated just as polygons are.",
        advanced=True,
    ),
    Flag(
        "KEEP_WHOLE",
        "Do not cut the units along existing reserves",
        "A unit then counts as existing if the reserves have the minimum cover of it.",
        advanced=True,
    ),
    option(
        "COVER_SHARE",
        help="How much of a unit must be locked-out land, or reserved where units are not cut, for all of it to count.",
    ),
    option("EVERY_SITE"),
    Flag(
        "FILL_COST",
        "Price gaps in the cost raster like the rest of their unit",
        "Do not use it if NoData is sea, which costs nothing.",
        advanced=True,
    ),
    Number(
        "SMALLEST",
        "Minimum size of a cut cell (percent)",
        "A smaller part of a cut cell joins a neighbour on the same side of the border.",
        20.0,
        advanced=True,
        maximum=50,
    ),
    Crs(
        "CRS",
        "CRS of the hexagons or squares",
        "If not given, it is the boundary's if that preserves areas, and otherwise an equal-area one for the region.",
        advanced=True,
    ),
    SOURCE_CRS,
)


@dataclass
class NewUnits:
    title: str  # for their layer
    shapes: Shapes
    crs: Any
    columns: dict[str, Array]  # a cost may be NaN

    @property
    def is_multipart(self) -> bool:
        return len(self.shapes.part_unit) > self.shapes.unit_count

    def drawn(self) -> tuple[Shapes, list[Indices]]:
        """The units' parts as a layer has them, and the numbers of each unit's parts."""
        parts = np.arange(len(self.shapes.part_unit))
        return self.shapes.as_in_layer(parts), np.split(parts, np.flatnonzero(np.diff(self.shapes.part_unit)) + 1)


def make_units(request: Request, gis: Gis) -> NewUnits:
    run = request.run
    if not any(map(request.given, ("BOUNDARY", "RASTER", "COST_RASTER", "RESISTANCE_RASTER"))):
        raise InputError(
            "Choose a boundary or a cost raster to lay hexagons or squares over, or a raster to take the cells of."
        )
    if request.given("RASTER") and (request["AREA"] or request.given("CRS")):
        run.warn(
            "The units are the raster's cells, so the area and the CRS that you gave were not used. For hexagons or "
            "squares over it, give it as '{option}' instead.",
            option=request.title("COST_RASTER"),
        )
    cells = raster_cells(request, gis) if request.given("RASTER") else tiles(request, gis)
    reserves = marked_land(request, gis, cells, "EXISTING_AREAS", "EXISTING_RASTER")
    borders = cells.region if request["CLIP"] else None, None if request["KEEP_WHOLE"] else reserves
    cut = cut_cells(cells.shapes, *borders, request["SMALLEST"] / 100, run.heartbeat)
    check_size(cut.units.unit_count)
    if not (request.given("BOUNDARY") or request.given("RASTER")):
        cut = _within_the_footprint(request, gis, cut, cells.crs)
    areas = true_areas(gis, cut.units, cells.crs)
    if request["KEEP_WHOLE"] and reserves is not None:
        cut = replace(cut, existing=covered_enough(request, cut.units, areas, reserves, tr("Existing reserves")))
    columns = {"pu_id": np.arange(len(areas)) + 1, "cost": _cost(request, gis, cells, cut, areas)}
    columns["existing"] = cut.existing.astype(int)
    _describe(request, cut, areas, reserves is not None)
    if (barred := marked_land(request, gis, cells, "LOCKED_OUT_AREAS", "LOCKED_OUT_RASTER")) is not None:
        columns["locked_out"] = _locked_out(request, cut, areas, barred).astype(int)
    if request.given("RESISTANCE_RASTER"):
        columns["resistance"] = _resistance(request, gis, cut.units, cells.crs)
    return NewUnits(cells.title, cut.units, cells.crs, columns)


def _within_the_footprint(request: Request, gis: Gis, cut: Cut, crs: Any) -> Cut:
    """Drop the units in which the raster that they were laid over has no data.

    A cell may only graze it, or have nothing in it but a park that was cut out. It would then have no cost.
    """
    kept, units = (
        np.flatnonzero((_sums(request, gis, cut.units, crs, footprint_option(request)).share > 0) | cut.existing),
        cut.units,
    )
    if len(kept) in (0, units.unit_count):
        return cut
    parts = zip(*(np.searchsorted(units.part_unit, kept, side) for side in ("left", "right")))
    wkbs = [wkb.multipolygon([units.rings(part) for part in range(*own)]) for own in parts]
    shapes = read_shapes(wkbs, units.ruler, request.run.heartbeat)
    return replace(cut, units=shapes, existing=cut.existing[kept], shares=cut.shares[kept])


def _locked_out(request: Request, cut: Cut, areas: Values, land: Any) -> Mask:
    locked = covered_enough(request, cut.units, areas, land, tr("Locked-out land"))
    if not locked.any():
        request.run.warn(
            "No unit is locked out. Check that land's CRS, or lower '{option}'.", option=request.title("COVER_SHARE")
        )
    if (both := locked & cut.existing).any():
        text = tr("These are both reserved and locked out, and count as existing reserves: {units}.")
        request.run.note(text, units=_named(both))
    return locked & ~cut.existing


def _named(units: Mask) -> str:
    return named_units([str(unit + 1) for unit in np.flatnonzero(units)])


def _cost(request: Request, gis: Gis, cells: Cells, cut: Cut, areas: Values) -> Values:
    if request.given("COST_RASTER"):
        return _summed(request, gis, cut.units, cells.crs)
    if cells.values is not None:
        return cut.shares @ cells.values
    request.run.log("With no cost raster, each unit costs its area in km².")
    return np.array([float(f"{area:.{AREA_DIGITS}g}") for area in areas])


class _Sums(NamedTuple):
    raster: Raster
    total: Values  # in each unit
    share: Values  # of each unit, for which the raster has data
    cells: Values  # that hold those data


def _sums(request: Request, gis: Gis, units: Shapes, crs: Any, option: str) -> _Sums:
    raster = chosen_raster(request, gis, option)
    own_crs = plausible_crs(request, gis, raster.crs, raster.box, raster.name, units)
    laid = Overlay(units, request.run.heartbeat, gis.projection(crs, own_crs, raster.name)).units
    zones = Zones(raster, laid, request.run.heartbeat)
    total, known = np.zeros((2, len(laid.part_unit)))
    for window, shares in zones.windows():
        values, valid = (cells[shares.indices] for cells in next(raster.read(window)))
        raster.check_amounts(values, 0)
        total += sums_by(row_of_entries(shares), shares.data * values, len(total))
        known += sums_by(row_of_entries(shares), shares.data * valid, len(total))
    return _Sums(raster, zones.by_unit(total), zones.share_of_units(known), zones.by_unit(known))


def _resistance(request: Request, gis: Gis, units: Shapes, crs: Any) -> Values:
    """The mean in each unit; NaN where the raster has no data."""
    raster, total, _, cells = _sums(request, gis, units, crs, "RESISTANCE_RASTER")
    if not cells.any():
        raise InputError("The raster {name} has no data in any unit. Check its CRS.", name=raster.name)
    request.run.log("Each unit's resistance is the mean of its cells in band 1 of {name}.", name=raster.name)
    if not cells.all():
        request.run.warn(
            "The raster {name} gives no resistance for {units}. Fill them in, or lock them out with the expression "
            '"resistance" IS NULL.',
            name=raster.name,
            units=_named(cells == 0),
        )
    return total / np.where(cells > 0, cells, np.nan)


def _summed(request: Request, gis: Gis, units: Shapes, crs: Any) -> Values:
    """The cost of each unit; NaN where the raster has no data."""
    raster, total, share, _ = _sums(request, gis, units, crs, "COST_RASTER")
    if not share.any():
        raise InputError("The raster {name} has no data in any unit. Check its CRS.", name=raster.name)
    request.run.log("Each unit costs the sum of its cells in band 1 of {name}.", name=raster.name)
    none = tr(
        'The raster {name} gives no cost for {units}. Fill them in, or lock them out with the expression "cost" IS '
        "NULL."
    )
    some = tr(
        "The raster {name} has data for only a part of {units}. They cost what that part does, and so may look too "
        "cheap. If the rest is land too, tick '{option}'."
    )
    fills = request["FILL_COST"]
    if fills:
        some = tr("The raster {name} has data for only a part of {units}. The rest was priced at the same rate.")
    for which, text in ((share == 0, none), ((share > 0) & (share < MOSTLY), some)):
        if which.any():
            request.run.warn(text, name=raster.name, units=_named(which), option=request.title("FILL_COST"))
    return total / np.where(share == 0, np.nan, np.where(fills & (share < MOSTLY), share, 1))


def _describe(request: Request, cut: Cut, areas: Values, has_reserves: bool) -> None:
    run = request.run
    run.log(
        "Made {units}, of {minimum} to {maximum} km².",
        units=count_units(len(areas)),
        minimum=rounded(areas.min(), 3),
        maximum=rounded(areas.max(), 3),
    )
    if cut.existing.any():
        area = rounded(areas[cut.existing].sum())
        run.log("Existing reserves: {units}, with {area} km².", units=count_units(int(cut.existing.sum())), area=area)
    elif has_reserves:
        run.warn(
            "{option}: no unit lies in one. Check that they are polygons, and their CRS.",
            option=request.title("EXISTING_AREAS" if request.given("EXISTING_AREAS") else "EXISTING_RASTER"),
        )
    if cut.gained or cut.lost:
        run.note(
            "Some parts of cells were too small or too narrow to be units, and had no neighbour of their own kind. So "
            "{lost} km² of reserves count as other land, and {gained} km² of other land as existing.",
            lost=rounded(cut.lost, 3),
            gained=rounded(cut.gained, 3),
        )
