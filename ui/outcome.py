"""The page of the result: its key figures, how sure it is, what changed, and the species that are worst off."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape
from math import inf
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QVBoxLayout, QWidget

from ..plugin.core.constraints.compactness import Compactness
from ..plugin.core.constraints.limits import limits_of
from ..plugin.core.constraints.zones import Zoning
from ..plugin.core.questions.evaluate import as_it_stands
from ..plugin.core.result import Result, gap_percent
from ..plugin.core.run import Run
from ..plugin.core.words import count_units, percent_up, spoken, tr, upper_bound_figure
from ..plugin.core.zones.result import ZonedResult
from ..plugin.processing.record import Record
from ..plugin.report.coverage import species_names
from ..plugin.report.figures import key_figures
from ..plugin.report.palette import ACCENT
from .budget_slider import BudgetSlider
from .chart import GapChart
from .figures import Figures, KeyFigures
from .inputs import plain_label, show_text
from .shown import Shown
from .task import PlanTask, Solve
from .unit_card import UnitCard

WORST_SPECIES = 30
MAX_LIMITS = 30  # rows; the report has all
FAULT_STYLE = f"color: {ACCENT}"
WARNING_STYLE = f"color: {ACCENT}; font-weight: bold"


class Outcome(QWidget):
    unit_chosen = pyqtSignal(int)

    def __init__(self, canvas: Any) -> None:
        super().__init__()
        self.figures, self.card, self.budget = KeyFigures(), UnitCard(canvas), BudgetSlider()
        self.stale, self.status, self.price, self.warnings = (plain_label() for _ in range(4))
        self.stale.setStyleSheet(WARNING_STYLE)
        self.changes = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText)
        self.changes.linkActivated.connect(lambda unit: self.unit_chosen.emit(int(unit)))
        self.chart, self.zones, self.limits, self.worst = GapChart(self.status), Figures(), Figures(), Figures()
        self.in_own_words: Callable[[str], str] = str  # turns the names of parameters into places in the panel
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 0)
        words = (self.stale, self.card, self.status, self.price, self.changes)
        for widget in (
            self.figures,
            self.budget,
            *words,
            self.warnings,
            self.zones,
            self.limits,
            self.worst,
            self.chart,
        ):
            layout.addWidget(widget)
        layout.addStretch()

    def put_card(self, below_status: bool) -> None:
        """While a plan is edited, its faults matter more than the unit."""
        layout = self.layout()
        if below_status != (layout.indexOf(self.card) > layout.indexOf(self.status)):
            layout.removeWidget(self.card)
            layout.insertWidget(layout.indexOf(self.status) + below_status, self.card)

    def notify(self, text: str) -> None:
        show_text(self.stale, text)

    def say(self, text: str, is_error: bool = False) -> None:
        """Show these words, and nothing else of a plan."""
        self.figures.show_figures({})
        self.budget.hide()
        self._only(text)
        self.status.setStyleSheet(FAULT_STYLE * is_error)

    def _only(self, text: str) -> None:
        self.status.setText(self.in_own_words(text))
        self.status.setStyleSheet("")
        self.chart.show_history([])
        for label in (self.price, self.changes, self.warnings):
            show_text(label, "")
        for table in (self.worst, self.zones, self.limits):
            table.show_rows([], [])

    def show_progress(self, task: PlanTask) -> None:
        """The figures of the last plan stay until there are others."""
        history, best, problem = list(task.watch.history), task.watch.best, task.problem
        self.budget.setVisible(isinstance(task, Solve) and task.is_quick)
        if problem is None or not isinstance(task, Solve):
            self._only(tr("Reading the layer…") if problem is None else f"{task.title}…")
        elif best is None or not history:
            self._only(tr("Looking for a first valid reserve…"))
        else:
            request, units, (_, cost, bound) = task.job.request, count_units(int(best.sum())), history[-1]
            figures = key_figures(as_it_stands(problem, best, request.settings, Run()))
            is_zoned = problem.constraint(Zoning) is not None  # the zones are not known until the end
            self.figures.show_figures({} if is_zoned else figures, request.given("COST"))
            if request.spends or problem.constraint(Compactness) is not None:  # it minimises no cost
                self._only(tr("Solving: {units}.", units=units) + f"\n{task.watch.lines[-1]}")
            else:
                gap = percent_up(gap_percent(cost, bound))
                self._only(tr("Solving: {units}. A cheaper reserve would save {gap} at most.", units=units, gap=gap))
                self.chart.show_history([*history, (task.watch.elapsed, cost, bound)])

    def show_record(self, name: str, record: Record) -> None:
        self.say(f"{tr('On the map: {name}.', name=name)} {record.brief or record.summary}\n\n{record.goal}".strip())
        self.figures.show_figures(record.figures, bool(record.cost_formula))

    def show_plan(self, shown: Shown, is_pricing: bool) -> None:
        result, answer, budget = shown.result, shown.answer, shown.draft.rules.budget
        self._only("\n".join(shown.draft.sentences()) if shown.is_edited else answer.revision.brief)
        self.status.setStyleSheet(FAULT_STYLE * shown.has_faults)
        self.figures.show_figures(key_figures(result), bool(shown.scenario.options.get("COST")))
        cost = float(upper_bound_figure(answer.revision.draft.result.land_cost).replace(",", ""))
        spent = budget if budget is not None and budget < inf else cost
        is_revised = shown.draft.has_edits or answer.revision.before is not None
        self.budget.setVisible(bool(spent and result.species_count) and not is_revised)
        self.budget.start_from(spent)
        if not shown.is_edited:
            show_text(self.price, tr("Finding the price of staying close…") if is_pricing else shown.price)
            show_text(self.changes, _changes(*answer.changes))
            warnings = "\n".join(dict.fromkeys([*result.warnings, answer.units.remark]))
            show_text(self.warnings, self.in_own_words(warnings.strip()))
            self.chart.show_history(result.history if result.bound and not result.compactness else [])
        self._show_tables(result)

    def _show_tables(self, result: Result) -> None:
        zones = result.zone_rows() if isinstance(result, ZonedResult) else []
        figures = [[row.zone, "" if row.km2 is None else spoken(row.km2), spoken(row.cost)] for row in zones]
        self.zones.show_rows([tr("Zone"), "km²", tr("Cost")], figures)
        limits = [
            [", ".join(filter(None, (limit.label(), row.region))), spoken(row.value), _share(row.percent)]
            for limit in limits_of(result.problem)
            for row in result.rows_of_limit(limit)
        ]
        self.limits.show_rows([tr("Limit on"), tr("Reached"), tr("Share of all")], limits[:MAX_LIMITS])
        fields, asked = result.problem.targets.names, result.asked_targets
        held, rows, names = result.problem.measure.secured(result.counted), np.flatnonzero(asked), species_names(fields)
        worst = rows[np.lexsort((-asked[rows], held[rows] / asked[rows]))][:WORST_SPECIES].tolist()
        cells = [[names[fields[row]], spoken(float(held[row])), spoken(float(asked[row]))] for row in worst]
        self.worst.show_rows([tr("Least well covered species"), tr("Held"), tr("Target")], cells)


def _share(percent: float | None) -> str:
    return "" if percent is None else f"{spoken(percent)} %"


def _changes(rows: Sequence[tuple[int, str, str]], count: int) -> str:
    """Each links to its unit."""
    lines = [f'<a href="{unit}">{escape(title)}</a>: {escape(why)}' for unit, title, why in rows]
    lines += [tr("The map has {count:,} more.", count=count - len(rows))] * (count > len(rows))
    return "<br>".join(lines)
