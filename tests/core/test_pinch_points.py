"""Pinch points and patches, against taking the reserve apart by hand."""

import numpy as np
import pytest
from connected_reserves.plugin.core.metrics.pinch_points import pinch_points
from enumeration import members, pieces, random_problem


def selections(count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        problem = random_problem(seed, size=int(rng.integers(5, 40)))
        yield problem, rng.random(problem.size) < rng.choice([0, 0.5, 0.8, 1]), rng


def test_what_each_unit_cuts_off():
    pinched = 0
    for problem, selected, rng in selections(60):
        edges, areas = problem.edges.tolist(), rng.uniform(0.1, 9, problem.size) * (rng.random() < 0.8)
        found = pinch_points(selected, problem.edges, areas)
        assert not found.units[~selected].any()
        for piece in pieces(members(selected), edges):
            for unit in piece:
                parts = sorted((areas[list(part)].sum(), len(part)) for part in pieces(piece - {unit}, edges))
                area, units = np.sum([(0, 0), *parts[:-1]], axis=0)
                assert (found.units[unit], found.area[unit]) == (units, pytest.approx(area))
                pinched += len(parts) > 2
    assert pinched > 10


def test_largest_patches():
    for problem, selected, _ in selections(40):
        for amounts, found in zip(problem.amounts.toarray(), problem.largest_patches(selected)):
            patches = pieces(members(selected & (amounts > 0)), problem.edges.tolist())
            assert found == pytest.approx(max((amounts[list(patch)].sum() for patch in patches), default=0))
