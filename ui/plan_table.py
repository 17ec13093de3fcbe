"""All the project's plans in one table: those that were kept, those of any tool, and each scenario of a sweep."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QTreeWidget, QTreeWidgetItem

from ..plugin.core.words import spoken, tr
from ..plugin.formats.columns import free_names
from ..plugin.processing.features import memory_table
from ..plugin.report.changes import figure_labels
from .plans import Plan

MAX_ROWS_IN_SIGHT = 8
MAX_NAME_WIDTH = 34  # letters


def _labels(plans: Sequence[Plan], short: bool) -> dict[str, str]:
    return figure_labels(
        {key: None for plan in plans for key, value in plan.figures.items() if value is not None}, short
    )


def as_layer(plans: Sequence[Plan]) -> QgsVectorLayer:
    """The table with its figures in full, to be read wide or saved."""
    labels = _labels(plans, False)
    names = free_names([tr("Plan"), *labels.values(), tr("The cost is"), tr("Goal")])
    rows = ([one.name, *map(one.figures.get, labels), one.record.cost_in_words(), one.record.goal] for one in plans)
    return memory_table(tr("Plans compared"), zip(names, [str, *[float] * len(labels), str, str]), rows)


class PlanTable(QTreeWidget):
    def __init__(self) -> None:
        super().__init__(rootIsDecorated=False, uniformRowHeights=True)
        self.plans: list[Plan] = []
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.header().setStretchLastSection(False)

    @property
    def current(self) -> Plan | None:
        return self.plans[row] if (row := self.indexOfTopLevelItem(self.currentItem())) >= 0 else None

    def show_plans(self, plans: list[Plan]) -> None:
        """New ones come first. The others keep their order, even if their layers have moved in the legend."""
        chosen, labels, places = (
            self.current,
            _labels(plans, True),
            {plan.key: at for at, plan in enumerate(self.plans)},
        )
        self.plans = plans = sorted(plans, key=lambda plan: places.get(plan.key, -1))
        self.clear()
        self.setColumnCount(1 + len(labels))
        self.setHeaderLabels([tr("Plan"), *labels.values()])
        for plan in plans:
            values = map(plan.figures.get, labels)
            item = QTreeWidgetItem(self, [plan.name, *("–" if value is None else spoken(value) for value in values)])
            item.setToolTip(0, f"<p><b>{escape(plan.name)}</b></p><p>{escape(plan.record.goal)}</p>")
            item.setToolTip(1, f"<p>{escape(plan.record.cost_in_words())}</p>")
            if chosen is not None and plan.key == chosen.key:
                self.setCurrentItem(item)
        for column in range(self.columnCount()):
            self.resizeColumnToContents(column)
        self.setColumnWidth(0, min(self.columnWidth(0), MAX_NAME_WIDTH * self.fontMetrics().averageCharWidth()))
        edges = (
            self.header().sizeHint().height() + self.horizontalScrollBar().sizeHint().height() + 2 * self.frameWidth()
        )
        self.setFixedHeight(edges + min(len(plans), MAX_ROWS_IN_SIGHT) * max(self.sizeHintForRow(0), 0))
        self.setVisible(bool(plans))
