"""The bounds and searches of large networks, held against oracles on small ones, and run at size on planted answers."""

from collections import Counter
from dataclasses import replace

import claims
import mid_sized
import numpy as np
import pytest
from as_if_huge import AS_IF_HUGE
from connected_reserves.plugin.core.arrays import pieces_of
from connected_reserves.plugin.core.mip.ascent_bound import AscentBound, Prices
from connected_reserves.plugin.core.mip.cover_bound import cover_bound
from connected_reserves.plugin.core.model import network as network_module
from connected_reserves.plugin.core.model.audit import auditing
from connected_reserves.plugin.core.model.incumbent import Incumbent
from connected_reserves.plugin.core.model.network import Network
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.presolve.coarsening import coarsen
from connected_reserves.plugin.core.presolve.reductions import presolve
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.run import Monitor, Run
from connected_reserves.plugin.core.search.rerouting import reroute
from connected_reserves.plugin.core.search.search import Search
from enumeration import SHAPES, reserves, shaped, some, with_limits
from instances import Instance
from planted import grid_edges


def nothing():
    pass


def on_a_grid(cost, amounts=None, targets=(), **shape):
    rows, columns = cost.shape
    corners = np.c_[np.divmod(np.arange(cost.size), columns)[::-1]].astype(float)
    amounts = np.zeros((0, cost.size)) if amounts is None else amounts
    return Instance(
        cost.ravel(), grid_edges(rows, columns), amounts, targets, boxes=np.c_[corners, corners + 1], **shape
    )


def dual_solutions(network, best, rng):
    """Ascents at the plain costs, revised; at random multipliers; and at the reduced costs of the set cover."""
    bound = AscentBound(network, rng)
    yield bound, "plain", (plain := bound.ascend(None, best, nothing))
    yield bound, "revised", bound.revise(plain, best, nothing)
    cover = cover_bound(Search(network, Incumbent(network.value), Run(), rng))
    yield bound, "reduced costs", bound.ascend(Prices(-cover.reduced_costs, cover.bound), best, nothing)
    for _ in range(3):
        multipliers = np.r_[cover.multipliers, cover.limit_multipliers]
        multipliers = multipliers * rng.uniform(0.5, 3, len(multipliers)) + rng.random() * np.median(network.cost)
        if not network.penalties:
            yield bound, "priced", bound.ascend(bound.prices_of(multipliers), best, nothing)


