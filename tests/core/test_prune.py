"""Pruning must leave a valid reserve, since nothing repairs the last one."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from connected_reserves.plugin.core.model.network import Network
from connected_reserves.plugin.core.search.prune import prune
from enumeration import SHAPES, reserves, shaped
from instances import Instance


@pytest.mark.parametrize("shape", SHAPES)
def test_each_piece_keeps_a_locked_in_unit_even_where_that_could_be_mere_buffer(shape):
    checked = 0
    for seed in range(12):
        instance, rng = shaped(seed, shape), np.random.default_rng(seed)
        locks = instance.locked_in | (instance.problem.allowed & (rng.random(instance.size) < 0.2))
        instance = replace(instance, connection="existing", locked_in=locks)
        valid, network = [units for units, _ in islice(reserves(instance), 200)], Network.of(instance.problem)
        known = {units.tobytes() for units in valid}
        for units in valid[:: 1 + len(valid) // 20] if len(valid) < 200 else ():
            pruned = prune(network, network.project(units), rng.random(network.size), lambda: None)
            assert network.expand(pruned).tobytes() in known
            checked += 1
    assert checked


@pytest.mark.parametrize("pieces", [2, 3])
def test_a_row_is_cut_at_its_dearest_gaps_until_no_further_piece_is_allowed(pieces):
    """Four parks lie in a row. The gaps between them are two units long, and the dearest is in the middle."""
    cost, parks = np.array([0, 2, 2, 0, 9, 9, 0, 5, 5, 0.0]), np.arange(10) % 3 == 0
    edges = np.c_[np.arange(9), np.arange(1, 10)]
    network = Network.of(Instance(cost, edges, np.zeros((0, 10)), [], locked_in=parks, max_pieces=pieces).problem)
    pruned = prune(network, np.ones(10, bool), cost, lambda: None)
    assert np.flatnonzero(~pruned).tolist() == [4, 5, 7, 8][: 2 * (pieces - 1)]
