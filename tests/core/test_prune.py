"""Pruning must leave a valid reserve, since nothing repairs the last one."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from connected_reserves.plugin.core.network import Network
from connected_reserves.plugin.core.search import prune
from enumeration import SHAPES, reserves, shaped


@pytest.mark.parametrize("shape", SHAPES)
def test_each_piece_keeps_a_locked_in_unit_even_where_that_could_be_mere_buffer(shape):
    checked = 0
    for seed in range(12):
        problem, rng = shaped(seed, shape), np.random.default_rng(seed)
        locks = problem.locked_in | (problem.allowed & (rng.random(problem.size) < 0.2))
        problem = replace(problem, connection="existing", locked_in=locks)
        valid, network = [units for units, _ in islice(reserves(problem), 200)], Network.of(problem)
        known = {units.tobytes() for units in valid}
        for units in valid[:: 1 + len(valid) // 20] if len(valid) < 200 else ():
            pruned = prune(network, network.project(units), rng.random(network.size), lambda: None)
            assert network.expand(pruned).tobytes() in known
            checked += 1
    assert checked
