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
    QgsProject,
    QgsVectorLayer,
)

from ..plugin.answers.findings import CROSSING_COLUMNS, pinch_fields, reserve_fields
from ..plugin.core.arrays import Mask
from ..plugin.core.geometry.shapes import Shapes
from ..plugin.core.metrics.roles import PRIMARY, ROLES, assign_roles
from ..plugin.core.model.problem import Problem
from ..plugin.core.result import Result
from ..plugin.core.words import tr
from ..plugin.core.zones.result import ZonedResult
from ..plugin.formats.columns import free_names
from ..plugin.processing import styles
from ..plugin.processing.compat import make_fields, plain
from ..plugin.processing.features import sketch_of
from ..plugin.processing.legend import restack, show_alone, unfold_legend
from ..plugin.processing.origin import Origin
from ..plugin.processing.output.attributes import renamed
from ..plugin.processing.record import PROPERTY
from ..plugin.processing.reserve_outputs import as_columns, pinch_style, usual_style
from . import looks
from .results import PANEL_RUN, in_legend_order, raise_to_top, take_out_of_legend
from .scenario import Scenario
from .task import Answer

COLUMNS = (("unit_fid", str), ("rsv_role", str), ("rsv_piece", int), ("rsv_tail", int), ("rsv_core", int))
PINCH_COLUMNS = (("unit_fid", str), ("rsv_cut", int), ("rsv_cutkm2", float))
LOCK_COLUMNS = (("lock_fid", str), ("lock", str))
MARK_COLUMNS = (("lock_fid", str), ("mark", str))
LEVELS = {
    "locked_out_layer": 0,
    "result_layer": 1,
    "marks_layer": 2,
    "locks_layer": 3,
    "pinch_layer": 4,
    "crossings_layer": 5,
}
MAX_LIVE_UNITS = 5000  # a larger reserve is only sketched until it is final
MAX_MARKED_UNITS = 20_000  # of each kind, so that an edit never holds QGIS up
BUFFERED = "connected_reserves/buffered"
ZONED = "connected_reserves/zoned"
SKETCH_PIXELS = 1000  # along the longer side

Row = Sequence[Any]  # the columns after the first


