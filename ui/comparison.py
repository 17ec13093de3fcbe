"""The page that compares plans: all in one table, and any two side by side."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QLabel, QVBoxLayout, QWidget

from ..plugin.core.words import count_units, listing, tr
from ..plugin.processing.origin import Origin
from ..plugin.report.changes import side_by_side
from ..plugin.report.contents import changed_parcels, changed_species
from . import results
from .figures import Figures
from .inputs import button, narrow, plain_label, row_of, show_text
from .next_steps import NextSteps, algorithm
from .plan_table import PlanTable, as_layer
from .plans import Plan, plans_of, show_on_map

MAX_PARCELS = 60  # that are named, of each kind of change; the report of 'Compare two reserves' has all
MAX_SPECIES = 30


class Comparison(QWidget):
    plan_shown = pyqtSignal()

    def __init__(self, steps: NextSteps, open_plan: Callable[[Plan], None]) -> None:
        super().__init__()
        self.steps, self.open_plan, self.project = steps, open_plan, QgsProject.instance()
        self._changes: list[str] = []  # the layers that map them
        self.plans, self.table, self.species = PlanTable(), Figures(), Figures()
        self.first, self.second = self.boxes = narrow(QComboBox()), narrow(QComboBox())
        self.remarks, self.parcels, self.goals = plain_label(), plain_label(), plain_label()
        tip = tr("Takes the chosen plan into the panel, with its settings, to explain, edit, update or keep it")
        self.open_button = button(tr("Open"), self._open, tip)
        self.wide_button = button(tr("As a table"), self._show_wide, tr("Adds this table to the project, and opens it"))
        self.map_button = button(tr("Map changes"), self.draw, tr("Adds a layer of what is in both, added and dropped"))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 4, 2, 0)
        layout.addWidget(self.plans)
        layout.addLayout(row_of(self.open_button, self.wide_button, self.map_button))
        layout.addLayout(row_of(self.first, QLabel("→"), self.second))
        for widget in (self.remarks, self.table, self.parcels, self.species, self.goals):
            layout.addWidget(widget)
        layout.addStretch()
        for box in self.boxes:
            box.activated.connect(lambda _: self._fill())
        self.plans.itemClicked.connect(self._show_chosen)
        self.plans.itemActivated.connect(self._open)

    def _show_chosen(self, *_: object) -> None:
        self.open_button.setEnabled(self.plans.current is not None)
        if self.plans.current is not None:
            show_on_map(self.plans.current, self.project)
            self.plan_shown.emit()

    def _open(self, *_: object) -> None:
        if (plan := self.plans.current) is not None:
            self.open_plan(plan)

    def _show_wide(self) -> None:
        self.steps.iface.showAttributeTable(self.project.addMapLayer(as_layer(self.plans.plans)))

    def refresh(self, newest: Any = None) -> None:
        """List the project's plans. One that is `newest` becomes the second, and the second the first."""
        self.plans.show_plans(plans := plans_of(self.project))
        self.open_button.setEnabled(self.plans.current is not None)
        self.wide_button.setEnabled(bool(plans))
        single = [plan for plan in plans if plan.row is None]
        ids, chosen = [plan.layer for plan in single], [box.currentData() for box in self.boxes]
        if newest is not None and newest.id() == chosen[0]:
            chosen.reverse()
        elif newest is not None and newest.id() != chosen[1]:
            chosen = [chosen[1] if self._is_lasting(chosen[1]) else chosen[0], newest.id()]
        second = chosen[1] if chosen[1] in ids else next(iter(ids), None)
        first = chosen[0] if chosen[0] in ids and chosen[0] != second else next((i for i in ids if i != second), second)
        for box, identifier in zip(self.boxes, (first, second)):
            box.clear()
            for plan in single:
                box.addItem(plan.name, plan.layer)
            box.setCurrentIndex(box.findData(identifier))
        self._fill()

    def _is_lasting(self, identifier: str | None) -> bool:
        layer = self.project.mapLayer(identifier or "")
        return layer is not None and layer.providerType() != "memory"

    def _pair(self) -> list[Plan]:
        """The plans in the two boxes, each once."""
        single = {plan.layer: plan for plan in self.plans.plans if plan.row is None}
        return [single[key] for key in dict.fromkeys(box.currentData() for box in self.boxes) if key in single]

    def _fill(self) -> None:
        pair, rows, parcels, species = self._pair(), list[list[str]](), "", list[list[str]]()
        remarks = gone = [reason for plan in pair if (reason := results.why_gone(self.project.mapLayer(plan.layer)))]
        if len(pair) == 2:
            caution = pair[0].record.caution_on_costs(pair[1].record)
            rows, remarks = side_by_side(pair[0].figures, pair[1].figures, True, not caution), [*gone, caution]
            parcels, species = _differences(*pair)
        else:
            remarks = [*gone, tr("Keep a plan, change the settings and solve again. Then compare the two here.")]
        self.table.show_rows(["", tr("First"), tr("Second"), tr("Change")], rows)
        self.species.show_rows([tr("Share held of"), tr("First"), tr("Second")], species[:MAX_SPECIES])
        goals = "\n\n".join(f"{plan.name}: {plan.record.goal}" for plan in pair)
        for label, text in ((self.remarks, "\n\n".join(remarks).strip()), (self.parcels, parcels), (self.goals, goals)):
            show_text(label, text)
        self.map_button.setEnabled(len(pair) == 2 and not gone)

    def draw(self) -> None:
        first, second = self._pair()
        outputs = {
            name: QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", self.project) for name in ("OUTPUT", "PARKS")
        }
        outputs["OUTPUT"].destinationName = f"{first.name} → {second.name}"
        with self.steps.explaining():
            job = {"FIRST": first.layer, "SECOND": second.layer, **outputs}
            found = self.steps.run_and_load(algorithm("comparereserves"), job)
            self.project.removeMapLayers(
                [key for key in self._changes if self.project.mapLayer(key) is not None and not self._is_lasting(key)]
            )
            self._changes = [found[name] for name in outputs if name in found]
            for layer in map(self.project.mapLayer, self._changes):
                Origin(results.PANEL_RUN + found["OUTPUT"], second.record.units).put_on(layer)
                results.raise_to_top(layer, self.project)
            results.show_only(self.project.mapLayer(found["OUTPUT"]), self.project)


def _differences(first: Plan, second: Plan) -> tuple[str, list[list[str]]]:
    """The parcels that changed, in words; and a row for each species that did."""
    before, after = first.record.contents(), second.record.contents()
    if before is None or after is None:
        text = tr(
            "'{name}' has no list of its parcels and species. Open it and keep it again, to give it one.",
            name=(first if before is None else second).name,
        )
        return text, []
    if before.layer != after.layer:
        said = [tr("They are on different planning units. 'Map changes' shows the land that differs.")]
    else:
        groups = changed_parcels(before, after)
        said = [f"{title} ({count_units(len(names))}): {listing(names, MAX_PARCELS)}" for title, names in groups]
    return "\n".join(said) or tr("They have the same units."), changed_species(before, after)
