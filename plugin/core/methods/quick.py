"""A first look: search alone, guided by the relaxation of the targets, with no solver."""

from __future__ import annotations

from ..heuristics.coarse_to_fine import is_mostly_corridors, rerouted
from ..mip.cover_bound import cover_bound
from .task import Task

MAX_ROUNDS = 300  # of ruin and recreate
MAX_NODE_VISITS = 1_000_000  # fewer rounds on a large layer
DETOUR = 30  # typical nodes; see `reroute`
ROUNDS_FOR_A_BUILD = 10  # one fresh construction is made for so many rounds


def solve(task: Task) -> None:
    search = task.first_search()
    if search is not None and search.network.is_huge:  # where a round of ruin and recreate gains next to nothing
        guide = cover_bound(search).x
        if is_mostly_corridors(search.network):
            rerouted(search, DETOUR)
        else:
            search.round_off(guide)
    elif search is not None:
        size = search.network.size
        rounds = max(min(MAX_ROUNDS, 2 * size, MAX_NODE_VISITS // size), ROUNDS_FOR_A_BUILD)
        search.build(cover_bound(search).x, rounds // ROUNDS_FOR_A_BUILD)
        search.improve(rounds)
