"""Segments: the constraints on pieces hold in each segment apart, and the targets are met jointly.

A network has a node for a unit in each of its segments, and no edge between segments. These copies are chosen together.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Indices, Mask, mask_of
from ..errors import InputError
from ..formulation.tree import AddsRows, Tree
from ..geometry.polygon_shares import segments_of
from ..model.handler import Renumbering, Selection, TiesNodes
from ..model.inputs import Inputs
from ..model.problem import LimitsLand, Problem, SetsSegments
from ..model.reduction import USUAL
from ..model.units import Units
from ..option_groups import CONSTRAINED, EXACT_OR_QUICK, group
from ..options import Field, Layer
from ..search.grow import Grower, Repairs
from ..solvers import Rows
from ..words import named_units, tr
from .search_area import SearchArea


@dataclass(eq=False)
class Segments(SetsSegments, LimitsLand):
    """Divides the layer into segments. A unit that lies in none may not be used."""

    members: dict[str, Indices] = field()

    priority = 20
    options = group(
        Layer(
            "SEGMENTS",
            "Segments, as polygons",
            "Each polygon is a segment, such as a catchment. The reserve is connected within each, and meets the "
            "targets jointly. A unit belongs to each polygon that covers at least half of it, or else to the one "
            "that covers the most. Segments may overlap, and one may stay empty.",
        ),
        Field(
            "SEGMENT_FIELD",
            "Segments, from a field",
            "Units with the same value in this field form a segment. Use this or the polygons, not both.",
        ),
        questions=CONSTRAINED,
        methods=EXACT_OR_QUICK,
    )

    @classmethod
    def read(cls, inputs: Inputs) -> Segments | None:
        if inputs.given("SEGMENTS") and inputs.given("SEGMENT_FIELD"):
            raise InputError(
                "Both SEGMENTS and SEGMENT_FIELD are set. Give the segments as polygons or as a field, not both."
            )
        if inputs.given("SEGMENTS"):
            return cls(segments_of(inputs.overlaps("SEGMENTS")))
        return cls(inputs.groups("SEGMENT_FIELD")) if inputs.given("SEGMENT_FIELD") else None

    def usable(self, units: Units) -> Mask:
        return mask_of(np.concatenate(list(self.members.values())), len(units.cost))

    def handlers(self, problem: Problem) -> list[Copies]:
        return [Copies(np.zeros((0, 2), np.int64))]  # units get their copies when the network is made

    def in_set_cover(self, problem: Problem) -> SearchArea:
        return SearchArea(self.usable(problem.units))

    def describe(self, inputs: Inputs) -> str:
        return tr("That applies within each segment of the map.")

    def log_notes(self, problem: Problem, inputs: Inputs) -> None:
        if (outside := ~self.usable(problem.units) & ~inputs.shapes.empty).any():
            inputs.run.warn(
                "In no segment, and so never selected: {units}.", units=named_units(problem.units.names(outside))
            )


@dataclass(eq=False)
class Copies(TiesNodes, AddsRows, Repairs):
    together: Indices = field()  # a unit's first node, and a copy
    holds_on_whole_islands = holds_with_more_land = True
    reductions = USUAL  # but not at the copies, which another segment may need

    def holds(self, selection: Selection) -> bool:
        first, copy = selection.chosen[self.together].T
        return bool((first == copy).all())

    def remap(self, to: Renumbering) -> Copies:
        pairs = to.node_of[self.together] if to.unit_of is None else np.c_[to.node_of[to.unit_of], : to.count]
        return Copies(pairs[pairs[:, 0] != pairs[:, 1]])

    def rows(self, tree: Tree) -> Iterator[Rows]:
        yield tree.x[self.together[:, 0]] == tree.x[self.together[:, 1]]

    def repair(self, grower: Grower) -> bool:
        grower.chosen[self.together[grower.chosen[self.together].any(axis=1)].ravel()] = True
        return True
