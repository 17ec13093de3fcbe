"""Crossover: the nodes on which a few good reserves agree are fixed, and the small problem that is left is solved.

Each of them has some of its corridors right. A local move cannot swap a whole corridor, and here that is one choice.
Only reserves come out of it: a bound on so little land says nothing about the rest.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Values
from ..presolve.reductions import between
from ..search.search import Search


@dataclass(frozen=True)
class CrossoverParameters:
    max_partners: int = 2  # other reserves that are crossed with the best
    guided_chance: float = 0.25  # that the relaxation is a partner too
    guide_levels: tuple[float, float] = (0.2, 0.6)  # the range of the value from which it counts as selecting a node


PARAMETERS = CrossoverParameters()


def crossover_search(search: Search, guide: Values) -> Search | None:
    """A search, from the best reserve, that keeps what all partners select, and nothing that none does."""
    best, rng = search.latest(), search.rng
    if best is None:
        return None
    others = search.elite.unlike(best)
    reserves = [
        best,
        *(others[index] for index in rng.permutation(len(others))[: 1 + rng.integers(PARAMETERS.max_partners)]),
    ]
    if not others or rng.random() < PARAMETERS.guided_chance:
        level = rng.uniform(*PARAMETERS.guide_levels)
        reserves += [guide > level, guide > 1 - level / 2]
    part = between(search.network, np.all(reserves, axis=0), np.any(reserves, axis=0), search.run.check)
    if part is None or part.forced.all():
        return None
    inner = type(search)(part, search.incumbent.within(part, is_whole_problem=False), search.run, rng)
    inner.adopt(part.project(best))
    return None if inner.incumbent.best is None or inner.incumbent.closed else inner
