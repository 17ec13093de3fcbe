"""A second oracle, for layers too large to enumerate: a plain single-commodity flow MILP.

It shares no logic with the core: no tree, no cuts, no reductions, and its own way of writing a model.
"""

from dataclasses import replace

import highspy
import numpy as np
from connected_reserves.plugin.core.model.limit import Bound, Limit
from enumeration import footprints, habitat_edges, has_shape, limited_sums, places, usable


class Undecided(Exception):
    """The oracle reached its limit of nodes."""


def flow_model(instance, nodes, bought=None, limits=()):
    model = highspy.Highs()
    model.silent()
    for option, value in {"threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-7, "mip_max_nodes": nodes}.items():
        model.setOptionValue(option, value)
    segments = [units.tolist() for units in instance.segments.values()] or [list(range(instance.size))]
    allowed, kept = usable(instance), instance.locked_in if bought is None else bought
    land = x = [model.addIntegral(lb=int(kept[u]), ub=int(u in allowed)) for u in range(instance.size)]
    if instance.near is not None:
        x = [model.addIntegral(lb=int(instance.existing[unit]), ub=1) for unit in range(instance.size)]
        taken = footprints(instance)
        for unit in range(instance.size):
            takers = [x[other] for other in range(instance.size) if unit in taken[other]]
            model.addConstr(land[unit] <= model.qsum(takers))
            for taker in takers:
                model.addConstr(land[unit] >= taker)

    for values, low, high in limited_sums(instance):
        total = model.qsum(value * chosen for value, chosen in zip(values.tolist(), land))
        model.addConstr(total >= low)
        model.addConstr(total <= min(high, values.sum()))
    for units, maximum in limits:
        model.addConstr(model.qsum(land[unit] for unit in np.flatnonzero(units)) <= maximum)

    # In each segment a few roots send out flow, and every selected unit takes in its size. One flow for each measure.
    measures = [(np.ones(instance.size), instance.min_piece_units)]
    measures += [(instance.areas, instance.min_piece_area * (1 - 1e-9))] * bool(instance.min_piece_area)
    for segment in filter(None, segments):
        may_root = instance.locked_in | (instance.connection != "existing")
        is_root = {unit: model.addIntegral(lb=0, ub=int(may_root[unit])) for unit in segment}
        for place in places(instance, segment) if instance.connection in ("pieces", "islands") else ():
            model.addConstr(model.qsum(is_root[unit] for unit in place) <= instance.max_pieces)
        for sizes, minimum in measures:
            maximum, balance = float(sizes[segment].sum()), dict.fromkeys(segment, 0)
            for a, b in instance.edges.tolist():
                if a in balance and b in balance:
                    there, back = model.addVariable(), model.addVariable()
                    for end in (a, b):
                        model.addConstr(there + back <= maximum * x[end])
                    balance[a], balance[b] = balance[a] + back - there, balance[b] + there - back
            for unit in segment:
                supply = model.addVariable()
                model.addConstr(is_root[unit] <= x[unit])
                model.addConstr(supply <= maximum * is_root[unit])
                model.addConstr(supply >= float(minimum * (not instance.existing[unit])) * is_root[unit])
                model.addConstr(supply + balance[unit] == float(sizes[unit]) * x[unit])

    cost = model.qsum(price * chosen for price, chosen in zip(instance.cost.tolist(), land))
    if instance.boundary_penalty:
        outline, outer = instance.outline, instance.outline.perimeters.copy()
        for (a, b), length in zip(outline.pairs.tolist(), outline.lengths.tolist()):
            outer[[a, b]] -= length
            exposed = model.addVariable()
            model.addConstr(exposed >= x[a] - x[b])
            model.addConstr(exposed >= x[b] - x[a])
            cost = cost + float(instance.boundary_penalty * length) * exposed
        cost = cost + model.qsum(float(instance.boundary_penalty * length) * chosen for length, chosen in zip(outer, x))
    held = []
    for name, row in zip(instance.species, instance.amounts.toarray().tolist()):
        counted = land if instance.targets_in == "reserve" else x
        if name in instance.connected:
            held.append(patch_amount(model, counted, row, habitat_edges(instance, name)))
        else:
            held.append(model.qsum(amount * chosen for amount, chosen in zip(row, counted)))
    return model, x, cost, held


def patch_amount(model, counted, amounts, edges):
    """What can flow to one sink, from and through the counted units that hold the species."""
    maximum, holders = sum(amounts), [unit for unit, amount in enumerate(amounts) if amount]
    given, is_sink = ({unit: make() for unit in holders} for make in (model.addVariable, model.addBinary))
    left = dict(given)
    for a, b in edges:
        if a in left and b in left:
            there, back = model.addVariable(), model.addVariable()
            for end in (a, b):
                model.addConstr(there + back <= maximum * counted[end])
            left[a], left[b] = left[a] + back - there, left[b] + there - back
    model.addConstr(model.qsum(is_sink.values()) <= 1)
    for unit in holders:
        model.addConstr(given[unit] <= amounts[unit] * counted[unit])
        model.addConstr(left[unit] <= maximum * is_sink[unit])
    return model.qsum(given.values())


def solved(instance, model, x):
    status = model.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise Undecided
    selected = np.array(model.vals(x)) > 0.5
    assert has_shape(instance, selected)
    return selected


def cheapest(instance, nodes=20_000, kept=None, limits=()):
    """The cheapest reserve and its cost; or None, twice.

    The `kept` units take the place of the locked-in ones, which may still be roots. Each of the `limits` is some units,
    and how many of them the reserve may hold.
    """
    model, x, cost, held = flow_model(instance, nodes, kept, limits)
    for amount, target in zip(held, instance.targets.tolist()):
        model.addConstr(amount >= target)
    model.minimize(cost)
    selected = solved(instance, model, x)
    if selected is None:
        return None, None
    # Priced afresh, since HiGHS can leave slack in the variables for the border.
    for chosen, value in zip(x, selected.tolist()):
        model.addConstr(chosen == int(value))
    model.setOptionValue("presolve", "off")
    model.minimize(cost)
    return selected, model.getObjectiveValue()


def best_within(instance, budget, nodes=20_000):
    """Of the reserves within the budget that meet the most targets, the cheapest; and how many it meets."""
    model, x, cost, held = flow_model(instance, nodes)
    met = [model.addBinary() for _ in held]
    for amount, target, is_met in zip(held, instance.targets.tolist(), met):
        model.addConstr(amount >= target * is_met)
    model.addConstr(cost <= budget)
    model.minimize(cost - 2 * (budget + 1) * model.qsum(met))
    selected = solved(instance, model, x)
    return selected, None if selected is None else round(sum(model.vals(met)))


def min_shortfall_within(instance, budget, nodes=20_000, bought=None):
    """A reserve within the budget that falls least short of the targets, and its shortfall; or None, twice.

    With `bought`, those units take the place of the locked-in ones, which may still be roots.
    """
    model, x, cost, held = flow_model(instance, nodes, bought)
    short = [model.addVariable() for _ in held]
    for amount, target, share in zip(held, instance.targets.tolist(), short):
        model.addConstr(amount + target * share >= target)
    model.addConstr(cost <= budget)
    model.minimize(model.qsum(short))
    selected = solved(instance, model, x)
    return selected, None if selected is None else model.getObjectiveValue()


def shortest_border(instance, budget, nodes=20_000):
    """The shortest outer border of any reserve that costs at most this much."""
    price = Limit("cost", instance.cost, maximum=Bound(budget))
    return cheapest(
        replace(instance, cost=0 * instance.cost, boundary_penalty=1, limits=(*instance.limits, price)), nodes
    )[1]
