"""A few good reserves that differ from each other."""

from __future__ import annotations

import numpy as np

from ..arrays import Mask

MAX_MEMBERS = 6  # reserves that are kept
ALIKE = 0.08  # two reserves that differ in less than this share of their nodes compete for one place


class Elite:
    def __init__(self, forced: Mask) -> None:
        self.members: list[tuple[float, Mask]] = []  # best first
        self._forced = int(forced.sum())

    def add(self, chosen: Mask, value: float) -> None:
        if len(self.members) == MAX_MEMBERS and value >= self.members[-1][0]:
            return
        unlike = [self._differ(chosen, other) for _, other in self.members]
        if all(differs or value < other for differs, (other, _) in zip(unlike, self.members)):
            kept = [member for differs, member in zip(unlike, self.members) if differs]
            self.members = sorted([*kept, (value, chosen.copy())], key=lambda member: member[0])[:MAX_MEMBERS]

    def unlike(self, chosen: Mask) -> list[Mask]:
        return [other for _, other in self.members if self._differ(chosen, other)]

    def _differ(self, chosen: Mask, other: Mask) -> bool:
        return bool(np.count_nonzero(chosen != other) > ALIKE * (np.count_nonzero(chosen) - self._forced))
