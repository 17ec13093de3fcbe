"""Holds what each question claims against enumeration: every bound, every "optimal" and every "impossible".

Each check gives the statuses that it saw, so that a test can ask for proofs, and not only for true statements.
"""

from dataclasses import replace
from itertools import islice
from types import SimpleNamespace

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
from connected_reserves.plugin.core.questions.update import update_reserve
from connected_reserves.plugin.core.run import Run
from enumeration import (
    SHAPES,
    has_shape,
    land_of,
    limited_sums,
    optimum,
    reserves,
    selections_and_holdings,
    shaped,
    with_corridor_rules,
    with_limits,
)
from instances import Instance

CLOSE = 1e-8  # for a shortfall, of the total weight
NO_RESERVE = ["no reserve"]


def extreme(seed):
    """A layer of any shape, whose costs, amounts and areas each span up to twelve orders of magnitude."""
    rng = np.random.default_rng([12, seed])
    instance = shaped(seed, SHAPES[rng.integers(len(SHAPES))])
    size, amounts = instance.size, instance.amounts.toarray()
    small, is_dear, dear = rng.integers(0, 20, size), rng.random(size) < 0.25, 10.0 ** rng.integers(9, 13)
    costs = [
        np.round(10 ** rng.uniform(0, 12, size)),
        small + dear * is_dear,
        small + dear * (instance.locked_in | (np.arange(size) == 0)),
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
    if instance.min_piece_area or rng.random() < 0.2:
        areas = [10 ** rng.uniform(-6, 6, size), np.where(rng.random(size) < 0.6, 1e-6, 1e6)][rng.integers(2)]
        changes.update(areas=areas, min_piece_area=rng.choice(areas) * rng.choice([0.7, 1, 1.5, 2.2]))
    if instance.boundary_penalty:
        changes["boundary_penalty"] = instance.boundary_penalty * (1e-11 if changes["cost"].max() < 1e-9 else 1)
    return replace(instance, **changes)


def allowance(instance, cost):
    """By how much the manual lets an "optimal" cost miss the least."""
    prices, cost = np.r_[instance.cost, instance.boundary_penalty], min(cost, 1e300)
    for step in (1, 0.01):
        if (np.abs(prices / step - np.round(prices / step)) <= 1e-15 * prices / step).all() and cost < 1e14 * step:
            return min(step / 2, 1e-12 * cost)
    open_to_choice = instance.cost[instance.problem.usable & ~instance.locked_in & (instance.cost > 0)]
    usual = np.median(open_to_choice) if len(open_to_choice) else np.inf
    return 1.5 * max(min(1e-9 * cost, 1e-6 * usual), 2e-13 * cost)


def judge(instance, found, best):
    """`found` has a cost, a bound and a status; `best` is the true least cost."""
    assert best is not None, "a reserve where none exists"
    slack = allowance(instance, best)
    assert found.bound <= best + slack and best <= found.cost + slack, (found.bound, best, found.cost)
    assert found.status != "optimal" or found.cost <= best + slack, (found.cost, best)
    assert not [text for text in found.warnings if "report" in text], found.warnings
    return found.status


def audited(question, instance, *arguments, **options):
    """With the cheapest reserves known, which serve most variants of the problem too."""
    known = [selected for selected, _ in islice(reserves(replace(instance, max_pieces=instance.size)), 5)]
    with auditing(*known, *(selected for selected, _ in islice(reserves(instance), 15))):
        return question(instance.problem, *arguments, Run(), **options)


def refused(question, *arguments, **options):
    with pytest.raises(NoReserveError):
        question(*arguments, **options)
    return NO_RESERVE


def check_select(instance, settings, rng):
    if (best := optimum(instance)) is None:
        return refused(select, instance.problem, settings)
    result = audited(select, instance, settings)
    assert has_shape(instance, result.core)
    return [judge(instance, result, best)]


def check_methods(instance, settings, rng):
    """Those that a plain problem can be put to: the four that are compared, the quick search, and the published."""
    instance = Instance(
        instance.cost,
        instance.edges,
        instance.amounts,
        instance.targets,
        instance.locked_in,
        instance.locked_out,
        instance.existing,
        boxes=instance.boxes,
        search_area=instance.problem.usable,
    )
    if (best := optimum(instance)) is None:
        return refused(compare_methods, instance.problem, settings, Run())
    results = compare_methods(instance.problem, settings, Run())
    results.update({name: select(instance.problem, replace(settings, method=name)) for name in ("quick", "published")})
    cover = judge(instance, results.pop("set_cover"), optimum(instance, connected=False))
    return [cover, {name: judge(instance, result, best) for name, result in results.items()}["exact"]]


def check_replacement(instance, settings, rng):
    if (best := optimum(instance)) is None:
        return refused(replacement_costs, instance.problem, settings, Run())
    found = audited(replacement_costs, instance, settings)
    judge(instance, found.result, best)
    for unit in np.flatnonzero(found.result.selected & ~instance.locked_in):
        lost = np.arange(instance.size) == unit
        other = optimum(replace(instance, locked_out=instance.locked_out | lost, land=instance.problem.usable))
        assert (found.state(unit) == "impossible") == (other is None)
        if other is not None:
            slack = 2 * allowance(instance, other) + 1e-12 * best * (allowance(instance, other) != 0.5)
            assert found.minimum[unit] - slack <= other - best <= found.maximum[unit] + slack, (
                found.minimum,
                other - best,
            )
            assert found.minimum[unit] <= found.estimate[unit] <= found.maximum[unit]
    return [found.status]


def check_alternatives(instance, settings, rng):
    asked = {"count": 3, "within": 60, "difference": 40}
    if (best := optimum(instance)) is None:
        return refused(find_alternatives, instance.problem, settings, Run(), **asked)
    found, slack = audited(find_alternatives, instance, settings, **asked), 3 * allowance(instance, 1.6 * best)
    negotiable = ~instance.locked_in & ~instance.problem.irreplaceable()
    candidates = [(land_of(instance, core), cost) for core, cost in reserves(instance) if cost <= 1.6 * best + slack]
    for reserve in found.reserves:
        judge(instance, reserve, candidates[0][1])
        assert any((selected == reserve.selected).all() for selected, _ in candidates)
        own = reserve.selected & negotiable
        candidates = [(s, cost) for s, cost in candidates if (own & ~s).sum() >= max(0.4 * own.sum() - 1e-9, 1)]
    if len(found.reserves) < 3:
        assert found.exhausted and "fewer than the 3" in found.summary()
        assert all(cost > 1.6 * best - slack for _, cost in candidates)
    return [found.status, *["exhausted"] * found.exhausted]


def check_curve(instance, settings, rng):
    """No step may be left out that would be cheaper than the last."""
    maximum = int(rng.choice([2, 30, 30]))

    def cheapest(pieces):
        step = replace(instance, max_pieces=pieces, connection=instance.connection.replace("any", "pieces"))
        counted = replace(step, connection="pieces") if instance.connection == "existing" else step
        return next((cost for core, cost in reserves(step) if has_shape(counted, core)), None)

    if (loosest := cheapest(maximum)) is None:
        return refused(cost_curve, instance.problem, settings, Run(), maximum)
    curve = audited(cost_curve, instance, settings, max_pieces=maximum)
    judge(instance, curve.cover, optimum(instance, connected=False))
    for pieces, *_, status in curve.rows()[:-1]:
        assert (status == "impossible") == (cheapest(pieces) is None)
        if pieces in curve.reserves:
            judge(instance, curve.reserves[pieces], cheapest(pieces))
    last = curve.reserves[max(curve.reserves)]
    assert curve.status != "optimal" or last.cost <= loosest + 2 * allowance(instance, loosest), (last.cost, loosest)
    return [curve.status]


def check_evaluate(instance, settings, rng):
    """The drawn units must be kept, but unlike a lock they bear no piece."""
    drawn = (rng.random(instance.size) < 0.3) & instance.problem.usable
    drawn[np.argmax(instance.problem.usable)] = True
    found = evaluate(instance.problem, drawn, settings, Run())
    best = next((cost for core, cost in reserves(instance) if land_of(instance, core)[drawn].all()), None)
    assert (found.status == "impossible") == (best is None)
    kept = replace(instance, locked_in=instance.locked_in | drawn)
    return NO_RESERVE if best is None else [judge(kept, found.completed, best)]


def check_update(instance, settings, rng):
    """From a valid reserve of a looser problem, or from any units at all."""
    looser = replace(
        instance, locked_in=None, locked_out=None, limits=(), targets=instance.targets * rng.uniform(0.4, 1)
    )
    known = [land_of(looser, core) for core, _ in islice(reserves(looser), 8)] * (rng.random() < 0.6)
    earlier = known[rng.integers(len(known))] if known else rng.random(instance.size) < 0.55
    valid, drop_spare = [(core, land_of(instance, core), cost) for core, cost in reserves(instance)], rng.random() < 0.5
    if not valid:
        return refused(update_reserve, instance.problem, earlier, drop_spare, settings, Run())
    found, earlier = update_reserve(instance.problem, earlier, drop_spare, settings, Run()), earlier | instance.existing
    core, land, free = found.result.core, found.result.selected, replace(instance, cost=instance.cost * ~earlier)
    assert any((own == core).all() for own, _, _ in valid)
    added = SimpleNamespace(cost=found.added_cost, bound=found.added_bound, status=found.status, warnings=[])
    judge(replace(free, boundary_penalty=0), added, min(free.cost[taken].sum() for _, taken, _ in valid))
    with_the_same = [(own, taken, cost) for own, taken, cost in valid if (taken == land)[~earlier].all()]
    if drop_spare:
        smaller = min(cost for _, taken, cost in with_the_same if (taken <= land).all())
        assert found.status != "optimal" or found.result.cost <= smaller + allowance(instance, smaller)
    else:
        assert not any(
            (own >= core).all() and (own > core).sum() == 1 and (taken > land).any() for own, taken, _ in with_the_same
        )
    return [found.status]


def within_budget(instance, shape_of, budget, missed):
    """Each valid selection within the budget, with what it misses and its cost. The least missed comes first."""
    every, costs, held = selections_and_holdings(instance)
    missed, affordable = missed(held), np.flatnonzero(costs <= budget + allowance(instance, budget) / 100)
    ranked = affordable[np.argsort(missed[affordable], kind="stable")]
    return [(every[at], missed[at], costs[at]) for at in ranked if has_shape(shape_of, every[at])]


def may_be_empty(instance):
    return not instance.locked_in.any() and not any(low for _, low, _ in limited_sums(instance))


def some_budget(instance, rng):
    """The cost of some selection; or, where costs are whole, one less. Where a limit has a maximum, often none."""
    if any(limit.maximum for limit in instance.limits) and rng.random() < 0.5:
        return np.inf
    costs = selections_and_holdings(instance)[1]
    budget = costs[int(len(costs) * rng.uniform(0.01, 0.4))] if len(costs) else 1
    return max(budget - (allowance(instance, 1e13) == 0.5) * rng.integers(2), 0)


def some_weights(instance, rng):
    count = len(instance.targets)
    return [np.ones(count), 1.0 * rng.integers(1, 4, count), 0.1 + rng.random(count)][rng.integers(3)]


def check_budget(instance, settings, rng):
    instance = replace(instance, boundary_penalty=0)
    budget, weights = some_budget(instance, rng), some_weights(instance, rng)
    valid = within_budget(
        instance, instance, budget, lambda h: ((h < instance.targets * (1 - 1e-9)) @ weights).round(9)
    )
    if not valid or (valid[0][1] > weights.sum() - 1e-6 and may_be_empty(instance)):
        return refused(maximise_coverage, instance.problem, budget, weights, settings, Run())
    with auditing(valid[0][0]):
        found = maximise_coverage(instance.problem, budget, weights, settings, Run())
    assert has_shape(instance, found.result.core) and found.result.cost <= budget + allowance(instance, budget)
    assert found.weight_met - 1e-6 <= weights.sum() - valid[0][1] <= found.weight_bound + 1e-6
    if found.weight_met >= found.weight_bound:
        judge(instance, found.result, valid[0][2])
    return [found.status]


def shortfall_of(instance, weights):
    return lambda held: np.maximum(1 - held / instance.targets, 0) @ weights


def judge_shortfall(instance, valid, weights, shortfall, bound, cost, status):
    minimum, close = valid[0][1], CLOSE * weights.sum()
    assert bound - close <= minimum <= shortfall + close, (bound, minimum, shortfall)
    if status == "optimal":
        as_good = min((price for _, short, price in valid if short <= shortfall + 1e-15), default=np.inf)
        assert shortfall <= minimum + close and cost <= as_good + allowance(instance, cost), (cost, as_good)


def check_shortfall(instance, settings, rng):
    instance = replace(instance, boundary_penalty=0)
    budget, weights = some_budget(instance, rng), some_weights(instance, rng)
    if may_be_empty(instance) and not within_budget(instance, instance, budget, lambda h: -h.sum(axis=1))[0][1]:
        return refused(minimise_shortfall, instance.problem, budget, weights, settings, Run())
    if not (valid := within_budget(instance, instance, budget, shortfall_of(instance, weights))):
        return refused(minimise_shortfall, instance.problem, budget, weights, settings, Run())
    with auditing(valid[0][0]):
        found = minimise_shortfall(instance.problem, budget, weights, settings, Run())
    cost = found.result.cost
    assert has_shape(instance, found.result.core) and cost <= budget + allowance(instance, budget)
    judge_shortfall(instance, valid, weights, found.shortfall, found.shortfall_bound, cost, found.status)
    for point in found.curve:
        valid = within_budget(instance, instance, point.budget, shortfall_of(instance, weights))
        judge_shortfall(instance, valid, weights, point.shortfall, point.bound, 0, point.status)
    return [found.status]


def check_phases(instance, settings, rng):
    count, weights = int(rng.integers(2, 5)), some_weights(instance, rng)
    if (best := optimum(instance)) is None:
        return refused(phase_reserve, instance.problem, count, weights, settings, Run())
    found = phase_reserve(instance.problem, count, weights, settings, Run())
    judge(instance, found.result, best)
    part = replace(
        instance, search_area=found.result.selected, land=instance.problem.usable, boundary_penalty=0, limits=()
    )
    part = replace(part, max_detour=None, no_pinch_points=False)
    for step, core in zip(found.steps[:-1], found.cores):
        bought = replace(part, locked_in=(found.step_of >= 0) & (found.step_of < step.step))
        valid = within_budget(bought, part, step.budget, shortfall_of(instance, weights))
        assert step.status != "impossible" or not valid, step
        if step.status in ("optimal", "feasible"):
            assert has_shape(part, core) and step.total_cost <= step.budget + allowance(bought, step.budget)
            judge_shortfall(bought, valid, weights, step.shortfall, step.bound, step.total_cost, step.status)
    return [found.status]


CHECKS = {name.removeprefix("check_"): value for name, value in list(globals().items()) if name.startswith("check_")}


def check(question, seed, settings, limited=False, corridors=False):
    instance = with_limits(extreme(seed), np.random.default_rng([14, seed])) if limited else extreme(seed)
    instance = with_corridor_rules(instance, np.random.default_rng([15, seed])) if corridors else instance
    return CHECKS[question](instance, settings, np.random.default_rng([13, seed]))
