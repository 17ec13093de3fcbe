"""Seeded layers of 25 to 70 units with options in combination, each solved in audit mode and by the flow oracle.

The test suite takes the first few seeds. For many, see scripts/test-long.
"""

from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import scipy.sparse as sp
from headless import import_plugin
from scipy.spatial import Delaunay

import_plugin()

import claims
from as_if_huge import AS_IF_HUGE
from connected_reserves.plugin.core.errors import NoReserveError
from connected_reserves.plugin.core.methods import exact
from connected_reserves.plugin.core.mip import branching, cover_bound, cutting_planes
from connected_reserves.plugin.core.model.audit import auditing
from connected_reserves.plugin.core.model.graph import Outline
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.alternatives import find_alternatives
from connected_reserves.plugin.core.questions.budget import maximise_coverage, minimise_shortfall
from connected_reserves.plugin.core.questions.connection import cost_curve
from connected_reserves.plugin.core.questions.evaluate import evaluate
from connected_reserves.plugin.core.questions.phases import phase_reserve
from connected_reserves.plugin.core.questions.replacement import replacement_costs
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.run import Run
from connected_reserves.plugin.core.search.search import Search
from connected_reserves.plugin.core.separators import connectivity, separator
from enumeration import has_shape, land_of, with_limits, with_wildlife_constraints
from flow_oracle import Undecided, best_within, cheapest, min_shortfall_within
from instances import Instance
from sharing import patient_sharing
from tuning import tuned

WITHOUT_CUT_ROUNDS = [phase for phase in exact.ROUTINES if not phase[0].endswith(("cuts", "dive", "more terminals"))]
NO_SEARCH = [(Search, step, lambda *_: None) for step in ("build", "improve")]
AS_IF_LARGE = [
    tuned(cutting_planes, tiny_model=0, max_first_variables=0),
    (separator, "LARGE_NETWORK", 0),
    tuned(connectivity, max_units_needed=3),
    tuned(branching, small_model=0),
]
QUESTIONS = [*["cheapest"] * 3, "extreme", "phases", "shortfall", "targets", "extreme"]
QUESTIONS += ["evaluate", "replacement", "alternatives", "curve", "cheapest"]
WITH_A_WORKER = "with a worker"
# The search would often find the optimum at once, and so hide a false step of the proof.
WAYS = {
    "as shipped": [],
    "no search": NO_SEARCH,
    "as if large": [*NO_SEARCH, *AS_IF_LARGE],
    "as if proportional": [*NO_SEARCH, *AS_IF_LARGE, (cover_bound, "MANY_UNITS", 0)],
    "no rounds of cuts": [*NO_SEARCH, (exact, "ROUTINES", WITHOUT_CUT_ROUNDS)],
    WITH_A_WORKER: [*NO_SEARCH, (exact, "ROUTINES", WITHOUT_CUT_ROUNDS), *patient_sharing()],
}


