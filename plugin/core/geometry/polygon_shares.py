"""How much of each unit other polygons cover: for search areas, segments and drawn reserves."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from shapely.ops import unary_union

from ..arrays import Indices, Mask, Matrix, Values, mask_of, matrix, row_of_entries
from ..errors import InputError
from ..tolerances import COORDINATE_TOLERANCE, TIE_DECIMALS
from .overlay import Overlay
from .shapes import read_shapes

SLIVER = 1e-3  # of a unit's width; borders that were drawn or projected a little apart leave no more


class NoOverlapError(InputError):
    pass


class Covering:
    """A planner's polygons, laid over the units. `label` names them in messages."""

    def __init__(self, overlay: Overlay, polygons: Sequence[tuple[str, bytes | None]], label: str) -> None:
        self.units, self.label, self.overlay = overlay.units, label, overlay
        self.names = [name for name, _ in polygons]
        self.covers = read_shapes([wkb for _, wkb in polygons], self.units.ruler, overlay.heartbeat)
        self.polygons = [self.covers.polygon(part) for part in range(len(self.covers.part_unit))]

    def shares(self) -> Matrix:
        """Covers by units: the share of the unit's area under the cover. Slivers count as none."""
        return self._shares(zip(self.covers.part_unit.tolist(), self.polygons), self.covers.unit_count)

    def overlapped(self) -> Mask:
        """The units that any of the polygons reaches."""
        return self.shares().getnnz(axis=0) > 0

    def together(self) -> Values:
        """The share of each unit that the polygons cover between them."""
        return self._shares([(0, unary_union(self.polygons))], 1).toarray()[0]

    def same_units(self, shares: Matrix) -> Mask | None:
        """The units that the polygons are copies of, as a result's are; None unless each is a copy of just one.

        Where units overlap, a rule on cover would take in their neighbours too.
        """
        cover, unit, units = row_of_entries(shares), shares.indices, self.units
        own, other = units.map_areas, self.covers.map_areas
        is_copy = (shares.data > 1 - SLIVER) & (own[unit] > other[cover] * (1 - SLIVER))
        are_copies = (np.bincount(cover[is_copy], minlength=len(other)) == 1).all()
        return mask_of(unit[is_copy], units.unit_count) if are_copies else None

    def _shares(self, polygons: Iterable[tuple[int, Any]], count: int) -> Matrix:
        units, entries = self.units, []
        for cover, polygon in polygons:
            whole, pieces = self.overlay.covered(polygon, SLIVER)
            entries += [(cover, part, units.part_areas[part]) for part in whole.tolist()]
            entries += [(cover, part, piece.area) for part, piece in pieces]
        if self.names and self.covers.empty.all():
            raise NoOverlapError(
                "{parameter} has no polygons here. Points and lines are not read.", parameter=self.label
            )
        if not entries:
            raise NoOverlapError(
                "{parameter} overlaps no planning unit. Check that it is the right layer, with the right CRS.",
                parameter=self.label,
            )
        rows, parts, areas = np.reshape(entries, (-1, 3)).T
        unit = units.part_unit[parts.astype(int)]
        return matrix(areas / units.map_areas[unit], rows, unit, (count, units.unit_count))


def segments_of(covering: Covering) -> dict[str, Indices]:
    """The units of each segment.

    A unit is in each segment that covers half of it; failing that, in the one that covers most.

    A unit that a border cuts exactly in half is in the first of the two only, unless they overlap there.
    """
    shares = covering.shares()
    segment, unit = row_of_entries(shares), shares.indices
    order = np.lexsort((segment, -shares.data.round(TIE_DECIMALS), unit))
    member = shares.data > 0.5 + COORDINATE_TOLERANCE
    member[order[np.unique(unit[order], return_index=True)[1]]] = True
    names = covering.names if len(set(covering.names)) == len(covering.names) else range(len(covering.names))
    return {str(name): np.sort(unit[member & (segment == number)]) for number, name in enumerate(names)}


def segments_by_value(values: list[str], title: str) -> dict[str, Indices]:
    """The units that have each value. Those with an empty value are in no segment."""
    names, label = np.unique(np.array(values, str), return_inverse=True)
    if not any(names):
        raise InputError("{option}: the field is empty for every unit. Choose another.", option=title)
    return {str(name): np.flatnonzero(label == number) for number, name in enumerate(names) if name}
