"""Random problems with zones, and two oracles for them: enumeration, and a flow MILP with a binary for each zone.

Both read a flat description, and share nothing with the core's choices.
"""

import itertools
from contextlib import ExitStack
from dataclasses import dataclass, replace
from unittest.mock import patch

import highspy
import mid_sized  # first, since it loads the plugin

# isort: split
import numpy as np
import scipy.sparse as sp
from connected_reserves.plugin.core.constraints.zones import Zone, Zoning
from connected_reserves.plugin.core.errors import InputError, NoReserveError
from connected_reserves.plugin.core.model.audit import auditing
from connected_reserves.plugin.core.model.graph import Outline
from connected_reserves.plugin.core.model.limit import Bound, Limit
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.budget import maximise_coverage, minimise_shortfall
from connected_reserves.plugin.core.questions.zones import select_zones, spend_on_zones
from connected_reserves.plugin.core.run import Run
from connected_reserves.plugin.core.zones.expansion import Expansion
from enumeration import has_shape, limited_sums, places
from flow_oracle import Undecided
from instances import Instance

QUESTIONS = ("cheapest", "cheapest", "cheapest", "targets", "shortfall")


@dataclass
class Zoned:
    base: Instance
    connects: list
    costs: np.ndarray  # zones by units
    counts: np.ndarray  # zones by targets
    allowed: np.ndarray  # zones by units
    locked: np.ndarray  # each unit's zone, or -1
    weights: np.ndarray

    @property
    def problem(self):
        zones = tuple(
            Zone(
                str(n), self.costs[n], sp.diags(counts) @ self.base.amounts, self.allowed[n], self.locked == n, connects
            )
            for n, (connects, counts) in enumerate(zip(self.connects, self.counts))
        )
        return self.base.problem.with_constraints(
            Zoning(zones, self.weights, np.full(self.counts.shape[1], -1), self.base.species)
        )

    @property
    def reserve_zones(self):
        return [zone for zone, connects in enumerate(self.connects) if connects != "no"]

    def options(self, unit):
        """The zones that a unit may be in, with -1 for none."""
        base, own = self.base, np.flatnonzero(self.allowed[:, unit]).tolist()
        if self.locked[unit] >= 0 or base.existing[unit]:
            return [max(self.locked[unit], 0)]
        if base.locked_in[unit]:
            return [zone for zone in own if zone in self.reserve_zones]
        return [-1] if base.locked_out[unit] else [-1, *own]

    def price(self, zone, unit):
        return 0.0 if zone < 0 or self.base.existing[unit] else float(self.costs[zone, unit])

    def edge_price(self, zone, unit):
        """For the unit's border with the outside of the layer."""
        outline, weight = self.base.outline, self.weights[zone, -1]
        outer = outline.perimeters[unit] - outline.lengths[(outline.pairs == unit).any(axis=1)].sum()
        return float(self.base.boundary_penalty * outer * (zone in self.reserve_zones if weight == np.inf else weight))

    def connected_sets(self):
        """Each set of zones that obeys the connection rule, with the one-zone instance that states that rule."""
        options = [set(self.options(unit)) for unit in range(self.base.size)]
        anchors = np.array([own <= set(self.reserve_zones) for own in options])
        for zones in [self.reserve_zones, *([z] for z, connects in enumerate(self.connects) if connects == "itself")]:
            land = np.array([bool(own & set(zones)) for own in options])
            yield zones, replace(self.base, locked_in=anchors, land=land)

    def sums(self):
        """For each limit in each region: a value by zones and units, and the bounds on their sum."""
        for limit in self.base.limits:
            zones = [int(limit.zone)] if limit.zone else self.reserve_zones
            for values, low, high in limited_sums(replace(self.base, limits=(limit,))):
                values = self.costs * (values > 0) * ~self.base.existing if limit.column == "cost" else values
                yield values * np.isin(range(len(self.connects)), zones)[:, None], low, high


