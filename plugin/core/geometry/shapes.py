"""Polygons as flat coordinate arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import shapely.geometry
import shapely.ops

from ..arrays import Indices, Mask, Values, mask_of, ranges, sums_by
from .globe import JUMP, gathering_turns, jumps_the_edge, moved, onto_the_map, turns_toward, unwrapped
from .wkb import MULTIPOLYGON, POLYGON, load, multipolygon, parts_of, rings_in, tidy, validity

EARTH_RADIUS = 6_378_137.0  # WGS 84, in metres
EARTH_ECCENTRICITY_SQUARED = 0.00669437999014
CHUNK = 2000  # geometries between two chances to cancel


def is_undefined(crs_name: str) -> bool:
    """Whether a CRS only stands for "none".

    A GeoPackage stores "no CRS" as one of three stand-ins, and one of them claims to be in degrees.
    """
    return crs_name.lower() in ("undefined geographic srs", "undefined cartesian srs", "undefined srs")


@dataclass(frozen=True)
class Ruler:
    """Turns coordinate differences into metres; into layer units where the layer has no CRS."""

    metres_per_unit: float = 1.0
    degrees: bool = False
    on_earth: bool = False
    cylinder: float = 0.0  # the width of the globe, in a cylindrical projection
    mercator: bool = False

    @property
    def period(self) -> float:
        """How far east the map repeats itself; 0 if it does not."""
        return 360.0 if self.degrees else self.cylinder

    @property
    def unit(self) -> str:
        return "m" if self.on_earth else "layer units"

    def scale(self, y: Values) -> Values:
        """The length of one unit of x and one of y, at each y."""
        if not self.degrees:
            return np.full((len(y), 2), self.metres_per_unit)
        latitude = np.radians(np.clip(y, -89.9, 89.9))
        flattening = 1 - EARTH_ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
        across = np.radians(EARTH_RADIUS) / np.sqrt(flattening)
        return np.c_[across * np.cos(latitude), across * (1 - EARTH_ECCENTRICITY_SQUARED) / flattening]

    def between(self, starts: Values, ends: Values) -> Values:
        """The distance between two points in each row, the short way round the globe."""
        ends = moved(ends, turns_toward(ends[:, 0], starts[:, 0], self.period))
        return np.hypot(*((ends - starts) * self.scale((starts[:, 1] + ends[:, 1]) / 2)).T)


@dataclass
class Shapes:
    """Units made of parts, parts made of closed rings. A part's first ring is its shell.

    Parts that lie on both sides of the map's edge are gathered on one side of it.
    """

    unit_count: int
    xy: Values
    ring_start: Indices  # where each ring begins in xy, and where the last one ends
    ring_part: Indices
    part_unit: Indices
    ruler: Ruler
    repaired: Mask  # units whose copy here had to be made valid
    flattened: Mask  # units whose copy here lost Z or M
    rejoined: Mask  # units whose outline jumped from one edge of the map to the other
    turns: Values  # what was added to each part's x, to gather it

    @classmethod
    def of_parts(cls, xy: Values, ring_sizes: Any, part_rings: Any, part_unit: Any, count: int, ruler: Ruler) -> Shapes:
        ring_start = np.r_[0, np.cumsum(ring_sizes)].astype(np.int64)
        ring_part = np.repeat(np.arange(len(part_rings)), np.array(part_rings, int))
        repaired, flattened, rejoined = np.zeros((3, count), bool)
        parts = np.array(part_unit, np.int64)
        return cls(count, xy, ring_start, ring_part, parts, ruler, repaired, flattened, rejoined, np.zeros(len(parts)))

    def take(self, parts: Indices, east: Values | float = 0.0) -> Shapes:
        """Copies of these parts, each as a unit of its own, and moved east."""
        counts = np.diff(self.part_first_ring)[parts]
        rings = ranges(self.part_first_ring[parts], counts)
        sizes = np.diff(self.ring_start)[rings]
        shift = np.broadcast_to(east, len(parts)).repeat(counts).repeat(sizes)
        xy = moved(self.xy[ranges(self.ring_start[rings], sizes)], shift)
        return self.of_parts(xy, sizes, counts, np.arange(len(parts)), len(parts), self.ruler)

    @cached_property
    def map_areas(self) -> Values:
        """The area of each unit in the map's own units, as an overlay measures it. `unit_areas` are on the ground."""
        return sums_by(self.part_unit, self.part_areas, self.unit_count)

    def densified(self, longest_side: float, scale: Values | float = 1.0) -> Shapes:
        """A copy with more points along the sides.

        `scale` turns coordinate differences into the unit of `longest_side`.
        """
        xy, ring = self.xy, self.point_ring
        sides = np.diff(xy, axis=0, append=xy[-1:]) * np.r_[ring[1:] == ring[:-1], False][:, None]
        steps = np.maximum(np.ceil(np.hypot(*(sides * scale).T) / longest_side), 1).astype(np.int64)
        along = ranges(0 * steps, steps) / steps.repeat(steps)
        points = xy.repeat(steps, axis=0) + sides.repeat(steps, axis=0) * along[:, None]
        return replace(self, xy=points, ring_start=np.r_[0, steps.cumsum()][self.ring_start])

    def gathered(self) -> Shapes:
        turns = gathering_turns(self.part_boxes, self.ruler.period) if self.ruler.period else self.turns
        if not turns.any():
            return self
        return replace(self, xy=moved(self.xy, turns[self.ring_part[self.point_ring]]), turns=turns)

    def beside_them(self, points: Values) -> Values:
        """Points in the layer's CRS, on the same side of the map's edge as the parts."""
        return onto_the_map(points, self.part_boxes[:, 0].min(), self.ruler.period)

    @cached_property
    def empty(self) -> Mask:
        return np.bincount(self.part_unit, minlength=self.unit_count) == 0

    @cached_property
    def centre(self) -> Values:
        """Of the box round all the units."""
        return (self.part_boxes[:, :2].min(axis=0) + self.part_boxes[:, 2:].max(axis=0)) / 2

    @cached_property
    def part_first_ring(self) -> Indices:
        return np.searchsorted(self.ring_part, np.arange(len(self.part_unit) + 1))

    @cached_property
    def part_boxes(self) -> Values:
        starts = self.ring_start[self.part_first_ring[:-1]]
        if not len(starts):
            return np.zeros((0, 4))
        return np.c_[np.minimum.reduceat(self.xy, starts), np.maximum.reduceat(self.xy, starts)]

    @cached_property
    def point_ring(self) -> Indices:
        return np.repeat(np.arange(len(self.ring_part)), np.diff(self.ring_start))

    @cached_property
    def ring_areas(self) -> Values:
        """The signed area of each ring, in squared coordinate units: positive if it runs anticlockwise."""
        local = self.xy - self.xy[self.ring_start[self.point_ring]]  # zero at both ends of every ring
        cross = local[:-1, 0] * local[1:, 1] - local[1:, 0] * local[:-1, 1]
        return sums_by(self.point_ring[:-1], cross, len(self.ring_part)) / 2

    @cached_property
    def ring_signs(self) -> Indices:
        """1 for a shell, -1 for a hole."""
        signs = np.full(len(self.ring_part), -1)
        signs[self.part_first_ring[:-1]] = 1
        return signs

    @cached_property
    def part_areas(self) -> Values:
        return sums_by(self.ring_part, np.abs(self.ring_areas) * self.ring_signs, len(self.part_unit))

    @cached_property
    def part_scales(self) -> Values:
        return self.ruler.scale(self.part_boxes[:, 1::2].mean(axis=1))

    @cached_property
    def unit_boxes(self) -> Values:
        """West, south, east and north of each unit; infinite for an empty one."""
        low, high = np.full((self.unit_count, 2), np.inf), np.full((self.unit_count, 2), -np.inf)
        np.minimum.at(low, self.part_unit, self.part_boxes[:, :2])
        np.maximum.at(high, self.part_unit, self.part_boxes[:, 2:])
        return np.c_[low, high]

    @cached_property
    def typical_width(self) -> float:
        """The side of a square as large as the median unit."""
        areas = sums_by(self.part_unit, self.part_areas * self.part_scales.prod(axis=1))
        return float(np.sqrt(np.median(areas[areas > 0]))) if (areas > 0).any() else 1.0

    @cached_property
    def unit_areas(self) -> Values:
        return sums_by(self.part_unit, self.ground_areas, self.unit_count)

    @cached_property
    def ground_areas(self) -> Values:
        """The area of each part in km²: on the ellipsoid for degrees, else on the map.

        With no CRS, in its own units.
        """
        areas = self.part_areas * self.ruler.metres_per_unit**2
        if self.ruler.degrees:  # in Lambert's cylindrical projection, which keeps areas
            sine, e = np.sin(np.radians(self.xy[:, 1])), np.sqrt(EARTH_ECCENTRICITY_SQUARED)
            north = (1 - e**2) / 2 * (sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e)
            areas = replace(self, xy=EARTH_RADIUS * np.c_[np.radians(self.xy[:, 0]), north]).part_areas
        return areas / (1e6 if self.ruler.on_earth else 1)

    @cached_property
    def centroids(self) -> Values:
        """Of each unit; zero for an empty one."""
        ring, origins = self.point_ring, self.xy[self.ring_start[:-1]]
        local = self.xy - origins[ring]
        cross = (local[:-1, 0] * local[1:, 1] - local[1:, 0] * local[:-1, 1])[:, None]
        sums = np.transpose([sums_by(ring[:-1], axis, len(origins)) for axis in (cross * (local[:-1] + local[1:])).T])
        signs = (np.sign(self.ring_areas) * self.ring_signs)[:, None]
        moments, unit = signs * (sums / 6 + origins * self.ring_areas[:, None]), self.part_unit[self.ring_part]
        totals = np.transpose([sums_by(unit, axis, self.unit_count) for axis in moments.T])
        return totals / np.where(self.map_areas > 0, self.map_areas, 1)[:, None]

    def largest_part(self, unit: int) -> int:
        first, last = np.searchsorted(self.part_unit, [unit, unit + 1])
        return int(first + self.part_areas[first:last].argmax())

    def inner_point(self, unit: int) -> tuple[float, float]:
        polygon = self.polygon(self.largest_part(unit))
        point = polygon.centroid if polygon.contains(polygon.centroid) else polygon.representative_point()
        return point.x, point.y

    def line_maker(self) -> Callable[[int, int], Values]:
        """A function that draws the short line from inside one unit, where its layer has it, to inside another."""
        anchor = cache(lambda unit: np.array(self.inner_point(unit)) - [self.turns[self.largest_part(unit)], 0])

        def line(start: int, end: int) -> Values:
            ends = np.array([anchor(start), anchor(end)])
            return moved(ends, turns_toward(ends[:, 0], ends[0, 0], self.ruler.period))

        return line

    def as_in_layer(self, parts: Indices) -> Shapes:
        return self.take(parts, -self.turns[parts])

    def dissolved(self, units: Indices) -> Any:
        """Some units as one multipolygon, where the layer has them."""
        parts = self.as_in_layer(np.flatnonzero(np.isin(self.part_unit, units)))
        whole = shapely.ops.unary_union([parts.polygon(part) for part in range(parts.unit_count)])
        return shapely.geometry.MultiPolygon(list(getattr(whole, "geoms", [whole])))

    def rings(self, part: int) -> list[Values]:
        bounds = self.ring_start[self.part_first_ring[part] : self.part_first_ring[part + 1] + 1]
        return [self.xy[start:end] for start, end in zip(bounds, bounds[1:])]

    def polygon(self, part: int) -> Any:
        shell, *holes = self.rings(part)
        return shapely.geometry.Polygon(shell, holes)


