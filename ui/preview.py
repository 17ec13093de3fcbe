"""The temporary layer that shows the panel's reserve and locks on the map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsFeature, QgsFeatureRequest, QgsFillSymbol, QgsProject, QgsRendererCategory, QgsVectorLayer

from ..plugin.core.words import tr
from ..plugin.processing import styles
from ..plugin.processing.compat import make_fields
from ..plugin.report.palette import ACCENT

LOCKED_OUT = "locked out"
COLUMNS = (("unit_fid", str), ("rsv_role", str), ("rsv_piece", int), ("rsv_tail", int))

Row = Sequence[Any]  # role, piece and tail


def find_preview(identifier: str) -> QgsVectorLayer | None:
    """None once the planner has removed it, or made it permanent: it is then theirs."""
    layer = QgsProject.instance().mapLayer(identifier)
    return layer if layer is not None and layer.providerType() == "memory" else None


def new_preview(units: QgsVectorLayer) -> QgsVectorLayer:
    layer = QgsVectorLayer("MultiPolygon", tr("Reserve (exploring)"), "memory")
    layer.setCrs(units.crs())
    layer.dataProvider().addAttributes(make_fields(COLUMNS).toList())
    layer.updateFields()
    renderer = styles.by_role(str)
    hatch = QgsFillSymbol.createSimple({"color": ACCENT, "style": "diagonal_x", "outline_color": ACCENT})
    renderer.addCategory(QgsRendererCategory(LOCKED_OUT, hatch, tr("Locked out")))
    layer.setRenderer(renderer)
    layer.setOpacity(0.85)  # so that units selected beneath it show through
    project = QgsProject.instance()
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer)
    styles.unfold_legend(project, layer)
    return layer


def draw(preview: QgsVectorLayer, units: QgsVectorLayer, rows: dict[int, Row]) -> None:
    features = []
    for unit in units.getFeatures(QgsFeatureRequest().setFilterFids(list(rows)).setNoAttributes()) if rows else ():
        feature = QgsFeature(preview.fields())
        feature.setGeometry(unit.geometry())
        feature.setAttributes([str(unit.id()), *rows[unit.id()], *[None] * (preview.fields().count() - len(COLUMNS))])
        features.append(feature)
    preview.dataProvider().truncate()
    preview.dataProvider().addFeatures(features)
    preview.updateExtents()
    preview.triggerRepaint()


def selected_units(preview: QgsVectorLayer) -> set[int]:
    return {int(feature[0]) for feature in preview.selectedFeatures()}
