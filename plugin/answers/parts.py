"""What regions and scenarios share: each is one part of a run, and its failure never stops the others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..core.errors import NoReserveError
from ..core.questions.regions import Outcome
from ..core.result import Result
from ..core.run import Run, Silent
from ..request.advice import advice
from ..request.request import Request


class Alarms(Silent):
    """Keeps a part's warnings apart from its mere notes."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.texts: list[str] = []

    def warn(self, text: str) -> None:
        self.texts.append(text)


@dataclass
class Part:
    name: str
    request: Request
    alarms: list[str]
    reason: str  # why it has no reserve; at first, what to say if the run is stopped before its turn
    result: Result | None = field(default=None, init=False)
    status: str = field(default="failed", init=False)  # or "optimal", "feasible", "impossible"

    @property
    def message(self) -> str:
        return " ".join([self.reason, *dict.fromkeys(self.alarms)]).strip()

    def settle(self, outcome: Outcome, whole: Run) -> None:
        request = self.request
        if isinstance(outcome, Result):
            self.result, self.status, self.reason = outcome, outcome.status, ""
            for text in outcome.warnings:
                request.run.warn(text)
            whole.monitor.improved(None, outcome.cost, outcome.bound)
            request.plan.warn_about(outcome.selected, request.run)
        elif isinstance(outcome, NoReserveError):
            self.status, self.reason = "impossible", f"{outcome}\n{advice(request, request.plan.problem)}".strip()
        else:
            self.reason = str(outcome)


def status_of(parts: Sequence[Part]) -> str:
    if any(part.result is None for part in parts):
        return "incomplete"
    return "optimal" if all(part.status == "optimal" for part in parts) else "feasible"