def layout(rng, size):
    """Centres and common borders, of a grid or of irregular units."""
    if rng.random() < 0.4:
        across = int(rng.integers(3, 9))
        cells = np.c_[np.arange(size) % across, np.arange(size) // across]
        return (cells + 0.5) / (cells.max(axis=0) + 1), np.argwhere(
            np.triu(abs(cells[:, None] - cells).sum(axis=2) == 1)
        )
    points = rng.random((size, 2))
    triangles = Delaunay(points).simplices
    return points, np.unique(np.sort(np.r_[triangles[:, :2], triangles[:, 1:], triangles[:, ::2]], axis=1), axis=0)


def mid_sized_instance(seed, sizes=(25, 71)):
    rng = np.random.default_rng([25, seed])
    size = int(rng.integers(*sizes))
    points, borders = layout(rng, size)
    lengths = rng.integers(1, 4, len(borders)).astype(float)
    perimeters = np.bincount(borders.ravel(), np.repeat(lengths, 2), size) + rng.integers(0, 3, size)
    edges = borders[rng.random(len(borders)) < rng.choice([0.55, 0.7, 0.85, 1])]  # the others are too short to count
    cost = [np.ones(size), rng.integers(0, 10, size), rng.uniform(0.5, 9, size), 10 ** rng.uniform(0, 3, size)]

    species = int(rng.integers(2, 8))
    distance = np.linalg.norm(points - points[rng.integers(size, size=species), None], axis=2)
    amounts = 1.0 * ((distance < rng.uniform(0.15, 0.5, (species, 1))) & (rng.random(distance.shape) < 0.7))
    amounts[distance == 0] = 1
    if rng.random() < 0.5:
        targets = np.minimum(rng.integers(1, 4, species), amounts.sum(axis=1))
    else:
        amounts *= rng.integers(1, 50, amounts.shape)
        targets = amounts.sum(axis=1) * rng.choice([0.1, 0.17, 0.3]) + 0.005  # never within a tolerance of a sum

    locks, east = rng.random(size) / rng.choice([1e-9, 0.5, 1]), points[:, 0]
    shape = {"locked_in": locks < 0.04, "locked_out": (locks >= 0.04) & (locks < 0.12)}
    if rng.random() < 0.5:
        shape["max_pieces"] = int(rng.integers(2, 5))
    if rng.random() < 0.3:
        shape["min_piece_units"] = int(rng.integers(2, 7))
    if rng.random() < 0.3:
        shape["boundary_penalty"] = float(rng.choice([0.1, 0.5, 3]))
    if rng.random() < 0.15:
        shape["search_area"] = (rng.random(size) < 0.9) | shape["locked_in"]
    if rng.random() < 0.35:
        overlap = rng.choice([0, 0.12])
        sides = {"west": east < 0.5 + overlap, "east": east >= 0.5 - overlap}
        if rng.random() < 0.4:  # scattered enclaves
            sides["enclaves"] = rng.random(size) < 0.1
            sides.update({name: sides[name] & (~sides["enclaves"] | bool(overlap)) for name in ("west", "east")})
        shape["segments"] = {name: np.flatnonzero(units) for name, units in sides.items() if units.any()}
    more = np.random.default_rng([26, seed])
    if more.random() < 0.6:
        shape["connection"] = more.choice(["pieces", "existing", "existing", "islands", "any"])
        shape["existing"] = more.random(size) < more.choice([0, 0.06, 0.12]) + 0.04 * (
            shape["connection"] == "existing"
        )
        if more.random() < 0.4:
            shape.update(areas=more.uniform(0.3, 3, size).round(2), min_piece_area=more.integers(2, 9) + 0.005)
    shape["boxes"] = np.c_[points, points]
    instance = Instance(
        cost[rng.integers(4)], edges, amounts, targets, outline=Outline(perimeters, borders, lengths), **shape
    )
    return with_wildlife_constraints(instance, more, *(more.random(2) < 0.2), points)


def check_cheapest(instance, settings, rng):
    witness, best = cheapest(instance)
    try:
        with auditing(*[witness] * (best is not None)) as audit:
            result = select(instance.problem, settings)
    except NoReserveError:
        assert best is None, f"'no reserve', but one costs {best}"
        return "no reserve", Counter()
    assert best is not None and has_shape(instance, result.core) and not result.warnings, result.warnings
    agrees(result, best)
    return result.status, audit.checks


def extreme_twin(instance, witness, rng):
    """The same problem and its cheapest reserve, in values that span twelve orders of magnitude.

    A plain MILP could not judge it, but none of the changes can alter which reserve is cheapest.
    """
    scale, land = rng.choice([1, 1, 1e-11]), land_of(instance, witness)
    premium = 1e12 * (instance.locked_in & ~instance.existing) * (rng.random() < 0.7)  # every reserve pays it
    cost = (instance.cost + premium + 1e12 * (~land & (rng.random(instance.size) < 0.2))) * scale
    amounts, factors = instance.amounts.toarray(), 10.0 ** rng.integers(-6, 7, len(instance.targets))
    has_traces = np.array([name not in instance.connected for name in instance.species])[:, None]
    amounts = np.where((amounts == 0) & has_traces & (rng.random(amounts.shape) < 0.3), 1e-12, amounts)
    # Town lots that are locked out, and so many that the median unit is one of them.
    lots = instance.size + 1

    def padded(values, value=0):
        return None if values is None else np.r_[values, np.full((lots, *values.shape[1:]), value, values.dtype)]

    outline = replace(instance.outline, perimeters=padded(instance.outline.perimeters))
    twin = replace(
        instance,
        cost=padded(cost, scale),
        amounts=sp.csr_matrix(np.pad(amounts * factors[:, None], ((0, 0), (0, lots)))),
        targets=instance.targets * factors,
        locked_out=padded(instance.locked_out, True),
        areas=padded(instance.areas, 1e-11),
        boundary_penalty=instance.boundary_penalty * scale,
        outline=outline,
        **{name: padded(getattr(instance, name)) for name in ("locked_in", "existing", "search_area", "boxes")},
    )
    return twin, padded(witness)


def check_extreme(instance, settings, rng):
    witness, best = cheapest(instance)
    if best is None or instance.limits:
        return check_cheapest(instance, settings, rng)
    twin, witness = extreme_twin(instance, witness, rng)
    with auditing(witness) as audit:
        result = select(twin.problem, settings)
    known = twin.problem.cost_of(witness)
    slack = claims.allowance(twin, known) + 1e-6 * twin.cost[-1]
    assert has_shape(twin, result.core) and not result.warnings, result.warnings
    assert result.bound <= known + slack and known <= result.cost + slack, (result.bound, known, result.cost)
    return result.status, audit.checks


def agrees(found, best):
    """`found` has a cost and a bound. A proof makes them equal."""
    assert best is not None and found.bound <= best * (1 + 1e-6) + 1e-6 and best <= found.cost * (1 + 1e-6) + 1e-6


def check_evaluate(instance, settings, rng):
    drawn = (rng.random(instance.size) < 0.08) & instance.problem.usable
    drawn[np.argmax(instance.problem.usable)] = True
    found, best = (
        evaluate(instance.problem, drawn, settings, Run()),
        cheapest(instance, kept=instance.locked_in | drawn)[1],
    )
    if found.completed is None:
        assert best is None, f"'impossible', but it can be completed for {best}"
        return "no reserve", Counter()
    agrees(found.completed, best)
    return found.status, Counter()


def check_replacement(instance, settings, rng):
    if (best := cheapest(instance)[1]) is None:
        return check_cheapest(instance, settings, rng)
    found = replacement_costs(instance.problem, replace(settings, time_limit=10), Run())
    for unit in rng.permutation(np.flatnonzero(found.result.selected & ~instance.locked_in))[:2]:
        other = cheapest(instance, limits=[(np.arange(instance.size) == unit, 0)])[1]
        extra = np.inf if other is None else other - best
        assert found.minimum[unit] - 1e-5 * (1 + best) <= extra <= found.maximum[unit] + 1e-5 * (1 + best), (
            unit,
            extra,
        )
    return found.status, Counter()


def check_alternatives(instance, settings, rng):
    if (best := cheapest(instance)[1]) is None:
        return check_cheapest(instance, settings, rng)
    found = find_alternatives(instance.problem, settings, Run(), count=2, within=30, difference=25)
    agrees(found.reserves[0], best)
    own = found.reserves[0].selected & ~instance.locked_in & ~instance.problem.irreplaceable()
    second = (
        cheapest(instance, limits=[(own, int(own.sum()) - max(-(-int(own.sum()) // 4), 1))])[1] if own.any() else None
    )
    if len(found.reserves) == 2:
        agrees(found.reserves[1], second)
    elif found.exhausted:
        assert second is None or second > 1.3 * found.reserves[0].cost * (1 - 1e-6), second
    return found.status, Counter()


def check_curve(instance, settings, rng):
    """The oracle cannot count the pieces that lie on existing reserves, so those are left to enumeration."""
    instance = replace(instance, connection="islands" if instance.connection == "islands" else "pieces")
    if (loosest := cheapest(replace(instance, max_pieces=4))[1]) is None:
        return claims.refused(cost_curve, instance.problem, settings, Run(), 4)[0], Counter()
    curve = cost_curve(instance.problem, settings, Run(), 4)
    first, last = min(curve.reserves), curve.reserves[max(curve.reserves)]
    agrees(curve.reserves[first], cheapest(replace(instance, max_pieces=first))[1])
    assert first - 1 not in curve.impossible or cheapest(replace(instance, max_pieces=first - 1))[1] is None
    assert curve.status != "optimal" or last.cost <= loosest * (1 + 1e-6) + 1e-6, (last.cost, loosest)
    return curve.status, Counter()


def check_targets(instance, settings, rng):
    instance = replace(instance, boundary_penalty=0)
    budget = rng.uniform(0.03, 0.2) * instance.cost.sum() + 0.005
    witness, maximum = best_within(instance, budget)
    try:
        with auditing(*[witness] * (maximum is not None)) as audit:
            found = maximise_coverage(instance.problem, budget, None, settings, Run())
    except NoReserveError:
        assert maximum is None or (not maximum and claims.may_be_empty(instance)), (
            f"'no reserve', but one meets {maximum}"
        )
        return "no reserve", Counter()
    assert has_shape(instance, found.result.core) and found.weight_met <= maximum <= found.weight_bound
    if found.status == "optimal":
        assert np.isclose(found.result.cost, instance.cost @ land_of(instance, witness), rtol=1e-6, atol=1e-6)
    return found.status, audit.checks


def check_shortfall(instance, settings, rng):
    instance = replace(instance, boundary_penalty=0)
    budget = rng.uniform(0.03, 0.2) * instance.cost.sum() + 0.005
    witness, minimum = min_shortfall_within(instance, budget)
    try:
        with auditing(*[witness] * (minimum is not None)) as audit:
            found = minimise_shortfall(instance.problem, budget, None, settings, Run())
    except NoReserveError:
        nothing = (
            minimum is not None and np.isclose(minimum, (instance.targets > 0).sum()) and claims.may_be_empty(instance)
        )
        assert minimum is None or nothing, f"'no reserve', but one falls short by {minimum}"
        return "no reserve", Counter()
    assert has_shape(instance, found.result.core) and found.result.cost <= budget
    assert found.shortfall_bound - 1e-5 <= minimum <= found.shortfall + 1e-5, (found.shortfall, minimum)
    if found.status == "optimal" and np.isclose(instance.problem.shortfalls(witness).sum(), found.shortfall, 0, 1e-13):
        assert found.result.cost <= instance.cost @ land_of(instance, witness) + 1e-6
    return found.status, audit.checks


def check_phases(instance, settings, rng):
    count = int(rng.integers(2, 5))
    try:
        with auditing() as audit:
            found = phase_reserve(instance.problem, count, None, settings, Run())
    except NoReserveError:
        assert cheapest(instance)[1] is None
        return "no reserve", Counter()
    part = replace(
        instance, search_area=found.result.selected, land=instance.problem.usable, boundary_penalty=0, limits=()
    )
    for step, core in zip(found.steps[:-1], found.cores):
        bought = (found.step_of >= 0) & (found.step_of < step.step)
        minimum = min_shortfall_within(part, step.budget * (1 + 1e-9), bought=bought)[1]
        assert (minimum is None) == (step.status == "impossible"), step
        assert minimum is None or (has_shape(part, core) and step.bound - 1e-5 <= minimum <= step.shortfall + 1e-5), (
            step
        )
    return found.status, audit.checks


def check(seed, question=None, limited=False, is_huge=False):
    """How the case ended, and the audit's checks. It raises where the two solvers disagree."""
    instance, rng = mid_sized_instance(seed), np.random.default_rng(seed)
    instance = with_limits(instance, np.random.default_rng([27, seed])) if limited else instance
    way, solver = list(WAYS)[seed % len(WAYS)], ["highs", "automatic"][seed // len(WAYS) % 2]
    settings = Settings(solver=solver, time_limit=60, seed=seed, threads=1 + (way == WITH_A_WORKER))
    with ExitStack() as changes:
        for change in [*WAYS[way], *AS_IF_HUGE * is_huge]:
            changes.enter_context(patch.object(*change))
        try:
            return globals()[f"check_{question or QUESTIONS[seed % len(QUESTIONS)]}"](instance, settings, rng)
        except Undecided:
            return "oracle undecided", Counter()
