"""The panel's inputs, and their mapping to a Scenario."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox

from ..plugin.core.options import Option
from ..plugin.core.words import tr
from ..plugin.request.options import option, options_of
from .inputs import Input, input_for, layers, narrow, tick_for
from .scenario import PANEL_OPTIONS, SELECT, SPEND, ZONE_TABLES, Scenario
from .shape_pictures import ConnectionPictures, picture_button
from .zones import ZoneEditor

SHORTFALL = list(option("OBJECTIVE").choices).index("shortfall")  # type: ignore[attr-defined]
EVERY_TARGET = 0  # the aims, as they are listed
MIN_SHORTFALL = 1
MOST_TARGETS = 2


class Form(QObject):
    edited = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.layer, self.is_filling = layers(), False
        self.inputs = {one.name: _input(one) for one in PANEL_OPTIONS if one.name not in ("INPUT", "OBJECTIVE")}
        self.goal = narrow(QComboBox())  # it chooses both the tool and, for 'Spend a budget', its objective
        self.goal.addItems([tr("Meet every target"), tr("Minimise the shortfall"), tr("Meet the most targets")])
        tip = tr("The last two do the best that a budget or a maximum share of the land allows.")
        self.goal.setToolTip(f"<p>{tip}</p>")
        tip = tr("Several kinds of protection, such as strict reserves that are joined by cheaper easements")
        self.uses_zones, self.zones = QCheckBox(tr("Plan with zones"), toolTip=tip), ZoneEditor()
        self.pinch_points = QCheckBox(
            tr("Mark pinch points"), toolTip=tr("The units whose loss would split the reserve")
        )
        self["SPECIES_PATTERN"].setPlaceholderText(tr("such as sp_*"))
        for name in ("BUDGET", "MAX_DETOUR", "DISPERSAL", "COMPACTNESS", "BUFFER"):
            self[name].setSpecialValueText(tr("none"))
        for name in ("AREA_AT_LEAST", "AREA_AT_MOST", "COMPACTNESS", "MAX_DETOUR"):
            self[name].setSuffix(" %")
        self["BUFFER"].setSuffix(tr(" m"))
        self["TIME_LIMIT"].setPrefix(tr("up to "))
        self["TIME_LIMIT"].setSuffix(tr(" s"))
        own = (self.goal.currentIndexChanged, self.uses_zones.toggled, self.zones.edited)
        for signal in (*own, *(made.changed for made in self.inputs.values())):
            signal.connect(self._edited)

    def __getitem__(self, name: str) -> Any:
        return self.inputs[name].widget

    def is_set(self, name: str) -> bool:
        return self.inputs[name].get() not in (None, "", [], option(name).default)

    def _edited(self, *_: object) -> None:
        if not self.is_filling:
            self._enable()
            self.edited.emit()

    def _enable(self) -> None:
        """Grey out what the other settings leave unused."""
        taken = {one.name for one in options_of(SPEND if self.goal.currentIndex() else SELECT)}
        for name in ({one.name for one in options_of(SPEND)} ^ {one.name for one in options_of(SELECT)}) & {
            *self.inputs
        }:
            self[name].setEnabled(name in taken)
        self.zones.setEnabled(self.uses_zones.isChecked() and not self.inputs["ZONE_TABLE"].get())
        for name in ZONE_TABLES:
            self[name].setEnabled(self.uses_zones.isChecked())
        kind = option("CONNECTION").checked(self.inputs["CONNECTION"].get())
        self["MAX_PIECES"].setEnabled(kind in ("pieces", "islands"))

    def spend(self, budget: float) -> None:
        """Set a budget, and an aim that uses it."""
        self.goal.setCurrentIndex(self.goal.currentIndex() or MIN_SHORTFALL)
        self["BUDGET"].setValue(budget)

    def show_scenario(self, scenario: Scenario) -> None:
        layer = QgsProject.instance().mapLayer(scenario.layer)
        layer, self.is_filling = layer if isinstance(layer, QgsVectorLayer) else None, True
        self.layer.setLayer(layer)
        for name, made in self.inputs.items():
            made.use_layer(layer)
            for value in (option(name).default, scenario.options.get(name)):  # the second may be of no use
                with suppress(TypeError):
                    made.put(value)
        aim = MIN_SHORTFALL if scenario.options.get("OBJECTIVE") == SHORTFALL else MOST_TARGETS
        self.goal.setCurrentIndex(EVERY_TARGET if scenario.question == SELECT else aim)
        self.zones.fill(scenario.zones, layer)
        self.uses_zones.setChecked(scenario.uses_zones)
        self.is_filling = False
        self._enable()

    def read_into(self, scenario: Scenario) -> None:
        scenario.options.update({name: made.get() for name, made in self.inputs.items()})
        scenario.uses_zones, scenario.zones = self.uses_zones.isChecked(), list(self.zones.rows)
        scenario.question = SPEND if self.goal.currentIndex() else SELECT
        scenario.options["OBJECTIVE"] = SHORTFALL * (self.goal.currentIndex() == MIN_SHORTFALL)


def _input(one: Option) -> Input:
    if one.name == "CONNECTION":
        pictures = ConnectionPictures()
        return Input(pictures, pictures.currentIndexChanged, pictures.currentIndex, pictures.setCurrentIndex)
    if one.name == "NO_PINCH_POINTS":
        button = picture_button(one.name, tr("No pinch points"), tr(one.help))
        return Input(button, button.toggled, button.isChecked, lambda value: button.setChecked(bool(value)))
    made = tick_for(tr("Lower unreachable targets")) if one.name == "UNREACHABLE" else input_for(one)
    made.widget.setToolTip(f"<p><b>{tr(one.label)}</b></p><p>{tr(one.help)}</p>")
    return made
