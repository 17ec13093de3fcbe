"""The planning units: what each costs, and which are locked."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Indices, Mask, Values


@dataclass(eq=False)
class Units:
    """The planning units. Every array has an entry for each."""

    cost: Values
    locked_in: Mask
    locked_out: Mask
    existing: Mask  # these count as locked in, cost nothing, and may always be used
    ids: list[str]
    labels: list[str] | None = None  # for people to read, where the ids are not enough
    areas: Values | None = None  # km²
    boxes: Values | None = None  # west, south, east and north
    counts: Values | None = None  # toward the size of a piece, where several entries are choices for one unit
    park_names: dict[int, str] | None = None  # of the existing units that have one

    def __post_init__(self) -> None:
        self.cost = np.where(self.existing, 0.0, self.cost)
        self.locked_in, self.locked_out = self.locked_in | self.existing, self.locked_out & ~self.existing

    @classmethod
    def of(cls, cost: Values) -> Units:
        """Numbered units with these costs, and no locks."""
        none = np.zeros(len(cost), bool)
        return cls(np.asarray(cost, float), none, none, none, [str(number + 1) for number in range(len(cost))])

    def names(self, which: Mask | Indices | list[int]) -> list[str]:
        """What to call some of the units in a message."""
        names = [(self.labels or self.ids)[unit] for unit in np.arange(len(self.ids))[which]]
        return names if self.counts is None else list(filter(None, dict.fromkeys(names)))
