"""The tail-length model made strong: cut until the bound nearly proves the best reserve, then branch."""

from __future__ import annotations

from ...search import Search
from ..cover_bound import cover_bound
from ..task import Task
from .branch import BranchAndCut
from .finish import finish_with_solver
from .prover import Prover

SAFE_COST_RANGE = 1e6  # beyond it, a solver's own tolerances could hide the optimum


def solve(task: Task) -> None:
    search = task.first_search()
    if search is not None:
        prove(task, search)


def prove(task: Task, search: Search) -> None:
    """Go on from a search's first reserve until its record is closed."""
    if search.network.size > 2000:  # a first bound and a better reserve, while the full model is slow to start
        search.build(cover_bound(search))
    prover = Prover(search, task.solver)
    prover.rough_rounds()
    backend = task.solver.backend(search.run)
    costs = prover.tree.node_cost[prover.tree.node_cost > 0]
    if backend.takes_cuts and (not len(costs) or costs.max() <= SAFE_COST_RANGE * costs.min()):
        finish_with_solver(prover)
    else:
        prover.exact_rounds()
        BranchAndCut(prover).explore()
