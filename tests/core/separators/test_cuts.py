"""Techniques meant for large layers, forced onto small ones so that enumeration can judge them."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from connected_reserves.plugin.core.constraints.min_size import PieceSizes
from connected_reserves.plugin.core.constraints.min_size_cuts import SizeCuts
from connected_reserves.plugin.core.formulation.tree import TreeModel
from connected_reserves.plugin.core.methods import exact
from connected_reserves.plugin.core.mip import branching, cover_bound, cutting_planes
from connected_reserves.plugin.core.mip.path_fixing import within_reach
from connected_reserves.plugin.core.mip.solver_search import cuts_for_solver
from connected_reserves.plugin.core.model.audit import auditing
from connected_reserves.plugin.core.model.graph import Outline
from connected_reserves.plugin.core.model.network import Network
from connected_reserves.plugin.core.model.reduction import Reduction
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.search.search import Search
from connected_reserves.plugin.core.separators import connectivity, separator
from connected_reserves.plugin.core.separators.barriers import Barriers
from connected_reserves.plugin.core.separators.connectivity import MinCutSearch
from connected_reserves.plugin.core.separators.cuts import Cuts
from connected_reserves.plugin.core.separators.dual_ascent import ascend, cluster_demands, narrow_demands
from connected_reserves.plugin.core.separators.rings import RingSearch
from connected_reserves.plugin.core.separators.separator import FINE
from connected_reserves.plugin.core.solvers import Rows
from enumeration import SHAPES, optimum, random_instance, reserves, shaped, some
from instances import Instance
from planted import grid_edges
from tuning import tuned

pytestmark = pytest.mark.oracle


def models_and_trees(shape):
    """Small models, each with the x and y of every reserve that it holds."""
    for seed in range(14):
        instance, rng = shaped(seed, shape), np.random.default_rng(seed)
        network = Network.of(instance.problem)
        if optimum(instance) is None:
            continue
        tree = TreeModel(network, None, None, only_better=False)
        trees = [tree.start_values(network.project(selected), tree.model.width) for selected, _ in reserves(instance)]
        trees = np.nan_to_num(trees)
        # A piece that holds nothing has no root, and is in no cheapest reserve.
        yield tree, trees[(tree.arcs_into @ trees[:, tree.y.columns].T == trees[:, tree.x.columns].T).all(axis=0)], rng


def arbitrary_point(tree, rng):
    point = rng.random(tree.model.width) * (rng.random(tree.model.width) < 0.5)
    point[tree.y.columns] *= 0.3
    return point


def min_sizes(network):
    return [SizeCuts(handler.sizes, handler.minimum) for handler in network.handlers_with(PieceSizes)]


def all_hold(cuts, trees):
    return (cuts.matrix @ trees.T >= cuts.lower[:, None] - 1e-9).all()


@pytest.mark.parametrize("shape", SHAPES)
def test_no_cut_removes_a_reserve(shape):
    """Cuts of every kind, made for arbitrary points and multipliers, must hold for the tree of every reserve."""
    checked = 0
    for tree, trees, rng in models_and_trees(shape):
        for _ in range(3):
            point, reduced_costs = arbitrary_point(tree, rng), rng.uniform(-500, 3000, tree.model.width)
            multipliers = rng.random(tree.network.shares.shape[0]) * 3 * tree.network.cost.mean()
            cuts = MinCutSearch(Cuts(tree), rng).separate(point, FINE, lambda: None, 3, reduced_costs, multipliers)
            assert all_hold(cuts, trees)
            checked += len(cuts) * bool(len(trees))
    assert checked > 60


@pytest.mark.parametrize("shape", SHAPES)
def test_a_cut_holds_even_where_its_description_is_nonsense(shape):
    binding = 0
    for tree, trees, rng in models_and_trees(shape):
        cuts, size = Cuts(tree), tree.network.size
        demands = [cuts.of_nodes(dict(zip(rng.choice(size, 2).tolist(), rng.normal(0, 9, 2)))) for _ in range(5)]
        for target in range(tree.network.shares.shape[0]):
            demands += cuts.of_target(target, rng.choice(size, 6).tolist())
            demands += cuts.of_rest(target, rng.random(size) < 0.3)
        depth = sp.csr_matrix(rng.choice([-1, 0, 0.3, 1, 1, 7, np.nan], (60, size)))
        rows = cuts.rows(demands, rng.choice(len(demands), 60), depth)
        assert all_hold(rows, trees)
        binding += (rows.matrix @ trees.T < rows.lower[:, None] + 1e-9).any(axis=1).sum()
    assert binding > 20


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if Network.of(shaped(0, shape).problem).penalties])
def test_a_barrier_cut_holds_for_any_set(shape):
    found = binding = 0
    for tree, trees, rng in models_and_trees(shape):
        for penalty in tree.network.penalties:
            barriers, size, targets = Barriers(tree, penalty, rng), tree.network.size, tree.network.shares.shape[0]
            cuts = barriers.separate(arbitrary_point(tree, rng), FINE, lambda: None, 2, rng.random(targets) * 9)
            demands = [barriers.of_nodes({node: 1.0}) for node in range(size)]
            for target in range(targets):
                demands += barriers.of_target(target, rng.choice(size, 3).tolist())
            sets = sp.csr_matrix(1.0 * (rng.random((80, size)) < rng.random((80, 1))))
            rows = barriers.rows(demands, rng.choice(len(demands), 80), sets)
            beside, items = sets[rng.permutation(80)], sp.csr_matrix(rng.normal(size=(80, barriers.own.shape[1])) > 0.5)
            point, blocks = arbitrary_point(tree, rng), [rows]
            blocks.append(barriers.for_nodes(sets, beside, items.multiply(rng.normal(size=items.shape)).tocsr(), point))
            if targets:
                blocks.append(barriers.for_targets(sets, beside, rng.choice(targets, 80), items, point))
            if penalty.layout:
                blocks.append(RingSearch(barriers, penalty.layout, rng).separate(point, FINE, lambda: None, 4))
            rows = Rows.stack(blocks, tree.model.width)
            assert all_hold(cuts, trees) and all_hold(rows, trees)
            found += len(cuts) * bool(len(trees))
            binding += (rows.matrix @ trees.T < rows.lower[:, None] + 1e-9).any(axis=1).sum()
    assert found and binding > 20


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if min_sizes(Network.of(shaped(0, shape).problem))])
def test_a_least_size_cut_holds_for_any_set(shape):
    binding = 0
    for tree, trees, rng in models_and_trees(shape):
        for rule in min_sizes(tree.network):
            sets = [np.unique(rng.choice(tree.network.size, rng.integers(1, 6))).tolist() for _ in range(60)]
            found = rule.separate(tree, arbitrary_point(tree, rng))
            rows = Rows.stack([rule.leaving(tree, sets), rule.bordering(tree, sets), *found], tree.model.width)
            assert all_hold(rows, trees)
            binding += (rows.matrix @ trees.T < rows.lower[:, None] + 1e-9).any(axis=1).sum()
    assert binding > 20


@pytest.mark.parametrize("shape", SHAPES)
def test_dual_ascent_gives_valid_cuts_that_use_no_arc_beyond_its_length(shape):
    for tree, trees, rng in models_and_trees(shape):
        lengths = rng.choice([0, 300, 1000, 5000], len(tree.head)).astype(float)
        size, maker = tree.network.size, Cuts(tree)
        demands = narrow_demands(maker) + cluster_demands(maker, rng.integers(-1, 3, size), rng.normal(1, 1, size))
        cuts, multipliers = ascend(maker, demands, lengths, lambda: None)
        assert all_hold(cuts, trees)
        assert ((cuts.matrix.T @ multipliers)[tree.y.columns] <= lengths + 1)[: tree.inner_arcs].all()


@pytest.mark.parametrize("shape", SHAPES)
def test_paths_rule_out_no_tree_that_fits_the_room_and_more_than_single_variables_do(shape):
    beyond_single = 0
    for tree, trees, rng in models_and_trees(shape):
        width, idle = tree.model.width, tree.network.idle(Reduction.DROP_LEAF)
        is_leaf = trees[:, tree.x.columns] > (tree.arcs_from @ trees[:, tree.y.columns].T).T
        for used in rng.permutation(trees[~(is_leaf & idle).any(axis=1)])[:12]:
            reduced = rng.choice([-2.0, 0, 1, 3], width)
            lower, upper = used * (rng.random(width) < 0.5), np.maximum(used, rng.random(width) < 0.9)
            room = np.maximum(reduced, 0) @ (used - lower)
            usable = within_reach(tree, reduced, room, lower, upper)
            assert usable[used > 0].all()
            beyond_single += (~usable & (upper > 0) & (reduced <= room)).sum()
    assert beyond_single


def strip_of_squares(length, lanes, **shape):
    """Its two ends must be joined."""
    size, edges = length * lanes, grid_edges(lanes, length)
    corners = np.c_[np.arange(size) % length, np.arange(size) // length]
    ends = np.isin(np.arange(size), [lanes // 2 * length, (lanes // 2 + 1) * length - 1])
    outline = Outline(np.full(size, 4.0), edges, np.ones(len(edges)))
    shape |= {"locked_in": ends, "outline": outline, "boxes": np.c_[corners, corners + 1]}
    network = Network.of(Instance(np.ones(size), edges, np.zeros((0, size)), [], **shape).problem)
    return TreeModel(network, None, None, only_better=False)


def test_moats_pay_for_a_whole_corridor_at_once():
    tree = strip_of_squares(60, 5)
    lengths = tree.model.cost[tree.x.columns][tree.head]
    multipliers = ascend(Cuts(tree), narrow_demands(Cuts(tree)), lengths, lambda: None)[1]
    assert tree.cost_of(multipliers.sum()) == pytest.approx(60, abs=0.01)


def test_a_moat_that_can_meet_no_root_stops_growing():
    instance = Instance(np.ones(4), [[0, 1], [2, 3]], np.zeros((0, 4)), [], locked_in=np.array([1, 0, 0, 1], bool))
    tree = TreeModel(Network.of(instance.problem), None, None, only_better=False)
    lengths = tree.model.cost[tree.x.columns][tree.head]
    cuts, multipliers = ascend(Cuts(tree), narrow_demands(Cuts(tree)), lengths, lambda: None)
    assert np.isfinite(cuts.matrix.data).all() and 0 < multipliers.sum() < 10 * lengths.sum()


def test_rings_find_a_corridor_that_is_spread_over_many_lanes():
    tree, rng = strip_of_squares(12, 5, boundary_penalty=1), np.random.default_rng(0)
    (penalty,), point = tree.network.penalties, np.zeros(tree.model.width)
    point[tree.x.columns] = np.where(tree.network.forced, 1, 0.2)
    point[tree.own[penalty].columns], point[tree.entry.columns] = 0.2, 1
    cuts = RingSearch(Barriers(tree, penalty, rng), penalty.layout, rng).separate(point, FINE, lambda: None, 2)
    assert cuts.violations(point).max() == pytest.approx(0.8)


def test_a_wide_target_is_not_met_by_a_fraction_of_a_distant_patch(monkeypatch):
    """The locked end holds half of the target. A tenth of the far end, through a tenth of a corridor, is the rest."""
    amounts = np.r_[10, np.zeros(9), np.ones(100)][None]
    instance = Instance(np.ones(110), grid_edges(1, 110), amounts, [20], locked_in=np.arange(110) == 0)
    tree = TreeModel(Network.of(instance.problem), None, None, only_better=False)
    point = 0.1 * tree.start_values(np.ones(110, bool), tree.model.width)
    point[tree.x.columns[0]] = point[tree.entry.columns] = 1

    def worst():
        finder = MinCutSearch(Cuts(tree), np.random.default_rng(0))
        return finder.separate(point, FINE, lambda: None, 2, tree.model.cost).violations(point).max(initial=0)

    assert worst() < FINE
    monkeypatch.setattr(separator, "LARGE_NETWORK", 0)
    assert worst() == pytest.approx(0.9)


def test_a_small_piece_needs_a_whole_neighbour():
    instance = Instance(np.ones(9), grid_edges(1, 9), np.ones((1, 9)), [1], connection="any", min_piece_units=4)
    tree = TreeModel(Network.of(instance.problem), None, None, only_better=False)
    point = np.zeros(tree.model.width)
    point[tree.x.columns[2:7]] = 0.2, 1, 1, 1, 0.2
    cuts = Rows.stack(list(min_sizes(tree.network)[0].separate(tree, point)), len(point))
    assert cuts.violations(point).max() == pytest.approx(0.6)


def test_cuts_for_the_solver_s_search_hold_wherever_a_piece_is_rooted():
    """Gurobi forbids a cut that removes any whole solution, and with several pieces the model allows any root."""
    checked = refuted = 0
    for tree, trees, rng in models_and_trees("pieces"):
        rerooted = []
        for values in trees[:: 1 + len(trees) // 20]:
            chosen = values[tree.x.columns] > 0
            rerooted.append(tree.start_values(chosen, tree.model.width, tree.roots[::-1]))
        rerooted = np.nan_to_num(rerooted).reshape(-1, tree.model.width)
        rerooted = rerooted[[(tree.model.rows.violations(values) <= 0).all() for values in rerooted]]
        for _ in range(5):
            point = arbitrary_point(tree, rng)
            cuts = MinCutSearch(cuts_for_solver(tree), rng).separate(point, FINE, lambda: None)
            assert all_hold(cuts, rerooted)
            checked += len(cuts) * len(rerooted)
            refuted += not all_hold(MinCutSearch(Cuts(tree), rng).separate(point, FINE, lambda: None), rerooted)
    assert checked > 200 and refuted, "the usual cuts must fail this test, or it shows nothing"


@pytest.mark.parametrize("proportional", [False, True])
def test_approximate_solves_dives_and_forests(proportional, monkeypatch):
    monkeypatch.setattr(*tuned(cutting_planes, tiny_model=0))
    monkeypatch.setattr(*tuned(cutting_planes, max_first_variables=0))
    monkeypatch.setattr(*tuned(branching, small_model=0))
    monkeypatch.setattr(cover_bound, "MANY_UNITS", 0 if proportional else np.inf)
    monkeypatch.setattr(exact, "table_work", lambda _: np.inf)
    for step in ("build", "improve"):  # so that the first reserve is often not the best
        monkeypatch.setattr(Search, step, lambda *_: None)
    improved = 0
    for seed in range(80):
        instance = random_instance(seed, size=13, max_pieces=1 + seed % 2)
        if (best := optimum(instance)) is not None:
            with auditing(next(reserves(instance))[0]):
                result = select(instance.problem, Settings(solver="highs"))
            assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=2e-9))
            improved += result.history[0][1] > best * (1 + 1e-6)
    assert improved > 3


@pytest.mark.parametrize("shape", ["one piece", "pieces", "any number", "on existing", "segments", "connected species"])
def test_what_serves_proportional_targets_on_large_layers(shape, monkeypatch):
    monkeypatch.setattr(separator, "LARGE_NETWORK", 0)
    monkeypatch.setattr(*tuned(cutting_planes, tiny_model=0))
    monkeypatch.setattr(*tuned(branching, small_model=0))
    monkeypatch.setattr(cover_bound, "MANY_UNITS", 0)
    monkeypatch.setattr(*tuned(connectivity, max_holders=0))
    monkeypatch.setattr(exact, "table_work", lambda _: np.inf)
    solved = 0
    for seed in some(range(24)):
        if (best := optimum(instance := shaped(seed, shape))) is not None:
            with auditing(next(reserves(instance))[0]):
                result = select(instance.problem, Settings(solver="highs", threads=1))
            assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=2e-9))
            solved += 1
    assert solved > 3


def test_corridors_by_dynamic_programming():
    solved = 0
    for seed in range(40):
        instance = random_instance(seed, size=13)
        locks = np.isin(np.arange(13), np.random.default_rng(seed).choice(13, 2 + seed % 4))
        instance = replace(
            instance, targets=0 * instance.targets, locked_in=locks, locked_out=instance.locked_out & ~locks
        )
        if (best := optimum(instance)) is not None:
            with auditing(next(reserves(instance))[0]):
                result = select(instance.problem, Settings(solver="highs"))
            assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=2e-9))
            solved += 1
    assert solved > 15
