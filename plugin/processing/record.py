"""What a result layer remembers of the run that made it: its settings, its figures and its report.

It is a property of the layer, and so is saved with the project, and with the style of a file.
"""

from __future__ import annotations

import base64
import json
import sys
import zlib
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer

from ..core.errors import InputError
from ..core.options import Layer, TableOption
from ..core.result import Result
from ..report.changes import zone_figures
from ..report.coverage import met_in_full
from ..report.page import HEAD
from ..request.goal import goal_of
from .job import Job
from .places import Place

PROPERTY = "connected_reserves/record"
FORMAT_VERSION = 1
MAX_REPORT_BYTES = 500_000_000


@dataclass
class Record:
    algorithm: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)  # a layer is a dict: see `_reference`
    goal: str = ""
    title: str = ""  # a few words for it
    summary: str = ""
    figures: dict[str, Any] = field(default_factory=dict)  # where the layer is one reserve
    report: str = ""  # packed
    panel: dict[str, Any] = field(default_factory=dict)  # its settings and locks, if the panel made it

    @classmethod
    def of(cls, job: Job, summary: str, page: str) -> Record:
        parameters, goal = {}, goal_of(job.request)
        for name, option in job.request.options.items():
            if job.request.given(name):
                is_layer = isinstance(option, (Layer, TableOption))
                parameters[name] = _reference(job, name) if is_layer else job.units.value(option)
        packed = base64.b64encode(zlib.compress(page.encode())).decode()
        return cls(job.algorithm.name(), parameters, goal.words, goal.targets, summary, {}, packed)

    @classmethod
    def on(cls, layer: Any) -> Record | None:
        """A layer's record; None where it has none that can be read."""
        try:
            stored, usual = dict(json.loads(layer.customProperty(PROPERTY))), cls()
        except (ValueError, TypeError, RecursionError):
            return None
        names = (own.name for own in fields(cls))
        record = cls(**{name: stored[name] for name in names if type(stored.get(name)) is type(getattr(usual, name))})
        if not all(map(_is_figure, record.figures.values())):
            record.figures = {}
        return record

    @classmethod
    def on_or_saved_with(cls, layer: Any) -> Record | None:
        """A layer's record, or the one saved with its file, since Processing opens a file without its style."""
        record = cls.on(layer)
        return cls.on(QgsVectorLayer(layer.source())) if record is None and layer.providerType() == "ogr" else record

    def text(self) -> str:
        return json.dumps({"version": FORMAT_VERSION, **asdict(self)})

    def page(self) -> str:
        unpacking = zlib.decompressobj()
        try:
            page = unpacking.decompress(base64.b64decode(self.report), MAX_REPORT_BYTES).decode()
        except (ValueError, zlib.error):
            page = ""
        if not (page and unpacking.eof):
            raise InputError("The report that is stored with this layer is damaged. Solve again for a new one.")
        return HEAD + page.removeprefix(HEAD)

    def parameters_in(self, project: QgsProject) -> tuple[dict[str, Any], dict[str, str]]:
        """The parameters of the recorded run.

        As a dialog takes them; and by parameter, the names of layers that are neither in the project nor on disk.
        """
        found = {name: _found(v, project) if isinstance(v, dict) else v for name, v in self.parameters.items()}
        lost = {name: str(v.get("name")) for name, v in self.parameters.items() if v and found[name] is None}
        return {name: value for name, value in found.items() if value is not None}, lost


def figures_of(result: Result) -> dict[str, Any]:
    met, count = met_in_full(result.coverage())
    figures: dict[str, Any] = {"cost": result.land_cost, "units": result.unit_count, "pieces": result.piece_count}
    figures.update({} if result.movement.indices is None else result.movement.indices[1]._asdict())
    return {**figures, "km2": result.area, "met": met, "targets": count, **zone_figures(result)}


def _is_figure(value: object) -> bool:
    return value is None or (isinstance(value, (int, float)) and 0 <= value <= sys.float_info.max)


def _reference(job: Job, name: str) -> dict[str, Any]:
    """What to record of an input layer. Only a file's source is kept, since that of a server may hold a password."""
    value, layer = job.parameters[name], job.layer(name)
    if layer is None:
        return {
            "name": Path(str(value)).name,
            "file": str(value) if Path(Place.parse(str(value)).path).is_file() else "",
        }
    is_file = layer.providerType() == "ogr" and Path(Place.parse(job.file_of(layer)).path).is_file()
    selected = isinstance(value, QgsProcessingFeatureSourceDefinition) and value.selectedFeaturesOnly
    return {"name": layer.name(), "id": layer.id(), "file": layer.source() if is_file else "", "selected": selected}


def _found(reference: dict[str, Any], project: QgsProject) -> Any:
    source = str(reference.get("file", ""))
    same = [layer for layer in project.mapLayers().values() if source and layer.source() == source]
    layer = next(filter(lambda one: one is not None, [project.mapLayer(str(reference.get("id"))), *same]), None)
    if layer is None or not layer.isValid():
        return source if source and not reference.get("selected") and Path(Place.parse(source).path).is_file() else None
    if layer.providerType() == "memory" and not layer.featureCount():  # as it is once the project is reopened
        return None
    return QgsProcessingFeatureSourceDefinition(layer.id(), True) if reference.get("selected") else layer.id()
