"""How much of each unit other polygons cover: for search areas, segments and drawn reserves."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from shapely.prepared import prep

from ..arrays import Array, Matrix, matrix, row_of_entries, with_data
from .boxes import meeting_boxes
from .shapes import Shapes

SLIVER = 1e-3  # a smaller share of a unit comes from borders that were drawn or projected a little apart


def covered_shares(units: Shapes, covers: Shapes, pulse: Callable[[], None]) -> Matrix:
    """Covers by units: the share of the unit's area under the cover. Slivers count as none."""
    pairs = np.concatenate(
        [np.zeros((0, 2), int), *(np.c_[i, j] for i, j in meeting_boxes(covers.part_boxes, units.part_boxes))]
    )
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    areas, last = np.zeros(len(pairs)), -1
    for row, (cover_part, unit_part) in enumerate(pairs.tolist()):
        pulse()
        if cover_part != last:
            last, cover = cover_part, covers.polygon(cover_part)
            prepared = prep(cover)
        polygon = units.polygon(unit_part)
        if prepared.intersects(polygon):
            areas[row] = polygon.area if prepared.contains_properly(polygon) else cover.intersection(polygon).area
    unit = units.part_unit[pairs[:, 1]]
    shares = matrix(
        areas / np.bincount(units.part_unit, units.part_areas, units.unit_count)[unit],
        covers.part_unit[pairs[:, 0]],
        unit,
        (covers.unit_count, units.unit_count),
    )
    return with_data(shares, np.where(shares.data > SLIVER, shares.data, 0))


def segments_of(shares: Matrix, names: list[str]) -> dict[str, Array]:
    """A unit is in each segment that covers half of it; failing that, in the one that covers most.

    A unit that a border cuts exactly in half is in the first of the two only, unless they overlap there.
    """
    segment, unit = row_of_entries(shares), shares.indices
    order = np.lexsort((segment, -shares.data.round(9), unit))
    member = shares.data > 0.5 + 1e-9
    member[order[np.unique(unit[order], return_index=True)[1]]] = True
    return {name: np.sort(unit[member & (segment == number)]) for number, name in enumerate(names)}


def segments_by_value(values: list[str]) -> dict[str, Array]:
    """Units with an empty value are in no segment."""
    names, label = np.unique(np.array(values, str), return_inverse=True)
    return {str(name): np.flatnonzero(label == number) for number, name in enumerate(names) if name}
