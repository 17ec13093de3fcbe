"""Linear models in whole arrays, so that a formulation reads like its mathematics."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Indices, Mask, Matrix, Values, grouping, row_of_entries, with_data

# Objectives are scaled so that a typical unit costs this much: far above the solvers' tolerances.
TYPICAL_COST = 1000.0


def _resized(rows: Matrix, width: int) -> Matrix:
    if rows.shape[1] == width:
        return rows
    return sp.csr_matrix((rows.data, rows.indices, rows.indptr), shape=(rows.shape[0], width))


@dataclass
class Rows:
    """Linear constraints: lower <= matrix @ variables <= upper."""

    matrix: Matrix
    lower: Values
    upper: Values

    def __len__(self) -> int:
        return len(self.lower)

    def take(self, index: Indices) -> Rows:
        return Rows(self.matrix[index], self.lower[index], self.upper[index])

    def violations(self, point: Values) -> Values:
        activity = self.matrix @ point
        return np.maximum(self.lower - activity, activity - self.upper)

    @classmethod
    def stack(cls, blocks: list[Rows], width: int) -> Rows:
        parts = [block.matrix for block in blocks]
        data = np.concatenate([np.zeros(0), *(part.data for part in parts)])
        columns = np.concatenate([np.zeros(0, np.int32), *(part.indices for part in parts)])
        starts = np.cumsum(np.concatenate([[0], *(np.diff(part.indptr) for part in parts)]))
        return cls(
            sp.csr_matrix((data, columns, starts), shape=(len(starts) - 1, width)),
            np.concatenate([np.zeros(0), *(block.lower for block in blocks)]),
            np.concatenate([np.zeros(0), *(block.upper for block in blocks)]),
        )


class Linear:
    """A column of linear expressions. Comparing two gives the rows of a constraint."""

    __array_ufunc__ = None  # so that numpy leaves `array * expression` to this class

    def __init__(self, terms: Matrix, constant: Any = 0.0) -> None:
        self.terms = terms
        self.constant = np.broadcast_to(np.asarray(constant, float), terms.shape[0])

    if not TYPE_CHECKING:  # mypy would take an expression for an array

        def __array__(self, *_: Any, **__: Any) -> Array:
            # scipy leaves `matrix @ expression` to this class only if it sees a lone object.
            boxed = np.empty((), object)
            boxed[()] = self
            return boxed

    @property
    def columns(self) -> Indices:
        """The model's index of each variable, for an expression that is a plain list of them."""
        return self.terms.indices

    def at(self, point: Values) -> Values:
        return self.terms @ point[: self.terms.shape[1]] + self.constant

    def __getitem__(self, index: Any) -> Linear:
        return Linear(self.terms[index], self.constant[index])

    def _combined(self, other: Any, operation: Callable[[Any, Any], Any]) -> Linear:
        if not isinstance(other, Linear):
            return Linear(self.terms, operation(self.constant, other))
        width = max(self.terms.shape[1], other.terms.shape[1])
        terms = operation(_resized(self.terms, width), _resized(other.terms, width))
        return Linear(terms, operation(self.constant, other.constant))

    def __add__(self, other: Any) -> Linear:
        return self._combined(other, operator.add)

    def __mul__(self, factor: Any) -> Linear:
        factor = np.broadcast_to(np.asarray(factor, float), len(self.constant))
        scaled = with_data(self.terms, self.terms.data * factor[row_of_entries(self.terms)])
        return Linear(scaled, self.constant * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> Linear:
        return self._combined(other, operator.sub)

    def __rsub__(self, other: Any) -> Linear:
        return self * -1.0 + other

    def __rmatmul__(self, weights: Any) -> Linear:
        weights = sp.csr_matrix(weights if sp.issparse(weights) else np.atleast_2d(weights), dtype=float)
        return Linear(weights @ self.terms, weights @ self.constant)

    def sum(self) -> Linear:
        return self.__rmatmul__(np.ones(len(self.constant)))

    def _within(self, other: Any, below: float, above: float) -> Rows:
        difference = self - other
        return Rows(difference.terms, below - difference.constant, above - difference.constant)

    def __le__(self, other: Any) -> Rows:
        return self._within(other, -np.inf, 0)

    def __ge__(self, other: Any) -> Rows:
        return self._within(other, 0, np.inf)

    def __eq__(self, other: Any) -> Rows:  # type: ignore[override]
        return self._within(other, 0, 0)

    __hash__ = None  # type: ignore[assignment]


class Model:
    """Minimise cost @ variables + offset. Every variable has finite bounds."""

    def __init__(self) -> None:
        self.cost: Values = np.zeros(0)
        self.lower: Values = np.zeros(0)
        self.upper: Values = np.zeros(0)
        self.integer = np.zeros(0, bool)
        self.offset = 0.0
        self._blocks: list[Rows] = []

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def rows(self) -> Rows:
        if len(self._blocks) != 1 or self._blocks[0].matrix.shape[1] != self.width:
            self._blocks = [Rows.stack(self._blocks, self.width)]
        return self._blocks[0]

    def variables(self, count: int, lower: Any = 0.0, upper: Any = 1.0, integer: bool = False) -> Linear:
        first = self.width
        self.cost = np.r_[self.cost, np.zeros(count)]
        self.lower = np.r_[self.lower, np.broadcast_to(lower, count)]
        self.upper = np.r_[self.upper, np.broadcast_to(upper, count)]
        self.integer = np.r_[self.integer, np.full(count, integer)]
        return Linear(grouping(first + np.arange(count), self.width))

    def binaries(self, count: int, lower: Any = 0.0, upper: Any = 1.0) -> Linear:
        return self.variables(count, lower, upper, integer=True)

    def require(self, rows: Rows) -> None:
        self._blocks.append(rows)

    def keep_rows(self, keep: Mask) -> None:
        self._blocks = [self.rows.take(np.flatnonzero(keep))]

    def minimise(self, objective: Linear) -> None:
        self.cost = _resized(objective.terms, self.width).toarray().ravel()
        self.offset = float(objective.constant[0])

    def copy(self) -> Model:
        twin = Model()
        twin.cost, twin.lower, twin.upper = self.cost.copy(), self.lower.copy(), self.upper.copy()
        twin.integer, twin.offset, twin._blocks = self.integer.copy(), self.offset, list(self._blocks)
        return twin
