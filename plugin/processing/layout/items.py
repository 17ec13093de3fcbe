"""The items of a print layout. Lengths are in millimetres, and sizes of text in points."""

from __future__ import annotations

import base64
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import (
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsRectangle,
    QgsScaleBarSettings,
    QgsTextBackgroundSettings,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QSizeF, Qt
from qgis.PyQt.QtGui import QColor

from ...core.words import tr
from ...report.palette import INK, OUTLINE
from ..compat import set_text_format

LETTER_WIDTH = 0.2  # millimetres for each point of size, on average and with room to spare
LINE_HEIGHT = 0.45
MIN_TEXT_SIZE = 6
LEGEND_ROW = 1.5  # millimetres between its entries, with the patch's margin
ARROW = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 44"><g stroke="#fff" stroke-width="5" fill="none" '
    'stroke-linejoin="round"><path d="M8 14V3l8 11V3M12 18l7 23-7-6-7 6z"/></g>'
    f'<path d="M8 14V3l8 11V3" fill="none" stroke="{INK}" stroke-width="1.8"/>'
    f'<path d="M12 18l7 23-7-6-7 6z" fill="{INK}"/></svg>'
)


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float


def literal(text: str) -> str:
    """A text that a layout shows as it is. It would otherwise evaluate [% … %], and put in the date."""
    return text.replace("[%", "[% '[' || '%' %]").replace("$CURRENT_DATE", "[% '$' %]CURRENT_DATE")


def text_format(
    size: float, colour: str = INK, bold: bool = False, italic: bool = False, halo: bool = False, badge: bool = False
) -> QgsTextFormat:
    looks = QgsTextFormat()
    font = looks.font()
    font.setBold(bold)
    font.setItalic(italic)
    looks.setFont(font)
    looks.setSize(size)
    looks.setColor(QColor(colour))
    buffer, ground = looks.buffer(), looks.background()
    buffer.setEnabled(halo)
    buffer.setSize(size / 9)
    ground.setEnabled(badge)
    ground.setType(QgsTextBackgroundSettings.ShapeType.ShapeCircle)
    ground.setSize(QSizeF(0.2, 0.2))
    ground.setStrokeColor(QColor(INK))
    ground.setStrokeWidth(0.15)
    looks.setBuffer(buffer)
    looks.setBackground(ground)
    return looks


def _placed(item: Any, name: str, box: Box) -> Any:
    item.setId(name)
    item.layout().addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(box.x, box.y))
    item.attemptResize(QgsLayoutSize(box.width, box.height))
    return item


def fitting_size(text: str, box: Box, size: float) -> float:
    """The largest size up to this one at which a text fits its box."""

    def height(size: float) -> float:
        letters = max(int(box.width / (LETTER_WIDTH * size)), 1)
        return LINE_HEIGHT * size * sum(max(len(textwrap.wrap(line, letters)), 1) for line in text.split("\n"))

    while size > MIN_TEXT_SIZE and height(size) > box.height:
        size -= 0.5
    return size


def label(layout: Any, name: str, text: str, box: Box, size: float, **looks: Any) -> Any:
    """The text is shown as it is, and is made smaller if it would not fit."""
    return formula(layout, name, literal(text), box, fitting_size(text, box, size), **looks)


def formula(layout: Any, name: str, text: str, box: Box, size: float, **looks: Any) -> Any:
    """A label with expressions in it."""
    item = QgsLayoutItemLabel(layout)
    item.setText(text)
    item.setHAlign(Qt.AlignmentFlag.AlignLeft)
    set_text_format(item, text_format(size, **looks))
    return _placed(item, name, box)


def map_of(layout: Any, name: str, box: Box, layers: Sequence[Any], crs: Any, extent: Any) -> Any:
    """`layers` are from the top."""
    item = _placed(QgsLayoutItemMap(layout), name, box)
    item.setCrs(crs)
    item.setLayers(list(layers))
    item.setKeepLayerSet(True)
    middle, scale = extent.center(), max(extent.width() / box.width, extent.height() / box.height)
    item.setExtent(QgsRectangle.fromCenterAndSize(middle, scale * box.width, scale * box.height))
    item.setFrameEnabled(True)
    item.setFrameStrokeColor(QColor(OUTLINE))
    item.setFrameStrokeWidth(QgsLayoutMeasurement(0.2))
    return item


def legend(layout: Any, box: Box, layers: Sequence[Any]) -> Any:
    """It shows the layers' entries, and their own names only where they have one symbol."""
    rows = sum(1 + entry.label().count("\n") for one in layers for entry in one.renderer().legendSymbolItems())
    item, size = QgsLayoutItemLegend(layout), fitting_size("\n" * round(1.45 * rows), box, 8)
    item.setAutoUpdateModel(False)
    (root := item.model().rootGroup()).removeAllChildren()
    for layer in layers:
        QgsLegendRenderer.setNodeLegendStyle(root.addLayer(layer), QgsLegendStyle.Style.Hidden)
    for part in (QgsLegendStyle.Style.Symbol, QgsLegendStyle.Style.SymbolLabel):
        set_text_format(style := item.style(part), text_format(size))
        style.setMargin(QgsLegendStyle.Side.Top, LEGEND_ROW * size / 8)
        item.setStyle(part, style)
    item.setBoxSpace(0)
    item.setSymbolWidth(6)
    item.setSymbolHeight(0.42 * size)
    item.setBackgroundEnabled(False)
    return _placed(item, tr("legend"), box)


def scale_bar(layout: Any, shown: Any, box: Box) -> Any:
    item = QgsLayoutItemScaleBar(layout)
    item.setStyle("Single Box")
    item.setLinkedMap(shown)
    item.setUnits(QgsUnitTypes.DistanceUnit.DistanceKilometers)
    item.setUnitLabel("km")
    item.setNumberOfSegments(2)
    item.setNumberOfSegmentsLeft(0)
    item.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
    item.setMinimumBarWidth(box.width / 2.6)
    item.setMaximumBarWidth(box.width)
    item.setHeight(1.3)
    item.setLabelBarSpace(1)
    item.setTextFormat(text_format(7, halo=True))
    return _placed(item, tr("scale bar"), box)


def north_arrow(layout: Any, shown: Any, box: Box) -> Any:
    item = QgsLayoutItemPicture(layout)
    item.setPicturePath(f"base64:{base64.b64encode(ARROW.encode()).decode()}", QgsLayoutItemPicture.Format.FormatSVG)
    item.setLinkedMap(shown)
    item.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)
    return _placed(item, tr("north arrow"), box)
