"""Figures in the panel: the four that a result leads with, and small tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QGridLayout, QHeaderView, QLabel, QTreeWidget, QTreeWidgetItem, QWidget

from ..plugin.report.figures import headline


class KeyFigures(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.labels = [QLabel(textFormat=Qt.TextFormat.RichText) for _ in range(4)]
        grid = QGridLayout(self, spacing=2)
        grid.setContentsMargins(0, 0, 0, 2)
        for number, label in enumerate(self.labels):
            grid.addWidget(label, *divmod(number, 2))
        self.shown: dict[str, str] = {}  # each figure, by the words below it

    def show_figures(self, figures: Mapping[str, Any], has_cost: bool = True) -> None:
        shown = headline(figures, has_cost)
        texts = [f"<big><b>{value}</b></big><br>{words}" for words, value in shown.items()]
        for label, text in zip(self.labels, [*texts, *[""] * len(self.labels)]):
            label.setText(text)
        self.shown = shown
        self.setVisible(bool(shown))


class Figures(QTreeWidget):
    """A small table that is as high as its rows, and hidden with none."""

    def __init__(self) -> None:
        super().__init__(rootIsDecorated=False)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.header().setStretchLastSection(False)

    def show_rows(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.clear()
        self.setHeaderLabels(header)
        self.addTopLevelItems([QTreeWidgetItem(row) for row in rows])
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        rows_height = len(rows) * max(self.sizeHintForRow(0), 0)
        self.setFixedHeight(self.header().sizeHint().height() + rows_height + 2 * self.frameWidth())
        self.setVisible(bool(rows))
