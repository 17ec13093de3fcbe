"""Fractional diving: round a few variables of the relaxation at a time, and solve it again in between."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..mip.cutting_planes import CuttingPlanes
from ..separators.separator import COARSE


@dataclass(frozen=True)
class DiveParameters:
    share: float = 0.06  # of the fractional nodes, to select at each step
    steps_between_cuts: int = 2  # a round of cuts follows so many steps
    max_steps: int = 150  # in one dive
    noise: float = 0.2  # on the values by which the nodes are ranked
    decided: float = 0.1  # a node this near to 0 or 1 is left alone


PARAMETERS = DiveParameters()


def supports(planes: CuttingPlanes) -> bool:
    """Whether to dive. For proportional targets, a worker's large-neighbourhood search does better."""
    return planes.alone or not planes.proportional


def dive(planes: CuttingPlanes) -> Iterator[None]:
    """Dive from the present point. Yields after each step, so that other work can take turns with it."""
    if not supports(planes):
        return
    size, relaxation, start = planes.tree.decisions, planes.relaxation, planes.pool.snapshot()
    lower, upper = relaxation.model.lower.copy(), relaxation.model.upper.copy()
    noise = planes.rng.uniform(0, PARAMETERS.noise, size)
    for step in range(1, PARAMETERS.max_steps):
        x = relaxation.values[:size]
        undecided = np.flatnonzero(
            (x > PARAMETERS.decided) & (x < 1 - PARAMETERS.decided) & (lower[:size] < upper[:size])
        )
        if not len(undecided) or planes.incumbent.closed:
            break
        surest = undecided[np.argsort(-(x + noise)[undecided], kind="stable")]
        lower[surest[: max(int(PARAMETERS.share * (1 + 2 * planes.proportional) * len(surest)), 1)]] = 1
        relaxation.set_bounds(lower, upper)
        relaxed = planes.settle()
        planes.find_reserve()
        yield
        if planes.rules_out(relaxed):
            break
        lower, upper = planes.fixed_by(relaxed, lower, upper)
        if step % PARAMETERS.steps_between_cuts == 0:
            planes.add_cuts(relaxed, COARSE)
    planes.pool.restore(start)
