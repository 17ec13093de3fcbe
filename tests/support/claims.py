"""Holds what each question claims against enumeration: every bound, every "optimal" and every "impossible".

Each check gives the statuses that it saw, so that a test can ask for proofs, and not only for true statements.
"""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import scipy.sparse as sp
from connected_reserves.plugin.core.errors import NoReserveError
from connected_reserves.plugin.core.model.audit import auditing
from connected_reserves.plugin.core.questions.alternatives import find_alternatives
from connected_reserves.plugin.core.questions.budget import maximise_coverage, minimise_shortfall
from connected_reserves.plugin.core.questions.compare import compare_methods
from connected_reserves.plugin.core.questions.connection import cost_curve
from connected_reserves.plugin.core.questions.evaluate import evaluate
from connected_reserves.plugin.core.questions.phases import phase_reserve
from connected_reserves.plugin.core.questions.replacement import replacement_costs
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.run import Run
from enumeration import SHAPES, has_shape, land_of, optimum, reserves, selections_and_holdings, shaped

CLOSE = 1e-8  # for a shortfall, of the total weight
NO_RESERVE = ["no reserve"]


def extreme(seed):
    """A layer of any shape, whose costs, amounts and areas each span up to twelve orders of magnitude."""
    rng = np.random.default_rng([12, seed])
    problem = shaped(seed, SHAPES[rng.integers(len(SHAPES))])
    size, amounts = problem.size, problem.amounts.toarray()
    small, is_dear, dear = rng.integers(0, 20, size), rng.random(size) < 0.25, 10.0 ** rng.integers(9, 13)
    costs = [
        np.round(10 ** rng.uniform(0, 12, size)),
        small + dear * is_dear,
        small + dear * (problem.locked_in | (np.arange(size) == 0)),
        small + dear,
        small * 1e-11,
        rng.uniform(1, 20, size) + dear * is_dear,
        10 ** rng.uniform(-6, 6, size),
        small / 100 + dear / 100 * is_dear,
    ]
    factors = [
        10 ** rng.uniform(-6, 6, amounts.shape),
        np.round(10 ** rng.uniform(0, 12, amounts.shape)),
        np.where(rng.random(amounts.shape) < 0.4, 1e-12, 1),
        1,
    ]
    amounts = (amounts > 0) * factors[rng.integers(len(factors))]
    targets = amounts.sum(axis=1) * rng.choice([1e-7, 0.17, 0.31, 0.53, 1], len(amounts), p=[0.1, 0.3, 0.3, 0.2, 0.1])
    changes = {"cost": 1.0 * costs[rng.integers(len(costs))], "amounts": sp.csr_matrix(amounts), "targets": targets}
    if problem.min_piece_area or rng.random() < 0.2:
        areas = [10 ** rng.uniform(-6, 6, size), np.where(rng.random(size) < 0.6, 1e-6, 1e6)][rng.integers(2)]
        changes.update(areas=areas, min_piece_area=rng.choice(areas) * rng.choice([0.7, 1, 1.5, 2.2]))
    if problem.boundary_penalty:
        changes["boundary_penalty"] = problem.boundary_penalty * (1e-11 if changes["cost"].max() < 1e-9 else 1)
    return replace(problem, **changes)


def allowance(problem, cost):
    """By how much the manual lets an "optimal" cost miss the least."""
    prices = np.r_[problem.cost, problem.boundary_penalty]
    for step in (1, 0.01):
        if (np.abs(prices / step - np.round(prices / step)) <= 1e-15 * prices / step).all() and cost < 1e14 * step:
            return min(step / 2, 1e-12 * cost)
    open_to_choice = problem.cost[problem.usable & ~problem.locked_in & (problem.cost > 0)]
    usual = np.median(open_to_choice) if len(open_to_choice) else np.inf
    return 1.5 * max(min(1e-9 * cost, 1e-6 * usual), 2e-13 * cost)


def judge(problem, found, best):
    """`found` has a cost, a bound and a status; `best` is the true least cost."""
    assert best is not None, "a reserve where none exists"
    slack = allowance(problem, best)
    assert found.bound <= best + slack and best <= found.cost + slack, (found.bound, best, found.cost)
    assert found.status != "optimal" or found.cost <= best + slack, (found.cost, best)
    assert not [text for text in found.warnings if "report" in text], found.warnings
    return found.status


def audited(question, problem, *arguments, **options):
    """With the cheapest reserves known, which serve most variants of the problem too."""
    known = [selected for selected, _ in islice(reserves(replace(problem, max_pieces=problem.size)), 5)]
    with auditing(*known, *(selected for selected, _ in islice(reserves(problem), 15))):
        return question(problem, *arguments, Run(), **options)


