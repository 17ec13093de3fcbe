"""What happens to an output as QGIS adds it to the project."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeatureRenderer,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ..legend import name_by_what_differs, restack, show_alone, unfold_legend
from ..origin import Origin


def renew_crs(layer: QgsVectorLayer) -> None:
    """Make the layer's CRS again, on this thread.

    A CRS that was first made on a worker thread can go blank when that thread ends, and then transforms nothing.
    """
    crs = layer.crs()
    if crs.isValid():
        text = crs.authid() or "WKT:" + crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)
        QgsCoordinateReferenceSystem.invalidateCache()
        QgsCoordinateTransform.invalidateCache()
        layer.setCrs(QgsCoordinateReferenceSystem(), False)  # an equal one would be passed over
        layer.setCrs(QgsCoordinateReferenceSystem(text))


class Styler(QgsProcessingLayerPostProcessorInterface):
    """Styles one layer as QGIS loads it. QGIS keeps no Python reference, so `alive` does."""

    alive: list[Styler] = []

    def __init__(
        self, renderer: QgsFeatureRenderer | None, properties: dict[str, str], level: int, context: Any
    ) -> None:
        """The outputs of one run, or of one model's steps, share `loaded`, which gathers their layers' levels."""
        super().__init__()
        others = (details.postProcessor() for details in context.layersToLoadOnCompletion().values())
        self.loaded: dict[str, int] = next((other.loaded for other in others if isinstance(other, Styler)), {})
        self.renderer, self.properties, self.level = renderer, properties, level
        self.origin: Origin | None = None
        Styler.alive[:] = [styler for styler in Styler.alive if not sip.isdeleted(styler)] + [self]

    def postProcessLayer(self, layer: Any, context: Any, _feedback: Any) -> None:
        if isinstance(layer, QgsVectorLayer) and self.renderer is not None:
            renew_crs(layer)
            layer.setRenderer(self.renderer.clone())
            for name, value in self.properties.items():
                layer.setCustomProperty(name, value)
            layer.triggerRepaint()
            unfold_legend(context.project(), layer)
            self.loaded[layer.id()] = self.level
            restack(context.project(), self.loaded)  # before 3.32, QGIS stacks outputs by their names
        if self.origin is not None:
            name = layer.name() if self.origin.settings else ""
            replace(self.origin, plain_name=name, given_name=name).put_on(layer)
            show_alone(context.project(), self.origin)
            if name:
                name_by_what_differs(context.project(), name)
