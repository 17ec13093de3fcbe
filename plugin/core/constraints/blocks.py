"""Finds the pinch points that usable land could bypass, and the parts of a reserve that hang on them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Mask, pieces_of
from ..metrics.areas import AreaGraph
from ..metrics.pinch_points import pinch_points


class Branch(NamedTuple):
    """A subtree of a depth-first search, which hangs on its parent alone."""

    parent: int
    first: int  # its vertices' places in the order of the search
    last: int


class Side(NamedTuple):
    """One of the parts into which the loss of a pinch point splits its piece."""

    pinch: int
    neighbour: int  # of the pinch point, in this part
    spans: list[tuple[int, int]]  # of the order of the search


@dataclass
class DepthFirstSearch:
    order: list[int] = field(default_factory=list)
    branches: list[Branch] = field(default_factory=list)
    above: dict[int, tuple[int, int, int]] = field(default_factory=dict)  # by a branch's parent: its own, and its piece

    @classmethod
    def of(cls, members: set[int], neighbours: list[list[int]], roots: Iterable[int]) -> DepthFirstSearch:
        """Tarjan's search for articulation points, through the pieces of these roots."""
        found, place, low = cls(), dict[int, int](), dict[int, int]()
        order, branches = found.order, found.branches
        for root in roots:
            if root in place:
                continue
            first, stack, parents = len(order), [(root, iter(neighbours[root]))], {}
            place[root] = low[root] = first
            order.append(root)
            while stack:
                vertex, rest = stack[-1]
                for other in rest:
                    if other in place:
                        if place[other] < low[vertex]:
                            low[vertex] = place[other]
                    elif other in members:
                        place[other] = low[other] = len(order)
                        order.append(other)
                        stack.append((other, iter(neighbours[other])))
                        break
                else:
                    stack.pop()
                    if stack and low[vertex] >= place[parent := stack[-1][0]]:
                        branches.append(Branch(parent, place[vertex], len(order)))
                        parents[parent] = stack[-2][0] if len(stack) > 1 else -1
                    elif stack and low[vertex] < low[parent]:
                        low[parent] = low[vertex]
            found.above.update({vertex: (parent, first, len(order)) for vertex, parent in parents.items()})
        return found

    def vertices(self, side: Side) -> list[int]:
        return [vertex for first, last in side.spans for vertex in self.order[first:last] if vertex != side.pinch]


@dataclass(eq=False)
class Blocks:
    """The areas here are the existing reserves, which cannot be lost."""

    areas: AreaGraph
    _parts: dict[int, dict[int, int]] = field(default_factory=dict)

    @cached_property
    def may_part(self) -> Mask:
        """The vertices that may be a reserve's only link: existing reserves, and the necks of the usable map."""
        areas = self.areas
        necks = pinch_points(np.ones(areas.size, bool), areas.edges, np.zeros(areas.size)).where
        return necks | (np.arange(areas.size) < areas.area_count)

    def part_of(self, vertex: int, neighbour: int) -> int:
        """A label that two neighbours share if usable land joins them without the vertex."""
        if not self.may_part[vertex]:
            return 0
        if vertex not in self._parts:
            part = pieces_of(np.arange(self.areas.size) != vertex, self.areas.edges)[1]
            self._parts[vertex] = {other: int(part[other]) for other in self.areas.neighbours[vertex]}
        return self._parts[vertex][neighbour]

    def sides(self, search: DepthFirstSearch) -> Iterator[list[Side]]:
        """Each group of two or more sides of one pinch point that usable land could join."""
        hanging: dict[int, list[Branch]] = {}
        for branch in search.branches:
            if branch.parent >= self.areas.area_count:
                hanging.setdefault(branch.parent, []).append(branch)
        for pinch, branches in hanging.items():
            sides = [Side(pinch, search.order[one.first], [(one.first, one.last)]) for one in branches]
            parent, first, last = search.above[pinch]
            if parent >= 0:
                bounds = [first, *(end for one in branches for end in (one.first, one.last)), last]
                sides.append(Side(pinch, parent, list(zip(bounds[::2], bounds[1::2]))))
            groups: dict[int, list[Side]] = {}
            for side in sides if len(sides) > 1 else ():
                groups.setdefault(self.part_of(pinch, side.neighbour), []).append(side)
            yield from (group for group in groups.values() if len(group) > 1)
