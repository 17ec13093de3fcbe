"""Sets up zones in the panel, with no file."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QLabel, QWidget

from ..plugin.core.options import Flag
from ..plugin.core.words import tr
from ..plugin.formats.zone_tables import MAX_ZONES
from ..plugin.processing.panel_zones import DEFAULTS, Row, readable, settings, usual_zones
from .inputs import button, input_for, narrow, row_of, tick_for


class ZoneEditor(QWidget):
    """Shows one zone at a time, so that it takes the same room for any number."""

    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self._is_filling = False
        self.which = narrow(QComboBox())
        self.add_button, self.remove_button = button(tr("Add a zone"), self._add), button(tr("Remove"), self._remove)
        self.inputs = {
            one.name: tick_for(one.label, bool) if isinstance(one, Flag) else input_for(one) for one in settings()
        }
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
        layout.addRow(tr("Zone"), self.which)
        for one in settings():
            made = self.inputs[one.name]
            made.widget.setToolTip(f"<p>{one.help}</p>")
            made.changed.connect(self._read)
            layout.addRow(*[QLabel(one.label)] * (not isinstance(one, Flag)), made.widget)
        layout.addRow(row_of(self.add_button, self.remove_button))
        self.which.activated.connect(self._show)

    def fill(self, rows: list[Row], units: Any) -> None:
        self.rows, self._is_filling = readable(rows) or usual_zones(), True
        for made in self.inputs.values():
            made.use_layer(units)
        self._show(0)

    def _show(self, number: int) -> None:
        self._is_filling = True
        self.which.clear()
        self.which.addItems([row["zone"] for row in self.rows])
        self.which.setCurrentIndex(number)
        for name, made in self.inputs.items():
            with suppress(TypeError):
                made.put(self.rows[number][name])
        self.add_button.setEnabled(len(self.rows) < MAX_ZONES)
        self.remove_button.setEnabled(len(self.rows) > 1)
        self.inputs["price"].widget.setEnabled(not self.rows[number]["cost"])
        self._is_filling = False

    def _read(self, *_: object) -> None:
        if self._is_filling or not self.rows:
            return
        number = self.which.currentIndex()
        row = self.rows[number] = {name: made.get() for name, made in self.inputs.items()}
        self.which.setItemText(number, row["zone"])
        self.inputs["price"].widget.setEnabled(not row["cost"])
        self.edited.emit()

    def _add(self) -> None:
        self.rows.append({**DEFAULTS, "zone": tr("Zone {number}", number=len(self.rows) + 1)})
        self._show(len(self.rows) - 1)
        self.edited.emit()

    def _remove(self) -> None:
        del self.rows[self.which.currentIndex()]
        self._show(0)
        self.edited.emit()
