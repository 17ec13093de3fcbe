"""The search for cheaper reserves that suits a network, to run between or beside the steps of a proof."""

from __future__ import annotations

from collections.abc import Callable

from ..arrays import Array
from ..mip.cover_bound import Cover, cover_bound
from ..search import Search
from ..solvers import Solver
from .crossover import disputed_land, solve_briefly
from .forest import ForestSearch, has_wide_targets
from .shape_search import ShapeSearch, has_shape_rules

LARGE = 3000  # nodes; from here on, one search of the whole network costs as much as a round of cuts
FIRST_BUDGET_ROUNDS, GLANCE_ROUNDS = 30, 12
FEWEST_SEARCHES, NODES_FOR_A_SEARCH, MOST_SEARCHES = 2, 200, 22  # after each round of cuts
SHORTEST_WAIT, LONGEST_WAIT = 2, 16  # long searches between two merges: more each time that one brings nothing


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
        if self.cover is not None and not network.penalties and not any(rule.needs_cuts for rule in network.rules):
            self.thorough = ForestSearch(search, self.solver, network.objective.prices(network, self.cover.multipliers))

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
            elif len(network.coverage.weights):
                search.build(self.cover.x)
        elif len(network.coverage.weights):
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
