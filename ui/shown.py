"""The panel's plan, and the earlier ones to which Undo leads back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..plugin.answers.draft import Draft
from ..plugin.core.arrays import Mask
from ..plugin.core.constraints.zones import UNZONED
from ..plugin.core.result import Result
from .looks import ADDED, CUT_OFF, DROPPED
from .scenario import Scenario
from .task import Answer, Zoned

MAX_STEPS = 200
MAX_ANSWERS = 2  # among those steps; each holds a copy of its units' attributes


@dataclass(frozen=True, eq=False)
class Shown:
    answer: Answer  # as its layer has it
    draft: Draft  # and with any edits since
    scenario: Scenario  # that it was made with
    price: str = ""  # of staying close, once that is known
    units_changed: bool = False

    @property
    def result(self) -> Result:
        return self.draft.result

    @property
    def wanted(self) -> object:
        return self.scenario.wanted()

    @property
    def is_edited(self) -> bool:
        """Whether it has edits that its layer lacks."""
        return self.draft is not self.answer.revision.draft

    @property
    def plans(self) -> tuple[Zoned, Zoned]:
        """Before and after the edits."""
        return self.answer.zoned(self.draft.start), self.answer.zoned(self.draft.plan)

    def marks(self) -> dict[str, Mask]:
        """What the edits have changed, or else the update; and what is cut off."""
        draft, revision = self.draft, self.answer.revision
        earlier = [draft.start, revision.draft.plan] if revision.before is None or self.is_edited else [revision.before]
        changed = np.any([plan != draft.plan for plan in earlier], axis=0)
        found = {ADDED: changed & (draft.plan != UNZONED), DROPPED: changed & (draft.plan == UNZONED)}
        return {**found, CUT_OFF: draft.cut_off} if self.has_faults else found

    @property
    def has_faults(self) -> bool:
        """A solve's plan has passed the final check already."""
        is_checked = self.answer.revision.is_checked and not self.is_edited
        return not is_checked and bool(self.result.selected.any() and self.draft.faults)


class _Step(NamedTuple):
    shown: Shown | None
    scenario: Scenario
    with_settings: bool  # or else only the locks go back


class History:
    def __init__(self) -> None:
        self._steps: list[_Step] = []

    def __bool__(self) -> bool:
        return bool(self._steps)

    def note(self, shown: Shown | None, scenario: Scenario, with_settings: bool = False) -> None:
        """Remember the state before a step."""
        steps = self._steps = [*self._steps[1 - MAX_STEPS :], _Step(shown, scenario.copy(), with_settings)]
        while len({step.shown.answer for step in steps if step.shown is not None}) > MAX_ANSWERS:
            del steps[0]

    def forget_if_at(self, shown: Shown | None, scenario: Scenario) -> None:
        """Drop the last state, if the step from it changed nothing."""
        if self._steps and self._steps[-1].shown is shown and self._steps[-1].scenario.wanted() == scenario.wanted():
            self._steps.pop()

    def go_back(self, scenario: Scenario) -> Shown | None:
        """Put the scenario back by one step, and give the plan of that time."""
        step = self._steps.pop()
        if step.with_settings:
            scenario.take_settings(step.scenario)
        scenario.locked_in, scenario.locked_out = step.scenario.locked_in, step.scenario.locked_out
        return step.shown
