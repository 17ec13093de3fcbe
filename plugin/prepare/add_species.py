"""How much of each species each planning unit holds, from ranges, records and rasters."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Mask, Matrix, row_of_entries, row_sums
from ..core.errors import InputError
from ..core.options import (
    Choice,
    Choices,
    Field,
    Flag,
    Folder,
    Layer,
    Number,
    Option,
    Rasters,
    RecordSource,
    TableOption,
)
from ..core.words import listing, tr
from ..formats import codes
from ..formats.accounts import Account
from ..formats.columns import free_names
from ..formats.species_names import SpeciesNames
from ..request.options import option
from ..request.request import Request
from ..request.source import find_field
from .gis import Gis, Vector
from .sources import SOURCE_CRS, chosen_rasters, polygon_layers
from .species import rasters
from .species.folder import add_folder
from .species.ranges import Ranges
from .species.records import add_records, chosen_records
from .species.species_list import doubts_about, joined, similar_names
from .species.tally import Species, Tally

SPECIES_FIELD = (
    "The field that names the species. One called species, sci_name or the like is found by itself. "
    "With none, the layer is one species."
)
OPTIONS = (
    option("INPUT"),
    Layer(
        "RANGES",
        "Range polygons",
        "Polygons of where each species occurs. A species may have many, and they may overlap.",
        takes_downloads=True,
    ),
    Field("RANGE_FIELD", "Species field of the ranges", SPECIES_FIELD, parent="RANGES"),
    RecordSource(
        "RECORDS",
        "Records: points, or a download",
        "Where a species was seen: a point layer, or a table with longitude and latitude, zipped or not, such as "
        "GBIF's, OBIS's, iNaturalist's or eBird's. "
        "A point on a border counts in one unit only.",
    ),
    Field("RECORD_FIELD", "Species field of the records", SPECIES_FIELD, parent="RECORDS"),
    Field(
        "COUNT_FIELD",
        "Count field of the records",
        "How many individuals a record stands for; 0 is an absence, and eBird's X is 1. If not given, each record "
        "counts as 1.",
        parent="RECORDS",
    ),
    Rasters("RASTERS", "Rasters", "Species take their names from the bands' descriptions, or else from the layers."),
    Folder(
        "SPECIES_FOLDER",
        "A folder with a file for each species",
        "Ranges, records or rasters, in any mix, also in subfolders and zips. "
        "A file with no species field is named after its species.",
    ),
    Choice(
        "RASTER_KIND",
        "The rasters hold",
        "A band holds a species' amount or probability in each cell. A raster of classes holds a habitat's code.",
        choices={"bands": "A band for each species", "classes": "A class for each habitat"},
    ),
    Choice(
        "MEASURE",
        "Measure",
        "Presence is 1 or 0. An amount is square kilometres for ranges and classes, the count for records, and "
        "the sum of the cells for bands.",
        choices={"presence": "Presence", "amount": "Amount"},
    ),
    Number(
        "THRESHOLD",
        "Bands: minimum value that counts",
        "Cells below this count as nothing. Set it for maps of probability, or presence will be nearly everywhere.",
        0.0,
    ),
    Flag(
        "SPLIT_SEASONS",
        "Keep the seasons of ranges apart",
        "For IUCN and BirdLife ranges. A migrant gets a field, and so a target, for each of its breeding, "
        "non-breeding and passage ranges. Where it is resident counts in the first two.",
    ),
    Flag(
        "ONLY_PRESENT",
        "Leave out species that are in no unit",
        "Use it for a worldwide download. They are left out anyway where the file cannot hold their fields.",
    ),
    Choices(
        "PRESENCE",
        "Presence that counts",
        "For data with the IUCN's fields presence, origin and seasonal.",
        [0, 1],
        advanced=True,
        choices=codes.PRESENCE,
    ),
    Choices(
        "ORIGIN",
        "Origin that counts",
        "For the IUCN's field origin, GBIF's establishmentMeans, and eBird's exotic code, which means introduced.",
        [0, 1, 5],
        advanced=True,
        choices=codes.ORIGIN,
    ),
    Choices(
        "SEASONS",
        "Seasons that count",
        "For the IUCN's field seasonal.",
        [0, 1, 2, 3],
        advanced=True,
        choices=codes.SEASONS,
    ),
    Flag(
        "INDIVIDUALS",
        "Records: add up individuals",
        "For amounts. Finds the count field by itself: GBIF's individualCount, or eBird's count.",
        advanced=True,
    ),
    Number(
        "FIRST_YEAR",
        "Records: from the year",
        "Leaves out older and undated ones. It looks for a column such as year or date.",
        advanced=True,
        integral=True,
    ),
    Number(
        "MOST_UNCERTAINTY",
        "Records: maximum uncertainty (metres)",
        "Leaves out those whose coordinateUncertaintyInMeters is greater. Those that state none are kept.",
        advanced=True,
    ),
    Flag(
        "KEEP_DOUBTFUL",
        "Records: keep doubtful ones",
        "Without this, these are left out: fossils, zoos and gardens, rows at latitude and longitude 0, and obscured "
        "positions; hybrids, and names above the rank of species; and eBird's domestic birds and unapproved records.",
        advanced=True,
    ),
    Number(
        "MIN_COVER",
        "Presence: minimum cover of a unit (percent)",
        "How much of a unit a range or a raster's cells must cover. 0 takes any overlap; for parks, 50 is usual.",
        0.0,
        advanced=True,
        maximum=100,
    ),
    TableOption(
        "EDITED_LIST",
        "Edited list of species",
        "The list that an earlier run gave. Change 'species' to rename one, give two the same name to merge them, or "
        "set 'keep' to 0 to drop one.",
        advanced=True,
    ),
    SOURCE_CRS,
    Option(
        "PREFIX",
        "Prefix for the species' names",
        "Put before each name, so that a pattern such as sp_* finds them all.",
        "sp_",
        advanced=True,
    ),
    option("UNIT_ID"),
)


@dataclass
class Added:
    fields: list[str]
    by_unit: Matrix  # units by fields; whole numbers for presence
    kind: type
    listed: list[list[Any]]  # the list of species
    accounts: list[Account]

    def table_columns(self, request: Request) -> list[tuple[str, type]]:
        return [(request.units.id_field or "feature_id", str), ("species", str), ("amount", self.kind)]

    def table_rows(self, request: Request) -> Iterator[tuple[str, str, float]]:
        entries = zip(row_of_entries(self.by_unit).tolist(), self.by_unit.indices.tolist(), self.by_unit.data.tolist())
        return ((request.units.names[unit], self.fields[species], amount) for unit, species, amount in entries)


def add_species(request: Request, gis: Gis, has_room_for: Callable[[int], bool] = lambda _: True) -> Added:
    """Measure every source in the units. `has_room_for` says whether the output can hold so many new fields."""
    tally = _tally(request, gis)
    amounts, kind = tally.amounts(), int if tally.presence else float
    written = _with_a_field(tally, amounts, has_room_for)
    names = (re.sub(r"\s+", "_", tally.species[number].name) for number in np.flatnonzero(written))
    fields = free_names([(request["PREFIX"] or "") + name for name in names])
    listed = _listed(tally, amounts, dict(zip(np.flatnonzero(written).tolist(), fields)))
    return Added(fields, amounts[written].T.tocsr().astype(kind), kind, listed, tally.accounts)


def _tally(request: Request, gis: Gis) -> Tally:
    if not any(map(request.given, ("RANGES", "RECORDS", "RASTERS", "SPECIES_FOLDER"))):
        raise InputError("There is nothing to add. Choose range polygons, records, rasters or a folder.")
    tally = Tally(request, gis)
    if request.given("RANGES"):
        ranges, (layers, accounts) = Ranges(tally), polygon_layers(request, gis, "RANGES")
        tally.account_for(*accounts)
        for layer in layers:
            ranges.read(layer, _names(request, "RANGE_FIELD", layer.title, layer.fields, layer.name, layer))
        ranges.measure()
    if request.given("RECORDS"):
        table, points, name = chosen_records(gis)
        names = _names(request, "RECORD_FIELD", table.title, table.header, name, points)
        if table.is_ebird or not request.given("RECORD_FIELD"):
            names.resolve_as_in(table)
        add_records(tally, table, points, names, _column(request, "COUNT_FIELD", table.header, points))
    maps = rasters.Rasters(tally)
    for raster in chosen_rasters(gis, "RASTERS") if request.given("RASTERS") else ():
        maps.read(raster)
    if request.given("SPECIES_FOLDER"):
        add_folder(tally, Path(request["SPECIES_FOLDER"]), maps)
    maps.add()
    tally.edits.report()
    return tally


def _column(request: Request, option: str, header: Sequence[str], layer: Vector | None) -> int | None:
    if not request.given(option):
        return None
    name = request[option] if request[option] in header or layer is None else layer.aliases.get(request[option])
    return header.index(find_field(request.title(option), name or request[option], header))


def _names(
    request: Request, option: str, title: str, header: Sequence[str], own_name: str, layer: Vector | None
) -> SpeciesNames:
    if (column := _column(request, option, header, layer)) is not None:
        return SpeciesNames(title, column, "")
    return SpeciesNames.found_in(title, header, own_name, False, request.run)


def _listed(tally: Tally, amounts: Matrix, fields: dict[int, str]) -> list[list[Any]]:
    """The rows of the list of species. The log names those that are doubtful."""
    similar = similar_names([species.name for species in tally.species if species.origin.is_a_taxon])

    def row(species: Species, keep: int, units: int, total: float, field: str) -> list[Any]:
        origin, doubts = species.origin, species.origin.doubts + doubts_about(species.name) * species.origin.is_a_taxon
        if keep and species.name in similar:
            doubts.append(tr("similar to {names}", names=listing(similar[species.name], 3)))
        measure = tr("presence") if tally.presence and keep else species.measure
        figures = origin.records, units, total, measure
        read = joined(origin.names_read), joined(origin.sources)
        return [species.name, keep, joined(dict.fromkeys(doubts)), *figures, *read, field]

    figures = zip(tally.species, np.diff(amounts.indptr).tolist(), row_sums(amounts).tolist())
    rows = [row(species, 1, units, total, fields.get(n, "")) for n, (species, units, total) in enumerate(figures)]
    if doubtful := [f"{name} [{doubts}]" for name, _, doubts, *_ in rows if doubts]:
        tally.run.note(
            "{count:,} of {all:,} species {count:is|are} worth a look: {names}. To rename, merge or drop any, edit "
            "the list of species, and give it back as '{option}'.",
            count=len(doubtful),
            all=len(rows),
            names=listing(doubtful, 4),
            option=tally.request.title("EDITED_LIST"),
        )
    return rows + [row(species, 0, 0, 0.0, "") for species in tally.dropped.values()]


def _with_a_field(tally: Tally, amounts: Matrix, has_room_for: Callable[[int], bool]) -> Mask:
    request, names = tally.request, np.array([species.name for species in tally.species], object)
    units, present = request.units, np.diff(amounts.indptr) > 0
    if not present.any():
        raise InputError(
            "No species was found in any planning unit. Check that the layers overlap, their CRSs, and what the log "
            "says was left out."
        )
    if (bare := (amounts.getnnz(axis=0) == 0) & ~units.shapes.empty).any():
        request.run.note("No species was found in {units}. The sources may not cover them.", units=units.named(bare))
    count, absent = int((~present).sum()), listing(names[~present])
    if count and (request["ONLY_PRESENT"] or not has_room_for(len(names))):
        request.run.note(
            "{count:,} species {count:was|were} found in no unit, and {count:gets|get} no field: {species}.",
            count=count,
            species=absent,
        )
        return present
    if count:
        request.run.warn("{count:,} species {count:was|were} found in no unit: {species}.", count=count, species=absent)
    return np.ones(len(names), bool)
