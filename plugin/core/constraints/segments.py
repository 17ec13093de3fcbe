"""The rules on pieces hold in each segment apart, and the targets are met jointly.

A network has a node for a unit in each of its segments, and no edge between segments. These copies are chosen together.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..model.handler import USUAL, Renumbering, Rule, Selection

if TYPE_CHECKING:
    from ..formulation.tree import Tree
    from ..model.problem import Problem
    from ..search.grow import Grower
    from ..solvers import Rows


@dataclass(eq=False)
class Segments(Rule):
    together: Array = field()  # a unit's first node, and a copy
    reductions = USUAL  # but not at the copies, which another segment may need

    @classmethod
    def of(cls, problem: Problem) -> Iterator[Rule]:
        if problem.segments:
            yield cls(Rule.together)

    def holds(self, selection: Selection) -> bool:
        first, copy = selection.chosen[self.together].T
        return bool((first == copy).all())

    def moved(self, to: Renumbering) -> Segments:
        pairs = to.node_of[self.together] if to.unit_of is None else np.c_[to.node_of[to.unit_of], : to.count]
        return Segments(pairs[pairs[:, 0] != pairs[:, 1]])

    def rows(self, tree: Tree) -> Iterator[Rows]:
        yield tree.x[self.together[:, 0]] == tree.x[self.together[:, 1]]

    def repair(self, grower: Grower) -> bool:
        grower.chosen[self.together[grower.chosen[self.together].any(axis=1)].ravel()] = True
        return True
