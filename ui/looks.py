"""The styles of the panel's locks and marks. They differ in pattern as well as in colour."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsFeatureRenderer, QgsFillSymbol

from ..plugin.core.words import tr
from ..plugin.processing import styles
from ..plugin.report.palette import CHANGE_COLOURS, INK, NEW, REDS, ROUTE

ADDED = "added"
DROPPED = "dropped"
CUT_OFF = "cut off"
STRONG_OUTLINE = 0.8  # millimetres


def _hatch(colour: str, style: str, outline: str) -> QgsFillSymbol:
    """Its outline is thin, so that the heavier one of a change shows beneath it."""
    return QgsFillSymbol.createSimple(
        {"color": colour, "style": style, "outline_color": outline, "outline_width": "0.25"}
    )


def by_lock(_: Callable[[str], str]) -> QgsFeatureRenderer:
    inside, outside = _hatch(ROUTE, "b_diagonal", ROUTE), _hatch(INK, "diagonal_x", INK)
    return styles.categories("lock", [("in", inside, tr("Locked in")), ("out", outside, tr("Locked out"))])


def by_mark(_: Callable[[str], str]) -> QgsFeatureRenderer:
    marks = [
        (ADDED, styles.fill(NEW, "black", STRONG_OUTLINE), tr("Added")),
        (DROPPED, styles.fill("white", CHANGE_COLOURS["dropped"], STRONG_OUTLINE), tr("Dropped")),
        (CUT_OFF, _hatch(REDS[2], "dense4", REDS[2]), tr("Cut off")),
    ]
    return styles.categories("mark", marks)
