"""The amounts found so far, by species, and what became of each source."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ...core.arrays import Indices, Matrix, Values, matrix
from ...core.errors import InputError
from ...formats.accounts import Account
from ...formats.codes import Wanted
from ...formats.table import name_key
from ...request.request import Request
from ..gis import Gis
from ..ground import Ground
from ..sources import plausible_crs
from .species_list import Edits

READING = 0.9  # of the progress bar


@dataclass
class Origin:
    """What a species was made of."""

    names_read: list[str] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)
    records: int = 0  # or polygons, or bands
    doubts: list[str] = field(default_factory=list)
    is_a_taxon: bool = True  # and no class of habitat, or season, so that its name can be judged

    def absorb(self, other: Origin) -> None:
        self.names_read = _each_once(self.names_read, other.names_read)
        self.sources = _each_once(self.sources, other.sources)
        self.doubts = _each_once(self.doubts, other.doubts)
        self.records += other.records
        self.is_a_taxon &= other.is_a_taxon


def _each_once(*lists: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(text for texts in lists for text in texts))


@dataclass
class Species:
    name: str
    measure: str  # what its amounts count
    origin: Origin = field(default_factory=Origin)


class Tally:
    def __init__(self, request: Request, gis: Gis) -> None:
        self.request, self.run, self.gis, self.shapes = request, request.run, gis, request.units.shapes
        self.presence = request["MEASURE"] == "presence"
        self.wanted = Wanted(*(request[option.name.upper()] for option in fields(Wanted)))
        self.edits = Edits(request)
        self.species: list[Species] = []
        self.dropped: dict[str, Species] = {}  # in the edited list
        self.accounts: list[Account] = []
        self._numbers: dict[str, int] = {}
        self._entries: list[tuple[Values, Indices, Indices]] = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        self._grounds: list[Ground] = []

    def progress(self, share: float) -> None:
        self.gis.progress(READING * share)

    def account_for(self, *accounts: Account) -> None:
        for account in accounts:
            account.settle(self.run)
            self.accounts.append(account)

    def crs_of(self, crs: Any, box: Sequence[float], title: str) -> Any:
        return plausible_crs(self.request, self.gis, crs, box, title, self.shapes)

    def ground(self, crs: Any, box: Sequence[float], title: str) -> Ground:
        """The units on a source's map. They are kept, since a folder's files mostly share one CRS."""
        crs = self.crs_of(crs, box, title)
        projection = self.gis.projection(self.gis.units_crs, crs, title)
        crs = self.gis.units_crs if projection is None else crs
        if all(ground.crs != crs for ground in self._grounds):
            self._grounds.append(Ground(self.gis, self.shapes, crs, projection))
            self.request.units.warn_of_unplaced(self._grounds[-1].units, title)
        return next(ground for ground in self._grounds if ground.crs == crs)

    def drop(self, name: str, origin: Origin) -> None:
        self.dropped.setdefault(name_key(name), Species(name, "")).origin.absorb(origin)

    def add(self, name: str, measure: str, amounts: Values, origin: Origin) -> None:
        """Add a species under its edited name. `amounts` are by unit, and `measure` says what they count."""
        if (bad := ~np.isfinite(amounts)).any():
            raise InputError(
                "{source}: the amount of {name} is not a finite number in {units}. Check its values; or save it in "
                "the planning units' CRS, and choose that.",
                source=origin.sources[0],
                name=name,
                units=self.request.units.named(bad),
            )
        number = self._numbers.setdefault(name_key(name), len(self.species))
        if number == len(self.species):
            self.species.append(Species(name, measure))
        else:
            self._check_joining(self.species[number], measure, origin)
        self.species[number].origin.absorb(origin)
        units = np.flatnonzero(amounts)
        self._entries.append((amounts[units], np.full(len(units), number), units))

    def _check_joining(self, species: Species, measure: str, origin: Origin) -> None:
        if species.measure != measure and not self.presence:
            raise InputError(
                "{name} comes both as {first} and as {second}, which cannot be added up. "
                "Ask for presence, or rename one.",
                name=species.name,
                first=species.measure,
                second=measure,
            )
        if not set(map(name_key, origin.names_read)).isdisjoint(map(name_key, species.origin.names_read)):
            self.run.warn(
                "{name} comes from more than one source, and they were combined: any amounts were added up. "
                "If they are different species, rename one.",
                name=species.name,
            )

    def amounts(self) -> Matrix:
        values, species, units = map(np.concatenate, zip(*self._entries))
        summed = matrix(values, species, units, (len(self.species), len(self.request.units.names)))
        if self.presence:
            summed.data[:] = 1
        return summed
