"""What a printed map shows of a result. It is a copy, so that the map outlives a temporary layer and the next solve."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsGeometry,
    QgsRenderContext,
    QgsWkbTypes,
)

from ...core.arrays import Indices
from ...core.geometry.adjacency import find_adjacency
from ...core.geometry.shapes import Shapes, read_shapes
from ...core.metrics.sites import adjoining, members, numbered_groups
from ...formats.columns import NAME_COLUMNS, id_column
from ...formats.table import cell_text
from ...report.sites import Site, lettered_park
from ..compat import plain
from ..crs import crs_of, ruler_for
from ..features import flat_wkb
from ..record import Record

SLIVER = 1e-3  # of a typical part's area; a smaller hole is left by borders that do not quite meet


class Look(NamedTuple):
    """One entry of the legend."""

    label: str
    symbol: Any
    geometry: QgsGeometry


@dataclass
class Content:
    shapes: Shapes  # of the features that are shown
    looks: list[Look]
    sites: list[tuple[Site, QgsGeometry]]
    parks: list[tuple[str, QgsGeometry]]  # the largest first
    units: list[tuple[int, str, QgsGeometry]]  # of the sites: the site's number, and the unit's name
    has_figures: bool  # whether the record is of just these features


def merged(geometries: Sequence[QgsGeometry]) -> QgsGeometry:
    """Polygons as one shape with no inner borders; lines as they are."""
    whole = QgsGeometry.collectGeometry(geometries)
    if whole.type() == QgsWkbTypes.GeometryType.PolygonGeometry:
        sliver, union = (
            SLIVER * float(np.median([one.area() for one in geometries])),
            QgsGeometry.unaryUnion(geometries),
        )
        union = QgsGeometry.unaryUnion([one.buffer(0, 1) for one in geometries]) if union.isEmpty() else union
        whole = whole if union.isEmpty() else union.removeInteriorRings(sliver)
    whole.convertToMultiType()
    return whole


def looks_of(
    layer: Any, features: Iterable[QgsFeature], heartbeat: Callable[[], None]
) -> tuple[list[Look], list[QgsFeature]]:
    """The entries of the layer's legend that these features use; and the features that it draws."""
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    context.setExpressionContext(QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer)))
    drawn, shown = defaultdict[str, list[QgsGeometry]](list), []
    renderer.startRender(context, layer.fields())
    try:
        for feature in features:
            heartbeat()
            context.expressionContext().setFeature(feature)
            if not feature.geometry().isEmpty() and renderer.willRenderFeature(feature, context):
                shown.append(feature)
                for key in renderer.legendKeysForFeature(feature, context):
                    drawn[key].append(feature.geometry())
    finally:
        renderer.stopRender(context)
    items = [item for item in renderer.legendSymbolItems() if item.symbol() is not None and item.ruleKey() in drawn]
    return [
        Look(item.label() or layer.name(), item.symbol().clone(), merged(drawn[item.ruleKey()])) for item in items
    ], shown


def read_content(layer: Any, features: Iterable[QgsFeature], record: Record, heartbeat: Callable[[], None]) -> Content:
    looks, shown = looks_of(layer, features, heartbeat)
    shapes = read_shapes([flat_wkb(one.geometry())[0] for one in shown], ruler_for(crs_of(layer)), heartbeat)
    fields, has_figures = layer.fields().names(), record.figures.get("units") == len(shown)

    def texts(field: str | None) -> list[str]:
        return [cell_text(plain(one[field])) if field in fields else "" for one in shown]

    is_plan = bool({"rsv_role", "rsv_state", "rsv_site"} & set(fields)) or not any(f.startswith("rsv_") for f in fields)
    if not (is_plan and shown):
        return Content(shapes, looks, [], [], [], has_figures)
    is_park = np.array([role == "existing" or bool(park) for role, park in zip(texts("rsv_role"), texts("rsv_park"))])
    edges, known = find_adjacency(shapes, heartbeat=heartbeat).edges, record.numbered_sites() if has_figures else {}
    park, site = (numbered_groups(units, edges, shapes.unit_areas) for units in (is_park, ~is_park))
    if known and all(text.isdecimal() for text in texts("rsv_site")):
        site = np.array(texts("rsv_site"), int)
    else:
        known = {}
    names = texts("rsv_park")
    parks = {number: names[units[0]] or lettered_park(number) for number, units in members(park).items()}
    beside = defaultdict[int, list[str]](list)
    for number, other in adjoining(site, park, edges).tolist():
        beside[number].append(parks[other])

    def shape(units: Indices) -> QgsGeometry:
        heartbeat()
        return merged([shown[unit].geometry() for unit in units.tolist()])

    def described(number: int, units: Indices) -> Site:
        measured = Site(number, float(shapes.unit_areas[units].sum()), np.nan, len(units), beside[number], "")
        return known.get(number, measured)

    name_fields = (
        record.parameters.get("UNIT_NAME"),
        id_column(fields, NAME_COLUMNS),
        record.parameters.get("UNIT_ID"),
    )
    titles = texts(next((one for one in name_fields if one in fields), id_column(fields)))
    return Content(
        shapes,
        looks,
        [(described(number, units), shape(units)) for number, units in members(site).items()],
        [(parks[number], shape(units)) for number, units in members(park).items()],
        [(int(site[unit]), titles[unit], shown[unit].geometry()) for unit in np.flatnonzero(site).tolist()],
        has_figures,
    )
