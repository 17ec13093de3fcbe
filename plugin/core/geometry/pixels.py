"""Very many small units as runs of pixels, which are far quicker to draw."""

from __future__ import annotations

import numpy as np

from ..arrays import Indices, Mask, Values, matrix
from .shapes import Shapes


def pixel_spans(corners: Values, size: int) -> tuple[Indices, Indices]:
    """The first pixel of each box, and the one past its last. A box has two corners, and at least one pixel."""
    first = np.floor(corners.min(axis=1).clip(0, size - 1) + 0.5).astype(int)
    return first, np.maximum(np.round(corners.max(axis=1).clip(0, size)).astype(int), first + 1)


def covered_runs(first: Indices, end: Indices, size: int) -> Indices:
    """The row, first column and end column of each run of pixels that some spans cover."""
    (left, top), (right, bottom) = first.T, end.T
    signs = np.repeat([1, -1, -1, 1], len(first))
    changes = matrix(signs, np.r_[top, top, bottom, bottom], np.r_[left, right, left, right], (size + 2,) * 2)
    covered = changes.toarray().cumsum(axis=0).cumsum(axis=1) > 0
    return np.argwhere(np.diff(covered, axis=1, prepend=False)).reshape(-1, 4)[:, [0, 1, 3]]


def sketch(shapes: Shapes, units: Mask, size: int) -> Values:
    """Rectangles that show where some units lie in their layer, with `size` pixels along the longer side. As rings."""
    parts = units[shapes.part_unit]
    corners = (shapes.part_boxes[parts] - shapes.turns[parts, None] * [1, 0, 1, 0]).reshape(-1, 2, 2)
    low = corners.min(axis=(0, 1))
    side = (corners.max(axis=(0, 1)) - low).max() / size
    row, start, end = covered_runs(*pixel_spans((corners - low) / side, size), size).T
    rings = np.array([[start, row], [end, row], [end, row + 1], [start, row + 1], [start, row]])
    return np.ascontiguousarray(low + side * rings.transpose(2, 0, 1))
