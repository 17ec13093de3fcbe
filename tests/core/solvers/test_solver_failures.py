"""Real solvers that are made to fail part of the way: the reserve in hand is never lost, nor called optimal."""

import itertools
import sys
from dataclasses import replace

import gurobipy
import numpy as np
import pytest
import scipy.optimize
from connected_reserves.plugin.core.methods import exact
from connected_reserves.plugin.core.mip import branching
from connected_reserves.plugin.core.model.check import faults
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.alternatives import find_alternatives
from connected_reserves.plugin.core.questions.budget import maximise_coverage
from connected_reserves.plugin.core.questions.compare import compare_methods
from connected_reserves.plugin.core.questions.connection import cost_curve
from connected_reserves.plugin.core.questions.replacement import replacement_costs
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.run import Run
from connected_reserves.plugin.core.solvers import gurobi, relaxation, scipy_highs, scipy_worker
from connected_reserves.plugin.core.solvers.gurobi import Gurobi
from connected_reserves.plugin.core.solvers.highs import Highs
from connected_reserves.plugin.core.solvers.scipy_highs import ScipyHighs
from enumeration import sample_instance
from mid_sized import WITHOUT_CUT_ROUNDS

OUT_OF_MEMORY, NETWORK, WORKER = 10001, 10022, 10030


@pytest.fixture
def instance():
    return sample_instance(60, 25, seed=3)


def gurobi_with(monkeypatch, optimize):
    monkeypatch.setattr(gurobipy, "Model", type("Model", (gurobipy.Model,), {"optimize": optimize}))


@pytest.mark.parametrize("code", [OUT_OF_MEMORY, NETWORK, WORKER])
def test_gurobi_fails(instance, code, monkeypatch):
    def fail(*_):
        raise gurobipy.GurobiError(code, "it went wrong")

    best = select(instance.problem, Settings(solver="highs")).cost
    gurobi_with(monkeypatch, fail)
    result = select(instance.problem)
    assert (result.status, result.cost, result.solver) == ("optimal", best, "HiGHS")
    result = select(instance.problem, Settings(solver="gurobi"))
    assert result.status == "feasible" and result.bound <= best and not faults(instance.problem, result.selected)
    assert "it went wrong" in result.warnings[0] and "Automatic or HiGHS" in result.warnings[0]


@pytest.mark.parametrize("error", [MemoryError, RuntimeError])
def test_every_question_keeps_what_it_has_when_every_solver_fails(instance, error, monkeypatch):
    def fail(*_):
        raise error

    for backend, step in itertools.product([Gurobi, Highs, ScipyHighs], ["solve_lp", "solve_milp"]):
        monkeypatch.setattr(backend, step, fail)
    settings = Settings(time_limit=60)
    results = [
        select(instance.problem, replace(settings, method="published")),
        *compare_methods(instance.problem, settings, Run()).values(),
        find_alternatives(instance.problem, settings, Run(), 5, 10, 20).reserves[0],
        replacement_costs(instance.problem, settings, Run()).result,
        cost_curve(instance.problem, settings, Run(), 2).reserves[1],
    ]
    for result in results:
        assert instance.problem.met(result.selected).all() and "ended early" in " ".join(result.warnings)
    found = maximise_coverage(instance.problem, results[0].cost / 2, None, settings, Run())
    assert found.status == "feasible" and found.weight_met > 0


def test_our_own_search_goes_on_where_gurobi_never_asks_for_cuts(monkeypatch):
    """A Compute Server makes no node callbacks."""
    optimize, explore, explored = gurobipy.Model.optimize, branching.BranchAndCut.explore, []

    def remotely(model, callback=None):
        def without_nodes(model, where):
            if where != gurobipy.GRB.Callback.MIPNODE:
                callback(model, where)

        optimize(model, callback and without_nodes)

    def watched(tree, share):
        explored.append(tree.incumbent.closed)
        return explore(tree, share)

    instance = sample_instance(70, 8)
    best = select(instance.problem, Settings(solver="highs")).cost
    gurobi_with(monkeypatch, remotely)
    monkeypatch.setattr(gurobi, "MAX_NODES_WITHOUT_CUTS", -1)  # some builds would finish within the usual number
    monkeypatch.setattr(branching.BranchAndCut, "explore", watched)
    monkeypatch.setattr(exact, "ROUTINES", WITHOUT_CUT_ROUNDS)
    result = select(instance.problem, Settings(solver="gurobi", threads=1))
    assert (result.status, result.cost, explored) == ("optimal", best, [False])


@pytest.mark.parametrize("package", ["highspy", "gurobipy"])
def test_a_package_that_breaks_on_import_is_passed_over(instance, package, tmp_path, monkeypatch):
    (tmp_path / f"{package}.py").write_text("raise AttributeError('built for another numpy')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, package, raising=False)
    result = select(instance.problem, Settings(solver="highs" if package == "highspy" else "automatic"))
    assert (result.status, result.solver) == ("optimal", "HiGHS (SciPy)" if package == "highspy" else "HiGHS")


def test_on_windows_scipy_s_highs_runs_inside_qgis_with_one_thread_or_not_at_all(instance, monkeypatch):
    asked = []

    def noting(solve):
        return lambda *arguments, options, **more: asked.append(options) or solve(*arguments, options=options, **more)

    best = select(instance.problem, Settings(solver="highs")).cost
    monkeypatch.setitem(sys.modules, "highspy", None)
    monkeypatch.setattr(scipy_highs, "HANGS_AT_EXIT", True)
    for name in ("milp", "linprog"):
        monkeypatch.setattr(scipy.optimize, name, noting(getattr(scipy.optimize, name)))
    result = select(instance.problem, Settings(solver="highs", threads=8))
    assert (result.status, result.cost, result.solver) == ("optimal", best, "HiGHS (SciPy)")
    assert asked[:1] == ([{"threads": 1}] if hasattr(scipy.optimize, "_highspy") else [])


@pytest.mark.parametrize("sound_bounds", [0, 3, 12])
def test_a_bound_that_is_not_a_number_ends_the_solve_and_proves_nothing(sound_bounds, monkeypatch):
    instance, calls, dual_bound = sample_instance(90, 30, seed=3), itertools.count(), relaxation.dual_bound

    def failing(*given):
        bound, *others = dual_bound(*given)
        return bound if next(calls) < sound_bounds else float("nan"), *others

    best = select(instance.problem, Settings(solver="highs", threads=1)).cost
    monkeypatch.setattr(relaxation, "dual_bound", failing)
    monkeypatch.setattr(exact, "ROUTINES", WITHOUT_CUT_ROUNDS)
    result = select(instance.problem, Settings(solver="highs", threads=1))
    assert result.status == "feasible" and result.bound <= best and not faults(instance.problem, result.selected)
    assert "Internal error: a bound was not a number" in result.warnings[0]


@pytest.mark.parametrize("integer", [False, True])
def test_a_model_that_scipy_s_highs_refuses_is_not_taken_for_infeasible(integer):
    def status(coefficient, maximum):
        row = {"data": [coefficient], "indices": [0], "indptr": [0, 1], "row_lower": [1.0], "row_upper": [np.inf]}
        column = {"cost": [1.0], "lower": [0.0], "upper": [maximum], "integer": [integer], "limit": 0}
        return scipy_worker.solve({name: np.array(value) for name, value in {**row, **column}.items()}, 10)["status"]

    assert (status(1.0, 1.0), status(1.0, 0.0)) == (scipy_worker.SOLVED, scipy_worker.INFEASIBLE)
    assert status(1e30, 1.0) == scipy_worker.FAILED
