"""Species from range polygons."""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from shapely.ops import unary_union

from ...core.arrays import Values, sums_by
from ...core.geometry.shapes import read_shapes
from ...core.geometry.wkb import is_polygonal, polygons_only
from ...core.tolerances import COORDINATE_TOLERANCE
from ...core.words import listing, tr
from ...formats.accounts import Account
from ...formats.codes import Codes
from ...formats.sieve import Sieve
from ...formats.species_names import SpeciesNames
from ...formats.table import name_key
from ..gis import Vector
from ..ground import Ground
from .tally import Origin, Tally

SAME_CRS_SLIVER = 1e-6  # as a share of a unit's width; a thinner overlap does not count
OTHER_CRS_SLIVER = 1e-3  # borders that agree in one CRS lie a little apart in another
SEASON_PARTS = {  # residents are there in both halves of the year
    "breeding": {"breeding", "resident"},
    "nonbreeding": {"nonbreeding", "resident"},
    "passage": {"passage"},
    "uncertain": {"uncertain"},
}


class Range(NamedTuple):
    """One polygon that counts."""

    source: int  # the number of its layer
    key: object
    spelling: str
    season: str
    ground: Ground
    wkb: bytes | None  # None where it is far from the units


class Ranges:
    """Gathers the ranges. All are read before any is measured, since a species may have polygons in several files."""

    def __init__(self, tally: Tally) -> None:
        self.tally, self.run, self.splits = tally, tally.run, tally.request["SPLIT_SEASONS"]
        self.species: dict[str, tuple[str, list[Range]]] = {}
        self.accounts: list[Account] = []

    def read(self, layer: Vector, names: SpeciesNames) -> None:
        ground, sieve = self.tally.ground(layer.crs, layer.box(), layer.title), Sieve(layer.title, layer.fields)
        codes = Codes(sieve, self.tally.wanted, self.splits)
        if names.column is None:  # a raster that was turned into polygons has some for its zeros too
            sieve.add(["DN", "gridcode"], lambda text: tr("absent") * (text == "0"))
        nearby = {key: wkb for key, wkb, _ in layer.features(ground.frame)}
        found: dict[int, list[Range]] = defaultdict(list)
        for key, cells in layer.cells():
            if (name := names.number(cells, key)) is not None and sieve.passes(cells):
                own = names.spellings[name], codes.season(cells), ground, nearby.get(str(key))
                found[name].append(Range(len(self.accounts), key, *own))
        codes.report(self.run)
        names.report(self.run)
        if self.splits and codes.season_at is None:
            text = tr("{source} has no field called seasonal or season, so its seasons could not be kept apart.")
            self.run.warn(text, source=layer.title)
        for species, spellings in names.in_order():
            self.species.setdefault(name_key(species), (species, []))[1].extend(o for n in spellings for o in found[n])
        left_out = sieve.reasons + Counter({tr("no species named"): len(names.nameless)})
        self.accounts.append(Account(layer.title, tr("polygons"), sieve.seen + len(names.nameless), 0, left_out))

    def measure(self) -> None:
        named: dict[str, list[str]] = defaultdict(list)  # species, by what the log says of them
        groups, used = self._as_edited(named), set[tuple[int, object]]()
        for number, ((_, keep), (name, polygons, origin)) in enumerate(groups.items()):
            self.tally.progress(number / len(groups))
            nearby = [one for one in polygons if one.wkb and is_polygonal(one.wkb)]
            named["flat"] += [name] * (len(nearby) < sum(one.wkb is not None for one in polygons))
            origin.records = len(nearby)
            if keep:
                self.tally.add(name, tr("an area"), self._amounts(name, nearby, named), origin)
                used.update((one.source, one.key) for one in nearby)
            else:
                self.tally.drop(name, origin)
        for one in (one for _, polygons in self.species.values() for one in polygons):
            if (one.source, one.key) in used:
                self.accounts[one.source].used += 1
            else:
                self.accounts[one.source].left_out[_why_unused(one)] += 1
        self.tally.account_for(*self.accounts)
        self._report(named)

    def _as_edited(self, named: dict[str, list[str]]) -> dict[tuple[str, bool], tuple[str, list[Range], Origin]]:
        """Group the ranges by the key of each field's name as edited, and by whether it is kept."""
        groups: dict[tuple[str, bool], tuple[str, list[Range], Origin]] = {}
        for species, own in self.species.values():
            seasons, parts = {one.season for one in own}, {species: own}
            if self.splits and seasons - {"resident"}:
                kinds = {**SEASON_PARTS, **{word: {word} for word in sorted(seasons - {"resident", *SEASON_PARTS})}}
                parts = {
                    f"{species} {part}": [one for one in own if one.season in within]
                    for part, within in kinds.items()
                    if within & seasons
                }
            else:
                named["merged"] += [species] * (len(seasons) > 1)
            named["spread"] += [species] * (len({one.source for one in own}) > 1)
            for title, polygons in parts.items():
                name, keep = self.tally.edits.of(title)
                _, joined, origin = groups.setdefault((name_key(name), keep), (name, [], Origin()))
                read = [title, *(one.spelling for one in polygons if title == species)]
                origin.absorb(
                    Origin(read, [self.accounts[one.source].source for one in polygons], 0, [], title == species)
                )
                joined += polygons
        return groups

    def _report(self, named: dict[str, list[str]]) -> None:
        option = self.tally.request.title("SPLIT_SEASONS")
        merged = tr(
            "The seasons of these species were merged: {species}. A reserve may then hold only their winter range. "
            "To keep them apart, tick '{option}'."
        )
        jumping = tr(
            "These ranges were taken to cross the 180° meridian, and not to stretch round the globe: {species}."
        )
        for key, say, text in (
            ("merged", self.run.note, merged),
            ("spread", self.run.note, tr("These species have ranges in several files, which were joined: {species}.")),
            ("flat", self.run.warn, tr("Points and lines are not ranges, and were left out for: {species}.")),
            ("rejoined", self.run.warn, jumping),
        ):
            if named[key]:
                say(text, species=listing(dict.fromkeys(named[key])), option=option)

    def _amounts(self, name: str, polygons: list[Range], named: dict[str, list[str]]) -> Values:
        """A species' amount in each unit. Polygons that overlap count once, if they are in one CRS."""
        amounts, grounds = np.zeros(len(self.tally.shapes.empty)), dict.fromkeys(one.ground for one in polygons)
        for ground in grounds:
            own = read_shapes(
                [one.wkb for one in polygons if one.ground is ground], ground.units.ruler, self.run.heartbeat
            )
            named["rejoined"] += [name] * bool(own.rejoined.any())
            named["flat"] += [name] * bool(own.empty.any())
            cover = unary_union([own.polygon(part) for part in range(len(own.part_unit))])
            amounts += _areas(ground, cover, self.tally.presence)
        if len(grounds) > 1 and not self.tally.presence:
            text = tr("{name} has ranges in several CRSs, and their areas were added up, even where they overlap.")
            self.run.warn(text, name=name)
        minimum = self.tally.request["MIN_COVER"] / 100 * self.tally.presence
        return amounts * ~(amounts < minimum - COORDINATE_TOLERANCE)


def _why_unused(one: Range) -> str:
    if one.wkb is None:
        return tr("far from the units, or empty")
    return tr("dropped in the edited list") if is_polygonal(one.wkb) else tr("a point or a line")


def _areas(ground: Ground, cover: object, presence: bool) -> Values:
    """The area of a range in each unit; or, for presence, its share of the unit, which is quicker to find."""
    units, sliver = ground.units, OTHER_CRS_SLIVER if ground.is_carried else SAME_CRS_SLIVER
    if presence:
        return ground.shares(cover, sliver)
    whole, pieces = ground.covered(cover, sliver)
    owners = units.part_unit[np.array([*whole, *(part for part, _ in pieces)], int)]
    whole_areas = ground.part_areas[whole] if len(whole) else np.zeros(0)
    areas = np.r_[whole_areas, [ground.area(polygons_only(piece)) for _, piece in pieces]]
    return sums_by(owners, areas, units.unit_count)
