"""What a result layer remembers of the run that made it: its settings, its figures and its report.

It is a property of the layer, and so is saved with the project, and with the style of a file.
"""

from __future__ import annotations

import base64
import json
import re
import sys
import zlib
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer

from ..core.errors import InputError
from ..core.options import Layer, TableOption
from ..core.result import Result
from ..core.words import tr
from ..report.contents import Contents, checksum
from ..report.figures import figures_of
from ..report.page import HEAD
from ..report.sites import Site, sites_of
from ..request.goal import goal_of
from .job import Job
from .places import Place

PROPERTY = "connected_reserves/record"
FORMAT_VERSION = 1
MAX_UNPACKED_BYTES = 500_000_000


class StackedPlan(NamedTuple):
    """One of several reserves in a layer."""

    field: str
    key: int  # its value of that field
    name: str
    summary: str
    figures: dict[str, Any]
    settings: dict[str, Any]  # the parameters in which it differs from the run's


@dataclass
class Record:
    algorithm: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)  # a layer is a dict: see `reference_to`
    goal: str = ""
    title: str = ""  # a few words for it
    summary: str = ""
    figures: dict[str, Any] = field(default_factory=dict)  # where the layer is one reserve
    report: str = ""  # packed
    panel: dict[str, Any] = field(default_factory=dict)  # its settings and locks, if the panel made it
    brief: str = ""  # the summary with round figures, if the panel made it
    held: str = ""  # packed: the parcels and species, where the layer is one reserve
    sites: list[Any] = field(default_factory=list)  # of that reserve
    stack: list[Any] = field(default_factory=list)  # where it is several

    @classmethod
    def of(cls, job: Job, summary: str, page: str) -> Record:
        parameters, goal = {}, goal_of(job.request)
        for name, option in job.request.options.items():
            if job.request.given(name):
                is_layer = isinstance(option, (Layer, TableOption))
                parameters[name] = reference_to(job, name) if is_layer else job.units.value(option)
        parameters["INPUT"]["checksum"] = checksum(job.request.units.shapes.unit_boxes)
        return cls(job.algorithm.name(), parameters, goal.words, goal.targets, summary, {}, _packed(page))

    def about(self, result: Result) -> Record:
        """The record for a layer that holds just this reserve."""
        sites = [list(site) for site in sites_of(result)]
        return replace(self, figures=figures_of(result), held=_packed(Contents.of(result).text()), sites=sites)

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
        if not (page := _unpacked(self.report)):
            raise InputError("The report that is stored with this layer is damaged. Solve again for a new one.")
        return HEAD + page.removeprefix(HEAD)

    def stacked_plans(self) -> list[StackedPlan]:
        """Without any that are damaged."""
        kinds = [str, int, str, str, dict, dict]
        plans = (StackedPlan(*row) for row in self.stack if type(row) is list and list(map(type, row)) == kinds)
        return [plan for plan in plans if all(map(_is_figure, plan.figures.values()))]

    def numbered_sites(self) -> dict[int, Site]:
        """Without any that are damaged."""
        kinds = [int, float, float, int, list, str]
        return {row[0]: Site(*row) for row in self.sites if type(row) is list and list(map(type, row)) == kinds}

    def contents(self) -> Contents | None:
        return Contents.read(_unpacked(self.held))

    @property
    def units(self) -> dict[str, Any]:
        """The reference to the planning units."""
        return found if isinstance(found := self.parameters.get("INPUT"), dict) else {}

    @property
    def cost_formula(self) -> str:
        """Empty where each unit costs 1."""
        return unquoted(str(self.parameters.get("COST") or ""))

    def cost_in_words(self) -> str:
        layer = self.units.get("name", "")
        if not self.cost_formula:
            return tr("the number of units of '{layer}'", layer=layer)
        return tr("'{cost}' in the layer '{layer}'", cost=self.cost_formula, layer=layer)

    def caution_on_costs(self, other: Record) -> str:
        """Why this reserve's cost and another's may not be subtracted; empty if they may.

        A field of the same name may hold money in one layer, and km² in another.
        """
        are_alike = self.cost_formula.lower() == other.cost_formula.lower() and is_same_layer(self.units, other.units)
        if are_alike or not (self.figures and other.figures):
            return ""
        return tr(
            "The costs may be of different kinds, so one is not subtracted from the other. The first is {first}, and "
            "the second is {second}. To price both alike, give planning units and a cost in 'Compare two reserves'.",
            first=self.cost_in_words(),
            second=other.cost_in_words(),
        )

    def parameters_in(self, project: QgsProject, context: Any = None) -> tuple[dict[str, Any], dict[str, str]]:
        """The parameters of the recorded run.

        As a dialog takes them; and by parameter, the names of layers that are neither in the project nor on disk.
        In a model, they may also be among the temporary layers of its `context`.
        """
        layers = {**project.mapLayers(), **({} if context is None else context.temporaryLayerStore().mapLayers())}
        found = {name: _found(v, layers) if isinstance(v, dict) else v for name, v in self.parameters.items()}
        lost = {name: str(v.get("name")) for name, v in self.parameters.items() if v and found[name] is None}
        return {name: value for name, value in found.items() if value is not None}, lost


def unquoted(formula: str) -> str:
    """A field's plain name, which a dialog puts in quotation marks. Any other expression stays as it is."""
    return found[1] if (found := re.fullmatch(r'\s*"([^"]*)"\s*', formula)) else formula.strip()


def is_same_layer(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """Whether two references are to the same table, whatever part of it each has."""
    first, second = (Place.parse(str(reference.get("file", ""))) for reference in (one, other))
    is_same_table = first.table == second.table or not (first.table and second.table)
    is_same_file = bool(first.path) and Path(first.path) == Path(second.path) and is_same_table
    return is_same_file or (bool(one.get("id")) and one.get("id") == other.get("id"))


def _packed(text: str) -> str:
    return base64.b64encode(zlib.compress(text.encode())).decode()


def _unpacked(packed: str) -> str:
    """Empty where it is damaged."""
    unpacking = zlib.decompressobj()
    try:
        text = unpacking.decompress(base64.b64decode(packed), MAX_UNPACKED_BYTES).decode()
    except (ValueError, zlib.error):
        return ""
    return text if unpacking.eof else ""


def _is_figure(value: object) -> bool:
    return value is None or (isinstance(value, (int, float)) and 0 <= value <= sys.float_info.max)


def reference_to(job: Job, name: str) -> dict[str, Any]:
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


def _found(reference: dict[str, Any], layers: dict[str, Any]) -> Any:
    source = str(reference.get("file", ""))
    same = [layer for layer in layers.values() if source and layer.source() == source]
    layer = next(filter(lambda one: one is not None, [layers.get(str(reference.get("id"))), *same]), None)
    if layer is None or not layer.isValid():
        return source if source and not reference.get("selected") and Path(Place.parse(source).path).is_file() else None
    if layer.providerType() == "memory" and not layer.featureCount():  # as it is once the project is reopened
        return None
    return QgsProcessingFeatureSourceDefinition(layer.id(), True) if reference.get("selected") else layer.id()
