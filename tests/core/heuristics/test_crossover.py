"""Solving within the land of a few good reserves."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from connected_reserves.plugin.core.arrays import mask_of
from connected_reserves.plugin.core.heuristics import crossover
from connected_reserves.plugin.core.heuristics.improver import BRIEF, Improver, solve_briefly
from connected_reserves.plugin.core.model.audit import auditing
from connected_reserves.plugin.core.model.incumbent import Incumbent
from connected_reserves.plugin.core.model.network import Network
from connected_reserves.plugin.core.run import Run
from connected_reserves.plugin.core.search.elite import MAX_MEMBERS, Elite
from connected_reserves.plugin.core.search.search import Search
from connected_reserves.plugin.core.solvers import Solver
from enumeration import SHAPES, reserves, shaped, some
from instances import Instance
from tuning import tuned


def crossed(network, partners):
    search = Search(network, Incumbent(network.value), run := Run(), np.random.default_rng(0))
    for chosen in partners:
        search.accept(chosen)
    inner = crossover.crossover_search(search, 1.0 * partners[0])
    if inner is not None:
        with Solver("highs", run, 0, 1) as solver:
            solve_briefly(Improver(inner, solver), replace(BRIEF, branch_steps=None))
    return search.incumbent


def test_each_reserve_gives_its_better_corridor_and_no_bound_comes_of_it():
    """Parks 0, 1 and 2 lie in a row. Each gap has a dear way and a cheap one; the cheapest, 7, is in no partner."""
    edges = [[0, 3], [3, 1], [0, 4], [4, 1], [1, 5], [5, 2], [1, 6], [6, 2], [0, 7], [7, 1]]
    parks = np.arange(8) < 3
    network = Network.of(Instance([0, 0, 0, 9, 2, 3, 8, 1], edges, np.zeros((0, 8)), [], locked_in=parks).problem)
    incumbent = crossed(network, [parks | mask_of(ways, 8) for ways in ([3, 5], [4, 6])])
    assert np.flatnonzero(incumbent.best & ~parks).tolist() == [4, 5]
    assert incumbent.bound == 0 and not incumbent.proven


@pytest.mark.parametrize("shape", SHAPES)
def test_a_crossover_ends_with_the_cheapest_reserve_between_two(shape, monkeypatch):
    monkeypatch.setattr(*tuned(crossover, guided_chance=0))
    checked = 0
    for seed in some(range(12), 66):
        instance = shaped(seed, shape)
        valid, network = list(islice(reserves(instance), 60)), Network.of(instance.problem)
        if len(valid) > 2:
            one, other = (valid[place][0] for place in (len(valid) // 2, -1))
            minimum = next(
                cost for units, cost in valid if (units >= one & other).all() and (units <= one | other).all()
            )
            with auditing():
                incumbent = crossed(network, [network.project(one), network.project(other)])
            assert valid[0][1] * (1 - 1e-9) <= incumbent.cost <= minimum * (1 + 1e-8)
            checked += 1
    assert checked


def test_the_elite_keeps_the_best_of_each_kind():
    elite, kinds = Elite(np.zeros(500, bool)), np.repeat(np.eye(10, dtype=bool), 50, axis=1)
    for number, chosen in enumerate(kinds):
        elite.add(chosen, 20 - number)
    assert [value for value, _ in elite.members] == list(range(11, 11 + MAX_MEMBERS))
    twin = kinds[-1] | mask_of([0], 500)
    elite.add(twin, 11.5)
    assert 11.5 not in dict(elite.members)
    elite.add(twin, 3)
    assert [value for value, _ in elite.members[:2]] == [3, 12]
