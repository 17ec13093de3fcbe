"""The tail-length model made strong: cut until the bound nearly proves the best reserve, then branch.

Work is shared out in rounds and nodes, never in seconds, so that a seed always gives the same proof.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

from ...search import Search
from ...solvers import Solver
from ..cover_bound import Cover, cover_bound
from ..task import Task
from .branch import BranchAndCut
from .dive import dive
from .few_terminals import join_exactly, table_work
from .finish import finish_with_solver, suits_solver
from .prover import Prover
from .replant import Replanter, has_wide_targets
from .separator import COARSE, MEDIUM

QUICK_TABLE_WORK, MOST_TABLE_WORK = 2.5e9, 3e10  # about a second, and half a minute
# The violation worth a cut; and how many rounds must close what share of the gap, for the phase to go on.
PHASES = ((COARSE, 4, 0.2), (MEDIUM, 5, 0.05))
LARGE = 3000  # nodes; from here on, one search of the whole network costs as much as a round of cuts


def solve(task: Task) -> None:
    search = task.first_search()
    if search is not None:
        prove(search, task.solver)


def prove(search: Search, solver: Solver, make_prover: Callable[[Search, Cover | None], Prover] | None = None) -> None:
    """Go on from a search's first reserve until its record is closed."""
    network, record = search.network, search.record
    make_prover = make_prover or (lambda search, cover: Prover(search, solver, cover))
    if table_work(network) <= QUICK_TABLE_WORK:
        join_exactly(search)
        if record.closed:
            return
    if has_wide_targets(network):
        cover = cover_bound(search)
        replanter = Replanter(search, solver, cover.prices)
        for _ in range(4):
            replanter.step()
        _with_replanting(make_prover(search, cover), replanter)
    else:
        if network.size > LARGE:
            search.build(cover_bound(search).x)
        cut_and_branch(make_prover(search, None))


def cut_and_branch(prover: Prover) -> None:
    for _ in _steps(prover):
        pass


def _with_replanting(prover: Prover, replanter: Replanter) -> None:
    """Replant between the steps, less often while that brings nothing."""
    steps, interval, record = _steps(prover), 4, prover.record
    while not record.closed:
        before = record.cost
        replanter.step(prover.x, meanwhile=partial(_advance, steps, interval))
        interval = 4 if record.cost < before else min(interval + 2, 30)


def _advance(steps: Iterator[None], count: int) -> None:
    for _ in islice(steps, count):
        pass


def _steps(prover: Prover) -> Iterator[None]:
    """Pauses after each round of cuts, each step of a dive and each node of the search tree."""
    search, network = prover.search, prover.search.network
    for tolerance, patience, least_gain in PHASES:
        for _ in prover.cut_rounds(tolerance, patience, least_gain):
            if not prover.wide or network.size <= LARGE:
                search.build(prover.x)
                search.improve(2 + min(network.size // 200, 20))
            yield
        if prover.record.closed:
            return
        if table_work(network) <= MOST_TABLE_WORK:
            join_exactly(search)
        if not prover.wide or tolerance == MEDIUM:
            yield from dive(prover)
    if suits_solver(prover):
        finish_with_solver(prover)
    yield from BranchAndCut(prover).explore()
