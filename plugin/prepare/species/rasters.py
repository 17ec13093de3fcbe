"""Species from rasters. A cell that a border cuts is shared out by area."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...core.arrays import Bits, Indices, Mask, Values, matrix, row_of_entries, sums_by
from ...core.errors import InputError
from ...core.tolerances import COORDINATE_TOLERANCE
from ...core.words import figure, listing, tr
from ...formats.accounts import Account
from ...formats.codes import SEASON
from ...formats.table import name_key
from ..raster import Raster, Zones
from .tally import Origin, Tally

SINGLE_PRECISION = 1e-7  # as most rasters have
MAX_CLASSES = 2000
LIKELY_CLASSES = range(2, 40)  # so many different whole numbers above 0, with gaps between them, look like codes

WIDE_OVERLAP = 0.75  # of the units that the smaller raster covers

Sums = dict[tuple[int, float], list[tuple[Indices, Values]]]  # by band and class: parts, and what they hold


@dataclass
class _Found:
    """A band or a class, measured."""

    name: str
    is_labelled: bool  # its name is not made from the raster's
    units: Indices
    amounts: Values
    doubts: list[str]


@dataclass
class _Measured:
    name: str
    covered: Bits  # the units in which it has data
    found: list[_Found]


class Rasters:
    """Gathers the rasters. All are read before any species is named, since their bands may have the same names."""

    def __init__(self, tally: Tally) -> None:
        self.tally, self.request, self.run = tally, tally.request, tally.run
        self.classes = self.request["RASTER_KIND"] == "classes"
        self.measured: list[_Measured] = []

    def read(self, raster: Raster) -> None:
        ground = self.tally.ground(raster.crs, raster.box, raster.name)
        zones, values = Zones(raster, ground.units, self.run.heartbeat), [_Values() for _ in raster.bands]
        if raster.has_alpha:
            self.run.note(
                "The last band of {name} was taken for its transparency, and not for a species.", name=raster.name
            )
        sums, has_data = self._summed(zones, values)
        _say_what_is_missing(self.tally, zones, has_data)
        labels, found = [raster.labels(number) for number in range(len(raster.bands))], []
        for (number, value), entries in sorted(sums.items()):
            parts, amounts = map(np.concatenate, zip((np.zeros(0, int), np.zeros(0)), *entries))
            by_part = sums_by(parts, amounts, len(has_data))
            if self.tally.presence:
                by_unit = self._presence(raster, zones.share_of_units(by_part), values[number])
            else:
                by_unit = zones.by_unit(by_part * (ground.part_areas / zones.part_cells if self.classes else 1))
            name, is_labelled = _name(raster, number, value if self.classes else None, labels[number])
            doubts = [] if self.classes else values[number].doubts(self.tally, bool(labels[number]))
            found.append(_Found(name, is_labelled, np.flatnonzero(by_unit), by_unit[by_unit != 0], doubts))
        self.measured.append(_Measured(raster.name, np.packbits(zones.by_unit(has_data) > 0), found))
        count, left_out = len(raster.bands), Counter({tr("transparency"): int(raster.has_alpha)})
        self.tally.account_for(Account(raster.name, tr("bands"), count + raster.has_alpha, count, left_out))

    def _summed(self, zones: Zones, seen: list[_Values]) -> tuple[Sums, Mask]:
        """The sums of each band and class, and the parts that have any data. For presence, cells are only counted."""
        raster, count = zones.raster, len(zones.part_cells)
        threshold, has_data = self.request["THRESHOLD"] * (1 - SINGLE_PRECISION), np.zeros(count, bool)
        sums: Sums = defaultdict(list, {(number, 0): [] for number in range(len(raster.bands) * (not self.classes))})
        for window, shares in zones.windows():
            part = row_of_entries(shares)
            for number, band in enumerate(raster.read(window, len(raster.bands))):
                self.run.heartbeat()
                values, valid = (cells[shares.indices] for cells in band)
                has_data[part[valid]] = True
                if self.classes:
                    found, label = np.unique(values[valid], return_inverse=True)
                    _check_classes(found, len(sums), raster, number)
                    for value, row in zip(found, matrix(shares.data[valid], label, part[valid], (len(found), count))):
                        sums[number, value].append((row.indices, row.data))
                    continue
                raster.check_amounts(values, number)
                seen[number].note(values)
                counts = (values >= threshold) & (values > 0)
                total = sums_by(part, shares.data * counts * (1 if self.tally.presence else values), count)
                sums[number, 0].append((np.flatnonzero(total), total[total != 0]))
        return sums, has_data

    def _presence(self, raster: Raster, share: Values, values: _Values) -> Values:
        minimum = self.request["MIN_COVER"] / 100
        is_a_lock = not self.request["PREFIX"] and not self.classes and values.whole == {1}
        if is_a_lock and not minimum and (slight := (share > 0) & (share < 0.5)).any():
            self.run.warn(
                "The raster {name} covers these only in part, and less than half, yet they count in full: {units}. "
                "If it marks locked land, set '{option}' to 50.",
                name=raster.name,
                units=self.request.units.named(slight),
                option=self.request.title("MIN_COVER"),
            )
        return 1.0 * ((share > 0) & (share >= minimum - COORDINATE_TOLERANCE))

    def add(self) -> None:
        shared, measure = self._shared_names(), tr("an area") if self.classes else tr("a sum")
        for raster in self.measured:
            for found in raster.found:
                is_shared = found.is_labelled and name_key(found.name) in shared
                read = f"{raster.name} {found.name}" if is_shared else found.name
                name, keep = self.tally.edits.of(read)
                origin = Origin([read], [raster.name], 1, found.doubts, not (self.classes or is_shared))
                if keep:
                    self.tally.add(
                        name, measure, sums_by(found.units, found.amounts, len(self.tally.shapes.empty)), origin
                    )
                else:
                    self.tally.drop(name, origin)
        if shared:
            self.run.note(
                "Several rasters of the same land have a band or a class called {names}. Each was kept apart, under "
                "its raster's name.",
                names=listing(shared.values()),
            )

    def _shared_names(self) -> dict[str, str]:
        """The names that several rasters use for the same land, such as seasons. Tiles of one map share little land."""
        holders: dict[str, tuple[str, list[int]]] = {}
        for number, raster in enumerate(self.measured):
            for found in (found for found in raster.found if found.is_labelled):
                holders.setdefault(name_key(found.name), (found.name, []))[1].append(number)
        verdicts = {tuple(rasters): False for _, rasters in holders.values()}
        for rasters in verdicts:
            pairs = combinations([self.measured[number].covered for number in dict.fromkeys(rasters)], 2)
            verdicts[rasters] = any(_overlap_widely(*pair) for pair in pairs) or self._are_seasons(rasters)
        return {key: name for key, (name, rasters) in holders.items() if verdicts[tuple(rasters)]}

    def _are_seasons(self, rasters: tuple[int, ...]) -> bool:
        """Whether the rasters' bands are named after seasons. The ranges of two species need not overlap."""
        return len(set(rasters)) > 1 and any(
            SEASON.fullmatch(name_key(f.name)) for f in self.measured[rasters[0]].found
        )


