"""What differs between QGIS 3.22 and later versions, and between Qt5 and Qt6."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import (
    Qgis,
    QgsField,
    QgsFields,
    QgsMarkerLineSymbolLayer,
    QgsPalLayerSettings,
    QgsProcessing,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
LINES = QgsProcessing.SourceType.TypeVectorLine
ANY_GEOMETRY = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLES = QgsProcessing.SourceType.TypeVector
POLYGON = QgsWkbTypes.Type.Polygon
LINE = QgsWkbTypes.Type.LineString
NO_GEOMETRY = QgsWkbTypes.Type.NoGeometry
POINT = QgsWkbTypes.Type.Point
MULTIPOLYGON = QgsWkbTypes.Type.MultiPolygon

TEXT_AS_TEXT = Qgis.TextRenderFormat.AlwaysText
OVER_POINT = getattr(Qgis, "LabelPlacement", QgsPalLayerSettings).OverPoint  # it moved in 3.26

if Qgis.QGIS_VERSION_INT >= 33800:
    _TYPES = {str: QMetaType.Type.QString, int: QMetaType.Type.Int, float: QMetaType.Type.Double}
else:
    _TYPES = {str: QVariant.String, int: QVariant.Int, float: QVariant.Double}


def make_field(name: str, kind: type) -> QgsField:
    return QgsField(name, _TYPES[kind])


def make_fields(columns: Iterable[tuple[str, type]]) -> QgsFields:
    fields = QgsFields()
    for name, kind in columns:
        fields.append(make_field(name, kind))
    return fields


def type_name(field: QgsField) -> str:
    """Qt's name for the field's type, such as "QString". The enums differ from version to version."""
    kind = int(getattr(field.type(), "value", field.type()))
    name = QMetaType.typeName(kind) if hasattr(QMetaType, "typeName") else QMetaType(kind).name()
    return name.decode() if isinstance(name, bytes) else str(name)


def plain(value: Any) -> Any:
    """A plain Python value: None for NULL, which is a QVariant under Qt5."""
    if isinstance(value, QVariant):
        return None if value.isNull() else value.value()
    return value


def place_at_centre(markers: QgsMarkerLineSymbolLayer) -> None:
    if hasattr(markers, "setPlacements"):  # from 3.24
        markers.setPlacements(Qgis.MarkerLinePlacement.CentralPoint)
    else:
        markers.setPlacement(QgsMarkerLineSymbolLayer.Placement.CentralPoint)


def save_default_style(layer: QgsVectorLayer, name: str, description: str) -> bool:
    """Save a style in the layer's own database. False where that fails."""
    if not hasattr(layer, "saveStyleToDatabaseV2"):
        return not layer.saveStyleToDatabase(name, description, True, "")
    outcome, kinds = layer.saveStyleToDatabaseV2(name, description, True, "")[0], layer.SaveStyleResult
    return not (outcome & kinds.QmlGenerationFailed or outcome & kinds.DatabaseWriteFailed)  # QGIS reads no SLD back


def set_text_format(item: Any, looks: Any) -> None:
    """For a layout's label, which takes a text format from 3.24; or a style of its legend, from 3.30."""
    if hasattr(item, "setTextFormat"):
        item.setTextFormat(looks)
        return
    item.setFont(looks.toQFont())
    if hasattr(item, "setFontColor"):
        item.setFontColor(looks.color())
