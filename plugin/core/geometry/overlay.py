"""Which units a polygon covers, wholly or in part; and which one a point lies in."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely.geometry
from shapely.affinity import translate
from shapely.ops import unary_union
from shapely.prepared import prep

from ..arrays import Indices, Values, sums_by
from ..tolerances import ROUNDING
from .boxes import meeting_boxes
from .globe import JUMP, MAX_TURNS
from .projection import Projection
from .shapes import Shapes
from .wkb import made_valid, polygons_only

PARTS_IN_A_TILE = 24  # a tile with more is split
MARGIN = 0.001  # of the frame's size


@dataclass(frozen=True)
class Frame:
    """The part of a map that matters."""

    box: tuple[float, ...]  # west, south, east and north
    period: float

    @classmethod
    def around(cls, shapes: Shapes) -> Frame:
        low, high = (shapes.xy.min(axis=0), shapes.xy.max(axis=0)) if len(shapes.xy) else np.zeros((2, 2))
        margin = MARGIN * (high - low)
        return cls(tuple(np.r_[low - margin, high + margin].tolist()), shapes.ruler.period)

    @property
    def band(self) -> tuple[float, ...]:
        """A box that holds every repeat of it."""
        west, south, east, north = self.box
        return west - MAX_TURNS * self.period, south, east + MAX_TURNS * self.period, north

    def turns_of(self, box: Sequence[float]) -> list[float]:
        """Each move east that brings a box into the frame."""
        west, south, east, north = self.box
        turns = sorted({self.period * turn for turn in range(-MAX_TURNS, MAX_TURNS + 1)})
        is_level = box[1] < north and box[3] > south
        return [turn for turn in turns if is_level and box[0] + turn < east and box[2] + turn > west]

    def may_meet(self, box: Sequence[float]) -> bool:
        """Whether a polygon with this box may reach into the frame.

        An outline that jumps the map's edge lies outside its own box.
        """
        return bool(self.turns_of(box)) or 0 < JUMP * self.period < box[2] - box[0]


class Overlay:
    """The units, laid on another layer's map. `projection` leads there; None where the CRS is the same.

    It cuts each polygon into tiles, so that a detailed range is never compared whole with a unit.
    """

    def __init__(self, units: Shapes, heartbeat: Callable[[], None], projection: Projection | None = None) -> None:
        self.heartbeat, self.is_carried = heartbeat, projection is not None
        self.units = units if projection is None else projection.shapes(units, heartbeat)
        self.frame = Frame.around(self.units)
        self._polygons: dict[int, Any] = {}

    def polygon(self, part: int) -> Any:
        if part not in self._polygons:
            polygon = self.units.polygon(part)
            self._polygons[part] = polygons_only(made_valid(polygon)) if self.is_carried else polygon
        return self._polygons[part]

    def beside(self, cover: Any) -> Any:
        """A polygon, repeated wherever the map repeats it within the frame."""
        turns = [] if cover.is_empty else self.frame.turns_of(cover.bounds)
        if turns == [0]:
            return cover
        frame = shapely.geometry.box(*self.frame.box)
        return unary_union([translate(polygons_only(cover & translate(frame, -turn)), turn) for turn in turns])

    def covered(self, cover: Any, sliver: float) -> tuple[Indices, list[tuple[int, Any]]]:
        """The parts that it covers wholly; and the others that it reaches, each with the piece in common.

        A piece that stays within `sliver` of the part's width from its border is only a touch.
        """
        whole: list[int] = []
        pieces = []
        for part, piece in self._within(self.beside(cover), np.arange(len(self.units.part_unit))):
            if piece is None:
                whole.append(part)
                continue
            area = self.units.part_areas[part]
            if piece.area > 8 * sliver * area or (
                piece.area > 0 and piece.intersection(self.polygon(part).buffer(-sliver * np.sqrt(area))).area > 0
            ):
                pieces.append((part, piece))
        return np.array(whole, int), pieces

    def shares(self, cover: Any, sliver: float) -> Values:
        """How much of each unit it covers, on this map."""
        units, (whole, pieces) = self.units, self.covered(cover, sliver)
        owners = units.part_unit[np.array([*whole, *(part for part, _ in pieces)], int)]
        areas = np.r_[units.part_areas[whole], [piece.area for _, piece in pieces]]
        return sums_by(owners, areas / units.map_areas[owners], units.unit_count)

    def _within(self, cover: Any, parts: Indices) -> Iterator[tuple[int, Any]]:
        self.heartbeat()
        if cover.is_empty:
            return
        boxes, bounds = self.units.part_boxes[parts], cover.bounds
        meets = (boxes[:, :2] < bounds[2:]).all(axis=1) & (boxes[:, 2:] > bounds[:2]).all(axis=1)
        parts, boxes = parts[meets], boxes[meets]
        if not len(parts):
            return
        low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        tile = shapely.geometry.box(*low, *high)
        cover = polygons_only(cover.intersection(tile))
        if cover.area >= tile.area * (1 - 10 * ROUNDING):
            yield from ((part, None) for part in parts.tolist())
        elif len(parts) > PARTS_IN_A_TILE:
            order = np.argsort(boxes[:, int(np.argmax(high - low))], kind="stable")
            for half in np.array_split(parts[order], 2):
                yield from self._within(cover, half)
        elif not cover.is_empty:
            prepared = prep(cover)
            for part in parts.tolist():
                polygon = self.polygon(part)
                if prepared.intersects(polygon):
                    yield part, None if prepared.contains_properly(polygon) else cover.intersection(polygon)


def units_at(shapes: Shapes, points: Values, heartbeat: Callable[[], None]) -> Indices:
    """The unit under each point. A point on a border counts once, in the first of its units."""
    unit = np.full(len(points), shapes.unit_count)
    placed = np.flatnonzero(np.isfinite(points).all(axis=1))
    prepared: dict[int, Any] = {}
    for parts, rows in meeting_boxes(shapes.part_boxes, np.tile(points[placed], 2)):
        for part, row in zip(parts.tolist(), placed[rows].tolist()):
            heartbeat()
            if part not in prepared:
                prepared[part] = prep(shapes.polygon(part))
            if shapes.part_unit[part] < unit[row] and prepared[part].intersects(shapely.geometry.Point(*points[row])):
                unit[row] = shapes.part_unit[part]
    return np.where(unit < shapes.unit_count, unit, -1)
