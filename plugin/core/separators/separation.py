"""One round of separation: every family of cuts, and how a round is split among processes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, pieces_of
from ..formulation.tree import PricesBarriers, TreeModel
from ..solvers import Rows
from .barriers import Barriers
from .connectivity import Separator, is_large_and_plain
from .cuts import Cuts, Demand
from .dual_ascent import grow_moats, narrow_demands, patch_demands
from .rings import RingSeparator

TREES = 2  # of shortest paths in which to look for rings, for each layer
MEMORY, LENGTH_NOISE = (0, 0.3), (0.8, 1.2)  # the weight of the reduced costs in an ascent's lengths; noise on those
PATCH_LEVELS, LEAST_LOSS = (0.5, 0.95), 0.05  # from which a node is part of a patch; of its cost
USEFUL_MOATS, MOST_REST = 0.1, 8  # an ascent with a smaller share of broken cuts makes the next wait longer


@dataclass
class Round:
    point: Array
    reduced_costs: Array
    multipliers: Array  # of the targets
    tolerance: float
    layers: int  # more than one at the root
    part: int = 0
    parts: int = 1


class Separation:
    def __init__(self, tree: TreeModel, rng: np.random.Generator, wide: bool, spread_out: bool) -> None:
        self.tree, self.rng, self.wide, self.spread_out = tree, rng, wide, spread_out
        self.separator = Separator(Cuts(tree), rng)
        barriers = [
            Barriers(tree, one, rng) for one in tree.network.handlers_with(PricesBarriers) if len(tree.network.edges)
        ]
        self.rings = [RingSeparator(one, one.penalty.layout, rng) for one in barriers if one.penalty.layout]
        self.barriers = [one for one in barriers if not one.penalty.layout]
        self.node_costs = np.maximum(tree.model.cost[tree.x.columns], 0)
        self.has_moats = is_large_and_plain(tree.network) if wide else not tree.network.penalties
        self._rest = self._last_rest = 0

    def cuts(self, ask: Round, pulse: Callable[[], None]) -> Rows:
        """The first part takes the nodes, the last takes the other families, and each takes some of the targets."""
        point, tolerance, layers, blocks = ask.point, ask.tolerance, ask.layers, []
        is_last = ask.part == ask.parts - 1
        if is_last:
            blocks += [one.separate(point, tolerance, pulse, layers, ask.multipliers) for one in self.barriers]
            blocks += [one.separate(point, tolerance, pulse, TREES * layers) for one in self.rings]
            if layers > 1 and self.has_moats:
                blocks.append(self._other_moats(ask, pulse))
        reduced_costs = ask.reduced_costs if layers > 1 and self.spread_out else None
        multipliers = ask.multipliers if self.wide and is_last else None
        blocks.append(
            self.separator.separate(point, tolerance, pulse, layers, reduced_costs, multipliers, ask.part, ask.parts)
        )
        return Rows.stack(blocks, len(point))

    def first_moats(self, pulse: Callable[[], None]) -> tuple[Rows, Array]:
        cuts = self.separator.cuts
        return grow_moats(cuts, narrow_demands(cuts), self.node_costs[self.tree.head], pulse)

    def _other_moats(self, ask: Round, pulse: Callable[[], None]) -> Rows:
        """Where many paths cost the same, cuts by flow only shift the point among them. Moats bar them all."""
        self._rest -= 1
        if self._rest >= 0:
            return Rows.stack([], len(ask.point))
        demands, lengths = self._round_patches(ask) if self.wide else self._round_holders(ask)
        lengths = lengths * self.rng.uniform(*LENGTH_NOISE, len(lengths))
        cuts = grow_moats(self.separator.cuts, demands, lengths, pulse)[0]
        useful = (cuts.violations(ask.point) > ask.tolerance / 2).sum() > USEFUL_MOATS * len(cuts)
        self._rest = self._last_rest = 0 if useful else min(2 * self._last_rest + 1, MOST_REST)
        return cuts

    def _round_holders(self, ask: Round) -> tuple[list[Demand], Array]:
        """Here and below: what moats grow round, and the lengths of the arcs."""
        tree, memory = self.tree, self.rng.uniform(*MEMORY)
        left = np.maximum(ask.reduced_costs[tree.y.columns] + ask.reduced_costs[tree.x.columns][tree.head], 0)
        return narrow_demands(self.separator.cuts), memory * left + (1 - memory) * self.node_costs[tree.head]

    def _round_patches(self, ask: Round) -> tuple[list[Demand], Array]:
        """A large patch can dodge cuts by flow for many rounds, by hanging from one small cycle after another."""
        tree, network, x = self.tree, self.tree.network, ask.point[self.tree.x.columns]
        profit = network.node_shares @ ask.multipliers - network.cost
        patch = pieces_of(x > self.rng.uniform(*PATCH_LEVELS), network.edges)[1]
        prize = np.maximum(profit, 0) * x
        prize[network.forced] = prize.sum() + 1
        loss = (np.maximum(-profit, 0) + LEAST_LOSS * network.cost) * (patch < 0) / tree.scale
        return patch_demands(self.separator.cuts, patch, prize), loss[tree.head]
