"""Keeps the panel in step with the project's layers: which are its planning units, and whether they have changed."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..plugin.core.words import tr
from ..plugin.processing.legend import is_result
from ..plugin.processing.made_units import made_fields
from ..plugin.processing.project_files import new_file
from . import results
from .exploration import Exploration
from .form import Form
from .next_steps import NextSteps, algorithm
from .scenario import USUAL_PATTERN, Scenario

PREPARING = ("makeunits", "addspecies", "maketargets", "splitunits", "importmarxan")


class UnitsWatch(QObject):
    layers_changed = pyqtSignal()

    def __init__(self, steps: NextSteps, exploration: Exploration, form: Form) -> None:
        super().__init__(exploration)
        self.steps, self.exploration, self.form, self.project = steps, exploration, form, QgsProject.instance()
        self._watched: Any = None  # the layer whose edits are heard
        self._before_preparing: set[str] | None = None  # the layers of that time, while new units are awaited
        # A moment later, since a new layer gets its name and record only after it is added.
        self._soon = QTimer(self, interval=0, singleShot=True, timeout=self._look)
        root = self.project.layerTreeRoot()
        legend = (root.addedChildren, root.removedChildren, root.nameChanged, root.visibilityChanged)
        self._connections = [
            (self.project.readProject, self._load),
            (self.project.cleared, self._load),
            (self.project.layersWillBeRemoved, self._layers_going),
            *((signal, self._look_soon) for signal in legend),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)
        exploration.settings_replaced.connect(self._hear_edits)
        form.layer.activated.connect(lambda _: self.choose(form.layer.currentLayer()))

    def start(self) -> None:
        self._load()
        if self.exploration.units is None:
            active = self.steps.iface.activeLayer()
            self.choose(results.likely_units([active, *results.in_legend_order(self.project)]))
        self._look()

    def remove(self) -> None:
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._soon.stop()

    def _load(self, *_: object) -> None:
        self._before_preparing = None
        self.exploration.begin(Scenario.load(self.project))
        self._soon.start()

    def choose(self, layer: Any) -> None:
        exploration = self.exploration
        self.form.read_into(exploration.scenario)
        if layer is exploration.units:  # its fields may have changed
            exploration.settings_replaced.emit()
        else:
            exploration.move_to(exploration.scenario.for_layer(layer))
            exploration.save()

    def add_sample(self) -> None:
        with self.steps.explaining():
            name, before = tr("Synthetic planning units"), set(self.project.mapLayers())
            output = QgsProcessingOutputLayerDefinition(str(new_file(self.project, name)), self.project)
            self.steps.run_and_load(algorithm("sampledata"), {"OUTPUT": output})
            layer = next(layer for key, layer in self.project.mapLayers().items() if key not in before)
            layer.setName(name)
            results.raise_to_top(layer, self.project)  # out of any group, and over earlier plans
            self.exploration.move_to(Scenario(layer.id(), options={"SPECIES_PATTERN": USUAL_PATTERN, "COST": "cost"}))
            self.exploration.save()
            self.steps.iface.setActiveLayer(layer)
            self.steps.iface.zoomToActiveLayer()

    def prepare(self, key: str) -> None:
        """Open a tool that prepares data. The panel moves to the units that it makes."""
        tool, scenario = algorithm(key), self.exploration.scenario
        species = {name: scenario.options.get(name) for name in ("SPECIES", "SPECIES_PATTERN")}
        known = {"BOUNDARY": scenario.layer, "INPUT": scenario.layer, **species} if key != "importmarxan" else {}
        self._before_preparing = set(self.project.mapLayers())
        self.steps.dialogs.open(tool.id(), {n: v for n, v in known.items() if v and tool.parameterDefinition(n)})

    def _hear_edits(self) -> None:
        if (units := self.exploration.units) is not None and self._watched is not units:
            self._watched = units
            for signal in (units.layerModified, units.subsetStringChanged):
                signal.connect(self._units_edited)

    def _units_edited(self) -> None:
        if self.sender() is self.exploration.units:
            self.exploration.units_edited()

    def _layers_going(self, layers: list[Any]) -> None:
        if self.exploration.scenario.layer in [layer if isinstance(layer, str) else layer.id() for layer in layers]:
            self.exploration.begin(Scenario())

    def _look_soon(self, *_: object) -> None:
        self._soon.start()

    def _look(self) -> None:
        exploration, layers = self.exploration, results.in_legend_order(self.project)
        self.form.layer.setExceptedLayerList(list(filter(is_result, self.project.mapLayers().values())))
        self.form.layer.setLayer(exploration.units)
        if self._before_preparing is not None:
            new = (layer for layer in layers if layer.id() not in self._before_preparing)
            if (
                made := results.likely_units(one for one in new if results.has_species(one) or made_fields(one))
            ) is not None:
                self._before_preparing = None
                self.choose(made)
        if exploration.units is None and results.has_species(likely := results.likely_units(layers)):
            exploration.begin(Scenario().for_layer(likely))  # not saved, since a project with its own may be loading
        if exploration.units is not None:
            self.form.read_into(exploration.scenario)  # one of its other layers may have gone
        self.layers_changed.emit()
