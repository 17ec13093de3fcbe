"""Improves reserves under the rules that the forest search knows nothing of."""

from __future__ import annotations

from collections.abc import Callable

from ..arrays import Array
from ..mip.cover_bound import Cover
from ..model.network import Network
from ..search.search import Search
from ..solvers import Solver
from .annealing import Annealing
from .outline import OutlineSearch
from .windows import WindowSearch

NODES_FOR_A_ROUND, MOST_ROUNDS, MOST_NODE_VISITS = 4, 300, 600_000  # of annealing, in one step
OUTLINES, VISITS_BESIDE_OUTLINES = 3, 100_000  # in one step; and of annealing then, which brings less than they do
WINDOWS, ROUNDS_BESIDE_A_WINDOW = 4, 1 / 8  # in one step; and of those rounds


def has_shape_rules(network: Network) -> bool:
    return any(handler.needs_spare_land for handler in network.handlers) and not network.coverage.may_miss


class ShapeSearch:
    def __init__(self, search: Search, solver: Solver, cover: Cover | None) -> None:
        self.annealing = Annealing(search)
        # A relaxation dodges a penalty, which makes the solver slow.
        self.windows = None if search.network.penalties else WindowSearch(search, solver)
        self.outlines = OutlineSearch(search, cover) if cover is not None and self.windows is None else None
        size, visits = search.network.size, MOST_NODE_VISITS if self.outlines is None else VISITS_BESIDE_OUTLINES
        self.rounds = min(size // NODES_FOR_A_ROUND, MOST_ROUNDS, visits // size)

    def start(self) -> None:
        if self.outlines is not None:
            self.outlines.start()

    def step(self, guide: Array, meanwhile: Callable[[], object]) -> None:
        """It calls `meanwhile` once."""
        if self.windows is None:
            meanwhile()
            if self.outlines is not None:
                for _ in range(OUTLINES):
                    self.outlines.step(guide)
            self.annealing.run(self.rounds)
            return
        self.windows.step(guide, meanwhile)
        for _ in range(WINDOWS):
            self.windows.step(guide, lambda: self.annealing.run(int(self.rounds * ROUNDS_BESIDE_A_WINDOW)))
