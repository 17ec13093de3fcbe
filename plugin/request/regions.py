"""Splits one request into a request for each region."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Indices, mask_of
from ..core.errors import InputError
from ..core.geometry.adjacency import Link, linked_units
from ..core.geometry.overlay import Frame
from ..core.geometry.polygon_shares import segments_by_value, segments_of
from ..core.words import listing
from ..formats.columns import id_column
from ..formats.table import cell_text
from .request import Request
from .source import find_field

NAME_COLUMNS = ("name", "region", "region_name", "label")


def read_regions(request: Request) -> dict[str, Indices]:
    """The rows of each region's units."""
    if request.given("REGIONS") == request.given("REGION_FIELD"):
        raise InputError("Give the regions in one way: as a field (REGION_FIELD), or as polygons (REGIONS).")
    units = request.units
    if request.given("REGIONS"):
        regions = _from_polygons(request)
    else:
        regions = segments_by_value(list(map(cell_text, units.cells["REGION_FIELD"])), request.title("REGION_FIELD"))
    regions = {name: rows[~units.shapes.empty[rows]] for name, rows in regions.items()}
    times = np.bincount(np.concatenate(list(regions.values())), minlength=len(units.names))
    if (outside := (times == 0) & ~units.shapes.empty).any():
        request.run.warn("In no region, and so never selected: {units}.", units=units.named(outside))
    if (times > 1).any():
        request.run.warn("In several regions, each of which may pay for them: {units}.", units=units.named(times > 1))
    numeric = all(name.isdecimal() for name in regions)
    return dict(sorted(regions.items(), key=lambda entry: (len(entry[0]) * numeric, entry[0].casefold())))


def _from_polygons(request: Request) -> dict[str, Indices]:
    drawn, covering = request.source.drawn(request.options["REGIONS"]), request.cover("REGIONS")
    chosen = request["REGION_NAME"] and find_field(request.title("REGION_NAME"), request["REGION_NAME"], drawn.fields)
    field = chosen or id_column(drawn.fields, NAME_COLUMNS)
    if field is None:
        request.run.log(
            "The regions are called by their feature ids. For names, set {option}.", option=request.title("REGION_NAME")
        )
    elif not chosen:
        request.run.log("The field '{name}' was taken for the regions' names.", name=field)

    def names(frame: Frame | None) -> list[str]:
        features = drawn.features(frame)
        return [(field and cell_text(cells[drawn.fields.index(field)])) or f"#{key}" for key, _, cells in features]

    regions: dict[str, list[Indices]] = {name: [] for name in names(None)}
    for name, rows in zip(names(covering.overlay.frame), segments_of(covering).values()):  # in the same order
        regions[name].append(rows)
    if empty := [name for name, parts in regions.items() if not any(map(len, parts))]:
        request.run.note("These regions hold no planning unit, and are left out: {names}.", names=listing(empty))
    return {name: np.unique(np.concatenate(parts)) for name, parts in regions.items() if any(map(len, parts))}


def links_within(request: Request, regions: dict[str, Indices]) -> dict[str, list[Link]]:
    """For each region, the drawn links that have both ends in it."""
    links, shapes = request.links, request.units.shapes
    ends = linked_units(shapes, links, request["TOLERANCE"], request.run.heartbeat)
    inside = {name: np.all(mask_of(rows, shapes.unit_count)[ends], axis=1) for name, rows in regions.items()}
    if unused := [link[0] for link, used in zip(links, np.any(list(inside.values()), axis=0)) if not used]:
        request.run.warn("These links lead from one region to another, and are left out: {ids}.", ids=listing(unused))
    return {name: [link for link, fits in zip(links, own) if fits] for name, own in inside.items()}
