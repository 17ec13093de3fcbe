"""Which species each range or record is of."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..core.run import Run
from ..core.words import listing, tr
from .record_table import RecordTable
from .table import cell_text, check_legible, find_column, name_key
from .target_table import SPECIES_COLUMNS
from .taxonomy import species_in

NAME_COLUMNS = (*SPECIES_COLUMNS[:4], "sci_name", "binomial")
VAGUE_COLUMNS = ("name", "common_name")  # the first may as well name places
NO_NAME = ("", "NA", "N/A", "#N/A", "NULL", "null", "NaN", "nan", "None", "\\N")  # as programs write an empty cell
SETTLED = ("species", "taxon_species_name")  # a publisher's columns for the species as it has settled it
RECORDED = ("scientificName",)  # and for the name as it was recorded
PARTS = (("taxonRank", "CATEGORY"), ("genericName", "genus"), ("specificEpithet",))


class SpeciesNames:
    """Numbers the names as they come. Where no column has them, all are the one that the file is named after."""

    def __init__(self, title: str, column: int | None, own_name: str) -> None:
        self.title, self.own_name, self.column = title, own_name, column
        self.spellings: list[str] = []  # as the source has them
        self.species: list[str] = []  # for each of those
        self.unresolved: set[int] = set()  # the numbers of genera, hybrids and the like
        self.nameless: list[Any] = []
        self._columns: list[int | None] = [column]
        self._numbers: dict[tuple[Any, ...], int | None] = {}

    @classmethod
    def found_in(cls, title: str, header: Sequence[str], own_name: str, one_of_many: bool, run: Run) -> SpeciesNames:
        """Find where a source names its species. In a folder of species, a file's name says more than a vague field."""
        column = find_column(header, NAME_COLUMNS + VAGUE_COLUMNS * (not one_of_many))
        if column is None:
            text = tr("{source}: all of it was taken for one species, {name}.", source=title, name=own_name)
            if one_of_many:
                run.log(text)
            else:
                run.warn(f"{text} {tr('If a field names the species, choose it.')}")
        elif find_column(header, NAME_COLUMNS) is None:
            run.warn(
                "{source}: the field {field} was taken for the species. If it names places, choose another field, or "
                "put the file in a folder with a file for each species.",
                source=title,
                field=header[column],
            )
        else:
            run.log("{source}: the field {field} was taken for the species.", source=title, field=header[column])
        return cls(title, column, own_name)

    def resolve_as_in(self, table: RecordTable) -> None:
        """From now on, take each of a publisher's scientific names for its species."""
        columns = [table.find(names) for names in (SETTLED, RECORDED, *PARTS)]
        if table.has_scientific_names and self.column is not None and self.column in columns[:2]:
            self._columns = columns

    def number(self, row: Sequence[Any], key: Any) -> int | None:
        """The number of a row's species; None for an empty name. `key` names the row in the log."""
        cells = tuple(["" if column is None else str(row[column]) for column in self._columns])
        if cells not in self._numbers:
            texts = ("" if column is None else cell_text(row[column]) for column in self._columns)
            self._numbers[cells] = self._added(*("" if text in NO_NAME else text for text in texts))
        if self._numbers[cells] is None:
            self.nameless.append(key)
        return self._numbers[cells]

    def _added(self, name: str, recorded: str = "", *parts: str) -> int | None:
        spelling = self.own_name if self.column is None else recorded or name
        if not spelling:
            return None
        check_legible(spelling, self.title)
        species = spelling
        if parts and self.column == self._columns[0]:  # the publisher has left it empty for any higher taxon
            if not (species := name):
                return None
        elif parts:
            species = species_in(name) or species_in(recorded, *parts)
            if not species:
                self.unresolved.add(len(self.species))
        self.spellings.append(spelling)
        self.species.append(species or spelling)
        return len(self.species) - 1

    def in_order(self) -> list[tuple[str, list[int]]]:
        """Each species, with the numbers of its spellings."""
        found: dict[str, tuple[str, list[int]]] = {}
        for number, name in enumerate(self.species):
            found.setdefault(name_key(name), (name, []))[1].append(number)
        return sorted(found.values())

    def report(self, run: Run) -> None:
        if self.nameless:
            run.warn(
                "{source}: {count:,} {count:feature names|features name} no species, and {count:was|were} left out: "
                "{ids}.",
                source=self.title,
                count=len(self.nameless),
                ids=listing(self.nameless),
            )
