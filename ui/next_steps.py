"""What can be done with a result, from the panel or its layer's menu: keep it, or go on from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from html import escape
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsProcessingException, QgsProject
from qgis.PyQt.QtCore import QModelIndex, Qt
from qgis.PyQt.QtWidgets import QInputDialog
from qgis.utils import OverrideCursor

from ..plugin.core.errors import InputError, ReserveError
from ..plugin.core.words import listing, tr
from ..plugin.processing.described import Described
from ..plugin.processing.earlier_settings import carried_over, left_behind
from ..plugin.processing.panel_zones import with_zone_tables
from ..plugin.processing.record import Record
from . import keeping, results
from .dialogs import Dialogs, run_and_load
from .failures import TITLE

TOOLS = [
    "selectreserve",
    "updatereserve",
    "sweepscenarios",
    "selectzones",
    "designcorridors",
    "maximisecoverage",
    "phasereserve",
    "alternatives",
    "replacementcost",
    "costofconnection",
]
TOOLS += ["evaluatereserve", "comparereserves", "comparemethods", "selectbyregion", "exportmarxan"]
TAKES_RESERVE_AS = {
    "evaluatereserve": "RESERVE",
    "phasereserve": "RESERVE",
    "updatereserve": "RESERVE",
    "alternatives": "START",
    "replacementcost": "START",
}


def algorithm(key: str) -> Any:
    return QgsApplication.processingRegistry().algorithmById(f"connectedreserves:{key}")


class NextSteps:
    def __init__(self, iface: Any) -> None:
        self.iface, self.project = iface, QgsProject.instance()
        self.dialogs = Dialogs()

    def say(self, text: str, level: Any = Qgis.MessageLevel.Success) -> None:
        self.iface.messageBar().pushMessage(TITLE, escape(text), level, 8 * (level != Qgis.MessageLevel.Warning))

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except ReserveError as error:
            self.say(str(error), Qgis.MessageLevel.Warning)

    def entries(self) -> list[tuple[str, Callable[[Any], object]]]:
        """The tools, for a result layer's menu."""
        return [(f"{algorithm(key).displayName()}…", partial(self.follow_up, key)) for key in TOOLS]

    def record(self, layer: Any) -> Record:
        if (record := Record.on(layer)) is None:
            raise InputError(
                "'{name}' holds no settings or report. Those are kept only with the main layer of a tool that takes "
                "planning units and targets, from version 1.1 on. 'Evaluate a reserve' writes a report for any layer.",
                name=layer.name(),
            )
        return record

    def keep(self, layer: Any, name: str = "") -> Any:
        """Keep a result. Returns the kept layer, unless that fails or the planner cancels."""
        with self.explaining():
            if reason := results.why_gone(layer):
                raise InputError(reason)
            if not name:
                usual = (Record.on(layer) or Record()).title or layer.name()
                name, agreed = QInputDialog.getText(
                    self.iface.mainWindow(),
                    tr("Keep the result"),
                    tr("The name to keep it under in this project"),
                    text=usual,
                )
                if not agreed:
                    return None
                name = name.strip() or usual
            kept, said = keeping.keep(layer, name, self.project)
            self.say(said)
            return kept
        return None

    def follow_up(self, key: str, layer: Any) -> None:
        with self.explaining():
            needs_no_settings = key in ("evaluatereserve", "phasereserve", "updatereserve", "comparereserves")
            record = (Record.on(layer) or Record()) if needs_no_settings else self.record(layer)
            parameters, lost = record.parameters_in(self.project)
            zones = record.panel.get("uses_zones") and record.panel.get("zones")
            self.open_tool(key, parameters, record.algorithm, layer, lost, zones)

    def open_tool(
        self,
        key: str,
        settings: dict[str, Any],
        source: str,
        reserve: Any = None,
        lost: dict[str, str] | None = None,
        zones: object = None,
    ) -> None:
        """Open a tool's dialog, with the settings of the tool `source`, and the reserve or the panel's zones."""
        parameters = carried_over(settings, source, tool := algorithm(key))
        if tool.parameterDefinition("ZONE_TABLE"):
            parameters = with_zone_tables(parameters, zones, self.project)
        if reserve is not None and not results.why_gone(reserve):
            if key in TAKES_RESERVE_AS and (source != key or key == "updatereserve"):  # each goes on from the last
                parameters[TAKES_RESERVE_AS[key]] = reserve.id()
                parameters.pop("SELECTED", None)  # or it would be added to the reserve
            elif key == "comparereserves":
                others = (one for one in results.in_legend_order(self.project) if one is not reserve and Record.on(one))
                parameters.update(FIRST=next(others, reserve).id(), SECOND=reserve.id())
        usual, Described.usual_fields = Described.usual_fields, dict  # what the plan left empty stays so
        try:
            message_bar = self.dialogs.open(tool.id(), parameters)
        finally:
            Described.usual_fields = usual
        # Outputs go in beside the current layer: among the kept scenarios, temporary ones would look safe.
        self.iface.layerTreeView().setCurrentIndex(QModelIndex())
        missed = [v for name, v in (lost or {}).items() if tool.parameterDefinition(name) and name not in parameters]
        remarks = [tr("Not found, so choose them again: {names}.", names=listing(missed))] if missed else []
        if key != "comparereserves" and (unused := left_behind(settings, source, tool)):
            remarks.append(unused)
        if remarks:
            message_bar.pushMessage("", escape(" ".join(remarks)), Qgis.MessageLevel.Warning, 0)

    def run_and_load(self, tool: Any, parameters: dict[str, Any], feedback: Any = None) -> dict[str, Any]:
        """Make a short run, and add its outputs to the project as a dialog would."""
        try:
            with OverrideCursor(Qt.CursorShape.WaitCursor):
                return run_and_load(tool, parameters, feedback)
        except QgsProcessingException as error:
            raise ReserveError(str(error)) from None
