"""A table of species and target, which overrides the general target."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..core.arrays import Values
from ..core.errors import InputError
from ..core.run import Run
from ..core.words import listing, tr
from .table import Table, cell_text, name_key, nearest
from .values import read_flags, read_numbers

SPECIES_COLUMNS = (
    "species",
    "species_name",
    "scientific_name",
    "taxon",
    "feature",
    "name",
    "field",
    "species_id",
    "sp",
)
PERCENT_COLUMNS = ("percent", "percentage", "pct", "%", "target_percent", "target_pct", "target %", "target (%)")
TARGET_COLUMNS = ("target", "targets", "goal", *PERCENT_COLUMNS, "amount", "value")
OTHER_MEANINGS = re.compile("prop|share|frac|perc|pct|%|weight|target|cost", re.IGNORECASE)
WEIGHT_COLUMNS = ("weight", "weights", "priority", "value")
KIND_COLUMNS = ("kind", "target_kind", "kind_of_target")
KIND_WORDS = {
    **dict.fromkeys(["occurrences", "occurrence", "occupiedunits"], "occurrences"),
    **dict.fromkeys(["percent", "percentage", "pct", "%", "percentofthetotalamount"], "percent"),
    "amount": "amount",
}
CONNECTED_COLUMNS = ("connected",)
CROSSING_COLUMNS = ("crossing", "crossing_m", "crossing (m)", "crossing_distance")
TARGET_HEADINGS: tuple[str, ...] = (*SPECIES_COLUMNS, *TARGET_COLUMNS, *WEIGHT_COLUMNS, *KIND_COLUMNS)
TARGET_HEADINGS += (*CONNECTED_COLUMNS, *CROSSING_COLUMNS)
RANGE_COLUMN = "range_km2"  # in our own tables, for the planner to read
SHAPEFILE_NAME_BYTES = 10

V = TypeVar("V")


class SpeciesMatcher:
    """Finds the species that a typed name means."""

    def __init__(self, species: Sequence[str]) -> None:
        self.species = species
        self.exact = set(species)
        self.loose: dict[str, list[str]] = {}
        for name in species:
            self.loose.setdefault(name_key(name), []).append(name)
        self.cut = [name for name in species if len(name.encode()) == SHAPEFILE_NAME_BYTES]
        if any(len(name.encode()) > SHAPEFILE_NAME_BYTES for name in species):
            self.cut = []

    def candidates(self, typed: str) -> list[str]:
        if typed in self.exact:
            return [typed]
        found = self.loose.get(name_key(typed)) or self.loose.get(name_key(f"sp_{typed}"))
        return found or self._cut_names(typed) or self._cut_names(f"sp_{typed}")

    def _cut_names(self, typed: str) -> list[str]:
        """The fields that a typed name may have been cut to.

        A Shapefile cuts names to ten bytes, and numbers those that then clash: sp_quercus, sp_querc_1.
        """
        whole = typed.casefold().replace(" ", "_")
        found = [name for name in self.cut if whole.startswith(name.casefold())]
        renumbered = [
            name for name in self.cut if name[8:].lstrip("_").isdigit() and whole.startswith(name[:8].casefold())
        ]
        return found + [name for name in renumbered if name not in found] if found else []


def read_species_values(
    table: Table, value_names: Sequence[str], species: Sequence[str], other_fields: Sequence[str], run: Run
) -> dict[str, tuple[float, str]]:
    """For each species in the table, its number, and that number's kind where the row gives one."""
    names_at, values_at = _names_column(table, value_names), table.find(value_names)
    on_patches = [at for at in map(table.find, (CONNECTED_COLUMNS, CROSSING_COLUMNS)) if at is not None]
    if on_patches and len(table.header) == 1 + len(on_patches) and value_names is TARGET_COLUMNS:
        return {}
    if len(table.header) == 2 and values_at is None and not OTHER_MEANINGS.search(table.header[1 - names_at]):
        values_at = 1 - names_at
        run.note(
            "{table}: column {column} was taken as the {meaning}.",
            table=table.title,
            column=table.header[values_at],
            meaning=value_names[0],
        )
    if values_at is None:
        values_at = table.require(value_names, value_names[0])
    numbers, is_percent = table.percentages(values_at, blank=np.nan)
    kinds = _kinds(table, [names_at, values_at, *on_patches], run)
    is_percent |= table.find(PERCENT_COLUMNS) == values_at
    given = np.flatnonzero(~np.isnan(numbers))
    values = {row: (float(numbers[row]), "percent" if is_percent[row] else kinds[row]) for row in given.tolist()}
    found = by_species(table, names_at, values, species, other_fields, run)
    names = (cell_text(cell) for row, cell in enumerate(table.columns[names_at]) if row not in values)
    if blank := list(filter(None, names)):
        run.warn(
            "{table} has no value for {names}, so the general one applies.", table=table.title, names=listing(blank)
        )
    return found


def _names_column(table: Table, value_names: Sequence[str]) -> int:
    if len(table.header) == 2 and table.find(SPECIES_COLUMNS) is None:
        return int(table.find(value_names) == 0)
    return table.require(SPECIES_COLUMNS, tr("the species"))


