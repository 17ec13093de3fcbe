"""QGIS's coordinate systems, in the core's terms."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsLineString,
    QgsUnitTypes,
)

from ..core.arrays import Values
from ..core.geometry.globe import cylinder_period
from ..core.geometry.north import tilt
from ..core.geometry.projection import Projection
from ..core.geometry.shapes import Ruler, is_undefined
from ..request.source import warn_of_one_crs
from .call import Call

DEGREES = "EPSG:4326"
CYLINDRICAL = re.compile(r"\+proj=(merc|webmerc|cea|eqc|mill|gall)\b")


def crs_of(data: Any) -> QgsCoordinateReferenceSystem:
    """The CRS of a source or a layer; invalid where it has none."""
    crs = data.sourceCrs() if hasattr(data, "sourceCrs") else data.crs()
    name = re.search(r'"([^"]*)"', crs.toWkt())
    return QgsCoordinateReferenceSystem() if name and is_undefined(name[1]) else crs


def ruler_for(crs: QgsCoordinateReferenceSystem) -> Ruler:
    if not crs.isValid():
        return Ruler()
    metres = QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters)
    cylinder = 0.0
    if kind := CYLINDRICAL.search(crs.toProj()):
        cylinder = cylinder_period(
            transformer(QgsCoordinateReferenceSystem(DEGREES), crs, QgsCoordinateTransformContext())
        )
    return Ruler(
        metres, crs.isGeographic(), on_earth=True, cylinder=cylinder, mercator=bool(kind and "merc" in kind[1])
    )


def tilt_of(crs: QgsCoordinateReferenceSystem, centre: Values) -> float | None:
    if not crs.isValid() or crs.isGeographic():
        return 0.0 if crs.isValid() else None
    degrees, context = QgsCoordinateReferenceSystem(DEGREES), QgsCoordinateTransformContext()
    if not QgsCoordinateTransform(crs, degrees, context).isValid():
        return None
    return tilt(centre, transformer(crs, degrees, context), transformer(degrees, crs, context))


def transformer(source: Any, target: Any, context: QgsCoordinateTransformContext) -> Callable[[Values], Values]:
    """A function that projects points. Those that have no place in the target come out as not finite."""
    transform = QgsCoordinateTransform(source, target, context)

    def convert(xy: Values) -> Values:
        if not len(xy):
            return xy
        line = QgsLineString(xy[:, 0].tolist(), xy[:, 1].tolist())
        try:
            line.transform(transform)
        except QgsCsException:
            return np.concatenate([convert(half) for half in np.array_split(xy, 2)]) if len(xy) > 1 else xy * np.nan
        return np.frombuffer(bytes(line.asWkb()), "<f8", offset=9).reshape(len(xy), -1)[:, :2]

    return convert


def projection_between(call: Call, source: Any, target: Any, title: str) -> Projection | None:
    """The projection between two CRSs.

    None where coordinates are taken as they stand. `title` names the layer that is not the planning units.
    """
    if source.isValid() != target.isValid():
        warn_of_one_crs(title, call.run)
    if not (source.isValid() and target.isValid()) or source == target:
        return None
    context = call.context.transformContext()
    if not QgsCoordinateTransform(source, target, context).isValid():
        call.run.warn(
            "{option}: QGIS knows no transformation from this layer's CRS to the planning units', so coordinates are "
            "taken as they stand. Set both CRSs again in the layers' properties.",
            option=title,
        )
        return None
    ways = transformer(source, target, context), transformer(target, source, context)
    return Projection(ruler_for(source), ruler_for(target), *ways)
