"""Pictures of the shapes that a reserve can be asked to have, and buttons that choose by them."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QPainter, QPixmap
from qgis.PyQt.QtWidgets import QHBoxLayout, QSizePolicy, QToolButton, QWidget

from ..plugin.core.constraints.connectivity import KINDS
from ..plugin.core.words import tr
from ..plugin.report.palette import BLUES, EXISTING, LAND

COLOURS = {".": LAND, "#": BLUES[3], "+": BLUES[1], "P": EXISTING}  # land, new land, its buffer, and parks
CELL = 5  # pixels on the screen
SHARPNESS = 4  # pixels drawn for each of those
CAPTION_WIDTH = 10  # letters on a line
PICTURES = {
    "pieces": (
        "............",
        ".PP......#..",
        ".PP###...#..",
        ".....#####..",
        "..####...PP.",
        "..#......PP.",
        "............",
    ),
    "existing": (
        "..#.........",
        ".PP##.......",
        ".PP#........",
        ".........##.",
        "........#PP.",
        ".......##PP.",
        "............",
    ),
    "islands": (
        " ....    .. ",
        ".PP...  .#..",
        ".PP##.  .#..",
        "....#.  .##.",
        "..###.  .PP.",
        " .#..   .PP.",
        "  ..     .. ",
    ),
    "any": (
        "............",
        ".PP...##....",
        ".PP...##....",
        "............",
        "...##....PP.",
        "...##....PP.",
        "............",
    ),
    "COMPACTNESS": (
        "............",
        ".PP######...",
        ".PP########.",
        "..#########.",
        "..#######PP.",
        ".....####PP.",
        "............",
    ),
    "BUFFER": (
        "++++....+++.",
        "+PP++++.+#+.",
        "+PP###+++#+.",
        "+++++#####++",
        ".+####+++PP+",
        ".+#++++.+PP+",
        ".+++....++++",
    ),
    "MAX_DETOUR": (
        "............",
        ".PP.........",
        ".PP###......",
        ".....###....",
        ".......##PP.",
        ".........PP.",
        "............",
    ),
    "NO_PINCH_POINTS": (
        "............",
        ".PP#######..",
        ".PP......#..",
        "..#......#..",
        "..#......PP.",
        "..#######PP.",
        "............",
    ),
}


def _icon(rows: Sequence[str]) -> QIcon:
    side = CELL * SHARPNESS
    picture = QPixmap(side * len(rows[0]), side * len(rows))
    picture.fill(Qt.GlobalColor.transparent)
    painter = QPainter(picture)
    for y, row in enumerate(rows):
        for x, kind in enumerate(row):
            if kind in COLOURS:
                painter.fillRect(
                    x * side, y * side, side, side, QColor(COLOURS[kind]).darker(110 if kind == "." else 100)
                )
    painter.end()
    return QIcon(picture)


def picture_button(key: str, caption: str, tip: str) -> QToolButton:
    rows, lines = PICTURES[key], textwrap.wrap(caption, CAPTION_WIDTH, break_long_words=False)
    made = QToolButton(checkable=True, text="\n".join([*lines, *[" "] * (2 - len(lines))]), toolTip=f"<p>{tip}</p>")
    made.setAccessibleName(caption)
    made.setIcon(_icon(rows))
    made.setIconSize(QSize(CELL * len(rows[0]), CELL * len(rows)))
    made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
    made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    made.setMinimumWidth(CELL * (len(rows[0]) + 2))
    made.setStyleSheet(f"QToolButton:checked {{ border: 2px solid {BLUES[3]}; border-radius: 3px }}")
    return made


class ConnectionPictures(QWidget):
    """Chooses the kind of connection, as a combo box would."""

    currentIndexChanged = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__()
        captions = (
            tr("One piece, or a few"),
            tr("Enlarge the parks"),
            tr("One per island"),
            tr("No limit on pieces"),
        )
        self.buttons = [picture_button(key, text, tr(KINDS[key])) for key, text in zip(KINDS, captions)]
        layout = QHBoxLayout(self, spacing=2)
        layout.setContentsMargins(0, 0, 0, 0)
        for number, made in enumerate(self.buttons):
            made.setAutoExclusive(True)
            made.toggled.connect(lambda is_on, number=number: is_on and self.currentIndexChanged.emit(number))
            layout.addWidget(made)

    def currentIndex(self) -> int:
        return next((number for number, made in enumerate(self.buttons) if made.isChecked()), 0)

    def setCurrentIndex(self, number: int) -> None:
        self.buttons[number % len(self.buttons)].setChecked(True)