def by_species(
    table: Table, names_at: int, values: dict[int, V], species: Sequence[str], other_fields: Sequence[str], run: Run
) -> dict[str, V]:
    """The value of each species, from values by row."""
    matcher, others = SpeciesMatcher(species), {name_key(name) for name in other_fields}
    found: dict[str, V] = {}
    unused, guessed = [], []
    for row, value in values.items():
        typed, where = cell_text(table.columns[names_at][row]), table.where(names_at)(row)
        matches = matcher.candidates(typed)
        if not matches and name_key(typed) in others:
            unused.append(typed)
            continue
        if not matches:
            raise InputError(
                tr(
                    "{where}: '{name}' matches no species. Correct the name, or remove the row.",
                    where=where,
                    name=typed,
                )
                + nearest(typed, species)
            )
        if len(matches) > 1:
            raise InputError(
                "{where}: '{name}' could mean any of {names}. Use the name exactly as the layer has it. "
                "A Shapefile cuts names to ten letters; a GeoPackage does not.",
                where=where,
                name=typed,
                names=listing(matches),
            )
        if name_key(matches[0]) not in (name_key(typed), name_key(f"sp_{typed}")):
            guessed.append(f"{typed} → {matches[0]}")
        if found.setdefault(matches[0], value) != value:
            raise InputError(
                "{where}: {name} is listed twice, with different values. Keep one row.", where=where, name=matches[0]
            )
    if guessed:
        run.warn(
            "{table}: these names were matched to fields that a Shapefile has cut short: {names}.",
            table=table.title,
            names=listing(guessed, 12),
        )
    if unused:
        run.warn(
            "{table} lists fields that are not among the chosen species: {names}.",
            table=table.title,
            names=listing(unused),
        )
    return found


def _kinds(table: Table, used: list[int], run: Run) -> list[str]:
    """Each row's kind of target.

    From the column of that name; failing that, from any other that names a kind. Empty where a row gives none.
    """
    words = {
        column: [name_key(cell_text(cell)) for cell in cells]
        for column, cells in enumerate(table.columns)
        if column not in used
    }
    column = table.find(KIND_COLUMNS)
    if column not in words:
        column = next((column for column in words if set(words[column]) & set(KIND_WORDS)), None)
        if column is not None:
            run.note("{table}: column {column} was taken as the kind.", table=table.title, column=table.header[column])
    if ignored := [table.header[other] for other in words if other not in (column, table.find([RANGE_COLUMN]))]:
        run.note("{table}: these columns were not used: {names}.", table=table.title, names=listing(ignored))
    if column is None:
        return [""] * len(table)
    for row, word in enumerate(words[column]):
        if word and word not in KIND_WORDS:
            raise InputError(
                "{where}: '{value}' is not a kind of target. Write occurrences, percent or amount, or leave it empty.",
                where=table.where(column)(row),
                value=cell_text(table.columns[column][row]),
            )
    return [KIND_WORDS.get(word, "") for word in words[column]]


def read_targets(
    table: Table, kind: str, species: Sequence[str], other_fields: Sequence[str], run: Run
) -> dict[str, tuple[str, float]]:
    """Read the targets. They are of the general kind, unless written as "17%" or given a kind in a column."""
    values = read_species_values(_with_props_applied(table, run), TARGET_COLUMNS, species, other_fields, run)
    return {name: (own_kind or kind, value) for name, (value, own_kind) in values.items()}


def _with_props_applied(table: Table, run: Run) -> Table:
    """Apply Marxan's proportions.

    In Marxan's table of species, a prop above 0 is a share that overrides the target, and -1 is no value.
    """
    prop_at, target_at = table.find(["prop"]), table.find(TARGET_COLUMNS)
    if prop_at is None or target_at is None:
        return table
    props, is_percent = table.percentages(prop_at, blank=-1.0, signed=True)
    percents = np.where(is_percent, props, 100 * props).round(10)
    if (percents > 100).any():
        where = table.where(prop_at)(int(percents.argmax()))
        raise InputError("{where}: prop is a share, so 17 % is written 0.17.", where=where)
    run.note("{table}: a prop above 0 was taken as a share, in place of the target, as in Marxan.", table=table.title)
    columns, header = list(table.columns), list(table.header)
    targets = (None if cell_text(cell) == "-1" else cell for cell in columns[target_at])
    columns[target_at] = [f"{percent:e}%" if percent > 0 else cell for percent, cell in zip(percents, targets)]
    del columns[prop_at], header[prop_at]
    return replace(table, header=header, columns=columns)


def read_patch_settings(
    table: Table, species: Sequence[str], other_fields: Sequence[str], run: Run
) -> tuple[dict[str, float], dict[str, float]]:
    """Whether each species is connected, as 1 or 0; and its crossing distance. Only where the table says."""
    found: list[dict[str, float]] = []
    for names in (CONNECTED_COLUMNS, CROSSING_COLUMNS):
        if (at := table.find(names)) is None:
            found.append({})
            continue
        if names is CONNECTED_COLUMNS:
            read_flags(table.columns[at], table.where(at))
        numbers = read_numbers(table.columns[at], table.where(at), np.nan, table.decimal_mark)
        values = {row: number for row, number in enumerate(numbers.tolist()) if not np.isnan(number)}
        found.append(by_species(table, _names_column(table, names), values, species, other_fields, run))
    return found[0], found[1]


def read_weights(table: Table, species: Sequence[str], other_fields: Sequence[str], run: Run) -> Values:
    values = read_species_values(table, WEIGHT_COLUMNS, species, other_fields, run)
    return np.array([values.get(name, (1.0, ""))[0] for name in species])
