"""No pinch points: the loss of any one new unit leaves the rest of its piece linked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Mask
from ..metrics.areas import AreaGraph
from ..metrics.pinch_points import pinch_points
from ..model.inputs import Inputs
from ..model.problem import Constraint, Problem, Reason, SetsSegments, Suggestion
from ..option_groups import CONSTRAINED, CORRIDORS, EXACT_OR_QUICK
from ..options import Flag
from ..words import tr
from .biconnection import Biconnection
from .blocks import Blocks


@dataclass(frozen=True, eq=False)
class NoPinchPoints(Constraint):
    usable: Mask | None = None  # the map on which a neck is exempt, if not the problem's own

    priority = 5
    options = (
        Flag(
            "NO_PINCH_POINTS",
            "Allow no pinch points",
            "The reserve stays connected whichever one new unit is lost, so corridors are doubled or form loops. A "
            "neck that no usable land can bypass is exempt. With a buffer, this is about the core.",
            questions=CONSTRAINED | CORRIDORS,
            methods=EXACT_OR_QUICK,
        ),
    )

    @classmethod
    def read(cls, inputs: Inputs) -> NoPinchPoints | None:
        return cls() if inputs["NO_PINCH_POINTS"] else None

    def pinned(self, problem: Problem) -> NoPinchPoints:
        return replace(self, usable=problem.allowed if self.usable is None else self.usable)

    def handlers(self, problem: Problem) -> Iterator[Biconnection]:
        usable = problem.allowed if self.usable is None else self.usable
        areas = AreaGraph.of(problem.units.existing, usable, problem.graph.edges)
        yield Biconnection(Blocks(areas), areas.unit, problem.constraint(SetsSegments) is None)

    def reasons(self, problem: Problem, core: Mask) -> Iterator[Reason]:
        edges = problem.graph.edges
        neighbours = np.bincount(edges[core[edges].all(axis=1)].ravel(), minlength=problem.size)
        in_a_loop = (neighbours > 1) & ~pinch_points(core, edges, np.zeros(problem.size)).where
        yield Reason(in_a_loop, tr("It is part of a loop, since no pinch points are allowed."))

    def describe(self, inputs: Inputs) -> str:
        return tr("It must stay connected whichever one new unit is lost.")

    def relaxations(self) -> Iterator[Suggestion]:
        yield Suggestion(tr("allow pinch points (NO_PINCH_POINTS)"), None)
