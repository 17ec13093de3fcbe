"""The panel's tasks. Each reads the units afresh, and ends with a plan that is ready to be drawn."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import isclose
from typing import Any

import numpy as np
from qgis.core import QgsVectorLayer

from ..plugin.answers import revision
from ..plugin.answers.draft import Rules
from ..plugin.answers.revision import Revision
from ..plugin.answers.unit_facts import changes_since
from ..plugin.core.arrays import Indices
from ..plugin.core.constraints.zones import UNZONED
from ..plugin.core.model.problem import Problem
from ..plugin.core.questions.staying_close import Price
from ..plugin.core.run import Run
from ..plugin.core.words import tr
from ..plugin.processing.panel_zones import with_zone_tables
from ..plugin.processing.record import Record
from ..plugin.report.figures import key_figures
from ..plugin.report.reserve import standing_report
from ..plugin.request.goal import goal_of
from .background import Work
from .scenario import Scenario
from .selected_units import SelectedUnits
from .snapshot import SnapshotJob

QUICK_SECONDS = 3  # for a look at another budget
UPDATE_SECONDS = 7  # a meeting waits for no proof; the tool 'Update a reserve' takes the whole time limit
MAX_CHANGES = 12  # that are explained, of an update
Zoned = Mapping[int, str]  # a plan: the name of each unit's zone, by its feature id


@dataclass(eq=False)
class Answer:
    revision: Revision
    features: list[int]  # the id of each unit
    units: SelectedUnits
    record: Record | None  # None while the plan has no land
    changes: tuple[list[tuple[int, str, str]], int]

    @cached_property
    def positions(self) -> dict[int, int]:
        return {feature: unit for unit, feature in enumerate(self.features)}

    def zoned(self, plan: Indices) -> Zoned:
        names = self.revision.draft.rules.zone_names
        return {self.features[unit]: names[plan[unit]] for unit in np.flatnonzero(plan != UNZONED).tolist()}


class PlanTask(Work):
    """`earlier` is a layer with a plan on these units, which need not stay alive."""

    def __init__(
        self, title: str, layer: QgsVectorLayer, scenario: Scenario, earlier: QgsVectorLayer | None = None
    ) -> None:
        super().__init__(title)
        self.title, self.scenario = title, scenario.copy()
        parameters = scenario.parameters(layer.fields().names())
        parameters = with_zone_tables(parameters, scenario.uses_zones and scenario.zones)
        parameters.update({} if earlier is None else {"RESERVE": earlier})
        self.job = SnapshotJob(layer, scenario.tool, parameters, self.watch)
        self.problem: Problem | None = None
        self.answer: Answer | None = None

    def hurry(self, seconds: float) -> None:
        self.job.parameters["TIME_LIMIT"] = min(seconds, self.scenario.options.get("TIME_LIMIT", seconds))

    def revise(self) -> Revision:
        raise NotImplementedError

    def work(self) -> None:
        self.problem = self.job.request.plan.problem
        found = self.revise()
        record = self.record(found) if found.draft.result.selected.any() else None
        changes = ([], 0) if found.before is None else changes_since(found.before, found.draft, MAX_CHANGES)
        self.answer = Answer(found, self.job.units.ids, SelectedUnits.read(self.job, found.draft), record, changes)

    def record(self, found: Revision, how: str = "") -> Record:
        """`how` says in a word how the plan was made, if not by a solve."""
        job, provenance = self.job, self.job.provenance(may_solve=False)
        if how:
            warning = tr("In the panel. A fresh solve with these settings may give another plan.")
            provenance.settings.insert(0, (how.capitalize(), warning))
            provenance.goal = goal_of(job.request, is_revised=True)
        record = Record.of(job, found.summary, found.report(job.request.units.shapes, provenance))
        for name, value in job.parameters.items():  # the panel's own tables are recorded with its settings
            if isinstance(value, QgsVectorLayer):
                del record.parameters[name]
        title = ", ".join(filter(None, (record.title, how)))
        return replace(
            record, goal=provenance.goal.words, brief=found.brief, title=title, panel=self.scenario.stored()
        ).about(found.draft.result)

    def plan(self, zoned: Zoned) -> Indices:
        """A zone that there no longer is becomes the first."""
        numbers = {name: number for number, name in enumerate(Rules.of(self.job.request).zone_names)}
        return np.array([numbers.get(zoned[one], 0) if one in zoned else UNZONED for one in self.job.units.ids])


class Solve(PlanTask):
    def __init__(self, layer: QgsVectorLayer, scenario: Scenario, start: Zoned, is_quick: bool) -> None:
        super().__init__(tr("Selecting a connected reserve"), layer, scenario)
        self.start, self.is_quick = start, is_quick
        if is_quick:
            self.hurry(QUICK_SECONDS)

    def revise(self) -> Revision:
        start = self.plan(self.start) != UNZONED if self.start else None
        found = revision.solved(self.scenario.tool, self.job.request, start)
        if self.is_quick and not found.draft.result.proven:
            found.brief += " " + tr("That was a quick look. Press Solve to search for longer.")
        return found


class Update(PlanTask):
    def __init__(
        self, layer: QgsVectorLayer, scenario: Scenario, earlier: QgsVectorLayer | tuple[Zoned, Zoned]
    ) -> None:
        """`earlier` is a layer; or a plan before and after some edits, which end up as locks."""
        is_layer = isinstance(earlier, QgsVectorLayer)
        super().__init__(tr("Updating the plan"), layer, scenario, earlier if is_layer else None)
        self.plans: Any = None if is_layer else earlier
        self.fields = layer.fields().names()
        self.hurry(UPDATE_SECONDS)

    def revise(self) -> Revision:
        if self.plans is None:
            plan = revision.drawn_plan(self.job.request)
            return revision.updated(self.job.request, plan, plan)
        self.scenario.lock_edits(*self.plans)
        return revision.updated(self.job.request, *map(self.plan, self.plans))

    def record(self, found: Revision, how: str = "") -> Record:
        record, now = super().record(found, tr("updated")), self.scenario.parameters(self.fields)
        record.parameters.update({name: now[name] for name in ("LOCKED_IN", "LOCKED_OUT") if now.get(name)})
        return record


class Describe(PlanTask):
    """Gives a plan its roles, reasons and report, and changes nothing."""

    def __init__(self, layer: QgsVectorLayer, scenario: Scenario, plans: tuple[Zoned, Zoned]) -> None:
        super().__init__(tr("Reading the plan"), layer, scenario)
        self.plans = plans

    def revise(self) -> Revision:
        return revision.as_it_stands(self.job.request, *map(self.plan, self.plans))

    def record(self, found: Revision, how: str = "") -> Record:
        return super().record(found, tr("edited by hand"))


class Open(PlanTask):
    def __init__(
        self, layer: QgsVectorLayer, scenario: Scenario, plan: QgsVectorLayer, name: str, recorded: Record
    ) -> None:
        """What is `recorded` of the plan is repeated only if the units still give the same figures."""
        super().__init__(tr("Reading the plan"), layer, scenario, plan)
        self.name, self.recorded, self.is_unchanged = name, recorded, False

    def revise(self) -> Revision:
        plan = revision.drawn_plan(self.job.request)
        found = revision.as_it_stands(self.job.request, plan, plan)
        now, then = key_figures(found.draft.result), self.recorded.figures
        self.is_unchanged = all(isclose(now[key], then.get(key) or 0) for key in ("cost", "units", "met", "targets"))
        said = [tr("This is '{name}'.", name=self.name), found.summary]
        if not self.is_unchanged:
            said.insert(1, tr("Its figures differ from those that it was made with, since the data has changed."))
        elif self.recorded.summary and not found.draft.faults:
            said[1] = tr("When it was made: {summary}", summary=self.recorded.brief or self.recorded.summary)
        report = partial(standing_report, found.draft.result, " ".join(said[1:]))
        return replace(found, summary=" ".join(said[1:]), brief=" ".join(said), report=report)

    def record(self, found: Revision, how: str = "") -> Record:
        if self.is_unchanged and self.recorded.report:
            return self.recorded.about(found.draft.result)
        summary = self.recorded.summary if self.is_unchanged else found.summary
        return replace(super().record(found, tr("opened")), title=self.name, summary=summary, brief="")


class Pricing(Work):
    def __init__(self, price: Callable[[Run], Price]) -> None:
        super().__init__(tr("Finding the price of staying close"))
        self.price, self.summary = price, ""

    def work(self) -> None:
        self.summary = self.price(Run(self.watch)).summary()