@pytest.mark.oracle
@pytest.mark.parametrize("limited", [False, True])
def test_no_ascent_bounds_above_the_optimum_or_rules_it_out(limited):
    seen = Counter()
    for seed in some(range(500)):
        instance, rng = shaped(seed, SHAPES[seed // 4 % len(SHAPES)]), np.random.default_rng(seed)
        instance = with_limits(instance, rng) if limited else instance
        selected, optimum = next(reserves(instance), (None, None))
        network = None if selected is None else presolve(Network.of(instance.problem), nothing)
        if network is None or not AscentBound.supports(network):
            continue
        best = network.project(selected)
        for bound, kind, solution in dual_solutions(network, best if seed % 2 else None, rng):
            assert solution.bound <= optimum * (1 + 1e-12), (seed, kind)
            kept = bound.within_reach(solution, optimum * (1 + 1e-9))
            assert kept[best].all() or not instance.cost.all(), (seed, kind)  # a free unit may be spare
            seen[kind] += solution.bound > optimum * 0.999
            seen["ruled out"] += not kept.all()
            seen["rooted in a cluster"] += solution.problem.root_cluster >= 0
            seen["several pieces"] += network.max_pieces > 1
    assert min(seen[key] for key in seen if key != "priced") >= 5 and len(seen) == 7, seen


def test_a_reserve_need_not_hold_the_cluster_at_which_the_ascent_is_rooted():
    """The richest cluster is far from two others, which together meet the target for less than the way to it."""
    cost, amounts = np.full((1, 30), 10.0), np.zeros((1, 30))
    cost[0, [0, 27, 29]], amounts[0, [0, 27, 29]] = 1, [1.1, 1, 1]
    network = Network.of(on_a_grid(cost, amounts, [2]).problem)
    bound = AscentBound(network, np.random.default_rng(0))
    solution = bound.ascend(bound.prices_of(np.array([100.0])), None, nothing)
    assert solution.problem.root_cluster == 0 and solution.problem.offset + solution.steps.heights.sum() > 12
    assert solution.bound <= 12


@pytest.fixture
def as_if_huge(monkeypatch):
    for change in AS_IF_HUGE:
        monkeypatch.setattr(*change)


@pytest.mark.oracle
@pytest.mark.parametrize("question", claims.CHECKS)
def test_every_question_agrees_with_enumeration_as_if_huge(question, as_if_huge):
    for seed in some(range(2, 12)):
        claims.check(question, seed, Settings(solver="highs", time_limit=10, threads=1), limited=seed % 3 == 0)


@pytest.mark.oracle
@pytest.mark.parametrize("seed", some(range(3, 23)))
def test_the_flow_oracle_agrees_as_if_huge(seed):
    assert mid_sized.check(seed, "cheapest", is_huge=True)[0] in ("optimal", "no reserve", "oracle undecided")


@pytest.mark.parametrize("has_map", [True, False])
def test_blocks_are_connected_and_leave_forced_nodes_alone(has_map, monkeypatch):
    monkeypatch.setattr(network_module, "LARGE_NODES", 0)
    rng = np.random.default_rng(0)
    locks = rng.random(3600)
    instance = on_a_grid(np.ones((60, 60)), locked_in=locks < 0.01, locked_out=locks > 0.85)
    network = Network.of((instance if has_map else replace(instance, boxes=None)).problem)
    coarse = coarsen(network, 5, rng, to_cross=False)
    inner = network.edges[np.equal(*coarse.node_of[network.edges].T)]
    assert pieces_of(np.ones(network.size, bool), inner)[0] == coarse.size < network.size / 8
    assert coarse.forced.sum() == network.forced.sum() == coarse.cost[coarse.forced].sum()


def test_a_block_costs_what_it_takes_to_cross_it(monkeypatch):
    monkeypatch.setattr(network_module, "LARGE_NODES", 0)
    network = Network.of(on_a_grid(np.full((40, 40), 3.0)).problem)
    coarse = coarsen(network, 8, np.random.default_rng(0), to_cross=True)
    sizes = np.bincount(coarse.node_of)
    assert sizes.max() == 64 and coarse.cost[sizes == 64] == pytest.approx(8 * 3)


def valleys(size, rng):
    """Dear land, crossed by a cheap T. A species lives round each of its ends, and two occurrences of it are wanted."""
    cost, answer, middle = rng.uniform(5, 6, (size, size)), np.zeros((size, size), bool), size // 2
    answer[middle, 3:-3] = answer[3:middle, middle] = True
    cost[answer] = 1
    ranges = np.zeros((3, size, size))
    ranges[0, :, :5] = ranges[1, middle - 3 : middle + 3, -5:] = ranges[2, :5, middle - 9 : middle + 9] = 1
    return on_a_grid(cost, ranges.reshape(3, -1), [2, 2, 2]), answer.ravel()


def test_rerouting_moves_a_fork_and_all_its_corridors_at_once():
    instance, answer = valleys(30, rng := np.random.default_rng(0))
    network, astray = Network.of(instance.problem), np.zeros((30, 30), bool)
    astray[12, 3:-3] = astray[3:12, 8] = True
    assert network.value(astray.ravel()) < np.inf
    assert (reroute(network, astray.ravel(), network.cost, np.inf, rng, nothing) == answer).all()


class Log(Monitor):
    def __init__(self):
        self.lines = []

    def log(self, text):
        self.lines.append(text)


@pytest.mark.slow
def test_corridors_on_a_huge_layer_are_found_and_proven_with_no_tree_model():
    instance, answer = valleys(210, np.random.default_rng(1))
    run = Run(log := Log())
    run.detailed = True
    with auditing(answer):
        result = select(instance.problem, Settings(solver="highs", threads=1, time_limit=60), run)
    assert result.proven and (result.selected == answer).all()
    assert any(line.startswith("Reduced costs leave") for line in log.lines)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [{}, {"max_pieces": 2}])
def test_a_share_of_a_huge_layer_is_bounded_with_its_corridors(shape):
    """Three cheap patches hold just what is wanted. The set cover leaves out the ways between them."""
    cost = np.random.default_rng(2).uniform(5, 5.01, (150, 150))
    cost[60:80, 0:20] = cost[60:80, 60:80] = cost[60:80, 130:150] = 1
    amounts = np.zeros((3, 150, 150))
    amounts[0, :, :20] = amounts[1, :, 60:80] = amounts[2, :, 130:] = 1
    instance = on_a_grid(cost, amounts.reshape(3, -1), [400] * 3, **shape)
    result = select(instance.problem, Settings(solver="highs", threads=1, gap=1, time_limit=30))
    assert result.gap <= 1 and result.cost == pytest.approx(1200 + 5 * (40 if shape else 90), rel=1e-3)
