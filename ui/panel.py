"""The dock panel. It leads through a planner's steps: data, goal, shape, result, and comparing."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget, QgsScrollArea
from qgis.PyQt.QtWidgets import QTabWidget, QVBoxLayout, QWidget

from ..plugin.core.words import tr
from ..plugin.processing.origin import Origin
from . import results
from .comparison import Comparison
from .exploration import Exploration
from .failures import TITLE
from .footer import Footer, Steps
from .form import Form
from .hand_over import HandOver
from .inputs import WheelGuard, button, help_button, menu_button
from .map_tools import EDIT, MapTools
from .next_steps import NextSteps, algorithm
from .on_map import titles
from .outcome import Outcome
from .pages import Pages
from .plans import Plan
from .scenario import SELECT, ZONES, Scenario
from .task import Describe, Solve
from .units_watch import PREPARING, UnitsWatch

DATA = 0  # the numbers of the pages
RESULT = 3
COMPARE = 4


def _scrolling(widget: QWidget) -> QgsScrollArea:
    scroll = QgsScrollArea()
    scroll.setWidgetResizable(True)
    scroll.setFrameShape(QgsScrollArea.Shape.NoFrame)
    scroll.setWidget(widget)
    return scroll


class Panel(QgsDockWidget):
    def __init__(self, iface: Any, steps: NextSteps) -> None:
        super().__init__(TITLE, iface.mainWindow())
        self.setObjectName("ConnectedReservesPanel")
        self.iface, self.steps, self.project = iface, steps, QgsProject.instance()
        self.exploration = exploration = Exploration(iface, self)
        self.form, self.outcome = Form(self), Outcome(iface.mapCanvas())
        self.watch, self.tools = (
            UnitsWatch(steps, exploration, self.form),
            MapTools(iface, exploration, self.outcome.card),
        )
        self._presented: tuple[Any, ...] = ()  # the state that the page of the result shows
        self._stacks: set[str] = set()  # the ids of the layers that hold several plans
        self._build()
        exploration.changed.connect(self._refresh)
        exploration.progressed.connect(lambda: self.outcome.show_progress(exploration.task))
        exploration.settings_replaced.connect(self._fill_form)
        self.form.edited.connect(self._read_form)
        self.form.pinch_points.toggled.connect(exploration.mark_pinch_points)
        self.outcome.budget.chosen.connect(self._try_budget)
        self.outcome.unit_chosen.connect(self._describe)
        self.comparison.plan_shown.connect(self._refresh)
        self.outcome.in_own_words = self.pages.in_own_words
        self.tools.changed.connect(self._refresh)
        self.tools.answered.connect(self._turn_to_result)
        self.watch.layers_changed.connect(self._layers_changed)
        self.tabs.currentChanged.connect(lambda page: self.comparison.refresh() if page == COMPARE else None)
        self.project.cleared.connect(self.tools.leave)
        self.closed.connect(self.tools.leave)
        self.closed.connect(self.outcome.card.clear)
        self.watch.start()
        self.tabs.setCurrentIndex(DATA if exploration.other_plan() is None else RESULT)

    def _build(self) -> None:
        entries = ((f"{algorithm(key).displayName()}…", partial(self.watch.prepare, key)) for key in PREPARING)
        prepare = menu_button(tr("Prepare data"), tr("Makes planning units, and adds species and targets"), entries)
        sample = button(tr("Try it on sample data"), self.watch.add_sample, tr("Adds a synthetic island"))
        self.pages, self.comparison = Pages(self.form, [prepare, sample]), Comparison(self.steps, self.open_plan)
        hand_over = HandOver(self.steps)
        report, make_map = (partial(self._hand_over, write) for write in (hand_over.report, hand_over.map))
        steps = Steps(self.keep, report, make_map, self.open_tool)
        self.footer = Footer(self.exploration, self.tools, self.form["TIME_LIMIT"], steps)
        self.tabs, whole = QTabWidget(usesScrollButtons=False), QWidget()
        titles = tr("Data"), tr("Goal"), tr("Shape"), tr("Result"), tr("Compare")
        for page, title in zip(
            (self.pages.data, self.pages.goal, self.pages.shape, self.outcome, self.comparison), titles
        ):
            self.tabs.addTab(_scrolling(page), title)
        self.tabs.setCornerWidget(help_button("panel"))
        layout = QVBoxLayout(whole, spacing=3)
        layout.setContentsMargins(2, 2, 2, 2)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.footer)
        self.setWidget(whole)
        self._wheel_guard = WheelGuard(whole)

    def _fill_form(self) -> None:
        self.form.show_scenario(self.exploration.scenario)
        self.pages.follow_form()
        if self.exploration.units is not None:
            self.form.read_into(self.exploration.scenario)

    def _read_form(self) -> None:
        if self.exploration.units is not None:
            self.form.read_into(self.exploration.scenario)
            self.exploration.save()

    def _refresh(self) -> None:
        """Enable, mark and fill everything by the present state."""
        exploration, other = self.exploration, self.exploration.other_plan()
        shown, is_idle = exploration.shown, exploration.task is None
        for page in (self.pages.data, self.pages.goal, self.pages.shape):
            page.setEnabled(is_idle)
        self.footer.refresh(other is not None)
        self.outcome.put_card(below_status=self.tools.mode == EDIT)
        is_stale = exploration.is_stale and shown is not None and bool(shown.result.selected.any())
        exploration.map.entitle(2 if shown is not None and shown.is_edited else int(is_stale))
        self.outcome.notify(self._notice(other, is_stale) if is_idle and not exploration.message else "")
        state = (exploration.task, shown, exploration.message, other and other.key, exploration.pricer.task)
        if state != self._presented:
            self._present(other, state)

    def _notice(self, other: Plan | None, is_stale: bool) -> str:
        if other is not None:
            text = tr("The panel has other settings than this plan. For its own, open it on the page Compare.")
            return text * self.exploration.differs_from(other)
        ways = tr("Update changes the least; Solve starts afresh.")
        ways = ways if self.exploration.scenario.question == SELECT else tr("Solve again.")
        return f"{tr('Out of date: the settings, locks or units have changed.')} {ways}" * is_stale

    def _present(self, other: Plan | None, state: tuple[Any, ...]) -> None:
        exploration, outcome, before = self.exploration, self.outcome, self._presented or (None,) * len(state)
        self._presented, task, shown = state, exploration.task, exploration.shown
        if (shown and shown.draft) is not (before[1] and before[1].draft) or other is not None or exploration.message:
            outcome.card.clear()
        if task is not None:
            outcome.show_progress(task)
        elif exploration.message:
            outcome.say(exploration.message, is_error=True)
            outcome.budget.setVisible(isinstance(before[0], Solve) and before[0].is_quick)  # to try a larger one
        elif other is not None:
            outcome.show_record(other.name, other.own_record)
        elif shown is not None:
            outcome.show_plan(shown, exploration.pricer.task is not None)
        else:
            outcome.say(tr("Choose the data, the goal and the shape. Then press Solve."))
        if exploration.message or (task is not None and task is not before[0] and not isinstance(task, Describe)):
            self._turn_to_result()
            self.tabs.setFocus()  # which would otherwise move on from the greyed button to the time limit
            self.tools.stop_locking()
        if task is None and shown is not None and shown.answer is not (before[1] and before[1].answer):
            self.comparison.refresh(exploration.map.find())

    def _turn_to_result(self) -> None:
        self.tabs.setCurrentIndex(RESULT)
        self.tabs.currentWidget().verticalScrollBar().setValue(0)

    def _layers_changed(self) -> None:
        layer = self.exploration.map.find()
        if layer is not None and layer.name() not in titles() and self.exploration.shown is not None:
            name = layer.name()
            layer.setName(titles()[0])
            self.keep(name)  # whoever renames it means to keep it
        stacks = {one.id() for one in results.in_legend_order(self.project) if results.is_stack(one)}
        if stacks - self._stacks:  # as from a sweep, whose scenarios are listed there
            self.tabs.setCurrentIndex(COMPARE)
        self._stacks = stacks
        if self.tabs.currentIndex() == COMPARE:
            self.comparison.refresh()
        self._refresh()

    def _try_budget(self, budget: float) -> None:
        before = self.exploration.scenario.copy()
        self.form.spend(budget)
        self.exploration.solve(before)

    def _describe(self, unit: int) -> None:
        if (shown := self.exploration.shown) is not None:
            self.tools.describe(shown.answer.features[unit])

    def _with_layer(self, act: Callable[[Any], object]) -> None:
        """Act on the layer of the plan that is on the map, or on None."""
        exploration = self.exploration
        if (other := exploration.other_plan()) is not None and other.row is None:
            act(self.project.mapLayer(other.layer))
        elif other is None and exploration.shown is None:
            act(None)
        else:
            exploration.with_plan(lambda: exploration.settle(lambda: act(exploration.map.find())))

    def keep(self, name: str = "") -> None:
        def keep(layer: Any) -> None:
            if layer is None or (kept := self.steps.keep(layer, name)) is None:
                return
            lines = self.exploration.map.find("crossings_layer") if layer is self.exploration.map.find() else None
            if lines is not None and lines.featureCount():
                copy = self.steps.keep(lines, tr("{name}: crossings", name=kept.name()))
                if copy is not None and (origin := Origin.of(kept)) is not None:
                    origin.put_on(copy)
            self.comparison.refresh(kept)

        self._with_layer(keep)

    def _hand_over(self, write: Callable[[Any], None]) -> None:
        self._with_layer(lambda layer: None if layer is None else write(layer))

    def open_tool(self, key: str) -> None:
        scenario = self.exploration.scenario
        zones = scenario.zones if scenario.uses_zones or key == ZONES else []
        parameters = scenario.parameters(self.exploration.units.fields().names())

        if key == "sweepscenarios":  # an example to change
            parameters["VARY"] = "TARGET = 10; 17; 30" if scenario.options.get("TARGET_KIND") else "TARGET = 1; 2; 3"

        def open_tool(layer: Any) -> None:
            with self.steps.explaining():
                self.steps.open_tool(key, parameters, scenario.tool, layer, zones=zones)

        self._with_layer(open_tool)

    def take_settings(self, layer: Any) -> None:
        """Copy to the panel the settings that a result was made with."""
        with self.steps.explaining():
            self.exploration.take_settings(Scenario.of_record(self.steps.record(layer), self.project))

    def open_layer(self, layer: Any) -> None:
        """Take up a result with its settings. If it holds several plans, they are listed to choose from."""
        with self.steps.explaining():
            if (record := self.steps.record(layer)).figures:
                self.exploration.open(Plan(layer.id(), layer.name(), record))
            else:
                self.tabs.setCurrentIndex(COMPARE)
                self.steps.say(tr("This layer is not one plan. Choose a plan from the table, and press Open."))

    def open_plan(self, plan: Plan) -> None:
        with self.steps.explaining():
            self.exploration.open(plan)

    def shut_down(self) -> None:
        self.project.cleared.disconnect(self.tools.leave)
        self.watch.remove()
        self.tools.remove()
        self.outcome.card.remove()
        self.exploration.shut_down()
