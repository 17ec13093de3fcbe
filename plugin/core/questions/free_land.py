"""Finds the land that costs nothing and that some cheapest reserve takes, so that a solve can treat it as locked in.

That holds only where adding land to a piece breaks no constraint and adds no penalty. A reserve that has one unit of a
linked group of free units can then have the whole group. So a group is sure if it holds a locked-in unit, if pieces do
not matter, or if the targets alone would cost more without it than a known reserve does.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Indices, Mask, Values, grouping, shares_of
from ..model.handler import RejectsPieces
from ..model.problem import Problem
from ..model.space import ANY
from ..tolerances import NEGLIGIBLE


def gains_from_more_land(problem: Problem) -> bool:
    """Whether a valid reserve stays valid when land is added to a piece. In overlapping segments it could start one."""
    overlap = np.bincount(np.concatenate(list(problem.segments.values()))).max(initial=0) > 1
    return not overlap and all(handler.holds_with_more_land for handler in problem.handlers)


def sure_free_land(problem: Problem, known_cost: float, heartbeat: Callable[[], None]) -> Mask:
    """`known_cost` is that of a valid reserve."""
    free = (problem.cost == 0) & problem.allowed
    if not gains_from_more_land(problem):
        return np.zeros(problem.size, bool)
    if problem.max_pieces == ANY and not problem.handlers_with(RejectsPieces):
        return free
    groups, group = problem.split(free), np.full(problem.size, -1)
    group[groups.members] = groups.piece
    is_sure = groups.totals(problem.units.locked_in) > 0
    if not is_sure.all():
        is_sure |= _cost_without(problem, group, len(is_sure), heartbeat) > known_cost * (1 + NEGLIGIBLE)
    return np.append(is_sure, False)[group]


def _cost_without(problem: Problem, group: Indices, count: int, heartbeat: Callable[[], None]) -> Values:
    """For each group, a lower bound on a reserve without it: the dearest target, if units could be bought in part."""
    shares, paid = shares_of(problem.supply, problem.targets.wanted), problem.allowed & (group < 0)
    by_group, bounds = (shares @ grouping(group, count)).tocsr(), np.zeros(count)
    for target in range(shares.shape[0]):
        heartbeat()
        held = by_group[target].toarray().ravel()
        lack = 1 - NEGLIGIBLE - (held.sum() - held)
        if (lack > 0).any():
            entries = slice(*shares.indptr[target : target + 2])
            units, values = shares.indices[entries], shares.data[entries]
            costs, values = problem.cost[units[paid[units]]], values[paid[units]]
            order = np.argsort(costs / values)
            bought, spent = (np.r_[0, np.cumsum(each[order])] for each in (values, costs))
            bounds = np.maximum(bounds, np.interp(lack, bought, spent, right=np.inf))
    return bounds
