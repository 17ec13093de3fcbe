"""Reads a table of limits: a row for each, with a field, its bounds, and where they hold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..core.model.limit import AREA, COST, UNITS, Bound
from ..core.run import Run
from ..core.words import tr
from .table import Table, cell_text, find_column, name_key, nearest
from .zone_tables import ZONE

FIELD = ("field", "column")
AT_LEAST = ("at_least", "minimum", "min")
AT_MOST = ("at_most", "maximum", "max")
WITHIN = ("within",)
REGION = ("region",)
COUNTS = ("counts",)
HEADINGS = (*FIELD, *AT_LEAST, *AT_MOST, *WITHIN, *REGION, *COUNTS, *ZONE)


@dataclass
class LimitEntry:
    """A row of the table, with its fields as the layer names them."""

    line: int
    where: str  # for messages
    column: str
    is_field: bool
    minimum: Bound | None
    maximum: Bound | None
    within: str
    region: str
    counts_existing: bool
    zone: str


def read_limit_table(table: Table, fields: Sequence[str], has_cost: bool, run: Run) -> list[LimitEntry]:
    """`fields` are those of the planning units. `has_cost` says whether the plan has a cost of its own."""
    field_at, low_at, high_at = (
        table.require(FIELD, tr("the field to limit")),
        table.find(AT_LEAST),
        table.find(AT_MOST),
    )
    if low_at is None and high_at is None:
        table.require(AT_MOST, tr("a minimum or a maximum"))
    within_at, region_at, counts_at, zone_at = map(table.find, (WITHIN, REGION, COUNTS, ZONE))
    table.warn_of_unused([field_at, low_at, high_at, within_at, region_at, counts_at, zone_at], run)
    lows, highs, entries = _bounds(table, low_at), _bounds(table, high_at), []

    def text(column: int | None, row: int) -> str:
        return "" if column is None else cell_text(table.columns[column][row])

    for row, (minimum, maximum) in enumerate(zip(lows, highs)):
        where = tr("{table}, row {line}", table=table.title, line=table.lines[row])
        if minimum is None and maximum is None:
            raise InputError("{where} has neither a minimum nor a maximum. Give one, or remove the row.", where=where)
        column, is_field = _column(text(field_at, row), fields, has_cost, table.where(field_at)(row), run)
        within, region, counts = text(within_at, row), text(region_at, row), text(counts_at, row).lower()
        if region and not within:
            raise InputError(
                "{where} names the region '{region}', but no field for it. Give that in the column 'within'.",
                where=where,
                region=region,
            )
        if counts not in ("", "all", "new"):
            raise InputError("{where}: 'counts' is '{value}'. Write all or new.", where=where, value=counts)
        within = within and _field(within, fields, where)
        minimum = minimum if minimum and minimum.value else None
        scope = within, region, counts != "new", text(zone_at, row)
        entries.append(LimitEntry(table.lines[row], where, column, is_field, minimum, maximum, *scope))
    return entries


def _bounds(table: Table, column: int | None) -> list[Bound | None]:
    if column is None:
        return [None] * len(table)
    values, is_percent = table.percentages(column, np.nan)
    for row in np.flatnonzero(is_percent & (np.nan_to_num(values) > 100)).tolist():
        raise InputError("{where}: a share cannot be above 100 %.", where=table.where(column)(row))
    return [
        None if np.isnan(value) else Bound(value, marked) for value, marked in zip(values.tolist(), is_percent.tolist())
    ]


def _column(name: str, fields: Sequence[str], has_cost: bool, where: str, run: Run) -> tuple[str, bool]:
    """The column that a name means, and whether it is a field. Square brackets always mean a field."""
    if name.startswith("[") and name.endswith("]") and name not in fields:
        return _field(name[1:-1], fields, where), True
    key, has_field = name_key(name).removeprefix("$"), find_column(fields, [name]) is not None
    if key not in (AREA, UNITS, COST) or (key == COST and has_field and not has_cost):
        return _field(name, fields, where), True
    if has_field and key != COST:
        run.note(
            "{where}: '{name}' was taken for the measure of that name, and not for the layer's field. For the field, "
            "write [{name}].",
            where=where,
            name=name,
        )
    return key, False


def _field(name: str, fields: Sequence[str], where: str) -> str:
    found = list(fields).index(name) if name in fields else find_column(fields, [name])
    if found is None:
        raise InputError(
            "{where}: the planning units have no field '{name}'.{nearest}",
            where=where,
            name=name,
            nearest=nearest(name, [*fields, AREA, UNITS, COST]),
        )
    return fields[found]
