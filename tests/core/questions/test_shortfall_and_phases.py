"""The smallest shortfall within a budget, and the phases that are built on it, against both oracles."""

from dataclasses import replace

import mid_sized
import numpy as np
import pytest
from connected_reserves.plugin.core.errors import InputError, NoReserveError
from connected_reserves.plugin.core.model.audit import auditing
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.budget import minimise_shortfall
from connected_reserves.plugin.core.questions.phases import phase_reserve
from connected_reserves.plugin.core.questions.shortfall import shortfall_curve
from connected_reserves.plugin.core.questions.spending import Spending
from connected_reserves.plugin.core.run import Monitor, Run
from connected_reserves.plugin.core.solvers import Solver
from enumeration import (
    SHAPES,
    has_shape,
    land_of,
    lawful_selections,
    optimum,
    sample_instance,
    shaped,
    shortfalls,
    some,
)
from instances import Instance

pytestmark = pytest.mark.oracle

SEEDS = 3  # for each shape
CLOSE = 1e-8  # of the total weight


def settings_for(seed):
    return Settings(solver=["highs", "gurobi"][seed % 2], time_limit=60, threads=1)


def cases(shape):
    for seed in some(range(600 + SEEDS * SHAPES.index(shape), 600 + SEEDS * (SHAPES.index(shape) + 1))):
        instance, rng = shaped(seed, shape), np.random.default_rng(seed)
        count = len(instance.targets)
        yield seed, instance, [np.ones(count), rng.integers(1, 4, count), 0.1 + rng.random(count)][seed // 5 % 3]


def min_shortfall(instance, shape_of, weights, budget):
    """The best reserve and its shortfall; and the least cost of one that is as good, or nearly."""
    valid = (entry for entry in shortfalls(instance, weights, budget) if has_shape(shape_of, entry[0]))
    if (best := next(valid, None)) is None:
        return None, None, None, None
    as_good = nearly = best[2]
    for _, short, cost in valid:
        if short > best[1] + CLOSE * weights.sum():
            break
        as_good, nearly = min(as_good, cost if short <= best[1] + 1e-14 else np.inf), min(nearly, cost)
    return best[0], best[1], as_good, nearly


@pytest.mark.parametrize("shape", SHAPES)
def test_least_shortfall_against_enumeration(shape):
    for seed, instance, weights in cases(shape):
        instance = replace(instance, boundary_penalty=0)
        costs = lawful_selections(instance)[1]
        budget = costs[int(len(costs) * np.random.default_rng(seed).uniform(0.01, 0.4))] if len(costs) else 1
        best, short, as_good, nearly = min_shortfall(instance, instance, weights, budget)
        if best is None or (short == weights.sum() and not instance.locked_in.any()):
            with pytest.raises(NoReserveError):
                minimise_shortfall(instance.problem, budget, weights, settings_for(seed), Run())
            continue
        with auditing(best):
            found = minimise_shortfall(instance.problem, budget, weights, settings_for(seed), Run())
        assert (found.status, found.shortfall) == ("optimal", pytest.approx(short, abs=CLOSE * weights.sum()))
        assert has_shape(instance, found.result.core) and nearly * (1 - 1e-9) <= found.result.cost <= as_good * (
            1 + 1e-8
        )
        for point in found.curve:
            minimum = min_shortfall(instance, instance, weights, point.budget)[1]
            assert point.bound - CLOSE * weights.sum() <= minimum <= point.shortfall + CLOSE * weights.sum()


@pytest.mark.parametrize("shape", SHAPES)
def test_phases_against_enumeration(shape):
    for seed, instance, weights in cases(shape):
        if optimum(instance) is None:
            continue
        found = phase_reserve(instance.problem, 2 + seed % 3, weights, settings_for(seed), Run())
        assert found.result.cost == pytest.approx(optimum(instance)) and found.status == "optimal"
        assert ((found.step_of >= 0) == found.result.selected).all()
        part = replace(instance, search_area=found.result.selected, land=instance.problem.allowed, boundary_penalty=0)
        for step, core in zip(found.steps[:-1], found.cores):
            bought, after = ((found.step_of >= 0) & (found.step_of <= last) for last in (step.step - 1, step.step))
            budget = found.result.land_cost * step.step / len(found.steps)
            best, short, as_good, _ = min_shortfall(replace(part, locked_in=bought), part, weights, budget)
            assert (land_of(instance, core) == after).all() and step.total_cost == instance.cost[after].sum()
            if best is None:
                assert (step.status, step.units) == ("impossible", 0)
            else:
                assert has_shape(part, core) and step.total_cost <= as_good * (1 + 1e-8)
                assert step.shortfall == pytest.approx(short, abs=CLOSE * weights.sum())


@pytest.mark.parametrize("question", ["shortfall", "phases"])
@pytest.mark.parametrize("seed", some(range(37, 43)))
def test_against_the_flow_oracle(question, seed):
    assert mid_sized.check(seed, question)[0] in ("optimal", "no reserve")


def strip(**more):
    """Five units in a row. The first three hold the first species, and the last holds the second."""
    return Instance(np.ones(5), np.c_[:4, 1:5], [[2, 2, 1, 0, 0], [0, 0, 0, 0, 1]], [5, 1], **more)


def test_progress_counts_and_its_units_are_no_mere_connectors():
    found = minimise_shortfall(strip().problem, 2, np.array([2, 1]), Settings(solver="highs"), Run())
    assert (found.shortfall, found.result.role_names()[:2].tolist()) == (pytest.approx(1.4), ["primary"] * 2)
    assert [(point.budget, round(point.shortfall, 9)) for point in found.curve][-2:] == [(3, 1), (4, 0.8)]


def test_the_chart_leaves_out_a_budget_whose_first_reserve_is_not_found_in_time():
    class StopsAtOnce(Monitor):
        asked = 0

        def stopped(self):  # not before the first budget is begun
            self.asked += 1
            return self.asked > 1

    instance, settings = sample_instance(80, 15), Settings(solver="highs")
    with Solver("highs", Run()) as solver:
        spending = Spending(instance.problem, np.ones(15), True, settings, solver)
        assert shortfall_curve(spending, 8, spending.first_stage(8)[1], Run(StopsAtOnce())) == {}


def test_a_budget_that_buys_nothing_says_what_would_do():
    with pytest.raises(NoReserveError) as caught:
        minimise_shortfall(strip().problem, 0.5, None, Settings(solver="highs"), Run())
    assert caught.value.values["minimum"] == "1"


def test_a_step_waits_until_it_can_join_the_existing_reserves():
    existing, run = np.array([1, 0, 0, 0, 1], bool), Run()
    found = phase_reserve(strip(existing=existing).problem, 3, None, Settings(solver="highs"), run)
    assert found.step_of.tolist() == [0, 3, 3, 3, 0] and "cannot afford to join" in run.warnings[0]
    advised = phase_reserve(
        strip(existing=existing, connection="existing").problem, 2, None, Settings(solver="highs"), Run()
    )
    assert advised.step_of.tolist() == [0, 1, 2, -1, 0]


@pytest.mark.parametrize("settings", [Settings(method="quick"), Settings(solver="highs", time_limit=0)])
def test_steps_without_a_proof_are_still_valid(settings):
    instance = sample_instance(80, 15)
    found = phase_reserve(instance.problem, 4, None, settings, Run())
    assert found.status == "feasible" and all(step.units and step.total_cost <= step.budget for step in found.steps)
    assert all(has_shape(instance, core) for core in found.cores)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_given_reserve_is_phased_as_the_same_one_would_be(shape):
    for seed, instance, weights in cases(shape):
        if optimum(instance) is not None:
            own = phase_reserve(instance.problem, 2, weights, settings_for(seed), Run())
            given = phase_reserve(instance.problem, 2, weights, settings_for(seed), Run(), own.result.selected)
            assert (given.result.selected == own.result.selected).all() and "cheapest" not in given.summary()
            assert given.steps[0].shortfall == pytest.approx(own.steps[0].shortfall, abs=CLOSE * weights.sum())


def test_a_given_reserve_may_miss_targets_but_must_have_its_shape():
    settings, apart = Settings(solver="highs"), np.array([1, 1, 0, 0, 1], bool)
    with pytest.raises(InputError) as caught:
        phase_reserve(strip().problem, 3, None, settings, Run(), apart)
    assert caught.value.values == {"pieces": "2 pieces"}
    found = phase_reserve(strip(max_pieces=2).problem, 3, None, settings, Run(), apart)
    assert (found.step_of[4], found.steps[-1].met, found.status) == (1, 1, "optimal")


@pytest.mark.parametrize("method", ["exact", "quick"])
def test_a_step_that_can_afford_no_unit_waits(method):
    with auditing():
        found = phase_reserve(strip().problem, 12, None, Settings(solver="highs", method=method), Run())
    assert [(step.units, step.status) for step in found.steps[:2]] == [(0, "optimal")] * 2
    assert found.steps[2].units == 1 and (found.step_of > 0).all()


def test_a_charted_budget_that_can_afford_no_piece():
    assert mid_sized.check(243, "shortfall")[0] == "optimal"


def test_a_given_reserve_is_held_to_the_locks_and_the_lowered_targets():
    given, last = np.array([1, 1, 1, 0, 0], bool), np.arange(5) == 4
    with pytest.raises(InputError, match="Locked in, but not in the reserve to phase"):
        phase_reserve(strip(locked_in=last).problem, 2, None, Settings(solver="highs"), Run(), given)
    lowering = Settings(solver="highs", lower_unreachable=True)
    own, same = (phase_reserve(strip(locked_out=last).problem, 2, None, lowering, Run(), one) for one in (None, given))
    assert same.steps == own.steps and same.steps[-1].held == 100 and same.result.asked_targets.tolist() == [5, 1]
