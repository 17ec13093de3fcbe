"""What the reserve must hold: constraint (2) of Önal and Briers (2006)."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..arrays import Indices, Mask, Matrix, Values, entries_of, reduce_rows
from ..tolerances import ROUNDING, TARGET_TOLERANCE
from .reduction import ON_TARGETS, USUAL, Reduction


@dataclass(frozen=True, eq=False)
class Coverage:
    """How many of the targets must be met. By default, all of them.

    Under a budget, targets may be missed up to a total weight. Every target must then be above zero.
    """

    weights: Values = field(default_factory=lambda: np.zeros(0))
    max_missed: float = 0.0
    counts_progress: bool = False  # a target then weighs only by the share of it that is lacking

    @property
    def may_miss(self) -> bool:
        return len(self.weights) > 0

    @property
    def reductions(self) -> frozenset[Reduction]:
        return USUAL - ON_TARGETS if self.may_miss else USUAL


@dataclass(frozen=True, eq=False)
class Targets:
    """The targets, and the amounts that count toward each. One need not be a whole species: it may be in one region."""

    names: list[str]
    amounts: Matrix  # targets by units
    required: Values
    coverage: Coverage = Coverage()
    places: list[tuple[str, str]] | None = None  # each one's species and region, where targets are by region

    @classmethod
    def of(cls, amounts: Values | Matrix, required: Values) -> Targets:
        """Numbered targets, from dense or sparse amounts."""
        names = [f"species {number + 1}" for number in range(len(required))]
        return cls(names, sp.csr_matrix(amounts, dtype=float), np.asarray(required, float))

    def take(self, rows: Indices) -> Targets:
        places = None if self.places is None else [self.places[row] for row in rows]
        return Targets([self.names[row] for row in rows], self.amounts[rows], self.required[rows], places=places)

    @property
    def species(self) -> list[str]:
        return self.names if self.places is None else [name for name, _ in self.places]

    @cached_property
    def wanted(self) -> Values:
        """The minimum amount that meets each target: an integer where the amounts are, else just below the target."""
        if self.coverage.counts_progress:  # progress is a share of the target itself
            return self.required
        is_fraction = self.amounts.data != np.round(self.amounts.data)
        is_integral = ~reduce_rows(np.logical_or, self.amounts, is_fraction, False)
        minimum = self.required * (1 - TARGET_TOLERANCE)
        return np.where(is_integral, np.ceil(minimum), minimum)

    def held(self, units: Mask) -> Values:
        """The total amount in these units, for each target."""
        return self.amounts @ units.astype(float)

    def are_met_by(self, amounts: Values) -> Mask:
        return amounts >= self.required * (1 - 2 * TARGET_TOLERANCE)

    def shortfalls(self, amounts: Values) -> Values:
        """The share of each target that these amounts leave lacking."""
        return np.maximum(self.required - amounts, 0) / np.where(self.required > 0, self.required, 1)


def indispensable(amounts: Matrix, available: Values, wanted: Values) -> Mask:
    """The columns that hold more of some row than the row has to spare."""
    spare = np.where(wanted > 0, (available - wanted) + ROUNDING * available, np.inf)
    tight = np.flatnonzero(reduce_rows(np.maximum, amounts, amounts.data, 0.0) > spare)
    entries = entries_of(amounts, tight)
    needed = amounts.indices[entries[amounts.data[entries] > spare[tight].repeat(np.diff(amounts.indptr)[tight])]]
    return np.bincount(needed, minlength=amounts.shape[1]) > 0
