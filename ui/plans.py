"""The plans of a project: each layer that holds one, and each scenario in a layer that holds several."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from qgis.core import QgsExpression, QgsFeatureRequest, QgsProject, QgsRuleBasedRenderer

from ..plugin.processing.record import Record, StackedPlan
from . import results
from .scenario import Scenario


class Plan(NamedTuple):
    layer: str  # its id
    name: str
    record: Record  # of the layer
    row: StackedPlan | None = None  # where that holds several

    @property
    def figures(self) -> dict[str, Any]:
        return (self.row or self.record).figures

    @property
    def key(self) -> tuple[str, int | None]:
        return self.layer, None if self.row is None else self.row.key

    @property
    def own_record(self) -> Record:
        """As if its layer held nothing else. A scenario has no report of its own."""
        if (row := self.row) is None:
            return self.record
        return replace(self.record, summary=row.summary, figures=row.figures, goal="", report="", stack=[])

    def scenario(self, project: QgsProject) -> Scenario:
        """Raises InputError where a layer that it was made with is missing."""
        return Scenario.of_record(self.record, project, self.row and self.row.settings)

    def polygons(self, project: QgsProject) -> Any:
        """A layer with this plan alone."""
        layer = project.mapLayer(self.layer)
        if self.row is None:
            return layer
        test = QgsExpression.createFieldEqualityExpression(self.row.field, self.row.key)
        return layer.materialize(QgsFeatureRequest().setFilterExpression(test))


def plans_in(layer: Any) -> list[Plan]:
    if (record := Record.on(layer)) is None:
        return []
    rows = [] if results.why_gone(layer) else record.stacked_plans()
    return (
        [Plan(layer.id(), layer.name(), record)]
        if record.figures
        else [Plan(layer.id(), row.name, record, row) for row in rows]
    )


def plans_of(project: QgsProject) -> list[Plan]:
    return [plan for layer in results.in_legend_order(project) for plan in plans_in(layer)]


def plans_in_sight(project: QgsProject) -> Iterator[Plan]:
    """Those that are ticked in the legend, from the top."""
    for node in project.layerTreeRoot().findLayers():
        if node.isVisible() and (layer := node.layer()) is not None and not results.why_gone(layer):
            found = plans_in(layer)
            yield from (plan for plan in found if plan.row is None)
            yield from (plan for plan, rule in zip(found, _rules(layer)) if plan.row is not None and rule.active())


def _rules(layer: Any) -> list[Any]:
    """The legend's entry for each of several plans."""
    renderer = layer.renderer()
    return renderer.rootRule().children() if isinstance(renderer, QgsRuleBasedRenderer) else []


def show_on_map(plan: Plan, project: QgsProject) -> None:
    layer = project.mapLayer(plan.layer)
    if plan.row is not None:
        for rule, row in zip(_rules(layer), plan.record.stacked_plans()):
            rule.setActive(row.key == plan.row.key)
        layer.setRenderer(layer.renderer().clone())  # so that the legend hears of it
        layer.triggerRepaint()
    results.show_only(layer, project)
