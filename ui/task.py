"""A solve in the background. It works on a snapshot, so the layer and the project may go at any moment."""

from __future__ import annotations

import threading
import traceback
from typing import Any

import numpy as np
from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsTask,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ..plugin.answers.findings import answer
from ..plugin.core.arrays import Mask
from ..plugin.core.errors import Cancelled, ReserveError
from ..plugin.core.model.problem import Problem
from ..plugin.core.options import Layer, TableOption
from ..plugin.core.result import Result
from ..plugin.core.run import Monitor
from ..plugin.core.words import tr
from ..plugin.processing.algorithms.questions import MaximiseCoverage, SelectReserve, SelectZones
from ..plugin.processing.job import Job
from ..plugin.processing.layer_source import geopackage_behind
from ..plugin.processing.places import Place
from ..plugin.processing.record import Record
from ..plugin.processing.tables import is_just_its_file, table_file
from .selected_units import SelectedUnits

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
        super().__init__(TOOLS[question]().create(), parameters, context, QgsProcessingFeedback(), monitor)
        self._snapshots = {}
        for option in self.algorithm.options:
            if isinstance(option, (Layer, TableOption)) and (value := parameters.get(option.name)) is not None:
                own = value if isinstance(value, QgsVectorLayer) else project.mapLayer(value)
                is_table = own is not None and isinstance(option, TableOption)
                if is_table and is_just_its_file(own, value) and table_file(self.file_of(own)):
                    parameters[option.name] = self.file_of(own)
                elif own is not None or not table_file(value):
                    self._snapshots[option.name] = LayerSnapshot(QgsVectorLayer(value) if own is None else own)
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


class Watch(Monitor):
    """Holds the latest state for the panel to look at. No signal crosses between the threads."""

    def __init__(self, task: SolveTask) -> None:
        self.task = task
        self.best: Mask | None = None
        self.history: list[tuple[float, float, float]] = []
        self.stop, self.lines = False, list[str]()

    def log(self, text: str) -> None:
        self.lines.append(text)

    warn = log

    def progress(self, fraction: float) -> None:
        self.task.setProgress(100 * fraction)

    def improved(self, selected: Mask | None, cost: float, bound: float) -> None:
        self.best = self.best if selected is None else selected
        self.history.append((self.task.job.run.elapsed, cost, bound))

    def cancelled(self) -> bool:
        return bool(self.task.isCanceled())

    def stopped(self) -> bool:
        return self.stop


class SolveTask(QgsTask):
    def __init__(
        self, layer: QgsVectorLayer, question: str, parameters: dict[str, Any], last_answer: list[int]
    ) -> None:
        super().__init__(tr("Selecting a connected reserve"), QgsTask.Flag.CanCancel)
        self.watch, self.last_answer = Watch(self), last_answer
        self.job = SnapshotJob(layer, question, parameters, self.watch)
        self.features: list[int] = []
        self.problem: Problem | None = None
        self.result: Result | None = None
        self.selected: SelectedUnits | None = None
        self.record, self.error, self.summary, self.question = Record(), "", "", question
        self.began, self.ended = threading.Event(), threading.Event()

    def run(self) -> bool:
        self.began.set()
        try:
            request, plan = self.job.request, self.job.request.plan
            self.features, self.problem = self.job.units.ids, plan.problem
            start = np.isin(self.features, self.last_answer) if self.last_answer else None
            found = answer(self.question, request, start)
            page = found.report(request.units.shapes, self.job.provenance(may_solve=False))
            self.record = Record.of(self.job, found.summary, page).about(found.main)
            for name, value in self.job.parameters.items():  # the panel's own tables are recorded with its settings
                if isinstance(value, QgsVectorLayer):
                    del self.record.parameters[name]
            self.selected = SelectedUnits.read(self.job, found.main)
            self.summary, self.result = f"{found.brief}\n{self.selected.remark}".strip(), found.main
        except ReserveError as error:
            self.error = str(error)
        except Cancelled:
            self.result = None
        except Exception:  # an exception that leaves a task takes QGIS down
            self.error = tr("Something went wrong. Please report this: {details}", details=traceback.format_exc())
        finally:
            self.ended.set()
        return not self.isCanceled()  # the panel shows errors, so QGIS need not announce a failure
