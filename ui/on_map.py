"""The temporary layers that show the panel's reserve and locks on the map."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsFillSymbol,
    QgsGeometry,
    QgsProject,
    QgsVectorLayer,
)

from ..plugin.answers.findings import CROSSING_COLUMNS, pinch_fields
from ..plugin.core.arrays import Mask
from ..plugin.core.geometry import pixels, wkb
from ..plugin.core.geometry.shapes import Shapes
from ..plugin.core.metrics.roles import PRIMARY, ROLES
from ..plugin.core.result import Result
from ..plugin.core.words import tr
from ..plugin.core.zones.result import ZonedResult
from ..plugin.formats.columns import free_names
from ..plugin.processing import styles
from ..plugin.processing.compat import make_fields, plain
from ..plugin.processing.legend import restack, unfold_legend
from ..plugin.processing.output.attributes import renamed
from ..plugin.processing.record import PROPERTY, Record
from ..plugin.processing.reserve_outputs import as_columns, crossing_features, line_maker, pinch_style, usual_style
from ..plugin.report.palette import ACCENT, ROLE_COLOURS
from .results import raise_to_top
from .scenario import Scenario
from .selected_units import SelectedUnits

COLUMNS = (("unit_fid", str), ("rsv_role", str), ("rsv_piece", int), ("rsv_tail", int), ("rsv_core", int))
PINCH_COLUMNS = (("unit_fid", str), ("rsv_cut", int), ("rsv_cutkm2", float))
LOCK_COLUMNS = (("lock_fid", str), ("lock", str))
LEVELS = {"result_layer": 1, "locks_layer": 2, "pinch_layer": 3, "crossings_layer": 4}
BUFFERED = "connected_reserves/buffered"
ZONED = "connected_reserves/zoned"
SKETCH_PIXELS = 1000  # along the longer side

Row = Sequence[Any]  # the columns after the first


def titles() -> tuple[str, str]:
    """The titles of the reserve: while it matches the settings, and once it does not."""
    return tr("Reserve (exploring)"), tr("Reserve (exploring; out of date)")


class OnMap:
    """The panel's layers on the map. The scenario keeps their ids."""

    def __init__(self, iface: Any, scenario: Scenario) -> None:
        self.iface, self.project, self.scenario = iface, QgsProject.instance(), scenario

    @property
    def units(self) -> Any:
        return self.project.mapLayer(self.scenario.layer)

    def find(self, which: str = "result_layer") -> Any:
        """One of the layers. None once the planner has removed it, or made it permanent: it is then theirs."""
        layer = self.project.mapLayer(getattr(self.scenario, which))
        return layer if layer is not None and layer.providerType() == "memory" else None

    def _made(self, which: str, kind: str, title: str, columns: Any, renderer: Callable[[], Any]) -> Any:
        if (layer := self.find(which)) is not None:
            return layer
        active, layer = self.iface.activeLayer(), QgsVectorLayer(kind, title, "memory")
        layer.setCrs(self.units.crs())
        _set_fields(layer, make_fields(columns))
        self._style(layer, renderer())
        layer.setOpacity(0.85)  # so that units selected beneath it show through
        layer.setCustomProperty(
            "skipMemoryLayersCheck", int(which != "result_layer")
        )  # QGIS need not warn of losing it
        setattr(self.scenario, which, layer.id())
        self.project.layerTreeRoot().insertLayer(0, self.project.addMapLayer(layer, False))
        restack(self.project, {getattr(self.scenario, name): level for name, level in LEVELS.items()})
        unfold_legend(self.project, layer)
        self.iface.setActiveLayer(self.units if active is None else active)
        return layer

    def _style(self, layer: QgsVectorLayer, renderer: Any) -> None:
        layer.setRenderer(styles.for_unit_count(renderer, self.units.featureCount()))

    def reserve(self, rows: dict[int, Row]) -> None:
        """Draw a reserve that is still being improved, from rows by feature id."""
        self._draw(self._reserve_layer(rows, self.units.fields()), rows)

    def sketch(self, shapes: Shapes, selected: Mask) -> None:
        """Draw such a reserve as one shape, where it has too many units to draw each time."""
        geometry = QgsGeometry()
        geometry.fromWkb(wkb.multipolygon([[ring] for ring in pixels.sketch(shapes, selected, SKETCH_PIXELS)]))
        _replace_features(self._reserve_layer({}, []), [(geometry, [None, ROLES[PRIMARY], None, None, 1])])

    def final_reserve(self, rows: dict[int, Row], units: SelectedUnits, record: Record, result: Result) -> None:
        """Draw the answer, with its record and the units' own attributes."""
        layer = self._reserve_layer(rows, units.fields, result)
        layer.setCustomProperty(PROPERTY, record.text())
        padded = {key: [str(key), *row, None, None, None][: len(COLUMNS)] for key, row in rows.items()}
        _replace_features(layer, ((geometry, [*padded[key], *own]) for key, geometry, own in units.rows))

    def _reserve_layer(self, rows: dict[int, Row], own: Iterable[QgsField], result: Result | None = None) -> Any:
        """The reserve's layer, with the fields and style for these rows, and with no record."""
        layer = self._made("result_layer", "MultiPolygon", titles()[0], COLUMNS, lambda: styles.by_role(str))
        zones = result.zoning.names if isinstance(result, ZonedResult) else []
        fields = make_fields((*COLUMNS[:-1], ("rsv_zone", str)) if zones else COLUMNS)
        for field, name in zip(own, free_names([field.name() for field in own], fields.names())):
            fields.append(renamed(field, name))
        _set_fields(layer, fields)
        buffered = any(row[3:] and not row[3] for row in rows.values())
        classes = repr((zones, bool(result.existing_count))) if zones and result is not None else ""
        before = layer.customProperty(BUFFERED) in (True, "true"), layer.customProperty(ZONED) or ""
        if (buffered, classes) != before:  # else the planner's own colours stay
            layer.setCustomProperty(BUFFERED, buffered)
            layer.setCustomProperty(ZONED, classes)
            self._style(layer, styles.by_role(str, buffered=buffered) if result is None else usual_style(result)(str))
        layer.setCustomProperty(PROPERTY, "")
        for which in ("crossings_layer", "pinch_layer"):  # they belong to the answer before
            if (other := self.find(which)) is not None:
                _replace_features(other, [])
        return layer

    def uncover(self) -> None:
        """Raise the layers above any other results that have come to lie on top."""
        for which in LEVELS:
            if (layer := self.find(which)) is not None:
                raise_to_top(layer, self.project)

    def mark(self, is_current: bool) -> None:
        if (layer := self.find()) is not None and layer.name() in titles():
            layer.setName(titles()[not is_current])

    def locks(self) -> None:
        rows = {**dict.fromkeys(self.scenario.locked_in, ("in",)), **dict.fromkeys(self.scenario.locked_out, ("out",))}
        if rows or self.find("locks_layer") is not None:
            self._draw(self._made("locks_layer", "MultiPolygon", tr("Locks (exploring)"), LOCK_COLUMNS, _by_lock), rows)

    def crossings(self, shapes: Shapes, result: Result) -> None:
        if len(result.crossings):
            title, style = tr("Crossings (exploring)"), lambda: styles.crossings(str)
            layer = self._made("crossings_layer", "LineString", title, CROSSING_COLUMNS, style)
            _replace_features(layer, crossing_features(result, line_maker(shapes)))

    def pinch_points(self, result: Result, features: list[int]) -> None:
        title, style = tr("Pinch points (exploring)"), lambda: pinch_style(result)(str)
        layer, values = (
            self._made("pinch_layer", "MultiPolygon", title, PINCH_COLUMNS, style),
            as_columns(pinch_fields(result))[1],
        )
        self._style(layer, style())
        self._draw(layer, {features[unit]: values(unit) for unit in np.flatnonzero(result.pinch_points.where).tolist()})

    def no_pinch_points(self) -> None:
        if (layer := self.find("pinch_layer")) is not None:
            self.project.removeMapLayer(layer)

    def take_selection(self) -> set[int]:
        """The ids of the units that are selected on any of the layers, where they then no longer are."""
        shown = [layer for layer in map(self.find, ("result_layer", "locks_layer", "pinch_layer")) if layer is not None]
        found = {int(feature[0]) for layer in shown for feature in layer.selectedFeatures() if plain(feature[0])}
        found.update(self.units.selectedFeatureIds())
        for layer in (self.units, *shown):
            layer.removeSelection()
        return found

    def _draw(self, layer: QgsVectorLayer, rows: Mapping[int, Row]) -> None:
        found = self.units.getFeatures(QgsFeatureRequest().setFilterFids(list(rows)).setNoAttributes()) if rows else ()
        _replace_features(layer, ((unit.geometry(), [str(unit.id()), *rows[unit.id()]]) for unit in found))


