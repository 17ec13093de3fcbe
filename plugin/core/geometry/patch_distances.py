"""The distances between every two patches: between their edges, or between their centres."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from shapely.geometry import MultiPolygon, Point

from ..arrays import Indices, Values
from .crossings import gaps_between
from .shapes import Shapes, read_shapes

SIMPLIFIED = 5e-4  # of the dispersal distance, by which an outline may move; it changes a probability by under 0.07 %
EXACT_WITHIN = 8  # dispersal distances; beyond that a move has a chance under 0.4 %, and boxes stand for the patches


def between_centres(shapes: Shapes, heartbeat: Callable[[], None]) -> Values:
    """A patch's centre is its centroid; or, where that lies outside it, a point on it."""
    centres = shapes.centroids.copy()
    for unit, parts in enumerate(
        np.split(np.arange(len(shapes.part_unit)), np.flatnonzero(np.diff(shapes.part_unit)) + 1)
    ):
        heartbeat()
        polygon = MultiPolygon([shapes.polygon(part) for part in parts])
        if not polygon.intersects(Point(centres[unit])):
            centres[unit] = polygon.representative_point().coords[0]
    return np.array([shapes.ruler.between(np.broadcast_to(centre, centres.shape), centres) for centre in centres])


def between_edges(shapes: Shapes, patch: Indices, dispersal: float, heartbeat: Callable[[], None]) -> Values:
    """`patch` numbers the units, which are not empty."""
    count, tolerance = int(patch.max()) + 1, SIMPLIFIED * dispersal / shapes.ruler.scale(np.zeros(1)).max()
    outlines = []
    for part in range(len(shapes.part_unit)):
        heartbeat()
        outlines.append(shapes.polygon(part).simplify(tolerance).wkb)
    simple = read_shapes(outlines, shapes.ruler, heartbeat)
    owner, boxes, found = patch[shapes.part_unit[simple.part_unit]], simple.part_boxes, np.full((count, count), np.inf)
    near = [np.zeros((0, 3))]
    for part, box in enumerate(boxes):
        heartbeat()
        others = np.flatnonzero(owner > owner[part])
        theirs = np.clip((box[:2] + box[2:]) / 2, boxes[others, :2], boxes[others, 2:])
        gaps = shapes.ruler.between(np.clip(theirs, box[:2], box[2:]), theirs)
        is_far = gaps > EXACT_WITHIN * dispersal
        np.minimum.at(found[owner[part]], owner[others[is_far]], gaps[is_far])
        near.append(np.c_[np.full(len(others), part), others, gaps][~is_far])
    pairs, bounds = np.concatenate(near)[:, :2].astype(np.int64), np.concatenate(near)[:, 2]
    # First each two patches' nearest boxes; then only the other parts that could still be nearer.
    order = np.argsort(bounds, kind="stable")
    is_first = np.isin(np.arange(len(pairs)), order[np.unique(owner[pairs[order]], axis=0, return_index=True)[1]])
    for is_due in (is_first, ~is_first):
        own = pairs[is_due & (bounds < found[tuple(owner[pairs].T)])]
        np.minimum.at(found, tuple(owner[own].T), gaps_between(simple, own, heartbeat))
    np.fill_diagonal(found, 0)
    return np.minimum(found, found.T)
