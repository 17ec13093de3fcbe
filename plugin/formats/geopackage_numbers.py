"""Reads many numeric columns of a GeoPackage with SQLite, which is several times faster than through QGIS."""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Indices, Matrix
from .database import PATIENCE_SECONDS

CELLS_AT_ONCE = 200_000  # amounts are made sparse in batches, so that no dense matrix is ever held
MAX_ARGUMENTS = 100  # of a function, in any build of SQLite


@dataclass(frozen=True)
class StoredNumbers:
    ids: Indices  # of the features, in rising order
    numbers: Matrix  # a row for each

    def of(self, ids: Sequence[int]) -> Matrix | None:
        """The rows of these features; None if one of them is not in the file."""
        if np.array_equal(ids, self.ids):
            return self.numbers
        return self.numbers[np.searchsorted(self.ids, ids)] if np.isin(ids, self.ids).all() else None


def read_stored_numbers(
    path: Path, table: str, columns: Sequence[str], heartbeat: Callable[[], None]
) -> StoredNumbers | None:
    """The columns as QGIS shows them, with 0 for NULL. None where only QGIS can tell, as for a view or stray text."""
    try:
        address = f"{path.resolve().as_uri()}?mode=ro"
        with closing(sqlite3.connect(address, timeout=PATIENCE_SECONDS, uri=True)) as database:
            return _read(database, table, columns, heartbeat)
    except (sqlite3.Error, OSError, ValueError):
        return None


def _read(
    database: sqlite3.Connection, table: str, columns: Sequence[str], heartbeat: Callable[[], None]
) -> StoredNumbers | None:
    described = database.execute("SELECT name, upper(type), pk FROM pragma_table_info(?)", [table]).fetchall()
    types, keys = {name: kind for name, kind, _ in described}, [name for name, _, is_key in described if is_key]
    if [types[key] for key in keys] != ["INTEGER"] or not set(columns) <= set(types):
        return None
    is_whole = np.array(["INT" in types[name] for name in columns])
    key, names = _quoted(keys[0]), ", ".join(_packed(database, columns))
    # SQL cannot bind the name of a column or table, so each is quoted.
    found = database.execute(f"SELECT {key}, {names} FROM {_quoted(table)} ORDER BY {key}")  # nosec B608
    ids: list[int] = []
    blocks = [sp.csr_matrix((0, len(columns)))]
    while rows := found.fetchmany(CELLS_AT_ONCE // len(columns) + 1):
        heartbeat()
        ids += [row[0] for row in rows]
        cells = np.frombuffer(b"".join(part for row in rows for part in row[1:]))
        at = np.flatnonzero(cells != 0)
        block = sp.csr_matrix((cells[at], np.divmod(at, len(columns))), (len(rows), len(columns)))
        np.trunc(block.data, out=block.data, where=is_whole[block.indices])  # SQLite lets any column hold a fraction
        block.eliminate_zeros()
        blocks.append(block)
    return StoredNumbers(np.array(ids, np.int64), sp.vstack(blocks).tocsr())


def _packed(database: sqlite3.Connection, columns: Sequence[str]) -> Iterator[str]:
    """SQL that gives the columns as blobs of doubles. Python takes far longer to fetch them one by one."""
    for first in range(0, len(columns), MAX_ARGUMENTS):
        cells = [f"ifnull({_quoted(name)}, 0)" for name in columns[first : first + MAX_ARGUMENTS]]
        database.create_function("packed", len(cells), struct.Struct(f"{len(cells)}d").pack)
        yield f"packed({', '.join(cells)})"


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