def refused(question, *arguments, **options):
    with pytest.raises(NoReserveError):
        question(*arguments, **options)
    return NO_RESERVE


def check_select(problem, settings, rng):
    if (best := optimum(problem)) is None:
        return refused(select, problem, settings)
    result = audited(select, problem, settings)
    assert has_shape(problem, result.core)
    return [judge(problem, result, best)]


def check_methods(problem, settings, rng):
    """Those that a plain problem can be put to: the four that are compared, the quick search, and the published."""
    problem = replace(problem.unshaped(), connection="pieces", max_pieces=1, boundary_penalty=0)
    if (best := optimum(problem)) is None:
        return refused(compare_methods, problem, settings, Run())
    results = compare_methods(problem, settings, Run())
    results.update({name: select(problem, replace(settings, method=name)) for name in ("quick", "published")})
    cover = judge(problem, results.pop("set_cover"), optimum(problem, connected=False))
    return [cover, {name: judge(problem, result, best) for name, result in results.items()}["exact"]]


def check_replacement(problem, settings, rng):
    if (best := optimum(problem)) is None:
        return refused(replacement_costs, problem, settings, Run())
    found = audited(replacement_costs, problem, settings)
    judge(problem, found.result, best)
    for unit in np.flatnonzero(found.result.selected & ~problem.locked_in):
        lost = np.arange(problem.size) == unit
        other = optimum(replace(problem, locked_out=problem.locked_out | lost, land=problem.usable))
        assert (found.state(unit) == "impossible") == (other is None)
        if other is not None:
            slack = 2 * allowance(problem, other) + 1e-12 * best * (allowance(problem, other) != 0.5)
            assert found.least[unit] - slack <= other - best <= found.most[unit] + slack, (found.least, other - best)
            assert found.least[unit] <= found.estimate[unit] <= found.most[unit]
    return [found.status]


def check_alternatives(problem, settings, rng):
    asked = {"count": 3, "within": 60, "difference": 40}
    if (best := optimum(problem)) is None:
        return refused(find_alternatives, problem, settings, Run(), **asked)
    found, slack = audited(find_alternatives, problem, settings, **asked), 3 * allowance(problem, 1.6 * best)
    negotiable = ~problem.locked_in & ~problem.irreplaceable()
    candidates = [(land_of(problem, core), cost) for core, cost in reserves(problem) if cost <= 1.6 * best + slack]
    for reserve in found.reserves:
        judge(problem, reserve, candidates[0][1])
        assert any((selected == reserve.selected).all() for selected, _ in candidates)
        own = reserve.selected & negotiable
        candidates = [(s, cost) for s, cost in candidates if (own & ~s).sum() >= max(0.4 * own.sum() - 1e-9, 1)]
    if len(found.reserves) < 3:
        assert found.exhausted and "fewer than the 3" in found.summary()
        assert all(cost > 1.6 * best - slack for _, cost in candidates)
    return [found.status, *["exhausted"] * found.exhausted]


def check_curve(problem, settings, rng):
    """No step may be left out that would be cheaper than the last."""
    most = int(rng.choice([2, 30, 30]))

    def cheapest(pieces):
        step = replace(problem, max_pieces=pieces, connection=problem.connection.replace("any", "pieces"))
        counted = replace(step, connection="pieces") if problem.connection == "existing" else step
        return next((cost for core, cost in reserves(step) if has_shape(counted, core)), None)

    if (loosest := cheapest(most)) is None:
        return refused(cost_curve, problem, settings, Run(), most)
    curve = audited(cost_curve, problem, settings, most_pieces=most)
    judge(problem, curve.cover, optimum(problem, connected=False))
    for pieces, *_, status in curve.rows()[:-1]:
        assert (status == "impossible") == (cheapest(pieces) is None)
        if pieces in curve.reserves:
            judge(problem, curve.reserves[pieces], cheapest(pieces))
    last = curve.reserves[max(curve.reserves)]
    assert curve.status != "optimal" or last.cost <= loosest + 2 * allowance(problem, loosest), (last.cost, loosest)
    return [curve.status]


def check_evaluate(problem, settings, rng):
    """The drawn units must be kept, but unlike a lock they bear no piece."""
    drawn = (rng.random(problem.size) < 0.3) & problem.usable
    drawn[np.argmax(problem.usable)] = True
    found = evaluate(problem, drawn, settings, Run())
    best = next((cost for core, cost in reserves(problem) if land_of(problem, core)[drawn].all()), None)
    assert (found.status == "impossible") == (best is None)
    kept = replace(problem, locked_in=problem.locked_in | drawn)
    return NO_RESERVE if best is None else [judge(kept, found.completed, best)]


