"""Sets up zones in the panel, with no file. They are stored as rows, and reach a tool as tables in memory."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import QgsFeature, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QLabel, QWidget

from ..plugin.core.constraints.zones import CONNECTS
from ..plugin.core.errors import InputError
from ..plugin.core.options import Choice, Flag, Formula, Number, Option
from ..plugin.core.words import tr
from ..plugin.formats.zone_tables import MAX_ZONES
from ..plugin.processing.compat import make_fields
from .inputs import button, input_for, narrow, row_of, tick_for

OWN_TABLE = "connected_reserves/panel_table"  # marks a layer that was made here
Row = dict[str, Any]


def settings() -> tuple[Option, ...]:
    return (
        Option("zone", tr("Name"), tr("What the legend and the report call this zone."), ""),
        Number(
            "price",
            tr("Cost (percent)"),
            tr("Of each unit's cost. An easement may cost 20 % of buying the land."),
            100.0,
        ),
        Number(
            "counts",
            tr("Counts (percent)"),
            tr("The share of an amount in this zone that counts toward a target."),
            100.0,
            maximum=100,
        ),
        Number(
            "share",
            tr("Must hold (percent)"),
            tr("The share of every target that this zone must hold by itself."),
            0.0,
            maximum=100,
        ),
        Choice(
            "connects",
            tr("Connects"),
            tr("The zones that connect obey the connection rule together. One may also have to obey it alone."),
            choices=dict(zip(CONNECTS, (tr("With the others"), tr("Also by itself"), tr("No: it may lie anywhere")))),
        ),
        Flag(
            "wrapped",
            tr("Wrap it in other zones"),
            tr("It may then not border on unzoned land, as a core within a buffer zone."),
        ),
        Formula("cost", tr("Its own cost"), tr("A field or an expression, in place of the percentage.")),
        Formula(
            "allowed", tr("May take only"), tr("A yes-or-no field or an expression. Leave it empty for all units.")
        ),
        Formula("locked", tr("Must take"), tr("A yes-or-no field or an expression.")),
    )


DEFAULTS = {one.name: "" if one.default is None else one.default for one in settings()}


def usual_zones() -> list[Row]:
    strict, easement = (
        {"zone": tr("Strict reserve"), "share": 50.0},
        {"zone": tr("Easement"), "price": 20.0, "counts": 50.0},
    )
    return [{**DEFAULTS, **strict}, {**DEFAULTS, **easement}]


def readable(rows: object) -> list[Row]:
    """The stored rows. Whatever is missing or of another kind has its default."""
    given = (row for row in (rows if isinstance(rows, list) else ()) if isinstance(row, dict))
    return [
        {key: row[key] if type(row.get(key)) is type(usual) else usual for key, usual in DEFAULTS.items()}
        for row in given
    ]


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


def with_zone_tables(parameters: dict[str, Any], rows: object, project: QgsProject | None = None) -> dict[str, Any]:
    """The parameters, with tables for these zones unless one is given. A dialog needs them in a `project`."""
    zones = readable(rows)
    if parameters.get("ZONE_TABLE") or not zones:
        return parameters
    cells = [
        [
            row["zone"],
            row["cost"] or _percent(row["price"]),
            *(_percent(row[name]) for name in ("counts", "share")),
            CONNECTS[row["connects"] % len(CONNECTS)],
            *(row[name] for name in ("allowed", "locked")),
        ]
        for row in zones
    ]
    header = ["zone", "cost", "counts", "share", "connects", "allowed", "locked"]
    tables = {"ZONE_TABLE": _table(tr("The panel's zones"), header, cells)}
    wrapped = [[row["zone"], "none", "never"] for row in zones if row["wrapped"]]
    if wrapped and parameters.get("BORDER_TABLE"):
        raise InputError("A zone is to be wrapped, and a table of borders is given too. Put that rule in the table.")
    if wrapped:
        tables["BORDER_TABLE"] = _table(tr("The panel's zone borders"), ["zone", "other", "weight"], wrapped)
    if project is None:
        return {**parameters, **tables}
    project.removeMapLayers([key for key, layer in project.mapLayers().items() if layer.customProperty(OWN_TABLE)])
    return {**parameters, **{name: project.addMapLayer(layer).id() for name, layer in tables.items()}}


def _percent(value: float) -> str:
    return f"{value:.10g}%"


def _table(title: str, header: list[str], rows: list[list[str]]) -> QgsVectorLayer:
    layer = QgsVectorLayer("None", title, "memory")
    layer.dataProvider().addAttributes(make_fields([(name, str) for name in header]))
    layer.updateFields()
    for name in (OWN_TABLE, "skipMemoryLayersCheck"):
        layer.setCustomProperty(name, 1)
    for row in rows:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(row)
        layer.dataProvider().addFeature(feature)
    return layer
