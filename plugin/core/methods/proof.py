"""Runs the routines of the exact method, and keeps account of what each took."""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Optional

from ..arrays import Values
from ..heuristics.multilevel import improver_for
from ..mip.cover_bound import SetCoverRelaxation
from ..mip.cutting_planes import CuttingPlanes
from ..parallel.messages import Guide
from ..parallel.team import Team
from ..search.search import Search
from ..solvers import Solver

IMPROVING = "search between rounds"
MIN_STEPS = 4  # of the proof, between two steps of the heuristic
STEP_GROWTH = 1.35  # the factor on that number, each time that the heuristic brings nothing
MAX_STEPS = 200  # up to this many

MakePlanes = Callable[[Search, Optional[SetCoverRelaxation]], CuttingPlanes]
Routine = tuple[str, Callable[["Proof"], Optional[Iterator[None]]]]


class Proof:
    def __init__(self, search: Search, solver: Solver, make_planes: MakePlanes | None) -> None:
        self.search, self.solver, self.network, self.incumbent = search, solver, search.network, search.incumbent
        self.improver = improver_for(search, solver)
        self.team = Team(self.improver)
        self._make_planes = make_planes or (lambda search, cover: CuttingPlanes.begin(search, solver, cover))
        self._accounts: dict[str, Counter[str]] = defaultdict(Counter)
        self._routine, self._since = "", time.perf_counter_ns()
        self._planes: CuttingPlanes | None = None
        self._guide: Values | None = None

    @property
    def planes(self) -> CuttingPlanes:
        if self._planes is None:
            raise ValueError("the tree model is not built yet")
        return self._planes

    @property
    def guide(self) -> Values:
        """How strongly the latest relaxation selects each node."""
        if self._planes is not None:
            return self._planes.x
        if self._guide is not None:
            return self._guide
        return self.search.guide if self.improver.cover is None else self.improver.cover.x

    def advise(self, guide: Values, multipliers: Values) -> None:
        """Tell every search of a relaxation that is not the tree model's."""
        self._guide = guide
        self.improver.set_multipliers(multipliers)
        self.team.advise(Guide(guide, multipliers))

    def relax(self) -> Iterator[None]:
        self._planes = self._make_planes(self.search, self.improver.cover)
        yield

    def run(self, routines: Sequence[Routine]) -> None:
        try:
            with self.team:
                self._take_turns(self._steps(routines))
        finally:
            self._enter("")
            self._report(*self._accounts)

    def _take_turns(self, steps: Iterator[None]) -> None:
        interval = MIN_STEPS
        for _ in steps:
            while self.improver.takes_steps and not (self.incumbent.closed or self.team.searching):
                before = self.incumbent.cost
                self._enter(IMPROVING)
                self.improver.step(self.guide, meanwhile=partial(self._advance, steps, interval))
                interval = MIN_STEPS if self.incumbent.cost < before else min(int(STEP_GROWTH * interval), MAX_STEPS)
            if self.incumbent.closed:
                break

    def _advance(self, steps: Iterator[None], count: int) -> None:
        list(islice(steps, count))
        self._enter(IMPROVING)

    def _steps(self, routines: Sequence[Routine]) -> Iterator[None]:
        for name, routine in routines:
            if self.incumbent.closed:
                return
            self._enter(name)
            for _ in routine(self) or ():
                self.team.keep_up(self._planes)
                yield
                self._enter(name)
            self._enter("")
            self._report(name)

    def _enter(self, routine: str) -> None:
        """Begin a routine, and charge the work since the last call to the one that ends."""
        effort, now = self.search.run.effort, time.perf_counter_ns()
        if self._routine:
            self._accounts[self._routine].update(effort, nanoseconds=now - self._since)
        effort.clear()
        self._routine, self._since = routine, now

    def _report(self, *routines: str) -> None:
        for routine in routines:
            spent = self._accounts.pop(routine)
            self.search.run.detail(
                "{routine}: {seconds:.2f} s, {rounds:,} {rounds:round|rounds}, {cuts:,} {cuts:cut|cuts}, "
                "{subproblems:,} {subproblems:subproblem|subproblems}",
                routine=routine,
                seconds=spent["nanoseconds"] / 1e9,
                rounds=spent["rounds"],
                cuts=spent["cuts"],
                subproblems=spent["subproblems"],
            )
