"""Free land is locked in only where that leaves the optimum as it is."""

from dataclasses import replace

import numpy as np
import pytest
from connected_reserves.plugin.core.questions.free_land import sure_free_land
from enumeration import SHAPES, land_of, reserves, shaped, some, with_corridor_rules, with_limits


@pytest.mark.oracle
def test_some_cheapest_reserve_takes_all_the_sure_land():
    by_the_bound = 0
    for seed in some(range(450)):
        instance, rng = shaped(seed, SHAPES[seed % len(SHAPES)]), np.random.default_rng([16, seed])
        instance = replace(instance, cost=instance.cost * (rng.random(instance.size) < 0.4))
        instance = [instance, instance, with_limits(instance, rng), with_corridor_rules(instance, rng)][seed % 4]
        if (best := next(reserves(instance), None)) is not None:
            sure = sure_free_land(instance.problem, best[1], lambda: None)
            assert next(cost for core, cost in reserves(instance) if land_of(instance, core)[sure].all()) == best[1], (
                seed
            )
            by_the_bound += sure.any() and not instance.locked_in.any() and instance.connection != "any"
    assert by_the_bound > 5
