"""The styles of the panel's locks and marks. They differ in pattern as well as in colour."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsFeatureRenderer, QgsFillSymbol

from ..plugin.core.words import tr
from ..plugin.processing import styles
from ..plugin.report.palette import ACCENT, CHANGE_COLOURS, NEW, REDS, ROLE_COLOURS

ADDED = "added"
DROPPED = "dropped"
CUT_OFF = "cut off"
STRONG_OUTLINE = 0.6  # millimetres


def _hatch(colour: str, style: str) -> QgsFillSymbol:
    return QgsFillSymbol.createSimple(
        {"color": colour, "style": style, "outline_color": colour, "outline_width": "0.5"}
    )


def by_lock(_: Callable[[str], str]) -> QgsFeatureRenderer:
    inside, outside = _hatch(ROLE_COLOURS["locked"], "b_diagonal"), _hatch(ACCENT, "diagonal_x")
    return styles.categories("lock", [("in", inside, tr("Locked in")), ("out", outside, tr("Locked out"))])


def by_mark(_: Callable[[str], str]) -> QgsFeatureRenderer:
    marks = [
        (ADDED, styles.fill(NEW, "black", STRONG_OUTLINE), tr("Added")),
        (DROPPED, styles.fill("white", CHANGE_COLOURS["dropped"], STRONG_OUTLINE), tr("Dropped")),
        (CUT_OFF, _hatch(REDS[1], "dense4"), tr("Cut off")),
    ]
    return styles.categories("mark", marks)
