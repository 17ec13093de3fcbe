"""What became of each part of a source: it was used, or left out for a stated reason. The counts must add up."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from ..core.errors import ReserveError
from ..core.run import Run
from ..core.words import fill, tr

COLUMNS = [("source", str), ("items", str), ("read", int), ("used", int), ("left_out", int), ("reasons", str)]


@dataclass
class Account:
    source: str
    items: str  # what is counted, such as "records"
    read: int
    used: int
    left_out: Counter[str] = field(default_factory=Counter)  # by reason

    @property
    def reasons(self) -> str:
        return "; ".join(f"{why}: {count:,}" for why, count in self.left_out.most_common() if count)

    def row(self) -> list[object]:
        return [self.source, self.items, self.read, self.used, self.read - self.used, self.reasons]

    def settle(self, run: Run) -> None:
        """Check that nothing went missing, and say it in the log."""
        counts = {"source": self.source, "items": self.items, "read": self.read, "used": self.used}
        text = fill(tr("{source}, {items}: {read:,} read, {used:,} used."), **counts)
        if self.reasons:
            text += " " + tr("Left out: {reasons}.", reasons=self.reasons)
        if self.read != self.used + sum(self.left_out.values()):
            raise ReserveError("Internal error: the counts do not add up. Please report this. {counts}", counts=text)
        run.log(text)
