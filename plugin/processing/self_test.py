"""Tries on the sample what a plan needs of this computer: a solver, worker processes, and a GeoPackage."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from functools import cached_property
from typing import Any

from qgis.core import QgsApplication, QgsProcessingFeedback, QgsProcessingUtils, QgsVectorLayer

from ..core.constraints.connectivity import Connection
from ..core.errors import Cancelled, ReserveError
from ..core.model.graph import Graph
from ..core.model.problem import Problem
from ..core.model.settings import Settings
from ..core.model.targets import Targets
from ..core.model.units import Units
from ..core.questions.regions import solve_region
from ..core.words import result_figure, tr
from ..core.workers.pool import WorkerPool
from ..prepare.sample import make_sample
from ..request.targets import TargetRule
from .record import Record

UNITS = 150  # of the synthetic layer that each solver is tried on
SPECIES = 30
SEED = 1
SOLVE_SECONDS = 60  # the time limit of that trial
WAIT_SECONDS = 0.05  # between two looks at the Cancel button


class SelfTest:
    def __init__(self, context: Any, feedback: Any) -> None:
        self.context, self.feedback = context, feedback
        self.path = QgsProcessingUtils.generateTempFilename("self_test.gpkg")  # QGIS clears it away

    def outcomes(self) -> Iterator[tuple[bool, str]]:
        """For each step, whether it passed, and a line that says so."""
        steps: list[tuple[str, Callable[[], str]]] = [
            (tr("Solving the sample"), self._solve),
            (tr("Solving it in a worker process"), self._solve_in_a_worker),
            (tr("Writing a GeoPackage and reading it back"), self._read_back),
        ]
        for name, step in steps:
            started = time.monotonic()
            try:
                passed, details = True, step()
            except Exception as error:  # whatever goes wrong belongs in the report
                passed, details = False, f"{type(error).__name__}: {error}"
            if self.feedback.isCanceled():
                return
            verdict = tr("passed") if passed else tr("FAILED")
            yield passed, f"{name}: {verdict} ({time.monotonic() - started:.1f} s). {details}"

    def _run(self, key: str, **parameters: Any) -> dict[str, Any]:
        algorithm = QgsApplication.processingRegistry().algorithmById(f"connectedreserves:{key}")
        quiet = QgsProcessingFeedback(False)
        return dict(algorithm.run(parameters, self.context, quiet, {}, False)[0])

    def _table(self, name: str) -> str:
        path = self.path.replace("\\", "/").replace("'", "\\'")
        return f"ogr:dbname='{path}' table=\"{name}\" (geom)"

    @cached_property
    def _plan(self) -> dict[str, Any]:
        """The parameters of the trial plan. The reserve goes into the units' own file, as a second table."""
        units = self._run("sampledata", UNITS=UNITS, SPECIES_COUNT=SPECIES, SEED=SEED, OUTPUT=self._table("units"))
        job = {"INPUT": units["OUTPUT"], "SPECIES_PATTERN": "sp_*", "COST": "cost", "TIME_LIMIT": SOLVE_SECONDS}
        return self._run("selectreserve", **job, THREADS=2, OUTPUT=self._table("reserve"))

    def _solve(self) -> str:
        plan = self._plan
        if plan["STATUS"] != "optimal":
            raise ReserveError("The reserve was not proven to be the cheapest.")
        return tr(
            "{solver} proved a cost of {cost}.", solver=plan["SOLVER_USED"], cost=result_figure(plan["TOTAL_COST"])
        )

    def _solve_in_a_worker(self) -> str:
        sample = make_sample(UNITS, SPECIES, SEED)
        targets = Targets.of(*TargetRule().apply(sample.species, sample.amounts))
        problem = Problem(Units.of(sample.cost), Graph(sample.edges), targets, constraints=(Connection(),))
        with WorkerPool(1) as pool:
            call = pool.submit(solve_region, problem, Settings(solver="highs", time_limit=SOLVE_SECONDS, threads=1))
            while not wait([call], WAIT_SECONDS).done:
                if self.feedback.isCanceled():
                    raise Cancelled
        if (error := call.exception()) is not None:
            raise ReserveError("No worker could be used ({error}). Plans still work, on one core.", error=error)
        if isinstance(result := call.result(), ReserveError):
            raise result
        if not result.proven or result.cost != self._plan["TOTAL_COST"]:
            raise ReserveError("The worker gave another answer: {summary}", summary=result.summary())
        return tr("{solver} proved the same cost.", solver=result.solver)

    def _read_back(self) -> str:
        plan = self._plan
        units, reserve = (QgsVectorLayer(f"{self.path}|layername={name}") for name in ("units", "reserve"))
        costs = [unit["cost"] for unit in reserve.getFeatures() if unit.hasGeometry()]
        if (len(costs), sum(costs)) != (plan["UNIT_COUNT"], plan["TOTAL_COST"]) or units.featureCount() < len(costs):
            raise ReserveError("The file does not hold what was written.")
        if Record.on(reserve) is None or reserve.renderer().type() != "categorizedSymbol":
            raise ReserveError("The reserve came back without its style or its settings.")
        return tr("The reserve came back with its style and its settings.")
