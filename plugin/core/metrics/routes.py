"""The shortest routes between areas: through all usable land, and inside a reserve."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..arrays import Indices, Mask, Values, matrix
from ..errors import InputError
from ..model.graph import Graph
from ..model.terrain import Terrain
from ..tolerances import COORDINATE_TOLERANCE, ROUNDING, TINY
from .areas import AreaGraph

MAX_DISTANCES = 100_000_000  # from each area to each vertex; they take eight bytes each


class Route(NamedTuple):
    start: int  # areas, numbered from 1
    end: int
    units: Indices  # from the last unit of one area to the first of the other
    distance: float  # on the ground, outside the areas
    length: float  # the same, with the resistance
    shortest: float  # through all usable land

    @property
    def detour(self) -> float:
        """In percent."""
        return max(0.0, round(100 * (self.length / self.shortest - 1), 7)) if self.shortest > TINY**0.5 else 0.0


@dataclass(eq=False)
class AreaPairs:
    """The pairs of areas whose routes settle the worst detour."""

    areas: AreaGraph
    pairs: Indices
    rows: Indices  # of each pair's two areas, in `distances`
    distances: Values  # from some areas to every vertex, through all usable land

    @classmethod
    def of(
        cls, in_area: Mask, usable: Mask, graph: Graph, drawn: Indices | None = None, among: int | None = None
    ) -> AreaPairs:
        """All pairs that usable land can join, or those between the `drawn` units; or only `among` the largest areas.

        A pair is left out if one of its best routes passes through a third area. Its detour is then no more than the
        larger of the detours of the two halves.
        """
        areas = AreaGraph.of(in_area, usable, graph.edges, terrain_of(graph).lengths(graph.edges))
        if drawn is None:
            sizes = np.bincount(areas.vertex_of[in_area], minlength=areas.area_count)
            sources = np.sort(np.argsort(-sizes, kind="stable")[:among])
        else:
            sources = np.unique(areas.vertex_of[drawn])
        if len(sources) * areas.size > MAX_DISTANCES:
            raise InputError(
                "There are too many areas ({count:,}) to measure the routes between them on a layer of this size. "
                "Draw the pairs that matter (PAIRS), leave out the smallest reserves, or use larger units.",
                count=len(sources),
            )
        distances = dijkstra(areas.graph, indices=sources).reshape(len(sources), areas.size)
        between = distances[:, sources]
        if drawn is None:
            rows = np.argwhere(np.triu(np.isfinite(between) & ~_passes_a_third(between), 1))
        else:
            rows = np.unique(np.sort(np.searchsorted(sources, areas.vertex_of[drawn]), axis=1), axis=0)
            rows = rows[(rows[:, 0] != rows[:, 1]) & np.isfinite(between[rows[:, 0], rows[:, 1]])]
        return cls(areas, sources[rows], rows, distances)

    @property
    def shortest(self) -> Values:
        return self.distances[self.rows[:, 0], self.pairs[:, 1]]

    def inside(self, present: Mask) -> Values:
        """The length of each pair's shortest route on these vertices; infinite where there is none."""
        starts, row = np.unique(self.pairs[:, 0], return_inverse=True)
        return dijkstra(self.areas.within(present), indices=starts)[row, self.pairs[:, 1]] if len(row) else np.zeros(0)

    def routes(self, graph: Graph, reserve: Mask) -> list[Route]:
        """The shortest route inside the reserve for each pair that it joins."""
        terrain, vertex_of, count = terrain_of(graph), self.areas.vertex_of, self.areas.area_count
        area = np.where(vertex_of < count, vertex_of, -1)
        edges = graph.edges[(reserve | (area >= 0))[graph.edges].all(axis=1)]

        def is_outside(steps: Indices) -> Mask:
            return area[steps].min(axis=1) < 0

        # A trace of length within an area keeps the line there direct.
        lengths = np.where(is_outside(edges), terrain.lengths(edges), ROUNDING * terrain.distances(edges)) + TINY
        steps, found = matrix(lengths, edges[:, 0], edges[:, 1], (len(area),) * 2), []
        for start in np.unique(self.pairs[:, 0]).tolist():
            distance, before, _ = dijkstra(steps, False, np.flatnonzero(area == start), True, min_only=True)
            own = self.pairs[:, 0] == start
            for end, shortest in zip(self.pairs[own, 1].tolist(), self.shortest[own].tolist()):
                ends = np.flatnonzero(area == end)
                path = [int(ends[distance[ends].argmin()])]
                while before[path[-1]] >= 0:
                    path.append(int(before[path[-1]]))
                if len(path) > 1:
                    units = np.array(path[::-1])
                    units = units[: int(np.argmax(area[units] == end)) + 1]
                    moves = np.c_[units[:-1], units[1:]]
                    totals = (
                        float(measure(moves[is_outside(moves)]).sum())
                        for measure in (terrain.distances, terrain.lengths)
                    )
                    found.append(Route(start + 1, end + 1, units, next(totals), next(totals), shortest))
        return found


def _passes_a_third(between: Values) -> Mask:
    found = np.zeros(between.shape, bool)
    for third in between:
        halves = np.where(third > 0, third, np.inf)
        is_nearer = np.maximum(halves[:, None], halves) < between * (
            1 - COORDINATE_TOLERANCE
        )  # so no argument is circular
        found |= is_nearer & (halves[:, None] + halves <= between * (1 + ROUNDING))
    return found


def terrain_of(graph: Graph) -> Terrain:
    if graph.terrain is None:
        raise ValueError("routes need the graph's terrain")
    return graph.terrain
