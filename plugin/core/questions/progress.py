"""Tells the log and the monitor about best cost, bound and gap as they change."""

from __future__ import annotations

import numpy as np

from ..model.incumbent import Incumbent
from ..model.problem import Problem
from ..result import gap_percent
from ..run import Run
from ..words import lower_bound_figure, percent, result_figure, tr

SECONDS_BETWEEN_LINES = 0.5
SLOWING = 1.05  # lines come less often as a run goes on


class Progress:
    def __init__(self, run: Run, problem: Problem, quiet: bool = False) -> None:
        self.run, self.problem, self.quiet = run, problem, quiet
        self.history: list[tuple[float, float, float]] = []
        self._first_gap = 0.0
        self._line = self._logged = ""
        self._next_line = 0.0
        run.on_heartbeat = self._log_if_due

    def changed(self, incumbent: Incumbent, new_best: bool) -> None:
        run = self.run
        if not np.isfinite(incumbent.cost):
            return
        bound = min(incumbent.bound, incumbent.cost)
        self.history.append((run.elapsed, incumbent.cost, bound))
        gap = gap_percent(incumbent.cost, bound)
        self._first_gap = self._first_gap or gap
        run.closed_share = max(run.closed_share, 1 - gap / self._first_gap) if self._first_gap else 1.0
        if not self.quiet:
            best = self.problem.footprint.reserve(incumbent.best) if new_best and incumbent.best is not None else None
            run.monitor.improved(best, incumbent.cost, bound)
            self._line = tr(
                "best cost {cost}, bound {bound}, gap {gap}",
                cost=result_figure(incumbent.cost),
                bound=lower_bound_figure(bound),
                gap=percent(gap),
            )
            self._log_if_due()

    def flush(self) -> None:
        if self._line != self._logged:
            self._logged = self._line
            self.run.log(f"{self.run.elapsed:.1f} s: {self._line}")
            self._next_line = self.run.elapsed * SLOWING + SECONDS_BETWEEN_LINES

    def _log_if_due(self) -> None:
        if self.run.elapsed >= self._next_line:
            self.flush()
