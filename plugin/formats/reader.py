"""The one reader of tables: target tables, species tables and Marxan files, from any kind of file."""

from __future__ import annotations

import gzip
import re
import zipfile
import zlib
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from sys import intern
from typing import Any, Union

from ..core.errors import InputError
from ..core.run import Run
from ..core.words import listing
from .limits import check_table_size
from .spreadsheet import read_sheets
from .table import Table, cell_text, name_key
from .text import decode, split_rows

FILE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".tab", ".gz", ".xlsx", ".xlsm", ".ods")
MAX_TITLE_ROWS = 30
NUMBER_LIKE = re.compile(r"[+-]?[0-9.,]+([eE][+-]?[0-9]+)?\s*%?")

File = Union[Path, zipfile.Path]


def read_bytes(path: File) -> bytes:
    data = bytearray()
    with unpacked(path) as stream:
        while block := stream.read(2**22):
            data += block
            check_table_size(path.name, size=len(data))
    return bytes(data)


@contextmanager
def unpacked(path: File) -> Iterator[Any]:
    """A file's bytes as a stream, gzipped or not."""
    try:
        file: Any = path.open("rb")
        with file:
            yield gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError, KeyError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            "{table} cannot be read ({reason}). Check that it exists, and close it in other programs.",
            table=path.name,
            reason=reason,
        ) from None


def read_file(path: File, headings: Sequence[str], run: Run, sheet: str = "", expected: Sequence[str] = ()) -> Table:
    """Read a table. `headings` are names that the header may hold; `expected` are names that the cells may."""
    rows, decimal_mark = read_rows(path, headings, run, sheet, expected)
    return replace(table_from_rows(path.name, rows, headings, run), decimal_mark=decimal_mark)


def read_rows(
    path: File, headings: Sequence[str], run: Run, sheet: str = "", expected: Sequence[str] = ()
) -> tuple[Iterable[Sequence[Any]], str]:
    """Every row of cells as it stands, and the decimal mark that the kind of file suggests."""
    data, title = read_bytes(path), path.name
    if not data.startswith(b"PK\x03\x04"):
        check_table_size(title, rows=max(data.count(b"\n"), data.count(b"\r")))
        delimiter, rows = split_rows(decode(data, title, run.warn, expected), title, run.warn)
        return rows, "," if delimiter == ";" else ""
    sheets = {
        name: rows for name, rows in read_sheets(data, title, run.heartbeat).items() if any(map(filled_cells, rows))
    }
    if sheet not in sheets:
        known = {name_key(name) for name in headings}
        fitting = [name for name, rows in sheets.items() if any(_hits(row, known) > 1 for row in rows[:MAX_TITLE_ROWS])]
        if len(fitting or sheets) > 1:
            raise InputError(
                "{table} has several sheets that could be meant: {sheets}. "
                "Add the right one to the project, and choose that.",
                table=title,
                sheets=listing(fitting or sheets),
            )
        sheet = next(iter(fitting or sheets), "")
    return sheets.get(sheet, []), ""


def table_from_rows(title: str, rows: Iterable[Sequence[Any]], headings: Sequence[str], run: Run) -> Table:
    """Finds the header below any title, and skips empty rows and columns. With no header, columns are numbered."""
    numbered = ((line, row) for line, row in enumerate(rows, 1) if filled_cells(row))
    top = list(islice(numbered, MAX_TITLE_ROWS))
    if not top:
        raise InputError("{table} is empty.", table=title)
    known = {name_key(name) for name in headings}
    usual = sorted(filled_cells(row) for _, row in top)[len(top) // 2]
    hits = [_hits(row, known) if filled_cells(row) >= min(usual, 2) else 0 for _, row in top]
    first = (
        hits.index(max(hits)) if max(hits) else next(n for n, (_, row) in enumerate(top) if filled_cells(row) >= usual)
    )
    has_header = max(hits) > 1 or not any(NUMBER_LIKE.fullmatch(cell_text(cell)) for cell in top[first][1])
    if not has_header:
        first = next(n for n, (_, row) in enumerate(top) if filled_cells(row) >= min(usual, 2))
    head = top[first][1]
    used = [column for column, cell in enumerate(head) if cell_text(cell)]
    header = [cell_text(head[column]) if has_header else str(number) for number, column in enumerate(used, 1)]
    twice = [
        name for name in header if name_key(name) in known and sum(name_key(name) == name_key(n) for n in header) > 1
    ]
    if twice:
        raise InputError("{table} has two columns called '{name}'. Remove or rename one.", table=title, name=twice[0])

    columns: list[list[Any]] = [[] for _ in used]
    lines, width = array("l"), used[-1] + 1
    for line, row in chain(top[first + has_header :], numbered):
        if not line % 2000:
            run.heartbeat()
            check_table_size(title, rows=line)
        if len(row) != width:
            if filled_cells(row[width:]):
                raise InputError(
                    "{table}, row {line}: there are more cells than columns ({cells}). "
                    "If a comma marks decimals or is "
                    "part of a name, put the value in quotes, or save the file with semicolons.",
                    table=title,
                    line=line,
                    cells=listing(cell for cell in map(cell_text, row) if cell),
                )
            row = [*row, *[None] * width]
        lines.append(line)
        for cells, column in zip(columns, used):
            cell = row[column]
            cells.append(intern(cell) if type(cell) is str else cell)  # names and ids repeat, many times over
    return Table(title, header, list(columns), lines)


def filled_cells(row: Sequence[Any]) -> int:
    return sum(1 for cell in row if cell is not None and (cell.strip() if isinstance(cell, str) else True))


def _hits(row: Sequence[Any], known: set[str]) -> int:
    return sum(name_key(cell_text(cell)) in known for cell in row)
