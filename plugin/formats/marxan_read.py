"""Reads a Marxan project. The rules follow Marxan's own reader (input.cpp in its source)."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from ..core.arrays import (
    Indices,
    Mask,
    Matrix,
    Values,
    merge_edges,
    pair_keys,
    row_of_entries,
    row_sums,
    sums_by,
    with_data,
)
from ..core.errors import InputError
from ..core.model.graph import Outline
from ..core.model.targets import Targets
from ..core.run import Run
from ..core.words import listing, tr
from .columns import ID_COLUMNS, free_names
from .ids import IdIndex
from .marxan_folder import MarxanFolder
from .marxan_zones import CONTACTS_KEY, LINKS_KEY, ZONE_KEYS, MarxanZones, ZoneFiles
from .species_table import known_rows, sum_entries
from .table import Table, cell_text
from .values import PLAIN, is_missing, read_numbers

TARGET_COLUMNS = ("target", "prop", "targetocc")
# Ours, which Marxan and prioritizr pass over. Both find keys by substring, so none of theirs may occur in these.
OWN_KEYS = {
    "MAX_PIECES": "RESERVE_PIECES",
    "MIN_PIECE_UNITS": "RESERVE_LEAST_UNITS",
    "BOUNDARY_PENALTY": "RESERVE_BORDER_COST",
    "CONNECTION": "RESERVE_KIND",
    "MIN_PIECE_AREA": "RESERVE_LEAST_AREA",
}
EXISTING_KEY = "RESERVE_OWNED"  # names a file with the ids of the existing units
SCALES_KEY = "RESERVE_SCALES"  # names a file with what some species' amounts and targets were multiplied by
SEARCH_KEYS = (
    "NUMREPS",
    "NUMITNS",
    "NUMTEMP",
    "STARTTEMP",
    "COOLFAC",
    "PROP",
    "RANDSEED",
    "RUNMODE",
    "HEURTYPE",
    "ITIMPTYPE",
)
MODEL_KEYS = ("COSTTHRESH", "ASYMMETRICCONNECTIVITY", "CONNECTIVITYIN", "PROBABILITYWEIGHTING")
MODEL_COLUMNS = ("target2", "sepnum", "sepdistance", "ptarget1d", "ptarget2d", "prob")


@dataclass
class MarxanProject:
    ids: list[str]
    cost: Values
    locked_in: Mask
    locked_out: Mask
    existing: Mask
    points: Values | None  # xloc and yloc
    species: list[str]  # a target on occurrences counts as a species of its own
    amounts: Matrix
    targets: Values
    outline: Outline | None  # None where there is no boundary file
    settings: dict[str, str]
    files: list[Path]
    zones: MarxanZones | None = None

    @property
    def is_our_own(self) -> bool:
        return OWN_KEYS["MAX_PIECES"] in self.settings

    def setting(self, key: str, absent: float = 0.0) -> float:
        text = self.settings.get(key, "").replace(",", ".")
        return float(text) if PLAIN.fullmatch(text) and np.isfinite(float(text)) else absent


def read_marxan(place: Path, run: Run, scenario: str = "", with_zones: bool = False) -> MarxanProject:
    """Read a Marxan project. `place` is its folder or its settings file; `scenario` names that file in the folder."""
    folder = MarxanFolder(place, scenario, run)
    settings, table, by_position = folder.settings, folder.table, folder.by_position
    with_zones = _takes_zones(folder, with_zones, run)

    units = table("PUNAME", ("id", "cost", "status", "xloc", "yloc"))
    features = table("SPECNAME", ("id", "name", "spf", "type", *TARGET_COLUMNS))
    ids, unit_index = _ids(units)
    species_ids, species_index = _ids(features)
    status = _numbers(units, "status", 0.0)
    odd = np.flatnonzero(~np.isin(status, range(4)))
    if len(odd):
        raise InputError(
            "{where}: the status must be 0, 1, 2 or 3.", where=units.where(units.require(["status"], ""))(int(odd[0]))
        )
    if with_zones and (status > 1).any():
        run.warn(
            "The column status of {table} was not applied, as in version 4 of Marxan with Zones. Its locks are in "
            "the PULOCKNAME file.",
            table=units.title,
        )
    status *= not with_zones
    entries = by_position("PUVSPRNAME", ("species", "pu", "amount"))
    first = [cell_text(cell) for column in entries.columns for cell in column[:1]]  # numbers are no header
    if first and first[0].lower() in ID_COLUMNS and all(cell.isdecimal() for cell in first[1:]):
        raise InputError(
            "{table} has a column for each species. Save it with a row for each species and unit: species, pu, amount.",
            table=entries.title,
        )
    if features.find(TARGET_COLUMNS) is None and not settings.get("BLOCKDEFNAME"):
        run.warn("{table} has no column called target or prop, so no species has a target.", table=features.title)
    amounts = sum_entries(
        entries,
        read_numbers(entries.columns[2], entries.where(2), None, entries.decimal_mark),
        known_rows(entries, 0, species_index, tr("species in {table}", table=features.title), run),
        known_rows(entries, 1, unit_index, tr("unit in {table}", table=units.title), run),
        (len(species_ids), len(ids)),
        run,
    )
    blocks = table("BLOCKDEFNAME", ("type", *TARGET_COLUMNS)) if settings.get("BLOCKDEFNAME") else None
    factors = np.ones(len(species_ids))
    if settings.get(SCALES_KEY):
        scales = table(SCALES_KEY, ("id", "factor"))
        rows = known_rows(scales, 0, species_index, tr("species in {table}", table=features.title), run)
        factors[rows[rows >= 0]] = _numbers(scales, "factor", 1.0)[rows >= 0]
        factors[factors == 0] = 1
        amounts = with_data(amounts, amounts.data / factors[row_of_entries(amounts)])
    species, all_amounts, targets, counted = _targets(features, blocks, species_ids, amounts, factors)
    zones = None
    if with_zones:
        zones = ZoneFiles(folder, units, unit_index, species_index).read(
            Targets(species, all_amounts, targets), counted, factors
        )
    has_borders = settings.get("BOUNDNAME") or folder.locate("BOUNDNAME")
    borders = by_position("BOUNDNAME", ("id1", "id2", "boundary")) if has_borders else None
    existing = np.zeros(len(ids), bool)
    if settings.get(EXISTING_KEY):
        rows = known_rows(table(EXISTING_KEY, ("id",)), 0, unit_index, tr("unit in {table}", table=units.title), run)
        existing[rows[rows >= 0]] = True
    located = units.find(["xloc"]) is not None and units.find(["yloc"]) is not None
    project = MarxanProject(
        ids=ids,
        cost=np.zeros(len(ids)) if with_zones else _costs(units, status == 3, run),
        locked_in=status == 2,
        locked_out=status == 3,
        existing=existing,
        points=np.c_[_numbers(units, "xloc", 0.0, True), _numbers(units, "yloc", 0.0, True)] if located else None,
        species=species if zones is None else zones.overall.names,
        amounts=all_amounts if zones is None else zones.overall.amounts,
        targets=targets if zones is None else zones.overall.required,
        outline=None if borders is None else _outline(borders, unit_index, len(ids), units.title, run),
        settings=settings,
        files=folder.files([EXISTING_KEY, SCALES_KEY, LINKS_KEY, CONTACTS_KEY]),
        zones=zones,
    )
    _report_unused(project, [units, features, entries], run)
    return project


def _takes_zones(folder: MarxanFolder, is_asked_for: bool, run: Run) -> bool:
    keys = [key for key in ZONE_KEYS if folder.settings.get(key)]
    if keys and not is_asked_for:
        run.warn(
            "This is a project for Marxan with Zones ({keys}). Its zones, their targets, costs and locks are not "
            "applied; only the overall targets are. To apply them, tick 'Solve the zones' (ZONES).",
            keys=", ".join(keys),
        )
    if is_asked_for and not keys:
        run.warn("The project names no file of zones, so it was read as one for plain Marxan.")
    return is_asked_for and bool(keys)


def _costs(units: Table, locked_out: Mask, run: Run) -> Values:
    if (column := units.find(["cost"])) is None:
        run.warn("{table} has no column called cost, so each unit costs 1.", table=units.title)
        return np.ones(len(units))
    cells = [0 if is_out and is_missing(cell) else cell for cell, is_out in zip(units.columns[column], locked_out)]
    return read_numbers(cells, units.where(column), None, units.decimal_mark)


def _ids(table: Table) -> tuple[list[str], IdIndex]:
    column = table.require(["id"], "id")
    ids = [re.sub(r"(?<=[0-9])\.0+$", "", cell_text(cell)) for cell in table.columns[column]]
    if not ids:
        raise InputError("{table} is empty.", table=table.title)
    if "" in ids:
        raise InputError("{where}: the id is missing.", where=table.where(column)(ids.index("")))
    return ids, IdIndex(ids, table.title)


def _numbers(table: Table, name: str, blank: float | None, signed: bool = False) -> Values:
    column = table.find([name])
    if column is None:
        return np.full(len(table), blank)
    return read_numbers(table.columns[column], table.where(column), blank, table.decimal_mark, signed)


def _targets(
    features: Table, blocks: Table | None, ids: list[str], amounts: Matrix, factors: Values
) -> tuple[list[str], Matrix, Values, Indices]:
    """The names, amounts and targets; and the species whose occurrences follow the others, as species of their own."""
    values = {name: _target_numbers(features, name) for name in TARGET_COLUMNS}
    if blocks is not None and (type_at := features.find(["type"])) is not None:
        block = IdIndex(blocks.columns[blocks.require(["type"], "type")], blocks.title).find(features.columns[type_at])
        # A block fills in what a species leaves unset. Its prop is one way to give the target, as in Marxan.
        is_unset = {name: own < 0 for name, own in values.items()}
        is_unset["prop"] = is_unset["target"] & (values["prop"] <= 0)
        for name, own in values.items():
            values[name] = np.where(is_unset[name], np.r_[_target_numbers(blocks, name), -1][block], own)
    if (values["prop"] > 1).any():
        raise InputError(
            "{table}, row {line}: prop is a share, so 17 % is written 0.17.",
            table=features.title,
            line=features.lines[int(values["prop"].argmax())],
        )
    targets = np.where(
        values["prop"] > 0, values["prop"] * row_sums(amounts), np.maximum(values["target"], 0) / factors
    )
    name_at = features.find(["name"])
    names = ids if name_at is None else [cell_text(cell) or id_ for cell, id_ in zip(features.columns[name_at], ids)]
    counted = np.flatnonzero(values["targetocc"] > 0)
    occupied = amounts[counted]
    return (
        free_names([*names, *(f"{names[s]}_occurrences" for s in counted)]),
        sp.vstack([amounts, with_data(occupied, np.ones(occupied.nnz))]).tocsr(),
        np.r_[targets, values["targetocc"][counted]],
        counted,
    )


def _target_numbers(table: Table, name: str) -> Values:
    """A column of targets, negative where unset, as in Marxan. A prop may be written as 17%."""
    column = table.find([name])
    if column is None:
        return np.full(len(table), -1.0)
    values, is_percent = table.percentages(column, blank=-1.0, signed=True)
    if is_percent.any() and name != "prop":
        raise InputError(
            "{where}: a percentage belongs in the column prop.", where=table.where(column)(int(is_percent.argmax()))
        )
    return np.where(is_percent, values / 100, values)


def _outline(borders: Table, units: IdIndex, count: int, owner: str, run: Run) -> Outline:
    ends = np.array(
        [known_rows(borders, column, units, tr("unit in {table}", table=owner), run) for column in (0, 1)]
    ).T
    lengths = read_numbers(borders.columns[2], borders.where(2), None, borders.decimal_mark)
    known = (ends >= 0).all(axis=1)
    outer, inner = known & (ends[:, 0] == ends[:, 1]), np.flatnonzero(known & (ends[:, 0] != ends[:, 1]))
    firsts = inner[np.unique(pair_keys(np.sort(ends[inner], axis=1)), return_index=True)[1]]
    if len(firsts) < len(inner):
        run.warn(
            "{table}: {count:,} {count:row repeats|rows repeat} an earlier pair of units. As in Marxan, the first "
            "counts.",
            table=borders.title,
            count=len(inner) - len(firsts),
        )
    pairs, shared = merge_edges(ends[firsts], lengths[firsts])
    perimeters = sums_by(np.r_[ends[outer, 0], pairs.ravel()], np.r_[lengths[outer], np.repeat(shared, 2)], count)
    return Outline(perimeters, pairs, shared, borders.title)


def _report_unused(project: MarxanProject, tables: list[Table], run: Run) -> None:
    search = [key for key in (*SEARCH_KEYS, "MISSLEVEL") if key in project.settings]
    search += ["spf"] * (tables[1].find(["spf"]) is not None)
    if search:
        run.note(
            "These Marxan settings have no meaning here, since the search is exact and every target is met in "
            "full: {names}.",
            names=", ".join(search),
        )
    model = [key for key in MODEL_KEYS if project.setting(key) > 0]
    model += [name for table in tables for name in MODEL_COLUMNS if (_numbers(table, name, 0.0, True) > 0).any()]
    if model:
        run.warn(
            "These Marxan settings change the problem, but are not applied here: {names}.",
            names=listing(dict.fromkeys(model), 12),
        )
