"""What the panel says of the unit that was clicked, and the outline that shows which it is."""

from __future__ import annotations

from html import escape
from typing import Any

from qgis.core import QgsFeatureRequest, QgsWkbTypes
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QLabel, QToolButton

from ..plugin.answers.unit_facts import UnitFacts
from ..plugin.core.words import tr

OUTLINE_COLOUR = "yellow"  # with a black edge, so that it shows on any colour
OUTLINE_PIXELS = 3


class UnitCard(QFrame):
    def __init__(self, canvas: Any) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.canvas, self.band = canvas, QgsRubberBand(canvas, QgsWkbTypes.GeometryType.PolygonGeometry)
        self.band.setStrokeColor(QColor(OUTLINE_COLOUR))
        self.band.setSecondaryStrokeColor(QColor(Qt.GlobalColor.black))
        self.band.setFillColor(QColor(Qt.GlobalColor.transparent))
        self.band.setWidth(OUTLINE_PIXELS)
        self.label = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        close = QToolButton(text="×", autoRaise=True, toolTip=tr("Close"))
        close.clicked.connect(lambda: self.clear())
        layout = QHBoxLayout(self, spacing=0)
        layout.setContentsMargins(4, 3, 0, 3)
        layout.addWidget(self.label, 1)
        layout.addWidget(close, 0, Qt.AlignmentFlag.AlignTop)
        self.hide()

    def show_unit(self, facts: UnitFacts, units: Any, feature: int) -> None:
        """Bring it into view, too, if it is off the map."""
        lines = [f"<b>{escape(facts.title)}</b>", *(escape(text) for text in facts[1:] if text)]
        self.label.setText("<br>".join(lines).replace(" %", "&nbsp;%"))
        self.show()
        for unit in units.getFeatures(QgsFeatureRequest(feature).setNoAttributes()):
            self.band.setToGeometry(unit.geometry(), units)
            if not self.canvas.extent().intersects(self.band.asGeometry().boundingBox()):
                self.canvas.panToFeatureIds(units, [feature])

    def clear(self) -> None:
        self.hide()
        self.band.reset(QgsWkbTypes.GeometryType.PolygonGeometry)

    def remove(self) -> None:
        self.canvas.scene().removeItem(self.band)
