"""Every method and every shape, on seeded random layers, against trying every selection."""

from dataclasses import replace

import numpy as np
import pytest
from connected_reserves.plugin.core.errors import InputError, NoReserveError
from connected_reserves.plugin.core.metrics.roles import CONNECTOR, PRIMARY
from connected_reserves.plugin.core.model.audit import auditing
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.search.search import Search
from enumeration import SHAPES, has_shape, lawful_selections, optimum, random_instance, reserves, shaped, some

pytestmark = pytest.mark.oracle


@pytest.fixture
def seeds(request):
    """Each back end gets layers of its own."""
    first = 100 * ["highs", "gurobi", "scipy"].index(request.node.callspec.params["solver_name"])
    return range(first, first + 24)


def agrees(instance, settings, exact=True, connected=True):
    """Check one solve; true where a reserve exists."""
    witness, best = next(reserves(instance, connected), (None, None))
    if best is None:
        with pytest.raises(NoReserveError):
            select(instance.problem, settings)
        return False
    with auditing(witness):
        result = select(instance.problem, settings)
    assert (not connected or has_shape(instance, result.core)) and not result.warnings
    assert result.bound <= best * (1 + 1e-9) and best <= result.cost * (1 + 1e-9)
    if exact or result.status == "optimal":
        assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=2e-9))
    return True


@pytest.mark.parametrize("shape", SHAPES)
def test_exact_method_finds_the_optimum(shape, solver_name, seeds):
    assert sum(agrees(shaped(seed, shape), Settings(solver=solver_name)) for seed in seeds[:12]) > 2


@pytest.mark.parametrize("shape", SHAPES)
def test_the_model_alone_finds_the_optimum(shape, solver_name, seeds, monkeypatch):
    """Small layers fall to the search, which would hide a cut that is too strong. So switch the search off."""
    for step in ("start", "build", "improve"):
        monkeypatch.setattr(Search, step, lambda *_: None)
    assert sum(agrees(shaped(seed, shape), Settings(solver=solver_name)) for seed in some(seeds[12:], 66)) > 2


@pytest.mark.parametrize("penalty", [False, True])
def test_published_model_finds_the_optimum(solver_name, penalty):
    settings = Settings(method="published", solver=solver_name, tail_penalty=penalty)
    assert sum(agrees(random_instance(seed), settings) for seed in range(36)) > 15


@pytest.mark.parametrize("shape", ["one piece", "search area"])
def test_set_cover_finds_the_unconnected_optimum(solver_name, shape):
    settings = Settings(method="set_cover", solver=solver_name)
    assert sum(agrees(shaped(seed, shape), settings, connected=False) for seed in range(36)) > 15


@pytest.mark.parametrize(
    ("method", "shape"),
    [("greedy", "one piece"), ("greedy", "search area")]
    + [(method, shape) for shape in SHAPES for method in ("two_stage", "quick") if shape != "overlapping segments"],
)
def test_heuristics_give_a_valid_reserve_and_a_true_bound(method, shape):
    settings = Settings(method=method, solver="highs", time_limit=20)
    problems = (shaped(seed, shape) for seed in range(10))
    problems = (
        instance if shape == "segments" and method == "quick" else replace(instance, segments={})
        for instance in problems
    )
    assert sum(agrees(instance, settings, exact=False) for instance in problems) > 2


@pytest.mark.parametrize("pieces", [1, 2])
def test_lowering_keeps_the_islands_that_meet_the_most_targets(pieces):
    lowered = 0
    for seed in range(120):
        instance = random_instance(seed, max_pieces=pieces)
        if optimum(instance) is not None or instance.locked_in.any():
            continue
        every, _, met = lawful_selections(instance)
        order = np.argsort(-met.sum(axis=1))
        maximum = next(met[index].sum() for index in order if has_shape(instance, every[index]))
        try:
            result = select(instance.problem, Settings(solver="highs", lower_unreachable=True))
        except InputError:
            assert maximum == 0
            continue
        assert (result.problem.targets.required == instance.targets).sum() == maximum
        assert result.cost == pytest.approx(
            optimum(replace(instance, targets=result.problem.targets.required)), rel=2e-9
        )
        lowered += 1
    assert lowered > 3


def test_roles_tails_and_spare_units():
    checked = 0
    for seed in range(60):
        instance = random_instance(seed, max_pieces=1 + seed % 2)
        if optimum(instance) is None:
            continue
        result = select(instance.problem, Settings(solver="highs"))
        holders = result.selected & (result.role != CONNECTOR)
        assert instance.problem.met(holders).all()
        neighbours = set(map(frozenset, instance.edges.tolist()))
        for unit in np.flatnonzero(result.selected):
            others = np.arange(instance.size) != unit
            if result.role[unit] == PRIMARY:
                assert not instance.problem.met(holders & others).all()
            rest = result.selected & others
            assert instance.locked_in[unit] or not instance.problem.met(rest).all() or not has_shape(instance, rest)
            upstream = np.flatnonzero(result.drains_to == unit)
            assert result.tail[unit] == (result.tail[upstream] + 1).sum()
            assert all({unit, other} in neighbours for other in upstream)
        sinks = result.selected & (result.drains_to < 0)
        assert (result.tail[sinks] + 1).sum() == result.unit_count and sinks.sum() == result.piece_count
        checked += 1
    assert checked > 25
