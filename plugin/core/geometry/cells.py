"""How much of each cell of a raster lies in each polygon, exactly. Coordinates count columns and rows.

A side that crosses a row adds its height to every cell on its right, and a side that crosses back takes it off again.
So a running sum along the row leaves just what is inside.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Indices, Matrix, Values, matrix, ranges, sums_by
from ..tolerances import COORDINATE_TOLERANCE
from .shapes import Shapes

SLIVER = 1e-3  # of the cell, or of the part if that is smaller; grids that should agree are no farther apart
CELLS_AT_ONCE = 2_000_000

Window = tuple[int, int, int, int]  # column, row, width and height


def cell_shares(
    shapes: Shapes, size: tuple[int, int], side: int, heartbeat: Callable[[], None]
) -> Iterator[tuple[Window, Matrix]]:
    """Square windows on a raster of that width and height, each with its matrix of parts by cells."""
    boxes = shapes.part_boxes
    low, high = (np.clip(ends, 0, size).astype(np.int64) for ends in (np.floor(boxes[:, :2]), np.ceil(boxes[:, 2:])))
    inside = np.flatnonzero((high > low).all(axis=1))
    if not len(inside):
        return
    first, last = low[inside].min(axis=0), high[inside].max(axis=0)
    for row in range(first[1], last[1], side):
        for column in range(first[0], last[0], side):
            corner = np.array([column, row])
            width, height = np.minimum(side, last - corner).tolist()
            own_low, own_high = np.maximum(low, corner), np.minimum(high, corner + side)
            parts = np.flatnonzero((own_high > own_low).all(axis=1))
            batch = (own_high - own_low)[parts].prod(axis=1).cumsum() // CELLS_AT_ONCE
            found = matrix(0, [], [], (len(boxes), width * height))
            for some in (parts[batch == number] for number in np.unique(batch)):
                heartbeat()
                part, x, y, share = _shares(shapes.take(some), own_low[some], own_high[some])
                found += matrix(share, some[part], (y - row) * width + x - column, found.shape)
            if found.nnz:
                yield (column, row, width, height), found


def _shares(shapes: Shapes, low: Indices, high: Indices) -> tuple[Indices, Indices, Indices, Values]:
    """Part, column, row and share, for the cells in each part's own box."""
    at = np.flatnonzero(np.diff(shapes.point_ring) == 0)
    ring = shapes.point_ring[at]
    part, sign = shapes.ring_part[ring], -(np.sign(shapes.ring_areas) * shapes.ring_signs)[ring]
    start, step = shapes.xy[at] - low[part], shapes.xy[at + 1] - shapes.xy[at]
    size = high - low
    side, begin, end = _cut_at_grid_lines(start, step, size[part])
    part = part[side]
    x, y = (start[side] + step[side] * ((begin + end) / 2)[:, None]).T
    rise = sign[side] * step[side, 1] * (end - begin)
    kept = (y >= 0) & (y < size[part, 1])
    part, x, y, rise = part[kept], np.clip(x, 0, size[part, 0])[kept], y[kept], rise[kept]

    widths = size[:, 0] + 2  # the spare cells take what lies beyond the box, so that every row sums to zero
    offsets = np.r_[0, (widths * size[:, 1]).cumsum()]
    cell, within = offsets[part] + y.astype(np.int64) * widths[part] + x.astype(np.int64), x % 1
    share = sums_by(np.r_[cell, cell + 1], np.r_[rise * (1 - within), rise * within], offsets[-1]).cumsum()
    cell = np.flatnonzero(share > np.repeat(SLIVER * np.minimum(shapes.part_areas, 1), np.diff(offsets)))
    part = np.searchsorted(offsets, cell, side="right") - 1
    row, column = np.divmod(cell - offsets[part], widths[part])
    share, real = np.where(share[cell] > 1 - COORDINATE_TOLERANCE, 1, share[cell]), column < size[part, 0]
    return part[real], (low[part, 0] + column)[real], (low[part, 1] + row)[real], share[real]


def _cut_at_grid_lines(start: Values, step: Values, size: Indices) -> tuple[Indices, Values, Values]:
    """Stretches that each lie in one cell, or outside the box: their side, and from and to how far along it."""
    every = np.arange(len(start))
    sides, along = [every, every], [np.zeros(len(start)), np.ones(len(start))]
    first = np.maximum(np.floor(np.minimum(start, start + step)) + 1, 0).astype(np.int64)
    counts = np.maximum(np.minimum(np.ceil(np.maximum(start, start + step)), size + 1) - first, 0).astype(np.int64)
    for axis in (0, 1):
        side = every.repeat(counts[:, axis])
        sides.append(side)
        along.append((ranges(first[:, axis], counts[:, axis]) - start[side, axis]) / step[side, axis])
    side, place = np.concatenate(sides), np.concatenate(along)
    order = np.lexsort((place, side))
    side, place = side[order], place[order]
    same = side[1:] == side[:-1]
    return side[1:][same], place[:-1][same], place[1:][same]
