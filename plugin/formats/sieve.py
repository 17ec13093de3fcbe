"""Leaves out rows by what some of their cells say, and keeps count of why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from ..core.words import tr
from .table import cell_text, find_column

REMEMBERED_CELLS = 10_000  # distinct values whose verdict is cached, for each column


class Sieve:
    def __init__(self, title: str, header: Sequence[str]) -> None:
        self.title, self.header = title, header
        self.tests: list[tuple[int, Callable[[str], str]]] = []
        self.reasons: Counter[str] = Counter()
        self.seen = 0

    def find(self, names: Sequence[str]) -> int | None:
        return find_column(self.header, names)

    def add(self, names: Sequence[str], reason: Callable[[str], str]) -> None:
        """Add a test on the column with the first of these names, if any. `reason` is empty for a cell that passes."""
        if (column := self.find(names)) is not None:
            self.tests.append((column, lru_cache(REMEMBERED_CELLS)(reason)))

    def passes(self, row: Sequence[Any]) -> bool:
        self.seen += 1
        for column, reason in self.tests:
            if why := reason(cell_text(row[column])):
                self.reasons[why] += 1
                return False
        return True

    def left_out(self) -> str:
        """What was left out, such as "3 of 40 (extinct: 2; introduced: 1)"; empty if nothing was."""
        reasons = "; ".join(f"{why}: {count:,}" for why, count in self.reasons.most_common())
        count = sum(self.reasons.values())
        return reasons and tr("{count:,} of {all:,} ({reasons})", count=count, all=self.seen, reasons=reasons)
