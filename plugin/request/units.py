"""The planning units: their names, shapes and amounts, and the values that options give for each."""

from __future__ import annotations

import copy
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Indices, Mask, Matrix, Values, row_of_entries, stack_rows, without_columns
from ..core.constraints import CONSTRAINTS
from ..core.errors import InputError
from ..core.geometry.polygon_shares import segments_by_value
from ..core.geometry.shapes import Shapes, read_shapes
from ..core.options import CellFormula, Field, Formula
from ..core.words import count_units, figure, named_units, tr
from ..formats import limit_table, species_table
from ..formats.columns import NAME_COLUMNS, id_column, species_columns
from ..formats.ids import IdIndex
from ..formats.limit_table import LimitEntry
from ..formats.table import cell_text
from ..formats.values import Where, check_numbers, is_missing, read_flags, read_numbers
from ..formats.zone_tables import ZONE_HEADINGS, ZoneEntry, read_zone_table
from .arguments import Arguments
from .source import Columns, find_field

MAX_UNITS = 2_000_000
# The fields whose values put the units in groups.
GROUPING_FIELDS = {
    "REGION_FIELD",
    *(one.name for kind in CONSTRAINTS for one in kind.options if isinstance(one, Field)),
}
MAX_DEGREES = (720, 180)  # a grid may overshoot a little