def zoned_instance(seed, size):
    rng = np.random.default_rng([31, seed])
    count, species = int(rng.integers(2, 4)), int(rng.integers(1, 4))
    points, borders = mid_sized.layout(rng, size)
    lengths = 1.0 * rng.integers(1, 4, len(borders))
    outline = Outline(
        np.bincount(borders.ravel(), np.repeat(lengths, 2), size) + rng.integers(0, 3, size), borders, lengths
    )
    amounts = rng.integers(1, 9, (species, size)) * (rng.random((species, size)) < rng.choice([0.4, 0.9]))
    amounts[:, 0] += 1
    targets = amounts.sum(axis=1) * rng.choice([0.15, 0.3]) + 0.003
    counts = rng.choice([0, 0.25, 0.5, 1], (count, species if rng.random() < 0.4 else 1)) * np.ones(species)
    counts[0] = 1
    for zone in np.flatnonzero(rng.random(count) < 0.3):  # a target of its own
        amounts, targets = np.r_[amounts, amounts[:1]], np.r_[targets, 0.4 * targets[0]]
        counts = np.c_[counts, np.arange(count) == zone]
    cost = 1.0 * rng.integers(1, 10, size) if rng.random() < 0.5 else rng.uniform(0.5, 9, size)
    costs = rng.integers(0, 9, (count, size)) * 1.0 if rng.random() < 0.3 else np.outer([1, 0.25, 0.5][:count], cost)
    connects = [str(one) for one in rng.choice(["yes", "itself", "no"], count, p=[0.55, 0.2, 0.25])]
    connects[0] = "yes" if set(connects) == {"no"} else connects[0]
    inside = np.array([*(one != "no" for one in connects), False])
    weights = 1.0 * (inside[:, None] != inside)
    for _ in range(rng.integers(0, 4)):
        one, other = rng.integers(count), rng.integers(count + 1)
        weights[one, other] = weights[other, one] = rng.choice([0, 0.5, 2, np.inf])
    draw = rng.random(size) * size / rng.choice([1e-9, 1, 1.5])
    limits = []
    for zone in rng.choice(["", *map(str, range(count))], rng.choice([0, 0, 1, 2])).tolist():
        column, values = [("units", np.ones(size)), ("cost", cost), ("timber", rng.uniform(0, 5, size))][
            rng.integers(3)
        ]
        side = {"minimum": Bound(15.1, True)} if rng.random() < 0.4 else {"maximum": Bound(60.1, True)}
        regions = {"west": np.flatnonzero(points[:, 0] <= np.median(points[:, 0]))} if rng.random() < 0.3 else {}
        limits.append(
            Limit(
                column,
                values,
                **side,
                regions=regions,
                zone=zone,
                is_field=column == "timber",
                counts_existing=rng.random() < 0.7,
            )
        )
    base = Instance(
        cost,
        borders[rng.random(len(borders)) < rng.choice([0.7, 1, 1, 1])],
        amounts,
        targets,
        locked_in=draw < 0.5,
        locked_out=(draw >= 0.5) & (draw < 1.2),
        existing=(draw >= 1.2) & (draw < 1.8),
        boxes=np.c_[points, points],
        outline=outline,
        connection=str(rng.choice(["pieces", "pieces", "pieces", "pieces", "existing", "islands", "any"])),
        max_pieces=int(rng.choice([1, 1, 2])),
        min_piece_units=int(rng.choice([1, 1, 1, 2, 3])),
        boundary_penalty=float(rng.choice([0, 0, 0.5])),
        limits=tuple(limits),
    )
    allowed = rng.random((count, size)) < rng.choice([0.8, 1, 1])
    allowed[:, base.locked_in] = True
    locked = np.where((draw >= 1.6) & (draw < 2.2), rng.integers(count, size=size), -1)
    return Zoned(base, connects, costs, counts, allowed, locked, weights)


def by_enumeration(zoned, question, budget, only=None):
    """The best plan, the weight that it misses, and its cost; or None."""
    base, units = zoned.base, np.arange(zoned.base.size)
    plans = np.array(list(itertools.product(*map(zoned.options, units))))
    plans = plans if only is None else plans[(plans == only).all(axis=1)]
    numbers = [*range(len(zoned.connects)), -1]
    cost = np.array([[zoned.price(z, u) + zoned.edge_price(z, u) for u in units] for z in numbers])[plans, units].sum(1)
    contacts = zoned.weights[plans[:, base.outline.pairs[:, 0]], plans[:, base.outline.pairs[:, 1]]]
    lawful = np.isfinite(contacts).all(axis=1)
    cost += base.boundary_penalty * np.nan_to_num(contacts, posinf=0) @ base.outline.lengths
    for values, low, high in zoned.sums():
        totals = (values[plans, units] * (plans >= 0)).sum(axis=1)
        lawful &= (totals >= low) & (totals <= high)
    held = sum(counts * ((plans == zone) @ base.amounts.T) for zone, counts in enumerate(zoned.counts))
    lacking = np.maximum(1 - held / base.targets, 0)
    missed = (lacking if question == "shortfall" else lacking > 0).sum(axis=1).round(9)
    lawful &= missed == 0 if question == "cheapest" else cost <= budget
    sets = list(zoned.connected_sets())
    for at in np.flatnonzero(lawful)[np.lexsort((cost[lawful], missed[lawful]))]:
        if all(has_shape(rule, np.isin(plans[at], zones)) for zones, rule in sets):
            return plans[at], missed[at], cost[at]
    return None


