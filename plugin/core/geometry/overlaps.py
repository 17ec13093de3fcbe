"""Parts that overlap by more than the tolerance. Only doubtful pairs go to the slow exact overlay."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from ..arrays import Indices, Mask, Values, merge_edges
from .borders import Sides
from .boxes import enclosing, meeting_boxes
from .crowding import check_pairs
from .shapes import Shapes
from .wkb import VECTORISED

WIDE_SHARE = 0.01  # of the smaller part's area
PAIRS_AT_ONCE = 100  # between two looks at the Cancel button


def overlaps(
    shapes: Shapes, loose: Sides, stacked: Indices, tolerance: float, heartbeat: Callable[[], None]
) -> tuple[Indices, Values, Mask]:
    """Pairs of overlapping parts, the border length that each overlap stands for, and which are wide.

    In a clean tiling every side faces another, so any overlap shows as a loose side
    inside another part's box, or as two parts stacked on one line.
    """
    pad = tolerance / shapes.part_scales
    inner = shapes.part_boxes + np.c_[pad, -pad]
    solid = np.flatnonzero((inner[:, 2:] > inner[:, :2]).all(axis=1))
    owners, starts = np.unique(loose.part, return_index=True)
    spans = enclosing(loose.boxes(), starts)
    doubtful = [stacked, *(np.c_[owners[i], solid[j]] for i, j in meeting_boxes(spans, inner[solid]))]
    found = _measure(shapes, np.concatenate(doubtful), heartbeat)
    if found[2].any():  # two tilings may lie on top of each other, with no loose side inside
        doubtful += [np.c_[solid[i], solid[j]] for i, j in meeting_boxes(inner[solid])]
        found = _measure(shapes, np.concatenate(doubtful), heartbeat)
    return found


def _measure(shapes: Shapes, pairs: Indices, heartbeat: Callable[[], None]) -> tuple[Indices, Values, Mask]:
    pairs = merge_edges(pairs, np.zeros(len(pairs)))[0]
    pairs = pairs[shapes.part_unit[pairs[:, 0]] != shapes.part_unit[pairs[:, 1]]]
    polygons = np.empty(len(shapes.part_unit), object)
    area, length, overlapping = np.zeros(len(pairs)), np.zeros(len(pairs)), 0
    for first in range(0, len(pairs), PAIRS_AT_ONCE):
        heartbeat()
        rows = slice(first, first + PAIRS_AT_ONCE)
        for part in np.unique(pairs[rows]):
            if polygons[part] is None:
                polygons[part] = shapes.polygon(part)
        a, b = polygons[pairs[rows, 0]], polygons[pairs[rows, 1]]
        check_pairs(shapes, overlapping)
        if VECTORISED:
            common = shapely.intersection(a, b)
            area[rows], length[rows] = shapely.area(common), shapely.length(common) / 2
        else:
            common = [one.intersection(other) for one, other in zip(a, b)]
            area[rows], length[rows] = [c.area for c in common], [c.length / 2 for c in common]
        overlapping += int(np.count_nonzero(area[rows]))
    wide = area > WIDE_SHARE * shapes.part_areas[pairs].min(axis=1)
    border = area > 0
    metres = length * np.sqrt(shapes.part_scales[pairs[:, 0]].prod(axis=1))
    return pairs[border], metres[border], wide[border]
