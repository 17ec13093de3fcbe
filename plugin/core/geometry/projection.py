"""Carries polygons to another CRS, where a side may bend, leave the map, or be torn by its edge.

Units are carried to a planner's other layers, and not those to the units. A unit is small, so it has a place on nearly
any map; a worldwide range has none on a local one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry import Point, Polygon

from ..arrays import Mask, Values, sums_by
from .globe import moved, turns_toward, unwrapped
from .shapes import EARTH_RADIUS, Ruler, Shapes
from .wkb import made_valid, polygons_only, rings_in

FOLDED = 50_000  # metres; far from its centre, a local map may put a point where another one belongs
MAX_BOW = 1e-4  # of the typical width; sides get more points until they bend no more than this
TEAR = 500_000  # metres; no step along a side is that long, unless the map's edge cuts it
POLAR_STEP = 1.0  # degrees of longitude; a step that spans more is torn, or bends sharply round a pole
STEPS_ROUND_AN_ODD_PART = 4000  # points on the outline of a part that the projection distorts
POINTS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Projection:
    source: Ruler
    target: Ruler
    forward: Callable[[Values], Values]
    backward: Callable[[Values], Values]

    def reversed(self) -> Projection:
        return Projection(self.target, self.source, self.backward, self.forward)

    def points(self, xy: Values, heartbeat: Callable[[], None]) -> Values:
        """Project points. One that has no place on the other map becomes NaN."""
        xy = np.clip(xy, [-np.inf, -90], [np.inf, 90]) if self.source.degrees else xy
        carried = np.full(xy.shape, np.nan)
        for batch in np.array_split(np.flatnonzero(np.isfinite(xy).all(axis=1)), 1 + len(xy) // POINTS_AT_ONCE):
            heartbeat()
            there = self.forward(xy[batch])
            placed = np.isfinite(there).all(axis=1)
            batch, there = batch[placed], there[placed]
            with np.errstate(invalid="ignore"):
                error: Values = self.backward(there) - xy[batch]
                error = moved(error, turns_toward(error[:, 0], 0, self.source.period))
                returns = np.hypot(*(error * self.source.scale(xy[batch, 1])).T) < FOLDED
            carried[batch[returns]] = there[returns]
        return carried

    def shapes(self, shapes: Shapes, heartbeat: Callable[[], None], width: float = 0.0) -> Shapes:
        """Project the units. A part may come out as several, or as none. `width` stands in for their typical width."""
        return self.in_steps(shapes, np.sqrt(2 * EARTH_RADIUS * MAX_BOW * (width or shapes.typical_width)), heartbeat)

    def in_steps(self, shapes: Shapes, metres: float, heartbeat: Callable[[], None]) -> Shapes:
        """Project the units, dividing only the sides that are longer than `metres`."""
        dense = _densified(shapes, metres)
        there = replace(dense, xy=self.points(dense.xy, heartbeat), ruler=self.target)
        part, lost = dense.ring_part[dense.point_ring], np.isnan(there.xy[:, 0])
        with np.errstate(invalid="ignore"):
            rough = np.abs(np.diff(there.xy[:, 0])) > POLAR_STEP if self.target.degrees else self._tears(there.xy)
        is_odd = sums_by(part, lost | np.r_[rough & (np.diff(dense.point_ring) == 0), False]) > 0
        is_odd |= self._is_vast(there.part_boxes)
        plain, mended, owners = there.take(np.flatnonzero(~is_odd)), [], []
        for odd in np.flatnonzero(is_odd & (sums_by(part, ~lost) > 0)).tolist():
            heartbeat()
            pieces = rings_in(self._mended(dense.take(np.array([odd])), heartbeat))
            mended += pieces
            owners += [odd] * len(pieces)
        rings = [ring for piece in mended for ring in piece]
        return Shapes.of_parts(
            np.concatenate([plain.xy, *rings]),
            np.r_[np.diff(plain.ring_start), [len(ring) for ring in rings]],
            np.r_[np.diff(plain.part_first_ring), [len(piece) for piece in mended]],
            shapes.part_unit[np.r_[np.flatnonzero(~is_odd), owners].astype(int)],
            shapes.unit_count,
            self.target,
        ).gathered()

    def _tears(self, xy: Values) -> Mask:
        """Whether each step goes from one edge of the map to the other."""
        period = self.target.period
        with np.errstate(invalid="ignore"):
            steps = np.abs(np.diff(xy, axis=0))
            return steps[:, 0] > period / 2 if period else steps.max(axis=1) > TEAR / self.target.metres_per_unit

    def _mended(self, part: Shapes, heartbeat: Callable[[], None]) -> Polygon:
        """As much of one part as has a place on the map."""
        length = np.hypot(*(np.diff(part.rings(0)[0], axis=0) * part.part_scales).T).sum()
        fine = _densified(part, length / STEPS_ROUND_AN_ODD_PART)
        rings = (ring[~np.isnan(ring[:, 0])] for ring in replace(fine, xy=self.points(fine.xy, heartbeat)).rings(0))
        shell, *holes = (np.r_[ring, ring[:1]] for ring in rings)
        if not len(shell):
            return Polygon()
        shell, *holes = shell, *filter(len, holes)
        if self.target.period:
            shell, *holes = unwrapped([shell, *holes], self.target.period)
        whole = self._inside(shell)
        for hole in holes:
            whole = whole.difference(self._inside(hole))
        if whole.is_empty or not self._is_vast(np.array([whole.bounds]))[0]:
            return whole
        # An outline round the far side of an azimuthal map encloses everything but the part itself.
        inner = part.beside_them(self.backward(np.array(whole.representative_point().coords)))
        return whole if part.polygon(0).intersects(Point(*inner[0])) else Polygon()

    def _is_vast(self, boxes: Values) -> Mask:
        with np.errstate(invalid="ignore"):
            is_wide = (boxes[:, 2:] - boxes[:, :2]).min(axis=1) > EARTH_RADIUS / self.target.metres_per_unit
        return is_wide & (not self.target.period)

    def _inside(self, ring: Values) -> Polygon:
        if not self.target.period:
            side = np.r_[0, self._tears(ring).cumsum()] % 2
            return _polygon(ring[side == 0]).union(_polygon(ring[side == 1]))
        if self.target.degrees and abs(ring[-1, 0] - ring[0, 0]) > 180:  # it goes round a pole
            ring = np.r_[ring, np.c_[ring[[-1, 0], 0], np.full(2, np.copysign(90, ring[:, 1].mean()))]]
        return _polygon(ring)


def _polygon(ring: Values) -> Polygon:
    return polygons_only(made_valid(Polygon(ring))) if len(ring) > 3 else Polygon()


def _densified(shapes: Shapes, metres: float) -> Shapes:
    """Add points along the sides. A parallel bends most where it is shortest, so degrees count as at the equator."""
    return shapes.densified(metres, shapes.ruler.scale(np.zeros(1)))
