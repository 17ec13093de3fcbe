"""What the panel says of a solve: words, a chart, and the species that are worst off."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QHeaderView, QLabel, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from ..plugin.core.constraints.limits import limits_of
from ..plugin.core.result import Result, worst_first
from ..plugin.core.words import spoken, tr
from ..plugin.core.zones.result import ZonedResult
from ..plugin.report.coverage import species_names
from ..plugin.report.goals import percent_of_all
from ..plugin.report.palette import ACCENT
from .chart import GapChart

WORST_SPECIES = 30
MAX_LIMITS = 30  # rows; the report has all


def plain_label() -> QLabel:
    label = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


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


class Outcome(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.stale, self.status, self.worst = plain_label(), plain_label(), Figures()
        self.stale.setText(tr("Out of date: the settings, locks or units have changed since this result. Solve again."))
        self.stale.setStyleSheet(f"color: {ACCENT}; font-weight: bold")
        self.chart, self.zones, self.limits = GapChart(self.status), Figures(), Figures()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 0)
        for widget in (self.stale, self.status, self.zones, self.limits, self.chart, self.worst):
            layout.addWidget(widget)
        layout.addStretch()

    def say(self, text: str) -> None:
        self.status.setText(text)
        self.chart.show_history([])
        self.worst.show_rows([], [])
        self.zones.show_rows([], [])
        self.limits.show_rows([], [])

    def show_result(self, result: Result, summary: str) -> None:
        self.say("\n".join([summary, *dict.fromkeys(result.warnings)]))
        self.chart.show_history(result.history if result.bound and not result.compactness else [])
        zones = result.zone_rows() if isinstance(result, ZonedResult) else []
        figures = [[row.zone, "" if row.km2 is None else spoken(row.km2), spoken(row.cost)] for row in zones]
        self.zones.show_rows([tr("Zone"), "km²", tr("Cost")], figures)
        limits = [
            [", ".join(filter(None, (limit.label(), row.region))), spoken(row.value), percent_of_all(row)]
            for limit in limits_of(result.problem)
            for row in result.rows_of_limit(limit)
        ]
        self.limits.show_rows([tr("Limit on"), tr("Reached"), tr("Share of all")], limits[:MAX_LIMITS])
        names, rows = species_names(result.problem.targets.names), worst_first(result.coverage())[:WORST_SPECIES]
        cells = [[names[row.species], spoken(row.secured), spoken(row.asked)] for row in rows]
        self.worst.show_rows([tr("Least well covered species"), tr("Held"), tr("Target")], cells)