def within_budget(problem, shape_of, budget, missed):
    """Each valid selection within the budget, with what it misses and its cost. The least missed comes first."""
    every, costs, held = selections_and_holdings(problem)
    missed, affordable = missed(held), np.flatnonzero(costs <= budget + allowance(problem, budget) / 100)
    ranked = affordable[np.argsort(missed[affordable], kind="stable")]
    return [(every[at], missed[at], costs[at]) for at in ranked if has_shape(shape_of, every[at])]


def some_budget(problem, rng):
    """The cost of some selection; or, where costs are whole, one less."""
    costs = selections_and_holdings(problem)[1]
    budget = costs[int(len(costs) * rng.uniform(0.01, 0.4))] if len(costs) else 1
    return max(budget - (allowance(problem, 1e13) == 0.5) * rng.integers(2), 0)


def some_weights(problem, rng):
    count = len(problem.targets)
    return [np.ones(count), 1.0 * rng.integers(1, 4, count), 0.1 + rng.random(count)][rng.integers(3)]


def check_budget(problem, settings, rng):
    problem = replace(problem, boundary_penalty=0)
    budget, weights = some_budget(problem, rng), some_weights(problem, rng)
    valid = within_budget(problem, problem, budget, lambda h: ((h < problem.targets * (1 - 1e-9)) @ weights).round(9))
    if not valid or (valid[0][1] > weights.sum() - 1e-6 and not problem.locked_in.any()):
        return refused(maximise_coverage, problem, budget, weights, settings, Run())
    with auditing(valid[0][0]):
        found = maximise_coverage(problem, budget, weights, settings, Run())
    assert has_shape(problem, found.result.core) and found.result.cost <= budget + allowance(problem, budget)
    assert found.weight_met - 1e-6 <= weights.sum() - valid[0][1] <= found.weight_bound + 1e-6
    if found.weight_met >= found.weight_bound:
        judge(problem, found.result, valid[0][2])
    return [found.status]


def shortfall_of(problem, weights):
    return lambda held: np.maximum(1 - held / problem.targets, 0) @ weights


def judge_shortfall(problem, valid, weights, shortfall, bound, cost, status):
    least, close = valid[0][1], CLOSE * weights.sum()
    assert bound - close <= least <= shortfall + close, (bound, least, shortfall)
    if status == "optimal":
        as_good = min((price for _, short, price in valid if short <= shortfall + 1e-15), default=np.inf)
        assert shortfall <= least + close and cost <= as_good + allowance(problem, cost), (cost, as_good)


def check_shortfall(problem, settings, rng):
    problem = replace(problem, boundary_penalty=0)
    budget, weights = some_budget(problem, rng), some_weights(problem, rng)
    if not problem.locked_in.any() and not within_budget(problem, problem, budget, lambda h: -h.sum(axis=1))[0][1]:
        return refused(minimise_shortfall, problem, budget, weights, settings, Run())
    if not (valid := within_budget(problem, problem, budget, shortfall_of(problem, weights))):
        return refused(minimise_shortfall, problem, budget, weights, settings, Run())
    with auditing(valid[0][0]):
        found = minimise_shortfall(problem, budget, weights, settings, Run())
    cost = found.result.cost
    assert has_shape(problem, found.result.core) and cost <= budget + allowance(problem, budget)
    judge_shortfall(problem, valid, weights, found.shortfall, found.shortfall_bound, cost, found.status)
    for point in found.curve:
        valid = within_budget(problem, problem, point.budget, shortfall_of(problem, weights))
        judge_shortfall(problem, valid, weights, point.shortfall, point.bound, 0, point.status)
    return [found.status]


def check_phases(problem, settings, rng):
    count, weights = int(rng.integers(2, 5)), some_weights(problem, rng)
    if (best := optimum(problem)) is None:
        return refused(phase_reserve, problem, count, weights, settings, Run())
    found = phase_reserve(problem, count, weights, settings, Run())
    judge(problem, found.result, best)
    part = replace(problem, search_area=found.result.selected, land=problem.usable, boundary_penalty=0)
    for step, core in zip(found.steps[:-1], found.cores):
        bought = replace(part, locked_in=(found.step_of >= 0) & (found.step_of < step.step))
        valid = within_budget(bought, part, step.budget, shortfall_of(problem, weights))
        assert step.status != "impossible" or not valid, step
        if step.status in ("optimal", "feasible"):
            assert has_shape(part, core) and step.total_cost <= step.budget + allowance(bought, step.budget)
            judge_shortfall(bought, valid, weights, step.shortfall, step.bound, step.total_cost, step.status)
    return [found.status]


CHECKS = {name.removeprefix("check_"): value for name, value in list(globals().items()) if name.startswith("check_")}


def check(question, seed, settings):
    return CHECKS[question](extreme(seed), settings, np.random.default_rng([13, seed]))
