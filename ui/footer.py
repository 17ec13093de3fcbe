"""The buttons below the panel's pages, which are always in sight."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from qgis.PyQt.QtWidgets import QLabel, QSizePolicy, QVBoxLayout, QWidget

from ..plugin.core.words import tr
from .exploration import Exploration
from .inputs import button, menu_button, row_of, show_text
from .map_tools import EDIT, WHY, MapTools, tool_button
from .next_steps import TOOLS, algorithm
from .scenario import SELECT
from .task import Solve, Update


class Steps(NamedTuple):
    """What the last row of buttons does."""

    keep: Callable[[], object]
    report: Callable[[], object]
    map: Callable[[], object]
    open_tool: Callable[[str], object]


class Footer(QWidget):
    def __init__(self, exploration: Exploration, tools: MapTools, time_limit: QWidget, steps: Steps) -> None:
        super().__init__()
        self.exploration, self.tools, self.time_limit = exploration, tools, time_limit
        self.undo = tool_button(tr("Undo"), tr("Takes back the last edit, lock, update or solve"))
        self.undo.clicked.connect(lambda: exploration.undo())
        self.hint, self.locks = QLabel(), QLabel()
        self.hint.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.unlock = button(tr("Unlock"), self._unlock, tr("Unlocks the selected units, or all if none is selected"))
        self.solve = button(tr("Solve"), exploration.solve, tr("Finds the best plan afresh"))
        self.solve.setStyleSheet("font-weight: bold")
        self.update_button, self.stop = (
            button("", exploration.update),
            button(tr("Stop and keep best"), exploration.stop),
        )
        self.keep = button(tr("Keep…"), steps.keep, tr("Keeps this plan in the project, under a name"))
        self.report = button(tr("Report…"), steps.report, tr("Writes a report for a committee, or a spreadsheet"))
        self.map = button(tr("Map…"), steps.map, tr("Makes a map to print, with a page for each new site"))
        entries = ((f"{algorithm(key).displayName()}…", partial(steps.open_tool, key)) for key in TOOLS)
        self.menu = menu_button(tr("Tools"), tr("Opens a tool with these settings"), entries)
        for made in (self.keep, self.report, self.map, self.menu):
            made.setMinimumWidth(made.fontMetrics().horizontalAdvance(f"{made.text()}mm"))  # less than a button's usual
        layout = QVBoxLayout(self, spacing=3)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.hint)
        layout.addLayout(row_of(self.locks, self.unlock))
        layout.addLayout(row_of(*tools.buttons.values(), self.undo))
        layout.addLayout(row_of(self.solve, self.update_button, self.stop, time_limit))
        layout.addLayout(row_of(self.keep, self.report, self.map, self.menu))

    def _unlock(self) -> None:
        exploration, scenario = self.exploration, self.exploration.scenario
        exploration.lock(exploration.map.take_selection() or {*scenario.locked_in, *scenario.locked_out}, None)

    def refresh(self, shows_other_plan: bool) -> None:
        exploration, scenario, shown = self.exploration, self.exploration.scenario, self.exploration.shown
        is_ready, is_solving = (
            exploration.task is None and exploration.units is not None,
            isinstance(exploration.task, (Solve, Update)),
        )
        inside, outside = len(scenario.locked_in), len(scenario.locked_out)
        self.locks.setText(tr("{inside:,} locked in, {outside:,} locked out", inside=inside, outside=outside))
        show_text(self.hint, self.tools.hint())
        for widget in (self.locks, self.unlock):
            widget.setVisible(inside + outside > 0)
        for widget in (self.unlock, self.solve, self.menu, self.time_limit):
            widget.setEnabled(is_ready)
        for mode, made in self.tools.buttons.items():
            made.setEnabled(is_ready or (mode in (WHY, EDIT) and made.isChecked()))
        self.undo.setEnabled(is_ready and bool(exploration.history))
        has_land = shown is not None and bool(shown.result.selected.any())
        has_layer = shown is not None and (shown.is_edited or exploration.map.find() is not None)
        for widget in (self.keep, self.report, self.map):
            widget.setEnabled(is_ready and (shows_other_plan or (has_land and has_layer)))
        self.stop.setVisible(is_solving)
        self.update_button.setVisible(not is_solving)
        is_broken = shown is not None and not shows_other_plan and shown.has_faults
        may_update = scenario.question == SELECT and (shows_other_plan or (has_land and exploration.is_stale))
        self.update_button.setEnabled(is_ready and (is_broken or may_update))
        self.update_button.setText(tr("Repair") if is_broken else tr("Update"))
        tip = tr("Adds the cheapest land that makes the plan on the map valid, and keeps the rest as it is.")
        if scenario.question != SELECT:
            tip = tr("With a budget, a plan is repaired by a fresh solve, and cannot be updated.")
        self.update_button.setToolTip(f"<p>{tip} {tr('Edits by hand become locks.')}</p>")
