"""Nothing is called optimal, impossible or exact unless it is: for every question, and values of any size."""

from dataclasses import replace

import claims
import numpy as np
import pytest
from connected_reserves.plugin.core.errors import NoReserveError
from connected_reserves.plugin.core.mip.cut_pool import CutPool
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.budget import minimise_shortfall
from connected_reserves.plugin.core.questions.connection import cost_curve
from connected_reserves.plugin.core.questions.evaluate import evaluate
from connected_reserves.plugin.core.questions.phases import phase_reserve
from connected_reserves.plugin.core.questions.replacement import replacement_costs
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.run import Run
from connected_reserves.plugin.core.solvers.model import Model, Rows
from connected_reserves.plugin.core.solvers.relaxation import Relaxation
from enumeration import sample_instance, some
from instances import Instance

pytestmark = pytest.mark.oracle

HIGHS = Settings(solver="highs", time_limit=60, threads=1)


@pytest.mark.parametrize("question", claims.CHECKS)
def test_every_claim_holds_over_twelve_orders_of_magnitude(question):
    settings = [HIGHS, replace(HIGHS, solver="gurobi")]
    endings = [claims.check(question, seed, settings[seed % 2])[0] for seed in some(range(20, 38))]
    assert set(endings) <= {"optimal", "no reserve"} and endings.count("optimal") >= 4


def in_a_row(cost, *holders, gaps=(), **more):
    """Each species needs one of its holders. There is no border after the units in `gaps`."""
    size, marks = len(cost), {name: more.pop(name) for name in ("locked_in", "locked_out", "existing") if name in more}
    edges = np.array([(unit, unit + 1) for unit in range(size - 1) if unit not in gaps])
    masks = {name: np.isin(range(size), units) for name, units in marks.items()}
    amounts = [1.0 * np.isin(range(size), units) for units in holders]
    near = {"near": edges} if more.pop("buffer", False) else {}
    return Instance(1.0 * np.array(cost), edges, amounts, np.ones(len(holders)), **masks, **near, **more)


def costs_by_pieces(instance, settings=HIGHS):
    return {pieces: cost for pieces, cost, *_ in cost_curve(instance.problem, settings, Run(), 30).rows()}


def test_the_chart_goes_on_past_a_set_cover_that_breaks_the_least_size():
    on_a_rock = in_a_row([2] * 7, [0, 6], [3, 6], gaps=[2, 5], min_piece_units=3)
    assert costs_by_pieces(on_a_rock) == {1: None, 2: 12, None: 2}
    between_dear_units = in_a_row([1, 2, 50, 3, 50, 2, 1], [0, 3], [3, 6], min_piece_units=2)
    assert costs_by_pieces(between_dear_units) == {1: 53, 2: 6, None: 2}


def test_the_chart_counts_the_islands_that_locks_need_under_a_buffer():
    instance = in_a_row([1] * 6, [0], gaps=[1, 3], locked_in=[0, 2, 5], buffer=True)
    assert costs_by_pieces(instance, replace(HIGHS, lower_unreachable=True)) == {1: None, 2: None, 3: 6, None: 3}


def test_a_step_may_stand_on_a_lock_that_it_buys_itself():
    instance = in_a_row([1] * 9, [8], [0], locked_in=[6], connection="existing")
    step = phase_reserve(instance.problem, 3, None, HIGHS, Run()).steps[0]
    assert (step.shortfall, step.bound, step.total_cost, step.status) == (1, 1, 3, "optimal")


def test_a_step_that_only_a_search_has_tried_is_never_impossible():
    """The first of 20 steps can just afford to join the parks, in a way that the quick search does not find."""
    instance = sample_instance(150, 3, seed=5)
    instance = replace(instance, existing=np.random.default_rng(5).random(150) < 0.14, targets=0 * instance.targets)
    joined, cost = select(instance.problem, HIGHS), instance.cost.copy()
    cost[np.argmin(joined.selected)] += 20 * (joined.cost + 0.5) - cost.sum()
    found = phase_reserve(
        replace(instance, cost=cost).problem, 20, None, replace(HIGHS, method="quick"), Run(), cost < np.inf
    )
    assert found.steps[0].budget > joined.cost and found.steps[0].status == "unknown"
    assert "though one may exist" in found.result.warnings[0]


def test_a_drawn_piece_is_no_anchor_for_itself():
    instance = in_a_row([0, 2, 3, 4, 5], [3], existing=[0], connection="existing")
    assert evaluate(instance.problem, np.arange(5) == 3, HIGHS, Run()).added_cost == 5


def test_an_island_is_made_of_usable_land_and_not_of_cores():
    """The unit on top of the middle of the row is locked out, so the middle can be no core."""
    edges = np.r_[np.c_[:6, 1:7], [[3, 7]]]
    shape = {"connection": "islands", "near": edges, "locked_out": np.arange(8) == 7}
    instance = Instance(np.ones(8), edges, np.eye(8)[[0, 6]], [1, 1], **shape)
    with pytest.raises(NoReserveError):
        select(instance.problem, HIGHS)
    assert select(replace(instance, max_pieces=2).problem, HIGHS).cost == 4


def test_a_budget_that_buys_only_a_trace():
    instance = Instance([40.0, 8, 2], np.c_[:2, 1:3], [[7, 0, 3e-13]], [2])
    assert minimise_shortfall(instance.problem, 3, None, HIGHS, Run()).result.selected.tolist() == [False, False, True]


@pytest.mark.parametrize("price", [3e10, 7e11, 1e13])
def test_the_price_of_a_locked_unit_changes_no_choice(price):
    instance = sample_instance(30, 8, seed=8)
    locked = np.arange(instance.size) == 11
    instance = replace(instance, cost=np.random.default_rng(3).integers(1, 30, instance.size) * 1.0, locked_in=locked)
    plain, dear = (
        replacement_costs(replace(instance, cost=instance.cost + extra * locked).problem, HIGHS, Run())
        for extra in (0, price)
    )
    assert (dear.status, dear.result.cost - price) == ("optimal", plain.result.cost)
    shared = plain.result.selected & dear.result.selected & ~locked
    assert shared.sum() > 3 and (plain.minimum[shared] == dear.minimum[shared]).all()


def test_tiny_costs_give_the_same_reserve():
    instance = sample_instance(60, 20, seed=5)
    plain, tiny = (select(replace(instance, cost=instance.cost * scale).problem, HIGHS) for scale in (1, 1e-13))
    assert tiny.status == "optimal" and instance.problem.cost_of(tiny.selected) == pytest.approx(plain.cost)


def test_a_flow_too_large_for_half_precision_is_stored_as_a_number():
    model = Model()
    model.require(model.variables(1, lower=3e5, upper=1e6) >= 0)
    pool = CutPool(relaxation := Relaxation(model, None, Run()), Rows.stack([], 1))
    pool.restore(pool.snapshot())
    assert np.isfinite(relaxation.values).all() and relaxation.solve_approximately(10).bound == 0


@pytest.mark.parametrize(("question", "seed"), [("select", 243), ("replacement", 776)])
def test_a_target_that_hangs_on_a_billionth_of_itself(question, seed):
    assert claims.check(question, seed, HIGHS) == ["optimal"]


@pytest.mark.parametrize(("question", "seed"), [("budget", 1005), ("shortfall", 1150)])
def test_minimums_that_cannot_be_reached_are_no_matter_of_time_without_a_budget(question, seed):
    assert claims.check(question, seed, HIGHS, limited=True) == ["no reserve"]
