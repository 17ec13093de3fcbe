"""A GeoPackage or SQLite file that exists already. It is changed in a copy, which SQLite then writes back in one step.

The file itself is never moved, since QGIS may have its other layers open. Every failure is an OSError.
"""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..core.words import tr

PAGES_AT_ONCE = 2000
PATIENCE_SECONDS = 2  # for a lock to go, as while QGIS draws a layer
BUSY = (5, 6)  # SQLite's codes


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise OSError(str(error)) from None


def _connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(path, timeout=PATIENCE_SECONDS, isolation_level=None)


def tables_in(path: Path) -> list[str] | None:
    """The tables of a database; None for another kind of file.

    Raises OSError where another program is writing to it.
    """
    if not path.is_file() or not path.stat().st_size:
        return None
    with _plain_errors(), closing(_connect(path)) as database:
        try:
            database.execute("BEGIN IMMEDIATE")
            return [name for (name,) in database.execute("SELECT name FROM sqlite_master")]
        except sqlite3.DatabaseError as error:
            if "not a database" in str(error):
                return None
            raise


def forget_style(path: Path, table: str) -> None:
    """Remove our stored style of a table.

    Ours bears the table's name. QGIS 3.22 would ask whether to replace it, from a thread that cannot ask.
    """
    if "layer_styles" in (tables_in(path) or ()):
        with _plain_errors(), closing(_connect(path)) as database:
            database.execute(
                "DELETE FROM layer_styles WHERE lower(f_table_name) = lower(?1) AND lower(styleName) = lower(?1)",
                [table],
            )


class Database:
    def __init__(self, path: Path) -> None:
        self.path = path
        with _plain_errors():
            self._connection = _connect(path)
            self._first_version = self._version()

    def close(self) -> None:
        self._connection.close()

    def _version(self) -> int:
        return int(self._connection.execute("PRAGMA data_version").fetchone()[0])

    def copy_to(self, path: Path, heartbeat: Callable[[], None]) -> None:
        with _plain_errors(), closing(_connect(path)) as copy:
            _transfer(self._connection, copy, heartbeat)
            copy.execute("PRAGMA journal_mode = DELETE")

    def take_from(self, path: Path) -> None:
        """Copy a database in, all or nothing.

        Refused if anything else has written to the file since it was opened here.
        """
        with _plain_errors(), closing(_connect(path)) as copy:
            if self._version() != self._first_version:
                raise OSError(tr("{name} was changed by something else meanwhile", name=self.path.name))
            _transfer(copy, self._connection, lambda: None)


def _transfer(source: sqlite3.Connection, target: sqlite3.Connection, heartbeat: Callable[[], None]) -> None:
    moved = time.monotonic()

    def watch(status: int, *_: int) -> None:
        nonlocal moved
        heartbeat()
        if status not in BUSY:
            moved = time.monotonic()
        elif time.monotonic() > moved + PATIENCE_SECONDS:  # Python would wait for ever
            raise sqlite3.OperationalError("database is locked")

    source.backup(target, pages=PAGES_AT_ONCE, progress=watch)
