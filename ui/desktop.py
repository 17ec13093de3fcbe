"""What the plugin adds to the desktop besides its menu: entries for result layers, the panel, and offers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import Qgis, QgsMapLayerType, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, Qt, QThread
from qgis.PyQt.QtWidgets import QAction

from ..plugin.core.words import listing, tr
from ..plugin.processing.described import Described
from ..plugin.processing.legend import is_result
from ..plugin.processing.made_units import made_fields
from ..plugin.processing.record import Record
from . import keeping, results
from .failures import TITLE, isolated
from .hand_over import HandOver
from .next_steps import NextSteps
from .offer import Offer
from .one_plan import OnePlan

if TYPE_CHECKING:
    from .panel import Panel


class Desktop:
    def __init__(self, iface: Any) -> None:
        self.iface, self.project, self.steps = iface, QgsProject.instance(), NextSteps(iface)
        self.offer, self.one_plan = Offer(self.steps), OnePlan(self.project)
        self.actions: list[QAction] = []
        self.panel: Panel | None = None
        self.project.layersAdded.connect(self._add_entries)
        self.project.writeProject.connect(self._saving)
        self.project.projectSaved.connect(self._warn_of_temporary_plans)
        Described.usual_units, Described.usual_fields = self._usual_units, self._usual_fields
        with isolated(iface, tr("The menu of result layers")):
            self._make_entries()

    def _make_entries(self) -> None:
        iface, hand_over = self.iface, HandOver(self.steps)
        entries = [
            (tr("Keep in the project…"), self.steps.keep),
            (tr("Write the report…"), hand_over.report),
            (tr("Make a map…"), hand_over.map),
            (tr("Open it in the panel"), self._open_plan),
            (tr("Copy its settings to the panel"), self._take_settings),
            *self.steps.entries(),
        ]
        for text, act in entries:
            action = QAction(text, iface.mainWindow())
            action.triggered.connect(lambda _checked, act=act: act(iface.activeLayer()))
            iface.addCustomActionForLayerType(action, TITLE, QgsMapLayerType.VectorLayer, False)
            self.actions.append(action)
        self._add_entries(self.project.mapLayers().values())

    def _take_settings(self, layer: Any) -> None:
        if (panel := self.show_panel()) is not None:
            panel.take_settings(layer)

    def _open_plan(self, layer: Any) -> None:
        if (panel := self.show_panel()) is not None:
            panel.open_layer(layer)

    def _add_entries(self, layers: Any) -> None:
        for layer in filter(is_result, layers):
            for action in self.actions:
                self.iface.addCustomActionForLayer(action, layer)

    def _saving(self, _document: Any) -> None:
        keeping.move_beside(self.project)

    def _warn_of_temporary_plans(self) -> None:
        if names := [f"'{layer.name()}'" for layer in keeping.not_kept(self.project)]:
            text = tr(
                "QGIS does not save temporary layers: {names}. To have one next time, right-click it, and choose "
                "Connected Reserves → Keep in the project.",
                names=listing(names),
            )
            self.steps.say(text, Qgis.MessageLevel.Warning)

    def _usual_units(self) -> str:
        """The planning units that a dialog should start with.

        It would take the active layer, which after a run is a result.
        """
        if QThread.currentThread() != QCoreApplication.instance().thread():
            return ""
        layers, active = results.in_legend_order(self.project), self.iface.activeLayer()
        if not any(map(is_result, layers)) or results.likely_units([active]) is not None:
            return ""
        record = Record.on(active) if active is not None else None
        source = None if record is None else record.parameters_in(self.project)[0].get("INPUT")
        units = results.likely_units([self.project.mapLayer(source)] if isinstance(source, str) else [])
        units = results.likely_units(layers) if units is None else units
        return tr("(choose the planning units)") if units is None else str(units.id())

    def _usual_fields(self) -> dict[str, str]:
        if QThread.currentThread() != QCoreApplication.instance().thread():
            return {}
        return made_fields(self.project.mapLayer(self._usual_units()) or self.iface.activeLayer())

    def show_panel(self) -> Panel | None:
        """Show the panel. None where it cannot be built."""
        with isolated(self.iface, tr("The panel")):
            if self.panel is None:
                from .panel import Panel

                self.panel = Panel(self.iface, self.steps)
                # As a tab, since under the toolbox it would be too low.
                self.iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel, [], True)
            self.panel.setUserVisible(True)
        return self.panel

    def remove(self) -> None:
        Described.usual_units, Described.usual_fields = str, dict
        self.project.layersAdded.disconnect(self._add_entries)
        self.project.writeProject.disconnect(self._saving)
        self.project.projectSaved.disconnect(self._warn_of_temporary_plans)
        self.offer.remove()
        self.one_plan.remove()
        self.steps.dialogs.remove()
        for action in self.actions:
            self.iface.removeCustomActionForLayerType(action)
            action.deleteLater()
        if self.panel is not None:
            self.panel.shut_down()
            self.iface.removeDockWidget(self.panel)
            self.panel.deleteLater()
