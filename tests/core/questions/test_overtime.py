"""Whenever the time runs out for good, a question that has a reserve answers, and all that it says is true."""

import itertools
import time
from dataclasses import replace
from types import SimpleNamespace

import claims
import numpy as np
import pytest
from connected_reserves.plugin.core import run as clock
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.alternatives import find_alternatives
from connected_reserves.plugin.core.questions.budget import maximise_coverage
from connected_reserves.plugin.core.questions.compare import compare_methods, cover_beside
from connected_reserves.plugin.core.questions.connection import cost_curve
from connected_reserves.plugin.core.questions.phases import phase_reserve
from connected_reserves.plugin.core.questions.replacement import replacement_costs
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.run import Monitor, Run
from enumeration import has_shape, optimum, sample_instance

SETTINGS = Settings(solver="highs", time_limit=100, threads=1)
PROBLEM = sample_instance(14, 3, seed=8)
READINGS = (0, 3, 10, 30, 100, 300, 1000)


class Jump(Monitor):
    """The clock jumps by an hour, so many readings after the first reserve."""

    def __init__(self, monkeypatch, readings):
        self.readings, self.count = readings, None
        monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=self.now))

    def now(self):
        return time.monotonic() + 3600 * (self.count is not None and next(self.count) >= self.readings)

    def improved(self, selected, cost, bound):
        if self.count is None and selected is not None and selected.any():
            self.count = itertools.count()


@pytest.fixture
def runs(monkeypatch):
    return (Run(Jump(monkeypatch, readings)) for readings in READINGS)


def test_the_chart_leaves_steps_open(runs):
    curves = [cost_curve(PROBLEM.problem, SETTINGS, run, 30) for run in runs]
    best = {pieces: optimum(replace(PROBLEM, max_pieces=pieces)) for pieces in range(1, 8)}
    for curve in curves:
        for pieces, result in curve.reserves.items():
            claims.judge(PROBLEM, result, best[pieces])
        assert curve.status != "optimal" or result.cost == pytest.approx(curve.cover.cost)
    assert curves[0].rows()[1][-1] == "unknown" and "raise the time limit" in curves[0].summary()


def test_steps_that_were_not_planned_are_named(runs):
    plans = [phase_reserve(PROBLEM.problem, 5, None, SETTINGS, run) for run in runs]
    for found in plans:
        assert all(has_shape(PROBLEM, core) for core in found.cores) and found.steps[-1].held == 100
        assert all(step.bound <= step.shortfall and step.total_cost <= step.budget + 1e-6 for step in found.steps)
    assert plans[0].status == "feasible" and "so they buy nothing: 1, 2, 3, 4" in plans[0].result.warnings[0]


def test_the_methods_between_the_first_and_the_exact_one_are_left_out(runs):
    found = [compare_methods(PROBLEM.problem, SETTINGS, run) for run in runs]
    for results in found:
        claims.judge(PROBLEM, results["exact"], optimum(PROBLEM))
    assert list(found[0]) == ["greedy", "exact"] and "No time was left" in " ".join(found[0]["exact"].warnings)


def test_replacement_costs_stay_true(runs):
    best, units = optimum(PROBLEM), np.arange(PROBLEM.size)
    extra = [(optimum(replace(PROBLEM, locked_out=units == unit)) or np.inf) - best for unit in units]
    for run in runs:
        found = replacement_costs(PROBLEM.problem, SETTINGS, run)
        assert all(found.minimum[u] - 1e-6 <= extra[u] <= found.maximum[u] + 1e-6 for u in units[found.result.selected])


def test_alternatives_and_a_budget_stay_true(runs):
    best = optimum(PROBLEM)
    for run in runs:
        found = find_alternatives(PROBLEM.problem, SETTINGS, run, 3, 100, 10)
        claims.judge(PROBLEM, found.reserves[0], best)
        assert not found.exhausted
        run.monitor.count = None
        found = maximise_coverage(PROBLEM.problem, best, None, SETTINGS, Run(run.monitor))
        assert found.weight_bound == len(PROBLEM.targets) and has_shape(PROBLEM, found.result.core)


def test_a_report_goes_without_its_set_cover(monkeypatch):
    result, run = select(PROBLEM.problem, SETTINGS), Run(jump := Jump(monkeypatch, 3))
    jump.count = itertools.count()
    assert cover_beside(result, run) is None
