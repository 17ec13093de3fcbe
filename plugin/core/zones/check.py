"""Judges a zoned plan against the problem as it was posed. It knows nothing of choices, or of the methods."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Indices, Mask, row_sums
from ..constraints.boundary import penalty_rate
from ..constraints.connectivity import connection_of
from ..constraints.detour import Detour
from ..constraints.limits import limits_of
from ..constraints.min_size import MinSize
from ..constraints.no_pinch_points import NoPinchPoints
from ..constraints.zones import NEVER, UNZONED, zoning_of
from ..model.problem import Constraint, Problem, WeighsCost
from ..model.targets import Targets
from ..tolerances import SLACK, TARGET_TOLERANCE


def plan_faults(problem: Problem, plan: Indices) -> list[str]:
    """The name of every requirement that the plan breaks."""
    zoning, outline, zoned = zoning_of(problem), problem.graph.outline, np.flatnonzero(plan != UNZONED)
    permitted = zoning.permitted(problem)
    sides = np.zeros((0, 2), int) if outline is None else plan[outline.pairs[outline.lengths > 0]]
    found = {
        "not allowed": not permitted[plan[zoned], zoned].all(),
        "locked in": (zoning.required(problem) & (plan == UNZONED)).any(),
        "targets": not problem.targets.are_met_by(row_sums(zoning.counted(plan))).all(),
        "forbidden contact": (zoning.weights[sides[:, 0], sides[:, 1]] == NEVER).any(),
    }
    for limit in limits_of(problem):
        totals, (low, high) = row_sums(zoning.counted_by(problem, limit, plan)), limit.asked()
        room = 2 * (TARGET_TOLERANCE + SLACK)
        found[limit.subject()] = ((totals < low * (1 - room)) | (totals > high * (1 + room))).any()
    plain = zoning.reserve_problem(problem)
    found["connection"] = not _has_shape(plain, zoning.in_reserve(plan), plain.usable, Detour, NoPinchPoints)
    for number, zone in enumerate(zoning.zones):
        if zone.connects == "itself":
            found[f"connection of {zone.name}"] = not _has_shape(plain, plan == number, permitted[number])
    return list(filter(found.get, found))


def _has_shape(problem: Problem, units: Mask, usable: Mask, *more: type[Constraint]) -> bool:
    others = (one for one in problem.constraints if isinstance(one, (MinSize, *more)))
    rules = (replace(connection_of(problem), islands=usable), *others)
    nothing = Targets([], problem.targets.amounts[:0], np.zeros(0))
    return not any(replace(problem, targets=nothing, constraints=rules).broken(units))


def plan_cost(problem: Problem, plan: Indices) -> float:
    """The objective: the cost of the land as any preference weighs it, plus the weighted borders."""
    zoning, outline, weighing = zoning_of(problem), problem.graph.outline, problem.constraint(WeighsCost)
    cost = float((zoning.unit_costs(problem, plan) * (1 if weighing is None else weighing.factors)).sum())
    if outline is None or not (rate := penalty_rate(problem)):
        return cost
    inner, outer = zoning.weights[plan[outline.pairs[:, 0]], plan[outline.pairs[:, 1]]], zoning.weights[plan, UNZONED]
    outer = np.where(outer == NEVER, zoning.in_reserve(plan), outer)  # the layer's edge forbids nothing
    return cost + rate * float(np.where(inner == NEVER, 0, inner) @ outline.lengths + outer @ outline.exposed())
