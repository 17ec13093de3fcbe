"""Turns what the planner asks for each species into amounts and targets."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import Matrix, Values, for_entries, row_sums, with_data
from ..core.errors import InputError
from ..core.words import figure


@dataclass(frozen=True)
class TargetRule:
    kind: str = "occurrences"
    value: float = 2.0
    overrides: dict[str, tuple[str, float]] = field(default_factory=dict)  # kind and value, by species

    def apply(self, species: list[str], amounts: Matrix) -> tuple[Matrix, Values]:
        """Amounts in the terms of each target (1 for an occurrence), and the targets. An absent species gets none."""
        rules = [self.overrides.get(name, (self.kind, self.value)) for name in species]
        for name, (kind, value) in [("TARGET", (self.kind, self.value)), *self.overrides.items()]:
            _check(name, kind, value)
        kinds, values = np.array([rule[0] for rule in rules], str), np.array([rule[1] for rule in rules], float)
        counts = kinds == "occurrences"
        if counts.any() and (amounts.data != 1).any():
            amounts = with_data(amounts, np.where(for_entries(amounts, counts), amounts.data > 0, amounts.data))
        total = row_sums(amounts)
        targets = np.where(
            counts, np.minimum(values, total), np.where(kinds == "percent", total * (values / 100), values)
        )
        return amounts, np.where(total > 0, targets, 0)


def _check(name: str, kind: str, value: float) -> None:
    if kind == "occurrences" and value != round(value):
        raise InputError(
            "{name}: the target is {value} occupied units, which is not a whole number. "
            "For a share of the range, set the kind of target to percent and give, say, 17.",
            name=name,
            value=figure(value),
        )
