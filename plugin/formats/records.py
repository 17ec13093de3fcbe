"""Records of where species were seen: a planner's own, or a publisher's. Rows are read once, and not kept."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array, Indices, Mask, Values, mask_of
from ..core.errors import InputError
from ..core.run import Run
from ..core.words import figure, fill, listing, tr
from .codes import Codes, Wanted
from .record_filters import UNCERTAINTIES, add_filters, not_a_species, number_in
from .record_table import EBIRD, LATITUDES, LONGITUDES, RecordTable
from .sieve import Sieve
from .species_names import SpeciesNames
from .table import cell_text, name_key
from .values import read_numbers

ROWS_PER_HEARTBEAT = 2000
PLACE = 0  # this and the next five are the columns of the entries, while they are read
NAME = 1
COUNT = 2
ROW = 3
RECORD = 4
CHECKLIST = 5


@dataclass
class Records:
    """An entry for each point of each record that counts."""

    places: Values  # each one once
    place: Indices
    name: Indices  # its number among the source's names
    counts: Values
    rows: Indices  # as the log names them
    record: Indices  # the same for all points of a record
    read: int  # records in all
    left_out: Counter[str]  # the others, by reason


def read_records(
    table: RecordTable, names: SpeciesNames, count_at: int | None, wanted: Wanted, unit_width: float, run: Run
) -> Records:
    sieve, vague = Sieve(table.title, table.header), Sieve(table.title, table.header)
    codes = Codes(sieve, wanted)
    add_filters(sieve, table, wanted, unit_width, run)
    vague.add(UNCERTAINTIES, lambda text: "vague" * (number_in(text) > unit_width))
    east, north = (0, 0) if table.has_points else _coordinate_columns(table, run)
    checklists, count_in = _Checklists(table), _count_reader(table, count_at)
    places: dict[Any, int] = {}
    counts: dict[str, int] = {}
    gathered = array("q")
    for number, cells, points in table.rows:
        if not sieve.seen % ROWS_PER_HEARTBEAT:
            run.heartbeat()
        if not sieve.passes(cells) or (name := names.number(cells, number)) is None:
            continue
        if checklists.is_repeat(cells, name):
            sieve.reasons[tr("repeated on a shared checklist")] += 1
            continue
        vague.passes(cells)
        count, checklist = counts.setdefault(count_in(cells), len(counts)), checklists.key(cells, number)
        for point in [(cells[east], cells[north])] if points is None else points or [(np.nan, np.nan)]:
            gathered.extend((places.setdefault(point, len(places)), name, count, number, sieve.seen, checklist))
    entries: Indices = np.array(gathered, np.int64).reshape(-1, 6)

    def where(column: int, value: int) -> Any:
        text, rows, distinct = tr("{table}, row {line}, column {column}"), entries[:, ROW], entries[:, value]
        return lambda at: fill(text, table=table.title, line=rows[distinct == at][0], column=table.header[column])

    def leave_out(which: Mask, reason: str) -> Indices:
        if which.any():
            sieve.reasons[reason] += len(np.unique(entries[which, RECORD]))
        return entries[~which]

    xy = np.array(list(places), float if table.has_points else object).reshape(-1, 2)
    if not table.has_points:
        table.decimal_mark = "," if any("," in str(cell) for cell in xy[:100].ravel()) else table.decimal_mark
        xy = _degrees(xy, where(east, PLACE), where(north, PLACE), table.decimal_mark)
    if not (table.has_points or wanted.keep_doubtful):
        entries = leave_out((xy == 0).all(axis=1)[entries[:, PLACE]], tr("at latitude and longitude 0"))
    if not wanted.keep_doubtful:
        entries = leave_out(np.isin(entries[:, NAME], _unwanted_names(table, names, run)), not_a_species())
    if table.is_ebird and count_at is None:
        entries = leave_out(_further_subspecies(entries, names), tr("a further subspecies on one checklist"))
    place, name_of, count_of, rows, record, _ = entries.T
    amounts = np.ones(len(rows))
    if count_at is not None:
        amounts = _counts(list(counts), count_of, where(count_at, COUNT), table, run) / np.bincount(record)[record]
    codes.report(run)
    names.report(run)
    _warn(table, vague.reasons["vague"], unit_width, run)
    others = Counter({tr("no species named"): len(names.nameless), tr("a damaged row"): len(table.damaged)})
    return Records(xy, place, name_of, amounts, rows, record, sieve.seen + len(table.damaged), sieve.reasons + others)


class _Checklists:
    """Removes eBird's repeated records.

    eBird lists a shared checklist once for each observer, and each subspecies on a checklist apart.
    """

    def __init__(self, table: RecordTable) -> None:
        self.group, self.own = table.find(["GROUP IDENTIFIER"]), table.find(EBIRD[1:])
        self.subspecies, self.seen = table.find(["SUBSPECIES SCIENTIFIC NAME"]), set[tuple[str, int, str]]()

    def is_repeat(self, cells: Sequence[Any], name: int) -> bool:
        if not (group := _text(cells, self.group)):
            return False
        before = len(self.seen)
        self.seen.add((group, name, _text(cells, self.subspecies)))
        return len(self.seen) == before

    def key(self, cells: Sequence[Any], row: int) -> int:
        return hash(_text(cells, self.group) or _text(cells, self.own) or row)


def _text(cells: Sequence[Any], column: int | None) -> str:
    text = "" if column is None else cell_text(cells[column])
    return "" if text == "NA" else text  # as R writes an empty cell


def _count_reader(table: RecordTable, column: int | None) -> Callable[[Sequence[Any]], str]:
    """A function that reads a row's count.

    Darwin Core may give the individuals as a quantity, which can also be a cover or a mass.
    """
    quantity, kind = table.find(["organismQuantity"]), table.find(["organismQuantityType"])
    if column is None:
        return lambda _: "1"
    if kind is None or column not in (quantity, table.find(["individualCount"])):
        return lambda cells: cell_text(cells[column])
    counted = None if column == quantity else column

    def read(cells: Sequence[Any]) -> str:
        is_count = name_key(_text(cells, kind)) in ("individuals", "individual", "individualcount", "count")
        return _text(cells, counted) or _text(cells, quantity) * is_count

    return read


def _unwanted_names(table: RecordTable, names: SpeciesNames, run: Run) -> list[int]:
    """The names that are not species.

    Some groups are only ever told to genus. Where no record names a species, the names count as they are.
    """
    if names.unresolved and len(names.unresolved) == len(names.species) and not table.is_ebird:
        run.warn(
            "{source}: no record is identified to species, so each of its names was taken for one: {names}.",
            source=table.title,
            names=listing(sorted(set(names.species))),
        )
        return []
    if names.unresolved:
        others = listing(sorted({names.species[number] for number in names.unresolved}))
        run.note("{source}: these are not species, and were left out: {names}.", source=table.title, names=others)
    return list(names.unresolved)


def _further_subspecies(entries: Indices, names: SpeciesNames) -> Mask:
    """The records that repeat a species on one checklist. Where records are counted, it counts once."""
    species = np.unique(names.species, return_inverse=True)[1][entries[:, NAME]]
    firsts = np.unique(np.c_[entries[:, [CHECKLIST, PLACE]], species], axis=0, return_index=True)[1]
    return ~np.isin(entries[:, RECORD], entries[firsts, RECORD])


def _warn(table: RecordTable, vague: int, unit_width: float, run: Run) -> None:
    if table.damaged:
        run.warn(
            "{table}: {count:,} {count:row does|rows do} not fit the columns, and {count:was|were} left out: {lines}. "
            "If the download broke off, fetch it again.",
            table=table.title,
            count=len(table.damaged),
            lines=listing(table.damaged),
        )
    if vague:
        run.warn(
            "{source}: {count:,} {count:record has|records have} an uncertainty of position that is wider than a unit "
            "({width} m). To leave {count:it|them} out, set the maximum uncertainty (MOST_UNCERTAINTY).",
            source=table.title,
            count=vague,
            width=figure(round(unit_width)),
        )


def _coordinate_columns(table: RecordTable, run: Run) -> tuple[int, int]:
    east, north = table.find(LONGITUDES), table.find(LATITUDES)
    if east is None or north is None:
        raise InputError(
            "{table} has no points, and no columns called longitude and latitude. Its columns are: {found}. Rename "
            "two of them; or, for other coordinates, load the file with Layer → Add Layer → Add Delimited Text Layer.",
            table=table.title,
            found=listing(table.header, 12),
        )
    run.log(
        "{source}: {east} and {north} were taken for degrees in WGS 84.",
        source=table.title,
        east=table.header[east],
        north=table.header[north],
    )
    return east, north


def _degrees(cells: Array, east: Any, north: Any, decimal_mark: str) -> Values:
    columns = []
    for column, where, maximum in ((cells[:, 0], east, 360), (cells[:, 1], north, 90)):
        columns.append(read_numbers(column.tolist(), where, np.nan, decimal_mark, signed=True))
        for at in np.flatnonzero(np.abs(columns[-1]) > maximum)[:1]:
            raise InputError(
                "{where}: {value} is beyond {maximum} degrees. Check that longitude and latitude are not swapped. For "
                "other coordinates, load the file with Layer → Add Layer → Add Delimited Text Layer.",
                where=where(at),
                value=figure(columns[-1][at]),
                maximum=maximum,
            )
    return np.column_stack(columns)


def _counts(texts: list[str], which: Indices, where: Any, table: RecordTable, run: Run) -> Values:
    """The count of each record. eBird writes X for a species that was there but not counted."""
    in_use = mask_of(which, len(texts))
    texts = ["" if text.upper() == "X" or not in_use[at] else text for at, text in enumerate(texts)]
    counts = read_numbers(texts, where, np.nan, table.decimal_mark)[which]
    if uncounted := int(np.isnan(counts).sum()):
        run.warn(
            "{source}: {count:,} {count:record has|records have} no count, or an X, and {count:counts|count} as 1.",
            source=table.title,
            count=uncounted,
        )
    return np.nan_to_num(counts, nan=1)
