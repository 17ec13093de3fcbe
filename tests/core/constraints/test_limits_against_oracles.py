"""Limits, a preference and compactness, alone and together, against enumeration and against the flow oracle."""

from collections import Counter
from dataclasses import replace

import claims
import mid_sized
import numpy as np
import pytest
from connected_reserves.plugin.core.constraints.compactness import Compactness
from connected_reserves.plugin.core.constraints.preference import Preference
from connected_reserves.plugin.core.errors import NoReserveError, TimeLimitError
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.budget import minimise_shortfall
from connected_reserves.plugin.core.questions.compact import select_reserve
from connected_reserves.plugin.core.run import Run
from enumeration import (
    SHAPES,
    has_shape,
    land_of,
    optimum,
    reserves,
    selections_and_holdings,
    shaped,
    some,
    with_limits,
)
from flow_oracle import Undecided, cheapest, shortest_border

pytestmark = pytest.mark.oracle
HIGHS = Settings(solver="highs", threads=1)
UNBUFFERED = [shape for shape in SHAPES if "buffer" not in shape]


def limited(seed, shapes=SHAPES):
    instance = replace(shaped(seed, shapes[seed % len(shapes)]), boundary_penalty=0)
    return with_limits(instance, np.random.default_rng([3, seed])) if seed % 3 else instance


def border(instance, units):
    outline = instance.outline
    return outline.perimeters[units].sum() - 2 * outline.lengths[units[outline.pairs].all(axis=1)].sum()


@pytest.mark.parametrize("question", sorted(set(claims.CHECKS) - {"methods"}))
def test_every_question_with_limits_against_enumeration(question):
    seeds = some(range(36), 27 if question in ("budget", "shortfall", "phases") else 40)  # these three are slow
    seen = Counter(status for seed in seeds for status in claims.check(question, seed, HIGHS, limited=True))
    assert seen["optimal"] > 3 and seen["no reserve"], seen


def test_limits_against_the_flow_oracle():
    seen = Counter(mid_sized.check(seed, limited=True)[0] for seed in range(9))
    assert seen["optimal"] > 4, seen


@pytest.mark.parametrize("method", ["two_stage", "quick", "set_cover"])
def test_the_other_methods_keep_to_limits(method):
    found = 0
    for seed in range(30):
        instance = limited(3 * seed + 1, SHAPES[:3])
        valid = list(reserves(instance, connected=method != "set_cover"))
        try:
            result = select_reserve(instance.problem, replace(HIGHS, method=method), Run())
        except NoReserveError:
            assert not valid
        except TimeLimitError:
            assert method == "quick"
        else:
            assert any((units == result.core).all() for units, _ in valid)
            found += 1
            claims.judge(instance, result, valid[0][1])
    assert found > 10


def test_a_preference_weighs_the_objective_and_not_the_land_cost():
    steered = 0
    for seed in some(range(45), 66):
        instance = limited(seed)
        factors = np.random.default_rng(seed).choice([0.25, 1, 3], instance.size)
        if (best := optimum(weighed := replace(instance, cost=instance.cost * factors))) is not None:
            result = select_reserve(instance.problem.with_constraints(Preference(factors)), HIGHS, Run())
            assert claims.judge(weighed, result, best) == "optimal"
            assert result.land_cost == pytest.approx(instance.cost @ land_of(instance, result.core))
            steered += result.land_cost > optimum(instance) * (1 + 1e-9)
    assert steered > 2


def test_under_a_budget_a_preference_only_chooses_among_the_best():
    checked = 0
    for seed in some(range(36)):
        instance, rng = limited(seed), np.random.default_rng(seed)
        factors, weights = rng.choice([0.25, 1, 3], instance.size), np.ones(len(instance.targets))
        budget = claims.some_budget(instance, rng)
        valid = claims.within_budget(instance, instance, budget, claims.shortfall_of(instance, weights))
        if valid and valid[0][1] < len(weights) - 1e-6:
            problem = instance.problem.with_constraints(Preference(factors))
            found = minimise_shortfall(problem, budget, None, HIGHS, Run())
            ties = [land_of(instance, core) for core, short, _ in valid if short <= valid[0][1] + 1e-12]
            assert found.shortfall == pytest.approx(valid[0][1], abs=1e-7) and found.result.land_cost <= budget * (
                1 + 1e-9
            )
            if found.status == "optimal":
                assert found.result.cost <= min(land @ (instance.cost * factors) for land in ties) * (1 + 1e-8)
                checked += 1
    assert checked > 8


def test_compactness_gives_the_shortest_border_within_the_allowance():
    shortened = 0
    for seed in some(range(48), 30):
        instance, percent = limited(seed, UNBUFFERED), [5, 30, 100][seed // 3 % 3]
        if valid := list(reserves(instance)):
            allowed = valid[0][1] * (1 + percent / 100) * (1 + 1e-12)
            best = min(border(instance, units) for units, cost in valid if cost <= allowed)
            result = select_reserve(instance.problem.with_constraints(Compactness(percent)), HIGHS, Run())
            assert result.status == "optimal" and result.land_cost <= allowed and has_shape(instance, result.core)
            assert result.compactness.first.cost == pytest.approx(valid[0][1])
            assert result.perimeter == pytest.approx(best) == result.compactness.border_bound
            shortened += best < result.compactness.first.border
    assert shortened > 3


def test_compactness_against_the_flow_oracle():
    checked = 0
    for seed in some((0, 3, 1, 2, 4, 5), 33):  # the first two are proven in seconds, on a slow machine too
        instance = replace(mid_sized.mid_sized_instance(seed, (18, 30)), boundary_penalty=0, near=None)
        instance = with_limits(instance, np.random.default_rng(seed)) if seed % 2 else instance
        try:
            cost = cheapest(instance, nodes=2000)[1]
            best = None if cost is None else shortest_border(instance, 1.2137 * cost, nodes=2000)
        except Undecided:
            continue
        if best is not None:
            problem = instance.problem.with_constraints(Compactness(21.37))
            result = select_reserve(problem, replace(HIGHS, time_limit=30), Run())
            assert result.compactness.border_bound - 1e-6 <= best <= result.perimeter + 1e-6
            checked += result.proven
    assert checked >= 2


def test_under_a_budget_compactness_holds_as_much_with_the_part_kept_back():
    shortened = 0
    for seed in some(range(0, 90, 3)):
        instance = replace(shaped(seed, UNBUFFERED[seed // 3 % len(UNBUFFERED)]), boundary_penalty=0)
        budget, weights = 0.6 * instance.cost.sum() + 0.005, np.ones(len(instance.targets))
        first = claims.within_budget(instance, instance, budget / 1.5, claims.shortfall_of(instance, weights))
        if first and first[0][1] < len(weights) - 1e-6:
            found = minimise_shortfall(instance.problem.with_constraints(Compactness(50)), budget, None, HIGHS, Run())
            assert found.before.shortfall == pytest.approx(first[0][1], abs=1e-7)
            every, costs, held = selections_and_holdings(instance)
            wanted = np.minimum(held[(every == found.before.result.core).all(axis=1)][0], instance.targets)
            keeps = every[(costs <= budget) & (held >= wanted * (1 - 1e-9)).all(axis=1)]
            best = min(border(instance, units) for units in keeps if has_shape(instance, units))
            assert found.result.perimeter == pytest.approx(best) and (keeps == found.result.core).all(axis=1).any()
            shortened += best < found.before.result.perimeter
    assert shortened > 3
