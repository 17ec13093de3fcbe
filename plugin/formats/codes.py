"""The codes of the IUCN Red List's maps, which BirdLife shares; and other ways to say that a species is absent."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..core.run import Run
from ..core.words import listing, tr
from .ids import loose_id
from .sieve import Sieve
from .table import cell_text, name_key

# In the order of the codes, which count from 1.
PRESENCE = {
    "extant": "Extant",
    "probably_extant": "Probably extant",
    "possibly_extant": "Possibly extant",
    "possibly_extinct": "Possibly extinct",
    "extinct": "Extinct",
    "uncertain": "Presence uncertain",
}
ORIGIN = {
    "native": "Native",
    "reintroduced": "Reintroduced",
    "introduced": "Introduced",
    "vagrant": "Vagrant",
    "uncertain": "Origin uncertain",
    "assisted": "Assisted colonisation",
}
SEASONS = {
    "resident": "Resident",
    "breeding": "Breeding season",
    "nonbreeding": "Non-breeding season",
    "passage": "Passage",
    "uncertain": "Season uncertain",
}
SEASON_COLUMNS = ("seasonal", "seasonality", "seasonalit")
# Beside the IUCN's, the seasons of eBird's ranges.
OTHER_SEASONS = {"yearround": "resident", "nonbreeding": "nonbreeding"}
OTHER_SEASONS |= {"prebreedingmigration": "passage", "postbreedingmigration": "passage"}
SEASON = re.compile(
    r"(?:non|pre|post)?[- ]?breeding[a-z]*|resident|passage|migration|year-?round|spring|summer|autumn|fall|winter"
)
ABSENT = ("absent", "absence", "0", "false", "no", "n", "notdetected", "notpresent", "excluded")


@dataclass(frozen=True)
class Wanted:
    """Which ranges and records count."""

    presence: Sequence[str]
    origin: Sequence[str]
    seasons: Sequence[str]
    keep_doubtful: bool
    first_year: int | None
    most_uncertainty: float | None


def _word(text: str) -> str:
    """A code or name in a standard form. Some programs write the code 5 as 5.0."""
    return name_key(loose_id(text))


def key_of(text: str, labels: Mapping[str, str]) -> str:
    """The key that a code or a name stands for; empty if it is neither."""
    spellings = ((key, (str(code), name_key(key), name_key(labels[key]))) for code, key in enumerate(labels, 1))
    return next((key for key, known in spellings if _word(text) in known), "")


class Codes:
    """The IUCN's codes of presence, origin and season.

    Adds its tests to a sieve. One field alone may mean something else, so the codes need two of the three.
    """

    def __init__(self, sieve: Sieve, wanted: Wanted, needs_seasons: bool = False) -> None:
        self.sieve, self.unknown = sieve, set[str]()
        for name in ("occurrenceStatus", "presence", "present"):
            sieve.add([name], lambda text: tr("absent") * (_word(text) in ABSENT))
        kinds = (
            (sieve.find(["presence"]), PRESENCE, wanted.presence),
            (sieve.find(["origin"]), ORIGIN, wanted.origin),
            (sieve.find(SEASON_COLUMNS), SEASONS, wanted.seasons),
        )
        found = [(sieve.header[column], labels, kept) for column, labels, kept in kinds if column is not None]
        self.fields, self.apply = [field for field, _, _ in found], len(found) > 1
        self.season_at = sieve.find(SEASON_COLUMNS) if self.apply or needs_seasons else None
        if self.season_at is None:
            self.season_at = sieve.find(["season"])
        for field, labels, kept in found * self.apply:
            sieve.add([field], partial(self._reason, field, labels, kept))

    def _reason(self, field: str, labels: Mapping[str, str], kept: Sequence[str], text: str) -> str:
        key = key_of(text, labels)
        if not key:
            self.unknown.add(f"{field} = {text or 'NULL'}")
        return "" if not key or key in kept else tr(labels[key]).lower()

    def season(self, row: Sequence[Any]) -> str:
        """The season of a row: one of SEASONS, or the source's own word, such as winter."""
        text = "resident" if self.season_at is None else cell_text(row[self.season_at])
        word = text.lower() if text[:1].isalpha() else "uncertain"
        return key_of(text, SEASONS) or OTHER_SEASONS.get(name_key(text).replace("-", ""), word)

    def report(self, run: Run) -> None:
        title, fields = self.sieve.title, listing(self.fields)
        if self.apply:
            run.log("{source}: the fields {fields} were taken for the IUCN's codes.", source=title, fields=fields)
        elif self.fields:
            run.note(
                "{source}: the field {field} was not taken for the IUCN's codes, which need two of presence, origin "
                "and seasonal.",
                source=title,
                field=fields,
            )
        if self.unknown:
            run.warn(
                "{source}: these are not among the IUCN's codes, so they left nothing out: {values}.",
                source=title,
                values=listing(sorted(self.unknown)),
            )
        if self.sieve.reasons:
            run.note(
                "{source}: left out {rows}. The advanced parameters say what counts.",
                source=title,
                rows=self.sieve.left_out(),
            )
