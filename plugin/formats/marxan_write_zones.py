"""Writes a problem with zones as a project that both versions of Marxan with Zones read in the same way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..core.arrays import Indices, Values, row_sums
from ..core.constraints.boundary import penalty_rate
from ..core.constraints.zones import NEVER, UNZONED, Zoning, zoning_of
from ..core.model.graph import Outline
from ..core.model.problem import Problem
from ..core.model.targets import Targets
from ..core.run import Run
from ..core.tolerances import TINY
from .columns import free_names
from .marxan_write import marxan_name, marxan_tables, project_files, scale_factors, table_text
from .marxan_zones import AMOUNT, CONTACTS_KEY, HEADINGS, LINKS_KEY

FIRST_ID = 2  # of our zones; Marxan's first is the available land, which is our unzoned land
NEVER_FACTOR = 10  # a typical border that is forbidden weighs as much as so many of the dearest unit


def zone_project_files(problem: Problem, ids: Sequence[int], run: Run) -> dict[str, str]:
    zoning, unit_id = zoning_of(problem), np.array(ids)
    features, feature_of = _features(problem.targets, zoning)
    plain = replace(problem.without(Zoning), targets=features)
    factors, order = scale_factors(plain, run), np.argsort(ids)
    tables, settings = marxan_tables(plain, ids, factors)
    zone_ids, names = (
        FIRST_ID + np.arange(len(zoning.zones)),
        free_names(["available", *map(marxan_name, zoning.names)]),
    )
    cost_names, is_overall = [f"cost_{name}" for name in names[1:]], zoning.target_zone == UNZONED
    tables["PUNAME"] = (
        "pu.dat",
        table_text(",".join(["id", *cost_names]), unit_id[order], *zoning.costs(problem)[:, order]),
    )
    totals = row_sums(problem.targets.amounts) + TINY
    shares = np.array([(row_sums(zone.counted) / totals)[is_overall].round(12) for zone in zoning.zones])
    zone, feature = np.indices(shares.shape).reshape(2, -1)
    own = ~is_overall
    targets = problem.targets.required[own] * factors[feature_of[own]]
    first, second = np.triu_indices(len(names))
    weights = zoning.weights[first - 1, second - 1]
    columns: dict[str, Any] = {
        "ZONESNAME": (np.r_[1, zone_ids], names),
        "COSTSNAME": (zone_ids - 1, cost_names),
        "ZONECOSTNAME": (zone_ids, zone_ids - 1, [1] * len(zone_ids)),
        "ZONECONTRIBNAME": (zone + FIRST_ID, feature + 1, shares.ravel()),
        "ZONETARGETNAME": (zoning.target_zone[own] + FIRST_ID, feature_of[own] + 1, targets, [AMOUNT] * len(targets)),
        "ZONEBOUNDCOSTNAME": (first + 1, second + 1, _border_costs(problem, weights, run)),
        **_locks(problem, unit_id),
        LINKS_KEY: (np.r_[1, zone_ids], ["no", *(one.connects for one in zoning.zones)]),
        CONTACTS_KEY: (first + 1, second + 1, ["never" if one == NEVER else one for one in weights.tolist()]),
    }
    for key, values in columns.items():
        if len(values[0]):
            name = key.removesuffix("NAME").removeprefix("RESERVE_").lower()
            tables[key] = f"{name}.dat", table_text(",".join(HEADINGS[key]), *values)
    return project_files(tables, {**settings, "BLM": 1})  # version 2 takes no other, so the weights hold the penalty


def _features(targets: Targets, zoning: Zoning) -> tuple[Targets, Indices]:
    """Marxan's features, and each target's. A zone's target is a new one only if its amounts are in other terms."""
    is_overall, first = zoning.target_zone == UNZONED, dict[str, int]()
    feature_of, rows = np.zeros(len(is_overall), int), list[int]()
    for row, species in enumerate(zoning.species):
        same = first.setdefault(species, row)
        is_new = is_overall[row] or (targets.amounts[same] != targets.amounts[row]).nnz > 0
        feature_of[row] = len(rows) if is_new else feature_of[same]
        rows += [row] * bool(is_new)
    return replace(targets, required=targets.required * is_overall).take(np.array(rows, int)), feature_of


def _border_costs(problem: Problem, weights: Values, run: Run) -> Values:
    outline, is_never = cast(Outline, problem.graph.outline), weights == NEVER
    if not is_never.any() or not outline.lengths.any():
        return penalty_rate(problem) * np.where(is_never, 0, weights)
    run.warn("Marxan cannot forbid a border between two zones, so such a border was given a very high weight instead.")
    high = (
        NEVER_FACTOR * max(zoning_of(problem).costs(problem).max(), 1) / np.median(outline.lengths[outline.lengths > 0])
    )
    return np.where(is_never, high, penalty_rate(problem) * np.where(is_never, 0, weights))


def _locks(problem: Problem, unit_id: Indices) -> dict[str, tuple[Indices, Indices]]:
    """A unit with one zone to go to is locked to it, since version 4 refuses a single row of allowed zones."""
    zoning = zoning_of(problem)
    permitted = np.r_[[~zoning.required(problem)], zoning.permitted(problem)].T
    count, found = permitted.sum(axis=1), dict[str, tuple[Indices, Indices]]()
    for key, units in (("PULOCKNAME", count == 1), ("PUZONENAME", (count > 1) & ~permitted.all(axis=1))):
        unit, zone = np.nonzero(permitted & units[:, None])
        found[key] = unit_id[unit], zone + 1
    return found
