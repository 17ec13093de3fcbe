"""What a rule can offer. Only `holds` is a must: the other defaults are always safe, and slow."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..arrays import Array, Matrix, grouping

if TYPE_CHECKING:
    from ..formulation.selection import SelectionModel
    from ..formulation.tree import Tree
    from ..heuristics.precedence import Forest
    from ..search.grow import Grower
    from ..solvers import Linear, Rows
    from .land import Land
    from .network import Network
    from .problem import Problem

R = TypeVar("R", bound="Rule")


class Reduction(Enum):
    """What presolve and the models may assume, if the objective and every rule permit it."""

    DROP_LEAF = "A node that holds nothing and joins nothing can be left out"
    DROP_PIECE = "So can a whole piece of nodes that hold nothing"
    MERGE_FORCED = "Forced neighbours can be one node"
    SPLIT_SEGMENTS = "Islands can be taken for segments"
    JOIN_ANCHORS = "Forced nodes that lie apart can be one node, since the rule does not look at pieces"
    DROP_EDGES = "So, where any number of pieces will do, the edges can go"
    MEET_TARGETS = "Every target must be met, and matters in no other way"
    TRIM_TARGETS = "What is sure can be taken off the targets, and those that others imply can go"
    BOUND_BY_COST = "The objective is at least the cost of the land"


# Written out, so that no rule comes to permit a new reduction unawares.
ON_PIECES = frozenset({Reduction.JOIN_ANCHORS, Reduction.DROP_EDGES})  # not for a rule that looks at each piece
ON_IDLE = frozenset({Reduction.DROP_LEAF, Reduction.DROP_PIECE})
ON_TARGETS = frozenset({Reduction.MEET_TARGETS, Reduction.TRIM_TARGETS})
USUAL = ON_PIECES | ON_IDLE | ON_TARGETS | {Reduction.MERGE_FORCED, Reduction.SPLIT_SEGMENTS, Reduction.BOUND_BY_COST}


@dataclass
class Selection:
    """Chosen units of a problem, or nodes of a network, and the pieces that they form in each segment."""

    space: Problem | Network
    chosen: Array
    members: Array  # the chosen, each once for every segment that it is in
    piece: Array  # of each member
    segment: Array  # of each piece

    def totals(self, values: Array) -> Array:
        return np.bincount(self.piece, values[self.members], len(self.segment))


@dataclass
class Layout:
    """Where the units lie, and which have a common border."""

    centres: Array
    pairs: Array
    node_of: Array  # -1 for a unit that is dropped


@dataclass
class Renumbering:
    """From units, or from nodes, to the nodes of a new network."""

    node_of: Array  # -1 for what is dropped
    count: int
    unit_of: Array | None = None  # for each node, where units have copies

    def summed(self, values: Array) -> Array:
        """For what counts once, such as a cost: the first copy gets it."""
        return np.bincount(self.node_of + 1, values, self.count + 1)[1:].astype(float)

    def joined(self, rows: Matrix) -> Matrix:
        """The same for a matrix of ones, with a row for each: a node has whatever any of its parts had."""
        return (grouping(self.node_of, self.count).T @ rows > 0).tocsr().astype(float).sorted_indices()

    def copied(self, values: Array) -> Array:
        """For what counts in every copy's piece, such as a size."""
        return self.summed(values) if self.unit_of is None else values[self.unit_of]


