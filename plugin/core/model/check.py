"""Judges a selection against the problem as it was posed. It uses nothing from the methods."""

from __future__ import annotations

from ..arrays import Array
from .problem import Problem


def faults(problem: Problem, selected: Array) -> list[str]:
    """The name of every rule that `selected` breaks."""
    selection, reserve = problem.split(selected), problem.reserve(selected)
    broken = {
        "locked in": (problem.locked_in & ~reserve).any() or (problem.existing & ~selected).any(),
        "not allowed": (reserve & ~problem.usable).any(),
    }
    return [*filter(broken.get, broken), *(type(rule).__name__ for rule in problem.rules if not rule.holds(selection))]
