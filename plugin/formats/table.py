"""A table of cells, wherever it came from, and how its columns are found."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Mask, Values
from ..core.errors import InputError
from ..core.run import Run
from ..core.words import listing, tr
from .values import PLAIN, Where, read_numbers

REMARKS = ("fid", "id", "note", "notes", "comment", "name")
FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


@dataclass
class Table:
    title: str  # for messages
    header: list[str]
    columns: list[Sequence[Any]]  # text, numbers, or None for an empty cell
    lines: Sequence[int]  # each row's number in its file
    decimal_mark: str = ""  # where the kind of file suggests one

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, names: Sequence[str]) -> int | None:
        return find_column(self.header, names)

    def require(self, names: Sequence[str], meaning: str) -> int:
        found = self.find(names)
        if found is None:
            raise InputError(
                "{table} has no column for {meaning}. Its columns are: {found}. Name one of them '{name}'.",
                table=self.title,
                meaning=meaning,
                found=listing(self.header, 12),
                name=names[0],
            )
        return found

    def percentages(self, column: int, blank: float | None, signed: bool = False) -> tuple[Values, Mask]:
        """A column's numbers, and which of them were written with a percent sign."""
        cells = self.columns[column]
        marked = [isinstance(cell, str) and cell.strip().endswith("%") for cell in cells]
        bare = [cell.strip()[:-1].strip() or cell if is_marked else cell for cell, is_marked in zip(cells, marked)]
        return read_numbers(bare, self.where(column), blank, self.decimal_mark, signed), np.array(marked, bool)

    def take(self, rows: Sequence[int]) -> Table:
        columns = [[column[row] for row in rows] for column in self.columns]
        return replace(self, columns=list(columns), lines=[self.lines[row] for row in rows])

    def without(self, column: int) -> Table:
        header, columns = list(self.header), list(self.columns)
        del header[column], columns[column]
        return replace(self, header=header, columns=columns)

    def warn_of_unused(self, used: Sequence[int | None], run: Run) -> None:
        """Warn of the other columns, but for those that are plainly ids or remarks, and of a table with no rows."""
        if unused := [name for at, name in enumerate(self.header) if at not in used and name.lower() not in REMARKS]:
            run.warn("{table}: these columns were not used: {names}.", table=self.title, names=listing(unused))
        if not len(self):
            run.warn("{table} has no rows, so it changes nothing.", table=self.title)

    def where(self, column: int) -> Where:
        return lambda row: tr(
            "{table}, row {line}, column {column}", table=self.title, line=self.lines[row], column=self.header[column]
        )


def find_column(header: Sequence[str], names: Sequence[str]) -> int | None:
    """The column with the first of these names, in any letter case or spacing."""
    keys = [name_key(name) for name in header]
    return next((keys.index(name_key(name)) for name in names if name_key(name) in keys), None)


def name_key(name: str) -> str:
    """A key that is equal for names that differ only in letter case, spaces or underscores."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold())


def cell_text(value: Any) -> str:
    """A name or id as text, so that 7, 7.0 and " 7 " are the same."""
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    text = str(value).strip()
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_SIGNS) else text


def check_legible(name: str, where: str) -> None:
    """Refuse a name in the wrong encoding. Its letters all look alike, so two species would be taken for one."""
    if "\ufffd\ufffd" in name:
        raise InputError(
            "{where}: the name '{name}' was read in the wrong encoding. "
            "Set the right one in the layer's properties, or save the file as UTF-8.",
            where=where,
            name=name,
        )


def inert(value: Any) -> Any:
    """A value made safe for CSV: text that a spreadsheet would run as a formula gets a leading apostrophe."""
    risky = isinstance(value, str) and value.startswith(FORMULA_SIGNS) and not PLAIN.fullmatch(value)
    return f"'{value}" if risky else value


def nearest(name: str, names: Sequence[str]) -> str:
    """A sentence that suggests the most similar name; empty if none is close."""
    by_key = {name_key(other): other for other in names}
    close = difflib.get_close_matches(name_key(name), list(by_key), n=1, cutoff=0.5)
    return " " + tr("Did you mean '{name}'?", name=by_key[close[0]]) if close else ""
