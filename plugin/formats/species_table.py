"""A long table of unit, species and amount, which holds any number of species."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Indices, Matrix, Values, matrix, pair_keys, with_data
from ..core.errors import InputError
from ..core.run import Run
from ..core.words import listing, tr
from .columns import ID_COLUMNS, id_column
from .ids import IdIndex
from .table import Table, cell_text, check_legible, name_key, nearest
from .target_table import SPECIES_COLUMNS
from .values import read_numbers

UNIT_COLUMNS = (*ID_COLUMNS[:-2], "unit", "site", "site_id", "cell", "cell_id", "plot", "feature_id", "id")
AMOUNT_COLUMNS = ("amount", "abundance", "count", "value", "area", "presence", "cover", "n")
HEADINGS = (*UNIT_COLUMNS, *SPECIES_COLUMNS, *AMOUNT_COLUMNS)


@dataclass(frozen=True)
class ChosenColumns:
    """The columns of a species table that the planner chose. An empty one is found by its usual names."""

    unit: str = ""
    species: str = ""
    amount: str = ""


def unit_column(table: Table, chosen: ChosenColumns, id_field: str = "") -> int:
    return _column(table, chosen.unit, [id_field, *UNIT_COLUMNS] if id_field else UNIT_COLUMNS, tr("the unit's id"))


def join_field(table: Table, unit_at: int, fields: Sequence[str], chosen: str, run: Run) -> str | None:
    """The units' field that the table's ids refer to: the chosen one, the column's namesake, or the usual id."""
    column = table.header[unit_at]
    field = chosen or next((name for name in fields if name_key(name) == name_key(column)), None) or id_column(fields)
    run.log(
        "Joining {table}, column {column}, to the field {field}.",
        table=table.title,
        column=column,
        field=field or tr("feature id"),
    )
    return field


def read_amounts(
    table: Table, units: IdIndex, unit_count: int, unit_at: int, chosen: ChosenColumns, run: Run
) -> tuple[list[str], Matrix]:
    """The species, in order of first mention, and their amounts in each unit."""
    species_at = _column(table, chosen.species, SPECIES_COLUMNS, tr("the species"))
    amount_at = _column(table, chosen.amount, (), "") if chosen.amount else table.find(AMOUNT_COLUMNS)
    if amount_at is None:
        others = [name for column, name in enumerate(table.header) if column not in (unit_at, species_at)]
        (run.warn if others else run.log)(
            tr(
                "{table} has no column called amount, so each row counts as 1. "
                "If another column holds amounts, choose it.",
                table=table.title,
            )
        )
        values: Values = np.ones(len(table))
    else:
        values = read_numbers(table.columns[amount_at], table.where(amount_at), 0.0, table.decimal_mark)
    run.heartbeat()
    names, species = _number_names(table.columns[species_at], table, run)
    if (species < 0).any():
        where = table.where(species_at)(int(np.argmin(species)))
        raise InputError("{where}: the species has no name. Name it, or remove the row.", where=where)
    unit = known_rows(table, unit_at, units, tr("planning unit"), run)
    return names, sum_entries(table, values, species, unit, (len(names), unit_count), run)


def append_amounts(
    in_fields: list[str], amounts: Matrix, table: Table, units: IdIndex, unit_at: int, chosen: ChosenColumns, run: Run
) -> tuple[list[str], Matrix]:
    """The table's species, after those that come from fields."""
    in_table, more = read_amounts(table, units, amounts.shape[1], unit_at, chosen, run)
    both = sorted(set(in_fields) & set(in_table))
    if both:
        raise InputError(
            "These species are both in fields and in the species table: {names}. "
            "Clear the species fields and pattern, or the table.",
            names=listing(both),
        )
    return in_fields + in_table, sp.vstack([amounts, more]).tocsr()


def known_rows(table: Table, column: int, index: IdIndex, kind: str, run: Run) -> Indices:
    """Each row's position among the ids; -1, with one warning, for ids that are unknown."""
    cells = table.columns[column]
    found = index.find(cells)
    unknown = list(dict.fromkeys(cell_text(cells[row]) or "''" for row in np.flatnonzero(found < 0).tolist()))
    if len(found) and (found < 0).all():
        raise InputError(
            "No id in {table}, column {column} ({ids}) matches a {kind} ({known}). "
            "Choose the fields that hold the same ids.",
            table=table.title,
            column=table.header[column],
            ids=listing(unknown, 3),
            kind=kind,
            known=listing(index.exact, 3),
        )
    if unknown:
        run.warn(
            "{table}: {rows:,} {rows:row was|rows were} left out, because {count:,} {count:id matches|ids match} no "
            "{kind}: {ids}.",
            table=table.title,
            rows=int((found < 0).sum()),
            count=len(unknown),
            kind=kind,
            ids=listing(unknown),
        )
    return found


def sum_entries(
    table: Table, values: Values, species: Indices, unit: Indices, shape: tuple[int, int], run: Run
) -> Matrix:
    rows = np.flatnonzero((species >= 0) & (unit >= 0))
    amounts = matrix(values[rows], species[rows], unit[rows], shape)
    if amounts.nnz < len(rows):
        firsts = np.unique(pair_keys(np.c_[species[rows], unit[rows]]), return_index=True)[1]
        repeats = np.delete(rows, firsts)
        run.warn(
            "{table}: {count:,} {count:row repeats|rows repeat} the unit and species of an earlier row, and the "
            "amounts were added: {count:row|rows} {lines}.",
            table=table.title,
            count=len(repeats),
            lines=listing(table.lines[row] for row in repeats.tolist()),
        )
    return with_data(amounts, amounts.data)


def _column(table: Table, chosen: str, usual: Sequence[str], meaning: str) -> int:
    if not chosen:
        return table.require(usual, meaning)
    found = table.find([chosen])
    if found is None:
        raise InputError(
            tr("{table} has no column '{name}'.", table=table.title, name=chosen) + nearest(chosen, table.header)
        )
    return found


def _number_names(cells: Sequence[Any], table: Table, run: Run) -> tuple[list[str], Indices]:
    """Spellings that differ only in letter case or spacing are one species."""
    numbers: dict[str, int] = {}
    names: list[str] = []
    of_cell, merged = {}, []
    for cell in dict.fromkeys(cells):
        text = cell_text(cell)
        of_cell[cell] = numbers.setdefault(name_key(text), len(names)) if text else -1
        if of_cell[cell] == len(names):
            check_legible(text, table.title)
            names.append(text)
        elif text and text != names[of_cell[cell]]:
            merged.append(f"{text} = {names[of_cell[cell]]}")
    if merged:
        run.warn(
            "{table}: these spellings were taken as one species: {names}.", table=table.title, names=listing(merged)
        )
    return names, np.fromiter(map(of_cell.__getitem__, cells), int, len(cells))
