"""Two results side by side, in the panel."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject
from qgis.PyQt.QtWidgets import QComboBox, QVBoxLayout, QWidget

from ..plugin.core.words import tr
from ..plugin.processing.record import Record
from ..plugin.report.changes import side_by_side
from . import results
from .inputs import button, narrow, row_of
from .next_steps import NextSteps, algorithm
from .outcome import Figures, plain_label


class Comparison(QWidget):
    def __init__(self, steps: NextSteps, take_settings: Callable[[Any], None]) -> None:
        super().__init__()
        self.steps, self.project, self._changes = steps, QgsProject.instance(), ""
        self.first, self.second = self.boxes = narrow(QComboBox()), narrow(QComboBox())
        self.table, self.remarks = Figures(), plain_label()
        tip = tr("Adds a layer of what is in both, added and dropped")
        self.map_button = button(tr("Map changes"), self.draw, tip)
        tip = tr("Puts the settings and locks of the first back in the panel")
        self.back_button = button(tr("Restore the first"), lambda: take_settings(self.layers[0]), tip)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 4, 2, 0)
        layout.addLayout(row_of(*self.boxes))
        layout.addWidget(self.table)
        layout.addLayout(row_of(self.map_button, self.back_button))
        layout.addWidget(self.remarks)
        layout.addStretch()
        for box in self.boxes:
            box.activated.connect(lambda _: self._fill())

    @property
    def layers(self) -> list[Any]:
        return [self.project.mapLayer(box.currentData() or "") for box in self.boxes]

    def refresh(self, newest: Any = None) -> None:
        """List the project's reserves. One that is `newest` becomes the second, and the second the first."""
        found = [layer for layer in results.in_legend_order(self.project) if (Record.on(layer) or Record()).figures]
        ids, chosen = [layer.id() for layer in found], [box.currentData() for box in self.boxes]
        if newest is not None and newest.id() not in chosen:
            chosen = [chosen[1] if self._is_lasting(chosen[1]) else chosen[0], newest.id()]
        second = chosen[1] if chosen[1] in ids else next(iter(ids), None)
        first = chosen[0] if chosen[0] in ids and chosen[0] != second else next((i for i in ids if i != second), second)
        for box, identifier in zip(self.boxes, (first, second)):
            box.clear()
            for layer in found:
                box.addItem(layer.name(), layer.id())
            box.setCurrentIndex(box.findData(identifier))
        self._fill()

    def _is_lasting(self, identifier: str | None) -> bool:
        layer = self.project.mapLayer(identifier or "")
        return layer is not None and layer.providerType() != "memory"

    def _fill(self) -> None:
        layers = [layer for layer in self.layers if layer is not None]
        records = [Record.on(layer) or Record() for layer in layers]
        is_pair, gone = (
            len(layers) == 2 and layers[0] is not layers[1],
            list(filter(None, map(results.why_gone, layers))),
        )
        caution = records[0].caution_on_costs(records[1]) if is_pair else ""
        rows = side_by_side(records[0].figures, records[1].figures, True, not caution) if len(layers) == 2 else []
        self.table.show_rows(["", tr("First"), tr("Second"), tr("Change")], rows)
        goals = [f"{layer.name()}: {record.goal}" for layer, record in zip(layers, records)]
        advice = [] if is_pair else [tr("Keep a result, change the settings and solve again. Then compare them here.")]
        self.remarks.setText("\n\n".join(dict.fromkeys(filter(None, [*gone, caution, *advice, *goals]))))
        self.map_button.setEnabled(is_pair and not gone)
        self.back_button.setEnabled(bool(layers))

    def hide_changes(self) -> None:
        if (node := self.project.layerTreeRoot().findLayer(self._changes)) is not None:
            node.setItemVisibilityChecked(False)

    def draw(self) -> None:
        first, second = self.layers
        output = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", self.project)
        output.destinationName = f"{first.name()} → {second.name()}"
        with self.steps.explaining():
            job = {"FIRST": first.id(), "SECOND": second.id(), "OUTPUT": output}
            made = self.project.mapLayer(self.steps.run_and_load(algorithm("comparereserves"), job)["OUTPUT"])
            earlier, self._changes = self.project.mapLayer(self._changes), made.id()
            if earlier is not None and earlier.providerType() == "memory":
                self.project.removeMapLayer(earlier)
            results.raise_to_top(made, self.project)
