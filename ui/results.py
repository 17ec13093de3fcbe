"""The layers of a project: which are results, and which are planning units."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer, QgsWkbTypes

from ..plugin.core.words import tr
from ..plugin.formats.columns import matching
from ..plugin.processing.legend import is_result, show_alone, unfold_legend
from ..plugin.processing.origin import Origin
from ..plugin.processing.places import Place

PANEL_RUN = "panel: "  # begins the origin of the panel's own layers


def is_stack(layer: Any) -> bool:
    """Whether a layer holds several reserves."""
    return is_result(layer) and bool({"rsv_number", "rsv_limit"} & set(layer.fields().names()))


def in_legend_order(project: QgsProject) -> list[Any]:
    return [node.layer() for node in project.layerTreeRoot().findLayers() if node.layer() is not None]


def has_species(layer: Any) -> bool:
    """Whether a layer has species in fields of the usual names."""
    return layer is not None and bool(matching(layer.fields().names(), "sp_*"))


def likely_units(layers: Iterable[Any]) -> Any:
    """The likeliest planning units: the first layer with species, or else any polygons; never a result."""
    vectors = (layer for layer in layers if isinstance(layer, QgsVectorLayer) and not is_result(layer))
    polygons = [layer for layer in vectors if layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry]
    return next(chain(filter(has_species, polygons), polygons), None)


def why_gone(layer: Any) -> str:
    """Why a result's shapes are missing; empty if they are there."""
    if not layer.isValid():
        return tr(
            "The shapes of '{name}' are missing: {file} was not found. If the project was moved, move that "
            "folder with it, and open the project again.",
            name=layer.name(),
            file=Path(*Path(Place.parse(layer.source()).path).parts[-2:]),
        )
    if layer.providerType() == "memory" and not layer.featureCount():
        return tr(
            "'{name}' was a temporary layer, so QGIS emptied it when the project was closed. Solve again, and keep it.",
            name=layer.name(),
        )
    return ""


def raise_to_top(layer: Any, project: QgsProject) -> None:
    root = project.layerTreeRoot()
    if (node := root.findLayer(layer)) is not None:
        root.insertChildNode(0, node.clone())  # first, since QGIS drops a layer that has no node
        node.parent().removeChildNode(node)
        unfold_legend(project, layer)


def take_out_of_legend(layer: Any, project: QgsProject) -> None:
    """The layer stays in the project."""
    if project.layerTreeRoot().findLayer(layer) is not None:
        project.addMapLayer(project.takeMapLayer(layer), False)  # since QGIS drops a layer whose node is removed


def show_only(layer: Any, project: QgsProject) -> None:
    """Tick a result, and untick the others for the same land."""
    if (origin := Origin.of(layer)) is not None and (node := project.layerTreeRoot().findLayer(layer)) is not None:
        show_alone(project, replace(origin, run="") if origin.is_spare else origin)
        node.setItemVisibilityCheckedParentRecursive(True)
        unfold_legend(project, layer)
