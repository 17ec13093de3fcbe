"""What lies round a plan on a printed map: the region, its locked-out land, and the project's other layers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import QgsFeatureRequest, QgsGeometry, QgsProcessingFeatureSource, QgsProject, QgsVectorLayer

from ...core.errors import InputError
from ...core.geometry.shapes import read_shapes
from ...core.words import tr
from ...formats.values import read_flags
from ...report.palette import UNUSABLE
from .. import styles
from ..features import Expression, each_feature, flat_wkb, sketch_of
from ..job import Job
from ..legend import is_result, results_in
from ..made_units import made_fields
from ..origin import Origin
from ..record import Record
from .content import Look, looks_of, merged

MAX_MERGED_UNITS = 50_000  # a larger region is sketched in pixels
SKETCH_PIXELS = 2000
NOT_FOR_PRINT = {"rsv_cut", "patch", "lock_fid", "unit", "rsv_tail"}  # fields of a run's layers that are left out


def planning_units(job: Job, record: Record, project: QgsProject) -> QgsVectorLayer | None:
    """The layer that the result was made from, if it is still to be had."""
    found = record.parameters_in(project, job.context)[0].get("INPUT")
    layer = None if not isinstance(found, str) else job.context.getMapLayer(found) or QgsVectorLayer(found)
    return layer if isinstance(layer, QgsVectorLayer) and layer.isValid() else None


def region_of(job: Job, units: QgsVectorLayer, record: Record, taken: QgsGeometry) -> tuple[QgsGeometry, list[Look]]:
    """The outline of the planning units; and their locked-out land outside what is `taken`, if they have any."""
    source, geometries, cells = QgsProcessingFeatureSource(units, job.context), [], []
    formula, request = None, QgsFeatureRequest().setNoAttributes()
    try:
        if text := str(record.parameters.get("LOCKED_OUT") or ""):
            formula = Expression(job, tr("Locked out"), text, source)
            request.setSubsetOfAttributes(sorted(formula.positions - {-1}))
        for feature in (one for one in each_feature(job, source, request) if not one.geometry().isEmpty()):
            geometries.append(feature.geometry())
            cells.append(formula is not None and formula.read(feature, feature, str(feature.id())))
        is_out = read_flags(cells, lambda _: tr("Locked out")).tolist()
    except InputError as error:
        job.run.warn("The locked-out land is not drawn. {reason}", reason=error)
        return region_of(job, units, Record(), taken)
    locked_out = [one for one, is_own in zip(geometries, is_out) if is_own]
    land = _outline(job, locked_out).difference(taken) if locked_out else QgsGeometry()
    looks = [] if land.isEmpty() else [Look(tr("Locked out"), styles.fill(UNUSABLE, UNUSABLE), land)]
    return _outline(job, geometries), looks


def _outline(job: Job, geometries: list[QgsGeometry]) -> QgsGeometry:
    if len(geometries) <= MAX_MERGED_UNITS:
        return merged(geometries)
    shapes = read_shapes([flat_wkb(one)[0] for one in geometries], heartbeat=job.run.heartbeat)
    return merged(sketch_of(shapes, ~shapes.empty, SKETCH_PIXELS).asGeometryCollection())


def companions(job: Job, layer: Any, project: QgsProject) -> Iterator[Look]:
    """The crossings, routes, parks and dropped units of the same run, unless they are unticked while it is shown."""
    origin, node = Origin.of(layer), project.layerTreeRoot().findLayer(layer)
    if origin is None or node is None:
        return
    for other, own in results_in(project):
        beside = other.layer()
        is_wanted = own.run == origin.run and beside is not layer and (other.isVisible() or not node.isVisible())
        if is_wanted and beside.isSpatial() and not (own.is_spare or NOT_FOR_PRINT & set(beside.fields().names())):
            yield from looks_of(beside, beside.getFeatures(), job.run.heartbeat)[0]


def backgrounds(project: QgsProject, *not_these: Any) -> list[Any]:
    """The layers that are in sight, from the top; but for results and planning units."""
    root = project.layerTreeRoot()
    shown = (layer for layer in root.layerOrder() if (node := root.findLayer(layer)) is not None and node.isVisible())
    return [one for one in shown if one.isValid() and one not in not_these and not (is_result(one) or made_fields(one))]
