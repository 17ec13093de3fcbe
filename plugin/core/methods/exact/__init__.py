"""The tail-length model made strong: cut until the bound nearly proves the best reserve, then branch.

Work is shared out in rounds and nodes, never in seconds, so that a seed always gives the same proof.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from ...search import Search
from ...solvers import Solver
from ..cover_bound import cover_bound
from ..task import Task
from .branch import BranchAndCut
from .dive import dive
from .few_terminals import join_exactly, table_work
from .finish import finish_with_solver, suits_solver
from .prover import E, Prover
from .replant import Replanter, has_wide_targets
from .separator import COARSE, MEDIUM

QUICK_TABLE_WORK, MOST_TABLE_WORK = 2.5e9, 3e10  # about a second, and half a minute
LARGE = 3000  # nodes; from here on, one search of the whole network costs as much as a round of cuts


def solve(task: Task) -> None:
    search = task.first_search()
    if search is not None:
        prove(search, task.solver)


def prove(search: Search, solver: Solver) -> None:
    """Go on from a search's first reserve until its record is closed."""
    network, record = search.network, search.record
    if table_work(network) <= QUICK_TABLE_WORK:
        join_exactly(search)
    elif has_wide_targets(network):
        cover = cover_bound(search)
        replanter = Replanter(search, solver, cover.prices)
        for _ in range(4):
            replanter.step()
        prover = Prover(search, solver, cover)
        steps, interval = _steps(prover), 4
        while not record.closed:
            before = record.cost
            replanter.step(prover.x, meanwhile=lambda count=interval: list(islice(steps, count)))  # type: ignore[misc]
            interval = 4 if record.cost < before else min(interval + 2, 30)
    else:
        if network.size > LARGE:
            search.build(cover_bound(search).x)
        for _ in _steps(Prover(search, solver, None)):
            pass


def _steps(prover: Prover) -> Iterator[None]:
    """Pauses after each round of cuts and each node of the search tree."""
    search, network = prover.search, prover.network
    for tolerance, patience, least_gain in ((COARSE, int(E("W1", 4)), E("S1", 0.2)), (MEDIUM, int(E("W2", 5)), E("S2", 0.05))):
        for _ in prover.cut_rounds(tolerance, patience, least_gain):
            if not prover.wide or network.size <= LARGE:
                search.build(prover.x)
                search.improve(int(E("IMP", 2)) + min(network.size // 200, 20))
            yield
        if table_work(network) <= MOST_TABLE_WORK and not prover.record.closed:
            join_exactly(search)
        if not prover.wide:
            dive(prover)
    if suits_solver(prover):
        finish_with_solver(prover)
    yield from BranchAndCut(prover).explore()
