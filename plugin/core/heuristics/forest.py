"""A Lagrangian large-neighbourhood search over spanning forests, for proportional targets.

The targets' multipliers show which land is worth joining, which gives a spanning forest. The best
choice within that forest gives new multipliers. Whole branches come and go, as in no local move.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from ..arrays import Indices, Mask, Values, mask_of, matrix, pieces_of
from ..constraints.linear import Cap
from ..formulation.forest import Forest
from ..formulation.tree import needs_cuts
from ..mip.cover_bound import SetCoverRelaxation, profits, requirement_prices
from ..model.network import Network
from ..model.reduction import Reduction
from ..model.space import ANY
from ..model.sums import LimitsSums
from ..paths import cheapest_paths
from ..search.grow import Grower
from ..search.search import Search
from ..solvers import Solver
from ..tolerances import PROOF_TOLERANCE
from .heuristic import Heuristic
from .precedence import PrecedenceModel, ShortfallModel, best_or_nearest

PRICELESS = 1e30  # the worth of a forced node


@dataclass(frozen=True)
class ForestParameters:
    first_steps: int = 4  # forests that are solved before the tree model is built
    guided_chance: float = 0.5  # of spanning the land that the relaxation selects, and not the best reserve
    change: float = 0.3  # the share of corridors dropped, and of profitable clusters tried, at each step
    max_units_for_solver: int = 600  # selected free units; a larger choice is rounded instead
    min_multiplier: float = 1e-3  # as a share of the largest; a smaller one is set to zero
    max_exact_nodes: int = 6000  # free ones; on a huge network, an approximate solve first narrows a larger choice
    price_factors: tuple[float, ...] = (1, 1.04, 1.1, 1.2, 1.35)  # on the first multipliers there; the best is taken
    max_rise: float = 1.5  # on a huge network, the factor by which a forest may raise a multiplier
    min_rise: float = 4e-4  # and this share of their sum on top
    min_loss: float = 0.02  # the share of its cost that even a profitable node adds to a path
    guided_loss: float = 0.01  # the share of its loss that a node keeps if the relaxation selects it fully
    loss_noise: tuple[float, float] = (0.8, 1.2)  # the range of a random factor on the lengths of paths
    worth_noise: tuple[float, float] = (0.95, 1.05)  # likewise, on the order in which the land is spanned
    # The range of the value from which the relaxation counts as selecting a node.
    guide_levels: tuple[float, float] = (0.3, 0.7)


PARAMETERS = ForestParameters()


class ForestSearch(Heuristic):
    def __init__(self, search: Search, solver: Solver, cover: SetCoverRelaxation) -> None:
        super().__init__(search, solver, cover)
        self.first_guide, self.multipliers = cover.x, requirement_prices(self.network, cover)
        self.first_multipliers = self.multipliers.copy()
        self._is_scattered = self.network.max_pieces >= ANY and not len(self.network.edges)  # every node is a root
        # The land that a forest spans need keep to no limit: only the choice within it must.
        self.unlimited = replace(
            self.network, handlers=tuple(one for one in self.network.handlers if not isinstance(one, (Cap, LimitsSums)))
        )

    @staticmethod
    def supports(network: Network, cover: SetCoverRelaxation | None) -> bool:
        return cover is not None and ForestSearch.suits_shape(network)

    @staticmethod
    def suits_shape(network: Network) -> bool:
        return not network.penalties and not needs_cuts(network)

    def start(self) -> None:
        for _ in range(PARAMETERS.first_steps):
            self.solve_forest()

    def span_profitable_land(self) -> None:
        """Join all the land that pays its way, and choose within that forest: a start that needs no good reserve."""
        network, (forest, land) = self.network, self._profitable_forest()
        if forest is not None and network.objective.minimises_cost:  # the set cover's prices leave out the corridors
            factor = self._best_factor(forest)
            if factor > 1:
                self.multipliers, self.first_multipliers = factor * self.multipliers, factor * self.multipliers
                forest, land = self._profitable_forest()
        if forest is not None:
            self.choose(self.model_of(forest, self.multipliers, land))

    def _best_factor(self, forest: Forest) -> float:
        """The factor on the multipliers that gives the highest Lagrangian value within the forest."""
        network, factors = self.network, PARAMETERS.price_factors
        worth, wanted = (
            profits(network, self.multipliers) + network.cost,
            self.multipliers @ network.requirements.wanted,
        )
        values = [one * wanted - forest.best_profit(one * worth - network.cost, network.forced) for one in factors]
        return factors[int(np.argmax(values))]

    def _profitable_forest(self) -> tuple[Forest | None, Mask]:
        best, profit = best_or_nearest(self.search), profits(self.network, self.multipliers)
        if best is None:
            return None, self.network.forced
        land = self.network.forced | (self.reachable_from(best) & ((profit > 0) | (self.first_guide > 0.5)))
        return self.span(land, self.losses(profit), profit, land), land

    def step(self, guide: Values, meanwhile: Callable[[], object]) -> None:
        self.solve_forest(guide, meanwhile)

    def estimate(self) -> SetCoverRelaxation:
        self.solve_forest(self.first_guide, afresh=True)
        self.solve_forest()
        of_targets, of_limits = np.split(self.multipliers, [self.network.shares.shape[0]])
        return SetCoverRelaxation(self.first_guide, of_targets, of_limits)

    def solve_forest(
        self, guide: Values | None = None, meanwhile: Callable[[], object] | None = None, afresh: bool = False
    ) -> None:
        """Span the best reserve, or sometimes the land that `guide` selects, and choose within that forest."""
        self.choose(self._model(guide if self.rng.random() < PARAMETERS.guided_chance or afresh else None), meanwhile)

    def choose(self, model: PrecedenceModel | None, meanwhile: Callable[[], object] | None = None) -> None:
        """Solve the choice within a forest, learn from its multipliers, and make a reserve of it."""
        search = self.search
        if model is not None:
            x, found = model.relax(), model.multipliers()
            if self.network.is_huge:  # a target that one more corridor would meet gets that corridor's price
                found = np.minimum(
                    found, PARAMETERS.max_rise * self.multipliers + PARAMETERS.min_rise * self.multipliers.sum()
                )
            if not model.is_narrowed:  # its fixed nodes would distort them
                self.multipliers = (self.multipliers + found) / 2
            self.multipliers[self.multipliers < PARAMETERS.min_multiplier * self.multipliers.max()] = 0
            search.set_prices(self.multipliers[self.network.requirements.is_maximum])
            if meanwhile is not None and x[~self.network.forced].sum() <= PARAMETERS.max_units_for_solver:
                model.solve_integral(meanwhile)
                return
            is_valid = search.round_off(model.round_corridors())
            if search.maximums:
                search.maximums.note_rounding(is_valid)
        if meanwhile is not None:
            meanwhile()

    def _model(self, guide: Values | None) -> PrecedenceModel | None:
        network, search, rng = self.network, self.search, self.rng
        current = best_or_nearest(search)
        if current is None or search.incumbent.closed:
            return None
        profit = profits(network, self.multipliers)
        loss = self.losses(profit) * rng.uniform(*PARAMETERS.loss_noise, network.size)
        reachable = self.reachable_from(current)
        if guide is not None:
            current, loss = (
                network.forced | (reachable & (guide > rng.uniform(*PARAMETERS.guide_levels))),
                loss * (1 + PARAMETERS.guided_loss - guide),
            )
        count, corridor = pieces_of(current & (profit < 0) & ~network.forced, network.edges)
        land = current & ~np.r_[rng.random(count) < PARAMETERS.change, False][corridor]
        count, cluster = pieces_of(reachable & (profit > 0), network.edges)
        land |= np.r_[rng.random(count) < PARAMETERS.change, False][cluster]
        if land.any() and not network.permits(Reduction.DROP_LEAF) and network.max_pieces > 1:
            self._join_more(land, loss)
        forest = self.span(land, loss, profit, current)
        return None if forest is None else self.model_of(forest, self.multipliers, current)

    def losses(self, profit: Values) -> Values:
        return np.maximum(-profit, 0) + PARAMETERS.min_loss * self.search.cost

    @cached_property
    def _islands(self) -> Indices:
        return pieces_of(np.ones(self.network.size, bool), self.network.edges)[1]

    def reachable_from(self, nodes: Mask) -> Mask:
        return mask_of(self._islands[nodes], self.network.size)[self._islands] | self._is_scattered

    def span(self, land: Mask, loss: Values, profit: Values, current: Mask) -> Forest | None:
        """Join the land in place, and give a forest through it. None where it cannot be joined."""
        grower = Grower(self.unlimited, land, loss, self.search.run.check)
        is_joined = land.any() and current.any() and grower.join_pieces(hurry=True) and grower.shape()
        return self._forest(land | self._is_scattered, loss, profit, current) if is_joined else None

    def model_of(self, forest: Forest, multipliers: Values, current: Mask) -> PrecedenceModel | None:
        kind = ShortfallModel if self.network.coverage.counts_progress else PrecedenceModel
        model = kind(self.search, self.solver, forest, multipliers, current)
        if self.network.is_huge and len(model.free) > PARAMETERS.max_exact_nodes:
            model = kind(self.search, self.solver, forest, multipliers, current, model.relax_approximately())
        return model if len(model.free) else None

    def _land_cost(self) -> Values:
        """What `profits` takes off for each node."""
        prices = self.multipliers * self.network.requirements.is_maximum
        return -profits(self.network, prices) if len(self.network.limits) else self.network.cost

    def _join_more(self, land: Mask, loss: Values) -> None:
        """Join the land into fewer pieces than allowed.

        Under a minimum size, many small pieces make a slow, poor forest.
        """
        pieces = len(self.network.split(np.asarray(best_or_nearest(self.search))).segment)
        maximum = int(np.exp(self.rng.uniform(0, np.log(2 * pieces + 2))))
        tighter = replace(self.unlimited, max_pieces=maximum)
        Grower(tighter, land, loss, self.search.run.check).join_pieces(hurry=True)

    def _forest(self, land: Mask, loss: Values, profit: Values, current: Mask) -> Forest:
        """Span the land through its best nodes, so that the worst are leaves; hang the rest on by cheapest paths."""
        network, size = self.network, self.network.size
        inner = network.edges[land[network.edges].all(axis=1)]
        worth = np.where(network.forced, PRICELESS, np.maximum(profit + self._land_cost(), 0) / self.search.cost)
        weight = (1 / (1 + worth * self.rng.uniform(*PARAMETERS.worth_noise, size)) + ~current)[inner].sum(
            axis=1
        ) + PROOF_TOLERANCE
        members = np.flatnonzero(land)
        members = members[np.argsort(-(worth * current)[members], kind="stable")]
        roots = members[np.unique(pieces_of(land, network.edges)[1][members], return_index=True)[1]]
        joined = np.r_[inner, np.c_[roots, np.full(len(roots), size)]]
        graph = matrix(np.r_[weight, np.ones(len(roots))], joined[:, 0], joined[:, 1], (size + 1, size + 1))
        parent = breadth_first_order(minimum_spanning_tree(graph), size, directed=False)[1][:size]
        paths = cheapest_paths(network.graph, np.where(land, 0, loss), members, np.zeros(len(members)))
        parent = np.where(land, parent, paths.before)
        reached = np.flatnonzero(np.isfinite(paths.distance))
        order = breadth_first_order(
            matrix(1, parent[reached], reached, (size + 1, size + 1)), size, return_predecessors=False
        )
        return Forest(order[1:], parent)
