"""Improves the best reserve by solving the small problem of the land on which a few good reserves disagree.

Each of them has some of its corridors right. A local move cannot swap a whole corridor, and here that is one choice.
Only reserves come out of it: a bound on so little land says nothing about the rest.
"""

from __future__ import annotations

from collections import deque
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..mip.branching import BranchAndCut
from ..mip.cutting_planes import CuttingPlanes
from ..presolve.reductions import between
from ..search import Search
from ..separators.connectivity import COARSE

if TYPE_CHECKING:
    from .improver import Improver

MOST_PARTNERS = 2
GUIDED, GUIDE_LEVELS = 0.25, (0.2, 0.6)  # the chance that the relaxation is a partner too; where it counts as selecting
ROUNDS, PATIENCE, LEAST_GAIN = 5, 2, 0.1  # of cuts
SMALL, BRANCH_STEPS = 300, 30  # up to so many nodes, it also branches


def disputed_land(search: Search, guide: Array) -> Search | None:
    """A search, from the best reserve, that keeps what all partners select, and nothing that none does."""
    best, rng = search.latest(), search.rng
    if best is None:
        return None
    others = search.elite.unlike(best)
    reserves = [best, *(others[index] for index in rng.permutation(len(others))[: 1 + rng.integers(MOST_PARTNERS)])]
    if not others or rng.random() < GUIDED:
        level = rng.uniform(*GUIDE_LEVELS)
        reserves += [guide > level, guide > 1 - level / 2]
    part = between(search.network, np.all(reserves, axis=0), np.any(reserves, axis=0), search.run.check)
    if part is None or part.forced.all():
        return None
    inner = type(search)(part, search.incumbent.within(part, whole=False), search.run, rng)
    inner.adopt(part.project(best))
    return None if inner.incumbent.best is None or inner.incumbent.closed else inner


def solve_briefly(improver: Improver) -> None:
    search = improver.search
    improver.start()
    if search.incumbent.closed:
        return
    planes = CuttingPlanes.begin(search, improver.solver, improver.cover)
    for _ in islice(planes.cut_rounds(COARSE, PATIENCE, LEAST_GAIN), ROUNDS):
        improver.follow(planes.x)
    if improver.thorough is not None and not search.incumbent.closed:
        improver.thorough.step(planes.x, meanwhile=lambda: None)
    if search.network.size <= SMALL:
        deque(islice(BranchAndCut(planes).explore(), BRANCH_STEPS), maxlen=0)
