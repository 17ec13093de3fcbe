"""The printed map's own layers: styled tables of one GeoPackage."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from math import isnan
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsNullSymbolRenderer,
    QgsPalLayerSettings,
    QgsProperty,
    QgsSimpleFillSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt

from ...core.words import listing, spoken, tr
from ...report.caption import Caption
from ...report.palette import GREY, INK, LAND, OUTLINE, ZONE_COLOURS
from ...report.sites import Site
from .. import styles
from ..compat import MULTIPOLYGON, OVER_POINT, make_fields
from ..origin import Origin
from .content import Content, Look, merged
from .items import literal, text_format

SITE_MAP = "site map"  # the id of the atlas's large map, on which more is labelled
MAX_SITE_LABELS = 40  # on the map of the whole plan
MAX_PARK_LABELS = 20
MAX_LABELLED_UNITS = 60  # of a site, on its page
MAX_PARKS_NAMED = 8
LEGEND_WIDTH = 40  # letters
MIN_MARGIN = 25  # percent, round a site on its page
MIN_SPAN = 9  # typical units across a site's page, so that a small site has its surroundings
LOCATOR_STEPS = 250  # across the region; smaller details of its outline are left out
HATCHED_ZONES = dict(zip(ZONE_COLOURS[4:], (0, 90, 135, 20)))  # the angle, for colours that grey would confuse
Rows = Sequence[tuple[QgsGeometry, Sequence[Any]]]


class MapLayers:
    """Every failure to write is an OSError."""

    def __init__(self, path: Path, crs: Any) -> None:
        self.path, self.crs = path, crs
        self.all: list[QgsVectorLayer] = []  # from the bottom up
        self.in_legend: list[QgsVectorLayer] = []
        self.land: Any = None
        self.locator: Any = None
        self.sites: Any = None
        self.units: Any = None

    def add_region(self, outline: QgsGeometry) -> None:
        self.land = self._add(
            "land", tr("Region"), [], [(outline, [])], QgsSingleSymbolRenderer(styles.fill(LAND, LAND))
        )
        self._add("border", tr("Border of the region"), [], [(outline, [])], _outlined(GREY, 0.25))

    def add_locator(self, land: QgsGeometry) -> None:
        """A coarse outline, since every page of the atlas repeats it."""
        box = land.boundingBox()
        coarse = land.simplify(max(box.width(), box.height()) / LOCATOR_STEPS)
        rows: Rows = [(merged(coarse.asGeometryCollection()) if not coarse.isEmpty() else land, [])]
        renderer = QgsSingleSymbolRenderer(styles.fill(LAND, GREY))
        self.locator = self._add("locator", tr("Outline for the small map"), [], rows, renderer)

    def add_looks(self, looks: Sequence[Look]) -> None:
        """Later ones are drawn on top."""
        kinds = QgsWkbTypes.GeometryType
        for table, title, kind in (
            ("plan", tr("Plan"), kinds.PolygonGeometry),
            ("lines", tr("Lines"), kinds.LineGeometry),
        ):
            if own := [look for look in looks if look.geometry.type() == kind]:
                labels = (literal(textwrap.fill(look.label, LEGEND_WIDTH)) for look in own)
                entries = [(at, _for_print(look.symbol), label) for at, (look, label) in enumerate(zip(own, labels))]
                rows = [(look.geometry, [at, look.label]) for at, look in enumerate(own)]
                columns = [("entry", int), ("label", str)]
                self.in_legend.append(self._add(table, title, columns, rows, styles.categories("entry", entries)))

    def add_sites(self, content: Content, caption: Caption, has_cost: bool) -> None:
        if content.parks:
            rows = [(geometry, [rank, name]) for rank, (name, geometry) in enumerate(content.parks, 1)]
            parks = self._add("parks", tr("Parks"), [("rank", int), ("name", str)], rows, QgsNullSymbolRenderer())
            shown = f"""CASE WHEN "rank" <= {MAX_PARK_LABELS} OR @map_id = '{SITE_MAP}' THEN "name" END"""
            _label(parks, shown, text_format(8, INK, italic=True, halo=True), '9 - ln("rank") * 1.5')
        if not content.sites:
            return
        rows = [(geometry, [number, name]) for number, name, geometry in content.units]
        self.units = self._add(
            "units", tr("Units of the sites"), [("site", int), ("name", str)], rows, _outlined(OUTLINE, 0.1)
        )
        site, size = (f"attribute(@atlas_feature, '{field}')" for field in ("site", "units"))
        is_own = f'"site" = {site} AND {size} <= {MAX_LABELLED_UNITS}'
        _label(self.units, f'CASE WHEN {is_own} THEN "name" END', text_format(6, INK, halo=True), "1", is_centred=True)
        columns = [("site", int), ("km2", float), ("units", int), ("facts", str), ("margin", float)]
        rows = [
            (
                geometry,
                [
                    site.number,
                    site.km2,
                    site.units,
                    _facts(site, content, caption, has_cost),
                    _margin(geometry, content),
                ],
            )
            for site, geometry in content.sites
        ]
        self.sites = self._add("sites", tr("New site, with its number"), columns, rows, _sites_renderer())
        is_current = "$id = @atlas_featureid"
        shown = (
            f"""CASE WHEN if(@map_id = '{SITE_MAP}', NOT {is_current}, "site" <= {MAX_SITE_LABELS}) THEN "site" END"""
        )
        _label(self.sites, shown, text_format(7.5, INK, bold=True, badge=True), '10 - ln("site") * 1.5')
        self.in_legend.append(self.sites)

    def _add(self, table: str, title: str, columns: Sequence[tuple[str, type]], rows: Rows, renderer: Any) -> Any:
        options, fields = QgsVectorFileWriter.SaveVectorOptions(), make_fields(columns)
        options.driverName, options.layerName = "GPKG", table
        if self.all:
            options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        kind = QgsWkbTypes.Type.MultiLineString if table == "lines" else MULTIPOLYGON
        writer = QgsVectorFileWriter.create(
            str(self.path), fields, kind, self.crs, QgsCoordinateTransformContext(), options
        )
        try:
            for geometry, values in rows:
                feature = QgsFeature(fields)
                feature.setGeometry(geometry)
                feature.setAttributes(list(values))
                if writer.hasError() or not writer.addFeature(feature):
                    raise OSError(writer.errorMessage())
        finally:
            sip.delete(writer)
        layer = QgsVectorLayer(f"{self.path}|layername={table}", title, "ogr")
        if not layer.isValid():
            raise OSError(tr("the map's layers could not be read back"))
        layer.setCrs(self.crs)
        layer.setRenderer(renderer)
        Origin(layer.id(), {}).put_on(layer)  # so that it is never taken for planning units or a background
        self.all.append(layer)
        return layer


def _for_print(symbol: Any) -> Any:
    """Without the outlines of units, and with a pattern where the colour is not enough."""
    symbol = symbol.clone()
    if isinstance(part := symbol.symbolLayer(0), QgsSimpleFillSymbolLayer) and part.fillColor().alpha():
        part.setStrokeColor(part.fillColor())
        if (angle := HATCHED_ZONES.get(part.fillColor().name())) is not None:
            symbol.appendSymbolLayer(styles.hatch(INK, angle))
    return symbol


def outline(colour: str, width: float) -> QgsFillSymbol:
    symbol = styles.fill(colour, colour, width)
    symbol.symbolLayer(0).setBrushStyle(Qt.BrushStyle.NoBrush)
    return symbol


def _outlined(colour: str, width: float) -> QgsSingleSymbolRenderer:
    return QgsSingleSymbolRenderer(outline(colour, width))


def _sites_renderer() -> QgsSingleSymbolRenderer:
    """The site that a page of the atlas is about has a heavy outline."""
    symbol, width = outline(INK, 0.12), QgsProperty.fromExpression("if($id = @atlas_featureid, 0.7, 0.12)")
    symbol.symbolLayer(0).setDataDefinedProperty(QgsSimpleFillSymbolLayer.Property.PropertyStrokeWidth, width)
    return QgsSingleSymbolRenderer(symbol)


def _label(layer: QgsVectorLayer, expression: str, looks: Any, priority: str, is_centred: bool = False) -> None:
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression, settings.centroidInside, settings.dist = expression, True, True, 0.4
    if is_centred:
        settings.placement = OVER_POINT
    settings.setFormat(looks)
    obstacles = settings.obstacleSettings()
    obstacles.setIsObstacle(False)
    settings.setObstacleSettings(obstacles)
    settings.dataDefinedProperties().setProperty(
        QgsPalLayerSettings.Property.Priority, QgsProperty.fromExpression(priority)
    )
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _facts(site: Site, content: Content, caption: Caption, has_cost: bool) -> str:
    said = [tr("Area: {area} km²", area=spoken(site.km2))] * content.shapes.ruler.on_earth
    if has_cost and not isnan(site.cost):
        said.append(tr("Cost: {cost}", cost=caption.money(spoken(site.cost))))
    said.append(tr("Planning units: {count:,}", count=site.units))
    said += [tr("Adjoins: {parks}", parks=listing(site.parks, MAX_PARKS_NAMED))] * bool(site.parks)
    return "\n".join([*said, "", site.why]).strip()


def _margin(geometry: QgsGeometry, content: Content) -> float:
    box, shapes = geometry.boundingBox(), content.shapes
    span = float((shapes.ruler.scale(shapes.centre[1:])[0] * [box.width(), box.height()]).max())
    return max(100 * (MIN_SPAN * shapes.typical_width / (span or 1) - 1), MIN_MARGIN)
