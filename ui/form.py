"""The panel's inputs, and their mapping to a Scenario."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLabel, QVBoxLayout, QWidget

from ..plugin.core.words import tr
from ..plugin.formats.columns import matching
from ..plugin.request.options import option, options_of
from .inputs import Input, input_for, layers, narrow, row_of, tick_for
from .scenario import SELECT, SPEND, ZONE_TABLES, Scenario
from .zones import ZoneEditor

GOAL = ("AREA_AT_MOST", "AREA_AT_LEAST", "COMPACTNESS", "BUDGET", "LIMIT_TABLE", "TARGETS_BY", "PREFERENCE")
CORRIDORS = ("MAX_DETOUR", "RESISTANCE", "PAIRS", "DISPERSAL")
PARKS = ("EXISTING_AREAS", "COVER_SHARE", "EVERY_SITE", "MIN_PIECE_UNITS", "MIN_PIECE_AREA", "CROSSING")
SHAPE = ("BUFFER", "TARGETS_IN", "CONNECTED_SPECIES", "BOUNDARY_PENALTY")
AREAS = ("LOCKED_IN", "LOCKED_OUT", "SEARCH_AREA", "SEGMENTS", "SEGMENT_FIELD")
TABLES = ("TARGET_TABLE", "SPECIES_TABLE", "TABLE_UNIT_FIELD", "TABLE_SPECIES_FIELD", "TABLE_AMOUNT_FIELD")
NEIGHBOURS = ("ADJACENCY", "TOLERANCE", "MIN_SHARED_LENGTH", "LINKS")
SHORTFALL = list(option("OBJECTIVE").choices).index("shortfall")  # type: ignore[attr-defined]


class Form(QWidget):
    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.layer = layers()
        self.inputs: dict[str, Input] = {}
        layout, add = QFormLayout(self), self._add
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addRow(tr("Units"), self.layer)
        layout.addRow(tr("Species"), row_of(add("SPECIES_PATTERN"), add("SPECIES")))
        layout.addRow(tr("Target"), row_of(add("TARGET"), add("TARGET_KIND")))
        layout.addRow(tr("Cost"), add("COST"))
        layout.addRow(tr("Existing"), add("EXISTING"))
        layout.addRow(tr("Connection"), add("CONNECTION"))
        layout.addRow(tr("Pieces"), row_of(add("MAX_PIECES"), QLabel(tr("Time limit")), add("TIME_LIMIT")))
        layout.addRow(add("UNREACHABLE", tick_for(tr("Lower unreachable targets"))))
        self.more = QgsCollapsibleGroupBoxBasic(tr("More options"))
        QVBoxLayout(self.more).setContentsMargins(4, 8, 0, 0)
        self._add_goal(self._fold(tr("Goal, limits and compactness"), GOAL))
        self._add_zones(self._fold(tr("Zones"), ZONE_TABLES))
        corridors = self._fold(tr("Corridors"), CORRIDORS)
        corridors.insertRow(1, add("NO_PINCH_POINTS", tick_for(tr(option("NO_PINCH_POINTS").label), bool)))
        for name in ("MAX_DETOUR", "DISPERSAL"):
            self[name].setSpecialValueText(tr("none"))
        self._fold(tr("Parks, sizes and crossings"), PARKS)
        tip = tr("The units whose loss would split the reserve")
        self.pinch_points = QCheckBox(tr("Mark pinch points"), toolTip=tip)
        self._fold(tr("Buffer, patches and shape"), SHAPE).addRow(self.pinch_points)
        self._fold(tr("Locks and areas"), AREAS)
        self._fold(tr("Tables and names"), (*TABLES, "WEIGHT_TABLE", "UNIT_ID", "UNIT_NAME"))
        self._fold(tr("Neighbours"), NEIGHBOURS)
        rest = [one.name for one in options_of("selectreserve") if one.name not in (*self.inputs, "INPUT")]
        self._fold(tr("Method and solver"), rest)
        self.more.setCollapsed(True)
        layout.addRow(self.more)
        self["CONNECTION"].currentIndexChanged.connect(self._enable_pieces)
        self["SPECIES_PATTERN"].setPlaceholderText(tr("such as sp_*"))
        self["TIME_LIMIT"].setSuffix(tr(" s"))

    def _fold(self, title: str, names: Sequence[str]) -> QFormLayout:
        box = QgsCollapsibleGroupBoxBasic(title)
        rows = QFormLayout(box, rowWrapPolicy=QFormLayout.RowWrapPolicy.WrapAllRows)
        for name in names:
            rows.addRow(QLabel(tr(option(name).label), wordWrap=True), self._add(name))
        box.setCollapsed(True)
        self.more.layout().addWidget(box)
        return rows

    def _add_goal(self, rows: QFormLayout) -> None:
        """One box chooses both the tool and, for 'Spend a budget', its objective."""
        self.goal = narrow(QComboBox())
        self.goal.addItems(
            [
                tr("Meet every target"),
                tr("Minimise the shortfall"),
                tr("Meet the most targets"),
            ]
        )
        tip = tr("The last two do the best that a budget or a maximum share of the land allows.")
        self.goal.setToolTip(f"<p>{tip}</p>")
        rows.insertRow(0, QLabel(tr("Goal")), self.goal)
        self["BUDGET"].setSpecialValueText(tr("none"))
        self.goal.currentIndexChanged.connect(self.edited)
        self.goal.currentIndexChanged.connect(self._enable_for_goal)

    def _add_zones(self, rows: QFormLayout) -> None:
        tip = tr("Several kinds of protection, such as strict reserves that are joined by cheaper easements")
        self.uses_zones, self.zones = QCheckBox(tr("Plan with zones"), toolTip=tip), ZoneEditor()
        rows.insertRow(0, self.uses_zones)
        rows.insertRow(1, self.zones)
        self.zones.edited.connect(self.edited)
        for signal in (self.uses_zones.toggled, self.inputs["ZONE_TABLE"].changed):
            signal.connect(self._enable_zones)
        self.uses_zones.toggled.connect(self.edited)

    def _enable_zones(self, *_: object) -> None:
        self.zones.setEnabled(self.uses_zones.isChecked() and not self.inputs["ZONE_TABLE"].get())
        for name in ZONE_TABLES:
            self[name].setEnabled(self.uses_zones.isChecked())

    def _enable_for_goal(self, *_: object) -> None:
        taken = {one.name for one in options_of(SPEND if self.goal.currentIndex() else SELECT)}
        for name in {one.name for one in options_of(SPEND)} ^ {one.name for one in options_of(SELECT)}:
            if name in self.inputs:
                self[name].setEnabled(name in taken)

    def _add(self, name: str, made: Input | None = None) -> QWidget:
        made = self.inputs[name] = made or input_for(option(name))
        made.widget.setToolTip(f"<p>{tr(option(name).help)}</p>")
        made.changed.connect(self.edited)
        return made.widget

    def _enable_pieces(self, number: int) -> None:
        self["MAX_PIECES"].setEnabled(option("CONNECTION").checked(number) in ("pieces", "islands"))

    def __getitem__(self, name: str) -> Any:
        return self.inputs[name].widget

    def drop_useless_pattern(self) -> None:
        """Clear the usual pattern on a layer with other names, where it would get in the way of ticking fields."""
        layer = self.layer.currentLayer()
        if layer is not None and not matching(layer.fields().names(), self["SPECIES_PATTERN"].text()):
            self["SPECIES_PATTERN"].clear()

    def show_scenario(self, scenario: Scenario) -> None:
        layer = QgsProject.instance().mapLayer(scenario.layer)
        layer = layer if isinstance(layer, QgsVectorLayer) else None
        self.layer.setLayer(layer)
        for name, made in self.inputs.items():
            made.use_layer(layer)
            for value in (option(name).default, scenario.options.get(name)):  # the second may be of no use
                with suppress(TypeError):
                    made.put(value)
        is_shortfall = scenario.options.get("OBJECTIVE") == SHORTFALL
        self.goal.setCurrentIndex(0 if scenario.question == SELECT else 1 if is_shortfall else 2)
        self.zones.fill(scenario.zones, layer)
        self.uses_zones.setChecked(scenario.uses_zones)
        self._enable_for_goal()
        self._enable_zones()

    def read_into(self, scenario: Scenario) -> None:
        scenario.options.update({name: made.get() for name, made in self.inputs.items()})
        scenario.uses_zones, scenario.zones = self.uses_zones.isChecked(), list(self.zones.rows)
        scenario.question = SPEND if self.goal.currentIndex() else SELECT
        scenario.options["OBJECTIVE"] = SHORTFALL * (self.goal.currentIndex() == 1)
