"""The usable map, with each area (a linked group of existing or locked-in units) as one vertex."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Indices, Mask, Matrix, Values, matrix, pair_keys, pieces_of, row_lists
from ..tolerances import TINY


@dataclass(eq=False)
class AreaGraph:
    """The areas are the first vertices."""

    area_count: int
    vertex_of: Indices  # of each unit; -1 if it may not be used
    graph: Matrix  # the length of the shortest step between two vertices

    @classmethod
    def of(cls, in_area: Mask, usable: Mask, edges: Indices, lengths: Values | None = None) -> AreaGraph:
        count, vertex_of = pieces_of(in_area, edges)
        others = np.flatnonzero(usable & ~in_area)
        vertex_of[others] = count + np.arange(len(others))
        ends, lengths = np.sort(vertex_of[edges], axis=1), np.ones(len(edges)) if lengths is None else lengths
        order = np.argsort(lengths, kind="stable")
        order = order[(ends[order, 0] >= 0) & (ends[order, 0] != ends[order, 1])]
        kept = order[np.unique(pair_keys(ends[order]), return_index=True)[1]]
        half = matrix(lengths[kept] + TINY, ends[kept, 0], ends[kept, 1], (count + len(others),) * 2)
        return cls(int(count), vertex_of, (half + half.T).tocsr())

    @property
    def size(self) -> int:
        return int(self.graph.shape[0])

    @cached_property
    def unit(self) -> Indices:
        """The first unit of each vertex."""
        vertices, first = np.unique(self.vertex_of, return_index=True)
        return first[vertices >= 0]

    @cached_property
    def edges(self) -> Indices:
        both_ways = np.transpose(self.graph.nonzero())
        return both_ways[both_ways[:, 0] < both_ways[:, 1]]

    @cached_property
    def neighbours(self) -> list[list[int]]:
        return row_lists(self.graph, self.graph.indices)

    @cached_property
    def steps(self) -> list[list[tuple[int, float]]]:
        """Each vertex's neighbours, with the length of the step."""
        return [list(zip(*own)) for own in zip(self.neighbours, row_lists(self.graph, self.graph.data))]

    def within(self, present: Mask) -> Matrix:
        """The graph on these vertices and the areas, which keep their numbers."""
        kept = np.flatnonzero(present | (np.arange(self.size) < self.area_count))
        return self.graph[kept][:, kept]

    def __getstate__(self) -> dict[str, object]:
        """The lists are quicker to make again than to send to a worker."""
        return {"area_count": self.area_count, "vertex_of": self.vertex_of, "graph": self.graph}
