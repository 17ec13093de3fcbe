"""Zoned plans against enumeration and a flow model, in audit mode; and the check that stands behind them."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import zoned
from connected_reserves.plugin.core.constraints.zones import UNZONED, Zone, usual_weights, with_zones
from connected_reserves.plugin.core.errors import NoReserveError
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.questions.zones import select_zones, update_zones
from connected_reserves.plugin.core.run import Run
from connected_reserves.plugin.core.zones.check import plan_cost, plan_faults
from enumeration import random_instance

pytestmark = pytest.mark.oracle
HIGHS = Settings(solver="highs", threads=1)


@pytest.mark.parametrize(("oracle", "count"), [(zoned.by_enumeration, 35), (zoned.by_flow, 9)])
def test_plans_against_an_oracle(oracle, count):
    seen = Counter(zoned.check(seed, oracle) for seed in range(count))
    assert seen["optimal"] > count / 2 and not seen["oracle undecided"], seen


def test_the_check_accepts_just_what_enumeration_does():
    verdicts = Counter()
    for seed in range(25):
        instance, rng = zoned.zoned_instance(seed, 5), np.random.default_rng(seed)
        best = zoned.by_enumeration(instance, "cheapest", np.inf)
        if best is None:
            continue
        for _ in range(8):  # the best plan, with one unit moved; enumeration judges it when nothing else is allowed
            plan = best[0].copy()
            plan[rng.integers(5)] = rng.integers(UNZONED, len(instance.connects))
            judged = zoned.by_enumeration(instance, "cheapest", np.inf, only=plan)
            assert (judged is None) == bool(plan_faults(instance.problem, plan)), (seed, plan)
            assert judged is None or np.isclose(judged[2], plan_cost(instance.problem, plan))
            verdicts[judged is None] += 1
    assert min(verdicts[True], verdicts[False]) > 20


@pytest.mark.parametrize("connects", ["yes", "itself"])
def test_a_single_zone_gives_the_plain_answer(connects):
    def cost(question, problem):
        try:
            return question(problem, HIGHS, Run()).cost
        except NoReserveError:
            return np.inf

    for seed in range(12):
        plain = replace(random_instance(seed), max_pieces=1 + seed % 2, boundary_penalty=0.5 * (seed % 3 == 1)).problem
        everywhere = np.ones(plain.size, bool)
        zones = [Zone("reserve", plain.cost, plain.targets.amounts, everywhere, ~everywhere, connects)]
        own = replace(plain.targets, required=0 * plain.targets.required)
        assert cost(select_zones, with_zones(plain, zones, [own], usual_weights(zones))) == pytest.approx(
            cost(select, plain)
        )


def test_an_updated_plan_is_valid_and_a_valid_one_stays_as_it_is():
    seen = Counter()
    for seed in range(40):
        case, random = zoned.zoned_instance(seed, 5), np.random.default_rng(seed)
        best, nothing = zoned.by_enumeration(case, "cheapest", 0), np.zeros(5, bool)
        if best is None:
            continue
        for earlier in (best[0], random.integers(-1, len(case.connects), 5)):
            plan = update_zones(case.problem, earlier, nothing, HIGHS, Run()).plan
            assert zoned.by_enumeration(case, "cheapest", 0, only=plan) is not None, seed
            assert earlier is not best[0] or (plan == earlier).all(), seed
            seen[(plan == earlier).all()] += 1
    assert min(seen[True], seen[False]) > 10
