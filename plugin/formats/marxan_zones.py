"""Reads the zones of a project for Marxan with Zones.

Its versions 2 and 4 and its manual disagree on what an absent file or row means. The log says which reading was taken.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Indices, Mask, Matrix, Values, matrix, row_of_entries, row_sums, with_data
from ..core.constraints.zones import CONNECTS, NEVER, UNZONED, Zone, with_zones, zoning_of
from ..core.errors import InputError
from ..core.model.problem import Problem
from ..core.model.targets import Targets
from ..core.run import Run
from ..core.words import listing, tr
from .columns import free_names
from .ids import IdIndex
from .marxan_folder import MarxanFolder
from .species_table import known_rows
from .table import Table, cell_text, name_key
from .values import read_numbers
from .zone_tables import UNZONED_WORDS

CONTRIBUTION_KEYS = ("ZONECONTRIBNAME", "ZONECONTRIB2NAME", "ZONECONTRIB3NAME")
ZONE_KEYS = (
    "ZONESNAME",
    *CONTRIBUTION_KEYS,
    "ZONETARGETNAME",
    "ZONETARGET2NAME",
    "ZONECOSTNAME",
    "ZONEBOUNDCOSTNAME",
    "PUZONENAME",
    "PULOCKNAME",
)
LINKS_KEY = "RESERVE_LINKED"  # ours: names a file that says how each zone connects
CONTACTS_KEY = "RESERVE_CONTACTS"  # ours: names a file of border weights, which may be `never`
HEADINGS = {
    "ZONESNAME": ("zoneid", "zonename"),
    "COSTSNAME": ("costid", "costname"),
    "ZONECOSTNAME": ("zoneid", "costid", "multiplier"),
    "ZONECONTRIBNAME": ("zoneid", "featureid", "fraction"),
    "ZONECONTRIB2NAME": ("zoneid", "fraction"),
    "ZONECONTRIB3NAME": ("zoneid", "puid", "featureid", "fraction"),
    "ZONETARGETNAME": ("zoneid", "featureid", "target", "targettype"),
    "ZONETARGET2NAME": ("zoneid", "target", "targettype"),
    "ZONEBOUNDCOSTNAME": ("zoneid1", "zoneid2", "cost"),
    "PULOCKNAME": ("puid", "zoneid"),
    "PUZONENAME": ("puid", "zoneid"),
    LINKS_KEY: ("zoneid", "connects"),
    CONTACTS_KEY: ("zoneid1", "zoneid2", "weight"),
}
# The types of a zone's target.
AMOUNT = 0
SHARE = 1
OCCURRENCES = 2
SHARE_OF_OCCURRENCES = 3


@dataclass
class MarxanZones:
    """Every unit is in exactly one of these zones. The first is by custom the land that stays available."""

    ids: IdIndex
    zones: list[Zone]
    overall: Targets
    own: Values  # zones by the rows of `overall`: each zone's own target
    weights: Values  # zones by zones

    @property
    def is_first_unzoned(self) -> bool:
        """Whether the first zone is only a name for unzoned land."""
        return self._is_first_free and not (self.zones[0].counted.nnz or self.own[0].any())

    @property
    def _is_first_free(self) -> bool:
        return not (self.zones[0].cost.any() or self.weights[0, 0] or len(self.zones) == 1)

    def numbers(self) -> Indices:
        """For each of these zones, its number in the problem."""
        return np.arange(len(self.zones)) - self.is_first_unzoned

    def applied_to(self, problem: Problem) -> Problem:
        """Unzoned land stands for the first zone wherever that is free, and may be used."""
        first, kept = self.zones[0], np.flatnonzero(self.numbers() != UNZONED)
        locked = np.any([zone.locked for zone in self.zones], axis=0)
        may_be_first = np.where(locked, first.locked, first.allowed)
        weights = self.weights[np.ix_(np.r_[kept, 0], np.r_[kept, 0])]
        zones = [self.zones[n] for n in kept]
        if self.is_first_unzoned:
            zones = [replace(zone, allowed=zone.allowed & ~first.locked) for zone in zones]
        elif home := next((zone for zone in zones if zone.is_reserve), None):
            # Existing reserves would otherwise be in the first zone, which here is the available land.
            owned = replace(home, locked=home.locked | (problem.units.existing & ~locked))
            zones[zones.index(home)] = owned
        own = [replace(problem.targets, required=self.own[n]) for n in kept]
        problem = with_zones(problem, zones, own, weights)
        zoning, filler = zoning_of(problem), 0 if self._is_first_free and not self.is_first_unzoned else UNZONED
        return problem.with_replaced(
            zoning, replace(zoning, must_be_zoned=~(may_be_first & self._is_first_free), filler=filler)
        )


class ZoneFiles:
    def __init__(self, folder: MarxanFolder, units: Table, unit_ids: IdIndex, species_ids: IdIndex) -> None:
        self.folder, self.run, self.units, self.unit_ids, self.species_ids = (
            folder,
            folder.run,
            units,
            unit_ids,
            species_ids,
        )
        if (table := self._table("ZONESNAME")) is None:
            self.run.note("The project has no file of zones, so they are 'available' and 'reserved'.")
            self.ids, names = IdIndex(["1", "2"], tr("the zones")), ["available", "reserved"]
        elif not len(table):
            raise InputError("{table} is empty.", table=table.title)
        else:
            self.ids = IdIndex(table.columns[0], table.title)
            names = [cell_text(name) for name in table.columns[1]]
        self.names = free_names(
            [f"zone {n + 1}" if name_key(name) in UNZONED_WORDS else name for n, name in enumerate(names)]
        )
        self.count = len(names)

    def _table(self, key: str, optional: int = 0) -> Table | None:
        return self.folder.by_position(key, HEADINGS[key], optional) if self.folder.settings.get(key) else None

    def _entries(self, table: Table, *kinds: tuple[IdIndex, str]) -> tuple[Table, list[Indices]]:
        """The rows whose first columns all hold known ids; and the positions of those."""
        found = np.array([known_rows(table, at, ids, kind, self.run) for at, (ids, kind) in enumerate(kinds)], int)
        known = (found >= 0).all(axis=0)
        return table.take(np.flatnonzero(known).tolist()), list(found[:, known])

    def read(self, overall: Targets, counted: Indices, factors: Values) -> MarxanZones:
        """The last rows of `overall` are the occurrences of the `counted` species. Amounts were scaled by `factors`."""
        amounts = overall.amounts[: len(factors)]
        own, occurrences = self._zone_targets(amounts, factors)
        more = np.setdiff1d(np.flatnonzero(occurrences.any(axis=0)), counted)
        names = free_names([*overall.names, *(f"{overall.names[species]}_occurrences" for species in more)])
        counted = np.r_[counted, more]

        def with_occurrences(rows: Matrix) -> Matrix:
            return sp.vstack([rows, with_data(rows[counted], rows[counted].data > 0)]).tocsr()

        overall = Targets(names, with_occurrences(amounts), np.r_[overall.required, np.zeros(len(more))])
        contributed, (allowed, locked) = self._contributions(amounts), self._locks()
        columns = self._costs(), map(with_occurrences, contributed), allowed, locked, self._connects(contributed)
        zones = list(map(Zone, self.names, *columns))
        return MarxanZones(self.ids, zones, overall, np.c_[own, occurrences[:, counted]], self._weights())

    def _costs(self) -> Values:
        """Zones by units."""
        listed = self._table("COSTSNAME")
        ids, names = (
            (["1"], ["cost"]) if listed is None else (listed.columns[0], list(map(cell_text, listed.columns[1])))
        )
        if absent := [name for name in names if self.units.find([name]) is None]:
            self.run.warn(
                "{table} has no column for these costs, so each is 1: {names}.",
                table=self.units.title,
                names=listing(absent),
            )
        columns = (self.units.find([name]) for name in names)
        costs = np.array([np.ones(len(self.units)) if at is None else _numbers(self.units, at) for at in columns])
        multipliers = np.zeros((self.count, len(names)))
        if (table := self._table("ZONECOSTNAME")) is None:
            self.run.note(
                "The project has no file of zone costs. As in version 2, only the second zone pays, and only the first "
                "cost. In version 4 every zone would pay everything."
            )
            multipliers[1:2, :1] = 1
        else:
            table, (zone, cost) = self._entries(
                table, (self.ids, tr("zone")), (IdIndex(ids, tr("the costs")), tr("cost"))
            )
            multipliers[zone, cost] = _numbers(table, 2)
        return multipliers @ costs.reshape(len(names), len(self.units))

    def _contributions(self, amounts: Matrix) -> list[Matrix]:
        keys = [key for key in CONTRIBUTION_KEYS if self.folder.settings.get(key)]
        if len(keys) > 1:
            raise InputError(
                "The settings name more than one file of contributions: {keys}. Keep one.", keys=", ".join(keys)
            )
        shares, zones, species = (
            np.zeros((self.count, amounts.shape[0])),
            (self.ids, tr("zone")),
            (self.species_ids, tr("species")),
        )
        if (table := self._table(keys[0]) if keys else None) is None:
            shares[:] = 1
            if self.folder.settings.get("ZONESNAME"):
                self.run.warn(
                    "The project has no file of contributions. As in Marxan, every zone then counts in full toward the "
                    "overall targets, even '{zone}'.",
                    zone=self.names[0],
                )
            else:
                self.run.note(
                    "As in version 2, only the reserved zone counts toward the targets. In version 4 both would."
                )
                shares[0] = 0
        elif keys == ["ZONECONTRIB3NAME"]:
            table, (zone, unit, row) = self._entries(table, zones, (self.unit_ids, tr("unit")), species)
            last = len(zone) - 1 - np.unique(np.c_[zone, unit, row][::-1], axis=0, return_index=True)[1]
            values, each = _numbers(table, 3), (last[zone[last] == n] for n in range(self.count))
            return [amounts.multiply(matrix(values[at], row[at], unit[at], amounts.shape)).tocsr() for at in each]
        else:
            table, places = self._entries(table, *(zones, species)[: len(HEADINGS[keys[0]]) - 1])
            values = _numbers(table, len(places))
            shares[tuple(places)] = values if len(places) == 2 else values[:, None]
        return [with_data(amounts, amounts.data * own[row_of_entries(amounts)]) for own in shares]

    def _zone_targets(self, amounts: Matrix, factors: Values) -> tuple[Values, Values]:
        """Zones by species: the targets on amounts, and those on occurrences."""
        found = np.zeros((2, self.count, len(factors)))
        for_all, by_species = self._table("ZONETARGET2NAME", 1), self._table("ZONETARGETNAME", 1)
        if for_all is not None and by_species is not None:
            self.run.warn(
                "As in Marxan, {table} takes the place of {other}.", table=for_all.title, other=by_species.title
            )
        if (table := by_species if for_all is None else for_all) is None:
            return found[0], found[1]
        kinds = (self.ids, tr("zone")), (self.species_ids, tr("species"))
        table, places = self._entries(table, *kinds[: 1 + (for_all is None)])
        values, type_at = _numbers(table, len(places)), len(places) + 1
        if type_at >= len(table.header):
            self.run.note(
                "{table} has no column of types. As in version 2, its targets were taken as amounts.", table=table.title
            )
        types = _numbers(table, type_at) if type_at < len(table.header) else np.zeros(len(table))
        scales = {AMOUNT: 1 / factors, SHARE: row_sums(amounts), OCCURRENCES: np.ones(len(factors))}
        scales[SHARE_OF_OCCURRENCES] = 1.0 * np.diff(amounts.indptr)
        for row, (value, kind) in enumerate(zip(values.tolist(), types.tolist())):
            if kind not in scales or (value > 1 and kind in (SHARE, SHARE_OF_OCCURRENCES)):
                raise InputError(
                    "{where}: the type must be 0, 1, 2 or 3; and with 1 or 3, the target is a share such as 0.17.",
                    where=table.where(type_at)(row),
                )
            species = places[1][row] if for_all is None else slice(None)
            found[int(kind >= OCCURRENCES), places[0][row], species] = value * scales[int(kind)][species]
        return found[0], np.ceil(found[1].round(9))

    def _locks(self) -> tuple[Mask, Mask]:
        """Zones by units: where each unit is allowed, and where it is locked."""
        allowed, locked = np.ones((self.count, len(self.units)), bool), np.full(len(self.units), UNZONED)
        kinds = (self.unit_ids, tr("unit")), (self.ids, tr("zone"))
        if (table := self._table("PUZONENAME")) is not None:
            unit, zone = self._entries(table, *kinds)[1]
            allowed[:, unit] = False
            allowed[zone, unit] = True
            if count := int((allowed[:, np.unique(unit)].sum(axis=0) == 1).sum()):
                self.run.note(
                    "{table} allows {count:,} {count:unit|units} in one zone only. As in version 2, that was taken as "
                    "a lock; version 4 refuses it.",
                    table=table.title,
                    count=count,
                )
        if (table := self._table("PULOCKNAME")) is not None:
            unit, zone = self._entries(table, *kinds)[1]
            locked[unit] = zone
        return allowed, locked == np.arange(self.count)[:, None]

    def _connects(self, contributed: Sequence[Matrix]) -> list[str]:
        """Marxan knows no connection. The zones that protect are taken to form the reserve, and never the first."""
        protects = np.array([one.nnz > 0 for one in contributed]) & (np.arange(self.count) > 0)
        protects = protects if protects.any() else np.arange(self.count) >= min(self.count - 1, 1)
        connects = ["yes" if one else "no" for one in protects]
        if (table := self._table(LINKS_KEY)) is not None:
            table, (zones,) = self._entries(table, (self.ids, tr("zone")))
            for row, zone in enumerate(zones.tolist()):
                connects[zone] = cell_text(table.columns[1][row]).lower()
                if connects[zone] not in CONNECTS:
                    raise InputError("{where}: write yes, itself or no.", where=table.where(1)(row))
        inside = (name for name, own in zip(self.names, connects) if own != "no")
        self.run.note(
            "The connection rule applies to these zones together: {names}.", names=listing(inside, self.count)
        )
        return connects

    def _weights(self) -> Values:
        weights = np.zeros((self.count, self.count))
        if (
            table := self._table(CONTACTS_KEY if self.folder.settings.get(CONTACTS_KEY) else "ZONEBOUNDCOSTNAME")
        ) is None:
            self.run.note(
                "The project has no file of border weights. As in version 2, a border between the first zone and "
                "another has the weight 1. In version 4 every border would."
            )
            weights[0, 1:] = weights[1:, 0] = 1
            return weights
        table, (one, other) = self._entries(table, *[(self.ids, tr("zone"))] * 2)
        is_never = np.array([cell_text(cell).lower() == "never" for cell in table.columns[2]], bool)
        values, is_listed = np.full(len(table), NEVER), np.identity(self.count, bool)
        values[~is_never] = _numbers(table.take(np.flatnonzero(~is_never).tolist()), 2)
        for a, b, value in zip(one, other, values):
            weights[a, b] = weights[b, a] = value
            is_listed[a, b] = is_listed[b, a] = True
        if not is_listed.all():
            self.run.note(
                "A pair of zones that {table} does not list has the weight 0, as in both versions. The manual says 1.",
                table=table.title,
            )
        return weights


def _numbers(table: Table, column: int) -> Values:
    return read_numbers(table.columns[column], table.where(column), None, table.decimal_mark)


def read_solution(table: Table, unit_ids: Sequence[str], zones: MarxanZones, run: Run) -> Indices:
    """The plan in one of Marxan's solution files, which has a row for each unit and its zone."""
    if len(table.header) < 2:
        raise InputError("{table} needs two columns: the unit and its zone.", table=table.title)
    units = known_rows(table, 0, IdIndex(unit_ids, tr("the units")), tr("unit"), run)
    own = known_rows(table, 1, zones.ids, tr("zone"), run)
    known, plan = (units >= 0) & (own >= 0), np.zeros(len(unit_ids), int)
    plan[units[known]] = own[known]
    if missing := len(unit_ids) - len(set(units[known].tolist())):
        run.warn(
            "{table} leaves out {count:,} {count:unit|units}, which count as in the first zone.",
            table=table.title,
            count=missing,
        )
    return zones.numbers()[plan]
