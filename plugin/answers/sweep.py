"""A reserve for every combination of some options' values. A scenario that fails never stops the others."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ..core.arrays import Array, Indices
from ..core.errors import InputError, NoReserveError, ReserveError
from ..core.methods import METHODS
from ..core.questions.regions import Dispatcher, Outcome
from ..core.result import Result
from ..core.run import Run
from ..core.words import listing, tr
from ..request.request import Request
from ..request.variations import Variation, read_variations
from .findings import Rows
from .parts import Alarms, Part, status_of

FIGURES = [("status", str), ("cost", float), ("bound", float), ("km2", float), ("perimeter", float), ("gap", float)]
FIGURES += [("land_cost", float), ("units", int), ("pieces", int), ("targets", int), ("message", str)]


@dataclass
class Scenario(Part):
    number: int  # from 1
    values: tuple[Any, ...]  # of the varied options

    def row(self) -> list[Any]:
        figures: list[Any] = [None] * (len(FIGURES) - 2)
        if (found := self.result) is not None:
            figures = [found.cost, found.bound, found.area, found.perimeter, found.gap, found.land_cost]
            figures += [found.unit_count, found.piece_count, found.species_count]
        return [self.number, *self.values, self.status, *figures, self.message]


@dataclass
class Sweep:
    variations: list[Variation]
    scenarios: list[Scenario]

    @property
    def solved(self) -> list[tuple[Scenario, Result]]:
        return [(scenario, scenario.result) for scenario in self.scenarios if scenario.result is not None]

    @cached_property
    def times_chosen(self) -> Indices:
        return np.sum([result.selected for _, result in self.solved], axis=0)

    @property
    def fields(self) -> dict[str, Array]:
        return {"rsv_freq": self.times_chosen / len(self.solved), "rsv_count": self.times_chosen}

    @property
    def table(self) -> Rows:
        """An option that shares its name with a figure, as the cost does, has "_setting" after it."""
        names, taken = [one.option.name.lower() for one in self.variations], dict(FIGURES)
        varied = [(name + "_setting" * (name in taken), one.kind) for name, one in zip(names, self.variations)]
        return [("scenario", int), *varied, *FIGURES], [scenario.row() for scenario in self.scenarios]

    @property
    def status(self) -> str:
        return status_of(self.scenarios)

    @property
    def values(self) -> dict[str, Any]:
        count = len(self.scenarios)
        return {"STATUS": self.status, "SCENARIO_COUNT": count, "FAILED_COUNT": count - len(self.solved)}

    def summary(self) -> str:
        new = ~np.any([result.problem.units.existing for _, result in self.solved], axis=0)
        text = tr(
            "Scenarios with a reserve: {solved:,} of {count:,}. Proven to be the best: {proven:,}. Of the {used:,} new "
            "{used:unit|units} that they use, {always:,} {always:is|are} in all of them.",
            solved=len(self.solved),
            count=len(self.scenarios),
            proven=sum(result.proven for _, result in self.solved),
            used=np.count_nonzero(self.times_chosen[new]),
            always=int((self.times_chosen[new] == len(self.solved)).sum()),
        )
        if failed := [scenario.number for scenario in self.scenarios if scenario.result is None]:
            text += " " + tr("The table says why these have none: {names}.", names=listing(failed, 12))
        return text


def answer_sweep(request: Request, executor: Any = None) -> Sweep:
    variations, run = read_variations(request), request.run
    combinations, scenarios, ended = list(product(*(one.values for one in variations))), dict[str, Scenario](), 0
    run.log("Scenarios: {count:,}. Each has the whole time limit.", count=len(combinations))
    _ = request.units.amounts  # read once for all, so that a fault of the layer ends the run

    def take(key: str, outcome: Outcome) -> None:
        nonlocal ended
        _settle(scenarios[key], outcome, run)
        ended += 1
        run.monitor.progress(ended / len(combinations))

    with Dispatcher(len(combinations), request.settings, run, executor) as dispatcher:
        for number, values in enumerate(combinations, 1):
            name, alarms = ", ".join(one.setting(value) for one, value in zip(variations, values)), Alarms(run)
            key = tr("scenario {number}", number=number)
            title, stopped = name[0].upper() + name[1:], tr("The run was stopped before this scenario was solved.")
            scenario = scenarios[key] = Scenario(title, request, alarms.texts, stopped, number, values)
            try:
                changes = {one.option.name: value for one, value in zip(variations, values)}
                scenario.request = request.variant(changes, Run(alarms))
                dispatcher.send(key, scenario.request.plan.problem, scenario.request.settings)
            except ReserveError as error:
                take(key, error)
            for finished in dispatcher.finished(wait=False):
                take(*finished)
        for finished in dispatcher.finished(wait=True):
            take(*finished)
    found = Sweep(variations, list(scenarios.values()))
    if not found.solved:
        first = found.scenarios[0]
        refusal = NoReserveError if all(one.status == "impossible" for one in found.scenarios) else InputError
        raise refusal(tr("No scenario has a reserve. {name}: {reason}", name=first.name, reason=first.reason))
    _pass_on_warnings(found, run)
    run.log(found.summary())
    return found


def _settle(scenario: Scenario, outcome: Outcome, run: Run) -> None:
    request = scenario.request
    if isinstance(outcome, Result) and METHODS[request.settings.method].connected:  # it has its own copy of the amounts
        outcome = replace(outcome, problem=request.plan.problem.with_targets(outcome.problem.targets.required))
    scenario.settle(outcome, run)
    if scenario.result is not None:
        run.log("{name}: {text}", name=scenario.name, text=scenario.result.summary())


def _pass_on_warnings(found: Sweep, run: Run) -> None:
    """What is said of every reserve is said once, and the rest with its scenario."""
    first, *others = (scenario for scenario, _ in found.solved)
    for text in dict.fromkeys(first.request.run.warnings):
        if all(text in other.request.run.warnings for other in others):
            (run.warn if text in first.alarms else run.note)(text)
    for scenario in found.scenarios:
        scenario.alarms = [text for text in scenario.alarms if text not in run.warnings]
        if scenario.message:
            run.monitor.warn(tr("{name}: {text}", name=scenario.name, text=scenario.message))
