"""The state of the panel's work: its settings, the plan on the map, and the steps that lead from one to the next."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from qgis.core import Qgis, QgsMessageLog, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..plugin.core.errors import InputError, ReserveError
from ..plugin.core.words import tr
from . import results
from .background import Runner
from .failures import TITLE
from .on_map import OnMap
from .plans import Plan, plans_in_sight
from .scenario import SELECT, Scenario
from .shown import History, Shown
from .task import Describe, Open, PlanTask, Pricing, Solve, Update


class Exploration(QObject):
    changed = pyqtSignal()
    settings_replaced = pyqtSignal()
    progressed = pyqtSignal()

    def __init__(self, iface: Any, parent: QObject) -> None:
        super().__init__(parent)
        self.iface, self.project, self.scenario = iface, QgsProject.instance(), Scenario()
        self.map, self.history = OnMap(iface, self.scenario), History()
        self.runner, self.pricer = Runner(self, self._follow_solve), Runner(self)
        self.shown: Shown | None = None
        self.message = ""  # an error, which takes the place of the plan's figures until the next step
        self.marks_pinch_points = False
        self._best_drawn: object = None

    @property
    def units(self) -> Any:
        return self.map.units

    @property
    def task(self) -> Any:
        return self.runner.task

    @property
    def is_stale(self) -> bool:
        return self.shown is not None and (self.shown.units_changed or self.shown.wanted != self.scenario.wanted())

    def other_plan(self) -> Plan | None:
        """A plan for these units that is on the map in place of the panel's own."""
        if self.units is None or self.task is not None:
            return None
        top = next((one for one in plans_in_sight(self.project) if self.map.origin.is_on(one.record.units)), None)
        return None if top is None or top.layer == self.scenario.result_layer else top

    def differs_from(self, plan: Plan) -> bool:
        """Whether a solve would be of something else than that plan was."""
        try:
            return plan.scenario(self.project).wanted() != self.scenario.wanted()
        except InputError:
            return True

    def begin(self, scenario: Scenario) -> None:
        """Start again, with other units or in another project."""
        self.runner.abandon()
        self.pricer.abandon()
        self.scenario, self.map, self.history = scenario, OnMap(self.iface, scenario), History()
        self.shown, self.message = None, ""
        self._settings_replaced()

    def move_to(self, scenario: Scenario) -> None:
        """Start again in the same project, so that the last plan must make way."""
        last = self.map
        self.begin(scenario)
        last.put_aside()

    def take_settings(self, scenario: Scenario) -> None:
        if scenario.layer != self.scenario.layer or self.task is not None:
            self.move_to(Scenario(scenario.layer))
        self.scenario.take_settings(scenario)
        self._settings_replaced()
        self.save()

    def _settings_replaced(self) -> None:
        if self.units is not None:
            self.map.locks()
        self.settings_replaced.emit()
        self.changed.emit()

    def save(self) -> None:
        if self.units is not None:
            self.scenario.save(self.project)
        self.changed.emit()

    def units_edited(self) -> None:
        if self.shown is not None:
            self.shown, self.history = replace(self.shown, units_changed=True), History()
            self.changed.emit()

    def lock(self, features: set[int], inside: bool | None) -> None:
        self.history.note(self.shown, self.scenario)
        self.scenario.lock(features, inside)
        self.map.locks()
        self.save()

    def edit(self, unit: int) -> None:
        """Put a unit of the shown plan in, or take it out. Raises InputError where that may not be."""
        if self.shown is not None and self.task is None:
            draft = self.shown.draft.toggled(unit)
            self.history.note(self.shown, self.scenario)
            self.pricer.abandon()
            self._show(replace(self.shown, draft=draft, price=""))

    def undo(self) -> None:
        self.pricer.abandon()
        shown = self.history.go_back(self.scenario)
        self._settings_replaced()
        self._show(shown)

    def solve(self, before: Scenario | None = None) -> None:
        """It is a quick look if the settings were changed for it, from those `before`."""
        start = {} if self.shown is None else self.shown.plans[1]
        self._start(lambda: Solve(self.units, self.scenario, start, before is not None), before=before)

    def update(self) -> None:
        """Make the plan on the map valid by the least change. A budget is spent afresh, with the edits as locks."""
        other, shown = self.other_plan(), self.shown
        if other is not None:
            self._start(lambda: Update(self.units, self.scenario, other.polygons(self.project)))
        elif shown is not None and self.scenario.question == SELECT:
            self._start(lambda: Update(self.units, self.scenario, shown.plans))
        elif shown is not None:
            locked = self.scenario.copy()
            locked.lock_edits(*shown.plans)
            self._start(lambda: Solve(self.units, locked, {}, False))

    def open(self, plan: Plan) -> None:
        """Take up a plan with its settings. Raises InputError."""
        if reason := results.why_gone(self.project.mapLayer(plan.layer)):
            raise InputError(reason)
        before = self.scenario.copy()
        self.take_settings(plan.scenario(self.project))
        self._start(partial(self._opening, plan), before=before)

    def _opening(self, plan: Plan) -> Open:
        return Open(self.units, plan.scenario(self.project), plan.polygons(self.project), plan.name, plan.own_record)

    def with_plan(self, then: Callable[[], object]) -> None:
        """Act once the plan that is on the map has been read; or, with none, the units."""
        if self.task is not None:
            if self.shown is not None and not isinstance(self.task, Solve):
                then()
        elif (other := self.other_plan()) is not None:
            self._start(partial(self._opening, other), then)
        elif self.shown is None:
            self._start(lambda: Describe(self.units, self.scenario, ({}, {})), then)
        else:
            self.map.uncover()
            then()

    def settle(self, then: Callable[[], object] = lambda: None) -> None:
        """Act once any edits by hand are in the layer, with their roles, reasons and report."""
        if (shown := self.shown) is None or not shown.is_edited or self.other_plan() is not None:
            then()
        elif self.task is None:
            self._start(lambda: Describe(self.units, shown.scenario, shown.plans), then)

    def stop(self) -> None:
        if self.task is not None:
            self.task.watch.stop = True

    def _start(
        self, make: Callable[[], PlanTask], then: Callable[[], object] = lambda: None, before: Scenario | None = None
    ) -> None:
        """`before` are the settings to which Undo should lead back, if they were replaced for this step."""
        try:
            task = make()
        except ReserveError as error:
            self.message = str(error)
        else:
            is_only_settling = isinstance(task, Describe) and self.shown is not None
            if not is_only_settling and self.task is None and (before or self.scenario).layer == self.scenario.layer:
                self.history.note(self.shown, before or self.scenario, with_settings=before is not None)
            self.pricer.abandon()
            self.message = ""
            self.runner.start(task, partial(self._finish, then))
        self.changed.emit()

    def _follow_solve(self) -> None:
        task, best = self.task, self.task.watch.best
        if isinstance(task, Solve) and task.problem is not None and best is not None and best is not self._best_drawn:
            self._best_drawn, self.shown = best, None
            self.map.best_so_far(task.problem, best, task.job.request.units.shapes, task.job.units.ids)
            self.map.uncover()
            self.save()
        self.progressed.emit()

    def _finish(self, then: Callable[[], object], task: PlanTask) -> None:
        QgsMessageLog.logMessage("\n".join(task.watch.lines), TITLE, Qgis.MessageLevel.Info, False)
        if (answer := task.answer) is None:
            if self.shown is None:  # what was on the map was only a step on the way
                self.map.no_plan()
            self.history.forget_if_at(self.shown, self.scenario)
            self.message = task.error or tr("Cancelled.")
            self.save()
            return
        if isinstance(task, (Solve, Update)):
            self.scenario.locked_in, self.scenario.locked_out = task.scenario.locked_in, task.scenario.locked_out
            self.map.locks()
        self._show(Shown(answer, answer.revision.draft, task.scenario))
        if answer.revision.price is not None:
            self.pricer.start(Pricing(answer.revision.price), self._priced)
            self.changed.emit()
        then()

    def _priced(self, task: Pricing) -> None:
        if self.shown is not None:
            self.shown = replace(self.shown, price=task.summary)
        self.changed.emit()

    def _show(self, shown: Shown | None) -> None:
        drawn, self.shown, self.message = self.shown, shown, ""
        if shown is None:
            self.map.no_plan()
        else:
            if drawn is None or drawn.answer is not shown.answer:
                self.map.plan(shown.answer)
            self.map.marks(shown.marks(), shown.answer.features)
            self.mark_pinch_points(self.marks_pinch_points)
            self.map.uncover()
        self.save()

    def mark_pinch_points(self, wanted: bool) -> None:
        self.marks_pinch_points = wanted
        if (shown := self.shown) is not None:
            has_land = shown.result.selected.any()
            self.map.pinch_points(shown.result if wanted and has_land else None, shown.answer.features)

    def shut_down(self) -> None:
        self.runner.shut_down()
        self.pricer.shut_down()
