"""The order, the ticks and the names of results in the project's legend."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsVectorLayer

from .origin import ORIGIN, Origin
from .record import PROPERTY

RESULT_FIELDS = {"rsv_role", "rsv_state", "rsv_count", "rsv_cut", "rsv_change", "lock_fid"}


def is_result(layer: Any) -> bool:
    if not isinstance(layer, QgsVectorLayer):
        return False
    names, has_origin = set(layer.fields().names()), layer.customProperty(PROPERTY) or layer.customProperty(ORIGIN)
    return bool(names & RESULT_FIELDS or {"species", "patch"} <= names or has_origin)


def unfold_legend(project: Any, layer: QgsVectorLayer) -> None:
    node = None if project is None else project.layerTreeRoot().findLayer(layer)
    if node is not None:
        node.setExpanded(False)  # the view hears only of a change
        node.setExpanded(True)


def restack(project: Any, levels: dict[str, int]) -> None:
    """Order these layers by level, the highest on top, in the places that they have in the legend."""
    nodes = [] if project is None else [n for n in project.layerTreeRoot().findLayers() if n.layerId() in levels]
    ordered = sorted(nodes, key=lambda node: -levels[node.layerId()])
    moves = [(old, new) for old, new in zip(nodes, ordered) if new is not old]
    for old, new in moves:
        old.parent().insertChildNode(old.parent().children().index(old), new.clone())
    for old, _ in moves:  # only now, since QGIS drops a layer that has no node
        old.parent().removeChildNode(old)


def results_in(project: Any) -> list[tuple[Any, Origin]]:
    """The node and the origin of each result, from the top."""
    nodes = [] if project is None else project.layerTreeRoot().findLayers()
    found = ((node, Origin.of(node.layer())) for node in nodes if node.layer() is not None)
    return [(node, origin) for node, origin in found if origin is not None]


def show_alone(project: Any, shown: Origin) -> None:
    """Tick the layers of one run, and untick the other results for the same land."""
    for node, origin in results_in(project):
        if origin.run == shown.run and not origin.is_spare:
            if not node.itemVisibilityChecked():
                unfold_legend(project, node.layer())
            node.setItemVisibilityCheckedParentRecursive(True)
        elif origin.run == shown.run or origin.is_on(shown.units):
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)


def name_by_what_differs(project: Any, plain_name: str) -> None:
    """Put the settings that differ after the names of the layers that have this name in common."""
    alike = [
        (node.layer(), origin)
        for node, origin in results_in(project)
        if origin.plain_name == plain_name and origin.given_name == node.layer().name()
    ]
    options = dict.fromkeys(name for _, origin in alike for name in origin.settings)
    differing = [name for name in options if len({str(origin.settings.get(name)) for _, origin in alike}) > 1]
    for layer, origin in alike:
        words = (str(origin.settings[name]) for name in differing if name in origin.settings)
        origin.given_name = ", ".join([plain_name, *words])
        origin.put_on(layer)
        layer.setName(origin.given_name)