def titles() -> tuple[str, str, str]:
    """The titles of the reserve: while it matches the settings, once it does not, and while it lacks some edits."""
    return (
        tr("Reserve (exploring)"),
        tr("Reserve (exploring; out of date)"),
        tr("Reserve (exploring; before the edits)"),
    )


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

    def _layers(self, kinds: Iterable[str]) -> list[Any]:
        return [layer for layer in map(self.find, kinds) if layer is not None]

    @property
    def origin(self) -> Origin:
        return Origin(f"{PANEL_RUN}{self.scenario.layer}", {"id": self.scenario.layer, "file": self.units.source()})

    def _made(self, which: str, kind: str, title: str, columns: Any, renderer: Callable[[], Any]) -> Any:
        """The layer, which is made or put back in the legend if need be."""
        if (layer := self.find(which)) is None:
            layer = self._new(which, kind, title, columns, renderer)
        if (root := self.project.layerTreeRoot()).findLayer(layer) is None:
            active = self.iface.activeLayer()
            if which != "locks_layer":  # the locks are no part of one plan
                self.origin.put_on(layer)
            root.insertLayer(0, layer)
            restack(self.project, {getattr(self.scenario, name): level for name, level in LEVELS.items()})
            unfold_legend(self.project, layer)
            self.iface.setActiveLayer(self.units if active is None else active)
        return layer

    def _new(self, which: str, kind: str, title: str, columns: Any, renderer: Callable[[], Any]) -> Any:
        layer = QgsVectorLayer(kind, title, "memory")
        layer.setCrs(self.units.crs())
        _set_fields(layer, make_fields(columns))
        self._style(layer, renderer())
        layer.setOpacity(0.85)  # so that units selected beneath it show through
        layer.setCustomProperty("skipMemoryLayersCheck", int(which != "result_layer"))  # QGIS need not warn of its loss
        setattr(self.scenario, which, layer.id())
        return self.project.addMapLayer(layer, False)

    def _clear(self, *kinds: str) -> None:
        if going := [layer.id() for layer in self._layers(kinds)]:
            self.project.removeMapLayers(going)
            self.iface.mapCanvas().refresh()

    def _style(self, layer: QgsVectorLayer, renderer: Any) -> None:
        layer.setRenderer(styles.for_unit_count(renderer, self.units.featureCount()))

    def best_so_far(self, problem: Problem, best: Mask, shapes: Shapes, features: list[int]) -> None:
        """Draw a reserve that is still being improved; as one shape, if it has too many units to draw each time."""
        self._clear("crossings_layer", "pinch_layer", "marks_layer")  # they belong to the answer before
        if best.sum() > MAX_LIVE_UNITS:
            geometry = sketch_of(shapes, best, SKETCH_PIXELS)
            _replace_features(self._reserve_layer({}, []), [(geometry, [None, ROLES[PRIMARY], None, None, 1])])
            return
        core = problem.footprint.core_within(best)
        roles = assign_roles(problem, best, core)
        rows = {features[unit]: (ROLES[roles[unit]], None, None, int(core[unit])) for unit in np.flatnonzero(best)}
        _replace_features(self._reserve_layer(rows, self.units.fields()), self._with_shapes(rows))

    def no_plan(self) -> None:
        if (layer := self.find()) is not None:
            layer.setCustomProperty(PROPERTY, "")
            _replace_features(layer, [])
            take_out_of_legend(layer, self.project)  # it keeps the planner's own colours for the next time
        self._clear("crossings_layer", "pinch_layer", "marks_layer", "locked_out_layer")

    def plan(self, answer: Answer) -> None:
        """Draw a final plan, with its record and the units' own attributes."""
        result, units = answer.revision.draft.result, answer.units
        if answer.record is None:
            self.no_plan()
        else:
            values = as_columns(reserve_fields(result))[1]
            rows = {unit: values(unit) for unit, _, _ in units.rows}
            layer = self._reserve_layer(rows, units.fields, result)
            layer.setCustomProperty(PROPERTY, answer.record.text())
            padded = {at: [str(answer.features[at]), *row, None][: len(COLUMNS)] for at, row in rows.items()}
            _replace_features(layer, ((geometry, [*padded[unit], *own]) for unit, geometry, own in units.rows))
        title = tr("Crossings (exploring)")
        self._fill("crossings_layer", "LineString", title, CROSSING_COLUMNS, styles.crossings, units.crossings)
        title = tr("Locked-out land (exploring)")
        self._fill("locked_out_layer", "MultiPolygon", title, LOCK_COLUMNS[:1], styles.locked_out, units.locked_out)

    def _fill(self, which: str, kind: str, title: str, columns: Any, style: styles.Style, rows: Sequence[Any]) -> None:
        if rows:
            _replace_features(self._made(which, kind, title, columns, lambda: style(str)), rows)
        else:
            self._clear(which)

    def _reserve_layer(self, rows: Mapping[int, Row], own: Iterable[QgsField], result: Result | None = None) -> Any:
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
        return layer

    def uncover(self) -> None:
        """Show these layers in place of any other plan, and above whatever has come to lie on top."""
        listed = [layer for layer in self._layers(LEVELS) if self.project.layerTreeRoot().findLayer(layer) is not None]
        if set(in_legend_order(self.project)[: len(listed)]) != set(listed):
            for layer in listed:
                raise_to_top(layer, self.project)
        show_alone(self.project, self.origin)

    def put_aside(self) -> None:
        """For when the panel moves to other units. The layers stay, unticked, and named after their own."""
        if self.units is None:
            return
        for layer in self._layers(LEVELS):
            layer.setName(tr("{layer} on {units}", layer=layer.name(), units=self.units.name()))
            if (node := self.project.layerTreeRoot().findLayer(layer)) is not None:
                node.setItemVisibilityChecked(False)
                node.setExpanded(False)

    def entitle(self, number: int) -> None:
        if (layer := self.find()) is not None and layer.name() in titles():
            layer.setName(titles()[number])

    def marks(self, marks: Mapping[str, Mask], features: list[int]) -> None:
        """Draw what has been added, dropped or cut off. A unit takes its last mark."""
        marked = ((mark, np.flatnonzero(units)[:MAX_MARKED_UNITS].tolist()) for mark, units in marks.items())
        rows = {features[unit]: (mark,) for mark, units in marked for unit in units}
        title = tr("Changes (exploring)")
        self._fill("marks_layer", "MultiPolygon", title, MARK_COLUMNS, looks.by_mark, self._with_shapes(rows))

    def pinch_points(self, result: Result | None, features: list[int]) -> None:
        """With no result, there are none."""
        if result is None or not result.pinch_points.where.any():
            self._clear("pinch_layer")
            return
        values, style = as_columns(pinch_fields(result))[1], pinch_style(result)
        rows = {features[unit]: values(unit) for unit in np.flatnonzero(result.pinch_points.where).tolist()}
        title = tr("Pinch points (exploring)")
        self._fill("pinch_layer", "MultiPolygon", title, PINCH_COLUMNS, style, self._with_shapes(rows))
        self._style(self.find("pinch_layer"), style(str))

    def locks(self) -> None:
        rows = {**dict.fromkeys(self.scenario.locked_in, ("in",)), **dict.fromkeys(self.scenario.locked_out, ("out",))}
        title = tr("Locks (exploring)")
        self._fill("locks_layer", "MultiPolygon", title, LOCK_COLUMNS, looks.by_lock, self._with_shapes(rows))

    def take_selection(self) -> set[int]:
        """The ids of the units that are selected on any of the layers, where they then no longer are."""
        shown = self._layers(set(LEVELS) - {"crossings_layer"})
        found = {int(feature[0]) for layer in shown for feature in layer.selectedFeatures() if plain(feature[0])}
        found.update(self.units.selectedFeatureIds())
        for layer in (self.units, *shown):
            layer.removeSelection()
        return found

    def _with_shapes(self, rows: Mapping[int, Row]) -> list[tuple[Any, Row]]:
        found = self.units.getFeatures(QgsFeatureRequest().setFilterFids(list(rows)).setNoAttributes()) if rows else ()
        return [(unit.geometry(), [str(unit.id()), *rows[unit.id()]]) for unit in found]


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