class LayerUnits:
    def __init__(self, request: Arguments) -> None:
        self.request, source, run = request, request.source, request.run
        check_size(source.count)
        self.species = species_columns(source.fields, request["SPECIES"] or [], request["SPECIES_PATTERN"] or "")
        self.field_count = len(self.species)  # a table's species follow those in fields
        chosen = request["UNIT_ID"] and find_field(request.title("UNIT_ID"), request["UNIT_ID"], source.fields)
        self.id_field = chosen or id_column(source.fields)
        table = request.given("SPECIES_TABLE")
        if table:
            names = [request[f"TABLE_{name}_FIELD"] or "" for name in ("UNIT", "SPECIES", "AMOUNT")]
            columns = species_table.ChosenColumns(*names)
            long = request.table("SPECIES_TABLE", [*species_table.HEADINGS, *filter(None, [*names, chosen])])
            unit_at = species_table.unit_column(long, columns, chosen or "")
            self.id_field = species_table.join_field(long, unit_at, source.fields, chosen or "", run)
            if self.id_field is None and not source.joins_on_own_ids(long.header[unit_at]):
                raise InputError(
                    "Choose the field that the species table joins on: {option}.", option=request.title("UNIT_ID")
                )
        options = [o for o in request.options.values() if isinstance(o, Formula) or o.name in GROUPING_FIELDS]
        given = [option for option in options if request.given(option.name)]
        self.rows: Indices | slice = slice(None)  # of the layer, for a part of it
        self.flagged: set[str] = set()  # options that are true for some unit, here or in any part
        self.limit_entries: list[LimitEntry] = []
        if request.given("LIMIT_TABLE"):
            rows = request.table("LIMIT_TABLE", limit_table.HEADINGS)
            self.limit_entries = limit_table.read_limit_table(rows, source.fields, request.given("COST"), run)
        self.zone_entries: list[ZoneEntry] = []
        if request.given("ZONE_TABLE"):
            self.zone_entries = read_zone_table(request.table("ZONE_TABLE", ZONE_HEADINGS), run)
        for formula in (formula for entry in self.zone_entries for formula in entry.formulas):
            source.put(formula.name, formula.text)
            given.append(formula)
        limited = {name for one in self.limit_entries for name in (one.column * one.is_field, one.within) if name}
        self._take(source.read(self.id_field, self._name_field(), self.species, given, sorted(limited)))
        self._check_shapes()
        self._listed = stack_rows((), len(self.names))  # the amounts of the table's species
        if table:
            self.species, self._listed = species_table.append_amounts(
                self.species, self._listed, long, self.id_index(), unit_at, columns, run
            )

    def _name_field(self) -> str | None:
        request, fields = self.request, self.request.source.fields
        if request["UNIT_NAME"]:
            return find_field(request.title("UNIT_NAME"), request["UNIT_NAME"], fields)
        found = id_column(fields, NAME_COLUMNS) if "UNIT_NAME" in request.options else None
        if found is not None:
            request.run.log("The field '{name}' was taken for the units' names.", name=found)
        return found

    def _take(self, found: Columns) -> None:
        self._found, self.names, self.cells = found, found.names, found.cells
        titles = map(cell_text, found.titles or found.names)
        self.labels = [name if title in ("", name) else f"{title} [{name}]" for name, title in zip(self.names, titles)]
        self.shapes = read_shapes(found.wkbs, self.request.source.ruler, self.request.run.heartbeat)
        self.shapes.flattened |= found.flattened

    def part(self, request: Arguments, rows: Indices) -> LayerUnits:
        """Some of the units, as if they were the whole layer. Their values are judged apart from the others'."""
        part = copy.copy(self)
        vars(part).pop("amounts", None)
        part.request, part.rows, part._listed = request, rows, self._listed[:, rows]
        part._take(self._found.take(rows))
        return part

    @cached_property
    def amounts(self) -> Matrix:
        numbers, texts = self._found.numbers, self._found.texts
        amounts = without_columns(numbers, self.shapes.empty)
        check_numbers(amounts.data, lambda at: self._field(row_of_entries(amounts)[at])(amounts.indices[at]))
        if texts:
            nothing, fields = np.zeros(len(self.names)), range(self.field_count)
            rows = (self._numbers(texts[s], self._field(s), 0.0) if s in texts else nothing for s in fields)
            amounts = amounts + stack_rows(rows, len(self.names))
        return sp.vstack([amounts, self._listed]).tocsr() if self._listed.shape[0] else amounts

    def titles(self, units: Mask) -> dict[int, str]:
        """What the field of names has for these units, where it is not empty."""
        cells = self._found.titles
        return {unit: text for unit in np.flatnonzero(units).tolist() if cells and (text := cell_text(cells[unit]))}

    def id_index(self) -> IdIndex:
        return IdIndex(self.names, tr("The planning units' field {name}", name=self.id_field))

    def _where(self, label: str) -> Where:
        return lambda unit: tr("{field}, unit {unit}", field=label, unit=self.labels[unit])

    def _field(self, species: int) -> Where:
        return self._where(tr("Field {name}", name=self.species[species]))

    def _present(self, cells: list[object]) -> list[object]:
        self.request.run.heartbeat()
        return [0 if empty else cell for cell, empty in zip(cells, self.shapes.empty.tolist())]

    def _numbers(self, cells: list[object], where: Where, blank: float | None) -> Values:
        return read_numbers(self._present(cells), where, blank)

    def label(self, name: str) -> str:
        title, value = self.request.title(name), self.request[name]
        return f"{title}, {value}" if isinstance(value, str) else title

    def cost(self, free: Mask) -> Values:
        """The cost of each unit. The `free` units need none."""
        if "COST" not in self.cells:
            return np.ones(len(self.names))
        cost = self._numbers(_only(self.cells["COST"], ~free), self._where(self.label("COST")), np.nan)
        if np.isnan(cost).any():
            raise InputError(
                "{where}: the value is empty (NULL). Give it a number; or lock out every unit that has none, with an "
                "expression such as {test}. That is {units}.",
                where=self._where(self.label("COST"))(int(np.isnan(cost).argmax())),
                test=self._test_for_no_cost(),
                units=self.named(np.isnan(cost)),
            )
        return cost

    def _test_for_no_cost(self) -> str:
        text = self.request["COST"] if isinstance(self.request["COST"], str) else "cost"
        if text.strip('"') in self.request.source.fields or text == "cost":
            return '"{}" IS NULL'.format(text.strip('"').replace('"', '""'))
        return f"({text}) IS NULL"

    def without_cost(self, locked_out: Mask) -> Mask:
        """The locked-out units whose cost is empty, or a code such as -9999."""
        lacking = np.zeros(len(self.names), bool)
        for unit in np.flatnonzero(locked_out).tolist() if "COST" in self.cells else ():
            lacking[unit] = is_missing(self.cells["COST"][unit])
        if lacking.any():
            self.request.run.note("Locked out, and so not needing a cost: {units}.", units=self.named(lacking))
        return lacking

    def numbers(self, name: str, empty: float | None = None, needed: Mask | None = None) -> Values:
        """The values of an option that is given. An empty one is an error, unless `empty` stands in for it."""
        return self._numbers(_only(self.cells[name], needed), self._where(self.label(name)), empty)

    def formula_numbers(self, formula: CellFormula, needed: Mask) -> Values:
        """The values of a table's formula. A unit for which none is `needed` has 0."""
        return self._numbers(
            _only(self.cells[formula.name], needed), self._where(f"{formula.title}, {formula.text}"), None
        )

    def formula_flags(self, formula: CellFormula) -> Mask:
        label = f"{formula.title}, {formula.text}"
        flags = read_flags(self._present(self.cells[formula.name]), self._where(label))
        if not flags.any():
            self.request.run.warn("{option}: this is true for no unit.", option=label)
        return flags

    def field_numbers(self, field: str) -> Values:
        """The values of a field that a limit names. An empty one counts as 0."""
        label = tr("Field {name}", name=field)
        values = self._numbers(self._found.fields[field], self._where(label), np.nan)
        if (blank := np.isnan(values)).any():
            self.request.run.warn(
                "{field} is empty, and counts as 0, for {units}.", field=label, units=self.named(blank)
            )
        return np.nan_to_num(values)

    def field_groups(self, field: str) -> dict[str, Indices]:
        """The units that have each value of a field that a limit names."""
        return segments_by_value(list(map(cell_text, self._found.fields[field])), tr("Field {name}", name=field))

    def flags(self, name: str) -> Mask:
        if name not in self.cells:
            return np.zeros(len(self.names), bool)
        flags = read_flags(self._present(self.cells[name]), self._where(self.label(name)))
        if flags.any():
            self.flagged.add(name)
            self.request.run.log(f"{self.label(name)}: {count_units(int(flags.sum()))}.")
        elif isinstance(self.rows, slice):
            self.warn_if_never_true(name)
        return flags

    def warn_if_never_true(self, name: str) -> None:
        if name in self.cells and name not in self.flagged:
            self.request.run.warn("{option}: this is true for no unit.", option=self.label(name))

    def named(self, units: Mask) -> str:
        return named_units([self.labels[unit] for unit in np.flatnonzero(units)])

    def warn_of_unplaced(self, carried: Shapes, title: str) -> None:
        if (lost := carried.empty & ~self.shapes.empty).any():
            self.request.run.warn(
                "These cannot be projected to the CRS of {source}, and get nothing from it: {units}. If they lie in "
                "its region, a datum grid may be missing: save it in the units' CRS, and choose that.",
                source=title,
                units=self.named(lost),
            )

    def _check_shapes(self) -> None:
        """Log a line for each thing about the geometry that a planner should know."""
        shapes, run = self.shapes, self.request.run
        if shapes.empty.all():
            raise InputError(
                "The layer has no polygons. Check its filter, and whether 'selected features only' is ticked."
            )
        check_degrees(shapes)
        if not shapes.ruler.on_earth:
            run.log("The layer has no CRS, so lengths are in its own units.")
        for units, text in (
            (shapes.empty, tr("Left out, with their amounts and locks, because they have no geometry: {units}.")),
            (shapes.repaired, tr("Invalid geometry was repaired in a copy; your layer is unchanged: {units}.")),
            (shapes.rejoined, tr("Taken to cross the 180° meridian, and not to stretch round the globe: {units}.")),
            (shapes.flattened, tr("Curves, or Z and M values, were flattened in a copy: {units}.")),
        ):
            if units.any():
                run.warn(text, units=self.named(units))


def _only(cells: list[object], needed: Mask | None) -> list[object]:
    """The cells that are needed, with 0 for the others."""
    return cells if needed is None else [cell if is_needed else 0 for cell, is_needed in zip(cells, needed.tolist())]


def check_degrees(shapes: Shapes, title: str = "") -> None:
    """Refuse coordinates that cannot be the degrees which the CRS states. `title` names the layer, among several."""
    if shapes.ruler.degrees and (np.abs(shapes.xy).max(axis=0) > MAX_DEGREES).any():
        raise InputError(
            "{which}The layer's CRS is in degrees, but its coordinates reach {maximum}. Set its real CRS in its "
            "properties.",
            which=title and f"{title}: ",
            maximum=figure(np.abs(shapes.xy).max()),
        )


def check_size(count: int) -> None:
    if count > MAX_UNITS:
        raise InputError(
            "The layer has {count:,} planning units; the limit is {maximum:,}. "
            "Use larger units, or plan region by region.",
            count=count,
            maximum=MAX_UNITS,
        )
