"""Pinch points and patches, against taking the reserve apart by hand."""

import numpy as np
import pytest
from connected_reserves.plugin.core.metrics.habitats import largest_patches
from connected_reserves.plugin.core.metrics.pinch_points import pinch_points
from enumeration import members, pieces, random_instance


def selections(count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        instance = random_instance(seed, size=int(rng.integers(5, 40)))
        yield instance, rng.random(instance.size) < rng.choice([0, 0.5, 0.8, 1]), rng


def test_what_each_unit_cuts_off():
    pinched = 0
    for instance, selected, rng in selections(60):
        edges, areas = instance.edges.tolist(), rng.uniform(0.1, 9, instance.size) * (rng.random() < 0.8)
        found = pinch_points(selected, instance.edges, areas)
        assert not found.units[~selected].any()
        for piece in pieces(members(selected), edges):
            for unit in piece:
                parts = sorted((areas[list(part)].sum(), len(part)) for part in pieces(piece - {unit}, edges))
                area, units = np.sum([(0, 0), *parts[:-1]], axis=0)
                assert (found.units[unit], found.area[unit]) == (units, pytest.approx(area))
                pinched += len(parts) > 2
    assert pinched > 10


def test_largest_patches():
    for instance, selected, _ in selections(40):
        for amounts, found in zip(
            instance.amounts.toarray(), largest_patches(instance.problem.targets, instance.problem.graph, selected)
        ):
            patches = pieces(members(selected & (amounts > 0)), instance.edges.tolist())
            assert found == pytest.approx(max((amounts[list(patch)].sum() for patch in patches), default=0))