def read_shapes(
    wkbs: Sequence[bytes | None], ruler: Ruler = Ruler(), heartbeat: Callable[[], None] = lambda: None
) -> Shapes:
    """Valid, flat copies of the polygons. Anything with no area becomes an empty unit."""
    shapes, period = _as_drawn(wkbs, ruler, heartbeat), ruler.period
    if period and len(shapes.xy) and np.ptp(shapes.xy[:, 0]) > JUMP * period:
        wide = np.flatnonzero(shapes.unit_boxes[:, 2] - shapes.unit_boxes[:, 0] > JUMP * period).tolist()
        if rejoined := {unit: wkb for unit in wide if (wkb := _rejoined(wkbs[unit], period))}:
            shapes = _as_drawn([rejoined.get(unit, wkb) for unit, wkb in enumerate(wkbs)], ruler, heartbeat)
            shapes.rejoined = mask_of(list(rejoined), len(wkbs))
    return shapes.gathered()


def _rejoined(wkb: Any, period: float) -> bytes | None:
    """A polygon whose parts jump the map's edge, joined up again. None if no part does."""
    parts = rings_in(load(wkb))
    jumps = [jumps_the_edge(rings[0], period) for rings in parts]
    whole = [unwrapped(rings, period) if jump else rings for rings, jump in zip(parts, jumps)]
    return multipolygon(whole) if any(jumps) else None


