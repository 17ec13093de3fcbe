"""Chooses the heuristic that suits a problem, and runs it between or beside the steps of a proof."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from itertools import islice

from ..arrays import Array
from ..mip.branching import BranchAndCut
from ..mip.cover_bound import Cover, cover_bound, has_wide_targets
from ..mip.cutting_planes import CuttingPlanes
from ..search.search import Search
from ..separators.separator import COARSE
from ..solvers import Solver
from .annealing import Annealing
from .crossover import crossover_search
from .dive import dive
from .forest import ForestSearch
from .heuristic import Heuristic
from .outline import OutlineSearch
from .windows import WindowSearch

LARGE = 3000  # nodes; from here on, one search of the whole network costs as much as a round of cuts
FIRST_BUDGET_ROUNDS, GLANCE_ROUNDS = 30, 12
FEWEST_SEARCHES, NODES_FOR_A_SEARCH, MOST_SEARCHES = 2, 200, 22  # after each round of cuts
SHORTEST_WAIT, LONGEST_WAIT = 2, 16  # long searches between two merges: more each time that one brings nothing
ROUNDS, PATIENCE, LEAST_GAIN = 5, 2, 0.1  # of cuts
SMALL, BRANCH_STEPS = 300, 30  # up to so many nodes, it also branches


# The first that supports a problem is used.
HEURISTICS: tuple[type[Heuristic], ...] = (ForestSearch, OutlineSearch, WindowSearch, Annealing)


class Improver:
    def __init__(self, search: Search, solver: Solver, cover: Cover | None = None) -> None:
        self.search, self.solver = search, solver
        self.cover = cover  # where targets are proportional; that of a similar problem will do
        self.heuristic: Heuristic | None = None
        self._wait = self._until_crossover = SHORTEST_WAIT

    def _choose_heuristic(self) -> None:
        search, network = self.search, self.search.network
        if self.cover is None and has_wide_targets(network):
            self.cover = cover_bound(search)
        kind = next((kind for kind in HEURISTICS if kind.supports(network, self.cover)), None)
        self.heuristic = kind(search, self.solver, self.cover) if kind else None

    def estimate(self) -> None:
        """Make the shortest search that gives a fair reserve."""
        self._choose_heuristic()
        if self.heuristic is not None and (cover := self.heuristic.estimate()) is not None:
            self.cover = cover
        else:
            self.search.improve(GLANCE_ROUNDS)

    def start(self) -> None:
        search, network = self.search, self.search.network
        self._choose_heuristic()
        if self.cover is not None:
            if self.heuristic is not None:
                self.heuristic.start()
            elif network.coverage.may_miss:
                search.build(self.cover.x)
        elif network.coverage.may_miss:
            search.improve(FIRST_BUDGET_ROUNDS)
        elif network.size > LARGE:
            search.build(cover_bound(search).x)

    def step(self, guide: Array, meanwhile: Callable[[], object]) -> None:
        """One step of the large-neighbourhood search, if one supports the problem; see `Heuristic.step`."""
        if self.heuristic is None:
            return
        self.heuristic.step(guide, meanwhile)
        self._until_crossover -= 1
        if self._until_crossover <= 0 and not self.search.incumbent.closed:
            self._crossover(guide)

    def _crossover(self, guide: Array) -> None:
        incumbent, before = self.search.incumbent, self.search.incumbent.cost
        self._until_crossover = self._wait  # in case a worker is called away in the middle
        if (inner := crossover_search(self.search, guide)) is not None:
            solve_briefly(Improver(inner, self.solver))
        self._wait = self._until_crossover = (
            SHORTEST_WAIT if incumbent.cost < before else min(2 * self._wait, LONGEST_WAIT)
        )

    def follow(self, guide: Array) -> None:
        """A short search near a relaxation."""
        size = self.search.network.size
        if self.cover is None or size <= LARGE:
            self.search.build(guide)
            self.search.improve(min(FEWEST_SEARCHES + size // NODES_FOR_A_SEARCH, MOST_SEARCHES))


def solve_briefly(improver: Improver) -> None:
    """Solve the small problem of a crossover, with a fixed amount of work."""
    search = improver.search
    improver.start()
    if search.incumbent.closed:
        return
    planes = CuttingPlanes.begin(search, improver.solver, improver.cover)
    for _ in islice(planes.cut_rounds(COARSE, PATIENCE, LEAST_GAIN), ROUNDS):
        improver.follow(planes.x)
    if improver.heuristic is not None and not search.incumbent.closed:
        improver.heuristic.step(planes.x, meanwhile=lambda: None)
    if search.network.size <= SMALL:
        deque(islice(BranchAndCut(planes, dive).explore(), BRANCH_STEPS), maxlen=0)
