"""A relax-and-fix search for large reserves under a boundary penalty, which moves the whole outline at once.

A skeleton keeps the land connected. Around it only the targets and the penalty are left, whose relaxation is nearly
whole; what is not is settled from the inside outward.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Array, mask_of, pieces_of
from ..formulation.selection import SelectionModel
from ..mip.cover_bound import Cover
from ..model.network import Network
from ..paths import cheapest_paths
from ..search.grow import Grower
from ..search.search import Search
from ..solvers import Relaxation
from ..solvers.solver import Solver
from .annealing import Annealing
from .heuristic import Heuristic

FROM_THE_GUIDE, GUIDE_LEVELS, LEAST_WEIGHT = 0.3, (0.15, 0.7), 0.05  # the chance of starting there, not from the best
LEAST_PIECE = (1, 25)  # nodes; smaller pieces of the guide's are not worth a corridor
REACH = (1, 6)  # steps by which the outline may move outward
ANCHORS, LET_GO = (
    0.3,
    0.15,
)  # the share of the ridges that the skeleton reaches; and the most that is let go in one place
FIRST_STEPS, STEPS, MOST_ROUNDINGS = 200, 100, 12
TARGETS_AT_ONCE, LEAST_LACK = 25, 1e-3
DECIDED, SHARE, NOISE = 0.05, 0.35, 0.05  # how near 0 or 1 a node is left alone; of the others, how many to select
PASSES = 3
OUTLINES, VISITS_BESIDE_OUTLINES = 3, 100_000


class OutlineSearch(Heuristic):
    def __init__(self, search: Search, solver: Solver, cover: Cover) -> None:
        super().__init__(search, solver, cover)
        self.annealing = Annealing(search, solver, cover)
        self.model = model = SelectionModel(self.network, search.incumbent.best, only_better=False)
        model.minimise()
        self.relaxation = Relaxation(model.model, None, search.run)
        self.relaxation.values[model.x.columns] = cover.x
        self.first_row, self.taken = len(model.model.rows), np.zeros(0, int)
        self._require(binding := np.flatnonzero(cover.multipliers))
        self.relaxation.duals[self.first_row :] = cover.multipliers[binding] / model.scale

    @staticmethod
    def supports(network: Network, cover: Cover | None) -> bool:
        return cover is not None and bool(network.penalties) and Annealing.supports(network, cover)

    def start(self) -> None:
        self.move_outline(self.relaxation.values[self.model.x.columns], afresh=True)

    def step(self, guide: Array, meanwhile: Callable[[], object]) -> None:
        meanwhile()
        for _ in range(OUTLINES):
            self.move_outline(guide)
        self.annealing.run(self.annealing.rounds_in_a_step(VISITS_BESIDE_OUTLINES))

    def move_outline(self, guide: Array, afresh: bool = False) -> None:
        search, land = self.search, self.search.latest()
        afresh = afresh or land is None or self.rng.random() < FROM_THE_GUIDE
        land = self._land_of(guide) if afresh else land
        for number in range(PASSES if afresh else 1):
            if land is None or not land.any() or search.incumbent.closed:
                return
            land = search.completed(self._settle(land, anywhere=afresh and not number), self._weights(guide))
            if land is not None:
                search.accept(land)

    def _weights(self, guide: Array) -> Array:
        return self.search.cost * (1 + LEAST_WEIGHT - self.rng.random() * guide)

    def _land_of(self, guide: Array) -> Array | None:
        network, rng = self.network, self.rng
        count, piece = pieces_of(guide > rng.uniform(*GUIDE_LEVELS) * guide.max(), network.edges)
        sizes = np.bincount(piece + 1, minlength=count + 1)[1:]
        land = network.forced | np.r_[sizes >= min(rng.integers(*LEAST_PIECE), sizes.max(initial=0)), False][piece]
        return land if Grower(network, land, self._weights(guide), self.search.run.check).shape() else None

    def _steps_from(self, nodes: Array) -> Array:
        starts = np.flatnonzero(nodes)
        return cheapest_paths(self.network.graph, np.ones(len(nodes)), starts, np.zeros(len(starts))).distance

    def _skeleton(self, land: Array) -> Array:
        """Paths along the middle of the land, to some of its ridges."""
        network, rng = self.network, self.rng
        depth = np.minimum(self._steps_from(~land), network.size)
        deeper = mask_of(network.edges[depth[network.edges] < depth[network.edges[:, ::-1]]], network.size)
        ridges = np.flatnonzero(land & ~deeper)
        away = self._steps_from(mask_of(rng.choice(ridges), network.size))[ridges]
        kept = ridges[
            (away >= np.sort(away)[int(LET_GO * rng.random() * len(away))]) & (rng.random(len(ridges)) < ANCHORS)
        ]
        members = np.flatnonzero(land)[np.argsort(-depth[land], kind="stable")]
        roots = members[np.unique(pieces_of(land, network.edges)[1][members], return_index=True)[1]]
        weight = np.where(land, rng.uniform(0.5, 1.5, network.size) / np.maximum(depth, 1) ** 2, np.inf)
        paths, skeleton = cheapest_paths(network.graph, weight, roots, 0.0 * roots), mask_of(roots, network.size)
        for node in np.r_[kept, np.flatnonzero(network.forced)].tolist():
            skeleton[paths.trace(node, skeleton)] = True
        return skeleton

    def _settle(self, land: Array, anywhere: bool) -> Array:
        """A selection near the land, which holds its skeleton and about meets the targets."""
        relaxation, nodes, graph = self.relaxation, self.model.x.columns, self.network.graph
        lower, upper = relaxation.model.lower.copy(), relaxation.model.upper.copy()
        lower[nodes] = self._skeleton(land)
        upper[nodes] = self._steps_from(land) <= self.rng.integers(*REACH) * (1 + 2 * anywhere)
        for number in range(MOST_ROUNDINGS):
            relaxation.set_bounds(lower, upper)
            x = self._solve(STEPS if number else FIRST_STEPS)
            undecided = (x > DECIDED) & (x < 1 - DECIDED)
            beside = graph @ (1.0 * (x >= 1 - DECIDED))
            rim = np.flatnonzero(undecided & (beside > 0))
            if not len(rim):
                break
            appeal = (graph @ x / np.maximum(np.diff(graph.indptr), 1) + x + NOISE * self.rng.random(len(x)))[rim]
            lower[nodes[rim[np.argsort(-appeal, kind="stable")[: int(SHARE * len(rim)) + 1]]]] = 1
        piece = pieces_of((x > 0.5) | (lower[nodes] > 0), self.network.edges)[1]
        return np.isin(piece, piece[lower[nodes] > 0])

    def _solve(self, steps: int) -> Array:
        x = self.relaxation.solve_roughly(steps).values[self.model.x.columns]
        lack = 1 - self.network.shares @ x
        lack[self.taken] = 0
        worst = np.argsort(-lack, kind="stable")[:TARGETS_AT_ONCE]
        if not (lack[worst] > LEAST_LACK).any():
            return x
        self._require(worst[lack[worst] > LEAST_LACK])
        return self._solve(STEPS)

    def _require(self, targets: Array) -> None:
        self.relaxation.add(self.network.shares[targets] @ self.model.x >= 1)
        self.taken = np.r_[self.taken, targets]
