"""Fractional diving: round a few variables of the relaxation at a time, and solve it again in between."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..mip.cutting_planes import CuttingPlanes
from ..separators.separator import COARSE

SHARE = 0.06  # of the undecided nodes, to select at each step
STEPS_BETWEEN_CUTS = 2
MOST_STEPS = 150
NOISE, DECIDED = 0.2, 0.1  # on the order of the nodes; and how near 0 or 1 a node is left alone


def supports(planes: CuttingPlanes) -> bool:
    """For proportional targets, a worker's large-neighbourhood search does better."""
    return planes.alone or not planes.wide


def dive(planes: CuttingPlanes) -> Iterator[None]:
    """Dive from the present point. Yields after each step, so that other work can take turns with it."""
    if not supports(planes):
        return
    size, relaxation, start = planes.tree.decisions, planes.relaxation, planes.pool.snapshot()
    lower, upper = relaxation.model.lower.copy(), relaxation.model.upper.copy()
    noise = planes.rng.uniform(0, NOISE, size)
    for step in range(1, MOST_STEPS):
        x = relaxation.values[:size]
        undecided = np.flatnonzero((x > DECIDED) & (x < 1 - DECIDED) & (lower[:size] < upper[:size]))
        if not len(undecided) or planes.incumbent.closed:
            break
        surest = undecided[np.argsort(-(x + noise)[undecided], kind="stable")]
        lower[surest[: max(int(SHARE * (1 + 2 * planes.wide) * len(surest)), 1)]] = 1
        relaxation.set_bounds(lower, upper)
        relaxed = planes.settle()
        planes.find_reserve()
        yield
        if planes.rules_out(relaxed):
            break
        lower, upper = planes.fixed_by(relaxed, lower, upper)
        if step % STEPS_BETWEEN_CUTS == 0:
            planes.add_cuts(relaxed, COARSE)
    planes.pool.restore(start)
