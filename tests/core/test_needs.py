"""What a unit is said to be needed for is what fails when that unit is taken out, by a plain count."""

import numpy as np
import pytest
from connected_reserves.plugin.core.metrics.needs import Needs
from connected_reserves.plugin.core.metrics.pinch_points import pinch_points
from enumeration import habitat_edges, land_of, members, pieces, random_instance, reserves, shaped


def held(instance, units):
    amounts = instance.amounts.toarray()
    for row, name in zip(amounts, instance.species):
        holders = {unit for unit in units if row[unit]}
        patches = pieces(holders, habitat_edges(instance, name)) if name in instance.connected else [holders]
        yield max((row[list(patch)].sum() for patch in patches), default=0)


@pytest.mark.parametrize("shape", ["one piece", "buffer", "connected species", "buffer and species"])
def test_the_targets_that_need_a_unit(shape):
    seen = np.zeros(3, int)
    for seed in range(25):
        instance = shaped(seed, shape)
        problem, wanted = instance.problem, instance.targets * (1 - 2e-9)
        counted = (np.random.default_rng(seed).random(instance.size) < 0.7) & problem.footprint.counted(problem.allowed)
        needs, whole = Needs.of(problem, counted, counted), np.array(list(held(instance, members(counted))))
        essential, failing, lacking = (shares.toarray() > 0 for shares in vars(needs).values())
        for unit in range(instance.size):
            rest = np.array(list(held(instance, members(counted) - {unit})))
            assert np.array_equal(essential[unit] | failing[unit], (whole >= wanted) & (rest < wanted)), (seed, unit)
            assert (lacking[unit] <= (whole < wanted)).all()
            assert (lacking[unit] >= ((whole < wanted) & (rest < whole * (1 - 1e-9)))).all()
        if essential.any():
            assert all(land_of(instance, core)[essential.any(axis=1)].all() for core, _ in reserves(instance))
        seen += [essential.sum(), failing.sum(), lacking.sum()]
    assert seen.all()


def test_the_highest_rank_that_a_pinch_point_cuts_off():
    found = 0
    for seed in range(60):
        instance, rng = random_instance(seed), np.random.default_rng(seed)
        selected, areas = rng.random(instance.size) < 0.85, rng.uniform(1, 2, instance.size)
        ranks, edges = rng.permutation(instance.size) * (rng.random(instance.size) < 0.5), instance.edges.tolist()
        cut = pinch_points(selected, instance.edges, areas, ranks)
        for piece in pieces(members(selected), edges):
            for unit in piece:
                *lost, _ = sorted(pieces(piece - {unit}, edges), key=lambda part: areas[list(part)].sum()) or [set()]
                assert cut.highest_rank[unit] == max((ranks[other] for part in lost for other in part), default=0)
                assert cut.units[unit] == sum(map(len, lost))
        found += np.count_nonzero(cut.highest_rank)
    assert found > 20
