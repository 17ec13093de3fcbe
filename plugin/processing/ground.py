"""The units on a source's own map, and true areas there."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsDistanceArea, QgsGeometry

from ..core.arrays import Array
from ..core.geometry.globe import moved, turns_toward
from ..core.geometry.overlay import Overlay
from ..core.geometry.projection import Projection
from ..core.geometry.shapes import Shapes
from .crs import DEGREES, projection_between
from .job import Job

MOST_DISTORTION = 0.02  # of area
SAMPLED_POINTS = 500
WGS_84 = "EPSG:7030"
LONGEST_SIDE = 10_000  # metres; one that is straight on the map is not the shortest line on the globe


class Ground(Overlay):
    def __init__(self, job: Job, units: Shapes, crs: Any, projection: Projection | None = None) -> None:
        super().__init__(units, job.run.pulse, projection)
        self.crs, self._ellipsoid = crs, QgsDistanceArea()
        self._longest_side = LONGEST_SIDE / float(self.units.ruler.scale(np.zeros(1)).max())
        if crs.isValid():
            self._ellipsoid.setSourceCrs(crs, job.context.transformContext())
            name = crs.ellipsoidAcronym()
            # QGIS 3.22 measures NaN on an ellipsoid that has no name, and on a sphere.
            is_known = not name.startswith("PARAMETER") and self._ellipsoid.setEllipsoid(name)
            if not (is_known and 0 < self._ellipsoid.ellipsoidSemiMinor() < self._ellipsoid.ellipsoidSemiMajor()):
                self._ellipsoid.setEllipsoid(WGS_84)

    def area(self, shape: Any) -> float:
        """Square kilometres on the ellipsoid; square layer units where there is no CRS."""
        self.pulse()
        if not self.crs.isValid():
            return float(shape.area)
        geometry = QgsGeometry()
        geometry.fromWkb(shape.wkb)
        return float(self._ellipsoid.measureArea(geometry.densifyByDistance(self._longest_side))) / 1e6

    @cached_property
    def part_areas(self) -> Array:
        return np.array([self.area(self.polygon(part)) for part in range(len(self.units.part_unit))])


def true_areas(job: Job, units: Shapes, crs: Any, tolerance: float = MOST_DISTORTION) -> Array:
    """In km². Those on the map, if it keeps areas to within this share."""
    if not crs.isValid() or crs.isGeographic() or distortion(job, units, crs) <= tolerance:
        return units.unit_areas
    return np.bincount(units.part_unit, Ground(job, units, crs).part_areas, units.unit_count)


def distortion(job: Job, shapes: Shapes, crs: Any) -> float:
    """The most by which an area on the map differs from that on the ground, as a share."""
    projection = projection_between(job, crs, QgsCoordinateReferenceSystem(DEGREES), "")
    if projection is None or not len(shapes.xy):
        return 0.0
    xy, step = shapes.xy[:: 1 + len(shapes.xy) // SAMPLED_POINTS], 100 / projection.source.metres_per_unit
    here, *ends = (projection.points(xy + side, job.run.pulse) for side in np.array([(0, 0), (step, 0), (0, step)]))
    scale = projection.target.scale(here[:, 1])
    across, up = ((moved(end, turns_toward(end[:, 0], here[:, 0], 360)) - here) * scale for end in ends)
    ground = np.abs(across[:, 0] * up[:, 1] - across[:, 1] * up[:, 0])[np.abs(here[:, 1]) < 89]
    return float(np.abs(ground[ground > 0] / 100**2 - 1).max(initial=0))
