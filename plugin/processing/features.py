"""Reading features from any source: geometry as WKB, expressions as columns, tables as cells."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDistanceArea,
    QgsExpression,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsRectangle,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..core.arrays import Mask
from ..core.errors import InputError
from ..core.geometry import pixels, wkb
from ..core.geometry.overlay import Frame
from ..core.geometry.shapes import Shapes
from ..core.words import listing, tr
from ..formats.archives import CONTAINERS
from ..formats.downloads import is_one_part
from ..formats.record_table import Row
from ..formats.table import nearest
from ..prepare.gis import Vector, not_a_point
from ..request.source import Drawn, find_field
from .call import Call
from .compat import NO_GEOMETRY, make_fields, plain
from .crs import crs_of, projection_between
from .datasets import vector_tables
from .places import Place


def each_feature(call: Call, source: QgsProcessingFeatureSource, request: Any = None) -> Iterator[QgsFeature]:
    """Every feature of a source. Invalid geometry is let through, since it is repaired in a copy."""
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for feature in source.getFeatures(request or QgsFeatureRequest(), unchecked):
        call.run.heartbeat()
        yield feature


class FeatureLayer(Vector):
    def __init__(self, call: Call, source: QgsProcessingFeatureSource, title: str, layer: Any = None) -> None:
        """`layer` is kept alive for a source that does not own it."""
        self.call, self.source, self.title, self.crs, self._layer = call, source, title, crs_of(source), layer
        self.name, self.fields = source.sourceName(), source.fields().names()
        self.has_geometry = source.wkbType() != NO_GEOMETRY

    def box(self) -> Sequence[float]:
        extent = self.source.sourceExtent()
        return [np.nan] * 4 if extent.isNull() else box_of(QgsGeometry.fromRect(extent))

    def kind(self) -> str:
        kinds, found = QgsWkbTypes.GeometryType, {QgsWkbTypes.geometryType(self.source.wkbType())}
        if self.has_geometry and kinds.PolygonGeometry not in found:  # QGIS goes by the first, which may be a pin
            found = {feature.geometry().type() for feature in each_feature(self.call, self.source)}
        return "polygons" if kinds.PolygonGeometry in found else "points" * (kinds.PointGeometry in found)

    def cells(self) -> Iterator[tuple[Any, Sequence[Any]]]:
        return ((one.id(), cells_of(one)) for one in each_feature(self.call, self.source, without_geometry()))

    def points(self) -> Iterator[Row]:
        kinds = QgsWkbTypes.GeometryType
        for feature in each_feature(self.call, self.source):
            if feature.geometry().type() in (kinds.LineGeometry, kinds.PolygonGeometry):
                raise not_a_point(self.title, feature.id())
            points = [(point.x(), point.y()) for point in feature.geometry().vertices()] if self.has_geometry else None
            yield feature.id(), cells_of(feature), points

    def features(self, frame: Frame | None = None) -> Iterator[tuple[str, bytes | None, Sequence[Any]]]:
        request = QgsFeatureRequest() if frame is None else QgsFeatureRequest(QgsRectangle(*frame.band))
        found = each_feature(self.call, self.source, request)
        near = (feature for feature in found if frame is None or frame.may_meet(box_of(feature.geometry())))
        for feature in sorted(near, key=QgsFeature.id):  # a spatial index gives them in any order
            self.call.run.heartbeat()
            yield str(feature.id()), flat_wkb(feature.geometry())[0], cells_of(feature)


class DrawnLayer(FeatureLayer, Drawn):
    def __init__(self, call: Call, name: str, units_crs: Any) -> None:
        super().__init__(call, call.source(name), call.label(name))
        self.projection = projection_between(call, units_crs, self.crs, self.title)
        if (layer := call.layer(name)) is not None:
            warn_if_one_part(call, name, layer)


def warn_if_one_part(call: Call, name: str, layer: Any) -> None:
    """Warn where a layer is only a part of its file or download.

    QGIS opens the first, and says nothing of the others.
    """
    source = call.file_of(layer)
    place = Place.parse(source)
    if is_one_part(source, Path(place.path)):
        call.run.warn(
            "{option}: by its file's name, this is one part of a download. Join all the parts with QGIS's "
            "'Merge vector layers', and choose the result.",
            option=call.label(name),
        )
    elif place.suffix in CONTAINERS and not place.table and len(tables := vector_tables(source)) > 1:
        call.run.warn(
            "{option}: only the first layer of this file was read, {first}, and not {others}. To take another, add it "
            "to the project and choose it.",
            option=call.label(name),
            first=tables[0],
            others=listing(tables[1:]),
        )


def without_geometry() -> QgsFeatureRequest:
    return QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)


def cells_of(feature: QgsFeature) -> list[Any]:
    return [plain(value) for value in feature.attributes()]


def geometry_of(shapes: Shapes, parts: Sequence[int], multi: bool = False) -> QgsGeometry:
    geometry, rings = QgsGeometry(), [shapes.rings(part) for part in parts]
    geometry.fromWkb(wkb.multipolygon(rings) if multi else wkb.polygon(rings[0]))
    return geometry


def sketch_of(shapes: Shapes, units: Mask, size: int) -> QgsGeometry:
    """The units as one shape, on a grid that is `size` pixels across."""
    geometry = QgsGeometry()
    geometry.fromWkb(wkb.multipolygon([[ring] for ring in pixels.sketch(shapes, units, size)]))
    return geometry


def memory_table(title: str, columns: Iterable[tuple[str, type]], rows: Iterable[Sequence[Any]]) -> QgsVectorLayer:
    layer = QgsVectorLayer("None", title, "memory")
    layer.dataProvider().addAttributes(make_fields(columns))
    layer.updateFields()
    for row in rows:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(list(row))
        layer.dataProvider().addFeature(feature)
    return layer


def box_of(geometry: QgsGeometry) -> tuple[float, float, float, float]:
    box = geometry.boundingBox()
    return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()


def flat_wkb(geometry: QgsGeometry) -> tuple[bytes | None, bool]:
    """The geometry with no curves, Z or M, and whether it had any."""
    if geometry.isEmpty():
        return None, False
    kind = geometry.wkbType()
    if kind in (QgsWkbTypes.Type.Polygon, QgsWkbTypes.Type.MultiPolygon):
        return bytes(geometry.asWkb()), False
    flat = geometry.constGet().segmentize()
    flat.dropZValue()
    flat.dropMValue()
    return bytes(flat.asWkb()), flat.wkbType() != kind


def field_index(call: Call, name: str, source: QgsProcessingFeatureSource) -> int:
    """The position of the field that a parameter names."""
    return _lookup(call.label(name), call.text(name), source.fields())


def _lookup(label: str, name: str, fields: Any) -> int:
    """The position of a field. QGIS also knows a field by its alias."""
    return int(fields.lookupField(name if fields.lookupField(name) >= 0 else find_field(label, name, fields.names())))


class Expression:
    """A parameter that holds a field's name or an expression."""

    def __init__(self, call: Call, title: str, text: str, source: QgsProcessingFeatureSource) -> None:
        self.text = text
        self.label = f"{title}, {self.text}"
        names = source.fields().names()
        self.index = names.index(self.text) if self.text in names else -1
        self.positions = {self.index}  # of the fields that it reads
        if self.index >= 0:
            return
        self.expression = QgsExpression(self.text)
        if self.expression.hasParserError():
            raise InputError(
                tr(
                    "{parameter}: this is neither a field nor a valid expression ({reason}).",
                    parameter=self.label,
                    reason=self.expression.parserErrorString().strip(),
                )
                + nearest(self.text, names)
            )
        for column in self.expression.referencedColumns() - {QgsFeatureRequest.ALL_ATTRIBUTES}:
            _lookup(self.label, column, source.fields())
        self.positions = set(self.expression.referencedAttributeIndexes(source.fields()))
        self._measure_in_real_units(call, crs_of(source))
        self.context = call.expression_context(source)
        self.expression.prepare(self.context)

    def _measure_in_real_units(self, call: Call, crs: QgsCoordinateReferenceSystem) -> None:
        """Set up how the expression measures lengths and areas.

        Square degrees are no measure of land, so a layer in degrees is always measured on an ellipsoid.
        """
        context, calculator = call.context, QgsDistanceArea()
        calculator.setSourceCrs(crs, context.transformContext())
        ellipsoid = context.ellipsoid() or "NONE"
        if crs.isValid():
            calculator.setEllipsoid("EPSG:7030" if ellipsoid == "NONE" and crs.isGeographic() else ellipsoid)
        self.expression.setGeomCalculator(calculator)
        area, distance = QgsUnitTypes.AreaUnit, QgsUnitTypes.DistanceUnit
        self.expression.setAreaUnits(
            area.AreaSquareMeters if context.areaUnit() == area.AreaUnknownUnit else context.areaUnit()
        )
        unknown = context.distanceUnit() == distance.DistanceUnknownUnit
        self.expression.setDistanceUnits(distance.DistanceMeters if unknown else context.distanceUnit())

    def read(self, feature: QgsFeature, attributes: Sequence[Any], unit: str) -> Any:
        if self.index >= 0:
            return plain(attributes[self.index])
        self.context.setFeature(feature)
        value = self.expression.evaluate(self.context)
        if self.expression.hasEvalError():
            raise InputError(
                "{parameter}: the expression fails for unit {unit} ({reason}). Correct it, or that unit's values.",
                parameter=self.label,
                unit=unit,
                reason=self.expression.evalErrorString(),
            )
        return plain(value)
