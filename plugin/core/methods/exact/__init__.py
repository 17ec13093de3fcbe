"""The tail-length model made strong: cut until the bound nearly proves the best reserve, then branch."""

from __future__ import annotations

from ...search import Search
from ..cover_bound import cover_bound
from ..task import Task
from .branch import BranchAndCut
from .few_terminals import join_exactly, table_work
from .finish import finish_with_solver
from .prover import Prover

QUICK_TABLE_WORK, MOST_TABLE_WORK = 1.5e9, 3e10  # about a second, and half a minute
SAFE_COST_RANGE = 1e6  # beyond it, a solver's own tolerances could hide the optimum


def solve(task: Task) -> None:
    search = task.first_search()
    if search is not None:
        prove(task, search)


def prove(task: Task, search: Search) -> None:
    """Go on from a search's first reserve until its record is closed."""
    work = table_work(search.network)
    if work <= QUICK_TABLE_WORK:
        join_exactly(search)
        return
    if search.network.size > 2000:  # a first bound and a better reserve, while the full model is slow to start
        search.build(cover_bound(search))
    prover = Prover(search, task.solver)
    prover.cut_rounds()
    if work <= MOST_TABLE_WORK and not search.record.closed:
        join_exactly(search)
    backend = task.solver.backend(search.run)
    costs = prover.tree.node_cost[prover.tree.node_cost > 0]
    if backend.takes_cuts and (not len(costs) or costs.max() <= SAFE_COST_RANGE * costs.min()):
        finish_with_solver(prover)
    else:
        BranchAndCut(prover).explore()
