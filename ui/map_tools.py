"""The buttons that say what a click on the map does: ask why, lock in, lock out, or edit the plan."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsCsException, QgsFeatureRequest, QgsGeometry, QgsRectangle
from qgis.gui import QgsMapTool
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QSizePolicy, QToolButton

from ..plugin.answers.unit_facts import facts_of
from ..plugin.core.errors import InputError
from ..plugin.core.words import tr
from .exploration import Exploration
from .unit_card import UnitCard

WHY = "why"
LOCK_IN = "lock in"
LOCK_OUT = "lock out"
EDIT = "edit"


class _Pointer(QgsMapTool):
    def __init__(self, canvas: Any, on_click: Callable[[Any], None], on_leave: Callable[[], None]) -> None:
        super().__init__(canvas)
        self.on_click, self.on_leave = on_click, on_leave
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.on_click(event.mapPoint())
        elif event.button() == Qt.MouseButton.RightButton:
            self.on_leave()


def tool_button(text: str, tip: str, checkable: bool = False) -> QToolButton:
    made = QToolButton(text=text, toolTip=f"<p>{tip}</p>", checkable=checkable)
    made.setSizePolicy(QSizePolicy.Policy.MinimumExpanding, QSizePolicy.Policy.Fixed)
    return made


class MapTools(QObject):
    changed = pyqtSignal()
    answered = pyqtSignal()  # the card has something new

    def __init__(self, iface: Any, exploration: Exploration, card: UnitCard) -> None:
        super().__init__(exploration)
        self.iface, self.exploration, self.card, self.mode = iface, exploration, card, ""
        self.pointer = _Pointer(iface.mapCanvas(), self._clicked, self.leave)
        self.pointer.deactivated.connect(self._left)
        locking = tr("Click units on the map, or select them first. Your layer is not edited.")
        self.buttons = {
            WHY: tool_button(
                tr("Why?"), tr("Click any unit, to see its cost, what it holds, and why it is chosen"), True
            ),
            LOCK_IN: tool_button(tr("Lock in"), locking, True),
            LOCK_OUT: tool_button(tr("Lock out"), locking, True),
            EDIT: tool_button(tr("Edit"), tr("Click units into the plan and out of it, and watch its figures"), True),
        }
        for mode, made in self.buttons.items():
            made.clicked.connect(partial(self._pressed, mode))

    def hint(self) -> str:
        has_zones = self.exploration.scenario.uses_zones
        hints = {
            WHY: tr("Click any unit on the map."),
            LOCK_IN: tr("Click the units to lock in."),
            LOCK_OUT: tr("Click the units to lock out."),
            EDIT: tr("Click a unit for its next zone, or none.") if has_zones else tr("Click units in and out."),
        }
        return hints.get(self.mode, "")

    def _pressed(self, mode: str, is_on: bool) -> None:
        if mode in (LOCK_IN, LOCK_OUT) and (selected := self.exploration.map.take_selection()):
            self.exploration.lock(selected, mode == LOCK_IN)
            self._set_mode(self.mode)
        elif is_on:
            self.iface.mapCanvas().setMapTool(self.pointer)
            self._set_mode(mode)
            if mode in (WHY, EDIT):
                self.exploration.with_plan(self.answered.emit)
        else:
            self.leave()

    def _set_mode(self, mode: str) -> None:
        was_editing, self.mode = self.mode == EDIT != mode, mode
        for own, made in self.buttons.items():
            made.setChecked(own == mode)
        if was_editing:
            self.exploration.settle()
        self.changed.emit()

    def stop_locking(self) -> None:
        """After a solve or an update, a click is more likely a question than another lock."""
        if self.mode in (LOCK_IN, LOCK_OUT):
            self._set_mode(WHY)

    def _left(self) -> None:
        self._set_mode("")

    def leave(self) -> None:
        if self.iface.mapCanvas().mapTool() is self.pointer:
            self.iface.actionPan().trigger()

    def remove(self) -> None:
        self.pointer.deactivated.disconnect(self._left)
        self.leave()
        self.pointer.deleteLater()

    def _clicked(self, point: Any) -> None:
        exploration, mode = self.exploration, self.mode
        if exploration.units is None or (feature := self._unit_at(point)) is None:
            self.card.clear()
        elif mode in (WHY, EDIT):
            exploration.with_plan(partial(self.describe, feature, mode == EDIT))
        elif exploration.task is None:
            locks = exploration.scenario.locked_in if mode == LOCK_IN else exploration.scenario.locked_out
            exploration.lock({feature}, None if feature in locks else mode == LOCK_IN)
            if exploration.shown is not None and exploration.other_plan() is None:
                self.describe(feature)

    def _unit_at(self, point: Any) -> int | None:
        """The smallest, where units overlap."""
        units = self.exploration.units
        try:
            spot = self.pointer.toLayerCoordinates(units, point)
        except QgsCsException:
            return None
        near = units.getFeatures(QgsFeatureRequest(QgsRectangle(spot, spot)).setNoAttributes())
        hits = [one for one in near if one.geometry().intersects(QgsGeometry.fromPointXY(spot))]
        return int(min(hits, key=lambda one: one.geometry().area()).id()) if hits else None

    def describe(self, feature: int, edit_first: bool = False) -> None:
        exploration, refusal = self.exploration, ""
        if exploration.shown is None or (unit := exploration.shown.answer.positions.get(feature)) is None:
            self.card.clear()
            return
        if edit_first:
            try:
                exploration.edit(unit)
            except InputError as error:
                refusal = str(error)
        facts = facts_of(exploration.shown.draft, unit, with_reason=not edit_first)
        self.card.show_unit(facts._replace(why=refusal or facts.why), exploration.units, feature)
        self.answered.emit()
