"""Species from records: points in a layer, or rows with longitude and latitude."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from ...core.arrays import Indices, Mask, dense_row, matrix
from ...core.errors import InputError
from ...core.geometry.overlay import units_at
from ...core.words import listing, tr
from ...formats.accounts import Account
from ...formats.record_files import RECORD_SUFFIXES, read_record_file
from ...formats.record_table import COUNTS, RecordTable
from ...formats.records import Records, read_records
from ...formats.species_names import SpeciesNames
from ...formats.table import name_key
from ..gis import DEGREES, Gis, Vector
from .tally import Origin, Tally


def chosen_records(gis: Gis) -> tuple[RecordTable, Vector | None, str]:
    """The records that the planner chose.

    With their layer, if any, and their own name. A table goes through our reader; GDAL trips over GBIF's quotes.
    """
    file = gis.whole_file("RECORDS", tables_only=True)
    if file is not None and file[0].suffix.lower() in RECORD_SUFFIXES:
        return read_record_file(file[0], gis.run, file[1]), None, file[1] or file[0].stem
    layer = gis.layer("RECORDS")
    return records_in(layer), layer, layer.name


def records_in(layer: Vector) -> RecordTable:
    return RecordTable(layer.title, layer.fields, layer.points(), layer.has_geometry)


def add_records(
    tally: Tally, table: RecordTable, layer: Vector | None, names: SpeciesNames, count_at: int | None = None
) -> None:
    count_at = _usual_counts(tally, table) if count_at is None else count_at
    found = read_records(table, names, count_at, tally.wanted, tally.shapes.typical_width, tally.run)
    crs = layer.crs if layer is not None and layer.has_geometry else tally.gis.crs_named(DEGREES)
    unit, unplaced = _units_of(tally, found, crs, table.title)
    groups, group_of = _by_species(tally, names, found)
    species, is_kept = group_of[found.name], np.array([keep for _, keep, _ in groups], bool)
    is_inside = np.isin(found.record, found.record[unit >= 0])  # a record may have several points
    firsts = np.unique(found.record, return_index=True)[1]
    records = np.bincount(species[firsts[is_inside[firsts]]], minlength=len(groups))
    amounts = matrix(
        found.counts[unit >= 0], species[unit >= 0], unit[unit >= 0], (len(groups), len(tally.shapes.empty))
    )
    for number, (name, keep, origin) in enumerate(groups):
        origin.records = int(records[number])
        if keep:
            tally.add(name, tr("a count"), dense_row(amounts, number), origin)
        else:
            tally.drop(name, origin)
    left_out = {
        tr("no coordinates"): int((unplaced & ~is_inside)[firsts].sum()),
        tr("in no unit"): int((~unplaced & ~is_inside)[firsts].sum()),
        tr("dropped in the edited list"): int(records[~is_kept].sum()),
    }
    used = int(records[is_kept].sum())
    tally.account_for(Account(table.title, tr("records"), found.read, used, found.left_out + Counter(left_out)))


def _units_of(tally: Tally, found: Records, crs: Any, title: str) -> tuple[Indices, Mask]:
    """For each point, its unit or -1; and whether it has no coordinates."""
    run, shapes, gis = tally.run, tally.shapes, tally.gis
    unplaced = np.any(np.isnan(found.places), axis=1)
    box = np.r_[
        found.places[~unplaced].min(axis=0, initial=np.inf), found.places[~unplaced].max(axis=0, initial=-np.inf)
    ]
    projection = gis.projection(tally.crs_of(crs, box.tolist(), title), gis.units_crs, title)
    places = found.places if projection is None else projection.points(found.places, run.heartbeat)
    unit, unplaced = units_at(shapes, shapes.beside_them(places), run.heartbeat)[found.place], unplaced[found.place]
    for left_out, text in (
        (
            unplaced,
            tr(
                "{source}: {count:,} {count:record has|records have} no coordinates, and {count:was|were} left "
                "out: {ids}."
            ),
        ),
        (
            (unit < 0) & ~unplaced,
            tr(
                "{source}: {count:,} {count:record lies|records lie} in no planning unit, and {count:was|were} left "
                "out: {ids}."
            ),
        ),
    ):
        if left_out.any():
            run.warn(text, source=title, count=int(left_out.sum()), ids=listing(found.rows[left_out].tolist()))
    return unit, unplaced


def _by_species(tally: Tally, names: SpeciesNames, found: Records) -> tuple[list[tuple[str, bool, Origin]], Indices]:
    """Each species as edited, and whether it is kept; and for each name that was read, the number of its species."""
    groups: list[tuple[str, bool, Origin]] = []
    numbers: dict[tuple[str, bool], int] = {}
    group_of, left_out = np.zeros(len(names.species), int), names.unresolved - set(found.name.tolist())
    for species, spellings in names.in_order():
        for at in (at for at in spellings if at not in left_out):
            name, keep = edit = tally.edits.of(species, names.spellings[at])
            group_of[at] = numbers.setdefault((name_key(name), keep), len(groups))
            if group_of[at] == len(groups):
                groups.append((name, keep, Origin()))
            read = [species] * (tally.edits.of(species) == edit) + [names.spellings[at]]
            doubts = [tr("not one species")] * (at in names.unresolved)
            groups[group_of[at]][2].absorb(Origin(read, [names.title], 0, doubts))
    return groups, group_of


def _usual_counts(tally: Tally, table: RecordTable) -> int | None:
    request, column = (
        tally.request,
        table.find(COUNTS + ("organismQuantity",) * (table.find(["organismQuantityType"]) is not None)),
    )
    if tally.presence or (column is None and not request["INDIVIDUALS"]):
        return None
    if column is None:
        raise InputError(
            "{source} has no column called {names}. Choose its count field, or untick '{option}'.",
            source=table.title,
            names=listing(COUNTS),
            option=request.title("INDIVIDUALS"),
        )
    if request["INDIVIDUALS"]:
        request.run.log("{source}: {field} was taken for the count.", source=table.title, field=table.header[column])
        return column
    request.run.note(
        "{source}: each record counts as 1. To add up {field} instead, tick '{option}'.",
        source=table.title,
        field=table.header[column],
        option=request.title("INDIVIDUALS"),
    )
    return None
