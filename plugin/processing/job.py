"""One run of an algorithm on planning units: its request, its solve, and what its report says of its inputs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from qgis.core import (
    Qgis,
)

from ..core.errors import Cancelled, InputError, ReserveError
from ..core.words import tr
from ..report.sections import Provenance
from ..request.request import Request
from .call import Call, FeedbackMonitor
from .interrupted import Interrupted, listeners
from .layer_source import LayerSource, geopackage_behind
from .places import Place

T = TypeVar("T")


class Job(Call):
    @cached_property
    def units(self) -> LayerSource:
        return LayerSource(self, self.geopackage() if self.given("INPUT") else None)

    def geopackage(self) -> Place | None:
        return geopackage_behind(self.layer("INPUT"), self.parameters["INPUT"])

    @cached_property
    def request(self) -> Request:
        return Request(self.algorithm.options, self.units, self.run)

    @property
    def is_in_a_chain(self) -> bool:
        """Whether it is a step of a model, or a row of a batch."""
        return bool(self.feedback.inherits("QgsProcessingMultiStepFeedback"))

    def solve(self, work: Callable[[], T], summary: Callable[[T], str]) -> T:
        """Do the long part of the run. If that is cancelled in a dialog, what it has by then goes to the listeners."""
        monitor, names = self.run.monitor, self.request.units.names if self.given("INPUT") else []
        if (earlier := self.algorithm.taken_up) is not None:
            if earlier.units != names:
                raise InputError("The planning units have changed since the run was cancelled. Run again.")
            self.run.warnings[:], self.run.deadline = earlier.warnings, 0.0
            return earlier.found
        if not listeners or self.is_in_a_chain or not isinstance(monitor, FeedbackMonitor):
            return work()
        monitor.holds_on = True
        try:
            found = work()
        except ReserveError:
            if not monitor.stopped():
                raise
            raise Cancelled from None
        finally:
            monitor.holds_on = False
        if monitor.stopped():
            for listen in listeners:
                listen(
                    Interrupted(type(self.algorithm), self.parameters, found, summary(found), names, self.run.warnings)
                )
            raise Cancelled
        return found

    def provenance(self, may_solve: bool = True) -> Provenance:
        algorithm = (tr("Algorithm"), f"{self.algorithm.displayName()} (connectedreserves:{self.algorithm.name()})")
        found, run = Provenance.of(self.request), self.run if may_solve and self.run.remaining > 0 else None
        return replace(found, settings=[algorithm, *found.settings], versions={"QGIS": Qgis.version()}, run=run)
