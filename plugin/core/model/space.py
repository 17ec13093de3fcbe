"""What a problem and its presolved network have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..arrays import Mask, Values
from .handler import AddsCost, Handler, Selection
from .targets import Coverage

T = TypeVar("T")
ANY = 10**9  # stands for any number of pieces


class Space(ABC):
    """The things that a selection is made from: the units of a problem, or the nodes of a network."""

    cost: Values
    coverage: Coverage
    max_pieces: int  # in each segment
    handlers: tuple[Handler, ...]

    @abstractmethod
    def met(self, chosen: Mask) -> Mask:
        """Which targets a selection meets."""

    @abstractmethod
    def shortfalls(self, chosen: Mask) -> Values:
        """The share of each target that a selection lacks."""

    @abstractmethod
    def split(self, chosen: Mask) -> Selection:
        """The selection, with its pieces."""

    def handlers_with(self, ability: type[T]) -> list[T]:
        return [handler for handler in self.handlers if isinstance(handler, ability)]

    @cached_property
    def penalties(self) -> list[AddsCost]:
        return self.handlers_with(AddsCost)

    def cost_of(self, chosen: Mask) -> float:
        """The cost of the land, plus every penalty."""
        return float(self.cost[chosen].sum()) + sum(penalty.cost(chosen) for penalty in self.penalties)

    def missed(self, chosen: Mask) -> Values:
        """How much of each target counts as missed, from 0 to 1."""
        return self.shortfalls(chosen) if self.coverage.counts_progress else 1.0 * ~self.met(chosen)

    def missed_weight(self, chosen: Mask) -> float:
        return float(self.coverage.weights @ self.missed(chosen))

    def broken(self, chosen: Mask) -> Iterator[str]:
        """The name of each requirement that the selection breaks, other than its locks."""
        coverage, selection = self.coverage, self.split(chosen)
        if not (self.missed_weight(chosen) <= coverage.max_missed if coverage.may_miss else self.met(chosen).all()):
            yield "targets"
        if (np.bincount(selection.segment) > self.max_pieces).any():
            yield "number of pieces"
        yield from (type(handler).__name__ for handler in self.handlers if not handler.holds(selection))
