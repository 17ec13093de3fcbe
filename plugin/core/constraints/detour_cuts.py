"""Separation of length-bounded vertex cuts.

Vertices are opened one by one, unless that would complete a route within the limit. The open ones then hold no such
route, so every such route passes through one that was left closed. That holds in any order. With the most strongly
selected first and the dearest last, the closed ones are little selected, and dear to add.
"""

from __future__ import annotations

import heapq

import numpy as np

from ..arrays import Indices, Values

Steps = list[list[tuple[int, float]]]


def blocking_set(
    steps: Steps, ends: Indices, distances: Values, limit: float, order: Indices, values: Values, maximum: float
) -> Indices | None:
    """Vertices of which every route within the limit has one; None if their values would sum to `maximum` or more.

    `order` holds every vertex that such a route could use. `distances` are from the two ends, over all vertices.
    """
    start, end = ends.tolist()
    is_open, closed = {start, end}, []
    sides = ({start: 0.0}, distances[1].data), ({end: 0.0}, distances[0].data)
    (from_start, _), (from_end, _) = sides
    for vertex in order.tolist():
        if vertex in is_open:
            continue
        there = back = np.inf
        for other, step in steps[vertex]:
            if other in from_start and from_start[other] + step < there:
                there = from_start[other] + step
            if other in from_end and from_end[other] + step < back:
                back = from_end[other] + step
        if there + back <= limit:
            closed.append(vertex)
            if (maximum := maximum - values[vertex]) <= 0:
                return None
            continue
        is_open.add(vertex)
        for (labels, ahead), length in zip(sides, (there, back)):
            if length + ahead[vertex] <= limit:
                _spread(steps, is_open, labels, ahead, limit, vertex, length)
    return np.array(closed, int)


def _spread(
    steps: Steps,
    is_open: set[int],
    labels: dict[int, float],
    ahead: memoryview,
    limit: float,
    first: int,
    length: float,
) -> None:
    """Lower the distances through a vertex that has just opened. One too far for any route needs none."""
    labels[first], queue = length, [(length, first)]
    while queue:
        length, vertex = heapq.heappop(queue)
        if length <= labels[vertex]:
            for other, step in steps[vertex]:
                if (
                    other in is_open
                    and (new := length + step) + ahead[other] <= limit
                    and new < labels.get(other, np.inf)
                ):
                    labels[other] = new
                    heapq.heappush(queue, (new, other))
