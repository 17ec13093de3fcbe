"""Crossover: the nodes on which a few good reserves agree are fixed, and the small problem that is left is solved.

Each of them has some of its corridors right. A local move cannot swap a whole corridor, and here that is one choice.
Only reserves come out of it: a bound on so little land says nothing about the rest.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..presolve.reductions import between
from ..search.search import Search

MOST_PARTNERS = 2
GUIDED, GUIDE_LEVELS = 0.25, (0.2, 0.6)  # the chance that the relaxation is a partner too; where it counts as selecting


def crossover_search(search: Search, guide: Array) -> Search | None:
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
