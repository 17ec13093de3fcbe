"""What a method is given."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Mask
from ..heuristics.budget_search import BudgetSearch
from ..heuristics.coarse_to_fine import CoarseToFine
from ..model.incumbent import Incumbent
from ..model.network import Network
from ..model.problem import Problem
from ..model.reduction import Reduction
from ..model.settings import Settings
from ..presolve.reductions import presolve
from ..run import Run
from ..search.search import Search
from ..solvers import Solver

SEARCHES = (Search, BudgetSearch)


@dataclass
class Task:
    """A problem for a method, which reports by offering selections of units, and bounds, to `incumbent`."""

    problem: Problem
    settings: Settings
    run: Run
    solver: Solver
    incumbent: Incumbent
    islands: Mask  # units that are known to hold a reserve between them, where the shape is plain
    start: Mask | None = None
    rng: np.random.Generator = field(init=False)

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng(abs(self.settings.seed))

    def search_in(
        self, network: Network, incumbent: Incumbent, run: Run | None = None, is_whole_problem: bool = True
    ) -> Search | None:
        """A search in the reduced network, which reports to `incumbent`. None where no reserve exists."""
        reduced = presolve(network, self.run.heartbeat, incumbent.witness if is_whole_problem else None)
        if reduced is None:
            if is_whole_problem:
                incumbent.prove(np.inf)
            return None
        kind = next(kind for kind in SEARCHES if kind.supports(reduced))
        return kind(reduced, incumbent.within(reduced, is_whole_problem), run or self.run, self.rng)

    def first_search(self, incumbent: Incumbent | None = None) -> Search | None:
        """A search in the whole problem, which has found its first reserve. None where there is nothing to search."""
        incumbent = incumbent or self.incumbent
        search = self.search_in(Network.of(self.problem), incumbent)
        if search is None:
            return None
        network = search.network
        if not network.size:  # as when a budget affords no unit
            search.incumbent.offer(network.forced)  # the only selection is the empty one
            search.incumbent.prove(np.inf)
            return None
        if network.permits(Reduction.BOUND_BY_COST):
            search.incumbent.prove(float(network.cost[network.forced].sum()))
        is_huge = network.is_huge
        if self.start is not None:
            search.adopt(network.project(self.start))
        if is_huge and search.current is None:
            CoarseToFine(search).first_reserve()
        if not (search.starts_slowly or is_huge) or search.current is None:
            search.start(network.project(self.islands))
        return search
