"""A copy of what a run reads, so that the layers and the project may go at any moment while it works."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ..plugin.core.options import Layer, TableOption
from ..plugin.core.run import Monitor
from ..plugin.processing.algorithms.questions import MaximiseCoverage, SelectReserve, SelectZones
from ..plugin.processing.job import Job
from ..plugin.processing.layer_source import geopackage_behind
from ..plugin.processing.parameters import parameter_for
from ..plugin.processing.places import Place
from ..plugin.processing.tables import is_just_its_file, table_file
from ..plugin.request.options import option

TOOLS = {tool.key: tool for tool in (SelectReserve, MaximiseCoverage, SelectZones)}
ABOUT_A_LAYER = ("wkbType", "id", "source", "providerType", "subsetString")


class LayerSnapshot:
    """Stands in for a layer and for its Processing source, which would reach back into the live one."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        features = QgsVectorLayerFeatureSource(layer)
        self.getFeatures = lambda request, _flags: features.getFeatures(request)
        for name in ("fields", "crs", "sourceCrs", "name", "sourceName", "featureCount", *ABOUT_A_LAYER):
            setattr(self, name, lambda value=getattr(layer, name)(): value)


class SnapshotJob(Job):
    """The run of a tool that the panel's settings amount to. Make it on the main thread."""

    def __init__(self, layer: QgsVectorLayer, question: str, parameters: dict[str, Any], monitor: Monitor) -> None:
        project, context = QgsProject.instance(), QgsProcessingContext()
        context.setEllipsoid(project.ellipsoid())
        context.setAreaUnit(project.areaUnits())
        context.setDistanceUnit(project.distanceUnits())
        context.setTransformContext(project.transformContext())
        algorithm = TOOLS[question]().create()
        if "RESERVE" in parameters:  # an earlier plan, to be laid over the units
            algorithm.options = (*algorithm.options, option("RESERVE"))
            algorithm.addParameter(parameter_for(algorithm.options[-1], question))
        super().__init__(algorithm, parameters, context, QgsProcessingFeedback(), monitor)
        self._snapshots = {}
        for one in algorithm.options:
            if isinstance(one, (Layer, TableOption)) and (value := parameters.get(one.name)) is not None:
                own = value if isinstance(value, QgsVectorLayer) else project.mapLayer(value)
                is_table = own is not None and isinstance(one, TableOption)
                if is_table and is_just_its_file(own, value) and table_file(self.file_of(own)):
                    parameters[one.name] = self.file_of(own)
                elif own is not None or not table_file(value):
                    self._snapshots[one.name] = LayerSnapshot(QgsVectorLayer(value) if own is None else own)
        self._geopackage = geopackage_behind(layer, layer)
        self._scopes = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer))

    def geopackage(self) -> Place | None:
        return self._geopackage

    def source(self, name: str) -> Any:
        return self._snapshots[name]

    def layer(self, name: str) -> Any:
        return self._snapshots.get(name)

    def expression_context(self, _source: Any) -> Any:
        return QgsExpressionContext(self._scopes)