def _as_drawn(wkbs: Sequence[bytes | None], ruler: Ruler, heartbeat: Callable[[], None]) -> Shapes:
    chunks: list[bytes] = []
    ring_sizes: list[int] = []
    part_rings: list[int] = []
    part_unit: list[int] = []
    repaired, flattened = np.zeros(len(wkbs), bool), np.zeros(len(wkbs), bool)
    for first in range(0, len(wkbs), CHUNK):
        heartbeat()
        batch = wkbs[first : first + CHUNK]
        for unit, (wkb, valid) in enumerate(zip(batch, validity(batch)), first):
            if not wkb:
                continue
            if not valid or wkb[:5] not in (POLYGON, MULTIPOLYGON):
                geometry = load(wkb)
                if geometry is None or geometry.is_empty:
                    continue
                repaired[unit], flattened[unit] = not valid, geometry.has_z or getattr(geometry, "has_m", False)
                wkb = tidy(geometry)
            for rings in parts_of(wkb):
                chunks += rings
                ring_sizes += [len(ring) // 16 for ring in rings]
                part_rings.append(len(rings))
                part_unit.append(unit)
    xy = np.frombuffer(b"".join(chunks), "<f8").reshape(-1, 2) + 0.0  # adding zero turns -0.0 into 0.0
    shapes = Shapes.of_parts(xy, ring_sizes, part_rings, part_unit, len(wkbs), ruler)
    return replace(shapes, repaired=repaired, flattened=flattened)
