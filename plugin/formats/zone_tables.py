"""Reads the tables of a zoned plan: the zones, their contributions by species, and their border weights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Union

import numpy as np

from ..core.arrays import Values
from ..core.constraints.zones import NEVER, UNZONED
from ..core.errors import InputError
from ..core.options import CellFormula
from ..core.run import Run
from ..core.words import listing, tr
from .table import Table, cell_text, find_column, name_key, nearest
from .target_table import SPECIES_COLUMNS, by_species
from .values import WORDS

ZONE = ("zone", "zone_name")
COST = ("cost",)
COUNTS = ("counts", "contribution")
CONNECTS = ("connects",)
ALLOWED = ("allowed",)
LOCKED = ("locked",)
SHARE = ("share", "target_share")
OTHER = ("other", "other_zone")
WEIGHT = ("weight",)
ZONE_HEADINGS = (*ZONE, *COST, *COUNTS, *CONNECTS, *ALLOWED, *LOCKED, *SHARE)
CONTRIBUTION_HEADINGS = (*SPECIES_COLUMNS, *ZONE, *COUNTS)
BORDER_HEADINGS = (*ZONE, *OTHER, *WEIGHT)
UNZONED_WORDS = ("", "none", "unzoned", "unzonedland")
MAX_ZONES = 20

PerUnit = Union[float, CellFormula]  # the same number for every unit, or a field or an expression


@dataclass
class ZoneEntry:
    name: str
    cost: PerUnit  # a number is a factor on the plan's cost
    counts: float
    connects: str
    allowed: PerUnit
    locked: PerUnit
    share: float  # of each overall target, which this zone must hold by itself

    @property
    def formulas(self) -> list[CellFormula]:
        return [one for one in (self.cost, self.allowed, self.locked) if isinstance(one, CellFormula)]


def read_zone_table(table: Table, run: Run) -> list[ZoneEntry]:
    name_at = table.require((*ZONE, "name"), tr("the zones' names"))
    others = [table.find(names) for names in (COST, COUNTS, CONNECTS, ALLOWED, LOCKED, SHARE)]
    cost_at, counts_at, connects_at, allowed_at, locked_at, share_at = others
    table.warn_of_unused([name_at, *others], run)
    if not 0 < len(table) <= MAX_ZONES:
        raise InputError(
            "{table} has {count:,} {count:row|rows}. Give one for each zone, and no more than {maximum}.",
            table=table.title,
            count=len(table),
            maximum=MAX_ZONES,
        )
    names = list(map(cell_text, table.columns[name_at]))
    for row, name in enumerate(names):
        if not name:
            raise InputError("{where} is empty. Name the zone, or remove the row.", where=table.where(name_at)(row))
        if name_key(name) in UNZONED_WORDS or find_column(names, [name]) != row:
            raise InputError(
                "{where}: '{name}' is taken already, or means unzoned land. Give each zone a name of its own.",
                where=table.where(name_at)(row),
                name=name,
            )
    columns = (
        _per_unit(table, cost_at, 1.0),
        _shares(table, counts_at, 1.0).tolist(),
        [_connects(table, connects_at, row) for row in range(len(table))],
        _per_unit(table, allowed_at, 1.0, is_flag=True),
        _per_unit(table, locked_at, 0.0, is_flag=True),
        _shares(table, share_at, 0.0).tolist(),
    )
    return list(map(ZoneEntry, names, *columns))


def _per_unit(table: Table, column: int | None, blank: float, is_flag: bool = False) -> list[PerUnit]:
    if column is None:
        return [blank] * len(table)
    texts, where = list(map(cell_text, table.columns[column])), table.where(column)
    is_value = [not text.strip("0123456789.,%+- ") or (is_flag and text.lower() in WORDS) for text in texts]
    rows = [row for row, cell in enumerate(table.columns[column]) if is_value[row] or not isinstance(cell, str)]
    values, is_percent = table.take(rows).percentages(column, blank)
    found: dict[int, PerUnit] = dict(zip(rows, np.where(is_percent, values / 100, values).tolist()))
    for row in (row for row in rows if is_flag and found[row] not in (0, 1)):
        raise InputError("{where}: write yes or no, a field, or an expression.", where=where(row))
    formulas = (
        CellFormula(f"{table.header[column]} {row}", where(row), "", text=text) for row, text in enumerate(texts)
    )
    return [found.get(row, formula) for row, formula in enumerate(formulas)]


def _shares(table: Table, column: int | None, blank: float | None) -> Values:
    if column is None:
        return np.full(len(table), blank)
    values, is_percent = table.percentages(column, blank)
    values = np.where(is_percent, values / 100, values)
    for row in np.flatnonzero(values > 1).tolist():
        raise InputError(
            "{where}: a share cannot be above 1, or 100 %. For a half, write 0.5 or 50%.",
            where=table.where(column)(row),
        )
    return values


def _connects(table: Table, column: int | None, row: int) -> str:
    text = "" if column is None else cell_text(table.columns[column][row]).lower()
    word = {1.0: "yes", 0.0: "no", None: text}[{**WORDS, "": 1.0, "1": 1.0, "0": 0.0}.get(text)]
    if column is not None and word not in ("yes", "itself", "no"):
        raise InputError(
            "{where}: '{value}' is not known. Write yes, itself or no.", where=table.where(column)(row), value=text
        )
    return word


def zone_number(name: str, zones: Sequence[str], where: str) -> int:
    if (found := find_column(zones, [name])) is None:
        raise InputError(
            "{where}: there is no zone '{name}'. The zones are: {zones}.{nearest}",
            where=where,
            name=name,
            zones=listing(zones, MAX_ZONES),
            nearest=nearest(name, zones),
        )
    return found


def zones_of_rows(table: Table, column: int, zones: Sequence[str], may_be_none: bool) -> list[int]:
    return [
        UNZONED
        if may_be_none and name_key(name) in UNZONED_WORDS
        else zone_number(name, zones, table.where(column)(row))
        for row, name in enumerate(map(cell_text, table.columns[column]))
    ]


def split_by_zone(table: Table, zones: Sequence[str]) -> dict[int, Table]:
    """The rows of a table of targets for each zone, without that column. Those of overall targets are UNZONED."""
    if (column := table.find(ZONE)) is None:
        return {UNZONED: table}
    numbers = np.array(zones_of_rows(table, column, zones, may_be_none=True), int)
    return {
        zone: table.take(np.flatnonzero(numbers == zone).tolist()).without(column) for zone in set(numbers.tolist())
    }


def read_contributions(
    table: Table, zones: Sequence[str], species: Sequence[str], other_fields: Sequence[str], run: Run
) -> list[dict[str, float]]:
    """For each zone, the share that counts of each species that the table lists."""
    species_at, zone_at = table.require(SPECIES_COLUMNS, tr("the species")), table.require(ZONE, tr("the zone"))
    counts_at = table.require(COUNTS, tr("the share that counts"))
    table.warn_of_unused([species_at, zone_at, counts_at], run)
    shares, numbers = _shares(table, counts_at, None).tolist(), zones_of_rows(table, zone_at, zones, may_be_none=False)
    rows = ({row: shares[row] for row, own in enumerate(numbers) if own == zone} for zone in range(len(zones)))
    return [by_species(table, species_at, own, species, other_fields, run) for own in rows]


def read_border_weights(table: Table, zones: Sequence[str], run: Run) -> dict[tuple[int, int], float]:
    """The weight of each pair of zones that the table lists, with the higher number first."""
    zone_at, other_at = table.require(ZONE, tr("the zone")), table.require(OTHER, tr("the other zone"))
    weight_at = table.require(WEIGHT, tr("the weight"))
    table.warn_of_unused([zone_at, other_at, weight_at], run)
    rows = [row for row, cell in enumerate(table.columns[weight_at]) if cell_text(cell).lower() != "never"]
    values, is_percent = table.take(rows).percentages(weight_at, None)
    weights, found = (
        dict(zip(rows, np.where(is_percent, values / 100, values).tolist())),
        dict[tuple[int, int], float](),
    )
    for row, pair in enumerate(zip(*(zones_of_rows(table, at, zones, may_be_none=True) for at in (zone_at, other_at)))):
        where, weight = table.where(zone_at)(row), weights.get(row, NEVER)
        if max(pair) == UNZONED:
            raise InputError("{where}: unzoned land has no border with itself. Name a zone.", where=where)
        if found.setdefault((max(pair), min(pair)), weight) != weight:
            raise InputError("{where}: this pair is listed twice, with different weights. Keep one row.", where=where)
    return found
