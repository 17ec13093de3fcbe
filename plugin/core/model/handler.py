"""A constraint as the solve applies it: what SCIP calls a constraint handler.

A handler must check a selection. Anything else that it can do is a small base class, defined by the part of the solve
that asks for it. Those here need nothing but the model.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Callable, ClassVar, NamedTuple, TypeVar

import numpy as np

from ..arrays import Array, Indices, Mask, Matrix, Values, grouping, merge_columns, sums_by
from .land import Land
from .reduction import Reduction

H = TypeVar("H", bound="Handler")


@dataclass
class Selection:
    """Chosen units of a problem, or nodes of a network, and the pieces that they form in each segment."""

    chosen: Mask
    members: Indices  # the chosen, each once for every segment that it is in
    piece: Indices  # of each member
    segment: Indices  # of each piece
    taken_by: Callable[[Mask], Mask]

    @property
    def land(self) -> Mask:
        """All the land that the selection takes. With an extended footprint that is by unit, even in a network."""
        return self.taken_by(self.chosen)

    def totals(self, values: Values | Mask) -> Values:
        """For each piece, the sum over its members."""
        return sums_by(self.piece, values[self.members], len(self.segment))


@dataclass
class Layout:
    """Where the units lie, and which have a common border."""

    centres: Values
    pairs: Indices
    node_of: Indices  # -1 for a unit that is dropped


@dataclass
class Renumbering:
    """A map from units, or from nodes, to the nodes of a new network."""

    node_of: Indices  # -1 for what is dropped
    count: int
    unit_of: Indices | None = None  # for each node, where units have copies
    land_is_by_unit: bool = False  # under a buffer, since neighbouring nodes take some of the same units

    def on_land(self, values: Values) -> Values:
        """Values to sum over the reserve's land, renumbered to fit `Selection.land` and `Tree.land`."""
        return values if self.land_is_by_unit else self.summed(values)

    def rows_on_land(self, rows: Matrix) -> Matrix:
        """The same for a matrix with several rows of them."""
        return rows if self.land_is_by_unit else merge_columns(rows, self.node_of, self.count)

    def of_items(self, items: Indices, on_land: bool) -> Indices:
        """The new number of each of these, or -1. `on_land` says that they number `Selection.land`."""
        return items if on_land and self.land_is_by_unit else np.r_[self.node_of, -1][items]

    def summed(self, values: Values | Mask) -> Values:
        """The total in each new node, for what counts once, such as a cost. Of a unit's copies, the first gets it."""
        return sums_by(self.node_of + 1, values, self.count + 1)[1:]

    def joined(self, rows: Matrix) -> Matrix:
        """The union in each new node, for a matrix of ones with a row for each old one."""
        return (grouping(self.node_of, self.count).T @ rows > 0).tocsr().astype(float).sorted_indices()

    def copied(self, values: Values | Mask) -> Array:
        """The total in each new node, for what counts in the piece of every copy, such as a size."""
        return self.summed(values) if self.unit_of is None else values[self.unit_of]


class Handler(ABC):
    """Applies a constraint in the solve. Its data is by unit at first, and by node once presolve has remapped it."""

    reductions: ClassVar[frozenset[Reduction]] = frozenset()  # those that keep an optimum; none is always safe
    holds_on_whole_islands: ClassVar[bool] = False  # if it holds for any reserve on them. Advice uses it as a filter.
    holds_with_more_land: ClassVar[bool] = False  # added to a piece of a valid reserve; and it adds no penalty

    @abstractmethod
    def holds(self, selection: Selection) -> bool:
        """Whether the selection obeys the constraint. It is the final check, so it shares no logic with the rows."""

    @abstractmethod
    def remap(self: H, to: Renumbering) -> H:
        """The same handler for a network in which nodes have been merged or dropped."""

    def exceptions(self, reduction: Reduction, edges: Indices) -> Indices:
        """The nodes at which DROP_LEAF or DROP_PIECE is not valid, though it is among the `reductions`."""
        return np.zeros(0, int)

    @property
    def needs_spare_land(self) -> bool:
        """Whether it can need a node that neither the targets nor the connection need."""
        return Reduction.DROP_LEAF not in self.reductions


class AddsCost(Handler):
    """A penalty: it adds to the cost of a reserve, and never takes from it."""

    layout: Layout | None = None  # given where a barrier pays for its rises and falls, as under a boundary penalty

    @abstractmethod
    def cost(self, chosen: Mask) -> float: ...

    @abstractmethod
    def coefficients(self) -> Values:
        """Every value of the penalty is a sum of these, with either sign. Bounds are rounded to their common step."""

    @abstractmethod
    def estimates(self) -> Values:
        """What each node is likely to add to the cost, to steer a search."""


class Rejection(NamedTuple):
    """Words for land that a constraint rules out."""

    reason: str  # follows "an island" or "units", as in "too small for a piece of 5 units"
    remedy: str  # a sentence without its full stop


class RejectsPieces(Handler):
    """A constraint on each piece. It lets whole islands be ruled out before the solve, with a reason."""

    holds_on_whole_islands = True

    def holds(self, selection: Selection) -> bool:
        return not self.rejects(selection).any()

    @abstractmethod
    def rejects(self, selection: Selection) -> Mask:
        """The pieces that break the constraint, and still would if they were cut down."""

    @abstractmethod
    def rejection(self) -> Rejection: ...


class SetsRoots(Handler):
    """A constraint by which every piece holds one of the `anchors`. They become the model's only roots."""

    anchors: Mask


class TiesNodes(Handler):
    """A constraint by which some pairs of nodes are chosen both or not at all."""

    together: Indices

    def exceptions(self, reduction: Reduction, edges: Indices) -> Indices:
        return self.together.ravel()


class MissesTargets(Handler):
    """A constraint that can make a target count as missed, however much of it is held."""

    @abstractmethod
    def misses(self, chosen: Mask) -> tuple[Indices, Values]:
        """Some targets, and the share of each that is missed."""


class TakesLand(Handler):
    """A constraint by which a node takes more than its own units."""

    @abstractmethod
    def land(self, graph: Matrix, forced: Mask) -> Land: ...
