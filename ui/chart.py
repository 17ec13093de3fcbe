"""A small chart of best cost and bound closing on each other, in the theme's own colours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ..plugin.core.words import lower_bound_figure, result_figure, tr
from ..plugin.report.palette import ACCENT


class GapChart(QWidget):
    def __init__(self, label: QWidget) -> None:
        """It draws in the `label`'s colour, since a theme's style sheet does not reach a plain widget."""
        super().__init__()
        self.label = label
        self.history: Sequence[tuple[float, float, float]] = []
        self.setFixedHeight(6 * self.fontMetrics().height())

    def show_history(self, history: Sequence[tuple[float, float, float]]) -> None:
        self.history = history
        self.setVisible(bool(history))  # which leaves the room to an error
        self.update()

    def paintEvent(self, _event: Any) -> None:
        painter, ink = QPainter(self), self.label.palette().color(self.label.foregroundRole())
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        faint = QColor(ink)
        faint.setAlpha(60)
        painter.setPen(faint)
        painter.drawRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5))
        if self.history:
            self._plot(painter, ink)
        painter.end()

    def _plot(self, painter: QPainter, ink: QColor) -> None:
        end, cost, bound = self.history[-1]
        high = self.history[0][1]
        # Early bounds are far down, and would flatten the part that matters.
        low = max(self.history[0][2], bound - 2 * max(high - bound, 0.02 * high))
        text = QRectF(self.rect()).adjusted(6, 2, -6, -2)
        area = text.adjusted(0, self.fontMetrics().height(), 0, -self.fontMetrics().height())
        flags = Qt.AlignmentFlag
        for column, colour, style, label, side in (
            (1, ink, Qt.PenStyle.SolidLine, tr("Best cost {cost}", cost=result_figure(cost)), flags.AlignTop),
            (
                2,
                QColor(ACCENT),
                Qt.PenStyle.DashLine,
                tr("Bound {bound}", bound=lower_bound_figure(bound)),
                flags.AlignBottom,
            ),
        ):
            points: list[QPointF] = []
            for state in self.history:
                x = area.left() + area.width() * state[0] / (end or 1)
                y = area.bottom() - area.height() * max(state[column] - low, 0) / (high - low or 1)
                points += [QPointF(x, points[-1].y() if points else y), QPointF(x, y)]
            painter.setPen(QPen(colour, 1.6, style))
            painter.drawPolyline(QPolygonF(points))
            painter.drawText(text, flags.AlignRight | side, label)
        painter.setPen(ink)
        painter.drawText(text, flags.AlignLeft | flags.AlignBottom, tr("{seconds:.1f} s", seconds=end))