def _by_lock() -> Any:
    def hatch(colour: str, style: str) -> Any:
        return QgsFillSymbol.createSimple(
            {"color": colour, "style": style, "outline_color": colour, "outline_width": "0.5"}
        )

    looks = [("in", hatch(ROLE_COLOURS["locked"], "b_diagonal"), tr("Locked in"))]
    return styles.categories("lock", [*looks, ("out", hatch(ACCENT, "diagonal_x"), tr("Locked out"))])


def _set_fields(layer: QgsVectorLayer, fields: QgsFields) -> None:
    if [(field.name(), field.type()) for field in layer.fields()] != [(field.name(), field.type()) for field in fields]:
        layer.dataProvider().truncate()
        layer.dataProvider().deleteAttributes(layer.dataProvider().attributeIndexes())
        layer.dataProvider().addAttributes(fields.toList())
        layer.updateFields()


def _replace_features(layer: QgsVectorLayer, rows: Iterable[tuple[Any, Row]]) -> None:
    features, fields = [], layer.fields()
    for geometry, values in rows:
        features.append(QgsFeature(fields))
        features[-1].setGeometry(geometry)
        features[-1].setAttributes([*values, *[None] * (fields.count() - len(values))])
    layer.dataProvider().truncate()
    layer.dataProvider().addFeatures(features)
    layer.updateExtents()
    layer.triggerRepaint()
