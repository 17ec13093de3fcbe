"""A relax-and-fix search for large reserves under a boundary penalty, which moves the whole outline at once.

A skeleton keeps the land connected. Around it only the targets and the penalty are left, whose relaxation is nearly
integral; what is not is settled from the inside outward.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Indices, Mask, Values, mask_of, pieces_of
from ..formulation.selection import SelectionModel
from ..mip.cover_bound import SetCoverRelaxation, requirement_prices
from ..model.network import Network
from ..paths import cheapest_paths, steps_from
from ..search.grow import Grower
from ..search.search import Search
from ..solvers import Relaxation
from ..solvers.solver import Solver
from .annealing import Annealing
from .heuristic import Heuristic


@dataclass(frozen=True)
class OutlineParameters:
    guided_chance: float = 0.3  # of starting from the relaxation, and not from the best reserve
    # The range of the value, against the largest, from which it counts as selecting.
    guide_levels: tuple[float, float] = (0.15, 0.7)
    min_weight: float = 0.05  # the share of its cost that a node keeps if the relaxation selects it fully
    min_piece: tuple[int, int] = (1, 25)  # nodes, as a range; smaller pieces of the relaxation are not worth a corridor
    reach: tuple[int, int] = (1, 6)  # the range of the steps by which the outline may move outward
    ridge_share: float = 0.3  # of the ridges that the skeleton reaches
    max_released_share: float = 0.15  # of the ridges that are left out around one random place
    first_steps: int = 200  # of the first approximate LP solve
    steps: int = 100  # of each later one
    max_roundings: int = 12  # in one move of the outline
    targets_at_once: int = 25  # violated targets that are added to the model after a solve
    min_shortfall: float = 1e-3  # of a target, for it to count as violated
    decided: float = 0.05  # a node this near to 0 or 1 is left alone
    share: float = 0.35  # of the fractional nodes on the rim, to select at each rounding
    noise: float = 0.05  # on the values by which they are ranked
    passes: int = 3  # moves in a row, after a start from the relaxation
    moves: int = 3  # of the outline in a step
    annealing_node_visits: int = 100_000  # rounds times nodes, of the annealing that follows them


PARAMETERS = OutlineParameters()


class OutlineSearch(Heuristic):
    def __init__(self, search: Search, solver: Solver, cover: SetCoverRelaxation) -> None:
        super().__init__(search, solver, cover)
        self.annealing = Annealing(search, solver, cover)
        self.model = model = SelectionModel(self.network, search.incumbent.best, only_better=False)
        model.minimise()
        limits, self.first_limit = self.network.limits, len(model.model.rows)
        if len(limits):
            model.model.require(limits.matrix @ model.x >= limits.wanted)
        self.relaxation = Relaxation(model.model, None, search.run)
        self.relaxation.values[model.x.columns] = cover.x
        self.first_row, self.taken = len(model.model.rows), np.zeros(0, int)
        self._require(binding := np.flatnonzero(cover.multipliers))
        self.relaxation.duals[self.first_row :] = cover.multipliers[binding] / model.scale
        prices = requirement_prices(self.network, cover)[len(cover.multipliers) :]
        self.relaxation.duals[self.first_limit : self.first_row] = prices / model.scale

    @staticmethod
    def supports(network: Network, cover: SetCoverRelaxation | None) -> bool:
        return cover is not None and bool(network.penalties) and Annealing.supports(network, cover)

    def start(self) -> None:
        self.move_outline(self.relaxation.values[self.model.x.columns], afresh=True)

    def step(self, guide: Values, meanwhile: Callable[[], object]) -> None:
        meanwhile()
        for _ in range(PARAMETERS.moves):
            self.move_outline(guide)
        self.annealing.run(self.annealing.rounds_in_a_step(PARAMETERS.annealing_node_visits))

    def move_outline(self, guide: Values, afresh: bool = False) -> None:
        search, land = self.search, self.search.reference()
        afresh = afresh or land is None or self.rng.random() < PARAMETERS.guided_chance
        land = self._land_of(guide) if afresh else land
        for number in range(PARAMETERS.passes if afresh else 1):
            if land is None or not land.any() or search.incumbent.closed:
                return
            settled = self._settle(land, anywhere=afresh and not number)
            land = search.completed(settled, self._weights(guide))
            if search.maximums:
                search.maximums.note_rounding(land is not None)
            if land is not None:
                search.accept(land)
            elif search.maximums:
                land = settled

    def _weights(self, guide: Values) -> Values:
        return self.search.cost * (1 + PARAMETERS.min_weight - self.rng.random() * guide)

    def _land_of(self, guide: Values) -> Mask | None:
        network, rng = self.network, self.rng
        count, piece = pieces_of(guide > rng.uniform(*PARAMETERS.guide_levels) * guide.max(), network.edges)
        sizes = np.bincount(piece + 1, minlength=count + 1)[1:]
        land = (
            network.forced
            | np.r_[sizes >= min(rng.integers(*PARAMETERS.min_piece), sizes.max(initial=0)), False][piece]
        )
        return land if Grower(network, land, self._weights(guide), self.search.run.check).shape() else None

    def _skeleton(self, land: Mask) -> Mask:
        """Paths along the middle of the land, to some of its ridges."""
        network, rng = self.network, self.rng
        depth = np.minimum(steps_from(network.graph, ~land), network.size)
        deeper = mask_of(network.edges[depth[network.edges] < depth[network.edges[:, ::-1]]], network.size)
        ridges = np.flatnonzero(land & ~deeper)
        away = steps_from(network.graph, mask_of(rng.choice(ridges), network.size))[ridges]
        kept = ridges[
            (away >= np.sort(away)[int(PARAMETERS.max_released_share * rng.random() * len(away))])
            & (rng.random(len(ridges)) < PARAMETERS.ridge_share)
        ]
        members = np.flatnonzero(land)[np.argsort(-depth[land], kind="stable")]
        roots = members[np.unique(pieces_of(land, network.edges)[1][members], return_index=True)[1]]
        weight = np.where(land, rng.uniform(0.5, 1.5, network.size) / np.maximum(depth, 1) ** 2, np.inf)
        paths, skeleton = cheapest_paths(network.graph, weight, roots, 0.0 * roots), mask_of(roots, network.size)
        for node in np.r_[kept, np.flatnonzero(network.forced)].tolist():
            skeleton[paths.trace(node, skeleton)] = True
        return skeleton

    def _settle(self, land: Mask, anywhere: bool) -> Mask:
        """A selection near the land, which holds its skeleton and about meets the targets."""
        relaxation, nodes, graph = self.relaxation, self.model.x.columns, self.network.graph
        lower, upper = relaxation.model.lower.copy(), relaxation.model.upper.copy()
        lower[nodes] = self._skeleton(land)
        limits, rows = self.network.limits, slice(self.first_limit, self.first_row)
        if self.search.maximums:
            relaxation.model.rows.lower[rows] = limits.wanted + limits.is_maximum * self.search.maximums.margin
        upper[nodes] = steps_from(graph, land) <= self.rng.integers(*PARAMETERS.reach) * (1 + 2 * anywhere)
        for number in range(PARAMETERS.max_roundings):
            relaxation.set_bounds(lower, upper)
            x = self._solve(PARAMETERS.steps if number else PARAMETERS.first_steps)
            undecided = (x > PARAMETERS.decided) & (x < 1 - PARAMETERS.decided)
            beside = graph @ (1.0 * (x >= 1 - PARAMETERS.decided))
            rim = np.flatnonzero(undecided & (beside > 0))
            if not len(rim):
                break
            appeal = (
                graph @ x / np.maximum(np.diff(graph.indptr), 1) + x + PARAMETERS.noise * self.rng.random(len(x))
            )[rim]
            lower[nodes[rim[np.argsort(-appeal, kind="stable")[: int(PARAMETERS.share * len(rim)) + 1]]]] = 1
        self.search.set_prices(relaxation.duals[rows][limits.is_maximum] * self.model.scale)
        piece = pieces_of((x > 0.5) | (lower[nodes] > 0), self.network.edges)[1]
        return np.isin(piece, piece[lower[nodes] > 0])

    def _solve(self, steps: int) -> Values:
        x = self.relaxation.solve_approximately(steps).values[self.model.x.columns]
        lack = 1 - self.network.shares @ x
        lack[self.taken] = 0
        worst = np.argsort(-lack, kind="stable")[: PARAMETERS.targets_at_once]
        if not (lack[worst] > PARAMETERS.min_shortfall).any():
            return x
        self._require(worst[lack[worst] > PARAMETERS.min_shortfall])
        return self._solve(PARAMETERS.steps)

    def _require(self, targets: Indices) -> None:
        self.relaxation.add(self.network.shares[targets] @ self.model.x >= 1)
        self.taken = np.r_[self.taken, targets]
