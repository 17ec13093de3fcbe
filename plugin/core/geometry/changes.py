"""The land that two sets of polygons have in common, and that only one of them has."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from shapely.affinity import translate
from shapely.geometry import MultiPolygon, box
from shapely.ops import unary_union

from .globe import MAX_TURNS
from .polygon_shares import SLIVER
from .shapes import Shapes, read_shapes
from .wkb import made_valid, polygons_only

CHANGES = ("both", "added", "dropped")
WIDEST_SLIVER = 2.0  # metres; rounded coordinates, or two datums that are taken for one, put borders so far apart


def changes(first: Shapes, second: Shapes, heartbeat: Callable[[], None]) -> Shapes:
    """A unit for each of CHANGES, which may be empty. Slivers along borders that were drawn apart count as none."""
    west = _west_edge(first)
    before, after = (_land(shapes, west, heartbeat) for shapes in (first, second))
    width = min(SLIVER * first.typical_width, SLIVER * second.typical_width, WIDEST_SLIVER)
    width, wkbs = width / first.ruler.scale(np.zeros(1)).max(), []
    for make in (lambda: after & before, lambda: after - before, lambda: before - after):
        heartbeat()
        land = make()
        parts = [part for part in getattr(land, "geoms", [land]) if not _is_sliver(part, width, heartbeat)]
        wkbs.append(MultiPolygon(parts).wkb if parts else None)
    return read_shapes(wkbs, first.ruler, heartbeat)


def _is_sliver(part: Any, width: float, heartbeat: Callable[[], None]) -> bool:
    """Whether a part is narrow everywhere. A real parcel may be attached to a long sliver."""
    heartbeat()
    return not part.area or (part.area <= width * part.length / 2 and part.buffer(-width / 2, 2).is_empty)


def _west_edge(shapes: Shapes) -> float:
    """The west edge of a map that holds the polygons where their layer has them: the usual one, if possible."""
    boxes, period = shapes.part_boxes - shapes.turns[:, None], shapes.ruler.period
    return float(min(boxes[:, 0].min(), max(boxes[:, 2].max() - period, -period / 2)))


def _land(shapes: Shapes, west: float, heartbeat: Callable[[], None]) -> Any:
    """The polygons as one shape.

    On a map that repeats, it is cut and moved to lie within one turn of the globe from `west`.
    """
    heartbeat()
    parts, period = shapes.as_in_layer(np.arange(len(shapes.part_unit))), shapes.ruler.period
    polygons = map(parts.polygon, range(parts.unit_count))
    land = unary_union([part if part.is_valid else polygons_only(made_valid(part)) for part in polygons])
    if not period or land.is_empty or west <= land.bounds[0] <= land.bounds[2] <= west + period:
        return land
    frame = box(west, land.bounds[1], west + period, land.bounds[3])
    turns = period * np.arange(-MAX_TURNS, MAX_TURNS + 1)
    return unary_union([polygons_only(made_valid(translate(land, turn)) & frame) for turn in turns.tolist()])
