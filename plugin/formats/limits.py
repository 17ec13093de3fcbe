"""How large a table may be: enough for a row for each of 200 species in each of 100,000 units."""

from __future__ import annotations

from ..core.errors import InputError

MAX_BYTES = 500_000_000  # unpacked
MAX_ROWS = 25_000_000


def check_table_size(title: str, size: int = 0, rows: int = 0) -> None:
    if size > MAX_BYTES or rows > MAX_ROWS:
        raise InputError(
            "{table} is too large: the limit is {rows:,} rows, and {megabytes:,} MB once unpacked. "
            "Leave out rows with no amount and columns that are not needed, or plan region by region.",
            table=title,
            rows=MAX_ROWS,
            megabytes=MAX_BYTES // 10**6,
        )
