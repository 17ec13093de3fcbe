"""The questions that follow the first map, against enumeration."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from connected_reserves.plugin.core.errors import NoReserveError
from connected_reserves.plugin.core.model.audit import auditing
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.alternatives import find_alternatives
from connected_reserves.plugin.core.questions.budget import maximise_coverage
from connected_reserves.plugin.core.questions.connection import cost_curve
from connected_reserves.plugin.core.questions.evaluate import evaluate
from connected_reserves.plugin.core.questions.family import Family, Variant, open_family
from connected_reserves.plugin.core.questions.replacement import replacement_costs
from connected_reserves.plugin.core.run import Monitor, Run
from enumeration import (
    SHAPES,
    has_shape,
    land_of,
    lawful_selections,
    optimum,
    pieces,
    reserves,
    sample_instance,
    shaped,
)

pytestmark = pytest.mark.oracle


@pytest.fixture(params=["highs", "gurobi"])
def settings(request):
    return Settings(solver=request.param, time_limit=60)


def layers(settings, count):
    """Every shape in turn, with every kind of cost. Each solver gets layers of its own."""
    first = 200 if settings.solver == "highs" else 400
    return [(first + n, shaped(first + n + n // len(SHAPES), SHAPES[n % len(SHAPES)])) for n in range(count)]


def solvable(settings, count=36):
    problems = (instance for _, instance in layers(settings, count))
    found = [instance for instance in problems if optimum(instance) is not None]
    assert len(found) > count / 3
    return found


def audited(question, instance, *arguments, **options):
    """With the cheapest reserves known, which serve most variants of the problem too."""
    known = [selected for selected, _ in islice(reserves(replace(instance, max_pieces=instance.size)), 5)]
    with auditing(*known, *(selected for selected, _ in islice(reserves(instance), 15))):
        return question(instance.problem, *arguments, Run(), **options)


def close(value):
    return pytest.approx(value, rel=3e-9, abs=1e-9)


def test_replacement_costs(settings):
    for instance in solvable(settings):
        found, best = audited(replacement_costs, instance, settings), optimum(instance)
        for unit in np.flatnonzero(found.result.selected & ~instance.locked_in):
            other = optimum(
                replace(
                    instance,
                    locked_out=instance.locked_out | (np.arange(instance.size) == unit),
                    land=instance.problem.allowed,
                )
            )
            assert found.state(unit) == ("impossible" if other is None else "exact")
            assert (
                best + found.minimum[unit] == best + found.estimate[unit] == close(np.inf if other is None else other)
            )


def test_replacement_costs_cut_short_give_true_ranges():
    instance = sample_instance(60, 12)
    exact, rushed = (
        replacement_costs(instance.problem, Settings(solver="highs", time_limit=limit), Run()) for limit in (60, 0)
    )
    both = exact.result.selected & rushed.result.selected
    assert (rushed.minimum[both] <= exact.minimum[both]).all() and (exact.maximum[both] <= rushed.maximum[both]).all()
    assert "range" in {rushed.state(unit) for unit in np.flatnonzero(both)}


def test_every_unit_has_an_estimate_before_any_is_solved_for(monkeypatch):
    """The run is stopped as the first of those solves begins."""
    instance, settings = sample_instance(60, 12), Settings(solver="highs", threads=1)
    exact, stop, solve = replacement_costs(instance.problem, settings, Run()), Monitor(), Family.solve

    def first_only(family, variant, *arguments, **options):
        stop.stopped = lambda: variant.without is not None
        return solve(family, variant, *arguments, **options)

    monkeypatch.setattr(Family, "solve", first_only)
    quick = replacement_costs(instance.problem, settings, Run(stop))
    can_go = np.isfinite(exact.minimum)
    assert (quick.minimum < quick.maximum).any() and "is an estimate" in quick.summary()
    assert np.isfinite(quick.estimate[can_go]).all() and (exact.minimum <= quick.estimate)[can_go].all()


def test_many_alternatives_leave_the_best_its_time(monkeypatch):
    seconds, solve = [], Family.solve

    def timed(family, variant, run, **options):
        seconds.append(run.remaining)
        return solve(family, variant, run, **options)

    monkeypatch.setattr(Family, "solve", timed)
    found = find_alternatives(
        sample_instance(30, 6).problem, Settings(solver="highs", time_limit=1000), Run(), 1000, 0, 100
    )
    assert seconds[0] > 300 and found.reserves[0].proven


def test_the_search_alone_finds_a_reserve_that_differs():
    instance = sample_instance(150, 20)
    with open_family(instance.problem, Settings(solver="highs", threads=1), Run()) as family:
        best = family.solve(Variant(), family.run).incumbent.best
        family.limit(best, maximum := int(0.7 * best.sum()))
        other = family.solve(Variant(starts=[best], estimate=True), family.run).incumbent.best
    assert (other & best).sum() <= maximum and has_shape(instance, other) and instance.problem.met(other).all()


def test_alternatives(settings):
    short = 0
    for instance in solvable(settings):
        found = audited(find_alternatives, instance, settings, count=3, within=60, difference=40)
        negotiable = ~instance.locked_in & ~instance.problem.irreplaceable()
        candidates = [
            (land_of(instance, s), cost)
            for s, cost in reserves(instance)
            if cost <= 1.6 * optimum(instance) * (1 + 1e-12)
        ]
        for reserve in found.reserves:
            assert (reserve.status, reserve.cost) == ("optimal", close(candidates[0][1]))
            assert any((selected == reserve.selected).all() for selected, _ in candidates)
            own = reserve.selected & negotiable
            candidates = [(s, cost) for s, cost in candidates if (own & ~s).sum() >= max(0.4 * own.sum() - 1e-9, 1)]
        if len(found.reserves) < 3:
            assert found.exhausted and not candidates and "fewer than the 3" in found.summary()
            short += 1
    assert short > 3


def test_cost_of_connection(settings):
    for instance in solvable(settings):
        curve = audited(cost_curve, instance, settings, max_pieces=30)
        assert curve.cover.cost == close(optimum(instance, connected=False))
        for maximum, cost, *_, status in curve.rows()[:-1]:
            step = replace(
                instance, max_pieces=maximum, connection="islands" if instance.connection == "islands" else "pieces"
            )
            fits = (cost for s, cost in reserves(step) if instance.connection != "existing" or has_shape(instance, s))
            best = next(fits, None)
            assert (status, cost) == (("impossible", None) if best is None else ("optimal", close(best)))


def test_maximise_coverage(settings):
    solved = 0
    for seed, instance in layers(settings, 36):
        instance, rng = replace(instance, boundary_penalty=0), np.random.default_rng(seed)
        weights = [
            np.ones(len(instance.targets)),
            rng.integers(1, 4, len(instance.targets)),
            rng.random(len(instance.targets)),
        ][seed // 5 % 3]
        every, costs, met = lawful_selections(instance)
        budget = costs[int(len(costs) * rng.uniform(0.01, 0.4))]
        affordable = np.flatnonzero(costs <= budget * (1 + 1e-12))
        ranked = affordable[np.argsort(-(met[affordable] @ weights).round(9), kind="stable")]
        best = next((index for index in ranked if has_shape(instance, every[index])), None)
        if best is None or not (met[best].any() or instance.locked_in.any()):
            with pytest.raises(NoReserveError):
                maximise_coverage(instance.problem, budget, weights, settings, Run())
            continue
        with auditing(every[best]):
            found = maximise_coverage(instance.problem, budget, weights, settings, Run())
        assert (found.status, found.weight_met, found.result.cost) == (
            "optimal",
            close(met[best] @ weights),
            close(costs[best]),
        )
        assert has_shape(instance, found.result.core)
        solved += 1
    assert solved > 15


def test_evaluate(settings):
    for number, instance in enumerate(solvable(settings)):
        drawn = (np.random.default_rng(number).random(instance.size) < 0.3) & instance.problem.allowed
        drawn[np.argmax(instance.problem.allowed)] = True
        found = evaluate(instance.problem, drawn, settings, Run())
        drawn |= instance.existing
        if instance.near is None and not instance.connected:
            assert found.existing.piece_count == len(pieces(set(np.flatnonzero(drawn)), instance.edges.tolist()))
            assert found.existing.species_met == (instance.amounts.toarray() @ drawn >= instance.targets).sum()
        best = next((cost for core, cost in reserves(instance) if land_of(instance, core)[drawn].all()), None)
        assert (found.completed and found.completed.cost) == (None if best is None else close(best))


def test_a_start_gives_way_only_to_a_cheaper_reserve():
    settings = Settings(solver="highs", time_limit=60)
    for instance in solvable(settings, 20):
        best, rng = optimum(instance), np.random.default_rng(instance.size)
        *_, (dearer, _) = islice(reserves(instance), 30)
        for core in (dearer, rng.random(instance.size) < 0.3):
            start = land_of(instance, core)
            found = audited(find_alternatives, instance, settings, count=1, within=0, difference=0, start=start)
            assert found.reserves[0].proven and found.reserves[0].cost == pytest.approx(best)
