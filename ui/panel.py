"""The dock panel: set a scenario, watch it being solved, lock units, solve again, and keep what is worth comparing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsProcessingOutputLayerDefinition, QgsProject, QgsTask
from qgis.gui import QgsDockWidget, QgsScrollArea
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QLabel, QMenu, QPushButton, QSplitter, QTabWidget, QVBoxLayout, QWidget

from ..plugin.answers.findings import reserve_fields
from ..plugin.core.arrays import Mask
from ..plugin.core.constraints.compactness import Compactness
from ..plugin.core.errors import InputError
from ..plugin.core.metrics.roles import ROLES, assign_roles
from ..plugin.core.model.problem import Problem
from ..plugin.core.options import Field, Formula
from ..plugin.core.result import Result, gap_percent
from ..plugin.core.words import count_units, listing, percent, tr
from ..plugin.processing.earlier_settings import OWN_MEANING
from ..plugin.processing.made_units import made_fields
from ..plugin.processing.panel_zones import with_zone_tables
from ..plugin.processing.record import Record
from ..plugin.processing.reserve_outputs import as_columns
from ..plugin.request.options import option
from . import keeping, results
from .comparison import Comparison
from .failures import TITLE
from .form import Form
from .inputs import button, row_of
from .next_steps import TOOLS, NextSteps, algorithm
from .on_map import OnMap, titles
from .outcome import Outcome
from .scenario import PANEL_OPTIONS, SELECT, SPEND, ZONES, Scenario
from .task import SolveTask

REFRESH_MILLISECONDS = 250
SHUTDOWN_SECONDS = 10
MAX_LIVE_UNITS = 5000  # a larger reserve is only sketched until it is final
HEIGHTS = ([1000, 1000], [400, 1600])  # of the settings against the rest, with each tab


@dataclass
class Shown:
    """The final answer that is on the map."""

    result: Result
    features: list[int]  # the id of each unit
    wanted: object  # what the scenario asked for; None once the units have been edited


def _scrolling(widget: QWidget) -> QgsScrollArea:
    scroll = QgsScrollArea()
    scroll.setWidgetResizable(True)
    scroll.setFrameShape(QgsScrollArea.Shape.NoFrame)
    scroll.setWidget(widget)
    scroll.setVerticalOnly(True)
    return scroll


class Panel(QgsDockWidget):
    def __init__(self, iface: Any, steps: NextSteps) -> None:
        super().__init__(TITLE, iface.mainWindow())
        self.setObjectName("ConnectedReservesPanel")
        self.iface, self.steps, self.project = iface, steps, QgsProject.instance()
        self.scenario = Scenario()
        self.map = OnMap(iface, self.scenario)
        self.task: SolveTask | None = None
        self.abandoned: list[SolveTask] = []  # cancelled, and kept alive until their threads end
        self.shown: Shown | None = None
        self._last_answer: list[int] = []  # feature ids, from which the next search starts
        self._drawn: object = None
        self._loading = False
        self._watched: Any = None  # the layer whose edits are heard
        self._build()
        self.timer = QTimer(self, interval=REFRESH_MILLISECONDS, timeout=self._follow_task)
        self.soon = QTimer(self, interval=0, singleShot=True, timeout=self._layers_changed)
        root = self.project.layerTreeRoot()
        self._connections = [
            (self.project.readProject, self._load),
            (self.project.cleared, self._load),
            (self.project.layersWillBeRemoved, self._layers_going),
            *((signal, self._look_soon) for signal in (root.addedChildren, root.removedChildren, root.nameChanged)),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)
        self.form.edited.connect(self._save)
        self.form.pinch_points.toggled.connect(lambda _: self._draw_pinch_points())
        self.form.layer.activated.connect(lambda _: self.choose_layer(self.form.layer.currentLayer()))
        self._load()
        if self.units is None:
            self.choose_layer(results.likely_units([iface.activeLayer(), *results.in_legend_order(self.project)]))
        self._layers_changed()

    def _build(self) -> None:
        self.form, self.outcome, self.comparison = Form(), Outcome(), Comparison(self.steps, self.take_settings)
        self.sample_button = button(tr("Try it on sample data"), self.add_sample, tr("Adds a synthetic island"))
        tip = tr("Applies to the units selected on the map. The layer is not edited.")
        self.lock_in = button(tr("Lock in"), partial(self.lock, True), tip)
        self.lock_out = button(tr("Lock out"), partial(self.lock, False), tip)
        tip = tr("Unlocks the selected units, or all if none is selected.")
        self.unlock, self.locks = button(tr("Unlock"), partial(self.lock, None), tip), QLabel()
        self.solve_button, self.stop_button = (
            button(tr("Solve"), self.solve),
            button(tr("Stop and keep best"), self.stop),
        )
        self.solve_button.setStyleSheet("font-weight: bold")
        self.keep_button = button(tr("Keep…"), self.keep, tr("Keeps this result in the project, under a name"))
        self.report_button = button(tr("Report…"), lambda: self.steps.write_report(self.map.find()))
        self.tools_button = QPushButton(tr("Tools"), toolTip=tr("Opens a tool with these settings"))
        self.tools_button.setMenu(menu := QMenu(self.tools_button))
        for key in TOOLS:
            menu.addAction(f"{algorithm(key).displayName()}…", partial(self.open_tool, key))
        self.tabs = QTabWidget()
        self.tabs.addTab(_scrolling(self.outcome), tr("Result"))
        self.tabs.addTab(_scrolling(self.comparison), tr("Compare"))

        # Only the settings and the figures scroll, so the buttons are always in sight.
        upper, lower = QWidget(), QWidget()
        settings, rest = QVBoxLayout(upper), QVBoxLayout(lower)
        settings.addWidget(self.sample_button)
        settings.addWidget(self.form)
        settings.addStretch()
        rest.addLayout(row_of(self.solve_button, self.stop_button))
        rest.addLayout(row_of(self.lock_in, self.lock_out, self.unlock))
        rest.addWidget(self.locks)
        rest.addLayout(row_of(self.keep_button, self.report_button, self.tools_button))
        rest.addWidget(self.tabs, 1)
        halves = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        halves.addWidget(_scrolling(upper))
        halves.addWidget(lower)
        halves.setSizes(HEIGHTS[0])
        self.tabs.currentChanged.connect(lambda tab: halves.setSizes(HEIGHTS[tab]))
        self.setWidget(halves)

    @property
    def units(self) -> Any:
        return self.map.units

    def _load(self, *_: object) -> None:
        self._show(Scenario.load(self.project))
        self._save()
        self._look_soon()
        layer = self.map.find()
        if layer is not None and not layer.featureCount() and self.units is not None:
            self.outcome.say(
                tr("The last result was a temporary layer, which QGIS does not save. Solve again, and keep it.")
            )

    def _show(self, scenario: Scenario) -> None:
        self._abandon()
        self.scenario, self.map, self.shown, self._last_answer = scenario, OnMap(self.iface, scenario), None, []
        self._fill_form()
        self.outcome.say("")
        self._update()

    def _fill_form(self) -> None:
        self._loading = True
        self.form.show_scenario(self.scenario)
        self._loading = False
        if self.units is not None:
            self.form.read_into(self.scenario)
            self.map.locks()
            if self._watched is not self.units:
                self._watched = self.units
                for signal in (self.units.layerModified, self.units.subsetStringChanged):
                    signal.connect(self._units_edited)

    def _units_edited(self) -> None:
        if self.shown is not None and self.sender() is self.units:
            self.shown.wanted = None
            self._update()

    def _save(self) -> None:
        if not self._loading and self.units is not None:
            self.form.read_into(self.scenario)
            self.scenario.save(self.project)
            self._update()

    def _update(self) -> None:
        """Enable and mark everything by the present state."""
        scenario, idle, shown = self.scenario, self.task is None, self.shown
        inside, outside = len(scenario.locked_in), len(scenario.locked_out)
        self.locks.setText(tr("{inside:,} locked in, {outside:,} locked out", inside=inside, outside=outside))
        self.locks.setVisible(inside + outside > 0)
        for widget in (self.lock_in, self.lock_out, self.unlock, self.solve_button, self.tools_button):
            widget.setEnabled(idle and self.units is not None)
        for widget in (self.keep_button, self.report_button):
            widget.setEnabled(idle and shown is not None and self.map.find() is not None)
        self.form.setEnabled(idle)
        self.stop_button.setEnabled(not idle)
        self.sample_button.setVisible(self.units is None)
        is_stale = shown is not None and shown.wanted != scenario.wanted()
        self.outcome.stale.setVisible(is_stale and idle)
        self.map.mark(not is_stale)

    def choose_layer(self, layer: Any) -> None:
        """Switch to another layer. Locks, fields and the last answer belong to one layer, so they do not carry over."""
        self.form.read_into(self.scenario)
        if layer is self.units:  # its fields may have changed
            self._fill_form()
            return
        kept = {name: v for name, v in self.scenario.options.items() if not isinstance(option(name), (Field, Formula))}
        self._show(
            Scenario(
                "" if layer is None else layer.id(),
                options={**kept, **made_fields(layer)},
                question=self.scenario.question,
            )
        )
        self.form.drop_useless_pattern()
        self._save()

    def add_sample(self) -> None:
        with self.steps.explaining():
            name = tr("Synthetic planning units")
            output = QgsProcessingOutputLayerDefinition(str(keeping.new_file(self.project, name)), self.project)
            before = set(self.project.mapLayers())
            self.steps.run_and_load(algorithm("sampledata"), {"OUTPUT": output})
            layer = next(layer for key, layer in self.project.mapLayers().items() if key not in before)
            layer.setName(name)
            self._show(Scenario(layer.id(), options={"SPECIES_PATTERN": "sp_*", "COST": "cost"}))
            self._save()
            self.iface.setActiveLayer(layer)
            self.iface.zoomToActiveLayer()

    def take_settings(self, layer: Any) -> None:
        """Copy to the panel the settings that a result was made with."""
        with self.steps.explaining():
            record = self.steps.record(layer)
            parameters, lost = record.parameters_in(self.project)
            missed = [lost[one.name] for one in PANEL_OPTIONS if one.name in lost]
            if missed or self.project.mapLayer(str(parameters.get("INPUT"))) is None:
                names = listing(missed or [record.parameters.get("INPUT", {}).get("name")])
                raise InputError("These layers must be in the project, and are not: {names}. Add them.", names=names)
            if record.panel:
                taken = Scenario.of(record.panel)
                taken.options.update({n: v for n, v in parameters.items() if isinstance(record.parameters[n], dict)})
            else:
                taken = Scenario(options=parameters, question=SPEND if record.algorithm == SPEND else SELECT)
                if record.algorithm == ZONES:
                    taken.uses_zones = True
                    taken.question = SPEND if {"BUDGET", "OBJECTIVE"} & set(parameters) else SELECT
            own = {one.name for one in PANEL_OPTIONS} - {"INPUT", OWN_MEANING.get(record.algorithm)}
            options = {name: value for name, value in taken.options.items() if name in own}
            if parameters["INPUT"] != self.scenario.layer or self.task is not None:
                self._show(Scenario(parameters["INPUT"]))
            self.scenario.question = taken.question
            self.scenario.uses_zones, self.scenario.zones = taken.uses_zones, taken.zones
            self.scenario.options, self.scenario.locked_in, self.scenario.locked_out = (
                options,
                taken.locked_in,
                taken.locked_out,
            )
            self._fill_form()
            self._save()

    def _layers_going(self, layers: list[Any]) -> None:
        if self.scenario.layer in [layer if isinstance(layer, str) else layer.id() for layer in layers]:
            self._show(Scenario())

    def _look_soon(self, *_: object) -> None:
        """Look at the layers a moment later, since a new one gets its name and record only after it is added."""
        self.soon.start()

    def _layers_changed(self) -> None:
        layers = results.in_legend_order(self.project)
        self._loading = True
        self.form.layer.setExceptedLayerList(list(filter(results.is_result, layers)))
        self.form.layer.setLayer(self.units)
        self._loading = False
        if self.units is None and results.has_species(likely := results.likely_units(layers)):
            # Not saved, since a project with settings of its own may be loading.
            self._show(Scenario(likely.id(), options={**Scenario().options, **made_fields(likely)}))
        layer = self.map.find()
        if layer is not None and layer.name() not in titles() and self.shown is not None:
            self.keep(layer.name())  # whoever renames it means to keep it
            layer.setName(titles()[0])
        self.comparison.refresh()
        if self.units is not None:
            self.form.read_into(self.scenario)  # one of its other layers may have gone
        self._update()

    def lock(self, inside: bool | None) -> None:
        features = self.map.take_selection()
        if not features and inside is not None:
            self.steps.say(tr("Select some units on the map first."), Qgis.MessageLevel.Info)
            return
        self.scenario.lock(features or {*self.scenario.locked_in, *self.scenario.locked_out}, inside)
        self.map.locks()
        self._save()

    def solve(self) -> None:
        self._save()
        try:
            parameters = with_zone_tables(self._parameters(), self.scenario.uses_zones and self.scenario.zones)
        except InputError as error:
            self.outcome.say(str(error))
            return
        self.task = SolveTask(self.units, self.scenario.tool, parameters, self._last_answer)
        self.outcome.say(tr("Reading the layer…"))
        self.tabs.setCurrentIndex(0)
        self.comparison.hide_changes()
        self.map.uncover()
        self._update()
        self.timer.start()
        QgsApplication.taskManager().addTask(self.task)

    def _parameters(self) -> dict[str, Any]:
        return self.scenario.parameters(self.units.fields().names())

    def stop(self) -> None:
        if self.task is not None:
            self.task.watch.stop = True

    def keep(self, name: str = "") -> None:
        if (kept := self.steps.keep(self.map.find(), name)) is not None:
            if (lines := self.map.find("crossings_layer")) is not None and lines.featureCount():
                self.steps.keep(lines, tr("{name}: crossings", name=kept.name()))
            self.comparison.refresh(kept)

    def open_tool(self, key: str) -> None:
        self._save()
        scenario, reserve = self.scenario, None if self.shown is None else self.map.find()
        zones = scenario.zones if scenario.uses_zones or key == ZONES else []
        with self.steps.explaining():
            self.steps.open_tool(key, self._parameters(), scenario.tool, reserve, zones=zones)

    def _follow_task(self) -> None:
        task = self.task
        if task is None:
            return
        if task.ended.is_set() or sip.isdeleted(task) or task.status() == QgsTask.TaskStatus.Terminated:
            self._finish(task)
            return
        history, best = list(task.watch.history), task.watch.best
        if task.problem is None:
            return
        if best is None or not history:
            self.outcome.status.setText(tr("Looking for a first valid reserve…"))
            return
        _, cost, bound = history[-1]
        units, gap = count_units(int(best.sum())), percent(gap_percent(cost, bound))
        if task.job.request.spends or task.problem.constraint(Compactness) is not None:  # it minimises no cost
            self.outcome.status.setText(tr("Solving: {units}.", units=units) + f"\n{task.watch.lines[-1]}")
        else:
            self.outcome.chart.show_history([*history, (task.job.run.elapsed, cost, bound)])
            self.outcome.status.setText(tr("Solving: {units}, gap {gap}.", units=units, gap=gap))
        if best is not self._drawn:
            self._drawn, self.shown = best, None
            self._draw_best(task, task.problem, best)
            self._save()

    def _draw_best(self, task: SolveTask, problem: Problem, best: Mask) -> None:
        if best.sum() > MAX_LIVE_UNITS:
            self.map.sketch(task.job.request.units.shapes, best)
            return
        core = problem.footprint.core_within(best)
        roles = assign_roles(problem, best, core)
        self.map.reserve({task.features[u]: (ROLES[roles[u]], None, None, int(core[u])) for u in np.flatnonzero(best)})

    def _finish(self, task: SolveTask) -> None:
        self.task, result = None, task.result
        self.timer.stop()
        QgsMessageLog.logMessage("\n".join(task.watch.lines), TITLE, Qgis.MessageLevel.Info, False)
        if result is None or task.selected is None:
            if self.shown is None and self.map.find() is not None:  # what was on the map was only a step on the way
                self.map.reserve({})
            self.outcome.say(task.error or tr("Cancelled."))
        else:
            values, units = as_columns(reserve_fields(result))[1], np.flatnonzero(result.selected).tolist()
            self._last_answer = [task.features[unit] for unit in units]
            record: Record = replace(task.record, panel=self.scenario.stored())
            self.map.final_reserve({task.features[unit]: values(unit) for unit in units}, task.selected, record, result)
            self.map.crossings(task.job.request.units.shapes, result)
            self.shown = Shown(result, task.features, self.scenario.wanted())
            self._draw_pinch_points()
            self.outcome.show_result(result, task.summary)
            self.comparison.refresh(self.map.find())
        self._save()

    def _draw_pinch_points(self) -> None:
        if self.form.pinch_points.isChecked() and self.shown is not None:
            self.map.pinch_points(self.shown.result, self.shown.features)
        else:
            self.map.no_pinch_points()
        self._save()

    def _abandon(self) -> None:
        self.timer.stop()
        self.abandoned = [task for task in self.abandoned if not sip.isdeleted(task)]
        if self.task is not None and not sip.isdeleted(self.task):
            self.task.cancel()
            self.abandoned.append(self.task)
        self.task = None

    def shut_down(self) -> None:
        """Stop any solve, since no thread may still be in the plugin's code once that is unloaded."""
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self.soon.stop()
        self._abandon()
        for task in self.abandoned:
            if task.began.is_set():
                task.ended.wait(SHUTDOWN_SECONDS)
