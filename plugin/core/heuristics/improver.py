"""The search for cheaper reserves that suits a network, to run between or beside the steps of a proof."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from itertools import islice

from ..arrays import Array
from ..formulation.tree import needs_cuts
from ..mip.branching import BranchAndCut
from ..mip.cover_bound import Cover, cover_bound, land_prices
from ..mip.cutting_planes import CuttingPlanes
from ..search.search import Search
from ..separators.connectivity import COARSE
from ..solvers import Solver
from .crossover import disputed_land
from .forest import ForestSearch, has_wide_targets
from .shape_search import ShapeSearch, has_shape_rules

LARGE = 3000  # nodes; from here on, one search of the whole network costs as much as a round of cuts
FIRST_BUDGET_ROUNDS, GLANCE_ROUNDS = 30, 12
FEWEST_SEARCHES, NODES_FOR_A_SEARCH, MOST_SEARCHES = 2, 200, 22  # after each round of cuts
SHORTEST_WAIT, LONGEST_WAIT = 2, 16  # long searches between two merges: more each time that one brings nothing
ROUNDS, PATIENCE, LEAST_GAIN = 5, 2, 0.1  # of cuts
SMALL, BRANCH_STEPS = 300, 30  # up to so many nodes, it also branches


class Improver:
    def __init__(self, search: Search, solver: Solver, cover: Cover | None = None) -> None:
        self.search, self.solver = search, solver
        self.cover = cover  # where targets are wide; that of a like problem will do
        self.thorough: ForestSearch | ShapeSearch | None = None  # a search whose steps are long
        self._wait = self._until_merge = SHORTEST_WAIT

    def _prepare(self) -> None:
        search, network = self.search, self.search.network
        if self.cover is None and has_wide_targets(network):
            self.cover = cover_bound(search)
        if has_shape_rules(network):
            self.thorough = ShapeSearch(search, self.solver, self.cover)
        if self.cover is not None and not network.penalties and not needs_cuts(network):
            self.thorough = ForestSearch(search, self.solver, land_prices(network, self.cover.multipliers))

    def glance(self) -> None:
        """The shortest search that gives a fair estimate."""
        self._prepare()
        if self.cover is not None and isinstance(self.thorough, ForestSearch):
            self.thorough.step(self.cover.x, afresh=1)
            self.thorough.step()
            self.cover = Cover(self.cover.x, self.thorough.multipliers)
        else:
            self.search.improve(GLANCE_ROUNDS)

    def start(self) -> None:
        search, network = self.search, self.search.network
        self._prepare()
        if self.cover is not None:
            if self.thorough is not None:
                self.thorough.start()
            elif network.coverage.may_miss:
                search.build(self.cover.x)
        elif network.coverage.may_miss:
            search.improve(FIRST_BUDGET_ROUNDS)
        elif network.size > LARGE:
            search.build(cover_bound(search).x)

    def step(self, guide: Array, meanwhile: Callable[[], object]) -> None:
        """A long search, where the network has one. It calls `meanwhile` once."""
        if self.thorough is None:
            return
        self.thorough.step(guide, meanwhile)
        self._until_merge -= 1
        if self._until_merge <= 0 and not self.search.incumbent.closed:
            self._merge(guide)

    def _merge(self, guide: Array) -> None:
        incumbent, before = self.search.incumbent, self.search.incumbent.cost
        self._until_merge = self._wait  # in case a worker is called away in the middle
        if (inner := disputed_land(self.search, guide)) is not None:
            solve_briefly(Improver(inner, self.solver))
        self._wait = self._until_merge = SHORTEST_WAIT if incumbent.cost < before else min(2 * self._wait, LONGEST_WAIT)

    def follow(self, guide: Array) -> None:
        """A short search near a relaxation."""
        size = self.search.network.size
        if self.cover is None or size <= LARGE:
            self.search.build(guide)
            self.search.improve(min(FEWEST_SEARCHES + size // NODES_FOR_A_SEARCH, MOST_SEARCHES))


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