def by_flow(zoned, question, budget):
    base, model, zones = zoned.base, highspy.Highs(), [*range(len(zoned.connects)), -1]
    model.silent()
    for option, value in {"threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-7, "mip_max_nodes": 3000}.items():
        model.setOptionValue(option, value)
    x = [{z: model.addIntegral(lb=0, ub=int(z in zoned.options(u))) for z in zones} for u in range(base.size)]
    cost = [(zoned.price(z, u) + zoned.edge_price(z, u)) * own[z] for u, own in enumerate(x) for z in zones]
    for own in x:
        model.addConstr(model.qsum(own.values()) == 1)
    for (a, b), length in zip(base.outline.pairs.tolist(), base.outline.lengths.tolist()):
        if base.boundary_penalty or np.isinf(zoned.weights).any():  # a variable for each pair of zones that may meet
            both = {
                pair: model.addVariable() for pair in itertools.product(zones, zones) if zoned.weights[pair] < np.inf
            }
            for side, unit in enumerate((a, b)):
                for z in zones:
                    model.addConstr(model.qsum(v for pair, v in both.items() if pair[side] == z) - x[unit][z] == 0)
            cost += [float(base.boundary_penalty * length * zoned.weights[pair]) * v for pair, v in both.items()]

    def total(values):
        return model.qsum(float(values[z, u]) * own[z] for u, own in enumerate(x) for z in zones[:-1])

    for values, low, high in zoned.sums():
        model.addConstr(total(values) >= low)
        model.addConstr(total(values) <= min(high, values.sum()))
    for members, rule in zoned.connected_sets():
        _require_connection(model, rule, [model.qsum(own[z] for z in members) for own in x])
    make = model.addVariable if question == "shortfall" else model.addIntegral
    missed = [make(lb=0, ub=int(question != "cheapest")) for _ in base.targets]
    for amounts, counts, target, share in zip(base.amounts.toarray(), zoned.counts.T, base.targets.tolist(), missed):
        model.addConstr(total(np.outer(counts, amounts)) + target * share >= target)
    if question != "cheapest":
        model.addConstr(model.qsum(cost) <= budget)
    model.minimize(model.qsum(cost if question == "cheapest" else missed))
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise Undecided
    plan = np.array([next(z for z in zones if model.val(own[z]) > 0.5) for own in x])
    value = model.getObjectiveValue()
    return (plan, 0, value) if question == "cheapest" else (plan, value, None)


def _require_connection(model, rule, inside):
    """A few roots send out flow, and every unit that is inside takes in 1."""
    size = rule.size
    is_root = [model.addIntegral(lb=0, ub=int(rule.locked_in[u] or rule.connection != "existing")) for u in range(size)]
    for place in places(rule, range(size)) if rule.connection in ("pieces", "islands") else ():
        model.addConstr(model.qsum(is_root[unit] for unit in place) <= rule.max_pieces)
    balance = [model.addVariable() for _ in range(size)]
    for unit, supply in enumerate(balance):
        model.addConstr(is_root[unit] <= inside[unit])
        model.addConstr(supply <= size * is_root[unit])
        model.addConstr(supply >= float(rule.min_piece_units * (not rule.existing[unit])) * is_root[unit])
    for a, b in rule.edges.tolist():
        there, back = model.addVariable(), model.addVariable()
        for end in (a, b):
            model.addConstr(there + back <= size * inside[end])
        balance[a], balance[b] = balance[a] + back - there, balance[b] + there - back
    for unit in range(size):
        model.addConstr(balance[unit] == inside[unit])


def check(seed, oracle):
    """How the case ended. It raises where the core and the oracle disagree."""
    size = 5 + seed % 3 if oracle is by_enumeration else 14 + seed % 11
    zoned, question = zoned_instance(seed, size), QUESTIONS[seed % len(QUESTIONS)]
    if question != "cheapest":
        zoned = replace(zoned, base=replace(zoned.base, boundary_penalty=0))
    budget, ways = 0.12 * zoned.base.cost.sum() + 0.007, list(mid_sized.WAYS.values())[:-1]
    settings = Settings(solver=["highs", "automatic"][seed // 7 % 2], time_limit=60, seed=seed, threads=1)
    try:
        best = oracle(zoned, question, budget)
    except Undecided:
        return "oracle undecided"
    with ExitStack() as changes:
        for change in ways[seed // 5 % len(ways)]:
            changes.enter_context(patch.object(*change))
        if best is not None:
            changes.enter_context(auditing(Expansion(zoned.problem).selection(best[0])))
        try:
            if question == "cheapest":
                found = result = select_zones(zoned.problem, settings, Run())
            else:
                spend = minimise_shortfall if question == "shortfall" else maximise_coverage
                result = (found := spend_on_zones(spend, zoned.problem, budget, None, settings, Run())).result
        except (NoReserveError, InputError):
            is_useless = best is not None and question != "cheapest" and np.isclose(best[1], len(zoned.base.targets))
            assert best is None or is_useless, f"'no plan', but there is {best}"
            return "no plan"
    assert best is not None and found.status == "optimal" and not result.warnings, (best, result.warnings)
    missed = found.shortfall if question == "shortfall" else result.species_count - result.species_met
    assert np.isclose(missed, best[1], atol=1e-5) and (best[2] is None or np.isclose(result.cost, best[2])), (
        result.cost,
        best,
    )
    return found.status
