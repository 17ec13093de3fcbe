"""Chooses the heuristic that suits a problem, and runs it between or beside the steps of a proof."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from ..arrays import Values
from ..mip.branching import BranchAndCut
from ..mip.cover_bound import SetCoverRelaxation, cover_bound, has_proportional_targets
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
from .zone_windows import ZoneWindows


@dataclass(frozen=True)
class ImproverParameters:
    large_network: int = 3000  # nodes; above this, one search of the whole network costs as much as a round of cuts
    first_budget_rounds: int = 30  # of ruin and recreate under a budget, before the first relaxation
    estimate_rounds: int = 12  # of ruin and recreate, for an estimate
    min_searches: int = 1  # rounds of ruin and recreate after each round of cuts
    nodes_per_search: int = 180  # and one more for so many nodes
    max_searches: int = 22  # up to this many
    min_wait: int = 2  # steps between two crossovers; doubled each time that one brings nothing
    max_wait: int = 16  # up to this many


@dataclass(frozen=True)
class Effort:
    """The work that goes into a smaller problem, which is solved only for its reserves."""

    cut_rounds: int  # at most
    patience: int  # they end sooner, once so many rounds
    min_gain: float  # close less than this share of the gap
    branch_size: int  # nodes, up to which the problem is also branched on
    branch_steps: int  # for so many steps
    dives: bool = False


PARAMETERS = ImproverParameters()
BRIEF = Effort(cut_rounds=5, patience=2, min_gain=0.1, branch_size=300, branch_steps=30)
THOROUGH = Effort(cut_rounds=14, patience=3, min_gain=0.2, branch_size=0, branch_steps=0, dives=True)


# The first that supports a problem is used.
HEURISTICS: tuple[type[Heuristic], ...] = (ZoneWindows, ForestSearch, OutlineSearch, WindowSearch, Annealing)


class Improver:
    def __init__(self, search: Search, solver: Solver, cover: SetCoverRelaxation | None = None) -> None:
        self.search, self.solver = search, solver
        self.cover = cover  # where targets are proportional; that of a similar problem will do
        self.heuristic: Heuristic | None = None
        self._wait = self._until_crossover = PARAMETERS.min_wait

    @property
    def takes_steps(self) -> bool:
        return self.heuristic is not None

    def first_cover(self) -> SetCoverRelaxation:
        return cover_bound(self.search)

    def _choose_heuristic(self) -> None:
        search, network = self.search, self.search.network
        if self.cover is None and has_proportional_targets(network):
            self.cover = self.first_cover()
        kind = next((kind for kind in HEURISTICS if kind.supports(network, self.cover)), None)
        self.heuristic = kind(search, self.solver, self.cover) if kind else None

    def set_multipliers(self, multipliers: Values) -> None:
        if isinstance(self.heuristic, ForestSearch):
            self.heuristic.multipliers = multipliers.copy()

    def estimate(self) -> None:
        """Make the shortest search that gives a fair reserve."""
        self._choose_heuristic()
        if self.heuristic is not None and (cover := self.heuristic.estimate()) is not None:
            self.cover = cover
        else:
            self.search.improve(PARAMETERS.estimate_rounds)

    def start(self) -> None:
        search, network = self.search, self.search.network
        self._choose_heuristic()
        if self.cover is not None:
            if self.heuristic is not None:
                self.heuristic.start()
            elif network.coverage.may_miss:
                search.build(self.cover.x)
        elif network.coverage.may_miss:
            search.improve(PARAMETERS.first_budget_rounds)
        elif network.size > PARAMETERS.large_network:
            search.build(cover_bound(search).x)

    def step(self, guide: Values, meanwhile: Callable[[], object]) -> None:
        """One step of the large-neighbourhood search, if one supports the problem; see `Heuristic.step`."""
        if self.heuristic is None:
            return
        self.heuristic.step(guide, meanwhile)
        self._until_crossover -= 1
        if self._until_crossover <= 0 and not self.search.incumbent.closed:
            self._crossover(guide)

    def _crossover(self, guide: Values) -> None:
        incumbent, before = self.search.incumbent, self.search.incumbent.cost
        self._until_crossover = self._wait  # in case a worker is called away in the middle
        if (inner := crossover_search(self.search, guide)) is not None:
            solve_briefly(Improver(inner, self.solver))
        self._wait = self._until_crossover = (
            PARAMETERS.min_wait if incumbent.cost < before else min(2 * self._wait, PARAMETERS.max_wait)
        )

    def follow(self, guide: Values) -> None:
        """A short search near a relaxation."""
        size = self.search.network.size
        if self.cover is None or size <= PARAMETERS.large_network:
            self.search.build(guide)
            self.search.improve(
                min(PARAMETERS.min_searches + size // PARAMETERS.nodes_per_search, PARAMETERS.max_searches)
            )


def solve_briefly(improver: Improver, effort: Effort = BRIEF) -> None:
    """Solve a smaller problem with a fixed amount of work."""
    search = improver.search
    improver.start()
    if search.incumbent.closed:
        return
    planes = CuttingPlanes.begin(search, improver.solver, improver.cover)
    for _ in islice(planes.cut_rounds(COARSE, effort.patience, effort.min_gain), effort.cut_rounds):
        improver.follow(planes.x)
    if effort.dives and not planes.proportional:
        deque(dive(planes), maxlen=0)
    if improver.heuristic is not None and not search.incumbent.closed:
        improver.heuristic.step(planes.x, meanwhile=lambda: None)
    if search.network.size <= effort.branch_size:
        deque(islice(BranchAndCut(planes, dive).explore(), effort.branch_steps), maxlen=0)
