"""A unit for each separate part of a unit, with the cost and the amounts shared out by area."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from ..core.arrays import Mask, Matrix, grouping, row_of_entries, with_data
from ..core.words import count_units, listing, tr
from ..formats.columns import free_names, matching
from ..formats.table import find_column
from ..formats.values import is_missing
from ..request.options import SPECIES_OPTIONS, option
from ..request.request import Request
from ..request.source import find_field

OPTIONS = (
    *SPECIES_OPTIONS,
    option(
        "COST",
        label="Cost",
        help="A field, or an expression, which gets a new field. If not given, a field called cost is shared out.",
    ),
)


@dataclass
class Split:
    """The result of splitting, with a row for each part of the units' shapes."""

    id_field: str
    values: dict[str, list[Any]]  # of the fields that change or are new, but for the species
    kinds: dict[str, type]  # of those whose type may change
    amounts: Matrix  # parts by species
    split_count: int  # of the units

    @property
    def table_columns(self) -> list[tuple[str, type]]:
        return [(self.id_field, str), ("species", str), ("amount", float)]

    def table_rows(self, species: Sequence[str]) -> Iterator[tuple[str, str, float]]:
        ids, amounts = self.values[self.id_field], self.amounts
        entries = zip(row_of_entries(amounts).tolist(), amounts.indices.tolist(), amounts.data.tolist())
        return ((str(ids[part]), species[number], amount) for part, number, amount in entries)


def split_units(request: Request, is_numeric: Callable[[str], bool], gives_a_table: bool) -> Split:
    """Make a unit of each part. `is_numeric` says whether a field holds numbers."""
    fields = request.source.fields
    if not request.given("COST") and (column := find_column(fields, ["cost"])) is not None:
        request.assume("COST", fields[column])
    if not any(map(request.given, ("SPECIES", "SPECIES_PATTERN"))) and matching(fields, "sp_*"):
        request.assume("SPECIES_PATTERN", "sp_*")
    units = request.units
    shapes, owner = units.shapes, units.shapes.part_unit
    share = shapes.ground_areas / shapes.unit_areas[owner]
    amounts = (grouping(owner, shapes.unit_count) @ units.amounts.T).tocsr().sorted_indices()
    amounts = with_data(amounts, amounts.data * share[row_of_entries(amounts)])
    ids, id_field, shared = _ids(request, is_numeric), units.id_field or "pu_id", list(units.species)
    values: dict[str, list[Any]] = {id_field: ids}
    kinds: dict[str, type] = {} if units.id_field and not isinstance(ids[0], str) else {id_field: type(ids[0])}
    if request.given("COST"):
        blank, cost_field = np.array([is_missing(cell) for cell in units.cells["COST"]]), _cost_field(request)
        values[cost_field] = np.where(blank[owner], np.array(None), units.cost(blank)[owner] * share).tolist()
        kinds[cost_field] = float
        shared.insert(0, cost_field)
    values.update(rsv_from=[units.names[unit] for unit in owner], rsv_share=share.tolist())
    kinds.update(rsv_from=str, rsv_share=float, **dict.fromkeys(units.species[: units.field_count], float))
    split = np.bincount(owner, minlength=shapes.unit_count) > 1
    request.run.log(
        "Split {units} into {parts:,} {parts:part|parts}. Shared out: {fields}. Every other field was copied.",
        units=count_units(int(split.sum())),
        parts=int(split[owner].sum()),
        fields=listing(shared, 4) or tr("none"),
    )
    _warn(request, split, gives_a_table)
    return Split(id_field, values, kinds, amounts, int(split.sum()))


def _cost_field(request: Request) -> str:
    """The field for the shared cost: the one that was chosen, or a new one for an expression."""
    fields, text = request.source.fields, request["COST"].strip().strip('"') if isinstance(request["COST"], str) else ""
    if text.lower() in map(str.lower, fields):
        return find_field(request.title("COST"), text, fields)
    name = free_names(["cost"], fields)[0]
    request.run.note("The shared cost is in the field {name}.", name=name)
    return name


def _ids(request: Request, is_numeric: Callable[[str], bool]) -> list[Any]:
    """An id for each part. The largest keeps its unit's; numbers go on from the highest, and a text gets an ending."""
    units = request.units
    owner = units.shapes.part_unit.tolist()
    if units.id_field is None:
        return list(range(1, len(owner) + 1))
    keeps = {units.shapes.largest_part(unit) for unit in set(owner)}
    if is_numeric(units.id_field) and all(name.isdecimal() for name in units.names):
        further = count(max(map(int, units.names)) + 1)
        return [int(units.names[unit]) if part in keeps else next(further) for part, unit in enumerate(owner)]
    taken, ids = set(units.names), []
    for part, name in enumerate(units.names[unit] for unit in owner):
        ids.append(name if part in keeps else next(new for n in count(2) if (new := f"{name}_{n}") not in taken))
        taken.add(ids[-1])
    return ids


def _warn(request: Request, split: Mask, gives_a_table: bool) -> None:
    units, run = request.units, request.run
    if split.any() and units.amounts.nnz and (units.amounts.data == 1).all():
        run.warn(
            "The species fields hold presence, and nothing says in which part of a unit a species is. Each part now "
            "counts as occupied. For targets in occupied units, add the species to the parts afresh."
        )
    if split.any() and request.given("SPECIES_TABLE") and not gives_a_table:
        run.warn("The old species table does not fit the parts. Ask for the output 'Species table', and use that.")
