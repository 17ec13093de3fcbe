"""Judges a selection against the problem as it was posed. It uses nothing from the methods."""

from __future__ import annotations

from ..arrays import Mask
from .problem import Problem


def faults(problem: Problem, selected: Mask) -> list[str]:
    """The name of every requirement that the selection breaks."""
    units, reserve = problem.units, problem.footprint.reserve(selected)
    locks = {
        "locked in": (units.locked_in & ~reserve).any() or (units.existing & ~selected).any(),
        "not allowed": (reserve & ~problem.usable).any(),
    }
    return [*filter(locks.get, locks), *problem.broken(selected)]
