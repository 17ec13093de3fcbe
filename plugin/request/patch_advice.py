"""For a connected species whose habitat is too broken, the crossing distance that would join enough of it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Indices, sums_by
from ..core.feasibility.islands import Islands
from ..core.geometry.crossings import bridges
from ..core.geometry.shapes import Shapes
from ..core.metrics.habitats import habitats_of
from ..core.model.problem import Problem
from ..core.paths import find
from ..core.words import listing, tr

MAX_SPECIES = 60  # each takes a triangulation
MARGIN = 1.01  # on a gap, before it is rounded up to two digits
SHORTEST = 1e-3  # of a unit's width, for units that touch at a corner


@dataclass
class Mend:
    distance: float
    pairs: Indices  # some of the links that it makes, which are enough


def distance_above(gap: float, shapes: Shapes) -> float:
    gap = max(gap * MARGIN, SHORTEST * shapes.typical_width)
    step = 10.0 ** (math.floor(math.log10(gap)) - 1)
    return step * math.ceil(gap / step)


def mends(problem: Problem, shapes: Shapes, heartbeat: Callable[[], None]) -> dict[str, Mend]:
    """The crossing distance that would mend each species' habitat.

    Bridges between patches are added, shortest first, as in Kruskal's algorithm.
    """
    units, wanted, found = problem.footprint.counted(Islands.of(problem).usable), problem.targets.wanted, {}
    broken = problem.targets.are_met_by(problem.targets.held(units)) & ~problem.targets.are_met_by(
        problem.measure.secured(units)
    )
    for species in np.flatnonzero(broken)[:MAX_SPECIES]:
        habitat, patch = (
            habitats_of(problem.targets, problem.graph, np.array([species]), units),
            np.full(problem.size, -1),
        )
        patch[habitat.unit] = habitat.patches(units[habitat.unit])[0]
        held = sums_by(patch[habitat.unit], habitat.amount)
        leader, (pairs, gaps) = list(range(len(held))), bridges(shapes, patch, heartbeat)
        for number, ends in enumerate(patch[pairs].tolist()):
            a, b = (find(leader, end) for end in ends)
            if a != b:
                leader[a], held[b] = b, held[a] + held[b]
            if held[b] >= wanted[species]:
                found[problem.targets.names[species]] = Mend(distance_above(gaps[number], shapes), pairs[: number + 1])
                break
    return found


def in_words(found: dict[str, Mend], shapes: Shapes) -> str:
    # No thousands marks, so that they can be copied into a table.
    distances = (f"{name} {mend.distance:.10g} {shapes.ruler.unit}" for name, mend in found.items())
    text = tr(
        "These crossing distances would join enough of it: {distances}. A table of targets (TARGET_TABLE) with the "
        "columns 'species' and 'crossing' gives each species its own.",
        distances=listing(distances, MAX_SPECIES),
    )
    return text if found else ""
