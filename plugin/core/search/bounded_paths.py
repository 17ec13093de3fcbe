"""A cheap path that is no longer than a limit, by Lagrangian relaxation (LARAC; Jüttner et al. 2001)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..arrays import Indices, Matrix, Values, row_of_entries, with_data
from ..tolerances import NEGLIGIBLE, TINY

MAX_STEPS = 8  # of the multiplier


class _Path(NamedTuple):
    vertices: Indices
    cost: float
    length: float


@dataclass
class BoundedPaths:
    vertices: Indices  # those that such a path could use
    graph: Matrix  # the lengths of the arcs that it could use, between those
    start: int
    end: int
    limit: float

    @classmethod
    def of(cls, graph: Matrix, ends: Indices, distances: Values, limit: float) -> BoundedPaths:
        """`distances` are from each of the two ends."""
        vertices = np.flatnonzero(distances.sum(axis=0) <= limit)
        own, (behind, ahead) = graph[vertices][:, vertices].sorted_indices(), distances[:, vertices]
        is_usable = behind[row_of_entries(own)] + own.data + ahead[own.indices] <= limit
        start, end = np.searchsorted(vertices, ends).tolist()
        return cls(vertices, with_data(own, own.data * is_usable), start, end, limit)

    def cheapest(self, prices: Values) -> Indices | None:
        """The vertices of a path within the limit, if there is one. A vertex at an infinite price is barred."""
        prices, weighted = prices[self.vertices], self.graph.copy()
        arc_prices = prices[self.graph.indices]
        keys = row_of_entries(self.graph).astype(np.int64) * len(prices) + self.graph.indices

        def best(weights: Values) -> _Path | None:
            weighted.data = weights + TINY
            distance, before = dijkstra(weighted, indices=self.start, return_predecessors=True)
            if not np.isfinite(distance[self.end]):
                return None
            path, previous = [self.end], before.data
            while path[-1] != self.start:
                path.append(previous[path[-1]])
            own = np.array(path, np.int64)
            arcs = np.searchsorted(keys, own[1:] * len(prices) + own[:-1])
            return _Path(own, float(prices[own].sum()), float(self.graph.data[arcs].sum()))

        smallest = prices[prices > 0].min(initial=1)
        cheap = best(arc_prices + NEGLIGIBLE * smallest / self.limit * self.graph.data)
        if cheap is None or cheap.length <= self.limit:
            return None if cheap is None else self.vertices[cheap.vertices]
        short = best(np.where(np.isfinite(arc_prices), self.graph.data, np.inf))
        if short is None or short.length > self.limit:
            return None
        for _ in range(MAX_STEPS):
            rate = max(short.cost - cheap.cost, 0) / (cheap.length - short.length)
            found = best(arc_prices + rate * self.graph.data)
            if found is None or found.cost + rate * found.length >= (1 - NEGLIGIBLE) * (
                short.cost + rate * short.length
            ):
                break
            cheap, short = (cheap, found) if found.length <= self.limit else (found, short)
        return self.vertices[short.vertices]