def _overlap_widely(first: Bits, second: Bits) -> bool:
    common, *own = (int(np.unpackbits(units).sum()) for units in (first & second, first, second))
    return common > WIDE_OVERLAP * min(own)


class _Values:
    """What kind of numbers a band holds within the units."""

    def __init__(self) -> None:
        self.greatest = 0.0
        self.whole: set[float] | None = set()  # those above 0; None once there are fractions, or many

    def note(self, values: Values) -> None:
        self.greatest = max(self.greatest, float(values.max(initial=0)))
        if self.whole is not None:
            distinct = np.unique(values[values > 0]) if (values == np.round(values)).all() else None
            is_few = distinct is not None and len(self.whole.union(distinct.tolist())) < LIKELY_CLASSES.stop
            self.whole = self.whole.union(np.asarray(distinct).tolist()) if is_few else None

    def doubts(self, tally: Tally, has_labels: bool) -> list[str]:
        if has_labels or (len(self.whole or ()) in LIKELY_CLASSES and self.greatest > 2 * len(self.whole or ())):
            return [tr("may be a map of classes (RASTER_KIND)")]
        is_probability = self.whole is None and self.greatest <= 1 + SINGLE_PRECISION
        counts_any = tally.presence and not tally.request["THRESHOLD"]
        return [tr("may be a probability, and any above 0 counts as present (THRESHOLD)")] * (
            is_probability and counts_any
        )


def _say_what_is_missing(tally: Tally, zones: Zones, has_data: Mask) -> None:
    units, run, name = tally.request.units, tally.request.run, zones.raster.name
    outside, partly = zones.beyond()
    if outside.all():
        run.warn("The raster {name} overlaps no planning unit. If it should, check its CRS.", name=name)
        return
    blank = ~outside & (zones.by_unit(has_data) == 0)
    for which, say, text in (
        (outside, run.warn, tr("Outside the raster {name}, and so counted as holding nothing of it: {units}.")),
        (partly, run.warn, tr("Partly outside the raster {name}, so that amounts may be too low: {units}.")),
        (blank, run.note, tr("The raster {name} has only NoData in {units}. That counts as nothing.")),
    ):
        if (which & ~units.shapes.empty).any():
            say(text, name=name, units=units.named(which & ~units.shapes.empty))


def _check_classes(found: Values, earlier: int, raster: Raster, number: int) -> None:
    if (bad := ~np.isfinite(found) | (found != np.round(found))).any():
        raise InputError(
            "Raster {name}, band {band}: {value:g} is not a class. "
            "Classes are whole numbers; is it a raster of amounts?",
            name=raster.name,
            band=number + 1,
            value=found[bad][0],
        )
    if max(len(found), earlier) > MAX_CLASSES:
        raise InputError(
            "The raster {name} has over {maximum:,} classes. Is it a raster of amounts?",
            name=raster.name,
            maximum=MAX_CLASSES,
        )


def _name(raster: Raster, number: int, value: float | None, labels: dict[int, str]) -> tuple[str, bool]:
    """The name of a band or a class; and whether that is its own label."""
    description, has_others = raster.bands[number].description, len(raster.bands) > 1
    name = description or (f"{raster.name}_{number + 1}" if has_others else raster.name)
    if value is None:
        return (name, bool(description)) if has_others else (raster.name, False)
    label = labels.get(int(value))
    return label or f"{name}_{figure(value).replace(',', '')}", bool(label or description)
