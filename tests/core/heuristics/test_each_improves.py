"""Each heuristic improves a reserve on a seeded synthetic layer by its own moves, with a counted amount of work."""

from collections import deque
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from connected_reserves import sample_data
from connected_reserves.plugin.core.constraints.linear import Budget
from connected_reserves.plugin.core.heuristics.annealing import Annealing
from connected_reserves.plugin.core.heuristics.budget_search import BudgetSearch
from connected_reserves.plugin.core.heuristics.detours import detour
from connected_reserves.plugin.core.heuristics.dive import dive
from connected_reserves.plugin.core.heuristics.forest import ForestSearch
from connected_reserves.plugin.core.heuristics.improver import HEURISTICS, Improver
from connected_reserves.plugin.core.heuristics.outline import OutlineSearch
from connected_reserves.plugin.core.heuristics.windows import WindowSearch
from connected_reserves.plugin.core.heuristics.zone_windows import ZoneWindows
from connected_reserves.plugin.core.methods.task import Task
from connected_reserves.plugin.core.mip.cutting_planes import CuttingPlanes
from connected_reserves.plugin.core.model.objective import MaxCoverage
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.model.targets import Coverage
from connected_reserves.plugin.core.questions.select import new_incumbent
from connected_reserves.plugin.core.run import Run
from connected_reserves.plugin.core.separators.separator import COARSE
from connected_reserves.plugin.core.solvers import Solver
from connected_reserves.plugin.core.zones.expansion import Expansion
from connected_reserves.plugin.python.source import request_for
from connected_reserves.plugin.request.options import options_of

PERCENT = {"target_kind": "percent", "target": 25}
CASES = {
    ForestSearch: PERCENT,
    OutlineSearch: {**PERCENT, "boundary_penalty": 0.02},
    WindowSearch: {"connection": "any", "min_piece_units": 6, "target": 2},
    Annealing: {"boundary_penalty": 0.02},
    ZoneWindows: {
        **PERCENT,
        "boundary_penalty": 0.01,
        "zone_table": [{"zone": "strict", "share": 0.5}, {"zone": "easement", "cost": 0.2, "counts": 0.5}],
        "border_table": [{"zone": "strict", "other": "easement", "weight": 1}],
    },
}
SEEDS = (1, 2, 3)


def problem_for(seed, **options):
    is_zoned = "zone_table" in options
    units, question = (
        sample_data(units=80 if is_zoned else 400, species_count=30, seed=seed),
        "selectzones" if is_zoned else "selectreserve",
    )
    problem = request_for(options_of(question), units, "sp_*", {"cost": "cost", **options}).plan.problem
    return Expansion(problem).problem if is_zoned else problem


@contextmanager
def first_search(problem):
    """A search that has its first, greedy reserve; and a solver."""
    settings, run = Settings(), Run()
    with Solver("highs", run, 0, 1) as solver:
        task = Task(problem, settings, run, solver, new_incumbent(problem, settings), problem.allowed)
        yield task.first_search(), solver


def saving(problem, work):
    """The share of the first reserve's value that the work saves."""
    with first_search(problem) as (search, solver):
        before = search.incumbent.cost
        work(search, solver)
        return 1 - search.incumbent.cost / before


def test_every_large_neighbourhood_search_has_a_case():
    assert set(CASES) == set(HEURISTICS)


@pytest.mark.parametrize("kind", CASES)
@pytest.mark.slow
def test_a_large_neighbourhood_search_is_chosen_and_improves(kind, monkeypatch):
    if kind is not Annealing:  # which the others call, and which would hide them
        monkeypatch.setattr(Annealing, "run", lambda *_: None)

    def work(search, solver):
        improver, advances = Improver(search, solver), []
        improver.start()
        assert type(improver.heuristic) is kind
        guide = np.zeros(search.network.size) if improver.cover is None else improver.cover.x
        for _ in range(2):
            improver.heuristic.step(guide, lambda: advances.append(1))
        assert len(advances) == 2

    savings = [saving(problem_for(seed, **CASES[kind]), work) for seed in SEEDS[:2]]
    assert np.mean(savings) > 0.01


def test_ruin_and_recreate_improves():
    savings = [saving(problem_for(seed), lambda search, _: search.improve(40)) for seed in SEEDS]
    assert np.mean(savings) > 0.01


def test_a_dive_improves():
    def work(search, solver):
        before, planes = search.incumbent.cost, CuttingPlanes.begin(search, solver, None)
        deque(islice(planes.cut_rounds(COARSE, patience=4, min_gain=0), 4), maxlen=0)
        assert search.incumbent.cost == before
        deque(dive(planes), maxlen=0)

    savings = [saving(problem_for(seed, target=2), work) for seed in SEEDS]
    assert np.mean(savings) > 0.01


def test_the_search_under_a_budget_meets_more_targets():
    def work(search, _):
        assert type(search) is BudgetSearch
        search.improve(60)

    def with_budget(problem):
        count = len(problem.targets.names)
        targets = replace(problem.targets, coverage=Coverage(np.ones(count), count))
        return replace(problem, targets=targets, objective=MaxCoverage()).with_constraints(Budget(problem.cost, 1500))

    savings = [saving(with_budget(problem_for(seed, target=2)), work) for seed in SEEDS]
    assert np.mean(savings) > 0.01


def test_further_tries_find_a_cheaper_detour():
    with first_search(problem_for(1)) as (search, _):
        network, best, gains = search.network, search.incumbent.best, []
        for node in np.flatnonzero(best & ~network.forced)[:8]:
            lost = np.arange(network.size) == node
            first, later = (detour(search, best, lost, tries) for tries in (1, 12))
            assert not later[node]
            gains.append(network.value(first) - network.value(later))
    assert sum(gains) > 0
