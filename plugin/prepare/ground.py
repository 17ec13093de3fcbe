"""The units on a source's own map, and true areas there."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Values, sums_by
from ..core.geometry.globe import moved, turns_toward
from ..core.geometry.overlay import Overlay
from ..core.geometry.projection import Projection
from ..core.geometry.shapes import Shapes
from .gis import DEGREES, Gis

MAX_DISTORTION = 0.02  # of area
SAMPLED_POINTS = 500  # at which the projection's distortion is measured
LONGEST_SIDE = 10_000  # metres; one that is straight on the map is not the shortest line on the globe


class Ground(Overlay):
    def __init__(self, gis: Gis, units: Shapes, crs: Any, projection: Projection | None = None) -> None:
        super().__init__(units, gis.run.heartbeat, projection)
        longest_side = LONGEST_SIDE / float(self.units.ruler.scale(np.zeros(1)).max())
        self.crs, self._measure = crs, gis.area_on_the_ellipsoid(crs, longest_side) if units.ruler.on_earth else None

    def area(self, shape: Any) -> float:
        """Square kilometres on the ellipsoid; square layer units where there is no CRS."""
        self.heartbeat()
        return float(shape.area) if self._measure is None else self._measure(shape) / 1e6

    @cached_property
    def part_areas(self) -> Values:
        return np.array([self.area(self.polygon(part)) for part in range(len(self.units.part_unit))])


def true_areas(gis: Gis, units: Shapes, crs: Any, tolerance: float = MAX_DISTORTION) -> Values:
    """The units' areas in km². They are those on the map, if it preserves areas to within the tolerance."""
    if not units.ruler.on_earth or units.ruler.degrees or distortion(gis, units, crs) <= tolerance:
        return units.unit_areas
    return sums_by(units.part_unit, Ground(gis, units, crs).part_areas, units.unit_count)


def distortion(gis: Gis, shapes: Shapes, crs: Any) -> float:
    """The most by which an area on the map differs from that on the ground, as a share."""
    projection = gis.projection(crs, gis.crs_named(DEGREES), "")
    if projection is None or not len(shapes.xy):
        return 0.0
    xy, step = shapes.xy[:: 1 + len(shapes.xy) // SAMPLED_POINTS], 100 / projection.source.metres_per_unit
    here, *ends = (projection.points(xy + side, gis.run.heartbeat) for side in np.array([(0, 0), (step, 0), (0, step)]))
    scale = projection.target.scale(here[:, 1])
    across, up = ((moved(end, turns_toward(end[:, 0], here[:, 0], 360)) - here) * scale for end in ends)
    ground = np.abs(across[:, 0] * up[:, 1] - across[:, 1] * up[:, 0])[np.abs(here[:, 1]) < 89]
    return float(np.abs(ground[ground > 0] / 100**2 - 1).max(initial=0))
