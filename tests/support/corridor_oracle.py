"""The flow oracle for the rules on corridors. It adds an exact model of a rule wherever a solution breaks it."""

from contextlib import ExitStack
from dataclasses import replace
from unittest.mock import patch

import mid_sized  # first, since it loads the plugin

# isort: split
import numpy as np
from connected_reserves.plugin.core.errors import NoReserveError
from connected_reserves.plugin.core.model.audit import auditing
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.select import select
from enumeration import has_shape, long_routes, needless_pinch_points, step_lengths, with_corridor_rules
from flow_oracle import Undecided, flow_model, solved

MAX_ROUNDS = 40


def _route(model, instance, x, a, b, amount, make, barred=-1):
    """A flow from a to b through selected units. Returns its length."""
    balance, length = {a: [amount], b: [-1 * amount]}, []
    for (one, other), step in zip(instance.edges.tolist(), step_lengths(instance).tolist()):
        for tail, head in ((one, other), (other, one)) if barred not in (one, other) else ():
            flow = make()
            model.addConstr(flow <= x[head])
            balance.setdefault(tail, []).append(-1 * flow)
            balance.setdefault(head, []).append(flow)
            length.append(step * flow)
    for terms in balance.values():
        model.addConstr(model.qsum(terms) == 0)
    return model.qsum(length)


def cheapest(instance):
    plain = replace(instance, max_detour=None, no_pinch_points=False)
    model, x, cost, held = flow_model(plain, 3000)
    for amount, target in zip(held, instance.targets.tolist()):
        model.addConstr(amount >= target)
    for _ in range(MAX_ROUNDS):
        model.minimize(cost)
        if (selected := solved(plain, model, x)) is None or has_shape(instance, selected):
            return selected
        for a, b, limit in list(long_routes(instance, selected))[:2]:
            model.addConstr(_route(model, instance, x, a, b, model.addVariable(lb=1, ub=1), model.addBinary) <= limit)
        for unit, *_ in list(needless_pinch_points(instance, selected))[:4]:
            for a, b in _parted_neighbours(instance, selected, unit):
                amount = model.addVariable()
                model.addConstr(amount >= x[a] + x[b] + x[unit] - 2)
                _route(model, instance, x, a, b, amount, model.addVariable, barred=unit)
    raise Undecided


def _parted_neighbours(instance, selected, unit):
    """Two neighbours of the unit that would have it as a needless pinch point, if only they were selected with it."""
    around = [
        other for pair in instance.edges.tolist() if unit in pair for other in pair if other != unit and selected[other]
    ]
    for at, a in enumerate(around):
        for b in around[:at]:
            if any(needless_pinch_points(instance, np.isin(range(instance.size), (a, unit, b)))):
                yield a, b


def check(seed):
    """How the case ended. It raises where the core and the oracle disagree."""
    instance = replace(
        mid_sized.mid_sized_instance(seed, (16, 28)), near=None, connected=frozenset(), boundary_penalty=0
    )
    instance, ways = (
        with_corridor_rules(instance, np.random.default_rng([16, seed])),
        list(mid_sized.WAYS.values())[:-1],
    )
    try:
        best = cheapest(instance)
    except Undecided:
        return "oracle undecided"
    with ExitStack() as changes, auditing(*[best] * (best is not None)):
        for change in ways[seed % len(ways)]:
            changes.enter_context(patch.object(*change))
        try:
            result = select(instance.problem, Settings(solver="highs", time_limit=60, seed=seed, threads=1))
        except NoReserveError:
            assert best is None, "'no reserve', but there is one"
            return "no reserve"
    assert best is not None and has_shape(instance, result.core) and not result.warnings, result.warnings
    mid_sized.agrees(result, instance.cost[best].sum())
    return result.status
