"""The improver of a large network. It works on coarser maps, of the whole or of a window."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Values, mask_of
from ..formulation.tree import needs_cuts
from ..mip.cover_bound import SetCoverRelaxation, cover_bound, has_proportional_targets
from ..model.incumbent import Incumbent
from ..model.network import Network
from ..paths import steps_from
from ..presolve.coarsening import coarsen
from ..presolve.reductions import between
from ..search.search import Search
from ..solvers import Solver
from .coarse_to_fine import CoarseToFine, is_mostly_corridors, near, rerouted, side_for
from .forest import ForestSearch
from .improver import BRIEF, THOROUGH, Effort, Improver, solve_briefly


@dataclass(frozen=True)
class MultilevelParameters:
    first_blocks: int = 500  # on the coarsest map of the first descent
    blocks: int = 1300  # and of later ones
    window_blocks: int = 600  # the same, in a window
    min_window: int = 600  # nodes; its size is drawn from there up to half of all, evenly in the logarithm
    band_widths: tuple[int, int] = (2, 6)  # the range of the steps by which an outline may move
    max_band: int = 30_000  # nodes
    whole_chance: float = 0.1  # that a step descends on the whole network instead
    window_chance: float = 0.5  # of a window, where the usual heuristic takes turns with them
    cover_blocks: int = 15_000  # on the map that gives the first multipliers
    detour: float = 15  # typical nodes; see `reroute`


PARAMETERS = MultilevelParameters()


def improver_for(search: Search, solver: Solver, cover: SetCoverRelaxation | None = None) -> Improver:
    return (MultilevelImprover if MultilevelImprover.supports(search.network) else Improver)(search, solver, cover)


class MultilevelImprover(Improver):
    def __init__(self, search: Search, solver: Solver, cover: SetCoverRelaxation | None = None) -> None:
        super().__init__(search, solver, cover)
        self.levels, self.is_huge = CoarseToFine(search), search.network.is_huge
        self._has_forests = has_proportional_targets(search.network) and ForestSearch.suits_shape(search.network)
        # A step of the forest search takes little more than a search for paths, so it needs no coarser map.
        self._spans_forests = self._has_forests and not self.levels.has_corridors
        # The usual heuristic takes turns where it is quick enough, or knows a constraint that a descent does not.
        self._takes_turns = not self.is_huge or (self.levels.has_corridors and needs_cuts(search.network))
        self._steps = 0
        self._relaxed: SetCoverRelaxation | None = None

    @staticmethod
    def supports(network: Network) -> bool:
        return network.is_huge or (network.is_large and is_mostly_corridors(network))

    @property
    def takes_steps(self) -> bool:
        return True

    def first_cover(self) -> SetCoverRelaxation:
        """The relaxation of the targets, started from that on a map of blocks."""
        search, side = self.search, side_for(self.search.network, PARAMETERS.cover_blocks)
        if side == 1 or self.levels.has_corridors:
            return cover_bound(search)
        coarse = coarsen(search.network, side, search.rng, to_cross=False)
        cover = cover_bound(type(search)(coarse, Incumbent(coarse.value), search.run, search.rng))
        return cover_bound(search, replace(cover, x=cover.x[coarse.node_of]))

    def relax_targets(self) -> SetCoverRelaxation:
        """Solve the relaxation of the targets, unless that is done. It is the `cover` only if they are proportional."""
        self._relaxed = self._relaxed or self.cover or self.first_cover()
        self.cover = self._relaxed if has_proportional_targets(self.search.network) else None
        return self._relaxed

    def start(self) -> None:
        if self.levels.has_corridors:
            self.levels.descend(PARAMETERS.first_blocks, partial(self._solve, effort=BRIEF))
        if self._has_forests or self._takes_turns:
            self._choose_heuristic()
        elif not self.levels.has_corridors:
            self.search.round_off(self.relax_targets().x)
        if isinstance(self.heuristic, ForestSearch) and self._spans_forests:
            self.heuristic.span_profitable_land()

    def estimate(self) -> None:
        if not self.is_huge or self._spans_forests:
            super().estimate()
        elif self.levels.has_corridors:
            self.levels.descend(PARAMETERS.first_blocks, lambda search: Improver(search, self.solver).estimate())
        else:
            self._solve_window()

    def follow(self, guide: Values) -> None:
        if not self.is_huge:
            super().follow(guide)

    def step(self, guide: Values, meanwhile: Callable[[], object]) -> None:
        rng, self._steps = self.search.rng, self._steps + 1
        has_turn = self.heuristic is not None and self._takes_turns
        if self._spans_forests or (has_turn and rng.random() > PARAMETERS.window_chance):
            return super().step(guide, meanwhile)
        if self._steps > 1 and self.search.latest() is not None and rng.random() > PARAMETERS.whole_chance:
            self._solve_window()
        elif self.levels.has_corridors:
            self.levels.descend(PARAMETERS.blocks, self._solve)
            self._crossover(guide)
        elif self.search.latest() is None:
            self.search.build(guide)
        else:
            self._solve_window(is_whole=True)
        meanwhile()

    def _solve_window(self, is_whole: bool = False) -> None:
        """Keep the reserve outside a window. Within it, descend; or for broad land, decide a band along the outline."""
        search, network, rng = self.search, self.search.network, self.search.rng
        best, before = search.latest(), search.incumbent.cost
        if best is None or not len(loose := np.flatnonzero(best & ~network.forced)):
            return
        free = np.ones(network.size, bool)
        if not self.levels.has_corridors:
            width = int(rng.integers(*PARAMETERS.band_widths))
            free = near(network, best, width) & near(network, ~best, width)
        smallest, largest = sorted([PARAMETERS.min_window, free.sum() // 2 + 1])
        count = PARAMETERS.max_band if is_whole else int(np.exp(rng.uniform(np.log(smallest), np.log(largest))))
        away = np.where(free, steps_from(network.graph, mask_of(rng.choice(loose), network.size)), np.inf)
        if not self.levels.has_corridors:
            count = min(count, PARAMETERS.max_band)
        free &= mask_of(np.argsort(away, kind="stable")[:count], network.size)
        part = between(network, best & ~free, best | free, search.run.check)
        if part is None or part.forced.all():
            return
        inner = type(search)(part, search.incumbent.within(part, is_whole_problem=False), search.run, rng)
        inner.adopt(part.project(best))
        if self.levels.has_corridors:
            CoarseToFine(inner).descend(PARAMETERS.window_blocks, self._solve)
            if search.incumbent.cost < before:
                rerouted(search, PARAMETERS.detour)
        else:
            (improver := Improver(inner, self.solver)).start()
            improver.step(inner.guide if improver.cover is None else improver.cover.x, meanwhile=lambda: None)

    def _solve(self, search: Search, effort: Effort | None = None) -> None:
        solve_briefly(Improver(search, self.solver), effort or THOROUGH)
