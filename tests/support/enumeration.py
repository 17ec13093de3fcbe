"""Small random problems, and their optima by trying every selection. Shares no logic with the core."""

import itertools
import os
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from connected_reserves.plugin.core.model.graph import Outline
from connected_reserves.plugin.core.model.limit import Bound, Limit
from connected_reserves.plugin.prepare.sample import make_sample
from connected_reserves.plugin.request.targets import TargetRule
from instances import Instance
from scipy.spatial import Delaunay


def some(seeds, percent=40):
    """The first of them, which keeps the suite short. The long run takes all."""
    return seeds if os.environ.get("ALL_SEEDS") else seeds[: -(-len(seeds) * percent // 100)]


def random_instance(seed, size=None, **shape):
    """An irregular planar layer, with islands, locks, free units and uneven amounts now and then."""
    rng = np.random.default_rng(seed)
    size = size or int(rng.integers(5, 13))
    points = rng.random((size, 2))
    triangles = Delaunay(points).simplices
    edges = np.unique(np.sort(np.r_[triangles[:, :2], triangles[:, 1:], triangles[:, ::2]], axis=1), axis=0)
    edges = edges[rng.random(len(edges)) < rng.choice([0.45, 0.6, 0.8])]
    cost = [
        np.ones(size),
        rng.integers(0, 6, size).astype(float),
        rng.uniform(0.5, 9, size),
        np.round(10 ** rng.uniform(0, 9, size)),
    ][seed % 4]
    species = int(rng.integers(1, 7))
    amounts = (rng.random((species, size)) < rng.uniform(0.15, 0.5)).astype(float)
    amounts[np.arange(species), rng.integers(size, size=species)] = 1
    if seed % 3 == 0:
        targets = np.minimum(rng.integers(1, 4, species), amounts.sum(axis=1))
    else:
        amounts *= rng.uniform(0.1, 5, amounts.shape) if seed % 3 == 1 else 10 ** rng.uniform(-9, 9, amounts.shape)
        targets = amounts.sum(axis=1) * rng.uniform(0.1, 0.7, species)
    locks = rng.random(size) / rng.choice([1e-9, 1, 2])
    lengths = rng.integers(1, 4, len(edges)).astype(float)
    perimeters = np.bincount(edges.ravel(), np.repeat(lengths, 2), size) + rng.integers(0, 3, size)
    return Instance(
        cost,
        edges,
        amounts,
        targets,
        locked_in=locks < 0.07,
        locked_out=(locks >= 0.07) & (locks < 0.13),
        outline=Outline(perimeters, edges, lengths),
        boxes=np.c_[points, points + rng.uniform(0.01, 0.2, (size, 2))],
        **shape,
    )


def pieces(units, edges):
    groups = [{unit} for unit in units]
    for a, b in edges:
        if a in units and b in units:
            first, second = (next(group for group in groups if end in group) for end in (a, b))
            if first is not second:
                groups.remove(second)
                first |= second
    return groups


def members(mask):
    return set(np.flatnonzero(mask).tolist())


def usable(instance):
    units = set(range(instance.size)) - members(instance.locked_out)
    if instance.search_area is not None:
        units &= members(instance.search_area) | members(instance.existing)
    return units & set(np.concatenate(list(instance.segments.values())).tolist()) if instance.segments else units


def footprints(instance):
    """For each unit, what the reserve takes if that unit is core."""
    taken = [{unit} for unit in range(instance.size)]
    for pair in [] if instance.near is None else instance.near.tolist():
        for unit in pair:
            taken[unit] |= set() if instance.existing[unit] else set(pair)
    return taken


def land_of(instance, selections):
    """For one selection, or a row for each."""
    return selections @ np.array([[unit in taken for unit in range(instance.size)] for taken in footprints(instance)])


def habitat_edges(instance, name):
    return instance.own_edges.get(name, instance.edges).tolist()


def places(instance, segment):
    """The parts of a segment, in each of which the pieces are counted."""
    if instance.connection != "islands":
        return [set(segment)]
    return pieces(
        (usable(instance) if instance.land is None else members(instance.land)) & set(segment), instance.edges.tolist()
    )


def has_shape(instance, selected):
    edges, existing = instance.edges.tolist(), members(instance.existing)
    for segment in [units.tolist() for units in instance.segments.values()] or [range(instance.size)]:
        found = pieces(members(selected) & set(segment), edges)
        if instance.connection in ("pieces", "islands"):
            if any(sum(piece <= place for piece in found) > instance.max_pieces for place in places(instance, segment)):
                return False
        elif instance.connection == "existing" and not all(piece & members(instance.locked_in) for piece in found):
            return False
        for piece in (piece for piece in found if not piece & existing):
            area = instance.areas[list(piece)].sum() if instance.min_piece_area else 0
            if len(piece) < instance.min_piece_units or area < instance.min_piece_area * (1 - 1e-9):
                return False
    return not any(long_routes(instance, selected)) and not any(needless_pinch_points(instance, selected))


def whole_map(instance):
    return usable(instance) if instance.land is None else members(instance.land)


def step_lengths(instance):
    """The length of each edge, which is 0 between two locked-in units."""
    (a, b), points = instance.edges.T, instance.boxes[:, :2]
    lengths = np.hypot(*(points[a] - points[b]).T) * (instance.resistance[a] + instance.resistance[b]) / 2
    return lengths * ~(instance.locked_in[a] & instance.locked_in[b])


def distances_among(instance, units):
    """By Floyd and Warshall."""
    found = np.where(np.identity(instance.size), 0, np.inf)
    for (a, b), length in zip(instance.edges.tolist(), step_lengths(instance)):
        found[a, b] = found[b, a] = length if a in units and b in units else np.inf
    for unit in units:
        found = np.minimum(found, found[:, [unit]] + found[unit])
    return found


def long_routes(instance, selected):
    """Each two locked-in units whose route in the reserve is too long, with the limit on it."""
    if instance.max_detour is not None:
        limits = distances_among(instance, whole_map(instance)) * (1 + instance.max_detour / 100) * (1 + 1e-9)
        inside, every = (
            distances_among(instance, members(land_of(instance, selected))),
            sorted(members(instance.locked_in)),
        )
        for a, b in itertools.combinations(every, 2) if instance.drawn_pairs is None else instance.drawn_pairs.tolist():
            if inside[a, b] > limits[a, b]:
                yield a, b, limits[a, b]


def needless_pinch_points(instance, selected):
    """Each new unit whose loss parts two others, which it does not part on the whole map; with those two."""
    if instance.no_pinch_points:
        edges, land = instance.edges.tolist(), whole_map(instance)
        land = {unit for unit, taken in enumerate(footprints(instance)) if taken <= land}
        for piece in pieces(members(selected), edges):
            for unit in piece - members(instance.existing):
                parts = [min(part) for part in pieces(piece - {unit}, edges)]
                groups = pieces(land - {unit}, edges) if len(parts) > 1 else []
                yield from (
                    (unit, a, b) for a, b in itertools.combinations(parts, 2) if any({a, b} <= g for g in groups)
                )


def with_corridor_rules(instance, rng):
    """A maximum detour, no pinch points, or both; with more edges and areas, so that they have something to decide."""
    size, kind = instance.size, rng.integers(3)
    changes = {"no_pinch_points": kind > 0, "resistance": rng.choice([1.0, 1, 3], size)}
    if rng.random() < 0.7:
        triangles = Delaunay(instance.boxes[:, :2], qhull_options="QJ").simplices
        more = np.sort(np.r_[triangles[:, :2], triangles[:, 1:], triangles[:, ::2]], axis=1)
        changes["edges"] = np.unique(np.r_[instance.edges, more[rng.random(len(more)) < 0.4]], axis=0)
    if kind != 1:
        parks = rng.choice(sorted(usable(instance)), 3)
        changes[str(rng.choice(["existing", "existing", "locked_in"]))] = instance.existing | np.isin(
            range(size), parks
        )
        changes.update(
            max_detour=float(rng.choice([0, 10, 40, 100])), drawn_pairs=parks[None, :2] if rng.random() < 0.25 else None
        )
    return replace(instance, **changes)


def limited_sums(instance):
    """For each limit in each of its regions: the value of each unit, and the minimum and maximum for their sum."""
    for limit in instance.limits:
        for units in list(limit.regions.values()) or [np.arange(instance.size)]:
            values = limit.values * np.isin(np.arange(instance.size), units)
            low, high = (
                usual if bound is None else bound.value * (values.sum() / 100 if bound.is_percent else 1)
                for bound, usual in ((limit.minimum, 0), (limit.maximum, np.inf))
            )
            yield values * (limit.counts_existing | ~instance.existing), low, high


def with_limits(instance, rng, needs_a_maximum=False):
    """One to three limits of any kind, which often bind and sometimes conflict."""
    size, east, limits = instance.size, instance.boxes[:, 0], []
    for number in range(rng.integers(1, 4)):
        columns = [np.ones(size), 1.0 * rng.integers(0, 6, size), rng.uniform(0.2, 9, size) * (rng.random(size) < 0.7)]
        values, halves = columns[rng.integers(3)], {"w": np.flatnonzero(east < 0.5), "e": np.flatnonzero(east >= 0.5)}
        regions = [{}, {}, halves, {"e": halves["e"]}][rng.integers(4)]
        regions = {name: units for name, units in regions.items() if len(units)}
        low, high = Bound(rng.choice([9.87, 24.3, 43.21]), True), Bound(rng.choice([24.9, 45.6, 67.8, 81.2]), True)
        if rng.random() < 0.3:  # an amount, which a sum of whole numbers can equal
            low, high = (Bound(float(np.ceil(values.sum() * share / max(len(regions), 1)))) for share in (0.25, 0.6))
        kind = 1 if needs_a_maximum and not number else rng.integers(3)
        bounds = [
            (low if low.value else Bound(1.0), None),
            (None, high),
            (low if low.value < high.value else None, high),
        ][kind]
        limits.append(Limit(f"v{number}", values, *bounds, "half", regions, rng.random() < 0.7, number + 2, True))
    return replace(instance, limits=tuple(limits))


def lawful_selections(instance):
    """Every selection, or core, that obeys the locks and the area, cheapest first; with costs and the targets met."""
    every, costs, held = selections_and_holdings(instance)
    return every, costs, held >= instance.targets * (1 - 1e-9)


def selections_and_holdings(instance):
    every = (np.arange(2**instance.size)[:, None] >> np.arange(instance.size) & 1).astype(bool)
    banned, land = [unit not in usable(instance) for unit in range(instance.size)], land_of(instance, every)
    lawful = (
        land[:, instance.locked_in].all(axis=1) & every[:, instance.existing].all(axis=1) & ~land[:, banned].any(axis=1)
    )
    for values, low, high in limited_sums(instance):
        lawful &= (land @ values >= low * (1 - 1e-12)) & (land @ values <= high * (1 + 1e-12))
    every, land = every[lawful], land[lawful]
    costs = land @ instance.cost
    if instance.boundary_penalty:
        outline = instance.outline
        inner = (every[:, outline.pairs[:, 0]] & every[:, outline.pairs[:, 1]]) @ outline.lengths
        costs = costs + instance.boundary_penalty * (every @ outline.perimeters - 2 * inner)
    order = np.argsort(costs, kind="stable")
    counted, amounts = (land if instance.targets_in == "reserve" else every)[order], instance.amounts.toarray()
    held = counted @ amounts.T
    for species, name in enumerate(instance.species):
        if name in instance.connected:
            kinds, which = np.unique(counted & (amounts[species] > 0), axis=0, return_inverse=True)
            patches = (pieces(members(kind), habitat_edges(instance, name)) for kind in kinds)
            largest = [max((amounts[species, list(patch)].sum() for patch in own), default=0) for own in patches]
            held[:, species] = np.array(largest)[which.ravel()]
    return every[order], costs[order], held


def reserves(instance, connected=True):
    """Every valid reserve and its cost, cheapest first."""
    every, costs, met = lawful_selections(instance if connected else replace(instance, near=None, connected=()))
    for selected, cost in zip(every[met.all(axis=1)], costs[met.all(axis=1)]):
        if not connected or has_shape(instance, selected):
            yield selected, cost


def optimum(instance, connected=True):
    return next((cost for _, cost in reserves(instance, connected)), None)


def shortfalls(instance, weights, budget):
    """Every selection within the budget that obeys the locks, with its shortfall and cost. The least short first."""
    every, costs, held = selections_and_holdings(instance)
    short = np.maximum(1 - held / np.maximum(instance.targets, 1e-300), 0) @ (weights * (instance.targets > 0))
    affordable = np.flatnonzero(costs <= budget * (1 + 1e-12))
    return ((every[at], short[at], costs[at]) for at in affordable[np.argsort(short[affordable], kind="stable")])


def sample_instance(units, species, seed=1, **shape):
    """The synthetic sample, with two occurrences of each species wanted."""
    sample = make_sample(units, species, seed)
    amounts, targets = TargetRule().apply(sample.species, sample.amounts)
    return Instance(sample.cost, sample.edges, amounts, targets, **shape)


def shaped(seed, shape):
    instance, rng = random_instance(seed), np.random.default_rng(seed)
    x, more = instance.boxes[:, 0], np.random.default_rng([1, seed])
    existing, areas = more.random(instance.size) < 0.2, more.choice([0.5, 1, 1, 2.5, more.random()], instance.size)
    min_area = {"areas": areas, "min_piece_area": more.choice([1, 2, 3.5])}
    sparse = instance.edges[more.random(len(instance.edges)) < 0.7]
    halves = {"west": np.flatnonzero(x < 0.6), "east": np.flatnonzero(x > 0.45)}
    extras = [{}, {}, min_area, {"min_piece_units": 3}, {"segments": halves}, {"boundary_penalty": 1}]
    extra = extras[more.integers(len(extras))]
    changes = {
        "one piece": {},
        "pieces": {"max_pieces": int(rng.integers(2, 4))},
        "minimum size": {"max_pieces": int(rng.integers(1, 4)), "min_piece_units": int(rng.integers(2, 5))},
        "search area": {"search_area": (rng.random(instance.size) < 0.85) | instance.locked_in},
        "segments": {"segments": {"west": np.flatnonzero(x < 0.5), "east": np.flatnonzero(x >= 0.5)}},
        "overlapping segments": {
            "segments": {"a": np.flatnonzero(x < 0.6), "b": np.flatnonzero(x > 0.35), "c": np.flatnonzero(x > 0.55)},
            "max_pieces": int(rng.integers(1, 3)),
            "min_piece_units": int(rng.integers(1, 3)),
        },
        "boundary penalty": {"boundary_penalty": rng.choice([0.3, 1, 5]), "max_pieces": int(rng.integers(1, 3))},
        "existing reserves": {"existing": existing, "max_pieces": int(more.integers(1, 4)), **extra},
        "on existing": {"connection": "existing", "existing": existing, **extra},
        "each island": {"connection": "islands", "edges": sparse, "max_pieces": int(more.integers(1, 3)), **extra},
        "any number": {"connection": "any", "existing": existing * (seed % 3 == 0), **extra},
        "minimum area": {"connection": "any", "existing": existing * (seed % 3 == 0), **extra, **min_area},
    }
    if shape in changes:
        return replace(instance, **changes[shape])
    other = changes[SHAPES[more.integers(len(changes))]] if seed % 5 else {}
    return with_wildlife_constraints(
        replace(instance, **other), more, "buffer" in shape, "species" in shape, instance.boxes[:, :2]
    )


def with_wildlife_constraints(instance, rng, buffer, species, points):
    """A buffer; or some connected species, with ranges wide enough for that, and some with their own edges."""
    apart = np.linalg.norm(points[:, None] - points, axis=2) * np.sqrt(instance.size)

    def within(distance):
        return np.argwhere(np.triu(apart < distance, 1))

    if buffer:
        near = within(rng.uniform(0.6, 1.3)) if rng.random() < 0.6 else instance.edges
        counts = rng.choice(["reserve", "reserve", "core"])
        locked_out = instance.locked_out & (rng.random(instance.size) < 0.4)
        instance = replace(instance, near=near, targets_in=counts, boundary_penalty=0, locked_out=locked_out)
    if species:
        amounts, names = instance.amounts.toarray(), instance.species[: rng.integers(1, 4)]
        for row in amounts[: len(names)]:
            more = (row == 0) & (rng.random(instance.size) < 0.45)
            row[more] = rng.choice(row[row > 0], more.sum())
        own = {name: within(rng.uniform(1, 2)) for name in names if rng.random() < 0.3}
        instance = replace(instance, amounts=sp.csr_matrix(amounts), connected=frozenset(names), own_edges=own)
    return instance


SHAPES = ["one piece", "pieces", "minimum size", "search area", "segments", "overlapping segments", "boundary penalty"]
SHAPES += ["existing reserves", "on existing", "each island", "any number", "minimum area"]
SHAPES += ["buffer", "connected species", "buffer and species"]
