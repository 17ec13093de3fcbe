"""The same tests on every back end, and the change from one to the next."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from connected_reserves.plugin.core.errors import Cancelled, LicenceError, SolverError
from connected_reserves.plugin.core.heuristics.dive import dive
from connected_reserves.plugin.core.methods import exact
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.run import Monitor, OutOfTime, Run
from connected_reserves.plugin.core.solvers import MilpJob, Model, Relaxation, Solver
from connected_reserves.plugin.core.solvers.backend import LpAnswer
from enumeration import sample_instance


class Notes(Monitor):
    def __init__(self):
        self.lines, self.heartbeats, self.cancel_after = [], 0, np.inf

    def log(self, text):
        self.lines.append(text)

    def progress(self, fraction):
        self.heartbeats += 1

    def cancelled(self):
        return self.heartbeats > self.cancel_after


@pytest.fixture
def solver(solver_name):
    with Solver(solver_name, Run()) as opened:
        yield opened


def triangle():
    """Cover the edges of a triangle: 1.5 relaxed, 2 in whole numbers."""
    model = Model()
    x = model.binaries(3)
    model.require(x + x[[1, 2, 0]] >= 1)
    model.minimise(x.sum())
    return model, x


def market_split():
    """Small, and far too hard to finish."""
    weights = np.random.default_rng(0).integers(0, 100, (7, 60))
    model = Model()
    x, over = model.binaries(60), model.variables(7, upper=1e4)
    model.require(weights @ x - over == weights.sum(axis=1) // 2)
    model.minimise(over.sum())
    return model


def size_limited():
    model = Model()
    model.variables(2500)
    with Solver("gurobi", Run()) as solver:
        try:
            Relaxation(model, solver, Run()).solve()
        except LicenceError:
            return True
    return False


def test_a_relaxation_follows_its_changes(solver):
    model, x = triangle()
    relaxation = Relaxation(model, solver, Run())
    assert relaxation.solve().bound == pytest.approx(1.5)
    relaxation.add(x.sum() >= 2.5)
    assert relaxation.solve().bound == pytest.approx(2.5)
    relaxation.delete(np.arange(4) == 3)
    relaxation.set_bounds(np.zeros(3), np.array([0.0, 1, 1]))
    assert relaxation.solve().values == pytest.approx([0, 1, 1])
    relaxation.set_bounds(np.zeros(3), np.array([0.0, 0, 1]))
    assert relaxation.solve().bound == np.inf
    relaxation.set_bounds(np.ones(3), np.array([0.0, 1, 1]))
    assert relaxation.solve().bound == np.inf


def test_a_solver_s_word_that_there_is_no_solution_is_not_enough(solver, monkeypatch):
    backend = solver.backend(Run())
    answers = iter([lambda *_: LpAnswer(infeasible=True), backend.solve_lp])
    monkeypatch.setattr(backend, "solve_lp", lambda *arguments: next(answers)(*arguments))
    relaxed = Relaxation(triangle()[0], solver, Run()).solve()
    assert relaxed.bound <= 1.5 and triangle()[0].rows.violations(relaxed.values).max() < 1e-9


def test_rough_bounds_are_valid_and_converge():
    approximate = Relaxation(triangle()[0], None, Run())
    bounds = [approximate.solve_approximately(100).bound for _ in range(40)]
    assert max(bounds) <= 1.5 and bounds[-1] == pytest.approx(1.5, abs=1e-3)


def test_rough_solves_see_that_there_is_no_solution_before_they_overflow():
    model, x = triangle()
    model.require(x.sum() <= 1)
    approximate = Relaxation(model, None, Run())
    assert (
        np.inf in [approximate.solve_approximately(100).bound for _ in range(200)]
        and np.isfinite(approximate.duals).all()
    )


def test_integer_solve_and_cutoff(solver):
    job = MilpJob(triangle()[0])
    solver.solve(job, Run())
    assert job.finished and job.found[-1].sum() == pytest.approx(2)
    job = MilpJob(triangle()[0], cutoff=1.9)
    solver.solve(job, Run())
    assert job.finished and all(found.sum() > 1.9 for found in job.found)


def test_a_long_solve_can_be_cancelled_or_run_out_of_time(solver):
    notes = Notes()
    notes.cancel_after = 3
    with pytest.raises(Cancelled):
        solver.solve(MilpJob(market_split(), seconds=60), Run(notes))
    job = MilpJob(market_split(), seconds=60)
    with pytest.raises(OutOfTime):
        solver.solve(job, Run(seconds=0.3))
    assert not job.finished


def test_a_fault_in_the_gurobi_callback_is_not_swallowed():
    def separate(_):
        raise ZeroDivisionError

    with Solver("gurobi", Run()) as solver, pytest.raises(ZeroDivisionError):
        solver.solve(MilpJob(market_split(), seconds=20, separate=separate), Run())


def test_automatic_takes_gurobi_where_the_licence_admits_the_model():
    assert select(sample_instance(40, 10).problem).solver == "Gurobi"


def test_our_own_search_takes_over_where_the_licence_admits_the_relaxation_but_not_the_whole_model(monkeypatch):
    if not size_limited():
        pytest.skip("this Gurobi licence has no size limit")
    solvers, branched = [], []

    def note_solver(proof):
        solvers.append(proof.solver.name)

    def branch(proof):
        branched.append(proof.incumbent.closed)
        return exact.BranchAndCut(proof.planes, dive).explore()

    note = ("noting", note_solver)
    monkeypatch.setattr(
        exact,
        "ROUTINES",
        (
            *(one for one in exact.ROUTINES if one[0] in ("first search", "first relaxation")),
            note,
            exact.ROUTINES[-2],
            note,
            ("branching", branch),
        ),
    )
    instance = sample_instance(196, 12)
    result = select(instance.problem, Settings(threads=1))
    assert (solvers, branched) == (["Gurobi", "HiGHS"], [False])
    monkeypatch.undo()
    assert (result.status, result.cost) == (
        "optimal",
        pytest.approx(select(instance.problem, Settings(solver="highs")).cost),
    )


def test_automatic_carries_on_with_every_cut_when_the_licence_gives_out():
    if not size_limited():
        pytest.skip("this Gurobi licence has no size limit")
    model, x = triangle()
    notes = Notes()
    with Solver("automatic", Run(notes)) as solver:
        relaxation = Relaxation(model, solver, Run())
        assert (relaxation.solve().bound, solver.name) == (pytest.approx(1.5), "Gurobi")
        relaxation.add(np.ones((2100, 3)) @ x >= np.linspace(0, 2.5, 2100))
        assert (relaxation.solve().bound, solver.name) == (pytest.approx(2.5), "HiGHS")
    assert notes.lines == ["This problem is larger than the Gurobi licence allows. Carrying on with HiGHS."]
    result = select(sample_instance(600, 30).problem, Settings(solver="gurobi"))
    assert result.status == "feasible" and "Set the solver to Automatic or HiGHS" in result.warnings[0]


def test_gurobi_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    instance, settings = sample_instance(40, 10), Settings(solver="gurobi")
    with pytest.raises(SolverError, match=r"not installed.*Automatic or HiGHS"):
        select(instance.problem, settings)
    assert select(instance.problem, replace(settings, solver="automatic")).solver == "HiGHS"