class Rule(ABC):
    reductions: frozenset[Reduction] = frozenset()
    together: Array = np.zeros((0, 2), np.int64)  # pairs of nodes that are chosen both or not at all
    needs_cuts = False  # its rows alone let whole solutions break it
    repairs_first = False  # before the targets are met, since its land serves them too

    @property
    def is_wary(self) -> bool:
        """Whether `lets_go` must be asked."""
        return Reduction.DROP_LEAF not in self.reductions

    @classmethod
    def of(cls, problem: Problem) -> Iterable[Rule]:
        """The rules of this kind that the problem calls for."""
        return ()

    @abstractmethod
    def holds(self, selection: Selection) -> bool:
        """The check. It shares no logic with the rows."""

    def misses(self, chosen: Array) -> tuple[Array, Array]:
        """Where targets may be missed: those that are, by this rule, whatever is held of them; and by what share."""
        return np.zeros(0, int), np.zeros(0)

    def land(self, network: Network) -> Land | None:
        """Where a node takes more than its own units."""
        return None

    def rejects(self, selection: Selection) -> Array:
        """The pieces that break the rule, and would if they were cut down. On whole islands, it rules them out."""
        return np.zeros(len(selection.segment), bool)

    def rejection(self) -> tuple[str, str]:
        """Words for such an island, and what to do about it."""
        raise NotImplementedError

    def only_roots(self) -> Array | None:
        """Nodes of which every piece must hold one. They become the only roots, which is all the rows it needs."""
        return None

    def moved(self: R, to: Renumbering) -> R:
        """The same rule for a new network. Override it if the rule has data for each unit."""
        return self

    def exceptions(self, reduction: Reduction, network: Network) -> Array:
        """The nodes at which DROP_LEAF or DROP_PIECE is not valid, though it is among the `reductions`."""
        return self.together.ravel()

    def presolve(self, network: Network) -> Network | None:
        """A smaller network with the same optimum. None where no reserve exists."""
        return network

    def rows(self, tree: Tree) -> Iterable[Rows]:
        """It may add variables to the tree's model."""
        return ()

    def lazy_rows(self, tree: Tree) -> Iterable[Rows]:
        """Rows that seldom bind, and so wait in the cut pool."""
        return ()

    def cuts(self, tree: Tree, point: Array) -> Iterable[Rows]:
        """Rows that the point breaks, and no valid reserve does; nor any whole solution, unless it `needs_cuts`."""
        return ()

    def forest_rows(self, nodes: Array, forest: Forest, x: Linear, sure: Array) -> Iterable[Rows]:
        """For the forest search: x is for `nodes`, and the `sure` ones are selected. They need only be a guide."""
        return ()

    def opening(self) -> Array | float:
        """For the search: how many times its own weight it costs to start a piece at each node."""
        return 1.0

    def repair(self, grower: Grower) -> bool:
        """Change the grower's selection so that the rule holds. False where it cannot."""
        return True

    def needs(self, chosen: Array) -> Array:
        """Some of the nodes that it would not let go, where finding them at once is quicker."""
        return np.zeros(0, int)

    def lets_go(self, network: Network, rest: Array, nodes: list[int]) -> bool:
        """Whether a reserve is no worse without these nodes."""
        return self.holds(network.split(rest))


class Penalty(Rule):
    """A rule that forbids nothing, but adds to the cost. It never takes from it."""

    layout: Layout | None = None  # given where a barrier pays for its rises and falls, as under a boundary penalty

    def holds(self, selection: Selection) -> bool:
        return True

    @abstractmethod
    def cost(self, chosen: Array) -> float: ...

    @abstractmethod
    def terms(self, model: SelectionModel) -> Linear:
        """The same in the model's variables, to which it may add."""

    @abstractmethod
    def coefficients(self) -> Array:
        """Every value of the penalty is a sum of these, with either sign. Bounds are rounded to their common step."""

    @abstractmethod
    def estimates(self) -> Array:
        """What each node is likely to add, to steer a search."""

    @abstractmethod
    def toll(self, tree: Tree, barriers: Matrix, point: Array) -> Linear:
        """For each row of nodes: never below 0, at least 1 if one of them is selected, and small at the point."""

    @abstractmethod
    def tolls(self, tree: Tree, point: Array) -> Array:
        """About what each node would add to that."""


class Ruled:
    """A problem or a network. Each has a `coverage`, a rule on `pieces`, and `others`."""

    @property
    def rules(self: Any) -> tuple[Rule, ...]:
        return (self.coverage, self.pieces, *self.others)

    @property
    def penalties(self) -> list[Penalty]:
        return [rule for rule in self.rules if isinstance(rule, Penalty)]

    @property
    def anchors(self) -> Array | None:
        return next((roots for rule in self.rules if (roots := rule.only_roots()) is not None), None)
