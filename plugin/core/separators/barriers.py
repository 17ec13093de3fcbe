"""Barrier cuts, for a penalty that a relaxation dodges by spreading a corridor thinly over many lanes.

Take any set S of nodes, and any set H outside it that holds all their neighbours. If a node of S or H is selected,
then a root lies in S or a node of H is selected. The penalty gives an expression, the crossing, never below 0 and
is at least 1 if a node of H is selected. Call an item *inside* if only nodes of S and H can take it. Then

    for items with weights w that sum to 1 at most:  crossing + entries in S >= the sum of w x over those inside
    for a target, sum of b x >= 1 - missed:          crossing + entries in S + the sum of b x outside >= 1 - missed

Both hold for any S. The sets come from `rings`, or else from the usual separator, on capacities that imitate it.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..arrays import Indices, Matrix, Values, mask_of, row_of_entries, row_sums, with_data
from ..formulation.tree import PricesBarriers, Tree, TreeModel
from ..model.network import Network
from ..solvers import Rows
from ..tolerances import LIMIT_TOLERANCE, SLACK
from .connectivity import MinCutSearch
from .cuts import MIN_REST, Cuts, Demand
from .separator import Round, Separator

CAPACITY_NOISE = (0.8, 1.1)  # the range of a random factor on the capacities, so that rounds find different sets


def barrier_penalties(network: Network) -> list[PricesBarriers]:
    return list(network.handlers_with(PricesBarriers)) if len(network.edges) else []


class BarrierSeparator(Separator):
    def __init__(self, tree: TreeModel, rng: np.random.Generator, proportional: bool) -> None:
        super().__init__(tree, rng, proportional)
        self.barriers = [Barriers(tree, one, rng) for one in barrier_penalties(tree.network) if not one.layout]

    @staticmethod
    def supports(network: Network, proportional: bool) -> bool:
        """Whether a penalty prices barriers. With a planar layout, `rings` finds better ones."""
        return any(not penalty.layout for penalty in barrier_penalties(network))

    def separate(self, this_round: Round, heartbeat: Callable[[], None]) -> list[Rows]:
        return [
            one.separate(this_round.point, this_round.tolerance, heartbeat, this_round.layers, this_round.multipliers)
            for one in self.barriers
        ]


class Barriers(Cuts):
    def __init__(self, tree: Tree, penalty: PricesBarriers, rng: np.random.Generator) -> None:
        self.real, self.penalty, self.rng, self.land = tree, penalty, rng, tree.network.counted
        self.own = sp.diags(1 / np.maximum(row_sums(self.land.own), 1)) @ self.land.own  # a node's mean item
        view, amounts = copy.copy(tree), (self.land.shares @ self.land.own.T).tocsr().sorted_indices()
        view.network = replace(tree.network, amounts=amounts, wanted=np.ones(amounts.shape[0]), handlers=())
        view.inner_trees = ()
        super().__init__(view, earliest_roots=False)
        self.separator = MinCutSearch(self, rng)
        self.point: Values = np.zeros(0)

    def separate(
        self, point: Values, tolerance: float, heartbeat: Callable[[], None], layers: int, multipliers: Values
    ) -> Rows:
        tree, network, inner = self.real, self.real.network, slice(self.real.inner_arcs)
        ways_on = np.maximum(row_sums(network.graph) / 2 - 1, 1)  # the arcs from a barrier's node to one side of it
        capacity = np.where(network.forced, 1, self.penalty.crossing_estimates(tree, point) / ways_on)
        self.point, seen = point, point.copy()
        seen[tree.x.columns] = self.own @ point[tree.counted.columns]
        seen[tree.y.columns[inner]] = capacity[tree.tail[inner]] * self.rng.uniform(*CAPACITY_NOISE)
        cuts = self.separator.separate(seen, tolerance, heartbeat, layers, None, multipliers)
        return cuts.take(np.flatnonzero(cuts.violations(point) > tolerance / 2))

    def _weights(self, demand: Demand) -> tuple[Matrix, float]:
        """A demand's weights.

        By items, with the rest that they are rescaled to. Holders that the demand leaves out are granted.
        """
        nodes = np.fromiter(demand.weights, int)
        if demand.target < 0:
            return sp.csr_matrix(np.fromiter(demand.weights.values(), float)) @ self.own[nodes], 1.0
        shares, own = self.land.shares[demand.target], self.land.own
        granted = (own.T @ ~mask_of(nodes, own.shape[0]) > 0)[shares.indices]
        rest = 1 - shares.data[granted].sum()
        if not granted.any() or rest <= MIN_REST:
            return shares, 1.0
        return with_data(shares, np.minimum(shares.data / (rest - SLACK), 1) * ~granted), rest - SLACK

    def rows(self, demands: Sequence[Demand], which: Indices, depth: Matrix) -> Rows:
        if not len(which):
            return Rows.stack([], self.real.model.width)
        target, sets = np.array([demand.target for demand in demands], int)[which], (depth > 0).astype(float)
        weights, rest = zip(*map(self._weights, demands))
        return self._rows(sets, sets, sp.vstack(weights).tocsr()[which], target, np.array(rest)[which], self.point)

    def for_nodes(self, sets: Matrix, beside: Matrix, weights: Matrix, point: Values) -> Rows:
        """Barrier cuts for selected nodes.

        Here and below, H is the neighbours of a row of `sets`, and the same row of `beside`.
        """
        sizes = abs(weights)
        total = row_sums(sizes)[row_of_entries(sizes)] * (1 + LIMIT_TOLERANCE)
        ones = np.ones(sets.shape[0], int)
        return self._rows(sets, beside, with_data(sizes, sizes.data / total), -ones, ones, point)

    def for_targets(self, sets: Matrix, beside: Matrix, target: Indices, granted: Matrix, point: Values) -> Rows:
        """Barrier cuts for targets.

        The granted holders count as selected, and the others are rescaled to what is then lacking.
        """
        shares = self.land.shares[target]
        given = shares.multiply(granted != 0).tocsr()
        rest = 1 - row_sums(given)
        others = (shares - with_data(given, given.data * (rest > MIN_REST)[row_of_entries(given)])).tocsr()
        rest = np.where((rest > MIN_REST) & (rest < 1), rest - SLACK, 1)
        weights = with_data(others, np.minimum(others.data / rest[row_of_entries(others)], 1))
        return self._rows(sets, beside, weights, target, rest, point)

    def _rows(
        self, sets: Matrix, beside: Matrix, weights: Matrix, target: Indices, rest: Values, point: Values
    ) -> Rows:
        tree, footprint = self.real, self.land.footprint
        if not len(target):
            return Rows.stack([], tree.model.width)
        closed = (sets + sets @ tree.network.graph + beside > 0).astype(float)
        takers = (closed @ footprint).tocsr()
        inside = with_data(takers, takers.data == row_sums(footprint.T)[takers.indices])
        is_target = 1.0 * (target >= 0)
        held = (sp.diags(is_target, shape=(len(target),) * 2) @ weights - weights.multiply(inside)) @ tree.counted
        missed = tree.waived(target, rest)
        crossing = self.penalty.crossing(tree, (closed - sets).tocsr(), point)
        return Rows.stack([crossing + sets[:, tree.roots] @ tree.entry + held + missed >= is_target], tree.model.width)
