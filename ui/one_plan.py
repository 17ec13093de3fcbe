"""Keeps one plan in sight at a time: as the planner ticks them, and when a project is opened."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsLayerTreeLayer, QgsProject

from ..plugin.processing.origin import Origin
from ..plugin.processing.record import PROPERTY
from . import keeping, results
from .plans import plans_in_sight
from .scenario import OWN, Scenario


class OnePlan:
    def __init__(self, project: QgsProject) -> None:
        self.project, self._is_ticking = project, False
        project.layerTreeRoot().visibilityChanged.connect(self._ticked)
        project.readProject.connect(self._opened)

    def remove(self) -> None:
        self.project.layerTreeRoot().visibilityChanged.disconnect(self._ticked)
        self.project.readProject.disconnect(self._opened)

    def _ticked(self, node: Any) -> None:
        """Only the panel's plan and the kept ones take turns. The planner may want to overlay other results."""
        if self._is_ticking or not isinstance(node, QgsLayerTreeLayer) or not node.itemVisibilityChecked():
            return
        layer = node.layer()
        if layer is None or not layer.customProperty(PROPERTY) or (origin := Origin.of(layer)) is None:
            return
        if origin.run.startswith(results.PANEL_RUN) or layer in keeping.kept_layers(self.project):
            self._is_ticking = True
            try:
                results.show_only(layer, self.project)
            finally:
                self._is_ticking = False

    def _opened(self, *_: object) -> None:
        """The panel's layers are temporary, and so are empty now. The last kept plan takes their place."""
        project, scenario, was_dirty = self.project, Scenario.load(self.project), self.project.isDirty()
        own = {getattr(scenario, name) for name in OWN if name.endswith("_layer")}
        for layer in results.in_legend_order(project):
            is_the_panel_s = layer.id() in own or (Origin.of(layer) or Origin("", {})).run.startswith(results.PANEL_RUN)
            if is_the_panel_s and layer.providerType() == "memory" and not layer.featureCount():
                results.take_out_of_legend(layer, project)
        if not any(plans_in_sight(project)) and (last := keeping.last_kept(project)) is not None:
            results.show_only(last, project)
        project.setDirty(was_dirty)
