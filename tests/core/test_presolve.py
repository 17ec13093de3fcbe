"""Presolve against enumeration."""

from functools import partial

import numpy as np
import pytest
from connected_reserves.plugin.core.model.network import Network
from connected_reserves.plugin.core.presolve.reductions import presolve
from enumeration import SHAPES, optimum, shaped, some

pytestmark = pytest.mark.oracle


def every_subset(size):
    return (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(bool)


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "overlapping segments"])
def test_reductions_keep_an_optimum(shape):
    shrunk = 0
    for seed in some(range(30), 66):
        instance = shaped(seed, shape)
        best, network = optimum(instance), presolve(Network.of(instance.problem), lambda: None)
        if network is None:
            assert best is None
            continue
        subsets = every_subset(network.size)
        subsets = subsets[(network.shares @ subsets.T >= 1 - 1e-9).all(axis=0) & subsets[:, network.forced].all(axis=1)]
        subsets = subsets[subsets @ network.cost <= (np.inf if best is None else best * (1 + 1e-6))]
        prices = map(network.value, sorted(subsets, key=partial(network.objective.value, network)))
        assert next((price for price in prices if price < np.inf), None) == (
            None if best is None else pytest.approx(best)
        )
        shrunk += network.size < instance.problem.allowed.sum()
    assert shrunk > 3
