"""Lays the form's inputs out on three pages: data, goal and shape. What is seldom needed is folded away."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFormLayout, QGridLayout, QLabel, QWidget

from ..plugin.core.words import tr
from ..plugin.request.options import option
from .form import Form
from .inputs import row_of
from .scenario import ZONE_TABLES
from .shape_pictures import picture_button

PARKS = ("EXISTING_AREAS", "COVER_SHARE", "EVERY_SITE", "LOCKED_IN", "SEARCH_AREA")
TABLES = ("UNIT_NAME", "UNIT_ID", "SPECIES_TABLE", "TABLE_UNIT_FIELD", "TABLE_SPECIES_FIELD", "TABLE_AMOUNT_FIELD")
NEIGHBOURS = ("ADJACENCY", "TOLERANCE", "MIN_SHARED_LENGTH", "LINKS")
LIMITS = ("TARGET_TABLE", "TARGETS_BY", "LIMIT_TABLE", "WEIGHT_TABLE", "PREFERENCE")
CORRIDORS = ("RESISTANCE", "PAIRS", "DISPERSAL")
SIZES = ("MIN_PIECE_AREA", "MIN_PIECE_UNITS", "CROSSING", "SEGMENTS", "SEGMENT_FIELD")
HABITAT = ("CONNECTED_SPECIES", "TARGETS_IN", "BOUNDARY_PENALTY")
USUAL_VALUES = {"COMPACTNESS": 10.0, "BUFFER": 1.0, "MAX_DETOUR": 50.0}  # that a picture sets
RIVALS = {"COMPACTNESS": ("BUFFER", "BOUNDARY_PENALTY"), "BUFFER": ("COMPACTNESS",)}  # that it unsets


class Pages:
    def __init__(self, form: Form, data_buttons: Sequence[QWidget]) -> None:
        self.form, self._page = form, ""
        self._places = {"TIME_LIMIT": tr("beside Solve")}  # where each option is, in words
        self._folds: list[tuple[Any, str, Sequence[str]]] = []
        self.pictures: dict[str, Any] = {}
        self.data, self.goal, self.shape = QWidget(), QWidget(), QWidget()
        self._lay_out_data(self._begin(self.data, tr("Data")), data_buttons)
        self._lay_out_shape(self._begin(self.shape, tr("Shape")))
        self._lay_out_goal(self._begin(self.goal, tr("Goal")))
        form.edited.connect(self.follow_form)

    def _begin(self, page: QWidget, title: str) -> QFormLayout:
        self._page, rows = title, QFormLayout(page, verticalSpacing=4)
        rows.setContentsMargins(4, 6, 4, 0)
        return rows

    def _place(self, name: str, under: str = "") -> Any:
        self._places[name] = " → ".join(filter(None, (tr("page {page}", page=self._page), under)))
        return self.form[name]

    def in_own_words(self, text: str) -> str:
        """A message, with the place of each option instead of its name as a parameter."""
        return re.sub(r"(?<=\()[A-Z_]+(?=\))", lambda name: self._places.get(name[0], name[0]), text)

    def _lay_out_data(self, rows: QFormLayout, buttons: Sequence[QWidget]) -> None:
        place = self._place
        rows.addRow(tr("Planning units"), self.form.layer)
        rows.addRow(tr("Species"), row_of(place("SPECIES_PATTERN"), place("SPECIES")))
        rows.addRow(tr("Cost"), place("COST"))
        rows.addRow(tr("Existing reserves"), place("EXISTING"))
        rows.addRow(tr("Locked out"), place("LOCKED_OUT"))
        rows.addRow(row_of(*buttons))
        self._fold(rows, tr("Parks as polygons, locks and area"), PARKS)
        self._fold(rows, tr("Names and species table"), TABLES)
        self._fold(rows, tr("Neighbours"), NEIGHBOURS)

    def _lay_out_goal(self, rows: QFormLayout) -> None:
        form, place = self.form, self._place
        rows.addRow(tr("Target"), row_of(place("TARGET"), place("TARGET_KIND")))
        rows.addRow(tr("Aim"), form.goal)
        rows.addRow(tr("Budget"), place("BUDGET"))
        span = row_of(
            place("AREA_AT_LEAST"), QLabel(tr("to"), alignment=Qt.AlignmentFlag.AlignCenter), place("AREA_AT_MOST")
        )
        rows.addRow(tr("Share of land"), span)
        rows.addRow(place("UNREACHABLE"))
        rows.addRow(form.uses_zones)
        zones = self._fold(rows, tr("Zones"), ZONE_TABLES)
        zones.layout().insertRow(0, form.zones)
        form.uses_zones.clicked.connect(lambda is_on: zones.setCollapsed(not is_on))
        self._fold(rows, tr("Limits, regions and tables"), LIMITS)
        self._fold(rows, tr("Method and solver"), [name for name in form.inputs if name not in self._places])

    def _lay_out_shape(self, rows: QFormLayout) -> None:
        rows.addRow(QLabel(tr("How is it connected?")))
        rows.addRow(self._place("CONNECTION"))
        rows.addRow(tr(option("MAX_PIECES").label), self._place("MAX_PIECES"))
        rows.addRow(QLabel(tr("Further rules for its shape, if any"), wordWrap=True))
        grid = QGridLayout(spacing=2)
        captions = {"COMPACTNESS": tr("Compact"), "BUFFER": tr("With a buffer"), "MAX_DETOUR": tr("Direct corridors")}
        for column, (name, caption) in enumerate(captions.items()):
            made = self.pictures[name] = picture_button(name, caption, tr(option(name).help))
            made.clicked.connect(partial(self._choose_shape, name))
            grid.addWidget(made, 0, column)
            grid.addWidget(self._place(name, caption), 1, column)
        grid.addWidget(self._place("NO_PINCH_POINTS"), 0, len(captions))
        rows.addRow(grid)
        self._fold(rows, tr("Corridors"), CORRIDORS).layout().addRow(self.form.pinch_points)
        self._fold(rows, tr("Sizes, crossings and segments"), SIZES)
        self._fold(rows, tr("Habitat patches and border"), HABITAT)

    def _fold(self, page: QFormLayout, title: str, names: Sequence[str]) -> Any:
        box = QgsCollapsibleGroupBoxBasic(title)
        rows = QFormLayout(box, rowWrapPolicy=QFormLayout.RowWrapPolicy.WrapAllRows)
        for name in names:
            rows.addRow(QLabel(tr(option(name).label), wordWrap=True), self._place(name, title))
        box.setCollapsed(True)
        page.addRow(box)
        self._folds.append((box, title, names))
        return box

    def _choose_shape(self, name: str, is_on: bool) -> None:
        for other in (name, *RIVALS.get(name, ()) * is_on):
            self.form.inputs[other].put(USUAL_VALUES[name] if is_on and other == name else option(other).default)

    def follow_form(self) -> None:
        """Press the pictures whose settings are in use, and say of each fold how many it hides."""
        for name, made in self.pictures.items():
            made.setChecked(self.form.is_set(name))
        for box, title, names in self._folds:
            count = sum(map(self.form.is_set, names))
            box.setTitle(tr("{title} ({count} set)", title=title, count=count) if count else title)
